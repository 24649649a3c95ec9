"""Conversions between the kinds of temperature, in place, on flat arrays with NaN on land.

Those that start from a file's in-situ or potential temperature are kernels, which equal gsw's to
rounding and are ten times faster. The rest are gsw's own.
"""

from __future__ import annotations

import gsw
import numpy as np

from ..jit import Floats, kernel
from ..pointwise import wet_stretch
from .codegen import evaluator
from .formula import Formula, Kinds

_CONSERVATIVE = "teos10-ct-from-pt"
_ENTROPY = Formula("teos10-entropy")
_value = evaluator("")
_with_slope = evaluator("", "t")
_with_both_slopes = evaluator("", "s", "t")


def convert(kind: str, wanted: Kinds, absolute: Floats, s: Floats, t: Floats, p: Floats) -> None:
    """Convert ``t`` in place, from this ``kind`` to the wanted kind of temperature.

    ``absolute`` is Absolute Salinity. ``s`` is the salinity of the wanted kind, which is used if
    the equation of state has its own formula for Conservative Temperature.
    """
    if kind == wanted.temperature:
        return
    if kind == "insitu":
        _potential_from_insitu(_ENTROPY, absolute, t, p)
    elif kind == "conservative":
        t[:] = gsw.pt_from_CT(absolute, t)
    if wanted.temperature == "insitu":
        t[:] = gsw.pt_from_t(absolute, t, 0, p)
    elif wanted.from_potential:
        _from_potential(Formula(wanted.from_potential), s, t)
    elif wanted.temperature == "conservative":
        _from_potential(Formula(_CONSERVATIVE), absolute, t)


def table_for(kind: str, wanted: Kinds) -> Formula | None:
    """The formula for the wanted temperature, from this kind and the wanted salinity, or None."""
    if (kind, wanted.temperature) != ("potential", "conservative"):
        return None
    if wanted.from_potential:
        return Formula(wanted.from_potential)
    return Formula(_CONSERVATIVE) if wanted.salinity == "absolute" else None


def convert_with_slopes(
    table: Formula | None, s: Floats, t: Floats, by_s: Floats, by_t: Floats
) -> None:
    """Convert ``t`` by a table, if there is one, and give the derivatives of the result."""
    if table:
        _from_potential_with_slopes(table, s, t, by_s, by_t)
    else:
        by_s[:] = 0
        by_t[:] = 1


@kernel
def _from_potential_with_slopes(
    formula: Formula, s: Floats, t: Floats, by_s: Floats, by_t: Floats
) -> None:
    last = np.uint64(0)
    while last < s.size:
        first, last = wet_stretch(s, np.int64(last))
        for i in range(first, last):
            t[i], by_s[i], by_t[i] = _with_both_slopes(formula, s[i], t[i], 0.0)


@kernel
def _from_potential(formula: Formula, s: Floats, t: Floats) -> None:
    last = np.uint64(0)
    while last < s.size:
        first, last = wet_stretch(s, np.int64(last))
        for i in range(first, last):
            t[i] = _value(formula, s[i], t[i], 0.0)[0]


@kernel
def _potential_from_insitu(entropy: Formula, s: Floats, t: Floats, p: Floats) -> None:
    """Replace in-situ by potential temperature, matching the entropy in three Newton steps."""
    in_situ_entropy = np.empty(s.size)
    last = np.uint64(0)
    while last < s.size:
        first, last = wet_stretch(s, np.int64(last))
        for i in range(first, last):
            in_situ_entropy[i] = _value(entropy, s[i], t[i], p[i])[0]
        for _ in range(3):
            for i in range(first, last):
                surface_entropy, slope = _with_slope(entropy, s[i], t[i], 0.0)
                t[i] -= (surface_entropy - in_situ_entropy[i]) / slope
