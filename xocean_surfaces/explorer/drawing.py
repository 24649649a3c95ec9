"""The parts of the explorer's pictures. Each is made anew, so that none shows a stale scale."""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from bokeh import models, plotting
from matplotlib import cm, colors
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure

from ..plot import scales
from ..plot.canvas import LINE_COLOURS

_CLEAR = "rgba(0, 0, 0, 0)"
_PLACE = {key: key for key in ("image", "x", "y", "dw", "dh")}


class Line(NamedTuple):
    """Lines of one ``name`` share an entry in the legend. ``colour`` is a number."""

    name: str
    x: Any
    y: Any
    colour: int
    is_dashed: bool = False


def figure(title: str = "", x: str = "", y: str = "", **options: Any) -> Any:
    """A Bokeh figure in the explorer's style, with these texts."""
    zoom = models.BoxZoomTool(match_aspect="frame_width" in options)
    defaults = {"tools": ["pan", "wheel_zoom", zoom, "reset"], "title": as_text(title)}
    defaults |= (
        {"width_policy": "min"} if "frame_width" in options else {"sizing_mode": "stretch_width"}
    )
    found: Any = plotting.figure(**defaults | options)
    found.toolbar.update(autohide=True, logo=None)
    found.update(toolbar_inner=True, outline_line_color="#999999")
    found.title.update(text_font_style="normal", text_font_size="13px", text_color="#222222")
    found.axis.axis_label_text_font_style, found.axis.minor_tick_line_color = "normal", None
    found.xaxis.axis_label, found.yaxis.axis_label = as_text(x), as_text(y)
    found.grid.visible = False
    return found


def add_lines(plot: Any, lines: Sequence[Line], *, legend: bool = True) -> None:
    """With a legend beside the plot, and the name and the values under the pointer."""
    drawn: dict[str, list[Any]] = {}
    for name, x, y, colour, is_dashed in lines:
        style = {"line_color": LINE_COLOURS[colour % len(LINE_COLOURS)], "line_width": 2}
        points = np.asarray(x, float), np.asarray(y, float)
        line = plot.line(*points, name=name, line_dash="dashed" if is_dashed else "solid", **style)
        drawn.setdefault(name, []).append(line)
    if not drawn:
        return
    tips = [("", "$name"), ("x", "@x{%.5g}"), ("y", "@y{%.5g}")]
    formats: Any = {"@x": "printf", "@y": "printf"}
    every = [line for own in drawn.values() for line in own]
    plot.add_tools(models.HoverTool(renderers=every, tooltips=tips, formatters=formats))
    if legend:
        items = [models.LegendItem(label=as_text(k), renderers=v) for k, v in drawn.items()]
        small: Any = {"label_text_font_size": "11px", "spacing": 0, "border_line_color": None}
        plot.add_layout(models.Legend(items=items, ncols=1 + len(items) // 9, **small), "right")


class Colours:
    """The colour scale that the saved figure has too. A picture holds shares of it, from 0 to 1."""

    def __init__(self, field: xr.DataArray, scale: scales.Scale, limits: Any) -> None:
        found = scales.colouring(field, scale, limits)
        self._norm, self._label = found["norm"], scales.label(field, 200)
        shades = cm.ScalarMappable(cmap=found["cmap"]).cmap(np.linspace(0, 1, 256))
        palette = [colors.to_hex(shade) for shade in shades]
        self.mapper = models.LinearColorMapper(palette, low=0, high=1, nan_color=_CLEAR)

    def shares(self, values: np.ndarray) -> np.ndarray:
        return np.ma.filled(self._norm(np.ma.masked_invalid(values)), np.nan).clip(0, 1)

    def bar(self, **size: Any) -> models.ColorBar:
        ticks = Colorbar(Figure().subplots(), norm=self._norm).get_ticks()
        ticks = ticks[(ticks >= self._norm.vmin) & (ticks <= self._norm.vmax)]
        ticks = (
            ticks[:: 1 + ticks.size // 10]
            if ticks.size > 1
            else np.array([self._norm.vmin, self._norm.vmax])
        )
        names: Any = {
            share: f"{tick:.4g}"
            for share, tick in zip(self.shares(ticks).tolist(), ticks, strict=True)
        }
        return models.ColorBar(
            color_mapper=self.mapper,
            ticker=models.FixedTicker(ticks=list(names)),
            formatter=models.CustomJSTickFormatter(
                args={"names": [*names.values()]}, code="return names[index]"
            ),
            title=as_text(self._label),
            title_text_font_style="normal",
            **size,
        )


class Image:
    """Values over land and water, with the value under the pointer."""

    def __init__(self, plot: Any, colours: Colours) -> None:
        self._colours = colours
        self._ground, self._values = models.ColumnDataSource(), models.ColumnDataSource()
        self.show(np.full((1, 1), np.nan), np.zeros((1, 1)), (0, 1, 0, 1))
        ground = models.LinearColorMapper(
            [scales.ABSENT, scales.LAND, scales.OUTSIDE], low=0, high=2
        )
        plot.image(**_PLACE, source=self._ground, color_mapper=ground)
        image = plot.image(**_PLACE, source=self._values, color_mapper=colours.mapper)
        tips = [("value", "@value{%.5g}"), ("at", "$x{0.00}, $y{0.00}")]
        options: Any = {"tooltips": tips, "formatters": {"@value": "printf"}}
        plot.add_tools(models.HoverTool(renderers=[image], **options))

    def show(self, values: np.ndarray, ground: np.ndarray, extent: Sequence[float]) -> None:
        west, east, south, north = extent
        place = {"x": [west], "y": [south], "dw": [east - west], "dh": [north - south]}
        shares = self._colours.shares(values).astype(np.float32)
        self._ground.data = place | {"image": [ground.astype(np.uint8)]}
        self._values.data = place | {"image": [shares], "value": [values.astype(np.float32)]}


def of_matplotlib(drawn: Figure) -> models.Div:
    """A finished figure. Its titles are its description, for those who cannot see it."""
    drawn.savefig(picture := io.BytesIO(), format="png", dpi=150)
    every: Any = [one for ax in drawn.axes for one in (ax, *ax.child_axes)]
    words = html.escape(" ".join(ax.get_title() for ax in every).strip())
    source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    text = f'<img src="{source}" alt="{words}" style="width:100%;max-width:1100px">'
    return models.Div(text=text, sizing_mode="stretch_width", disable_math=True, name="figure")


def as_text(text: str) -> str:
    """Bokeh would read a text between certain marks as mathematics."""
    return text.replace("$$", "$\u200b$").replace("\\", "\\\u200b")


def nearest(places: np.ndarray, wanted: Any) -> Any:
    return np.searchsorted((places[1:] + places[:-1]) / 2, wanted)
