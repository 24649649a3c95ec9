"""How each cell is shared among the classes of a label.

A cell is split at its centre, and a label is linear in depth along each half. Between two cells it
is interpolated; at the top and the floor it is the cell's own. Nothing is sorted by the label, so
an inverted cell goes to its own classes.

``edges`` are the edges of the classes with −∞ and +∞ added, so every value has a class.
"""

from __future__ import annotations

import enum
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Ints, inlined, kernel
from .cells import Batch, Cells
from .slabs import Reader


class Varies(enum.IntEnum):
    """How a label varies down a column."""

    LINEARLY = 0
    BY_CELL = 1  # it is constant in each cell, as a flag is
    BY_INTERVAL = 2  # it is constant from one centre to the next, and has one value fewer
    AS_DEPTH = 3


class Halves(NamedTuple):
    """Slabs of a label at the upper and the lower end of each cell's two halves; NaN if unknown."""

    top: Floats
    above_centre: Floats
    below_centre: Floats
    bottom: Floats


def padded(edges: Floats) -> Floats:
    """The edges along the last axis, between −∞ and +∞."""
    end = np.full((*edges.shape[:-1], 1), np.inf)
    return np.concatenate([-end, edges, end], axis=-1)


def read_halves(batch: Batch, label: Reader, varies: int) -> Halves:
    if varies == Varies.BY_INTERVAL:
        upper, lower = np.full((2, *batch.cells.depth.shape), np.nan)
        by_level = label.slab(batch.columns, np.arange(batch.levels.size))
        _by_interval(by_level, batch.level_of_cells.copy(), batch.cells.depth, upper, lower)
        return Halves(upper, upper, lower, lower)
    return halves_of(batch.cells, batch.read(label), varies)


def halves_of(cells: Cells, label: Floats, varies: int) -> Halves:
    """From a label at the cells' centres."""
    if varies == Varies.AS_DEPTH:
        return Halves(
            cells.depth - cells.above, cells.depth, cells.depth, cells.depth + cells.below
        )
    if varies == Varies.BY_CELL:
        return Halves._make([np.where(np.isfinite(label + cells.above), label, np.nan)] * 4)
    top, centre, bottom = np.empty((3, *label.shape))
    _interpolate(label, cells.above, cells.below, top, centre, bottom)
    return Halves(top, centre, centre, bottom)


@kernel
def _interpolate(
    label: Floats, above: Floats, below: Floats, top: Floats, centre: Floats, bottom: Floats
) -> None:
    """Down the slab, the label at each cell's top; then up it, the same at the bottom above."""
    last_label, last_length = np.full(label.shape[1], np.nan), np.full(label.shape[1], np.nan)
    for k in range(len(label)):
        for i in range(last_label.size):
            is_water = above[k, i] == above[k, i]
            own = label[k, i] if is_water & (abs(label[k, i]) < np.inf) else np.nan
            share = above[k, i] / (above[k, i] + last_length[i])
            centre[k, i], top[k, i] = own, own + share * (last_label[i] - own)
            last_label[i] = own if is_water else last_label[i]
            last_length[i] = below[k, i] if is_water else last_length[i]
    next_top = np.full(label.shape[1], np.nan)
    for k in range(len(label) - 1, -1, -1):
        row = np.uint64(k)
        for i in range(next_top.size):
            own, upper, lower = centre[row, i], top[row, i], next_top[i]
            next_top[i] = upper if above[row, i] == above[row, i] else lower
            top[row, i] = upper if upper == upper else own
            bottom[row, i] = lower if lower == lower else own


@kernel
def _by_interval(label: Floats, level: Ints, depth: Floats, upper: Floats, lower: Floats) -> None:
    """The halves at the top and the floor go with the interval next to them."""
    for i in range(depth.shape[1]):
        first = last = -1
        for k in range(len(depth)):
            if np.isnan(depth[k, i]):
                continue
            if last >= 0 and abs(level[k, i] - level[last, i]) == 1:
                found = label[min(level[k, i], level[last, i]), i]
                lower[last, i] = upper[k, i] = found if abs(found) < np.inf else np.nan
            first, last = k if first < 0 else first, k
        if first < last:
            upper[first, i], lower[last, i] = lower[first, i], upper[last, i]


@inlined
def _is_within(start: float, end: float, first: float, second: float) -> bool:
    """Whether two labels both lie in the class with these edges."""
    return (start <= first) & (first < end) & (start <= second) & (second < end)


@inlined
def class_of(edges: Floats, value: float, guess: int) -> int:
    """The class of a finite value. ``guess`` is where to start looking."""
    while edges[np.uint64(guess)] > value:
        guess -= 1
    while edges[np.uint64(guess + 1)] <= value:
        guess += 1
    return guess


@inlined
def classes(edges: Floats, first: float, second: float, guess: int) -> tuple[int, int]:
    """The lowest and highest class between two labels. ``guess`` is where to start looking."""
    last = guess = class_of(edges, min(first, second), guess)
    while edges[np.uint64(last + 1)] < max(first, second):
        last += 1
    return guess, last


@inlined
def part_in(edges: Floats, j: int, first: float, second: float) -> tuple[float, float]:
    """Where class j starts and ends in a half, from 0 at its lesser label to 1 at its greater."""
    low, high = min(first, second), max(first, second)
    start = (edges[j] - low) / (high - low) if edges[j] > low else 0.0
    return start, (edges[j + 1] - low) / (high - low) if edges[j + 1] < high else 1.0


def share_out(
    edges: Floats, cells: Cells, label: Halves, per_metre: Floats, row: Ints, sums: Floats
) -> None:
    """Add each cell's length times ``per_metre`` to its classes, in its column's ``row`` of sums.

    After the classes, a row has one more entry, for what has no label. ``edges`` has a row for
    each column, or one for all.
    """
    _share_out(np.atleast_2d(edges), *cells[1:], *label, per_metre, row, sums)


@kernel
def _share_out(
    all_edges: Floats,
    above: Floats,
    below: Floats,
    size: Ints,
    top: Floats,
    above_centre: Floats,
    below_centre: Floats,
    bottom: Floats,
    per_metre: Floats,
    row: Ints,
    sums: Floats,
) -> None:
    j, one = np.uint64(0), np.uint64(1)
    for i in range(size.size):
        edges, out = all_edges[min(i, len(all_edges) - 1)], sums[row[i]]
        in_class, start, end = 0.0, edges[j], edges[j + one]
        for k in range(size[i]):
            upper = top[k, i], above_centre[k, i], above[k, i] * per_metre[k, i]
            lower = below_centre[k, i], bottom[k, i], below[k, i] * per_metre[k, i]
            if _is_within(start, end, upper[0], upper[1]) & _is_within(
                start, end, lower[0], lower[1]
            ):
                in_class += upper[2] + lower[2]  # as most cells are
                continue
            for half in range(2):
                first, second, amount = lower if half else upper
                if np.isnan(first):
                    out[out.size - 1] += amount if amount == amount else 0.0
                    continue
                low, high = min(first, second), max(first, second)
                if not start <= low < end:
                    out[j] += in_class
                    in_class, j = 0.0, np.uint64(class_of(edges, low, np.int64(j)))
                    start, end = edges[j], edges[j + one]
                if end < high:
                    per_unit = amount / (high - low)
                    while end < high:
                        out[j] += in_class + (end - low) * per_unit
                        in_class, low, j = 0.0, end, j + one
                        start, end = end, edges[j + one]
                    amount = (high - low) * per_unit
                in_class += amount
        out[j] += in_class
