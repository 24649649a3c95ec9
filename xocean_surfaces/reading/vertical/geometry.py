"""What a file states of the size of its cells: their thickness, mass or volume, and the floor."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core.variables import renamed
from ...errors import OceanError
from ...kernels.jit import Ints
from .. import producers
from ..horizontal import axes
from ..metadata import cf, constants, units
from ..metadata.evidence import matches
from ..roles import Roles

_SIZES = "thickness", "cell_mass", "cell_volume", "open_fraction", "area_by_level"
_FLOORS = "floor", "last_thickness", "corner_floor"


class Stated(NamedTuple):
    """A size in metres, or a share, and the variables that it was made from."""

    values: xr.Variable
    names: tuple[Hashable, ...]


def thickness(roles: Roles) -> Stated | None:
    """The variable that is the cells' thickness. One that varies by column comes first."""
    ds, zdim = roles.ds, roles.zdim
    name = roles.settings.named.get("thickness")
    if name is None and roles.vertical.kind == "thickness":
        name = roles.vertical.name
    if name is not None:
        values = axes.on_dims(ds, ds.variables[name], roles.dims, zdim)
        if values is None or zdim not in values.dims:
            raise OceanError(
                f"thickness={name!r} is on {dict(ds.variables[name].sizes)}, but it must be on the "
                f"tracers' levels and fit their {dict(roles.template.sizes)}."
            )
        return _in_metres(name, values)
    options = [
        (name, values)
        for name, values in _candidates(roles, "thickness", "cell_thickness", "length")
        if zdim in values.dims
        and not matches(producers.pattern("u_thickness", "v_thickness", "corner_thickness"), name)
        and (zdim in ds.variables[name].dims or not matches(producers.pattern("floor"), name))
    ]
    return _in_metres(*max(options, key=lambda option: option[1].ndim > 1)) if options else None


def from_mass_or_volume(roles: Roles, area: Callable[[], xr.Variable]) -> Stated | None:
    """The thickness that each cell's volume, or its mass per area, gives."""
    measure = roles.cell_measures.get("volume")
    for name, values in _candidates(roles, "cell_volume", "ocean_volume", "volume", measure):
        if roles.zdim in values.dims and values.ndim > 1:
            return Stated(units.converted(name, values, "volume").astype(float) / area(), (name,))
    return from_mass(roles)


def from_mass(roles: Roles) -> Stated | None:
    for name, values in _candidates(
        roles, "cell_mass", "sea_water_mass_per_unit_area", "mass per area"
    ):
        if roles.zdim in values.dims:
            mass = units.converted(name, values, "mass per area").astype(float)
            return Stated(mass / constants.density(roles.ds, roles.settings), (name,))
    return None


def open_fraction(roles: Roles) -> Stated | None:
    """MITgcm's share of each cell's height that is water."""
    for name, values in _candidates(roles, "open_fraction"):
        return Stated(values.to_base_variable().astype(float), (name,))
    return None


def area_fraction(roles: Roles) -> Stated | None:
    """The share of a column's area that each level has. FESOM gives it at their tops."""
    for name, area in roles.ds.variables.items():
        levels = [dim for dim in area.dims if dim == roles.zdim or dim not in roles.dims]
        if not matches(producers.pattern("area_by_level"), name) or len(levels) != 1:
            continue
        if area.ndim > 1 and (tops := _tops(roles, levels[0])) is not None:
            values = area.to_base_variable().astype(float)
            values = (values / values.max(levels)).isel({levels[0]: tops})
            return Stated(renamed(values, {levels[0]: roles.zdim}), (name,))
    return None


def _tops(roles: Roles, dim: Hashable) -> Ints | None:
    """Which entry along ``dim`` is the top of each level: by its depth, if both have depths."""
    ds, count = roles.ds, roles.ds.sizes[roles.zdim]
    if dim == roles.zdim:
        return np.arange(count)
    if all(own in ds.indexes and ds[own].dtype.kind == "f" for own in (dim, roles.zdim)):
        ends, middles = (abs(ds[own].values) for own in (dim, roles.zdim))
        order = np.argsort(ends)
        return order[(np.searchsorted(ends[order], middles, side="right") - 1).clip(0)]
    if ds.sizes[dim] - count not in (0, 1):
        return None
    return np.arange(count)[:: -1 if axes.direction(ds, roles.zdim) < 0 else 1]


