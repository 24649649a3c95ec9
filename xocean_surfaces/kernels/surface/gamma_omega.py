"""A density label for every point, from a stack of ω-surfaces.

Each column has a coordinate of its own, its ``rise``: σ₀ at the top bottle plus the changes of
locally referenced density from bottle to bottle. It grows exactly where N² is positive. The
surfaces tie labels to values of it, and between those knots the label is a monotonic function of
the rise, so it too grows exactly where the column is stable.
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
_GROWTH = 1.2  # of the spacing of labels, from one surface to the next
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
    """The label as (node, level). On the ``reference`` cast it is ``familiar``, if that exists."""
    rise = np.full((graph.size, water.levels), np.nan)
    _rise(eos, water, rise)
    known = np.isfinite(rise[reference])
    if known.sum() < 2:
        return np.full_like(rise, np.nan)
    by_gamma_n = familiar is not None and np.isfinite(familiar[reference, known]).mean() > 0.8
    own = familiar if familiar is not None and by_gamma_n else rise
    guess = np.where(np.isnan(own), rise, own)
    known &= np.isfinite(own[reference])
    tie = np.sort(own[reference, known]), np.sort(rise[reference, known])

    labels, wet = _spaced(guess, count), np.isfinite(rise).any(axis=1)
    stack = _Stack(eos, graph, water, _as_profiles(water, rise), reference, tie, ceiling)
    guide = _as_profiles(water, own) if by_gamma_n else None
    knots = _march(stack, labels, guide, dataclasses.replace(options, max_iter=_ROUGH))
    _complete(graph, wet, labels, knots)
    stack.restart()  # now with the regions that the march did not reach
    knots = np.stack([stack.add(*pair, options) for pair in zip(labels, knots, strict=True)])
    _complete(graph, wet, labels, knots)
    _between_knots(labels, knots, rise)  # in place, to save a copy of the snapshot
    return rise


def _as_profiles(water: Water, values: Floats) -> Water:
    column = field(values, values.shape[:1])
    return Water(water.p, column, column, water.levels, water.pchip)


def _spaced(guess: Floats, count: int) -> Floats:
    ranks = np.linspace(0.002, 0.9995, 2000)
    values = np.quantile(guess[np.isfinite(guess)], ranks)
    measure = (1 - _EVEN) * ranks + _EVEN * (values - values[0]) / max(np.ptp(values), 1e-9)
    even = np.unique(np.interp(np.linspace(measure[0], measure[-1], count), measure, values))
    labels = list(even[:2])
    for wanted in even[2:]:  # where the data thin out, the spacing may widen only gradually
        reach = np.cumsum((labels[-1] - labels[-2]) * _GROWTH ** np.arange(1, 100))
        reach = reach[: np.searchsorted(reach, wanted - labels[-1]) + 1]
        labels += list(labels[-1] + reach * (wanted - labels[-1]) / reach[-1])
    return np.array(labels)


@dataclasses.dataclass
class _Stack:
    """Surfaces added from the lightest down. None may come above the last.

    ``tie`` holds the labels of the reference cast, and its rise.
    """

    eos: Formula
    graph: Graph
    water: Water
    risen: Water
    reference: int
    tie: tuple[Floats, Floats]
    mixed_layer: Floats
    ceiling: Floats = dataclasses.field(init=False)  # the last surface's pressure
    last: Floats = dataclasses.field(init=False)  # and its rise

    def restart(self) -> None:
        self.ceiling, self.last = self.mixed_layer.copy(), np.full(self.graph.size, np.nan)

    def rise_where(self, label: Water, values: Floats | float) -> Floats:
        """The rise at which another label has these values."""
        p = values + np.zeros(self.graph.size)
        _pressures(self.eos, label, np.zeros(p.size), p)
        return interpolated(self.risen, p, False)

    def add(self, level: float, start: Floats, options: omega.Options) -> Floats:
        """The rise on the ω-surface that starts at the rise ``start``."""
        tied, start = np.interp(level, *self.tie, left=np.nan, right=np.nan), start.copy()
        start[self.reference] = start[self.reference] if np.isnan(tied) else tied
        _pressures(self.eos, self.risen, self.ceiling, start)
        pin = self.reference if np.isfinite(tied + start[self.reference]) else None
        problem = omega.Problem(self.eos, self.graph, self.water, self.ceiling)
        p = omega.optimize(problem, start, pin, [Epsilon()], options).pressure
        rise = interpolated(self.risen, p, False)

        rise[rise <= self.last] = np.nan
        new = np.isfinite(rise)
        self.last[new], self.ceiling[new] = rise[new], p[new]
        return rise


def _march(stack: _Stack, labels: Floats, guide: Water | None, options: omega.Options) -> Floats:
    """The rise, as (surface, node), on surfaces that spread from the reference cast.

    Each starts where the last one's spacing points, so a basin that a sill cuts off carries on
    with the mean spacing that it had. Past the bottom of the reference cast the step is that of
    the ``guide``, which is γⁿ, wherever it exists.
    """
    stack.restart()
    size, knots = stack.graph.size, []
    b, last_label = np.ones(size), np.full(size, np.nan)
    for level, gap in zip(labels, np.diff(labels, prepend=labels[0]), strict=True):
        if level > stack.tie[0][-1]:
            b = b ** np.exp(-gap / _MEMORY)
        last, step = stack.last.copy(), (level - last_label) / b
        if guide is not None and level > stack.tie[0][-1]:
            guided = stack.rise_where(guide, level) - stack.rise_where(guide, last_label)
            step = np.where(guided > 0, guided, step)
        knots.append(stack.add(level, last + step, options))
        new = np.isfinite(knots[-1])
        spacing = np.clip((level - last_label) / (stack.last - last), *_B_RANGE)[new]
        b[new], last_label[new] = np.where(np.isnan(spacing), _median(spacing), spacing), level
    return np.stack(knots)


def _median(ratios: Floats) -> float:
    known = ratios[np.isfinite(ratios)]
    return float(np.median(known)) if known.size else 1.0


def _complete(graph: Graph, wet: Bools, labels: Floats, knots: Floats) -> None:
    """Continue every surface into the mixed layer, the air and the floor, and fill its holes.

    The spacing of two surfaces is carried sideways from where both exist. A column's own spacing
    would differ from its neighbours', and leave a step in the label at the edge of each surface.
    """
    spacing = np.diff(knots, axis=0)
    for row, step in zip(spacing, np.diff(labels), strict=True):
        usual = step * _median(row / step)
        _flood(*graph.adjacency, wet, row)
        row[np.isnan(row)] = usual
    _bridge(np.cumsum(np.r_[np.zeros((1, graph.size)), spacing], axis=0), knots)
    for row, level in zip(knots, labels, strict=True):  # columns that no surface reached
        _flood(*graph.adjacency, wet, row)
        row[np.isnan(row)] = level


@kernel
def _flood(start: Ints, neighbours: Ints, wet: Bools, values: Floats) -> None:
    """Fill missing values, breadth first, with the mean of the neighbours that have one."""
    queue, seen, head, tail = np.empty(values.size, np.uint32), ~np.isnan(values), 0, 0
    for node in range(values.size):
        queue[tail] = node
        tail += seen[node]
    while head < tail:
        node, total, count = queue[head], 0.0, 0
        head += 1
        for slot in range(start[node], start[node + 1]):
            other = neighbours[slot]
            if not math.isnan(values[other]):
                total, count = total + values[other], count + 1
            elif wet[other] and not seen[other]:
                queue[tail], seen[other], tail = other, True, tail + 1
        if math.isnan(values[node]):
            values[node] = total / count


@kernel
def _bridge(shape: Floats, knots: Floats) -> None:
    """Fill each column's missing knots with ``shape``, shifted and stretched to meet the others."""
    for node in range(knots.shape[1]):
        last = -1
        for i in range(len(knots)):
            if math.isnan(knots[i, node]):
                continue
            stretch = 1.0
            if last >= 0:
                stretch = (knots[i, node] - knots[last, node]) / (
                    shape[i, node] - shape[last, node]
                )
            for j in range(last + 1, i):
                knots[j, node] = knots[i, node] + stretch * (shape[j, node] - shape[i, node])
            last = i
        for j in range(last + 1, len(knots) if last >= 0 else 0):
            knots[j, node] = knots[last, node] + shape[j, node] - shape[last, node]


