"""Recognising a result, which can be drawn without the dataset that it came from."""

from __future__ import annotations

from collections.abc import Hashable

import xarray as xr

from ..errors import NoCastsError, OceanError
from ..ocean import Domain, Ocean
from ..reading.metadata import settings
from ..reading.roles import find_roles_without_tracers
from ..reading.tracers import tracers
from ..reading.vertical import sea_surface

STACKS = "surface", "layer"
_IS_WET = "wet cells of the result"


def stack_of(data: xr.Dataset | xr.DataArray) -> Hashable | None:
    """The coordinate that numbers the surfaces or the layers of a result, if it has one."""
    stacks = (name for name in STACKS if name in data.coords)
    arrays = data.values() if isinstance(data, xr.Dataset) else [data]
    is_ours = any("equation_of_state" in values.attrs for values in arrays)
    return next(
        (
            name
            for name in stacks
            if "defined_by" in data[name].attrs or (is_ours and name == "surface")
        ),
        None,
    )


def is_result(ds: xr.Dataset) -> bool:
    """Whether the dataset is something that a method gave, without casts of its own."""
    is_ours = any("equation_of_state" in values.attrs for values in ds.data_vars.values())
    if not is_ours and stack_of(ds) is None:
        return False
    try:
        pair = tracers.choose(ds, settings.read(ds).named)
    except OceanError:
        return True
    return stack_of(ds[pair["salinity"].name]) is not None


def domain_of(ds: xr.Dataset) -> Domain:
    """The dataset's columns and its land. A result has them on its own coordinates."""
    if not is_result(ds):
        return Ocean(sea_surface.with_a_level(ds))
    ds = ds.coords.to_dataset().drop_dims(STACKS, errors="ignore").assign({_IS_WET: _is_wet(ds)})
    try:
        return Domain(find_roles_without_tracers(ds, _IS_WET))
    except NoCastsError:
        return Domain(find_roles_without_tracers(sea_surface.on_one_level(ds, [_IS_WET]), _IS_WET))


def with_pairs_as_casts(ds: xr.Dataset) -> xr.Dataset:
    """Of a result of ``geostrophic_transport``, the velocities, as casts between the stations."""
    if not ("pair" in ds.dims and "velocity" in ds.data_vars):
        return ds
    pairs = ds[[name for name in ("velocity", "pressure") if name in ds.variables]]
    pairs = pairs.isel(pair=ds["width"].notnull().any(set(ds["width"].dims) - {"pair"}).values)
    return pairs.set_coords("pressure").neutral.configure(vertical="pressure")


def _is_wet(result: xr.Dataset) -> xr.Variable:
    largest = max(result.data_vars.values(), key=lambda values: values.size)
    status = result.get("status", largest)
    meanings = status.attrs.get("flag_meanings", "").split()
    is_wet = largest.notnull()
    if "land" in meanings:
        is_wet = status != status.attrs["flag_values"][meanings.index("land")]
    is_wet = is_wet.any([dim for dim in STACKS if dim in is_wet.dims])
    return xr.Variable(is_wet.dims, is_wet.values)
