"""``ds.neutral``: the public methods. Each reads the dataset afresh and calls one function."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Literal, overload

import xarray as xr
from numpy.typing import ArrayLike

from . import analysis, density, diagnostics, geostrophy, omega, stratification, surfaces, velocity
from .ocean import Ocean, report, settings
from .placement import Surface, SurfaceLike

At = Literal["mid", "levels"]
Crossing = Literal["shallowest", "deepest"]
Streamfunction = Literal["mcdougall_klocker", "montgomery", "zhang_hogg", "cunningham"]
Field = float | xr.DataArray
Minimize = Literal["epsilon", "slope"]


class _Unchanged:
    def __repr__(self) -> str:
        return "unchanged"


UNCHANGED: Any = _Unchanged()


@xr.register_dataset_accessor("neutral")
class NeutralAccessor:
    """Water-mass analysis on density surfaces. Display it to see what it found in the dataset.

    Dask in gives dask out, land gives NaN, and the dataset is never changed. The examples assume::

        import xarray as xr
        import xocean_surfaces as xs
        ds = xs.sample.levitus()
    """

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def __repr__(self) -> str:
        return report.text(self._ds)

    def _repr_html_(self) -> str:
        return report.table(self._ds)

    def _on(self, surface: SurfaceLike) -> Surface:
        return Surface.given(Ocean(self._ds), surface)

    def configure(
        self,
        *,
        salinity: Hashable = UNCHANGED,
        temperature: Hashable = UNCHANGED,
        vertical: Hashable = UNCHANGED,
        vertical_dim: Hashable = UNCHANGED,
        lon: Hashable = UNCHANGED,
        lat: Hashable = UNCHANGED,
        u: Hashable = UNCHANGED,
        v: Hashable = UNCHANGED,
        mask: Hashable = UNCHANGED,
        n2: Hashable = UNCHANGED,
        gravity: Hashable = UNCHANGED,
        dx: Hashable = UNCHANGED,
        dy: Hashable = UNCHANGED,
        area: Hashable = UNCHANGED,
        salinity_kind: str = UNCHANGED,
        temperature_kind: str = UNCHANGED,
        stagger: str | None = UNCHANGED,
        stagger_side: str | None = UNCHANGED,
        wrap: bool | None = UNCHANGED,
        fold: bool | None = UNCHANGED,
        eos: str = UNCHANGED,
        boussinesq: float | None = UNCHANGED,
        interp: str = UNCHANGED,
        mixed_layer: float | str | None = UNCHANGED,
        n2_floor: float = UNCHANGED,
    ) -> xr.Dataset:
        """The dataset, annotated with what its metadata do not settle.

        Calls add up. The settings are attributes of the variables, so they survive selecting,
        chunking, renaming, merging and saving.

        Parameters
        ----------
        salinity, temperature, lon, lat, u, v, mask, n2, gravity : name
            The variable that plays this role; None to let it be found again.
        vertical : name
            Depth, height or pressure, of any dimensionality.
        vertical_dim : name
            The vertical dimension.
        dx, dy, area : name
            The size of each tracer cell along the grid's x and y, and its area.
        salinity_kind : {"practical", "absolute", "reference", "preformed"}
        temperature_kind : {"insitu", "potential", "conservative"}
        stagger : {"A", "B", "C"}
        stagger_side : {"northeast", "southwest"}
            Where u and v sit from the tracer of the same index.
        wrap, fold : bool
            Whether the grid is periodic in x, and has a northern fold; None to find out.
        eos : str
            "teos10" (default), "teos10-48", "jackett06", "jackett06-pt", "jmd95", "wright97",
            "wright97-full" or "polyteos10-bsq".
        boussinesq : float
            A reference density in kg m⁻³. Pressure is then ρ₀·g·depth, with g = 9.81 m s⁻².
        interp : {"pchip", "linear"}
            For all vertical interpolation.
        mixed_layer : float, name or None
            Surfaces leave out the water above the level where σ₀ exceeds its value at 10 dbar
            by this (default 0.03 kg m⁻³), or above this variable. None keeps the mixed layer.
        n2_floor : float
            What divides by N² is NaN where N² is below this (default 1e-8 s⁻²).

        Examples
        --------
        >>> model = ds.neutral.configure(eos="jmd95", boussinesq=1035, mixed_layer=0.3)
        """
        given = {k: v for k, v in locals().items() if k != "self" and v is not UNCHANGED}
        return settings.write(self._ds, given)

    def state(self) -> xr.Dataset:
        """``salinity``, ``temperature`` and ``pressure`` (dbar), as the equation of state takes them.

        By default that is Absolute Salinity and Conservative Temperature. Land is NaN.

        Examples
        --------
        >>> ds.neutral.state().temperature.long_name
        'Conservative Temperature'
        """
        return stratification.state(Ocean(self._ds))

    def turner(self, *, at: At = "mid") -> xr.Dataset:
        """``turner_angle`` (degrees), ``stability_ratio`` and the double-diffusive ``regime``.

        With A = αΔΘ and B = βΔS, upper less lower, Tu = atan2(A + B, A − B) and R_ρ = A/B
        (TEOS-10 Manual, sections 3.15 and 3.16). R_ρ is NaN where ΔS = 0.

        Parameters
        ----------
        at : {"mid", "levels"}
            Between adjacent levels, on ``<vertical>_mid``; NaN where one is missing or both are
            at one pressure. Or on the input's levels, from centred differences.

        Examples
        --------
        >>> ds.neutral.turner().turner_angle.dims
        ('depth_mid', 'lat', 'lon')
        """
        return stratification.turner(Ocean(self._ds), at)

    def n2(self, *, at: At = "mid") -> xr.DataArray:
        """The squared buoyancy frequency in s⁻², N² = g²ρ(βΔS − αΔΘ)/ΔP, or the configured one.

        It is negative in unstable water. ``at`` is as for `turner`.

        Examples
        --------
        >>> ds.neutral.n2(at="levels").dims
        ('depth', 'lat', 'lon')
        """
        return stratification.n2(Ocean(self._ds), at)

    def isopycnal_ratios(self, *, p_ref: float = 0, at: At = "mid") -> xr.Dataset:
        """How gradients along a potential-density surface compare with neutral ones.

        ``slope_ratio`` is r = (α/β)(p) / (α/β)(p_ref), ``temperature_gradient_ratio`` is
        G = (R_ρ − 1)/(R_ρ/r − 1), and ``salinity_gradient_ratio`` is G/r (TEOS-10 Manual, section
        3.17). TEOS-10 tabulates r on the levels and G at mid-points.

        Parameters
        ----------
        p_ref : float
            The reference pressure of the potential density, in dbar.
        at : {"mid", "levels"}
            As for `turner`.

        Examples
        --------
        >>> ratios = ds.neutral.isopycnal_ratios(p_ref=2000)
        """
        return stratification.isopycnal_ratios(Ocean(self._ds), p_ref, at)

    def mixed_layer(self) -> xr.Dataset:
        """The ``pressure`` (dbar) and ``depth`` (m) of the base of the mixed layer.

        It is where σ₀ first exceeds its value at 10 dbar, or at the top bottle if that is deeper,
        by the configured threshold. In a column mixed throughout it is the deepest bottle.

        Examples
        --------
        >>> base = ds.neutral.configure(mixed_layer=0.3).neutral.mixed_layer()
        """
        return stratification.mixed_layer(Ocean(self._ds))

    def sigma(self, p_ref: float = 0) -> xr.DataArray:
        """Potential density at ``p_ref`` dbar, less 1000 kg m⁻³, on the input's points.

        Examples
        --------
        >>> sigma2 = ds.neutral.sigma(2000)
        """
        return density.sigma(Ocean(self._ds), p_ref)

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
        labels: dict[str, Any] = {}
        return surfaces.surface(Ocean(self._ds), density, values, crossing, labels)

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
            The nearest column keeps its pressure. Other regions, and all without a pin, keep
            their area-mean locally referenced density.
        wetting : bool
            Whether the surface may spread to columns that the start does not cover.
        tol : float
            Stop when an iteration asks for a mean change of density below this, in kg m⁻³.
        max_iter : int
        damping : float
            The share of each step to take. It is never needed, and only slows convergence.

        Returns
        -------
        Dataset
            A surface, with ``converged``, ``iterations`` and ``error_history`` (RMS ε in m⁻¹ at
            the start and after each iteration, then NaN).

        Examples
        --------
        >>> omega = ds.neutral.optimize(ds.neutral.surface("sigma2", 36.6))
        >>> bool(omega.converged)
        True
        """
        start = self._on(surface)
        how = omega.method(start.ocean, minimize, wetting, tol, max_iter, damping)
        return omega.optimize(start, how, pin)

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
        ocean = Ocean(self._ds)
        how = omega.method(ocean, minimize, wetting, tol, max_iter, damping)
        return omega.through(ocean, lon, lat, pressure, how)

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
        return surfaces.on_surface(self._on(surface), variable)

    def velocity(self, surface: SurfaceLike) -> xr.Dataset:
        """Eastward ``u`` and northward ``v`` in m s⁻¹, at the tracer points, on a surface.

        They are averaged from the faces or corners of an A, B or C grid, with no flow at a coast,
        and turned from the axes of a curvilinear grid.

        Examples
        --------
        >>> moving = ds.assign(u=0.1 * xr.ones_like(ds.salinity).drop_attrs(), v=lambda d: 0 * d.u)
        >>> flow = moving.neutral.velocity(ds.neutral.surface("sigma2", 36.6))
        """
        return velocity.velocity(self._on(surface))

    def slope_error(self, surface: SurfaceLike, *, diffusivity: Field = 1000) -> xr.Dataset:
        """How far a surface is from neutral, at the tracer points.

        ``epsilon`` is ε = β∇S − α∇Θ in m⁻¹ and ``slope`` is s = gε/N², the neutral plane's slope
        less the surface's, with z up. Both are magnitudes, and come also as ``_x`` (eastward),
        ``_y`` (northward) and ``_curl``. ``fictitious_diffusivity`` is K|s|² (Klocker et al. 2009).
        What divides by N² is NaN where that is below the configured ``n2_floor``.

        Parameters
        ----------
        diffusivity : float or DataArray
            The lateral diffusivity K in m² s⁻¹. It may vary in space and time.

        Examples
        --------
        >>> errors = ds.neutral.slope_error(ds.neutral.surface("sigma2", 36.6))
        """
        return diagnostics.slope_error(self._on(surface), diffusivity)

    def helicity(self, surface: SurfaceLike | None = None) -> xr.DataArray:
        """Neutral helicity in m⁻³ (McDougall and Jackett 2007), at the tracer points.

        On a surface it is (N²/g) T_b ∇P × ∇Θ. Without one it is −ρgβT_b ∇S × ∇Θ at constant
        pressure, on every level of the data.

        Examples
        --------
        >>> ds.neutral.helicity().dims
        ('depth', 'lat', 'lon')
        """
        if surface is None:
            return diagnostics.helicity_on_levels(Ocean(self._ds))
        return diagnostics.helicity(self._on(surface))

    def diapycnal(self, surface: SurfaceLike, *, diffusivity: Field = 1000) -> xr.Dataset:
        """Velocities through a surface in m s⁻¹, positive upward, and their transports.

        ``e_cab`` = −(gK/N²) C_b |∇Θ|² is due to cabbeling and ``e_therm`` = −(gK/N²) T_b ∇Θ·∇P to
        thermobaricity (McDougall 1987). With velocities there is ``e_hel`` = V·s, and its parts
        ``e_hel_x`` and ``e_hel_y``. Each has a ``_transport`` through each cell and a
        ``_transport_total`` in m³ s⁻¹, and an ``_area_excluded``: the part of ``area_total`` that
        the total lacks, because N² is below the floor or there is no gradient. ``diffusivity`` is
        as for `slope_error`.

        Examples
        --------
        >>> flow = ds.neutral.diapycnal(ds.neutral.surface("sigma2", 36.6))
        >>> bool(flow.e_cab_transport_total < 0)
        True
        """
        return diagnostics.diapycnal(self._on(surface), diffusivity)

    def dynamic_height(self, *, p_ref: Field = 0) -> xr.DataArray:
        """The dynamic height anomaly −∫ δ dP from ``p_ref`` to each level, in m² s⁻².

        Parameters
        ----------
        p_ref : float or DataArray
            In dbar; one value, or one for each column. A cast that ends above it is NaN.

        Examples
        --------
        >>> height = ds.neutral.dynamic_height(p_ref=2000)
        """
        return geostrophy.dynamic_height(Ocean(self._ds), p_ref)

    def streamfunction(
        self,
        surface: SurfaceLike,
        *,
        method: Streamfunction = "mcdougall_klocker",
        p_ref: Field = 0,
    ) -> xr.DataArray:
        """The geostrophic streamfunction ψ on a surface, in m² s⁻²: fu = −∂ψ/∂y, fv = ∂ψ/∂x.

        Parameters
        ----------
        method : {"mcdougall_klocker", "montgomery", "zhang_hogg", "cunningham"}
            The first is for nearly neutral surfaces, and has zero mean in each connected region.
            The next two are exact on an `anomaly_surface`.
        p_ref : float or DataArray
            The pressure of no motion, as for `dynamic_height`.

        Examples
        --------
        >>> psi = ds.neutral.streamfunction(ds.neutral.omega(200, -30, 500), p_ref=2000)
        """
        placed = self._on(surface)
        return placed.dataset(geostrophy.streamfunction(placed, method, p_ref))["streamfunction"]

    def geostrophic_velocity(
        self,
        surface: SurfaceLike,
        *,
        method: Streamfunction = "mcdougall_klocker",
        p_ref: Field = 0,
    ) -> xr.Dataset:
        """Eastward ``u_geo`` and northward ``v_geo`` in m s⁻¹, relative to the flow at ``p_ref``.

        They are at the tracer points, and NaN within 2° of the equator. On a section they are the
        components of the flow across it. The options are those of `streamfunction`.

        Examples
        --------
        >>> flow = ds.neutral.geostrophic_velocity(ds.neutral.omega(200, -30, 500), p_ref=2000)
        """
        placed = self._on(surface)
        psi = geostrophy.streamfunction(placed, method, p_ref)["streamfunction"]
        return placed.dataset(geostrophy.geostrophic_velocity(placed, psi))

    def analyze(
        self, surface: SurfaceLike, *, diffusivity: Field = 1000, p_ref: Field = 0
    ) -> xr.Dataset:
        """The surface and all that the data allow on it, in one Dataset.

        That is the results of `velocity`, `slope_error`, `helicity`, `diapycnal`,
        `streamfunction` and `geostrophic_velocity`, whose options these are.

        Examples
        --------
        >>> everything = ds.neutral.analyze(ds.neutral.omega(180, 0, 1000), p_ref=2000)
        """
        return analysis.analyze(self._on(surface), surface, diffusivity, p_ref)
