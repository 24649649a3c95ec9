"""Real data to try things on. It ships with the package, so nothing is downloaded."""

from __future__ import annotations

from pathlib import Path

import xarray as xr

__all__ = ["levitus"]


def levitus() -> xr.Dataset:
    """The annual 1° climatology of Levitus (1982), in memory.

    It holds in-situ ``temperature`` and practical ``salinity`` on 20 depths down to 5000 m.
    Public-domain data of NOAA.
    """
    return xr.load_dataset(Path(__file__).parent / "data" / "levitus.nc", engine="netcdf4")
