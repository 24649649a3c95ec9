"""The methods of ``ds.neutral.plot`` that draw sections and casts.

Each passes its arguments to the module that draws the plot. A `Canvas` holds those that say where
to draw. A result is a Dataset that this package returned, such as a surface.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure, FigureBase

from . import fields, profiles, sections
from .canvas import Canvas, PlotsOfDataset
from .fields import Contours, Surfaces
from .scales import Limits, Scale
from .tracks import Along


class PlotsOfSections(PlotsOfDataset):
    """The part of ``ds.neutral.plot`` that draws sections and casts."""

    def section(
        self,
        variable: str | xr.DataArray = "temperature",
        *,
        lon: float | None = None,
        lat: float | None = None,
        x: Along = "auto",
        y: str | xr.DataArray = "pressure",
        surfaces: Surfaces = None,
        contours: Contours = None,
        scale: Scale = "auto",
        limits: Limits = None,
        cmap: str | Colormap | None = None,
        ax: Axes | None = None,
        label: str | None = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """A vertical section, or a series of casts. It is white wherever there are no data.

        Parameters
        ----------
        variable : str or DataArray, default "temperature"
            "temperature" or "salinity", as `state` gives them; "n2", "turner_angle" or "regime";
            "pressure"; the name of a density or of a variable; or a DataArray. One on surfaces or
            in layers is drawn against them. For a result that has no temperature, the default is
            its first variable.
        lon, lat : float, optional
            Give one of them, to say where to cut; neither if the data are a section already.
        x : {"auto", "lon", "lat", "distance", "time"}, default "auto"
            The horizontal axis, for data that are casts. "time" is for floats and gliders.
        y : str or DataArray, default "pressure"
            The vertical axis: pressure, or a density such as "sigma2".
        surfaces : surface, list or dict, optional
            Surfaces to draw as lines. The keys of a dict are their legend entries.
        contours : str, DataArray, list of float or dict, optional
            Another variable to contour, such as "gamma_n"; levels of this one; or names with their
            levels, as in ``{"sigma0": [26, 27]}``.
        scale : {"auto", "linear", "signed", "log"}, default "auto"
            The colour scale. "signed" is centred on zero, and "auto" chooses by the quantity.
        limits : (float, float), optional
            The ends of the colour scale. By default, the 2nd and 98th percentiles.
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
        regimes, map

        Examples
        --------
        >>> omega = ds.neutral.omega(330, 0, [300, 1000])
        >>> figure = ds.neutral.plot.section("salinity", lon=330, surfaces=omega)
        """
        where: dict[str, Any] = {"lon": lon, "lat": lat, "x": x, "y": y}
        colours: dict[str, Any] = {"scale": scale, "limits": limits, "cmap": cmap}
        description = sections.describe(
            self._ds, variable, surfaces=surfaces, contours=contours, **where, **colours
        )
        return sections.draw(description, Canvas(ax, figure, label))

    def regimes(
        self,
        *,
        lon: float | None = None,
        lat: float | None = None,
        x: Along = "auto",
        surfaces: Surfaces = None,
        ax: Axes | None = None,
        label: str | None = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """A vertical section of the double-diffusive regimes.

        Parameters
        ----------
        lon, lat : float, optional
            Give one of them, to say where to cut; neither if the data are a section already.
        x : {"auto", "lon", "lat", "distance", "time"}, default "auto"
            The horizontal axis, for data that are casts. "time" is for floats and gliders.
        surfaces : surface, list or dict, optional
            Surfaces to draw as lines. The keys of a dict are their legend entries.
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
        section, turner_diagram

        Examples
        --------
        >>> figure = ds.neutral.plot.regimes(lon=330)
        """
        regime = fields.turner(self._ds)["regime"]
        return self.section(
            regime, lon=lon, lat=lat, x=x, surfaces=surfaces, ax=ax, label=label, figure=figure
        )

    def along_section(
        self,
        surfaces: Surfaces,
        variable: str = "pressure",
        *,
        x: Along = "auto",
        scale: Scale = "auto",
        limits: Limits = None,
        ax: Axes | None = None,
        label: str | None = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """A variable on surfaces or in layers, as lines along a section or a series of casts.

        Parameters
        ----------
        surfaces : surface, list or dict
            Surfaces, or a result of `layers`. The keys of a dict are their legend entries.
        variable : str, default "pressure"
            A variable of the result or of the dataset, or any output of `analyze`.
        x : {"auto", "lon", "lat", "distance", "time"}, default "auto"
            The horizontal axis.
        scale : {"auto", "linear", "signed", "log"}, default "auto"
            The scale of the vertical axis. "signed" is centred on zero.
        limits : (float, float), optional
            The ends of the vertical axis.
        ax : Axes, optional
            The axes to draw in.
        label : str, optional
            The text on the vertical axis.
        figure : Figure or SubFigure, optional
            Where to add axes, if none are given. By default, a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.

        See Also
        --------
        section, map

        Examples
        --------
        >>> line = ds.sel(lat=30.5, lon=slice(130, 240))
        >>> surface = line.neutral.surface("sigma0", 26.5)
        >>> figure = line.neutral.plot.along_section(surface, "salinity")
        """
        canvas = Canvas(ax, figure, label)
        return profiles.along_section(self._ds, surfaces, variable, x, canvas, scale, limits)

    def cast(
        self,
        variables: str | Sequence[str] = ("temperature", "salinity", "turner_angle"),
        *,
        surfaces: Surfaces = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """The profiles of one cast against pressure, side by side.

        Parameters
        ----------
        variables : str or list of str, default ("temperature", "salinity", "turner_angle")
            Any names that `section` takes.
        surfaces : surface, list or dict, optional
            Surfaces to mark with lines. The keys of a dict are their legend entries.
        figure : Figure or SubFigure, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.

        See Also
        --------
        section, ts

        Examples
        --------
        >>> figure = ds.sel(lon=330.5, lat=20.5).neutral.plot.cast(["turner_angle", "n2"])
        """
        names = [variables] if isinstance(variables, str) else list(variables)
        return profiles.cast(self._ds, names, surfaces, Canvas(None, figure))
