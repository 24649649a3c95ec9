"""Convert salinity and temperature to the kinds a formula takes; mask land and bad values.

A formula is an equation of state, and a kind is, for example, "practical" or "potential". A block
is the part of the data that is converted at once: one dask chunk, one time step, or everything. In
a block, ``s`` and ``t`` are salinity and temperature as the file stores them, and ``p`` is pressure
in dbar. ``may_be_water`` is positive except where a mask says land. ``lon`` and ``lat`` are None if
the dataset has no positions. A `Tally` counts a block's wet points and impossible values.
"""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...errors import Configure, OceanError, warn
from ...kernels.jit import Bools, Floats
from ...kernels.seawater import convert as kernels
from ...kernels.seawater import screen
from ...kernels.seawater.formula import Kinds
from ...kernels.seawater.screen import Tally, TracerFormat
from ..metadata import conventions, units
from ..metadata.evidence import attribute
from . import climatology

_MOST = 0.5  # if a larger share of the wet points is impossible, none of them is trusted
_SALINITY_IN_KG_PER_KG = 0.02, 0.045  # sea water's range
_TEMPERATURE_IN_KELVIN = 260, 330  # sea water's range, with a margin


def detect_format(
    salinity: xr.Variable, temperature: xr.Variable, kinds: tuple[str, str], *, zero_is_water: bool
) -> TracerFormat:
    """How the file stores its tracers, as far as their attributes tell.

    ``kinds`` are those of the salinity and the temperature. With ``zero_is_water``, a salinity of
    zero is land only where the temperature is zero too. Kelvin and kg/kg are merely permitted:
    whether a value is in them is decided later, from its size.
    """
    metadata = f"{attribute(salinity, 'units')} {attribute(salinity, 'long_name')}"
    anomaly = re.search(conventions.SALINITY_ANOMALY, metadata) is not None
    return TracerFormat(
        *kinds,
        kelvin=not units.spelt(temperature, units.CELSIUS),
        fraction=units.spelt(salinity, units.MASS_FRACTION) and not anomaly,
        anomaly=anomaly,
        zero_is_water=zero_is_water,
    )


class Checks(NamedTuple):
    """How to report impossible values in a block of the tracers that have these ``names``.

    If the block ``is_all_the_data``, values that are mostly impossible are an error; otherwise they
    are NaN, with a warning. With ``may_be_absolute``, the deep salinity is compared with a
    climatology's. If the user has set the salinity's kind (``is_confirmed``), values near 0.035 are
    accepted as nearly fresh water, and not suspected of being in kg/kg.

    ``spans_the_grid`` says that the block is not just a region or a horizontal chunk. If it
    ``should_have_water``, a block without any wet point causes a warning.
    """

    names: tuple[Hashable, ...]
    is_all_the_data: bool
    spans_the_grid: bool
    should_have_water: bool
    may_be_absolute: bool
    is_confirmed: bool


def convert(
    s: Floats,
    t: Floats,
    p: Floats,
    may_be_water: Floats,
    lon: Floats | None,
    lat: Floats | None,
    *,
    tracer_format: TracerFormat,
    wanted: Kinds | None,
    density: kernels.Density | None,
    checks: Checks | None,
) -> dict[str, np.ndarray]:
    """Convert one block of the tracers, and report impossible values.

    The result always has "is_wet". It has "s" and "t" in the ``wanted`` kinds, unless that is None.
    If ``density`` gives a formula and a reference pressure, it has that potential density anomaly,
    "density", in their place. If ``checks`` is None, nothing is reported.
    """
    converted, tally = kernels.convert(
        s, t, p, may_be_water, lon, lat, tracer_format, wanted, density
    )
    if checks is None:
        return converted
    s_name, _ = checks.names
    if not tally.wet and not converted["is_wet"].any():
        _warn_of_no_water(s, t, s_name, whole=checks.should_have_water)
    elif checks.may_be_absolute and lon is not None and lat is not None:
        climatology.require_practical(s, p, lon, lat, s_name, whole=checks.spans_the_grid)
    for message, invalid_fraction in _problems(tally, tracer_format, checks):
        if checks.is_all_the_data and invalid_fraction > _MOST:
            raise OceanError(message)
        if invalid_fraction > _MOST:  # the rest cannot be trusted either
            converted = {
                name: np.full_like(values, False if name == "is_wet" else np.nan)
                for name, values in converted.items()
            }
        warn(f"{message} These points are NaN.")
    return converted


