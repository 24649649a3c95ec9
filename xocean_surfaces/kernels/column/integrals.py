"""Integrals down a cast: of specific volume, and of the gradient of locally referenced density.

The interpolants of salinity and temperature are integrated by Gauss's rule. The water above the
first level is taken to have that level's salinity and temperature.

p, s and t are pressure in dbar, salinity and temperature; P is pressure in Pa, and v is specific
volume. ``kind`` is `GEOPOTENTIAL` or `VERONIS`. ``pchip`` chooses monotone cubic interpolation
instead of linear. ``cast`` holds one column: its rows ``P``, ``S`` and ``T`` have ``n`` valid
levels.

A step is a range of pressure from a level down to the next level, or to a pressure short of it. The
scratch array ``nodes`` has a column for each Gauss node, `_ORDER` of them for each step.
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
# Three points are ample between levels; four are exact for one parcel of the 75-term polynomial.
_ORDER = 3
_STEP_NODES, _STEP_WEIGHTS = (tuple(x.tolist()) for x in np.polynomial.legendre.leggauss(_ORDER))
_NODES, _WEIGHTS = (tuple(x.tolist()) for x in np.polynomial.legendre.leggauss(4))
# The rows of ``nodes`` after pressure, salinity and temperature: Gauss's weight, ds/dp and dt/dp.
_WEIGHT, _DS, _DT = range(3, 6)


@inlined
def _enthalpy(eos: Formula, s: float, t: float, p: float) -> float:
    """∫₀^P v dP′ for one parcel: its dynamic enthalpy, in m² s⁻²."""
    # Gauss's rule with four nodes, which are mapped from (−1, 1) to (0, p).
    total = _WEIGHTS[0] / density(eos, s, t, p * (1 + _NODES[0]) / 2)
    total += _WEIGHTS[1] / density(eos, s, t, p * (1 + _NODES[1]) / 2)
    total += _WEIGHTS[2] / density(eos, s, t, p * (1 + _NODES[2]) / 2)
    total += _WEIGHTS[3] / density(eos, s, t, p * (1 + _NODES[3]) / 2)
    return total * p * PA_PER_DBAR / 2


@helper
def _integral_at_top(eos: Formula, kind: int, cast: Floats, p: float) -> float:
    """The integral down to a pressure p that is at or above the cast's first level.

    That water is uniform, so the Veronis density anomaly there is σ₀ of the first level.
    """
    if kind == VERONIS:
        return density(eos, cast[S, 0], cast[T, 0], 0.0) - 1000
    return _enthalpy(eos, cast[S, 0], cast[T, 0], p)


@inlined
def _place_nodes(
    cast: Floats, n: int, pchip: bool, k: int, p: float, nodes: Floats, step: int
) -> None:
    """Store the Gauss nodes and weights from level k down to p, as step ``step`` of ``nodes``."""
    s = cubic(cast, n, S, k, pchip)
    t = cubic(cast, n, T, k, pchip)
    span = p - cast[P, k]
    for i in range(_ORDER):
        x = span * (1 + _STEP_NODES[i]) / 2
        slot = step * _ORDER + i
        weight = span * _STEP_WEIGHTS[i] / 2
        nodes[P, slot] = cast[P, k] + x
        nodes[S, slot] = value(s, x)
        nodes[T, slot] = value(t, x)
        nodes[_WEIGHT, slot] = weight
        nodes[_DS, slot] = slope(s, x)
        nodes[_DT, slot] = slope(t, x)


@helper
def _weigh_nodes(eos: Formula, kind: int, nodes: Floats, steps: int) -> None:
    """Multiply the weight of each node in the first ``steps`` steps by the integrand there.

    The sum of a step's weights is then its integral. The loops are vectorised.
    """
    p = nodes[P]
    s = nodes[S]
    t = nodes[T]
    weight = nodes[_WEIGHT]
    ds = nodes[_DS]
    dt = nodes[_DT]
    count = (steps * _ORDER + 7) & ~7  # rounded up to a multiple of 8 for SIMD
    if kind == VERONIS:
        for i in range(count):
            rho, alpha, beta = expansion(eos, s[i], t[i], p[i])
            weight[i] *= rho * (beta * ds[i] - alpha * dt[i])
    else:
        for i in range(count):
            weight[i] *= PA_PER_DBAR / density(eos, s[i], t[i], p[i])


def down_to(
    p: Floats, s: Floats, t: Floats, where: Floats, *, eos: Formula, pchip: bool, kind: int
) -> dict[str, Floats]:
    """An integral down each cast to the pressures along the last axis of ``where``.

    The levels of ``p``, ``s`` and ``t`` are along their last axis. The result "integral" has one
    value for each pressure of ``where``, and is NaN below the cast.
    """
    shape = np.broadcast_shapes(p.shape[:-1], s.shape[:-1], t.shape[:-1], where.shape[:-1])
    targets = flat(where, shape + where.shape[-1:]).reshape(-1, where.shape[-1])
    # ``targets`` is a copy, in which `integrate` replaces each pressure by its integral.
    integrate(eos, kind, view_water(p, s, t, pchip, shape, whole=True), targets)
    return {"integral": targets.reshape(shape + where.shape[-1:])}


@kernel
def integrate(eos: Formula, kind: int, water: Water, targets: Floats) -> None:
    """Replace the pressures in ``targets`` (column, entry) by the integrals down to them.

    The result is NaN below a cast. Each integral is a running sum over whole intervals between
    levels, plus a partial step from the level above the target.
    """
    cast = np.empty((4, water.levels))  # pressure, salinity, temperature and a spare row
    running = np.empty(water.levels)  # the integral down to each level
    # Room for a step per level and per target, and for the padding of the vectorised loops.
    nodes = np.ones((6, _ORDER * (water.levels + targets.shape[1]) + 8))
    above = np.empty(targets.shape[1], np.int64)  # the level above each target, or -1
    for column in range(targets.shape[0]):
        n = np.int64(-1)  # the number of valid levels, or -1 until the cast is loaded
        n_partial = np.int64(0)  # steps that end at a target; they come first in ``nodes``
        n_whole = -1  # whole intervals above the deepest target
        for i in range(targets.shape[1]):
            p = targets[column, i]
            above[i] = -1
            if n < 0 and p == p:  # load the cast at the first target that is not NaN
                n = load(water, column, cast)
            if n <= 0 or not p <= cast[P, n - 1] * (1 + 2e-7):  # allow for float32 rounding
                targets[column, i] = np.nan
            elif p <= cast[P, 0] or n == 1:
                targets[column, i] = _integral_at_top(eos, kind, cast, p)
            else:
                above[i] = interval(cast, n, p)
                _place_nodes(cast, n, water.pchip, above[i], p, nodes, n_partial)
                n_partial += 1
                n_whole = max(n_whole, above[i])
        if not n_partial:
            continue
        for k in range(n_whole):
            _place_nodes(cast, n, water.pchip, k, cast[P, k + 1], nodes, n_partial + k)
        _weigh_nodes(eos, kind, nodes, n_partial + n_whole)
        running[0] = _integral_at_top(eos, kind, cast, cast[P, 0])
        for k in range(n_whole):
            running[k + 1] = running[k] + _sum_of_step(nodes, n_partial + k)
        step = 0
        for i in range(targets.shape[1]):
            if above[i] >= 0:
                targets[column, i] = running[above[i]] + _sum_of_step(nodes, step)
                step += 1


@inlined
def _sum_of_step(nodes: Floats, step: int) -> float:
    """The integral over one step, once `_weigh_nodes` has put the integrand into the weights."""
    total = 0.0
    for i in range(_ORDER):
        total += nodes[_WEIGHT, step * _ORDER + i]
    return total


def parcel_enthalpy(eos: Formula, s: Floats | float, t: Floats | float, p: Floats) -> Floats:
    """The dynamic enthalpy ∫₀^P v dP′ of each parcel, in m² s⁻². The arguments broadcast."""
    return pointwise(_enthalpies, [eos], (s, t, p), [np.float64])[0]


@kernel
def _enthalpies(eos: Formula, s: Floats, t: Floats, p: Floats, out: Floats) -> None:
    """Fill ``out`` with the dynamic enthalpy of each point of the flat arrays."""
    for i in range(s.size):
        out[i] = _enthalpy(eos, s[i], t[i], p[i])


def specific_volume(eos: Formula, s: Floats | float, t: Floats | float, p: Floats) -> Floats:
    """The specific volume 1/ρ of each parcel, in m³ kg⁻¹. The arguments broadcast."""
    return pointwise(_volumes, [eos], (s, t, p), [np.float64])[0]


@kernel
def _volumes(eos: Formula, s: Floats, t: Floats, p: Floats, out: Floats) -> None:
    """Fill ``out`` with the specific volume of each point of the flat arrays."""
    for i in range(s.size):
        out[i] = 1 / density(eos, s[i], t[i], p[i])
