"""What a file states about its cells: their thickness, mass or volume, and the sea floor.

A role is what a variable is used as, such as "floor", and ``roles`` records those of the tracers
and their coordinates. ``producers.pattern(role)`` matches the names that known models use for a
role, and ``producers.ranked(role)`` lists them, best first. ``settings.named`` has the variables
that the user chose. `axes.on_dims` renames a grid file's dimensions to the tracers'. A function
that returns a `Stated` returns None if the file does not give that quantity.
"""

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

# The roles of the variables that give the cells' sizes, and of those that give the sea floor.
_SIZES = "thickness", "cell_mass", "cell_volume", "open_fraction", "area_by_level"
_FLOORS = "floor", "last_thickness", "corner_floor"


class Stated(NamedTuple):
    """A size in metres, or a fraction, and the names of the variables that it was made from."""

    values: xr.Variable
    names: tuple[Hashable, ...]


def thickness(roles: Roles) -> Stated | None:
    """The cells' stated thickness in metres, or None if the file has none.

    The user's choice comes first, then a thickness that is the vertical coordinate. Among the other
    variables, one that varies by column is preferred to one with a single value for each level.
    """
    ds = roles.ds
    zdim = roles.zdim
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
    # Leave out the thicknesses at velocity points, and a bathymetry that seems to have levels only
    # because one of its dimensions is as long as the vertical.
    options = [
        (name, values)
        for name, values in _candidates(roles, "thickness", "cell_thickness", "length")
        if zdim in values.dims
        and not matches(producers.pattern("u_thickness", "v_thickness", "corner_thickness"), name)
        and (zdim in ds.variables[name].dims or not matches(producers.pattern("floor"), name))
    ]
    if not options:
        return None
    best_name, best_values = max(options, key=lambda option: option[1].ndim > 1)
    return _in_metres(best_name, best_values)


def from_mass_or_volume(roles: Roles, area: Callable[[], xr.Variable]) -> Stated | None:
    """The thickness that each cell's volume, or its mass per area, gives.

    ``area`` returns the columns' areas in m², and is called only if there is a volume.
    """
    measure = roles.cell_measures.get("volume")
    for name, values in _candidates(roles, "cell_volume", "ocean_volume", "volume", measure):
        if roles.zdim in values.dims and values.ndim > 1:
            return Stated(units.converted(name, values, "volume").astype(float) / area(), (name,))
    return from_mass(roles)


def from_mass(roles: Roles) -> Stated | None:
    """The thickness from each cell's mass per area and the reference density."""
    for name, values in _candidates(
        roles, "cell_mass", "sea_water_mass_per_unit_area", "mass per area"
    ):
        if roles.zdim in values.dims:
            mass = units.converted(name, values, "mass per area").astype(float)
            return Stated(mass / constants.density(roles.ds, roles.settings), (name,))
    return None


def open_fraction(roles: Roles) -> Stated | None:
    """The fraction of each cell's height that is water, such as MITgcm's hFacC.

    The first candidate is taken.
    """
    for name, values in _candidates(roles, "open_fraction"):
        return Stated(values.to_base_variable().astype(float), (name,))
    return None


def area_fraction(roles: Roles) -> Stated | None:
    """The fraction of a column's area that is water at each level.

    It is the area at that level over the column's largest. FESOM gives such areas at the tops of
    the levels, on a vertical dimension that is not the tracers'.
    """
    for name, area in roles.ds.variables.items():
        # The vertical dimension of the areas: the tracers' own, or one that the tracers lack.
        levels = [dim for dim in area.dims if dim == roles.zdim or dim not in roles.dims]
        if not matches(producers.pattern("area_by_level"), name) or len(levels) != 1:
            continue
        if area.ndim > 1 and (tops := _tops(roles, levels[0])) is not None:
            values = area.to_base_variable().astype(float)
            values = (values / values.max(levels)).isel({levels[0]: tops})
            return Stated(renamed(values, {levels[0]: roles.zdim}), (name,))
    return None


def _tops(roles: Roles, dim: Hashable) -> Ints | None:
    """The index along ``dim`` of the top of each level, matched by depth if both have depths.

    Without depths, ``dim`` is taken to run from the top down, and must have one entry for each
    level or for each interface. If it does not, None is returned.
    """
    ds = roles.ds
    count = roles.ds.sizes[roles.zdim]
    if dim == roles.zdim:
        return np.arange(count)
    if all(
        level_dim in ds.indexes and ds[level_dim].dtype.kind == "f"
        for level_dim in (dim, roles.zdim)
    ):
        interfaces, middles = (abs(ds[level_dim].values) for level_dim in (dim, roles.zdim))
        order = np.argsort(interfaces)
        # For each level, the deepest interface that is not below it.
        return order[(np.searchsorted(interfaces[order], middles, side="right") - 1).clip(0)]
    if ds.sizes[dim] - count not in (0, 1):
        return None
    return np.arange(count)[axes.from_the_top(ds, roles.zdim)]


