"""How the water of each cell is shared among the classes of one binning variable.

The variable is given at nodes, which are usually the centres of the cells, and is linear in depth
from one node to the next. It is constant in the half cells at the top and at the sea floor, and
beside a cell that has no value. Nothing is sorted, so an inverted cell goes to its own classes. See
the module `classes` for the layout of the edges and of a row of sums.

Each column is walked from the top down, with a running sum that is added to a class on leaving it.
An ``if`` whose outcome cannot be predicted stalls the processor, and asking at each node whether
the column leaves its class would take half of the time. So a batch of columns goes down together, a
level at a time. Those that leave their class are put on a list by arithmetic, with no ``if``. Each
of them then crosses one edge, and this is repeated until none is left on the list.

In the compiled loops, k is the level and i the column in the batch. Indices are unsigned, so that
numba does not test for negative ones.
"""

from __future__ import annotations

import numpy as np

from ..jit import Bools, Floats, Ints, inlined, kernel
from .classes import LARGEST, Nodes, class_of

# The rows of ``walk``, which says how far each column of a batch has come. The present interval
# runs from the last node to this one. Its upper part belongs to the last node's cell, and its lower
# part to this one's. Each part has a length in metres, and a rate, which is its amount per metre.
_LAST_VALUE, _VALUE, _UPPER_LENGTH, _LOWER_LENGTH, _UPPER_RATE, _LOWER_RATE = range(6)
_NEXT_LENGTH = 6  # from this node to the bottom of its cell
_LOW, _HIGH = 7, 8  # the edges of the present class; NaN while the variable is missing
# The amount from where the column entered its class down to the last node. It is negative if the
# column entered below that node.
_PENDING = 9
# The rows of ``indices``.
_EDGE = 0  # where the low edge of the present class is, among all the edges
_ENTRY = 1  # where that class is, among all the sums
_IS_LEAVING = 2  # 1 if the value at this node is outside that class
_LISTED = 3  # a list of those columns
_ONE = np.uint64(1)
BATCH = 8 * 41  # so few columns that both tables stay in the processor's fastest cache


def share_out(nodes: Nodes, edges: Floats, per_metre: Floats, rows: Ints, sums: Floats) -> None:
    """Add each cell's thickness times ``per_metre`` to the classes that the cell spans.

    ``nodes`` has one binning variable. Column i is added to ``sums[rows[i]]``. ``edges`` are
    `padded`, with one row for each column or one for all. ``per_metre`` is the amount in a metre of
    height, such as a volume or a transport, and must be finite in water. It is shaped (level,
    column), or (1, column) if it is the same at all levels.
    """
    # The compiled loop needs a row for each node. A cell may have several; see `nodes`.
    if len(per_metre) > 1 and nodes.per_cell > 1:
        per_metre = per_metre.repeat(nodes.per_cell, axis=0)
    (values,) = nodes.values
    lengths = nodes.is_water, nodes.above, nodes.below
    _share_out(edges.reshape(-1), values, *lengths, per_metre, rows, sums)


@kernel
def _share_out(
    edges: Floats,
    values: Floats,
    is_water: Bools,
    above: Floats,
    below: Floats,
    per_metre: Floats,
    rows: Ints,
    sums: Floats,
) -> None:
    """Walk down the columns, batch by batch.

    The arguments are those of `share_out` and the fields of `Nodes`, but ``edges`` has its rows end
    to end. Each is as long as a row of ``sums``.
    """
    row_length = sums.shape[1]
    all_sums = sums.reshape(-1)
    has_edges_by_column = edges.size > row_length
    walk = np.empty((10, BATCH))
    indices = np.empty((4, BATCH), np.uint64)
    j = 0  # the last class that was searched for, from which the next search starts
    for start in range(0, rows.size, BATCH):
        first = np.uint64(start)
        count = np.uint64(min(BATCH, rows.size - start))
        for i in range(count):
            walk[_LOW, i] = walk[_HIGH, i] = np.nan
            walk[_PENDING, i] = walk[_UPPER_LENGTH, i] = walk[_UPPER_RATE, i] = 0.0
            indices[_ENTRY, i] = rows[first + i] * row_length + row_length - 1  # unclassified

        for k in range(len(values)):
            _read_lengths(walk, above, below, k, first, count)
            rate_level = min(k, len(per_metre) - 1)
            for i in range(count):
                walk[_VALUE, i] = values[k, first + i]
                walk[_LOWER_RATE, i] = per_metre[rate_level, first + i]
                indices[_IS_LEAVING, i] = is_water[k, first + i] & _is_outside_class(walk, i)

            # Each column is written to the list, and the next overwrites it unless it is leaving.
            leaving = np.uint64(0)
            for i in range(count):
                indices[_LISTED, leaving] = i
                leaving += indices[_IS_LEAVING, i]
            while leaving:
                listed = leaving
                leaving = np.uint64(0)
                for place in range(listed):
                    i = indices[_LISTED, place]
                    has_value = abs(walk[_VALUE, i]) < LARGEST
                    if has_value & (not np.isnan(walk[_LOW, i])):
                        is_still_leaving = _cross_edge(walk, indices, i, edges, all_sums)
                        indices[_LISTED, leaving] = i
                        leaving += np.uint64(is_still_leaving)
                        continue
                    # The variable is missing at one end, as it is above a column's first node. Each
                    # part of the interval goes whole to the class of its own node.
                    _add_upper_part(walk, indices, i, all_sums)
                    column = start + np.int64(i)
                    indices[_ENTRY, i] = rows[column] * row_length + row_length - 1
                    walk[_LOW, i] = walk[_HIGH, i] = np.nan
                    if has_value:
                        first_edge = column * row_length if has_edges_by_column else 0
                        j = class_of(edges, walk[_VALUE, i], first_edge + j) - first_edge
                        indices[_ENTRY, i] = rows[column] * row_length + j
                        _enter_class(walk, indices, i, np.uint64(first_edge + j), edges)

            for i in range(count):
                _start_next_interval(walk, i, is_water[k, first + i])

        for i in range(count):  # the lower half of each column's last cell
            _add_upper_part(walk, indices, i, all_sums)


