"""The least change of salinity and temperature that makes a cast stable.

It minimises Σ weight·ΔS² + ΔT² while each pair of bottles gains the density that it lacks. With
α and β frozen, that is a complementarity problem whose matrix is tridiagonal with a positive
inverse, so pairs only ever join the set that is held at the limit. α and β are then updated.
"""

from __future__ import annotations

import math

import numpy as np

from ..jit import Floats, helper, kernel
from ..seawater.codegen import Formula
from ..seawater.eos import expansion
from .casts import Water, at, view_water

_MARGIN = 1e-11  # of ln ρ: keeps rounding from undoing the work
_ROUNDS = 80
_P, _S, _T, _DS, _DT, _ALPHA, _BETA, _LACK, _FORCE, _HELD, _WORK = range(11)


def changes(
    p: Floats, s: Floats, t: Floats, *, eos: Formula, least: float, weight: float
) -> tuple[Floats, Floats]:
    """ΔS and ΔT, such that ρ(βΔS − αΔT)/Δp is at least ``least`` from each bottle to the next."""
    water = view_water(p, s, t, False)
    found = np.full((2, water.p.start.size, water.levels), np.nan)
    _changes(eos, water, least, 1 / weight, found)
    shape = np.broadcast_shapes(p.shape, s.shape, t.shape)
    return found[0].reshape(shape), found[1].reshape(shape)


@kernel
def _changes(eos: Formula, water: Water, least: float, ease: float, found: Floats) -> None:
    work, levels = np.zeros((11, water.levels + 1)), np.empty(water.levels, np.int64)
    for column in range(found.shape[1]):
        n = 0
        for level in range(water.levels):
            p = at(water.p, column, level)
            if math.isfinite(p + at(water.s, column, level) + at(water.t, column, level)):
                k, n = n, n + 1
                while k and at(water.p, column, levels[k - 1]) > p:
                    levels[k], k = levels[k - 1], k - 1
                levels[k] = level
        for k in range(n):
            work[_P, k], work[_S, k] = (
                at(water.p, column, levels[k]),
                at(water.s, column, levels[k]),
            )
            work[_T, k], work[_DS, k], work[_DT, k] = at(water.t, column, levels[k]), 0.0, 0.0
        rounds = 0
        while _linearise(eos, work, n, least) and rounds < _ROUNDS:
            # Near the temperature of greatest density α swings in sign; salinity then takes over.
            _solve(work, n - 1, ease * 2.0 ** max(rounds - 15, 0))
            rounds += 1
        for k in range(n if rounds < _ROUNDS else 0):
            found[0, column, levels[k]], found[1, column, levels[k]] = work[_DS, k], work[_DT, k]


@helper
def _linearise(eos: Formula, w: Floats, n: int, least: float) -> bool:
    """Note each pair's α, β and what it lacked at first; say whether any pair is still short."""
    short = False
    for k in range(n - 1):
        s, t = w[_S, k] + w[_DS, k], w[_T, k] + w[_DT, k]
        ds, dt = w[_S, k + 1] + w[_DS, k + 1] - s, w[_T, k + 1] + w[_DT, k + 1] - t
        dp = w[_P, k + 1] - w[_P, k]
        rho, alpha, beta = expansion(eos, max(s + ds / 2, 0.0), t + dt / 2, w[_P, k] + dp / 2)
        needed = least * dp / rho if dp > 0 else -np.inf
        short |= beta * ds - alpha * dt < needed
        first = beta * (w[_S, k + 1] - w[_S, k]) - alpha * (w[_T, k + 1] - w[_T, k])
        w[_ALPHA, k], w[_BETA, k], w[_LACK, k] = alpha, beta, needed + _MARGIN - first
    return short


@helper
def _coupling(w: Floats, j: int, k: int, ease: float) -> float:
    return ease * w[_BETA, j] * w[_BETA, k] + w[_ALPHA, j] * w[_ALPHA, k]


@helper
def _solve(w: Floats, pairs: int, ease: float) -> None:
    for k in range(pairs + 1):
        w[_FORCE, k] = w[_HELD, k] = w[_DS, k] = w[_DT, k] = 0.0
    while True:
        joined = False
        for k in range(pairs):
            gain = w[_BETA, k] * (w[_DS, k + 1] - w[_DS, k])
            gain -= w[_ALPHA, k] * (w[_DT, k + 1] - w[_DT, k])
            if not w[_HELD, k] and gain < w[_LACK, k] - _MARGIN / 2:
                w[_HELD, k], joined = 1.0, True
        if not joined:
            return
        for k in range(pairs):  # Thomas's algorithm on the held pairs
            w[_WORK, k] = w[_FORCE, k] = 0.0
            if w[_HELD, k]:
                pivot, known = 2 * _coupling(w, k, k, ease), w[_LACK, k]
                if k and w[_HELD, k - 1]:
                    pivot -= _coupling(w, k - 1, k, ease) * w[_WORK, k - 1]
                    known += _coupling(w, k - 1, k, ease) * w[_FORCE, k - 1]
                w[_FORCE, k] = known / pivot
                w[_WORK, k] = _coupling(w, k, k + 1, ease) / pivot if w[_HELD, k + 1] else 0.0
        w[_DS, pairs] = w[_DT, pairs] = 0.0
        for k in range(pairs - 1, -1, -1):
            w[_FORCE, k] += w[_WORK, k] * w[_FORCE, k + 1]
            w[_DS, k], w[_DT, k] = -ease * w[_BETA, k] * w[_FORCE, k], w[_ALPHA, k] * w[_FORCE, k]
            w[_DS, k + 1] -= w[_DS, k]
            w[_DT, k + 1] -= w[_DT, k]
