"""From the numbers in a file to the salinity and temperature that an equation of state takes.

The conversions between kinds of salinity and temperature are TEOS-10's own, from gsw.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass

import gsw
import numpy as np

from ..jit import Floats, inlined, kernel
from ..pointwise import count, pointwise
from .absolute_salinity import UPS, absolute_salinity
from .eos import evaluate
from .formula import Formula, Kinds

SALINITY_RANGE = -0.5, 50.0  # models undershoot zero a little; TEOS-10 takes that as zero
TEMPERATURE_RANGE = -6.0, 50.0
DEEPEST_LAKE = 2000.0  # dbar; fresh water below this is salinity in other units
KELVIN = 273.15
_TEMPERATURE_CONVERSIONS: dict[tuple[str, str], Callable[[Floats, Floats, Floats], Floats]] = {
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
    ``negative`` the negative salinities. ``saltiest`` and ``freshest`` span all wet points.
    ``example`` is one rejected salinity and one rejected temperature.
    """

    wet: int = 0
    salinity: int = 0
    temperature: int = 0
    negative: int = 0
    saltiest: float = -np.inf
    freshest: float = np.inf
    example: tuple[float, float] = np.nan, np.nan


@kernel
def _count_irregular(s: Floats, t: Floats, p: Floats) -> int:
    """Count the points that are neither ordinary sea water nor NaN in both tracers."""
    total = 0
    for i in range(s.size):
        plain = (s[i] > 2) & (s[i] <= SALINITY_RANGE[1]) & (p[i] == p[i])
        plain &= (t[i] >= TEMPERATURE_RANGE[0]) & (t[i] <= TEMPERATURE_RANGE[1])
        total += not (plain | (np.isnan(s[i]) & np.isnan(t[i])))
    return total


@inlined
def _is_sea_birds_flag(value: float) -> bool:
    return -1e-28 < value < -9.9e-29


@kernel
def _screen(
    kelvin: bool,
    fraction: bool,
    anomaly: bool,
    zero_is_water: bool,
    tally: Floats,
    s: Floats,
    t: Floats,
    p: Floats,
    is_water: Floats,
    new_s: Floats,
    new_t: Floats,
) -> None:
    wet = bad_s = bad_t = negative = 0
    freshest, saltiest = tally[_FRESHEST], tally[_SALTIEST]
    for i in range(s.size):
        new_s[i] = new_t[i] = np.nan
        salinity = s[i] * 1000 if fraction and abs(s[i]) < 0.05 else s[i]
        temperature = t[i] - KELVIN if kelvin and 200 < t[i] < 400 else t[i]
        is_fill_value = (
            not (-9 < salinity < 99 and -9 < temperature < 999) or 99 <= temperature < 100
        )
        is_fill_value |= _is_sea_birds_flag(s[i]) or _is_sea_birds_flag(t[i])
        is_blank = salinity == 0 and not (zero_is_water and temperature != 0)
        if is_fill_value or is_blank or not is_water[i] > 0 or np.isnan(p[i]):
            continue
        wet += 1
        negative += salinity < 0
        freshest, saltiest = min(freshest, salinity), max(saltiest, salinity)
        min_salinity = 2.0 if anomaly or p[i] > DEEPEST_LAKE else SALINITY_RANGE[0]
        if not min_salinity <= salinity <= SALINITY_RANGE[1]:
            bad_s += 1
            tally[_EXAMPLE_S] = s[i]
        elif not TEMPERATURE_RANGE[0] <= temperature <= TEMPERATURE_RANGE[1]:
            bad_t += 1
            tally[_EXAMPLE_T] = t[i]
        else:
            new_s[i], new_t[i] = max(salinity, 0.0), temperature
    tally[_WET] += wet
    tally[_BAD_S] += bad_s
    tally[_BAD_T] += bad_t
    tally[_NEGATIVE] += negative
    tally[_FRESHEST], tally[_SALTIEST] = freshest, saltiest


