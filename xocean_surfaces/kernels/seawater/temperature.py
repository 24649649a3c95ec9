"""Conversions between the kinds of temperature, in place, on flat arrays with NaN on land.

Those that start from a file's in-situ or potential temperature are kernels, which equal gsw's to
rounding and are ten times faster. The rest are gsw's own.

s, t and p are salinity, temperature and pressure in dbar. A kind of temperature is "insitu",
"potential" or "conservative", and `Kinds` names the kinds of both tracers that an equation of state
takes. A table is a `Formula` in s, t and p. `wet_stretch` gives the start and end of the next run
of points that is not all land, so that land is skipped.
"""

from __future__ import annotations

import gsw
import numpy as np

from ..jit import Floats, kernel
from ..pointwise import wet_stretch
from .codegen import evaluator
from .formula import Formula, Kinds

_CONSERVATIVE = "teos10-ct-from-pt"  # the table of Conservative from potential temperature
_ENTROPY = Formula("teos10-entropy")
# Each gives a tuple: a table's value ("") and its derivatives by the named variables.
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
    # Convert to potential temperature first, and then from that to the wanted kind.
    if kind == "insitu":
        _potential_from_insitu(_ENTROPY, absolute, t, p)
    elif kind == "conservative":
        t[:] = gsw.pt_from_CT(absolute, t)
    if wanted.temperature == "insitu":
        t[:] = gsw.pt_from_t(absolute, t, 0, p)  # move the parcel from 0 dbar to p
    elif wanted.from_potential:
        _from_potential(Formula(wanted.from_potential), s, t)
    elif wanted.temperature == "conservative":
        _from_potential(Formula(_CONSERVATIVE), absolute, t)


def table_for(kind: str, wanted: Kinds) -> Formula | None:
    """The table that gives the wanted temperature from this ``kind`` and the wanted salinity.

    Returns None if no single table does. The tables only turn potential into Conservative
    Temperature, and TEOS-10's needs Absolute Salinity.
    """
    if (kind, wanted.temperature) != ("potential", "conservative"):
        return None
    if wanted.from_potential:
        return Formula(wanted.from_potential)
    return Formula(_CONSERVATIVE) if wanted.salinity == "absolute" else None


def convert_with_slopes(
    table: Formula | None, s: Floats, t: Floats, by_s: Floats, by_t: Floats
) -> None:
    """Convert ``t`` in place by ``table``, and fill in the derivatives of the result.

    ``by_s`` and ``by_t`` get its derivatives by salinity and by the original temperature. A table
    of None means that no conversion is needed, so they are 0 and 1.
    """
    if table:
        _from_potential_with_slopes(table, s, t, by_s, by_t)
    else:
        by_s[:] = 0
        by_t[:] = 1


@kernel
def _from_potential_with_slopes(
    formula: Formula, s: Floats, t: Floats, by_s: Floats, by_t: Floats
) -> None:
    """Replace potential by Conservative Temperature, and fill in its derivatives by s and t."""
    last = np.uint64(0)
    while last < s.size:
        first, last = wet_stretch(s, np.int64(last))
        for i in range(first, last):
            t[i], by_s[i], by_t[i] = _with_both_slopes(formula, s[i], t[i], 0.0)


@kernel
def _from_potential(formula: Formula, s: Floats, t: Floats) -> None:
    """Replace the potential temperature ``t`` by the formula's Conservative Temperature."""
    last = np.uint64(0)
    while last < s.size:
        first, last = wet_stretch(s, np.int64(last))
        for i in range(first, last):
            t[i] = _value(formula, s[i], t[i], 0.0)[0]


@kernel
def _potential_from_insitu(entropy: Formula, s: Floats, t: Floats, p: Floats) -> None:
    """Replace in-situ by potential temperature, matching the entropy in three Newton steps.

    Potential temperature is that at which the water has the same entropy at 0 dbar as it has in
    situ. ``entropy`` is the table of entropy, and ``s`` is Absolute Salinity.
    """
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
