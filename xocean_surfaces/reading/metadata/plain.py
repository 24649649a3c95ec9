"""A dataset as plain numbers with their units in attributes, however it was opened.

"Plain" means not text, not a pint quantity, and not packed with a scale factor and an offset. A
table is a dataset that was read from a CSV file or a spreadsheet, and its columns are the
variables. `producers.pattern(role)` is a regular expression for the names that known models and
data products give to a role, such as "lon".
"""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from ...core.units import stated_by
from ...errors import OceanError
from .. import producers
from ..vertical import s_coordinates
from . import hemispheres, table_flags, text, times
from .conventions import TRACERS
from .evidence import matches

_COLUMN_UNITS = "dbar", "psi", "m", "ft", "degF"  # implied by the names of a table's columns
# A name such as "pressure_dbar", "Pressure, dbar" or "depth_ft".
_VERTICAL_WITH_UNIT = r"(?i)(pres|press|pressure|depth)[,_/ ]+(dbar|db|decibars?|[kh]pa|psi|m|ft)"
_PACKING = "scale_factor", "add_offset", "_FillValue", "missing_value"


def dataset(ds: xr.Dataset) -> xr.Dataset:
    """The dataset with text parsed, values unpacked, units in attributes and flags linked.

    It is a shallow copy, or the dataset itself if nothing needs to change.
    """
    ds = replaced(ds, _without_pandas_types(ds))
    ds = replaced(ds, times.from_text(ds))
    # ROMS may keep the stretching of its levels in global attributes, which become variables here.
    ds = replaced(ds, numbers_from_text(ds) | s_coordinates.from_attributes(ds))
    changed = {
        name: plain
        for name, variable in ds.variables.items()
        if (plain := _plain(name, variable)) is not variable
    }
    ds = replaced(ds, changed)
    ds = replaced(ds, hemispheres.signed(ds))
    # A table's column that has a quality flag gets an attribute that names the flag.
    return replaced(ds, table_flags.linked(ds))


def _without_pandas_types(ds: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The columns that have pandas' nullable or categorical types, as NumPy arrays with NaN."""
    changed = {}
    for name, variable in ds.data_vars.variables.items():
        if not isinstance(variable.dtype, np.dtype) and variable.ndim == 1:
            column = pd.Series(variable.data)
            values = column.to_numpy(na_value=np.nan) if column.hasnans else column.to_numpy()
            changed[name] = xr.Variable(variable.dims, values, variable.attrs)
    return changed


def numbers_from_text(ds: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The tracers, depths and positions that a table holds as text, as numbers."""
    return {
        name: text.as_numbers(name, variable)
        for name, variable in ds.variables.items()
        if text.is_text(variable) and _must_be_numbers(name, variable)
    }


def array(values: xr.DataArray) -> xr.DataArray:
    """One array as plain numbers, with its unit in its attributes."""
    variable = _plain(values.name, values.variable)
    if text.is_text(variable):
        variable = text.as_numbers(values.name, variable)
    if variable is values.variable:
        return values
    return xr.DataArray(variable, values.coords, name=values.name)


def replaced(ds: xr.Dataset, variables: dict[Hashable, xr.Variable]) -> xr.Dataset:
    """The dataset with these variables assigned. Coordinates stay coordinates."""
    if not variables:
        return ds
    coords = {name: values for name, values in variables.items() if name in ds.coords}
    return ds.assign_coords(coords).assign({k: v for k, v in variables.items() if k not in coords})


def _plain(name: Hashable, variable: xr.Variable) -> xr.Variable:
    """The variable with its unit in its attributes, and with packed values unpacked.

    The unit is taken from a pint quantity, or from the name if none is stated. If nothing needs to
    change, the same object is returned.
    """
    numbers, unit = stated_by(variable)
    if numbers is not variable:  # it held a pint quantity
        variable = xr.Variable(variable.dims, numbers, variable.attrs | {"units": unit})
    elif not unit and (implied := _implied_by(str(name))):
        variable = variable.copy(deep=False)
        variable.attrs = implied | variable.attrs
    if variable.dtype.kind not in "fiu" or not variable.attrs.keys() & set(_PACKING):
        return variable
    packing = {key: np.ravel(variable.attrs[key]) for key in _PACKING if key in variable.attrs}
    if any(values.dtype.kind not in "fiu" or not values.size for values in packing.values()):
        raise OceanError(f"The attributes {', '.join(packing)} of {name!r} must be numbers.")
    if variable.dtype.kind != "f" and not packing.keys() & {"scale_factor", "add_offset"}:
        return variable  # flags and indices stay whole numbers
    packed = xr.Dataset({"values": variable.to_base_variable()})
    unpacked = xr.decode_cf(packed, decode_times=False, decode_timedelta=False, decode_coords=False)
    return unpacked.variables["values"]


def _must_be_numbers(name: Hashable, variable: xr.Variable) -> bool:
    """Whether a variable that holds text should be converted to numbers.

    A longitude or latitude always should. So should a pressure, depth, salinity or temperature, if
    at least half of its cells start with a number.
    """
    if matches(producers.pattern("lon", "lat"), name):
        return True
    kinds = (kind for tracer in TRACERS.values() for kind in tracer.kinds)
    roles = "pressure", "depth", *TRACERS, *kinds
    return matches(producers.pattern(*roles), name) and text.holds_numbers(variable)


def _implied_by(name: str) -> dict[str, str]:
    """The attributes that a column's name implies, as "Pressure [dbar]" or Sea-Bird's "prDM" do.

    The result is empty if the name implies none.
    """
    # A name followed by a unit in square or round brackets.
    if column := re.fullmatch(r"(.+?)\s*[\[(](.+)[\])]", name.strip()):
        return {"long_name": column[1], "units": column[2]}
    if column := re.fullmatch(_VERTICAL_WITH_UNIT, name.strip()):
        unit = {"db": "dbar", "kpa": "kPa", "hpa": "hPa"}.get(column[2].lower(), column[2].lower())
        return {"long_name": "depth" if column[1][0] in "dD" else "pressure", "units": unit}
    units = (unit for unit in _COLUMN_UNITS if matches(producers.pattern(f"in_{unit}"), name))
    return next(({"units": unit} for unit in units), {})