@kernel
def _rise(eos: Formula, water: Water, rise: Floats) -> None:
    cast, total = np.empty((4, water.levels)), np.empty(water.levels)
    for node in range(len(rise)):
        n = load(water, node, cast)
        total[0] = density(eos, cast[S, 0], cast[T, 0], 0.0) - 1000
        for k in range(1, n):
            ds, dt = cast[S, k] - cast[S, k - 1], cast[T, k] - cast[T, k - 1]
            p = (cast[P, k] + cast[P, k - 1]) / 2
            rho, alpha, beta = expansion(eos, cast[S, k] - ds / 2, cast[T, k] - dt / 2, p)
            total[k] = total[k - 1] + rho * (beta * ds - alpha * dt)
        for level in range(water.levels):
            p = at(water.p, node, level)
            if math.isfinite(p + at(water.s, node, level) + at(water.t, node, level)):
                k = interval(cast, n, p)
                rise[node, level] = total[k if p == cast[P, k] else k + 1]


@kernel
def _pressures(eos: Formula, risen: Water, ceiling: Floats, wanted: Floats) -> None:
    """Replace values of the rise by the pressures, below the ceiling, at which it has them."""
    cast = np.zeros((4, risen.levels))
    for node in range(wanted.size):
        if not math.isnan(wanted[node]):
            n, target = load(risen, node, cast), Target(LABEL, wanted[node], 0.0, 0.0, 0.0)
            p, _ = nearest(eos, target, cast, n, risen.pchip, ceiling[node])
            wanted[node] = np.nan if p < ceiling[node] else p


@kernel
def _between_knots(labels: Floats, knots: Floats, rise: Floats) -> None:
    """Replace the rise by the label: PCHIP through the knots, and with b = 1 beyond them."""
    tied, n = np.empty((4, labels.size)), labels.size
    for node in range(len(rise)):
        for i in range(n):
            tied[P, i], tied[S, i] = knots[i, node], labels[i]
        for level in range(rise.shape[1]):
            v = rise[node, level]
            if not math.isnan(v):
                k, inside = interval(tied, n, v), min(max(v, tied[P, 0]), tied[P, n - 1])
                beyond = v - inside
                rise[node, level] = value(cubic(tied, n, S, k, True), inside - tied[P, k]) + beyond
