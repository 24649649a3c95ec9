"""The columns that a section shows, and their places along its horizontal axis."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from matplotlib import dates

from ..core.checks import choice, number
from ..errors import OceanError
from ..kernels.jit import Floats, Ints
from ..ocean import Domain
from ..reading.vertical.vertical import is_time
from .geography import Columns, Geography, degrees

Along = Literal["auto", "lon", "lat", "distance", "time"]
GAP = -2  # in place of a column
_SAMPLES = 1440
_WIDE = 4.0  # a gap is this many times wider than three quarters of the spacings


class Track(NamedTuple):
    """``column`` is -1 beyond the grid. ``name_axis`` gives an axis its ticks and its label."""

    columns: Columns
    column: Ints
    along: Floats
    name_axis: Callable[[Any], Any]
    title: str = ""


def find(domain: Domain, x: Along, lon: float | None, lat: float | None) -> Track:
    if choice("x", x, get_args(Along)) == "time":
        if lon is not None or lat is not None:
            raise OceanError("x='time' does not go with lon or lat. Select the column first.")
        return _in_time(domain)
    if many := [dim for dim in domain.outer_dims if domain.ds.sizes[dim] > 1]:
        raise OceanError(f"A section shows one snapshot. Select it: ds.isel({many[0]}=0)")
    geography = Geography(domain.of_dataset(domain.ds.isel(dict.fromkeys(domain.outer_dims, 0))))
    if geography.has_area:
        return _through_grid(geography, lon, lat)
    if lon is not None or lat is not None:
        raise OceanError("These data are a section already. Leave out lon and lat.")
    return of_stations(geography, x)


def of_stations(geography: Geography, x: Along) -> Track:
    points = geography.points
    column = np.flatnonzero(np.isfinite(points.x + points.y))
    for name, values, other in (("lon", points.x, points.y), ("lat", points.y, points.x)):
        straight = np.ptp(other[column]) < 0.05 * np.ptp(values[column])
        if x == name or (x == "auto" and straight):
            column = column[np.argsort(values[column], kind="stable")]
            return Track(geography, column, values[column], _named(geography, name))
    along = np.r_[0, np.cumsum(points.distance(column[:-1], column[1:]))] / 1000
    return Track(geography, column, along, lambda axis: axis.set_label_text("distance (km)"))


def _named(geography: Geography, name: str) -> Callable[[Any], Any]:
    return lambda axis: geography.name_axis(axis, "x" if name == "lon" else "y")


def _through_grid(geography: Geography, lon: float | None, lat: float | None) -> Track:
    if (lon is None) == (lat is None):
        raise OceanError("Say where to cut the section: give either lon= or lat=.")
    west, east, south, north = geography.extent
    place = geography.domain.grid.place
    if lon is not None:
        along, fixed = np.linspace(south, north, _SAMPLES), place(number("lon", lon), 0)[0]
        column = geography.nearest(np.array(fixed + 1e-6), along)
    else:
        along, fixed = np.linspace(west, east, _SAMPLES), place(0, number("lat", lat))[1]
        column = geography.nearest(along, np.array(fixed + 1e-6))
    runs = np.cumsum(np.diff(column, prepend=-2) != 0) - 1
    middles, first = np.bincount(runs, along) / np.bincount(runs), np.unique(runs, True)[1]
    title = f"{fixed / 1000:g} km"
    if geography.points.spherical:
        title = degrees(fixed, "y" if lon is None else "x")
    named = _named(geography, "lon" if lon is None else "lat")
    return Track(geography, column[first], middles, named, title)


def _in_time(domain: Domain) -> Track:
    ds = domain.ds
    dims = tuple(dim for dim in domain.dims if dim != domain.zdim and ds.sizes[dim] > 1)
    names = [n for n, v in ds.variables.items() if v.dims == dims and is_time(ds, n)]
    if len(dims) != 1 or not names:
        raise OceanError(
            "x='time' needs one series of casts, each with its time, as from a float or a glider. "
            f"These data are on {dims}."
        )
    times = ds[max(names, key=lambda name: (name in ds.coords, ds[name].dtype.kind in "MO"))]
    text = f"{times.name} ({times.attrs['units']})" if "units" in times.attrs else str(times.name)
    if times.dtype.kind == "O":  # a model's calendar
        along, text = times.dt.decimal_year.values, "year"
    else:
        along = dates.date2num(times.values) if times.dtype.kind == "M" else times.values

    def name_axis(axis: Any) -> None:
        if times.dtype.kind == "M":
            axis.set_major_locator(locator := dates.AutoDateLocator())
            axis.set_major_formatter(dates.ConciseDateFormatter(locator))
        else:
            axis.set_label_text(text, parse_math=False)

    column = np.argsort(along, kind="stable")[: np.isfinite(along).sum()]
    single = [dim for dim in domain.dims if dim not in (*dims, domain.zdim)]
    columns = Columns(domain.of_dataset(ds.isel(dict.fromkeys(single, 0))), dims)
    return Track(columns, column, along[column].astype(float), name_axis)


def with_gaps(track: Track, floor: Floats) -> Track:
    """The deepest cast of each station, and a `GAP` on either side of each wide gap."""
    step = np.diff(track.along, prepend=track.along[0])
    station = np.cumsum(step > 0.05 * np.median(step))
    order = np.lexsort((-np.nan_to_num(floor), station))
    kept = order[np.unique(station[order], return_index=True)[1]]
    column, along = track.column[kept], track.along[kept]
    if along.size < 2:
        raise OceanError("A section needs casts at two places or times, or more.")
    if not getattr(track.columns, "has_area", False):
        usual = np.quantile(np.diff(along), 0.75, method="lower")
        gaps = np.flatnonzero(np.diff(along) > _WIDE * usual)
        at, ends = np.repeat(gaps + 1, 2), np.c_[along[gaps] + usual, along[gaps + 1] - usual]
        column, along = np.insert(column, at, GAP), np.insert(along, at, ends.ravel())
    return track._replace(column=column, along=along)