@inlined
def _read_lengths(
    walk: Floats, above: Floats, below: Floats, k: int, first: np.uint64, count: np.uint64
) -> None:
    """Read the lengths above and below level k of ``count`` columns, from the ``first`` on.

    The length above a node is the lower part of the interval that ends there.
    """
    if above.shape[1] == 1:  # all columns have the same
        for i in range(count):
            walk[_LOWER_LENGTH, i] = above[k, 0]
            walk[_NEXT_LENGTH, i] = below[k, 0]
    else:
        for i in range(count):
            walk[_LOWER_LENGTH, i] = above[k, first + i]
            walk[_NEXT_LENGTH, i] = below[k, first + i]


@inlined
def _is_outside_class(walk: Floats, i: int) -> bool:
    """Whether the value at this node is outside the present class, or either is missing."""
    return not ((walk[_LOW, i] <= walk[_VALUE, i]) & (walk[_VALUE, i] < walk[_HIGH, i]))


@inlined
def _enter_class(walk: Floats, indices: Ints, i: int, edge: np.uint64, edges: Floats) -> None:
    """Take the edges of the present class from ``edges``, in which the low one is at ``edge``."""
    indices[_EDGE, i] = edge
    walk[_LOW, i] = edges[edge]
    walk[_HIGH, i] = edges[edge + _ONE]


@inlined
def _cross_edge(walk: Floats, indices: Ints, i: int, edges: Floats, sums: Floats) -> bool:
    """Add the amount down to the interval's next edge to the present class, and cross that edge.

    Return whether the value at this node is outside the new class too.
    """
    is_rising = np.uint64(walk[_VALUE, i] >= walk[_HIGH, i])
    edge = indices[_EDGE, i]
    entry = indices[_ENTRY, i]
    upper_length = walk[_UPPER_LENGTH, i]
    lower_length = walk[_LOWER_LENGTH, i]
    length = upper_length + lower_length
    last_value = walk[_LAST_VALUE, i]
    # The share of the interval's length that lies above the edge.
    share = (edges[edge + is_rising] - last_value) / (walk[_VALUE, i] - last_value)
    # Each part is measured from its own node, so that a node on the edge leaves no rounding error.
    in_upper_part = min(share * length, upper_length)
    in_lower_part = max(lower_length - (1 - share) * length, 0.0)
    to_edge = in_upper_part * walk[_UPPER_RATE, i] + in_lower_part * walk[_LOWER_RATE, i]
    sums[entry] += walk[_PENDING, i] + to_edge
    walk[_PENDING, i] = -to_edge  # the next class starts at the edge, not at the last node
    step = is_rising + is_rising - _ONE  # 1, or -1 in unsigned arithmetic
    indices[_ENTRY, i] = entry + step
    _enter_class(walk, indices, i, edge + step, edges)
    return _is_outside_class(walk, i)


@inlined
def _add_upper_part(walk: Floats, indices: Ints, i: int, sums: Floats) -> None:
    """Add all that is left, down to the bottom of the last node's cell, to the present class."""
    sums[indices[_ENTRY, i]] += walk[_PENDING, i] + walk[_UPPER_LENGTH, i] * walk[_UPPER_RATE, i]
    walk[_PENDING, i] = walk[_UPPER_RATE, i] = 0.0  # so that neither is counted again


@inlined
def _start_next_interval(walk: Floats, i: int, is_water: bool) -> None:
    """If this node ``is_water``, count the whole of the present interval and start the next."""
    upper_amount = walk[_UPPER_LENGTH, i] * walk[_UPPER_RATE, i]
    amount = upper_amount + walk[_LOWER_LENGTH, i] * walk[_LOWER_RATE, i]
    walk[_PENDING, i] += amount if is_water else 0.0
    if is_water:
        walk[_LAST_VALUE, i] = walk[_VALUE, i]
        walk[_UPPER_LENGTH, i] = walk[_NEXT_LENGTH, i]
        walk[_UPPER_RATE, i] = walk[_LOWER_RATE, i]
