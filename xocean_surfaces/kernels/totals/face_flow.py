"""The volume that flows through each cell of a face, from velocities, transports or the like."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..jit import Bools, Floats, Ints, kernel
from .face_cells import Faces
from .slabs import Reader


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


class Component:
    """The values of u or v, and for each face the points that it reads, with their weights."""

    def __init__(
        self, values: Floats, reads: Ints, weights: Floats, rule: FlowRule, width: Floats
    ) -> None:
        self._values, self._rule, self._reads = Reader(values), rule, reads.T.copy()
        weights = np.where(self._reads >= 0, weights.T.copy(), 0.0)
        whole = abs(weights).sum(axis=0)
        self._shares = abs(weights) / np.where(whole > 0, whole, np.inf)
        self._weights = weights * (rule.factor * (1.0 if rule.has_width else width))
        self._points = np.flatnonzero(self._shares.any(axis=1)).tolist()

    def add_flow(
        self,
        chosen: slice,
        faces: Faces,
        corners: Sequence[tuple[Floats, Bools]],
        flow: Floats,
        missing: Floats,
    ) -> None:
        """Add to ``flow``, and raise ``missing`` to the share of each cell whose flow is blank.

        ``corners`` has what `face_cells.corner` gives for each point, if the rule needs that.
        """
        rule = self._rule
        blank: Floats | None = None
        for point in (one for one in self._points if self._shares[one, chosen].any()):
            values = self._values.slab(self._reads[point, chosen], faces.sides[0].levels)
            if rule.streamfunction:
                values = _rise(values, faces.is_open, rule.streamfunction)
            is_on_faces = rule.points == Points.ON_FACES
            thickness, is_inside = (
                (faces.thickness, faces.is_open) if is_on_faces else corners[point]
            )
            is_counted = faces.thickness > 0 if rule.is_transport else faces.is_open
            if rule.points == Points.ON_TRIANGLES:
                is_counted = is_counted & is_inside
            weights = self._weights[point, chosen]
            if _add_point(values, weights, is_counted, thickness, rule.has_thickness, flow):
                lacking = self._shares[point, chosen] * (is_counted & np.isnan(values) & is_inside)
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
