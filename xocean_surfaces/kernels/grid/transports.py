"""The flow through lines of faces, by class. The items are those of `lines`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..column.casts import Field, at, field
from ..column.cells import (
    ABOVE,
    BELOW,
    DEPTH,
    LABEL,
    ROWS,
    CellView,
    fill_ends,
    load_cells,
    padded,
    share_out,
    value_at,
    view_cells,
)
from ..column.sorting import sort_by
from ..jit import Floats, Ints, helper, kernel
from .patches import TRACERS, Items


class FaceRule(NamedTuple):
    """Which of a face's sizes u and v already include, and how the rest is made up.

    A face is as thick as the thinner of its cells, or with ``mean_thickness`` as their mean. It is
    open where both cells are water, but a model's own transport counts where either is.
    """

    has_width: bool
    has_thickness: bool
    is_transport: bool
    mean_thickness: bool


class _Component(NamedTuple):
    values: Field
    reads: Ints
    weights: Floats


def through_lines(
    items: Items,
    *,
    u: Floats,
    v: Floats,
    label: Floats,
    regions: Floats,
    edges: tuple[float, ...],
    lines: int,
    rule: FaceRule,
    varies: int,
    extent: int,
    **cells: Floats,
) -> dict[str, Floats]:
    """The flow by (region, line, class), with classes below the first edge and above the last.

    Also the flow that has no label, and the area of the open faces.
    """
    shape, bounds = label.shape[:1], padded(np.array(edges))
    total = np.zeros((regions.shape[1], lines, bounds.size + 1))
    components = (
        _Component(
            field(values, values.shape[:1]),
            np.ascontiguousarray(items.reads[name], np.int64),
            np.ascontiguousarray(items.facts[name], float),
        )
        for name, values in (("u", u), ("v", v))
    )
    _through_lines(
        np.ascontiguousarray(items.reads[TRACERS], np.int64),
        items.facts["lines"],
        items.facts["width"],
        *components,
        view_cells(**cells, extent=extent, shape=shape),
        field(label, shape),
        field(regions, shape),
        int(varies),
        rule,
        bounds,
        total,
    )
    return {"classes": total[..., :-2], "unlabelled": total[..., -2], "area": total[..., -1]}


@kernel
def _through_lines(
    columns: Ints,
    lines: Ints,
    width: Floats,
    u: _Component,
    v: _Component,
    cells: CellView,
    label: Field,
    regions: Field,
    varies: int,
    rule: FaceRule,
    edges: Floats,
    total: Floats,
) -> None:
    face, level = np.empty((ROWS, cells.levels)), np.empty(cells.levels, np.int64)
    sides, per_metre = np.empty((2, LABEL + 1, cells.levels)), np.empty(cells.levels)
    sums = np.empty(total.shape[2])
    for item in range(len(columns)):
        n = _load_face(cells, label, columns[item], rule, sides, face, level)
        if n == 0:
            continue
        for j in range(sums.size):
            sums[j] = 0.0
        for i in range(n):
            thickness = face[ABOVE, i] + face[BELOW, i]
            flow = _weighted(u, item, level[i]) + _weighted(v, item, level[i])
            flow *= 1.0 if rule.has_width else width[item]
            per_metre[i] = flow / thickness if rule.has_thickness else flow
            sums[-1] += thickness * width[item]
        fill_ends(varies, face, n)
        sums[-2] = share_out(edges, face, n, per_metre, sums)
        for region in range(len(total)):
            if at(regions, columns[item, 0], region) > 0:
                for line in range(lines[item, 0], lines[item, 1]):
                    for j in range(sums.size):
                        total[region, line, j] += sums[j]


@helper
def _weighted(component: _Component, item: int, level: int) -> float:
    """A blank point is a coast, with no flow."""
    total = 0.0
    for point in range(component.reads.shape[1]):
        if component.reads[item, point] >= 0:
            value = at(component.values, component.reads[item, point], level)
            total += component.weights[item, point] * value if value == value else 0.0
    return total


@helper
def _load_face(
    cells: CellView,
    label: Field,
    pair: Ints,
    rule: FaceRule,
    sides: Floats,
    face: Floats,
    level: Ints,
) -> int:
    """Fill a column for the face between two columns, with the mean of their labels."""
    for side in range(2):
        for k in range(cells.levels):
            sides[side, DEPTH, k] = np.nan
        for i in range(load_cells(cells, pair[side], face, level)):
            if face[ABOVE, i] + face[BELOW, i] > 0:
                for row in range(LABEL):
                    sides[side, row, level[i]] = face[row, i]
                sides[side, LABEL, level[i]] = value_at(label, pair[side], level[i])
    n = 0
    for k in range(cells.levels):
        first, second = sides[0, DEPTH, k], sides[1, DEPTH, k]
        if first + second == first + second or (
            rule.is_transport and (first == first or second == second)
        ):
            level[n], face[DEPTH, n] = k, first if first == first else second
            n += 1
    sort_by(face[DEPTH], level, n)
    for i in range(n):
        k = level[i]
        a, b = int(np.isnan(sides[0, DEPTH, k])), int(not np.isnan(sides[1, DEPTH, k]))
        face[LABEL, i] = (sides[a, LABEL, k] + sides[b, LABEL, k]) / 2
        excess = sides[a, ABOVE, k] + sides[a, BELOW, k] - sides[b, ABOVE, k] - sides[b, BELOW, k]
        if not rule.mean_thickness and excess != 0:
            a = b = b if excess > 0 else a
        for row in range(LABEL):
            face[row, i] = (sides[a, row, k] + sides[b, row, k]) / 2
    return n
