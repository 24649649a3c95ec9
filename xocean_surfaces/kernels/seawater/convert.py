"""From the numbers in a file to the salinity and temperature that an equation of state takes.

The conversions between kinds of salinity and temperature are TEOS-10's.

s, t and p are salinity, temperature and pressure. `Kinds` names a kind of each tracer, such as
practical salinity and potential temperature: ``given`` are those of the input, and ``wanted`` those
of the output. ``lon`` and ``lat`` are None if the position is unknown. A map is the (factor,
offset) that turns one kind of salinity into Absolute Salinity. A table is a `Formula`, here for
converting temperature. Screening masks land, converts units, and counts bad values in a `Tally`.

`pointwise` calls a function on flat pieces of its inputs, followed by pieces of the outputs to fill
in; ``as_stored=2`` lets s and t stay in float32. `wet_stretch` gives the start and end of the next
run of points that is not all land.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..jit import Bools, Floats, kernel
from ..pointwise import memory_order, pointwise, reordered, wet_stretch
from . import temperature
from .absolute_salinity import Linear, to_absolute
from .eos import anomaly_offset, density_and_slopes, density_anomaly
from .eos import density as density_at
from .formula import Formula, Kinds
from .screen import Screen, Tally, TracerFormat, is_ordinary_water, is_plain_land, wet_if_clean

_NUDGE = 1e-5  # the finite-difference step, in salinity and in K
_MOST_KG_PER_KG = 0.05  # a salinity below this is in kg/kg, if the file's format allows that unit


class Density(NamedTuple):
    """A potential density: its formula and its reference pressure."""

    formula: Formula
    p_ref: float


def convert(
    s: Floats,
    t: Floats,
    p: Floats,
    is_water: Floats,
    lon: Floats | None,
    lat: Floats | None,
    tracer_format: TracerFormat,
    wanted: Kinds | None,
    density: Density | None = None,
) -> tuple[dict[str, np.ndarray], Tally]:
    """Mask land, and convert the tracers. Returns the arrays by name, and the screening's tally.

    "is_wet" is always returned, and "s" and "t" are if ``wanted`` names their kinds. They are NaN
    on land, which is where ``is_water`` is not positive, salinity is zero, or a value is missing or
    a fill value. Tracers that need no change are returned as they are, in their own dtype.

    With ``density``, the density anomaly "density" is returned instead of the tracers. It is
    computed while each piece of them is in the processor's cache.
    """
    given = Kinds(tracer_format.salinity, tracer_format.temperature)
    if density:
        names = ["density"]
    elif wanted:
        names = ["s", "t"]
    else:
        names = []
    wanted = wanted or given
    is_unchanged = not density and _same_kinds(given, wanted)
    # `wet_if_clean` gives None unless every point is ordinary sea water or is already NaN.
    if is_unchanged and (is_wet := wet_if_clean(s, t, p, is_water)) is not None:
        return {"is_wet": is_wet, "s": s, "t": t}, Tally()

    screen = Screen(tracer_format)
    # With the axes in memory order, the salinity's conversion factor gets the tracers' layout.
    order = memory_order(s, t, p, is_water, lon, lat)
    s, t, p, is_water, lon, lat = (reordered(x, order) for x in (s, t, p, is_water, lon, lat))
    given_map, wanted_map = _salinity_steps(given, wanted, p, lon, lat)
    in_one_loop = _in_one_loop(density, given, wanted) if density and not wanted_map else None

    def convert_piece(
        s: Floats, t: Floats, p: Floats, is_water: Floats, *others: np.ndarray
    ) -> None:
        """Convert one piece. ``others`` are the maps, then "is_wet" and the other outputs."""
        maps = others[: 2 + len(wanted_map)]  # the factors and offsets of salinity
        is_wet, *outputs = others[len(maps) :]
        # Try the fast loop for density first. The full screening follows if it cannot decide.
        is_ordinary = in_one_loop and in_one_loop(s, t, p, is_water, *maps, is_wet, *outputs)
        if is_ordinary and screen.count_ordinary(s, is_wet):
            return
        returns_tracers = len(outputs) == 2
        new_s, new_t = outputs if returns_tracers else np.empty((2, s.size))
        screen(s, t, p, is_water, *maps[:2], new_s, new_t)
        np.equal(new_s, new_s, out=is_wet)  # true unless NaN
        _from_absolute(given, wanted, new_s, new_t, p, *maps[2:])
        if density:
            density_anomaly(*density, new_s, new_t, *outputs)

    inputs = s, t, p, is_water, *given_map, *wanted_map
    dtypes = [np.bool_, *(np.float64 for _ in names)]
    results = pointwise(convert_piece, (), inputs, dtypes, as_stored=2)
    in_input_order = (values.transpose(np.argsort(order)) for values in results)
    return dict(zip(["is_wet", *names], in_input_order, strict=True)), screen.tally


def _same_kinds(given: Kinds, wanted: Kinds) -> bool:
    """Whether the kinds of both salinity and temperature agree, so that nothing is converted."""
    return given[:2] == wanted[:2]


def _in_one_loop(density: Density, given: Kinds, wanted: Kinds) -> Callable[..., bool] | None:
    """`_density_of_ordinary_water` with its first arguments bound; None if it cannot be used.

    It needs a formula with no limits of validity, and a temperature that a table can convert or
    that needs no conversion.
    """
    formula, p_ref = density
    table = temperature.table_for(given.temperature, wanted)
    if formula["valid"] or not (table or given.temperature == wanted.temperature):
        return None
    return functools.partial(
        _density_of_ordinary_water, formula, table, p_ref, anomaly_offset(formula)
    )


@kernel
def _density_of_ordinary_water(
    formula: Formula,
    to_temperature: Formula | None,
    p_ref: float,
    density_offset: float,
    s: Floats,
    t: Floats,
    p: Floats,
    is_water: Floats,
    factor: Floats,
    offset: Floats,
    is_wet: Bools,
    anomaly: Floats,
) -> bool:
    """Screen, convert and evaluate in one loop, which is twice as fast as three.

    It fills in ``is_wet`` and the density ``anomaly``, which is the density at ``p_ref`` minus
    ``density_offset``. ``factor`` and ``offset`` are the salinity's map. ``to_temperature`` is the
    table that converts the temperature, or None if it needs no conversion.

    Returns False if a point is neither ordinary sea water nor plain land, and so needs `Screen`.
    """
    undecided = 0
    last = np.uint64(0)
    while last < s.size:
        start = last
        first, last = wet_stretch(s, np.int64(last))
        for i in range(start, first):
            anomaly[i] = np.nan
        for i in range(first, last):
            salinity = np.float64(s[i])
            celsius = np.float64(t[i])
            is_ordinary = is_ordinary_water(salinity, celsius, p[i]) & (is_water[i] > 0)
            undecided += not (is_ordinary | is_plain_land(salinity, celsius, is_water[i]))
            salinity = salinity * factor[i] + offset[i]
            if to_temperature is not None:  # `density_at` evaluates any table
                celsius = density_at(to_temperature, salinity, celsius, 0.0)
            value = density_at(formula, salinity, celsius, p_ref) - density_offset
            anomaly[i] = value if is_ordinary else np.nan
    for i in range(s.size):
        is_wet[i] = anomaly[i] == anomaly[i]  # true unless NaN
    return undecided == 0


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
    """The potential "density" anomaly, and its derivatives "by_s" and "by_t".

    The tracers are screened and of the ``given`` kinds, and the formula takes the ``wanted`` ones.
    The derivatives are exact where a table converts the temperature or none is needed. Any other
    conversion of temperature is differentiated by finite differences.
    """
    order = memory_order(s, t, p, lon, lat)
    s, t, p, lon, lat = (reordered(x, order) for x in (s, t, p, lon, lat))
    given_map, wanted_map = _salinity_steps(given, wanted, p, lon, lat)
    is_same_temperature = given.temperature == wanted.temperature
    table = temperature.table_for(given.temperature, wanted)

    def differentiate_piece(
        s: Floats, t: Floats, p: Floats, factor: Floats, offset: Floats, *others: Floats
    ) -> None:
        """Work on one piece. ``others`` are the wanted kind's map, if any, and the outputs."""
        *wanted_map, density, by_s, by_t = others
        absolute, new_t = np.empty((2, s.size))
        _to_absolute_in_double(s, t, factor, offset, absolute, new_t)
        # by_s and by_t first hold the derivatives of the wanted temperature.
        if is_same_temperature or table:
            new_s = absolute
            if wanted_map:
                wanted_factor, wanted_offset = wanted_map
                new_s = np.maximum((absolute - wanted_offset) / wanted_factor, 0)
            temperature.convert_with_slopes(table, new_s, new_t, by_s, by_t)
        else:
            # Convert the water in place, and also two (s, t) copies with one tracer nudged.
            saltier = absolute + _NUDGE * (wanted_map[0] if wanted_map else 1), new_t.copy()
            warmer = absolute.copy(), new_t + _NUDGE
            new_s = absolute
            for water in (saltier, warmer, (new_s, new_t)):
                _from_absolute(given, wanted, *water, p, *wanted_map)
            by_s[:] = (saltier[1] - new_t) / _NUDGE
            by_t[:] = (warmer[1] - new_t) / _NUDGE
        salinity_factor = factor / wanted_map[0] if wanted_map else factor
        _chain_rule(eos, p_ref, new_s, new_t, salinity_factor, density, by_s, by_t)

    inputs = s, t, p, *given_map, *wanted_map
    results = pointwise(differentiate_piece, (), inputs, [np.float64] * 3, as_stored=2)
    in_input_order = (values.transpose(np.argsort(order)) for values in results)
    return dict(zip(("density", "by_s", "by_t"), in_input_order, strict=True))


