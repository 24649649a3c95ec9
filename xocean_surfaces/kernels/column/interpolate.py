"""Interpolation down the columns, and vertical gradients.

The functions take arrays that broadcast against each other and whose last axis is vertical.
"""

from __future__ import annotations

import math

import numpy as np

from ..jit import Floats, Ints, helper, inlined, kernel
from ..seawater.eos import PA_PER_DBAR, expansion
from ..seawater.formula import Formula
from .casts import (
    VALUE,
    Cubic,
    P,
    ProfileView,
    S,
    T,
    Water,
    at,
    cubic,
    flat,
    interval,
    load,
    load_profile,
    slope,
    value,
    view_profiles,
    view_water,
)
from .roots import Status

WATER = "p", "s", "t", "stability", "dt"  # what `sample` gives
_LEAST_SHARE = 0.5


def water_at(
    p: Floats, s: Floats, t: Floats, where: Floats, *, eos: Formula, pchip: bool
) -> dict[str, np.ndarray]:
    """The water at the pressures ``where``: p, s, t, N²/g², dt/dp and a status."""
    shape = np.broadcast_shapes(p.shape[:-1], s.shape[:-1], t.shape[:-1], where.shape)
    values, status = np.empty((len(WATER), math.prod(shape))), np.empty(shape, np.int8)
    _water_at(
        eos, view_water(p, s, t, pchip, shape), flat(where, shape), values, status.reshape(-1)
    )
    found = dict(zip(WATER, values.reshape(len(WATER), *shape), strict=True))
    return found | {"status": status}


@kernel
def _water_at(eos: Formula, water: Water, where: Floats, values: Floats, status: Ints) -> None:
    cast = np.empty((4, water.levels))
    for column in range(where.size):
        n, p = load(water, column, cast), where[column]
        status[column] = status_at(cast, n, p)
        p = p if status[column] == Status.OK.value else np.nan
        sample(eos, cast, n, water.pchip, p, values, column)


@inlined
def sample(
    eos: Formula, cast: Floats, n: int, pchip: bool, p: float, values: Floats, column: int
) -> None:
    """Put the water at a pressure inside a cast, or at NaN, into one column of ``values``."""
    salinity = temperature = stability = dt = np.nan
    if p == p:
        k = interval(cast, n, p)
        s, t, x = cubic(cast, n, S, k, pchip), cubic(cast, n, T, k, pchip), p - cast[P, k]
        salinity, temperature = value(s, x), value(t, x)
        if n > 1:
            stability, dt = stability_at(eos, s, t, cast[P, k], cast[P, k + 1], p), slope(t, x)
    values[0, column], values[1, column], values[2, column] = p, salinity, temperature
    values[3, column], values[4, column] = stability, dt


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


def variable_at(
    p: Floats, values: Floats, wet: Floats, where: Floats, *, pchip: bool, extend: bool
) -> dict[str, Floats]:
    """One variable at the pressures ``where``. See `interpolated`."""
    shape = np.broadcast_shapes(p.shape[:-1], values.shape[:-1], wet.shape[:-1], where.shape)
    found = interpolated(view_profiles(p, values, wet, pchip, shape), flat(where, shape), extend)
    return {"values": found.reshape(shape)}


@kernel
def interpolated(profiles: ProfileView, where: Floats, extend: bool) -> Floats:
    """Each profile at one pressure. Beyond its ends it is NaN, or with ``extend`` its end value."""
    cast, found = np.zeros((4, profiles.levels)), np.full(where.size, np.nan)
    for column in range(where.size):
        p = where[column]
        n = 0 if math.isnan(p) else load_profile(profiles, column, cast)
        if extend and n:
            p = min(max(p, cast[P, 0]), cast[P, n - 1])
        found[column] = value_in(cast, n, p, profiles.pchip)
    return found


@helper
def value_in(cast: Floats, n: int, p: float, pchip: bool) -> float:
    """The variable of a loaded profile at a pressure; NaN beyond its ends, but for rounding."""
    if not (n and cast[P, 0] - 1e-9 <= p <= cast[P, n - 1] + 1e-9):
        return np.nan
    k = interval(cast, n, p)
    return value(cubic(cast, n, VALUE, k, pchip), p - cast[P, k])


@helper
def status_at(cast: Floats, n: int, p: float) -> int:
    """Whether a cast has water at this pressure, and if not, why."""
    if n == 0:
        return Status.LAND.value
    if p < cast[P, 0]:
        return Status.OUTCROP.value
    if p > cast[P, n - 1]:
        return Status.BELOW_FLOOR.value
    return Status.NOT_CONNECTED.value if math.isnan(p) else Status.OK.value


def level_gradients(p: Floats, s: Floats, t: Floats) -> dict[str, Floats]:
    """The pressure derivatives of salinity and temperature, on the bottles themselves.

    They are those of the parabola through a bottle and its neighbours; one-sided at the ends.
    """
    water = view_water(p, s, t, False)
    gradients = np.full((2, water.p.start.size, water.levels), np.nan)
    _level_gradients(water, gradients)
    shape = np.broadcast_shapes(p.shape, s.shape, t.shape)
    return {"ds": gradients[0].reshape(shape), "dt": gradients[1].reshape(shape)}


@kernel
def _level_gradients(water: Water, gradients: Floats) -> None:
    cast = np.empty((4, water.levels))
    for column in range(gradients.shape[1]):
        n = load(water, column, cast)
        for level in range(water.levels if n > 1 else 0):
            p = at(water.p, column, level)
            if not math.isfinite(p + at(water.s, column, level) + at(water.t, column, level)):
                continue
            below = interval(cast, n, p)
            above = below - 1 if below > 0 and p == cast[P, below] else below
            h_above, h_below = (
                cast[P, above + 1] - cast[P, above],
                cast[P, below + 1] - cast[P, below],
            )
            for row in range(S, T + 1):
                upper = (cast[row, above + 1] - cast[row, above]) / h_above
                lower = (cast[row, below + 1] - cast[row, below]) / h_below
                mean = (upper * h_below + lower * h_above) / (h_above + h_below)
                gradients[row - S, column, level] = mean
