"""The faces that make up a line: a circle of latitude, a path, or the border of a region.

A face is on a line if the centres of its two cells lie on either side of it. So a line has no
gaps on any grid, and a flow without divergence gives it the difference of its streamfunction.

A face is the vertical boundary between two columns, or cells. A `FaceList` has all the faces of a
grid, each directed from its first end, the centre of one cell, to its second. `Latitudes`,
`Crossings` and `EveryFace` each describe ``count`` lines, and ``select`` the faces on them. A path
is an array of (x, y) vertices, or corners, and a leg joins one to the next.

An item is one selected face. It has a home column, which decides the chunk of the grid that it
belongs to; the indices of the points that it reads; and facts, which are named arrays with a row
for each item.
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
# The two parts are in no simple ratio, so that a diagonal path is moved off the centres too.
_NUDGE = 1e-7 * np.array([0.7390851, 1.0])
_LONGEST_LEG = 60.0  # degrees of longitude; well under 180, so that wrapping is not ambiguous
_MOST_SAMPLES = 1e6  # points along one leg, in the search for the faces near it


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
        """The faces whose two ends have any of the latitudes between them, signed northward."""
        # For each end of each face, the number of the latitudes that lie south of it.
        numbers = np.searchsorted(self.values, faces.points.y)[faces.ends]
        has_latitude = np.isfinite(faces.points.y)[faces.ends]
        # On a curved grid, a latitude would also cut the sides that run along the grid's edge.
        # Their outer ends have no latitude, so that they are left out here.
        chosen = np.flatnonzero(
            (numbers[0] != numbers[1]) & has_latitude.all(axis=0) & faces.is_real
        )
        first, second = numbers.take(chosen, axis=1)
        line_ranges = np.c_[np.minimum(first, second), np.maximum(first, second)]
        return Selection(chosen, np.sign(second - first), line_ranges)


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
        """The faces that were found already, with the nth of them alone on line n."""
        line = np.arange(self.faces.size)
        return Selection(self.faces, self.sign, np.c_[line, line + 1])


class EveryFace(NamedTuple):
    """All faces as one line. With ``both_ways``, each is listed for each of its cells."""

    both_ways: bool = False

    @property
    def count(self) -> int:  # type: ignore[override]
        return 1

    def select(self, faces: FaceList) -> Selection:
        """All of the faces, on line 0.

        With ``both_ways``, a face is listed once for each cell that it has in the grid, with the
        sign that makes the flow into that cell positive.
        """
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
    """The items for the faces on the ``lines``, with the points of the flow that each reads.

    ``layout`` has the grid's options, and ``arrays`` its positions and sizes. A source is one set
    of the flow's variables, such as the resolved or the eddy-induced velocity. Each of the
    ``sources`` has its staggering, and any positions of its own. ``row`` is the latitude of the
    faces of a zonal section, or None to use that of its columns. If the grid ``is_periodic``, its
    ends are joined.

    Under `TRACERS`, an item reads the cell that a positive flow leaves and the one that it enters,
    either of which may be -1, and then any that meet them at the corners. Under each `FlowPoints`
    it reads that component's points, and the fact of the same name has their signed weights. The
    other facts are the face's "width", its range of "lines", its index ("face") and its "sign".
    """
    layout = layout._replace(wrap=True) if is_periodic else layout
    faces = list_faces(layout, arrays, row)
    selection = lines.select(faces)
    first, second = faces.cells[:, selection.faces]
    # List the v faces and then the u faces, each in the order in which the data are stored.
    is_u_face = abs(first - second) == 1
    as_stored = np.lexsort([np.maximum(first, second), is_u_face])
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
        for component in staggering.roles:  # those of u and v that the dataset has
            reads[FlowPoints(source, component)] = points[component]
            facts[FlowPoints(source, component)] = weights[component] * sign[:, None]
        if at_corners is not None:
            corners = at_corners
    # The home is the cell that is entered, unless that lies beyond the grid.
    home = np.where(cells[:, 1] >= 0, cells[:, 1], cells[:, 0])
    return Items(home, {TRACERS: np.c_[cells, corners], **reads}, facts)


def crossings(faces: FaceList, path: Floats) -> Crossings:
    """The faces that a path crosses. Its legs are straight in longitude and latitude.

    ``path`` is shaped (vertex, 2). A face is crossed where a leg cuts the straight line between its
    two ends.
    """
    spherical = faces.graph.points.spherical
    periods = faces.graph.points.periods
    corners = _corners(path, spherical) + _NUDGE
    leg_number, face = _near(faces, corners)
    # From here on, arrays have an entry for each pair of a leg and a face near it.
    start = corners[leg_number].T
    leg = np.diff(corners, axis=0)[leg_number].T
    places = faces.places(face)
    # The face's two ends, as (x, y) from the start of the leg.
    a, b = np.stack([places.x, places.y], axis=1) - start
    # On a periodic axis, take the copy of a nearest the leg's middle, and that of b nearest a.
    for axis, period in enumerate((360, 0) if spherical else periods):
        a[axis] = _wrapped(a[axis] - leg[axis] / 2, period) + leg[axis] / 2
        b[axis] = a[axis] + _wrapped(b[axis] - a[axis], period)
    # These cross products are positive for an end that lies to the left of the leg.
    left_a, left_b = (leg[0] * point[1] - leg[1] * point[0] for point in (a, b))
    with np.errstate(invalid="ignore", divide="ignore"):
        crossing = a + (b - a) * (left_a / (left_a - left_b))
        # How far along the leg the crossing is, from 0 at its start to 1 at its end.
        along = (leg * crossing).sum(axis=0) / (leg * leg).sum(axis=0)
    cut = np.flatnonzero(((left_a > 0) != (left_b > 0)) & (along >= 0) & (along < 1))
    # Put the crossings in order along the path.
    cut = cut[np.lexsort((along[cut], leg_number[cut]))]
    x, y = crossing[:, cut] + start[:, cut] - _NUDGE[:, None]
    # The distance is summed from the path's start through each crossing in turn.
    track = Points(np.r_[path[0, 0], x], np.r_[path[0, 1], y], spherical)
    distance = np.cumsum(track.distance(slice(None, -1), np.arange(x.size) + 1))
    return Crossings(face[cut], np.where(left_b[cut] > 0, 1.0, -1.0), x, y, distance)


def _near(faces: FaceList, corners: Floats) -> tuple[Ints, Ints]:
    """The legs and the faces, as two arrays of indices, of the pairs near enough to cross.

    Each leg between the ``corners`` is sampled at points no more than ``reach`` apart, which is
    twice the grid's largest spacing. A face is near a leg if either of its ends is within that
    reach of a sample. Faces on the grid's boundary are left out.
    """
    from scipy.spatial import KDTree

    graph = faces.graph
    inner = np.flatnonzero((faces.cells[0] >= 0) & (faces.cells[1] >= 0) & faces.is_real)
    reach = 2 * np.nanmax(np.r_[graph.length, faces.width[inner] if graph.section else 0.0])
    legs = np.diff(corners, axis=0)
    metres_per_unit = np.radians(EARTH_RADIUS) if graph.points.spherical else 1
    metres = np.hypot(*legs.T) * metres_per_unit  # on a sphere, at least the true length
    # The number of samples on each leg, which includes both of its ends.
    counts = np.minimum(2 + metres // reach, _MOST_SAMPLES).astype(np.int64)
    leg_number = np.repeat(np.arange(len(legs)), counts)
    place_in_leg = np.arange(leg_number.size) - (counts.cumsum() - counts)[leg_number]
    share = place_in_leg / (counts - 1)[leg_number]
    x, y = (corners[leg_number] + share[:, None] * legs[leg_number]).T
    samples = KDTree(Points(x, y, graph.points.spherical).xyz.T)
    is_in_box = np.ones(graph.size, bool)  # a first, rough choice
    for nodes, low, high in zip(graph.points.xyz, samples.mins, samples.maxes, strict=True):
        is_in_box &= (nodes > low - 2 * reach) & (nodes < high + 2 * reach)
    is_in_box = is_in_box[graph.node]  # from the graph's nodes to the stored columns
    inner = inner[is_in_box[faces.cells[0, inner]] | is_in_box[faces.cells[1, inner]]]
    pairs = []
    for end in (0, 1):  # the two may lie far apart, across the seam of a periodic plane
        centres = faces.points[faces.ends[end, inner]].xyz.T
        distance_to_path, _ = samples.query(centres, distance_upper_bound=reach)
        near = distance_to_path <= reach
        # This lists each sample "i" and centre "j" that are within reach of each other.
        close = samples.sparse_distance_matrix(KDTree(centres[near]), reach, output_type="ndarray")
        # A leg and a face are packed into one integer, so that repeated pairs can be dropped.
        pairs.append(leg_number[close["i"]] * faces.width.size + inner[near][close["j"]])
    return np.divmod(np.unique(np.concatenate(pairs)), faces.width.size)


def _corners(path: Floats, spherical: bool) -> Floats:
    """The vertices of a path, divided into short legs.

    Each step goes the shorter way round the globe, unless it is a whole turn along a latitude.
    """
    steps = np.diff(path, axis=0)
    if spherical:
        is_whole_turn = np.isclose(abs(steps[:, 0]), 360, rtol=0) & (steps[:, 1] == 0)
        steps[:, 0] = np.where(is_whole_turn, steps[:, 0], _wrapped(steps[:, 0], 360))
        counts = 1 + (abs(steps[:, 0]) // _LONGEST_LEG).astype(int)
        steps = np.repeat(steps / counts[:, None], counts, axis=0)
    return np.cumsum(np.r_[path[:1], steps], axis=0)


def _wrapped(values: Floats, period: float) -> Floats:
    """The values shifted by whole periods to within half a period of 0. A period of 0 is none."""
    return values - period * np.round(values / period) if period else values
