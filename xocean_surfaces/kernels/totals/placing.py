"""Placing the cells of columns: which are water, how deep each lies, and how thick it is.

Arrays of cells are slabs: they hold a few hundred columns, shaped (row, column), with the rows
running from the top down. k is a row and i a column. Lengths are in metres. A cell is wet if it has
data, and it may be water without being wet.

A placed cell has the ``depth`` of its centre, and the lengths ``above`` and ``below`` from there to
its top and its bottom. All three are NaN where there is no water, so ``x == x``, which is false
only for NaN, is a test for water. A column's ``size`` is the number of rows down to its last cell
of water.
"""

from __future__ import annotations

import enum
from typing import NamedTuple

import numpy as np

from ..jit import Bools, Floats, Ints, helper, inlined, kernel

_SEA_LEVEL = 5.0  # m; a stack of cells whose top is shallower than this starts at the surface
_NEAR_SURFACE = 50.0  # m; so does a cast, or a lone partial cell, that is shallower than this
_TOUCHING = 1e-3  # m; a smaller gap between two cells is rounding


class Extent(enum.IntEnum):
    """How the cells of a column are placed."""

    STACKED = 0  # each lies on the next, with its centre at its middle
    BOUNDED = 1  # around their depths; a gap between two is shared by them
    SAMPLES = 2  # bottle samples, whose only thickness is their shares of the gaps between them
    APART = 3  # around their depths; a gap between two is not water


class Placing(NamedTuple):
    """How the cells of a column are put together, and which cells without data are still water.

    A cell without data is water if it lies above a stated sea floor, or between two cells that
    have data. With ``bridges_gaps``, those two share it instead. With ``starts_at_surface``, it is
    also water above the first cell that has data. With ``is_masked``, a mask of every cell has
    already said which are water.

    ``extent`` is an `Extent`. With ``ends_at_sea_floor``, each column's last cell is cut or
    stretched to end at the stated sea floor.
    """

    extent: int
    starts_at_surface: bool = False
    ends_at_sea_floor: bool = False
    is_masked: bool = False
    bridges_gaps: bool = False


class _Placed(NamedTuple):
    """Slabs of each cell's depth and its lengths above and below that; NaN if it is no water."""

    depth: Floats
    above: Floats
    below: Floats
    size: Ints


@kernel
def place_cells(
    is_wet: Bools,
    nominal: Floats,
    thickness: Floats,
    upper_share: Floats,
    sea_floor: Floats,
    extent: int,
    starts_at_surface: bool,
    ends_at_sea_floor: bool,
    is_masked: bool,
    bridges_gaps: bool,
    depth: Floats,
    above: Floats,
    below: Floats,
    size: Ints,
) -> None:
    """Place the cells of a slab, by filling ``depth``, ``above``, ``below`` and ``size``.

    ``nominal`` is the depth that the dataset gives, and ``upper_share`` is the share of a cell's
    ``thickness`` that lies above it. ``sea_floor`` is NaN where it is not stated. The options are
    those of `Placing`, and ``size`` must start as zeros.

    Vectorised loops first place the cells that have data. Few columns then need any correction.
    """
    cells = _Placed(depth, above, below, size)
    count = np.zeros(size.size, np.int64)
    gaps = np.zeros(size.size, np.int64)
    _place_wet_cells(is_wet, nominal, thickness, upper_share, cells)
    _count_cells(cells, count, gaps)

    may_lack_data = not (is_masked or extent == Extent.SAMPLES.value)
    top = np.zeros(size.size)
    for i in range(size.size):
        added = 0
        # Data may be missing above the last wet cell (count < size), or from there to the floor.
        may_end_early = size[i] < len(is_wet) and not np.isnan(sea_floor[i])
        if may_lack_data and (count[i] < size[i] or may_end_early):
            rule = starts_at_surface, bridges_gaps
            added = _add_water_without_data(
                cells, i, nominal, thickness, upper_share, sea_floor[i], rule
            )
        if extent == Extent.STACKED.value:
            # A stack has no gaps to close, since `_stack` will lay its cells end to end.
            top[i] = _top_of_stack(cells, i, count[i] + added)
        elif extent != Extent.APART.value and size[i] and (gaps[i] or count[i] < size[i] or added):
            _close_gaps(cells, i)
        if extent == Extent.SAMPLES.value and size[i]:
            _extend_to_surface(cells, i)
    if extent == Extent.STACKED.value:
        _stack(cells, top)
    if ends_at_sea_floor:
        for i in range(size.size):
            if size[i] and not np.isnan(sea_floor[i]):
                _end_at_sea_floor(cells, i, sea_floor[i])


@inlined
def _is_cell(depth: float, thickness: float) -> bool:
    """Whether a depth is not NaN, and a thickness is from 0 to 100 km, so is no fill value."""
    return (thickness >= 0) & (thickness < 1e5) & (depth == depth)


@helper
def _place_wet_cells(
    is_wet: Bools, nominal: Floats, thickness: Floats, upper_share: Floats, cells: _Placed
) -> None:
    """Place each wet cell around its nominal depth, and set the others to NaN."""
    depth, above, below, _ = cells
    for k in range(len(depth)):
        for i in range(depth.shape[1]):
            centre = nominal[k, i]
            length = thickness[k, i]
            # Adding this makes a dry cell NaN without a branch, so the loop can be vectorised.
            zero_in_water = 0.0 if is_wet[k, i] & _is_cell(centre, length) else np.nan
            upper = length * upper_share[k, i] + zero_in_water
            depth[k, i] = centre + zero_in_water
            above[k, i] = upper
            below[k, i] = length - upper