def floor(roles: Roles, levels: Stated | None) -> Stated | None:
    """The depth of the floor, NaN where it is not stated. ``levels`` is whole cells' thickness."""
    lateral = [dim for dim in roles.dims if dim != roles.zdim]
    for name, values in _candidates(roles, "floor", "sea_floor_depth", "length"):
        is_its_own = name != roles.vertical.name and not set(roles.ds[name].dims) & {roles.zdim}
        if is_its_own and values.ndim and set(values.dims) <= set(lateral):
            depth = abs(_in_metres(name, values).values)
            return Stated(depth.where((depth > 0) & (depth < 12_000)), (name,))
    last, count = (
        next(_candidates(roles, role), None) for role in ("last_thickness", "level_count")
    )
    if not (last and count and levels and levels.values.ndim == 1):
        return None
    whole = levels.values.isel(
        {roles.zdim: slice(None, None, int(axes.direction(roles.ds, roles.zdim)) or 1)}
    )
    number = xr.Variable([roles.zdim], np.arange(1, whole.size + 1))
    wet = count[1].to_base_variable()
    depth = (whole * (number < wet)).sum([roles.zdim]) + _in_metres(*last).values
    return Stated(depth.where((wet > 0) & (wet <= whole.size)), (last[0], count[0]))


def unused(roles: Roles, used: tuple[Hashable, ...]) -> dict[Hashable, str]:
    """Why each other variable that states a size or a floor was passed over."""
    reasons = {}
    standard = cf.standard_names(roles.ds)
    for name, variable in roles.ds.variables.items():
        is_size = matches(producers.pattern(*_SIZES, *_FLOORS), name)
        is_size |= standard.get(name, "").startswith(("cell_thickness", "sea_floor_depth"))
        is_taken = name in (*used, roles.vertical.name, roles.zdim)
        if not is_size or is_taken or not variable.ndim or variable.dims == (name,):
            continue
        if matches(producers.pattern("corner_floor"), name):
            reasons[name] = "a corner is as deep as the shallowest of its four cells"
        elif axes.on_dims(roles.ds, variable, roles.dims, roles.zdim) is None:
            reasons[name] = "it does not fit the tracers' dimensions"
        elif units.spelling(variable) and not any(
            units.scale(variable, kind) for kind in ("length", "volume", "mass per area", "ratio")
        ):
            reasons[name] = f"its units are {units.stated(variable)!r}"
        else:
            reasons[name] = f"{used[0]} comes first" if used else "it is not enough by itself"
    return reasons


def sizes_on_tracer_dims(roles: Roles) -> dict[Hashable, xr.Variable]:
    """The sizes and floors that a grid file has on dimensions of its own, put on the tracers'."""
    names = producers.ranked(*_SIZES, *_FLOORS, "level_count")
    ds, named = roles.ds, roles.settings.named.get("thickness")
    found = dict(axes.named_on_dims(ds, names, roles.dims, roles.zdim))
    if named and (own := axes.on_dims(ds, ds.variables[named], roles.dims, roles.zdim)) is not None:
        found[named] = own
    return {
        name: values
        for name, values in found.items()
        if values.dims != ds.variables[name].dims and name not in ds.indexes
    }


def _candidates(
    roles: Roles, role: str, standard: str = "", quantity: str = "", measure: Hashable = None
) -> Iterator[tuple[Hashable, xr.Variable]]:
    """The variables on the tracers' dimensions that have a role's names or this standard name."""
    ds = roles.ds
    stated = [
        name
        for name, text in cf.standard_names(ds).items()
        if standard and text.startswith(standard)
    ]
    by_metadata = (
        (name, ds.variables[name])
        for name in filter(None, (*stated, measure))
        if set(ds.variables[name].dims) <= set(roles.dims)
    )
    by_name = axes.named_on_dims(ds, producers.ranked(role), roles.dims, roles.zdim)
    for name, values in (*by_name, *by_metadata):
        if not quantity or not units.spelling(values) or units.scale(values, quantity):
            yield name, values


def _in_metres(name: Hashable, values: xr.Variable) -> Stated:
    return Stated(units.converted(name, values, "length").astype(float, copy=False), (name,))
