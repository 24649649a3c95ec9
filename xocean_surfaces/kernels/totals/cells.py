"""The cells of a slab of columns, and what they are made from.

A slab is an array of a few hundred columns, shaped (level, column), and a `Reader` cuts slabs from
one variable. Columns are given by their flat indices in the horizontal grid. To place a cell is to
find the depth of its centre, and the lengths from there to its top and bottom.

A cell is wet if it has data. It may be water without being wet, as in a gap in a cast; the
`Placing` has the rules for that. In the compiled loops, k is the level and i the column.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..jit import Bools, Floats, Ints, kernel
from .placing import Extent, Placing, place_cells
from .slabs import Reader, slab_slices

# An input of a sum. It is a labelled variable in calc/, and has become a Reader in the kernels.
Input = TypeVar("Input")
_SAMPLE = 1000  # at most this many columns are read to see which way the levels run


class Geometry(NamedTuple, Generic[Input]):
    """What the cells are made from. Lengths are in metres.

    ``upper_share`` is the share of each cell's ``thickness`` that lies above its ``depth``.
    ``sea_floor`` is NaN where the dataset does not state it.
    """

    is_wet: Input
    depth: Input
    thickness: Input
    upper_share: Input
    sea_floor: Input
    placing: Placing


@dataclass(frozen=True)
class CellSlab:
    """The cells of some columns, from the top down, shaped (level, column).

    ``depth`` is that of a cell's centre, and ``above`` and ``below`` are the lengths from there to
    its top and its bottom. They are valid only where a cell ``is_water``, and have just one column
    if all the columns share them. A column has no water from row ``size`` on. Row k holds the
    data's level ``levels[k]``; or ``levels[order[k]]``, if some columns had to be sorted.
    """

    is_water: Bools
    depth: Floats
    above: Floats
    below: Floats
    size: Ints
    columns: Ints
    levels: Ints
    order: Ints | None = None

    @cached_property
    def thickness(self) -> Floats:
        """The thickness of each cell; zero where there is no water."""
        return thickness_where(self.is_water, self.above, self.below)

    @property
    def level_of_cells(self) -> Ints:
        """The index of each cell's level in the data."""
        levels = self.levels[:, None] if self.order is None else self.levels[self.order]
        return np.broadcast_to(levels, self.is_water.shape)

    def rows_of(self, level: Floats) -> Ints:
        """The row that holds one ``level`` of the data in each column; -1 where that is -1."""
        rows = np.argsort(self.levels)[level.astype(int)]
        if self.order is not None:
            rows = (self.order == rows).argmax(axis=0)
        return np.where(level >= 0, rows, -1)

    def read(self, values: Reader) -> Floats:
        """The slab of a variable in these cells, with its rows in the same order as theirs."""
        slab = values.slab(self.columns, self.levels)
        return slab if self.order is None else np.take_along_axis(slab, self.order, axis=0)

    def top_and_bottom(self) -> tuple[Floats, Floats]:
        """The depths between which each column has water; NaN if it has none."""
        # If all columns share one column of depths, these indices are all 0.
        columns = np.arange(self.size.size) % self.depth.shape[1]
        top = self.is_water.argmax(axis=0), columns  # the index of each first cell of water
        bottom = self.size - 1, columns
        nan_if_dry = np.where(self.size > 0, 0, np.nan)
        return (
            self.depth[top] - self.above[top] + nan_if_dry,
            self.depth[bottom] + self.below[bottom] + nan_if_dry,
        )


def thickness_where(is_water: Bools, above: Floats, below: Floats) -> Floats:
    """The thickness ``above + below`` of each cell that ``is_water``, and zero elsewhere."""
    thickness = np.empty(is_water.shape)
    _add_lengths(is_water, above, below, thickness)
    return thickness


@kernel
def _add_lengths(is_water: Bools, above: Floats, below: Floats, thickness: Floats) -> None:
    """Fill ``thickness`` with ``above + below`` in water, and with zero elsewhere.

    ``above`` and ``below`` have a single column if all the columns share them.
    """
    for k in range(len(thickness)):
        if above.shape[1] == 1:
            length = above[k, 0] + below[k, 0]
            for i in range(thickness.shape[1]):
                thickness[k, i] = length if is_water[k, i] else 0.0
        else:
            for i in range(thickness.shape[1]):
                length = above[k, i] + below[k, i]
                thickness[k, i] = length if is_water[k, i] else 0.0


