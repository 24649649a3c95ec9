"""The part of the inputs that --time and --region ask for.

A `Domain` is a dataset's grid, and an `Ocean` is one with tracers. The "box" is the rectangle of
longitude and latitude that --region gives.
"""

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
from ..reading.metadata.times import require_readable
from ..reading.vertical.vertical import is_time

# A year, with an optional month, day and time, as in 1990, 1990-06 or 1990-06-15T12:00.
_DATE = r"\d{1,4}(-\d\d?){0,2}([T ]\d\d?(:\d\d){0,2})?"
_SLICE = r"-?\d*:-?\d*(:[1-9]\d*)?"  # START:STOP or START:STOP:STEP, as in Python


def steps(domain: Domain, words: Sequence[str]) -> dict[Hashable, np.ndarray]:
    """The indexer of the time steps that --time selects.

    It takes positions, as in 0:12; or one time; or a first and a last time, both included.
    """
    ds = domain.ds
    names = [name for name in ds.variables if ds.variables[name].ndim == 1 and is_time(ds, name)]
    names = [name for name in names if ds[name].dims[0] in set(domain.dims) - {domain.zdim}]
    # Prefer a dimension's own coordinate, then any other time, then a dimension without values.
    name = max(names, key=lambda name: name in ds.dims, default=None)
    name = name or next((dim for dim in domain.dims if is_time(ds, dim)), None)
    if name is None or len(words) > 2:
        raise OceanError("--time needs data with a time, and takes one value or two.")
    times = ds[name]
    if len(words) == 1 and re.fullmatch(_SLICE, words[0]):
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
    """Which times are in the range. A partial date is a whole period: 1990 is the whole year."""
    require_readable(times)
    if times.dtype.kind in "fiu":
        try:
            return (times.values >= float(first)) & (times.values <= float(last))
        except ValueError as error:
            raise OceanError(f"{times.name!r} holds numbers, so --time takes numbers.") from error
    start, end = (tuple(map(int, re.findall(r"\d+", word))) for word in (first, last))
    if not all(re.fullmatch(_DATE, word) for word in (first, last)):
        raise OceanError("--time takes dates such as 1990, 1990-06 or 1990-06-15T12:00.")
    units = "year", "month", "day", "hour", "minute", "second"
    dates = zip(*(getattr(times.dt, unit).values.tolist() for unit in units), strict=True)
    # Dates are compared as tuples. Cutting one to the length of ``end`` includes all of that
    # period.
    return np.array([start <= date and date[: len(end)] <= end for date in dates])


def _box(domain: Domain, limits: Sequence[float]) -> xr.Variable:
    """A mask of the columns within ``limits``: west, east, south and north, in degrees."""
    lon = domain.roles.lon
    lat = domain.roles.lat
    if lon is None or lat is None:
        raise OceanError("--region needs a longitude and a latitude.")
    west, east = (number("A longitude of --region", x, -720, 720) for x in limits[:2])
    south, north = (number("A latitude of --region", y, -90, 90) for y in limits[2:])
    # The width eastward from the western limit, so that a box may cross the date line.
    span = 360 if east - west >= 360 else (east - west) % 360
    inside = ((lat >= south) & (lat <= north) & ((lon - west) % 360 <= span)).compute()
    if not inside.any():
        raise OceanError("No column lies in --region, which takes WEST EAST SOUTH NORTH.")
    return inside


def regions_within(domain: Domain, regions: RegionsLike, limits: Sequence[float]) -> xr.DataArray:
    """Masks of the part of each region inside the box; of the box itself, without regions."""
    parsed = parse_regions(domain, regions)
    return xr.DataArray(parsed.named(parsed.masks & _box(domain, limits)), parsed.coords)


def in_region(ocean: Ocean, limits: Sequence[float]) -> xr.Dataset:
    """The data cut to the rows and columns that touch the box, and masked outside it."""
    ds = ocean.ds
    inside = _box(ocean, limits)
    cuts = _cuts(ocean, inside)
    if _variables_read(ds.isel(cuts)) != _variables_read(ds):  # the cut would lose part of the grid
        cuts = {}
    if cuts and (inside_ring := ocean.inside_ring()) is not None:
        inside = inside & inside_ring  # once it is cut, nothing else shows the boundary points
    ds = ds.isel(cuts)
    inside = inside.isel(cuts, missing_dims="ignore")
    if inside.all():
        return ds
    cut = Ocean(ds)
    # The new mask replaces the dataset's own, so it must keep that one's land.
    if cut.roles.mask:
        inside = inside & land.water_mask(ds, cut.roles.mask, cut.stored["salinity"], cut.zdim)
    return ds.assign(sea_mask=inside).neutral.configure(mask="sea_mask")


def _variables_read(ds: xr.Dataset) -> list[str]:
    """What the report gives for the cell sizes, the land and the velocities.

    The report is that of the command ``inspect``, which says how a dataset is read.
    """
    roles = "thickness", "metrics", "land", "u", "v"
    return [what for role, what, _ in report.rows(ds, str) if role in roles]


def _cuts(ocean: Ocean, inside: xr.Variable) -> dict[Hashable, Any]:
    """The indices to keep along each dimension. Meshes and tiles must stay whole.

    ``inside`` marks the columns in the box. A grid is cut to the range of rows and of columns that
    has them all. Of casts that form no grid, just those inside are kept.
    """
    try:
        grid = ocean.grid
    except NoGridError:
        return {dim: inside.values for dim in inside.dims if inside.ndim == 1}
    if grid.connectivity or len(grid.dims) == 3:  # a mesh, or (tile, y, x)
        return {}
    cuts = {}
    for dim in grid.dims:
        reached = np.flatnonzero(inside.any([d for d in inside.dims if d != dim]))
        size = inside.sizes[dim]
        # The last gap is the one from the last index, round the periodic boundary, to the first.
        gaps = np.diff(reached, append=reached[0] + size)
        crosses_seam = dim == grid.dims[-1] and "wrap" in grid.seams() and gaps.max() > gaps[-1]
        if crosses_seam:  # start after the widest gap, and go on across the periodic boundary
            widest = gaps.argmax()
            cuts[dim] = np.arange(reached[widest + 1], reached[widest] + 1 + size) % size
        else:
            cuts[dim] = np.arange(reached[0], reached[-1] + 1)
    ds = ocean.ds
    # Velocities and metrics may be on staggered dimensions, with one point more or fewer.
    for variable in ds.variables.values():
        staggered = axes.counterparts(ds, variable.dims, ocean.dims) or {}
        if not staggered.keys() >= set(grid.dims):
            continue
        for dim in grid.dims:
            kept = cuts[dim]
            extra_points = ds.sizes[staggered[dim]] - ds.sizes[dim]
            cuts.setdefault(staggered[dim], np.r_[kept, kept[-1] + 1][: kept.size + extra_points])
    return cuts


def surfaces_for(ds: xr.Dataset, saved: xr.Dataset) -> xr.Dataset:
    """Saved surfaces, at those of their times and places that the data have been cut to."""
    dims = saved["pressure"].dims if "pressure" in saved else ()
    shared = [dim for dim in dims if dim in ds.indexes and dim in saved.indexes]
    covered = [dim for dim in shared if ds.indexes[dim].isin(saved.indexes[dim]).all()]
    return saved.sel({dim: ds.indexes[dim] for dim in covered})
