"""The methods of ``ds.neutral.plot`` that draw maps.

Each first computes a description of its maps, which is their titles and values, and then draws it.
A `Canvas` holds the arguments that say where to draw. A result is a Dataset that this package
returned, and an ω-surface is a surface that has been optimised to be as neutral as possible.
"""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure, FigureBase

from ..ocean.surface import SurfaceLike
from . import maps
from .canvas import Canvas, PlotsOfDataset
from .scales import Limits, Scale


class PlotsOfMaps(PlotsOfDataset):
    """The part of ``ds.neutral.plot`` that draws maps."""

    def map(
        self,
        surface: SurfaceLike | str | None = None,
        variable: str = "pressure",
        *,
        scale: Scale = "auto",
        limits: Limits = None,
        cmap: str | Colormap | None = None,
        projection: Any = None,
        ax: Axes | None = None,
        label: str | None = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """A map of a DataArray, or of a variable on a surface: one panel a surface and time.

        Parameters
        ----------
        surface : Dataset, DataArray, float or str, optional
            A surface; any other result with one value a column; or a DataArray, or the name of a
            variable, to be drawn as it is. By default, the dataset itself, if it is a result.
        variable : str, default "pressure"
            A variable of the result or of the dataset, or any output of `analyze`. For a result
            that has no pressure, the default is its first variable.
        scale : {"auto", "linear", "signed", "log"}, default "auto"
            The colour scale. "signed" is centred on zero, and "auto" chooses by the quantity.
        limits : (float, float), optional
            The ends of the colour scale. By default, the 2nd and 98th percentiles.
        cmap : str or Colormap, optional
            By default, one that suits the quantity.
        projection : {"south_polar", "north_polar", "robinson"} or cartopy projection, optional
            By default, plain longitude and latitude. Land is drawn from the data's own mask.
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
        compare, section

        Examples
        --------
        >>> figure = ds.neutral.plot.map(ds.neutral.surface("sigma2", 36.6), "e_cab")
        """
        description = maps.of_one(
            self._ds, surface, variable, scale=scale, limits=limits, cmap=cmap
        )
        return maps.draw(description, Canvas(ax, figure, label), projection)

    def compare(
        self,
        initial: SurfaceLike,
        optimized: SurfaceLike,
        variable: str = "epsilon",
        *,
        scale: Scale = "auto",
        limits: Limits = None,
        cmap: str | Colormap | None = None,
        projection: Any = None,
        label: str | None = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """Maps of a variable on a surface and on its ω-surface, side by side on one scale.

        Parameters
        ----------
        initial, optimized : Dataset, DataArray or float
            The two surfaces.
        variable : str
            Any output of `analyze`, or a variable of the dataset.
        scale : {"auto", "linear", "signed", "log"}, default "auto"
            The colour scale. "signed" is centred on zero, and "auto" chooses by the quantity.
        limits : (float, float), optional
            The ends of the colour scale. By default, the 2nd and 98th percentiles.
        cmap : str or Colormap, optional
            By default, one that suits the quantity.
        projection : {"south_polar", "north_polar", "robinson"} or cartopy projection, optional
            By default, plain longitude and latitude. Land is drawn from the data's own mask.
        label : str, optional
            The text on the colour bar.
        figure : Figure or SubFigure, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.

        See Also
        --------
        map, convergence

        Examples
        --------
        >>> start = ds.neutral.surface("sigma2", 36.6)
        >>> figure = ds.neutral.plot.compare(start, ds.neutral.optimize(start))
        """
        colours: dict[str, Any] = {"scale": scale, "limits": limits, "cmap": cmap}
        description = maps.of_two(self._ds, initial, optimized, variable, **colours)
        return maps.draw(description, Canvas(None, figure, label), projection)

    def displacement(
        self,
        initial: SurfaceLike,
        optimized: SurfaceLike,
        *,
        scale: Scale = "auto",
        limits: Limits = None,
        cmap: str | Colormap | None = None,
        projection: Any = None,
        ax: Axes | None = None,
        label: str | None = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """A map of how far the optimisation moved a surface, in dbar and positive downward.

        Parameters
        ----------
        initial, optimized : Dataset, DataArray or float
            The two surfaces.
        scale : {"auto", "linear", "signed", "log"}, default "auto"
            The colour scale. "signed" is centred on zero, and "auto" chooses by the quantity.
        limits : (float, float), optional
            The ends of the colour scale. By default, the 2nd and 98th percentiles.
        cmap : str or Colormap, optional
            By default, one that suits the quantity.
        projection : {"south_polar", "north_polar", "robinson"} or cartopy projection, optional
            By default, plain longitude and latitude. Land is drawn from the data's own mask.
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
        compare, convergence

        Examples
        --------
        >>> start = ds.neutral.surface("sigma2", 36.6)
        >>> figure = ds.neutral.plot.displacement(start, ds.neutral.optimize(start))
        """
        colours: dict[str, Any] = {"scale": scale, "limits": limits, "cmap": cmap}
        description = maps.of_displacement(self._ds, initial, optimized, **colours)
        return maps.draw(description, Canvas(ax, figure, label), projection)
