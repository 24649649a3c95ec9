"""The explorer's maps, which share their zoom and their colours.

A column is one horizontal point of the dataset, and is known by its index in the flattened grid; -1
means none. A `Geography` holds the columns' positions, and their ``ground``, which is the
background of land or water. `Maps` holds each panel's title and its value at each column. An extent
is the west, east, south and north limits of a map.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh import events, models, plotting

from ..plot import scales
from ..plot.geography import Columns, Extent, Geography, pixel_centres
from ..plot.maps import Maps
from .drawing import Colours, Image, figure

_WIDTHS = {1: 780, 2: 425}  # pixels of the frame, by the number of maps
_TALLEST = 400  # pixels
# JavaScript that writes a tick as a longitude if ``is_x``, or else a latitude, such as 30°W.
_DEGREES = """
const value = Math.round((is_x ? ((tick + 180) % 360 + 360) % 360 - 180 : tick) * 1000) / 1000
const side = value == 0 || value == -180 ? "" : (is_x ? "WE" : "SN")[value > 0 ? 1 : 0]
return `${Math.abs(value)}°${side}`
"""


@dataclass
class Focus:
    """Where the user has zoomed and clicked. It is kept as long as the grid stays the same.

    ``grid`` is the extent and the sizes by which the grid is recognised. ``zoom`` is None for the
    whole map, and ``column`` is None until the user clicks on one.
    """

    grid: tuple | None = None
    zoom: Extent | None = None
    column: int | None = None

    def turn_to(self, columns: Columns) -> None:
        """Forget the zoom and the chosen column if these columns are of another grid."""
        grid = getattr(columns, "extent", None), columns.sizes
        if grid != self.grid:
            self.grid = grid
            self.zoom = None
            self.column = None


def draw(maps: Maps, focus: Focus, on_click: Callable[[int], None]) -> models.Row:
    """Return one map or two, side by side. Only the pixels in view are sent, whatever the grid.

    The maps start at the zoom of ``focus``, and record later zooms there. ``on_click`` is called
    with the column that the user clicks on.
    """
    geography = maps.geography
    titles, values = zip(*maps.panels, strict=True)
    colours = Colours(maps.colouring(), maps.quantity, scales.label(maps.quantity, width=60))
    width, height = _frame(geography, len(values))
    whole = geography.extent
    zoom = focus.zoom or whole
    x = models.Range1d(*zoom[:2], reset_start=whole[0], reset_end=whole[1])
    y = models.Range1d(*zoom[2:], reset_start=whole[2], reset_end=whole[3])
    pointer = models.ColumnDataSource(_pointed_at(geography, focus.column))
    plots = []
    for name, title in zip(("left map", "right map"), titles, strict=False):
        plot = figure(
            title, x_range=x, y_range=y, frame_width=width, frame_height=height, name=name
        )
        plot.add_layout(colours.bar(height=10), "below")
        _name_axes(plot, geography)
        plots.append(plot)
    images = [Image(plot, colours) for plot in plots]

    def fill(extent: Extent) -> None:
        """Redraw the maps for this extent, giving each pixel the value of its nearest column."""
        focus.zoom = extent
        column = geography.nearest(*pixel_centres(extent, width, height))
        for image, flat in zip(images, values, strict=True):
            # The appended NaN is what the index -1 selects, for pixels outside the grid.
            image.show(np.append(flat, np.nan)[column], geography.ground[column], extent)

    def zoomed(event: events.RangesUpdate) -> None:
        """Redraw the maps if the user has zoomed or panned to another extent."""
        if (event.x0, event.x1, event.y0, event.y1) != focus.zoom:
            fill((event.x0, event.x1, event.y0, event.y1))

    def clicked(event: events.Tap) -> None:
        """Mark the column under the click and report it, unless the click is outside the grid."""
        if (column := geography.nearest(np.array([event.x]), np.array([event.y])).item()) >= 0:
            pointer.data = _pointed_at(geography, column)
            on_click(column)

    for plot in plots:
        plot.scatter("x", "y", source=pointer, marker="x", size=12, color="red", line_width=2)
        plot.on_event(events.Tap, clicked)
        plot.on_event(events.RangesUpdate, zoomed)
    fill(zoom)
    return models.Row(children=plots, styles={"flex-wrap": "wrap", "max-width": "100%"})


def _frame(geography: Geography, count: int) -> tuple[int, int]:
    """Return the width and the height, in pixels, of each of ``count`` maps.

    The map has its true shape, unless that is extremely flat or tall.
    """
    west, east, south, north = geography.extent
    # ``stretch`` is how much longer a degree of latitude is drawn than one of longitude.
    aspect = float(np.clip((north - south) * geography.stretch / (east - west), 0.1, 2.5))
    width = min(_WIDTHS[count], _TALLEST / aspect)
    return round(width), round(width * aspect)


def _pointed_at(geography: Geography, column: int | None) -> dict[str, Any]:
    """The position of the marker on the chosen column, as arrays of one point or none."""
    chosen = [] if column is None else [column]
    west = geography.extent[0]
    x = geography.points.x[chosen]
    y = geography.points.y[chosen]
    # A longitude is moved by whole turns into the range that the map shows.
    return {"x": (x - west) % 360 + west if geography.points.spherical else x, "y": y}


def _name_axes(plot: plotting.figure, geography: Geography) -> None:
    """Give a map's axes ticks in degrees, or on a plane, labels in metres."""
    for axis, name in ((plot.xaxis, "x"), (plot.yaxis, "y")):
        if geography.points.spherical:
            axis.formatter = models.CustomJSTickFormatter(args={"is_x": name == "x"}, code=_DEGREES)
            axis.ticker = models.AdaptiveTicker(mantissas=[1, 2, 3, 6], desired_num_ticks=5)
        else:
            axis.axis_label = f"{name} (m)"
