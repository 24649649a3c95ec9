"""The explorer's maps, which share their zoom and their colours."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh import events, models

from ..plot import scales
from ..plot.geography import Columns, Extent, Geography, pixel_centres
from ..plot.maps import Maps
from .drawing import Colours, Image, figure

_WIDTHS, _TALLEST = {1: 780, 2: 425}, 400  # pixels of the frame, by the number of maps
_DEGREES = """
const value = Math.round((is_x ? ((tick + 180) % 360 + 360) % 360 - 180 : tick) * 1000) / 1000
const side = value == 0 || value == -180 ? "" : (is_x ? "WE" : "SN")[value > 0 ? 1 : 0]
return `${Math.abs(value)}°${side}`
"""


@dataclass
class Focus:
    """Where the user has zoomed and clicked. It outlasts the pictures of one grid."""

    grid: tuple | None = None
    zoom: Extent | None = None
    column: int | None = None

    def turn_to(self, columns: Columns) -> None:
        grid = getattr(columns, "extent", None), columns.sizes
        if grid != self.grid:
            self.grid, self.zoom, self.column = grid, None, None


def draw(maps: Maps, focus: Focus, on_click: Callable[[int], None]) -> Any:
    """One map or two. Only the pixels in view are sent, whatever the grid."""
    geography = maps.geography
    titles, values = zip(*maps.panels, strict=True)
    colours = Colours(maps.colouring(), maps.quantity, scales.label(maps.quantity, 60))
    width, height = _frame(geography, len(values))
    whole, zoom = geography.extent, focus.zoom or geography.extent
    x, y = (
        models.Range1d(*zoom[n : n + 2], reset_start=whole[n], reset_end=whole[n + 1])
        for n in (0, 2)
    )
    pointer, plots = models.ColumnDataSource(_pointed_at(geography, focus.column)), []
    for name, title in zip(("left map", "right map"), titles, strict=False):
        plots.append(
            figure(title, x_range=x, y_range=y, frame_width=width, frame_height=height, name=name)
        )
        plots[-1].add_layout(colours.bar(height=10), "below")
        _name_axes(plots[-1], geography)
    images = [Image(plot, colours) for plot in plots]

    def fill(extent: Extent) -> None:
        focus.zoom = extent
        column = geography.nearest(*pixel_centres(extent, width, height))
        for image, flat in zip(images, values, strict=True):
            image.show(np.append(flat, np.nan)[column], geography.ground[column], extent)

    def zoomed(at: Any) -> None:
        if (at.x0, at.x1, at.y0, at.y1) != focus.zoom:
            fill((at.x0, at.x1, at.y0, at.y1))

    def clicked(at: Any) -> None:
        if (column := geography.nearest(np.array([at.x]), np.array([at.y])).item()) >= 0:
            pointer.data = _pointed_at(geography, column)
            on_click(column)

    for plot in plots:
        plot.scatter("x", "y", source=pointer, marker="x", size=12, color="red", line_width=2)
        plot.on_event(events.Tap, clicked)
        plot.on_event(events.RangesUpdate, zoomed)
    fill(zoom)
    return models.Row(children=plots, styles={"flex-wrap": "wrap", "max-width": "100%"})


def _frame(geography: Geography, count: int) -> tuple[int, int]:
    """A width and a height at which the map has its true shape."""
    west, east, south, north = geography.extent
    aspect = float(np.clip((north - south) * geography.stretch / (east - west), 0.1, 2.5))
    width = min(_WIDTHS[count], _TALLEST / aspect)
    return round(width), round(width * aspect)


def _pointed_at(geography: Geography, column: int | None) -> dict[str, Any]:
    chosen, west = [] if column is None else [column], geography.extent[0]
    x, y = geography.points.x[chosen], geography.points.y[chosen]
    return {"x": (x - west) % 360 + west if geography.points.spherical else x, "y": y}


def _name_axes(plot: Any, geography: Geography) -> None:
    for axis, name in ((plot.xaxis, "x"), (plot.yaxis, "y")):
        if geography.points.spherical:
            axis.formatter = models.CustomJSTickFormatter(args={"is_x": name == "x"}, code=_DEGREES)
            axis.ticker = models.AdaptiveTicker(mantissas=[1, 2, 3, 6], desired_num_ticks=5)
        else:
            axis.axis_label = f"{name} (m)"
