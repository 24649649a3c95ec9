"""The terms of a sum over cells, as sums of products of its inputs.

A term is a quantity that is summed, such as a heating rate times a thermal expansion coefficient. A
slab is an array of a few hundred columns, shaped (level, column), and a `Reader` cuts slabs from
one variable.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Generic, NamedTuple

import numpy as np

from ..jit import Floats, kernel
from .cells import CellSlab, Input
from .slabs import Reader

_ONE_LEVEL = np.zeros(1, np.int64)  # the levels to read of an input that has no vertical axis


class Per(enum.Enum):
    """What a product is an amount of: a cell or a column, and per unit area or volume."""

    AREA = "each cell, per unit area"
    VOLUME = "each cell, per unit volume"
    COLUMN = "the whole column, per unit area; its cells share it by their thickness"


class Product(NamedTuple, Generic[Input]):
    """``scale`` times all of the ``factors``. ``per`` says what that is an amount of.

    ``level`` has the index of the one level of each column to which the product applies, as for a
    surface flux. If it is None, the product applies to every level.
    """

    factors: tuple[Input, ...] = ()
    scale: float = 1.0
    per: Per = Per.AREA
    level: Input | None = None

    def times(self, *factors: Input, scale: float = 1.0) -> Product[Input]:
        """This product with further ``factors``, and multiplied by ``scale``."""
        return self._replace(factors=(*self.factors, *factors), scale=self.scale * scale)


class Amounts:
    """Evaluates terms in a slab of cells."""

    def __init__(self, cells: CellSlab) -> None:
        """``cells`` says which columns and levels to read, and how thick each cell is."""
        self.cells = cells

    @cached_property
    def _per_height(self) -> Floats:
        """One over the height of each column's water, shaped (1, column)."""
        return 1 / self.cells.thickness.sum(axis=0, keepdims=True)

    def of(self, products: Sequence[Product[Reader]]) -> Floats:
        """The sum of the products in each cell, per unit area."""
        cells = self.cells
        total = np.zeros(cells.is_water.shape)
        for product in products:
            # Factors that have one value for each column are multiplied in a single row.
            of_columns = np.full((1, cells.columns.size), float(product.scale))
            # Amounts per volume, or per column, become amounts per area by the cell's thickness.
            of_cells = [] if product.per == Per.AREA else [cells.thickness]
            if product.per == Per.COLUMN:
                of_columns *= self._per_height
            for factor in product.factors:
                if factor.level_count == 1:
                    of_columns *= factor.slab(cells.columns, _ONE_LEVEL)
                else:
                    of_cells.append(cells.read(factor))
            while len(of_cells) > 2:  # the compiled loop takes at most two slabs
                of_cells.append(of_cells.pop() * of_cells.pop())

            if product.level is not None:
                rows = cells.rows_of(product.level.slab(cells.columns, _ONE_LEVEL)[0])
                columns = np.flatnonzero(rows >= 0)
                place = rows[columns], columns
                factors = (slab[place] for slab in of_cells)
                total[place] += math.prod(factors, start=of_columns[0, columns])
            elif of_cells:
                has_second = len(of_cells) == 2
                _add_product(of_columns[0], of_cells[0], of_cells[-1], has_second, total)
            else:
                total += of_columns
        return total


@kernel
def _add_product(
    of_columns: Floats, first: Floats, second: Floats, has_second: bool, total: Floats
) -> None:
    """Add ``of_columns`` × ``first`` to ``total``, times ``second`` too if it ``has_second``.

    ``of_columns`` has one value for each column, and the other arrays are slabs.
    """
    for k in range(len(total)):
        if has_second:
            for i in range(total.shape[1]):
                total[k, i] += of_columns[i] * first[k, i] * second[k, i]
        else:
            for i in range(total.shape[1]):
                total[k, i] += of_columns[i] * first[k, i]
