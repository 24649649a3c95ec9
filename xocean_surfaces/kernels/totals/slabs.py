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

# The columns in a slab. This is an odd multiple of the 8 numbers in a cache line, so that the rows
# of one column do not compete for the same place in the cache.
_WIDTH = 8 * 81
_USUAL_LEVELS = 50  # a slab of far fewer levels is widened, to hold about as many cells


def slab_slices(count: int, levels: int) -> list[slice]:
    """Slices that divide ``count`` columns into slabs, which are wider if ``levels`` is small."""
    widening = max(_USUAL_LEVELS // levels, 1) | 1  # setting the last bit keeps the multiple odd
    width = _WIDTH * widening
    return [slice(start, min(start + width, count)) for start in range(0, count, width)]


class Reader:
    """Cuts slabs from an array whose last axis is vertical. The others broadcast to ``shape``.

    Columns are numbered as in ``shape``, flattened.
    """

    def __init__(self, array: np.ndarray, shape: tuple[int, ...]) -> None:
        """Wrap ``array`` without copying it. ``shape`` is that of all the columns, less levels."""
        self.array = array
        self.shape = shape
        self.level_count = array.shape[-1]
        # An axis that has been broadcast has a stride of 0.
        self.is_same_in_all_columns = all(
            size == 1 or stride == 0
            for size, stride in zip(array.shape[:-1], array.strides, strict=False)
        )
        # The last slab is kept, since several terms may read the same variable in turn.
        self._last_slab = np.empty((0, 0))
        self._last_columns = self._last_levels = np.empty(0, int)

    @cached_property
    def _numbers(self) -> Field:
        """The array as floats, in the flat form that `_copy_columns` reads."""
        dtype = np.float32 if self.array.dtype == np.float32 else np.float64
        return field(self.array, self.shape, dtype)

    @cached_property
    def _flags(self) -> Field:
        """The array as booleans, in the flat form that `_copy_columns` reads."""
        return field(self.array, self.shape, np.bool_)

    def slab(self, columns: Ints, levels: Ints) -> Floats:
        """The values at these indices of columns and levels, as float64 shaped (level, column).

        Do not write to the slab, since it is given out again if the same arrays of indices are
        passed next.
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
        """A new slab of booleans at these indices, shaped (level, column)."""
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
        greatest = np.fmax.reduce(self.array, axis=-1)  # NaN only if every level is NaN
        return np.broadcast_to(~np.isnan(greatest), self.shape).flatten()


@kernel
def _copy_columns(
    data: np.ndarray, start: Ints, step: int, columns: Ints, levels: Ints, slab: np.ndarray
) -> None:
    """Fill ``slab`` with some columns and levels of an array.

    ``data``, ``start`` and ``step`` are the array as a `Field`: level k of column c is
    ``data[start[c] + k * step]``. Columns that lie side by side in memory are copied as one run,
    from ``first`` up to ``end``. Indices are unsigned, so that numba does not test for negative
    ones.
    """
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
