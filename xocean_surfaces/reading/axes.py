"""The dimensions of a staggered dataset: which stand for which, and how their points interleave."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..errors import MisfitError
from ..kernels.grid.stagger import AHEAD, BEHIND, INNER, NORTHEAST, OUTER, Faces, Place
from . import conventions, units
from .evidence import CONFIGURED, attribute, matches


def axis_of(ds: xr.Dataset, dim: Hashable) -> str | None:
    """ "X" or "Y", if the dimension's attributes or name tell."""
    index = ds.variables.get(dim, xr.Variable((), 0))
    stated = attribute(index, "axis", "cartesian_axis").upper()
    for axis, role in (("X", "lon"), ("Y", "lat")):
        projected = attribute(index, "standard_name") == f"projection_{axis.lower()}_coordinate"
        if stated == axis or projected or units.spelt(index, units.DEGREES[role]):
            return axis
    return next((a for a, names in conventions.AXIS_DIMS.items() if matches(names, dim)), None)


def counterparts(
    ds: xr.Dataset, mine: tuple[Hashable, ...], theirs: tuple[Hashable, ...]
) -> dict[Hashable, Hashable] | None:
    """For each of the tracers' dimensions, the one of ``mine`` that stands for it."""
    pairs = {dim: dim for dim in mine if dim in theirs}
    for dim in (dim for dim in mine if dim not in theirs):
        free, axis = [d for d in theirs if d not in pairs], axis_of(ds, dim)
        near = [d for d in free if abs(ds.sizes[d] - ds.sizes[dim]) <= 1]
        options = (
            [d for d in free if (d, dim) in _sgrid(ds)]
            or [d for d in (free if axis else near) if axis_of(ds, d) == axis]
            or near
        )
        if not options:
            return None
        pairs[options[0]] = dim
    return pairs


def place(
    ds: xr.Dataset, dim: Hashable, mine: Hashable, side: str | None
) -> tuple[Place | None, str]:
    """Where the points of ``mine`` sit along ``dim``, if that is told, and the evidence."""
    if mine != dim and (faces := _by_value(ds, dim, mine)):
        return faces, "coordinates"
    surplus = ds.sizes[mine] - ds.sizes[dim]
    if abs(surplus) > 1:
        raise mismatch(dim, mine)
    if surplus:
        return OUTER if surplus > 0 else INNER, "lengths"
    if side:
        return on_side(ds, dim, side), CONFIGURED
    forward = direction(ds, dim) >= 0  # shifts speak of rising coordinates
    if mine != dim and (shift := _shift(ds, mine)):
        return AHEAD if (shift > 0) == forward else BEHIND, "COMODO attributes"
    padding = _sgrid(ds).get((dim, mine))
    if padding in ("low", "high"):
        return AHEAD if (padding == "low") == forward else BEHIND, "SGRID attributes"
    return None, ""


def on_side(ds: xr.Dataset, dim: Hashable, side: str) -> str:
    """A compass side as a place. Without a coordinate it stays, for the positions to settle."""
    if not (sign := direction(ds, dim)):
        return side
    return AHEAD if (side == NORTHEAST) == (sign > 0) else BEHIND


def mismatch(dim: Hashable, mine: Hashable) -> MisfitError:
    return MisfitError(
        f"The points of {mine!r} do not fit the tracers' points along {dim!r}. Select the same "
        "region of both, or drop the variables that are on the former."
    )


def _by_value(ds: xr.Dataset, dim: Hashable, mine: Hashable) -> Faces | None:
    """The faces on either side of each tracer point, if the two coordinates interleave.

    This holds however either has been sorted, rolled, cut or moved by 360°.
    """
    theirs, ours = ds.variables.get(dim), ds.variables.get(mine)
    if theirs is None or ours is None or min(theirs.size, ours.size) < 2:
        return None
    if {theirs.dtype.kind, ours.dtype.kind} - set("fiu"):
        return None
    east = [units.spelt(v, units.DEGREES["lon"]) for v in (theirs, ours)]
    if units.spelling(theirs) != units.spelling(ours) and not all(east):
        return None
    centres, edges = theirs.values.astype(float), ours.values.astype(float)
    if np.isin(centres, edges).all():  # they only number the points
        edges = edges + _shift(ds, mine)
    edges, stored = np.unique(edges, return_index=True)
    if edges.size < 2:
        return None
    width = np.pad(np.diff(edges), 1, mode="edge")
    reach = 1.25 * np.minimum(width[:-1], width[1:])
    if all(east):
        low, high = edges[0] - reach[0], edges[-1] + reach[-1]
        centres = np.where((centres < low) | (centres > high), (centres - low) % 360 + low, centres)
    above = np.searchsorted(edges, centres)
    nearby = np.clip([above - 1, above], 0, edges.size - 1)
    distance = (edges[nearby] - centres) * [[-1], [1]] / reach[nearby]
    found = (distance >= 0) & (distance <= 1)
    if not found.any() or np.median(np.abs(distance).min(axis=0)) < 0.05:
        return None
    if not found.any(axis=0).all():
        raise mismatch(dim, mine)
    sides = np.where(found, stored[nearby], -1)[:: -1 if direction(ds, dim) < 0 else 1]
    return Faces(*map(tuple, sides.tolist()))


def _shift(ds: xr.Dataset, dim: Hashable) -> float:
    return float(ds[dim].attrs.get("c_grid_axis_shift", 0))


def _sgrid(ds: xr.Dataset) -> dict[tuple[Hashable, Hashable], str]:
    """The padding of each (cell dimension, node dimension) of an SGRID topology."""
    texts = (
        str(value)
        for variable in ds.variables.values()
        if attribute(variable, "cf_role") == "grid_topology"
        for key, value in variable.attrs.items()
        if key.endswith("_dimensions")
    )
    entries = re.findall(r"(\w+)\s*:\s*(\w+)\s*\(\s*padding\s*:\s*(\w+)", " ".join(texts))
    return {(cell, node): padding for cell, node, padding in entries}


def direction(ds: xr.Dataset, dim: Hashable) -> float:
    index = ds.variables.get(dim)
    if index is None or index.size < 2 or index.dtype.kind not in "fiu":
        return 0
    return float(np.sign(np.median(np.diff(index.values.astype(float)))))


def same_points(ds: xr.Dataset, dim: Hashable, mine: Hashable) -> bool:
    theirs, ours = ds.variables.get(dim), ds.variables.get(mine)
    if theirs is None or ours is None or "c_grid_axis_shift" in ours.attrs:
        return False
    return bool(units.spelling(ours)) and np.array_equal(theirs.values, ours.values)
