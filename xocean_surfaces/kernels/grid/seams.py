"""Where the edges of a structured grid meet: the zonal wrap, the northern fold, and tiles.

Two rules find them all from the positions alone. Cells near a border that lie at the same place
are one cell (halos, a repeated meridian, the row of a T-pivot fold). Open cell faces that lie
against each other are joined (a wrap or an F-pivot fold without halos, the sides of tiles).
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
    """
    from scipy.spatial import KDTree

    _, rows, columns = cells.shape
    j, i = np.ogrid[:rows, :columns]
    across = np.minimum(j, rows - 1 - j)
    along = np.minimum(i, columns - 1 - i)
    near = np.broadcast_to((across < HALO) | (along < HALO), cells.shape) & (size[cells] > 0)
    band = cells[near]
    if band.size < 2:
        return band[:0], band[:0]
    from_border = np.minimum(across, HALO) + np.minimum(along, HALO)
    rank = np.append(np.broadcast_to(from_border, cells.shape)[near] * band.size, 0)
    rank[:-1] -= np.arange(band.size)
    positions = points.xyz[:, band].T
    distance, nearest = KDTree(positions).query(positions, k=6)
    same = distance < 0.05 * size[band, None]
    same[same.all(axis=1)] = False  # a pole, or land whose coordinates are fill values
    original = nearest[
        np.arange(band.size), np.where(same, rank[nearest], -band.size).argmax(axis=1)
    ]
    is_copy = same.any(axis=1) & (original != np.arange(band.size))
    return band[is_copy], band[original[is_copy]]


def facing(
    points: Points, neighbour: Ints, sizes: Floats, skip: Ints
) -> tuple[Ints, Ints, Ints, Ints]:
    """Open faces that meet, as (side, cell, other side, other cell), each pair both ways round.

    A face is open if it has no neighbour yet. ``sizes`` holds the cells' extents along the two
    axes. The faces of the cells in ``skip`` stay open.
    """
    from scipy.spatial import KDTree

    is_open = (neighbour < 0) & (neighbour[[EAST, WEST, NORTH, SOUTH]] >= 0)
    is_open[:, skip] = False
    side, cell = np.nonzero(is_open)
    inner = neighbour[side ^ 1, cell]
    step = points.chord(inner, cell)
    width = 1.5 * sizes[1 - side // 2, cell] - 0.5 * sizes[1 - side // 2, inner]
    width = np.where(np.isnan(width), norm(step), width)
    # A face at a pole has no width, and is left out.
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
        face *= norm(points.xyz[:, cell]) / norm(face)
    candidate = KDTree(face.T).query(face.T, k=min(12, cell.size))[1].T
    offset = face[:, candidate] - face[:, None]
    across = unit(normal[:, None] - normal[:, candidate])
    normal_offset = (offset * across).sum(axis=0)
    lateral_offset = norm(offset - normal_offset * across)
    # Two faces meet if they point at each other and their centres nearly coincide.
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
    matched &= matched[partner] & (partner[partner] == index)
    return side[matched], cell[matched], side[partner[matched]], cell[partner[matched]]
