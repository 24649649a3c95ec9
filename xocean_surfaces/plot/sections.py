"""Vertical sections, with contours and surfaces drawn on them.

A track lists the columns that a section shows, from left to right, and each is called a cast here.
A layout holds the track and the vertical coordinate of each row of the picture, which is a
pressure, a density, or one of a result's surfaces or layers. A result is a Dataset that this
package returned. A `Canvas` says where to draw, and holds the user's label.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import colors, patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..kernels.jit import Floats
from ..ocean import Ocean
from . import fields, heights, saved_results, scales, titles, tracks
from .canvas import Canvas, add_legend, line_style
from .heights import ByPressure

# The place of a legend that has too many entries to fit inside the axes.
_BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12), "ncols": 4, "frameon": False}


class Section(NamedTuple):
    """What the figure of a section shows. ``picture`` and each contoured field are (row, cast).

    ``quantity`` has the name and the attributes of the field, and ``colouring`` is its ``norm`` and
    ``cmap``. Each of the ``contours`` is a field with its levels, or with None for the default
    ones. Each of the ``lines`` is a surface's legend entry, with its vertical coordinate at each
    cast.
    """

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
    """Compute all that `Plots.section` shows, for Matplotlib or the explorer to draw.

    A grid is cut at ``lon`` or at ``lat``; both are None for data that are a section already. ``x``
    and ``y`` choose the axes. ``surfaces`` are drawn as lines, and ``colours`` are ``scale``,
    ``limits`` and ``cmap``.
    """
    is_result = saved_results.is_result(ds)
    ds = saved_results.with_pairs_as_casts(ds)  # for geostrophic velocities between stations
    # `Ocean` refuses data that have no casts, and says how to arrange a table.
    track = tracks.find(saved_results.domain_of(ds) if is_result else Ocean(ds), x, lon, lat)
    domain = track.columns.domain
    if "pair" in track.columns.dims and "width" in ds:
        track = tracks.of_pairs(track, ds["width"].values.ravel())
    field = fields.in_section(ds, domain, variable)
    layout: ByPressure
    if (stack := saved_results.stack_of(field)) in field.dims:  # it is on surfaces or in layers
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
    # One entry of ``surfaces`` may hold several surfaces, which `panels` splits and names.
    lines = [
        (title, layout.line(surface))
        for name, pressure in fields.pressures(domain, surfaces).items()
        for title, surface in titles.panels(pressure, track.columns.dims, name, titles.MOST_LINES)
    ]
    title = ", ".join(filter(None, [track.title, titles.caption(field)]))
    return Section(layout, title, field, picture, colouring, contoured, lines)


def draw(section: Section, canvas: Canvas) -> Figure:
    """Draw the section: the sea floor, the field in colour, its contours and the surfaces."""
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
    """Draw labelled contours of ``values``, which are on (``rows``, ``along``).

    If ``levels`` is None, they are up to eight round values that divide the picture about evenly. A
    uniform or empty field gets no contours.
    """
    known = values[np.isfinite(values)]
    if not known.size or not np.ptp(known):
        return
    if levels is None:
        quantiles = np.unique(np.quantile(known, np.linspace(0.06, 0.94, 8)))
        # Round each quantile at the first digit of its distance from its neighbours.
        spacing = np.gradient(quantiles) if quantiles.size > 1 else np.ptp(known)
        unit = 10 ** np.floor(np.log10(spacing))
        levels = np.round(quantiles / unit) * unit
    contour_set = ax.contour(along, rows, values, np.unique(levels), colors="black", linewidths=0.6)
    halo = patheffects.withStroke(linewidth=2, foreground="white")
    for text in ax.clabel(contour_set, fmt="%g", fontsize="x-small", inline=False):
        text.set_path_effects([halo])