@helper
def _count_cells(cells: _Placed, count: Ints, gaps: Ints) -> None:
    """Fill in each column's ``count`` of cells of water, its ``gaps`` and its ``cells.size``.

    ``gaps`` counts the places where a cell's bottom does not reach the top of the cell in the next
    row. All three must start as zeros.
    """
    depth, above, below, size = cells
    for k in range(len(depth)):
        for i in range(size.size):
            is_water = np.int64(depth[k, i] == depth[k, i])
            count[i] += is_water
            size[i] = max(size[i], (k + 1) & -is_water)  # k + 1 in water, else 0, with no branch
    for k in range(len(depth) - 1):
        for i in range(size.size):
            gap = depth[k + 1, i] - above[k + 1, i] - depth[k, i] - below[k, i]
            gaps[i] += gap > _TOUCHING


@helper
def _stack(cells: _Placed, top: Floats) -> None:
    """Set the depths by laying each cell under the last, from each column's ``top``.

    ``top`` is overwritten: it follows the bottom of the cells laid so far.
    """
    depth, above, below, _ = cells
    for k in range(len(depth)):
        for i in range(top.size):
            thickness = above[k, i] + below[k, i]
            depth[k, i] = top[i] + above[k, i]
            top[i] += thickness if thickness == thickness else 0.0


@inlined
def _next_water(cells: _Placed, i: int, k: int, step: int) -> int:
    """The first row with water in column i, from row k on; -1 if there is none.

    ``step`` is 1 to search downward, and -1 to search upward.
    """
    while 0 <= k < cells.size[i] and np.isnan(cells.depth[k, i]):
        k += step
    return k if k < cells.size[i] else -1


@helper
def _add_water_without_data(
    cells: _Placed,
    i: int,
    depth: Floats,
    thickness: Floats,
    upper_share: Floats,
    sea_floor: float,
    rule: tuple[bool, bool],
) -> int:
    """Add the cells of column i that are water though they have no data, and return their number.

    ``depth``, ``thickness`` and ``upper_share`` are the dataset's own. ``rule`` has the options
    ``starts_at_surface`` and ``bridges_gaps`` of `Placing`.
    """
    starts_at_surface, bridges_gaps = rule
    size = cells.size[i]
    if size == 0 and not starts_at_surface:
        return 0
    first = _next_water(cells, i, 0, 1)
    added = 0
    for k in range(len(depth)):
        if k < first:  # above the first cell that has data
            is_water = starts_at_surface
        elif k < size:  # among those cells
            is_water = not bridges_gaps
        else:  # below them; never water if the sea floor is NaN
            is_water = depth[k, i] < sea_floor
        if is_water and np.isnan(cells.depth[k, i]) and _is_cell(depth[k, i], thickness[k, i]):
            cells.depth[k, i] = depth[k, i]
            cells.above[k, i] = thickness[k, i] * upper_share[k, i]
            cells.below[k, i] = thickness[k, i] - cells.above[k, i]
            cells.size[i] = max(cells.size[i], k + 1)
            added += 1
    return added


@inlined
def _top_of_stack(cells: _Placed, i: int, count: int) -> float:
    """The depth at which column i's stack of ``count`` cells starts; 0 if near the surface.

    A lone cell gets a wider margin: if it is a partial cell, its nominal depth can put its top well
    below the surface.
    """
    k = max(_next_water(cells, i, 0, 1), 0)
    top = cells.depth[k, i] - cells.above[k, i]
    return 0.0 if top < (_SEA_LEVEL if count > 1 else _NEAR_SURFACE) else top


@helper
def _close_gaps(cells: _Placed, i: int) -> None:
    """Close each gap in column i, giving half to the cell above and half to the cell below."""
    last = _next_water(cells, i, 0, 1)
    for k in range(last + 1, cells.size[i]):
        gap = cells.depth[k, i] - cells.depth[last, i] - cells.above[k, i] - cells.below[last, i]
        if gap > _TOUCHING:
            cells.below[last, i] += gap / 2
            cells.above[k, i] += gap / 2
        if not np.isnan(gap):  # row k is water
            last = k


@inlined
def _extend_to_surface(cells: _Placed, i: int) -> None:
    """Let column i's first bottle stand for the water above it, if it is near the surface.

    The first bottle has no length above it until then, so ``top`` is its own depth.
    """
    first = _next_water(cells, i, 0, 1)
    top = cells.depth[first, i] - cells.above[first, i]
    if 0 < top < _NEAR_SURFACE:
        cells.above[first, i] = top


@helper
def _end_at_sea_floor(cells: _Placed, i: int, sea_floor: float) -> None:
    """Cut or stretch the last cell of column i, so that it ends at the sea floor.

    Cells that lie wholly below the sea floor are removed first, but for the top one. Nothing is
    stretched if the water reaches the file's last level and the floor is over half a cell deeper,
    since the file then holds only the upper ocean.
    """
    depth, above, below, size = cells
    k = size[i] - 1
    reaches_last_level = size[i] == len(depth)
    while depth[k, i] - above[k, i] >= sea_floor - _TOUCHING:
        if _next_water(cells, i, k - 1, -1) < 0:
            break
        depth[k, i] = above[k, i] = below[k, i] = np.nan
        k = _next_water(cells, i, k, -1)
    size[i] = k + 1
    top = depth[k, i] - above[k, i]
    bottom = depth[k, i] + below[k, i]
    levels_end_early = reaches_last_level and sea_floor - bottom > (bottom - top) / 2
    if sea_floor > top and not levels_end_early:
        # The centre keeps its relative place in the cell.
        above[k, i] *= (sea_floor - top) / (bottom - top)
        below[k, i] = sea_floor - top - above[k, i]
        depth[k, i] = top + above[k, i]
