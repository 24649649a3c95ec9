"""Volumes summed over the grid: of layers, and of the classes of one variable or two.

The items are those of `items.columns`. ``regions`` has a 1 for each region that a column is in.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..grid.patches import TRACERS, Items
from ..jit import Floats, Ints, inlined, kernel
from .cells import CellReader, Placing, span
from .halves import Halves, class_of, padded, read_halves
from .slabs import Reader


def integral(items: Items, *, values: Floats, regions: Floats) -> dict[str, Floats]:
    """The area integral of each entry of ``values`` over each region. NaN counts as nothing."""
    total, column = np.zeros((regions.shape[1], values.shape[1])), items.reads[TRACERS][:, 0]
    areas = regions[column] * items.facts["area"][:, None]
    _integral(column.astype(np.int64), areas, _read_only(values), total)
    return {"total": total}


def _read_only(values: Floats) -> Floats:
    """So that one compiled variant serves every input."""
    view = np.ascontiguousarray(values, float).view()
    view.flags.writeable = False
    return view


@kernel
def _integral(column: Ints, areas: Floats, values: Floats, total: Floats) -> None:
    for item in range(column.size):
        for region in range(len(total)):
            area, own, out = areas[item, region], values[column[item]], total[region]
            for j in range(own.size if area > 0 else 0):
                out[j] += own[j] * area if own[j] == own[j] else 0.0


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
    unlabelled, floored, to_floor = np.zeros((3, regions.shape[1]))
    reader, variables = CellReader(placing, shape, **cells), (Reader(first), Reader(second))
    columns = items.reads[TRACERS][:, 0]
    wanted = np.flatnonzero(regions[columns].any(axis=1))
    for places, batch in reader.batches(columns[wanted]):
        areas = regions[batch.columns] * items.facts["area"][wanted[places], None]
        x, y = (read_halves(batch, *pair) for pair in zip(variables, varies, strict=True))
        _census(*batch.cells[1:], x, y, *bounds, areas, total, unlabelled)
        if np.isfinite(floor := reader.floor[batch.columns]).any():
            top, bottom = span(batch.cells)
            floored += np.nan_to_num(bottom - top + 0 * floor) @ areas
            to_floor += np.nan_to_num(floor - top) @ areas
    volume = total[:, 1:-1, 1:-1].copy()
    total[:, 1:-1, 1:-1] = 0
    sums = {"unlabelled": unlabelled, "floored": floored, "to_floor": to_floor}
    return sums | {"volume": volume, "volume_excluded": total.sum(axis=(1, 2)) + unlabelled}


@kernel
def _census(
    above: Floats,
    below: Floats,
    size: Ints,
    x: Halves,
    y: Halves,
    x_edges: Floats,
    y_edges: Floats,
    areas: Floats,
    total: Floats,
    unlabelled: Floats,
) -> None:
    """A half cell is a straight line in the plane of the two variables, and is cut at each edge."""
    x_class, y_class = _class(x_edges, 0), _class(y_edges, 0)
    for i in range(size.size):
        for region in range(len(total)):
            area, out, in_class = areas[i, region], total[region], 0.0
            for k in range(size[i] if area > 0 else 0):
                upper = x.top[k, i], x.above_centre[k, i], y.top[k, i], y.above_centre[k, i]
                lower = x.below_centre[k, i], x.bottom[k, i], y.below_centre[k, i], y.bottom[k, i]
                for (x0, x1, y0, y1), length in ((upper, above[k, i]), (lower, below[k, i])):
                    volume, done = area * length, 0.0
                    starts_here = _holds(x_class, x0) & _holds(y_class, y0)
                    if starts_here & _holds(x_class, x1) & _holds(y_class, y1):
                        in_class += volume  # as most halves are
                        continue
                    if np.isnan(x0 + y0):
                        unlabelled[region] += volume if volume == volume else 0.0
                        continue
                    if not starts_here:
                        out[x_class.number, y_class.number] += in_class
                        x_class = _class_of(x_edges, x0, x_class)
                        y_class = _class_of(y_edges, y0, y_class)
                        in_class = 0.0
                    while not _holds(x_class, x1) & _holds(y_class, y1):
                        x_exit, y_exit = _exit(x_class, x0, x1), _exit(y_class, y0, y1)
                        reached = min(x_exit, y_exit)
                        out[x_class.number, y_class.number] += in_class + volume * (reached - done)
                        in_class, done = 0.0, reached
                        if x_exit <= y_exit:
                            x_class = _next(x_edges, x_class, x1 > x0)
                        else:
                            y_class = _next(y_edges, y_class, y1 > y0)
                    in_class += volume * (1 - done)
            out[x_class.number, y_class.number] += in_class


class _Class(NamedTuple):
    number: np.uint64
    low: float
    high: float


@inlined
def _class(edges: Floats, number: int) -> _Class:
    return _Class(np.uint64(number), edges[np.uint64(number)], edges[np.uint64(number + 1)])


@inlined
def _class_of(edges: Floats, value: float, guess: _Class) -> _Class:
    return _class(edges, class_of(edges, value, np.int64(guess.number)))


@inlined
def _next(edges: Floats, own: _Class, is_upward: bool) -> _Class:
    return _class(edges, np.int64(own.number) + (1 if is_upward else -1))


@inlined
def _holds(own: _Class, value: float) -> bool:
    return (own.low <= value) & (value < own.high)


@inlined
def _exit(own: _Class, start: float, end: float) -> float:
    """The share of the way from start to end at which a class is left; 2 if it is not."""
    edge = own.high if end > start else own.low
    return 2.0 if _holds(own, end) else (edge - start) / (end - start)
