"""The part of a grid that a surface covers.

A graph has a node for each water column, and an edge from node a to node b for each pair of
neighbours. A node is wet if the surface exists in its column. A region is a set of wet nodes that
are connected to each other by edges.
"""

from __future__ import annotations

import functools

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..jit import INDEX, Bools, Floats, Ints, kernel
from .graph import Graph


class Subgraph:
    """The wet nodes of a graph and the edges between them, with the nodes numbered afresh.

    ``nodes`` and ``edges`` index the whole graph, and ``a`` and ``b`` index ``nodes``. ``area`` is
    that of each node's cell. An edge's ``weight`` is the width of the face that it crosses over its
    length, and ``span`` is the sum of length times width over the edges.
    """

    def __init__(self, graph: Graph, wet: Bools) -> None:
        """Select the nodes of ``graph`` at which the mask ``wet`` is true."""
        self.size = int(np.count_nonzero(wet))
        count = _count_edges(wet, graph.a, graph.b)
        # `_select_nodes` needs a spare entry at the end of these two.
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
        """The indices in the whole graph of the edges whose two ends are wet."""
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
        """The area mean over all of the wet nodes."""
        return float(np.einsum("i,i", values, self.area) / self.area.sum())

    def divergence(self, flux: Floats) -> Floats:
        """At each node, the net ``flux`` out along its edges. A positive flux runs from a to b.

        For flux = w·e, this is the right-hand side of the equations for the φ that minimises Σ w (e
        + φ_b − φ_a)², where w is an edge's weight and e its error.
        """
        return _divergence(self.a, self.b, flux, self.size)


def connected_regions(a: Ints, b: Ints, size: int) -> Ints:
    """The connected region of each of ``size`` nodes, numbered from 0.

    The edges run from nodes ``a`` to nodes ``b``. They must be sorted by a, so that they are
    already the rows of a sparse matrix.
    """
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
    """The number of edges whose ``first`` and ``second`` nodes are both wet."""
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
    """Fill ``a``, ``b`` and ``weight`` for the edges between wet nodes; return their ``span``.

    ``first``, ``second``, ``length`` and ``width`` describe all the edges of the whole graph, and
    ``number`` has the new number of each wet node. The span is the sum of length times width.
    """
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
    """At each of ``size`` nodes, the net ``flux`` out along edges that run from a to b."""
    total = np.zeros(size)
    for e in range(a.size):
        total[a[e]] += flux[e]
        total[b[e]] -= flux[e]
    return total


@kernel
def _sums(region: Ints, values: Floats, count: int) -> Floats:
    """The sum of the nodes' ``values`` over each of ``count`` regions.

    Consecutive nodes are mostly in the same region, so each run of them is added up before it is
    stored. That is ten times faster than NumPy's bincount.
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
