"""The cells of a column, and how each is shared among classes.

A cell is split at its centre, and a label is linear in depth along each half. Between two cells it
is interpolated; at the top and the floor it is the cell's own. Nothing is sorted by the label, so
an inverted cell goes to its own classes.

A column is a scratch array with one entry a wet cell, from the top down, and the rows below.
``edges`` are the edges of the classes with −∞ and +∞ added, so every value has a class.
"""

from __future__ import annotations

import enum
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Ints, helper, inlined
from .casts import Field, at, field
from .sorting import sort_by

# The depth of the centre, the lengths of the two halves, and a label at the ends of each half.
DEPTH, ABOVE, BELOW, LABEL, ENDS = 0, 1, 2, 3, 4
ROWS = ENDS + 4
_SEA_LEVEL = 5.0  # m; a stack of cells whose top is shallower than this starts at the surface
NEAR_SURFACE = 50.0  # m; so does a cast, or a lone partial cell, that is shallower than this


class Extent(enum.IntEnum):
    """How the cells of a column are placed."""

    STACKED = 0  # each lies on the next, with its centre at its middle
    BOUNDED = 1  # around their depths; a gap between two is shared by them
    BOTTLES = 2  # they have no thickness but their shares of the gaps
    APART = 3  # around their depths, and a gap between two is no water


class Placing(NamedTuple):
    """How the cells of a column are put together, and which blank ones are water all the same.

    A blank cell is water if it lies above a stated floor, or between two that have data, unless
    those are to share it as a gap (``bridges_gaps``); with ``starts_at_surface``, also above the
    first that has data. With ``is_stated``, none is.
    """

    extent: int
    starts_at_surface: bool = False
    ends_at_floor: bool = False
    is_stated: bool = False
    bridges_gaps: bool = False


class Varies(enum.IntEnum):
    """How a label varies down a column."""

    LINEARLY = 0
    BY_CELL = 1  # it is constant in each cell, as a flag is
    BY_INTERVAL = 2  # it is constant from one centre to the next, and has one value fewer
    AS_DEPTH = 3


class CellView(NamedTuple):
    """The cells of many columns. A cell is water where ``wet`` is not NaN."""

    depth: Field
    thickness: Field
    upper: Field
    wet: Field
    floor: Field
    levels: int
    placing: Placing


def view_cells(
    depth: Floats,
    thickness: Floats,
    upper: Floats,
    wet: Floats,
    floor: Floats,
    placing: Placing,
    shape: tuple[int, ...],
) -> CellView:
    views = [field(array, shape) for array in (depth, thickness, upper, wet, floor)]
    return CellView._make([*views, wet.shape[-1], placing._replace(extent=int(placing.extent))])


def padded(edges: Floats) -> Floats:
    """The edges along the last axis, between −∞ and +∞."""
    return np.pad(edges, [(0, 0)] * (edges.ndim - 1) + [(1, 1)], constant_values=(-np.inf, np.inf))


@helper
def load_cells(cells: CellView, column: int, cell: Floats, level: Ints) -> int:
    """Fill a column's depths and lengths, and the ``level`` of each cell; return their number."""
    n, extent, floor = 0, cells.placing.extent, at(cells.floor, column, 0)
    for k in range(cells.levels):
        if not np.isnan(at(cells.wet, column, k)):
            n = _with_cell(cells, column, k, cell, level, n)
    sort_by(cell[DEPTH], level, n)
    is_unbroken = n == 0 or (
        level[0] == 0 and level[n - 1] == n - 1 and not _is_deepest(cells, column, 0)
    )
    if not (
        cells.placing.is_stated
        or extent == Extent.BOTTLES.value
        or (is_unbroken and np.isnan(floor))
    ):
        n = _with_blank_water(cells, column, cell, level, n)
    if n == 0:
        return 0
    for i in range(n):
        thickness = at(cells.thickness, column, level[i])
        cell[ABOVE, i] = thickness * at(cells.upper, column, level[i])
        cell[BELOW, i] = thickness - cell[ABOVE, i]
    top = cell[DEPTH, 0] - cell[ABOVE, 0]
    if extent == Extent.STACKED.value:
        top = 0.0 if top < (_SEA_LEVEL if n > 1 else NEAR_SURFACE) else top
        for i in range(n):
            cell[DEPTH, i] = top + cell[ABOVE, i]
            top += cell[ABOVE, i] + cell[BELOW, i]
    elif extent != Extent.APART.value:
        if extent == Extent.BOTTLES.value and 0 < top < NEAR_SURFACE:
            cell[ABOVE, 0] = top
        for i in range(1, n):
            gap = cell[DEPTH, i] - cell[DEPTH, i - 1] - cell[ABOVE, i] - cell[BELOW, i - 1]
            if gap > 1e-3:
                cell[BELOW, i - 1] += gap / 2
                cell[ABOVE, i] += gap / 2
    if cells.placing.ends_at_floor and floor == floor:
        return _ended_at_floor(cell, n, floor, _is_deepest(cells, column, level[n - 1]))
    return n


@inlined
def _is_deepest(cells: CellView, column: int, k: int) -> bool:
    is_downward = at(cells.depth, column, 0) <= at(cells.depth, column, cells.levels - 1)
    return k == (cells.levels - 1 if is_downward else 0)


@inlined
def _with_cell(cells: CellView, column: int, k: int, cell: Floats, level: Ints, n: int) -> int:
    depth, thickness = at(cells.depth, column, k), at(cells.thickness, column, k)
    if not (0 <= thickness < 1e5 and depth == depth):
        return n
    level[np.uint64(n)], cell[DEPTH, np.uint64(n)] = k, depth
    return n + 1


