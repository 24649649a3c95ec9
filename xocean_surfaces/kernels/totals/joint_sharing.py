"""How the water of each cell is shared among the joint classes of two binning variables.

The variables, such as salinity and temperature, are called x and y. From one node to the next the
water follows a straight line, or leg, in their plane, which is cut at each edge that it crosses. A
row of sums is a flattened table of (class of x, class of y), and then the unclassified water. Each
variable has a class below its edges and one above. An amount is a length times ``per_metre``.

The module `classes` defines the other terms. The columns are walked in batches, as in `sharing`,
which says why.
"""

from __future__ import annotations

import numpy as np

from ..jit import Bools, Floats, Ints, inlined, kernel
from .classes import LARGEST, Nodes, class_of
from .sharing import BATCH

# The rows of ``walk``, which says how far each column of a batch has come. The present leg runs
# from the last node to this one. Each of these names a row for x, and the row after it is for y.
_LAST_VALUE, _VALUE = np.uint64(0), np.uint64(2)
_LOW, _HIGH = np.uint64(4), np.uint64(6)  # the edges of the present class
_TO_EDGE = np.uint64(8)  # the share of the leg at which the variable leaves that class
# The upper part of the leg is in the last node's cell, and the lower part in this one's.
_UPPER_AMOUNT, _LOWER_AMOUNT = 10, 11
_NEXT_AMOUNT = 12  # from this node to the bottom of its cell
_PENDING = 13  # from where the column entered its class down to the last node, as in `sharing`
# The rows of ``indices``.
_EDGE = np.uint64(0)  # where x's low edge is, among all the edges; the row after it is for y
_ENTRY = 2  # where the present class is, among all the sums
_IS_LEAVING = 3  # 1 if this node is outside that class
_LISTED = 4  # a list of those columns

_X, _Y = np.uint64(0), np.uint64(1)  # added to the name of a row, to choose the variable
_ONE = np.uint64(1)
_NEVER = 2.0  # a share that is beyond the end of the leg


def share_out_jointly(
    nodes: Nodes, edges: list[Floats], per_metre: Floats, rows: Ints, sums: Floats
) -> None:
    """Add each cell's thickness times ``per_metre`` to the joint classes that the cell spans.

    ``nodes`` has the two variables, and ``edges`` has the padded edges of each. ``per_metre`` has
    one value for each column, such as its area. Column i is added to ``sums[rows[i]]``.
    """
    slabs = *nodes.values, nodes.is_water, nodes.above, nodes.below
    _share_out_jointly(np.concatenate(edges), edges[0].size, *slabs, per_metre, rows, sums)


