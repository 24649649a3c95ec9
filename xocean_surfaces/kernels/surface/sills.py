"""Neutral links between the separate regions of a surface, across the dry water between them.

A surface can be continued into a column that it does not reach. There it is the column's bottom
parcel (or its parcel at the base of the mixed layer) made denser (or lighter) by an ``excess`` of
ln ρ. Each region is continued in this way, always by the route with the least excess so far, until
it meets another region's continuation. That route crosses the lowest sill between the two.
"""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from ..column.casts import P, Water, load, parcel
from ..column.roots import NEUTRAL, Status, Target, excess, nearest
from ..grid.graph import Graph
from ..jit import Floats, Ints, helper, kernel
from ..seawater.eos import density
from ..seawater.formula import Formula
from .omega_update import LAND, OK, SurfaceState

_S, _T, _P, _EXCESS, _GROUNDED, _OUTCROPPED = range(6)


class Sills(NamedTuple):
    """Routes between regions, the lowest sill first. Most arrays are shaped (route, end).

    ``ends`` are the wet nodes that a route joins. ``mismatch`` is how much greater ln ρ is at its
    second end than a neutral link from its first would give. ``grounded`` is the most by which
    the surface from each end is denser than the floor on its part of the route, and ``outcropped``
    the most by which it is lighter than the base of the mixed layer; both are −∞ if it never is.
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

    def keeping(self, old: Sills, region: Ints) -> Sills:
        """These routes, with each replaced by an ``old`` one that still joins its two regions."""
        pairs = np.concatenate([_pair_keys(region[routes.ends]) for routes in (old, self)])
        _, first, which = np.unique(pairs, return_index=True, return_inverse=True)
        chosen = first[which[len(old.ends) :]]
        return Sills._make(np.concatenate(both)[chosen] for both in zip(old, self, strict=True))


def _pair_keys(regions: Ints) -> Ints:
    """One number for each two regions, in either order."""
    return regions.min(axis=1) * 2**32 + regions.max(axis=1)


def find_sills(
    eos: Formula, graph: Graph, water: Water, surface: SurfaceState, region: Ints
) -> Sills:
    """``region`` has the number of each wet node's region."""
    state, source, order = _continue(eos, water, surface, *graph.adjacency)
    region = np.where(source < 0, -1, region[source])
    first, second = region[graph.a], region[graph.b]
    meeting = np.flatnonzero((first != second) & (first >= 0) & (second >= 0))
    pairs = np.stack([graph.a[meeting], graph.b[meeting]], axis=1)
    pairs = pairs[np.argsort(order[pairs].max(axis=1), kind="stable")]
    lowest = np.unique(_pair_keys(region[pairs]), return_index=True)[1]
    pairs = pairs[np.sort(lowest)]
    mismatch = _mismatch(eos, state, pairs)
    return Sills(source[pairs], mismatch, state[pairs, _GROUNDED], state[pairs, _OUTCROPPED])


@kernel
def _continue(
    eos: Formula, water: Water, surface: SurfaceState, start: Ints, neighbours: Ints
) -> tuple[Floats, Ints, Ints]:
    """Each node's continued surface, the wet node that it came from, and when it was visited."""
    size, cast = surface.p.size, np.empty((4, water.levels))
    state, source, order = np.empty((size, 6)), np.full(size, -1), np.zeros(size, np.int64)
    queue = [(0.0, 0, 0)]  # the height of the route so far, a count that breaks ties, and the node
    queue.pop()
    for node in range(size):
        if surface.status[node] == OK:
            here, source[node] = state[node], node
            here[_S], here[_T], here[_P] = surface.s[node], surface.t[node], surface.p[node]
            here[_EXCESS], here[_GROUNDED], here[_OUTCROPPED] = 0.0, -np.inf, -np.inf
            for slot in range(start[node], start[node + 1]):
                if surface.status[neighbours[slot]] > LAND:
                    queue.append((0.0, len(queue), node))  # in order, so it is a heap
                    break
    count, visits = len(queue), 0
    while queue:
        height, _, node = heapq.heappop(queue)
        order[node] = visits = visits + 1
        for slot in range(start[node], start[node + 1]):
            other = np.int64(neighbours[slot])
            if source[other] < 0 and surface.status[other] > LAND:
                n, base = load(water, other, cast), surface.mixed_layer_base[other]
                _step(eos, cast, n, water.pchip, base, state[node], state[other])
                source[other], count = source[node], count + 1
                heapq.heappush(queue, (max(height, abs(state[other, _EXCESS])), count, int(other)))
    return state, source, order


@helper
def _step(
    eos: Formula, cast: Floats, n: int, pchip: bool, base: float, here: Floats, there: Floats
) -> None:
    """Continue the surface from the state ``here`` into a cast, whose state is ``there``."""
    target = Target(NEUTRAL, here[_EXCESS], here[_S], here[_T], here[_P])
    p, status = nearest(eos, target, cast, n, pchip, here[_P])
    grounded = status == Status.BELOW_FLOOR.value
    outcropped = not grounded and (status != OK or p < base)
    if grounded or outcropped:
        p = cast[P, n - 1] if grounded else min(max(cast[P, 0], base), cast[P, n - 1])
    s, t = parcel(cast, n, p, pchip)
    there[_S], there[_T], there[_P] = s, t, p
    there[_EXCESS] = -excess(eos, target, s, t, p) / density(eos, s, t, p)
    there[_GROUNDED] = max(here[_GROUNDED], there[_EXCESS] if grounded else -np.inf)
    there[_OUTCROPPED] = max(here[_OUTCROPPED], -there[_EXCESS] if outcropped else -np.inf)


@kernel
def _mismatch(eos: Formula, state: Floats, pairs: Ints) -> Floats:
    found = np.empty(len(pairs))
    for i in range(len(pairs)):
        a, b = state[pairs[i, 0]], state[pairs[i, 1]]
        p = (a[_P] + b[_P]) / 2
        ratio = density(eos, b[_S], b[_T], p) / density(eos, a[_S], a[_T], p)
        found[i] = np.log(ratio) + b[_EXCESS] - a[_EXCESS]
    return found
