"""The methods that diagnose a surface."""

from __future__ import annotations

from collections.abc import Sequence

import xarray as xr

from ..calc.surfaces import analysis, diagnostics, geostrophy, velocity
from ..calc.surfaces.geostrophy import Streamfunction
from ..ocean import Ocean
from ..ocean.regions import RegionsLike
from ..ocean.surface import SurfaceLike
from .configuration import Configuration

Field = float | str | xr.DataArray


class DiagnosticMethods(Configuration):
    def velocity(self, surface: SurfaceLike) -> xr.Dataset:
        """The dataset's horizontal velocity on a surface.

        Parameters
        ----------
        surface : Dataset, DataArray or float
            Anything with a ``pressure`` in dbar, such as a result of `surface` or `optimize`.

        Returns
        -------
        Dataset
            Eastward ``u`` and northward ``v`` in m s⁻¹, at the tracer points.

        See Also
        --------
        geostrophic_velocity, configure

        Notes
        -----
        The components are averaged from the faces or corners of an A, B or C grid, with no flow at
        a coast, turned from the axes of a curvilinear grid, and then interpolated in pressure. A
        face beyond the edge of the array is extrapolated. In a row or a column of a grid, the
        velocities are turned by the direction of the track.

        Examples
        --------
        >>> still = xr.zeros_like(ds.salinity).drop_attrs(deep=False)
        >>> moving = ds.assign(u=still + 0.1, v=still)
        >>> flow = moving.neutral.velocity(ds.neutral.surface("sigma2", 36.6))
        """
        return velocity.velocity(self._on(surface))

    def slope_error(self, surface: SurfaceLike, *, diffusivity: Field = 1000) -> xr.Dataset:
        """How far a surface is from neutral.

        Parameters
        ----------
        surface : Dataset, DataArray or float
            Anything with a ``pressure`` in dbar, such as a result of `surface` or `optimize`.
        diffusivity : float, str or DataArray, default 1000
            The lateral diffusivity K in m² s⁻¹, or a variable's name. It may vary in space and
            time.

        Returns
        -------
        Dataset
            At the tracer points: the magnitudes ``epsilon`` (m⁻¹) and ``slope`` (no units); their
            eastward and northward parts ``epsilon_x``, ``epsilon_y``, ``slope_x`` and ``slope_y``;
            ``epsilon_curl`` (m⁻²) and ``slope_curl`` (m⁻¹); and ``fictitious_diffusivity`` (m²
            s⁻¹). What divides by N² is NaN where N² is below the configured ``n2_floor``.

        See Also
        --------
        optimize, diapycnal, analyze

        Notes
        -----
        ε = β∇S − α∇Θ along the surface. s = gε/N² is the neutral plane's slope less the surface's,
        with z up. The fictitious diffusivity is K|s|².

        References
        ----------
        Klocker, McDougall and Jackett (2009), Ocean Sci. 5, 155–172.

        Examples
        --------
        >>> errors = ds.neutral.slope_error(ds.neutral.surface("sigma2", 36.6))
        """
        return diagnostics.slope_error(self._on(surface), diffusivity)

    def helicity(self, surface: SurfaceLike | None = None) -> xr.DataArray:
        """Neutral helicity, which measures why no surface can be exactly neutral.

        Parameters
        ----------
        surface : Dataset, DataArray or float, optional
            Anything with a ``pressure`` in dbar. By default, every level of the data.

        Returns
        -------
        DataArray
            ``helicity`` in m⁻³, at the tracer points.

        See Also
        --------
        trajectory, slope_error

        Notes
        -----
        On a surface it is (N²/g) T_b ∇P × ∇Θ. On the levels it is −ρgβT_b ∇S × ∇Θ, with the
        gradients at constant pressure.

        References
        ----------
        McDougall and Jackett (2007), J. Phys. Oceanogr. 37, 1714–1732.

        Examples
        --------
        >>> ds.neutral.helicity().dims
        ('depth', 'lat', 'lon')
        """
        if surface is None:
            return diagnostics.helicity_on_levels(Ocean(self._ds))
        return diagnostics.helicity(self._on(surface))

    def diapycnal(
        self, surface: SurfaceLike, *, diffusivity: Field = 1000, regions: RegionsLike = None
    ) -> xr.Dataset:
        """The flow through a surface that cabbeling, thermobaricity and helicity cause.

        Parameters
        ----------
        surface : Dataset, DataArray or float
            Anything with a ``pressure`` in dbar, such as a result of `surface` or `optimize`.
        diffusivity : float, str or DataArray, default 1000
            The lateral diffusivity K in m² s⁻¹, or a variable's name. It may vary in space and
            time.
        regions : DataArray or dict, optional
            Where to take the totals: a boolean mask, a dict of them, or an integer DataArray with
            CF flags, as regionmask makes. The last two give a dimension ``region``.

        Returns
        -------
        Dataset
            ``e_cab``, ``e_therm`` and, if there are velocities, ``e_hel`` with its parts
            ``e_hel_x`` and ``e_hel_y``: all in m s⁻¹, positive upward. Each has a ``_transport``
            through each cell and a ``_transport_total`` (m³ s⁻¹), and an ``_area_excluded`` (m²):
            the part of ``area_total`` (m²) that the total lacks. ``area_too_steep`` (m²) is the
            part left out for being steeper than the configured ``max_slope``. Each
            ``_top_ten_share`` is the ten largest cells' share of the gross transport.
            ``e_cab_tilt_error`` and ``e_therm_tilt_error`` are the change of each total, over its
            gross transport, if gradients were along neutral planes; ``far_from_neutral`` is true
            if either exceeds 0.25. For data in memory, a doubtful total also gives a warning.

        See Also
        --------
        slope_error, analyze

        Notes
        -----
        e_cab = −(gK/N²) C_b ∇Θ·∇Θ, e_therm = −(gK/N²) T_b ∇Θ·∇P and e_hel = V·s.

        References
        ----------
        McDougall (1987), J. Geophys. Res. 92, 5448–5464.

        Klocker, McDougall and Jackett (2009), Ocean Sci. 5, 155–172.

        Examples
        --------
        >>> flow = ds.neutral.diapycnal(ds.neutral.omega(180, 0, 800))
        >>> bool(flow.e_cab_transport_total < 0)
        True
        """
        return diagnostics.diapycnal(self._on(surface), diffusivity, regions)

    def dynamic_height(self, *, p_ref: Field = 0) -> xr.DataArray:
        """The dynamic height anomaly: the geostrophic streamfunction on pressure levels.

        Parameters
        ----------
        p_ref : float, str or DataArray, default 0
            The pressure of no motion in dbar: one value, or one for each column. A cast that ends
            above it is NaN.

        Returns
        -------
        DataArray
            ``dynamic_height`` in m² s⁻², on the input's points.

        See Also
        --------
        streamfunction

        Notes
        -----
        Ψ = −∫ δ dP from ``p_ref`` to each level, where δ is the specific volume anomaly.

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
        """The geostrophic streamfunction ψ on a surface.

        Parameters
        ----------
        surface : Dataset, DataArray or float
            Anything with a ``pressure`` in dbar, such as a result of `surface` or `optimize`.
        method : str, default "mcdougall_klocker"
            The default is for nearly neutral surfaces. "montgomery" and "zhang_hogg" are exact on
            an `anomaly_surface`, "cunningham" is for potential density, and "pressure_gradient"
            holds on any surface.
        p_ref : float, str or DataArray, default 0
            The pressure of no motion in dbar: one value, or one for each column. A cast that ends
            above it is NaN.

        Returns
        -------
        DataArray
            ``streamfunction`` in m² s⁻². By the default method it has zero mean in each connected
            region.

        See Also
        --------
        geostrophic_velocity, dynamic_height

        Notes
        -----
        fu = −∂ψ/∂y and fv = ∂ψ/∂x along the surface. The page "Methods" of the manual has the
        formula of each method.

        References
        ----------
        McDougall and Klocker (2010), Ocean Modelling.

        Examples
        --------
        >>> psi = ds.neutral.streamfunction(ds.neutral.omega(200, -30, 500), p_ref=2000)
        """
        placed = self._on(surface)
        psi = geostrophy.streamfunction(placed, method, p_ref)
        return placed.dataset(geostrophy.where_cast_has_top(placed, psi, p_ref))["streamfunction"]

    def geostrophic_velocity(
        self,
        surface: SurfaceLike,
        *,
        method: Streamfunction = "mcdougall_klocker",
        p_ref: Field = "deepest_common",
    ) -> xr.Dataset:
        """The geostrophic velocity on a surface, relative to the flow at ``p_ref``.

        Parameters
        ----------
        surface : Dataset, DataArray or float
            Anything with a ``pressure`` in dbar, such as a result of `surface` or `optimize`.
        method : str, default "mcdougall_klocker"
            The default is for nearly neutral surfaces. "montgomery" and "zhang_hogg" are exact on
            an `anomaly_surface`, "cunningham" is for potential density, and "pressure_gradient"
            holds on any surface.
        p_ref : float, str or DataArray, default "deepest_common"
            The pressure of no motion in dbar: one value, or one for each column. A cast that ends
            above it is NaN. "deepest_common" takes the deepest good level that two casts share.

        Returns
        -------
        Dataset
            Eastward ``u_geo`` and northward ``v_geo`` in m s⁻¹, at the tracer points; NaN within 2°
            of the equator. On a section they are the components of the flow across it.
            ``status`` says why a column is NaN.

        See Also
        --------
        streamfunction, velocity

        Notes
        -----
        fu = −∂ψ/∂y and fv = ∂ψ/∂x. Where ``p_ref`` varies, each two neighbouring casts are
        referenced to the lesser of their pressures. No streamfunction gives that flow.

        References
        ----------
        McDougall and Klocker (2010), Ocean Modelling.

        Examples
        --------
        >>> flow = ds.neutral.geostrophic_velocity(ds.neutral.omega(200, -30, 500), p_ref=2000)
        """
        placed = self._on(surface)
        return placed.dataset(geostrophy.geostrophic_velocity(placed, method, p_ref))

    def analyze(
        self,
        surface: SurfaceLike,
        *,
        diffusivity: Field = 1000,
        p_ref: Field | None = None,
        variables: str | Sequence[str] | None = None,
        regions: RegionsLike = None,
    ) -> xr.Dataset:
        """A surface and every diagnostic that the data allow on it.

        Parameters
        ----------
        surface : Dataset, DataArray or float
            Anything with a ``pressure`` in dbar, such as a result of `surface` or `optimize`.
        diffusivity : float, str or DataArray, default 1000
            The lateral diffusivity K in m² s⁻¹, or a variable's name. It may vary in space and
            time.
        p_ref : float, str or DataArray, optional
            The pressure of no motion in dbar: one value, or one for each column. A cast that ends
            above it is NaN. By default the velocity is relative to the deepest level that two
            neighbours share, and the streamfunction to the sea surface.
        variables : str or list of str, optional
            The outputs to give. The others are not computed.
        regions : DataArray or dict, optional
            Where to take the totals, as for `diapycnal`. The maps stay whole.

        Returns
        -------
        Dataset
            The surface's own variables, and the outputs of `velocity`, `slope_error`, `helicity`,
            `diapycnal`, `streamfunction` and `geostrophic_velocity`, with the names and units given
            there. The status of the geostrophic velocity is ``geostrophic_status``.

        See Also
        --------
        slope_error, diapycnal, geostrophic_velocity

        Examples
        --------
        >>> everything = ds.neutral.analyze(ds.neutral.omega(180, 0, 1000), p_ref=2000)
        """
        return analysis.analyze(self._on(surface), diffusivity, p_ref, variables, regions)