def is_ordinary(
    s: Floats, t: Floats, p: Floats, may_be_water: Floats, lon: Floats | None, lat: Floats | None
) -> Bools:
    """Whether over 90% of the points that have a salinity are sea water in standard units.

    There is one answer for the whole sample. It is repeated for each column, because the caller
    expects a result with the inputs' shape less their last axis, the vertical. ``lon`` and ``lat``
    only contribute to that shape.
    """
    # Zero is land, and 99 or more is a fill value.
    has_salinity = (s != 0) & (abs(s) < 99) & (may_be_water > 0) & ~np.isnan(p)
    # Sea water has a salinity from 10 (`screen.SALTY`) to 50, and a temperature from -6 to 50 °C.
    is_sea_water = has_salinity & (s > screen.SALTY) & (s < 50) & (t > -6) & (t < 50)
    positions = (position for position in (lon, lat) if position is not None)
    shape = np.broadcast_shapes(is_sea_water.shape, *(position.shape for position in positions))
    return np.full(shape[:-1], is_sea_water.sum() > 0.9 * has_salinity.sum())


def _warn_of_no_water(s: Floats, t: Floats, name: Hashable, *, whole: bool) -> None:
    """Warn about a block with no wet points, unless it may simply be a chunk on land.

    A temperature that varies where the salinity is zero suggests fresh water, not land. ``name`` is
    the salinity's. ``whole`` says that the block is the whole grid, which should have some water.
    """
    shape = np.broadcast_shapes(s.shape, t.shape)
    t_where_fresh = np.broadcast_to(t, shape)[(s == 0) & (abs(t) < 400)]  # larger values are fills
    if t_where_fresh.size and np.ptp(t_where_fresh) > 0:
        warn(
            f"{name!r} is zero wherever there is a temperature, which is read as land, so the "
            "results are NaN. If this is fresh water, give a mask of it:\n    ds['wet'] = "
            f"ds[{name!r}] "
            "== 0\n    ",
            Configure(mask="wet"),
        )
    elif whole:
        warn(
            "There is no water in these data, so the results are NaN: every point is missing, "
            "masked, flagged or a fill value, or has no depth or position."
        )


def _problems(tally: Tally, tracer_format: TracerFormat, checks: Checks) -> list[tuple[str, float]]:
    """A message for each problem, with the fraction of the wet points that it invalidates.

    The salinity has at most one problem: it seems to be in kg/kg, it seems to be an anomaly, or
    some of its values are impossible. The temperature can only have impossible values.
    ``tally.salinity`` and ``tally.temperature`` count the impossible values, and ``tally.example``
    holds one of each.
    """
    problems: list[tuple[str, float]] = []
    s_name, t_name = checks.names
    salinity_range = f"{s_name!r} runs from {tally.freshest:.4g} to {tally.saltiest:.4g}"
    all_fresh = tally.wet > 0 and tally.saltiest < screen.SALTY
    has_bad_salinity = tally.salinity > 0
    low, high = _SALINITY_IN_KG_PER_KG
    is_like_fraction = tally.freshest > low and tally.saltiest < high and not tracer_format.anomaly
    # Fresh water may have a few negative or impossible values, but over 5% suggests an anomaly.
    is_like_anomaly = max(tally.salinity, tally.negative) > max(0.05 * tally.wet, 1)
    if all_fresh and is_like_fraction and (has_bad_salinity or not checks.is_confirmed):
        message = (
            f"{salinity_range}, as sea water does in kg/kg. If so: "
            f"ds[{s_name!r}].attrs['units'] = 'kg/kg'"
        )
        problems.append((f"{message}. If it is a lake's, configure its salinity_kind.", 1.0))
    elif all_fresh and is_like_anomaly:
        scale = "1000 * " if tally.saltiest < 0.02 else ""  # so small an anomaly is in kg/kg
        message = (
            f"{salinity_range}, which cannot be the salinity of this water. It looks like an "
            f"anomaly; if it is from 35, restore it: ds[{s_name!r}] = 35 + {scale}ds[{s_name!r}]"
        )
        problems.append((message + ".", 1.0))
    elif has_bad_salinity:
        message = (
            f"{tally.salinity} of {tally.wet} values of {s_name!r}, such as "
            f"{tally.example[0]:.4g}, cannot be the salinity of sea water at their depth. "
            "Check its units and fill value."
        )
        problems.append((message, tally.salinity / tally.wet))
    if tally.temperature:
        example = tally.example[1]
        remedy = "Check its units and fill value."
        coldest, warmest = _TEMPERATURE_IN_KELVIN
        if coldest < example < warmest and not tracer_format.kelvin:
            remedy = f"They look like kelvin; if so: ds[{t_name!r}].attrs['units'] = 'K'."
        message = (
            f"{tally.temperature} of {tally.wet} values of {t_name!r}, such as {example:.5g}, "
            f"cannot be the temperature of sea water in °C. {remedy}"
        )
        problems.append((message, tally.temperature / tally.wet))
    return problems