@helper
def _with_blank_water(cells: CellView, column: int, cell: Floats, level: Ints, n: int) -> int:
    """Add the blank cells that `Placing` calls water. They will have no label."""
    first, last = (cell[DEPTH, 0], cell[DEPTH, n - 1]) if n else (-np.inf, -np.inf)
    floor, placing = at(cells.floor, column, 0), cells.placing
    for k in range(cells.levels if n or placing.starts_at_surface else 0):
        depth = at(cells.depth, column, k)
        if depth < first:
            is_water = placing.starts_at_surface
        else:
            is_water = not placing.bridges_gaps if depth < last else depth < floor
        if is_water and np.isnan(at(cells.wet, column, k)):
            n = _with_cell(cells, column, k, cell, level, n)
    sort_by(cell[DEPTH], level, n)
    return n


@helper
def _ended_at_floor(cell: Floats, n: int, floor: float, may_go_on: bool) -> int:
    """Cut or stretch the last cell to the floor, unless the file's levels end far above it."""
    while n > 1 and cell[DEPTH, n - 1] - cell[ABOVE, n - 1] >= floor - 1e-3:
        n -= 1
    top, bottom = cell[DEPTH, n - 1] - cell[ABOVE, n - 1], cell[DEPTH, n - 1] + cell[BELOW, n - 1]
    if floor > top and not (may_go_on and floor - bottom > (bottom - top) / 2):
        cell[ABOVE, n - 1] *= (floor - top) / (bottom - top)
        cell[BELOW, n - 1] = floor - top - cell[ABOVE, n - 1]
        cell[DEPTH, n - 1] = top + cell[ABOVE, n - 1]
    return n


@inlined
def value_at(values: Field, column: int, level: int) -> float:
    """A variable's value; NaN if it is infinite."""
    found = at(values, column, level)
    return found if abs(found) < np.inf else np.nan


@helper
def load_label(label: Field, varies: int, column: int, cell: Floats, level: Ints, n: int) -> None:
    """Fill the label at the ends of each half of a loaded column."""
    if varies != Varies.BY_INTERVAL.value:
        for i in range(n):
            cell[LABEL, i] = value_at(label, column, level[i])
        fill_ends(varies, cell, n)
        return
    for i in range(n):  # the halves at the top and the floor go with the interval next to them
        for half in range(2):
            j = min(max(i + half, 1), n - 1)
            adjacent = n > 1 and abs(level[j] - level[j - 1]) == 1
            found = value_at(label, column, min(level[j], level[j - 1])) if adjacent else np.nan
            cell[ENDS + 2 * half, i] = cell[ENDS + 2 * half + 1, i] = found


@helper
def fill_ends(varies: int, cell: Floats, n: int) -> None:
    """Fill the rows ``ENDS`` from the row ``LABEL``: top, centre, centre and bottom."""
    for i in range(n):
        top = own = bottom = cell[LABEL, i]
        if varies == Varies.AS_DEPTH.value:
            own = cell[DEPTH, i]
            top, bottom = own - cell[ABOVE, i], own + cell[BELOW, i]
        elif varies == Varies.LINEARLY.value and i > 0:
            share = cell[ABOVE, i] / (cell[ABOVE, i] + cell[BELOW, i - 1])
            between = own + share * (cell[LABEL, i - 1] - own)
            if between == between:
                top = cell[ENDS + 3, i - 1] = between
        cell[ENDS, i], cell[ENDS + 1, i], cell[ENDS + 2, i], cell[ENDS + 3, i] = (
            top,
            own,
            own,
            bottom,
        )


@inlined
def half_of(cell: Floats, i: int, half: int) -> tuple[float, float, float]:
    """The length of one half of a cell, and its label at the upper and at the lower end."""
    return cell[ABOVE + half, i], cell[ENDS + 2 * half, i], cell[ENDS + 2 * half + 1, i]


@inlined
def classes(edges: Floats, first: float, second: float, guess: int) -> tuple[int, int]:
    """The lowest and highest class between two labels. ``guess`` is where to start looking."""
    low, high = min(first, second), max(first, second)
    while edges[guess] > low:
        guess -= 1
    while edges[guess + 1] <= low:
        guess += 1
    last = guess
    while edges[last + 1] < high:
        last += 1
    return guess, last


@inlined
def part_in(edges: Floats, j: int, first: float, second: float) -> tuple[float, float]:
    """Where class j starts and ends in a half, from 0 at its lesser label to 1 at its greater."""
    low, high = min(first, second), max(first, second)
    start = (edges[j] - low) / (high - low) if edges[j] > low else 0.0
    return start, (edges[j + 1] - low) / (high - low) if edges[j + 1] < high else 1.0


@helper
def share_out(edges: Floats, cell: Floats, n: int, per_metre: Floats, out: Floats) -> float:
    """Add each cell's length times ``per_metre`` to its classes; return what has no label."""
    unlabelled, j, in_class = 0.0, 0, 0.0
    lightest, densest = edges[0], edges[1]
    for i in range(n):
        for half in range(2):
            length, first, second = half_of(cell, i, half)
            amount = length * per_metre[i]
            if lightest <= first < densest and lightest <= second < densest:  # as most halves are
                in_class += amount
                continue
            if np.isnan(first):
                unlabelled += amount
                continue
            out[j] += in_class
            j, last = classes(edges, first, second, j)
            if j < last:
                low, scale = min(first, second), amount / abs(second - first)
                for edge in range(np.uint64(j + 1), np.uint64(last + 1)):
                    out[edge - np.uint64(1)] += (edges[edge] - low) * scale
                    low = edges[edge]
                amount = (max(first, second) - low) * scale
            j, in_class, lightest, densest = last, amount, edges[last], edges[last + 1]
    out[j] += in_class
    return unlabelled
