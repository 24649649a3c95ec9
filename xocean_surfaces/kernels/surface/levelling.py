"""The level of an ω-surface: the constant that minimising its errors leaves free in each region.

The level is the one nearest the starting surface: over that surface's columns, the area-mean change
of locally referenced density is zero. A pinned column keeps its pressure instead.

One limit ties the regions together. A basin behind a sill may differ from the level of a neutral
link across that sill by only half of the sill's height, both measured in density. So a basin does
not jump when its sill closes, and denser surfaces stay below lighter ones in it. Regions that this
limit binds share one mean. A basin behind a high sill, or behind land, keeps its own.

A node is a water column, and the subgraph has the nodes where the surface exists. A region is a
connected part of it. φ (``phi``) is the step: the change of ln ρ that moves the surface at each of
the subgraph's nodes. A neutral link joins parcels that have equal density at their mean pressure. A
route is a chain of such links from one region to another, over the lowest sill between them.
"""

from __future__ import annotations

import numpy as np

from ..column.casts import Water
from ..grid.graph import Graph
from ..grid.subgraph import Subgraph
from ..jit import Bools, Floats, Ints, kernel
from ..pointwise import pointwise
from ..seawater.eos import density
from ..seawater.formula import Formula
from .omega_update import OK, SurfaceState
from .sills import Sills, find_sills

# The share of a sill's height by which a basin may depart from the neutral link across it. It is
# below 1, so that a basin's level always rises with the rest.
_FREEDOM = 0.5
_STALE = 1e-7  # of ln ρ: once the surface has moved this far on average, the sills are sought anew
_MOST_SEARCHES = 12  # after this many fresh searches the routes are kept, to let the surface settle
_PINNED = 1e30  # m², an area that outweighs any ocean
_NO_SILLS = Sills(np.empty((0, 2), np.int32), np.empty(0), np.empty((0, 2)), np.empty((0, 2)))


class Levelling:
    """Keeps a surface at the level of its ``start`` while it is optimised."""

    def __init__(
        self,
        eos: Formula,
        graph: Graph,
        water: Water,
        start: SurfaceState,
        pin: int | None,
        *,
        linked: bool,
    ) -> None:
        """Copy the water on the ``start`` surface, which the iteration will move.

        ``water`` holds the casts. ``pin`` is the node that keeps its pressure, or None if there is
        none. With ``linked`` false, sills are ignored and every region is levelled alone.
        """
        self._eos = eos
        self._graph = graph
        self._water = water
        self._pin = pin
        self._linked = linked
        self._start = start.s.copy(), start.t.copy(), start.p.copy()
        self._in_start = start.status == OK
        self._sills = _NO_SILLS
        self._fresh_searches = 0
        # The numbers of regions and of routes at the last search for sills; empty before a search.
        self._counts_at_search: tuple[int, ...] = ()
        self._moved = np.zeros(graph.size, np.float32)  # the sum of φ since the routes were fresh

    def level(self, surface: SurfaceState, subgraph: Subgraph, phi: Floats) -> None:
        """Add to ``phi``, in place, the constant that puts each region at its level."""
        region = subgraph.region
        count = subgraph.region_count
        # This is a list, so that indexing with it does nothing if there is no pin.
        pins = [] if self._pin is None else [subgraph.index(self._pin)]
        weight, shift = self._nearest_start(surface, subgraph, phi, region[pins])
        weight[region[pins]] = _PINNED
        shift[region[pins]] = -phi[pins]
        if count > 1 and self._linked:
            area = subgraph.region_areas.copy()
            area[region[pins]] = _PINNED
            tree = self._tree(surface, subgraph, phi, area)
            shift = _within_limits(weight, shift, *tree)
        phi += shift.take(region)
        phi[pins] = 0.0

    def note_move(self, subgraph: Subgraph, phi: Floats) -> None:
        """Update the sills for the step ``phi`` that the surface has made."""
        has_searched = bool(self._counts_at_search)
        if has_searched:
            step = np.zeros(self._graph.size)
            step[subgraph.nodes] = phi
            self._sills = self._sills.after(step)
            self._moved += step

    def strays(self, subgraph: Subgraph) -> Ints:
        """The nodes of regions that have no column of the starting surface.

        Such regions depend only on the path that the iteration took.
        """
        has_start = np.bincount(subgraph.region, self._in_start[subgraph.nodes]) > 0
        return subgraph.nodes[~has_start[subgraph.region]]

    def _nearest_start(
        self, surface: SurfaceState, subgraph: Subgraph, phi: Floats, pinned: Ints
    ) -> tuple[Floats, Floats]:
        """For each region, a weight and the constant that restores its starting mean density.

        The weight is the area of its columns that were on the starting surface. A region that has
        none of them is given a tiny weight, and keeps the mean that it has.

        The constant is to be added to the step ``phi``. ``pinned`` lists the regions that hold a
        pin, whose results the caller replaces.
        """
        counted: Bools = self._in_start.take(subgraph.nodes)
        for region in pinned:
            counted &= subgraph.region != region
        nodes = subgraph.nodes[counted].astype(np.intp)
        # The offset is how much greater ln ρ will be after the step than it was at the start.
        offset = phi.copy()
        parcels = (values.take(nodes) for values in (surface.s, surface.t, surface.p, *self._start))
        offset[counted] += pointwise(_density_change, [self._eos], [*parcels], [np.float64])[0]
        area = np.where(counted, subgraph.area, 1e-12 * subgraph.area)
        weight = subgraph.sums(area)
        return weight, -subgraph.sums(area * offset) / weight

    def _tree(
        self, surface: SurfaceState, subgraph: Subgraph, phi: Floats, area: Floats
    ) -> tuple[Ints, Ints, Floats, Floats]:
        """The result of `_join`, for the surface as it will be after the step ``phi``.

        Routes over sills of nearly equal height give slightly different links. So once the surface
        has almost settled, each route is kept for as long as its ends are wet. Otherwise the
        surface could switch between routes and never converge.

        ``area`` has the area of each region.
        """
        region = np.full(self._graph.size, -1, np.int32)
        step = np.zeros(self._graph.size)
        nodes = subgraph.nodes.astype(np.intp)
        region[nodes] = subgraph.region
        step[nodes] = phi
        moved = subgraph.mean(np.abs(self._moved.take(nodes)))
        if moved > _STALE and self._fresh_searches < _MOST_SEARCHES:
            self._sills = _NO_SILLS
            self._moved[:] = 0.0
            self._counts_at_search = ()
            self._fresh_searches += 1
        self._sills = self._sills.still_wet(region)
        # Search again if regions have appeared or vanished, or a route has lost an end.
        if self._counts_at_search != (subgraph.region_count, len(self._sills.ends)):
            new_sills = find_sills(self._eos, self._graph, self._water, surface, region)
            self._sills = new_sills.keeping(self._sills, region)
            self._counts_at_search = subgraph.region_count, len(self._sills.ends)
        ends, mismatch, grounded, outcropped = self._sills.after(step)
        return _join(area, region[ends], mismatch, grounded, outcropped)


