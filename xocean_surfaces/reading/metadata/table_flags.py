"""Quality flags that belong to a table's column only by their position or by an ODV name.

A table is a dataset with one dimension, as read from a CSV file, and its columns are the variables.
ODV is Ocean Data View.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Hashable

import xarray as xr

from .. import producers
from . import quality
from .conventions import TRACERS
from .evidence import matches, squashed

# Ocean Data View's spreadsheets have "QV:scheme" after a column, or "QV:scheme:column" anywhere.
# pandas numbers a name that is repeated, as in "QV:ODV.1".
_NAMING_ITS_COLUMN = r"(?i)qv:\w+:(.+)"
_GENERAL_NAMES = {
    "salinity": ("s", "sal", "salt", "salinity", "psal"),
    "temperature": ("t", "tmp", "temp", "temperature"),
    "pressure": ("p", "prs", "pres", "press", "pressure"),
}


def linked(ds: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """Copies of the columns that have such a flag, each with a new attribute that names the flag.

    A flag that is not yet tied to any column belongs to the column that its ODV name gives.
    Otherwise it belongs to the column just before it, if their names allow that, or else to
    the only column of the quantity that it is named after.
    """
    if len(ds.dims) != 1:
        return {}
    flags = [name for name in ds.data_vars if quality.is_named_as_flag(name)]
    columns = [name for name in ds.variables if name not in flags]
    already_linked = (
        {flag for name in columns for flag in quality.flags_of(ds, name)} if flags else set()
    )
    previous_column = {name: earlier for earlier, name in itertools.pairwise(ds.data_vars)}
    changed: dict[Hashable, xr.Variable] = {}
    for flag in (flag for flag in flags if flag not in already_linked):
        column = previous_column.get(flag)
        if odv_match := re.fullmatch(_NAMING_ITS_COLUMN, str(flag).strip()):
            column = next(
                (name for name in columns if squashed(name) == squashed(odv_match[1])), None
            )
        elif not _may_flag(flag, column):
            column = _of_same_role(ds, flag, columns)
        if column in columns:
            variable = changed.setdefault(column, ds.variables[column].copy(deep=False))
            variable.attrs = variable.attrs | {quality.FLAGGED_BY: flag}
    return changed


def _may_flag(flag: Hashable, column: Hashable) -> bool:
    """Whether a flag's name allows it to belong to this column.

    It does if it names no quantity, like "QF", or if that quantity's first three letters begin the
    column's name, as with "sal_flag" and "Salinity".
    """
    quantity = quality.subject_of_flag(flag)
    return squashed(column).startswith(quantity[:3])  # squashed keeps only letters and digits


def _of_same_role(ds: xr.Dataset, flag: Hashable, columns: list[Hashable]) -> Hashable | None:
    """The column that a flag with a general name is of, as "SAL_QC" is of "PSAL"; else None.

    It must be the only column of that quantity, and have no flag of its own.
    """
    subject = quality.subject_of_flag(flag)
    for role, general_names in _GENERAL_NAMES.items():
        kinds = TRACERS[role].kinds if role in TRACERS else ()
        alike = [name for name in columns if matches(producers.pattern(role, *kinds), name)]
        if subject in general_names and len(alike) == 1 and not quality.flags_of(ds, alike[0]):
            return alike[0]
    return None
