"""Where a plot is drawn: in the user's axes or figure, or in a new figure.

A panel is one Matplotlib Axes of a figure. Texts may come from a file, so they are drawn with
``parse_math=False``, which keeps Matplotlib from reading a dollar sign as mathematics.
"""

from __future__ import annotations

import functools
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from ..errors import OceanError

_LEAST_WIDTH = 5  # inches, of a figure
_ROOM_FOR_LABELS = 0.6  # inches, added to a figure's height


class PlotsOfDataset:
    """What the groups of methods of ``ds.neutral.plot`` share."""

    def __init__(self, ds: xr.Dataset) -> None:
        """Keep the dataset on which ``ds.neutral.plot`` was called."""
        self._ds = ds


@dataclass(frozen=True)
class Canvas:
    """The arguments that every plot shares.

    ``ax`` or ``figure`` is where to draw; if both are None, a new figure is made. ``label`` is the
    user's text for a colour bar or a legend, or None for the plot's own.
    """

    ax: Axes | None = None
    figure: FigureBase | None = None
    label: str | None = None

    def __post_init__(self) -> None:
        """Raise an error if ``ax`` or ``figure`` is of the wrong type, or if both are given."""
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
        """Return ``count`` axes, laid out in up to two columns.

        A new figure gives each this ``width`` and ``height``, in inches. ``projection`` is a
        Matplotlib or cartopy projection, or None for plain axes. ``has_fixed_shape`` is for axes
        whose aspect ratio is fixed, as a map's is, which need a tighter layout. ``shared`` holds
        ``sharex`` and ``sharey``.
        """
        if self.ax is not None:
            return [self._users_axes(self.ax, count, projection)]
        columns = min(count, 2)
        rows = math.ceil(count / columns)
        layout = "compressed" if has_fixed_shape else "constrained"
        size = max(columns * width, _LEAST_WIDTH), rows * height + _ROOM_FOR_LABELS
        figure = self.figure or pyplot.figure(figsize=size, layout=layout)
        options = {"projection": projection}
        axes = np.ravel(figure.subplots(rows, columns, subplot_kw=options, **shared)).tolist()
        for spare in axes[count:]:
            spare.set_visible(False)
        return axes[:count]

    def panel(self, width: float, height: float, projection: Any = None) -> Axes:
        """Return the axes of a plot that has only one panel."""
        return self.panels(1, width, height, projection)[0]

    def _users_axes(self, ax: Any, count: int, projection: Any) -> Axes:
        """Return the axes that the user gave, for a plot that needs ``count`` panels.

        If they lack the ``projection`` and are empty, they are replaced by new axes in the same
        place. A ``projection`` of None accepts any axes.
        """
        if count > 1:
            raise OceanError(
                f"ax holds one panel, and this has {count}. Select one, or give figure."
            )
        # Matplotlib's projections go by name, such as "polar", and cartopy's are objects.
        if projection is None or projection in (ax.name, getattr(ax, "projection", None)):
            return ax
        if ax.has_data() or ax.get_subplotspec() is None:
            raise OceanError("These axes have another projection. Give empty ones, or a figure.")
        figure = ax.figure
        place = ax.get_subplotspec()
        ax.remove()  # Matplotlib cannot change the projection of axes
        return figure.add_subplot(place, projection=projection)

    def finished(self, ax: Axes) -> Any:
        """Return the figure that holds ``ax``, or the figure or subfigure that the user gave.

        A notebook would show it twice if it is a cell's last value: once as that value, and once
        from pyplot. So it is given a display hook that closes it in pyplot.
        """
        figure: Any = ax.figure
        # The axes may be in a subfigure, whose ``figure`` is the outermost one.
        figure.figure._repr_mimebundle_ = functools.partial(_close_if_inline, figure.figure)
        return self.figure or figure.figure


def _close_if_inline(figure: Figure, **_: Any) -> None:
    """A notebook is showing the figure, so pyplot need not show it again as the cell ends."""
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)


def add_legend(ax: Axes, **options: Any) -> None:
    """Add a legend, if any line has a label. Its text is never read as mathematics."""
    handles, names = ax.get_legend_handles_labels()
    # Matplotlib passes over a name that starts with an underscore, as its own default names do.
    for line in ax.lines:
        if re.fullmatch(r"_(?!child\d+$|nolegend_$).*", name := str(line.get_label())):
            handles.append(line)
            names.append(name)
    if names:
        # The legend gains a column for every seven entries.
        defaults: dict[str, Any] = {"fontsize": "small", "ncols": 1 + len(names) // 7}
        legend = ax.legend(handles, [""] * len(names), **(defaults | options))
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, parse_math=False)


def line_style(number: int) -> dict[str, Any]:
    """Return the colour and the dashes of the line with this number, counted from 0.

    The colours are those of Okabe and Ito, which colour-blind readers can tell apart. Each time
    that they run out, they are used again with other dashes.
    """
    cycle, colour = divmod(number, len(LINE_COLOURS))
    dashes = "-", "--", ":", "-."
    return {"color": LINE_COLOURS[colour], "linestyle": dashes[cycle % len(dashes)]}


LINE_COLOURS = "#000000", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#0072b2"
