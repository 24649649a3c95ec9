"""The parts of the explorer's pictures. Each is made anew, so that none shows a stale scale.

They are Bokeh models, which the browser draws. A ``norm`` is Matplotlib's mapping from values to
the range 0 to 1 of a colour map. The ground is the background of an image: 0 for water, 1 for land
and 2 for outside the grid.
"""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from bokeh import models, plotting
from matplotlib import cm, colors
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure

from ..plot import scales
from ..plot.canvas import line_style

_CLEAR = "rgba(0, 0, 0, 0)"
_SHADES = 240  # in a palette; this divides evenly among most numbers of flags
_DASHES = {"-": "solid", "--": "dashed", ":": "dotted", "-.": "dashdot"}
# Each argument of a Bokeh image is read from the data column of the same name. x and y are its
# lower left corner, and dw and dh its width and height.
_PLACE = {key: key for key in ("image", "x", "y", "dw", "dh")}


def figure(title: str = "", x: str = "", y: str = "", **options: Any) -> plotting.figure:
    """Return a Bokeh figure in the explorer's style, with this title and these axis labels.

    ``options`` go to Bokeh. A figure with a ``frame_width`` is a map, which keeps its size and its
    shape when it is zoomed. Any other fills the width of the page.
    """
    zoom = models.BoxZoomTool(match_aspect="frame_width" in options)
    defaults = {"tools": ["pan", "wheel_zoom", zoom, "reset"], "title": as_text(title)}
    if "frame_width" in options:
        defaults["width_policy"] = "min"
    else:
        defaults["sizing_mode"] = "stretch_width"
    plot = plotting.figure(**defaults | options)
    plot.toolbar.update(autohide=True, logo=None)
    plot.update(toolbar_inner=True, outline_line_color="#999999")
    plot.title.update(text_font_style="normal", text_font_size="13px", text_color="#222222")
    plot.axis.axis_label_text_font_style = "normal"
    plot.axis.minor_tick_line_color = None
    plot.xaxis.axis_label = as_text(x)
    plot.yaxis.axis_label = as_text(y)
    plot.grid.visible = False
    return plot


