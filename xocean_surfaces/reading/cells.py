"""The thickness of each tracer cell: the model's own where the dataset has it."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..core.variables import renamed
from ..errors import Configure, OceanError, warn
from ..kernels.column.cells import Extent
from ..kernels.jit import Floats
from ..run import Output, apply, apply_one
from . import axes, cf, producers, s_coordinates, units
from .evidence import CONFIGURED, matches
from .roles import Roles

FROM_LEVELS = "estimated from the levels"
_HALF = xr.Variable((), 0.5)
_SURFACE = 25.0  # m; if the first level is shallower than this, its cell starts at the surface


class Cells(NamedTuple):
    """The cells' depths and thicknesses in metres, and the share of each that is above its depth.

    ``whole`` is the thickness of a level's whole cell, if that is known apart from partial ones.
    ``source`` says where the thicknesses came from.
    """

    depth: xr.Variable
    thickness: xr.Variable
    upper: xr.Variable
    extent: Extent
    source: str
    whole: xr.Variable | None = None


def find(roles: Roles, depth: xr.Variable, *, are_casts: bool) -> Cells:
    """``are_casts`` means that each column is an observed cast, which ends at its last bottle."""
    ds, zdim, vertical = roles.ds, roles.zdim, roles.vertical
    if own := _own_thickness(roles):
        name, whole = own
        fraction = _open_fraction(roles, whole)
        thickness = whole * fraction[1].astype(float) if fraction else whole
        inputs = {"thickness": thickness, "depth": depth}
        core = dict.fromkeys(inputs, (zdim,))
        thickness = apply_one(_checked, inputs, Output([zdim]), core=core, name=name)
        whole_level = whole if whole.ndim == 1 else None
        return Cells(depth, thickness, _HALF, Extent.STACKED, source(roles), whole_level)

    stated, origin = _stated_ends(roles)
    if are_casts and not stated:
        return Cells(depth, 0 * _HALF, _HALF, Extent.BOTTLES, FROM_LEVELS)
    found = apply(
        _between,
        {"depth": depth, **stated},
        dict.fromkeys(("thickness", "upper"), Output([zdim])),
        core={"depth": [zdim], "interfaces": ["interface"], "bounds": [zdim, "end"]},
        source=origin,
    )
    whole_level = found["thickness"] if ds.variables[vertical.name].ndim == 1 else None
    return Cells(depth, found["thickness"], found["upper"], Extent.BOUNDED, origin, whole_level)


def at_own_depths(roles: Roles, depth: xr.Variable, salinity: xr.Variable) -> xr.Variable:
    """The depths of the levels, with each partial cell at the floor moved to its own middle."""
    vertical = roles.vertical
    own = (
        vertical.kind == "depth"
        and depth.ndim == 1
        and vertical.evidence != CONFIGURED
        and _own_thickness(roles)
    )
    if not own or own[1].ndim == 1:
        return depth
    inputs = {"salinity": salinity, "thickness": own[1], "depth": depth}
    return apply_one(
        _partial, inputs, Output([roles.zdim]), core=dict.fromkeys(inputs, (roles.zdim,))
    )


def _partial(salinity: Floats, thickness: Floats, depth: Floats) -> Floats:
    """A cell is partial if the sum of the thicknesses misses its level, but not the one above.

    A free surface stretches the whole column, which the level above measures.
    """
    salinity, thickness = np.broadcast_arrays(salinity, thickness)
    found = np.empty_like(salinity, float)
    found[...] = depth
    levels = np.arange(depth.size)[:: -1 if depth[0] > depth[-1] else 1]
    wet = (salinity > 0) & (salinity < 99)
    bottom = middle = np.zeros(salinity.shape[:-1])
    for i, k in enumerate(levels):  # level by level, so that no large array is made on the way
        own = thickness[..., k]
        above, middle, bottom = middle, bottom + own / 2, np.where(own == own, bottom + own, bottom)
        if i > 0:
            last = wet[..., k] & ~(wet[..., levels[i + 1]] if i + 1 < depth.size else np.False_)
            stretch = above[last] / depth[levels[i - 1]]
            moved = middle[last] / stretch
            partial = abs(stretch - 1) < 0.02 + 2 / depth[k]
            partial &= abs(moved - depth[k]) > 0.02 * own[last]
            found[..., k][last] = np.where(partial, moved, depth[k])
    return found


def source(roles: Roles) -> str:
    """Where the thicknesses come from, in words."""
    if own := _own_thickness(roles):
        fraction = _open_fraction(roles, own[1])
        return f"{own[0]} times {fraction[0]}" if fraction else str(own[0])
    return _stated_ends(roles)[1]


def _open_fraction(roles: Roles, thickness: xr.Variable) -> tuple[Hashable, xr.Variable] | None:
    """MITgcm's share of each cell that is water, if the thickness is that of whole cells."""
    found = axes.named_on_dims(roles.ds, producers.ranked("open_fraction"), roles.dims, roles.zdim)
    return next(found, None) if thickness.ndim == 1 else None


