"""Equations of state: density and its derivatives.

s, t and p are salinity, temperature and pressure in dbar, of the kinds that the `Formula` takes. A
formula stands for a table of coefficients; ``formula["result"]`` reads an entry of that table. ρ is
density in kg m⁻³, α = −(∂ρ/∂t)/ρ is the thermal expansion coefficient, and β = (∂ρ/∂s)/ρ is the
haline contraction coefficient.
"""

from __future__ import annotations

import functools

import numpy as np

from ..jit import Floats, inlined, kernel
from ..pointwise import wet_stretch
from .codegen import evaluator
from .formula import TABLES, Formula, read_table

PA_PER_DBAR = 1e4

# Each gives a tuple of derivatives of a formula: "" is the value, "s" is ∂/∂s, "st" is ∂²/∂s∂t.
_value = evaluator("")
_first = evaluator("", "s", "t")
_second = evaluator("", "s", "t", "ss", "st", "tt", "p", "sp", "tp")


@functools.cache
def equations_of_state() -> tuple[str, ...]:
    """The names of the tables that give in-situ density."""
    names = sorted(path.stem for path in TABLES.glob("*.json"))
    return tuple(n for n in names if read_table(n)["result"] in ("density", "specific_volume"))


@inlined
def density(eos: Formula, s: float, t: float, p: float) -> float:
    """The in-situ density ρ at one point. For a table of another quantity, it is that quantity."""
    return _value(eos, s, t, p)[0]


@inlined
def density_and_slopes(eos: Formula, s: float, t: float, p: float) -> tuple[float, ...]:
    """ρ, ∂ρ/∂s and ∂ρ/∂t."""
    return _first(eos, s, t, p)


@inlined
def expansion(eos: Formula, s: float, t: float, p: float) -> tuple[float, float, float]:
    """The density ρ, thermal expansion coefficient α and haline contraction coefficient β."""
    rho, rho_s, rho_t = _first(eos, s, t, p)
    volume = 1 / rho
    return rho, -rho_t * volume, rho_s * volume


@inlined
def nonlinearity(eos: Formula, s: float, t: float, p: float) -> tuple[float, float, float]:
    """The thermobaric coefficient (K⁻¹ Pa⁻¹), the cabbeling coefficient (K⁻²), and β_P/β (Pa⁻¹).

    β_P is the pressure derivative of β. The formulas are those of the TEOS-10 Manual, sections 3.8
    and 3.9, in which the terms in ρ's first derivatives cancel.
    """
    rho, rho_s, rho_t, rho_ss, rho_st, rho_tt, rho_p, rho_sp, rho_tp = _second(eos, s, t, p)
    ratio = -rho_t / rho_s  # α/β
    thermobaric = -(rho_tp + ratio * rho_sp) / rho / PA_PER_DBAR
    cabbeling = -(rho_tt + 2 * ratio * rho_st + ratio * ratio * rho_ss) / rho
    return thermobaric, cabbeling, (rho_sp / rho_s - rho_p / rho) / PA_PER_DBAR


@kernel
def evaluate(formula: Formula, p: float, offset: float, s: Floats, t: Floats, out: Floats) -> None:
    """Fill ``out`` with any formula's value at one pressure, minus ``offset``; NaN on land."""
    last = np.uint64(0)
    while last < s.size:
        start = last
        # The next run of points that is not all land. The points before it are land.
        first, last = wet_stretch(s, np.int64(last))
        for i in range(start, first):
            out[i] = np.nan
        for i in range(first, last):
            out[i] = density(formula, s[i], t[i], p) - offset


def anomaly_offset(formula: Formula) -> float:
    """What to subtract from the formula's result to get a density anomaly, in kg m⁻³."""
    return 0.0 if formula["result"].endswith("anomaly") else 1000.0


def density_anomaly(formula: Formula, p: float, s: Floats, t: Floats, out: Floats) -> None:
    """Fill ``out`` with the density at one pressure, less 1000 kg m⁻³.

    It is NaN where s or t is beyond the range for which the formula is stated to be valid.
    """
    evaluate(formula, p, anomaly_offset(formula), s, t, out)
    valid_ranges = formula["valid"] or ()  # (low, high) of s and of t; most tables state none
    for values, (low, high) in zip((s, t), valid_ranges, strict=False):
        out[(values < low) | (values > high)] = np.nan


@kernel
def expansions(
    eos: Formula, s: Floats, t: Floats, p: Floats, rho: Floats, alpha: Floats, beta: Floats
) -> None:
    """Fill in ρ, α and β at each point of the flat arrays."""
    for i in range(s.size):
        rho[i], alpha[i], beta[i] = expansion(eos, s[i], t[i], p[i])


@kernel
def nonlinearities(
    eos: Formula, s: Floats, t: Floats, p: Floats, tb: Floats, cb: Floats, beta_p: Floats
) -> None:
    """Fill in the results of `nonlinearity` at each point of the flat arrays.

    ``tb`` is the thermobaric coefficient, ``cb`` the cabbeling coefficient, and ``beta_p`` β_P/β.
    """
    for i in range(s.size):
        tb[i], cb[i], beta_p[i] = nonlinearity(eos, s[i], t[i], p[i])
