"""Moving staggered velocities to the tracer points."""

from __future__ import annotations

import numpy as np

from .graph import Points, norm
from .jit import Floats, Ints
from .structured import Lattice

# Where a component's points lie along one axis: at the tracers; one face ahead of or behind the
# tracer of the same index; on all N + 1 faces; on the N - 1 inner ones; or as its positions show.
CENTRED, AHEAD, BEHIND, OUTER, INNER = "centred", "ahead", "behind", "outer", "inner"
BY_POSITION = "by position"


def to_centres(lattice: Lattice, values: Floats, places: tuple[str, ...]) -> Floats:
    """Average a component, whose last axis is vertical, over the faces or corners of each cell.

    A blank face is a coast, with no flow. A face that the array lacks is taken from across the
    wrap if there is one, and is otherwise extrapolated from the two nearest.
    """
    known = np.abs(values) < 50
    total, seen = np.where(known, values, 0.0), known
    for axis, place in enumerate(places):
        if place == CENTRED:
            continue
        first, second, share = _stencil(_previous(lattice, axis), place)
        share = share.reshape(-1, *[1] * (len(places) - axis))
        axis -= len(places) + 1
        total = total.take(first, axis) * (1 - share) + total.take(second, axis) * share
        seen = seen.take(first, axis) | seen.take(second, axis)
    return np.where(seen, total, np.nan)


def _previous(lattice: Lattice, axis: int) -> Ints:
    """For each index along an axis, that of the adjoining cell on the side of the lower indices."""
    size = lattice.shape[axis]
    previous = np.arange(size) - 1
    if len(lattice.shape) == 3 or size < 3:
        return previous
    cells = np.moveaxis(np.arange(lattice.original.size).reshape(lattice.shape), axis, 0)
    line = lattice.original[cells.reshape(size, -1)[:, cells[0].size // 2]]
    around = lattice.neighbour[:, line]
    around = np.where(around < 0, -1, lattice.original[around])
    previous[1:][~(around[:, 1:] == line[:-1]).any(axis=0)] = -1
    for last in range(size - 1, max(size - 4, 1), -1):  # past any repeated meridians
        if line[last] not in line[:2] and line[0] in around[:, last]:
            previous[0] = last
            break
    return previous


def _stencil(previous: Ints, place: str) -> tuple[Ints, Ints, Floats]:
    """For each cell, two faces and the weight of the second."""
    cell = np.arange(previous.size)
    following = np.full(cell.size, -1)
    following[previous[previous >= 0]] = cell[previous >= 0]
    behind: Ints
    if place == OUTER:
        behind, ahead = cell, cell + 1
    elif place == BEHIND:
        behind, ahead = cell, following
    else:
        behind, ahead = previous.copy(), cell.copy()
        if place == INNER:
            behind[behind == cell[-1]], ahead[-1] = -1, -1
    first = np.where(behind >= 0, behind, ahead)
    beyond = np.where(behind >= 0, behind[previous], ahead[following])
    beyond = np.where(np.where(behind >= 0, previous, following) >= 0, beyond, -1)
    both = (behind >= 0) & (ahead >= 0)
    second = np.where(both, ahead, np.where(beyond >= 0, beyond, first))
    return first, second, np.where(both, 0.5, -0.5)


def resolve(lattice: Lattice, places: tuple[str, ...], lon: Floats, lat: Floats) -> tuple[str, ...]:
    """Settle the places that depend on a component's own positions."""
    if BY_POSITION not in places:
        return places
    theirs = lattice.points.xyz.reshape(3, *lattice.shape)
    ours = Points(lon + 0 * lat, lat + 0 * lon, spherical=True).xyz
    common = (
        slice(None),
        *(slice(min(sizes)) for sizes in zip(lon.shape, lattice.shape, strict=True)),
    )
    theirs, ours = theirs[common], ours[common]

    def settled(axis: int) -> str:
        step = np.gradient(theirs, axis=axis + 1)
        offset = np.nanmedian(((ours - theirs) * step).sum(axis=0) / norm(step) ** 2)
        return AHEAD if offset > 0.2 else BEHIND if offset < -0.2 else CENTRED

    return tuple(
        settled(axis) if place == BY_POSITION else place for axis, place in enumerate(places)
    )


def to_east_north(lattice: Lattice, u: Floats, v: Floats) -> tuple[Floats, Floats]:
    """Turn components along the grid's axes, with the vertical last, to east and north.

    Models' grids are right-handed, so one that is not has been stored with its rows reversed.
    """
    if lattice.rectilinear or lattice.section:
        return u, v
    i, j = lattice.axes.reshape(2, 2, *lattice.shape, 1)
    if np.sum(i[0] * j[1] - i[1] * j[0]) < 0:
        i, j = (-i, j) if i[0].sum() < j[1].sum() else (i, -j)
    return u * i[0] + v * j[0], u * i[1] + v * j[1]
