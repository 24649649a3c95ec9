"""A density label for every point, from a stack of ω-surfaces.

Each column has a vertical coordinate of its own, called its ``rise``: σ₀ at the top level plus the
changes of locally referenced density from level to level. It grows exactly where N² is positive.
Each surface gives a column one knot, which is the rise at which the column has that surface's
label. Between the knots the label is a monotonic function of the rise, so it too grows exactly
where the column is stable.

b is the change of the label with the rise. A node is a water column, and ``water`` holds the casts.
The reference cast is the node at which the labels are defined. A ceiling is the pressure above
which a surface may not lie. ``knots`` are shaped (surface, node), and ``labels`` has the label of
each surface. The neighbours of node i are ``neighbours[start[i]:start[i + 1]]``.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ..column.casts import P, S, T, Water, at, cubic, field, interval, load, value
from ..column.interpolate import interpolated
from ..column.roots import LABEL, Target, nearest
from ..grid.graph import Graph
from ..jit import Bools, Floats, Ints, kernel
from ..seawater.eos import density, expansion
from ..seawater.formula import Formula
from . import omega
from .objectives import Epsilon

_B_RANGE = 0.2, 8.0  # of b, the change of label with the rise, where it is extrapolated
_ROUGH = 3  # iterations for each surface of the first pass
_GROWTH = 1.2  # the most by which the spacing of labels grows, from one surface to the next
_MEMORY = 0.15  # kg m⁻³ past the reference cast over which b returns toward 1
_EVEN = 0.3  # the share of the stack spaced evenly in density; the rest follows the data


def label(
    eos: Formula,
    graph: Graph,
    water: Water,
    familiar: Floats | None,
    ceiling: Floats,
    reference: int,
    count: int,
    options: omega.Options,
) -> Floats:
    """The density label, shaped (node, level), from about ``count`` surfaces below ``ceiling``.

    On the ``reference`` cast it equals ``familiar``, which is γⁿ, if most of that cast has it.
    Otherwise it equals that cast's rise.

    ``familiar`` is None if there is no γⁿ. ``ceiling`` is the base of the mixed layer, and
    ``options`` control the iteration for each surface. A rough first pass gives the first guesses
    for a second. The result is all NaN if the reference cast has fewer than two levels.
    """
    rise = np.full((graph.size, water.levels), np.nan)
    _rise(eos, water, rise)
    known = np.isfinite(rise[reference])
    if known.sum() < 2:
        return np.full_like(rise, np.nan)
    # "Most of that cast" is over 80% of its levels.
    by_gamma_n = familiar is not None and np.isfinite(familiar[reference, known]).mean() > 0.8
    base_label = familiar if familiar is not None and by_gamma_n else rise
    guess = np.where(np.isnan(base_label), rise, base_label)
    known &= np.isfinite(base_label[reference])
    reference_profile = np.sort(base_label[reference, known]), np.sort(rise[reference, known])

    labels = _spaced(guess, count)
    wet = np.isfinite(rise).any(axis=1)
    stack = _Stack(
        eos, graph, water, _as_profiles(water, rise), reference, reference_profile, ceiling
    )
    guide = _as_profiles(water, base_label) if by_gamma_n else None
    knots = _march(stack, labels, guide, dataclasses.replace(options, max_iter=_ROUGH))
    _complete(graph, wet, labels, knots)
    stack.restart()  # now with the regions that the march did not reach
    knots = np.stack([stack.add(*pair, options) for pair in zip(labels, knots, strict=True)])
    _complete(graph, wet, labels, knots)
    _between_knots(labels, knots, rise)  # in place, to save a copy of the snapshot
    return rise


def _as_profiles(water: Water, values: Floats) -> Water:
    """Values shaped (node, level) as casts, so that they can be interpolated in pressure."""
    column = field(values, values.shape[:1])
    return Water(water.p, column, column, water.levels, water.pchip)


def _spaced(guess: Floats, count: int) -> Floats:
    """The labels of the surfaces: about ``count`` values, closest where ``guess`` has most data."""
    # The lightest 0.2% and the densest 0.05% of the data are left out, as they may be outliers.
    ranks = np.linspace(0.002, 0.9995, 2000)
    values = np.quantile(guess[np.isfinite(guess)], ranks)
    # The labels are evenly spaced in this blend of rank and density.
    measure = (1 - _EVEN) * ranks + _EVEN * (values - values[0]) / max(np.ptp(values), 1e-9)
    even = np.unique(np.interp(np.linspace(measure[0], measure[-1], count), measure, values))
    labels = list(even[:2])
    for wanted in even[2:]:  # where the data thin out, the spacing may widen only gradually
        # Take as many growing steps as pass the wanted label, and shrink them to end on it.
        reach = np.cumsum((labels[-1] - labels[-2]) * _GROWTH ** np.arange(1, 100))
        reach = reach[: np.searchsorted(reach, wanted - labels[-1]) + 1]
        labels += list(labels[-1] + reach * (wanted - labels[-1]) / reach[-1])
    return np.array(labels)


@dataclasses.dataclass
class _Stack:
    """Surfaces that are added from the lightest down. None may lie above the one before it.

    ``rise_profiles`` has the rise in every cast. ``reference_profile`` holds the labels of the
    reference cast, and its rise.

    ``mixed_layer`` is the pressure of the mixed layer's base, which is the first surface's ceiling.
    `restart` must be called before the first surface is added.
    """

    eos: Formula
    graph: Graph
    water: Water
    rise_profiles: Water
    reference: int
    reference_profile: tuple[Floats, Floats]
    mixed_layer: Floats
    ceiling: Floats = dataclasses.field(init=False)  # the last surface's pressure
    last_rise: Floats = dataclasses.field(init=False)  # the last surface's rise

    def restart(self) -> None:
        """Forget the surfaces so far, so that the next one is the lightest of a new stack."""
        self.ceiling = self.mixed_layer.copy()
        self.last_rise = np.full(self.graph.size, np.nan)

    def rise_where(self, label: Water, values: Floats | float) -> Floats:
        """The rise in each column where the profiles ``label`` have these ``values``."""
        p = values + np.zeros(self.graph.size)
        no_ceiling = np.zeros(p.size)
        _pressures(self.eos, label, no_ceiling, p)  # turns the values into pressures, in place
        return interpolated(self.rise_profiles, p, False)

    def add(self, level: float, start: Floats, options: omega.Options) -> Floats:
        """Add the ω-surface with the label ``level``, and return the rise on it.

        ``start`` is a first guess of that rise.

        The surface is pinned to the reference cast if that has this label. The rise is NaN where
        the surface is absent, or is no denser than the one before it.
        """
        at_reference = np.interp(level, *self.reference_profile, left=np.nan, right=np.nan)
        start = start.copy()
        if not np.isnan(at_reference):
            start[self.reference] = at_reference
        _pressures(self.eos, self.rise_profiles, self.ceiling, start)  # start is now a pressure
        pin = self.reference if np.isfinite(at_reference + start[self.reference]) else None
        problem = omega.Problem(self.eos, self.graph, self.water, self.ceiling)
        p = omega.optimize(problem, start, pin, [Epsilon()], options).pressure
        rise = interpolated(self.rise_profiles, p, False)

        rise[rise <= self.last_rise] = np.nan
        reached = np.isfinite(rise)
        self.last_rise[reached] = rise[reached]
        self.ceiling[reached] = p[reached]
        return rise


def _march(stack: _Stack, labels: Floats, guide: Water | None, options: omega.Options) -> Floats:
    """The rise, as (surface, node), on surfaces that spread from the reference cast.

    The first guess for each surface is extrapolated from the spacing of the last two, so a basin
    that a sill cuts off carries on with the mean spacing that it had. Past the bottom of the
    reference cast the step is that of the ``guide``, which is γⁿ, wherever it exists.

    ``guide`` is None if the labels are not tied to γⁿ.
    """
    stack.restart()
    size = stack.graph.size
    knots = []
    b = np.ones(size)
    last_label = np.full(size, np.nan)
    densest_in_reference = stack.reference_profile[0][-1]
    for level, gap in zip(labels, np.diff(labels, prepend=labels[0]), strict=True):
        if level > densest_in_reference:
            # With no reference cast to hold it, b is relaxed toward 1.
            b = b ** np.exp(-gap / _MEMORY)
        previous_rise = stack.last_rise.copy()
        step = (level - last_label) / b
        if guide is not None and level > densest_in_reference:
            guided = stack.rise_where(guide, level) - stack.rise_where(guide, last_label)
            step = np.where(guided > 0, guided, step)
        knots.append(stack.add(level, previous_rise + step, options))
        reached = np.isfinite(knots[-1])
        new_b = np.clip((level - last_label) / (stack.last_rise - previous_rise), *_B_RANGE)
        new_b = new_b[reached]
        # A column's first surface gives it no b of its own, so it takes the median of the others.
        b[reached] = np.where(np.isnan(new_b), _median(new_b), new_b)
        last_label[reached] = level
    return np.stack(knots)


def _median(ratios: Floats) -> float:
    """The median of the finite ratios; 1 if there are none."""
    known = ratios[np.isfinite(ratios)]
    return float(np.median(known)) if known.size else 1.0


def _complete(graph: Graph, wet: Bools, labels: Floats, knots: Floats) -> None:
    """Fill the missing ``knots`` in place, continuing each surface beyond the water it reached.

    That is into the mixed layer, the air and the sea floor, and across its holes. The spacing of
    two surfaces is carried sideways from where both exist. A column's own spacing would differ from
    its neighbours', and leave a step in the label at the edge of each surface.

    ``wet`` marks the columns that have any water.
    """
    spacing = np.diff(knots, axis=0)
    for row, step in zip(spacing, np.diff(labels), strict=True):
        # Where no neighbour has a spacing, use the labels' spacing times the median ratio to it.
        usual = step * _median(row / step)
        _flood(*graph.adjacency, wet, row)
        row[np.isnan(row)] = usual
    rise_from_first_surface = np.cumsum(np.r_[np.zeros((1, graph.size)), spacing], axis=0)
    _bridge(rise_from_first_surface, knots)
    for row, level in zip(knots, labels, strict=True):  # columns that no surface reached
        _flood(*graph.adjacency, wet, row)
        row[np.isnan(row)] = level


@kernel
def _flood(start: Ints, neighbours: Ints, wet: Bools, values: Floats) -> None:
    """Fill missing values, breadth first, with the mean of the neighbours that have one.

    ``values`` has one entry for each node, and is changed in place. Only ``wet`` nodes are filled.
    """
    queue = np.empty(values.size, np.uint32)
    seen = ~np.isnan(values)
    head = 0
    tail = 0
    for node in range(values.size):
        # Every node is written, but only one that has a value is kept in the queue.
        queue[tail] = node
        tail += seen[node]
    while head < tail:
        node = queue[head]
        total = 0.0
        count = 0
        head += 1
        for slot in range(start[node], start[node + 1]):
            neighbour = neighbours[slot]
            if not math.isnan(values[neighbour]):
                total += values[neighbour]
                count += 1
            elif wet[neighbour] and not seen[neighbour]:
                queue[tail] = neighbour
                seen[neighbour] = True
                tail += 1
        if math.isnan(values[node]):
            values[node] = total / count


@kernel
def _bridge(template: Floats, knots: Floats) -> None:
    """Fill each column's missing knots from ``template``, shifted and stretched to fit the rest.

    ``template`` is shaped like ``knots``, and has no gaps. Between two known knots it is stretched
    to meet both. Above the first and below the last it is only shifted.
    """
    for node in range(knots.shape[1]):
        last = -1  # the last surface so far that has a knot in this column
        for i in range(len(knots)):
            if math.isnan(knots[i, node]):
                continue
            stretch = 1.0
            if last >= 0:
                stretch = (knots[i, node] - knots[last, node]) / (
                    template[i, node] - template[last, node]
                )
            for j in range(last + 1, i):
                knots[j, node] = knots[i, node] + stretch * (template[j, node] - template[i, node])
            last = i
        if last < 0:
            continue
        for j in range(last + 1, len(knots)):
            knots[j, node] = knots[last, node] + template[j, node] - template[last, node]


@kernel
def _rise(eos: Formula, water: Water, rise: Floats) -> None:
    """Fill ``rise``, shaped (node, level), at every grid point that has data."""
    cast = np.empty((4, water.levels))  # `load` puts a column's n valid levels here, by pressure
    total = np.empty(water.levels)
    for node in range(len(rise)):
        n = load(water, node, cast)
        total[0] = density(eos, cast[S, 0], cast[T, 0], 0.0) - 1000
        for k in range(1, n):
            ds = cast[S, k] - cast[S, k - 1]
            dt = cast[T, k] - cast[T, k - 1]
            p = (cast[P, k] + cast[P, k - 1]) / 2
            rho, alpha, beta = expansion(eos, cast[S, k] - ds / 2, cast[T, k] - dt / 2, p)
            total[k] = total[k - 1] + rho * (beta * ds - alpha * dt)
        for level in range(water.levels):
            p = at(water.p, node, level)
            if math.isfinite(p + at(water.s, node, level) + at(water.t, node, level)):
                # The cast is sorted and has no gaps, so find this level in it by its pressure.
                k = interval(cast, n, p)
                rise[node, level] = total[k if p == cast[P, k] else k + 1]


@kernel
def _pressures(eos: Formula, profiles: Water, ceiling: Floats, wanted: Floats) -> None:
    """Replace each ``wanted`` value by the pressure below the ceiling where its profile has it.

    The result is NaN if there is no such pressure. The search starts at the ceiling.
    """
    cast = np.zeros((4, profiles.levels))
    for node in range(wanted.size):
        if not math.isnan(wanted[node]):
            n = load(profiles, node, cast)
            # A target of the kind LABEL is a value of the profile. Its parcel (s, t, p) is unused.
            target = Target(LABEL, wanted[node], 0.0, 0.0, 0.0)
            p, _ = nearest(eos, target, cast, n, profiles.pchip, ceiling[node])
            wanted[node] = np.nan if p < ceiling[node] else p


@kernel
def _between_knots(labels: Floats, knots: Floats, rise: Floats) -> None:
    """Replace the rise by the label: PCHIP through the knots, and with b = 1 beyond them."""
    # The curve is laid out as a cast, so that a cast's interpolation serves: the knots take the
    # place of pressure (row P), and the labels that of salinity (row S).
    curve = np.empty((4, labels.size))
    n = labels.size
    for node in range(len(rise)):
        for i in range(n):
            curve[P, i] = knots[i, node]
            curve[S, i] = labels[i]
        for level in range(rise.shape[1]):
            rise_here = rise[node, level]
            if not math.isnan(rise_here):
                k = interval(curve, n, rise_here)
                clamped = min(max(rise_here, curve[P, 0]), curve[P, n - 1])
                beyond = rise_here - clamped
                rise[node, level] = (
                    value(cubic(curve, n, S, k, True), clamped - curve[P, k]) + beyond
                )
