"""A surface while it is being optimised: placing it in the casts, moving it, and spreading it.

A node is a water column, and is wet if the surface exists there (its status is OK). Any status
above LAND is a sea column that is dry, which means that the surface misses it. φ (``phi``) is a
node's step: the change of ln ρ, locally referenced, that it is to make. A pin is a node that keeps
its pressure. A neutral link joins parcels that have equal density at their mean pressure.

``water`` holds all the casts. A ``cast`` is a work array for one, with rows P, S, T and a spare,
and ``n`` valid levels. ``Target(NEUTRAL, x, s, t, p)`` is the point where ln ρ exceeds that of the
parcel (s, t, p) by x. The neighbours of node i are ``neighbours[start[i]:start[i + 1]]``.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..column.batches import stability_at
from ..column.casts import P, S, T, Water, cubic, interval, load_around, slope, value
from ..column.interpolate import status_at
from ..column.roots import NEUTRAL, Status, Target, load_nearest
from ..jit import Floats, Ints, helper, inlined, kernel
from ..seawater.eos import expansion
from ..seawater.formula import Formula

OK = Status.OK.value
LAND = Status.LAND.value
_BLOCK = 256  # parcels gathered for one vectorised pass of the equation of state
_MOST_DRYINGS = 3  # times that a column may dry before it is left dry, so that none flips for ever
_MOST_REVERSALS = 6  # reversals after which a column is taken to have no level to settle at


class SurfaceState(NamedTuple):
    """Where the surface is now, with one entry for each node.

    ``segment`` holds the part of the cast between the two levels around the surface (its top, its
    bottom, and the cubics of salinity and temperature), so that small moves do not read the cast.
    ``last_phi`` and ``reversals`` let `damp` detect columns that oscillate. ``times_dried`` counts
    how often the surface has left a column.
    """

    p: Floats
    s: Floats
    t: Floats
    status: Ints
    segment: Floats
    mixed_layer_base: Floats
    times_dried: Ints
    last_phi: Floats
    reversals: Ints

    @classmethod
    def empty(cls, mixed_layer_base: Floats) -> SurfaceState:
        """A surface that `place` has yet to fill in, given the mixed layer's base in dbar."""
        size = mixed_layer_base.size
        p, s, t = np.empty((3, size))
        status, times_dried, reversals = np.zeros((3, size), np.int8)
        return cls(
            p,
            s,
            t,
            status,
            np.empty((size, 10)),  # top, bottom, and four coefficients each for S and T
            mixed_layer_base,
            times_dried,
            np.zeros(size),
            reversals,
        )


@inlined
def _put(
    surface: SurfaceState, node: int, cast: Floats, n: int, pchip: bool, p: float, status: int
) -> None:
    """Set a node's status, and put it at pressure ``p`` in its cast if that is allowed.

    It is allowed if ``status`` is OK and p is not in the mixed layer. Otherwise p, S and T are NaN.
    """
    if status == OK and p < surface.mixed_layer_base[node]:
        status = Status.IN_MIXED_LAYER.value
    surface.status[node] = status
    if status != OK:
        surface.p[node] = surface.s[node] = surface.t[node] = np.nan
        return
    k = interval(cast, n, p)
    s = cubic(cast, n, S, k, pchip)
    t = cubic(cast, n, T, k, pchip)
    surface.segment[node, 0] = cast[P, k]
    surface.segment[node, 1] = cast[P, min(k + 1, n - 1)]
    for power in range(4):
        surface.segment[node, 2 + power] = s[power]
        surface.segment[node, 6 + power] = t[power]
    surface.p[node] = p
    surface.s[node] = value(s, p - cast[P, k])
    surface.t[node] = value(t, p - cast[P, k])


@inlined
def _cubics(segment: Floats, node: int) -> tuple:
    """The coefficients of the cubics of salinity and of temperature in a node's segment."""
    s = segment[node, 2], segment[node, 3], segment[node, 4], segment[node, 5]
    return s, (segment[node, 6], segment[node, 7], segment[node, 8], segment[node, 9])


@kernel
def place(water: Water, surface: SurfaceState, start: Floats) -> None:
    """Put the surface at the pressures ``start``, and set every node's status."""
    cast = np.empty((4, water.levels))
    for node in range(start.size):
        n = load_around(water, node, cast, start[node])[0]
        _put(surface, node, cast, n, water.pchip, start[node], status_at(cast, n, start[node]))


@helper
def _to_expansion(eos: Formula, block: Floats, count: int) -> None:
    """Replace the rows S, T and p of a block by ρ, α and β, in its first ``count`` entries."""
    first = block[0]
    second = block[1]
    third = block[2]
    for i in range(count):
        first[i], second[i], third[i] = expansion(eos, first[i], second[i], third[i])


