"""The methods of ``ds.neutral.plot`` that draw totals by class.

A class is the water between two edges of a density or of another variable, and a total is a sum
over it, such as its volume or its transport. A result is what a method of ``ds.neutral`` returned.
A `Canvas` holds the arguments that say where to draw.
"""

from __future__ import annotations

from typing import Any, Literal

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure, FigureBase
from numpy.typing import ArrayLike

from ..core.checks import choice
from . import rates, streamfunctions, totals
from .canvas import Canvas, PlotsOfDataset
from .scales import Limits


class PlotsOfTotals(PlotsOfDataset):
    """Each method draws a result. By default that is the dataset itself, such as a saved one."""

    def overturning(
        self,
        result: xr.Dataset | xr.DataArray | str | None = None,
        edges: ArrayLike | None = None,
        *,
        y: Literal["density", "depth"] = "density",
        net: Literal["keep", "remove"] | None = None,
        limits: Limits = None,
        cmap: str | Colormap | None = None,
        ax: Axes | None = None,
        label: str | None = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """The overturning streamfunction in Sv: one panel a region and time.

        The density axis is stretched to where the water is. A large net flow is drawn above.

        Parameters
        ----------
        result : Dataset, str or DataArray, optional
            A result of ``ds.neutral.overturning``; or with ``edges``, the density to compute it in.
            By default, the dataset itself.
        edges : list of float, optional
            The densities at which to compute it.
        y : {"density", "depth"}, default "density"
            "depth" draws each density at its depth, which a result has with ``with_depth=True``.
        net : {"keep", "remove"}, optional
            With ``edges``, what ``ds.neutral.overturning`` is to do with a large net flow.
        limits : (float, float), optional
            The ends of the colour scale, in Sv.
        cmap : str or Colormap, optional
            By default, one that is centred on zero.
        ax : Axes, optional
            The axes to draw in.
        label : str, optional
            The text on the colour bar.
        figure : Figure or SubFigure, optional
            Where to add axes, if none are given. By default, a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.

        See Also
        --------
        transport, transformation

        Examples
        --------
        >>> model = xs.sample.model().isel(time=0)
        >>> figure = model.neutral.plot.overturning("sigma0", np.arange(24, 28, 0.1), y="depth")
        """
        in_depth = choice("y", y, ("density", "depth")) == "depth"
        moc = self._result("overturning", result, edges, with_depth=in_depth, net=net)
        return streamfunctions.draw(moc, Canvas(ax, figure, label), in_depth, limits, cmap)

    def transport(
        self,
        result: xr.Dataset | None = None,
        variable: str = "transport_total",
        *,
        ax: Axes | None = None,
        label: str | None = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """The flow in each class, as bars: one panel a section, region and time.

        Parameters
        ----------
        result : Dataset, optional
            A result of ``transport`` or ``geostrophic_transport``. By default, the dataset itself.
        variable : str, default "transport_total"
            Or what the flow carries, such as "heat_transport". "cumulative_transport" is drawn as
            a line along the section.
        ax : Axes, optional
            The axes to draw in.
        label : str, optional
            The text on the axis of the transport.
        figure : Figure or SubFigure, optional
            Where to add axes, if none are given. By default, a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.

        See Also
        --------
        overturning, budget

        Examples
        --------
        >>> sea, edges = xs.sample.model().neutral, np.arange(24, 28, 0.25)
        >>> channel = sea.transport("sigma0", edges, path=[(210, -20), (210, -42)])
        >>> figure = sea.plot.transport(channel)
        """
        transports = self._result("transport", result, edges=None)
        if variable == "cumulative_transport":
            return totals.cumulative(transports, Canvas(ax, figure, label))
        return totals.bars(transports, variable, Canvas(ax, figure, label))

    def transformation(
        self,
        result: xr.Dataset | xr.DataArray | str | None = None,
        edges: ArrayLike | None = None,
        *,
        ax: Axes | None = None,
        label: str | None = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """Water-mass transformation in Sv against density: a line a cause, and a panel a region.

        Parameters
        ----------
        result : Dataset, str or DataArray, optional
            A result of ``ds.neutral.transformation``; or with ``edges``, the density for it. By
            default, the dataset itself.
        edges : list of float, optional
            The edges of the classes in which to compute it.
        ax : Axes, optional
            The axes to draw in.
        label : str, optional
            The start of each entry in the legend.
        figure : Figure or SubFigure, optional
            Where to add axes, if none are given. By default, a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.

        See Also
        --------
        overturning, budget

        Examples
        --------
        >>> figure = ds.neutral.plot.transformation("sigma0", [25, 26, 26.5, 27, 27.5])
        """
        terms = self._result("transformation", result, edges)
        return rates.draw(terms, "transformation", Canvas(ax, figure, label))

    def budget(
        self,
        result: xr.Dataset | None = None,
        *,
        ax: Axes | None = None,
        label: str | None = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """A water-mass budget in Sv against density: a line a term, and a panel a region and time.

        Parameters
        ----------
        result : Dataset, optional
            A result of ``ds.neutral.budget``. By default, the dataset itself.
        ax : Axes, optional
            The axes to draw in.
        label : str, optional
            The start of each entry in the legend.
        figure : Figure or SubFigure, optional
            Where to add axes, if none are given. By default, a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.

        See Also
        --------
        transformation, transport

        Examples
        --------
        >>> budget = xs.sample.model().neutral.budget("sigma0", np.arange(24, 28, 0.25))
        >>> figure = budget.neutral.plot.budget()
        """
        terms = self._result("budget", result, edges=None)
        totals.require_result(terms, "budget", ["storage", "residual"])
        return rates.draw(terms, "budget", Canvas(ax, figure, label))

    def census(
        self,
        result: xr.Dataset | xr.DataArray | None = None,
        *,
        limits: Limits = None,
        cmap: str | Colormap | None = None,
        ax: Axes | None = None,
        label: str | None = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """The volume of each class of one variable, or of two: one panel a region and time.

        Parameters
        ----------
        result : DataArray or Dataset, optional
            A result of ``ds.neutral.census``. By default, the dataset itself.
        limits : (float, float), optional
            The ends of the logarithmic colour scale, in m³.
        cmap : str or Colormap, optional
            By default, one that suits a volume.
        ax : Axes, optional
            The axes to draw in.
        label : str, optional
            The text that names the volume.
        figure : Figure or SubFigure, optional
            Where to add axes, if none are given. By default, a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.

        See Also
        --------
        ts, distribution

        Examples
        --------
        >>> figure = ds.neutral.plot.census(ds.neutral.census("sigma2", np.arange(33, 37.4, 0.1)))
        """
        volumes = self._result("census", result, edges=None)
        canvas = Canvas(ax, figure, label)
        return totals.census(volumes, canvas, scale="log", limits=limits, cmap=cmap)

    def _result(self, method: str, result: Any, edges: ArrayLike | None, **options: Any) -> Any:
        """Return the result to draw, which for a ``result`` of None is the dataset itself.

        With ``edges``, it is computed by the ``method`` of ``ds.neutral`` with these ``options``,
        and ``result`` is the density to compute it in. A named DataArray is made a Dataset.
        """
        if edges is not None:
            return getattr(self._ds.neutral, method)(result, edges, **options)
        if result is None:
            return self._ds
        return result.to_dataset() if isinstance(result, xr.DataArray) and result.name else result
