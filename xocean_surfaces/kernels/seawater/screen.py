"""Screening salinity and temperature: land, fill values, other units and impossible values.

s and t are salinity and temperature as the file stores them, and p is pressure in dbar.
``is_water`` is the file's land mask, which is positive in water. Standard units are g/kg (or the
practical scale) and °C. Ordinary water is in those units, plausible, and saltier than brackish. A
piece is a flat run of points from the arrays, and the tally is the statistics of the pieces so far.
The test ``p == p`` is false only for NaN.
"""

from __future__ import annotations

from dataclasses import astuple, dataclass

import numpy as np

from ..jit import Bools, Floats, inlined, kernel
from ..pointwise import pointwise

SALINITY_RANGE = -0.5, 50.0  # models undershoot zero a little; TEOS-10 takes that as zero
TEMPERATURE_RANGE = -6.0, 50.0
DEEPEST_LAKE = 2000.0  # dbar; fresh water below this is salinity in other units
KELVIN = 273.15
SALTY = 10.0  # the range of salinity is no longer tallied once a value above this is met
_BRACKISH = 2.0  # a lower salinity is impossible in deep water, and may be an anomaly
_SEA_BIRD_FLAG = -9.99e-29  # Sea-Bird's value for bad data
_FLAG_TOLERANCE = 1e-30  # matches that flag even after rounding to float32, but not zero
_MOST_KG_PER_KG = 0.05  # a salinity below this is in kg/kg, if the format allows that unit
_Options = tuple[bool, bool, bool, bool]  # the last four fields of a TracerFormat
# The entries of the array in which the screening kernel keeps the fields of a `Tally`.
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
def is_ordinary_water(s: float, t: float, p: float) -> bool:
    """Whether a point is sea water in standard units, as nearly all wet points are."""
    plausible = (t >= TEMPERATURE_RANGE[0]) & (t <= TEMPERATURE_RANGE[1])
    plausible &= abs(t - _SEA_BIRD_FLAG) > _FLAG_TOLERANCE
    return plausible & (s > _BRACKISH) & (s <= SALINITY_RANGE[1]) & (p == p)


@inlined
def is_plain_land(s: float, t: float, is_water: float) -> bool:
    """Whether a point is clearly land: no salinity, both tracers zero, or masked out."""
    return np.isnan(s) | (abs(s) + abs(t) == 0) | (is_water == 0)


@kernel
def _mark_ordinary(s: Floats, t: Floats, p: Floats, is_water: Floats, is_wet: Bools) -> int:
    """Set ``is_wet`` where there is ordinary sea water, and count the irregular points.

    A point is irregular if it is neither ordinary water nor NaN in both tracers.
    """
    total = 0
    for i in range(s.size):
        is_ordinary = is_ordinary_water(np.float64(s[i]), np.float64(t[i]), p[i])
        is_ordinary &= is_water[i] > 0
        is_wet[i] = is_ordinary
        total += not (is_ordinary | (np.isnan(s[i]) & np.isnan(t[i])))
    return total


