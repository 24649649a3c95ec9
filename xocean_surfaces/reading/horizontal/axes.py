"""Match a staggered variable's dimensions to the tracers', and find how they interleave.

``dim`` is one of the tracers' dimensions, and ``staggered_dim`` is another variable's dimension
along the same axis. A `Place` says where that one's points lie: on the face AHEAD of (toward higher
indices) or BEHIND the tracer of the same index, on all N + 1 faces (OUTER), or on the N - 1 INNER
ones. It may instead be a `Faces`, which lists the face behind and ahead of each cell. A side is
"northeast" or "southwest" of the tracer. The evidence says in words what showed the place. COMODO
and SGRID are two conventions for stating the staggering in attributes.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import xarray as xr

from ...errors import MisfitError
from ...kernels.grid.stagger import AHEAD, BEHIND, INNER, NORTHEAST, OUTER, Faces, Place
from ..metadata import cf, conventions, units
from ..metadata.evidence import CONFIGURED, attribute, matches


def axis_of(ds: xr.Dataset, dim: Hashable) -> str | None:
    """The axis, "X" or "Y", that the dimension's attributes or name indicate; else None."""
    index = ds.variables.get(dim, xr.Variable((), 0))  # a stand-in, with no attributes
    for axis, role in (("X", "lon"), ("Y", "lat")):
        if cf.axis(index) == axis or units.spelt(index, units.DEGREES[role]):
            return axis
    for axis, pattern in conventions.AXIS_DIMS.items():
        if matches(pattern, dim):
            return axis
    return None


def counterparts(
    ds: xr.Dataset, variable_dims: tuple[Hashable, ...], tracer_dims: tuple[Hashable, ...]
) -> dict[Hashable, Hashable] | None:
    """Map each of ``tracer_dims`` to the one of ``variable_dims`` along the same axis.

    Returns None if one of ``variable_dims`` has no counterpart.

    Dimensions with different names are paired by SGRID's attributes, else by their axes, else by
    lengths that differ by at most one. A tracer dimension that the variable lacks is left out.
    """
    pairs = {dim: dim for dim in variable_dims if dim in tracer_dims}
    for dim in (dim for dim in variable_dims if dim not in tracer_dims):
        axis = axis_of(ds, dim)
        unpaired = [other for other in tracer_dims if other not in pairs]
        similar_size = [other for other in unpaired if abs(ds.sizes[other] - ds.sizes[dim]) <= 1]
        by_sgrid = [other for other in unpaired if (other, dim) in _sgrid_padding(ds)]
        eligible = unpaired if axis else similar_size
        by_axis = [other for other in eligible if axis_of(ds, other) == axis]
        options = by_sgrid or by_axis or similar_size
        if not options:
            return None
        pairs[options[0]] = dim
    return pairs


def place(
    ds: xr.Dataset, dim: Hashable, staggered_dim: Hashable, side: str | None
) -> tuple[Place | None, str]:
    """Where the points of ``staggered_dim`` lie along the tracers' ``dim``, and the evidence.

    ``side`` is the side that the user configured, or None. The place is None if neither the dataset
    nor ``side`` gives it.
    """
    if staggered_dim != dim and (faces := _faces_from_coordinates(ds, dim, staggered_dim)):
        return faces, "coordinates"
    surplus = ds.sizes[staggered_dim] - ds.sizes[dim]
    if abs(surplus) > 1:
        raise mismatch(dim, staggered_dim)
    if surplus:
        return OUTER if surplus > 0 else INNER, "lengths"
    if side:
        return on_side(ds, dim, side), CONFIGURED
    forward = direction(ds, dim) >= 0  # COMODO and SGRID assume an increasing coordinate
    if staggered_dim != dim and (shift := _comodo_shift(ds, staggered_dim)):
        return AHEAD if (shift > 0) == forward else BEHIND, "COMODO attributes"
    padding = _sgrid_padding(ds).get((dim, staggered_dim))
    # Padding at the low end means that the first cell lacks the face behind it.
    if padding in ("low", "high"):
        return AHEAD if (padding == "low") == forward else BEHIND, "SGRID attributes"
    return None, ""


