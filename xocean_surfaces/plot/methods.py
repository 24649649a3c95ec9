"""The methods of ``ds.neutral.plot``.

Each passes its arguments to the module that draws the plot. A `Canvas` holds those that say where
to draw. An `Ocean` is the dataset with its grid and tracers identified, and a domain is the grid
alone, which a saved result has too.
"""

from __future__ import annotations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure, FigureBase
from numpy.typing import ArrayLike

from ..calc.density import labels
from ..calc.surfaces.isosurfaces import anomaly
from ..core.checks import listed, reference_pressure
from ..ocean import Ocean
from . import charts, fields, saved_results, ts_diagram
from .canvas import Canvas
from .methods_of_maps import PlotsOfMaps
from .methods_of_sections import PlotsOfSections
from .methods_of_totals import PlotsOfTotals
from .scales import Limits, Scale


class Plots(PlotsOfMaps, PlotsOfSections, PlotsOfTotals):
    """Matplotlib figures of a dataset, and of surfaces in it."""

    def turner_diagram(
        self, *, ax: Axes | None = None, label: str | None = None, figure: FigureBase | None = None
    ) -> Figure:
        """The distribution of the Turner angle round the circle of regimes.

        Each wedge's area is its share of the volume, or of the thickness if cells have no area.

        Parameters
        ----------
        ax : Axes, optional
            The axes to draw in.
        label : str, optional
            The text below the diagram.
        figure : Figure or SubFigure, optional
            Where to add axes, if none are given. By default, a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.

        See Also
        --------
        regimes

        Examples
        --------
        >>> figure = ds.neutral.plot.turner_diagram()
        """
        return charts.turner_diagram(
            saved_results.domain_of(self._ds),
            fields.turner(self._ds)[["turner_angle", "regime"]],
            Canvas(ax, figure, label),
        )

    def distribution(
        self,
        density: str | xr.DataArray = "sigma0",
        values: ArrayLike | None = None,
        *,
        ax: Axes | None = None,
        label: str | None = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """A histogram of a density, weighted by volume, or for casts by thickness.

        Parameters
        ----------
        density : str or DataArray, default "sigma0"
            As for `surface`.
        values : float or list of float, optional
            Densities to mark with lines.
        ax : Axes, optional
            The axes to draw in.
        label : str, optional
            The entry in the legend.
        figure : Figure or SubFigure, optional
            Where to add axes, if none are given. By default, a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.

        See Also
        --------
        section

        Examples
        --------
        >>> figure = ds.neutral.plot.distribution("sigma2", [36.6, 36.9])
        """
        # `anomaly` lets a density be given as either 1036.9 or 36.9.
        marks = np.ravel(() if values is None else anomaly(listed("values", values)).values)
        ocean = Ocean(self._ds)
        density_field = labels.named(ocean, density).compute()
        return charts.distribution(ocean, density_field, marks, Canvas(ax, figure, label))

    def convergence(
        self,
        surface: xr.Dataset | None = None,
        *,
        ax: Axes | None = None,
        label: str | None = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """The RMS neutrality error of optimised surfaces, iteration by iteration.

        Parameters
        ----------
        surface : Dataset, optional
            A result of `optimize` or `omega`. By default, the dataset itself.
        ax : Axes, optional
            The axes to draw in.
        label : str, optional
            The entry in the legend.
        figure : Figure or SubFigure, optional
            Where to add axes, if none are given. By default, a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.

        See Also
        --------
        compare

        Examples
        --------
        >>> figure = ds.neutral.plot.convergence(ds.neutral.omega(180, 0, [500, 2000]))
        """
        return charts.convergence(
            self._ds if surface is None else surface, Canvas(ax, figure, label)
        )

    def ts(
        self,
        *,
        color: str | xr.DataArray | None = None,
        p_ref: float = 0,
        scale: Scale = "auto",
        limits: Limits = None,
        cmap: str | Colormap | None = None,
        ax: Axes | None = None,
        label: str | None = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """A temperature–salinity diagram, with contours of potential density.

        Parameters
        ----------
        color : str or DataArray, optional
            What colours the points: "pressure", "depth", a density or a variable. At most 100,000
            are drawn. By default a grid shows the volume of each class, and casts their pressure.
        p_ref : float, default 0
            The reference pressure of the contours, in dbar.
        scale : {"auto", "linear", "signed", "log"}, default "auto"
            The colour scale. "signed" is centred on zero, and "auto" chooses by the quantity.
        limits : (float, float), optional
            The ends of the colour scale.
        cmap : str or Colormap, optional
            By default, one that suits the quantity.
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
        distribution

        Examples
        --------
        >>> figure = ds.neutral.plot.ts(color="pressure", p_ref=2000)
        """
        ocean = Ocean(self._ds)
        canvas = Canvas(ax, figure, label)
        field = None if color is None else fields.on_levels(ocean, color)
        colouring = {"scale": scale, "limits": limits, "cmap": cmap}
        return ts_diagram.ts(ocean, field, reference_pressure(p_ref), canvas, **colouring)
