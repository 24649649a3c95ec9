"""The part of a grid that a surface covers."""

from __future__ import annotations

import functools

import numpy as np

from ..jit import INDEX, Bools, Floats, Ints, helper, kernel
from .graph import Graph


class Subgraph:
    """The wet nodes of a graph and the edges between them, with the nodes numbered afresh.

    ``nodes`` and ``edges`` index the graph; ``a`` and ``b`` index ``nodes``. ``span`` is the sum
    of length times width over the edges.
    """

    def __init__(self, graph: Graph, wet: Bools) -> None:
        nodes, number = np.empty((2, graph.size), INDEX)
        edges, a, b = np.empty((3, graph.a.size), INDEX)
        weight, area = np.empty(graph.a.size), np.empty(graph.size)
        self.size = _select_nodes(wet, graph.area, nodes, number, area)
        count, self.span = _select_edges(
            wet, number, graph.a, graph.b, graph.length, graph.width, edges, a, b, weight
        )
        self.nodes, self.area = nodes[: self.size], area[: self.size]
        self.edges, self.a, self.b, self.weight = (x[:count] for x in (edges, a, b, weight))

    def keep_edges(self, kept: Bools) -> None:
        """Drop the other edges. This must come before the regions are asked for."""
        self.edges, self.a, self.b, self.weight = (
            x[kept] for x in (self.edges, self.a, self.b, self.weight)
        )

    @functools.cached_property
    def region(self) -> Ints:
        """The connected region of each node, numbered from 0."""
        return _regions(self.a, self.b, self.size)

    @property
    def region_count(self) -> int:
        return int(self.region.max()) + 1

    def index(self, node: int) -> int:
        """The place of a wet node of the graph among ``nodes``."""
        return int(np.searchsorted(self.nodes, INDEX(node)))

    def sums(self, values: Floats) -> Floats:
        """The sum over each region."""
        return np.bincount(self.region, values).astype(float, copy=False)

    def region_means(self, values: Floats) -> Floats:
        """At each node, the area mean over its region."""
        return (self.sums(values * self.area) / self.sums(self.area))[self.region]

    def mean(self, values: Floats) -> float:
        return float(np.einsum("i,i", values, self.area) / self.area.sum())

    def divergence(self, flux: Floats) -> Floats:
        """The Laplacian's right-hand side for edge values e, given ``flux`` = w·e."""
        return _divergence(self.a, self.b, flux, self.size)


@kernel
def _select_nodes(wet: Bools, areas: Floats, nodes: Ints, number: Ints, area: Floats) -> int:
    count = 0
    for node in range(wet.size):
        number[node], nodes[count], area[count] = count, node, areas[node]
        count += wet[node]
    return count


@kernel
def _select_edges(
    wet: Bools,
    number: Ints,
    first: Ints,
    second: Ints,
    length: Floats,
    width: Floats,
    edges: Ints,
    a: Ints,
    b: Ints,
    weight: Floats,
) -> tuple[int, float]:
    count, span = 0, 0.0
    for e in range(first.size):
        if wet[first[e]] and wet[second[e]]:
            edges[count], a[count], b[count] = e, number[first[e]], number[second[e]]
            weight[count] = width[e] / length[e]
            span += width[e] * length[e]
            count += 1
    return count, span


@helper
def _find(link: Ints, node: int) -> int:
    while link[node] != node:
        link[node] = link[link[node]]
        node = link[node]
    return node


@kernel
def _regions(a: Ints, b: Ints, size: int) -> Ints:
    link = np.empty(size, INDEX)
    for node in range(size):
        link[node] = node
    for e in range(a.size):
        first, second = _find(link, a[e]), _find(link, b[e])
        link[max(first, second)] = min(first, second)
    count = 0
    for node in range(size):  # links point to lower nodes, which are numbered already
        if link[node] == node:
            link[node] = count
            count += 1
        else:
            link[node] = link[link[node]]
    return link


@kernel
def _divergence(a: Ints, b: Ints, flux: Floats, size: int) -> Floats:
    total = np.zeros(size)
    for e in range(a.size):
        total[a[e]] += flux[e]
        total[b[e]] -= flux[e]
    return total
