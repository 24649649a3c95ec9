"""How the water of each cell is shared among the joint classes of two binning variables.

From one node to the next the water follows a straight line in the plane of the two variables, which
is cut at each edge that it crosses. A row of sums has the classes of the second variable within
those of the first, each with one below its edges and one above, and last the unclassified water.

The binning variables, such as salinity and temperature, are called x and y. A node is a point in a
column, usually a cell's centre, at which both are given. A column's path is the chain of those
straight lines, or legs. An amount is a length of the column times its ``per_metre``, such as a
volume. Edges are padded with a huge value at each end, so that every value has a class. Indices are
made unsigned so that numba does not test for negative ones.
"""

from __future__ import annotations

import numpy as np

from ..jit import Bools, Floats, Ints, helper, inlined, kernel
from .classes import Nodes, class_of

_X, _Y, _AMOUNT = range(3)  # the rows of a path: its points, and the amount on the way to each
_HUGE = 1e300  # a value is missing unless its magnitude is less than this


def share_out_jointly(
    nodes: Nodes, edges: list[Floats], per_metre: Floats, rows: Ints, sums: Floats
) -> None:
    """Add each cell's thickness times ``per_metre`` to the joint classes that the cell spans.

    ``nodes`` has the two variables, and ``edges`` has the padded edges of each. ``per_metre`` has
    one value for each column, such as its area. Column i is added to ``sums[rows[i]]``.
    """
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
    """List the path that each column takes through the plane, and then follow it.

    ``x``, ``y`` and ``is_water`` are given at the nodes, shaped (node, column). ``above`` and
    ``below`` are the lengths that each node stands for, and column i has ``size[i]`` nodes. The
    other arguments are as in `share_out_jointly`. Water in which either variable is missing goes to
    the last entry of the row.
    """
    # Each node adds at most three points to the path, and the last half cell adds one.
    path = np.empty((3, 3 * len(x) + 1))
    first_classes = 0, 0  # where a path starts; the search for the next one starts from here
    for i in range(size.size):
        column = np.uint64(i % above.shape[1])  # 0 if all columns share their lengths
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
                    # Jump to the top of this cell, on a leg that holds no water.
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
    """Whether both variables have a value. NaN and infinity both fail the comparison."""
    return abs(point[0]) + abs(point[1]) < _HUGE


@inlined
def _between(
    start: tuple[float, float], end: tuple[float, float], share: float
) -> tuple[float, float]:
    """The point a ``share`` of the way from ``start`` to ``end``.

    A variable that is missing at ``end`` keeps its value at ``start``.
    """
    x = start[0] + share * (end[0] - start[0])
    y = start[1] + share * (end[1] - start[1])
    return x if abs(x) < _HUGE else start[0], y if abs(y) < _HUGE else start[1]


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
    """Spread each amount along its leg of the path, and add to a class only on leaving it.

    The path has ``count`` points, and starts in the x and y classes ``first_classes``. The amounts
    go to ``sums[row]``. ``in_class`` is the amount not yet added to the present class, and
    ``passed`` is the share of the present leg that has been dealt with.
    """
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
                # The share of the leg at which each variable meets its next edge. 2 is beyond the
                # leg's end, and so means never.
                x_share = 2.0 if stays_x else (x_edges[x_class + x_rises] - x_start) * per_x
                y_share = 2.0 if stays_y else (y_edges[y_class + y_rises] - y_start) * per_y
                to_edge = min(x_share, y_share, 1.0)
                place = np.uint64(row), x_class * y_count + y_class
                sums[place] += in_class + amount * (to_edge - passed)
                in_class = 0.0
                passed = to_edge
                # Step one class up or down, in the variable that meets its edge first.
                if stays_y or (not stays_x and x_share <= y_share):
                    x_class += x_rises + x_rises - one
                    stays_x = (x_edges[x_class] <= x) & (x < x_edges[x_class + one])
                else:
                    y_class += y_rises + y_rises - one
                    stays_y = (y_edges[y_class] <= y) & (y < y_edges[y_class + one])
        in_class += amount * (1 - passed)
    sums[np.uint64(row), x_class * y_count + y_class] += in_class