@inlined
def _check_point(
    options: _Options, s: float, t: float, p: float, is_water: float
) -> tuple[float, float, bool, bool, bool]:
    """Salinity and temperature in standard units, and three flags: wet, bad s and bad t.

    ``options`` are the four flags of a `TracerFormat`. A point is wet unless it is land or holds a
    fill value. A wet point is bad if its value is impossible; if both are, only s is reported.
    """
    kelvin, fraction, anomaly, zero_is_water = options
    salinity = s * 1000 if fraction & (abs(s) < _MOST_KG_PER_KG) else s
    celsius = t - KELVIN if kelvin & (t > 200) & (t < 400) else t  # only K is in this range
    # These bounds exclude the usual fill values, such as −9, 99, 99.99 and 999. A temperature from
    # 100 to 999 stays wet, so that one in undeclared kelvin is reported as bad.
    wet = (salinity > -9) & (salinity < 99) & (celsius > -9) & (celsius < 999)
    wet &= (celsius < 99) | (celsius >= 100)
    wet &= (abs(s - _SEA_BIRD_FLAG) > _FLAG_TOLERANCE) & (abs(t - _SEA_BIRD_FLAG) > _FLAG_TOLERANCE)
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
    """Write a piece's tracers, converted and with NaN on land, and update the ``tally``.

    The first loop is vectorised, and handles ordinary water and plain land. The second runs only
    if other points remain, or if no salty water has been seen yet.

    ``new_s`` gets the salinity in standard units times ``factor`` plus ``offset``, which makes it
    another kind, such as Absolute Salinity. ``new_t`` gets °C. Both are NaN at bad points too.
    """
    ordinary_count = undecided = 0
    for i in range(s.size):
        salinity = np.float64(s[i])
        celsius = np.float64(t[i])
        ordinary = is_ordinary_water(salinity, celsius, p[i]) & (is_water[i] > 0)
        land = is_plain_land(salinity, celsius, is_water[i])
        mask = 1.0 if ordinary else np.nan
        new_s[i] = (salinity * factor[i] + offset[i]) * mask
        new_t[i] = celsius * mask
        ordinary_count += ordinary
        undecided += not (ordinary | land)
    tally[_WET] += ordinary_count
    all_fresh = ordinary_count > 0 and tally[_SALTIEST] < SALTY
    if not (undecided or all_fresh):
        return
    for i in range(s.size):
        settled = not np.isnan(new_s[i])  # the first loop has written and counted this point
        if np.isnan(s[i]) or (settled and not all_fresh):
            continue
        point = np.float64(s[i]), np.float64(t[i]), p[i], is_water[i]
        salinity, celsius, wet, bad_s, bad_t = _check_point(options, *point)
        if wet and not (bad_s or bad_t):
            new_s[i] = max(salinity, 0.0) * factor[i] + offset[i]
            new_t[i] = celsius
        if wet:
            tally[_WET] += not settled
            tally[_NEGATIVE] += salinity < 0
            tally[_FRESHEST] = min(tally[_FRESHEST], salinity)
            tally[_SALTIEST] = max(tally[_SALTIEST], salinity)
        if bad_s:
            tally[_BAD_S] += 1
            tally[_EXAMPLE_S] = s[i]
        if bad_t:
            tally[_BAD_T] += 1
            tally[_EXAMPLE_T] = t[i]


class Screen:
    """Screens the pieces of some arrays one after another, and keeps their `Tally`."""

    def __init__(self, tracer_format: TracerFormat) -> None:
        """Start an empty tally, for tracers that are stored as ``tracer_format`` says."""
        self._options = astuple(tracer_format)[2:]  # kelvin, fraction, anomaly, zero_is_water
        # Four counts, the least and greatest salinity, and two examples: `_WET` to `_EXAMPLE_T`.
        self._counts = np.array([0, 0, 0, 0, np.inf, -np.inf, np.nan, np.nan])

    def __call__(self, *pieces: Floats) -> None:
        """Screen one piece, and add it to the tally.

        ``pieces`` are the arguments of `_screen` from ``s`` on: s, t, p, is_water, the salinity's
        factor and offset, and the two arrays that receive the screened tracers.
        """
        _screen(self._options, self._counts, *pieces)

    def count_ordinary(self, s: Floats, is_wet: Bools) -> bool:
        """Add a piece of ordinary water to the tally, and return True.

        If all water so far is fresh, return False instead: the piece needs the full screening,
        which records the range of salinity.
        """
        if self._counts[_SALTIEST] < SALTY and is_wet.any():
            if (saltiest := s[is_wet].max()) < SALTY:
                return False
            self._counts[_SALTIEST] = saltiest
        self._counts[_WET] += np.count_nonzero(is_wet)
        return True

    @property
    def tally(self) -> Tally:
        """The statistics of all the pieces screened so far."""
        counts = self._counts
        wet, bad_s, bad_t, negative = counts[:_FRESHEST].astype(int).tolist()
        example = counts[_EXAMPLE_S], counts[_EXAMPLE_T]
        return Tally(wet, bad_s, bad_t, negative, counts[_SALTIEST], counts[_FRESHEST], example)


def wet_if_clean(s: Floats, t: Floats, p: Floats, is_water: Floats) -> Bools | None:
    """The wet mask, if every point is ordinary sea water or NaN in both tracers; otherwise None.

    A mask means that the tracers can be used as they are. So the result is also None if they would
    have to be broadcast.
    """
    if not s.shape == t.shape == np.broadcast(s, p, is_water).shape:
        return None
    irregular_counts = []

    def mark(*pieces: np.ndarray) -> None:
        """Fill in one piece of the mask, and note how many of its points are irregular."""
        irregular_counts.append(_mark_ordinary(*pieces))

    # `pointwise` allocates the mask and calls `mark` on each piece. s and t may stay in float32.
    (is_wet,) = pointwise(mark, (), (s, t, p, is_water), [np.bool_], as_stored=2)
    return None if any(irregular_counts) else is_wet