@kernel
def _to_absolute_in_double(
    s: Floats, t: Floats, factor: Floats, offset: Floats, absolute: Floats, new_t: Floats
) -> None:
    """Fill in the ``absolute`` salinity by its map, and copy ``t`` to ``new_t``, in float64."""
    for i in range(s.size):
        absolute[i] = s[i] * factor[i] + offset[i]
        new_t[i] = t[i]


@kernel
def _chain_rule(
    eos: Formula,
    p_ref: float,
    s: Floats,
    t: Floats,
    salinity_factor: Floats,
    density: Floats,
    by_s: Floats,
    by_t: Floats,
) -> None:
    """Fill in the density anomaly, and its derivatives with respect to the given tracers.

    On entry, ``by_s`` and ``by_t`` hold the derivatives of the converted temperature ``t``.
    ``salinity_factor`` is the derivative of the converted salinity ``s`` by the given one.
    """
    last = np.uint64(0)
    while last < s.size:
        start = last
        first, last = wet_stretch(s, np.int64(last))
        for i in range(start, first):
            density[i] = by_s[i] = by_t[i] = np.nan
        for i in range(first, last):
            rho, rho_s, rho_t = density_and_slopes(eos, s[i], t[i], p_ref)
            density[i] = rho - 1000
            by_s[i] = (rho_s + rho_t * by_s[i]) * salinity_factor[i]
            by_t[i] *= rho_t


