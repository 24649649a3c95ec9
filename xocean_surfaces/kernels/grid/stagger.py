"""Where a staggered component lies along each axis of the grid, and which way the axes point.

A component is u or v, and its place is one of the constants below, or a `Faces`. Along an axis,
"behind" is toward the lower indices and "ahead" toward the higher. An index of -1 means none. The
lattice records the four neighbours of each cell, and the original of each cell that is a duplicate.
The wrap is the seam of a zonally periodic grid.
"""

from __future__ import annotations

from types import EllipsisType
from typing import NamedTuple, cast

import numpy as np

from ..jit import Floats, Ints
from .graph import Points, norm
from .structured import Lattice

# Where a component's points lie along one axis: at the tracers; one face ahead of or behind the
# tracer of the same index; on all N + 1 faces; or on the N - 1 inner ones.
CENTRED = "centred"
AHEAD = "ahead"
BEHIND = "behind"
OUTER = "outer"
INNER = "inner"
# On a mesh: normal to its edges, or on the triangles between its columns.
EDGES = "edges"
TRIANGLES = "triangles"
# Provisional places, which `resolve` turns into one of the above by using the positions.
NORTHEAST = "northeast"
SOUTHWEST = "southwest"
BY_POSITION = "by position"


class Faces(NamedTuple):
    """For each cell along an axis, the index of the face on either side; -1 where there is none."""

    behind: tuple[int, ...]
    ahead: tuple[int, ...]

    def __str__(self) -> str:
        return "on the faces"


Place = str | Faces


def faces_of(place: Place, size: int) -> tuple[Ints, Ints]:
    """The index of the face behind and of the face ahead of each of ``size`` cells on an axis.

    It is -1 where the component's array does not hold that face.
    """
    if isinstance(place, Faces):
        return np.array(place.behind), np.array(place.ahead)
    lacks_first_face = place in (AHEAD, INNER, NORTHEAST)
    behind = np.arange(size) - lacks_first_face
    face_count = size + (place == OUTER) - (place == INNER)
    return behind, np.where(behind + 1 < face_count, behind + 1, -1)


def around(lattice: Lattice, axis: int, place: Place) -> tuple[Ints, Floats]:
    """For each index along an axis, the points whose weighted sum is the value at the centre.

    Both arrays are shaped (index, point). A face that the array lacks is taken from across the
    wrap if there is one, and is otherwise extrapolated from the two nearest.
    """
    size = lattice.shape[axis]
    if place == CENTRED:
        return np.arange(size)[:, None], np.ones((size, 1))
    first, second, share = _stencil(_previous(lattice, axis), place)
    return np.stack([first, second], axis=1), np.stack([1 - share, share], axis=1)


def cells_beside(lattice: Lattice, axis: int, place: Place, count: int) -> Ints:
    """For each of ``count`` staggered points along an axis, the cells on its two sides; or -1.

    The result is shaped (point, 2), with the cell behind the point first.
    """
    points, weights = around(lattice, axis, place)
    beside = np.full((count, 2), -1)
    cell, side = np.nonzero(weights > 0)
    # A cell that is extrapolated has only one face, with a weight of 1.5. That face may be on
    # either side of it, so the cell takes whichever side of the face is still free.
    has_one_face = weights[cell, 0] > 1
    beside[points[cell, side][~has_one_face], 1 - side[~has_one_face]] = cell[~has_one_face]
    only_face = points[cell[has_one_face], 0]
    beside[only_face, (beside[only_face, 0] >= 0).astype(int)] = cell[has_one_face]
    return beside


