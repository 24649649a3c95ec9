"""Stratification from pairs of bottles (TEOS-10 Manual, sections 3.10 and 3.15 to 3.17).

Every kernel takes the two bottles in either order, and evaluates the equation of state once,
at their mean. The loops have no branches, so they vectorise.
"""

from __future__ import annotations

import enum
import math

import numpy as np

from ..jit import Floats, Ints, inlined, kernel
from ..pointwise import wet_stretch
from ..seawater.eos import PA_PER_DBAR, expansion
from ..seawater.formula import Formula


class Regime(enum.IntEnum):
    UNDEFINED = 0
    DOUBLY_STABLE = 1
    SALT_FINGERING = 2
    DIFFUSIVE_CONVECTION = 3
    STATICALLY_UNSTABLE = 4


_TAN_22_5 = math.sqrt(2) - 1


@inlined
def _six_terms(square: float, n: float) -> float:
    """1/n − x²/(n + 2) + x⁴/(n + 4) − ..., a stretch of the series of atan(x)/x."""
    tail = 1 / (n + 6) - square * (1 / (n + 8) - square * (1 / (n + 10)))
    return 1 / n - square * (1 / (n + 2) - square * (1 / (n + 4) - square * tail))


@inlined
def _atan2_degrees(y: float, x: float) -> float:
    """atan2 by its series, which vectorises.

    With the C library's, `turner` takes 1.4 times as long.
    """
    small, large = min(abs(x), abs(y)), max(abs(x), abs(y))
    past = small > _TAN_22_5 * large
    tangent = (small - large if past else small) / (small + large if past else large)
    square = tangent * tangent
    shift = (square * square * square) ** 2
    series = _six_terms(square, 13.0) + shift * _six_terms(square, 25.0)
    series = _six_terms(square, 1.0) + shift * series
    angle = (45.0 if past else 0.0) + tangent * series * (180 / math.pi)
    angle = 90.0 - angle if abs(y) > abs(x) else angle
    angle = 180.0 - angle if x < 0 else angle
    angle = 0.0 if large == 0 else angle
    return -angle if y < 0 else angle


@kernel
def turner(
    eos: Formula,
    s1: Floats,
    s2: Floats,
    t1: Floats,
    t2: Floats,
    p1: Floats,
    p2: Floats,
    angle: Floats,
    ratio: Floats,
    regime: Ints,
) -> None:
    for i in range(s1.size):
        angle[i], ratio[i], regime[i] = np.nan, np.nan, Regime.UNDEFINED.value
    last = np.uint64(0)
    while last < s1.size:
        first, last = wet_stretch(s1, np.int64(last))
        for i in range(first, last):
            mean = (s1[i] + s2[i]) / 2, (t1[i] + t2[i]) / 2, (p1[i] + p2[i]) / 2
            _, alpha, beta = expansion(eos, *mean)
            upward = 1.0 if p1[i] < p2[i] else (-1.0 if p1[i] > p2[i] else np.nan)
            angle[i], ratio[i] = alpha * (t1[i] - t2[i]) * upward, beta * (s1[i] - s2[i]) * upward
        # The angle has a loop of its own, because the processor runs two short loops faster.
        for i in range(first, last):
            thermal, haline = angle[i], ratio[i]
            defined = abs(thermal) + abs(haline)
            tu = _atan2_degrees(thermal + haline, thermal - haline) if defined >= 0 else np.nan
            angle[i] = tu
            ratio[i] = thermal / haline if haline != 0 else np.nan
            double = Regime.SALT_FINGERING.value if tu > 0 else Regime.DIFFUSIVE_CONVECTION.value
            kind = Regime.DOUBLY_STABLE.value if abs(tu) <= 45 else double
            kind = Regime.STATICALLY_UNSTABLE.value if abs(tu) > 90 else kind
            regime[i] = kind if defined > 0 else Regime.UNDEFINED.value


@kernel
def buoyancy(
    eos: Formula,
    s1: Floats,
    s2: Floats,
    t1: Floats,
    t2: Floats,
    p1: Floats,
    p2: Floats,
    g: Floats,
    n2: Floats,
) -> None:
    for i in range(s1.size):
        n2[i] = np.nan
    last = np.uint64(0)
    while last < s1.size:
        first, last = wet_stretch(s1, np.int64(last))
        for i in range(first, last):
            mean = (s1[i] + s2[i]) / 2, (t1[i] + t2[i]) / 2, (p1[i] + p2[i]) / 2
            rho, alpha, beta = expansion(eos, *mean)
            step = (p2[i] - p1[i]) * PA_PER_DBAR
            value = g[i] * g[i] * rho * (beta * (s2[i] - s1[i]) - alpha * (t2[i] - t1[i])) / step
            n2[i] = value if step != 0 else np.nan


@kernel
def isopycnal_ratios(
    eos: Formula,
    p_ref: float,
    s1: Floats,
    s2: Floats,
    t1: Floats,
    t2: Floats,
    p1: Floats,
    p2: Floats,
    slope: Floats,
    temperature: Floats,
    salinity: Floats,
) -> None:
    """r, G and G/r, with G in the form that stays finite where salinity does not vary."""
    for i in range(s1.size):
        s, t = (s1[i] + s2[i]) / 2, (t1[i] + t2[i]) / 2
        _, alpha, beta = expansion(eos, s, t, (p1[i] + p2[i]) / 2)
        _, alpha_ref, beta_ref = expansion(eos, s, t, p_ref)
        local, reference = alpha / beta, alpha_ref / beta_ref
        ds, dt = s1[i] - s2[i], t1[i] - t2[i]
        below = dt * reference - ds
        r = local / reference if reference != 0 else np.nan
        g = (dt * local - ds) / below if (below != 0) & (p1[i] != p2[i]) else np.nan
        slope[i], temperature[i] = r, g
        salinity[i] = g / r if r != 0 else np.nan
