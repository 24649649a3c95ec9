"""The thickness of each tracer cell: the model's own where the dataset has it."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core.variables import renamed
from ...errors import Configure, OceanError
from ...kernels.jit import Floats
from ...kernels.totals.placing import Extent, Placing
from ...run import Output, Values, apply, apply_one, defer
from .. import producers
from ..metadata import cf, units
from ..metadata.evidence import CONFIGURED, matches
from ..roles import Roles
from . import geometry, s_coordinates
from .geometry import Stated

FROM_LEVELS = "estimated from the levels"
_HALF = xr.Variable((), 0.5)
_SURFACE = 25.0  # m; if the first level is shallower than this, its cell starts at the surface


class Cells(NamedTuple):
    """The cells' depths and thicknesses in metres, and the share of each that is above its depth.

    ``whole`` is the thickness of a level's whole cell, if that is known apart from partial ones.
    ``source`` says in words where the thicknesses came from, and ``names`` are those variables.
    """

    depth: xr.Variable
    thickness: xr.Variable
    upper: xr.Variable
    placing: Placing
    source: str
    names: tuple[Hashable, ...] = ()
    whole: xr.Variable | None = None
    floor: Stated | None = None


def find(
    roles: Roles, depth: xr.Variable, area: Callable[[], xr.Variable] | None, *, are_casts: bool
) -> Cells:
    """``are_casts`` means that each column is an observed cast, which ends at its last bottle.

    ``area`` gives the columns' areas, if they have any.
    """
    stated = geometry.thickness(roles)
    is_nominal = stated is None or (
        stated.values.ndim == 1 and "thickness" not in roles.settings.named
    )
    fraction = geometry.open_fraction(roles) if stated and stated.values.ndim == 1 else None
    if is_nominal and not fraction and area:
        stated = geometry.from_mass_or_volume(roles, area) or stated
    cells = (
        _of_thickness(roles, depth, stated, fraction)
        if stated
        else _of_ends(roles, depth, are_casts)
    )
    if cells.placing.extent == Extent.BOTTLES or roles.vertical.kind == "formula":
        return cells
    floor = geometry.floor(roles, stated)
    ends_at_sea_floor = bool(floor and cells.whole is not None and not fraction)
    if floor and ends_at_sea_floor:
        source = f"{cells.source}, down to the floor {' and '.join(map(str, floor.names))}"
        cells = cells._replace(source=source, names=cells.names + floor.names)
    if share := geometry.area_fraction(roles):
        return _narrowed(roles, cells, share, floor if ends_at_sea_floor else None)
    placing = Placing(
        cells.placing.extent,
        starts_at_surface=not any(matches(producers.pattern("top"), n) for n in roles.ds.variables),
        ends_at_sea_floor=ends_at_sea_floor,
        bridges_gaps=area is None and cells.source.startswith(FROM_LEVELS),
    )
    return cells._replace(placing=placing, floor=floor)


def _narrowed(roles: Roles, cells: Cells, share: Stated, floor: Stated | None) -> Cells:
    """Cells that have only a share of their column's area, taken as that much thinner."""
    thickness = cells.thickness
    if floor:
        thickness = down_to(cells, floor.values, share.values > 0, roles.zdim)
    return cells._replace(
        thickness=thickness * share.values,
        placing=Placing(Extent.APART),
        source=f"{cells.source}, times the share of {share.names[0]}",
        names=cells.names + share.names,
    )


def down_to(cells: Cells, floor: xr.Variable, is_water: xr.Variable, zdim: Hashable) -> xr.Variable:
    """The thickness of the whole cells of water, with the last cut or stretched to the floor.

    It is not stretched if the file's levels end far above the floor.
    """
    assert cells.whole is not None
    depth = cells.depth.where(is_water)
    to_floor = floor - (cells.depth - cells.upper * cells.whole)
    goes_on = (cells.depth == cells.depth.max([zdim])) & (to_floor > 1.5 * cells.whole)
    is_last = (depth == depth.max([zdim])) & (to_floor > 0) & ~goes_on
    return to_floor.where(is_last, cells.whole).where(is_water, 0)


