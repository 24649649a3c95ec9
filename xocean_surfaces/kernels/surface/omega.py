"""ω-surfaces, by the method of Stanley, McDougall and Barker (2021, doi:10.1029/2020MS002436)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..column.casts import S, Water
from ..column.interpolate import sampled
from ..column.roots import Status
from ..grid.graph import Graph
from ..grid.laplacian import Laplacian
from ..grid.subgraph import Patch
from ..jit import Floats, Ints
from ..seawater.codegen import Formula
from . import omega_update as sheets
from .omega_update import OK, Sheet

_DENSITY = 1030.0  # turns φ, a change of ln ρ, into kg m⁻³ for the stopping rule
_GRAVITY = 9.8  # turns the floor on N² into one on N²/g²
_INNER = 0.05  # each linear solve cuts its residual by this; the outer iteration does the rest
_REWEIGHTS = 6  # iterations in which the slope weights follow the surface; then they are fixed


@dataclass(frozen=True)
class Method:
    slope: bool
    wetting: bool
    tol: float
    max_iter: int
    damping: float
    n2_floor: float


class Solution(NamedTuple):
    pressure: Floats
    status: Ints
    converged: bool
    iterations: int
    error_history: Floats


def optimise(
    eos: Formula,
    graph: Graph,
    sea: Water,
    ceiling: Floats,
    start: Floats,
    pin: int | None,
    method: Method,
    *,
    grow: bool = False,
    n2: Water | None = None,
) -> Solution:
    """Make the surface at the pressures ``start`` as neutral as it can be.

    With ``grow`` the surface first spreads from where it is given, and in the end only what is
    connected to the pin is kept. ``n2`` holds the user's own N², for the slope error.
    """
    sheet, cast = Sheet.blank(ceiling), np.empty((4, sea.levels))
    history = np.full(method.max_iter + 1, np.nan)
    sheets.place(sea, sheet, start, cast)
    if pin is not None and sheet.status[pin] != OK:
        return failure(sheet.status, Status.PIN_DRY, method)
    if grow:
        sheets.spread(eos, sea, sheet, *graph.adjacency, cast)
    if not (sheet.status == OK).any():
        return Solution(sheet.p, sheet.status, False, 0, history)

    weights = _Weights(eos, graph, sheet, method, n2)
    # The columns of the start set a region's level, so that it does not drift as it spreads.
    anchor = graph.area * np.where(sheet.status == OK, 1.0, 1e-9)
    patch, solver = Patch(graph, sheet.status == OK), None
    e = _residuals(eos, sheet, patch)
    history[0] = _rms(patch, e)
    iterations, converged = 0, False
    while iterations < method.max_iter and not converged:
        if solver is None or weights.changing(iterations):
            w = weights(patch, iterations)
            solver = Laplacian(patch.size, patch.a, patch.b, w)
        phi = patch.centred(solver.solve(patch.divergence(w * e), _INNER), anchor, pin)
        if not np.isfinite(phi).all():
            return failure(sheet.status, Status.FAILED, method)
        change = patch.mean(np.abs(phi))
        changed = sheets.brake(sheet, patch.nodes, phi, change, method.damping)
        changed += sheets.move(eos, sea, sheet, patch.nodes, phi, cast)
        if method.wetting:
            changed += sheets.spread(eos, sea, sheet, *graph.adjacency, cast)
        if changed:
            patch, solver = Patch(graph, sheet.status == OK), None
        iterations += 1
        if not patch.size:
            break
        e = _residuals(eos, sheet, patch)
        history[iterations] = _rms(patch, e)
        converged = change * _DENSITY < method.tol and not changed
    if grow and pin is not None:
        apart = patch.nodes[patch.region != patch.region[patch.index(pin)]]
        sheet.p[apart], sheet.status[apart] = np.nan, Status.NOT_CONNECTED
    return Solution(sheet.p, sheet.status, bool(converged), iterations, history)


def failure(status: Ints, reason: Status, method: Method) -> Solution:
    status = np.where(status == Status.LAND, status, np.int8(reason))
    nothing = np.full(status.size, np.nan)
    return Solution(nothing, status, False, 0, np.full(method.max_iter + 1, np.nan))


def _residuals(eos: Formula, sheet: Sheet, patch: Patch) -> Floats:
    e = np.empty(patch.a.size)
    sheets.residuals(eos, sheet.s, sheet.t, sheet.p, patch.nodes, patch.a, patch.b, e)
    return e


def _rms(patch: Patch, e: Floats) -> float:
    return np.sqrt(np.einsum("i,i,i", patch.weight, e, e) / patch.span) if e.size else 0.0


class _Weights:
    """Face width over distance; to minimise the slope error, also (g/N²)²."""

    def __init__(
        self, eos: Formula, graph: Graph, sheet: Sheet, method: Method, n2: Water | None
    ) -> None:
        self.eos, self.sheet, self.method, self.n2 = eos, sheet, method, n2
        self.stability = np.full(graph.size if method.slope else 0, np.nan)

    def changing(self, iteration: int) -> bool:
        return self.method.slope and iteration < _REWEIGHTS

    def __call__(self, patch: Patch, iteration: int) -> Floats:
        if not self.method.slope:
            return patch.weight
        now, before = np.empty(patch.size), self.stability[patch.nodes]
        if self.n2 is None:
            sheets.stability(self.eos, self.sheet, patch.nodes, now)
        else:
            values, _ = sampled(self.n2.select(patch.nodes), self.sheet.p[patch.nodes], hold=True)
            now = values[S] / _GRAVITY**2
        now = np.fmax(now, self.method.n2_floor / _GRAVITY**2)
        blend = np.sqrt(now * before) if self.changing(iteration) else before
        self.stability[patch.nodes] = now = np.where(np.isnan(before), now, blend)
        factor = (1e-7 / now) ** 2
        return patch.weight * (factor[patch.a] + factor[patch.b]) / 2