def on_side(ds: xr.Dataset, dim: Hashable, side: str) -> str:
    """Convert a compass side to AHEAD or BEHIND along ``dim``.

    If ``dim`` has no coordinate, the side is returned unchanged, to be resolved later from the
    longitudes and latitudes.
    """
    if not (sign := direction(ds, dim)):
        return side
    return AHEAD if (side == NORTHEAST) == (sign > 0) else BEHIND


def mismatch(dim: Hashable, staggered_dim: Hashable) -> MisfitError:
    """The error for a staggered dimension whose points do not interleave with the tracers'."""
    return MisfitError(
        f"The points of {staggered_dim!r} do not fit the tracers' points along {dim!r}. Select "
        "the same region of both, or drop the variables that are on the former."
    )


def beside(
    ds: xr.Dataset, dim: Hashable, staggered_dim: Hashable, indices: np.ndarray
) -> np.ndarray:
    """The indices along a staggered dimension that may be next to these tracer ``indices``."""
    if staggered_dim == dim:
        return indices
    near = np.r_[indices - 1, indices, indices + 1]
    if faces := _faces_from_coordinates(ds, dim, staggered_dim):
        near = np.r_[near, np.array(faces)[:, indices].ravel()]
    return np.unique(near[(near >= 0) & (near < ds.sizes[staggered_dim])])


def _faces_from_coordinates(ds: xr.Dataset, dim: Hashable, staggered_dim: Hashable) -> Faces | None:
    """The faces on either side of each tracer point, if the two coordinates interleave.

    This holds however either has been sorted, rolled, cut or moved by 360°.

    None is returned if the coordinates are absent or not comparable, or if their points coincide or
    lie far apart. It is an error if only some of the tracer points have a face next to them.
    """
    tracer_coord = ds.variables.get(dim)
    staggered_coord = ds.variables.get(staggered_dim)
    if (
        tracer_coord is None
        or staggered_coord is None
        or min(tracer_coord.size, staggered_coord.size) < 2
    ):
        return None
    if {tracer_coord.dtype.kind, staggered_coord.dtype.kind} - set("fiu"):
        return None
    is_longitude = [units.spelt(v, units.DEGREES["lon"]) for v in (tracer_coord, staggered_coord)]
    if units.spelling(tracer_coord) != units.spelling(staggered_coord) and not all(is_longitude):
        return None
    centres = tracer_coord.values.astype(float)
    edges = staggered_coord.values.astype(float)
    if np.isin(centres, edges).all():  # the coordinates are only indices
        edges = edges + _comodo_shift(ds, staggered_dim)
    edges, stored_index = np.unique(edges, return_index=True)
    if edges.size < 2:
        return None
    # The widths of the cells between the faces, with the end ones repeated beyond the ends.
    width = np.pad(np.diff(edges), 1, mode="edge")
    # The farthest that a centre may be from a face and still be next to it: a little over the
    # narrower of the face's two cells, so that a gap left by a selection is not taken for a cell.
    reach = 1.25 * np.minimum(width[:-1], width[1:])
    if all(is_longitude):  # move the centres by multiples of 360° into the faces' range
        low = edges[0] - reach[0]
        high = edges[-1] + reach[-1]
        centres = np.where((centres < low) | (centres > high), (centres - low) % 360 + low, centres)
    next_edge = np.searchsorted(edges, centres)
    # Row 0 is for the face below each centre, and row 1 for the face above it. The distances are in
    # units of the reach, and are negative if the face is on the wrong side.
    nearby = np.clip([next_edge - 1, next_edge], 0, edges.size - 1)
    distance = (edges[nearby] - centres) * [[-1], [1]] / reach[nearby]
    is_adjacent = (distance >= 0) & (distance <= 1)
    to_nearest_face = np.abs(distance).min(axis=0)
    if not is_adjacent.any() or np.median(to_nearest_face) < 0.05:
        return None  # the points are unrelated, or they coincide and so are not staggered
    if not is_adjacent.any(axis=0).all():
        raise mismatch(dim, staggered_dim)
    # -1 marks a missing face. If the coordinate decreases, the face behind is the one above.
    sides = np.where(is_adjacent, stored_index[nearby], -1)[:: -1 if direction(ds, dim) < 0 else 1]
    return Faces(*map(tuple, sides.tolist()))


