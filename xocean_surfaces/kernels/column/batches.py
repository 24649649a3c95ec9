"""Points in many casts, gathered so that the equation of state runs on them in vectorised loops.

One at a time, the root and the N² of a surface cost more than all the rest of finding it.

A batch has one entry for each point: the interval between the two bottles around it, the cubics of
salinity and temperature there, and its pressure or else what is needed to find that. It is a flat
array, because the compiler must know how far apart its rows are.
"""

from __future__ import annotations

import numpy as np

from ..jit import Floats, Ints, helper, inlined
from ..seawater.eos import PA_PER_DBAR, density, expansion
from ..seawater.formula import Formula
from .casts import Cubic, P, S, T, cubic, interval, slope, value
from .roots import MOST_STEPS, POTENTIAL, Bracket, Target, excess, narrowed, next_guess

SIZE = 64
# Where each row starts. The first five are the water at the point; `STABILITY` is N²/g².
PRESSURE, SALINITY, TEMPERATURE, STABILITY, DT_DP = range(0, 5 * SIZE, SIZE)
_TOP, _BOTTOM, _LEVEL, _GUESS, _EXCESS = range(5 * SIZE, 10 * SIZE, SIZE)
_S_CUBIC, _T_CUBIC, _BRACKET, LENGTH = range(10 * SIZE, 26 * SIZE, 4 * SIZE)
_LEAST_SHARE = 0.5


@inlined
def _four(batch: Floats, start: int) -> Cubic:
    return batch[start], batch[start + SIZE], batch[start + 2 * SIZE], batch[start + 3 * SIZE]


@inlined
def _put_four(batch: Floats, start: int, values: Cubic) -> None:
    batch[start], batch[start + SIZE] = values[0], values[1]
    batch[start + 2 * SIZE], batch[start + 3 * SIZE] = values[2], values[3]


@helper
def _put_interval(batch: Floats, i: int, cast: Floats, n: int, pchip: bool, k: int) -> None:
    batch[_TOP + i], batch[_BOTTOM + i] = cast[P, k], cast[P, min(k + 1, n - 1)]
    _put_four(batch, _S_CUBIC + i, cubic(cast, n, S, k, pchip))
    _put_four(batch, _T_CUBIC + i, cubic(cast, n, T, k, pchip))


@inlined
def put_point(batch: Floats, i: int, cast: Floats, n: int, pchip: bool, p: float) -> None:
    """Make entry i the point at a pressure inside a cast."""
    _put_interval(batch, i, cast, n, pchip, interval(cast, n, p))
    batch[PRESSURE + i] = p


@inlined
def put_crossing(
    batch: Floats,
    i: int,
    cast: Floats,
    n: int,
    pchip: bool,
    k: int,
    level: float,
    above: float,
    below: float,
) -> None:
    """Make entry i the point at ``level``, between bottle k - 1 and bottle k.

    ``above`` and ``below`` are the excesses of those two over the level.
    """
    if below == 0:
        put_point(batch, i, cast, n, pchip, cast[P, k])
        return
    _put_interval(batch, i, cast, n, pchip, k - 1)
    _put_four(batch, _BRACKET + i, (0.0, cast[P, k] - cast[P, k - 1], above, below))
    batch[PRESSURE + i], batch[_LEVEL + i] = np.nan, level


@helper
def find_pressures(eos: Formula, family: Target, batch: Floats) -> None:
    """Find the crossings by the steps of `root`. ``family`` is their target, at level 0."""
    for step in range(MOST_STEPS):
        unsettled = 0
        for i in range(SIZE):
            x, settled = next_guess(Bracket(*_four(batch, _BRACKET + i)), step)
            p, top = batch[PRESSURE + i], batch[_TOP + i]
            p = min(top + x, batch[_BOTTOM + i]) if settled & np.isnan(p) else p
            batch[PRESSURE + i], batch[_GUESS + i] = p, x
            batch[SALINITY + i] = value(_four(batch, _S_CUBIC + i), x)
            batch[TEMPERATURE + i] = value(_four(batch, _T_CUBIC + i), x)
            unsettled += np.isnan(p)
        if not unsettled:
            break
        for i in range(SIZE if family.kind == POTENTIAL else 0):
            s, t = batch[SALINITY + i], batch[TEMPERATURE + i]
            batch[_EXCESS + i] = density(eos, s, t, family.p)
        for i in range(0 if family.kind == POTENTIAL else SIZE):
            s, t, p = batch[SALINITY + i], batch[TEMPERATURE + i], batch[_TOP + i]
            batch[_EXCESS + i] = excess(eos, family, s, t, p + batch[_GUESS + i])
        for i in range(SIZE):
            found = batch[_GUESS + i], batch[_EXCESS + i] - batch[_LEVEL + i]
            _put_four(batch, _BRACKET + i, narrowed(Bracket(*_four(batch, _BRACKET + i)), *found))


@helper
def find_water(eos: Formula, batch: Floats) -> None:
    """Fill in the water at the points. A cast of one bottle has no gradients."""
    for i in range(SIZE):
        s, t = _four(batch, _S_CUBIC + i), _four(batch, _T_CUBIC + i)
        top, bottom, p = batch[_TOP + i], batch[_BOTTOM + i], batch[PRESSURE + i]
        stability = stability_at(eos, s, t, top, bottom, p)
        batch[SALINITY + i], batch[TEMPERATURE + i] = value(s, p - top), value(t, p - top)
        batch[STABILITY + i] = stability if top < bottom else np.nan
        batch[DT_DP + i] = slope(t, p - top) if top < bottom else np.nan


@inlined
def stability_at(eos: Formula, s: Cubic, t: Cubic, top: float, bottom: float, p: float) -> float:
    """N²/g² at the pressure p, from the interpolants between two bottles.

    PCHIP is flat wherever salinity or temperature peaks at a bottle, however stable the water is.
    So where the two bottles are stable, the result is at least half of their own N²/g².
    """
    x, span = p - top, bottom - top
    rho, alpha, beta = expansion(eos, value(s, x), value(t, x), p)
    local = rho * (beta * slope(s, x) - alpha * slope(t, x))
    ds, dt = value(s, span) - s[0], value(t, span) - t[0]
    rho, alpha, beta = expansion(eos, s[0] + ds / 2, t[0] + dt / 2, top + span / 2)
    between = rho * (beta * ds - alpha * dt) / span
    return (max(local, _LEAST_SHARE * between) if between > 0 else local) / PA_PER_DBAR


@helper
def copy_out(batch: Floats, places: Ints, count: int, out: Floats) -> None:
    """Copy as many of the first rows as ``out`` has, from each entry to its place there."""
    for row in range(len(out)):
        for i in range(count):
            out[row, places[i]] = batch[row * SIZE + i]