@kernel
def _share_out_jointly(
    edges: Floats,
    y_start: int,
    x: Floats,
    y: Floats,
    is_water: Bools,
    above: Floats,
    below: Floats,
    per_metre: Floats,
    rows: Ints,
    sums: Floats,
) -> None:
    """Walk down the columns, batch by batch.

    ``edges`` has those of x, and from ``y_start`` on those of y. The other arguments are those of
    `share_out_jointly` and the fields of `Nodes`.
    """
    all_sums = sums.reshape(-1)
    y_classes = edges.size - y_start - 1
    walk = np.zeros((14, BATCH))
    indices = np.zeros((5, BATCH), np.uint64)
    # The last edges that were found, where the next search starts.
    x_edge = 0
    y_edge = y_start
    for start in range(0, rows.size, BATCH):
        first = np.uint64(start)
        count = np.uint64(min(BATCH, rows.size - start))
        for i in range(count):
            walk[_LAST_VALUE + _X, i] = walk[_LAST_VALUE + _Y, i] = np.nan
            walk[_PENDING, i] = walk[_UPPER_AMOUNT, i] = 0.0
            indices[_ENTRY, i] = rows[first + i] * sums.shape[1]  # any will do until the first node

        for k in range(len(x)):
            _read_amounts(walk, above, below, per_metre, k, first, count)
            gaps = 0
            for i in range(count):
                walk[_VALUE + _X, i] = x[k, first + i]
                walk[_VALUE + _Y, i] = y[k, first + i]
                gaps += is_water[k, first + i] & _is_gap(walk, i)

            # At a column's first node, and beside a missing value, close the present class and
            # search for the one in which the leg starts. Most levels have no such column.
            if gaps:
                for i in range(count):
                    if not (is_water[k, first + i] and _is_gap(walk, i)):
                        continue
                    row = rows[first + i]
                    all_sums[indices[_ENTRY, i]] += walk[_PENDING, i]
                    walk[_PENDING, i] = 0.0
                    sums[row, -1] += _keep_known_part(walk, i)
                    x_edge = class_of(edges, walk[_LAST_VALUE + _X, i], x_edge)
                    y_edge = class_of(edges, walk[_LAST_VALUE + _Y, i], y_edge)
                    _enter_class(walk, indices, _X, i, np.uint64(x_edge), edges)
                    _enter_class(walk, indices, _Y, i, np.uint64(y_edge), edges)
                    place_in_table = x_edge * y_classes + (y_edge - y_start)
                    indices[_ENTRY, i] = row * sums.shape[1] + place_in_table

            for i in range(count):
                to_edge = min(_find_next_edge(walk, _X, i), _find_next_edge(walk, _Y, i))
                indices[_IS_LEAVING, i] = is_water[k, first + i] & (to_edge < _NEVER)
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
                    is_still_leaving = _cross_edge(walk, indices, i, edges, y_classes, all_sums)
                    indices[_LISTED, leaving] = i
                    leaving += np.uint64(is_still_leaving)

            for i in range(count):  # count the whole of the leg, and start the next
                amount = walk[_UPPER_AMOUNT, i] + walk[_LOWER_AMOUNT, i]
                walk[_PENDING, i] += amount if is_water[k, first + i] else 0.0
                if is_water[k, first + i]:
                    walk[_LAST_VALUE + _X, i] = x[k, first + i]
                    walk[_LAST_VALUE + _Y, i] = y[k, first + i]
                    walk[_UPPER_AMOUNT, i] = walk[_NEXT_AMOUNT, i]

        for i in range(count):  # the lower half of each column's last cell
            if _is_known(walk, _LAST_VALUE, i):
                walk[_PENDING, i] += walk[_UPPER_AMOUNT, i]
            else:
                sums[rows[first + i], -1] += walk[_UPPER_AMOUNT, i]
            all_sums[indices[_ENTRY, i]] += walk[_PENDING, i]


@inlined
def _read_amounts(
    walk: Floats,
    above: Floats,
    below: Floats,
    per_metre: Floats,
    k: int,
    first: np.uint64,
    count: np.uint64,
) -> None:
    """Read the amounts above and below level k of ``count`` columns, from the ``first`` on."""
    if above.shape[1] == 1:  # all columns have the same lengths
        for i in range(count):
            walk[_LOWER_AMOUNT, i] = above[k, 0] * per_metre[first + i]
            walk[_NEXT_AMOUNT, i] = below[k, 0] * per_metre[first + i]
    else:
        for i in range(count):
            walk[_LOWER_AMOUNT, i] = above[k, first + i] * per_metre[first + i]
            walk[_NEXT_AMOUNT, i] = below[k, first + i] * per_metre[first + i]


@inlined
def _is_known(walk: Floats, node: np.uint64, i: int) -> bool:
    """Whether a ``node``, `_LAST_VALUE` or `_VALUE`, has both variables. NaN and infinity fail."""
    return (abs(walk[node + _X, i]) < LARGEST) & (abs(walk[node + _Y, i]) < LARGEST)


@inlined
def _is_gap(walk: Floats, i: int) -> bool:
    """Whether the leg lacks a variable at either end, as the first of a column does."""
    return not (_is_known(walk, _LAST_VALUE, i) & _is_known(walk, _VALUE, i))


