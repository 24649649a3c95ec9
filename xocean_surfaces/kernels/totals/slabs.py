"""Slabs: a few hundred columns of a variable, in float64, shaped (level, column).

Totals are taken slab by slab. A slab stays in the processor's cache from one step of the work to
the next, and a loop along its rows runs on vector instructions, whatever the layout of the data.
"""

from __future__ import annotations

import numpy as np

from ..column.casts import field
from ..jit import Bools, Floats, Ints, kernel

_WIDTH = 8 * 81  # not a power of two, so that the rows of a column do not share a line of cache


def batches(count: int, levels: int) -> list[slice]:
    """As many of the columns at a time as make a slab. Slabs of few levels are wider."""
    width = _WIDTH * (max(50 // levels, 1) | 1)
    return [slice(start, min(start + width, count)) for start in range(0, count, width)]


class Reader:
    """Cuts slabs from an array whose last axis is vertical, viewed as the columns of ``shape``."""

    def __init__(self, array: Floats, shape: tuple[int, ...] | None = None) -> None:
        dtype = np.float32 if array.dtype == np.float32 else np.float64
        self._array, self._shape = array, array.shape[:-1] if shape is None else shape
        self._values = field(array, self._shape, dtype)
        self.is_shared = not self._values.start.any()
        self._last = np.empty((0, 0)), np.empty(0, int)

    def slab(self, columns: Ints, levels: Ints) -> Floats:
        """Do not write to it: where all columns are alike, it is used again."""
        slab, its_levels = self._last
        if not (self.is_shared and slab.shape[1] == columns.size and its_levels is levels):
            data, start, step = self._values
            slab = np.empty((levels.size, columns.size))
            _take(data, start.take(columns), levels, step, slab)
            self._last = slab, levels
        return slab

    def first(self, columns: Ints | slice = slice(None)) -> Floats:
        """The first value of each column."""
        return self._values.data[self._values.start[columns]].astype(float)

    def has_values(self) -> Bools:
        """For every column, whether it is a number at any level."""
        greatest = np.fmax.reduce(self._array, axis=-1)
        return np.broadcast_to(greatest == greatest, self._shape).flatten()


@kernel
def _take(data: Floats, start: Ints, levels: Ints, step: int, slab: Floats) -> None:
    first = 0
    while first < start.size:
        end = first + 1
        while end < start.size and start[end] == start[end - 1] + 1:
            end += 1
        for k in range(levels.size):  # columns that lie side by side are copied as one run
            source, target = np.uint64(start[first] + levels[k] * step), np.uint64(first)
            for i in range(np.uint64(end - first)):
                slab[k, target + i] = data[source + i]
        first = end
