"""Where the edges of a structured grid meet: the zonal wrap, the northern fold, and tiles.

Two rules find them all from the positions alone. Cells near a border that lie at the same place
are one cell (halos, a repeated meridian, the row of a T-pivot fold). Open cell faces that lie
against each other are joined (a wrap or an F-pivot fold without halos, the sides of tiles).

A halo is a border of cells that repeat cells from elsewhere in the array. The fold is the northern
edge of a tripolar grid, which is joined to its own mirror image. Cells are given by their flat
indices. Their sides are numbered so that ``side ^ 1`` is the opposite side, and ``side // 2`` is
the axis that crosses it: 0 for x and 1 for y.
"""

from __future__ import annotations

import numpy as np

from ..jit import Floats, Ints
from .graph import Points, norm, unit

WEST, EAST, SOUTH, NORTH = range(4)
HALO = 4  # cells from a border within which a copy and its original lie


def copies(points: Points, cells: Ints, size: Floats) -> tuple[Ints, Ints]:
    """The duplicate cells near the borders, and the original of each.

    Of the cells that lie at one place, the original is the one furthest inside the array.

    ``points`` has the cells' positions and ``size`` their extents in metres. ``cells`` has their
    flat indices, shaped (tile, row, column).
    """
    from scipy.spatial import KDTree

    _, rows, columns = cells.shape
    j, i = np.ogrid[:rows, :columns]
    across = np.minimum(j, rows - 1 - j)
    along = np.minimum(i, columns - 1 - i)
    near = np.broadcast_to((across < HALO) | (along < HALO), cells.shape) & (size[cells] > 0)
    border_cells = cells[near]
    if border_cells.size < 2:
        return border_cells[:0], border_cells[:0]
    from_border = np.minimum(across, HALO) + np.minimum(along, HALO)
    # The rank is highest furthest inside, and in a tie for the first cell. Its extra last entry is
    # for the index that KDTree returns when it runs out of points.
    rank = np.append(np.broadcast_to(from_border, cells.shape)[near] * border_cells.size, 0)
    rank[:-1] -= np.arange(border_cells.size)
    positions = points.xyz[:, border_cells].T
    # Cells within 5% of a cell's size are at one place. No seam puts as many as six there.
    distance, nearest = KDTree(positions).query(positions, k=6)
    same = distance < 0.05 * size[border_cells, None]
    same[same.all(axis=1)] = False  # a pole, or land whose coordinates are fill values
    highest_ranked = np.where(same, rank[nearest], -border_cells.size).argmax(axis=1)
    original = nearest[np.arange(border_cells.size), highest_ranked]
    is_copy = same.any(axis=1) & (original != np.arange(border_cells.size))
    return border_cells[is_copy], border_cells[original[is_copy]]


def facing(
    points: Points, neighbour: Ints, sizes: Floats, skip: Ints
) -> tuple[Ints, Ints, Ints, Ints]:
    """Open faces that meet, as (side, cell, other side, other cell), each pair both ways round.

    ``neighbour[side, cell]`` is -1 where a cell has no neighbour yet. Such a face is open if the
    cell has a neighbour on its opposite side, from which the face's position can be extrapolated.
    ``sizes`` holds the cells' extents, shaped (axis, cell). The faces of the cells in ``skip`` are
    never joined.
    """
    from scipy.spatial import KDTree

    is_open = (neighbour < 0) & (neighbour[[EAST, WEST, NORTH, SOUTH]] >= 0)
    is_open[:, skip] = False
    side, cell = np.nonzero(is_open)
    inner = neighbour[side ^ 1, cell]
    step = points.chord(inner, cell)
    # The face's width is extrapolated from the widths of the cell and of its inner neighbour.
    width = 1.5 * sizes[1 - side // 2, cell] - 0.5 * sizes[1 - side // 2, inner]
    width = np.where(np.isnan(width), norm(step), width)
    # A face under a fifth as wide as its cell is taken to be at a pole, and is left out.
    has_width = (width > 0.2 * np.nan_to_num(sizes[1 - side // 2, cell])) & (norm(step) > 0)
    side = side[has_width]
    cell = cell[has_width]
    step = step[:, has_width]
    width = width[has_width]
    if cell.size < 2:
        return side[:0], cell[:0], side[:0], cell[:0]

    face = points.xyz[:, cell] + step / 2
    normal = unit(step)
    length = norm(step)
    if points.spherical:
        # Bring the face's centre back onto the sphere.
        face *= norm(points.xyz[:, cell]) / norm(face)
    # Each face is compared with the 12 nearest. ``candidate`` is shaped (candidate, face).
    candidate = KDTree(face.T).query(face.T, k=min(12, cell.size))[1].T
    offset = face[:, candidate] - face[:, None]
    across = unit(normal[:, None] - normal[:, candidate])
    normal_offset = (offset * across).sum(axis=0)
    lateral_offset = norm(offset - normal_offset * across)
    # Two faces meet if they point at each other and their centres nearly coincide. The limits are
    # loose, since grid lines bend at seams: the normals are over 107° apart, the sideways offset is
    # under 0.4 of a width, and the gap or overlap is under 0.6 or 0.9 of the mean cell length.
    fits = (
        ((normal[:, None] * normal[:, candidate]).sum(axis=0) < -0.3)
        & (lateral_offset < 0.4 * np.minimum(width, width[candidate]))
        & (normal_offset < 0.3 * (length + length[candidate]))
        & (normal_offset > -0.45 * (length + length[candidate]))
        & (cell[candidate] != cell)
    )
    index = np.arange(cell.size)
    partner = candidate[np.where(fits, norm(offset), np.inf).argmin(axis=0), index]
    matched = fits.any(axis=0)
    # The choice must be mutual.
    matched &= matched[partner] & (partner[partner] == index)
    return side[matched], cell[matched], side[partner[matched]], cell[partner[matched]]
