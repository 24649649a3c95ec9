"""The cells of a slab of columns: which are water, how deep each lies, and how thick it is."""

from __future__ import annotations

import enum
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Ints, helper, inlined, kernel
from .slabs import Reader, batches

CELL_INPUTS = "wet", "depth", "thickness", "upper", "floor"
_SAMPLE = 1000  # columns, from which the vertical direction is read
_SEA_LEVEL = 5.0  # m; a stack of cells whose top is shallower than this starts at the surface
NEAR_SURFACE = 50.0  # m; so does a cast, or a lone partial cell, that is shallower than this


class Extent(enum.IntEnum):
    """How the cells of a column are placed."""

    STACKED = 0  # each lies on the next, with its centre at its middle
    BOUNDED = 1  # around their depths; a gap between two is shared by them
    BOTTLES = 2  # they have no thickness but their shares of the gaps
    APART = 3  # around their depths, and a gap between two is no water


class Placing(NamedTuple):
    """How the cells of a column are put together, and which blank ones are water all the same.

    A blank cell is water if it lies above a stated floor, or between two that have data, unless
    those are to share it as a gap (``bridges_gaps``); with ``starts_at_surface``, also above the
    first that has data. With ``is_stated``, none is.
    """

    extent: int
    starts_at_surface: bool = False
    ends_at_floor: bool = False
    is_stated: bool = False
    bridges_gaps: bool = False


class Cells(NamedTuple):
    """Slabs, from the top down, of each cell's depth and its lengths above and below that.

    They are NaN where there is no water, as in all rows from a column's ``size`` on.
    """

    depth: Floats
    above: Floats
    below: Floats
    size: Ints


class Batch(NamedTuple):
    """Some columns and their cells. Row k is the data's ``levels[k]``, or ``levels[order[k]]``."""

    columns: Ints
    cells: Cells
    levels: Ints
    order: Ints | None

    @property
    def level_of_cells(self) -> Ints:
        levels = self.levels[:, None] if self.order is None else self.levels[self.order]
        return np.broadcast_to(levels, self.cells.depth.shape)

    def read(self, values: Reader) -> Floats:
        """A variable in each cell."""
        slab = values.slab(self.columns, self.levels)
        return slab if self.order is None else np.take_along_axis(slab, self.order, axis=0)


