"""Column by column: the mixed layer, isosurfaces, interpolation and vertical gradients.

The functions take arrays that broadcast against each other and whose last axis is vertical.
"""

from __future__ import annotations

import math

import numpy as np

from ..jit import Floats, Ints, helper, kernel
from ..seawater.codegen import Formula
from ..seawater.eos import PA_PER_DBAR, density, expansion
from .casts import SPARE, P, S, T, Water, at, cubic, flat, interval, load, parcel, slope, value
from .casts import water as bundle
from .roots import POTENTIAL, Status, Target, excess_at, root

MIXED_LAYER_REFERENCE = 10.0  # dbar, after de Boyer Montégut et al. (2004)


def mixed_layer(
    p: Floats, s: Floats, t: Floats, *, eos: Formula, pchip: bool, threshold: float
) -> Floats:
    """The pressure at which σ₀ first exceeds its value at 10 dbar by ``threshold``."""
    base = np.empty(np.broadcast_shapes(p.shape, s.shape, t.shape)[:-1])
    _mixed_layer(eos, bundle(p, s, t, pchip), threshold, base.reshape(-1))
    return base


@kernel
def _mixed_layer(eos: Formula, sea: Water, threshold: float, base: Floats) -> None:
    cast = np.empty((4, sea.levels))
    for column in range(base.size):
        n = load(sea, column, cast)
        base[column] = cast[P, n - 1] if n else np.nan
        if n < 2 or cast[P, n - 1] <= MIXED_LAYER_REFERENCE:
            continue
        start = max(MIXED_LAYER_REFERENCE, cast[P, 0])
        s, t = parcel(cast, n, start, sea.pchip)
        target = Target(POTENTIAL, density(eos, s, t, 0.0) + threshold, 0.0, 0.0, 0.0)
        k = interval(cast, n, start)
        above = min(excess_at(eos, target, cast, k), -threshold * 1e-3)
        while k < n - 1:
            below = excess_at(eos, target, cast, k + 1)
            if below >= 0:
                base[column] = max(start, root(eos, target, cast, n, sea.pchip, k, above, below))
                break
            k, above = k + 1, below


def isosurfaces(
    p: Floats,
    s: Floats,
    t: Floats,
    ceiling: Floats,
    *,
    eos: Formula,
    pchip: bool,
    target: Target,
    levels: tuple[float, ...],
    deepest: bool,
    rising: bool,
) -> tuple[Floats, Ints, Ints]:
    """Pressure, status and number of crossings of each of ``levels``, along a last axis.

    Only crossings at or below ``ceiling`` count. With ``rising`` the quantity must increase
    downward through the crossing, as a density does; otherwise the cast's overall trend is
    preferred and the opposite accepted.
    """
    shape = np.broadcast_shapes(p.shape[:-1], s.shape[:-1], t.shape[:-1], ceiling.shape)
    results = [np.empty((len(levels), *shape), kind) for kind in (np.float64, np.int8, np.int16)]
    sea, rows = bundle(p, s, t, pchip, shape), [r.reshape(len(levels), -1) for r in results]
    _isosurfaces(eos, sea, flat(ceiling, shape), target, np.array(levels), deepest, rising, *rows)
    pressure, status, crossings = (np.moveaxis(r, 0, -1) for r in results)
    return pressure, status, crossings


@kernel
def _isosurfaces(
    eos: Formula,
    sea: Water,
    ceiling: Floats,
    family: Target,
    levels: Floats,
    deepest: bool,
    rising: bool,
    pressure: Floats,
    status: Ints,
    crossings: Ints,
) -> None:
    cast = np.zeros((4, sea.levels + 7))
    s, t, zero_level = cast[S], cast[T], cast[SPARE]
    for column in range(ceiling.size):
        n = load(sea, column, cast)
        if family.kind == POTENTIAL:  # the common case, in whole vectors of 8
            for k in range((n + 7) & ~7):
                zero_level[k] = density(eos, s[k], t[k], family.p)
        else:
            for k in range(n):
                zero_level[k] = excess_at(eos, family, cast, k)
        for i in range(levels.size):
            target = Target(family.kind, levels[i], family.s, family.t, family.p)
            pressure[i, column], status[i, column], crossings[i, column] = _crossing(
                eos, target, cast, n, sea.pchip, ceiling[column], deepest, rising
            )


