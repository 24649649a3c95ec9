"""The volume that flows through each cell of a face, from velocities, transports or the like."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..column.slabs import Reader
from ..jit import Bools, Floats, Ints, kernel
from .face_cells import Faces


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

    values: Reader
    reads: Ints
    weights: Floats


def add_flow(
    component: Component,
    rule: FlowRule,
    width: Floats,
    faces: Faces,
    corners: Sequence[tuple[Floats, Bools]],
    flow: Floats,
    missing: Floats,
) -> None:
    """Add to ``flow``, and raise ``missing`` to the share of each cell whose flow is blank.

    ``corners`` has what `face_cells.corner` gives for each point, if the rule needs that.
    """
    weights = np.where(component.reads >= 0, component.weights, 0.0).T.copy()
    if not weights.any():
        return
    shares = np.nan_to_num(abs(weights) / abs(weights).sum(axis=0))
    weights *= rule.factor * (1.0 if rule.has_width else width)
    counts = faces.thickness > 0 if rule.is_transport else faces.is_open
    blank: Floats | None = None
    for point in np.flatnonzero(shares.any(axis=1)).tolist():
        values = component.values.slab(component.reads[:, point], faces.sides[0].levels)
        values = (
            _rise(values, faces.is_open, rule.streamfunction) if rule.streamfunction else values
        )
        is_on_faces = rule.points == Points.ON_FACES
        thickness, is_coast = (faces.thickness, ~faces.is_open) if is_on_faces else corners[point]
        is_counted = counts & ~is_coast if rule.points == Points.ON_TRIANGLES else counts
        if _add_point(values, weights[point], is_counted, thickness, rule.has_thickness, flow):
            lacking = shares[point] * (is_counted & np.isnan(values) & ~is_coast)
            blank = lacking if blank is None else blank + lacking
    if blank is not None:
        np.maximum(missing, blank, out=missing)


def _rise(streamfunction: Floats, is_open: Bools, place: int) -> Floats:
    """Its rise from the top of each cell to the bottom. It is zero on the floor."""
    at_bottom = np.zeros(streamfunction.shape)
    inner = streamfunction[1:] if place < 0 else streamfunction[:-1]
    at_bottom[:-1] = np.where(is_open[1:] & is_open[:-1], inner, 0)
    return at_bottom - (streamfunction if place < 0 else np.roll(at_bottom, 1, axis=0))


@kernel
def _add_point(
    values: Floats,
    weight: Floats,
    is_counted: Bools,
    thickness: Floats,
    has_thickness: bool,
    flow: Floats,
) -> int:
    """Returns the number of cells that count and are blank."""
    blanks = 0
    for k in range(len(flow)):
        for i in range(weight.size):
            amount = weight[i] * values[k, i] * (1.0 if has_thickness else thickness[k, i])
            flow[k, i] += amount if is_counted[k, i] & (amount == amount) else 0.0
            blanks += is_counted[k, i] & (amount != amount)
    return blanks
