"""How the water of each cell is shared among the joint classes of two binning variables.

From one node to the next the water follows a straight line in the plane of the two variables, which
is cut at each edge that it crosses. A row of sums has the classes of the second variable within
those of the first, each with one below its edges and one above, and last the unclassified water.
"""

from __future__ import annotations

import numpy as np

from ..jit import Bools, Floats, Ints, helper, inlined, kernel
from .classes import Nodes, class_of

_X, _Y, _AMOUNT = range(3)  # the rows of a path: its points, and the amount on the way to each


def share_out_jointly(
    nodes: Nodes, edges: list[Floats], per_metre: Floats, rows: Ints, sums: Floats
) -> None:
    """As `classes.share_out`, for two variables. ``per_metre`` has one value for each column."""
    lengths = nodes.is_water, nodes.above, nodes.below, nodes.size
    _share_out_jointly(*edges, *nodes.values, *lengths, per_metre, rows, sums)


@kernel
def _share_out_jointly(
    x_edges: Floats,
    y_edges: Floats,
    x: Floats,
    y: Floats,
    is_water: Bools,
    above: Floats,
    below: Floats,
    size: Ints,
    per_metre: Floats,
    rows: Ints,
    sums: Floats,
) -> None:
    """List the path that each column takes through the plane, and then follow it."""
    path = np.empty((3, 3 * len(x) + 1))
    first_classes = 0, 0
    for i in range(size.size):
        column = np.uint64(i % above.shape[1])
        count = 0
        unclassified = last_amount = 0.0
        last = np.nan, np.nan
        for k in range(np.uint64(size[i])):
            if not is_water[k, i]:
                continue
            here = x[k, i], y[k, i]
            amount = above[k, column] * per_metre[i]
            if _is_known(last) & _is_known(here):
                count = _extend(path, count, here, last_amount + amount)
            else:  # take each half cell alone; a variable known at both nodes is still linear
                share = last_amount / (last_amount + amount)
                if _is_known(last):
                    count = _extend(path, count, _between(last, here, share), last_amount)
                else:
                    unclassified += last_amount
                if _is_known(here):
                    count = _extend(path, count, _between(here, last, 1 - share), 0.0)
                    count = _extend(path, count, here, amount)
                else:
                    unclassified += amount
            last = here
            last_amount = below[k, column] * per_metre[i]
        if _is_known(last):
            count = _extend(path, count, last, last_amount)
        else:
            unclassified += last_amount
        sums[rows[i], -1] += unclassified
        if count:
            first_classes = (
                class_of(x_edges, path[_X, 0], first_classes[0]),
                class_of(y_edges, path[_Y, 0], first_classes[1]),
            )
            _follow(x_edges, y_edges, first_classes, path, count, sums, rows[i])


@inlined
def _is_known(point: tuple[float, float]) -> bool:
    return abs(point[0]) + abs(point[1]) < 1e300


@inlined
def _between(
    start: tuple[float, float], end: tuple[float, float], share: float
) -> tuple[float, float]:
    """The point a ``share`` of the way from ``start`` to ``end``.

    A variable that is missing at ``end`` keeps its value at ``start``.
    """
    x = start[0] + share * (end[0] - start[0])
    y = start[1] + share * (end[1] - start[1])
    return x if abs(x) < 1e300 else start[0], y if abs(y) < 1e300 else start[1]


@inlined
def _extend(path: Floats, count: int, point: tuple[float, float], amount: float) -> int:
    """Append a point and its amount to a path of ``count`` points, and return the new count."""
    place = np.uint64(count)
    path[_X, place] = point[0]
    path[_Y, place] = point[1]
    path[_AMOUNT, place] = amount
    return count + 1


@helper
def _follow(
    x_edges: Floats,
    y_edges: Floats,
    first_classes: tuple[int, int],
    path: Floats,
    count: int,
    sums: Floats,
    row: int,
) -> None:
    """Spread each amount along its leg of the path, and add to a class only on leaving it."""
    one = np.uint64(1)
    y_count = np.uint64(y_edges.size - 1)
    x_class = np.uint64(first_classes[0])
    y_class = np.uint64(first_classes[1])
    in_class = 0.0
    for n in range(one, np.uint64(count)):
        x = path[_X, n]
        y = path[_Y, n]
        amount = path[_AMOUNT, n]
        stays_x = (x_edges[x_class] <= x) & (x < x_edges[x_class + one])
        stays_y = (y_edges[y_class] <= y) & (y < y_edges[y_class + one])
        passed = 0.0
        if not (stays_x & stays_y):
            x_start = path[_X, n - one]
            y_start = path[_Y, n - one]
            per_x = 1 / (x - x_start)
            per_y = 1 / (y - y_start)
            x_rises = np.uint64(x > x_start)
            y_rises = np.uint64(y > y_start)
            while not (stays_x & stays_y):
                x_share = 2.0 if stays_x else (x_edges[x_class + x_rises] - x_start) * per_x
                y_share = 2.0 if stays_y else (y_edges[y_class + y_rises] - y_start) * per_y
                to_edge = min(x_share, y_share, 1.0)
                place = np.uint64(row), x_class * y_count + y_class
                sums[place] += in_class + amount * (to_edge - passed)
                in_class = 0.0
                passed = to_edge
                if stays_y or (not stays_x and x_share <= y_share):
                    x_class += x_rises + x_rises - one
                    stays_x = (x_edges[x_class] <= x) & (x < x_edges[x_class + one])
                else:
                    y_class += y_rises + y_rises - one
                    stays_y = (y_edges[y_class] <= y) & (y < y_edges[y_class + one])
        in_class += amount * (1 - passed)
    sums[np.uint64(row), x_class * y_count + y_class] += in_class
