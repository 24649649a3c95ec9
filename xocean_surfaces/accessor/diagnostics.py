"""The methods that diagnose a surface."""

from __future__ import annotations

import xarray as xr

from ..calc import analysis, diagnostics, geostrophy, velocity
from ..calc.geostrophy import Streamfunction
from ..ocean import Ocean
from ..ocean.surface import SurfaceLike
from .configuration import Reading

Field = float | xr.DataArray


class DiagnosticMethods(Reading):
    def velocity(self, surface: SurfaceLike) -> xr.Dataset:
        """Eastward ``u`` and northward ``v`` in m s⁻¹, at the tracer points, on a surface.

        They are averaged from the faces or corners of an A, B or C grid, with no flow at a coast,
        and turned from the axes of a curvilinear grid.

        Examples
        --------
        >>> still = xr.zeros_like(ds.salinity).drop_attrs(deep=False)
        >>> moving = ds.assign(u=still + 0.1, v=still)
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
        components of the flow across it. The options are those of `streamfunction`. Where
        ``p_ref`` varies, each two neighbours are referenced to the lesser of their pressures.

        Examples
        --------
        >>> flow = ds.neutral.geostrophic_velocity(ds.neutral.omega(200, -30, 500), p_ref=2000)
        """
        placed = self._on(surface)
        psi = geostrophy.streamfunction(placed, method, p_ref)["streamfunction"]
        return placed.dataset(geostrophy.geostrophic_velocity(placed, psi, p_ref))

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
        return analysis.analyze(self._on(surface), diffusivity, p_ref)
