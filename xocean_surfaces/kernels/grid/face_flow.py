"""The volume that flows through each cell of a face, from velocities, transports or the like."""

from __future__ import annotations

import enum
from typing import NamedTuple

from ..column.casts import Field, at
from ..column.cells import ABOVE, BELOW
from ..jit import Bools, Floats, Ints, helper, kernel
from .face_cells import FaceCells


class Points(enum.IntEnum):
    """Where a component is, as far as it matters to the size of its cells."""

    ON_FACES = 0
    AT_CORNERS = 1
    ON_TRIANGLES = 2  # as at corners, but closed where any of their cells is land


class FlowRule(NamedTuple):
    """Which of a face's sizes a source already includes, and what else it is.

    A transport counts where either cell is water; all else, where both are. ``streamfunction`` is
    -1 for one at the tops of the cells, 1 at their bottoms, and otherwise 0.
    """

    has_width: bool
    has_thickness: bool
    is_transport: bool
    points: int
    streamfunction: int
    factor: float


class Component(NamedTuple):
    """The values of u or v, and for each face the points that it reads, with their weights."""

    values: Field
    reads: Ints
    weights: Floats


class Corners(NamedTuple):
    """What `load_corners` gives."""

    thickness: Floats
    is_coast: Bools


@kernel
def add_flow(
    component: Component,
    rule: FlowRule,
    width: Floats,
    faces: FaceCells,
    corners: Corners,
    flow: Floats,
    missing: Floats,
) -> None:
    """Add to ``flow``, and raise ``missing`` to the share of each cell whose flow is blank."""
    for item in range(len(component.reads)):
        n, points, weight = faces.size[item], component.reads.shape[1], 0.0
        for point in range(points):
            weight += abs(component.weights[item, point]) * (component.reads[item, point] >= 0)
        scale = rule.factor * (1.0 if rule.has_width else width[item])
        for i in range(n if weight > 0 else 0):
            is_open = faces.is_wet[item, 0, i] and faces.is_wet[item, 1, i]
            blank = 0.0
            for point in range(points if is_open or rule.is_transport else 0):
                if component.reads[item, point] < 0 or component.weights[item, point] == 0:
                    continue
                value = _in_cell(component, rule, faces, item, point, i)
                thickness = faces.cell[item, ABOVE, i] + faces.cell[item, BELOW, i]
                is_coast = not is_open
                if rule.points != Points.ON_FACES.value:
                    thickness, is_coast = (
                        corners.thickness[item, point, i],
                        is_coast or corners.is_coast[item, point, i],
                    )
                if value != value:
                    blank += 0.0 if is_coast else abs(component.weights[item, point]) / weight
                elif not (is_coast and rule.points == Points.ON_TRIANGLES.value):
                    size = scale if rule.has_thickness else scale * thickness
                    flow[item, i] += component.weights[item, point] * value * size
            missing[item, i] = max(missing[item, i], blank)


@helper
def _in_cell(
    component: Component, rule: FlowRule, faces: FaceCells, item: int, point: int, i: int
) -> float:
    """A point's value, or a streamfunction's rise through the cell. It is zero at top and floor."""
    column = component.reads[item, point]
    value = at(component.values, column, faces.level[item, i])
    if rule.streamfunction == 0:
        return value
    upper, lower = (i, i + 1) if rule.streamfunction < 0 else (i - 1, i)
    return _at_interface(component, faces, item, column, lower, i + 1) - _at_interface(
        component, faces, item, column, upper, i
    )


@helper
def _at_interface(
    component: Component, faces: FaceCells, item: int, column: int, i: int, interface: int
) -> float:
    """The value of cell i, which stands for the interface above the cell of that number."""
    is_open = (
        interface < faces.size[item]
        and faces.is_wet[item, 0, interface]
        and faces.is_wet[item, 1, interface]
    )
    return at(component.values, column, faces.level[item, i]) if is_open and i >= 0 else 0.0
