"""The methods that make surfaces."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import overload

import xarray as xr
from numpy.typing import ArrayLike

from ..calc import isosurfaces, omega, trajectory
from ..calc.isosurfaces import Crossing
from ..calc.omega import Minimize
from ..ocean import Ocean
from ..ocean.surface import SurfaceLike
from .configuration import Reading


class SurfaceMethods(Reading):
    def surface(
        self, density: str | xr.DataArray, values: ArrayLike, *, crossing: Crossing = "shallowest"
    ) -> xr.Dataset:
        """Surfaces on which a density, or any variable, is constant.

        Parameters
        ----------
        density : str or DataArray
            "sigma0" to "sigma4" (or "sigma1.5", for 1500 dbar), "gamma_n", "gamma_rf",
            "gamma_ew", "gamma_omega", the name of a variable, or a DataArray.
        values : float or list of float
            A list gives the dimension ``surface``. 36.9 and 1036.9 are the same density.
        crossing : {"shallowest", "deepest"}
            Which stable crossing below the mixed layer to take, if there are several.

        Returns
        -------
        Dataset
            ``pressure``, ``depth``, ``salinity``, ``temperature`` and ``n2`` of each column, the
            number of ``crossings``, and a ``status`` that says why a column is NaN.

        Examples
        --------
        >>> ds.neutral.surface("sigma2", [36.6, 36.9]).pressure.dims
        ('surface', 'lat', 'lon')
        """
        return isosurfaces.surface(Ocean(self._ds), density, values, crossing)

    def anomaly_surface(
        self,
        values: ArrayLike,
        *,
        salinity: float | None = None,
        temperature: float = 0.0,
        crossing: Crossing = "shallowest",
    ) -> xr.Dataset:
        """Surfaces of constant specific volume anomaly, on which the Montgomery potential is exact.

        Parameters
        ----------
        values : float or list of float
            v(S, Θ, p) − v(``salinity``, ``temperature``, p), in m³ kg⁻¹.
        salinity, temperature : float
            The reference parcel, in the kinds of `state`; by default TEOS-10's standard one. The
            surface is nearest to neutral if the parcel is typical of it and the value is 0.
        crossing : {"shallowest", "deepest"}

        Examples
        --------
        >>> delta = ds.neutral.anomaly_surface(0, salinity=34.7, temperature=4.5)
        """
        return isosurfaces.anomaly_surface(Ocean(self._ds), values, salinity, temperature, crossing)

    def trajectory(
        self, pressure: ArrayLike, *, along: Hashable | None = None, closed: bool = False
    ) -> xr.Dataset:
        """The neutral trajectory through a path of casts, from ``pressure`` dbar in the first.

        Empty casts are passed over. It ends where it meets the mixed layer or the floor.

        Parameters
        ----------
        along : name
            The dimension of the path, if the casts have several.
        closed : bool
            Link the last cast to the first, and give the ``gap`` in dbar; positive is deeper.

        Examples
        --------
        >>> corners = {"lon": [200, 240, 240, 200], "lat": [-50, -50, -20, -20]}
        >>> path = {name: xr.DataArray(where, dims="cast") for name, where in corners.items()}
        >>> loop = ds.sel(path, method="nearest")
        >>> gap = loop.neutral.trajectory(800, closed=True).gap
        """
        return trajectory.trajectory(Ocean(self._ds), pressure, along, closed)

    def optimize(
        self,
        surface: SurfaceLike,
        *,
        minimize: Minimize = "epsilon",
        pin: tuple[float, float] | None = None,
        wetting: bool = True,
        tol: float = 1e-7,
        max_iter: int = 100,
        damping: float | None = None,
    ) -> xr.Dataset:
        """The ω-surface nearest a given surface: as neutral as the ocean allows.

        Every connected region, surface, time and member is solved (Klocker et al. 2009, by the
        method of Stanley et al. 2021).

        Parameters
        ----------
        surface : Dataset, DataArray or float
            The start: anything with a ``pressure`` in dbar.
        minimize : {"epsilon", "slope"}
            The neutrality error ε = β∇S − α∇Θ, or the slope error gε/N².
        pin : (lon, lat)
            The nearest column keeps its pressure. In other regions, and all without a pin, the
            start's columns keep their area-mean locally referenced density.
        wetting : bool
            Whether the surface may spread to columns that the start does not cover.
        tol : float
            Stop when an iteration asks for a mean change of density below this, in kg m⁻³.
        max_iter : int
        damping : float
            The share of each step to take. It is never needed, and slows convergence.

        Returns
        -------
        Dataset
            A surface, with ``converged``, ``iterations`` and ``error_history`` (RMS ε in m⁻¹ at
            the start and after each iteration, then NaN). Its ``label`` is its Veronis density at
            ``label_lon``, ``label_lat``: the pin, or its column nearest 188°E 4°N.

        Examples
        --------
        >>> omega = ds.neutral.optimize(ds.neutral.surface("sigma2", 36.6))
        >>> bool(omega.converged)
        True
        """
        options = omega.checked_options(
            wetting=wetting, tol=tol, max_iter=max_iter, damping=damping
        )
        return omega.optimize(self._on(surface), pin, minimize, options)

    def omega(
        self,
        lon: float,
        lat: float,
        pressure: ArrayLike,
        *,
        minimize: Minimize = "epsilon",
        wetting: bool = True,
        tol: float = 1e-7,
        max_iter: int = 100,
        damping: float | None = None,
    ) -> xr.Dataset:
        """The ω-surface through a point, for one ``pressure`` in dbar or a list.

        It covers the water that is connected to the column nearest ``lon``, ``lat``. The options
        and the result are those of `optimize`.

        Examples
        --------
        >>> omega = ds.neutral.omega(180.5, 0.5, 1000)
        >>> float(omega.pressure.sel(lon=180.5, lat=0.5))
        1000.0
        """
        options = omega.checked_options(
            wetting=wetting, tol=tol, max_iter=max_iter, damping=damping
        )
        return omega.through(Ocean(self._ds), (lon, lat), pressure, minimize, options)

    @overload
    def on_surface(self, surface: SurfaceLike, variable: str | xr.DataArray) -> xr.DataArray: ...
    @overload
    def on_surface(self, surface: SurfaceLike, variable: list[str]) -> xr.Dataset: ...
    def on_surface(
        self, surface: SurfaceLike, variable: str | xr.DataArray | Sequence[str]
    ) -> xr.DataArray | xr.Dataset:
        """Any variable interpolated onto a surface: a DataArray for one, a Dataset for a list.

        It may be on the tracers' levels or on levels of its own. It is NaN beyond its first and
        last values; gaps between them are bridged.

        Examples
        --------
        >>> surface = ds.neutral.surface("sigma0", 26.5)
        >>> angle = ds.neutral.on_surface(surface, ds.neutral.turner().turner_angle)
        """
        return isosurfaces.on_surface(self._on(surface), variable)
