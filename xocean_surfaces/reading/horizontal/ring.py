"""The ring of points with which ROMS surrounds its grid.

In the model's own files those points hold only boundary values, and u and v lie only between the
points, so that each has one fewer along its axis. A subset may be cut to the same shape. Its ring
is then real water, but has no outer faces. ``dims`` are the grid's dimensions, as (y, x).
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import xarray as xr

from ..metadata.evidence import attribute, matches
from ..roles import Roles


def widths(roles: Roles, dims: Sequence[Hashable]) -> tuple[int, ...]:
    """For each of ``dims``, 1 if its first and last points belong to a ring, and otherwise 0.

    If u and v were dropped, a file that the model itself wrote has its ring along each dimension
    that has not been cut.
    """
    ds = roles.ds
    producer = roles.producer
    if not (producer and producer.ring_dims and _is_own_grid(roles, dims)):
        return (0,) * len(dims)
    is_from_model = bool(attribute(ds, *producer.own_attributes.split()))
    # Dimensions that have been renamed are known by their order.
    face_dims = dict(zip(dims, producer.ring_dims.values(), strict=True))

    def has_ring(dim: Hashable) -> bool:
        face_dim = producer.ring_dims.get(str(dim), face_dims[dim])
        if face_dim in ds.sizes:
            return ds.sizes[face_dim] == ds.sizes[dim] - 1
        return is_from_model and not was_cut(ds, dims, dim)

    return tuple(int(ds.sizes[dim] > 2 and has_ring(dim)) for dim in dims)


def _is_own_grid(roles: Roles, dims: Sequence[Hashable]) -> bool:
    """Whether the dimensions, the faces or the positions are the model's, unlike regridded ones."""
    assert roles.producer
    ds = roles.ds
    ring_dims = roles.producer.ring_dims
    if len(dims) != len(ring_dims):
        return False
    face_counts = [ds.sizes.get(face_dim) for face_dim in ring_dims.values()]
    own_positions = "|".join(roles.producer.names[role] for role in ("lon", "x"))
    return (
        set(dims) == set(ring_dims)
        or face_counts == [ds.sizes[dim] - 1 for dim in dims]
        or any(
            matches(own_positions, name) and set(dims) <= set(ds[name].dims)
            for name in ds.variables
        )
    )


def was_cut(ds: xr.Dataset, dims: Sequence[Hashable], dim: Hashable) -> bool:
    """Whether one of the dimensions is known to be shorter than the model wrote it.

    NCO records a cut in the history, as in "ncks -d xi_rho,40,70". xarray keeps the shape that each
    variable has in its file, and the horizontal dimensions come last in that shape.
    """
    axis = dims.index(dim) - len(dims)
    shapes = (
        variable.encoding.get("original_shape", variable.shape)
        for variable in ds.variables.values()
        if variable.dims[-len(dims) :] == tuple(dims)
    )
    is_shorter = any(shape[axis] > ds.sizes[dim] for shape in shapes if len(shape) > 1)
    return is_shorter or f"{dim}," in attribute(ds, "history")
