"""The volume that flows through each cell of a face, from velocities, transports or the like.

A face is the vertical boundary between two neighbouring columns, and has a cell at each level. A
cell is open if there is water on both sides. A component is one variable of the flow, such as u. A
point is a horizontal position at which it is stored, and the flow through a face is a weighted sum
over a few points: one on a C grid, and the two corners on a B grid.

`Items` lists the faces. Its ``reads`` has the indices of each face's points, or -1, and its
``facts`` has their weights and the face's "width". A slab is an array of a few hundred faces,
shaped (level, face), with the levels from the top down.
"""

from __future__ import annotations

import enum
from collections.abc import Hashable, Sequence
from typing import Generic, NamedTuple

import numpy as np

from ..grid.patches import Items
from ..jit import Bools, Floats, kernel
from .cells import Input
from .face_cells import FaceSlab
from .slabs import Reader


class FlowPlace(enum.IntEnum):
    """Where a velocity component lies, which decides the thickness that it is multiplied by."""

    ON_FACES = 0
    AT_CORNERS = 1
    ON_TRIANGLES = 2  # as at corners, but closed where any of their cells is land


class FlowRule(NamedTuple):
    """How a variable becomes a flow of volume through a face.

    ``has_width`` and ``has_thickness`` say whether it is already multiplied by those sizes of the
    face. A transport counts where either cell is water, and anything else only where both are.
    ``streamfunction`` is -1 for one at the tops of the cells, 1 at their bottoms, and otherwise 0.
    """

    has_width: bool
    has_thickness: bool
    is_transport: bool
    place: FlowPlace
    streamfunction: int


class FlowComponent(NamedTuple, Generic[Input]):
    """One variable of the flow. ``points`` names its set of points in the items' ``reads``.

    ``factor`` converts its unit and gives its sign in the sum. Values whose magnitude is ``limit``
    or more are fill values.
    """

    values: Input
    points: Hashable
    rule: FlowRule
    factor: float
    limit: float


class FlowReader:
    """Reads a component's flow through the faces that ``items`` lists."""

    def __init__(self, component: FlowComponent[Reader], items: Items) -> None:
        """Work out the weight of each point that the faces in ``items`` read of ``component``."""
        self._component = component
        # Each face reads a few points, with weights. These arrays are shaped (point, face).
        self._points = np.ascontiguousarray(items.reads[component.points].T, np.int64)
        weights = np.where(self._points >= 0, items.facts[component.points].T.copy(), 0.0)
        total = abs(weights).sum(axis=0)
        # The share of a face that each point stands for; all zero if the face reads no point.
        self._shares = abs(weights) / np.where(total > 0, total, np.inf)
        width = 1.0 if component.rule.has_width else items.facts["width"]
        self._weights = weights * (component.factor * width)
        # Rows that no face gives any weight need not be read.
        self._used = np.flatnonzero(self._shares.any(axis=1)).tolist()

    def add_flow(
        self, chosen: slice, faces: FaceSlab, corners: Sequence[tuple[Floats, Bools]], flow: Floats
    ) -> Floats | float:
        """Add this component's flow of volume to the slab ``flow``, and return what is missing.

        ``chosen`` is the slice of the items that the slab holds, and ``faces`` has their cells. If
        the points are not on the faces, ``corners`` has a pair of slabs for each: the thickness
        there, and whether there is water all around it.

        The result is the share of each cell in which the component has no value, or the number 0.0
        if none is lacking. A point on the coast is not expected to have a value.
        """
        rule = self._component.rule
        limit = self._component.limit
        missing: Floats | float = 0.0
        for point in self._used:
            if not self._shares[point, chosen].any():
                continue
            values = self._component.values.slab(self._points[point, chosen], faces.levels)
            if rule.streamfunction:
                values = np.where(abs(values) < limit, values, np.nan)
                values = _change_over_cells(values, faces, rule.streamfunction)
                limit = np.inf  # the fill values are NaN by now
            if rule.place == FlowPlace.ON_FACES:
                thickness = faces.thickness
                is_inside = faces.is_open
            else:
                thickness, is_inside = corners[point]
            is_counted = faces.is_water if rule.is_transport else faces.is_open
            if rule.place == FlowPlace.ON_TRIANGLES:
                is_counted = is_counted & is_inside
            weights = self._weights[point, chosen]
            missing_count = _add_point(
                values, limit, weights, is_counted, thickness, rule.has_thickness, flow
            )
            if missing_count > 0:
                is_missing = is_counted & is_inside & ~(abs(values) < limit)
                missing = missing + self._shares[point, chosen] * is_missing
            limit = self._component.limit
        return missing


def _change_over_cells(streamfunction: Floats, faces: FaceSlab, place: int) -> Floats:
    """A streamfunction at the bottom of each cell less that at its top.

    ``place`` is -1 if the streamfunction is given at the tops of the cells, and 1 if at their
    bottoms. It is taken to be 0 on the sea floor, and also at the surface if it is not given there.
    """
    is_open = faces.is_open
    is_at_tops = place < 0
    at_bottom = np.zeros(streamfunction.shape)
    between_cells = streamfunction[1:] if is_at_tops else streamfunction[:-1]
    at_bottom[:-1] = np.where(is_open[1:] & is_open[:-1], between_cells, 0)
    # The last row is still zero here, and rolling brings it to the surface.
    at_top = streamfunction if is_at_tops else np.roll(at_bottom, 1, axis=0)
    # If the water goes on below the last level, the bottom of that level is not the sea floor.
    at_bottom[-1] = np.where(faces.goes_deeper, np.nan if is_at_tops else streamfunction[-1], 0)
    return at_bottom - at_top


@kernel
def _add_point(
    values: Floats,
    limit: float,
    weights: Floats,
    is_counted: Bools,
    thickness: Floats,
    has_thickness: bool,
    flow: Floats,
) -> int:
    """Add one point's part to ``flow``, in the cells where ``is_counted`` is true.

    That part is the point's ``values`` times each face's weight, and times the cell's ``thickness``
    unless ``has_thickness`` says that the values include it. Values as large as ``limit`` are fill
    values. Return the number of cells that count but have no value.
    """
    missing_count = 0
    for k in range(len(flow)):
        for i in range(weights.size):
            height = thickness[k, i]
            amount = weights[i] * values[k, i] * (1.0 if has_thickness else height)
            is_known = (abs(values[k, i]) < limit) & (amount == amount)  # false for NaN
            flow[k, i] += amount if is_counted[k, i] & is_known else 0.0
            missing_count += is_counted[k, i] & (not is_known)
    return missing_count
