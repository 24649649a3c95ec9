"""From the numbers in a file to the salinity and temperature that an equation of state takes.

The conversions between kinds of salinity and temperature are TEOS-10's.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from ..jit import Floats, inlined, kernel
from ..pointwise import count, memory_order, pointwise, reordered
from . import temperature
from .absolute_salinity import Linear, to_absolute
from .eos import expansion
from .formula import Formula, Kinds

SALINITY_RANGE = -0.5, 50.0  # models undershoot zero a little; TEOS-10 takes that as zero
TEMPERATURE_RANGE = -6.0, 50.0
DEEPEST_LAKE = 2000.0  # dbar; fresh water below this is salinity in other units
KELVIN = 273.15
SALTY = 10.0  # the range of salinity is no longer tallied once a value above this is met
_BRACKISH = 2.0  # a lower salinity is impossible in deep water, and may be an anomaly
_SEA_BIRDS_FLAG = -9.99e-29
_NUDGE = 1e-5  # of salinity, and in K
Then = Callable[[Floats, Floats, Floats], None]  # from salinity and temperature, it fills an output
_Options = tuple[bool, bool, bool, bool]  # the last four fields of a TracerFormat
# The running tally that the screening kernel keeps.
_WET, _BAD_S, _BAD_T, _NEGATIVE, _FRESHEST, _SALTIEST, _EXAMPLE_S, _EXAMPLE_T = range(8)


@dataclass(frozen=True)
class TracerFormat:
    """How a file stores salinity and temperature: their kinds, and their possible units.

    ``kelvin`` allows temperatures in K, and ``fraction`` salinities in kg/kg. ``anomaly`` means
    that the metadata describe the salinity as an anomaly. With ``zero_is_water`` a salinity of
    zero is land only where the temperature is zero too.
    """

    salinity: str
    temperature: str
    kelvin: bool = False
    fraction: bool = False
    anomaly: bool = False
    zero_is_water: bool = False


@dataclass
class Tally:
    """Statistics from screening, for the error messages.

    ``wet`` counts the water points, ``salinity`` and ``temperature`` the rejected values, and
    ``negative`` the negative salinities. ``saltiest`` and ``freshest`` span all wet points, if all
    are fresh. ``example`` is one rejected salinity and one rejected temperature.
    """

    wet: int = 0
    salinity: int = 0
    temperature: int = 0
    negative: int = 0
    saltiest: float = -np.inf
    freshest: float = np.inf
    example: tuple[float, float] = np.nan, np.nan


@inlined
def _is_ordinary(s: float, t: float, p: float) -> bool:
    """Whether a point is sea water in standard units, as nearly all wet points are."""
    plausible = (t >= TEMPERATURE_RANGE[0]) & (t <= TEMPERATURE_RANGE[1])
    plausible &= abs(t - _SEA_BIRDS_FLAG) > 1e-30
    return plausible & (s > _BRACKISH) & (s <= SALINITY_RANGE[1]) & (p == p)


@kernel
def _count_irregular(s: Floats, t: Floats, p: Floats, is_water: Floats) -> int:
    """Count the points that are neither ordinary sea water nor NaN in both tracers."""
    total = 0
    for i in range(s.size):
        is_ordinary = _is_ordinary(np.float64(s[i]), np.float64(t[i]), p[i]) & (is_water[i] > 0)
        total += not (is_ordinary | (np.isnan(s[i]) & np.isnan(t[i])))
    return total


@inlined
def _judged(
    options: _Options, s: float, t: float, p: float, is_water: float
) -> tuple[float, float, bool, bool, bool]:
    """A point in standard units; whether it is wet; and whether each tracer is impossible."""
    kelvin, fraction, anomaly, zero_is_water = options
    salinity = s * 1000 if fraction & (abs(s) < 0.05) else s
    celsius = t - KELVIN if kelvin & (t > 200) & (t < 400) else t
    wet = (salinity > -9) & (salinity < 99) & (celsius > -9) & (celsius < 999)
    wet &= (celsius < 99) | (celsius >= 100)  # so far, no fill value
    wet &= (abs(s - _SEA_BIRDS_FLAG) > 1e-30) & (abs(t - _SEA_BIRDS_FLAG) > 1e-30)
    wet &= (salinity != 0) | (zero_is_water & (celsius != 0))
    wet &= (is_water > 0) & (p == p)
    freshest = _BRACKISH if anomaly | (p > DEEPEST_LAKE) else SALINITY_RANGE[0]
    bad_s = (salinity < freshest) | (salinity > SALINITY_RANGE[1])
    bad_t = (celsius < TEMPERATURE_RANGE[0]) | (celsius > TEMPERATURE_RANGE[1])
    return salinity, celsius, wet, wet & bad_s, wet & bad_t & (not bad_s)


@kernel
def _screen(
    options: _Options,
    tally: Floats,
    s: Floats,
    t: Floats,
    p: Floats,
    is_water: Floats,
    factor: Floats,
    offset: Floats,
    new_s: Floats,
    new_t: Floats,
) -> None:
    """Mask and rescale a piece.

    The first loop is vectorised. It settles ordinary water and plain land, and counts the rest.
    """
    ordinary_count = left = 0
    for i in range(s.size):
        salinity, celsius = np.float64(s[i]), np.float64(t[i])
        ordinary = _is_ordinary(salinity, celsius, p[i]) & (is_water[i] > 0)
        land = np.isnan(salinity) | (abs(salinity) + abs(celsius) == 0) | (is_water[i] == 0)
        mask = 1.0 if ordinary else np.nan
        new_s[i], new_t[i] = (salinity * factor[i] + offset[i]) * mask, celsius * mask
        ordinary_count += ordinary
        left += not (ordinary | land)
    tally[_WET] += ordinary_count
    all_fresh = ordinary_count > 0 and tally[_SALTIEST] < SALTY
    for i in range(s.size if left or all_fresh else 0):
        settled = not np.isnan(new_s[i])
        if np.isnan(s[i]) or (settled and not all_fresh):
            continue
        point = np.float64(s[i]), np.float64(t[i]), p[i], is_water[i]
        salinity, celsius, wet, bad_s, bad_t = _judged(options, *point)
        if wet and not (bad_s or bad_t):
            new_s[i], new_t[i] = max(salinity, 0.0) * factor[i] + offset[i], celsius
        if wet:
            tally[_WET] += not settled
            tally[_NEGATIVE] += salinity < 0
            tally[_FRESHEST] = min(tally[_FRESHEST], salinity)
            tally[_SALTIEST] = max(tally[_SALTIEST], salinity)
        if bad_s:
            tally[_BAD_S], tally[_EXAMPLE_S] = tally[_BAD_S] + 1, s[i]
        if bad_t:
            tally[_BAD_T], tally[_EXAMPLE_T] = tally[_BAD_T] + 1, t[i]


def convert(
    s: Floats,
    t: Floats,
    p: Floats,
    is_water: Floats,
    lon: Floats | None,
    lat: Floats | None,
    tracer_format: TracerFormat,
    wanted: Kinds,
    then: Then | None = None,
) -> tuple[Sequence[Floats], Tally]:
    """Salinity and temperature in the ``wanted`` kinds, NaN on land, and the screening tally.

    Land is where ``is_water`` is not positive, salinity is zero, or a value is missing or a fill
    value. With ``then``, there is only its output, made while each piece is in the cache. Tracers
    that need no change are given back as they are, in their own type.
    """
    given = Kinds(tracer_format.salinity, tracer_format.temperature)
    if not then and given[:2] == wanted[:2] and _needs_no_screening(s, t, p, is_water):
        return (s, t), Tally()

    counts = np.array([0, 0, 0, 0, np.inf, -np.inf, np.nan, np.nan])
    options = astuple(tracer_format)[2:]
    order = memory_order(s, t, p, is_water, lon, lat)  # so that the salinity's factor has it too
    s, t, p, is_water, lon, lat = (reordered(x, order) for x in (s, t, p, is_water, lon, lat))
    there, back = _salinity_steps(given, wanted, p, lon, lat)

    def piece(s: Floats, t: Floats, p: Floats, is_water: Floats, *others: Floats) -> None:
        steps, outputs = others[: 2 + len(back)], others[2 + len(back) :]
        new_s, new_t = np.empty((2, s.size)) if then else outputs
        _screen(options, counts, s, t, p, is_water, *steps[:2], new_s, new_t)
        _from_absolute(given, wanted, new_s, new_t, p, *steps[2:])
        if then:
            then(new_s, new_t, outputs[0])

    inputs = s, t, p, is_water, *there, *back
    found = pointwise(piece, (), inputs, [np.float64] * (1 if then else 2), as_stored=2)
    wet, bad_s, bad_t, negative = counts[:_FRESHEST].astype(int).tolist()
    span, example = (counts[_SALTIEST], counts[_FRESHEST]), tuple(counts[_EXAMPLE_S:])
    tally = Tally(wet, bad_s, bad_t, negative, *span, example)
    return [x.transpose(np.argsort(order)) for x in found], tally


def density_derivatives(
    s: Floats,
    t: Floats,
    p: Floats,
    lon: Floats | None,
    lat: Floats | None,
    *,
    given: Kinds,
    wanted: Kinds,
    eos: Formula,
    p_ref: float,
) -> dict[str, Floats]:
    """Those of potential density "by_s" and "by_t", which are screened and of the ``given`` kinds.

    The formula's own are exact, and those of the conversion to its kinds are by differences.
    """
    order = memory_order(s, t, p, lon, lat)
    s, t, p, lon, lat = (reordered(x, order) for x in (s, t, p, lon, lat))
    there, back = _salinity_steps(given, wanted, p, lon, lat)

    def piece(
        s: Floats, t: Floats, p: Floats, factor: Floats, offset: Floats, *others: Floats
    ) -> None:
        *back, by_s, by_t = others
        absolute = s * factor + offset
        states = [
            (absolute + _NUDGE * factor, t.copy()),
            (absolute.copy(), t + _NUDGE),
            (absolute, t.copy()),
        ]
        for state in states:
            _from_absolute(given, wanted, *state, p, *back)
        _chain_rule(eos, p_ref, *states[0], states[1][1], *states[2], by_s, by_t)

    found = pointwise(piece, (), (s, t, p, *there, *back), [np.float64] * 2)
    return {k: x.transpose(np.argsort(order)) for k, x in zip(("by_s", "by_t"), found, strict=True)}


@kernel
def _chain_rule(
    eos: Formula,
    p_ref: float,
    saltier_s: Floats,
    saltier_t: Floats,
    warmer_t: Floats,
    s: Floats,
    t: Floats,
    by_s: Floats,
    by_t: Floats,
) -> None:
    for i in range(s.size):
        rho, alpha, beta = expansion(eos, s[i], t[i], p_ref)
        by_s[i] = rho * (beta * (saltier_s[i] - s[i]) - alpha * (saltier_t[i] - t[i])) / _NUDGE
        by_t[i] = -rho * alpha * (warmer_t[i] - t[i]) / _NUDGE


def _salinity_steps(
    given: Kinds, wanted: Kinds, p: Floats, lon: Floats | None, lat: Floats | None
) -> tuple[Linear, Linear | tuple[()]]:
    """The maps to Absolute Salinity from the given kind, and from the wanted one if it differs."""
    if given[:2] == wanted[:2]:
        return (1.0, 0.0), ()
    if wanted.salinity == "reference" and given.salinity in ("practical", "reference"):
        lon = lat = None  # composition anomalies play no part
    there = to_absolute(given.salinity, p, lon, lat)
    if wanted.salinity == "absolute":
        return there, ()
    same = wanted.salinity == given.salinity
    return there, there if same else to_absolute(wanted.salinity, p, lon, lat)


def _from_absolute(
    given: Kinds, wanted: Kinds, s: Floats, t: Floats, p: Floats, *back: Any
) -> None:
    """Turn Absolute Salinity and the given temperature into the wanted kinds, in place."""
    absolute = s
    if back:
        absolute, (factor, offset) = s.copy(), back
        s[:] = np.maximum((absolute - offset) / factor, 0)
    temperature.convert(given.temperature, wanted, absolute, s, t, p)


def _needs_no_screening(s: Floats, t: Floats, p: Floats, is_water: Floats) -> bool:
    """Whether the arrays can be used as they are, which saves a copy of both."""
    alike = s.shape == t.shape == np.broadcast(s, p, is_water).shape
    return alike and not count(_count_irregular, s, t, p, is_water, as_stored=2)


def shifted(
    s: Floats,
    t: Floats,
    ds: Floats,
    dt: Floats,
    p: Floats,
    stored_s: Floats,
    stored_t: Floats,
    lon: Floats | None,
    lat: Floats | None,
    *,
    tracer_format: TracerFormat,
    working_kinds: Kinds,
) -> dict[str, Floats]:
    """Add ``ds`` and ``dt``, given in ``working_kinds``, to the values as the file stores them.

    Points with no change keep their stored values exactly.
    """
    located = lon is not None and lat is not None
    arrays = np.broadcast_arrays(
        s, t, ds, dt, p, stored_s, stored_t, *((lon, lat) if located else ())
    )
    changed = np.abs(arrays[2]) + np.abs(arrays[3]) > 0
    s, t, ds, dt, p, stored, _, *lon_lat = (array[changed].astype(float) for array in arrays)
    place, file_kinds = lon_lat or (None, None), Kinds(*astuple(tracer_format)[:2])
    back_to_file = p, place, working_kinds, file_kinds

    def to_file_kinds(s: Floats, t: Floats) -> Floats:
        """Convert from the working kinds back to the file's.

        Iterate, because Jackett's Conservative Temperature differs slightly from gsw's.
        """
        found = first = np.array(_convert_kinds(s, t, *back_to_file))
        for _ in range(3):
            s, t = _convert_kinds(found[0], found[1], p, place, file_kinds, working_kinds)
            found = found + (first - np.array(_convert_kinds(s, t, *back_to_file)))
        return found

    change = to_file_kinds(np.maximum(s + ds, 0), t + dt) - to_file_kinds(s, t)
    change[0] /= np.where(tracer_format.fraction & (stored < 0.05), 1000, 1)
    new_s, new_t = arrays[5].astype(float), arrays[6].astype(float)
    new_s[changed] += change[0]
    new_t[changed] += change[1]
    return {"salinity": new_s, "temperature": new_t}


def _convert_kinds(
    s: Floats, t: Floats, p: Floats, lon_lat: Sequence[Any], given: Kinds, wanted: Kinds
) -> tuple[Floats, Floats]:
    (factor, offset), back = _salinity_steps(given, wanted, p, *lon_lat)
    s, t = s * factor + offset, t.copy()
    _from_absolute(given, wanted, s, t, p, *back)
    return s, t
