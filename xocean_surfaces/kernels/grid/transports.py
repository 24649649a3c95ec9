"""The flow through lines of faces, and what it carries, by class. `lines` lists the items."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..column.casts import Field, field
from ..column.cells import (
    ABOVE,
    BELOW,
    DEPTH,
    LABEL,
    CellView,
    Placing,
    Varies,
    fill_ends,
    padded,
    share_out,
    view_cells,
)
from ..jit import Floats, Ints, helper, kernel
from .face_cells import FaceCells, face_values, load_corners, load_faces
from .face_flow import Component, Corners, FlowRule, Points, add_flow
from .patches import TRACERS, Items

CELL_INPUTS = "wet", "depth", "thickness", "upper", "floor"
# Sums for each line, which `LineSums` in calc/model_flow.py describes.
WIDTH, AREA, MISSING, UNLABELLED, GROSS, BLANK = range(6)
_BATCH = 512  # faces, so that their cells stay in the processor's cache


class FaceRule(NamedTuple):
    """How the faces' cells are made, and their flow from each source.

    With ``blank_is_dry``, a cell whose flow is blank is no water, as in a model's own layers.
    """

    sources: Sequence[FlowRule]
    placing: Placing
    mean_thickness: bool
    blank_is_dry: bool = False


class _Batch(NamedTuple):
    """Some faces: their items, their cells, and the flow through each cell."""

    chosen: Ints
    columns: Ints
    faces: FaceCells
    flow: Floats
    missing: Floats


def by_class(
    items: Items,
    *,
    label: Floats,
    regions: Floats,
    rule: FaceRule,
    edges: tuple[float, ...],
    varies: int,
    lines: int,
    carried: int,
    inward: bool,
    one_sided: bool,
    depths: tuple[float, ...],
    **arrays: Floats,
) -> dict[str, Floats]:
    """Sums over each line and region, of the flow and of the flow times "carried 0" and so on.

    "classes" has those, and with ``depths`` the area too, in each class. The first class is below
    the edges; the last two are above them, and without a label. "sums" has `AREA` and so on.
    "widening" is by how much the line's water widens at each of the depths.

    A face is in the region of the cell that it enters; or with ``inward``, it counts for each
    region as far as it leads into it. With ``one_sided``, a label on one side of a face will do.
    """
    bounds, shape = padded(np.array(edges)), label.shape[:1]
    weights = _region_weights(items.reads[TRACERS], regions, inward)
    classes = np.zeros((regions.shape[1], lines, 1 + carried + bool(depths), bounds.size))
    sums = np.zeros((regions.shape[1], lines, BLANK + carried))
    widening = np.zeros((regions.shape[1], lines, len(depths)))
    views = [field(label, shape), *(field(arrays[f"carried {n}"], shape) for n in range(carried))]
    for batch in _batches(items, np.flatnonzero(weights.any(axis=1)), rule, arrays):
        values = np.empty((len(views), *batch.flow.shape))
        for view, means in zip(views, values, strict=True):
            face_values(view, batch.columns, batch.faces, one_sided, means)
        where = (
            items.facts["lines"][batch.chosen],
            weights[batch.chosen],
            items.facts["width"][batch.chosen],
        )
        is_outer = (batch.columns < 0).any(axis=1)
        _sum_by_class(
            bounds,
            int(varies),
            batch.faces,
            values,
            batch.flow,
            batch.missing,
            is_outer,
            rule.blank_is_dry,
            *where,
            classes,
            sums,
        )
        if depths:
            _add_widths(np.array(depths), batch.faces, *where, widening)
    return {"classes": classes, "sums": sums, "widening": widening}


def convergence(items: Items, *, rule: FaceRule, **arrays: Floats) -> dict[str, Floats]:
    """The flow through the whole depth of each face."""
    total = np.zeros(items.home.size)
    for batch in _batches(items, np.arange(total.size), rule, arrays):
        total[batch.chosen] = batch.flow.sum(axis=1)
    return {"convergence": total}


def _region_weights(columns: Ints, regions: Floats, inward: bool) -> Floats:
    left, entered = (np.where(columns[:, [n]] >= 0, regions[columns[:, n]], 0.0) for n in (0, 1))
    return entered - left if inward else np.where(columns[:, [1]] >= 0, entered, left)


def _batches(
    items: Items, chosen: Ints, rule: FaceRule, arrays: Mapping[str, Floats]
) -> Iterator[_Batch]:
    sizes = {name: arrays[name] for name in CELL_INPUTS}
    cells = view_cells(**sizes, placing=rule.placing, shape=arrays["wet"].shape[:1])
    views = {
        name: field(arrays[name], arrays[name].shape[:1]) for name in items.reads if name != TRACERS
    }
    shape = _BATCH, 2, cells.levels
    faces, corners = (
        FaceCells.empty(_BATCH, cells.levels),
        Corners(np.empty(shape), np.empty(shape, bool)),
    )
    for start in range(0, chosen.size, _BATCH):
        yield _loaded(items, chosen[start : start + _BATCH], rule, cells, views, faces, corners)


def _loaded(
    items: Items,
    chosen: Ints,
    rule: FaceRule,
    cells: CellView,
    views: Mapping[str, Field],
    faces: FaceCells,
    corners: Corners,
) -> _Batch:
    columns, others = (
        np.ascontiguousarray(part, np.int64)
        for part in np.hsplit(items.reads[TRACERS][chosen], [2])
    )
    load_faces(
        cells, columns, any(one.is_transport for one in rule.sources), rule.mean_thickness, faces
    )
    if any(one.points != Points.ON_FACES for one in rule.sources):
        load_corners(cells, others, faces, *corners)
    flow, missing = np.zeros((2, chosen.size, cells.levels))
    is_read = np.zeros(chosen.size, bool)
    for name, view in views.items():
        reads = np.ascontiguousarray(items.reads[name][chosen], np.int64)
        component = Component(view, reads, np.ascontiguousarray(items.facts[name][chosen], float))
        source = rule.sources[int(name.split()[0])]
        add_flow(component, source, items.facts["width"][chosen], faces, corners, flow, missing)
        is_read |= (reads >= 0).any(axis=1)
    missing[~is_read] = 1.0
    return _Batch(chosen, columns, faces, flow, missing)


@kernel
def _sum_by_class(
    edges: Floats,
    varies: int,
    faces: FaceCells,
    values: Floats,
    flow: Floats,
    missing: Floats,
    is_outer: np.ndarray,
    blank_is_dry: bool,
    lines: Ints,
    weights: Floats,
    width: Floats,
    classes: Floats,
    sums: Floats,
) -> None:
    """``values`` has the label, then what is carried. Faces of one line are added up first."""
    per_metre, quantities = np.empty(flow.shape[1]), classes.shape[2]
    by_class, own = np.zeros(classes.shape[2:]), np.zeros(sums.shape[2])
    for item in range(len(flow)):
        n, cell = faces.size[item], faces.cell[item]
        for i in range(n):
            cell[LABEL, i] = values[0, item, i]
        fill_ends(varies, cell, n)
        own[WIDTH] += width[item] * (1 - is_outer[item] * missing[item, 0])
        is_lenient = is_outer[item] or blank_is_dry  # an outer side with no flow is a wall
        for quantity in range(quantities):
            for i in range(n):
                thickness = cell[ABOVE, i] + cell[BELOW, i]
                is_open = faces.is_wet[item, 0, i] and faces.is_wet[item, 1, i]
                area = thickness * width[item] * is_open * (1 - is_lenient * missing[item, i])
                amount = flow[item, i]
                if quantity == 0:
                    own[AREA] += area
                    own[MISSING] += 0.0 if is_lenient else area * missing[item, i]
                    own[UNLABELLED] += area * np.isnan(
                        cell[LABEL, i] if varies != Varies.AS_DEPTH.value else 0.0
                    )
                    own[GROSS] += abs(amount)
                elif quantity == len(values):
                    amount = area
                elif np.isnan(values[quantity, item, i]):
                    own[BLANK + quantity - 1] += abs(amount)
                    amount = 0.0
                else:
                    amount *= values[quantity, item, i]
                per_metre[i] = amount / thickness
            by_class[quantity, -1] += share_out(edges, cell, n, per_metre, by_class[quantity])
        if item + 1 < len(flow) and _is_like_next(lines, weights, item):
            continue
        for region in range(len(classes)):
            for line in range(lines[item, 0], lines[item, 1] if weights[item, region] else 0):
                for j in range(own.size):
                    sums[region, line, j] += own[j]
                for quantity in range(quantities):
                    for j in range(classes.shape[3]):
                        classes[region, line, quantity, j] += (
                            weights[item, region] * by_class[quantity, j]
                        )
        by_class.fill(0.0)
        own.fill(0.0)


@helper
def _is_like_next(lines: Ints, weights: Floats, item: int) -> bool:
    is_alike = lines[item, 0] == lines[item + 1, 0] and lines[item, 1] == lines[item + 1, 1]
    for region in range(weights.shape[1]):
        is_alike &= weights[item, region] == weights[item + 1, region]
    return is_alike


@kernel
def _add_widths(
    depths: Floats, faces: FaceCells, lines: Ints, weights: Floats, width: Floats, widening: Floats
) -> None:
    """A face adds its width at the top of its water and takes it away at the bottom.

    Each step is shared by the two depths around it, which keeps the area above any depth exact.
    """
    for item in range(len(width)):
        cell, top, height = faces.cell[item], np.inf, 0.0
        for i in range(faces.size[item]):
            if faces.is_wet[item, 0, i] and faces.is_wet[item, 1, i]:
                top = min(top, max(cell[DEPTH, i] - cell[ABOVE, i], 0.0))
                height += cell[ABOVE, i] + cell[BELOW, i]
        for end in range(2 if height > 0 else 0):
            depth, step = top + end * height, width[item] * (1 - 2 * end)
            j = 0
            while j < depths.size - 2 and depths[j + 1] <= depth:
                j += 1
            lower = (depth - depths[j]) / (depths[j + 1] - depths[j])
            for region in range(len(widening)):
                for line in range(lines[item, 0], lines[item, 1]):
                    widening[region, line, j] += weights[item, region] * step * (1 - lower)
                    widening[region, line, j + 1] += weights[item, region] * step * lower


def depth_of_areas(area: Floats, widening: Floats, depths: tuple[float, ...]) -> Floats:
    """The depths above which a line has these areas of water. Both have their own last axis."""
    z = np.array(depths)
    widths = np.cumsum(widening, axis=-1)[..., :-1]
    found = np.full(area.shape, np.nan)
    for line in np.ndindex(area.shape[:-1]):
        wet = np.flatnonzero(widths[line] > 1e-9 * widths[line].max())
        if wet.size:
            width, ends = widths[line][wet[0] : wet[-1] + 1], z[wet[0] : wet[-1] + 2].copy()
            above = np.r_[0, np.cumsum(width * np.diff(ends))]
            ends[-1] = ends[-2] + (ends[-1] - ends[-2]) * min(
                width[-1] / width[-2:][0], 1
            )  # the floor
            found[line] = np.interp(area[line], above, ends)
    return found
