"""Real data to try things on. It ships with the package, so nothing is downloaded."""

from __future__ import annotations

from pathlib import Path

import xarray as xr

__all__ = ["levitus"]


def levitus() -> xr.Dataset:
    """The annual 1° climatology of Levitus (1982), in memory.

    Returns
    -------
    Dataset
        In-situ ``temperature`` (°C) and practical ``salinity``, on 20 depths down to 5000 m.

    See Also
    --------
    NeutralAccessor

    References
    ----------
    Levitus (1982), NOAA Professional Paper 13. The data are in the public domain.

    Examples
    --------
    >>> xs.sample.levitus().salinity.dims
    ('depth', 'lat', 'lon')
    """
    return xr.load_dataset(Path(__file__).parent / "data" / "levitus.nc", engine="netcdf4")
