"""From the numbers in a file to the salinity and temperature that an equation of state takes.

The conversions between kinds of salinity and temperature are TEOS-10's own, from gsw.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import gsw
import numpy as np

from ..jit import Floats, kernel
from ..pointwise import count, pointwise
from .absolute_salinity import UPS, absolute_salinity
from .codegen import Formula, Kinds
from .eos import evaluate

SALINITY_RANGE = -0.5, 50.0  # models undershoot zero a little; TEOS-10 takes that as zero
TEMPERATURE_RANGE = -6.0, 50.0
DEEPEST_LAKE = 2000.0  # dbar; fresh water below this is salinity in other units
KELVIN = 273.15
_HEAT: dict[tuple[str, str], Callable[[Floats, Floats, Floats], Floats]] = {
    ("insitu", "potential"): gsw.pt0_from_t,
    ("insitu", "conservative"): gsw.CT_from_t,
    ("potential", "conservative"): lambda s, t, _: gsw.CT_from_pt(s, t),
    ("potential", "insitu"): lambda s, t, p: gsw.pt_from_t(s, t, 0, p),
    ("conservative", "potential"): lambda s, t, _: gsw.pt_from_CT(s, t),
    ("conservative", "insitu"): gsw.t_from_CT,
}


# The running tally that the screening kernel keeps.
_WET, _BAD_S, _BAD_T, _NEGATIVE, _FRESHEST, _SALTIEST, _EXAMPLE_S, _EXAMPLE_T = range(8)


@dataclass(frozen=True)
class Reading:
    """What a file's two variables are. ``kelvin`` and ``fraction`` allow K and kg/kg."""

    salinity: str
    temperature: str
    kelvin: bool = False
    fraction: bool = False
    anomaly: bool = False


@dataclass
class Tally:
    """What screening met: the counts of values, and the range of those that it refused."""

    wet: int = 0
    salinity: int = 0
    temperature: int = 0
    negative: int = 0
    saltiest: float = -np.inf
    freshest: float = np.inf
    example: tuple[float, float] = np.nan, np.nan


@kernel
def _irregular(s: Floats, t: Floats, p: Floats) -> int:
    """How many points are neither plain sea water nor plainly missing."""
    total = 0
    for i in range(s.size):
        plain = (s[i] > 2) & (s[i] <= SALINITY_RANGE[1]) & (p[i] == p[i])
        plain &= (t[i] >= TEMPERATURE_RANGE[0]) & (t[i] <= TEMPERATURE_RANGE[1])
        total += not (plain | (np.isnan(s[i]) & np.isnan(t[i])))
    return total


@kernel
def _screen(
    kelvin: bool,
    fraction: bool,
    anomaly: bool,
    tally: Floats,
    s: Floats,
    t: Floats,
    p: Floats,
    sea: Floats,
    new_s: Floats,
    new_t: Floats,
) -> None:
    wet = bad_s = bad_t = negative = 0
    freshest, saltiest = tally[_FRESHEST], tally[_SALTIEST]
    for i in range(s.size):
        new_s[i] = new_t[i] = np.nan
        salt = s[i] * 1000 if fraction and abs(s[i]) < 0.05 else s[i]
        heat = t[i] - KELVIN if kelvin and 200 < t[i] < 400 else t[i]
        filler = not (-9 < salt < 99 and -9 < heat < 999) or 99 <= heat < 100
        if filler or salt == 0 or not sea[i] > 0 or np.isnan(p[i]):
            continue
        wet += 1
        negative += salt < 0
        freshest, saltiest = min(freshest, salt), max(saltiest, salt)
        least = 2.0 if anomaly or p[i] > DEEPEST_LAKE else SALINITY_RANGE[0]
        if not least <= salt <= SALINITY_RANGE[1]:
            bad_s += 1
            tally[_EXAMPLE_S] = s[i]
        elif not TEMPERATURE_RANGE[0] <= heat <= TEMPERATURE_RANGE[1]:
            bad_t += 1
            tally[_EXAMPLE_T] = t[i]
        else:
            new_s[i], new_t[i] = max(salt, 0.0), heat
    tally[_WET] += wet
    tally[_BAD_S] += bad_s
    tally[_BAD_T] += bad_t
    tally[_NEGATIVE] += negative
    tally[_FRESHEST], tally[_SALTIEST] = freshest, saltiest


