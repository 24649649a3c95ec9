"""Pressure integrals of specific volume, and the streamfunctions that are made of them.

Along a cast the interpolants of salinity and temperature are integrated by Gauss's rule. Above
the first bottle its water is taken to reach the sea surface.
"""

from __future__ import annotations

import numpy as np

from .casts import P, S, T, Water, cubic, flat, interval, load, value, water
from .eos import PA_PER_DBAR, density
from .jit import Floats, helper, inlined, kernel
from .pointwise import pointwise
from .rational import Formula

# Three points are ample between bottles; four are exact for one parcel of the 75-term polynomial.
_STEP_NODES, _STEP_WEIGHTS = (tuple(x.tolist()) for x in np.polynomial.legendre.leggauss(3))
_NODES, _WEIGHTS = (tuple(x.tolist()) for x in np.polynomial.legendre.leggauss(4))


@inlined
def enthalpy(eos: Formula, s: float, t: float, p: float) -> float:
    """∫₀^P v dP′ for one parcel: its dynamic enthalpy, in m² s⁻²."""
    total = _WEIGHTS[0] / density(eos, s, t, p * (1 + _NODES[0]) / 2)
    total += _WEIGHTS[1] / density(eos, s, t, p * (1 + _NODES[1]) / 2)
    total += _WEIGHTS[2] / density(eos, s, t, p * (1 + _NODES[2]) / 2)
    total += _WEIGHTS[3] / density(eos, s, t, p * (1 + _NODES[3]) / 2)
    return total * p * PA_PER_DBAR / 2


@helper
def _enthalpy(eos: Formula, s: float, t: float, p: float) -> float:
    return enthalpy(eos, s, t, p)


@helper
def _step(eos: Formula, cast: Floats, n: int, pchip: bool, k: int, p: float) -> float:
    """∫ v dP along the cast from bottle k down to p."""
    s, t = cubic(cast, n, S, k, pchip), cubic(cast, n, T, k, pchip)
    span, total = p - cast[P, k], 0.0
    for i in range(len(_STEP_NODES)):
        x = span * (1 + _STEP_NODES[i]) / 2
        total += _STEP_WEIGHTS[i] / density(eos, value(s, x), value(t, x), cast[P, k] + x)
    return total * span * PA_PER_DBAR / 2


def geopotential(
    p: Floats, s: Floats, t: Floats, where: Floats, *, eos: Formula, pchip: bool
) -> Floats:
    """∫₀^P v dP′ down each cast to the pressures along the last axis of ``where``.

    It is NaN below the last bottle.
    """
    shape = np.broadcast_shapes(p.shape[:-1], s.shape[:-1], t.shape[:-1], where.shape[:-1])
    asked = flat(where, shape + where.shape[-1:]).reshape(-1, where.shape[-1])
    _geopotential(eos, water(p, s, t, pchip, shape), asked)
    return asked.reshape(shape + where.shape[-1:])


@kernel
def _geopotential(eos: Formula, sea: Water, asked: Floats) -> None:
    cast, running = np.empty((4, sea.levels)), np.empty(sea.levels)
    for column in range(asked.shape[0]):
        n, known = load(sea, column, cast), 0
        for i in range(asked.shape[1]):
            p = asked[column, i]
            if n == 0 or not p <= cast[P, n - 1] * (1 + 2e-7):  # as near as float32 can say it
                asked[column, i] = np.nan
                continue
            if p <= cast[P, 0]:
                asked[column, i] = _enthalpy(eos, cast[S, 0], cast[T, 0], p)
                continue
            if known == 0:
                running[0], known = _enthalpy(eos, cast[S, 0], cast[T, 0], cast[P, 0]), 1
            k = interval(cast, n, p)
            while known <= k:
                step = _step(eos, cast, n, sea.pchip, known - 1, cast[P, known])
                running[known], known = running[known - 1] + step, known + 1
            rest = _step(eos, cast, n, sea.pchip, k, p) if p > cast[P, k] else 0.0
            asked[column, i] = running[k] + rest


def parcel_enthalpy(eos: Formula, s: Floats | float, t: Floats | float, p: Floats) -> Floats:
    return pointwise(_enthalpies, [eos], (s, t, p), [np.float64])[0]


@kernel
def _enthalpies(eos: Formula, s: Floats, t: Floats, p: Floats, out: Floats) -> None:
    for i in range(s.size):
        out[i] = enthalpy(eos, s[i], t[i], p[i])


def specific_volume(eos: Formula, s: Floats | float, t: Floats | float, p: Floats) -> Floats:
    return pointwise(_volumes, [eos], (s, t, p), [np.float64])[0]


@kernel
def _volumes(eos: Formula, s: Floats, t: Floats, p: Floats, out: Floats) -> None:
    for i in range(s.size):
        out[i] = 1 / density(eos, s[i], t[i], p[i])
