"""Where a cast meets a target: a value of a variable, a potential density, or a neutral link.

s, t and p are salinity, temperature and pressure. ``cast`` holds one column: its rows ``P``, ``S``
and ``T`` have ``n`` valid levels in order of pressure. Interval k lies between levels k and k + 1,
and ``pchip`` chooses monotone cubic interpolation in it instead of linear.

The excess, also written f, is how much denser some water is than the `Target`. A crossing is a
pressure where it is zero, and is stable if the excess increases downward. A neutral link is the
crossing where the cast has the same density as a given parcel, at their mean pressure.
"""

from __future__ import annotations

import enum
from typing import NamedTuple

import numpy as np

from ..jit import Floats, helper, inlined
from ..seawater.eos import density
from ..seawater.formula import Formula
from .casts import P, S, T, Water, cubic, interval, load_around, value


class Status(enum.IntEnum):
    """Why a column has no value. Codes are saved in files, so new ones go at the end."""

    OK = 0
    LAND = 1
    OUTCROP = 2
    BELOW_FLOOR = 3
    IN_MIXED_LAYER = 4
    UNSTABLE = 5
    NOT_CONNECTED = 6
    PIN_DRY = 7
    FAILED = 8
    LABEL_UNDEFINED = 9
    REFERENCE_BELOW_FLOOR = 10
    NEAR_EQUATOR = 11
    NO_NEIGHBOURS = 12
    BEYOND_BAND = 13


LABEL, POTENTIAL, NEUTRAL, ANOMALY = range(4)
_TOLERANCE = 1e-5  # dbar, on the last step; the error that remains is far smaller
MOST_STEPS = 60


class Target(NamedTuple):
    """What to look for, by ``kind``.

    LABEL: the variable in the cast's row ``VALUE`` equals ``level``.
    POTENTIAL: density at pressure ``p`` equals ``level``.
    NEUTRAL: density is 1 + ``level`` times that of the parcel (s, t, p), at their mean pressure.
    ANOMALY: specific volume is less than that of (s, t) at the same pressure by ``level``.
    """

    kind: int
    level: float
    s: float
    t: float
    p: float


@helper
def excess(eos: Formula, target: Target, s: float, t: float, p: float) -> float:
    """How much denser than the target this water is.

    The units depend on the kind of `Target`. For ``LABEL``, ``s`` is the value of the variable.
    """
    if target.kind == LABEL:
        return s - target.level
    if target.kind == POTENTIAL:
        return density(eos, s, t, target.p) - target.level
    common_p = (p + target.p) / 2 if target.kind == NEUTRAL else p
    rho = density(eos, s, t, common_p)
    rho_target = density(eos, target.s, target.t, common_p)
    if target.kind == NEUTRAL:
        return rho - rho_target - rho_target * target.level
    # The remaining kind is ANOMALY.
    return (1 / rho_target - 1 / rho) - target.level


@helper
def excess_at(eos: Formula, target: Target, cast: Floats, k: int) -> float:
    """How much denser than the target level k of the cast is."""
    return excess(eos, target, cast[S, k], cast[T, k], cast[P, k])


class Bracket(NamedTuple):
    """Two pressure offsets from a level with a root between them, and the excess at each.

    ``near`` is the latest guess, and ``far`` is the other end.
    """

    far: float
    near: float
    f_far: float
    f_near: float


@inlined
def next_guess(around: Bracket, step: int) -> tuple[float, bool]:
    """The next offset to try, by regula falsi, and whether the search has converged on it.

    ``step`` counts the guesses so far. The last one allowed always counts as converged.
    """
    far, near, f_far, f_near = around
    x = near - f_near * (near - far) / (f_near - f_far)
    settled = ((step > 0) & (abs(x - near) < _TOLERANCE)) | (step == MOST_STEPS - 1)
    # Every sixth step bisects, since regula falsi stalls on a flat stretch of the interpolant.
    stalled = (step % 6 == 5) & (not settled)
    return (near + far) / 2 if stalled else x, settled


