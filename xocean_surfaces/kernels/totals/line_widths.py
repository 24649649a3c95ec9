"""The width of a line's water at each depth, and from it the mean depth of a density surface."""

from __future__ import annotations

import numpy as np

from ..jit import Floats, Ints
from .face_cells import FaceSlab

DEPTHS = np.linspace(0, np.sqrt(12_000), 1000) ** 2  # m; at which the widths are known


def add_faces(faces: FaceSlab, width: Floats, rows: Ints, width_change: Floats) -> None:
    """Add some faces to ``width_change``, the change of each row's width at each of `DEPTHS`.

    A face widens its row at the top of its water, and narrows it at the bottom. Each such step is
    shared by the two depths around it, which keeps the area above any depth exact.
    """
    height = faces.thickness.sum(axis=0, where=faces.is_open)
    top = np.where(faces.is_open, faces.depth - faces.above, np.inf).min(axis=0).clip(0)
    has_water = height > 0
    rows = rows[has_water]
    for depth, step in ((top, width), (top + height, -width)):
        depth = depth[has_water]
        step = step[has_water]
        upper = np.minimum(np.searchsorted(DEPTHS, depth, "right"), DEPTHS.size - 1) - 1
        lower_share = (depth - DEPTHS[upper]) / (DEPTHS[upper + 1] - DEPTHS[upper])
        np.add.at(width_change, (rows, upper), step * (1 - lower_share))
        np.add.at(width_change, (rows, upper + 1), step * lower_share)


def depth_of_areas(area: Floats, width_change: Floats) -> Floats:
    """The depths above which each line has these cross-sectional areas of water.

    The last axis of ``area`` runs over the areas, and that of ``width_change`` over `DEPTHS`.
    """
    widths = np.cumsum(width_change, axis=-1)[..., :-1]
    depths = np.full(area.shape, np.nan)
    for line in np.ndindex(area.shape[:-1]):
        wet = np.flatnonzero(widths[line] > 1e-9 * widths[line].max())
        if not wet.size:
            continue
        width = widths[line][wet[0] : wet[-1] + 1]
        ends = DEPTHS[wet[0] : wet[-1] + 2].copy()
        area_above = np.r_[0, np.cumsum(width * np.diff(ends))]
        # The sea floor lies within the last interval. Its width, relative to that of the interval
        # above, says how far down.
        filled = min(width[-1] / width[-2:][0], 1)
        ends[-1] = ends[-2] + (ends[-1] - ends[-2]) * filled
        depths[line] = np.interp(area[line], area_above, ends)
    return depths