def convert(
    s: Floats,
    t: Floats,
    p: Floats,
    is_water: Floats,
    lon: Floats | None,
    lat: Floats | None,
    tracer_format: TracerFormat,
    wanted: Kinds,
) -> tuple[Floats, Floats, Tally]:
    """Salinity and temperature in the ``wanted`` kinds, NaN on land, and the screening tally.

    Land is where ``is_water`` is not positive, salinity is zero, or a value is missing or a fill
    value.
    """
    same = (tracer_format.salinity, tracer_format.temperature) == wanted[:2]
    if same and _needs_no_screening(s, t, p, is_water):
        return s, t, Tally()

    counts = np.array([0, 0, 0, 0, np.inf, -np.inf, np.nan, np.nan])
    options = *astuple(tracer_format)[2:], counts
    located = lon is not None and lat is not None

    def piece(*operands: Floats) -> None:
        s, t, p, is_water, lon, lat, new_s, new_t = operands
        _screen(*options, s, t, p, is_water, new_s, new_t)
        if not same:
            wet = np.flatnonzero(new_s == new_s)
            lon_lat = (lon[wet], lat[wet]) if located else None
            new_s[wet], new_t[wet] = _convert_kinds(
                new_s[wet], new_t[wet], p[wet], lon_lat, tracer_format, wanted
            )

    position = (lon, lat) if located else (np.nan, np.nan)
    s, t = pointwise(piece, (), (s, t, p, is_water, *position), [np.float64] * 2)
    wet, bad_s, bad_t, negative = counts[:_FRESHEST].astype(int).tolist()
    span, example = (counts[_SALTIEST], counts[_FRESHEST]), tuple(counts[_EXAMPLE_S:])
    return s, t, Tally(wet, bad_s, bad_t, negative, *span, example)


def _needs_no_screening(s: Floats, t: Floats, p: Floats, is_water: Floats) -> bool:
    """Whether the arrays can be used as they are, which saves a copy of both."""
    alike = s.dtype == t.dtype == np.float64 and s.shape == t.shape == np.broadcast(s, p).shape
    return bool(alike and np.all(is_water > 0) and not count(_count_irregular, s, t, p))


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
    back_to_file = (
        p,
        lon_lat or None,
        TracerFormat(*working_kinds[:2]),
        Kinds(tracer_format.salinity, tracer_format.temperature),
    )

    def to_file_kinds(s: Floats, t: Floats) -> Floats:
        """Convert from the working kinds back to the file's.

        Iterate, because Jackett's Conservative Temperature differs slightly from gsw's.
        """
        found = first = np.array(_convert_kinds(s, t, *back_to_file))
        for _ in range(3):
            s, t = _convert_kinds(
                found[0], found[1], p, lon_lat or None, tracer_format, working_kinds
            )
            found = found + (first - np.array(_convert_kinds(s, t, *back_to_file)))
        return found

    change = to_file_kinds(np.maximum(s + ds, 0), t + dt) - to_file_kinds(s, t)
    change[0] /= np.where(tracer_format.fraction & (stored < 0.05), 1000, 1)
    new_s, new_t = arrays[5].astype(float), arrays[6].astype(float)
    new_s[changed] += change[0]
    new_t[changed] += change[1]
    return {"salinity": new_s, "temperature": new_t}


def _convert_kinds(
    s: Floats,
    t: Floats,
    p: Floats,
    lon_lat: Sequence[Floats] | None,
    tracer_format: TracerFormat,
    wanted: Kinds,
) -> tuple[Floats, Floats]:
    temperature_kind, salinity_kind = wanted.temperature, wanted.salinity
    if salinity_kind == "reference" and tracer_format.salinity in ("practical", "reference"):
        lon_lat = None  # composition anomalies play no part
    absolute = _to_absolute(s, p, lon_lat, tracer_format.salinity)
    if salinity_kind == "absolute":
        s = absolute
    elif salinity_kind == "preformed":
        s = absolute if lon_lat is None else gsw.Sstar_from_SA(absolute, p, *lon_lat)
    else:
        s = s if tracer_format.salinity == "practical" else _to_practical(absolute, p, lon_lat)
        s = s * UPS if salinity_kind == "reference" else s
    if temperature_kind != tracer_format.temperature:
        via = "potential" if wanted.from_potential else temperature_kind
        t = (
            t
            if via == tracer_format.temperature
            else _TEMPERATURE_CONVERSIONS[tracer_format.temperature, via](absolute, t, p)
        )
        if wanted.from_potential:
            own = Formula(wanted.from_potential)
            (t,) = pointwise(evaluate, (own, 0.0, 0.0), (s, t), [np.float64])
    return s, t


def _to_absolute(s: Floats, p: Floats, lon_lat: Sequence[Floats] | None, kind: str) -> Floats:
    """Absolute Salinity. Its anomaly is taken as zero without a position, or south of the atlas."""
    plain = s * UPS if kind == "practical" else s
    if kind == "absolute" or lon_lat is None:
        return plain
    if kind == "preformed":
        value = gsw.SA_from_Sstar(s, p, *lon_lat)
    else:
        value = absolute_salinity(s if kind == "practical" else s / UPS, p, *lon_lat)
    return np.where(np.isnan(value), plain, value)


def _to_practical(absolute: Floats, p: Floats, lon_lat: Sequence[Floats] | None) -> Floats:
    value = np.nan if lon_lat is None else gsw.SP_from_SA(absolute, p, *lon_lat)
    return np.where(np.isnan(value), absolute / UPS, value)