def is_resampled(ds: xr.Dataset, dim: Hashable, staggered_dim: Hashable) -> bool:
    """Whether the coordinates show that entries were skipped or averaged.

    A model's faces lie about midway between its centres, and its indices are whole and consecutive.
    """
    if not all(d in ds.indexes and ds[d].dtype.kind in "fiu" for d in (dim, staggered_dim)):
        return False
    centres, edges = (np.sort(ds[d].values.astype(float)) for d in (dim, staggered_dim))
    if min(centres.size, edges.size) < 3:
        return False
    if ds[dim].dtype.kind in "iu" and not units.spelling(ds[dim].variable):
        return bool(np.diff(centres).min() > 1)
    inner = edges[(edges > centres[0]) & (edges < centres[-1]) & ~np.isin(edges, centres)]
    after = np.searchsorted(centres, inner)
    # How far each face lies from one centre to the next. It is about 0.5 on a model's own grid.
    fractions = (inner - centres[after - 1]) / (centres[after] - centres[after - 1])
    return inner.size > 1 and abs(np.median(fractions) - 0.5) > 0.15


def _comodo_shift(ds: xr.Dataset, dim: Hashable) -> float:
    """COMODO's c_grid_axis_shift of a dimension, ±0.5; or 0 if it has none."""
    return {"0.5": 0.5, "+0.5": 0.5, "-0.5": -0.5}.get(
        attribute(ds[dim].variable, "c_grid_axis_shift").strip("[]"), 0
    )


def _sgrid_padding(ds: xr.Dataset) -> dict[tuple[Hashable, Hashable], str]:
    """The padding of each (cell dimension, node dimension) of an SGRID topology.

    It is "low", "high", "both" or "none": the ends at which the cells extend beyond the nodes.
    """
    texts = (
        str(value)
        for variable in ds.variables.values()
        if attribute(variable, "cf_role") == "grid_topology"
        for key, value in variable.attrs.items()
        if str(key).endswith("_dimensions")
    )
    # Each entry reads like "xi_rho: xi_psi (padding: both)".
    entries = re.findall(r"(\w+)\s*:\s*(\w+)\s*\(\s*padding\s*:\s*(\w+)", " ".join(texts))
    return {(cell, node): padding for cell, node, padding in entries}


def direction(ds: xr.Dataset, dim: Hashable) -> float:
    """+1 if the coordinate of ``dim`` increases, -1 if it decreases, and 0 if that is unknown."""
    index = ds.variables.get(dim)
    if index is None or index.size < 2 or index.dtype.kind not in "fiu":
        return 0
    return float(np.sign(np.median(np.diff(index.values.astype(float)))))


def downward(ds: xr.Dataset, dim: Hashable) -> float:
    """+1 if the levels of ``dim`` run from the top down, -1 if upward, and 0 if that is unknown."""
    return -direction(ds, dim) if _is_height(ds, dim) else direction(ds, dim)


def from_the_top(ds: xr.Dataset, dim: Hashable) -> slice:
    """The slice that orders the levels of ``dim`` downward; as they are, if that is unknown."""
    return slice(None, None, int(downward(ds, dim)) or 1)


