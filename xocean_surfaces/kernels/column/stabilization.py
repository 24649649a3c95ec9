"""The least change of salinity and temperature that makes a cast stable.

It minimises Σ weight·ΔS² + ΔT² while each pair of levels gains the density that it lacks. With
α and β frozen, that is a complementarity problem whose matrix is tridiagonal with a positive
inverse. It is solved by finding the active set (the pairs held at the limit); α and β are then
updated.

p, s and t are pressure, salinity and temperature, with the vertical axis last. Pair k is levels k
and k + 1. Its deficit is the increase of ln ρ across it that it lacks, and is negative if it is
more stable than it need be. ``work`` is a scratch array (row, level) for one column, whose ``n``
valid levels are in order of pressure.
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
_ROUNDS = 80  # the most updates of α and β
_PLAIN_ROUNDS = 15  # after these, the weight of salinity is halved in each round
# The rows of ``work``. For each level: p, s, t, ΔS and ΔT. For each pair: α, β, the deficit, the
# Lagrange multiplier, whether it is active (1 or 0), and a row for intermediate values.
_P, _S, _T, _DS, _DT, _ALPHA, _BETA, _DEFICIT, _MULTIPLIER, _ACTIVE, _SPARE = range(11)


def changes(
    p: Floats, s: Floats, t: Floats, *, eos: Formula, least: float, weight: float
) -> tuple[Floats, Floats]:
    """The least changes ΔS and ΔT after which ρ(β ∂S/∂p − α ∂T/∂p) is nowhere below ``least``.

    ``least`` is in kg m⁻³ per dbar. ``weight`` is the cost of ΔS² relative to that of ΔT². The
    changes are NaN at missing levels, and in a column where the iteration does not converge.
    """
    water = view_water(p, s, t, False, whole=True)
    adjustments = np.full((2, water.p.start.size, water.levels), np.nan)
    _changes(eos, water, least, 1 / weight, adjustments)
    shape = np.broadcast_shapes(p.shape, s.shape, t.shape)
    return adjustments[0].reshape(shape), adjustments[1].reshape(shape)


@kernel
def _changes(
    eos: Formula, water: Water, least: float, inverse_weight: float, adjustments: Floats
) -> None:
    """Fill ``adjustments`` (2, column, level) with ΔS and ΔT. It must be NaN on entry."""
    work = np.zeros((11, water.levels + 1))
    levels = np.empty(water.levels, np.int64)  # the index in the input of each level of ``work``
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
            _solve(work, n - 1, inverse_weight * 2.0 ** max(rounds - _PLAIN_ROUNDS, 0))
            rounds += 1
        if rounds >= _ROUNDS:  # not converged, so the column stays NaN
            continue
        for k in range(n):
            adjustments[0, column, levels[k]] = work[_DS, k]
            adjustments[1, column, levels[k]] = work[_DT, k]


@helper
def _linearise(eos: Formula, work: Floats, n: int, least: float) -> bool:
    """Store each pair's α, β and original density deficit; return whether any is unstable.

    α, β and the test of stability use the water as adjusted so far. The deficit is that of the
    unadjusted water, since `_solve` finds the whole change anew. A pair is unstable if its density
    gradient is less than ``least``. Two levels at the same pressure never are.
    """
    unstable = False
    for k in range(n - 1):
        s = work[_S, k] + work[_DS, k]
        t = work[_T, k] + work[_DT, k]
        ds = work[_S, k + 1] + work[_DS, k + 1] - s
        dt = work[_T, k + 1] + work[_DT, k + 1] - t
        dp = work[_P, k + 1] - work[_P, k]
        rho, alpha, beta = expansion(eos, max(s + ds / 2, 0.0), t + dt / 2, work[_P, k] + dp / 2)
        needed = least * dp / rho if dp > 0 else -np.inf
        unstable |= beta * ds - alpha * dt < needed
        original = beta * (work[_S, k + 1] - work[_S, k]) - alpha * (work[_T, k + 1] - work[_T, k])
        work[_ALPHA, k] = alpha
        work[_BETA, k] = beta
        work[_DEFICIT, k] = needed + _MARGIN - original
    return unstable


@helper
def _coupling(work: Floats, j: int, k: int, inverse_weight: float) -> float:
    """β_j·β_k/weight + α_j·α_k, from which the elements of the tridiagonal matrix are made."""
    return inverse_weight * work[_BETA, j] * work[_BETA, k] + work[_ALPHA, j] * work[_ALPHA, k]


@helper
def _solve(work: Floats, pairs: int, inverse_weight: float) -> None:
    """Find ΔS and ΔT for frozen α and β, changing the active set until it is the right one.

    ``pairs`` is the number of pairs. Each pass solves for the multipliers that bring the active
    pairs exactly to the limit. It then releases the pairs whose multiplier is negative, and
    activates those that still fall short.
    """
    _pool(work, pairs)
    for _ in range(pairs + 1):
        # Thomas's algorithm on the active pairs: forward elimination, with its factors in _SPARE.
        for k in range(pairs):
            work[_SPARE, k] = work[_MULTIPLIER, k] = 0.0
            if work[_ACTIVE, k]:
                pivot = 2 * _coupling(work, k, k, inverse_weight)
                rhs = work[_DEFICIT, k]
                if k and work[_ACTIVE, k - 1]:
                    pivot -= _coupling(work, k - 1, k, inverse_weight) * work[_SPARE, k - 1]
                    rhs += _coupling(work, k - 1, k, inverse_weight) * work[_MULTIPLIER, k - 1]
                work[_MULTIPLIER, k] = rhs / pivot
                work[_SPARE, k] = (
                    _coupling(work, k, k + 1, inverse_weight) / pivot
                    if work[_ACTIVE, k + 1]
                    else 0.0
                )
        work[_DS, pairs] = work[_DT, pairs] = 0.0
        # Back substitution. Each multiplier makes its pair's upper level lighter, and changes the
        # lower level by the opposite amount.
        for k in range(pairs - 1, -1, -1):
            work[_MULTIPLIER, k] += work[_SPARE, k] * work[_MULTIPLIER, k + 1]
            work[_DS, k] = -inverse_weight * work[_BETA, k] * work[_MULTIPLIER, k]
            work[_DT, k] = work[_ALPHA, k] * work[_MULTIPLIER, k]
            work[_DS, k + 1] -= work[_DS, k]
            work[_DT, k + 1] -= work[_DT, k]
        changed = False
        for k in range(pairs):
            gain = work[_BETA, k] * (work[_DS, k + 1] - work[_DS, k])
            gain -= work[_ALPHA, k] * (work[_DT, k + 1] - work[_DT, k])
            falls_short = gain < work[_DEFICIT, k] - _MARGIN / 2
            active = work[_MULTIPLIER, k] >= 0 if work[_ACTIVE, k] else falls_short
            changed |= active != work[_ACTIVE, k]
            work[_ACTIVE, k] = active
        if not changed:
            return


@helper
def _pool(work: Floats, pairs: int) -> None:
    """Guess the active set by pooling adjacent violators, which is exact for uniform α and β.

    Each level's surplus is its ln ρ minus that of a profile that is just stable enough. The cast is
    stable if the surplus never falls downward. Where it does, neighbouring levels are merged into a
    pool that has their mean surplus. The pairs inside a pool are marked active.
    """
    # Two rows are borrowed, for each pool's mean surplus and number of levels.
    means = work[_SPARE]
    counts = work[_MULTIPLIER]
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
        surplus -= max(work[_DEFICIT, k], -1.0)  # the deficit is −inf at equal pressures
    level = 0
    for pool in range(pools):
        for remaining in range(int(counts[pool]), 0, -1):
            work[_ACTIVE, level] = remaining > 1
            level += 1
    work[_MULTIPLIER, pairs] = 0.0  # `_solve` reads this entry, one past the last pair
