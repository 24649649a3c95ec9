"""How the water of each cell is shared among the classes of a binning variable.

The variable is linear in depth from the centre of one cell to the centre of the next. It is
constant in the half cells at the top and at the sea floor, and beside a cell that has no value.
Nothing is sorted, so an inverted cell goes to its own classes.

A row of sums has an entry for the water below the first edge, one for each class, one for the water
above the last edge, and last one for the water that has no value of the variable.

The binning variable, such as a density, is what the water is sorted by, and a class is the range
between two of its edges. Edges are padded when a huge value is added at each end, so that entry j
of a row of sums lies between padded edges j and j + 1. A slab is an array of a few hundred columns,
shaped (level, column). A node is a point in a column, usually a cell's centre, at which the
variable is given.
"""

from __future__ import annotations

import enum
from typing import Generic, NamedTuple

import numpy as np

from ..jit import Bools, Floats, Ints, inlined, kernel
from .cells import Input

_LARGEST = float(np.finfo(float).max)


class Varies(enum.IntEnum):
    """How a binning variable varies down a column."""

    LINEARLY = 0  # it is linear from one cell's centre to the next
    BY_CELL = 1  # it is constant in each cell, as a flag is
    BY_INTERVAL = 2  # it is constant from one centre to the next, and has one value fewer
    AS_DEPTH = 3  # it is the depth itself, so it is linear to the very top and bottom


class Binning(NamedTuple, Generic[Input]):
    """A binning variable on the levels, and the edges of its classes.

    The variable counts as missing wherever any of ``also_needed`` is.
    """

    values: Input
    varies: Varies
    edges: Floats
    also_needed: tuple[Input, ...] = ()


class Nodes(NamedTuple):
    """Slabs of the points between which some binning variables are linear, from the top down.

    ``values`` has a slab for each variable. Each node that ``is_water`` stands for the lengths
    ``above`` and ``below`` it, which have just one column if all columns share them. A column has
    ``size`` rows of nodes, and each of its cells has ``per_cell`` of them.
    """

    values: list[Floats]
    is_water: Bools
    above: Floats
    below: Floats
    size: Ints
    per_cell: int = 1


def padded(edges: Floats) -> Floats:
    """The edges along the last axis, with the least and the greatest finite float at the ends.

    Every ordinary value then lies between two edges, so a search needs no test for the ends.
    Infinite edges are made finite.
    """
    end = np.full((*edges.shape[:-1], 1), _LARGEST)
    return np.concatenate([-end, edges.clip(-_LARGEST, _LARGEST), end], axis=-1)


@inlined
def class_of(edges: Floats, value: float, guess: int) -> int:
    """The class j of a finite value, such that ``edges[j] <= value < edges[j + 1]``.

    The edges are padded, and the search starts from the class ``guess``. Indices are made unsigned
    so that numba does not test for negative ones.
    """
    while edges[np.uint64(guess)] > value:
        guess -= 1
    while edges[np.uint64(guess + 1)] <= value:
        guess += 1
    return guess


@inlined
def classes_between(edges: Floats, first: float, second: float, guess: int) -> tuple[int, int]:
    """The lowest and the highest class that the range between two finite values overlaps.

    The edges are padded, and the search starts from the class ``guess``.
    """
    lowest = class_of(edges, min(first, second), guess)
    highest = lowest
    while edges[np.uint64(highest + 1)] < max(first, second):
        highest += 1
    return lowest, highest


@inlined
def part_in(edges: Floats, j: int, first: float, second: float) -> tuple[float, float]:
    """Where class j starts and ends within the range from ``first`` to ``second``.

    Both results are fractions, from 0 at the lesser value to 1 at the greater. Their difference is
    the share of the range that is in the class, which must overlap it.
    """
    low = min(first, second)
    high = max(first, second)
    start = (edges[j] - low) / (high - low) if edges[j] > low else 0.0
    end = (edges[j + 1] - low) / (high - low) if edges[j + 1] < high else 1.0
    return start, end


