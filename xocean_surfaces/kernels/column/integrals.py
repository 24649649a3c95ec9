"""Integrals down a cast: of specific volume, and of the gradient of locally referenced density.

The interpolants of salinity and temperature are integrated by Gauss's rule. The water above the
first bottle is taken to have that bottle's salinity and temperature.
"""

from __future__ import annotations

import numpy as np

from ..jit import Floats, helper, inlined, kernel
from ..pointwise import pointwise
from ..seawater.eos import PA_PER_DBAR, density, expansion
from ..seawater.formula import Formula
from .casts import P, S, T, Water, cubic, flat, interval, load, slope, value, view_water

# ∫₀^P v dP′; and σ₀ at the top plus ∫ ρ(βS_p − αΘ_p) dp, the density of Veronis (1972).
GEOPOTENTIAL, VERONIS = range(2)
# Three points are ample between bottles; four are exact for one parcel of the 75-term polynomial.
_STEP_NODES, _STEP_WEIGHTS = (tuple(x.tolist()) for x in np.polynomial.legendre.leggauss(3))
_NODES, _WEIGHTS = (tuple(x.tolist()) for x in np.polynomial.legendre.leggauss(4))


@inlined
def _enthalpy(eos: Formula, s: float, t: float, p: float) -> float:
    """∫₀^P v dP′ for one parcel: its dynamic enthalpy, in m² s⁻²."""
    total = _WEIGHTS[0] / density(eos, s, t, p * (1 + _NODES[0]) / 2)
    total += _WEIGHTS[1] / density(eos, s, t, p * (1 + _NODES[1]) / 2)
    total += _WEIGHTS[2] / density(eos, s, t, p * (1 + _NODES[2]) / 2)
    total += _WEIGHTS[3] / density(eos, s, t, p * (1 + _NODES[3]) / 2)
    return total * p * PA_PER_DBAR / 2


@helper
def _integral_at_top(eos: Formula, kind: int, cast: Floats, p: float) -> float:
    if kind == VERONIS:
        return density(eos, cast[S, 0], cast[T, 0], 0.0) - 1000
    return _enthalpy(eos, cast[S, 0], cast[T, 0], p)


@helper
def _integral_from_bottle(
    eos: Formula, kind: int, cast: Floats, n: int, pchip: bool, k: int, p: float
) -> float:
    """The integral along the cast from bottle k down to p."""
    s, t = cubic(cast, n, S, k, pchip), cubic(cast, n, T, k, pchip)
    span, total = p - cast[P, k], 0.0
    for i in range(len(_STEP_NODES)):
        x = span * (1 + _STEP_NODES[i]) / 2
        state = value(s, x), value(t, x), cast[P, k] + x
        if kind == VERONIS:
            rho, alpha, beta = expansion(eos, *state)
            total += _STEP_WEIGHTS[i] * rho * (beta * slope(s, x) - alpha * slope(t, x))
        else:
            total += _STEP_WEIGHTS[i] * PA_PER_DBAR / density(eos, *state)
    return total * span / 2


def down_to(
    p: Floats, s: Floats, t: Floats, where: Floats, *, eos: Formula, pchip: bool, kind: int
) -> dict[str, Floats]:
    """An integral down each cast to the pressures along the last axis of ``where``."""
    shape = np.broadcast_shapes(p.shape[:-1], s.shape[:-1], t.shape[:-1], where.shape[:-1])
    targets = flat(where, shape + where.shape[-1:]).reshape(-1, where.shape[-1])
    integrate(eos, kind, view_water(p, s, t, pchip, shape), targets)
    return {"integral": targets.reshape(shape + where.shape[-1:])}


@kernel
def integrate(eos: Formula, kind: int, water: Water, targets: Floats) -> None:
    """Replace pressures, as (column, entry), by the integrals to them; NaN below a cast."""
    cast, running = np.empty((4, water.levels)), np.empty(water.levels)
    for column in range(targets.shape[0]):
        n, known = -1, 0
        for i in range(targets.shape[1]):
            p = targets[column, i]
            n = load(water, column, cast) if n < 0 and p == p else n
            if n <= 0 or not p <= cast[P, n - 1] * (1 + 2e-7):  # allow for float32 rounding
                targets[column, i] = np.nan
                continue
            if p <= cast[P, 0] or n == 1:
                targets[column, i] = _integral_at_top(eos, kind, cast, p)
                continue
            if known == 0:
                running[0], known = _integral_at_top(eos, kind, cast, cast[P, 0]), 1
            k = interval(cast, n, p)
            while known <= k:
                step = _integral_from_bottle(
                    eos, kind, cast, n, water.pchip, known - 1, cast[P, known]
                )
                running[known], known = running[known - 1] + step, known + 1
            rest = (
                _integral_from_bottle(eos, kind, cast, n, water.pchip, k, p)
                if p > cast[P, k]
                else 0.0
            )
            targets[column, i] = running[k] + rest


def parcel_enthalpy(eos: Formula, s: Floats | float, t: Floats | float, p: Floats) -> Floats:
    return pointwise(_enthalpies, [eos], (s, t, p), [np.float64])[0]


@kernel
def _enthalpies(eos: Formula, s: Floats, t: Floats, p: Floats, out: Floats) -> None:
    for i in range(s.size):
        out[i] = _enthalpy(eos, s[i], t[i], p[i])


def specific_volume(eos: Formula, s: Floats | float, t: Floats | float, p: Floats) -> Floats:
    return pointwise(_volumes, [eos], (s, t, p), [np.float64])[0]


@kernel
def _volumes(eos: Formula, s: Floats, t: Floats, p: Floats, out: Floats) -> None:
    for i in range(s.size):
        out[i] = 1 / density(eos, s[i], t[i], p[i])
