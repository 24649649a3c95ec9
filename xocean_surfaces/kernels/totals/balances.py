"""Sums from which it is judged whether some terms add up to a change in each cell."""

from __future__ import annotations

import dataclasses
from typing import Generic, NamedTuple

import numpy as np

from ..jit import Bools, Floats, kernel
from .cells import Input
from .products import Amounts, Product
from .slabs import Reader
from .sums import Record

_ROUNDING = 0.002  # a slab whose relative error is smaller needs no explanation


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
    """The error is the change less the terms. Net and gross sums are weighted by area."""

    largest: Floats
    count: Floats
    change_squared: Floats
    error_squared: Floats
    net_change: Floats
    net_error: Floats
    gross_error: Floats
    gross_terms: Floats  # the size of each column's sum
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
    """Of a slab. A column whose ``area`` is zero does not count."""
    change = amounts.of(balance.change)
    error = change - amounts.of(balance.terms)
    counts = balance.is_wet.mask(amounts.cells.columns, amounts.cells.levels)
    if amounts.cells.order is not None:
        counts = np.take_along_axis(counts, amounts.cells.order, axis=0)
    sums = np.zeros(9)
    _add_up(change, error, counts, area, sums)
    result = Misfit(*sums, *np.zeros((2, len(balance.suspects))))
    if result.error_squared > _ROUNDING**2 * result.change_squared:
        for number, suspect in enumerate(balance.suspects.values()):
            projected = _project(error, amounts.of(suspect), counts)
            result.error_times_suspects[number], result.suspects_squared[number] = projected
    return result


@kernel
def _add_up(change: Floats, error: Floats, counts: Bools, area: Floats, sums: Floats) -> None:
    """The sums in the order of `Misfit`. Where a cell has no error, it no longer ``counts``."""
    by_column = np.zeros((8, area.size))
    for k in range(len(change)):
        for i in range(area.size):
            is_counted = counts[k, i] & (abs(error[k, i]) < np.inf) & (area[i] > 0)
            counts[k, i] = is_counted
            wrong = error[k, i] if is_counted else 0.0
            whole = change[k, i] if is_counted else 0.0
            by_column[0, i] = max(by_column[0, i], abs(wrong))
            by_column[1, i] += is_counted
            by_column[2, i] += whole * whole
            by_column[3, i] += wrong * wrong
            by_column[4, i] += whole
            by_column[5, i] += wrong
            by_column[6, i] += abs(wrong)
    for i in range(area.size):
        sums[0] = max(sums[0], by_column[0, i])
        for n in range(1, 7):
            sums[n] += by_column[n, i] * (area[i] if n > 3 else 1.0)
        sums[7] += abs(by_column[4, i] - by_column[5, i]) * area[i]
        sums[8] += abs(by_column[4, i]) * area[i]


@kernel
def _project(error: Floats, term: Floats, counts: Bools) -> tuple[float, float]:
    with_error = squared = 0.0
    for k in range(len(term)):
        for i in range(term.shape[1]):
            if counts[k, i]:
                with_error += error[k, i] * term[k, i]
                squared += term[k, i] * term[k, i]
    return with_error, squared
