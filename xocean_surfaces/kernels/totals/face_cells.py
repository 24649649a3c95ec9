"""The cells of a slab of faces, each made from the cells of the columns on its two sides.

A face is the vertical boundary between two neighbouring columns, which are its first and second
sides. It has a cell at each level. A slab is an array of a few hundred columns or faces, shaped
(level, face), with the levels from the top down; k is the level and i the face. A `Reader` cuts
slabs from one variable. ``above`` and ``below`` are the lengths in metres from a cell's centre to
its top and to its bottom.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..jit import Bools, Floats, Ints, inlined, kernel
from .cells import CellReader, CellSlab, thickness_where
from .slabs import Reader


class FaceSlab:
    """The cells of some faces, as a `CellSlab` has those of columns.

    A cell ``is_open`` where there is water on both sides, and ``is_water`` wherever the face has a
    cell at all.
    """

    def __init__(
        self,
        reader: CellReader,
        sides: Ints,
        *,
        with_coastal_faces: bool,
        mean_thickness: bool,
        vanished: float,
    ) -> None:
        """Join the cells that ``reader`` gives for the columns ``sides``, shaped (side, face).

        A face is as thick as the thinner of its two cells; or with ``mean_thickness``, as their
        mean. With ``with_coastal_faces``, it also has a cell where only one side is water. A cell
        that is thinner than ``vanished`` metres counts as dry beside one that is not.
        """
        self._reader = reader
        self._first = first = reader.slab(sides[0])
        self._second = second = reader.slab(sides[1])
        self.levels = reader.levels
        self._share_of_first: Floats | float = 1.0
        if first.above is second.above:  # both sides share one set of levels, so nothing is joined
            self.above = first.above
            self.below = first.below
            self._is_first_wet = first.is_water
            self._is_second_wet = second.is_water
        else:
            shape = first.is_water.shape
            self.above, self.below, self._share_of_first = np.empty((3, *shape))
            self._is_first_wet, self._is_second_wet = np.empty((2, *shape), bool)
            joined = self.above, self.below, self._share_of_first
            wet = self._is_first_wet, self._is_second_wet
            _join_cells(  # this fills the ``joined`` and ``wet`` arrays
                *_lengths(first), *_lengths(second), mean_thickness, vanished, *joined, *wet
            )
        self.is_open: Bools = self._is_first_wet & self._is_second_wet
        self.is_water = (
            self._is_first_wet | self._is_second_wet if with_coastal_faces else self.is_open
        )

    @cached_property
    def thickness(self) -> Floats:
        """The thickness of each cell of a face; zero where the face has no cell."""
        return thickness_where(self.is_water, self.above, self.below)

    @cached_property
    def depth(self) -> Floats:
        """The depth of each cell's centre, taken from the same sides as its thickness."""
        share = self._share_of_first
        first, second = (np.nan_to_num(side.depth) for side in (self._first, self._second))
        return share * first + (1 - share) * second

    @cached_property
    def goes_deeper(self) -> Bools:
        """For each face, whether a stated sea floor shows that it goes on below the last level.

        It does if it is open at that level, and on both sides the sea floor is more than a tenth of
        a cell below the water's last cell.
        """
        sides = self._first, self._second
        gaps = []
        for side in sides:
            _, bottom = side.top_and_bottom()
            gaps.append(self._reader.sea_floor[side.columns] - bottom)
        return self.is_open[-1] & (np.minimum(*gaps) > 0.1 * self.thickness[-1])

    def mean(self, values: Reader, *, allow_one_missing: bool) -> Floats:
        """The mean of a variable over the sides that are water.

        It is NaN if one of them has no value. With ``allow_one_missing``, the other side's value is
        used instead.
        """
        means = np.empty(self.is_water.shape)
        sides = self._first.read(values), self._second.read(values)
        _mean_of_sides(*sides, self._is_first_wet, self._is_second_wet, allow_one_missing, means)
        return means

    def corner(self, other_columns: Ints) -> tuple[Floats, Bools]:
        """The thickness at one end of each face, and whether that end is away from the coast.

        The thickness is that of the thinnest wet cell there, among the face's own and those of the
        two ``other_columns`` that meet at that corner, which are shaped (face, column), with
        -1 for none. The end is away from the coast where all four cells are water.
        """
        thickness = self.thickness
        is_inside = self.is_open
        for columns in other_columns.T:
            cells = self._reader.slab(columns.astype(np.int64))
            other_thickness = cells.thickness
            is_water = (other_thickness > 0) & (columns >= 0)
            thickness = np.where(is_water, np.fmin(thickness, other_thickness), thickness)
            is_inside = is_inside & is_water
        return thickness, is_inside


