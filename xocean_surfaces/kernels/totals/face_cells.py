"""The cells of faces: each has a depth, two halves and values from the columns on its two sides."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..jit import Bools, Floats, Ints, inlined, kernel
from .cells import Batch, CellReader, Cells
from .slabs import Reader


class Faces(NamedTuple):
    """A slab of faces. ``is_wet`` says for each side whether a cell is water there.

    ``thickness`` is 0 where a face has no cell.
    """

    sides: tuple[Batch, Batch]
    cells: Cells
    thickness: Floats
    is_wet: Bools
    is_open: Bools

    def mean(self, values: Reader, one_will_do: bool) -> Floats:
        """A variable over the sides that are water; with ``one_will_do``, that have it."""
        means = np.empty(self.thickness.shape)
        _mean(*(side.read(values) for side in self.sides), *self.is_wet, one_will_do, means)
        return means


def between(reader: CellReader, sides: Ints, one_side_will_do: bool, as_mean: bool) -> Faces:
    """A face is as thick as the thinner of its cells, or ``as_mean``. Each side has a row."""
    first, second = reader.batch(sides[0]), reader.batch(sides[1])
    shape = first.cells.depth.shape
    depth, above, below, thickness = np.empty((4, *shape))
    size = (np.maximum if one_side_will_do else np.minimum)(first.cells.size, second.cells.size)
    is_wet = np.empty((2, *shape), bool)
    joined = depth, above, below, thickness, *is_wet
    _join(*first.cells[:3], *second.cells[:3], one_side_will_do, as_mean, *joined)
    cells = Cells(depth, above, below, size)
    return Faces((first, second), cells, thickness, is_wet, is_wet[0] & is_wet[1])


@kernel
def _join(
    first_depth: Floats,
    first_above: Floats,
    first_below: Floats,
    second_depth: Floats,
    second_above: Floats,
    second_below: Floats,
    one_side_will_do: bool,
    as_mean: bool,
    depth: Floats,
    above: Floats,
    below: Floats,
    thickness: Floats,
    first_is_wet: Bools,
    second_is_wet: Bools,
) -> None:
    for k in range(len(depth)):
        for i in range(depth.shape[1]):
            first = first_above[k, i] + first_below[k, i]
            second = second_above[k, i] + second_below[k, i]
            is_open = (first > 0) & (second > 0)
            is_cell = is_open | (one_side_will_do & ((first > 0) | (second > 0)))
            is_both = is_open & (as_mean | (first == second))
            is_first = (first > 0) & ((first < second) | (not second > 0))
            choice = is_cell, is_both, is_first
            depth[k, i] = _chosen(choice, first_depth[k, i], second_depth[k, i])
            upper = _chosen(choice, first_above[k, i], second_above[k, i])
            lower = _chosen(choice, first_below[k, i], second_below[k, i])
            above[k, i], below[k, i] = upper, lower
            thickness[k, i] = upper + lower if is_cell else 0.0
        for i in range(depth.shape[1]):
            first_is_wet[k, i] = first_above[k, i] + first_below[k, i] > 0
            second_is_wet[k, i] = second_above[k, i] + second_below[k, i] > 0


@inlined
def _chosen(choice: tuple[bool, bool, bool], first: float, second: float) -> float:
    is_cell, is_both, is_first = choice
    one = first if is_first else second
    value = (first + second) / 2 if is_both else one
    return value if is_cell else np.nan


@kernel
def _mean(
    first: Floats,
    second: Floats,
    first_is_wet: Bools,
    second_is_wet: Bools,
    one_will_do: bool,
    means: Floats,
) -> None:
    for k in range(len(means)):
        for i in range(means.shape[1]):
            a = first[k, i] if abs(first[k, i]) < np.inf else np.nan
            b = second[k, i] if abs(second[k, i]) < np.inf else np.nan
            a = b if (not first_is_wet[k, i]) | (one_will_do & (a != a)) else a
            b = a if (not second_is_wet[k, i]) | (one_will_do & (b != b)) else b
            means[k, i] = (a + b) / 2


def corner(reader: CellReader, faces: Faces, others: Ints) -> tuple[Floats, Bools]:
    """The thickness at one end of each face, and whether that is away from the coast.

    It is that of the thinnest cell of water there: of the face's own, and of two ``others``.
    """
    thickness, is_inside = faces.thickness, faces.is_open
    for columns in others.T:
        cells = reader.batch(columns).cells
        own = cells.above + cells.below
        is_water = (own > 0) & (columns >= 0)
        thickness = np.where(is_water, np.fmin(thickness, own), thickness)
        is_inside = is_inside & is_water
    return thickness, is_inside
