"""The horizontal grid as the solvers see it: nodes, and edges with lengths and face widths.

A node is a water column. An edge joins two neighbouring nodes, a and b. Its length is the distance
between them, and its width is that of the cell face that it crosses. A link is an edge as a grid's
builder finds it, between two columns of the stored array, before duplicates are merged. A halo is a
border of columns that repeat others, and the fold is the northern seam of a tripolar grid.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..column.casts import Water, dense
from ..jit import INDEX, Bools, Floats, Ints

EARTH_RADIUS = 6_371_000.0  # m


@dataclass(frozen=True)
class Points:
    """Positions of columns: longitude and latitude in degrees, or x and y in metres.

    ``periods`` are the lengths after which a plane repeats along x and y; 0 if it does not.
    """

    x: Floats
    y: Floats
    spherical: bool
    periods: tuple[float, float] = (0.0, 0.0)

    def __getitem__(self, index: Ints | slice) -> Points:
        return Points(self.x[index], self.y[index], self.spherical, self.periods)

    @functools.cached_property
    def xyz(self) -> Floats:
        """Cartesian positions in metres, along the first axis."""
        if not self.spherical:
            return np.stack([self.x, self.y, np.zeros_like(self.x)])
        lon = np.radians(self.x % 360)
        lat = np.radians(self.y)
        parallel_radius = EARTH_RADIUS * np.cos(lat)
        return np.stack(
            [
                parallel_radius * np.cos(lon),
                parallel_radius * np.sin(lon),
                EARTH_RADIUS * np.sin(lat),
            ]
        )

    def chord(self, a: Ints | slice, b: Ints) -> Floats:
        """The Cartesian vectors from points a to points b; the shorter way, on a periodic plane."""
        chord = np.stack([component[b] - component[a] for component in self.xyz])
        for along, period in zip(chord, self.periods, strict=False):
            if period:
                along -= period * np.round(along / period)
        return chord

    def distance(self, a: Ints | slice, b: Ints) -> Floats:
        """The distance in metres from points a to points b, along great circles on a sphere."""
        chord = norm(self.chord(a, b))
        if not self.spherical:
            return chord
        return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS), 1))

    def away_from(self, x: float, y: float) -> Floats:
        """The chord distance from each point to the position (x, y)."""
        return norm(self.xyz - Points(np.array([x]), np.array([y]), self.spherical).xyz)

    def heading(self, vectors: Floats) -> Floats:
        """Unit (east, north) directions of Cartesian vectors, one at each point."""
        east = vectors[0]
        north = vectors[1]
        if self.spherical:
            lon = np.radians(self.x)
            lat = np.radians(self.y)
            # This is the component that points away from the Earth's axis.
            outward = vectors[0] * np.cos(lon) + vectors[1] * np.sin(lon)
            east = vectors[1] * np.cos(lon) - vectors[0] * np.sin(lon)
            north = vectors[2] * np.cos(lat) - outward * np.sin(lat)
        return unit(np.stack([east, north]))

    def bearings(self, a: Ints, b: Ints) -> tuple[Floats, Floats]:
        """The (east, north) direction of the chord from a to b, as seen at a and as seen at b."""
        chord = self.chord(a, b)
        return self[a].heading(chord), self[b].heading(chord)


def norm(vectors: Floats) -> Floats:
    """The lengths of vectors whose components lie along the first axis."""
    return np.sqrt(np.einsum("i...,i...->...", vectors, vectors))


def unit(vectors: Floats) -> Floats:
    """Vectors scaled to length 1; zero where they are zero or missing."""
    length = norm(vectors)
    return np.divide(vectors, length, out=np.zeros_like(vectors), where=length > 0)


class Edges(NamedTuple):
    """Links between columns as a builder finds them, in any order and perhaps repeated.

    ``headings(chosen)`` gives the (east, north) direction from a to b of the chosen links, as seen
    at a and as seen at b. Only gradients need it, so it is computed on demand. On a structured grid
    ``sides`` has the side of cell a and the side of cell b that each link crosses.
    """

    a: Ints
    b: Ints
    length: Floats
    width: Floats
    headings: Callable[[Ints], tuple[Floats, Floats]]
    sides: tuple[Ints, Ints] | None = None


class Graph:
    """A grid of any topology.

    Columns that are the same place (halos, a repeated meridian, the row of a fold) are one node.
    Nodes are numbered by position and edges sorted, with a < b, so that an iterative solver does
    the same arithmetic however the data were stored.

    ``column`` has the flat index of each node's column, ``node`` has the node of each column, and
    ``copies`` lists the columns that duplicate another.

    The builder's ``links`` take twice as much memory as everything that a solver needs, so they
    are not kept. ``find_links`` is called again if their headings or sides are asked for.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        points: Points,
        original: Ints,
        links: Edges,
        find_links: Callable[[], Edges],
        area: Floats,
        *,
        section: bool = False,
    ) -> None:
        """Merge duplicate columns into nodes, and their ``links`` into distinct, sorted edges.

        ``shape`` is the horizontal shape of the stored arrays. ``points``, ``original`` and
        ``area`` have an entry for each stored column. ``original`` is the flat index of the column
        that it duplicates, or its own. ``find_links`` makes the ``links`` again. ``section`` says
        that the columns lie along a single track.
        """
        self.shape = shape
        self.section = section
        is_original = original == np.arange(original.size)
        self.copies = np.flatnonzero(~is_original)
        self.column = np.flatnonzero(is_original)
        self.column = self.column[np.argsort(_position_key(points[self.column]), kind="stable")]
        self.size = self.column.size
        node = np.empty(original.size, INDEX)
        node[self.column] = np.arange(self.size)
        self.node = node[original]
        self.points = points[self.column]
        self.area = area[self.column]

        a = self.node[links.a]
        b = self.node[links.b]
        key = np.minimum(a, b).astype(np.int64) * self.size + np.maximum(a, b)
        in_halo = (~is_original[links.a]).astype(np.int8) + ~is_original[links.b]
        # Of the links between the same two nodes, keep the one with the fewest ends in a halo.
        order = np.argsort(3 * key + in_halo, kind="stable")  # in_halo is 0, 1 or 2
        is_usable = (a != b) & (links.length > 0) & (links.width > 0)
        order = order[is_usable[order]]
        is_first_of_pair = np.diff(key[order], prepend=-1) > 0
        chosen = order[is_first_of_pair].astype(INDEX)
        a = a[chosen]
        b = b[chosen]
        self.a = np.minimum(a, b)
        self.b = np.maximum(a, b)
        self.length = links.length[chosen]
        self.width = links.width[chosen]
        self._find_links = find_links
        self._chosen = chosen
        self._reversed = a > b  # whether an edge runs the opposite way to its link

    @functools.cached_property
    def ends(self) -> tuple[Ints, Ints]:
        """For each edge of a structured grid: the two stored cells, and their sides that meet.

        Both are shaped (end, edge), with the end at node a first.
        """
        links = self._find_links()
        cells = np.stack((links.a, links.b))[:, self._chosen]
        sides = np.stack(links.sides or ())[:, self._chosen]  # only a mesh has no sides
        cells = np.where(self._reversed, cells[::-1], cells)
        sides = np.where(self._reversed, sides[::-1], sides)
        return cells, sides

    @functools.cached_property
    def headings(self) -> tuple[Floats, Floats]:
        """The (east, north) direction of each edge from a to b, as seen at a and at b."""
        first, second = self._find_links().headings(self._chosen)
        return np.where(self._reversed, -second, first), np.where(self._reversed, -first, second)

    @functools.cached_property
    def adjacency(self) -> tuple[Ints, Ints]:
        """The arrays ``start`` and ``neighbours``, which list the neighbours of every node.

        Those of node n are ``neighbours[start[n]:start[n + 1]]``.
        """
        here = np.concatenate([self.b, self.a])
        there = np.concatenate([self.a, self.b])
        start = np.concatenate([[0], np.cumsum(np.bincount(here, minlength=self.size))])
        return start.astype(INDEX), there[np.argsort(here, kind="stable")]

    @functools.cached_property
    def neighbour_weights(self) -> Floats:
        """Face width over distance, for each entry of ``neighbours`` in `adjacency`."""
        order = np.argsort(np.concatenate([self.b, self.a]), kind="stable")
        return np.tile((self.width / self.length).astype(np.float32), 2)[order]

    def gather(self, values: Floats) -> Floats:
        """One value per node. Where a column is NaN, a duplicate of it that has a value is used."""
        values = np.broadcast_to(values, self.shape).reshape(-1)
        gathered = values[self.column].astype(np.float64, copy=False)
        substitutes = self.copies[np.isnan(gathered[self.node[self.copies]])]
        substitutes = substitutes[~np.isnan(values[substitutes])]
        gathered[self.node[substitutes]] = values[substitutes]
        return gathered

    def scatter(self, values: Floats | Ints | Bools) -> np.ndarray:
        """Values at the nodes, laid out on the grid."""
        return values[self.node].reshape(self.shape + values.shape[1:])

    def arrange(self, water: Water) -> Water:
        """The casts of ``water``, one for each stored column, in the order of the nodes.

        Where a column has no temperature at any level, a duplicate of it that has some is used.
        """
        column = self.column.copy()
        temperature = water.t

        def all_missing(columns: Ints) -> Bools:
            # A field is a flat array with the start of each column. `dense` copies those columns
            # out, shaped (column, level).
            levels = dense(temperature._replace(start=temperature.start[columns]), water.levels)
            return np.isfinite(levels).sum(axis=1) == 0

        substitutes = self.copies[
            all_missing(column[self.node[self.copies]]) & ~all_missing(self.copies)
        ]
        column[self.node[substitutes]] = substitutes
        return water.select(column)

    def nearest(self, x: float, y: float, among: Bools | bool = True) -> int:
        """The node nearest the position (x, y). In a tie it is the first.

        ``among`` is a mask of the nodes that are allowed, or True for all. If none of them has a
        position, the result is node 0.
        """
        nodes = np.flatnonzero(among & np.isfinite(self.points.x + self.points.y))
        if not nodes.size:
            return 0
        # A sample of up to 500 nodes bounds the distance, so only a band of latitudes is searched.
        sample = nodes[:: 1 + nodes.size // 500]
        reach = self.points[sample].away_from(x, y).min()
        # On a sphere, this is the most latitude that a metre of chord can span.
        per_metre = 90 / EARTH_RADIUS if self.points.spherical else 1
        # The small margins here and below keep rounding from deciding the result.
        nodes = nodes[np.abs(self.points.y[nodes] - y) <= 1.01 * per_metre * reach + 1e-9]
        distance = self.points[nodes].away_from(x, y)
        return int(nodes[np.argmax(distance <= distance.min() * (1 + 1e-6))])

    def locate(self, x: float, y: float) -> int | None:
        """The node nearest a point; None if that is more than two cells away."""
        node = self.nearest(x, y)
        edge_lengths = self.length[(self.a == node) | (self.b == node)]
        distance = self.points[node : node + 1].away_from(x, y).item()
        # A node without neighbours is taken to be 100 km across.
        cell_size = edge_lengths.max() if edge_lengths.size else 1e5
        return node if distance <= 2 * cell_size else None


def _position_key(points: Points) -> Ints:
    """A key that orders points from south to north, then from west to east.

    Positions are rounded to 10⁻⁴ degrees, so that a circle has 3,600,000 steps, or to 1 m on a
    plane. The northward position fills the upper 32 bits of the key, and the eastward one the
    lower.
    """
    x = np.nan_to_num(points.x)
    y = np.nan_to_num(points.y)
    if points.spherical:
        east = np.rint(x * 1e4).astype(np.int64) % 3_600_000
        north = np.rint(y * 1e4)
    else:
        east = np.rint(x - x.min()).astype(np.int64)
        north = np.rint(y)
    return north.astype(np.int64) * 2**32 + east