def add_lines(plot: plotting.figure, lines: Sequence[tuple[str, np.ndarray, np.ndarray]]) -> None:
    """Named lines in the styles that they have in the saved figure, with a legend beside them.

    Each of the ``lines`` is its name, its x and its y. The legend gains a column for every 15
    entries.
    """
    items = []
    for number, (name, x, y) in enumerate(lines):
        style = line_style(number)
        dashes = _DASHES[style["linestyle"]]
        line = plot.line(x, y, line_color=style["color"], line_dash=dashes, line_width=2)
        items.append(models.LegendItem(label=as_text(name), renderers=[line]))
    if items:
        small: Any = {"label_text_font_size": "11px", "spacing": 0, "border_line_color": None}
        plot.add_layout(models.Legend(items=items, ncols=1 + len(items) // 15, **small), "right")


def named_ticks(names: Mapping[float, str]) -> tuple[models.Ticker, models.TickFormatter]:
    """A ticker and a formatter that put each name at its position on an axis."""
    # This is JavaScript, which the browser runs for each ``tick``.
    code = "return names[places.indexOf(tick)]"
    arguments = {"names": [*names.values()], "places": [*names]}
    ticker = models.FixedTicker(ticks=[*names])
    formatter = models.CustomJSTickFormatter(args=arguments, code=code)
    return ticker, formatter


class Colours:
    """A Matplotlib colour scale, for Bokeh. Images hold values normalised to it, from 0 to 1."""

    def __init__(self, colouring: Mapping[str, Any], quantity: xr.DataArray, label: str) -> None:
        """Make Bokeh's palette from ``colouring``, which holds Matplotlib's ``norm`` and ``cmap``.

        The name and the attributes of ``quantity`` decide the ticks of the colour bar, and
        ``label`` is its title.
        """
        self._norm = colouring["norm"]
        self._quantity = quantity
        self._label = label
        # The norm of flags gives the index of a colour, and not a share from 0 to 1.
        if isinstance(self._norm, colors.BoundaryNorm):
            self._norm = colors.Normalize(self._norm.vmin, self._norm.vmax)
        colour_map = cm.ScalarMappable(cmap=colouring["cmap"]).cmap  # it may be given by name
        shades = colour_map((np.arange(_SHADES) + 0.5) / _SHADES)
        palette = [colors.to_hex(shade) for shade in shades]
        self.mapper = models.LinearColorMapper(palette, low=0, high=1, nan_color=_CLEAR)

    def shares(self, values: np.ndarray) -> np.ndarray:
        """The values normalised to the colour scale, from 0 to 1. NaN stays NaN."""
        return np.ma.filled(self._norm(np.ma.masked_invalid(values)), np.nan).clip(0, 1)

    def bar(self, **size: Any) -> models.ColorBar:
        """A colour bar with ticks in the quantity's units. Its ``tags`` hold its limits."""
        limits = [float(self._norm.vmin), float(self._norm.vmax)]
        names = scales.named_values(self._quantity, self._norm)
        if not names:  # only flags and the Turner angle have ticks of their own
            # Let Matplotlib choose them, on a figure that is never shown, and keep at most eight.
            ticks = Colorbar(Figure().subplots(), norm=self._norm).get_ticks()
            ticks = ticks[(ticks >= limits[0]) & (ticks <= limits[1])]
            ticks = ticks[:: 1 + ticks.size // 8] if ticks.size > 1 else np.array(limits)
            names = {tick: f"{tick:.4g}" for tick in ticks}
        places = self.shares(np.array([*names], float)).tolist()
        ticker, formatter = named_ticks(dict(zip(places, names.values(), strict=True)))
        return models.ColorBar(
            color_mapper=self.mapper,
            ticker=ticker,
            formatter=formatter,
            title=as_text(self._label),
            title_text_font_style="normal",
            tags=limits,
            **size,
        )


class Image:
    """An image of values over a background of land and water, with a tooltip of the value."""

    def __init__(self, plot: plotting.figure, colours: Colours) -> None:
        """Add the two images to ``plot``. They hold one empty pixel until `show` is called."""
        self._colours = colours
        self._ground = models.ColumnDataSource()
        self._values = models.ColumnDataSource()
        self.show(np.full((1, 1), np.nan), np.zeros((1, 1)), (0, 1, 0, 1))
        ground = models.LinearColorMapper(
            [scales.ABSENT, scales.LAND, scales.OUTSIDE], low=0, high=2
        )
        plot.image(**_PLACE, source=self._ground, color_mapper=ground)
        image = plot.image(**_PLACE, source=self._values, color_mapper=colours.mapper)
        tips = [("value", "@value{%.5g}")]
        options: Any = {"tooltips": tips, "formatters": {"@value": "printf"}}
        plot.add_tools(models.HoverTool(renderers=[image], **options))

    def show(self, values: np.ndarray, ground: np.ndarray, extent: Sequence[float]) -> None:
        """Replace the pixels. ``values`` and ``ground`` are (y, x), from the bottom row up.

        ``extent`` is the left, right, bottom and top of the image, in the units of the axes.
        """
        west, east, south, north = extent
        place = {"x": [west], "y": [south], "dw": [east - west], "dh": [north - south]}
        shares = self._colours.shares(values).astype(np.float32)
        self._ground.data = place | {"image": [ground.astype(np.uint8)]}
        self._values.data = place | {"image": [shares], "value": [values.astype(np.float32)]}


def as_html(drawn: Figure) -> str:
    """A Matplotlib figure as an HTML image, with its titles as the alternative text."""
    picture = io.BytesIO()
    drawn.savefig(picture, format="png", dpi=130)
    all_axes: Any = [ax for parent in drawn.axes for ax in (parent, *parent.child_axes)]
    texts = (text for ax in all_axes for text in (ax.get_title("left"), ax.get_title()))
    words = html.escape(" ".join(filter(None, texts)))
    source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    width = round(95 * drawn.get_figwidth())  # fewer pixels an inch than it has, so it stays sharp
    return f'<img src="{source}" alt="{words}" style="width:{width}px;max-width:100%">'


def as_text(text: str) -> str:
    """The text with zero-width spaces that keep Bokeh from reading any of it as mathematics."""
    return text.replace("$$", "$\u200b$").replace("\\", "\\\u200b")


def nearest(places: np.ndarray, wanted: Any) -> Any:
    """The index of the nearest of the increasing ``places`` to each wanted position."""
    return np.searchsorted((places[1:] + places[:-1]) / 2, wanted)
