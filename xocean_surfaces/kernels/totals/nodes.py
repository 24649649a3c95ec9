"""Binning variables as `Nodes`: the points in each column between which they are linear.

A variable that is linear between the cells' centres has one node for each cell. Any other can jump,
so each cell gets a node at both ends of each of its parts, with no water between two that coincide.

A binning variable, such as a density, is what the water is sorted into classes by. A cell's parts
are its two halves, above and below its centre, or else the whole cell. An interval runs from one
cell's centre to the next. A slab is an array of a few hundred columns, shaped (level, column), and
a `Reader` cuts slabs from one variable. In the compiled loops, k is the level and i the column.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..jit import Bools, Floats, Ints, kernel
from .cells import CellSlab
from .classes import Binning, Nodes, Varies
from .slabs import Reader


class Lengths(Protocol):
    """A slab of cells or of faces, from the top down.

    ``depth`` is that of each centre, and ``above`` and ``below`` are the lengths from there to the
    cell's top and bottom. They have one column if all columns share them.
    """

    @property
    def is_water(self) -> Bools: ...
    @property
    def depth(self) -> Floats: ...
    @property
    def above(self) -> Floats: ...
    @property
    def below(self) -> Floats: ...


def nodes_of_cells(cells: CellSlab, binnings: Sequence[Binning[Reader]]) -> Nodes:
    """Read some binning variables in a slab of ``cells``, and return their `Nodes`."""
    values = [
        _on_intervals(cells, binning.values)
        if binning.varies == Varies.BY_INTERVAL
        else cells.read(binning.values)
        for binning in binnings
    ]
    return nodes_of(cells, values, [binning.varies for binning in binnings])


def nodes_of(cells: Lengths, values: list[Floats], varies: Sequence[Varies]) -> Nodes:
    """The `Nodes` of variables whose ``values`` in the cells have been read.

    ``values`` has a slab for each variable, and ``varies`` says how each varies down a column. A
    variable that varies by interval has two slabs, stacked: for the upper and the lower half cells.

    If all variables are linear, the nodes are the cells' centres. Otherwise each cell has two nodes
    or four, and the length of each part is given as the length below its upper node.
    """
    if set(varies) == {Varies.LINEARLY}:
        return Nodes(values, cells.is_water, cells.above, cells.below)
    ends = [_at_ends_of_halves(cells, *variable) for variable in zip(values, varies, strict=True)]
    zero = np.zeros(cells.above.shape)
    if set(varies) <= {Varies.BY_CELL, Varies.AS_DEPTH}:  # no node is needed at the centre
        ends = [[top, bottom] for top, *_, bottom in ends]
        below = [cells.above + cells.below, zero]
    else:
        below = [cells.above, zero, cells.below, zero]
    # Depths may have one column for all, so broadcast them to the full shape of ``is_water``.
    full_ends = [np.broadcast_arrays(cells.is_water, *at_ends)[1:] for at_ends in ends]
    per_cell = len(below)
    return Nodes(
        values=[_interleaved(at_ends) for at_ends in full_ends],
        is_water=cells.is_water.repeat(per_cell, axis=0),
        above=zero.repeat(per_cell, axis=0),
        below=_interleaved(below),
        per_cell=per_cell,
    )


def _interleaved(slabs: Sequence[Floats]) -> Floats:
    """One slab whose rows are taken from each of the slabs in turn."""
    return np.stack(slabs, axis=1).reshape(-1, slabs[0].shape[1])


def _at_ends_of_halves(cells: Lengths, values: Floats, varies: Varies) -> list[Floats]:
    """A variable at each cell's top, just above its centre, just below it, and at its bottom."""
    if varies == Varies.AS_DEPTH:
        depth = cells.depth
        return [depth - cells.above, depth, depth, depth + cells.below]
    if varies == Varies.BY_CELL:
        return [values] * 4
    if varies == Varies.BY_INTERVAL:
        upper, lower = values
        return [upper, upper, lower, lower]
    # The variable is linear, but constant in a half cell that has no neighbour with a value.
    top = values.copy()
    bottom = values.copy()
    _interpolate_to_interfaces(values, cells.is_water, cells.above, cells.below, top, bottom)
    return [top, values, values, bottom]


@kernel
def _interpolate_to_interfaces(
    values: Floats, is_water: Bools, above: Floats, below: Floats, top: Floats, bottom: Floats
) -> None:
    """Interpolate ``values`` linearly in depth to the interfaces between cells of water.

    Each result is written to ``top`` for the cell below, and to ``bottom`` for the cell above. Both
    are left as they are where either cell has no value.
    """
    for i in range(values.shape[1]):
        column = i % above.shape[1]  # 0 if all columns share their lengths
        last = -1  # the row of the last cell of water, once there is one
        for k in range(len(values)):
            if not is_water[k, i]:
                continue
            if last >= 0:
                share = above[k, column] / (above[k, column] + below[last, column])
                between = values[k, i] + share * (values[last, i] - values[k, i])
                if abs(between) < np.inf:
                    top[k, i] = bottom[last, i] = between
            last = k


def _on_intervals(cells: CellSlab, values: Reader) -> Floats:
    """The values in the upper and lower half cells of a variable given between the levels.

    The result is shaped (half, level, column), with the upper half first. The variable's value n
    lies between the data's levels n and n + 1.
    """
    # The intervals are read in the order in which they are stored.
    by_interval = values.slab(cells.columns, np.arange(cells.levels.size))
    halves = np.full((2, *cells.is_water.shape), np.nan)
    _spread_to_halves(by_interval, cells.level_of_cells.copy(), cells.is_water, *halves)
    return halves


@kernel
def _spread_to_halves(
    by_interval: Floats, level: Ints, is_water: Bools, upper: Floats, lower: Floats
) -> None:
    """Give each interval's value to the two half cells that it covers, in ``upper`` and ``lower``.

    ``level`` has each cell's level in the data, and ``by_interval[n]`` lies between levels n and n
    + 1. Two cells of water whose levels are not adjacent get no value between them. The half cells
    at the top and at the sea floor take the value of the interval next to them.
    """
    for i in range(is_water.shape[1]):
        first = last = -1  # the rows of the first and of the latest cell of water
        for k in range(len(is_water)):
            if not is_water[k, i]:
                continue
            if last >= 0 and abs(level[k, i] - level[last, i]) == 1:
                lower[last, i] = upper[k, i] = by_interval[min(level[k, i], level[last, i]), i]
            if first < 0:
                first = k
            last = k
        if first < last:
            upper[first, i] = lower[first, i]
            lower[last, i] = upper[last, i]