def _of_thickness(
    roles: Roles, depth: xr.Variable, stated: Stated, fraction: Stated | None
) -> Cells:
    names = stated.names + (fraction.names if fraction else ())
    inputs = {
        "thickness": stated.values * fraction.values if fraction else stated.values,
        "depth": depth,
    }
    core = dict.fromkeys(inputs, (roles.zdim,))
    thickness = apply_one(_checked, inputs, Output([roles.zdim]), core=core, name=names[0])
    whole = stated.values if stated.values.ndim == 1 else None
    source = " times ".join(map(str, names))
    return Cells(depth, thickness, _HALF, Placing(Extent.STACKED), source, names, whole)


def _of_ends(roles: Roles, depth: xr.Variable, are_casts: bool) -> Cells:
    stated, source = _stated_ends(roles)
    if are_casts and not stated:
        return Cells(depth, 0 * _HALF, _HALF, Placing(Extent.BOTTLES), FROM_LEVELS)
    sizes = apply(
        _between,
        {"depth": depth, **stated},
        dict.fromkeys(("thickness", "upper"), Output([roles.zdim])),
        core={"depth": [roles.zdim], "interfaces": ["interface"], "bounds": [roles.zdim, "end"]},
        source=source,
    )
    whole = sizes["thickness"] if roles.ds.variables[roles.vertical.name].ndim == 1 else None
    return Cells(
        depth, sizes["thickness"], sizes["upper"], Placing(Extent.BOUNDED), source, (), whole
    )


def at_own_depths(roles: Roles, depth: xr.Variable, salinity: xr.Variable) -> xr.Variable:
    """The depths of the levels, with each partial cell at the floor moved to its own middle."""
    vertical = roles.vertical
    stated = (
        vertical.kind == "depth"
        and depth.ndim == 1
        and vertical.evidence != CONFIGURED
        and geometry.thickness(roles)
    )
    if not stated or stated.values.ndim == 1:
        return depth
    inputs = {"salinity": salinity, "thickness": stated.values, "depth": depth}
    return apply_one(
        _partial, inputs, Output([roles.zdim]), core=dict.fromkeys(inputs, (roles.zdim,))
    )


def _partial(salinity: Floats, thickness: Floats, depth: Floats) -> Floats:
    """A cell is partial if the sum of the thicknesses misses its level, but not the one above.

    A free surface stretches the whole column, which the level above measures.
    """
    salinity, thickness = np.broadcast_arrays(salinity, thickness)
    centres = np.empty_like(salinity, float)
    centres[...] = depth
    levels = np.arange(depth.size)[:: -1 if depth[0] > depth[-1] else 1]
    wet = (salinity > 0) & (salinity < 99)
    bottom = middle = np.zeros(salinity.shape[:-1])
    for i, k in enumerate(levels):  # level by level, so that no large array is made on the way
        height = thickness[..., k]
        above, middle, bottom = (
            middle,
            bottom + height / 2,
            np.where(height == height, bottom + height, bottom),
        )
        if i > 0:
            last = wet[..., k] & ~(wet[..., levels[i + 1]] if i + 1 < depth.size else np.False_)
            stretch = above[last] / depth[levels[i - 1]]
            moved = middle[last] / stretch
            partial = abs(stretch - 1) < 0.02 + 2 / depth[k]
            partial &= abs(moved - depth[k]) > 0.02 * height[last]
            centres[..., k][last] = np.where(partial, moved, depth[k])
    return centres


