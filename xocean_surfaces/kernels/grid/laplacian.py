"""Least squares on a graph: the φ that minimises Σ w (e + φ_b − φ_a)² over its edges.

The normal equations are a graph Laplacian. They are solved by flexible conjugate gradients with
an aggregation multigrid K-cycle (after Notay 2010, ETNA 37, 123-146). Unlike
a factorisation, its cost is linear in the number of nodes and it can stop at a loose tolerance.
Every level is an edge list, scaled to a diagonal of 1, so each sweep is one flat loop.

An edge joins nodes a and b, and has a weight w and an error e. φ has a value at each of ``size``
nodes, and L is the Laplacian matrix. A region is a connected set of nodes. A level is one graph of
the multigrid, not a depth. Each node of a coarser level is an aggregate of about four finer nodes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..jit import INDEX, Floats, Ints, dot, inlined, kernel, multiply_add

_COARSEST = 600  # nodes; a level this small is solved exactly
_STRONG = 0.55  # two nodes pair up only if their edge has this share of either's greatest weight
_TIE = 1.001  # weights closer than this are equal, so that rounding cannot change the pairs
_COARSE_TOLERANCE = 0.3  # a coarse level gets a second iteration unless the first achieves this


class _Level(NamedTuple):
    """One level of the multigrid. A sweep runs from each edge's ``first`` node to its ``second``.

    Each node takes the correction of its ``parent`` in the next level, times its ``share``.
    """

    first: Ints
    second: Ints
    w: Floats
    parent: Ints
    share: Floats
    coarse_size: int


class Laplacian:
    """A weighted graph, ready to solve for any number of right-hand sides.

    Its edges are distinct and sorted by a, with a < b.
    """

    def __init__(self, size: int, a: Ints, b: Ints, w: Floats) -> None:
        """Build ever coarser levels from the graph, until one is small enough to factorise."""
        self._scale = scale = _scales(a, b, w, size)
        self._levels: list[_Level] = []
        while size > _COARSEST:
            edges = _for_sweeps(a, b, w, scale)
            pair, size, a, b, w = _coarsen(a, b, w, size)
            pair_of_pairs, size, a, b, w = _coarsen(a, b, w, size)
            fine_scale = scale
            scale = _scales(a, b, w, size)
            parents = _parents(pair, pair_of_pairs, fine_scale, scale)
            self._levels.append(_Level._make([*edges, *parents, size]))
        self._coarsest = *_factorise(a, b, w, size), scale

    def solve(self, rhs: Floats, tolerance: float, limit: int = 200) -> tuple[Floats, bool]:
        """The φ with L·φ = ``rhs``, up to a constant in each region, and whether it converged.

        ``tolerance`` is the factor by which the residual is to be cut in ``limit`` iterations.
        """
        rhs = rhs * self._scale  # under the same name, so that the unscaled one can be freed
        x, solved = self._iterate(0, rhs, tolerance, limit)
        x *= self._scale
        return x, solved

    def _iterate(
        self, depth: int, residual: Floats, tolerance: float, limit: int
    ) -> tuple[Floats, bool]:
        """Conjugate gradients on the level ``depth``, preconditioned by the coarser levels.

        Returns the scaled solution and whether it converged, as in `solve`. ``residual`` starts as
        the right-hand side, and is overwritten. The ``image`` of a vector is L times that vector,
        its ``energy`` is vector·image, and z is the preconditioned residual.
        """
        if depth == len(self._levels):
            return _substitute(*self._coarsest, residual), True
        level = self._levels[depth]
        x = np.zeros(residual.size)
        direction = image = x
        initial_squared = energy = 0.0
        for _ in range(limit):
            z, coarse = _descend(*level, residual)
            # At most two iterations on each coarser level make this a K-cycle.
            coarse = self._iterate(depth + 1, coarse, _COARSE_TOLERANCE, 2)[0]
            z_image = _ascend(*level, residual, coarse, z)
            energy, squared_before, squared_after = _advance(
                z, z_image, direction, image, energy, residual, x
            )
            direction = z
            image = z_image
            initial_squared = initial_squared or squared_before  # set in the first iteration
            if not squared_after > tolerance**2 * initial_squared:
                return x, True
        return x, False


@kernel
def _scales(a: Ints, b: Ints, w: Floats, size: int) -> Floats:
    """Each node's 1/√(sum of its weights), which scales L's diagonal to 1; 0 if it has no edges."""
    scale = np.zeros(size)
    for e in range(a.size):
        scale[a[e]] += w[e]
        scale[b[e]] += w[e]
    for node in range(size):
        scale[node] = 1 / np.sqrt(scale[node]) if scale[node] > 0 else 0.0
    return scale


@kernel
def _for_sweeps(a: Ints, b: Ints, w: Floats, scale: Floats) -> tuple[Ints, Ints, Floats]:
    """The scaled edges, with every second one along a row of the grid reversed.

    Otherwise each node would wait for the one before it, and a sweep would take twice as long. Only
    a node's first edge is reversed, so that every node is complete before it is used.
    """
    first = a.copy()
    second = b.copy()
    scaled = np.empty(w.size)
    for e in range(a.size):
        scaled[e] = w[e] * scale[a[e]] * scale[b[e]]
    for e in range(np.uint64(1), np.uint64(a.size)):
        # The edge starts at an odd node, ends at the next node, and is the first of its node's.
        is_reversed = (a[e] & 1 == 1) & (b[e] == a[e] + 1) & (a[e - np.uint64(1)] != a[e])
        first[e] = b[e] if is_reversed else a[e]
        second[e] = a[e] if is_reversed else b[e]
    return first, second, scaled


@kernel
def _parents(
    pair: Ints, pair_of_pairs: Ints, fine_scale: Floats, scale: Floats
) -> tuple[Ints, Floats]:
    """The ``parent`` and ``share`` of a `_Level`, after two rounds of pairing.

    ``pair`` has each node's aggregate after the first round, and ``pair_of_pairs`` has that
    aggregate's after the second. The share is the parent's ``scale`` over the node's
    ``fine_scale``.
    """
    parent = np.empty_like(pair)
    share = np.empty(pair.size)
    for node in range(pair.size):
        parent[node] = pair_of_pairs[pair[node]]
        share[node] = scale[parent[node]]
    for node in range(pair.size):
        share[node] = share[node] / fine_scale[node] if fine_scale[node] > 0 else 0.0
    return parent, share


def _coarsen(a: Ints, b: Ints, w: Floats, size: int) -> tuple[Ints, int, Ints, Ints, Floats]:
    """Merge nodes in pairs. Returns each node's aggregate, their number, and their a, b and w."""
    parent = np.empty(size, INDEX)
    no_neighbour = size
    count = _pair(a, b, w, np.zeros(size), np.full(size, no_neighbour, INDEX), parent)
    edges = np.empty_like(a), np.empty_like(b), np.empty_like(w)
    kept = _contract(a, b, w, parent, np.zeros(count + 2, np.int64), *edges)
    return parent, count, edges[0][:kept], edges[1][:kept], edges[2][:kept]


