"""The methods that make surfaces."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import overload

import xarray as xr
from numpy.typing import ArrayLike

from ..calc.surfaces import isosurfaces, omega, trajectory
from ..calc.surfaces.isosurfaces import Crossing
from ..calc.surfaces.omega import Minimize
from ..ocean import Ocean
from ..ocean.surface import SurfaceLike
from .configuration import Configuration


class SurfaceMethods(Configuration):
    def surface(
        self, density: str | xr.DataArray, values: ArrayLike, *, crossing: Crossing = "shallowest"
    ) -> xr.Dataset:
        """Surfaces on which a density, or any variable, is constant.

        Parameters
        ----------
        density : str or DataArray
            "sigma0" to "sigma4" (or "sigma1.5", for 1500 dbar), "gamma_n", "gamma_rf", "gamma_ew",
            "gamma_omega", the name of a variable, or a DataArray.
        values : float or list of float
            A list gives the dimension ``surface``. 36.9 and 1036.9 are the same density.
        crossing : {"shallowest", "deepest"}, default "shallowest"
            Which stable crossing below the mixed layer to take, if there are several.

        Returns
        -------
        Dataset
            In each column, the surface's ``pressure`` (dbar), ``depth`` (m), ``salinity`` and
            ``temperature`` (as in `state`) and ``n2`` (s⁻²), and a ``status`` that says why a
            column is NaN. ``crossings`` counts the places where the column has the value.

        See Also
        --------
        optimize, anomaly_surface, on_surface

        Notes
        -----
        A σ that is given by name is solved for on the interpolated salinity and temperature, so the
        surface has exactly that density. Any other variable is itself interpolated. A built-in name
        comes before a variable of the same name; pass the DataArray to use yours.

        In ``status``, ``outcrop`` means that all of the column's water is denser, and
        ``below_floor`` that all is lighter. ``unstable`` means that it has the value only in an
        inversion, and ``label_undefined`` that the density is not defined there. An ω-surface may
        also be ``not_connected`` to a column, or be ``beyond_band`` of the levels that were held.
        A whole step has ``pin_dry`` if the pinned column has no surface, and ``failed`` if the
        solver broke down.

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
        """Surfaces of constant specific volume anomaly δ.

        Parameters
        ----------
        values : float or list of float
            δ in m³ kg⁻¹. A list gives the dimension ``surface``.
        salinity, temperature : float, optional
            The reference parcel (S̃, Θ̃), in the kinds of `state`; by default TEOS-10's standard
            one. The surface is nearest to neutral if the parcel is typical of it and δ is 0.
        crossing : {"shallowest", "deepest"}, default "shallowest"
            Which stable crossing below the mixed layer to take, if there are several.

        Returns
        -------
        Dataset
            In each column, the surface's ``pressure`` (dbar), ``depth`` (m), ``salinity`` and
            ``temperature`` (as in `state`) and ``n2`` (s⁻²), and a ``status`` that says why a
            column is NaN. ``crossings`` counts the places where the column has the value.

        See Also
        --------
        surface, streamfunction

        Notes
        -----
        δ = v(S, Θ, p) − v(S̃, Θ̃, p), where v is the specific volume.

        Examples
        --------
        >>> delta = ds.neutral.anomaly_surface(0, salinity=34.7, temperature=4.5)
        """
        return isosurfaces.anomaly_surface(Ocean(self._ds), values, salinity, temperature, crossing)

    def trajectory(
        self, pressure: ArrayLike, *, along: Hashable | None = None, closed: bool = False
    ) -> xr.Dataset:
        """The neutral trajectory along a path of casts.

        Empty casts are passed over. It ends where it meets the mixed layer or the floor.

        Parameters
        ----------
        pressure : float or list of float
            Where it starts in the first cast, in dbar. A list gives the dimension ``surface``.
        along : name, optional
            The dimension of the path, if the casts have several.
        closed : bool, default False
            Whether to link the last cast back to the first.

        Returns
        -------
        Dataset
            In each column, the surface's ``pressure`` (dbar), ``depth`` (m), ``salinity`` and
            ``temperature`` (as in `state`) and ``n2`` (s⁻²), and a ``status`` that says why a
            column is NaN. A closed path also has ``gap`` (dbar): how much deeper than its start it
            returns.

        See Also
        --------
        omega, helicity

        Notes
        -----
        The parcels at the two ends of each link have the same density at their mean pressure.

        References
        ----------
        Jackett and McDougall (1997), J. Phys. Oceanogr. 27, 237–263.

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
        blend: float = 0.1,
        band: bool | None = None,
    ) -> xr.Dataset:
        """The ω-surface nearest a given surface: as neutral as the ocean allows.

        Every connected region, surface, time and member is solved.

        Parameters
        ----------
        surface : Dataset, DataArray or float
            The start: anything with a ``pressure`` in dbar.
        minimize : {"epsilon", "slope", "flow"}, default "epsilon"
            The neutrality error ε = β∇S − α∇Θ; the slope error s = gε/N²; or the flow u·s through
            the surface, which needs velocities and starts from the first.
        pin : (lon, lat), optional
            The nearest column keeps its pressure. Without a pin, the start's columns keep their
            area-mean locally referenced density.
        wetting : bool, default True
            Whether the surface may spread to columns that its start does not cover.
        tol : float, default 1e-7
            Stop when an iteration asks for a mean change of density below this, in kg m⁻³.
        max_iter : int, default 100
            The most iterations to make.
        damping : float, optional
            The share of each step to take. It is never needed, and slows convergence.
        blend : float, default 0.1
            For "flow": the weight of the slope error, as a share of the RMS speed. A large one
            gives the same surface as "slope".
        band : bool, optional
            Whether to hold only a band of levels around the surface, which saves memory but can
            differ in bottom water. By default, if the data are in horizontal chunks and a snapshot
            has over 10⁸ points. The attribute ``method`` says which was done.

        Returns
        -------
        Dataset
            In each column, the surface's ``pressure`` (dbar), ``depth`` (m), ``salinity`` and
            ``temperature`` (as in `state`) and ``n2`` (s⁻²), and a ``status`` that says why a
            column is NaN. For each surface there are also ``converged``, ``iterations``,
            ``error_history`` (RMS ε in m⁻¹ at the start and after each iteration, then NaN), and
            ``label`` (kg m⁻³): its Veronis density at ``label_lon``, ``label_lat`` (degrees), which
            is the pin, or else its column nearest 188°E 4°N. For several surfaces, ``crossed`` is
            true where one is out of order with another.

        See Also
        --------
        omega, surface, slope_error

        Notes
        -----
        Each iteration finds the change φ of ln ρ that minimises Σ w(e + Δφ)² over the edges between
        wet columns, where e = βΔS − αΔΘ and w is face width over distance, and moves each column by
        it. A basin that a sill cuts off keeps its own mean, but stays within half of the sill's
        height, in density, of a neutral link across that sill.

        The coordinate ``surface`` keeps the value of the starting surface, and gains the attribute
        ``surface_type = "omega"``. Optimising a result again leaves it in place.

        References
        ----------
        Klocker, McDougall and Jackett (2009), Ocean Sci. 5, 155–172.

        Stanley, McDougall and Barker (2021), doi:10.1029/2020MS002436.

        Lang, Stanley and McDougall (2023), doi:10.1175/JPO-D-22-0174.1.

        Examples
        --------
        >>> omega = ds.neutral.optimize(ds.neutral.surface("sigma2", 36.6))
        >>> bool(omega.converged)
        True
        """
        options = omega.checked_options(
            wetting=wetting, tol=tol, max_iter=max_iter, damping=damping, blend=blend
        )
        return omega.optimize(self._on(surface), pin, minimize, options, band)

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
        blend: float = 0.1,
        band: bool | None = None,
    ) -> xr.Dataset:
        """The ω-surface through a point, as far as it is connected to that point.

        Parameters
        ----------
        lon, lat : float
            The nearest column is the pin. On a plane they are x and y.
        pressure : float or list of float
            The pressure at the pin, in dbar. A list gives the dimension ``surface``.
        minimize : {"epsilon", "slope", "flow"}, default "epsilon"
            The neutrality error ε = β∇S − α∇Θ; the slope error s = gε/N²; or the flow u·s through
            the surface, which needs velocities and starts from the first.
        wetting : bool, default True
            Whether the surface may spread to columns that its start does not cover.
        tol : float, default 1e-7
            Stop when an iteration asks for a mean change of density below this, in kg m⁻³.
        max_iter : int, default 100
            The most iterations to make.
        damping : float, optional
            The share of each step to take. It is never needed, and slows convergence.
        blend : float, default 0.1
            For "flow": the weight of the slope error, as a share of the RMS speed. A large one
            gives the same surface as "slope".
        band : bool, optional
            Whether to hold only a band of levels around the surface, which saves memory but can
            differ in bottom water. By default, if the data are in horizontal chunks and a snapshot
            has over 10⁸ points. The attribute ``method`` says which was done.

        Returns
        -------
        Dataset
            In each column, the surface's ``pressure`` (dbar), ``depth`` (m), ``salinity`` and
            ``temperature`` (as in `state`) and ``n2`` (s⁻²), and a ``status`` that says why a
            column is NaN. For each surface there are also ``converged``, ``iterations``,
            ``error_history`` (RMS ε in m⁻¹ at the start and after each iteration, then NaN), and
            ``label`` (kg m⁻³): its Veronis density at ``label_lon``, ``label_lat`` (degrees), which
            is the pin, or else its column nearest 188°E 4°N. For several surfaces, ``crossed`` is
            true where one is out of order with another.

        See Also
        --------
        optimize, trajectory

        Notes
        -----
        The surface spreads from the pin by neutral links, and is then improved as in `optimize`.

        References
        ----------
        Klocker, McDougall and Jackett (2009), Ocean Sci. 5, 155–172.

        Stanley, McDougall and Barker (2021), doi:10.1029/2020MS002436.

        Lang, Stanley and McDougall (2023), doi:10.1175/JPO-D-22-0174.1.

        Examples
        --------
        >>> omega = ds.neutral.omega(180.5, 0.5, 1000)
        >>> float(omega.pressure.sel(lon=180.5, lat=0.5))
        1000.0
        """
        options = omega.checked_options(
            wetting=wetting, tol=tol, max_iter=max_iter, damping=damping, blend=blend
        )
        return omega.through(Ocean(self._ds), (lon, lat), pressure, minimize, options, band)

    @overload
    def on_surface(self, surface: SurfaceLike, variable: str | xr.DataArray) -> xr.DataArray: ...
    @overload
    def on_surface(self, surface: SurfaceLike, variable: list[str]) -> xr.Dataset: ...
    def on_surface(
        self, surface: SurfaceLike, variable: str | xr.DataArray | Sequence[str]
    ) -> xr.DataArray | xr.Dataset:
        """Interpolate any variable onto a surface.

        Parameters
        ----------
        surface : Dataset, DataArray, float or list of float
            Anything with a ``pressure`` in dbar, such as a result of `surface` or `optimize`; or
            plain pressures, of which a list gives the dimension ``surface``.
        variable : str, DataArray or list of them
            It may be on the tracers' levels, on levels of its own, or have one value a column.
            "salinity" and "temperature" are the dataset's own, not those of `state`.

        Returns
        -------
        DataArray or Dataset
            The variable under its own name and in its own units; a Dataset for a list. It is NaN
            beyond its first and last values in a column. Gaps between them are bridged. An angle is
            interpolated the shorter way round.

        See Also
        --------
        surface, velocity

        Examples
        --------
        >>> surface = ds.neutral.surface("sigma0", 26.5)
        >>> angle = ds.neutral.on_surface(surface, ds.neutral.turner().turner_angle)
        """
        return isosurfaces.on_surface(self._on(surface), variable)
