"""Points in many casts, gathered so that the equation of state runs on them in vectorised loops.

Computed one point at a time, a surface's pressure and N² cost more than the rest of the search.

A batch has one entry for each point: the pressures of the levels above and below it, the cubics of
salinity and temperature between them, and its pressure or else a bracket in which to find that. It
is a flat array, because the compiler must know how far apart its rows are: entry i of the row
``TEMPERATURE`` is ``batch[TEMPERATURE + i]``.

A caller adds up to ``SIZE`` entries with `put_point` or `put_crossing`. It then calls
`find_pressures` if there are crossings, `find_water` and `copy_out`. The loops always run over all
``SIZE`` entries, and the results of unused ones are ignored.

``cast`` holds one column: its rows ``P``, ``S`` and ``T`` are the pressure, salinity and
temperature of its ``n`` valid levels. ``pchip`` chooses monotone cubic interpolation (PCHIP)
instead of linear. A `Cubic` is four coefficients, in powers of the pressure below the upper level.
A crossing is a point where a quantity, such as potential density, has a wanted value, ``level``.
The excess is the quantity minus that value.
"""

from __future__ import annotations

import numpy as np

from ..jit import Floats, Ints, helper, inlined
from ..seawater.eos import PA_PER_DBAR, density, expansion
from ..seawater.formula import Formula
from .casts import Cubic, P, S, T, cubic, interval, slope, value
from .roots import MOST_STEPS, POTENTIAL, Bracket, Target, excess, narrowed, next_guess

SIZE = 64  # entries in a batch
# Where each row starts. The first five are the water at the point; `STABILITY` is N²/g².
PRESSURE, SALINITY, TEMPERATURE, STABILITY, DT_DP = range(0, 5 * SIZE, SIZE)
# The pressures of the two levels; a crossing's wanted value; the latest guess of its pressure below
# the upper level; and the quantity at that guess.
_TOP, _BOTTOM, _LEVEL, _GUESS, _EXCESS = range(5 * SIZE, 10 * SIZE, SIZE)
# Each of these three takes four rows. ``LENGTH`` is the length of the whole batch.
_S_CUBIC, _T_CUBIC, _BRACKET, LENGTH = range(10 * SIZE, 26 * SIZE, 4 * SIZE)
_MIN_FRACTION = 0.5  # see stability_at


@inlined
def _get_four(batch: Floats, start: int) -> Cubic:
    """One entry's values in four consecutive rows: a cubic's coefficients, or a `Bracket`."""
    return batch[start], batch[start + SIZE], batch[start + 2 * SIZE], batch[start + 3 * SIZE]


@inlined
def _put_four(batch: Floats, start: int, values: Cubic) -> None:
    """Store one entry's values in four consecutive rows, from the index ``start`` on."""
    batch[start] = values[0]
    batch[start + SIZE] = values[1]
    batch[start + 2 * SIZE] = values[2]
    batch[start + 3 * SIZE] = values[3]


@helper
def _put_interval(batch: Floats, i: int, cast: Floats, n: int, pchip: bool, k: int) -> None:
    """Store in entry i the pressures of levels k and k + 1, and the cubics between them."""
    batch[_TOP + i] = cast[P, k]
    batch[_BOTTOM + i] = cast[P, min(k + 1, n - 1)]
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
    """Make entry i the point between levels k - 1 and k where the quantity equals ``level``.

    ``above`` and ``below`` are the quantity minus ``level`` at those two levels. The pressure is
    left NaN for `find_pressures`, unless the point is exactly on level k.
    """
    if below == 0:
        put_point(batch, i, cast, n, pchip, cast[P, k])
        return
    _put_interval(batch, i, cast, n, pchip, k - 1)
    _put_four(batch, _BRACKET + i, (0.0, cast[P, k] - cast[P, k - 1], above, below))
    batch[PRESSURE + i] = np.nan
    batch[_LEVEL + i] = level