@inlined
def narrowed(around: Bracket, x: float, f: float) -> Bracket:
    """The new bracket, given the excess f at the new guess x.

    If the excess changed its sign, the previous guess becomes the far end. Otherwise the far end
    stays and its excess is scaled down, so that regula falsi does not creep up on the root from one
    side (Anderson and Björck 1973). It is halved if their factor is not positive.
    """
    far, near, f_far, f_near = around
    shrink = 1 - f / f_near
    crossed = f * f_near < 0
    f_far *= shrink if shrink > 0 else 0.5
    return Bracket(near if crossed else far, x, f_near if crossed else f_far, f)


@helper
def root(
    eos: Formula,
    target: Target,
    cast: Floats,
    n: int,
    pchip: bool,
    k: int,
    above: float,
    below: float,
) -> float:
    """The pressure between levels k and k + 1 at which the excess is zero.

    ``above`` and ``below`` are the excesses at those two levels, and must bracket zero.
    """
    if above == 0 or below == 0:
        return cast[P, k] if above == 0 else cast[P, k + 1]
    # The cubics of salinity and temperature, in the offset x from the pressure of level k.
    s = cubic(cast, n, S, k, pchip)
    t = cubic(cast, n, T, k, pchip)
    bounds = Bracket(0.0, cast[P, k + 1] - cast[P, k], above, below)
    for step in range(MOST_STEPS):
        x, settled = next_guess(bounds, step)
        if settled:
            break
        f = excess(eos, target, value(s, x), value(t, x), cast[P, k] + x)
        bounds = narrowed(bounds, x, f)
    return min(cast[P, k] + x, cast[P, k + 1])


@helper
def bracket(eos: Formula, target: Target, cast: Floats, n: int, k: int) -> tuple[int, float, float]:
    """Walk from interval k to one that holds the target: up if level k is too dense, else down.

    Returns the interval and the excess at its ends. The interval is -1 if the walk passed the top
    of the cast, and n - 1 if it passed the bottom.
    """
    above = excess_at(eos, target, cast, k)
    if above > 0:
        below = above
        while above > 0 and k > 0:
            k -= 1
            below = above
            above = excess_at(eos, target, cast, k)
        return (k if above <= 0 else -1), above, below
    while k < n - 1:
        below = excess_at(eos, target, cast, k + 1)
        if below >= 0:
            return k, above, below
        k += 1
        above = below
    return n - 1, above, above


@helper
def nearest(
    eos: Formula, target: Target, cast: Floats, n: int, pchip: bool, guess: float
) -> tuple[float, int]:
    """The pressure and status of the first stable crossing reached from the pressure ``guess``.

    If there is none, the pressure is NaN and the status says why: the cast is empty, too dense up
    to its top (an outcrop), or too light down to its bottom.
    """
    if n == 0:
        return np.nan, Status.LAND.value
    k, above, below = bracket(eos, target, cast, n, interval(cast, n, guess))
    if k < 0:
        return np.nan, Status.OUTCROP.value
    if k == n - 1 and above != 0:
        return np.nan, Status.BELOW_FLOOR.value
    return root(eos, target, cast, n, pchip, k, above, below), Status.OK.value


@inlined
def load_nearest(
    eos: Formula, target: Target, water: Water, column: int, cast: Floats
) -> tuple[int, float, int]:
    """Load enough of a column to hold its crossing next to the target's own pressure.

    Returns the number of levels loaded, and the pressure and status from `nearest`.
    """
    while True:
        # Only the levels near the target's pressure are loaded, if ``water.ordered`` allows. They
        # can be trusted between ``top`` and ``bottom``, which are infinite at the cast's real ends.
        n, top, bottom = load_around(water, column, cast, target.p)
        p, status = nearest(eos, target, cast, n, water.pchip, target.p)
        too_high = top > -np.inf and (status == Status.OUTCROP.value or p < top)
        too_low = bottom < np.inf and (status == Status.BELOW_FLOOR.value or p >= bottom)
        if not (too_high or too_low):
            return n, p, status
        # With ``ordered`` false, the second pass loads the whole column and so is the last.
        water = Water(water.p, water.s, water.t, water.levels, water.pchip, False)