def _previous(lattice: Lattice, axis: int) -> Ints:
    """For each index along an axis, that of the adjoining cell on the side of the lower indices.

    It is -1 where no cell adjoins. Across a wrap, the cell before the first is at the far end.
    """
    size = lattice.shape[axis]
    # Neither a tile nor an axis of under three cells wraps onto itself.
    if len(lattice.shape) == 3 or size < 3:
        return np.arange(size) - 1
    lines = np.moveaxis(lattice.original.reshape(lattice.shape), axis, -1).reshape(-1, size)
    # Sample up to 32 evenly spaced grid lines, since land may have no positions.
    sample = lines[len(lines) // 64 :: 1 + len(lines) // 32]
    return np.max([_previous_in(lattice, line) for line in sample], axis=0)


def _previous_in(lattice: Lattice, line: Ints) -> Ints:
    """As `_previous`, along one grid line. It is -1 where no cell adjoins.

    ``line`` has the flat indices of the line's cells, with duplicates replaced by their originals.
    """
    size = line.size
    previous = np.arange(line.size) - 1
    neighbours = lattice.neighbour[:, line]
    neighbours = np.where(neighbours < 0, -1, lattice.original[neighbours])
    adjoins_previous = (neighbours[:, 1:] == line[:-1]).any(axis=0)
    previous[1:][~adjoins_previous] = -1
    # The line wraps if its first cell adjoins one of its last three. Up to two of those may be
    # repeats of the first two meridians, and are passed over.
    for last in range(size - 1, max(size - 4, 1), -1):
        if line[last] not in line[:2] and line[0] in neighbours[:, last]:
            previous[0] = last
            break
    return previous


def _stencil(previous: Ints, place: Place) -> tuple[Ints, Ints, Floats]:
    """For each cell, the two faces that give the value at its centre, and the second's weight.

    ``previous`` has the index of the cell behind each cell, from `_previous`. The first face's
    weight is 1 less the second's.
    """
    cell = np.arange(previous.size)
    following = np.full(cell.size, -1)
    following[previous[previous >= 0]] = cell[previous >= 0]

    def face_of(neighbour: Ints, face: Ints) -> Ints:
        """The ``face`` of each cell's neighbour; -1 where it has no neighbour."""
        return np.where(neighbour >= 0, face[neighbour], -1)

    behind, ahead = faces_of(place, cell.size)
    if place in (AHEAD, INNER):  # the other face is the adjoining cell's, if any cell adjoins
        behind[:] = -1
    elif place == BEHIND:
        ahead[:] = -1
    behind = np.where(behind >= 0, behind, face_of(previous, ahead))
    ahead = np.where(ahead >= 0, ahead, face_of(following, behind))

    # A cell with only one face is extrapolated: 1.5 × that face - 0.5 × the next face inward.
    both = (behind >= 0) & (ahead >= 0)
    first = np.where(behind >= 0, behind, ahead)
    inward = np.where(behind >= 0, face_of(previous, behind), face_of(following, ahead))
    second = np.where(both, ahead, np.where(inward >= 0, inward, first))
    return first, second, np.where(both, 0.5, -0.5)


def resolve(
    lattice: Lattice, places: tuple[Place, ...], lon: Floats | None, lat: Floats | None
) -> tuple[Place, ...]:
    """Replace provisional places, using the grid's positions or the component's own.

    ``places`` has one component's place along each axis. ``lon`` and ``lat`` are that component's
    positions. They are needed only for BY_POSITION, and may otherwise be None.
    """

    def resolved(axis: int, place: Place) -> Place:
        """The place along one axis. North-east is ahead, unless the axis is stored reversed."""
        if place in (NORTHEAST, SOUTHWEST):
            return AHEAD if (place == NORTHEAST) != reversed_axes(lattice)[axis] else BEHIND
        if place == BY_POSITION:
            return _by_position(lattice, axis, cast(Floats, lon), cast(Floats, lat))
        return place

    return tuple(resolved(axis, place) for axis, place in enumerate(places))


def _by_position(lattice: Lattice, axis: int, lon: Floats, lat: Floats) -> str:
    """AHEAD, BEHIND or CENTRED, from a component's median offset from the tracers along an axis."""
    tracer_xyz = lattice.points.xyz.reshape(3, *lattice.shape)
    # Adding zeros broadcasts the longitudes and latitudes against each other.
    velocity_xyz = Points(lon + 0 * lat, lat + 0 * lon, spherical=True).xyz
    # The component may have one point more or fewer than the tracers along an axis.
    overlap = [slice(min(sizes)) for sizes in zip(lon.shape, lattice.shape, strict=True)]
    common: tuple[EllipsisType | slice, ...] = (..., *overlap)
    tracer_xyz = tracer_xyz[common]
    velocity_xyz = velocity_xyz[common]
    step = np.gradient(tracer_xyz, axis=axis + 1)
    # The offset is in cells: about ±0.5 on a face, and 0 at the centre.
    offset = np.nanmedian(((velocity_xyz - tracer_xyz) * step).sum(axis=0) / norm(step) ** 2)
    return AHEAD if offset > 0.2 else BEHIND if offset < -0.2 else CENTRED


def reversed_axes(lattice: Lattice) -> tuple[bool, ...]:
    """Which axes are stored against the model's own direction.

    Models' grids are right-handed, so one that is not has had its rows or its columns reversed.
    """
    if len(lattice.shape) == 1:
        return (False,)
    if lattice.rectilinear:  # its cells are sorted from south to north and west to east
        lines = lattice.cells[0][:, 0], lattice.cells[0][0]
        return tuple(bool(np.median(np.diff(cells)) < 0) for cells in lines)
    i, j = lattice.axes  # the (east, north) directions in which the column and row indices grow
    mirrored = bool(np.nansum(i[0] * j[1] - i[1] * j[0]) < 0)
    # The reversed axis is x if it points east less than y points north.
    along_x = bool(np.nansum(i[0]) < np.nansum(j[1]))
    # The three entries are for tiles, rows and columns.
    return (False, mirrored and not along_x, mirrored and along_x)[-len(lattice.shape) :]


def model_axes(lattice: Lattice, along: str | None = None) -> Floats:
    """The (east, north) directions of the model's own x and y, shaped (axis, component, cell).

    A section runs ``along`` "X", taken to point more east than west, or "Y", taken to point more
    north than south.

    ``along`` is None for a grid that is not a section.
    """
    i, j = lattice.axes  # the directions in which the column and row indices grow
    if along:
        # On a section only i is known. The other axis is at right angles, with y to the left of x.
        i = i if along == "X" else np.stack([i[1], -i[0]])
        i = -i if i[0].sum() < 0 else i
        return np.stack([i, [-i[1], i[0]]])
    *_, rows, columns = reversed_axes(lattice)
    return np.stack([-i if columns else i, -j if rows else j])
