"""Recognising a result, which can be drawn without the dataset that it came from.

A result is a Dataset that this package returned. It is recognised by the attribute
``equation_of_state`` of its variables, or ``defined_by`` of its stack, which is its coordinate
``surface`` or ``layer``. A `Domain` is a dataset's grid and land mask, and an `Ocean` is a domain
with temperature and salinity. Roles say which variable of a dataset is what.
"""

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
_IS_WET = "wet cells of the result"  # a variable's name, which no result will have already


def stack_of(data: xr.Dataset | xr.DataArray) -> Hashable | None:
    """Return the name of a result's coordinate of surfaces or layers, or None if it has none.

    A model's own coordinate of that name does not count.
    """
    arrays = data.values() if isinstance(data, xr.Dataset) else [data]
    is_ours = any("equation_of_state" in values.attrs for values in arrays)
    for name in STACKS:
        if name not in data.coords:
            continue
        if "defined_by" in data[name].attrs or (is_ours and name == "surface"):
            return name
    return None


def is_result(ds: xr.Dataset) -> bool:
    """Whether the dataset is an output of this package, with no tracers on depth levels."""
    is_ours = any("equation_of_state" in values.attrs for values in ds.data_vars.values())
    if not is_ours and stack_of(ds) is None:
        return False
    try:
        pair = tracers.choose(ds, settings.read(ds).named)
    except OceanError:  # it has no salinity and temperature to choose
        return True
    # A surface has a salinity too, but on the surface and not on levels.
    return stack_of(ds[pair["salinity"].name]) is not None


def domain_of(ds: xr.Dataset) -> Domain:
    """The grid and land mask of a dataset. For a result, they come from its own coordinates."""
    if not is_result(ds):
        # Data for the sea surface alone are given a vertical dimension of one level.
        return Ocean(sea_surface.with_a_level(ds))
    # The mask of wet cells stands in for the tracers, from which the grid is otherwise found.
    coordinates = ds.coords.to_dataset().drop_dims(STACKS, errors="ignore")
    ds = coordinates.assign({_IS_WET: _is_wet(ds)})
    try:
        return Domain(find_roles_without_tracers(ds, _IS_WET))
    except NoCastsError:  # the result has no vertical dimension, so it is given one level
        return Domain(find_roles_without_tracers(sea_surface.on_one_level(ds, [_IS_WET]), _IS_WET))


def with_pairs_as_casts(ds: xr.Dataset) -> xr.Dataset:
    """The velocities of a ``geostrophic_transport`` result, as one cast for each station pair.

    Any other dataset is returned unchanged.
    """
    if not ("pair" in ds.dims and "velocity" in ds.data_vars):
        return ds
    pairs = ds[[name for name in ("velocity", "pressure", "width") if name in ds.variables]]
    # A pair that has no width at any time has no velocities to draw.
    has_width = ds["width"].notnull().any(set(ds["width"].dims) - {"pair"})
    pairs = pairs.isel(pair=has_width.values)
    return pairs.set_coords("pressure").neutral.configure(vertical="pressure")


def _is_wet(result: xr.Dataset) -> xr.Variable:
    """Where a result has water: by its status flags, or else where it has values."""
    largest = max(result.data_vars.values(), key=lambda values: values.size)
    status = result.get("status", largest)
    meanings = status.attrs.get("flag_meanings", "").split()
    is_wet = largest.notnull()
    if "land" in meanings:
        is_wet = status != status.attrs["flag_values"][meanings.index("land")]
    # A column is wet if it is so for any of the surfaces or layers.
    is_wet = is_wet.any([dim for dim in STACKS if dim in is_wet.dims])
    return xr.Variable(is_wet.dims, is_wet.values)
