"""Sums that show whether a budget's terms add up to the change in each cell."""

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


class Balance(NamedTuple, Generic[Input]):
    """A ``change``, and the ``terms`` that should add up to it in each cell that ``is_wet``.

    Any error is compared with each of the ``suspects``, to find the one that causes it.
    """

    change: list[Product[Input]]
    terms: list[Product[Input]]
    is_wet: Input
    suspects: dict[str, list[Product[Input]]]


@dataclasses.dataclass(frozen=True)
class Misfit(Record):
    """How far a `Balance` is from closing. The error is the change less the sum of the terms.

    Net and gross sums are weighted by area.
    """

    largest: Floats
    count: Floats
    change_squared: Floats
    error_squared: Floats
    net_change: Floats
    net_error: Floats
    gross_error: Floats
    gross_terms: Floats  # from the absolute value of each column's sum
    gross_change: Floats  # likewise
    error_times_suspects: Floats
    suspects_squared: Floats

    @classmethod
    def zero(cls, balance: Balance) -> Misfit:
        return cls(*np.zeros(9), *np.zeros((2, len(balance.suspects))))

    def __add__(self, other: Misfit) -> Misfit:
        largest = np.maximum(self.largest, other.largest)
        return dataclasses.replace(super().__add__(other), largest=largest)

    @property
    def ratio(self) -> Floats:
        """The RMS error over the RMS change."""
        return np.sqrt(self.error_squared / self.change_squared)


def misfit(balance: Balance[Reader], amounts: Amounts, area: Floats) -> Misfit:
    """The `Misfit` of one slab. A column whose ``area`` is zero does not count."""
    change = amounts.of(balance.change)
    error = change - amounts.of(balance.terms)
    is_counted = balance.is_wet.mask(amounts.cells.columns, amounts.cells.levels)
    if amounts.cells.order is not None:
        is_counted = np.take_along_axis(is_counted, amounts.cells.order, axis=0)
    sums = np.zeros(9)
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
    zero.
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
        sums[7] += abs(by_column[4, i] - by_column[5, i]) * area[i]
        sums[8] += abs(by_column[4, i]) * area[i]


@kernel
def _project(error: Floats, term: Floats, counts: Bools) -> tuple[float, float]:
    """Σ error·term and Σ term², over the cells that count."""
    with_error = squared = 0.0
    for k in range(len(term)):
        for i in range(term.shape[1]):
            if counts[k, i]:
                with_error += error[k, i] * term[k, i]
                squared += term[k, i] * term[k, i]
    return with_error, squared
