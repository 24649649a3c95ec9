"""Convert salinity and temperature to the kinds a formula takes; mask land and bad values."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ...errors import Configure, OceanError, warn
from ...kernels.jit import Floats
from ...kernels.seawater import convert as kernels
from ...kernels.seawater.convert import Tally, TracerFormat
from ...kernels.seawater.formula import Kinds
from ..metadata import conventions, units
from ..metadata.evidence import attribute
from . import climatology


def detect_format(
    salinity: xr.Variable, temperature: xr.Variable, kinds: tuple[str, str], *, zero_is_water: bool
) -> TracerFormat:
    metadata = f"{attribute(salinity, 'units')} {attribute(salinity, 'long_name')}"
    anomaly = re.search(conventions.SALINITY_ANOMALY, metadata) is not None
    return TracerFormat(
        *kinds,
        kelvin=not units.spelt(temperature, units.CELSIUS),
        fraction=units.spelt(salinity, units.MASS_FRACTION) and not anomaly,
        anomaly=anomaly,
        zero_is_water=zero_is_water,
    )


def convert(
    s: Floats,
    t: Floats,
    p: Floats,
    is_water: Floats,
    lon: Floats | None,
    lat: Floats | None,
    *,
    tracer_format: TracerFormat,
    wanted: Kinds,
    names: tuple[Hashable, Hashable],
    strict: bool,
    whole: bool,
    doubt_kind: bool,
    then: kernels.Then | None,
) -> dict[str, Floats]:
    """Convert one block. Mostly impossible values are an error if ``strict``, else a warning.

    ``whole`` means that the block spans the grid. With ``doubt_kind`` the deep salinity is compared
    with a climatology's.
    """
    found, tally = kernels.convert(s, t, p, is_water, lon, lat, tracer_format, wanted, then)
    if not tally.wet and _is_dry(found[0]):
        _warn_of_no_water(s, t, names[0], whole=whole)
    elif doubt_kind and lon is not None and lat is not None:
        climatology.warn_if_absolute(s, p, lon, lat, names[0], whole=whole)
    for message, share in _problems(tally, tracer_format, *names, strict=strict):
        if strict and share > 0.5:
            raise OceanError(message)
        if share > 0.5:  # the rest cannot be trusted either
            found = [np.full_like(values, np.nan) for values in found]
        warn(f"{message} These points are NaN." if share else message)
    return dict(zip(["then"] if then else "st", found, strict=True))


def _is_dry(s: Floats) -> bool:
    sample = s[tuple(slice(None, None, 1 + n // 8) for n in s.shape)]
    return bool(np.isnan(sample).all() and np.isnan(s).all())


def _warn_of_no_water(s: Floats, t: Floats, name: Hashable, *, whole: bool) -> None:
    """A chunk may lie wholly on land, but not if its temperature varies there."""
    warm = np.broadcast_to(t, np.broadcast_shapes(s.shape, t.shape))[(s == 0) & (abs(t) < 400)]
    if warm.size and np.ptp(warm) > 0:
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


def _problems(
    tally: Tally, tracer_format: TracerFormat, s_name: Hashable, t_name: Hashable, *, strict: bool
) -> list[tuple[str, float]]:
    """A message for each problem, with the fraction of the wet points that it invalidates."""
    problems: list[tuple[str, float]] = []
    span = f"{s_name!r} runs from {tally.freshest:.4g} to {tally.saltiest:.4g}"
    all_fresh = tally.wet > 0 and tally.saltiest < kernels.SALTY
    has_bad_salinity = tally.salinity > 0
    if all_fresh and tally.freshest > 0.02 and tally.saltiest < 0.045 and not tracer_format.anomaly:
        message = (
            f"{span}, as sea water does in kg/kg. If so: ds[{s_name!r}].attrs['units'] = 'kg/kg'"
        )
        problems.append((message + ".", float(has_bad_salinity)))
    elif all_fresh and max(tally.salinity, tally.negative) > max(0.05 * tally.wet, 1):
        scale = "1000 * " if tally.saltiest < 0.02 else ""
        message = (
            f"{span}, which cannot be the salinity of this water. It looks like an anomaly; if it "
            f"is from 35, restore it: ds[{s_name!r}] = 35 + {scale}ds[{s_name!r}]"
        )
        problems.append(
            (message + ".", float(strict or has_bad_salinity))
        )  # a chunk may be a river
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
        if 260 < example < 330 and not tracer_format.kelvin:
            remedy = f"They look like kelvin; if so: ds[{t_name!r}].attrs['units'] = 'K'."
        message = (
            f"{tally.temperature} of {tally.wet} values of {t_name!r}, such as {example:.5g}, "
            f"cannot be the temperature of sea water in °C. {remedy}"
        )
        problems.append((message, tally.temperature / tally.wet))
    return problems
