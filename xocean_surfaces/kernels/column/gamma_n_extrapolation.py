"""Neutral density γⁿ for parcels that are lighter or denser than a whole cast of the atlas.

The cast's top water is warmed, or its bottom water is cooled and made saltier, until it is neutral
to the parcel. The label is that of the end level, plus b = Δγ/Δρ times the change that this made in
the water's density (Jackett and McDougall 1997).

s, t and p are salinity, temperature and pressure. A ``block`` holds parcels, with their density as
a curve in pressure. The index i counts its parcels, and j those that are beyond the cast.
"""

from __future__ import annotations

from typing import NamedTuple

from ..jit import Floats, Ints, helper
from ..seawater.eos import density
from ..seawater.formula import Formula
from .density_curves import (
    CURVE,
    PRESSURE,
    SALINITY,
    TEMPERATURE,
    atlas_curve,
    density_difference,
    padded,
    parcel_curve,
)
from .gamma_n_atlas import DENSITY, LABEL, SCALE, Atlas
from .gamma_n_mean import AtlasLinks

SALT_PER_KELVIN = 0.14  # added as a cast's deepest water is cooled
_MAX_EXTRAPOLATION = 0.3  # kg m⁻³ past a cast's bottom label at which its weight is zero
_HOTTEST = 60.0  # °C; a cast whose top level must be warmed beyond this gives no label
_DENSITY_PER_KELVIN = 0.25  # a typical −∂ρ/∂Θ in kg m⁻³ K⁻¹, for the first step
_TOLERANCE = 1e-6  # kg m⁻³, within which the changed water is neutral to a parcel
_MOST_STEPS = 21


class EndWater(NamedTuple):
    """Room for the water at a cast's end, as it is changed to suit each parcel j."""

    s: Floats  # before any change
    t: Floats
    p: Floats  # the pressure at which its density is wanted
    salt_per_kelvin: Floats  # zero at the top
    warming: Floats  # negative at the bottom
    rho: Floats  # its density after that warming
    target: Floats  # the density that makes it neutral to the parcel
    last_warming: Floats  # the secant method's previous point
    last_residual: Floats


@helper
def extrapolate(
    eos: Formula,
    atlas: Atlas,
    number: int,
    c: int,
    block: Floats,
    n_above: Ints,
    beyond: Ints,
    water: EndWater,
    links: AtlasLinks,
) -> None:
    """Link the parcels that are listed in ``beyond`` to cast ``number``, which is at corner c.

    A parcel's ``n_above`` is zero if it is lighter than the cast. Below the cast, the weight of a
    link tapers to zero as the label moves away from that of the bottom level.
    """
    cast = atlas.entries[number]
    bottom = atlas.length[number] - 1
    n = beyond.size
    if n == 0:
        return
    for j in range(n):
        i = beyond[j]
        is_below = n_above[i] > 0
        k = bottom if is_below else 0
        water.s[j] = cast[k, SALINITY]
        water.t[j] = cast[k, TEMPERATURE]
        water.p[j] = (cast[k, PRESSURE] + block[PRESSURE, i]) / 2
        water.salt_per_kelvin[j] = SALT_PER_KELVIN if is_below else 0.0
        water.last_residual[j] = density_difference(
            atlas_curve(cast, k, CURVE), parcel_curve(block, i), water.p[j]
        )
    _make_neutral(eos, water, n)

    for j in range(n):
        # Drop the links that did not converge, and move the water back to its own level.
        links.weight[c, beyond[j]] *= abs(water.rho[j] - water.target[j]) < _TOLERANCE
        water.p[j] = cast[bottom if n_above[beyond[j]] > 0 else 0, PRESSURE]
    _find_densities(eos, water, n)

    for j in range(n):
        i = beyond[j]
        is_below = n_above[i] > 0
        k = bottom if is_below else 0
        b = atlas.ends[number, int(is_below)]
        label_change = b * (water.rho[j] - cast[k, DENSITY])
        taper = 1 - is_below * abs(label_change) / _MAX_EXTRAPOLATION
        if taper > 0 and links.weight[c, i] > 0:
            links.label[c, i] = cast[k, LABEL] + label_change
            # The error is ρ·b·T_b·ΔP·ΔΘ. SCALE has the first three factors, for each interval.
            nearest_interval = bottom - 1 if is_below else 0
            dp = water.p[j] - block[PRESSURE, i]
            dt = water.t[j] + water.warming[j] - block[TEMPERATURE, i]
            links.error[c, i] = cast[nearest_interval, SCALE] * (dp * dt)
        links.weight[c, i] *= taper if taper > 0 else 0.0


@helper
def _make_neutral(eos: Formula, water: EndWater, n: int) -> None:
    """Find the warming that makes each of n waters neutral to its parcel, by the secant method.

    On entry, ``last_residual`` says how much denser the unchanged water is than the parcel.
    """
    for j in range(n):
        water.warming[j] = 0.0
    _find_densities(eos, water, n)
    for j in range(n):
        water.target[j] = water.rho[j] - water.last_residual[j]
        water.last_warming[j] = 0.0
        water.warming[j] = min(water.last_residual[j] / _DENSITY_PER_KELVIN, _HOTTEST - water.t[j])
    _find_densities(eos, water, n)

    for _ in range(_MOST_STEPS):
        moved = 0
        for j in range(n):
            residual = water.rho[j] - water.target[j]
            if abs(residual) < _TOLERANCE or residual == water.last_residual[j]:
                continue  # it has converged, or is stuck
            warming = water.warming[j]
            step = (
                residual * (warming - water.last_warming[j]) / (residual - water.last_residual[j])
            )
            water.last_warming[j] = warming
            water.last_residual[j] = residual
            water.warming[j] = min(warming - step, _HOTTEST - water.t[j])
            moved += 1
        if not moved:
            break
        _find_densities(eos, water, n)


@helper
def _find_densities(eos: Formula, water: EndWater, n: int) -> None:
    """Fill in ``water.rho`` at the present warming, for the first n waters."""
    for j in range(padded(n)):
        s = water.s[j] - water.salt_per_kelvin[j] * water.warming[j]
        water.rho[j] = density(eos, s, water.t[j] + water.warming[j], water.p[j])