@kernel
def residuals(
    eos: Formula, s: Floats, t: Floats, p: Floats, nodes: Ints, a: Ints, b: Ints, e: Floats
) -> None:
    """Fill ``e`` with βΔS − αΔT on each edge, with α and β at the mean of its two parcels.

    An edge runs from ``nodes[a]`` to ``nodes[b]``, which index ``s``, ``t`` and ``p``.
    """
    block = np.empty((5, _BLOCK))  # the mean S, T and p, which become ρ, α and β; then ΔS and ΔT
    for first in range(0, a.size, _BLOCK):
        count = min(_BLOCK, a.size - first)
        for i in range(count):
            here = nodes[a[np.uint64(first + i)]]
            there = nodes[b[np.uint64(first + i)]]
            block[0, i] = (s[here] + s[there]) / 2
            block[3, i] = s[there] - s[here]
            block[1, i] = (t[here] + t[there]) / 2
            block[4, i] = t[there] - t[here]
            block[2, i] = (p[here] + p[there]) / 2
        _to_expansion(eos, block, count)
        for i in range(count):
            e[np.uint64(first + i)] = block[2, i] * block[3, i] - block[1, i] * block[4, i]


@kernel
def damp(
    surface: SurfaceState,
    nodes: Ints,
    phi: Floats,
    phi_anomaly: Floats,
    mean_step: float,
    damping: float,
) -> int:
    """Shorten the steps ``phi`` of columns that oscillate, and count those that are given up.

    In an inversion a column can jump between two crossings for ever, so it is taken off the surface
    and marked unstable. Oscillation is judged from ``phi_anomaly``, the step less its region's
    mean. ``mean_step`` is the mean size of the steps. Every step is multiplied by ``damping``, and
    is also halved once its column has reversed twice. ``phi`` has an entry for each of ``nodes``.
    """
    lost = 0
    largest = 0.0
    for i in range(nodes.size):
        largest = max(largest, abs(phi_anomaly[i]))
    # An outlier: far above the usual step, or well above it and among the very largest.
    outlier_size = max(min(30 * mean_step, 0.7 * largest), 5 * mean_step, 1e-9)
    for i in range(nodes.size):
        node = nodes[i]
        if phi[i] == 0:  # the pin
            continue
        last = surface.last_phi[node]
        surface.last_phi[node] = phi_anomaly[i]
        # A reversal is an outlying step that undoes over 70% of the one before.
        if phi_anomaly[i] * last < 0 and abs(phi_anomaly[i]) > max(0.7 * abs(last), outlier_size):
            surface.reversals[node] += 1
        phi[i] *= damping / 2 if surface.reversals[node] > 1 else damping
        if surface.reversals[node] >= _MOST_REVERSALS:
            surface.p[node] = np.nan
            surface.status[node] = Status.UNSTABLE.value
            surface.times_dried[node] = _MOST_DRYINGS
            phi[i] = 0.0
            lost += 1
    return lost


@kernel
def move(
    eos: Formula,
    water: Water,
    surface: SurfaceState,
    nodes: Ints,
    phi: Floats,
    cast: Floats,
    settling: bool,
) -> int:
    """Move each column to where ln ρ, at the mean pressure, is greater by φ; count those that dry.

    One Newton step serves where it stays in the segment and the cast is close to linear over it.
    Once the surface is ``settling`` a drying counts twice, since no overshoot can have caused it.
    Other columns are searched. ``phi`` has an entry for each of ``nodes``.
    """
    block = np.empty((3, _BLOCK))
    lost = 0
    for first in range(0, nodes.size, _BLOCK):
        count = min(_BLOCK, nodes.size - first)
        for i in range(count):
            node = nodes[first + i]
            block[0, i] = surface.s[node]
            block[1, i] = surface.t[node]
            block[2, i] = surface.p[node]
        _to_expansion(eos, block, count)
        for i in range(count):
            node = nodes[first + i]
            wanted = phi[first + i]
            alpha = block[1, i]
            beta = block[2, i]
            if wanted == 0:
                continue
            s, t = _cubics(surface.segment, node)
            old_p = surface.p[node]
            top = surface.segment[node, 0]
            stability = beta * slope(s, old_p - top) - alpha * slope(t, old_p - top)
            p = old_p + wanted / stability
            new_s = value(s, p - top)
            new_t = value(t, p - top)
            gained = beta * (new_s - surface.s[node]) - alpha * (new_t - surface.t[node])
            inside = max(top, surface.mixed_layer_base[node]) <= p <= surface.segment[node, 1]
            # The Newton step is accepted if it gives the wanted change to within 2%.
            if stability > 0 and inside and abs(gained - wanted) < 0.02 * abs(wanted) + 1e-16:
                surface.p[node] = p
                surface.s[node] = new_s
                surface.t[node] = new_t
                continue
            target = Target(NEUTRAL, wanted, surface.s[node], surface.t[node], old_p)
            if not _put_at_target(eos, water, surface, np.int64(node), cast, target):
                surface.times_dried[node] += 2 if settling else 1
                lost += 1
    return lost


