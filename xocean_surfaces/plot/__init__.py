"""``ds.neutral.plot``: Matplotlib figures of a dataset and of surfaces in it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from ..calc import labels
from ..calc.isosurfaces import anomaly
from ..core.checks import listed
from ..errors import OceanError, listing, optional, suggestion
from ..ocean import Ocean
from ..ocean.alignment import aligned
from ..ocean.surface import Surface, SurfaceLike

optional("matplotlib", "plot")
optional("cmocean", "plot")

from matplotlib.colors import Colormap  # noqa: E402
from matplotlib.figure import Figure, FigureBase  # noqa: E402

from . import charts, maps, sections  # noqa: E402
from .geography import Geography  # noqa: E402
from .scales import Limits, Scale  # noqa: E402

Surfaces = SurfaceLike | Mapping[str, SurfaceLike] | list[SurfaceLike] | None


class Plots:
    """Matplotlib figures of a dataset, and of surfaces in it."""

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def map(
        self,
        surface: SurfaceLike,
        variable: str = "pressure",
        *,
        scale: Scale = "auto",
        limits: Limits = None,
        cmap: str | Colormap | None = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """A map of a DataArray, or of a variable on a surface: one panel a surface and time.

        Parameters
        ----------
        surface : Dataset, DataArray or float
            A surface, or a DataArray with one value a column to be drawn as it is.
        variable : str
            Any output of `analyze`, or a variable of the dataset.
        scale : {"auto", "linear", "signed", "log"}, default "auto"
            The colour scale. "signed" is centred on zero, and "auto" chooses by the quantity.
        limits : (float, float), optional
            The ends of the colour scale. By default, the 2nd and 98th percentiles.
        cmap : str or Colormap, optional
            By default, one that suits the quantity.
        figure : Figure or SubFigure, optional
            Where to draw. By default, a new figure.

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
        given = isinstance(surface, xr.DataArray) and variable == "pressure"
        field = surface if given else self._quantity(surface, variable)
        return self._maps({"": field}, figure, scale=scale, limits=limits, cmap=cmap)

    def compare(
        self,
        initial: SurfaceLike,
        optimized: SurfaceLike,
        variable: str = "epsilon",
        *,
        scale: Scale = "auto",
        limits: Limits = None,
        cmap: str | Colormap | None = None,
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
        fields = {
            "initial": self._quantity(initial, variable),
            "optimised": self._quantity(optimized, variable),
        }
        return self._maps(fields, figure, scale=scale, limits=limits, cmap=cmap)

    def section(
        self,
        variable: str | xr.DataArray = "temperature",
        *,
        lon: float | None = None,
        lat: float | None = None,
        surfaces: Surfaces = None,
        scale: Scale = "auto",
        limits: Limits = None,
        cmap: str | Colormap | None = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """A vertical section of one time step.

        Parameters
        ----------
        variable : str or DataArray, default "temperature"
            "temperature", "salinity", "n2", the name of a density or of a variable, or a DataArray.
        lon, lat : float, optional
            Give one of them, to say where to cut; neither if the data are a section already.
        surfaces : surface, list or dict, optional
            Surfaces to draw as lines. The keys of a dict are their legend entries.
        scale : {"auto", "linear", "signed", "log"}, default "auto"
            The colour scale. "signed" is centred on zero, and "auto" chooses by the quantity.
        limits : (float, float), optional
            The ends of the colour scale. By default, the 2nd and 98th percentiles.
        cmap : str or Colormap, optional
            By default, one that suits the quantity.
        figure : Figure or SubFigure, optional
            Where to draw. By default, a new figure.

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
        ocean = Ocean(self._ds)
        if many := [dim for dim in ocean.outer_dims if self._ds.sizes[dim] > 1]:
            raise OceanError(f"A section shows one snapshot. Select it: ds.isel({many[0]}=0)")
        if isinstance(variable, str) and variable in ("temperature", "salinity"):
            field = self._ds.neutral.state()[variable]
        elif isinstance(variable, str) and variable == "n2":
            field = self._ds.neutral.n2()
        else:
            field = labels.named(ocean, variable)
        if isinstance(surfaces, list):
            surfaces = {str(n + 1): one for n, one in enumerate(surfaces)}
        elif not isinstance(surfaces, dict):
            surfaces = {} if surfaces is None else {"": surfaces}  # type: ignore[dict-item]
        lines = {
            name: _aligned(ocean, self._quantity(one, "pressure")) for name, one in surfaces.items()
        }
        field = _aligned(ocean, field).isel(
            dict.fromkeys(ocean.outer_dims, 0), missing_dims="ignore"
        )
        geography = Geography(Ocean(self._ds.isel(dict.fromkeys(ocean.outer_dims, 0))))
        return sections.draw(
            geography, field, lon, lat, lines, figure, scale=scale, limits=limits, cmap=cmap
        )

    def regimes(
        self,
        *,
        lon: float | None = None,
        lat: float | None = None,
        surfaces: Surfaces = None,
        figure: FigureBase | None = None,
    ) -> Figure:
        """A vertical section of the double-diffusive regimes.

        Parameters
        ----------
        lon, lat : float, optional
            Give one of them, to say where to cut; neither if the data are a section already.
        surfaces : surface, list or dict, optional
            Surfaces to draw as lines. The keys of a dict are their legend entries.
        figure : Figure or SubFigure, optional
            Where to draw. By default, a new figure.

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
        regime = self._ds.neutral.turner()["regime"]
        return self.section(regime, lon=lon, lat=lat, surfaces=surfaces, figure=figure)

    def turner_diagram(self, *, figure: FigureBase | None = None) -> Figure:
        """The distribution of the Turner angle round the circle of regimes.

        Parameters
        ----------
        figure : Figure or SubFigure, optional
            Where to draw. By default, a new figure.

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
            Ocean(self._ds), self._ds.neutral.turner()[["turner_angle", "regime"]], figure
        )

    def distribution(
        self,
        density: str | xr.DataArray = "sigma0",
        values: ArrayLike | None = None,
        *,
        figure: FigureBase | None = None,
    ) -> Figure:
        """A histogram of a density, weighted by volume, or for casts by thickness.

        Parameters
        ----------
        density : str or DataArray, default "sigma0"
            As for `surface`.
        values : float or list of float, optional
            Densities to mark with lines.
        figure : Figure or SubFigure, optional
            Where to draw. By default, a new figure.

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
        marks = None if values is None else anomaly(listed("values", values))
        ocean = Ocean(self._ds)
        return charts.distribution(ocean, labels.named(ocean, density).compute(), marks, figure)

    def convergence(self, surface: xr.Dataset, *, figure: FigureBase | None = None) -> Figure:
        """The RMS neutrality error of optimised surfaces, iteration by iteration.

        Parameters
        ----------
        surface : Dataset
            A result of `optimize` or `omega`.
        figure : Figure or SubFigure, optional
            Where to draw. By default, a new figure.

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
        return charts.convergence(surface, figure)

    def _quantity(self, surface: SurfaceLike, variable: str) -> xr.DataArray:
        """Find ``variable`` in the surface, else in its diagnostics, else in the dataset."""
        if isinstance(surface, xr.Dataset) and variable in surface.data_vars:
            return surface[variable]
        found = self._ds.neutral.analyze(surface)
        if variable in found.data_vars:
            return found[variable]
        if variable in self._ds.data_vars:
            return self._ds.neutral.on_surface(surface, variable)
        known = [*found.data_vars, *self._ds.data_vars]
        raise OceanError(f"{variable!r} is none of {listing(known)}.{suggestion(variable, known)}")

    def _maps(self, fields: Mapping[str, Any], figure: FigureBase | None, **scale: Any) -> Figure:
        ocean = Ocean(self._ds)
        first = next(iter(fields.values()))
        if ocean.zdim in first.dims:
            raise OceanError(f"A map shows one level. Select it, as in .isel({ocean.zdim}=0).")
        geography = Geography(Surface.given(ocean, first.drop_attrs(deep=False)).ocean)
        sides = [
            maps.panels(_aligned(geography.ocean, f), geography.dims, name)
            for name, f in fields.items()
        ]
        return maps.draw(
            geography, [one for pair in zip(*sides, strict=True) for one in pair], figure, **scale
        )


def _aligned(ocean: Ocean, field: xr.DataArray) -> xr.DataArray:
    values = aligned(ocean, field, repr(field.name), f"{ocean.zdim}_mid")
    coords = {
        name: coord
        for name, coord in field.coords.items()
        if not set(coord.dims) & (ocean.roles.position_dims or set(ocean.dims))
    }
    return xr.DataArray(values, coords, name=field.name)
