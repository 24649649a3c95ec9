"""Tidying a table of samples, as people write it, before its rows are put in casts.

``keys`` are the names of the columns that tell the casts apart, such as station and cast number.
`filled_down` and `tidied_text` return only the columns that are to be replaced.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import OceanError
from ...kernels.fill_values import without_fill_values
from ...reading.horizontal import position
from ...reading.metadata import settings, text
from ...reading.metadata.evidence import Found, matches
from ...reading.metadata.times import is_time_of_cast
from ...reading.tracers import tracers

_MISSING_LATITUDES = -99, 99, 999  # what people write for a latitude that they do not know


def filled_down(ds: xr.Dataset, keys: Sequence[Hashable]) -> dict[Hashable, xr.Variable]:
    """What a table gives only in the first row of each cast, repeated in the cast's other rows.

    Nothing is returned unless the table is clearly written that way: the first row has keys, at
    least half of the rows have none, and no row repeats the keys of the row before.
    """
    if not keys or any(ds.variables[key].chunks for key in keys):
        return {}
    identifiers = pd.DataFrame({key: ds.variables[key].values for key in keys})
    is_first = identifiers.notna().any(axis=1).to_numpy()
    is_repeated = (identifiers == identifiers.shift()).all(axis=1).any()
    if is_first.all() or not is_first[0] or is_repeated or is_first.mean() > 0.5:
        return {}
    # For each row, the index of the latest row that has keys.
    first_rows = np.maximum.accumulate(np.where(is_first, np.arange(is_first.size), 0))
    dims = ds.variables[keys[0]].dims
    measured = {name for name, _ in tracers.choose(ds, settings.read(ds).named).values()}
    return {
        name: variable[first_rows]
        for name, variable in ds.data_vars.variables.items()
        if variable.dims == dims and name not in measured and _describes_cast(ds, name, keys)
        if text.cells(variable.values[~is_first]).isna().all()
    }


def _describes_cast(ds: xr.Dataset, name: Hashable, keys: Sequence[Hashable]) -> bool:
    """Whether a variable describes a whole cast, unlike a measurement taken only at its top."""
    variable = ds.variables[name]
    is_place = name in {place.name for place in positions(ds).values()}
    # The pattern matches names of the bottom depth, such as "bottom_depth" and "bot_depth".
    is_other_detail = text.is_text(variable) or matches("bot(tom|_).*", name)
    return name in keys or is_place or is_other_detail or is_time_of_cast(ds, name)


def require_no_totals(ds: xr.Dataset) -> None:
    """Refuse a table whose last row holds column totals, as an impossible latitude shows.

    It is another error if most of the latitudes are impossible.
    """
    lat = positions(ds).get("lat")
    if lat is None or ds.variables[lat.name].chunks is not None:
        return
    values = without_fill_values(np.atleast_1d(ds.variables[lat.name].values) * 1.0, is_table=True)
    is_impossible = (abs(values) > 90) & ~np.isin(values, _MISSING_LATITUDES)
    if is_impossible.mean() > 0.5:
        raise OceanError(
            f"{lat.name!r} has values such as {values[is_impossible][0]:g}, which are not degrees. "
            "If they are degrees and minutes, convert them to decimal degrees."
        )
    if is_impossible[-1]:
        raise OceanError(
            f"The last row has the latitude {values[-1]:g}, so it seems to be a row of totals. "
            "Delete it; or in pandas, read the table with skipfooter=1."
        )


def tidied_text(ds: xr.Dataset, keys: Sequence[Hashable]) -> dict[Hashable, xr.Variable]:
    """Identifiers without the spaces around them, and other columns of numbers as numbers."""
    tidied = {}
    for name, variable in ds.data_vars.variables.items():
        if text.is_text(variable) and name in keys:
            cells = text.cells(variable.values).to_numpy(object, na_value=np.nan)
            tidied[name] = xr.Variable(variable.dims, cells, variable.attrs)
        elif text.is_text(variable) and not is_time_of_cast(ds, name):
            numbers, not_numbers = text.parsed(variable.values)
            if not not_numbers.size and np.isfinite(numbers).any():
                tidied[name] = xr.Variable(variable.dims, numbers, variable.attrs)
    return tidied


def salinity(ds: xr.Dataset) -> xr.Variable:
    """The table's salinity: the variable that the user has named, or else the one recognised."""
    return ds.variables[tracers.choose(ds, settings.read(ds).named)["salinity"].name]


def positions(ds: xr.Dataset) -> dict[str, Found]:
    """The table's longitude and latitude variables, under "lon" and "lat", if they are found."""
    return position.find(ds, settings.read(ds).named, salinity(ds), zdim="level")
