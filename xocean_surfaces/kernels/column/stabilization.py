"""The least change of salinity and temperature that makes a cast stable.

It minimises Σ weight·ΔS² + ΔT² while each pair of levels gains the density that it lacks. With
α and β frozen, that is a complementarity problem whose matrix is tridiagonal with a positive
inverse. It is solved by finding the active set (the pairs held at the limit); α and β are then
updated.
"""

from __future__ import annotations

import math

import numpy as np

from ..jit import Floats, helper, kernel
from ..seawater.eos import expansion
from ..seawater.formula import Formula
from .casts import Water, at, view_water
from .sorting import sort_by

_MARGIN = 1e-11  # in ln ρ, so that rounding cannot make a pair unstable again
_ROUNDS = 80
_P, _S, _T, _DS, _DT, _ALPHA, _BETA, _DEFICIT, _MULTIPLIER, _ACTIVE, _WORK = range(11)


def changes(
    p: Floats, s: Floats, t: Floats, *, eos: Formula, least: float, weight: float
) -> tuple[Floats, Floats]:
    """ΔS and ΔT, such that ρ(βΔS − αΔT)/Δp is at least ``least`` from each level to the next."""
    water = view_water(p, s, t, False, whole=True)
    adjustments = np.full((2, water.p.start.size, water.levels), np.nan)
    _changes(eos, water, least, 1 / weight, adjustments)
    shape = np.broadcast_shapes(p.shape, s.shape, t.shape)
    return adjustments[0].reshape(shape), adjustments[1].reshape(shape)


@kernel
def _changes(
    eos: Formula, water: Water, least: float, inverse_weight: float, adjustments: Floats
) -> None:
    work = np.zeros((11, water.levels + 1))
    levels = np.empty(water.levels, np.int64)
    for column in range(adjustments.shape[1]):
        n = 0
        for level in range(water.levels):
            p = at(water.p, column, level)
            if math.isfinite(p + at(water.s, column, level) + at(water.t, column, level)):
                work[_P, n] = p
                levels[n] = level
                n += 1
        sort_by(work[_P], levels, n)
        for k in range(n):
            work[_S, k] = at(water.s, column, levels[k])
            work[_DS, k] = 0.0
            work[_T, k] = at(water.t, column, levels[k])
            work[_DT, k] = 0.0
        rounds = 0
        while _linearise(eos, work, n, least) and rounds < _ROUNDS:
            # Near the temperature of greatest density α swings in sign; salinity then takes over.
            _solve(work, n - 1, inverse_weight * 2.0 ** max(rounds - 15, 0))
            rounds += 1
        if rounds >= _ROUNDS:  # not converged, so the column stays NaN
            continue
        for k in range(n):
            adjustments[0, column, levels[k]] = work[_DS, k]
            adjustments[1, column, levels[k]] = work[_DT, k]


@helper
def _linearise(eos: Formula, w: Floats, n: int, least: float) -> bool:
    """Store each pair's α, β and original density deficit; return whether any is unstable."""
    unstable = False
    for k in range(n - 1):
        s = w[_S, k] + w[_DS, k]
        t = w[_T, k] + w[_DT, k]
        ds = w[_S, k + 1] + w[_DS, k + 1] - s
        dt = w[_T, k + 1] + w[_DT, k + 1] - t
        dp = w[_P, k + 1] - w[_P, k]
        rho, alpha, beta = expansion(eos, max(s + ds / 2, 0.0), t + dt / 2, w[_P, k] + dp / 2)
        needed = least * dp / rho if dp > 0 else -np.inf
        unstable |= beta * ds - alpha * dt < needed
        original = beta * (w[_S, k + 1] - w[_S, k]) - alpha * (w[_T, k + 1] - w[_T, k])
        w[_ALPHA, k] = alpha
        w[_BETA, k] = beta
        w[_DEFICIT, k] = needed + _MARGIN - original
    return unstable


@helper
def _coupling(w: Floats, j: int, k: int, inverse_weight: float) -> float:
    """β_j·β_k/weight + α_j·α_k, from which the elements of the tridiagonal matrix are made."""
    return inverse_weight * w[_BETA, j] * w[_BETA, k] + w[_ALPHA, j] * w[_ALPHA, k]


@helper
def _solve(w: Floats, pairs: int, inverse_weight: float) -> None:
    """Find ΔS and ΔT for frozen α and β, changing the active set until it is the right one."""
    _pool(w, pairs)
    for _ in range(pairs + 1):
        for k in range(pairs):  # Thomas's algorithm on the active pairs
            w[_WORK, k] = w[_MULTIPLIER, k] = 0.0
            if w[_ACTIVE, k]:
                pivot = 2 * _coupling(w, k, k, inverse_weight)
                rhs = w[_DEFICIT, k]
                if k and w[_ACTIVE, k - 1]:
                    pivot -= _coupling(w, k - 1, k, inverse_weight) * w[_WORK, k - 1]
                    rhs += _coupling(w, k - 1, k, inverse_weight) * w[_MULTIPLIER, k - 1]
                w[_MULTIPLIER, k] = rhs / pivot
                w[_WORK, k] = (
                    _coupling(w, k, k + 1, inverse_weight) / pivot if w[_ACTIVE, k + 1] else 0.0
                )
        w[_DS, pairs] = w[_DT, pairs] = 0.0
        for k in range(pairs - 1, -1, -1):
            w[_MULTIPLIER, k] += w[_WORK, k] * w[_MULTIPLIER, k + 1]
            w[_DS, k] = -inverse_weight * w[_BETA, k] * w[_MULTIPLIER, k]
            w[_DT, k] = w[_ALPHA, k] * w[_MULTIPLIER, k]
            w[_DS, k + 1] -= w[_DS, k]
            w[_DT, k + 1] -= w[_DT, k]
        changed = False
        for k in range(pairs):
            gain = w[_BETA, k] * (w[_DS, k + 1] - w[_DS, k])
            gain -= w[_ALPHA, k] * (w[_DT, k + 1] - w[_DT, k])
            falls_short = gain < w[_DEFICIT, k] - _MARGIN / 2
            active = w[_MULTIPLIER, k] >= 0 if w[_ACTIVE, k] else falls_short
            changed |= active != w[_ACTIVE, k]
            w[_ACTIVE, k] = active
        if not changed:
            return


@helper
def _pool(w: Floats, pairs: int) -> None:
    """Guess the active set by pooling adjacent violators, which is exact for uniform α and β."""
    means = w[_WORK]
    counts = w[_MULTIPLIER]
    pools = 0
    surplus = 0.0
    for k in range(pairs + 1):
        means[pools] = surplus
        counts[pools] = 1
        while pools and means[pools] < means[pools - 1]:
            pools -= 1
            counts[pools] += counts[pools + 1]
            means[pools] += (means[pools + 1] - means[pools]) * counts[pools + 1] / counts[pools]
        pools += 1
        surplus -= max(w[_DEFICIT, k], -1.0)
    level = 0
    for pool in range(pools):
        for remaining in range(int(counts[pool]), 0, -1):
            w[_ACTIVE, level] = remaining > 1
            level += 1
    w[_MULTIPLIER, pairs] = 0.0
