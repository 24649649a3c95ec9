"""Sums that show whether a budget's terms add up to the change in each cell.

A slab is an array of a few hundred columns, shaped (level, column), and a `Reader` cuts slabs from
one variable. The change and the terms are each a list of `Product`s of variables, which `Amounts`
adds up in each cell of a slab, per unit area. A `Record` is a set of sums that is added up over the
slabs and the chunks of the grid. In the compiled loops, k is the level and i the column.
"""

from __future__ import annotations

import dataclasses
from typing import Generic, NamedTuple

import numpy as np

from ..jit import Bools, Floats, kernel
from .cells import Input
from .products import Amounts, Product
from .slabs import Reader
from .sums import Record

_ROUNDING = 0.002  # a slab with a smaller relative error is not compared with the suspects
_SCALAR_FIELDS = 9  # the fields of `Misfit` before the two that have a value for each suspect


class Balance(NamedTuple, Generic[Input]):
    """A ``change``, and the ``terms`` that should add up to it in each cell that ``is_wet``.

    The ``suspects`` are named terms, or parts of terms, that may be wrong. Any error is fitted to
    each of them by least squares, to find the one that causes it.
    """

    change: list[Product[Input]]
    terms: list[Product[Input]]
    is_wet: Input
    suspects: dict[str, list[Product[Input]]]


@dataclasses.dataclass(frozen=True)
class Misfit(Record):
    """How far a `Balance` is from closing. The error is the change less the sum of the terms.

    A net sum keeps the signs, and a gross sum is of absolute values. Both are weighted by area.
    """

    largest: Floats  # the greatest absolute error of any cell
    count: Floats  # the number of cells that were counted
    change_squared: Floats
    error_squared: Floats
    net_change: Floats
    net_error: Floats
    gross_error: Floats
    gross_terms: Floats  # from the absolute value of each column's sum
    gross_change: Floats  # likewise
    error_times_suspects: Floats  # Σ error·suspect, for each suspect
    suspects_squared: Floats  # Σ suspect², for each suspect

    @classmethod
    def zero(cls, balance: Balance) -> Misfit:
        """A misfit whose sums are all zero, with room for each of the balance's suspects."""
        return cls(*np.zeros(_SCALAR_FIELDS), *np.zeros((2, len(balance.suspects))))

    def __add__(self, other: Misfit) -> Misfit:
        """Add the sums of two misfits, but keep the greater of their ``largest`` errors."""
        largest = np.maximum(self.largest, other.largest)
        return dataclasses.replace(super().__add__(other), largest=largest)

    @property
    def ratio(self) -> Floats:
        """The RMS error over the RMS change."""
        return np.sqrt(self.error_squared / self.change_squared)


def misfit(balance: Balance[Reader], amounts: Amounts, area: Floats) -> Misfit:
    """How far the balance is from closing in the slab of cells that ``amounts`` evaluates.

    ``area`` has a value for each column, and a column whose area is zero does not count. The sums
    for the suspects stay zero if the error is no more than rounding.
    """
    change = amounts.of(balance.change)
    error = change - amounts.of(balance.terms)
    is_counted = balance.is_wet.mask(amounts.cells.columns, amounts.cells.levels)
    if amounts.cells.order is not None:  # the cells were sorted by depth, so sort the mask too
        is_counted = np.take_along_axis(is_counted, amounts.cells.order, axis=0)
    sums = np.zeros(_SCALAR_FIELDS)
    _add_up(change, error, is_counted, area, sums)
    result = Misfit(*sums, *np.zeros((2, len(balance.suspects))))
    if result.error_squared > _ROUNDING**2 * result.change_squared:
        for number, suspect in enumerate(balance.suspects.values()):
            projected = _project(error, amounts.of(suspect), is_counted)
            result.error_times_suspects[number], result.suspects_squared[number] = projected
    return result


@kernel
def _add_up(change: Floats, error: Floats, counts: Bools, area: Floats, sums: Floats) -> None:
    """Fill ``sums`` with the first nine fields of `Misfit`, in their order.

    ``counts`` says which cells count. It is set to False where the error is missing or the area is
    zero. The sums are first taken down each column, in ``by_column``. These are the indices:

    0 is the largest error, 1 the count, 2 the change squared, 3 the error squared, 4 the net
    change, 5 the net error, 6 the gross error, 7 the gross terms and 8 the gross change. Those from
    4 on are weighted by area.
    """
    by_column = np.zeros((8, area.size))
    for k in range(len(change)):
        for i in range(area.size):
            is_counted = counts[k, i] & (abs(error[k, i]) < np.inf) & (area[i] > 0)
            counts[k, i] = is_counted
            cell_error = error[k, i] if is_counted else 0.0
            cell_change = change[k, i] if is_counted else 0.0
            by_column[0, i] = max(by_column[0, i], abs(cell_error))
            by_column[1, i] += is_counted
            by_column[2, i] += cell_change * cell_change
            by_column[3, i] += cell_error * cell_error
            by_column[4, i] += cell_change
            by_column[5, i] += cell_error
            by_column[6, i] += abs(cell_error)
    for i in range(area.size):
        sums[0] = max(sums[0], by_column[0, i])
        for n in range(1, 7):
            sums[n] += by_column[n, i] * (area[i] if n > 3 else 1.0)
        # The sum of the terms is the change less the error.
        sums[7] += abs(by_column[4, i] - by_column[5, i]) * area[i]
        sums[8] += abs(by_column[4, i]) * area[i]


@kernel
def _project(error: Floats, term: Floats, counts: Bools) -> tuple[float, float]:
    """Return Σ error·term and Σ term², over the cells where ``counts`` is true.

    Their ratio is the multiple of the term that best explains the error.
    """
    with_error = squared = 0.0
    for k in range(len(term)):
        for i in range(term.shape[1]):
            if counts[k, i]:
                with_error += error[k, i] * term[k, i]
                squared += term[k, i] * term[k, i]
    return with_error, squared
