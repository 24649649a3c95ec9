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
    """Pairs (copy, original) of cells at one place; the original is the one further inside."""
    from scipy.spatial import KDTree

    _, rows, columns = cells.shape
    j, i = np.ogrid[:rows, :columns]
    across, along = np.minimum(j, rows - 1 - j), np.minimum(i, columns - 1 - i)
    near = np.broadcast_to((across < HALO) | (along < HALO), cells.shape) & (size[cells] > 0)
    band = cells[near]
    if band.size < 2:
        return band[:0], band[:0]
    inside = np.minimum(across, HALO) + np.minimum(along, HALO)
    rank = np.append(np.broadcast_to(inside, cells.shape)[near] * band.size, 0)
    rank[:-1] -= np.arange(band.size)
    where = points.xyz[:, band].T
    distance, other = KDTree(where).query(where, k=6)
    same = distance < 0.05 * size[band, None]
    same[same.all(axis=1)] = False  # a pole, or land whose coordinates are fill values
    best = other[np.arange(band.size), np.where(same, rank[other], -band.size).argmax(axis=1)]
    found = same.any(axis=1) & (best != np.arange(band.size))
    return band[found], band[best[found]]


def facing(
    points: Points, neighbour: Ints, sizes: Floats, skip: Ints
) -> tuple[Ints, Ints, Ints, Ints]:
    """Open faces that meet, as (side, cell, other side, other cell), each pair both ways round.

    ``sizes`` holds the cells' extents along the two axes. The faces of ``skip`` stay open.
    """
    from scipy.spatial import KDTree

    is_open = (neighbour < 0) & (neighbour[[EAST, WEST, NORTH, SOUTH]] >= 0)
    is_open[:, skip] = False
    side, cell = np.nonzero(is_open)
    inner = neighbour[side ^ 1, cell]
    step = points.chord(inner, cell)
    width = 1.5 * sizes[1 - side // 2, cell] - 0.5 * sizes[1 - side // 2, inner]
    width = np.where(np.isnan(width), norm(step), width)
    real = (width > 0.2 * np.nan_to_num(sizes[1 - side // 2, cell])) & (norm(step) > 0)  # no pole
    side, cell, step, width = side[real], cell[real], step[:, real], width[real]
    if cell.size < 2:
        return side[:0], cell[:0], side[:0], cell[:0]

    face, normal, length = points.xyz[:, cell] + step / 2, unit(step), norm(step)
    if points.spherical:
        face *= norm(points.xyz[:, cell]) / norm(face)
    other = KDTree(face.T).query(face.T, k=min(12, cell.size))[1].T
    offset, across = face[:, other] - face[:, None], unit(normal[:, None] - normal[:, other])
    normal_offset = (offset * across).sum(axis=0)
    lateral_offset = norm(offset - normal_offset * across)
    fits = (
        ((normal[:, None] * normal[:, other]).sum(axis=0) < -0.3)
        & (lateral_offset < 0.4 * np.minimum(width, width[other]))
        & (normal_offset < 0.3 * (length + length[other]))
        & (normal_offset > -0.45 * (length + length[other]))
        & (cell[other] != cell)
    )
    index = np.arange(cell.size)
    partner = other[np.where(fits, norm(offset), np.inf).argmin(axis=0), index]
    matched = fits.any(axis=0)
    matched &= matched[partner] & (partner[partner] == index)
    return side[matched], cell[matched], side[partner[matched]], cell[partner[matched]]
