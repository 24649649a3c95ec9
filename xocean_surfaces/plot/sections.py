"""Vertical sections, with contours and surfaces drawn on them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colors, patheffects

from ..kernels.jit import Floats
from . import scales, titles
from .canvas import Canvas, add_legend, line_style
from .heights import ByPressure

_BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12), "ncols": 4, "frameon": False}


def draw(
    section: ByPressure,
    field: xr.DataArray,
    contours: Sequence[tuple[xr.DataArray, Floats | None]],
    surfaces: Mapping[str, xr.DataArray],
    canvas: Canvas,
    **scale: Any,
) -> Any:
    track, picture = section.track, section.picture(field)
    along, rows = track.along, section.rows
    colouring = scales.colouring(xr.DataArray(picture, name=field.name, attrs=field.attrs), **scale)
    ax, ground = canvas.panel(9, 3.6), colors.ListedColormap([scales.ABSENT, scales.LAND])
    ax.pcolormesh(along, rows, section.is_land(), cmap=ground, vmin=0, vmax=1, rasterized=True)
    image = ax.pcolormesh(along, rows, picture, rasterized=True, **colouring)
    section.name_axis(ax)
    for values, levels in contours:
        _add_contours(ax, along, rows, section.picture(values), levels)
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