def _own_thickness(roles: Roles) -> tuple[Hashable, xr.Variable] | None:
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
        return name, units.converted(name, values, "length").astype(float, copy=False)
    options = list(axes.named_on_dims(ds, producers.ranked("thickness"), roles.dims, zdim))
    options += [
        (name, variable)
        for name, variable in ds.variables.items()
        if cf.standard_names(ds).get(name) == "cell_thickness"
        and set(variable.dims) <= set(roles.dims)
        and not matches(producers.pattern("u_thickness", "v_thickness"), name)
    ]
    options = [
        (name, values)
        for name, values in options
        if zdim in values.dims
        and (units.scale(values, "length") or not units.spelling(values))
        and (zdim in ds.variables[name].dims or not matches("h", name))  # ROMS's h is the floor
    ]
    if not options:
        return None
    name, values = max(options, key=lambda option: option[1].ndim > 1)
    return name, units.converted(name, values, "length").astype(float, copy=False)


def _checked(thickness: Floats, depth: Floats, name: Hashable) -> Floats:
    """The thicknesses, with a warning if a sample does not fit the levels' spacing."""
    thickness, depth = np.broadcast_arrays(thickness, depth)
    sample = tuple(slice(None, None, 1 + n // 20) for n in thickness.shape[:-1])
    h, z = thickness[sample], depth[sample]
    ratio = (h[..., :-2] + 2 * h[..., 1:-1] + h[..., 2:]) / abs(z[..., 2:] - z[..., :-2]) / 2
    ratio = ratio[(h[..., :-2] > 0) & (h[..., 2:] > 0) & np.isfinite(ratio)]
    if ratio.size and not 0.7 < np.quantile(ratio, 0.75) < 1.4:
        warn(
            f"The cell thickness {name!r} is {np.quantile(ratio, 0.75):.2g} times the spacing of "
            "the levels, and volumes and transports are scaled by that. If levels were left out or "
            f"interpolated: ds = ds.drop_vars({name!r}). To take the depths from it: ",
            Configure(vertical=name),
        )
    return thickness


def _stated_ends(roles: Roles) -> tuple[dict[str, xr.Variable], str]:
    """What the dataset says of the cells' ends, as inputs of `_between`; and its name."""
    ds, (name, zdim, kind, _) = roles.ds, roles.vertical
    if kind == "formula":
        if found := s_coordinates.interfaces(ds, zdim):
            depth = renamed(s_coordinates.depth(ds, *found), {found[1]: "interface"})
            return {"interfaces": depth}, f"the interfaces {found[0]}"
        limits = s_coordinates.ends(ds, name, zdim)
        if limits is None:
            return {}, FROM_LEVELS
        return {"top": limits[0], "floor": limits[1]}, f"{FROM_LEVELS} and the floor"
    variable = ds.variables[name]
    listed = [*cf.linked(ds, name, "bounds"), cf.reference(variable, "edges")]
    listed += [str(n) for n in ds.variables if matches(producers.pattern("interfaces"), n)]
    for other in (n for n in listed if kind == "depth" and n in ds.variables):
        ends = ds.variables[other]
        ends = ends.isel({d: 0 for d in ends.dims[:-1] if d not in variable.dims and ends.sizes[d]})
        unit = units.scale(ends, "length") or units.scale(variable, "length") or 1.0
        own = [dim for dim in ends.dims if dim not in roles.dims]
        if len(own) != 1 or ends.dtype.kind not in "fiu":
            continue
        metres = abs(ends.to_base_variable().astype(float)) * unit
        if zdim in ends.dims and ends.sizes[own[0]] == 2:
            return {"bounds": renamed(metres, {own[0]: "end"})}, f"the bounds {other}"
        if ends.ndim == 1 and ends.size > ds.sizes[zdim] and variable.ndim == 1:
            return {"interfaces": renamed(metres, {own[0]: "interface"})}, f"the interfaces {other}"
    return {}, FROM_LEVELS


def _between(
    depth: Floats,
    source: str,
    interfaces: Floats | None = None,
    bounds: Floats | None = None,
    top: Floats | None = None,
    floor: Floats | None = None,
) -> dict[str, Floats]:
    """Each cell's thickness and upper share, from whichever of the ends are given."""
    ends = None
    if bounds is not None:
        ends = bounds.min(axis=-1), bounds.max(axis=-1)
    elif interfaces is not None:
        ends = _around(depth, np.sort(interfaces))
    if ends is not None and ((depth < ends[0] - 0.01) | (depth > ends[1] + 0.01)).any():
        warn(f"The levels do not lie within {source}, so the cells are {FROM_LEVELS}.")
        ends = None
    upper, lower = ends or _from_levels(depth, top, floor)
    share = np.nan_to_num((depth - upper) / (lower - upper), nan=0.5).clip(0, 1)
    return {"thickness": lower - upper + 0 * share, "upper": share}


def _around(depth: Floats, interfaces: Floats) -> tuple[Floats, Floats]:
    """The interfaces above and below each level."""
    if interfaces.ndim == 1:
        below = np.searchsorted(interfaces, depth).clip(1, interfaces.size - 1)
        return interfaces[below - 1], interfaces[below]
    upward = depth[..., :1] > depth[..., -1:]
    upper, lower = interfaces[..., :-1], interfaces[..., 1:]
    return np.where(upward, upper[..., ::-1], upper), np.where(upward, lower[..., ::-1], lower)


def _from_levels(depth: Floats, top: Floats | None, floor: Floats | None) -> tuple[Floats, Floats]:
    """Cells that have the levels at their middles, if such cells thicken downward, as a model's do.

    Otherwise they meet halfway between the levels.
    """
    in_order = bool((depth[..., 1:] > depth[..., :-1]).all())
    order = None if in_order else np.argsort(depth, axis=-1)
    z = depth if order is None else np.take_along_axis(depth, order, -1)
    halfway = (z[..., 1:] + z[..., :-1]) / 2
    upper = np.concatenate([np.full_like(z[..., :1], np.nan), halfway], axis=-1)
    lower = np.concatenate([halfway, np.full_like(z[..., :1], np.nan)], axis=-1)
    first = 2 * z[..., :1] - lower[..., :1]
    at_surface = (z[..., :1] < _SURFACE) | ~(first > z[..., :1] / 2)
    upper[..., :1] = np.where(at_surface, 0, first) if top is None else top[..., None]
    lower = np.where(np.isnan(lower), 2 * z - upper if floor is None else floor[..., None], lower)
    if z.ndim == 1 and z.size > 2:
        sign = (-1.0) ** np.arange(z.size)
        bottom = 2 * sign * np.cumsum(sign * z)
        thickness = np.diff(bottom, prepend=0)
        if thickness[0] > 0 and (np.diff(thickness) > -1e-3 * thickness[1:]).all():
            upper, lower = bottom - thickness, bottom
    if order is None:
        return upper, lower
    back = np.argsort(order, axis=-1)
    return np.take_along_axis(upper, back, -1), np.take_along_axis(lower, back, -1)
