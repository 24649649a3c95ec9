"""Volumes summed over the grid: of layers, and of the classes of one variable or two.

The items are those of `items.columns`. ``regions`` has a 1 for each region that a column is in.
"""

from __future__ import annotations

import numpy as np

from ..column.casts import Field, at, field
from ..column.cells import (
    ABOVE,
    BELOW,
    DEPTH,
    LABEL,
    ROWS,
    CellView,
    Placing,
    classes,
    half_of,
    load_cells,
    load_label,
    padded,
    part_in,
    view_cells,
)
from ..jit import Floats, Ints, kernel
from .patches import TRACERS, Items


def integral(items: Items, *, values: Floats, regions: Floats) -> dict[str, Floats]:
    """The area integral of each entry of ``values`` over each region. NaN counts as nothing."""
    total, shape = np.zeros((regions.shape[1], values.shape[1])), values.shape[:1]
    column = np.ascontiguousarray(items.reads[TRACERS][:, 0])
    _integral(column, items.facts["area"], field(values, shape), field(regions, shape), total)
    return {"total": total}


@kernel
def _integral(column: Ints, area: Floats, values: Field, regions: Field, total: Floats) -> None:
    for item in range(column.size):
        for region in range(len(total)):
            for j in range(total.shape[1] if at(regions, column[item], region) > 0 else 0):
                value = at(values, column[item], j)
                total[region, j] += value * area[item] if value == value else 0.0


def census(
    items: Items,
    *,
    first: Floats,
    second: Floats,
    regions: Floats,
    edges: tuple[tuple[float, ...], tuple[float, ...]],
    varies: tuple[int, int],
    placing: Placing,
    **cells: Floats,
) -> dict[str, Floats]:
    """The volume in each class of ``first`` and of ``second``, and the volume that is in none.

    Of that, "unlabelled" lacks one of the two. "floored" is the volume of the columns that have a
    stated floor, and "to_floor" what that floor gives them.
    """
    shape, bounds = first.shape[:1], [padded(np.array(one)) for one in edges]
    total = np.zeros((regions.shape[1], bounds[0].size - 1, bounds[1].size - 1))
    others = np.zeros((3, regions.shape[1]))
    _census(
        np.ascontiguousarray(items.reads[TRACERS][:, 0]),
        items.facts["area"],
        view_cells(**cells, placing=placing, shape=shape),
        *(field(array, shape) for array in (first, second, regions)),
        *map(int, varies),
        *bounds,
        total,
        others,
    )
    volume = total[:, 1:-1, 1:-1].copy()
    total[:, 1:-1, 1:-1] = 0
    sums = dict(zip(("unlabelled", "floored", "to_floor"), others, strict=True))
    return sums | {"volume": volume, "volume_excluded": total.sum(axis=(1, 2)) + others[0]}


@kernel
def _census(
    columns: Ints,
    area: Floats,
    cells: CellView,
    first: Field,
    second: Field,
    regions: Field,
    first_varies: int,
    second_varies: int,
    first_edges: Floats,
    second_edges: Floats,
    total: Floats,
    others: Floats,
) -> None:
    """A half cell is a straight line in the plane of the two variables, and is cut at each edge."""
    cell, level = np.empty((2, ROWS, cells.levels)), np.empty(cells.levels, np.int64)
    one, two, j, k = cell[0], cell[1], 0, 0
    for item in range(columns.size):
        column = columns[item]
        n = load_cells(cells, column, one, level)
        for row in range(LABEL):
            for i in range(n):
                two[row, i] = one[row, i]
        load_label(first, first_varies, column, one, level, n)
        load_label(second, second_varies, column, two, level, n)
        floor = at(cells.floor, column, 0)
        for region in range(len(total)):
            if n and floor == floor and at(regions, column, region) > 0:
                top = one[DEPTH, 0] - one[ABOVE, 0]
                others[1, region] += area[item] * (one[DEPTH, n - 1] + one[BELOW, n - 1] - top)
                others[2, region] += area[item] * (floor - top)
            for index in range(2 * n if at(regions, column, region) > 0 else 0):
                length, x0, x1 = half_of(one, index // 2, index % 2)
                _, y0, y1 = half_of(two, index // 2, index % 2)
                if np.isnan(x0 + y0):
                    others[0, region] += length * area[item]
                    continue
                y0, y1 = (y0, y1) if x0 <= x1 else (y1, y0)
                j, last = classes(first_edges, x0, x1, j)
                for row in range(j, last + 1):
                    start, end = part_in(first_edges, row, x0, x1)
                    low, high = y0 + start * (y1 - y0), y0 + end * (y1 - y0)
                    k, final = classes(second_edges, low, high, k)
                    for entry in range(k, final + 1):
                        begin, stop = part_in(second_edges, entry, low, high)
                        total[region, row, entry] += (
                            length * area[item] * (end - start) * (stop - begin)
                        )
