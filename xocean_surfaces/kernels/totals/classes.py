"""Binning variables, their classes, and how to find the class of a value.

A binning variable, such as a density, is what the water is sorted by, and a class is the range
between two of its edges. A row of sums has an entry for the water below the first edge, one for
each class, one for the water above the last edge, and last one for the unclassified water, which
has no value of the variable. Edges are padded when a huge value is added at each end, so that entry
j of a row of sums lies between padded edges j and j + 1.

A slab is an array of a few hundred columns, shaped (level, column). A node is a point in a column,
usually a cell's centre, at which the variable is given.
"""

from __future__ import annotations

import enum
from typing import Generic, NamedTuple

import numpy as np

from ..jit import Bools, Floats, inlined
from .cells import Input

LARGEST = float(np.finfo(float).max)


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
    ``above`` and ``below`` it, which have just one column if all columns share them. Each cell has
    ``per_cell`` nodes.
    """

    values: list[Floats]
    is_water: Bools
    above: Floats
    below: Floats
    per_cell: int = 1


def padded(edges: Floats) -> Floats:
    """The edges along the last axis, with the least and the greatest finite float at the ends.

    Every ordinary value then lies between two edges, so a search needs no test for the ends.
    Infinite edges are made finite.
    """
    end = np.full((*edges.shape[:-1], 1), LARGEST)
    return np.concatenate([-end, edges.clip(-LARGEST, LARGEST), end], axis=-1)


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
