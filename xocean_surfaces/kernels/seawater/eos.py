"""Equations of state: density and its derivatives."""

from __future__ import annotations

import functools

import numpy as np

from ..jit import Floats, inlined, kernel
from ..pointwise import wet_stretch
from .codegen import evaluator
from .formula import TABLES, Formula, read_table

PA_PER_DBAR = 1e4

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
    return _value(eos, s, t, p)[0]


@inlined
def density_and_slopes(eos: Formula, s: float, t: float, p: float) -> tuple[float, ...]:
    """ρ, ∂ρ/∂s and ∂ρ/∂t."""
    return _first(eos, s, t, p)


@inlined
def expansion(eos: Formula, s: float, t: float, p: float) -> tuple[float, float, float]:
    """ρ, α and β."""
    rho, rho_s, rho_t = _first(eos, s, t, p)
    volume = 1 / rho
    return rho, -rho_t * volume, rho_s * volume


@inlined
def nonlinearity(eos: Formula, s: float, t: float, p: float) -> tuple[float, float, float]:
    """The thermobaric coefficient (K⁻¹ Pa⁻¹), the cabbeling coefficient (K⁻²), and β_P/β (Pa⁻¹).

    TEOS-10 Manual, sections 3.8 and 3.9; the terms in ρ's first derivatives cancel.
    """
    rho, rho_s, rho_t, rho_ss, rho_st, rho_tt, rho_p, rho_sp, rho_tp = _second(eos, s, t, p)
    ratio = -rho_t / rho_s
    thermobaric = -(rho_tp + ratio * rho_sp) / rho / PA_PER_DBAR
    cabbeling = -(rho_tt + 2 * ratio * rho_st + ratio * ratio * rho_ss) / rho
    return thermobaric, cabbeling, (rho_sp / rho_s - rho_p / rho) / PA_PER_DBAR


@kernel
def evaluate(formula: Formula, p: float, offset: float, s: Floats, t: Floats, out: Floats) -> None:
    """Fill ``out`` with any formula's value at one pressure, minus ``offset``; NaN on land."""
    last = np.uint64(0)
    while last < s.size:
        start = last
        first, last = wet_stretch(s, np.int64(last))
        for i in range(start, first):
            out[i] = np.nan
        for i in range(first, last):
            out[i] = density(formula, s[i], t[i], p) - offset


def anomaly_offset(formula: Formula) -> float:
    """What to subtract from the formula's result to get a density anomaly, in kg m⁻³."""
    return 0.0 if formula["result"].endswith("anomaly") else 1000.0


def density_anomaly(formula: Formula, p: float, s: Floats, t: Floats, out: Floats) -> None:
    """A density at one pressure, less 1000 kg m⁻³; NaN beyond the formula's stated range."""
    evaluate(formula, p, anomaly_offset(formula), s, t, out)
    for values, (low, high) in zip((s, t), formula["valid"] or (), strict=False):
        out[(values < low) | (values > high)] = np.nan


@kernel
def expansions(
    eos: Formula, s: Floats, t: Floats, p: Floats, rho: Floats, alpha: Floats, beta: Floats
) -> None:
    for i in range(s.size):
        rho[i], alpha[i], beta[i] = expansion(eos, s[i], t[i], p[i])


@kernel
def nonlinearities(
    eos: Formula, s: Floats, t: Floats, p: Floats, tb: Floats, cb: Floats, beta_p: Floats
) -> None:
    for i in range(s.size):
        tb[i], cb[i], beta_p[i] = nonlinearity(eos, s[i], t[i], p[i])
