"""Stratification from pairs of levels (TEOS-10 Manual, sections 3.10 and 3.15 to 3.17).

Every kernel takes the two levels in either order, and evaluates the equation of state once,
at their mean. The loops have no branches, so they vectorise.

The arguments are flat arrays with one entry for each pair: the salinities ``s1`` and ``s2``, the
temperatures ``t1`` and ``t2``, and the pressures ``p1`` and ``p2`` in dbar. The last arguments are
the outputs. `wet_stretch` gives the start and end of the next run of points that is not all land,
so that land is skipped. ``multiply_add(a, b, c)`` is a·b + c.
"""

from __future__ import annotations

import enum
import math

import numpy as np

from ..jit import Floats, Ints, inlined, kernel, multiply_add
from ..pointwise import wet_stretch
from ..seawater.eos import PA_PER_DBAR, expansion
from ..seawater.formula import Formula


class Regime(enum.IntEnum):
    """The kind of stratification, by the Turner angle Tu.

    It is doubly stable for |Tu| ≤ 45° and statically unstable for |Tu| > 90°. In between, a
    positive angle favours salt fingering and a negative one diffusive convection.
    """

    UNDEFINED = 0
    DOUBLY_STABLE = 1
    SALT_FINGERING = 2
    DIFFUSIVE_CONVECTION = 3
    STATICALLY_UNSTABLE = 4


_TAN_22_5 = math.sqrt(2) - 1
# atan(x)/x in degrees, as a polynomial in x²: its Chebyshev series up to tan 22.5°, cut where the
# terms fall below rounding.
_ARCTANGENT = (
    57.29577951308232, -19.09859317102732, 11.45915590258343, -8.185111355383384,
    6.366197517358426, -5.2087002862196945, 4.407218934409133, -3.817607573403571,
    3.350135869057351, -2.8854272119686297, 2.1765375286538853, -1.0215373161429564,
)  # fmt: skip


@inlined
def _four_terms(x: float, n: int) -> float:
    """The cubic in x whose coefficients are ``_ARCTANGENT[n : n + 4]``."""
    c = _ARCTANGENT
    return multiply_add(multiply_add(multiply_add(c[n + 3], x, c[n + 2]), x, c[n + 1]), x, c[n])


@inlined
def _atan2_degrees(y: float, x: float) -> float:
    """atan2(y, x) in degrees, by a polynomial, which vectorises.

    With the C library's, `turner` takes 1.4 times as long. Symmetry reduces the angle to between 0°
    and 45°. One past 22.5° is measured from 45°, so the polynomial only has to cover ±22.5°.
    """
    steep = abs(y) > abs(x)
    small, large = (abs(x), abs(y)) if steep else (abs(y), abs(x))
    past_22_5 = small > _TAN_22_5 * large
    tangent = (small - large if past_22_5 else small) / (small + large if past_22_5 else large)
    square = tangent * tangent
    eighth_power = (square * square) ** 2
    # The twelve terms are summed in three groups of four, which the processor can overlap.
    series = multiply_add(_four_terms(square, 8), eighth_power, _four_terms(square, 4))
    series = multiply_add(series, eighth_power, _four_terms(square, 0))
    angle = multiply_add(tangent, series, 45.0 if past_22_5 else 0.0)
    angle = 90.0 - angle if steep else angle  # from here on, undo the reductions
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
    """Fill in the Turner angle in degrees, the density ratio αΔΘ/βΔS, and the `Regime`."""
    for i in range(s1.size):
        angle[i] = np.nan
        ratio[i] = np.nan
        regime[i] = Regime.UNDEFINED.value
    last = np.uint64(0)
    while last < s1.size:
        first, last = wet_stretch(s1, np.int64(last))
        for i in range(first, last):
            mean = (s1[i] + s2[i]) / 2, (t1[i] + t2[i]) / 2, (p1[i] + p2[i]) / 2
            _, alpha, beta = expansion(eos, *mean)
            upward = 1.0 if p1[i] < p2[i] else (-1.0 if p1[i] > p2[i] else np.nan)
            # For now, the outputs hold αΔΘ and βΔS, each as the upper level minus the lower.
            angle[i] = alpha * (t1[i] - t2[i]) * upward
            ratio[i] = beta * (s1[i] - s2[i]) * upward
        # The processor runs several short loops faster than one long one.
        for i in range(first, last):
            thermal = angle[i]
            haline = ratio[i]
            angle[i] = _atan2_degrees(thermal + haline, thermal - haline)
            ratio[i] = thermal / haline if haline != 0 else np.nan
        for i in range(first, last):
            tu = angle[i]
            double_diffusive = (
                Regime.SALT_FINGERING.value if tu > 0 else Regime.DIFFUSIVE_CONVECTION.value
            )
            kind = Regime.DOUBLY_STABLE.value if abs(tu) <= 45 else double_diffusive
            kind = Regime.STATICALLY_UNSTABLE.value if abs(tu) > 90 else kind
            # An angle of 0 with no ratio is uniform water. A ratio equals itself unless it is NaN.
            defined = (abs(tu) > 0) | (ratio[i] == ratio[i])
            regime[i] = kind if defined else Regime.UNDEFINED.value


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
    """Fill ``n2`` with N² = g²ρ(βΔS − αΔΘ)/ΔP, in s⁻², where ``g`` is gravity in m s⁻².

    It is NaN on land, and where the two pressures are equal.
    """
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
    """Fill in the isopycnal slope ratio r, and the temperature and salinity gradient ratios.

    r, in ``slope``, is α/β at the pair's pressure over α/β at the reference pressure ``p_ref``.
    ``temperature`` gets G, the gradient of Θ along a potential density surface over that along the
    neutral plane, and ``salinity`` gets G/r. With the density ratio R = αΔΘ/βΔS, G is
    (R − 1)/(R/r − 1). It is multiplied through by ΔS, to stay finite where salinity does not vary.
    """
    for i in range(s1.size):
        s = (s1[i] + s2[i]) / 2
        t = (t1[i] + t2[i]) / 2
        _, alpha, beta = expansion(eos, s, t, (p1[i] + p2[i]) / 2)
        _, alpha_ref, beta_ref = expansion(eos, s, t, p_ref)
        local = alpha / beta
        reference = alpha_ref / beta_ref
        ds = s1[i] - s2[i]
        dt = t1[i] - t2[i]
        denominator = dt * reference - ds
        r = local / reference if reference != 0 else np.nan
        gradient_ratio = (
            (dt * local - ds) / denominator if (denominator != 0) & (p1[i] != p2[i]) else np.nan
        )
        slope[i] = r
        temperature[i] = gradient_ratio
        salinity[i] = gradient_ratio / r if r != 0 else np.nan
