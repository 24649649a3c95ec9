"""Vertical sections, with contours and surfaces drawn on them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import colors, patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..kernels.jit import Floats
from . import fields, heights, saved_results, scales, titles, tracks
from .canvas import Canvas, add_legend, line_style
from .heights import ByPressure

_BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12), "ncols": 4, "frameon": False}


class Section(NamedTuple):
    """What the figure of a section shows. ``picture`` and each contoured field are (row, cast)."""

    layout: ByPressure
    title: str
    quantity: xr.DataArray
    picture: Floats
    colouring: dict[str, Any]
    contours: list[tuple[Floats, Floats | None]]
    lines: list[tuple[str, Floats]]


def describe(
    ds: xr.Dataset,
    variable: str | xr.DataArray = "temperature",
    *,
    lon: float | None = None,
    lat: float | None = None,
    x: tracks.Along = "auto",
    y: str | xr.DataArray = "pressure",
    surfaces: fields.Surfaces = None,
    contours: fields.Contours = None,
    **colours: Any,
) -> Section:
    """Compute all that `Plots.section` shows, for Matplotlib or the explorer to draw."""
    ds = saved_results.with_pairs_as_casts(ds)
    track = tracks.find(saved_results.domain_of(ds), x, lon, lat)
    domain = track.columns.domain
    field = fields.in_section(ds, domain, variable)
    layout: ByPressure
    if (stack := saved_results.stack_of(field)) in field.dims:
        layout = heights.ByStack(track, field[stack])
    elif isinstance(y, str) and y == "pressure":
        layout = heights.ByPressure(track)
    else:
        layout = heights.ByDensity(track, fields.in_section(ds, domain, y))
    picture = layout.picture(field)
    colouring = scales.colouring(
        xr.DataArray(picture, name=field.name, attrs=field.attrs), **colours
    )
    contoured = [
        (layout.picture(values), levels)
        for values, levels in fields.contoured(ds, domain, field, contours)
    ]
    lines = [
        (title, layout.line(surface))
        for name, pressure in fields.pressures(domain, surfaces).items()
        for title, surface in titles.panels(pressure, track.columns.dims, name, titles.MOST_LINES)
    ]
    title = ", ".join(filter(None, [track.title, titles.caption(field)]))
    return Section(layout, title, field, picture, colouring, contoured, lines)


def draw(section: Section, canvas: Canvas) -> Figure:
    layout = section.layout
    along = layout.track.along
    rows = layout.rows
    ax = canvas.panel(9, 3.6)
    ground = colors.ListedColormap([scales.ABSENT, scales.LAND])
    ax.pcolormesh(along, rows, layout.is_land(), cmap=ground, vmin=0, vmax=1, rasterized=True)
    image = ax.pcolormesh(along, rows, section.picture, rasterized=True, **section.colouring)
    layout.name_axis(ax)
    for values, levels in section.contours:
        _add_contours(ax, along, rows, values, levels)
    halo = [patheffects.withStroke(linewidth=3, foreground="white")]
    for number, (name, line) in enumerate(section.lines):
        ax.plot(along, line, lw=1.4, path_effects=halo, label=name, **line_style(number))
    add_legend(ax, **(_BELOW if len(section.lines) > 4 else {"loc": "lower left"}))
    ax.set_title(section.title, fontsize="medium", parse_math=False)
    layout.track.name_axis(ax.xaxis)
    scales.add_colorbar(image, [ax], section.quantity, canvas.label)
    return canvas.finished(ax)


def _add_contours(
    ax: Axes, along: Floats, rows: Floats, values: Floats, levels: Floats | None
) -> None:
    """By default the levels are round values that divide the picture about evenly."""
    known = values[np.isfinite(values)]
    if not known.size or not np.ptp(known):
        return
    if levels is None:
        quantiles = np.unique(np.quantile(known, np.linspace(0.06, 0.94, 8)))
        spacing = np.gradient(quantiles) if quantiles.size > 1 else np.ptp(known)
        unit = 10 ** np.floor(np.log10(spacing))
        levels = np.round(quantiles / unit) * unit
    contour_set = ax.contour(along, rows, values, np.unique(levels), colors="black", linewidths=0.6)
    halo = patheffects.withStroke(linewidth=2, foreground="white")
    for text in ax.clabel(contour_set, fmt="%g", fontsize="x-small", inline=False):
        text.set_path_effects([halo])