def share_out(nodes: Nodes, edges: Floats, per_metre: Floats, rows: Ints, sums: Floats) -> None:
    """Add each cell's thickness times ``per_metre`` to the classes that the cell spans.

    ``nodes`` has one binning variable. Column i is added to ``sums[rows[i]]``. ``edges`` are
    `padded`, with one row for each column or one for all. ``per_metre`` is the amount in a metre of
    height, such as a volume or a transport. It is shaped (level, column), or (1, column) if it is
    the same at all levels.
    """
    # The compiled loop needs a row for each node, and a cell may have several.
    if len(per_metre) > 1 and nodes.per_cell > 1:
        per_metre = per_metre.repeat(nodes.per_cell, axis=0)
    (values,) = nodes.values
    lengths = nodes.is_water, nodes.above, nodes.below, nodes.size
    _share_out(np.atleast_2d(edges), values, *lengths, per_metre, rows, sums)


@kernel
def _share_out(
    all_edges: Floats,
    values: Floats,
    is_water: Bools,
    above: Floats,
    below: Floats,
    size: Ints,
    per_metre: Floats,
    rows: Ints,
    all_sums: Floats,
) -> None:
    """Walk down each column, keeping a running sum that is added to a class on leaving it.

    The arguments are those of `share_out` and the fields of `Nodes`. Each step covers the interval
    from the last node to node k of column i. Its upper part belongs to the last node's cell and its
    lower part to this one's, and each has its own rate, or amount per metre. The walk is in class
    j, and ``in_class`` is the amount that has not yet been added to that class.

    Indices are unsigned, so that numba does not test for negative ones. ``low == low`` is false
    only for NaN, so it says that the last node had a value.
    """
    one = np.uint64(1)
    unclassified = np.uint64(all_sums.shape[1] - 1)
    rate_step = np.uint64(len(per_metre) > 1)  # 0 if one row serves all levels
    is_shared = above.shape[1] == 1  # whether all columns have the same lengths
    first_class = 0  # the last class that was searched for, from which the next search starts
    for i in range(size.size):
        edges = all_edges[min(i, len(all_edges) - 1)]
        sums = all_sums[rows[i]]
        column = np.uint64(0 if is_shared else i)
        j = np.uint64(0)
        low = high = np.nan  # the edges of class j; NaN while the variable is missing
        in_class = 0.0
        last_value = last_length = last_rate = 0.0
        for k in range(np.uint64(size[i])):
            if not is_water[k, i]:
                continue
            length = above[k, column]
            value = values[k, i]
            rate = per_metre[k * rate_step, i]
            upper_amount = last_length * last_rate
            lower_amount = length * rate
            if (low <= value) & (value < high):  # still in class j
                in_class += upper_amount + lower_amount
            elif (low == low) & (abs(value) < _LARGEST):  # the interval crosses some edges
                metres_per_unit = (last_length + length) / (value - last_value)
                is_rising = np.uint64(value >= high)
                step = is_rising + is_rising - one  # ±1
                already_shared = 0.0
                while True:
                    # The metres from the last node to the next edge, and the amount in them.
                    distance = (edges[j + is_rising] - last_value) * metres_per_unit
                    to_edge = min(distance, last_length) * last_rate
                    to_edge += min(max(distance - last_length, 0.0), length) * rate
                    sums[j] += in_class + (to_edge - already_shared)
                    in_class = 0.0
                    already_shared = to_edge
                    j += step
                    low = edges[j]
                    high = edges[j + one]
                    if (low <= value) & (value < high):
                        break
                in_class = upper_amount + lower_amount - already_shared
            else:  # the variable is missing at one end of the interval, or at both
                sums[j if low == low else unclassified] += in_class + upper_amount
                in_class = lower_amount
                low = high = np.nan
                if abs(value) < _LARGEST:
                    first_class = class_of(edges, value, first_class)
                    j = np.uint64(first_class)
                    low = edges[j]
                    high = edges[j + one]
            last_value = value
            last_length = below[k, column]
            last_rate = rate
        sums[j if low == low else unclassified] += in_class + last_length * last_rate
