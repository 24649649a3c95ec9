"""The width of a line's water at each depth, and from it the mean depth of a density surface.

A line is a set of cell faces, such as those along a latitude. A surface's mean depth is the depth
above which the line has the same cross-sectional area as the water that is lighter than that
surface.
"""

from __future__ import annotations

import numpy as np

from ..jit import Floats, Ints
from .face_cells import FaceSlab

# The depths in metres at which the widths are known. They reach below the deepest trench, and are
# closest together near the surface.
DEPTHS = np.linspace(0, np.sqrt(12_000), 1000) ** 2


def add_faces(faces: FaceSlab, width: Floats, rows: Ints, width_change: Floats) -> None:
    """Add some faces to ``width_change``, the change of each row's width at each of `DEPTHS`.

    A face widens its row at the top of its water, and narrows it at the bottom. Each such step is
    shared by the two depths around it, which keeps the area above any depth exact.

    Face i is ``width[i]`` metres wide, and is added to row ``rows[i]``. Only its open cells count,
    which have water on both sides.
    """
    height = faces.thickness.sum(axis=0, where=faces.is_open)
    cell_tops = np.where(faces.is_open, faces.depth - faces.above, np.inf)
    top = cell_tops.min(axis=0).clip(0)
    has_water = height > 0
    rows = rows[has_water]
    for depth, step in ((top, width), (top + height, -width)):
        depth = depth[has_water]
        step = step[has_water]
        # The index of the last of `DEPTHS` at or above each step, leaving room for one below it.
        upper = np.minimum(np.searchsorted(DEPTHS, depth, "right"), DEPTHS.size - 1) - 1
        lower_share = (depth - DEPTHS[upper]) / (DEPTHS[upper + 1] - DEPTHS[upper])
        np.add.at(width_change, (rows, upper), step * (1 - lower_share))
        np.add.at(width_change, (rows, upper + 1), step * lower_share)


def depth_of_areas(area: Floats, width_change: Floats) -> Floats:
    """The depths above which each line has these cross-sectional areas of water.

    The last axis of ``area`` runs over the areas, and that of ``width_change`` over `DEPTHS`.

    ``width_change`` is what `add_faces` has added up. A line without water gives NaN.
    """
    widths = np.cumsum(width_change, axis=-1)[..., :-1]
    depths = np.full(area.shape, np.nan)
    for line in np.ndindex(area.shape[:-1]):
        # Below the sea floor the steps cancel only to rounding, so a tiny width counts as none.
        wet = np.flatnonzero(widths[line] > 1e-9 * widths[line].max())
        if not wet.size:
            continue
        width = widths[line][wet[0] : wet[-1] + 1]
        ends = DEPTHS[wet[0] : wet[-1] + 2].copy()
        area_above = np.r_[0, np.cumsum(width * np.diff(ends))]
        # The sea floor lies within the last interval. Its width, relative to that of the interval
        # above, says how far down.
        width_above = width[-2] if width.size > 1 else width[-1]
        filled = min(width[-1] / width_above, 1)
        ends[-1] = ends[-2] + (ends[-1] - ends[-2]) * filled
        depths[line] = np.interp(area[line], area_above, ends)
    return depths
