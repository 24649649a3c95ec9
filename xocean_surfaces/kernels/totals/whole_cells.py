"""Sums by class in which each cell goes whole to the class of its own value, as budgets need."""

from __future__ import annotations

import numpy as np

from ..jit import Bools, Floats, Ints, kernel
from .classes import padded

_DRY = -1
_TABLE_SIZE = 4096


class ClassTable:
    """Finds the class of a value with one look-up, and seldom more than one comparison."""

    def __init__(self, edges: Floats) -> None:
        self._edges = padded(edges)
        finite = edges[np.isfinite(edges)]
        first, last = (finite[0], finite[-1]) if finite.size > 1 else (0.0, 1.0)
        step = (last - first) / (_TABLE_SIZE - 4)
        self._origin = first - 2 * step
        self._per_unit = 1 / step
        # Each entry starts a little early, so that rounding cannot overshoot a class.
        starts = self._origin + step * (np.arange(_TABLE_SIZE) - 0.01)
        self._table = (np.searchsorted(self._edges, starts, "right") - 1).astype(np.uint32)
        self._table[0] = 0

    def classify(self, values: Floats, is_water: Bools) -> tuple[Ints, Floats, Floats]:
        """Each cell's entry in a row of sums, or -1 where there is no water.

        Also the number of each column's cells of water, and of those that have no value.
        """
        entries = np.empty(values.shape, np.int32)
        cell_count, unclassified_count = np.zeros((2, values.shape[1]))
        lookup = self._edges, self._table, self._origin, self._per_unit
        _classify(*lookup, values, is_water, entries, cell_count, unclassified_count)
        return entries, cell_count, unclassified_count


@kernel
def _classify(
    edges: Floats,
    table: Ints,
    origin: float,
    per_unit: float,
    values: Floats,
    is_water: Bools,
    entries: Ints,
    cell_count: Floats,
    unclassified_count: Floats,
) -> None:
    """Fill the outputs of `ClassTable.classify`: look each value up, then step to its class."""
    unclassified = edges.size - 1
    for k in range(len(entries)):
        for i in range(cell_count.size):  # vectorised: a place in the table, or a negative code
            is_wet = is_water[k, i]
            is_known = abs(values[k, i]) < edges[-1]
            place = min(max((values[k, i] - origin) * per_unit, 0.0), _TABLE_SIZE - 1.0)
            code = -2.0 if is_wet else _DRY
            entries[k, i] = np.int32(place if is_wet & is_known else code)
            cell_count[i] += is_wet
            unclassified_count[i] += is_wet & (not is_known)
        for i in range(cell_count.size):
            if entries[k, i] >= 0:
                j = np.uint64(table[np.uint32(entries[k, i])])
                while edges[j + np.uint64(1)] <= values[k, i]:
                    j += np.uint64(1)
                entries[k, i] = j
            elif entries[k, i] != _DRY:
                entries[k, i] = unclassified


@kernel
def lacks_values(values: Floats, is_water: Bools) -> bool:
    """Whether any cell of water is NaN."""
    count = 0
    for k in range(len(values)):
        for i in range(values.shape[1]):
            count += is_water[k, i] & (values[k, i] != values[k, i])
    return count > 0


@kernel
def add_by_class(
    entries: Ints,
    values: Floats,
    amounts: Floats,
    weights: Floats,
    weights_of_missing: Floats,
    rows: Ints,
    sums: Floats,
    missing: Floats,
    moments: Floats,
) -> None:
    """Add each cell's amount, times its column's weight, to its entry in its column's row of sums.

    For a cell of water whose amount is not finite, add the other weight to ``missing`` instead.
    Unless ``moments`` is empty, it gets the amount times the binning variable's ``values``.
    """
    for k in range(len(entries)):
        for i in range(rows.size):
            if entries[k, i] == _DRY:
                continue
            place = np.uint64(rows[i]), np.uint64(entries[k, i])
            amount = amounts[k, i] * weights[i]
            if abs(amount) < np.inf:
                sums[place] += amount
                if len(moments):
                    moments[place] += amount * values[k, i]
            else:
                missing[place] += weights_of_missing[i]
