"""Checking a salinity's stated kind against today's deep ocean, where it hardly varies."""

from __future__ import annotations

import functools
from collections.abc import Hashable
from pathlib import Path

import numpy as np
import xarray as xr

from ...errors import Configure, OceanError
from ...kernels.jit import Floats

# Tasks read this file. It is netCDF-3 so that SciPy can do that, since the netCDF library may crash
# if one thread opens a file while another uses the library.
ATLAS = Path(__file__).parents[2] / "data" / "gamma_atlas.nc"
_DEEP = 1500.0  # dbar
_ABSOLUTE_EXCESS = 0.12, 0.22  # Absolute minus Practical Salinity is 0.165 to 0.19 there
# A chunk must cover this many atlas columns, since a model may be 0.16 too salty in one small sea.
_LEAST_COLUMNS = 100
_SAMPLE = 24  # the most entries to take along each axis
_LEAST_POINTS = 10  # fewer deep points than this give no verdict
_CONVINCING_SHARE = 0.7  # of the deep points, whose excess must be that of Absolute Salinity
_OPEN_OCEAN_SALINITY = 34.5, 35.5  # at depth; this leaves out the Mediterranean and the Black Sea
# The part of the atlas that is used: its range of latitude and its spacing, in degrees.
_SOUTH, _NORTH = -80, 64
_SPACING = 4
_N_LONGITUDES = 360 // _SPACING


def require_practical(
    s: Floats, p: Floats, lon: Floats, lat: Floats, name: Hashable, *, whole: bool
) -> None:
    """Raise an error if a "practical" salinity exceeds the atlas as Absolute Salinity would.

    ``s`` is the salinity, ``name`` is its variable's name, and ``p`` is the pressure in dbar. Only
    a sample of the deep points is compared. ``whole`` says that the arrays span the whole grid, and
    not just one chunk of it.
    """
    s, p, lon, lat = np.broadcast_arrays(s, p, lon, lat)
    # Thin out the last three axes. Of any earlier axis, such as time, take only the first entry.
    steps = [n if axis < s.ndim - 3 else 1 + n // _SAMPLE for axis, n in enumerate(s.shape)]
    sample = tuple(slice(None, None, max(step, 1)) for step in steps)
    s, p, lon, lat = (values[sample] for values in (s, p, lon, lat))
    is_open_ocean = (s > _OPEN_OCEAN_SALINITY[0]) & (s < _OPEN_OCEAN_SALINITY[1])
    is_in_atlas = (lat > _SOUTH) & (lat < _NORTH) & ~np.isnan(lon)
    deep = (p > _DEEP) & is_open_ocean & is_in_atlas
    if deep.sum() < _LEAST_POINTS:
        return
    atlas_salinity, pressures = _atlas()
    # The indices of the nearest point of the atlas.
    level = np.searchsorted((pressures[1:] + pressures[:-1]) / 2, p[deep])
    row = np.rint((lat[deep] - _SOUTH) / _SPACING).astype(int)
    column = np.rint(lon[deep] / _SPACING).astype(int) % _N_LONGITUDES
    if not whole and np.unique(row * _N_LONGITUDES + column).size < _LEAST_COLUMNS:
        return
    excess = s[deep] - atlas_salinity[row, column, level]
    excess = excess[~np.isnan(excess)]
    looks_absolute = (excess > _ABSOLUTE_EXCESS[0]) & (excess < _ABSOLUTE_EXCESS[1])
    if excess.size >= _LEAST_POINTS and np.mean(looks_absolute) > _CONVINCING_SHARE:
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
    ds = xr.load_dataset(ATLAS, engine="scipy", mmap=False)
    salinity = ds["s"].sel(lat=slice(_SOUTH, _NORTH)).transpose("lat", "lon", "pressure")
    return salinity.where(salinity > 0).values, ds["pressure"].values.astype(float)
