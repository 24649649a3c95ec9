"""The cells of faces: each has a depth, two halves and values from the columns on its two sides."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..column.casts import Field
from ..column.cells import ABOVE, BELOW, DEPTH, LABEL, ROWS, CellView, load_cells, value_at
from ..column.sorting import sort_by
from ..jit import Bools, Floats, Ints, helper, kernel


class FaceCells(NamedTuple):
    """For each of some faces, a column of ``size`` cells as in `column.cells`.

    ``level`` is each cell's level, and ``is_wet`` says for each side whether it is water there.
    """

    size: Ints
    level: Ints
    cell: Floats
    is_wet: Bools

    @classmethod
    def empty(cls, faces: int, levels: int) -> FaceCells:
        size, level = np.zeros(faces, np.int64), np.empty((faces, levels), np.int64)
        return cls(size, level, np.empty((faces, ROWS, levels)), np.empty((faces, 2, levels), bool))


@kernel
def load_faces(
    cells: CellView, columns: Ints, one_side_will_do: bool, as_mean: bool, faces: FaceCells
) -> None:
    """A face is as thick as the thinner of its cells, or ``as_mean``. Its ``columns`` may be -1."""
    sides = np.empty((2, LABEL, cells.levels))
    for item in range(len(columns)):
        face, level, is_wet = faces.cell[item], faces.level[item], faces.is_wet[item]
        for side in range(2):
            column = columns[item, side] if columns[item, side] >= 0 else columns[item, 1 - side]
            _load_by_level(cells, column, sides[side], face, level)
        n = 0
        for k in range(cells.levels):
            first, second = sides[0, DEPTH, k], sides[1, DEPTH, k]
            if int(first == first) + int(second == second) >= 2 - one_side_will_do:
                level[n], face[DEPTH, n] = k, first if first == first else second
                n += 1
        sort_by(face[DEPTH], level, n)
        faces.size[item] = n
        for i in range(n):
            k = level[i]
            is_wet[0, i], is_wet[1, i] = (
                not np.isnan(sides[0, DEPTH, k]),
                not np.isnan(sides[1, DEPTH, k]),
            )
            a, b = int(not is_wet[0, i]), int(is_wet[1, i])
            excess = (
                sides[a, ABOVE, k] + sides[a, BELOW, k] - sides[b, ABOVE, k] - sides[b, BELOW, k]
            )
            if not as_mean and excess != 0:
                a = b = b if excess > 0 else a
            for row in range(LABEL):
                face[row, i] = (sides[a, row, k] + sides[b, row, k]) / 2


@helper
def _load_by_level(
    cells: CellView, column: int, by_level: Floats, cell: Floats, level: Ints
) -> None:
    """A column's depths and halves at each level; the depth is NaN where there is no water."""
    for k in range(cells.levels):
        by_level[DEPTH, k] = np.nan
    for i in range(load_cells(cells, column, cell, level)):
        if cell[ABOVE, i] + cell[BELOW, i] > 0:
            for row in range(LABEL):
                by_level[row, level[i]] = cell[row, i]


@kernel
def load_corners(
    cells: CellView, others: Ints, faces: FaceCells, thickness: Floats, is_coast: Bools
) -> None:
    """A corner is as thick as the thinnest cell of water that meets there.

    ``others`` has two columns for each of a face's two corners, beside the face's own.
    """
    by_level, cell = np.empty((LABEL, cells.levels)), np.empty((ROWS, cells.levels))
    level = np.empty(cells.levels, np.int64)
    for item in range(len(others)):
        for slot in range(4 if faces.size[item] else 0):
            corner, column = slot // 2, others[item, slot]
            if column >= 0:
                _load_by_level(cells, column, by_level, cell, level)
            for i in range(faces.size[item]):
                k = faces.level[item, i]
                if slot % 2 == 0:
                    thickness[item, corner, i] = (
                        faces.cell[item, ABOVE, i] + faces.cell[item, BELOW, i]
                    )
                    is_coast[item, corner, i] = False
                if column < 0 or np.isnan(by_level[DEPTH, k]):
                    is_coast[item, corner, i] = True
                else:
                    own = by_level[ABOVE, k] + by_level[BELOW, k]
                    thickness[item, corner, i] = min(thickness[item, corner, i], own)


@kernel
def face_values(
    values: Field, columns: Ints, faces: FaceCells, one_will_do: bool, means: Floats
) -> None:
    """The mean of a variable over the sides that are water. With ``one_will_do``, that have it."""
    for item in range(len(columns)):
        first = columns[item, 0] if columns[item, 0] >= 0 else columns[item, 1]
        second = columns[item, 1] if columns[item, 1] >= 0 else first
        for i in range(faces.size[item]):
            a = value_at(values, first, faces.level[item, i])
            b = value_at(values, second, faces.level[item, i])
            a = b if not faces.is_wet[item, 0, i] or (one_will_do and a != a) else a
            b = a if not faces.is_wet[item, 1, i] or (one_will_do and b != b) else b
            means[item, i] = (a + b) / 2
