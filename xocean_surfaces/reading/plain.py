"""A dataset as plain numbers with their units in attributes, however it was opened."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..core.udunits import stated_by
from ..errors import OceanError
from . import producers
from .evidence import matches

_COLUMN_UNITS = "dbar", "psi", "m", "ft", "degF"  # that a table does not keep
_PACKING = "scale_factor", "add_offset", "_FillValue", "missing_value"


def dataset(ds: xr.Dataset) -> xr.Dataset:
    """The dataset itself if it is plain already, or else a shallow copy that is."""
    changed = {name: new for name, v in ds.variables.items() if (new := _plain(name, v)) is not v}
    return replaced(ds, changed)


def array(values: xr.DataArray) -> xr.DataArray:
    new = _plain(values.name, values.variable)
    return values if new is values.variable else xr.DataArray(new, values.coords, name=values.name)


def replaced(ds: xr.Dataset, variables: dict[Hashable, xr.Variable]) -> xr.Dataset:
    if not variables:
        return ds
    coords = {name: values for name, values in variables.items() if name in ds.coords}
    return ds.assign_coords(coords).assign({k: v for k, v in variables.items() if k not in coords})


def _plain(name: Hashable, variable: xr.Variable) -> xr.Variable:
    """Take the unit from a pint quantity or from the name, and unpack packed values."""
    numbers, unit = stated_by(variable)
    if numbers is not variable:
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


def _implied_by(name: str) -> dict[str, str]:
    """The attributes of a column of a table, such as "Pressure [dbar]" or Sea-Bird's "prDM"."""
    if column := re.fullmatch(r"(.+?)\s*[\[(](.+)[\])]", name):
        return {"long_name": column[1], "units": column[2]}
    units = (unit for unit in _COLUMN_UNITS if matches(producers.pattern(f"in_{unit}"), name))
    return next(({"units": unit} for unit in units), {})