@kernel
def _pair(
    a: Ints, b: Ints, w: Floats, heaviest: Floats, strongest_neighbour: Ints, parent: Ints
) -> int:
    """Match nodes along strong edges into ``parent``, and return the number of aggregates.

    A node that is left over joins its strongest neighbour. Nodes without edges, whose equation is
    0 = 0, all share aggregate 0. ``heaviest`` and ``strongest_neighbour`` are work arrays for each
    node's greatest weight and the node across it. They start as 0 and as the number of nodes.
    """
    size = parent.size
    for e in range(a.size):
        if w[e] > _TIE * heaviest[a[e]]:
            heaviest[a[e]] = w[e]
            strongest_neighbour[a[e]] = b[e]
        if w[e] > _TIE * heaviest[b[e]]:
            heaviest[b[e]] = w[e]
            strongest_neighbour[b[e]] = a[e]
    for node in range(size):
        parent[node] = 0
    count = 1
    for e in range(a.size):
        free = parent[a[e]] == 0 and parent[b[e]] == 0
        if free and w[e] > _STRONG * max(heaviest[a[e]], heaviest[b[e]]):
            parent[a[e]] = parent[b[e]] = count
            count += 1
    for node in range(size):
        if parent[node] == 0 and strongest_neighbour[node] < size:
            if parent[strongest_neighbour[node]] == 0:
                parent[strongest_neighbour[node]] = count
                count += 1
            parent[node] = parent[strongest_neighbour[node]]
    return count


@kernel
def _contract(
    a: Ints, b: Ints, w: Floats, parent: Ints, start: Ints, new_a: Ints, new_b: Ints, new_w: Floats
) -> int:
    """Write the edges between aggregates to the ``new_`` arrays, and return their number.

    They are ordered by a counting sort, and repeated edges are merged by adding their weights.
    ``parent`` has each node's aggregate. ``start`` is zeros, two more than there are aggregates, so
    that after the sort the edges of aggregate n lie from ``start[n]`` to ``start[n + 1]``.
    """
    for e in range(a.size):
        if parent[a[e]] != parent[b[e]]:
            start[min(parent[a[e]], parent[b[e]]) + 2] += 1
    for node in range(2, start.size):
        start[node] += start[node - 1]
    for e in range(a.size):
        low = min(parent[a[e]], parent[b[e]])
        high = max(parent[a[e]], parent[b[e]])
        if low != high:
            slot = start[low + 1]
            new_b[slot] = high
            new_w[slot] = w[e]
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
                new_a[kept] = node
                new_b[kept] = new_b[e]
                new_w[kept] = new_w[e]
                kept += 1
    return kept


@inlined
def _carry(source: Ints, sink: Ints, w: Floats, x: Floats, total: Floats) -> None:
    """Add w·x at the source of each edge to the total at its sink.

    ``multiply_add(a, b, c)`` is a·b + c, rounded in the same way wherever it is compiled.
    """
    for e in range(w.size):
        total[sink[e]] = multiply_add(w[e], x[source[e]], total[sink[e]])


