"""Sums by class in which each cell goes whole to the class of its own value, as budgets need.

A class is the range between two edges of the binning variable, such as a density. A row of sums has
an entry for the water below the first edge, one for each class, one for the water above the last
edge, and last one for the unclassified water, which has no value.

Arrays of cells are shaped (level, column), and are indexed by k and i. Indices are made unsigned so
that numba does not test for negative ones.
"""

from __future__ import annotations

import numpy as np

from ..jit import Bools, Floats, Ints, kernel
from .classes import padded

_DRY = -1  # stands for the entry of a cell that is not water
_TABLE_SIZE = 4096  # far more steps than there are classes, so that few steps hold an edge


class ClassTable:
    """Finds the class of a value with one look-up, and seldom more than one comparison."""

    def __init__(self, edges: Floats) -> None:
        """Tabulate the class at the start of each of many equal steps across the rising ``edges``.

        The table reaches two steps beyond the finite edges at each end. Step n starts at the value
        ``_origin + n / _per_unit``.
        """
        self._edges = padded(edges)  # with the least and the greatest float at the ends
        finite = edges[np.isfinite(edges)]
        # With fewer than two finite edges, any range will do.
        first, last = (finite[0], finite[-1]) if finite.size > 1 else (0.0, 1.0)
        step = (last - first) / (_TABLE_SIZE - 4)
        self._origin = first - 2 * step
        self._per_unit = 1 / step
        # Each entry starts a little early, so that rounding cannot overshoot a class.
        starts = self._origin + step * (np.arange(_TABLE_SIZE) - 0.01)
        self._table = (np.searchsorted(self._edges, starts, "right") - 1).astype(np.uint32)
        self._table[0] = 0  # all values below the table are looked up here

    def classify(self, values: Floats, is_water: Bools) -> tuple[Ints, Floats, Floats]:
        """Classify the cells by their ``values``, and return three arrays.

        The first has each cell's entry in a row of sums, or -1 where there is no water. The second
        has the number of each column's cells of water, and the third the number of those that have
        no value.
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
    """Fill the outputs of `ClassTable.classify`: look each value up, then step to its class.

    The first four arguments are those that a `ClassTable` keeps, and the last three are the
    outputs. For each level, a first loop puts each cell's place in the table into ``entries``, or
    -2 for water without a value, or `_DRY`. A second loop turns those into entries of a row of
    sums.
    """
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
            count += is_water[k, i] & (values[k, i] != values[k, i])  # true only for NaN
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
    """Add each cell's amount, times its column's weight, to its class in ``sums``.

    Cell (k, i) goes to ``sums[rows[i], entries[k, i]]``, where ``entries`` is from
    `ClassTable.classify`. If its weighted amount is not finite, its column's ``weights_of_missing``
    is added to the same place in ``missing`` instead. Unless ``moments`` is empty, it gets the
    weighted amount times the binning variable's ``values``.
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
