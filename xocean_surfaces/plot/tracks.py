"""The columns that a section shows, and their places along its horizontal axis.

A column is one horizontal point of the dataset, and is known by its index in the flattened grid.
`Columns` is that flat list, and a `Geography` adds the positions x and y, in degrees on the sphere
and otherwise in metres. A `Domain` is a dataset's grid and cells. It has an area if its columns
cover a surface, unlike casts. Its outer dimensions are those such as time and ensemble member.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from matplotlib import dates
from matplotlib.axis import Axis

from ..core.checks import choice, number
from ..errors import OceanError
from ..kernels.jit import Floats, Ints
from ..ocean import Domain
from ..reading.metadata.times import require_readable
from ..reading.vertical.vertical import is_time
from .geography import Columns, Geography, degrees

Along = Literal["auto", "lon", "lat", "distance", "time"]
GAP = -2  # in place of a column
_SAMPLES = 1440  # points along a cut through a grid: one for each quarter degree round the globe
_NUDGE = 1e-6  # moves a cut that is midway between two rows of columns to one side
_STRAIGHT = 0.05  # a line follows an axis if it strays by less than this share of its length
_SAME_STATION = 0.05  # casts are of one station within this share of the median spacing
_INSET = 1e-3  # a share of the narrowest pair of stations, too small to see
_WIDE = 4.0  # a gap is wider than this many times the upper quartile of the spacings


class Track(NamedTuple):
    """The columns of a section, in order.

    ``column`` has their indices in ``columns``, with -1 beyond the grid, and ``along`` their
    positions on the horizontal axis. ``name_axis`` gives that axis its ticks and its label. A track
    ``is_final`` if its columns are already placed as they are to be drawn.
    """

    columns: Columns
    column: Ints
    along: Floats
    name_axis: Callable[[Axis], Any]
    title: str = ""
    is_final: bool = False


def find(domain: Domain, x: Along, lon: float | None, lat: float | None) -> Track:
    """The track of a section: in time, through a grid at ``lon`` or ``lat``, or along stations.

    ``x`` is the user's choice of horizontal axis. A grid needs one of ``lon`` and ``lat``, and for
    other data both must be None.
    """
    if choice("x", x, get_args(Along)) == "time":
        if lon is not None or lat is not None:
            raise OceanError("x='time' does not go with lon or lat. Select the column first.")
        return _in_time(domain)
    if long_dims := [dim for dim in domain.outer_dims if domain.ds.sizes[dim] > 1]:
        raise OceanError(f"A section shows one snapshot. Select it: ds.isel({long_dims[0]}=0)")
    geography = Geography(domain.of_dataset(domain.ds.isel(dict.fromkeys(domain.outer_dims, 0))))
    if geography.has_area:
        return _through_grid(geography, lon, lat)
    if lon is not None or lat is not None:
        raise OceanError("These data are a section already. Leave out lon and lat.")
    return of_stations(geography, x)


def of_stations(geography: Geography, x: Along) -> Track:
    """Stations against longitude or latitude if their line follows one, else against distance.

    That is the rule if ``x`` is "auto". Any other ``x`` names the axis to use.
    """
    points = geography.points
    column = np.flatnonzero(np.isfinite(points.x + points.y))
    for name, values, other in (("lon", points.x, points.y), ("lat", points.y, points.x)):
        straight = np.ptp(other[column]) < _STRAIGHT * np.ptp(values[column])
        if x == name or (x == "auto" and straight):
            column = column[np.argsort(values[column], kind="stable")]
            return Track(geography, column, values[column], _axis_namer(geography, name))
    along = np.r_[0, np.cumsum(points.distance(column[:-1], column[1:]))] / 1000  # km
    return Track(geography, column, along, _name_distance_axis)


def of_pairs(track: Track, widths: Floats) -> Track:
    """A track of the middles of station pairs, changed so that each is drawn between its stations.

    ``widths`` has the distance between the stations for each of the track's ``columns``, in metres.
    A column is drawn as far as midway to the next, so each pair is listed twice, just inside its
    two ends.
    """
    if track.column.size < 2:
        raise OceanError("A section of velocities needs three stations or more.")
    widths = widths[track.column]
    if track.name_axis is _name_distance_axis:
        stations = np.r_[0, widths.cumsum()] / 1000
    else:  # each station divides the way between two middles in the ratio of the pairs' widths
        middles = track.along
        inner = middles[:-1] + np.diff(middles) * widths[:-1] / (widths[:-1] + widths[1:])
        stations = np.r_[2 * middles[0] - inner[0], inner, 2 * middles[-1] - inner[-1]]
    inset = _INSET * np.diff(stations).min()
    along = np.c_[stations[:-1] + inset, stations[1:] - inset].ravel()
    # The outer columns are drawn beyond their places by half of the way to the next one.
    along = np.r_[along[0] - inset / 2, along, along[-1] + inset / 2]
    column = np.pad(track.column.repeat(2), 1, mode="edge")
    return track._replace(column=column, along=along, is_final=True)


def _name_distance_axis(axis: Axis) -> None:
    axis.set_label_text("distance (km)")


def _axis_namer(geography: Geography, name: str) -> Callable[[Axis], Any]:
    """Return a function that labels an axis as the longitude ("lon") or the latitude ("lat")."""
    return lambda axis: geography.name_axis(axis, "x" if name == "lon" else "y")


def _through_grid(geography: Geography, lon: float | None, lat: float | None) -> Track:
    """The columns along a meridian or a parallel, found by sampling it at many points."""
    if (lon is None) == (lat is None):
        raise OceanError("Say where to cut the section: give either lon= or lat=.")
    west, east, south, north = geography.extent
    place = geography.domain.grid.place  # converts a point from the dataset's units to x and y
    if lon is not None:
        along = np.linspace(south, north, _SAMPLES)
        fixed = place(number("lon", lon), 0)[0]
        column = geography.nearest(np.array(fixed + _NUDGE), along)
    else:
        along = np.linspace(west, east, _SAMPLES)
        fixed = place(0, number("lat", lat))[1]
        column = geography.nearest(along, np.array(fixed + _NUDGE))
    # Each run of samples that fall in one column becomes one cast, at the middle of the run.
    starts_run = np.diff(column, prepend=-2) != 0  # no sample is -2, so the first starts a run
    runs = np.cumsum(starts_run) - 1
    middles = np.bincount(runs, along) / np.bincount(runs)
    first = np.unique(runs, return_index=True)[1]
    title = f"{fixed / 1000:g} km"
    if geography.points.spherical:
        title = degrees(fixed, "y" if lon is None else "x")
    name_axis = _axis_namer(geography, "lon" if lon is None else "lat")
    return Track(geography, column[first], middles, name_axis, title)


def _in_time(domain: Domain) -> Track:
    """Return the track of one series of casts in the order of their times, as from a float."""
    ds = domain.ds
    dims = tuple(dim for dim in domain.dims if dim != domain.zdim and ds.sizes[dim] > 1)
    names = [n for n, v in ds.variables.items() if v.dims == dims and is_time(ds, n)]
    if len(dims) != 1 or not names:
        raise OceanError(
            "x='time' needs one series of casts, each with its time, as from a float or a glider. "
            f"These data are on {dims}."
        )
    # Of several times, prefer a coordinate, and then dates to plain numbers. The kind of a date is
    # "M" for datetime64, and "O" for cftime objects.
    times = ds[max(names, key=lambda name: (name in ds.coords, ds[name].dtype.kind in "MO"))]
    require_readable(times)
    text = f"{times.name} ({times.attrs['units']})" if "units" in times.attrs else str(times.name)
    if times.dtype.kind == "O":  # a model's calendar
        along = times.dt.decimal_year.values
        text = "year"
    else:
        along = dates.date2num(times.values) if times.dtype.kind == "M" else times.values

    def name_axis(axis: Axis) -> None:
        """Give the axis ticks that are dates, or else a label for its numbers."""
        if times.dtype.kind == "M":
            axis.set_major_locator(locator := dates.AutoDateLocator())
            axis.set_major_formatter(dates.ConciseDateFormatter(locator))
        else:
            axis.set_label_text(text, parse_math=False)

    # Missing times sort last, and are cut off.
    column = np.argsort(along, kind="stable")[: np.isfinite(along).sum()]
    single_dims = [dim for dim in domain.dims if dim not in (*dims, domain.zdim)]
    columns = Columns(domain.of_dataset(ds.isel(dict.fromkeys(single_dims, 0))), dims)
    return Track(columns, column, along[column].astype(float), name_axis)


def with_gaps(track: Track, deepest_pressure: Floats) -> Track:
    """Return the track with one cast for each station, and with its wide gaps marked.

    Of casts at nearly the same place, the one with the largest ``deepest_pressure`` is kept. A
    `GAP` is inserted near each end of a wide gap, so that the casts beside it are not drawn across
    it. A cut through a grid has no gaps.
    """
    if track.is_final:
        return track
    step = np.diff(track.along, prepend=track.along[0])
    station = np.cumsum(step > _SAME_STATION * np.median(step))
    # Sort by station and then from deep to shallow, and take the first cast of each station.
    order = np.lexsort((-np.nan_to_num(deepest_pressure), station))
    kept = order[np.unique(station[order], return_index=True)[1]]
    column = track.column[kept]
    along = track.along[kept]
    if along.size < 2:
        raise OceanError("A section needs casts at two places or times, or more.")
    if not getattr(track.columns, "has_area", False):
        usual_spacing = np.quantile(np.diff(along), 0.75, method="lower")
        gaps = np.flatnonzero(np.diff(along) > _WIDE * usual_spacing)
        insert_at = np.repeat(gaps + 1, 2)
        gap_ends = np.c_[along[gaps] + usual_spacing, along[gaps + 1] - usual_spacing]
        column = np.insert(column, insert_at, GAP)
        along = np.insert(along, insert_at, gap_ends.ravel())
    return track._replace(column=column, along=along)