def _lengths(cells: CellSlab) -> tuple[Floats, Floats]:
    """``above`` and ``below`` in the slab's full shape, with NaN where there is no water."""
    # Lengths that were placed column by column have those NaNs already. Shared lengths do not, and
    # in a slab of one column they cannot be told apart by their shape.
    if cells.above.shape == cells.is_water.shape and cells.columns.size > 1:
        return cells.above, cells.below
    above, below = (
        np.where(cells.is_water, length, np.nan) for length in (cells.above, cells.below)
    )
    return above, below


@kernel
def _join_cells(
    first_above: Floats,
    first_below: Floats,
    second_above: Floats,
    second_below: Floats,
    mean_thickness: bool,
    vanished: float,
    above: Floats,
    below: Floats,
    share_of_first: Floats,
    is_first_wet: Bools,
    is_second_wet: Bools,
) -> None:
    """Make each face's cell from the first side's cell, the second's, or their mean.

    ``share_of_first`` is then 1, 0 or ½. The lengths of the two sides are NaN where they have no
    water, so ``> 0`` is the test for water. The options are those of `FaceSlab`, and the last five
    arrays are the outputs.
    """
    for k in range(len(above)):
        for i in range(above.shape[1]):
            first = first_above[k, i] + first_below[k, i]
            second = second_above[k, i] + second_below[k, i]
            # A vanished layer counts as dry, unless it has vanished on both sides.
            least = vanished if (first >= vanished) | (second >= vanished) else 0.0
            first = first if first >= least else np.nan
            second = second if second >= least else np.nan
            is_open = (first > 0) & (second > 0)
            # Take the first side if it is the thinner one, or the only one with water.
            share = 1.0 if (first > 0) & ((first < second) | (not second > 0)) else 0.0
            share = 0.5 if is_open & (mean_thickness | (first == second)) else share
            share_of_first[k, i] = share
            is_first_wet[k, i] = first > 0
            is_second_wet[k, i] = second > 0
        for i in range(above.shape[1]):
            above[k, i] = _blend(share_of_first[k, i], first_above[k, i], second_above[k, i])
            below[k, i] = _blend(share_of_first[k, i], first_below[k, i], second_below[k, i])


@inlined
def _blend(share: float, first: float, second: float) -> float:
    """The weighted mean of two lengths. That of a dry side is NaN, and counts as zero."""
    return share * (first if first > 0 else 0.0) + (1 - share) * (second if second > 0 else 0.0)


@kernel
def _mean_of_sides(
    first: Floats,
    second: Floats,
    is_first_wet: Bools,
    is_second_wet: Bools,
    allow_one_missing: bool,
    means: Floats,
) -> None:
    """Fill ``means`` with the mean of a variable's values on the ``first`` and ``second`` sides.

    A side is skipped if it is dry, or with ``allow_one_missing`` if its value is not finite. The
    other side's value then takes its place. If both are skipped, the second's is used. A mean that
    is not finite becomes NaN.
    """
    for k in range(len(means)):
        for i in range(means.shape[1]):
            a = first[k, i]
            b = second[k, i]
            skip_a = (not is_first_wet[k, i]) | (allow_one_missing & (not abs(a) < np.inf))
            skip_b = (not is_second_wet[k, i]) | (allow_one_missing & (not abs(b) < np.inf))
            mean = ((b if skip_a else a) + (a if skip_b & (not skip_a) else b)) / 2
            means[k, i] = mean if abs(mean) < np.inf else np.nan
