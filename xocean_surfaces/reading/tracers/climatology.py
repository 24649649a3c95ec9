"""Checking a salinity's label against today's deep ocean, which hardly varies."""

from __future__ import annotations

import functools
from collections.abc import Hashable
from pathlib import Path

import numpy as np
import xarray as xr

from ...errors import Configure, OceanError
from ...kernels.jit import Floats

ATLAS = Path(__file__).parents[2] / "data" / "gamma_atlas.nc"
_DEEP = 1500.0  # dbar
_ABSOLUTE_EXCESS = 0.12, 0.22  # Absolute less Practical Salinity is 0.165 to 0.19 there
_LEAST_COLUMNS = 100  # of the atlas, in a chunk; a model may be that far off in one small sea
_SAMPLE = 24  # entries along each axis


def require_practical(
    s: Floats, p: Floats, lon: Floats, lat: Floats, name: Hashable, *, whole: bool
) -> None:
    """Refuse a "practical" salinity if a sample lies as far above the atlas as an absolute one."""
    s, p, lon, lat = np.broadcast_arrays(s, p, lon, lat)
    steps = [n if axis < s.ndim - 3 else 1 + n // _SAMPLE for axis, n in enumerate(s.shape)]
    s, p, lon, lat = (
        x[tuple(slice(None, None, max(n, 1)) for n in steps)] for x in (s, p, lon, lat)
    )
    deep = (p > _DEEP) & (s > 34.5) & (s < 35.5) & (lat > -80) & (lat < 64) & (lon == lon)
    if deep.sum() < 10:
        return
    salinity, pressures = _atlas()
    level = np.searchsorted((pressures[1:] + pressures[:-1]) / 2, p[deep])
    row, column = np.rint((lat[deep] + 80) / 4).astype(int), np.rint(lon[deep] / 4).astype(int) % 90
    if not whole and np.unique(row * 90 + column).size < _LEAST_COLUMNS:
        return
    excess = s[deep] - salinity[row, column, level]
    excess = excess[excess == excess]
    if (
        excess.size >= 10
        and np.mean((excess > _ABSOLUTE_EXCESS[0]) & (excess < _ABSOLUTE_EXCESS[1])) > 0.7
    ):
        raise OceanError(
            f"{name!r} is read as Practical Salinity, but in the deep ocean it lies about 0.16 "
            "above the climatology, as Absolute Salinity does. If this is a run on TEOS-10: ",
            Configure(salinity_kind="absolute", temperature_kind="conservative"),
            ". If not: ",
            Configure(salinity_kind="practical"),
        )


@functools.cache
def _atlas() -> tuple[Floats, Floats]:
    """Practical Salinity on (latitude, longitude, level), every 4° from 80°S; and the pressures."""
    with xr.open_dataset(ATLAS, engine="netcdf4") as ds:
        salinity = ds["s"].sel(lat=slice(-80, 64)).transpose("lat", "lon", "pressure")
        return salinity.where(salinity > 0).values, ds["pressure"].values.astype(float)
