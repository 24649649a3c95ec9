"""Columns of a table that hold their numbers as text.

A table is a dataset that was read from a CSV file or a spreadsheet. Its columns are the variables,
and a cell is one entry of a column.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import OceanError

_MISSING = "", "nan", "na", "n/a", "#n/a", "null", "none", "<na>", "-", "--"


def is_text(variable: xr.Variable) -> bool:
    """Whether a variable holds strings in memory. Dates do not count."""
    may_hold_strings = variable.dtype.kind in "OSUT"  # objects, bytes or either type of string
    if not may_hold_strings or variable.chunks is not None:
        return False
    if "calendar" in variable.encoding or "since" in str(variable.encoding.get("units")):
        return False
    holds_dates = variable.size and hasattr(variable.values.flat[0], "timetuple")
    return not holds_dates


def cells(values: np.ndarray) -> pd.Series:
    """Each cell as stripped text. Empty cells and markers such as "n/a" are missing."""
    text = pd.Series(np.asarray(values).ravel()).astype("string").str.strip()
    return text.mask(text.str.lower().isin(_MISSING))


def parsed(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cells as numbers, and the flat indices of those that hold other text.

    Cells that are missing or hold other text are NaN. A typographic minus sign is accepted.
    """
    text = cells(values)
    numbers = pd.to_numeric(text.str.replace("−", "-"), errors="coerce").astype(float).to_numpy()
    return numbers.reshape(values.shape), np.flatnonzero(text.notna() & np.isnan(numbers))


def holds_numbers(variable: xr.Variable) -> bool:
    """Whether at least half of the non-missing cells of a text column start with a number."""
    text = cells(variable.values).dropna()
    # A number starts with a digit, after any sign and decimal point.
    return text.size > 0 and bool(text.str.match(r"[-+−]?\.?\d").mean() >= 0.5)


def as_numbers(name: Hashable, variable: xr.Variable) -> xr.Variable:
    """A text variable as numbers. The error names the first cell that is not a number."""
    numbers, non_numeric = parsed(variable.values)
    if non_numeric.size:
        cell = str(variable.values.flat[non_numeric[0]])
        index = np.unravel_index(non_numeric[0], variable.shape)
        place = ", ".join(f"{dim} {n}" for dim, n in zip(variable.dims, index, strict=True))
        remedy = "Correct it or leave it blank; drop units, and any row of totals or notes."
        if "," in cell:
            remedy = (
                "Read the table with pd.read_csv, with decimal=',' if it has decimal commas, or "
                "with thousands=',' if its commas mark thousands."
            )
        more = f", and {non_numeric.size - 1} more such cells" if non_numeric.size > 1 else ""
        raise OceanError(
            f"{name!r} holds the text {cell!r} at {place} (counted from 0), which is no number"
            f"{more}. {remedy}"
        )
    return xr.Variable(variable.dims, numbers, variable.attrs)


def layout_hint(ds: xr.Dataset) -> str:
    """A hint for an error message, if the names of a table's columns show that it was misread.

    Either the separator was wrong, so that one name holds several, or a line above the header was
    taken for the names. Otherwise the hint is "".
    """
    names = [str(name) for name in ds.variables]
    for separator in ";\t|,":
        if any(name.count(separator) > 1 for name in names):
            return (
                f" The table's separator seems to be {separator!r}: read it with sep={separator!r}."
            )
    # pandas calls a column "Unnamed: 1" if the first line has no text for it.
    lacks_header = len(ds.data_vars) == 1 or any(name.startswith("Unnamed: 1") for name in names)
    if lacks_header and all(is_text(variable) for variable in ds.data_vars.variables.values()):
        return " If a table has lines above its row of names, pass over them with skiprows."
    return ""
