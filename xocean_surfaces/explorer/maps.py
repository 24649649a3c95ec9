"""The explorer's two maps, which share their zoom and their colours."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from bokeh import events, models, plotting
from matplotlib import colors

from ..plot import scales
from ..plot.geography import Geography, pixel_centres

TOOLS = "pan,wheel_zoom,box_zoom,reset,save"
_WIDTH, _HEIGHT = 720, 360  # pixels that are sent, whatever the grid; a zoom sends new ones
_CLEAR = "rgba(0, 0, 0, 0)"


def figure(**options: Any) -> Any:
    """A Bokeh figure in the explorer's style."""
    defaults = {"tools": TOOLS, "sizing_mode": "stretch_width", "height": 330}
    found: Any = plotting.figure(**defaults | options)
    found.toolbar.autohide, found.axis.minor_tick_line_color = True, None
    found.toolbar.logo, found.title.text_font_style = None, "normal"
    found.axis.axis_label_text_font_style, found.grid.visible = "normal", False
    return found


class Picture:
    """An image on a figure, with its values under the pointer and a colour bar."""

    def __init__(self, plot: Any, x: str, y: str, bar: str = "below") -> None:
        self.plot, self._sources = plot, [models.ColumnDataSource(_placed()) for _ in range(2)]
        ground = models.LinearColorMapper(
            [scales.ABSENT, scales.LAND, scales.OUTSIDE], low=0, high=2
        )
        self._linear = models.LinearColorMapper(["white"], low=0, high=1, nan_color=_CLEAR)
        self._log = models.LogColorMapper(["white"], low=1, high=10, nan_color=_CLEAR)
        place = {key: key for key in ("image", "x", "y", "dw", "dh")}
        plot.image(**place, source=self._sources[0], color_mapper=ground)
        self._image = plot.image(**place, source=self._sources[1], color_mapper=self._linear)
        tips = [("value", "@image{%.5g}"), (x, "$x{0.00}"), (y, "$y{0.00}")]
        options: Any = {"tooltips": tips, "formatters": {"@image": "printf"}}
        plot.add_tools(models.HoverTool(renderers=[self._image], **options))
        self._bars = [
            models.ColorBar(color_mapper=mapper, title_text_font_style="normal", visible=False)
            for mapper in (self._linear, self._log)
        ]
        for one in self._bars:
            one.update(**{"height" if bar == "below" else "width": 10})
            plot.add_layout(one, bar)

    def colour(self, field: xr.DataArray, limits: Any, scale: scales.Scale = "auto") -> None:
        found = scales.colouring(field, scale, limits)
        norm, palette = found["norm"], [colors.to_hex(c) for c in found["cmap"](np.arange(256))]
        logarithmic = isinstance(norm, colors.LogNorm)
        mapper = self._log if logarithmic else self._linear
        mapper.update(palette=palette, low=float(norm.vmin), high=float(norm.vmax))
        self._image.glyph.color_mapper = mapper
        for bar in self._bars:
            bar.update(visible=bar.color_mapper is mapper, title=as_text(scales.label(field, 200)))

    def show(self, values: np.ndarray, ground: np.ndarray, extent: Sequence[float]) -> None:
        self._sources[0].data = _placed(ground.astype(np.uint8), extent)
        self._sources[1].data = _placed(values.astype(np.float32), extent)


def _placed(image: np.ndarray | None = None, extent: Sequence[float] = (0, 1, 0, 1)) -> dict:
    west, east, south, north = extent
    place = {"image": image, "x": west, "y": south, "dw": east - west, "dh": north - south}
    return {key: [] if image is None else [value] for key, value in place.items()}


def as_text(text: str) -> str:
    """Bokeh would read a text between certain marks as mathematics."""
    return text.replace("$$", "$\u200b$").replace("\\", "\\\u200b")


def fit(axis: Any, start: float, end: float) -> None:
    """Show this range, and return to it on a reset."""
    axis.update(start=float(start), end=float(end), reset_start=float(start), reset_end=float(end))


class Maps:
    """``on_click`` is told the column that was clicked."""

    def __init__(self, on_click: Callable[[int], None]) -> None:
        self._x, self._y = models.Range1d(0, 1), models.Range1d(0, 1)
        self.plots = [figure(x_range=self._x, y_range=self._y, height=380) for _ in range(2)]
        self._pictures = [Picture(plot, "x", "y") for plot in self.plots]
        self._pointer = models.ColumnDataSource({"x": [], "y": []})
        self._geography: Geography | None = None
        self._values: list[np.ndarray] = []
        self._on_click, self._pixels = on_click, None
        for name, plot in zip(("left map", "right map"), self.plots, strict=True):
            plot.name = name
            plot.scatter("x", "y", source=self._pointer, marker="x", size=12, color="red")
            plot.on_event(events.Tap, self._clicked)
            plot.on_event(events.RangesUpdate, lambda at: self._draw((at.x0, at.x1, at.y0, at.y1)))

    def show(self, geography: Geography, fields: dict[str, xr.DataArray], limits: Any) -> None:
        """One field or two, by their titles."""
        if self._geography is None or self._geography.extent != geography.extent:
            fit(self._x, *geography.extent[:2])
            fit(self._y, *geography.extent[2:])
            self._pointer.data = {"x": [], "y": []}
        self._geography, self._pixels = geography, None
        self._values = [geography.flat(field) for field in fields.values()]
        first = next(iter(fields.values()))
        together = xr.DataArray(np.concatenate(self._values), name=first.name, attrs=first.attrs)
        names = ("longitude (°E)", "latitude (°N)") if geography.points.spherical else ("x", "y")
        for picture, title in zip(self._pictures, fields, strict=False):
            picture.colour(together, limits)
            picture.plot.title.text = as_text(title)
            picture.plot.xaxis.axis_label, picture.plot.yaxis.axis_label = names
        self.plots[1].visible = len(fields) > 1
        self._draw((self._x.start, self._x.end, self._y.start, self._y.end))

    def _draw(self, extent: Any) -> None:
        if self._geography is None or extent == self._pixels:
            return
        self._pixels = extent
        column = self._geography.nearest(*pixel_centres(extent, _WIDTH, _HEIGHT))
        for picture, values in zip(self._pictures, self._values, strict=False):
            picture.show(np.append(values, np.nan)[column], self._geography.ground[column], extent)

    def _clicked(self, at: Any) -> None:
        if self._geography is None:
            return
        column = self._geography.nearest(np.array([at.x]), np.array([at.y])).item()
        if column >= 0:
            self._pointer.data = {"x": [at.x], "y": [at.y]}
            self._on_click(column)