@kernel
def relink(eos: Formula, water: Water, surface: SurfaceState, nodes: Ints) -> None:
    """Move columns whose casts have changed to where they have the density that they had."""
    cast = np.empty((4, water.levels))
    for node in nodes:
        target = Target(NEUTRAL, 0.0, surface.s[node], surface.t[node], surface.p[node])
        _put_at_target(eos, water, surface, np.int64(node), cast, target)


@inlined
def _put_at_target(
    eos: Formula, water: Water, surface: SurfaceState, node: int, cast: Floats, target: Target
) -> bool:
    """Move a node to the ``target`` in its cast, and return whether it is wet there.

    ``node`` must be an int64, or everything that this calls is compiled a second time.
    """
    n, p, status = load_nearest(eos, target, water, node, cast)
    _put(surface, node, cast, n, water.pchip, p, status)
    return surface.status[node] == OK


@inlined
def _mean_error(
    eos: Formula, surface: SurfaceState, node: int, start: Ints, neighbours: Ints, weights: Floats
) -> float:
    """The weighted mean of βΔS − αΔT from a node's wet neighbours to the node.

    ``weights`` has face width over distance, for each entry of ``neighbours``.
    """
    s = surface.s
    t = surface.t
    p = surface.p
    total = weight = 0.0
    for slot in range(start[node], start[node + 1]):
        neighbour = neighbours[slot]
        if surface.status[neighbour] == OK:
            mean = (
                (s[node] + s[neighbour]) / 2,
                (t[node] + t[neighbour]) / 2,
                (p[node] + p[neighbour]) / 2,
            )
            _, alpha, beta = expansion(eos, *mean)
            total += weights[slot] * (
                beta * (s[node] - s[neighbour]) - alpha * (t[node] - t[neighbour])
            )
            weight += weights[slot]
    return total / weight


@kernel
def spread(
    eos: Formula,
    water: Water,
    surface: SurfaceState,
    start: Ints,
    neighbours: Ints,
    weights: Floats,
    cast: Floats,
    balance: bool,
) -> int:
    """Wet, breadth first, every dry column that a neutral link reaches; count them.

    With ``balance``, a column goes where its links to all of its wet neighbours balance, and stays
    dry if that is out of the water. The next iteration would only dry it again. ``weights`` are
    those of the links in that balance, one for each entry of ``neighbours``.
    """
    size = surface.p.size
    status = surface.status
    queue = np.empty(size + 1, np.int64)
    waiting = np.zeros(size, np.bool_)
    head = tail = gained = 0
    for node in range(size):
        if status[node] > LAND and surface.times_dried[node] < _MOST_DRYINGS:
            for slot in range(start[node], start[node + 1]):
                waiting[node] |= status[neighbours[slot]] == OK
            if waiting[node]:
                queue[tail] = node
                tail += 1
    while head != tail:  # the queue is a ring buffer
        node = int(queue[head])
        head = head + 1 if head < size else 0
        waiting[node] = False
        for slot in range(start[node], start[node + 1]):
            neighbour = neighbours[slot]
            if status[neighbour] == OK:
                target = Target(
                    NEUTRAL, 0.0, surface.s[neighbour], surface.t[neighbour], surface.p[neighbour]
                )
                if _put_at_target(eos, water, surface, node, cast, target):
                    break
        if balance and status[node] == OK:
            error = _mean_error(eos, surface, node, start, neighbours, weights)
            target = Target(NEUTRAL, -error, surface.s[node], surface.t[node], surface.p[node])
            _put_at_target(eos, water, surface, node, cast, target)
        if status[node] != OK:
            continue
        gained += 1
        for slot in range(start[node], start[node + 1]):
            neighbour = neighbours[slot]
            if (
                status[neighbour] > LAND
                and surface.times_dried[neighbour] < _MOST_DRYINGS
                and not waiting[neighbour]
            ):
                queue[tail] = neighbour
                waiting[neighbour] = True
                tail = tail + 1 if tail < size else 0
    return gained


@kernel
def stability(eos: Formula, surface: SurfaceState, nodes: Ints) -> Floats:
    """N²/g² on the surface at the given nodes, from the cubics of their segments."""
    out = np.empty(nodes.size)
    for i in range(nodes.size):
        node = nodes[i]
        s, t = _cubics(surface.segment, node)
        top = surface.segment[node, 0]
        bottom = surface.segment[node, 1]
        out[i] = stability_at(eos, s, t, top, bottom, surface.p[node])
    return out
