"""Match a staggered variable's dimensions to the tracers', and find how they interleave."""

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
    index = ds.variables.get(dim, xr.Variable((), 0))
    for axis, role in (("X", "lon"), ("Y", "lat")):
        if cf.axis(index) == axis or units.spelt(index, units.DEGREES[role]):
            return axis
    return next((a for a, names in conventions.AXIS_DIMS.items() if matches(names, dim)), None)


def counterparts(
    ds: xr.Dataset, variable_dims: tuple[Hashable, ...], tracer_dims: tuple[Hashable, ...]
) -> dict[Hashable, Hashable] | None:
    """Map each of ``tracer_dims`` to the one of ``variable_dims`` along the same axis.

    Returns None if one of ``variable_dims`` has no counterpart.
    """
    pairs = {dim: dim for dim in variable_dims if dim in tracer_dims}
    for dim in (dim for dim in variable_dims if dim not in tracer_dims):
        free, axis = [d for d in tracer_dims if d not in pairs], axis_of(ds, dim)
        near = [d for d in free if abs(ds.sizes[d] - ds.sizes[dim]) <= 1]
        options = (
            [d for d in free if (d, dim) in _sgrid_padding(ds)]
            or [d for d in (free if axis else near) if axis_of(ds, d) == axis]
            or near
        )
        if not options:
            return None
        pairs[options[0]] = dim
    return pairs


def place(
    ds: xr.Dataset, dim: Hashable, staggered_dim: Hashable, side: str | None
) -> tuple[Place | None, str]:
    """Where the points of ``staggered_dim`` lie along the tracers' ``dim``, and the evidence.

    The place is None if neither the dataset nor ``side`` gives it.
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
    return MisfitError(
        f"The points of {staggered_dim!r} do not fit the tracers' points along {dim!r}. Select "
        "the same region of both, or drop the variables that are on the former."
    )


def beside(
    ds: xr.Dataset, dim: Hashable, staggered_dim: Hashable, indices: np.ndarray
) -> np.ndarray:
    """The entries of a staggered dimension that may lie next to these of the tracers'."""
    if staggered_dim == dim:
        return indices
    near = np.r_[indices - 1, indices, indices + 1]
    if faces := _faces_from_coordinates(ds, dim, staggered_dim):
        near = np.r_[near, np.array(faces)[:, indices].ravel()]
    return np.unique(near[(near >= 0) & (near < ds.sizes[staggered_dim])])


def _faces_from_coordinates(ds: xr.Dataset, dim: Hashable, staggered_dim: Hashable) -> Faces | None:
    """The faces on either side of each tracer point, if the two coordinates interleave.

    This holds however either has been sorted, rolled, cut or moved by 360°.
    """
    tracer_coord, staggered_coord = ds.variables.get(dim), ds.variables.get(staggered_dim)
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
    centres, edges = tracer_coord.values.astype(float), staggered_coord.values.astype(float)
    if np.isin(centres, edges).all():  # the coordinates are only indices
        edges = edges + _comodo_shift(ds, staggered_dim)
    edges, stored = np.unique(edges, return_index=True)
    if edges.size < 2:
        return None
    width = np.pad(np.diff(edges), 1, mode="edge")
    reach = 1.25 * np.minimum(width[:-1], width[1:])
    if all(is_longitude):
        low, high = edges[0] - reach[0], edges[-1] + reach[-1]
        centres = np.where((centres < low) | (centres > high), (centres - low) % 360 + low, centres)
    above = np.searchsorted(edges, centres)
    nearby = np.clip([above - 1, above], 0, edges.size - 1)
    distance = (edges[nearby] - centres) * [[-1], [1]] / reach[nearby]
    found = (distance >= 0) & (distance <= 1)
    if not found.any() or np.median(np.abs(distance).min(axis=0)) < 0.05:
        return None
    if not found.any(axis=0).all():
        raise mismatch(dim, staggered_dim)
    sides = np.where(found, stored[nearby], -1)[:: -1 if direction(ds, dim) < 0 else 1]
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
    shares = (inner - centres[after - 1]) / (centres[after] - centres[after - 1])
    return inner.size > 1 and abs(np.median(shares) - 0.5) > 0.15


def _comodo_shift(ds: xr.Dataset, dim: Hashable) -> float:
    return {"0.5": 0.5, "+0.5": 0.5, "-0.5": -0.5}.get(
        attribute(ds[dim].variable, "c_grid_axis_shift").strip("[]"), 0
    )


def _sgrid_padding(ds: xr.Dataset) -> dict[tuple[Hashable, Hashable], str]:
    """The padding of each (cell dimension, node dimension) of an SGRID topology."""
    texts = (
        str(value)
        for variable in ds.variables.values()
        if attribute(variable, "cf_role") == "grid_topology"
        for key, value in variable.attrs.items()
        if str(key).endswith("_dimensions")
    )
    entries = re.findall(r"(\w+)\s*:\s*(\w+)\s*\(\s*padding\s*:\s*(\w+)", " ".join(texts))
    return {(cell, node): padding for cell, node, padding in entries}


def direction(ds: xr.Dataset, dim: Hashable) -> float:
    """+1 if the coordinate of ``dim`` increases, -1 if it decreases, and 0 if that is unknown."""
    index = ds.variables.get(dim)
    if index is None or index.size < 2 or index.dtype.kind not in "fiu":
        return 0
    return float(np.sign(np.median(np.diff(index.values.astype(float)))))


def same_points(ds: xr.Dataset, dim: Hashable, staggered_dim: Hashable) -> bool:
    """Whether two dimensions have equal coordinates, so that neither is staggered."""
    tracer_coord, staggered_coord = ds.variables.get(dim), ds.variables.get(staggered_dim)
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
    """
    spare = [d for d, n in variable.sizes.items() if n == 1 and ds.sizes[d] != ds.sizes[zdim]]
    variable = variable.isel({d: 0 for d in spare if d not in dims})
    names: dict[Hashable, Hashable] = {}
    for own in (dim for dim in reversed(variable.dims) if dim not in dims):
        free = [d for d in reversed(dims) if d not in (*variable.dims, *names.values())]
        free = [d for d in free if ds.sizes[d] == ds.sizes[own]]
        free = [d for d in free if axis_of(ds, d) == axis_of(ds, own)] or free
        if not free:
            return None
        names[own] = free[0]
        forward = direction(ds, own) or (1 if names[own] == zdim and _is_depth(ds, zdim) else 0)
        if forward * direction(ds, names[own]) < 0:
            variable = variable.isel({own: slice(None, None, -1)})
    return xr.Variable(
        [names.get(dim, dim) for dim in variable.dims], variable.data, variable.attrs
    )


def _is_depth(ds: xr.Dataset, dim: Hashable) -> bool:
    """Whether a coordinate grows downward, as the levels of a grid file without one do."""
    return dim in ds.variables and ds[dim].dtype.kind in "fiu" and bool(ds[dim].values.max() > 0)


def named_on_dims(
    ds: xr.Dataset, patterns: Sequence[str], dims: Sequence[Hashable], zdim: Hashable
) -> Iterator[tuple[Hashable, xr.Variable]]:
    """The numeric variables that have these names and fit ``dims``, in the order of the names."""
    for pattern in patterns:
        for name, variable in ds.variables.items():
            if matches(pattern, name) and variable.dtype.kind in "fiu":
                values = on_dims(ds, variable, dims, zdim)
                if values is not None:
                    yield name, values
