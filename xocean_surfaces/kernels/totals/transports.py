"""The flow through lines of faces, and what it carries, by class. `lines` lists the items."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..grid.patches import TRACERS, Items
from ..jit import Bools, Floats, Ints, kernel
from . import face_cells
from .cells import CELL_INPUTS, CellReader, Placing
from .face_cells import Faces
from .face_flow import Component, FlowRule, Points
from .halves import halves_of, padded, share_out
from .slabs import Reader, batches

# Sums for each line, which `LineSums` in calc/model_flow.py describes.
WIDTH, AREA, MISSING, UNLABELLED, GROSS, BLANK = range(6)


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

    chosen: slice
    faces: Faces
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
    bounds, reader = padded(np.array(edges)), _cell_reader(rule, arrays)
    classes = np.zeros((regions.shape[1], lines, 1 + carried + bool(depths), bounds.size))
    sums = np.zeros((regions.shape[1], lines, BLANK + carried))
    widening = np.zeros((regions.shape[1], lines, len(depths)))
    weights = _region_weights(items.reads[TRACERS], regions, inward)
    is_chosen = weights.any(axis=1) & _may_be_water(items, reader)
    is_dry_side = ~is_chosen & (~_is_outer(items) | _is_read(items))  # and no wall
    dry_width = items.facts["width"] * is_dry_side
    _add_to_lines(items.facts["lines"], 1.0 * (weights != 0), dry_width[:, None], sums)

    items, weights = items.select(is_chosen), weights.compress(is_chosen, axis=0)
    numbers, width, is_outer = items.facts["lines"], items.facts["width"], _is_outer(items)
    is_lenient, (run, first) = is_outer | rule.blank_is_dry, _runs(numbers, weights)
    run_numbers, run_weights = numbers[first], weights[first]
    by_face = np.zeros((sums.shape[2], width.size))
    labels, cargo = Reader(label), [Reader(arrays[f"carried {n}"]) for n in range(carried)]
    for own, faces, flow, missing in _batches(items, reader, rule, arrays):
        halves = halves_of(faces.cells, faces.mean(labels, one_sided), varies)
        per_metre, open_width = np.empty((2, *flow.shape))
        water = faces.thickness, faces.is_open, halves.top, width[own], is_lenient[own]
        _sum_down(*water, flow, missing, per_metre, open_width, *by_face[AREA:BLANK, own])
        by_face[WIDTH, own] = width[own] * (1 - is_outer[own] * missing[0])
        quantities = [per_metre]
        for n, values in enumerate(faces.mean(one, one_sided) for one in cargo):
            by_face[BLANK + n, own] = abs(flow).sum(axis=0, where=np.isnan(values))
            quantities.append(np.where(np.isnan(values), 0, values * per_metre))
        runs = slice(run[own.start], run[own.stop - 1] + 1)
        for n, amounts in enumerate(quantities + [open_width] * bool(depths)):
            by_run = np.zeros((runs.stop - runs.start, bounds.size))
            share_out(bounds, faces.cells, halves, amounts, run[own] - runs.start, by_run)
            _add_to_lines(run_numbers[runs], run_weights[runs], by_run, classes[:, :, n])
        if depths:
            top, height = _open_part(faces)
            _add_widths(
                np.array(depths), top, height, numbers[own], weights[own], width[own], widening
            )
    _add_to_lines(run_numbers, 1.0 * (run_weights != 0), np.add.reduceat(by_face.T, first), sums)
    return {"classes": classes, "sums": sums, "widening": widening}


def convergence(items: Items, *, rule: FaceRule, **arrays: Floats) -> dict[str, Floats]:
    """The flow through the whole depth of each face. One that is listed twice is done once."""
    face, sign, numbers = items.facts["face"], items.facts["sign"], np.arange(items.home.size)
    one_of_face = np.empty(face.max(initial=0) + 1, int)
    one_of_face[face] = numbers
    total, done_by, reader = np.zeros(numbers.size), one_of_face[face], _cell_reader(rule, arrays)
    chosen = np.flatnonzero((done_by == numbers) & _may_be_water(items, reader))
    for batch in _batches(items.select(chosen), reader, rule, arrays):
        total[chosen[batch.chosen]] = batch.flow.sum(axis=0)
    return {"convergence": (total * sign)[done_by] * sign}


def _cell_reader(rule: FaceRule, arrays: Mapping[str, Floats]) -> CellReader:
    sizes = {name: arrays[name] for name in CELL_INPUTS}
    return CellReader(rule.placing, arrays["wet"].shape[:1], **sizes)


def _may_be_water(items: Items, reader: CellReader) -> Bools:
    """Whether each face may have water on either side."""
    columns, may_be_water = items.reads[TRACERS], np.append(reader.may_be_water, False)
    return may_be_water[columns[:, 0]] | may_be_water[columns[:, 1]]


def _is_outer(items: Items) -> Bools:
    """Whether each face is a side of the grid. With no flow, such a side is a wall."""
    return (items.reads[TRACERS][:, 0] < 0) | (items.reads[TRACERS][:, 1] < 0)


def _region_weights(columns: Ints, regions: Floats, inward: bool) -> Floats:
    left, entered = (np.where(columns[:, [n]] >= 0, regions[columns[:, n]], 0.0) for n in (0, 1))
    return entered - left if inward else np.where(columns[:, [1]] >= 0, entered, left)


def _is_read(items: Items) -> Bools:
    """Whether each face has any point of the flow."""
    points = (own for name, reads in items.reads.items() if name != TRACERS for own in reads.T)
    return np.any([own >= 0 for own in points], axis=0)


def _runs(numbers: Ints, weights: Floats) -> tuple[Ints, Ints]:
    """Each face's run of faces that have the same lines and weights, and each run's first face."""
    starts = np.ones(len(numbers), bool)
    starts[1:] = np.any([own[1:] != own[:-1] for own in (*numbers.T, *weights.T)], axis=0)
    return np.cumsum(starts) - 1, np.flatnonzero(starts)


def _batches(
    items: Items, reader: CellReader, rule: FaceRule, arrays: Mapping[str, Floats]
) -> Iterator[_Batch]:
    """What is the same in all batches is worked out first, as small steps between them are slow."""
    components, width = [], items.facts["width"]
    for name in (name for name in items.reads if name != TRACERS):
        source = rule.sources[int(name.split()[0])]
        components.append(
            Component(arrays[name], items.reads[name], items.facts[name], source, width)
        )
    one_side_will_do = any(one.is_transport for one in rule.sources)
    has_corners = any(one.points != Points.ON_FACES for one in rule.sources)
    columns, is_unread = items.reads[TRACERS], ~_is_read(items)
    sides = columns[:, :2].T.copy()
    sides = np.where(sides >= 0, sides, sides[::-1])
    for own in batches(width.size, reader.levels.size):
        faces = face_cells.between(reader, sides[:, own], one_side_will_do, rule.mean_thickness)
        others = np.hsplit(columns[own, 2:], 2) if has_corners else []
        corners = [face_cells.corner(reader, faces, pair) for pair in others]
        flow, missing = np.zeros((2, *faces.thickness.shape))
        for component in components:
            component.add_flow(own, faces, corners, flow, missing)
        if is_unread[own].any():
            missing[:, is_unread[own]] = 1.0
        yield _Batch(own, faces, flow, missing)


@kernel
def _sum_down(
    thickness: Floats,
    is_open: Bools,
    label: Floats,
    width: Floats,
    is_lenient: Bools,
    flow: Floats,
    missing: Floats,
    per_metre: Floats,
    open_width: Floats,
    whole: Floats,
    blank: Floats,
    unlabelled: Floats,
    gross: Floats,
) -> None:
    """Each face's `AREA` and so on, and each cell's flow and area for a metre of its height.

    Where a face ``is_lenient``, a cell with a blank flow is no water.
    """
    for k in range(len(flow)):
        for i in range(width.size):
            is_water = 1 - missing[k, i] if is_lenient[i] else 1.0
            open_width[k, i] = width[i] * is_water if is_open[k, i] else 0.0
            per_metre[k, i] = flow[k, i] / thickness[k, i]
        for i in range(width.size):
            area = open_width[k, i] * thickness[k, i]
            whole[i] += area
            blank[i] += 0.0 if is_lenient[i] else area * missing[k, i]
            unlabelled[i] += area if np.isnan(label[k, i]) else 0.0
            gross[i] += abs(flow[k, i])


@kernel
def _add_to_lines(numbers: Ints, weights: Floats, values: Floats, total: Floats) -> None:
    """Add each row of values to its range of lines, in each region by its weight."""
    for row in range(len(values)):
        for region in range(len(total)):
            for line in range(numbers[row, 0], numbers[row, 1] if weights[row, region] else 0):
                for j in range(values.shape[1]):
                    total[region, line, j] += weights[row, region] * values[row, j]


def _open_part(faces: Faces) -> tuple[Floats, Floats]:
    """The depth at which each face's water starts, and its height."""
    tops = faces.cells.depth - faces.cells.above
    top = tops.min(axis=0, where=faces.is_open, initial=np.inf).clip(0)
    return top, faces.thickness.sum(axis=0, where=faces.is_open)


@kernel
def _add_widths(
    depths: Floats,
    top: Floats,
    height: Floats,
    lines: Ints,
    weights: Floats,
    width: Floats,
    widening: Floats,
) -> None:
    """A face adds its width at the top of its water and takes it away at the bottom.

    Each step is shared by the two depths around it, which keeps the area above any depth exact.
    """
    for item in range(len(width)):
        for end in range(2 if height[item] > 0 else 0):
            depth, step = top[item] + end * height[item], width[item] * (1 - 2 * end)
            j = min(np.searchsorted(depths, depth, "right"), depths.size - 1) - 1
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
