"""Volumes summed over the grid: of layers, and of the classes of one variable or two.

The items are those of `items.columns`. ``regions`` has a 1 for each region that a column is in.
"""

from __future__ import annotations

import numpy as np

from ..column.cells import CellReader, Placing, span
from ..column.halves import Halves, class_of, ends_of, is_within, padded, read_halves
from ..column.slabs import Reader
from ..jit import Floats, Ints, inlined, kernel
from .patches import TRACERS, Items


def integral(items: Items, *, values: Floats, regions: Floats) -> dict[str, Floats]:
    """The area integral of each entry of ``values`` over each region. NaN counts as nothing."""
    total, column = np.zeros((regions.shape[1], values.shape[1])), items.reads[TRACERS][:, 0]
    areas = regions[column] * items.facts["area"][:, None]
    _integral(column.astype(np.int64), areas, _read_only(values), total)
    return {"total": total}


def _read_only(values: Floats) -> Floats:
    """So that one compiled variant serves every input."""
    view = np.ascontiguousarray(values, float).view()
    view.flags.writeable = False
    return view


@kernel
def _integral(column: Ints, areas: Floats, values: Floats, total: Floats) -> None:
    for item in range(column.size):
        for region in range(len(total)):
            area, own, out = areas[item, region], values[column[item]], total[region]
            for j in range(own.size if area > 0 else 0):
                out[j] += own[j] * area if own[j] == own[j] else 0.0


def census(
    items: Items,
    *,
    first: Floats,
    second: Floats,
    regions: Floats,
    edges: tuple[tuple[float, ...], tuple[float, ...]],
    varies: tuple[int, int],
    placing: Placing,
    **cells: Floats,
) -> dict[str, Floats]:
    """The volume in each class of ``first`` and of ``second``, and the volume that is in none.

    Of that, "unlabelled" lacks one of the two. "floored" is the volume of the columns that have a
    stated floor, and "to_floor" what that floor gives them.
    """
    shape, bounds = first.shape[:1], [padded(np.array(one)) for one in edges]
    total = np.zeros((regions.shape[1], bounds[0].size - 1, bounds[1].size - 1))
    unlabelled, floored, to_floor = np.zeros((3, regions.shape[1]))
    reader, variables = CellReader(placing, shape, **cells), (Reader(first), Reader(second))
    columns = items.reads[TRACERS][:, 0]
    wanted = np.flatnonzero(regions[columns].any(axis=1))
    for places, batch in reader.batches(columns[wanted]):
        areas = regions[batch.columns] * items.facts["area"][wanted[places], None]
        x, y = (read_halves(batch, *pair) for pair in zip(variables, varies, strict=True))
        _census(*batch.cells[1:], x, y, *bounds, areas, total, unlabelled)
        if np.isfinite(floor := reader.floor[batch.columns]).any():
            top, bottom = span(batch.cells)
            floored += np.nan_to_num(bottom - top + 0 * floor) @ areas
            to_floor += np.nan_to_num(floor - top) @ areas
    volume = total[:, 1:-1, 1:-1].copy()
    total[:, 1:-1, 1:-1] = 0
    sums = {"unlabelled": unlabelled, "floored": floored, "to_floor": to_floor}
    return sums | {"volume": volume, "volume_excluded": total.sum(axis=(1, 2)) + unlabelled}


@kernel
def _census(
    above: Floats,
    below: Floats,
    size: Ints,
    x: Halves,
    y: Halves,
    x_edges: Floats,
    y_edges: Floats,
    areas: Floats,
    total: Floats,
    unlabelled: Floats,
) -> None:
    """A half cell is a straight line in the plane of the two variables, and is cut at each edge."""
    j = m = 0
    west, east, south, north = x_edges[0], x_edges[1], y_edges[0], y_edges[1]
    for i in range(size.size):
        for region in range(len(total)):
            area, out, in_class = areas[i, region], total[region], 0.0
            for k in range(size[i] if area > 0 else 0):
                for half in range(2):
                    volume = area * (below[k, i] if half else above[k, i])
                    x0, x1 = ends_of(x, k, i, half)
                    y0, y1 = ends_of(y, k, i, half)
                    if is_within(west, east, x0, x1) & is_within(south, north, y0, y1):
                        in_class += volume
                    elif np.isnan(x0 + y0):
                        unlabelled[region] += volume if volume == volume else 0.0
                    else:
                        out[j, m] += in_class
                        in_class = 0.0
                        j, m = _walk(x_edges, y_edges, j, m, x0, x1, y0, y1, volume, out)
                        west, east, south, north = (
                            x_edges[j],
                            x_edges[j + 1],
                            y_edges[m],
                            y_edges[m + 1],
                        )
            out[j, m] += in_class


@inlined
def _walk(
    x_edges: Floats,
    y_edges: Floats,
    j: int,
    m: int,
    x0: float,
    x1: float,
    y0: float,
    y1: float,
    volume: float,
    out: Floats,
) -> tuple[int, int]:
    """Share a volume along a line, from class to class. Returns the classes in which it ends."""
    j, m = class_of(x_edges, x0, j), class_of(y_edges, y0, m)
    per_x, per_y, done = 1 / (x1 - x0), 1 / (y1 - y0), 0.0
    while True:
        next_x, next_y = _exit(x_edges, j, x0, x1, per_x), _exit(y_edges, m, y0, y1, per_y)
        reached = min(next_x, next_y, 1.0)
        out[np.uint64(j), np.uint64(m)] += volume * (reached - done)
        if min(next_x, next_y) > 1.5:
            return j, m
        done, is_across_x = reached, next_x <= next_y
        j += is_across_x * (1 if x1 > x0 else -1)
        m += (not is_across_x) * (1 if y1 > y0 else -1)


@inlined
def _exit(edges: Floats, j: int, start: float, end: float, per_unit: float) -> float:
    """The share of the way from start to end at which class j is left; 2 if it is not."""
    low, high = edges[np.uint64(j)], edges[np.uint64(j + 1)]
    share = ((high if end > start else low) - start) * per_unit
    return 2.0 if (low <= end) & (end < high) else share
