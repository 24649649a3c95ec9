"""Salinity and temperature in the kinds that a formula takes, with land and nonsense removed."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..errors import OceanError, warn
from ..kernels.jit import Floats
from ..kernels.seawater import convert as kernels
from ..kernels.seawater.codegen import Kinds
from ..kernels.seawater.convert import Reading, Tally
from . import conventions, units
from .evidence import attribute


def reading(salinity: xr.Variable, temperature: xr.Variable, kinds: tuple[str, str]) -> Reading:
    said = f"{attribute(salinity, 'units')} {attribute(salinity, 'long_name')}"
    anomaly = re.search(conventions.SALINITY_ANOMALY, said) is not None
    return Reading(
        *kinds,
        kelvin=not units.spelt(temperature, units.CELSIUS),
        fraction=units.spelt(salinity, units.MASS_FRACTION) and not anomaly,
        anomaly=anomaly,
    )


def convert(
    s: Floats,
    t: Floats,
    p: Floats,
    is_water: Floats,
    lon: Floats | None,
    lat: Floats | None,
    *,
    reading: Reading,
    wanted: Kinds,
    names: tuple[Hashable, Hashable],
    strict: bool,
) -> dict[str, Floats]:
    """Convert one block. Mostly impossible values are an error if ``strict``, else a warning."""
    s, t, tally = kernels.convert(s, t, p, is_water, lon, lat, reading, wanted)
    for message, share in _complaints(tally, reading, *names):
        if strict and share > 0.5:
            raise OceanError(message)
        if share > 0.5:  # the rest cannot be trusted either
            s, t = np.full_like(s, np.nan), np.full_like(t, np.nan)
        warn(f"{message} These points are NaN." if share else message)
    return {"s": s, "t": t}


def _complaints(
    tally: Tally, reading: Reading, salt: Hashable, heat: Hashable
) -> list[tuple[str, float]]:
    """Each problem, with the share of the water that it spoils."""
    complaints: list[tuple[str, float]] = []
    span = f"{salt!r} runs from {tally.freshest:.4g} to {tally.saltiest:.4g}"
    small = tally.wet > 0 and tally.saltiest < 10
    refused = tally.salinity > 0
    if small and tally.freshest > 0.02 and tally.saltiest < 0.045 and not reading.anomaly:
        message = (
            f"{span}, as sea water does in kg/kg. If so: ds[{salt!r}].attrs['units'] = 'kg/kg'"
        )
        complaints.append((message + ".", float(refused)))
    elif small and (
        tally.saltiest < 0.005 or max(tally.salinity, tally.negative) > max(0.05 * tally.wet, 1)
    ):
        scale = "1000 * " if tally.saltiest < 0.02 else ""
        message = (
            f"{span}, which cannot be the salinity of this water. It looks like an anomaly; if it "
            f"is from 35, restore it: ds[{salt!r}] = 35 + {scale}ds[{salt!r}]"
        )
        complaints.append((message + ".", 1.0))
    elif refused:
        message = (
            f"{tally.salinity} of {tally.wet} values of {salt!r}, such as {tally.example[0]:.4g}, "
            "cannot be the salinity of sea water at their depth. Check its units and fill value."
        )
        complaints.append((message, tally.salinity / tally.wet))
    if tally.temperature:
        example = tally.example[1]
        remedy = "Check its units and fill value."
        if 260 < example < 330 and not reading.kelvin:
            remedy = f"They look like kelvin; if so: ds[{heat!r}].attrs['units'] = 'K'."
        message = (
            f"{tally.temperature} of {tally.wet} values of {heat!r}, such as {example:.5g}, cannot "
            f"be the temperature of sea water in °C. {remedy}"
        )
        complaints.append((message, tally.temperature / tally.wet))
    return complaints