@helper
def _crossing(
    eos: Formula,
    target: Target,
    cast: Floats,
    n: int,
    pchip: bool,
    ceiling: float,
    deepest: bool,
    rising: bool,
) -> tuple[float, int, int]:
    """Choose among a cast's crossings; its spare row holds the quantity at the bottles."""
    if n == 0:
        return np.nan, Status.LAND.value, 0
    trend = 1.0 if rising or cast[SPARE, n - 1] >= cast[SPARE, 0] else -1.0
    stable, unstable, count, mixed = np.nan, np.nan, 0, False
    above = 0.0
    for k in range(n):
        below = cast[SPARE, k] - target.level
        if below == 0:  # an exact hit: a run of them counts once, at its first bottle
            p, fresh = cast[P, k], k == 0 or above != 0 or cast[P, k - 1] < ceiling
            after = cast[SPARE, k + 1] - target.level if k < n - 1 else 0.0
            good = above * trend < 0 or after * trend > 0 or (above == 0 and after == 0)
        elif above * below < 0:
            p, fresh = root(eos, target, cast, n, pchip, k - 1, above, below), True
            good = below * trend > 0
        else:
            above = below
            continue
        above = below
        if p < ceiling:
            mixed = True
            continue
        count += fresh
        if good and (deepest or math.isnan(stable)):
            stable = p
        elif not good and (deepest or math.isnan(unstable)):
            unstable = p
    chosen = unstable if math.isnan(stable) and not rising else stable
    if not math.isnan(chosen):
        return chosen, Status.OK.value, count
    if count or mixed:
        return np.nan, Status.UNSTABLE.value if count else Status.IN_MIXED_LAYER.value, count
    return np.nan, Status.OUTCROP.value if above * trend > 0 else Status.BELOW_FLOOR.value, 0


def sample(
    p: Floats, s: Floats, t: Floats, where: Floats, *, pchip: bool, hold: bool
) -> tuple[np.ndarray, ...]:
    """At the pressures ``where``: pressure, two properties, their derivatives, and a status.

    All are NaN outside a cast, unless its end values are to ``hold`` there.
    """
    shape = np.broadcast_shapes(p.shape[:-1], s.shape[:-1], t.shape[:-1], where.shape)
    values, status = sampled(bundle(p, s, t, pchip, shape), flat(where, shape), hold=hold)
    return *(row.reshape(shape) for row in values), status.reshape(shape)


def sampled(sea: Water, where: Floats, *, hold: bool) -> tuple[Floats, Ints]:
    values, status = np.empty((5, where.size)), np.empty(where.size, np.int8)
    _sample(sea, where, hold, values, status)
    return values, status


@kernel
def _sample(sea: Water, where: Floats, hold: bool, values: Floats, status: Ints) -> None:
    cast = np.empty((4, sea.levels))
    for column in range(where.size):
        n, p = load(sea, column, cast), where[column]
        if hold and n and not math.isnan(p):
            p = min(max(p, cast[P, 0]), cast[P, n - 1])
        status[column] = placement(cast, n, p)
        if status[column] != Status.OK.value:
            for row in range(5):
                values[row, column] = np.nan
            continue
        k = interval(cast, n, p)
        values[P, column] = p
        for row in range(S, T + 1):
            c, x = cubic(cast, n, row, k, sea.pchip), p - cast[P, k]
            values[row, column] = value(c, x)
            values[row + 2, column] = slope(c, x) if n > 1 else np.nan


@helper
def placement(cast: Floats, n: int, p: float) -> int:
    """The status of a pressure that is asked of a cast."""
    if n == 0:
        return Status.LAND.value
    if p < cast[P, 0]:
        return Status.OUTCROP.value
    if p > cast[P, n - 1]:
        return Status.BELOW_FLOOR.value
    return Status.NOT_CONNECTED.value if math.isnan(p) else Status.OK.value


@kernel
def local_buoyancy(
    eos: Formula, s: Floats, t: Floats, p: Floats, ds: Floats, dt: Floats, g: Floats, n2: Floats
) -> None:
    """N² from the derivatives of salinity and temperature with pressure."""
    for i in range(s.size):
        rho, alpha, beta = expansion(eos, s[i], t[i], p[i])
        n2[i] = g[i] * g[i] * rho * (beta * ds[i] - alpha * dt[i]) / PA_PER_DBAR


def level_gradients(p: Floats, s: Floats, t: Floats) -> tuple[Floats, Floats]:
    """The pressure derivatives of two properties on the bottles themselves.

    They are those of the parabola through a bottle and its neighbours; one-sided at the ends.
    """
    sea = bundle(p, s, t, False)
    gradients = np.full((2, sea.p.start.size, sea.levels), np.nan)
    _level_gradients(sea, gradients)
    shape = np.broadcast_shapes(p.shape, s.shape, t.shape)
    return gradients[0].reshape(shape), gradients[1].reshape(shape)


@kernel
def _level_gradients(sea: Water, gradients: Floats) -> None:
    cast = np.empty((4, sea.levels))
    for column in range(gradients.shape[1]):
        n = load(sea, column, cast)
        for level in range(sea.levels if n > 1 else 0):
            p = at(sea.p, column, level)
            if not math.isfinite(p + at(sea.s, column, level) + at(sea.t, column, level)):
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