def convert(
    s: Floats,
    t: Floats,
    p: Floats,
    sea: Floats,
    lon: Floats | None,
    lat: Floats | None,
    reading: Reading,
    wanted: Kinds,
) -> tuple[Floats, Floats, Tally]:
    """Salinity and temperature as ``wanted`` takes them, NaN on land, and what screening met.

    Land is where ``sea`` is not positive, salinity is zero, or a value is missing or a filler.
    """
    same = (reading.salinity, reading.temperature) == wanted[:2]
    if same and _is_plain(s, t, p, sea):
        return s, t, Tally()

    counts = np.array([0, 0, 0, 0, np.inf, -np.inf, np.nan, np.nan])
    options = reading.kelvin, reading.fraction, reading.anomaly, counts
    located = lon is not None and lat is not None

    def piece(*operands: Floats) -> None:
        s, t, p, sea, lon, lat, new_s, new_t = operands
        _screen(*options, s, t, p, sea, new_s, new_t)
        if not same:
            wet = np.flatnonzero(new_s == new_s)
            place = (lon[wet], lat[wet]) if located else None
            new_s[wet], new_t[wet] = _recast(new_s[wet], new_t[wet], p[wet], place, reading, wanted)

    position = (lon, lat) if located else (np.nan, np.nan)
    s, t = pointwise(piece, (), (s, t, p, sea, *position), [np.float64] * 2)
    wet, bad_s, bad_t, negative = counts[:_FRESHEST].astype(int).tolist()
    span, example = (counts[_SALTIEST], counts[_FRESHEST]), tuple(counts[_EXAMPLE_S:])
    return s, t, Tally(wet, bad_s, bad_t, negative, *span, example)


def _is_plain(s: Floats, t: Floats, p: Floats, sea: Floats) -> bool:
    """Whether the arrays can be used as they are, which saves a copy of both."""
    alike = s.dtype == t.dtype == np.float64 and s.shape == t.shape == np.broadcast(s, p).shape
    return bool(alike and np.all(sea > 0) and not count(_irregular, s, t, p))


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
    reading: Reading,
    held: Kinds,
) -> dict[str, Floats]:
    """A file's own numbers, after changes to the ``held`` kinds. The rest keep every digit."""
    located = lon is not None and lat is not None
    arrays = np.broadcast_arrays(
        s, t, ds, dt, p, stored_s, stored_t, *((lon, lat) if located else ())
    )
    moved = np.abs(arrays[2]) + np.abs(arrays[3]) > 0
    s, t, ds, dt, p, stored, _, *place = (array[moved].astype(float) for array in arrays)
    how = p, place or None, Reading(*held[:2]), Kinds(reading.salinity, reading.temperature)

    def unread(s: Floats, t: Floats) -> Floats:
        """The inverse of reading. gsw's alone is not, where a formula has its own kind of heat."""
        found = first = np.array(_recast(s, t, *how))
        for _ in range(3):
            s, t = _recast(found[0], found[1], p, place or None, reading, held)
            found = found + (first - np.array(_recast(s, t, *how)))
        return found

    change = unread(np.maximum(s + ds, 0), t + dt) - unread(s, t)
    change[0] /= np.where(reading.fraction & (stored < 0.05), 1000, 1)
    new_s, new_t = arrays[5].astype(float), arrays[6].astype(float)
    new_s[moved] += change[0]
    new_t[moved] += change[1]
    return {"salinity": new_s, "temperature": new_t}


def _recast(
    s: Floats, t: Floats, p: Floats, place: Any, reading: Reading, wanted: Kinds
) -> tuple[Floats, Floats]:
    heat, salt = wanted.temperature, wanted.salinity
    if salt == "reference" and reading.salinity in ("practical", "reference"):
        place = None  # composition anomalies play no part
    absolute = _absolute(s, p, place, reading.salinity)
    if salt == "absolute":
        s = absolute
    elif salt == "preformed":
        s = absolute if place is None else gsw.Sstar_from_SA(absolute, p, *place)
    else:
        s = s if reading.salinity == "practical" else _practical(absolute, p, place)
        s = s * UPS if salt == "reference" else s
    if heat != reading.temperature:
        via = "potential" if wanted.from_potential else heat
        t = t if via == reading.temperature else _HEAT[reading.temperature, via](absolute, t, p)
        if wanted.from_potential:
            own = Formula(wanted.from_potential)
            (t,) = pointwise(evaluate, (own, 0.0, 0.0), (s, t), [np.float64])
    return s, t


def _absolute(s: Floats, p: Floats, place: Any, kind: str) -> Floats:
    """Without a position, or south of the atlas, the anomaly is taken as zero."""
    plain = s * UPS if kind == "practical" else s
    if kind == "absolute" or place is None:
        return plain
    if kind == "preformed":
        value = gsw.SA_from_Sstar(s, p, *place)
    else:
        value = absolute_salinity(s if kind == "practical" else s / UPS, p, *place)
    return np.where(np.isnan(value), plain, value)


def _practical(absolute: Floats, p: Floats, place: Any) -> Floats:
    value = np.nan if place is None else gsw.SP_from_SA(absolute, p, *place)
    return np.where(np.isnan(value), absolute / UPS, value)