def floor(roles: Roles, levels: Stated | None) -> Stated | None:
    """The depth of the sea floor, with NaN where it is not stated.

    Without a bathymetry, it is summed from the number of wet levels, the full thickness of each
    level (``levels``) and the thickness of the bottom cell.

    That needs ``levels`` to be 1-D. None is returned if the file gives neither.
    """
    lateral = [dim for dim in roles.dims if dim != roles.zdim]
    for name, values in _candidates(roles, "floor", "sea_floor_depth", "length"):
        is_not_vertical = name != roles.vertical.name and roles.zdim not in roles.ds[name].dims
        if is_not_vertical and values.ndim and set(values.dims) <= set(lateral):
            depth = abs(_in_metres(name, values).values)
            # Zero is land, and anything deeper than 12 km is a fill value.
            return Stated(depth.where((depth > 0) & (depth < 12_000)), (name,))
    bottom_cell = next(_candidates(roles, "last_thickness"), None)
    level_count = next(_candidates(roles, "level_count"), None)
    if not (bottom_cell and level_count and levels and levels.values.ndim == 1):
        return None
    bottom_name, bottom_thickness = bottom_cell
    count_name, count = level_count
    full_thickness = levels.values.isel({roles.zdim: axes.from_the_top(roles.ds, roles.zdim)})
    level_number = xr.Variable([roles.zdim], np.arange(1, full_thickness.size + 1))
    n_wet = count.to_base_variable()
    above_bottom_cell = (full_thickness * (level_number < n_wet)).sum([roles.zdim])
    depth = above_bottom_cell + _in_metres(bottom_name, bottom_thickness).values
    is_valid = (n_wet > 0) & (n_wet <= full_thickness.size)
    return Stated(depth.where(is_valid), (bottom_name, count_name))


def unused(roles: Roles, used: tuple[Hashable, ...]) -> dict[Hashable, str]:
    """For each variable of cell size or bathymetry that was not ``used``, the reason why."""
    reasons = {}
    standard = cf.standard_names(roles.ds)
    for name, variable in roles.ds.variables.items():
        is_size = matches(producers.pattern(*_SIZES, *_FLOORS), name)
        is_size |= standard.get(name, "").startswith(("cell_thickness", "sea_floor_depth"))
        is_taken = name in (*used, roles.vertical.name, roles.zdim)
        # Scalars and dimension coordinates are not worth reporting.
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


def tied_to_levels(roles: Roles, first: Hashable) -> list[Hashable]:
    """The name ``first``, and those of the transports, which hold only for the model's own cells.

    They are what a user must drop together after changing the levels.
    """
    transports = (
        name
        for name, variable in roles.ds.data_vars.variables.items()
        if variable.ndim >= len(roles.dims)
        and (units.scale(variable, "volume transport") or units.scale(variable, "mass transport"))
    )
    return [first, *transports]


def sizes_on_tracer_dims(roles: Roles) -> dict[Hashable, xr.Variable]:
    """Cell sizes and bathymetry that a grid file has on other dimensions, put on the tracers'.

    They are returned by name. A variable that is already on the tracers' dimensions is left out.
    """
    names = producers.ranked(*_SIZES, *_FLOORS, "level_count")
    ds = roles.ds
    thickness_name = roles.settings.named.get("thickness")
    sizes = dict(axes.named_on_dims(ds, names, roles.dims, roles.zdim))
    if thickness_name:
        matched = axes.on_dims(ds, ds.variables[thickness_name], roles.dims, roles.zdim)
        if matched is not None:
            sizes[thickness_name] = matched
    return {
        name: values
        for name, values in sizes.items()
        if values.dims != ds.variables[name].dims and name not in ds.indexes
    }


def _candidates(
    roles: Roles, role: str, standard: str = "", quantity: str = "", measure: Hashable = None
) -> Iterator[tuple[Hashable, xr.Variable]]:
    """The variables on the tracers' dimensions that have a role's names or this standard name.

    Each is yielded with its name, and those found by name come first. ``standard`` need only be the
    start of a standard name. ``measure`` is one more variable to try, from CF's cell_measures. If a
    ``quantity`` such as "length" is given, variables with units of anything else are left out.
    """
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