@inlined
def _keep_known_part(walk: Floats, i: int) -> float:
    """Keep only the part of a leg whose node has both x and y, and return the amount dropped.

    A variable that is known at both nodes stays linear, and any other is constant. If neither node
    has both variables, the leg becomes a point with no water.
    """
    upper_amount = walk[_UPPER_AMOUNT, i]
    lower_amount = walk[_LOWER_AMOUNT, i]
    upper_share = upper_amount / (upper_amount + lower_amount)
    keeps_upper = _is_known(walk, _LAST_VALUE, i)
    keeps_lower = _is_known(walk, _VALUE, i)
    for variable in (_X, _Y):
        last_value = walk[_LAST_VALUE + variable, i]
        value = walk[_VALUE + variable, i]
        at_interface = last_value + upper_share * (value - last_value)
        if not (keeps_upper or keeps_lower):
            at_interface = 0.0  # any finite value will do
        elif not abs(at_interface) < LARGEST:  # it is missing at one node, or the leg has no length
            at_interface = last_value if keeps_upper else value
        walk[_LAST_VALUE + variable, i] = last_value if keeps_upper else at_interface
        walk[_VALUE + variable, i] = value if keeps_lower else at_interface
    walk[_UPPER_AMOUNT, i] = upper_amount if keeps_upper else 0.0
    walk[_LOWER_AMOUNT, i] = lower_amount if keeps_lower else 0.0
    return (0.0 if keeps_upper else upper_amount) + (0.0 if keeps_lower else lower_amount)


@inlined
def _enter_class(
    walk: Floats, indices: Ints, variable: np.uint64, i: int, edge: np.uint64, edges: Floats
) -> None:
    """Take a variable's present edges from ``edges``, in which the low one is at ``edge``."""
    indices[_EDGE + variable, i] = edge
    walk[_LOW + variable, i] = edges[edge]
    walk[_HIGH + variable, i] = edges[edge + _ONE]


@inlined
def _find_next_edge(walk: Floats, variable: np.uint64, i: int) -> float:
    """Set and return the share of the leg at which a variable leaves its class, or `_NEVER`."""
    last_value = walk[_LAST_VALUE + variable, i]
    value = walk[_VALUE + variable, i]
    low = walk[_LOW + variable, i]
    high = walk[_HIGH + variable, i]
    share = (min(max(value, low), high) - last_value) / (value - last_value)
    # If the variable stays in its class, ``least`` is `_NEVER` and replaces the share; otherwise it
    # is 0. That needs no branch. It also replaces NaN, which is the share of a constant variable.
    stays = (low <= value) & (value < high)
    least = _NEVER * stays
    share = share if share > least else least
    walk[_TO_EDGE + variable, i] = share
    return share


@inlined
def _cross_edge(
    walk: Floats, indices: Ints, i: int, edges: Floats, y_classes: int, sums: Floats
) -> bool:
    """Add the amount down to the nearest edge to the present class, and enter the next class.

    The classes of x are ``y_classes`` apart in ``sums``. Return whether there is another edge.
    """
    x_share = walk[_TO_EDGE + _X, i]
    y_share = walk[_TO_EDGE + _Y, i]
    variable = np.uint64(y_share < x_share)
    to_edge = min(x_share, y_share) * (walk[_UPPER_AMOUNT, i] + walk[_LOWER_AMOUNT, i])
    entry = indices[_ENTRY, i]
    sums[entry] += walk[_PENDING, i] + to_edge
    walk[_PENDING, i] = -to_edge
    is_rising = np.uint64(walk[_VALUE + variable, i] >= walk[_HIGH + variable, i])
    step = is_rising + is_rising - _ONE  # 1, or -1 in unsigned arithmetic
    stride = np.uint64(y_classes) * (_ONE - variable) + variable  # y_classes for x, and 1 for y
    indices[_ENTRY, i] = entry + step * stride
    _enter_class(walk, indices, variable, i, indices[_EDGE + variable, i] + step, edges)
    share_of_other_variable = max(x_share, y_share)
    return min(_find_next_edge(walk, variable, i), share_of_other_variable) < _NEVER
