"""Where a plot is drawn: in the user's axes or figure, or in a new figure."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from ..errors import OceanError


class PlotsOfDataset:
    """What the groups of methods of ``ds.neutral.plot`` share."""

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds


@dataclass(frozen=True)
class Canvas:
    """The arguments that every plot shares. ``label`` is for a colour bar or for a legend."""

    ax: Axes | None = None
    figure: FigureBase | None = None
    label: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.figure, FigureBase | None):
            kind = type(self.figure).__name__
            raise OceanError(f"figure takes a Figure or a subfigure, not {kind}. For axes, use ax.")
        if not isinstance(self.ax, Axes | None) or (self.ax and self.figure):
            raise OceanError("ax takes one Matplotlib Axes, and does not go with figure.")

    def panels(
        self,
        count: int,
        width: float,
        height: float,
        projection: Any = None,
        *,
        has_fixed_shape: bool = False,
        **shared: Any,
    ) -> list[Axes]:
        """Axes in up to two columns. A new figure gives each this size, in inches."""
        if self.ax is not None:
            return [self._users_axes(self.ax, count, projection)]
        columns = min(count, 2)
        rows = math.ceil(count / columns)
        layout = "compressed" if has_fixed_shape else "constrained"
        size = max(columns * width, 5), rows * height + 0.6
        figure = self.figure or pyplot.figure(figsize=size, layout=layout)
        options = {"projection": projection}
        axes = np.ravel(figure.subplots(rows, columns, subplot_kw=options, **shared)).tolist()
        for spare in axes[count:]:
            spare.set_visible(False)
        return axes[:count]

    def panel(self, width: float, height: float, projection: Any = None) -> Axes:
        return self.panels(1, width, height, projection)[0]

    def _users_axes(self, ax: Any, count: int, projection: Any) -> Axes:
        """The axes that the user gave. Empty ones are replaced if they lack the projection."""
        if count > 1:
            raise OceanError(
                f"ax holds one panel, and this has {count}. Select one, or give figure."
            )
        if projection is None or projection in (ax.name, getattr(ax, "projection", None)):
            return ax
        if ax.has_data() or ax.get_subplotspec() is None:
            raise OceanError("These axes have another projection. Give empty ones, or a figure.")
        figure = ax.figure
        place = ax.get_subplotspec()
        ax.remove()  # Matplotlib cannot change the projection of axes
        return figure.add_subplot(place, projection=projection)

    def finished(self, ax: Axes) -> Any:
        """The figure to return. In a notebook it shows once, even as a cell's last value."""
        figure: Any = ax.figure
        figure.figure._repr_mimebundle_ = functools.partial(_close_if_inline, figure.figure)
        return self.figure or figure.figure


def _close_if_inline(figure: Figure, **_: Any) -> None:
    """A notebook is showing the figure, so pyplot need not show it again as the cell ends."""
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)


def add_legend(ax: Axes, **options: Any) -> None:
    """A legend, if any line has a label. Its text is never read as mathematics."""
    if names := ax.get_legend_handles_labels()[1]:
        defaults = {"fontsize": "small", "ncols": 1 + len(names) // 7}
        legend = ax.legend(**(defaults | options))
        for text in legend.get_texts():
            text.set_parse_math(False)


def line_style(number: int) -> dict[str, Any]:
    """Colours that readers who are colour-blind can tell apart (Okabe and Ito), then dashes."""
    dashes = ("-", "--", ":", "-.")[number // len(LINE_COLOURS) % 4]
    return {"color": LINE_COLOURS[number % len(LINE_COLOURS)], "linestyle": dashes}


LINE_COLOURS = "#000000", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#0072b2"
