"""The part of the inputs that --time and --region ask for."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..core.checks import number
from ..errors import NoGridError, OceanError
from ..ocean import Domain, Ocean, report
from ..ocean.regions import RegionsLike, parse_regions
from ..reading.horizontal import axes, land
from ..reading.vertical.vertical import is_time

_DATE = r"\d{1,4}(-\d\d?){0,2}([T ]\d\d?(:\d\d){0,2})?"


def steps(domain: Domain, words: Sequence[str]) -> dict[Hashable, np.ndarray]:
    """Steps by position, as in 0:12; or by one time, or a first and a last, both included."""
    ds = domain.ds
    names = [n for n, v in ds.variables.items() if v.ndim == 1 and is_time(ds, n)]
    names = [name for name in names if ds[name].dims[0] in set(domain.dims) - {domain.zdim}]
    name = max(names, key=lambda name: name in ds.dims, default=None)
    name = name or next((dim for dim in domain.dims if is_time(ds, dim)), None)
    if name is None or len(words) > 2:
        raise OceanError("--time needs data with a time, and takes one value or two.")
    times = ds[name]
    if len(words) == 1 and re.fullmatch(r"-?\d*:-?\d*(:[1-9]\d*)?", words[0]):
        part = slice(*(int(word) if word else None for word in words[0].split(":")))
        chosen = np.arange(times.size)[part]
    else:
        chosen = np.flatnonzero(_between(times, words[0], words[-1]))
    if not chosen.size:
        raise OceanError(
            f"--time {' '.join(words)} selects none of the {times.size} steps, which run from "
            f"{times.values[0]} to {times.values[-1]}. For steps by position, write FIRST:END."
        )
    return {times.dims[0]: chosen}


def _between(times: xr.DataArray, first: str, last: str) -> np.ndarray:
    """Dates are compared as far as they are spelt out, so 1990 is the whole year."""
    if times.dtype.kind in "fiu":
        try:
            return (times.values >= float(first)) & (times.values <= float(last))
        except ValueError as error:
            raise OceanError(f"{times.name!r} holds numbers, so --time takes numbers.") from error
    limits = [tuple(map(int, re.findall(r"\d+", word))) for word in (first, last)]
    if not all(re.fullmatch(_DATE, word) for word in (first, last)):
        raise OceanError("--time takes dates such as 1990, 1990-06 or 1990-06-15T12:00.")
    units = "year", "month", "day", "hour", "minute", "second"
    dates = zip(*(getattr(times.dt, unit).values.tolist() for unit in units), strict=True)
    return np.array([limits[0] <= date and date[: len(limits[1])] <= limits[1] for date in dates])


def _box(domain: Domain, limits: Sequence[float]) -> xr.Variable:
    """The columns from a western to an eastern longitude, and a southern to a northern latitude."""
    lon, lat = domain.roles.lon, domain.roles.lat
    if lon is None or lat is None:
        raise OceanError("--region needs a longitude and a latitude.")
    west, east = (number("A longitude of --region", x, -720, 720) for x in limits[:2])
    south, north = (number("A latitude of --region", y, -90, 90) for y in limits[2:])
    span = 360 if east - west >= 360 else (east - west) % 360
    inside = ((lat >= south) & (lat <= north) & ((lon - west) % 360 <= span)).compute()
    if not inside.any():
        raise OceanError("No column lies in --region, which takes WEST EAST SOUTH NORTH.")
    return inside


def regions_within(domain: Domain, regions: RegionsLike, limits: Sequence[float]) -> xr.DataArray:
    """What lies in the box of each region, or the box itself if there are none."""
    found = parse_regions(domain, regions)
    return xr.DataArray(found.named(found.masks & _box(domain, limits)), found.coords)


def in_region(ocean: Ocean, limits: Sequence[float]) -> xr.Dataset:
    """The rows and columns that reach into the box. What else they hold is masked."""
    ds, inside = ocean.ds, _box(ocean, limits)
    cuts = _cuts(ocean, inside)
    if _variables_read(ds.isel(cuts)) != _variables_read(ds):  # the cut would lose part of the grid
        cuts = {}
    ds, inside = ds.isel(cuts), inside.isel(cuts, missing_dims="ignore")
    if inside.all():
        return ds
    cut = Ocean(ds)
    if cut.roles.mask:
        inside = inside & land.water_mask(ds, cut.roles.mask, cut.stored["salinity"], cut.zdim)
    return ds.assign(sea_mask=inside).neutral.configure(mask="sea_mask")


def _variables_read(ds: xr.Dataset) -> list[str]:
    roles = "thickness", "metrics", "land", "u", "v"
    return [what for role, what, _ in report.rows(ds, str) if role in roles]


def _cuts(ocean: Ocean, inside: xr.Variable) -> dict[Hashable, Any]:
    """The indices to keep along each dimension. Meshes and tiles must stay whole."""
    try:
        grid = ocean.grid
    except NoGridError:
        return {dim: inside.values for dim in inside.dims if inside.ndim == 1}
    if grid.connectivity or len(grid.dims) == 3:
        return {}
    cuts = {}
    for dim in grid.dims:
        reached = np.flatnonzero(inside.any([d for d in inside.dims if d != dim]))
        gaps = np.diff(reached, append=reached[0] + inside.sizes[dim])
        wraps = dim == grid.dims[-1] and "wrap" in grid.seams() and gaps.max() > gaps[-1]
        first, last = np.roll(reached, -1 - gaps.argmax() if wraps else 0)[[0, -1]]
        cuts[dim] = np.arange(first, last + 1 + wraps * inside.sizes[dim]) % inside.sizes[dim]
    ds = ocean.ds
    # Velocities and metrics may have dimensions of their own.
    for variable in ds.variables.values():
        own = axes.counterparts(ds, variable.dims, ocean.dims) or {}
        for dim in grid.dims if own.keys() >= set(grid.dims) else ():
            kept, more = cuts[dim], ds.sizes[own[dim]] - ds.sizes[dim]
            cuts.setdefault(own[dim], np.r_[kept, kept[-1] + 1][: kept.size + more])
    return cuts


def surfaces_for(ds: xr.Dataset, saved: xr.Dataset) -> xr.Dataset:
    """Saved surfaces, at those of their times and places that the data have been cut to."""
    shared = (
        {
            dim: ds.indexes[dim]
            for dim in saved["pressure"].dims
            if dim in ds.indexes and dim in saved.indexes
        }
        if "pressure" in saved
        else {}
    )
    return saved.sel({dim: at for dim, at in shared.items() if at.isin(saved.indexes[dim]).all()})