@helper
def find_pressures(eos: Formula, family: Target, batch: Floats) -> None:
    """Fill in the pressure of every crossing, by regula falsi on all the entries at once.

    ``family`` says which quantity the crossings share, such as the density at one reference
    pressure. Its own ``level`` is 0, since each entry has its own. An entry's pressure stays NaN
    until its search has settled. The iteration is that of `roots.root`.
    """
    for step in range(MOST_STEPS):
        unsettled = 0
        for i in range(SIZE):
            # x is the pressure below the upper level.
            x, settled = next_guess(Bracket(*_get_four(batch, _BRACKET + i)), step)
            p = batch[PRESSURE + i]
            top = batch[_TOP + i]
            p = min(top + x, batch[_BOTTOM + i]) if settled & np.isnan(p) else p
            batch[PRESSURE + i] = p
            batch[_GUESS + i] = x
            batch[SALINITY + i] = value(_get_four(batch, _S_CUBIC + i), x)
            batch[TEMPERATURE + i] = value(_get_four(batch, _T_CUBIC + i), x)
            unsettled += np.isnan(p)
        if not unsettled:
            break
        if family.kind == POTENTIAL:  # the common case has a loop without branches
            for i in range(SIZE):
                s = batch[SALINITY + i]
                t = batch[TEMPERATURE + i]
                batch[_EXCESS + i] = density(eos, s, t, family.p)
        else:
            for i in range(SIZE):
                s = batch[SALINITY + i]
                t = batch[TEMPERATURE + i]
                p = batch[_TOP + i]
                batch[_EXCESS + i] = excess(eos, family, s, t, p + batch[_GUESS + i])
        for i in range(SIZE):
            residual = batch[_EXCESS + i] - batch[_LEVEL + i]
            bracket = Bracket(*_get_four(batch, _BRACKET + i))
            _put_four(batch, _BRACKET + i, narrowed(bracket, batch[_GUESS + i], residual))


@helper
def find_water(eos: Formula, batch: Floats) -> None:
    """Fill in s, t, N²/g² and dt/dp at each point. The last two are NaN in a cast of one level.

    s and t are salinity and temperature. The entries' pressures must already be known.
    """
    for i in range(SIZE):
        s = _get_four(batch, _S_CUBIC + i)
        t = _get_four(batch, _T_CUBIC + i)
        top = batch[_TOP + i]
        bottom = batch[_BOTTOM + i]
        p = batch[PRESSURE + i]
        stability = stability_at(eos, s, t, top, bottom, p)
        batch[SALINITY + i] = value(s, p - top)
        batch[TEMPERATURE + i] = value(t, p - top)
        batch[STABILITY + i] = stability if top < bottom else np.nan
        batch[DT_DP + i] = slope(t, p - top) if top < bottom else np.nan


@inlined
def stability_at(eos: Formula, s: Cubic, t: Cubic, top: float, bottom: float, p: float) -> float:
    """N²/g² at the pressure p, from the interpolants between two levels.

    PCHIP is flat wherever salinity or temperature peaks at a level, however stable the water is.
    So if the pair of levels is stable, the result is at least half of its finite-difference N²/g².

    ``s`` and ``t`` are the cubics of salinity and temperature, and ``top`` and ``bottom`` are the
    pressures of the two levels, in dbar.
    """
    x = p - top
    span = bottom - top
    rho, alpha, beta = expansion(eos, value(s, x), value(t, x), p)
    local = rho * (beta * slope(s, x) - alpha * slope(t, x))
    ds = value(s, span) - s[0]
    dt = value(t, span) - t[0]
    rho, alpha, beta = expansion(eos, s[0] + ds / 2, t[0] + dt / 2, top + span / 2)
    across_pair = rho * (beta * ds - alpha * dt) / span
    return (max(local, _MIN_FRACTION * across_pair) if across_pair > 0 else local) / PA_PER_DBAR


@helper
def copy_out(batch: Floats, places: Ints, count: int, out: Floats) -> None:
    """Copy the first ``count`` entries to the columns ``places`` of ``out``, for all its rows.

    ``out`` is (quantity, point). Its rows are the batch's first rows: pressure, salinity, and so
    on.
    """
    for row in range(len(out)):
        for i in range(count):
            out[row, places[i]] = batch[row * SIZE + i]
