"""The faces that make up a line: a circle of latitude, a path, or the border of a region.

A face is on a line if the centres of its two cells lie on either side of it. So a line has no
gaps on any grid, and a flow without divergence gives it the difference of its streamfunction.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..grid.build import Layout
from ..grid.faces import Staggering
from ..grid.graph import EARTH_RADIUS, Points
from ..grid.patches import TRACERS, Facts, Items
from ..jit import Floats, Ints
from .face_list import FaceList, list_faces, reads_of

# A path is moved this far north-east, in degrees or metres, so that no centre lies exactly on it.
_NUDGE = 1e-7 * np.array([0.7390851, 1.0])
_LONGEST_LEG = 60.0  # degrees of longitude


class Selection(NamedTuple):
    """Some faces. ``sign`` is -1 where the flow is counted against a face's own direction.

    Face i belongs to the lines in ``range(numbers[i, 0], numbers[i, 1])``.
    """

    faces: Ints
    sign: Floats
    numbers: Ints


class Latitudes(NamedTuple):
    """Sorted latitudes, across which the flow is counted northward."""

    values: Floats

    @property
    def count(self) -> int:  # type: ignore[override]
        return self.values.size

    def select(self, faces: FaceList) -> Selection:
        numbers = np.searchsorted(self.values, faces.points.y)[faces.ends]
        has_latitude = np.isfinite(faces.points.y)[faces.ends]
        # On a curved grid, a latitude would also cut the sides that run along the grid's edge.
        chosen = np.flatnonzero(
            (numbers[0] != numbers[1]) & has_latitude.all(axis=0) & faces.is_real
        )
        numbers = numbers[:, chosen].T
        return Selection(chosen, np.sign(numbers[:, 1] - numbers[:, 0]), np.sort(numbers))


class Crossings(NamedTuple):
    """The faces that a path crosses, in order, each as a line of its own.

    ``sign`` is 1 where a face points from the path's right to its left. ``x``, ``y`` and
    ``distance`` say where on the path each is crossed.
    """

    faces: Ints
    sign: Floats
    x: Floats
    y: Floats
    distance: Floats

    @property
    def count(self) -> int:  # type: ignore[override]
        return self.faces.size

    def select(self, faces: FaceList) -> Selection:
        return Selection(
            self.faces, self.sign, np.add.outer(np.arange(self.faces.size), np.arange(2))
        )


class EveryFace(NamedTuple):
    """All faces as one line. With ``both_ways``, each is listed for each of its cells."""

    both_ways: bool = False

    @property
    def count(self) -> int:  # type: ignore[override]
        return 1

    def select(self, faces: FaceList) -> Selection:
        chosen = np.arange(faces.width.size)
        sign = np.ones(chosen.size)
        if self.both_ways:
            into_second = chosen[faces.cells[1] >= 0]
            into_first = chosen[faces.cells[0] >= 0]
            chosen = np.r_[into_second, into_first]
            sign = np.r_[np.ones(into_second.size), -np.ones(into_first.size)]
        return Selection(chosen, sign, np.tile([0, 1], (chosen.size, 1)))


Lines = Latitudes | Crossings | EveryFace


class FlowPoints(NamedTuple):
    """Names the points of one component, "u" or "v", of one of the sources of a flow."""

    source: int
    component: str


def items(
    layout: Layout,
    sources: Sequence[tuple[Staggering, Mapping[str, Floats]]],
    lines: Lines,
    row: float | None,
    is_periodic: bool | np.ndarray = False,
    **arrays: Floats,
) -> Items:
    """The faces on the lines, with the `FlowPoints` that each reads and their weights.

    Each of the ``sources`` has its staggering, and any positions of its own. The tracer columns are
    the cell that a positive flow leaves and the one that it enters, either of which may be -1, and
    then any that meet them at the corners. If the grid ``is_periodic``, its ends are joined.
    """
    layout = layout._replace(wrap=True) if is_periodic else layout
    faces = list_faces(layout, arrays, row)
    selection = lines.select(faces)
    first, second = faces.cells[:, selection.faces]
    as_stored = np.lexsort([np.maximum(first, second), abs(first - second) == 1])  # v, then u
    chosen = selection.faces[as_stored]
    sign = selection.sign[as_stored]
    numbers = selection.numbers[as_stored]
    cells = np.where(sign > 0, faces.cells[:, chosen], faces.cells[::-1, chosen]).T
    reads: dict[Hashable, Ints] = {}
    corners: Ints = np.empty((chosen.size, 0), np.int32)
    facts: Facts = {"width": faces.width[chosen], "lines": numbers, "face": chosen, "sign": sign}
    for source, (staggering, positions) in enumerate(sources):
        points, weights, at_corners = reads_of(
            layout, staggering, faces, chosen, {**arrays, **positions}
        )
        for component in staggering.roles:
            reads[FlowPoints(source, component)] = points[component]
            facts[FlowPoints(source, component)] = weights[component] * sign[:, None]
        if at_corners is not None:
            corners = at_corners
    home = np.where(cells[:, 1] >= 0, cells[:, 1], cells[:, 0])
    return Items(home, {TRACERS: np.c_[cells, corners], **reads}, facts)


def crossings(faces: FaceList, path: Floats) -> Crossings:
    """The faces that a path crosses. Its legs are straight in longitude and latitude."""
    spherical = faces.graph.points.spherical
    periods = faces.graph.points.periods
    corners = _corners(path, spherical) + _NUDGE
    leg_number, face = _near(faces, corners)
    start = corners[leg_number].T
    leg = np.diff(corners, axis=0)[leg_number].T
    places = faces.places(face)
    a, b = np.stack([places.x, places.y], axis=1) - start
    for axis, period in enumerate((360, 0) if spherical else periods):
        a[axis] = _wrapped(a[axis] - leg[axis] / 2, period) + leg[axis] / 2
        b[axis] = a[axis] + _wrapped(b[axis] - a[axis], period)
    # These cross products are positive for an end that lies to the left of the leg.
    left_a, left_b = (leg[0] * point[1] - leg[1] * point[0] for point in (a, b))
    with np.errstate(invalid="ignore", divide="ignore"):
        crossing = a + (b - a) * (left_a / (left_a - left_b))
        along = (leg * crossing).sum(axis=0) / (leg * leg).sum(axis=0)
    cut = np.flatnonzero(((left_a > 0) != (left_b > 0)) & (along >= 0) & (along < 1))
    cut = cut[np.lexsort((along[cut], leg_number[cut]))]
    x, y = crossing[:, cut] + start[:, cut] - _NUDGE[:, None]
    track = Points(np.r_[path[0, 0], x], np.r_[path[0, 1], y], spherical)
    distance = np.cumsum(track.distance(slice(None, -1), np.arange(x.size) + 1))
    return Crossings(face[cut], np.where(left_b[cut] > 0, 1.0, -1.0), x, y, distance)


def _near(faces: FaceList, corners: Floats) -> tuple[Ints, Ints]:
    """The legs and the faces, as two arrays of indices, of the pairs near enough to cross."""
    from scipy.spatial import KDTree

    graph = faces.graph
    inner = np.flatnonzero((faces.cells[0] >= 0) & (faces.cells[1] >= 0) & faces.is_real)
    reach = 2 * np.nanmax(np.r_[graph.length, faces.width[inner] if graph.section else 0.0])
    legs = np.diff(corners, axis=0)
    metres = np.hypot(*legs.T) * (np.radians(EARTH_RADIUS) if graph.points.spherical else 1)
    counts = np.minimum(2 + metres // reach, 1e6).astype(np.int64)
    leg_number = np.repeat(np.arange(len(legs)), counts)
    place_in_leg = np.arange(leg_number.size) - (counts.cumsum() - counts)[leg_number]
    share = place_in_leg / (counts - 1)[leg_number]
    x, y = (corners[leg_number] + share[:, None] * legs[leg_number]).T
    samples = KDTree(Points(x, y, graph.points.spherical).xyz.T)
    is_in_box = np.ones(graph.size, bool)  # a first, rough choice
    for nodes, low, high in zip(graph.points.xyz, samples.mins, samples.maxes, strict=True):
        is_in_box &= (nodes > low - 2 * reach) & (nodes < high + 2 * reach)
    is_in_box = is_in_box[graph.node]
    inner = inner[is_in_box[faces.cells[0, inner]] | is_in_box[faces.cells[1, inner]]]
    pairs = []
    for end in (0, 1):  # the two may lie far apart, across the seam of a periodic plane
        centres = faces.points[faces.ends[end, inner]].xyz.T
        near = samples.query(centres, distance_upper_bound=reach)[0] <= reach
        close = samples.sparse_distance_matrix(KDTree(centres[near]), reach, output_type="ndarray")
        pairs.append(leg_number[close["i"]] * faces.width.size + inner[near][close["j"]])
    return np.divmod(np.unique(np.concatenate(pairs)), faces.width.size)


def _corners(path: Floats, spherical: bool) -> Floats:
    """The vertices of a path, divided into short legs.

    Each step goes the shorter way round the globe, unless it is a whole turn.
    """
    steps = np.diff(path, axis=0)
    if spherical:
        is_whole_turn = np.isclose(abs(steps[:, 0]), 360, rtol=0)
        steps[:, 0] = np.where(is_whole_turn, steps[:, 0], _wrapped(steps[:, 0], 360))
        counts = 1 + (abs(steps[:, 0]) // _LONGEST_LEG).astype(int)
        steps = np.repeat(steps / counts[:, None], counts, axis=0)
    return np.cumsum(np.r_[path[:1], steps], axis=0)


def _wrapped(values: Floats, period: float) -> Floats:
    return values - period * np.round(values / period) if period else values
