"""Least squares on a graph: the φ that minimises Σ w (e + φ_b − φ_a)² over its edges.

The normal equations are a graph Laplacian. They are solved by flexible conjugate gradients with
an aggregation multigrid K-cycle (after Notay 2010, ETNA 37, 123-146). Unlike
a factorisation, its cost is linear in the number of nodes and it can stop at a loose tolerance.
Every level is an edge list with a < b, sorted by a, so each sweep is one flat loop.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..jit import INDEX, Floats, Ints, kernel

_COARSEST = 120  # nodes; a level this small is solved exactly
_STRONG = 0.55  # a pair's edge weighs at least this much of either node's heaviest
_TIE = 1.001  # weights closer than this are equal, so that rounding cannot change the pairs


class _Level(NamedTuple):
    a: Ints
    b: Ints
    w: Floats
    inverse: Floats  # 1 / diagonal; 0 for a node without edges
    forward: Floats  # w / diagonal at a


class Laplacian:
    """A weighted graph, ready to solve for any number of right-hand sides."""

    def __init__(self, size: int, a: Ints, b: Ints, w: Floats) -> None:
        self._levels = [_Level(a, b, w, *_diagonal(a, b, w, size))]
        self._parents: list[Ints] = []
        while size > _COARSEST:
            parent, size, a, b, w = _coarsen(a, b, w, size)
            second, size, a, b, w = _coarsen(a, b, w, size)
            self._parents.append(second[parent])
            self._levels.append(_Level(a, b, w, *_diagonal(a, b, w, size)))
        self._factor = _factorise(a, b, w, size)

    def solve(self, rhs: Floats, tolerance: float, limit: int = 200) -> tuple[Floats, bool]:
        """A solution, up to a constant in each region, and whether it reached the tolerance.

        ``tolerance`` is the factor by which the residual is to be cut in ``limit`` iterations.
        """
        return self._iterate(0, rhs.copy(), tolerance, limit)

    def _iterate(
        self, depth: int, residual: Floats, tolerance: float, limit: int
    ) -> tuple[Floats, bool]:
        if depth == len(self._parents):
            return _substitute(self._factor, residual), True
        level, parent = self._levels[depth], self._parents[depth]
        coarse_size = self._levels[depth + 1].inverse.size
        x = np.zeros(residual.size)
        direction = image = x
        first = 0.0
        for step in range(limit):
            z, coarse = _descend(*level, parent, residual, coarse_size)
            _ascend(*level, parent, residual, self._iterate(depth + 1, coarse, 0.25, 2)[0], z)
            image, before, after = _advance(*level, z, direction, image, residual, x, step > 0)
            direction, first = z, first or before
            if not after > tolerance**2 * first:
                return x, True
        return x, False


@kernel
def _diagonal(a: Ints, b: Ints, w: Floats, size: int) -> tuple[Floats, Floats]:
    inverse, forward = np.zeros(size), np.empty(a.size)
    for e in range(a.size):
        inverse[a[e]] += w[e]
        inverse[b[e]] += w[e]
    for node in range(size):
        inverse[node] = 1 / inverse[node] if inverse[node] > 0 else 0.0
    for e in range(a.size):
        forward[e] = w[e] * inverse[a[e]]
    return inverse, forward


def _coarsen(a: Ints, b: Ints, w: Floats, size: int) -> tuple[Ints, int, Ints, Ints, Floats]:
    parent = np.empty(size, INDEX)
    count = _pair(a, b, w, np.zeros(size), np.full(size, size, INDEX), parent)
    edges = np.empty_like(a), np.empty_like(b), np.empty_like(w)
    kept = _contract(a, b, w, parent, np.zeros(count + 2, np.int64), *edges)
    return parent, count, edges[0][:kept], edges[1][:kept], edges[2][:kept]


@kernel
def _pair(a: Ints, b: Ints, w: Floats, heaviest: Floats, friend: Ints, parent: Ints) -> int:
    """Match nodes along strong edges; one left over joins its strongest neighbour.

    Nodes without edges, whose equation is 0 = 0, all share aggregate 0.
    """
    size = parent.size
    for e in range(a.size):
        if w[e] > _TIE * heaviest[a[e]]:
            heaviest[a[e]], friend[a[e]] = w[e], b[e]
        if w[e] > _TIE * heaviest[b[e]]:
            heaviest[b[e]], friend[b[e]] = w[e], a[e]
    for node in range(size):
        parent[node] = 0
    count = 1
    for e in range(a.size):
        free = parent[a[e]] == 0 and parent[b[e]] == 0
        if free and w[e] > _STRONG * max(heaviest[a[e]], heaviest[b[e]]):
            parent[a[e]] = parent[b[e]] = count
            count += 1
    for node in range(size):
        if parent[node] == 0 and friend[node] < size:
            if parent[friend[node]] == 0:
                parent[friend[node]] = count
                count += 1
            parent[node] = parent[friend[node]]
    return count


@kernel
def _contract(
    a: Ints, b: Ints, w: Floats, parent: Ints, start: Ints, new_a: Ints, new_b: Ints, new_w: Floats
) -> int:
    """The edges between aggregates: sorted by counting, then merged where they repeat."""
    for e in range(a.size):
        if parent[a[e]] != parent[b[e]]:
            start[min(parent[a[e]], parent[b[e]]) + 2] += 1
    for node in range(2, start.size):
        start[node] += start[node - 1]
    for e in range(a.size):
        low, high = min(parent[a[e]], parent[b[e]]), max(parent[a[e]], parent[b[e]])
        if low != high:
            slot = start[low + 1]
            new_b[slot], new_w[slot] = high, w[e]
            start[low + 1] += 1
    kept = 0
    for node in range(start.size - 2):
        first = kept
        for e in range(start[node], start[node + 1]):
            slot = first
            while slot < kept and new_b[slot] != new_b[e]:
                slot += 1
            if slot < kept:
                new_w[slot] += new_w[e]
            else:
                new_a[kept], new_b[kept], new_w[kept] = node, new_b[e], new_w[e]
                kept += 1
    return kept


@kernel
def _descend(
    a: Ints,
    b: Ints,
    w: Floats,
    inverse: Floats,
    forward: Floats,
    parent: Ints,
    rhs: Floats,
    coarse_size: int,
) -> tuple[Floats, Floats]:
    """A forward Gauss-Seidel sweep from zero, and its residual summed over the aggregates."""
    x, coarse = np.empty(rhs.size), np.zeros(coarse_size)
    for node in range(x.size):
        x[node] = rhs[node]
    for e in range(a.size):
        x[b[e]] += forward[e] * x[a[e]]
    for node in range(x.size):
        x[node] *= inverse[node]
    for e in range(a.size):
        coarse[parent[a[e]]] += w[e] * x[b[e]]
    return x, coarse


@kernel
def _ascend(
    a: Ints,
    b: Ints,
    w: Floats,
    inverse: Floats,
    forward: Floats,
    parent: Ints,
    rhs: Floats,
    coarse: Floats,
    x: Floats,
) -> None:
    """Add the coarse correction, then make a backward Gauss-Seidel sweep."""
    lower = np.empty(x.size)
    for node in range(x.size):
        x[node] += coarse[parent[node]]
        lower[node] = rhs[node]
    for e in range(a.size):
        lower[b[e]] += w[e] * x[a[e]]
    for node in range(x.size):
        x[node] = lower[node] * inverse[node]
    for step in range(a.size):
        back = np.uint64(a.size - 1 - step)
        x[a[back]] += forward[back] * x[b[back]]


@kernel
def _advance(
    a: Ints,
    b: Ints,
    w: Floats,
    inverse: Floats,
    forward: Floats,
    z: Floats,
    direction: Floats,
    image: Floats,
    residual: Floats,
    x: Floats,
    conjugate: bool,
) -> tuple[Floats, float, float]:
    """One conjugate-gradient step along z. Returns L·z, and the residual² before and after."""
    if conjugate:
        overlap = energy = 0.0
        for node in range(z.size):
            overlap += z[node] * image[node]
            energy += direction[node] * image[node]
        for node in range(z.size if energy > 0 else 0):
            z[node] -= overlap / energy * direction[node]
    new_image, energy = np.zeros(z.size), 0.0
    for e in range(a.size):
        difference = z[a[e]] - z[b[e]]
        new_image[a[e]] += w[e] * difference
        new_image[b[e]] -= w[e] * difference
        energy += w[e] * difference * difference
    along = before = after = 0.0
    for node in range(z.size):
        along += z[node] * residual[node]
        before += residual[node] * residual[node] * inverse[node]
    step = along / energy if energy > 0 else 0.0
    for node in range(z.size):
        x[node] += step * z[node]
        residual[node] -= step * new_image[node]
        after += residual[node] * residual[node] * inverse[node]
    return new_image, before, after


@kernel
def _factorise(a: Ints, b: Ints, w: Floats, size: int) -> Floats:
    """Dense elimination in which a pivot is the sum of its row, so that nothing cancels.

    The last node of each region gets a pivot of exactly zero. The diagonal holds 1 / pivot.
    """
    factor = np.zeros((size, size))
    for e in range(a.size):
        factor[a[e], b[e]] += w[e]
    for i in range(size):
        pivot = 0.0
        for j in range(i + 1, size):
            pivot += factor[i, j]
        factor[i, i] = 1 / pivot if pivot > 0 else 0.0
        for j in range(i + 1, size):
            share = factor[i, j] * factor[i, i]
            for k in range(j + 1, size if share > 0 else 0):
                factor[j, k] += share * factor[i, k]
    return factor


@kernel
def _substitute(factor: Floats, x: Floats) -> Floats:
    for i in range(x.size):
        share = x[i] * factor[i, i]
        for j in range(i + 1, x.size):
            x[np.uint64(j)] += share * factor[i, np.uint64(j)]
    for i in range(x.size - 1, -1, -1):
        total = x[i]
        for j in range(i + 1, x.size):
            total += factor[i, np.uint64(j)] * x[np.uint64(j)]
        x[i] = total * factor[i, i]
    return x