@kernel
def _density_change(
    eos: Formula, s: Floats, t: Floats, p: Floats, s0: Floats, t0: Floats, p0: Floats, out: Floats
) -> None:
    """Fill ``out`` with the change of ln ρ from the parcel (s0, t0, p0) to the parcel (s, t, p).

    Both densities are taken at the mean of the two pressures.
    """
    for i in range(s.size):
        mean = (p[i] + p0[i]) / 2
        now = density(eos, s[i], t[i], mean)
        before = density(eos, s0[i], t0[i], mean)
        out[i] = 2 * (now - before) / (now + before)


@kernel
def _join(
    area: Floats, regions: Ints, mismatch: Floats, grounded: Floats, outcropped: Floats
) -> tuple[Ints, Ints, Floats, Floats]:
    """Tie each region to a larger one across its lowest sill, which makes a tree.

    Returns the regions with each parent before its children; the parent of each, or -1; how much
    denser each is than a neutral link from its parent; and the most by which it may be.

    ``area`` is that of each region. The other arguments have a row for each route, the lowest sill
    first. ``regions`` are those at its two ends, and ``mismatch`` is how much greater ln ρ is at
    the second than a neutral link from the first would give. For each end, ``grounded`` is the most
    by which the surface is denser than the bottom water along the route, and ``outcropped`` the
    most by which it is lighter than the base of the mixed layer.
    """
    parent = np.full(area.size, -1)
    denser = np.zeros(area.size)
    limit = np.zeros(area.size)
    order = np.empty(area.size, np.int64)
    placed = area.size  # ``order`` is filled from its end, since children are tied before parents
    roots = np.empty(2, np.int64)
    offsets = np.empty(2)
    for i in range(mismatch.size):
        for end in range(2):
            # Climb to the root of this end's tree, adding up how much denser the end is than it.
            roots[end] = regions[i, end]
            offsets[end] = 0.0
            while parent[roots[end]] >= 0:
                offsets[end] += denser[roots[end]]
                roots[end] = parent[roots[end]]
        first = roots[0]
        second = roots[1]
        if first == second:
            continue
        gap = mismatch[i] + offsets[0] - offsets[1]
        # The sill's height is taken at the area-mean level of the two, which a tie cannot change.
        share = area[second] / (area[first] + area[second])
        height = 0.0
        for end in range(2):
            shift = gap * (share - end) - offsets[end]
            height = max(height, grounded[i, end] + shift, outcropped[i, end] - shift)
        if area[second] > area[first]:
            first, second = second, first
            gap = -gap
        parent[second] = first
        denser[second] = gap
        limit[second] = _FREEDOM * height
        placed -= 1
        order[placed] = second
    for region in range(area.size):
        if parent[region] < 0:
            placed -= 1
            order[placed] = region
    return order, parent, denser, limit


@kernel
def _within_limits(
    weight: Floats, wanted: Floats, order: Ints, parent: Ints, denser: Floats, limit: Floats
) -> Floats:
    """The constants x that minimise Σ weight·(x − wanted)² within the limits of the tree.

    Each region aims at the best constant for itself and for the children that its limits bind, and
    is then held within the limit from its own parent. That is repeated until the aims stop
    changing.

    Each array has an entry for each region, and x is the change of its ln ρ. ``order``, ``parent``,
    ``denser`` and ``limit`` are the results of `_join`. ``total`` and ``pull`` are the sums of the
    weight and of weight·(wanted − x), over a region and the children that are bound to it.
    """
    aim = wanted.copy()
    x = wanted.copy()
    bound = np.zeros(wanted.size, np.bool_)
    total = np.empty(wanted.size)
    pull = np.empty(wanted.size)
    for _ in range(50):  # only a safeguard: the loop ends once the change is down to rounding
        for region in order:
            x[region] = aim[region]
            if parent[region] >= 0:
                linked = x[parent[region]] - denser[region]
                x[region] = min(max(aim[region], linked - limit[region]), linked + limit[region])
            bound[region] = x[region] != aim[region]
            total[region] = weight[region]
            pull[region] = weight[region] * (wanted[region] - x[region])
        change = 0.0
        for region in order[::-1]:
            best = x[region] + pull[region] / total[region]
            change = max(change, abs(best - aim[region]))
            aim[region] = best
            if bound[region]:
                total[parent[region]] += total[region]
                pull[parent[region]] += pull[region]
        if change < 1e-15:
            break
    return x
