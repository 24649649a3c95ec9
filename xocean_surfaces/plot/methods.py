"""The methods of ``ds.neutral.plot``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure, FigureBase
from numpy.typing import ArrayLike

from ..calc.density import labels
from ..calc.surfaces.isosurfaces import anomaly
from ..core.checks import listed, reference_pressure
from ..errors import OceanError
from ..ocean import Ocean
from ..ocean.surface import SurfaceLike, part_under
from . import charts, fields, heights, maps, saved_results, sections, titles, tracks, ts_diagram
from .canvas import Canvas
from .fields import Contours, Surfaces
from .geography import Geography
from .methods_of_totals import PlotsOfTotals
from .scales import Limits, Scale
from .tracks import Along


class Plots(PlotsOfTotals):
    """Matplotlib figures of a dataset, and of surfaces in it."""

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
        return self._maps(
            {"": fields.mapped(self._ds, surface, variable)},
            Canvas(ax, figure, label),
            projection,
            scale=scale,
            limits=limits,
            cmap=cmap,
        )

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
        named = {
            "initial": fields.on_surface(self._ds, initial, variable),
            "optimised": fields.on_surface(self._ds, optimized, variable),
        }
        return self._maps(
            named, Canvas(None, figure, label), projection, scale=scale, limits=limits, cmap=cmap
        )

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
        """A vertical section, or a series of casts. Wide gaps between the casts are left blank.

        Parameters
        ----------
        variable : str or DataArray, default "temperature"
            "temperature" or "salinity", as `state` gives them; "n2"; "pressure"; the name of a
            density or of a variable; or a DataArray. One on surfaces or in layers is drawn against
            them. For a result that has no temperature, the default is its first variable.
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
        ds, canvas = self._ds, Canvas(ax, figure, label)
        track = tracks.find(saved_results.domain_of(ds), x, lon, lat)
        ocean = track.columns.domain
        field = fields.in_section(ds, ocean, variable)
        section: heights.ByPressure
        if (stack := saved_results.stack_of(field)) in field.dims:
            section = heights.ByStack(track, field[stack])
        elif isinstance(y, str) and y == "pressure":
            section = heights.ByPressure(track)
        else:
            section = heights.ByDensity(track, fields.in_section(ds, ocean, y))
        lines = fields.contoured(ds, ocean, field, contours), fields.pressures(ocean, surfaces)
        return sections.draw(section, field, *lines, canvas, scale=scale, limits=limits, cmap=cmap)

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
        regime = self._turner()["regime"]
        return self.section(
            regime, lon=lon, lat=lat, x=x, surfaces=surfaces, ax=ax, label=label, figure=figure
        )

    def turner_diagram(
        self, *, ax: Axes | None = None, label: str | None = None, figure: FigureBase | None = None
    ) -> Figure:
        """The distribution of the Turner angle round the circle of regimes.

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
            self._turner()[["turner_angle", "regime"]],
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
        marks = np.ravel(() if values is None else anomaly(listed("values", values)).values)
        ocean = Ocean(self._ds)
        return charts.distribution(
            ocean, labels.named(ocean, density).compute(), marks, Canvas(ax, figure, label)
        )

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
        ocean, canvas = Ocean(self._ds), Canvas(ax, figure, label)
        field = None if color is None else fields.at_bottles(ocean, color)
        colouring = {"scale": scale, "limits": limits, "cmap": cmap}
        return ts_diagram.ts(ocean, field, reference_pressure(p_ref), canvas, **colouring)

    def _turner(self) -> xr.Dataset:
        is_saved = saved_results.is_result(self._ds) and "regime" in self._ds
        return self._ds if is_saved else self._ds.neutral.turner()

    def _maps(
        self, named: Mapping[str, Any], canvas: Canvas, projection: Any, **scale: Any
    ) -> Figure:
        ocean = saved_results.domain_of(self._ds)
        first = next(iter(named.values()))
        if ocean.zdim in first.dims:
            raise OceanError(f"A map shows one level. Select it, as in .isel({ocean.zdim}=0).")
        geography = Geography(part_under(ocean, first))
        sides = [
            titles.panels(fields.lined_up(geography.domain, field), geography.dims, name)
            for name, field in named.items()
        ]
        panels = [one for pair in zip(*sides, strict=True) for one in pair]
        return maps.draw(geography, panels, canvas, projection, **scale)