def _is_height(ds: xr.Dataset, dim: Hashable) -> bool:
    """Whether a vertical coordinate is negative below the sea surface."""
    index = ds.variables.get(dim)
    return index is not None and index.dtype.kind in "fiu" and bool(np.median(index.values) < 0)


def runs_against(ds: xr.Dataset, other: Hashable, dim: Hashable, *, is_vertical: bool) -> bool:
    """Whether the dimension ``other`` is stored in the reverse order of the tracers' ``dim``.

    Levels that are only numbered, or have no coordinate, are taken to run from the top down beside
    depths. Beside heights they are taken as they are stored, since those often run upward.
    """
    if not is_vertical:
        return direction(ds, other) * direction(ds, dim) < 0
    is_numbered = not direction(ds, other) or np.all(abs(np.diff(ds[other].values)) == 1)
    if is_numbered and not _is_height(ds, other):
        return not _is_height(ds, dim) and (direction(ds, other) or 1) * direction(ds, dim) < 0
    return downward(ds, other) * downward(ds, dim) < 0


def same_points(ds: xr.Dataset, dim: Hashable, staggered_dim: Hashable) -> bool:
    """Whether two dimensions have equal coordinates, so that neither is staggered.

    Coordinates without units, or with a COMODO shift, may be mere indices, and do not count.
    """
    tracer_coord = ds.variables.get(dim)
    staggered_coord = ds.variables.get(staggered_dim)
    if (
        tracer_coord is None
        or staggered_coord is None
        or "c_grid_axis_shift" in staggered_coord.attrs
    ):
        return False
    return bool(units.spelling(staggered_coord)) and np.array_equal(
        tracer_coord.values, staggered_coord.values
    )


def on_dims(
    ds: xr.Dataset, variable: xr.Variable, dims: Sequence[Hashable], zdim: Hashable
) -> xr.Variable | None:
    """A variable of a grid file on ``dims``, whatever it calls them; None if it does not fit.

    Its dimensions of length 1 are dropped. The others are matched by their lengths and axes, and
    are reversed if their coordinates run the other way.

    ``zdim`` is the vertical one of ``dims``.
    """
    # If the tracers have only one level, a dimension of length 1 may be that level, so it stays.
    singletons = [d for d, n in variable.sizes.items() if n == 1 and ds.sizes[d] != ds.sizes[zdim]]
    variable = variable.isel({d: 0 for d in singletons if d not in dims})
    renames: dict[Hashable, Hashable] = {}
    # Match from the last dimension, so that x pairs with x if the lengths and axes leave a tie.
    for file_dim in (dim for dim in reversed(variable.dims) if dim not in dims):
        matching = [d for d in reversed(dims) if d not in (*variable.dims, *renames.values())]
        matching = [d for d in matching if ds.sizes[d] == ds.sizes[file_dim]]
        matching = [d for d in matching if axis_of(ds, d) == axis_of(ds, file_dim)] or matching
        if not matching:
            return None
        renames[file_dim] = matching[0]
        if runs_against(ds, file_dim, renames[file_dim], is_vertical=renames[file_dim] == zdim):
            variable = variable.isel({file_dim: slice(None, None, -1)})
    return xr.Variable(
        [renames.get(dim, dim) for dim in variable.dims], variable.data, variable.attrs
    )


def named_on_dims(
    ds: xr.Dataset, patterns: Sequence[str], dims: Sequence[Hashable], zdim: Hashable
) -> Iterator[tuple[Hashable, xr.Variable]]:
    """The numeric variables that have these names and fit ``dims``, in the order of the names.

    ``patterns`` are regular expressions for the names. Each variable is yielded with its name,
    after `on_dims` has put it on ``dims``.
    """
    for pattern in patterns:
        for name, variable in ds.variables.items():
            if matches(pattern, name) and variable.dtype.kind in "fiu":
                values = on_dims(ds, variable, dims, zdim)
                if values is not None:
                    yield name, values
