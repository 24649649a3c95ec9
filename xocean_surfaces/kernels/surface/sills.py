"""Neutral links between the separate regions of a surface, across the columns between them.

A surface can be continued into a column that it does not reach. There it is the column's bottom
parcel (or its parcel at the base of the mixed layer) made denser (or lighter) by an ``excess`` of
ln ρ. Each region is continued in this way, always by the route with the least excess so far, until
it meets another region's continuation. That route crosses the lowest sill between the two.

A node is a water column. It is wet if the surface exists there (its status is OK), and dry if it is
a sea column that the surface misses (any status above LAND). A region is a connected set of wet
nodes. A neutral link joins parcels that have equal density at their mean pressure. A route's height
is the greatest size of the excess along it.
"""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from ..column.casts import P, Water, load_around, parcel
from ..column.roots import NEUTRAL, Status, Target, excess, load_nearest
from ..grid.graph import Graph
from ..jit import INDEX, Floats, Ints, inlined, kernel
from ..seawater.eos import density
from ..seawater.formula import Formula
from .omega_update import LAND, OK, SurfaceState

# The entries of a node's state: the parcel, its excess, and `Sills`' two maxima on the route so
# far.
_S, _T, _P, _EXCESS, _GROUNDED, _OUTCROPPED = range(6)


class Sills(NamedTuple):
    """Routes between regions, the lowest sill first. Most arrays are shaped (route, end).

    ``ends`` are the wet nodes that a route joins. ``mismatch`` is how much greater ln ρ is at its
    second end than a neutral link from its first would give. ``grounded`` is the most by which
    the surface from each end is denser than the bottom water on its part of the route, and
    ``outcropped`` the most by which it is lighter than the base of the mixed layer; both are −∞ if
    it never is.
    """

    ends: Ints
    mismatch: Floats
    grounded: Floats
    outcropped: Floats

    def after(self, step: Floats) -> Sills:
        """The same routes, after ln ρ has risen by ``step`` at each node."""
        at_ends = step[self.ends]
        mismatch = self.mismatch + at_ends[:, 1] - at_ends[:, 0]
        return Sills(self.ends, mismatch, self.grounded + at_ends, self.outcropped - at_ends)

    def still_wet(self, region: Ints) -> Sills:
        """The routes whose two ends are both on the surface, where ``region`` is not negative."""
        wet = (region[self.ends] >= 0).all(axis=1)
        return Sills._make(values[wet] for values in self)

    def keeping(self, old: Sills, region: Ints) -> Sills:
        """These routes, with each replaced by an ``old`` one that still joins its two regions.

        ``region`` has the number of each node's region.
        """
        # The old routes are listed first, so the first route of a pair is an old one if there is
        # one.
        pairs = np.concatenate([_pair_keys(region[routes.ends]) for routes in (old, self)])
        _, first, pair_of_route = np.unique(pairs, return_index=True, return_inverse=True)
        chosen = first[pair_of_route[len(old.ends) :]]
        return Sills._make(
            np.concatenate(old_and_new)[chosen] for old_and_new in zip(old, self, strict=True)
        )


def _pair_keys(regions: Ints) -> Ints:
    """A number that identifies each pair of regions, whichever of the two comes first."""
    return regions.min(axis=1).astype(np.int64) * 2**32 + regions.max(axis=1)


def find_sills(
    eos: Formula, graph: Graph, water: Water, surface: SurfaceState, region: Ints
) -> Sills:
    """The route over the lowest sill between each two regions whose continuations meet.

    ``region`` has the number of each wet node's region, and -1 elsewhere.
    """
    state, row, source, order = _continue(eos, water, surface, *graph.adjacency)
    # Each dry node joins the region that it was reached from.
    region = np.where(source < 0, -1, region.take(source))
    pairs = _meetings(graph.a, graph.b, region)
    # Nodes were visited lowest route first, so the earliest meeting of two regions is their sill.
    pairs = pairs[np.argsort(order[pairs].max(axis=1), kind="stable")]
    lowest = np.unique(_pair_keys(region[pairs]), return_index=True)[1]
    pairs = pairs[np.sort(lowest)]
    ends = state[row[pairs]]
    mismatch = _mismatch(eos, ends)
    return Sills(
        source[pairs], mismatch, ends[..., _GROUNDED].copy(), ends[..., _OUTCROPPED].copy()
    )


@kernel
def _meetings(a: Ints, b: Ints, region: Ints) -> Ints:
    """The two nodes of each edge along which the continuations of different regions meet.

    The edges run from nodes ``a`` to nodes ``b``. ``region`` is -1 where no continuation reached.
    """
    edges = [
        e
        for e in range(a.size)
        if region[a[e]] >= 0 and region[b[e]] >= 0 and region[a[e]] != region[b[e]]
    ]
    pairs = np.empty((len(edges), 2), np.int64)
    for i, e in enumerate(edges):
        pairs[i, 0] = a[e]
        pairs[i, 1] = b[e]
    return pairs


