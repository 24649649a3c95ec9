"""The part of a grid that a surface covers."""

from __future__ import annotations

import functools

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..jit import INDEX, Bools, Floats, Ints, kernel
from .graph import Graph


class Subgraph:
    """The wet nodes of a graph and the edges between them, with the nodes numbered afresh.

    ``nodes`` and ``edges`` index the graph; ``a`` and ``b`` index ``nodes``. ``span`` is the sum
    of length times width over the edges.
    """

    def __init__(self, graph: Graph, wet: Bools) -> None:
        self.size = int(np.count_nonzero(wet))
        count = _count_edges(wet, graph.a, graph.b)
        nodes = np.empty(self.size + 1, INDEX)
        area = np.empty(self.size + 1)
        self.a, self.b = np.empty((2, count), INDEX)
        self.weight = np.empty(count)
        number = np.empty(graph.size, INDEX)
        _select_nodes(wet, graph.area, nodes, number, area)
        self.nodes = nodes[:-1]
        self.area = area[:-1]
        all_edges = graph.a, graph.b, graph.length, graph.width
        self.span = _select_edges(wet, number, *all_edges, self.a, self.b, self.weight)
        self._graph = graph
        self._wet = wet

    @functools.cached_property
    def edges(self) -> Ints:
        return np.flatnonzero(self._wet.take(self._graph.a) & self._wet.take(self._graph.b))

    def keep_edges(self, kept: Bools) -> None:
        """Keep only these edges. Call this before the regions are asked for, as they are cached."""
        self.edges, self.a, self.b, self.weight = (
            array[kept] for array in (self.edges, self.a, self.b, self.weight)
        )

    @functools.cached_property
    def region(self) -> Ints:
        """The connected region of each node, numbered from 0."""
        return connected_regions(self.a, self.b, self.size)

    @functools.cached_property
    def region_areas(self) -> Floats:
        return self.sums(self.area)

    @functools.cached_property
    def region_count(self) -> int:
        return int(self.region.max()) + 1 if self.size else 0

    def index(self, node: int) -> int:
        """The place of a wet node of the graph among ``nodes``."""
        return int(np.searchsorted(self.nodes, INDEX(node)))

    def sums(self, values: Floats) -> Floats:
        """The sum over each region."""
        return _sums(self.region, values, self.region_count)

    def region_means(self, values: Floats) -> Floats:
        """At each node, the area mean over its region."""
        return (self.sums(values * self.area) / self.region_areas).take(self.region)

    def mean(self, values: Floats) -> float:
        return float(np.einsum("i,i", values, self.area) / self.area.sum())

    def divergence(self, flux: Floats) -> Floats:
        """The Laplacian's right-hand side for edge values e, given ``flux`` = w·e."""
        return _divergence(self.a, self.b, flux, self.size)


def connected_regions(a: Ints, b: Ints, size: int) -> Ints:
    """The region of each node, for edges from a to b that are sorted by a."""
    start = np.zeros(size + 1, np.int32)
    np.cumsum(np.bincount(a, minlength=size), out=start[1:])
    edges = csr_array((np.ones(a.size), b.view(np.int32), start), shape=(size, size))
    return connected_components(edges, directed=False)[1].view(INDEX)


@kernel
def _select_nodes(wet: Bools, areas: Floats, nodes: Ints, number: Ints, area: Floats) -> None:
    """List the wet ``nodes`` with their ``area``, and give each its new ``number``.

    Dry nodes are written too and then overwritten, so ``nodes`` and ``area`` need a spare entry.
    """
    count = 0
    for node in range(wet.size):
        number[node] = count
        nodes[count] = node
        area[count] = areas[node]
        count += wet[node]


@kernel
def _count_edges(wet: Bools, first: Ints, second: Ints) -> int:
    count = 0
    for e in range(first.size):
        count += wet[first[e]] & wet[second[e]]
    return count


@kernel
def _select_edges(
    wet: Bools,
    number: Ints,
    first: Ints,
    second: Ints,
    length: Floats,
    width: Floats,
    a: Ints,
    b: Ints,
    weight: Floats,
) -> float:
    """Fill ``a``, ``b`` and ``weight`` for the edges between wet nodes; return their ``span``."""
    count = 0
    span = 0.0
    for e in range(first.size):
        if wet[first[e]] and wet[second[e]]:
            a[count] = number[first[e]]
            b[count] = number[second[e]]
            weight[count] = width[e] / length[e]
            span += width[e] * length[e]
            count += 1
    return span


@kernel
def _divergence(a: Ints, b: Ints, flux: Floats, size: int) -> Floats:
    total = np.zeros(size)
    for e in range(a.size):
        total[a[e]] += flux[e]
        total[b[e]] -= flux[e]
    return total


@kernel
def _sums(region: Ints, values: Floats, count: int) -> Floats:
    """The sum over each region.

    This is ten times faster than NumPy's bincount, since consecutive nodes are mostly in the same
    region.
    """
    totals = np.zeros(count)
    current = 0
    run = 0.0
    for node in range(region.size):
        if region[node] != current:
            totals[current] += run
            current = int(region[node])
            run = 0.0
        run += values[node]
    if count:
        totals[current] += run
    return totals