def _checked(thickness: Floats, depth: Floats, name: Hashable) -> Floats:
    """The thicknesses, unless a sample does not fit the levels' spacing."""
    thickness, depth = np.broadcast_arrays(thickness, depth)
    sample = tuple(slice(None, None, 1 + n // 20) for n in thickness.shape[:-1])
    h, z = thickness[sample], depth[sample]
    ratio = (h[..., :-2] + 2 * h[..., 1:-1] + h[..., 2:]) / abs(z[..., 2:] - z[..., :-2]) / 2
    ratio = ratio[(h[..., :-2] > 0) & (h[..., 2:] > 0) & np.isfinite(ratio)]
    if ratio.size and not 0.7 < np.quantile(ratio, 0.75) < 1.4:
        raise OceanError(
            f"The cell thickness {name!r} is {np.quantile(ratio, 0.75):.2g} times the spacing of "
            "the levels. If levels were left out or interpolated, use the original ones; or drop "
            f"it, with any transports: ds = ds.drop_vars({name!r}). To take the depths from it: ",
            Configure(vertical=name),
        )
    return thickness


def _stated_ends(roles: Roles) -> tuple[dict[str, xr.Variable], str]:
    """What the dataset says of the cells' ends, as inputs of `_between`; and its name."""
    ds, (name, zdim, kind, _) = roles.ds, roles.vertical
    if kind == "formula":
        if stated := s_coordinates.interfaces(ds, zdim):
            depth = renamed(s_coordinates.depth(ds, *stated), {stated[1]: "interface"})
            return {"interfaces": depth}, f"the interfaces {stated[0]}"
        limits = s_coordinates.ends(ds, name, zdim)
        return limits, FROM_LEVELS + " and the floor" * ("floor" in limits)
    variable = ds.variables[name]
    listed = [*cf.linked(ds, name, "bounds"), cf.reference(variable, "edges")]
    listed += [str(n) for n in ds.variables if matches(producers.pattern("interfaces"), n)]
    for other in (n for n in listed if kind == "depth" and n in ds.variables):
        ends = ds.variables[other]
        ends = ends.isel({d: 0 for d in ends.dims[:-1] if d not in variable.dims and ends.sizes[d]})
        unit = units.scale(ends, "length") or units.scale(variable, "length") or 1.0
        other_dims = [dim for dim in ends.dims if dim not in roles.dims]
        if len(other_dims) != 1 or ends.dtype.kind not in "fiu":
            continue
        metres = abs(ends.to_base_variable().astype(float)) * unit
        if zdim in ends.dims and ends.sizes[other_dims[0]] == 2:
            return {"bounds": renamed(metres, {other_dims[0]: "end"})}, f"the bounds {other}"
        if ends.ndim == 1 and ends.size > ds.sizes[zdim] and variable.ndim == 1:
            return {
                "interfaces": renamed(metres, {other_dims[0]: "interface"})
            }, f"the interfaces {other}"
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
    if ends is not None:
        _require_fitting_ends(depth, *ends, source)
    upper, lower = ends or _from_levels(depth, top, floor)
    share = np.nan_to_num((depth - upper) / (lower - upper), nan=0.5).clip(0, 1)
    return {"thickness": lower - upper + 0 * share, "upper": share}


def _require_fitting_ends(depth: Floats, upper: Floats, lower: Floats, source: str) -> None:
    is_outside = (depth < upper - 0.01) | (depth > lower + 0.01)
    span = np.fmax.reduce(lower, axis=-1) - np.fmin.reduce(upper, axis=-1)
    if is_outside.any() or (np.nansum(lower - upper, axis=-1) > 1.01 * span + 0.01).any():
        raise OceanError(
            f"The levels do not fit {source}, as happens when they are interpolated. To estimate "
            f"the cells from the levels: ds = ds.drop_vars({source.rpartition(' ')[2]!r})"
        )


def without_gaps(cells: Cells) -> Values:
    """The thickness, with a check that no level is skipped, as a sum of transports needs."""
    if cells.placing.extent != Extent.BOUNDED or cells.whole is None:
        return cells.thickness
    inputs = {"depth": cells.depth, "thickness": cells.thickness, "upper": cells.upper}
    return defer(_unless_levels_skipped, inputs)


def _unless_levels_skipped(depth: Floats, thickness: Floats, upper: Floats) -> Floats:
    top = depth - thickness * upper
    if thickness.sum() < 0.99 * ((top + thickness).max() - top.min()):
        raise OceanError(
            "The levels' bounds show that some were skipped, so the transports through those are "
            "missing. Use all of the levels."
        )
    return thickness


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
