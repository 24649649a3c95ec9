"""The thickness of each tracer cell: the model's own where the dataset has it.

The bounds of a level are its cell's top and bottom, and the interfaces are the N + 1 depths around
N levels. ``roles`` records which variable of the dataset is what. A `Stated` holds values from the
file, with their variables' names. A `Placing` tells the kernels how to assemble a column. Its
`Extent` says that the cells are STACKED on each other, BOUNDED around their levels (sharing any
gaps), APART (the gaps are not water), or only the SAMPLES of a cast.

`apply_one` runs a NumPy function on each block of its inputs, lazily if they are lazy, with the
``core`` dimensions last and whole.
"""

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
from .interfaces import thickness_between

FROM_LEVELS = "estimated from the levels"
_HALF = xr.Variable((), 0.5)  # the `Cells.upper` of a cell whose level is at its middle


class Cells(NamedTuple):
    """The cells' depths and thicknesses in metres, with how they are placed in a column.

    ``upper`` is the fraction of each cell that lies above its depth. ``whole`` is the full
    thickness of each level, before any partial cells are cut, if that is known. ``source`` says in
    words where the thicknesses came from, and ``names`` are those variables.

    ``floor`` is the depth of the sea floor, or None if the kernels need none or the file has none.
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
    """The cells from a stated thickness, volume or mass, or else from interfaces or the levels.

    ``area`` returns the columns' areas, and is None if they have none. ``are_casts`` means that
    each column is an observed cast, which ends at its deepest sample.
    """
    stated = geometry.thickness(roles)
    # One thickness for a whole level ignores partial cells, so a volume or a mass is better.
    is_nominal = stated is None or (
        stated.values.ndim == 1 and "thickness" not in roles.settings.named
    )
    fraction = geometry.open_fraction(roles) if stated and stated.values.ndim == 1 else None
    if is_nominal and not fraction and area:
        stated = geometry.from_mass_or_volume(roles, area) or stated
    if stated:
        cells = _from_thickness(roles, depth, stated, fraction)
    else:
        cells = _from_interfaces(roles, depth, are_casts)
    # Casts do not reach the sea floor, and a terrain-following formula already includes it.
    if cells.placing.extent == Extent.SAMPLES or roles.vertical.kind == "formula":
        return cells
    floor = geometry.floor(roles, stated)
    # Only cells of full thickness still need to be cut at the sea floor.
    ends_at_sea_floor = bool(floor and cells.whole is not None and not fraction)
    if floor and ends_at_sea_floor:
        source = f"{cells.source}, down to the floor {' and '.join(map(str, floor.names))}"
        cells = cells._replace(source=source, names=cells.names + floor.names)
    if area_fraction := geometry.area_fraction(roles):
        return _with_area_fraction(
            roles, cells, area_fraction, floor if ends_at_sea_floor else None
        )
    has_ice_shelves = any(matches(producers.pattern("top"), name) for name in roles.ds.variables)
    placing = Placing(
        cells.placing.extent,
        starts_at_surface=not has_ice_shelves,
        ends_at_sea_floor=ends_at_sea_floor,
        # In a profile, a level without data is shared between the levels above and below it.
        bridges_gaps=area is None and cells.source.startswith(FROM_LEVELS),
    )
    return cells._replace(placing=placing, floor=floor)


def _with_area_fraction(
    roles: Roles, cells: Cells, area_fraction: Stated, floor: Stated | None
) -> Cells:
    """Cells that cover only part of their column's area, made thinner to keep their volume.

    The bottom cells are first fitted to the sea floor, unless ``floor`` is None.
    """
    thickness = cells.thickness
    if floor:
        thickness = down_to(cells, floor.values, area_fraction.values > 0, roles.zdim)
    return cells._replace(
        thickness=thickness * area_fraction.values,
        placing=Placing(Extent.APART),
        source=f"{cells.source}, times the share of {area_fraction.names[0]}",
        names=cells.names + area_fraction.names,
    )


def down_to(cells: Cells, floor: xr.Variable, is_water: xr.Variable, zdim: Hashable) -> xr.Variable:
    """Full thicknesses of the wet cells, with the deepest cut or stretched to the sea floor.

    Dry cells get 0. The file's last level is not stretched beyond 1.5 times its thickness: so deep
    a ``floor`` means that the levels below were left out.
    """
    assert cells.whole is not None
    depth = cells.depth.where(is_water)
    to_floor = floor - (cells.depth - cells.upper * cells.whole)  # from each cell's top
    is_truncated = (cells.depth == cells.depth.max([zdim])) & (to_floor > 1.5 * cells.whole)
    is_bottom_cell = (depth == depth.max([zdim])) & (to_floor > 0) & ~is_truncated
    return to_floor.where(is_bottom_cell, cells.whole).where(is_water, 0)


def _from_thickness(
    roles: Roles, depth: xr.Variable, stated: Stated, fraction: Stated | None
) -> Cells:
    """Stacked cells of the ``stated`` thickness, times their open ``fraction`` if there is one."""
    names = stated.names + (fraction.names if fraction else ())
    inputs = {
        "thickness": stated.values * fraction.values if fraction else stated.values,
        "depth": depth,
    }
    core = dict.fromkeys(inputs, (roles.zdim,))
    thickness = apply_one(
        _checked_thickness,
        inputs,
        Output([roles.zdim]),
        core=core,
        names=geometry.tied_to_levels(roles, names[0]),
    )
    whole = stated.values if stated.values.ndim == 1 else None
    source = " times ".join(map(str, names))
    return Cells(depth, thickness, _HALF, Placing(Extent.STACKED), source, names, whole)


def _from_interfaces(roles: Roles, depth: xr.Variable, are_casts: bool) -> Cells:
    """The cells between stated bounds or interfaces, or between ones estimated from the levels.

    If the file states neither and the columns ``are_casts``, each sample has zero thickness here.
    """
    stated, source = _stated_interfaces(roles)
    if are_casts and not stated:
        return Cells(depth, 0 * _HALF, _HALF, Placing(Extent.SAMPLES), FROM_LEVELS)
    sizes = apply(
        thickness_between,
        {"depth": depth, **stated},
        dict.fromkeys(("thickness", "upper"), Output([roles.zdim])),
        core={"depth": [roles.zdim], "interfaces": ["interface"], "bounds": [roles.zdim, "end"]},
        source=source,
        to_drop=geometry.tied_to_levels(roles, source.split()[-1]),  # it ends in the name
    )
    whole = sizes["thickness"] if roles.ds.variables[roles.vertical.name].ndim == 1 else None
    return Cells(
        depth, sizes["thickness"], sizes["upper"], Placing(Extent.BOUNDED), source, (), whole
    )


def partial_cell_depths(roles: Roles, depth: xr.Variable, salinity: xr.Variable) -> xr.Variable:
    """The depths of the levels, with each partial bottom cell moved to its own centre.

    ``depth`` is returned unchanged unless it is 1-D, the user did not choose it, and the file has a
    thickness for each cell. ``salinity`` only shows which cells are wet.
    """
    vertical = roles.vertical
    may_move = vertical.kind == "depth" and depth.ndim == 1 and vertical.evidence != CONFIGURED
    stated = geometry.thickness(roles) if may_move else None
    if not stated or stated.values.ndim == 1:
        return depth
    inputs = {"salinity": salinity, "thickness": stated.values, "depth": depth}
    return apply_one(
        _partial_cell_depths,
        inputs,
        Output([roles.zdim]),
        core=dict.fromkeys(inputs, (roles.zdim,)),
    )


def _partial_cell_depths(salinity: Floats, thickness: Floats, depth: Floats) -> Floats:
    """The depth of each cell, which differs from its level's only in a partial bottom cell.

    A bottom cell is partial if the summed thicknesses put its centre away from its level, while the
    cell above is at its own level. A free surface stretches the whole column, so that stretch is
    measured at the cell above and divided out.
    """
    salinity, thickness = np.broadcast_arrays(salinity, thickness)
    centres = np.empty_like(salinity, float)
    centres[...] = depth
    levels = np.arange(depth.size)[:: -1 if depth[0] > depth[-1] else 1]  # from the top down
    wet = (salinity > 0) & (salinity < 99)  # land holds 0, NaN or a large fill value
    # The depths of the current cell, from summing the thicknesses.
    bottom = middle = np.zeros(salinity.shape[:-1])
    for i, k in enumerate(levels):  # level by level, so that no large array is made on the way
        height = thickness[..., k]
        middle_above = middle
        middle = bottom + height / 2
        bottom = np.where(np.isnan(height), bottom, bottom + height)
        if i > 0:
            is_wet_below = wet[..., levels[i + 1]] if i + 1 < depth.size else np.False_
            is_bottom = wet[..., k] & ~is_wet_below
            stretch = middle_above[is_bottom] / depth[levels[i - 1]]
            cell_centre = middle[is_bottom] / stretch
            # A free surface explains a stretch of 2% plus about 2 m. The centre must then lie off
            # its level by more than 2% of the cell's thickness.
            is_partial = abs(stretch - 1) < 0.02 + 2 / depth[k]
            is_partial &= abs(cell_centre - depth[k]) > 0.02 * height[is_bottom]
            centres[..., k][is_bottom] = np.where(is_partial, cell_centre, depth[k])
    return centres


def _checked_thickness(thickness: Floats, depth: Floats, names: list[Hashable]) -> Floats:
    """Return the thicknesses, after checking that a sample of them fits the levels' spacing.

    ``names`` are the thickness's variable and any transports, for the error message.
    """
    thickness, depth = np.broadcast_arrays(thickness, depth)
    # Up to 20 columns along each axis.
    sample = tuple(slice(None, None, 1 + n // 20) for n in thickness.shape[:-1])
    h = thickness[sample]
    z = depth[sample]
    # The distance from level k - 1 to k + 1 by the thicknesses, over that by the depths. It should
    # be 1. The upper quartile is judged, since thin partial cells lower some ratios.
    ratio = (h[..., :-2] + 2 * h[..., 1:-1] + h[..., 2:]) / abs(z[..., 2:] - z[..., :-2]) / 2
    ratio = ratio[(h[..., :-2] > 0) & (h[..., 2:] > 0) & np.isfinite(ratio)]
    if ratio.size and not 0.7 < np.quantile(ratio, 0.75) < 1.4:
        raise OceanError(
            f"The cell thickness {names[0]!r} is {np.quantile(ratio, 0.75):.2g} times the spacing "
            "of the levels. If levels were left out or interpolated, use the original ones; or "
            f"drop it, with any transports: ds = ds.drop_vars({names}). To take the depths from "
            "it: ",
            Configure(vertical=names[0]),
        )
    return thickness


def _stated_interfaces(roles: Roles) -> tuple[dict[str, xr.Variable], str]:
    """The cells' stated tops and bottoms, as inputs of `thickness_between`, and their source.

    The mapping has "bounds" or "interfaces", in metres. Failing those, it has the column's "top"
    and "floor" for a parametric coordinate, and is otherwise empty. The source is a phrase.
    """
    ds = roles.ds
    name, zdim, kind, _ = roles.vertical
    if kind == "formula":
        if stated := s_coordinates.interfaces(ds, zdim):
            interface_name, interfaces = stated
            return {"interfaces": interfaces}, f"the interfaces {interface_name}"
        limits = s_coordinates.ends(ds, name, zdim)
        source = f"{FROM_LEVELS} and the floor" if "floor" in limits else FROM_LEVELS
        return limits, source
    variable = ds.variables[name]
    candidates = [*cf.linked(ds, name, "bounds"), cf.reference(variable, "edges")]
    candidates += [str(n) for n in ds.variables if matches(producers.pattern("interfaces"), n)]
    for candidate in (n for n in candidates if kind == "depth" and n in ds.variables):
        edges = ds.variables[candidate]
        # Joining files may have repeated the edges along time, so take the first copy.
        edges = edges.isel(
            {d: 0 for d in edges.dims[:-1] if d not in variable.dims and edges.sizes[d]}
        )
        unit = units.scale(edges, "length") or units.scale(variable, "length") or 1.0
        other_dims = [dim for dim in edges.dims if dim not in roles.dims]
        if len(other_dims) != 1 or edges.dtype.kind not in "fiu":
            continue
        metres = abs(edges.to_base_variable().astype(float)) * unit
        if zdim in edges.dims and edges.sizes[other_dims[0]] == 2:  # a top and a bottom
            return {"bounds": renamed(metres, {other_dims[0]: "end"})}, f"the bounds {candidate}"
        if edges.ndim == 1 and edges.size > ds.sizes[zdim] and variable.ndim == 1:
            interfaces = renamed(metres, {other_dims[0]: "interface"})
            return {"interfaces": interfaces}, f"the interfaces {candidate}"
    return {}, FROM_LEVELS


def without_gaps(cells: Cells) -> Values:
    """The thickness, with a check that no level is skipped, as a sum of transports needs.

    Only 1-D bounds or interfaces can show a gap. `defer` runs the check when the values are used.
    """
    if cells.placing.extent != Extent.BOUNDED or cells.whole is None:
        return cells.thickness
    inputs = {"depth": cells.depth, "thickness": cells.thickness, "upper": cells.upper}
    return defer(_unless_levels_skipped, inputs)


def _unless_levels_skipped(depth: Floats, thickness: Floats, upper: Floats) -> Floats:
    """Return the thicknesses, or raise an error if they fill under 99% of the depths they span."""
    top = depth - thickness * upper
    if thickness.sum() < 0.99 * ((top + thickness).max() - top.min()):
        raise OceanError(
            "The levels' bounds show that some were skipped, so the transports through those are "
            "missing. Use all of the levels."
        )
    return thickness
