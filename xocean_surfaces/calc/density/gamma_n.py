"""Neutral density γⁿ, and the atlas of labelled casts that it is taken from.

To label water is to give it the γⁿ of the atlas's water to which it is linked neutrally. An
``atlas`` is the path of a file like CSIRO's gamma.nc, or None for the one shipped with this
package. Tasks get it as a ``source``: the bytes of a netCDF-3 file, or None for the shipped one. p,
s and t are pressure, salinity and temperature.
"""

from __future__ import annotations

import functools
import io
import os
from pathlib import Path
from typing import Any

import gsw
import numpy as np
import xarray as xr

from ...errors import Configure, OceanError, listing
from ...kernels.column import gamma_n as kernels
from ...kernels.column.gamma_n_atlas import EOS, KINDS, LATITUDES, LONGITUDES, Atlas, prepare
from ...kernels.jit import Floats
from ...kernels.seawater.absolute_salinity import UPS
from ...ocean import Ocean, results
from ...ocean.tracers import Tracers, WetField
from ...reading.tracers import climatology
from ...run import Deferred, Output, Recipe, per_column

AtlasPath = str | os.PathLike[str] | None
SHIPPED = climatology.ATLAS
_VARIABLES = "s", "t", "gamma", "a"  # that an atlas must have
_METHOD = "Jackett and McDougall (1997), with TEOS-10 on Reference Salinity"


def gamma_n(ocean: Ocean, atlas: AtlasPath = None) -> xr.DataArray:
    return results.array(ocean, _labelled(ocean, atlas, ("gamma_n",)))


def gamma_n_error(ocean: Ocean, atlas: AtlasPath) -> xr.Dataset:
    """The lower and upper error bars of γⁿ."""
    return results.dataset(ocean, _labelled(ocean, atlas, ("lower", "upper")))


def deferred(ocean: Ocean, tracers: Tracers) -> WetField:
    """γⁿ from the shipped atlas, for any tracers in the ocean's columns.

    Nothing is computed here. The result is a deferred field: a recipe that each task follows later
    for its own part of the grid, so that γⁿ is never stored whole. It comes with the mask of wet
    cells.
    """
    _require_position(ocean)
    s, t, is_wet = tracers.converted(KINDS)
    inputs = {"s": s, "t": t, "p": tracers.p, "lon": tracers.lon, "lat": tracers.lat}
    recipe = Recipe(_label, inputs, {"source": None, "errors": False})
    return WetField(Deferred(recipe, "gamma_n"), is_wet)


def _require_position(ocean: Ocean) -> None:
    """Raise an error unless the dataset has both a longitude and a latitude."""
    if ocean.roles.lon is None or ocean.roles.lat is None:
        raise OceanError(
            "Neutral density depends on position, and the longitude or the latitude was not found. "
            "Add them, as in ds = ds.assign_coords(lon=-30.0, lat=20.0), or name them: ",
            Configure(lon=..., lat=...),
            ". gamma_rf() needs neither.",
        )


def _labelled(ocean: Ocean, atlas: AtlasPath, names: tuple[str, ...]) -> dict[str, xr.Variable]:
    """Label the ocean with γⁿ, and return the outputs in ``names``: γⁿ or its error bounds."""
    _require_position(ocean)
    if not isinstance(atlas, str | os.PathLike | None):
        raise OceanError(f"atlas must be the path of a gamma.nc, not a {type(atlas).__name__}.")
    path = SHIPPED if atlas is None else Path(atlas).expanduser().resolve()
    if not path.is_file():
        raise OceanError(f"There is no atlas file at {str(path)!r}. Leave atlas out to use ours.")
    source = None if atlas is None else _as_source(path)
    _, title = _read_atlas(source)
    positions = {"lon": ocean.roles.lon, "lat": ocean.roles.lat}
    labels = per_column(
        ocean,
        _label,
        dict.fromkeys(names, Output([ocean.zdim])),
        columns=ocean.casts_for(KINDS)._asdict() | positions,
        source=source,
        errors=names != ("gamma_n",),
    )
    extra = {"atlas": f"{path.name}: {title}", "equation_of_state": EOS.table}
    return results.described(ocean, labels, _METHOD, **extra)


def _label(*, source: bytes | None, lon: Floats, lat: Floats, **arrays: Any) -> dict[str, Floats]:
    """γⁿ of a block of casts, from the atlas that ``source`` identifies.

    ``arrays`` has p, s and t, and ``errors``, which asks for the error bars too. The positions
    arrive with a vertical axis of length one.
    """
    atlas, _ = _read_atlas(source)
    return kernels.label(atlas, lon=lon[..., 0], lat=lat[..., 0], **arrays)


def _as_source(path: Path) -> bytes:
    """A user's atlas as netCDF-3, which tasks can read safely; see `climatology.ATLAS`."""
    try:
        ds = xr.load_dataset(path, engine="netcdf4").sel(lat=LATITUDES, lon=LONGITUDES)
        atlas = ds[list(_VARIABLES)].transpose("lat", "lon", "pressure")
        atlas = atlas.assign({name: ds[name] for name in ("n", "b") if name in ds})
        atlas = atlas.assign_coords(pressure=ds["pressure"]).drop_encoding().drop_attrs()
    except (OSError, KeyError, ValueError) as error:
        raise OceanError(
            f"{str(path)!r} is not a neutral density atlas ({error}). It must be a netCDF file "
            f"with {listing(_VARIABLES)} on (lat, lon, pressure), every 4°."
        ) from error
    atlas.attrs["title"] = str(ds.attrs.get("title", "no title"))
    return bytes(atlas.to_netcdf(engine="scipy"))


@functools.lru_cache(maxsize=2)
def _read_atlas(source: bytes | None) -> tuple[Atlas, str]:
    """An atlas in the layout of CSIRO's gamma.nc, and its title. Each worker reads it once.

    The file has Practical Salinity "s", in-situ temperature "t", the labels "gamma", and "a", the
    quadratic coefficient of γⁿ between two levels. It may also have "n", the number of valid levels
    in each cast, and "b", the ratio Δγ/Δρ above the cast's top and below its bottom.
    """
    ds = xr.load_dataset(io.BytesIO(source or SHIPPED.read_bytes()), engine="scipy")
    shape = -1, ds.sizes["pressure"]  # (cast, level)
    s, t, gamma, bend = (ds[name].values.reshape(shape).astype(float) for name in _VARIABLES)
    p = ds["pressure"].values.astype(float)
    # Values that are not positive are missing. UPS converts to Reference Salinity.
    s = np.where((s > 0) & (gamma > 0), s * UPS, np.nan)
    if "n" in ds:
        level_counts = ds["n"].transpose("lat", "lon").values.reshape(-1, 1)
        s[np.arange(p.size) >= level_counts] = np.nan
    ends = ds["b"].values.reshape(-1, 2).astype(float) if "b" in ds else None
    atlas = prepare(p, s, gsw.CT_from_t(s, t, p), gamma, bend, ends)
    return atlas, ds.attrs["title"]