@kernel
def _continue(
    eos: Formula, water: Water, surface: SurfaceState, start: Ints, neighbours: Ints
) -> tuple[Floats, Ints, Ints, Ints]:
    """Continue the surface into the dry nodes, lowest route first.

    Returns the ``state`` of the continued surface, with a row for each dry node reached and each
    wet node beside one. Also returns, for each node, its row of that, the wet node that it was
    reached from, and its place in the order of visits.

    The source is -1 for a node that was not reached. The neighbours of node i are
    ``neighbours[start[i]:start[i + 1]]``. This is Dijkstra's search, with a route's height as its
    cost.
    """
    size = surface.p.size
    cast = np.empty((4, water.levels))
    source = np.full(size, -1, np.int32)
    row = np.zeros(size, INDEX)
    order = np.zeros(size, INDEX)
    queue = [(0.0, 0, 0)]  # the height of the route so far, a count that breaks ties, and the node
    queue.pop()  # that entry only told numba the type of the list
    dry_count = 0
    for node in range(size):
        dry_count += surface.status[node] > LAND
        if surface.status[node] == OK:
            source[node] = node
            for slot in range(start[node], start[node + 1]):
                if surface.status[neighbours[slot]] > LAND:
                    queue.append((0.0, len(queue), node))  # in order, so it is a heap
                    break
    state = np.empty((len(queue) + dry_count, 6))
    count = len(queue)
    visits = 0
    for _, index, node in queue:
        here = state[index]
        row[node] = index
        here[_S] = surface.s[node]
        here[_T] = surface.t[node]
        here[_P] = surface.p[node]
        here[_EXCESS] = 0.0
        here[_GROUNDED] = -np.inf
        here[_OUTCROPPED] = -np.inf
    while queue:
        height, _, node = heapq.heappop(queue)
        order[node] = visits = visits + 1
        for slot in range(start[node], start[node + 1]):
            neighbour = np.int64(neighbours[slot])
            if source[neighbour] < 0 and surface.status[neighbour] > LAND:
                base = surface.mixed_layer_base[neighbour]
                _step(eos, water, neighbour, cast, base, state[row[node]], state[count])
                source[neighbour] = source[node]
                row[neighbour] = count
                heapq.heappush(
                    queue, (max(height, abs(state[count, _EXCESS])), count, int(neighbour))
                )
                count += 1
    return state, row, source, order


@inlined
def _step(
    eos: Formula, water: Water, node: int, cast: Floats, base: float, here: Floats, there: Floats
) -> None:
    """Continue the surface from the state ``here`` into a node, and write its state to ``there``.

    The surface goes where a neutral link puts it. If that is below the sea floor (grounded), or
    above the mixed layer's ``base`` or the top of the cast (outcropped), it stops at that limit,
    and the density that is left over is its excess. ``cast`` is a work array for the node's levels.
    """
    target = Target(NEUTRAL, here[_EXCESS], here[_S], here[_T], here[_P])
    n, p, status = load_nearest(eos, target, water, node, cast)
    grounded = status == Status.BELOW_FLOOR.value
    outcropped = not grounded and (status != OK or p < base)
    if outcropped and base > cast[P, 0]:
        # Only the levels near the link were loaded, and those near the base are needed now.
        n = load_around(water, node, cast, base)[0]
    if grounded or outcropped:
        p = cast[P, n - 1] if grounded else min(max(cast[P, 0], base), cast[P, n - 1])
    s, t = parcel(cast, n, p, water.pchip)
    there[_S] = s
    there[_T] = t
    there[_P] = p
    # `excess` is how much denser the parcel is than the target, in kg m⁻³, hence the sign.
    there[_EXCESS] = -excess(eos, target, s, t, p) / density(eos, s, t, p)
    there[_GROUNDED] = max(here[_GROUNDED], there[_EXCESS] if grounded else -np.inf)
    there[_OUTCROPPED] = max(here[_OUTCROPPED], -there[_EXCESS] if outcropped else -np.inf)


@kernel
def _mismatch(eos: Formula, ends: Floats) -> Floats:
    """The ``mismatch`` of `Sills`, from the states of the two continuations where they meet.

    ``ends`` is shaped (route, end, entry of the state).
    """
    mismatch = np.empty(len(ends))
    for i in range(len(ends)):
        a = ends[i, 0]
        b = ends[i, 1]
        p = (a[_P] + b[_P]) / 2
        ratio = density(eos, b[_S], b[_T], p) / density(eos, a[_S], a[_T], p)
        mismatch[i] = np.log(ratio) + b[_EXCESS] - a[_EXCESS]
    return mismatch