class CellReader:
    """The cells of the columns of ``shape``. A cell has data where ``wet`` is not NaN.

    ``upper`` is the share of its ``thickness`` that is above its ``depth``.
    """

    def __init__(self, placing: Placing, shape: tuple[int, ...], **arrays: Floats) -> None:
        *self._readers, floor = (Reader(arrays[name], shape) for name in CELL_INPUTS)
        wet, self._depth = self._readers[:2]
        self._placing = placing._replace(extent=int(placing.extent))
        self.floor, count = floor.first(), arrays["wet"].shape[-1]
        self.may_be_water = wet.has_values()
        if placing.starts_at_surface and not placing.is_stated:
            self.may_be_water |= self.floor > 0
        self.levels = self._from_the_top(np.arange(count))

    def _from_the_top(self, levels: Ints) -> Ints:
        columns = np.flatnonzero(self.may_be_water)
        depth = self._depth.slab(columns[:: 1 + columns.size // _SAMPLE], levels)
        if self._depth.is_shared and columns.size:
            return np.argsort(depth[:, 0], kind="stable")
        return levels[::-1].copy() if np.nansum(np.sign(np.diff(depth, axis=0))) < 0 else levels

    def batches(self, columns: Ints) -> Iterator[tuple[Ints, Batch]]:
        """Where they stand among these columns, and the batch, for all that may have water."""
        places = np.flatnonzero(self.may_be_water[columns])
        for own in batches(places.size, self.levels.size):
            yield places[own], self.batch(columns[places[own]], in_order_of_depth=True)

    def batch(self, columns: Ints, *, in_order_of_depth: bool = False) -> Batch:
        """By default every column has its levels in one order, so that two can be paired."""
        slabs, order = [one.slab(columns, self.levels) for one in self._readers], None
        is_in_doubt = in_order_of_depth and not self._depth.is_shared
        if is_in_doubt and (np.fmax.accumulate(slabs[1]) > slabs[1]).any():
            order = np.argsort(slabs[1], axis=0, kind="stable")
            slabs = [np.take_along_axis(slab, order, axis=0) for slab in slabs]
        depth, above, below = np.empty((3, *slabs[0].shape))
        cells = Cells(depth, above, below, np.zeros(columns.size, np.int64))
        _place(*slabs, self.floor[columns], *self._placing, *cells)
        return Batch(columns, cells, self.levels, order)


@kernel
def _place(
    wet: Floats,
    nominal: Floats,
    thickness: Floats,
    upper: Floats,
    floor: Floats,
    extent: int,
    starts_at_surface: bool,
    ends_at_floor: bool,
    is_stated: bool,
    bridges_gaps: bool,
    depth: Floats,
    above: Floats,
    below: Floats,
    size: Ints,
) -> None:
    """The loops along rows settle the cells that have data. Few columns need any more."""
    count, breaks, bottom = np.zeros(size.size, np.int64), np.zeros(size.size), np.zeros(size.size)
    for k in range(len(wet)):
        for i in range(size.size):
            is_water = (wet[k, i] == wet[k, i]) & _is_cell(nominal[k, i], thickness[k, i])
            whole = thickness[k, i] if is_water else np.nan
            above[k, i], below[k, i] = whole * upper[k, i], whole - whole * upper[k, i]
            depth[k, i] = nominal[k, i] if is_water else np.nan
        for i in range(size.size):
            is_water = depth[k, i] == depth[k, i]
            count[i] += is_water
            size[i] = k + 1 if is_water else size[i]
            breaks[i] += depth[k, i] - above[k, i] - bottom[i] > 1e-3
            bottom[i] = depth[k, i] + below[k, i] if is_water else bottom[i]
    cells = Cells(depth, above, below, size)
    may_fill = not (is_stated or extent == Extent.BOTTLES.value)
    for i in range(size.size):
        added, is_short = 0, size[i] < len(wet) and not np.isnan(floor[i])
        if may_fill and (count[i] < size[i] or is_short):
            rule = starts_at_surface, bridges_gaps
            added = _add_blank_water(cells, i, nominal, thickness, upper, floor[i], rule)
        if extent == Extent.STACKED.value:
            bottom[i] = _top_of_stack(cells, i, count[i] + added)
        elif extent != Extent.APART.value and (breaks[i] or added):
            _close_gaps(cells, i, extent == Extent.BOTTLES.value)
    for k in range(len(wet) if extent == Extent.STACKED.value else 0):
        for i in range(size.size):
            depth[k, i] = bottom[i] + above[k, i]
            bottom[i] += above[k, i] + below[k, i] if depth[k, i] == depth[k, i] else 0.0
    for i in range(size.size if ends_at_floor else 0):
        if size[i] and floor[i] == floor[i]:
            _end_at_floor(cells, i, floor[i])


@inlined
def _is_cell(depth: float, thickness: float) -> bool:
    return (thickness >= 0) & (thickness < 1e5) & (depth == depth)


@inlined
def _next_water(cells: Cells, i: int, k: int, step: int) -> int:
    """The first row with water in column i, going up or down from row k; -1 if there is none."""
    while 0 <= k < cells.size[i] and np.isnan(cells.depth[k, i]):
        k += step
    return k if k < cells.size[i] else -1


@helper
def _add_blank_water(
    cells: Cells,
    i: int,
    depth: Floats,
    thickness: Floats,
    upper: Floats,
    floor: float,
    rule: tuple[bool, bool],
) -> int:
    """Add the blank cells that `Placing` calls water, and count them. They will have no label."""
    (starts_at_surface, bridges_gaps), n, added = rule, cells.size[i], 0
    first = _next_water(cells, i, 0, 1)
    for k in range(len(depth) if n or starts_at_surface else 0):
        if k < first:
            is_water = starts_at_surface
        else:
            is_water = not bridges_gaps if k < n else depth[k, i] < floor
        if is_water and np.isnan(cells.depth[k, i]) and _is_cell(depth[k, i], thickness[k, i]):
            cells.depth[k, i], cells.above[k, i] = depth[k, i], thickness[k, i] * upper[k, i]
            cells.below[k, i] = thickness[k, i] - cells.above[k, i]
            cells.size[i], added = max(cells.size[i], k + 1), added + 1
    return added


@inlined
def _top_of_stack(cells: Cells, i: int, count: int) -> float:
    k = max(_next_water(cells, i, 0, 1), 0)
    top = cells.depth[k, i] - cells.above[k, i]
    return 0.0 if top < (_SEA_LEVEL if count > 1 else NEAR_SURFACE) else top


@helper
def _close_gaps(cells: Cells, i: int, are_bottles: bool) -> None:
    last = _next_water(cells, i, 0, 1)
    top = cells.depth[last, i] - cells.above[last, i]
    if are_bottles and 0 < top < NEAR_SURFACE:
        cells.above[last, i] = top
    for k in range(last + 1, cells.size[i]):
        gap = cells.depth[k, i] - cells.depth[last, i] - cells.above[k, i] - cells.below[last, i]
        if gap > 1e-3:
            cells.below[last, i] += gap / 2
            cells.above[k, i] += gap / 2
        last = k if gap == gap else last


@helper
def _end_at_floor(cells: Cells, i: int, floor: float) -> None:
    """Cut or stretch the last cell to the floor, unless the file's levels end far above it."""
    depth, above, below, size = cells
    k = size[i] - 1
    may_go_on = size[i] == len(depth)
    while depth[k, i] - above[k, i] >= floor - 1e-3 and _next_water(cells, i, k - 1, -1) >= 0:
        depth[k, i] = above[k, i] = below[k, i] = np.nan
        k = _next_water(cells, i, k, -1)
    top, bottom, size[i] = depth[k, i] - above[k, i], depth[k, i] + below[k, i], k + 1
    if floor > top and not (may_go_on and floor - bottom > (bottom - top) / 2):
        above[k, i] *= (floor - top) / (bottom - top)
        below[k, i] = floor - top - above[k, i]
        depth[k, i] = top + above[k, i]


def span(cells: Cells) -> tuple[Floats, Floats]:
    """The depths of the top and of the bottom of each column's water; NaN if it has none."""
    first, columns = np.isnan(cells.depth).argmin(axis=0), np.arange(cells.size.size)
    top, last = (first, columns), (cells.size - 1, columns)
    return cells.depth[top] - cells.above[top], cells.depth[last] + cells.below[last]