def _salinity_steps(
    given: Kinds, wanted: Kinds, p: Floats, lon: Floats | None, lat: Floats | None
) -> tuple[Linear, Linear | tuple[()]]:
    """The (factor, offset) to Absolute Salinity from the given kind, and from the wanted kind.

    The second is empty if Absolute Salinity is wanted, or if neither tracer changes its kind.
    """
    if _same_kinds(given, wanted):
        return (1.0, 0.0), ()
    if wanted.salinity == "reference" and given.salinity in ("practical", "reference"):
        lon = lat = None  # composition anomalies play no part
    given_map = to_absolute(given.salinity, p, lon, lat)
    if wanted.salinity == "absolute":
        return given_map, ()
    if wanted.salinity == given.salinity:
        return given_map, given_map
    return given_map, to_absolute(wanted.salinity, p, lon, lat)


def _from_absolute(
    given: Kinds, wanted: Kinds, s: Floats, t: Floats, p: Floats, *wanted_map: Floats | float
) -> None:
    """Turn Absolute Salinity and the given temperature into the wanted kinds, in place.

    ``wanted_map`` is the wanted salinity's factor and offset. If it is empty, ``s`` is unchanged.
    """
    absolute = s
    if wanted_map:
        absolute = s.copy()
        factor, offset = wanted_map
        s[:] = np.maximum((absolute - offset) / factor, 0)
    temperature.convert(given.temperature, wanted, absolute, s, t, p)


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

    ``s`` and ``t`` are the tracers in the working kinds, and ``stored_s`` and ``stored_t`` are the
    same water in the file's kinds and units. Points with no change keep those values exactly.
    """
    position = () if lon is None or lat is None else (lon, lat)
    stored_s, stored_t, *arrays = np.broadcast_arrays(
        stored_s, stored_t, ds, dt, s, t, p, *position
    )
    ds, dt = arrays[:2]
    changed = np.abs(ds) + np.abs(dt) > 0
    ds, dt, s, t, p, *lon_lat = (array[changed].astype(float) for array in arrays)
    place = lon_lat or (None, None)
    file_kinds = Kinds(tracer_format.salinity, tracer_format.temperature)
    back_to_file = p, place, working_kinds, file_kinds

    def to_file_kinds(s: Floats, t: Floats) -> Floats:
        """Convert from the working kinds back to the file's, and return s and t stacked.

        Jackett's Conservative Temperature differs slightly from gsw's, so the conversion back is
        not the exact inverse. Three passes correct the estimate by the error of its round trip.
        """
        estimate = first_estimate = np.array(_convert_kinds(s, t, *back_to_file))
        for _ in range(3):
            s, t = _convert_kinds(estimate[0], estimate[1], p, place, file_kinds, working_kinds)
            estimate = estimate + (first_estimate - np.array(_convert_kinds(s, t, *back_to_file)))
        return estimate

    change = to_file_kinds(np.maximum(s + ds, 0), t + dt) - to_file_kinds(s, t)
    is_in_kg_per_kg = tracer_format.fraction & (stored_s[changed].astype(float) < _MOST_KG_PER_KG)
    change[0] /= np.where(is_in_kg_per_kg, 1000, 1)
    new_s = stored_s.astype(float)
    new_t = stored_t.astype(float)
    new_s[changed] += change[0]
    new_t[changed] += change[1]
    return {"salinity": new_s, "temperature": new_t}


def _convert_kinds(
    s: Floats, t: Floats, p: Floats, lon_lat: Sequence[Floats | None], given: Kinds, wanted: Kinds
) -> tuple[Floats, Floats]:
    """New arrays of salinity and temperature, converted from the given to the wanted kinds."""
    (factor, offset), wanted_map = _salinity_steps(given, wanted, p, *lon_lat)
    s = s * factor + offset
    t = t.copy()
    _from_absolute(given, wanted, s, t, p, *wanted_map)
    return s, t
