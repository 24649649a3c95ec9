"""Vertical sections, with surfaces drawn on them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colors, patheffects
from matplotlib.figure import Figure, FigureBase

from ..core.checks import number
from ..errors import OceanError
from ..kernels.jit import Floats, Ints
from . import maps, scales
from .geography import Geography, degrees

_SAMPLES, _ROWS = 1440, 500
_TICKS = np.outer([1, 10, 100, 1000], [1, 2, 5]).ravel()
_LINES = "black", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"


def draw(
    geography: Geography,
    field: xr.DataArray,
    lon: float | None,
    lat: float | None,
    surfaces: Mapping[str, xr.DataArray],
    figure: FigureBase | None,
    **scale: Any,
) -> Figure:
    """Draw a section of ``field``, which is one snapshot on the levels or their mid-points."""
    ocean = geography.ocean
    column, along, which, title = _track(geography, lon, lat)
    level = next(dim for dim in field.dims if dim not in geography.dims)
    p = geography.flat(ocean.pressure.where(ocean.casts.s.notnull()), ocean.zdim)[column]
    values = geography.flat(field, level)[column]
    p[column < 0] = np.nan
    if not np.isfinite(p).any():
        raise OceanError("The section crosses no water. Choose another lon or lat.")
    bottom = np.nanmax(p)
    kept = _deepest_at_each_station(along, np.fmax.reduce(p, axis=1))
    column, along, p, values = column[kept], along[kept], p[kept], values[kept]
    rows = np.linspace(0, np.sqrt(bottom), _ROWS) ** 2
    picture = np.stack([_resampled(rows, *cast) for cast in zip(p, values, strict=True)], axis=1)

    figure = maps.canvas(figure, 9, 4.2)
    ax = figure.subplots()
    ax.set_facecolor(scales.LAND)
    water = np.stack([_resampled(rows, cast, 0 * cast) for cast in p], axis=1)
    ax.pcolormesh(along, rows, water, cmap=colors.ListedColormap([scales.ABSENT]), rasterized=True)
    shown = xr.DataArray(picture, name=field.name, attrs=field.attrs)
    image = ax.pcolormesh(along, rows, picture, rasterized=True, **scales.colouring(shown, **scale))
    halo = [patheffects.withStroke(linewidth=3, foreground="white")]
    lines = [
        line
        for name, pressure in surfaces.items()
        for line in maps.panels(pressure, geography.dims, name)
    ]
    for i, (name, pressure) in enumerate(lines):
        height = np.append(geography.flat(pressure), np.nan)[column]
        ax.plot(
            along,
            height,
            color=_LINES[i % len(_LINES)],
            lw=1.4,
            path_effects=halo,
            label=name,
        )
    if any(name for name, _ in lines):
        for text in ax.legend(loc="lower left", fontsize="small").get_texts():
            text.set_parse_math(False)
    ax.set_yscale("function", functions=(lambda v: np.sqrt(np.maximum(v, 0)), np.square))
    ax.set_yticks([0, *_TICKS[(bottom / 150 < _TICKS) & (bottom >= _TICKS)]])
    ax.set(ylim=(bottom, 0), ylabel="pressure (dbar)")
    ax.set_title(
        ", ".join(filter(None, [title, maps.caption(field)])), fontsize="medium", parse_math=False
    )
    if which:
        geography.name_axis(ax.xaxis, which)
    else:
        ax.set_xlabel("distance along the track (km)")
    scales.add_colorbar(figure, image, ax, field)
    return figure


def _track(
    geography: Geography, lon: float | None, lat: float | None
) -> tuple[Ints, Floats, str, str]:
    """The columns of the section, their places along it, the axis that it follows, and a title."""
    points = geography.points
    column: Ints
    if geography.search_radius is None:
        if lon is not None or lat is not None:
            raise OceanError("These data are a section already. Leave out lon and lat.")
        column = np.flatnonzero(np.isfinite(points.x + points.y))
        for which, values, other in (("x", points.x, points.y), ("y", points.y, points.x)):
            if np.ptp(other[column]) < 0.05 * np.ptp(values[column]):
                column = column[np.argsort(values[column], kind="stable")]
                return column, values[column], which, ""
        return column, np.r_[0, np.cumsum(points.distance(column[:-1], column[1:]))] / 1000, "", ""
    if (lon is None) == (lat is None):
        raise OceanError("Say where to cut the section: give either lon= or lat=.")
    west, east, south, north = geography.extent()
    place = geography.ocean.grid.place
    if lon is not None:
        along, which, fixed = np.linspace(south, north, _SAMPLES), "y", number("lon", lon)
        fixed = place(fixed, 0)[0]
        column = geography.nearest(np.array(fixed + 1e-6), along)
    else:
        along, which, fixed = np.linspace(west, east, _SAMPLES), "x", number("lat", lat)
        fixed = place(0, fixed)[1]
        column = geography.nearest(along, np.array(fixed + 1e-6))
    runs = np.cumsum(np.diff(column, prepend=-2) != 0) - 1
    middles = np.bincount(runs, along) / np.bincount(runs)
    title = (
        degrees(fixed, "x" if which == "y" else "y") if points.spherical else f"{fixed / 1000:g} km"
    )
    return column[np.unique(runs, return_index=True)[1]], middles, which, title


def _deepest_at_each_station(along: Floats, floor: Floats) -> Ints:
    step = np.diff(along, prepend=along[0])
    station = np.cumsum(step > 0.05 * np.median(step))
    order = np.lexsort((-np.nan_to_num(floor), station))
    return order[np.unique(station[order], return_index=True)[1]]


def _resampled(rows: Floats, p: Floats, values: Floats) -> Floats:
    """One cast on the picture's rows: linear between levels, or constant in each interval."""
    if not np.isfinite(p).any():
        return np.full(rows.size, np.nan)
    if values.size == p.size:
        known = np.flatnonzero(np.isfinite(p + values))
        known = known[np.argsort(p[known])]
        return (
            np.interp(rows, p[known], values[known], right=np.nan) if known.size else rows * np.nan
        )
    top, bottom = np.minimum(p[:-1], p[1:]), np.maximum(p[:-1], p[1:])
    inside = (np.maximum(rows[:, None], np.nanmin(p)) >= top) & (rows[:, None] <= bottom)
    return np.where(inside.any(axis=1), values[inside.argmax(axis=1)], np.nan)
