"""Real data to try things on. It ships with the package, so nothing is downloaded."""

from __future__ import annotations

from pathlib import Path

import xarray as xr

from .reading.metadata import settings

__all__ = ["levitus", "model"]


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


def model(*, snapshots: bool = False) -> xr.Dataset:
    """Two monthly means from a run of the ocean model Veros, in memory.

    It is a basin 60° wide at 2°, open to a periodic channel south of 20°S, under CMIP's names.

    Parameters
    ----------
    snapshots : bool, default False
        Whether to give instead the three snapshots that bound the two months, for `budget`.

    Returns
    -------
    Dataset
        The tracers, the resolved flow (``uo``, ``vo``), the total with its parameterised eddies
        (``umo``, ``vmo``), the surface fluxes, and the tendencies of heat and salt, which close in
        every cell. It is configured with the model's constants.

    See Also
    --------
    levitus

    References
    ----------
    Häfner and others (2018), Geosci. Model Dev. 11, 3299–3312, for the model.

    Examples
    --------
    >>> xs.sample.model().vmo.dims
    ('time', 'lev', 'lat_v', 'lon')
    """
    name = "model_snapshots.nc" if snapshots else "model.nc"
    ds = xr.load_dataset(Path(__file__).parent / "data" / name, engine="netcdf4")
    return settings.write(ds, {"eos": "teos10-48", "boussinesq": 1024.0, "wrap": True})
