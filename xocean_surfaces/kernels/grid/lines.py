"""The faces that make up a line: a circle of latitude, or a path.

A face is on a line if the centres of its two cells lie on either side of it. So a line has no
gaps on any grid, and a flow without divergence gives it the difference of its streamfunction.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Ints
from . import faces
from .build import Layout, graph_of
from .graph import Graph, Points
from .patches import TRACERS, Arrays, Items

# A path is moved this far north-east, in degrees or metres, so that no centre lies exactly on it.
_NUDGE = 1e-7 * np.array([0.7390851, 1.0])
_LONGEST_LEG = 60.0  # degrees of longitude


class Crossings(NamedTuple):
    """The edges that a path crosses, in order.

    ``sign`` is 1 where an edge runs from the path's right to its left. ``x``, ``y`` and
    ``distance`` say where on the path each is crossed.
    """

    edges: Ints
    sign: Floats
    x: Floats
    y: Floats
    distance: Floats


def across_latitudes(
    layout: Layout, staggering: faces.Staggering, latitudes: Sequence[float], **arrays: Floats
) -> Items:
    """The faces on any of the sorted latitudes, with the flow counted northward."""
    graph = graph_of(layout, arrays)
    first, second = (np.searchsorted(latitudes, graph.points.y)[end] for end in (graph.a, graph.b))
    edges = np.flatnonzero(first != second)
    lines = np.stack([first[edges], second[edges]], axis=1)
    sign = np.sign(lines[:, 1] - lines[:, 0])
    return _items(layout, staggering, graph, edges, sign, np.sort(lines), arrays)


def along_path(
    layout: Layout, staggering: faces.Staggering, edges: Ints, sign: Floats, **arrays: Floats
) -> Items:
    """The faces of `crossings`, each as a line of its own."""
    lines = np.add.outer(np.arange(edges.size), np.arange(2))
    return _items(layout, staggering, graph_of(layout, arrays), edges, sign, lines, arrays)


def _items(
    layout: Layout,
    staggering: faces.Staggering,
    graph: Graph,
    edges: Ints,
    sign: Floats,
    lines: Ints,
    arrays: dict[str, Floats],
) -> Items:
    """A face belongs to the cell that a positive flow enters. ``lines`` is its range of lines."""
    reads, weights = faces.on_edges(layout, staggering, graph, edges, arrays)
    cells = graph.column[np.stack([graph.a[edges], graph.b[edges]], axis=1)]
    cells = np.where(sign[:, None] > 0, cells[:, ::-1], cells)
    facts: Arrays = {name: weight * sign[:, None] for name, weight in weights.items()}
    facts |= {"width": graph.width[edges], "lines": lines}
    return Items(cells[:, 0], {TRACERS: cells, **reads}, facts)


def crossings(graph: Graph, path: Floats) -> Crossings:
    """The edges that a path crosses. Its legs are straight in longitude and latitude."""
    points, corners = graph.points, _corners(path, graph.points.spherical) + _NUDGE
    found = []
    for start, end in pairwise(corners):
        leg, (low, high) = end - start, sorted([start[1], end[1]])
        south, north = points.y < low, points.y > high
        edges = np.flatnonzero(~(south[graph.a] & south[graph.b] | north[graph.a] & north[graph.b]))
        a, b = (
            np.stack([points.x[n[edges]], points.y[n[edges]]]) - start[:, None]
            for n in (graph.a, graph.b)
        )
        if points.spherical:
            a[0] = _wrapped(a[0] - leg[0] / 2) + leg[0] / 2
            b[0] = a[0] + _wrapped(b[0] - a[0])
        left_a, left_b = (leg[0] * point[1] - leg[1] * point[0] for point in (a, b))
        cut = np.flatnonzero((left_a * left_b <= 0) & ((left_a > 0) != (left_b > 0)))
        at = a[:, cut] + (b - a)[:, cut] * (left_a[cut] / (left_a - left_b)[cut])
        along = leg @ at / (leg @ leg or np.nan)
        order = np.flatnonzero((along >= 0) & (along < 1))
        order = order[np.argsort(along[order], kind="stable")]
        sign = np.where(left_b[cut] > 0, 1.0, -1.0)
        found.append((edges[cut][order], sign[order], *(at[:, order] + (start - _NUDGE)[:, None])))
    edges, sign, x, y = (np.concatenate(part) for part in zip(*found, strict=True))
    track = Points(np.r_[path[0, 0], x], np.r_[path[0, 1], y], points.spherical)
    distance = np.cumsum(track.distance(slice(None, -1), np.arange(x.size) + 1))
    return Crossings(edges, sign, x, y, distance)


def _corners(path: Floats, spherical: bool) -> Floats:
    """The path in short legs. Each goes the shorter way round, but for a half or whole turn."""
    corners = [path[0]]
    for east, north in np.diff(path, axis=0):
        east = _wrapped(east) if spherical and abs(east) not in (180, 360) else east
        count = 1 + int(abs(east) // _LONGEST_LEG) if spherical else 1
        corners += list(corners[-1] + np.outer(np.arange(1, count + 1) / count, [east, north]))
    return np.array(corners)


def _wrapped(degrees: Floats) -> Floats:
    return degrees - 360 * np.round(degrees / 360)