class CellReader:
    """Cuts slabs of cells from a `Geometry`.

    Where all columns have the same levels, their cells are placed just once. Those cells are used
    unchanged for every column that is wet from the top down to some level and has no stated sea
    floor.
    """

    def __init__(self, geometry: Geometry[Reader]) -> None:
        """Find which columns of the ``geometry`` have water, and the order of its levels.

        For each column, ``sea_floor`` is its depth or NaN, and ``is_wet`` says whether any level
        has data. ``may_be_water`` adds the columns without data that a stated sea floor shows to be
        sea. ``levels`` has the indices of the levels from the top down.
        """
        self._geometry = geometry
        # The compiled code takes the extent as a plain integer, not as a member of an enum.
        self._placing = geometry.placing._replace(extent=int(geometry.placing.extent))
        self.sea_floor = geometry.sea_floor.by_column()[:, 0].astype(float)
        self.has_sea_floor = bool(np.isfinite(self.sea_floor).any())
        self.is_wet = geometry.is_wet.is_true_anywhere()
        self.may_be_water = self.is_wet
        # Under this rule, and with no mask to say otherwise, all above the sea floor is water.
        if self._placing.starts_at_surface and not self._placing.is_masked:
            self.may_be_water = self.is_wet | (self.sea_floor > 0)
        self.levels = self._from_the_top(np.arange(geometry.is_wet.level_count))
        self._whole_levels = self._place_whole_levels()

    def _from_the_top(self, levels: Ints) -> Ints:
        """The indices of the levels, in order from the shallowest to the deepest."""
        depth = self._geometry.depth
        if depth.is_same_in_all_columns:
            first_column = depth.slab(np.zeros(1, np.int64), levels)[:, 0]
            return np.argsort(first_column, kind="stable")
        # The levels are kept or reversed, by whether most steps in a sample go down or up.
        columns = np.flatnonzero(self.may_be_water)
        sample = depth.slab(columns[:: 1 + columns.size // _SAMPLE].copy(), levels)
        is_upward = np.nansum(np.sign(np.diff(sample, axis=0))) < 0
        return levels[::-1].copy() if is_upward else levels

    def _place_whole_levels(self) -> CellSlab | None:
        """The cells of one column that is wet at every level, for all columns to share.

        The result is None if they cannot be shared: if the levels vary from column to column, if
        there is a stated sea floor, or if placing the cells changes their thicknesses or could move
        them.
        """
        geometry = self._geometry
        sizes = geometry.depth, geometry.thickness, geometry.upper_share
        if not all(size.is_same_in_all_columns for size in sizes) or self.has_sea_floor:
            return None
        first_column = np.zeros(1, np.int64)
        whole = self._placed(
            first_column, np.ones((self.levels.size, 1), bool), sort_by_depth=False
        )
        stated_thickness = geometry.thickness.slab(first_column, self.levels)
        is_unchanged = (stated_thickness > 0).all() and np.allclose(
            whole.thickness, stated_thickness, rtol=1e-12, atol=0
        )
        # A stack that starts below the surface is moved up to it if it has only one cell.
        may_move = self._placing.extent == Extent.STACKED and whole.top_and_bottom()[0] > 0
        return whole if is_unchanged and not may_move else None

    def slabs(self, columns: Ints) -> Iterator[tuple[Ints, CellSlab]]:
        """Yield the cells of those ``columns`` that may have water, slab by slab.

        Each slab comes after the indices of its columns within ``columns``.
        """
        places = np.flatnonzero(self.may_be_water[columns])
        for part in slab_slices(places.size, self.levels.size):
            yield places[part], self.slab(columns[places[part]], sort_by_depth=True)

    def slab(self, columns: Ints, *, sort_by_depth: bool = False) -> CellSlab:
        """The cells of some columns.

        Without ``sort_by_depth``, all columns have their levels in the same order, so that the
        cells on the two sides of a face can be paired.
        """
        is_wet = self._geometry.is_wet.mask(columns, self.levels)
        if (whole := self._whole_levels) is not None:
            size = np.zeros(columns.size, np.int64)
            # This fills ``size``, and is true if no column has a dry cell above a wet one.
            if _count_from_the_top(is_wet, size):
                return CellSlab(
                    is_wet, whole.depth, whole.above, whole.below, size, columns, self.levels
                )
        return self._placed(columns, is_wet, sort_by_depth=sort_by_depth)

    def _placed(self, columns: Ints, is_wet: Bools, *, sort_by_depth: bool) -> CellSlab:
        """The cells of some columns, each placed from its own depths and thicknesses.

        ``is_wet`` is the slab of cells that have data. With ``sort_by_depth``, the cells of each
        column are sorted if any column's depths are out of order.
        """
        geometry = self._geometry
        nominal = geometry.depth.slab(columns, self.levels)
        thickness = geometry.thickness.slab(columns, self.levels)
        upper_share = geometry.upper_share.slab(columns, self.levels)
        inputs = [is_wet, nominal, thickness, upper_share]
        order = None
        may_be_unsorted = sort_by_depth and not geometry.depth.is_same_in_all_columns
        # The running maximum exceeds a depth only if a deeper cell comes before it.
        if may_be_unsorted and (np.fmax.accumulate(nominal) > nominal).any():
            order = np.argsort(nominal, axis=0, kind="stable")
            inputs = [np.take_along_axis(slab, order, axis=0) for slab in inputs]
        depth, above, below = np.empty((3, *is_wet.shape))
        size = np.zeros(columns.size, np.int64)
        # This fills the last four arrays. The depth is NaN where there is no water.
        place_cells(*inputs, self.sea_floor[columns], *self._placing, depth, above, below, size)
        return CellSlab(~np.isnan(depth), depth, above, below, size, columns, self.levels, order)


@kernel
def _count_from_the_top(is_wet: Bools, count: Ints) -> bool:
    """Fill ``count`` with the number of each column's wet cells.

    Return True if no wet cell lies below a dry one. Flags and counts are held as small integers, so
    that the loop can be vectorised.
    """
    flags = is_wet.view(np.uint8)
    counts = np.zeros(count.size, np.int32)
    is_under_dry = np.uint8(0)
    for k in range(len(flags)):
        upper = max(k - 1, 0)
        for i in range(count.size):
            counts[i] += flags[k, i]
            is_under_dry = np.uint8(is_under_dry | (flags[k, i] > flags[upper, i]))
    for i in range(count.size):
        count[i] = counts[i]
    return is_under_dry == 0
