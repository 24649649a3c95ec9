"""How the water of each cell is shared among the classes of a binning variable.

The variable is linear in depth from the centre of one cell to the centre of the next. It is
constant in the half cells at the top and at the sea floor, and beside a cell that has no value.
Nothing is sorted, so an inverted cell goes to its own classes.

A row of sums has an entry for the water below the first edge, one for each class, one for the water
above the last edge, and last one for the water that has no value of the variable.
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

    LINEARLY = 0
    BY_CELL = 1  # it is constant in each cell, as a flag is
    BY_INTERVAL = 2  # it is constant from one centre to the next, and has one value fewer
    AS_DEPTH = 3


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
    """The edges along the last axis, with the least and the greatest finite float at the ends."""
    end = np.full((*edges.shape[:-1], 1), _LARGEST)
    return np.concatenate([-end, edges.clip(-_LARGEST, _LARGEST), end], axis=-1)


@inlined
def class_of(edges: Floats, value: float, guess: int) -> int:
    """The class of a finite value. ``guess`` is where to start looking."""
    while edges[np.uint64(guess)] > value:
        guess -= 1
    while edges[np.uint64(guess + 1)] <= value:
        guess += 1
    return guess


@inlined
def classes_between(edges: Floats, first: float, second: float, guess: int) -> tuple[int, int]:
    """The lowest and highest class between two values. ``guess`` is where to start looking."""
    lowest = class_of(edges, min(first, second), guess)
    highest = lowest
    while edges[np.uint64(highest + 1)] < max(first, second):
        highest += 1
    return lowest, highest


@inlined
def part_in(edges: Floats, j: int, first: float, second: float) -> tuple[float, float]:
    """Where class j starts and ends, from 0 at the lesser of two values to 1 at the greater."""
    low = min(first, second)
    high = max(first, second)
    start = (edges[j] - low) / (high - low) if edges[j] > low else 0.0
    end = (edges[j + 1] - low) / (high - low) if edges[j + 1] < high else 1.0
    return start, end


def share_out(nodes: Nodes, edges: Floats, per_metre: Floats, rows: Ints, sums: Floats) -> None:
    """Add each cell's length times ``per_metre`` to its classes, in its column's row of ``sums``.

    ``edges`` are `padded`, with one row for each column or one for all. ``per_metre`` has one row
    for each level, or one for all.
    """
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

    Indices are unsigned, so that numba does not test for negative ones.
    """
    one = np.uint64(1)
    unclassified = np.uint64(all_sums.shape[1] - 1)
    rate_step = np.uint64(len(per_metre) > 1)
    is_shared = above.shape[1] == 1
    first_class = 0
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