@kernel
def _descend(
    first: Ints, second: Ints, w: Floats, parent: Ints, share: Floats, size: int, rhs: Floats
) -> tuple[Floats, Floats]:
    """A forward Gauss-Seidel sweep from zero, and its residual summed over the aggregates.

    This is the way down the multigrid. The first six arguments are the fields of a `_Level`.
    """
    x = rhs.copy()
    residual = np.zeros(rhs.size)
    coarse = np.zeros(size)
    _carry(first, second, w, x, x)
    _carry(second, first, w, x, residual)
    for node in range(x.size):
        coarse[parent[node]] = multiply_add(share[node], residual[node], coarse[parent[node]])
    return x, coarse


@kernel
def _ascend(
    first: Ints,
    second: Ints,
    w: Floats,
    parent: Ints,
    share: Floats,
    size: int,
    rhs: Floats,
    coarse: Floats,
    x: Floats,
) -> Floats:
    """Add the coarse correction to x and make a backward Gauss-Seidel sweep. Returns L·x.

    This is the way back up the multigrid. The first six arguments are the fields of a `_Level`, and
    ``coarse`` is the solution on the next level. The sweep has solved for one triangle of L, so
    only the other is left to multiply by.
    """
    for node in range(x.size):
        x[node] = multiply_add(share[node], coarse[parent[node]], x[node])
    image = rhs.copy()
    _carry(first, second, w, x, image)
    for node in range(x.size):
        x[node] = image[node]
    for step in range(w.size):
        back = np.uint64(w.size - 1 - step)
        x[first[back]] = multiply_add(w[back], x[second[back]], x[first[back]])
    for e in range(w.size):
        image[second[e]] = multiply_add(-w[e], x[first[e]], image[second[e]])
    return image


@kernel
def _advance(
    z: Floats,
    image: Floats,
    last_z: Floats,
    last_image: Floats,
    last_energy: float,
    residual: Floats,
    x: Floats,
) -> tuple[float, float, float]:
    """One conjugate-gradient step along z, whose ``image`` is L·z.

    z is first made conjugate to the last direction, and ``x`` and ``residual`` are updated in
    place. Returns z·L·z, and the squared norm of the residual before and after the step. The norm
    before is computed only in the first step, and is 0 in later ones. ``last_energy`` is the z·L·z
    of the last step, and is 0 in the first.
    """
    before = 0.0
    if last_energy > 0:
        overlap = dot(z, last_image) / last_energy
        for node in range(z.size):
            z[node] -= overlap * last_z[node]
            image[node] -= overlap * last_image[node]
    else:
        before = dot(residual, residual)
    energy = dot(z, image)
    step = dot(z, residual) / energy if energy > 0 else 0.0
    for node in range(z.size):
        x[node] += step * z[node]
        residual[node] -= step * image[node]
    return energy, before, dot(residual, residual)


@kernel
def _factorise(a: Ints, b: Ints, w: Floats, size: int) -> tuple[Floats, Ints]:
    """Factorise the Laplacian by Gaussian elimination, in a form in which nothing cancels.

    Each pivot is computed as the sum of its row, so the last node of each region gets a pivot of
    exactly zero. Returns the factor, whose diagonal holds 1 / pivot, and the column from which each
    of its rows is zero.
    """
    factor = np.zeros((size, size))
    end = np.zeros(size, np.uint64)
    for e in range(a.size):
        factor[a[e], b[e]] += w[e]
        end[a[e]] = max(end[a[e]], np.uint64(b[e] + 1))
    for i in range(size):
        pivot = 0.0
        for k in range(np.uint64(i + 1), end[i]):
            pivot += factor[i, k]
        factor[i, i] = 1 / pivot if pivot > 0 else 0.0
        for j in range(i + 1, np.int64(end[i])):
            share = factor[i, j] * factor[i, i]
            if share > 0:
                end[j] = max(end[j], end[i])
                for k in range(np.uint64(j + 1), end[i]):
                    factor[j, k] += share * factor[i, k]
    return factor, end


@kernel
def _substitute(factor: Floats, end: Ints, scale: Floats, x: Floats) -> Floats:
    """Solve the coarsest level exactly, by forward and back substitution.

    ``x`` is the scaled right-hand side, and is overwritten by the scaled solution. ``factor`` and
    ``end`` come from `_factorise`. They are not scaled, so x is divided by ``scale`` on the way in
    and on the way out.
    """
    for i in range(x.size):
        x[i] = x[i] / scale[i] if scale[i] > 0 else 0.0
    for i in range(x.size):
        share = x[i] * factor[i, i]
        for j in range(np.uint64(i + 1), end[i]):
            x[j] += share * factor[i, j]
    for i in range(x.size - 1, -1, -1):
        x[i] = (x[i] + dot(factor[i, i + 1 : end[i]], x[i + 1 : end[i]])) * factor[i, i]
    for i in range(x.size):
        x[i] = x[i] / scale[i] if scale[i] > 0 else 0.0
    return x
