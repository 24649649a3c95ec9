"""Slabs: a few hundred columns of a variable, shaped (level, column).

Totals are taken slab by slab, and land columns are in no slab. A slab stays in the processor's
cache from one loop to the next, and the loops along its rows run on vector instructions, whatever
the layout of the data.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..column.casts import Field, field
from ..jit import Bools, Floats, Ints, kernel

_WIDTH = 8 * 41  # not a power of two, so that the rows of a column do not share a cache line


def slab_slices(count: int, levels: int) -> list[slice]:
    """Divide ``count`` columns into slabs. Slabs of few levels are wider."""
    width = _WIDTH * (max(50 // levels, 1) | 1)
    return [slice(start, min(start + width, count)) for start in range(0, count, width)]


class Reader:
    """Cuts slabs from an array whose last axis is vertical. The others broadcast to ``shape``.

    Columns are numbered as in ``shape``, flattened.
    """

    def __init__(self, array: np.ndarray, shape: tuple[int, ...]) -> None:
        self.array = array
        self.shape = shape
        self.level_count = array.shape[-1]
        self.is_same_in_all_columns = all(
            size == 1 or stride == 0
            for size, stride in zip(array.shape[:-1], array.strides, strict=False)
        )
        self._last_slab = np.empty((0, 0))
        self._last_columns = self._last_levels = np.empty(0, int)

    @cached_property
    def _numbers(self) -> Field:
        dtype = np.float32 if self.array.dtype == np.float32 else np.float64
        return field(self.array, self.shape, dtype)

    @cached_property
    def _flags(self) -> Field:
        return field(self.array, self.shape, np.bool_)

    def slab(self, columns: Ints, levels: Ints) -> Floats:
        """The values as float64, shaped (level, column).

        Do not write to the slab, since it may be given out again.
        """
        is_same_columns = columns is self._last_columns or (
            self.is_same_in_all_columns and columns.size == self._last_columns.size
        )
        if not (is_same_columns and levels is self._last_levels):
            self._last_slab = np.empty((levels.size, columns.size))
            self._last_columns = columns
            self._last_levels = levels
            _copy_columns(*self._numbers, columns, levels, self._last_slab)
        return self._last_slab

    def mask(self, columns: Ints, levels: Ints) -> Bools:
        """A slab of a boolean array."""
        slab = np.empty((levels.size, columns.size), bool)
        _copy_columns(*self._flags, columns, levels, slab)
        return slab

    def by_column(self) -> np.ndarray:
        """All of the values, shaped (column, level)."""
        whole = np.broadcast_to(self.array, (*self.shape, self.level_count))
        return whole.reshape(-1, self.level_count)

    def is_true_anywhere(self) -> Bools:
        """For each column, whether a boolean array is true at any level."""
        return np.broadcast_to(self.array.any(axis=-1), self.shape).flatten()

    def has_values(self) -> Bools:
        """For each column, whether any level is not NaN."""
        greatest = np.fmax.reduce(self.array, axis=-1)
        return np.broadcast_to(~np.isnan(greatest), self.shape).flatten()


@kernel
def _copy_columns(
    data: np.ndarray, start: Ints, step: int, columns: Ints, levels: Ints, slab: np.ndarray
) -> None:
    """Copy some columns of a `Field` to a slab; those side by side in memory go as one run."""
    first = 0
    while first < columns.size:
        run_start = start[columns[first]]
        end = first + 1
        while end < columns.size and start[columns[end]] == run_start + end - first:
            end += 1
        target = np.uint64(first)
        for k in range(levels.size):
            source = np.uint64(run_start + levels[k] * step)
            for i in range(np.uint64(end - first)):
                slab[k, target + i] = data[source + i]
        first = end
