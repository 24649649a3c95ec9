"""Vertical sections, with contours and surfaces drawn on them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colors, patheffects

from ..errors import OceanError
from ..kernels.jit import Floats
from . import scales, titles, tracks
from .canvas import Canvas, add_legend, line_style
from .tracks import Track

_ROWS = 500
_BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12), "ncols": 4, "frameon": False}
_TICKS = np.outer([1, 10, 100, 1000], [1, 2, 5]).ravel()


class Section:
    """The casts along a track. ``bottom`` is the greatest of their pressures."""

    def __init__(self, track: Track) -> None:
        ocean = track.columns.ocean
        p = track.columns.flat(ocean.pressure.where(ocean.casts.s.notnull()), ocean.zdim)
        if not np.isfinite(_taken(p, track)).any():
            raise OceanError("The section crosses no water. Choose another lon or lat.")
        self.track = tracks.with_gaps(track, np.fmax.reduce(_taken(p, track), axis=1))
        self._p = _taken(p, self.track)
        self.bottom = float(np.nanmax(self._p))

    def picture(self, field: xr.DataArray, rows: Floats) -> Floats:
        """A field on the levels or their mid-points, as (row, cast) at these pressures."""
        columns = self.track.columns
        levels = [dim for dim in field.dims if dim not in columns.dims]
        if len(levels) != 1:
            raise OceanError(f"A section needs values on the levels, and {field.name!r} has none.")
        values = _taken(columns.flat(field, *levels), self.track)
        return np.stack([_resampled(rows, *cast) for cast in zip(self._p, values, strict=True)], 1)

    def is_land(self, rows: Floats) -> Floats:
        floor = np.nan_to_num(np.fmax.reduce(self._p, axis=1), nan=-1)
        return (rows[:, None] > floor) & (self.track.column != tracks.GAP)

    def line(self, values: xr.DataArray) -> Floats:
        return _taken(self.track.columns.flat(values), self.track)


def _taken(values: Floats, track: Track) -> Floats:
    taken = values[track.column.clip(0)]
    taken[track.column < 0] = np.nan
    return taken


def draw(
    section: Section,
    field: xr.DataArray,
    contours: Sequence[tuple[xr.DataArray, Floats | None]],
    surfaces: Mapping[str, xr.DataArray],
    canvas: Canvas,
    **scale: Any,
) -> Any:
    track, bottom = section.track, section.bottom
    along, rows = track.along, np.linspace(0, np.sqrt(bottom), _ROWS) ** 2
    picture = section.picture(field, rows)
    colouring = scales.colouring(xr.DataArray(picture, name=field.name, attrs=field.attrs), **scale)
    ax, ground = canvas.panel(9, 3.6), colors.ListedColormap([scales.ABSENT, scales.LAND])
    ax.pcolormesh(along, rows, section.is_land(rows), cmap=ground, vmin=0, vmax=1, rasterized=True)
    image = ax.pcolormesh(along, rows, picture, rasterized=True, **colouring)
    ax.set_yscale("function", functions=(lambda v: np.sqrt(np.maximum(v, 0)), np.square))
    ax.set_yticks([0, *_TICKS[(bottom / 150 < _TICKS) & (bottom >= _TICKS)]])
    ax.set(ylim=(bottom, 0), ylabel="pressure (dbar)")
    for values, levels in contours:
        _add_contours(ax, along, rows, section.picture(values, rows), levels)
    lines = [
        line
        for name, pressure in surfaces.items()
        for line in titles.panels(pressure, track.columns.dims, name, titles.MOST_LINES)
    ]
    halo = [patheffects.withStroke(linewidth=3, foreground="white")]
    for n, (name, pressure) in enumerate(lines):
        ax.plot(
            along, section.line(pressure), lw=1.4, path_effects=halo, label=name, **line_style(n)
        )
    add_legend(ax, **(_BELOW if len(lines) > 4 else {"loc": "lower left"}))
    title = ", ".join(filter(None, [track.title, titles.caption(field)]))
    ax.set_title(title, fontsize="medium", parse_math=False)
    track.name_axis(ax.xaxis)
    scales.add_colorbar(image, [ax], field, canvas.label)
    return canvas.finished(ax)


def _add_contours(ax: Any, along: Floats, rows: Floats, values: Floats, levels: Any) -> None:
    """By default the levels are round values that divide the picture about evenly."""
    known = values[np.isfinite(values)]
    if not known.size or not np.ptp(known):
        return
    if levels is None:
        even = np.unique(np.quantile(known, np.linspace(0.06, 0.94, 8)))
        spacing = np.gradient(even) if even.size > 1 else np.ptp(known)
        unit = 10 ** np.floor(np.log10(spacing))
        levels = np.round(even / unit) * unit
    found = ax.contour(along, rows, values, np.unique(levels), colors="black", linewidths=0.6)
    halo = [patheffects.withStroke(linewidth=2, foreground="white")]
    for text in ax.clabel(found, fmt="%g", fontsize="x-small", inline=False):
        text.set_path_effects(halo)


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
