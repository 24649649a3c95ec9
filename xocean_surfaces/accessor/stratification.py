"""The methods for the water column."""

from __future__ import annotations

import xarray as xr

from ..calc.column import stabilization, stratification
from ..calc.column.stratification import At
from ..ocean import Ocean
from .configuration import Configuration


class StratificationMethods(Configuration):
    def turner(self, *, at: At = "mid") -> xr.Dataset:
        """The Turner angle, the stability ratio and the double-diffusive regime.

        Parameters
        ----------
        at : {"mid", "levels"}, default "mid"
            Between adjacent levels, on the dimension ``<vertical>_mid``; NaN where one is missing
            or both are at one pressure. Or on the input's levels, from centred differences.

        Returns
        -------
        Dataset
            ``turner_angle`` (degrees), ``stability_ratio`` (no units; NaN where salinity does not
            vary) and the flag ``regime``. At mid-points, the coordinate ``pressure_mid`` is in
            dbar.

        See Also
        --------
        n2, isopycnal_ratios

        Notes
        -----
        With A = αΔΘ and B = βΔS, upper level less lower, Tu = atan2(A + B, A − B) and R_ρ = A/B.
        On a finely sampled cast these differences are mostly noise: use `bin_average` first.

        The angle jumps at ±180°, so `on_surface`, `to_levels`, `layers` and the plots interpolate
        and average it as an angle. xarray's own ``mean`` and ``interp`` do not.

        References
        ----------
        IOC, SCOR and IAPSO (2010), the TEOS-10 Manual, sections 3.15 and 3.16.

        Ruddick (1983), Deep-Sea Res. 30, 1105–1107, which defines the angle.

        McDougall, Thorpe and Gibson (1988), in Small-Scale Turbulence and Mixing in the Ocean, 3–9.

        You (2002), Deep-Sea Res. I 49, 2075–2093, for its regimes in the world ocean.

        Examples
        --------
        >>> ds.neutral.turner().turner_angle.dims
        ('depth_mid', 'lat', 'lon')
        """
        return stratification.turner(Ocean(self._ds), at)

    def n2(self, *, at: At = "mid") -> xr.DataArray:
        """The squared buoyancy frequency N², or the variable that was configured as such.

        Parameters
        ----------
        at : {"mid", "levels"}, default "mid"
            Between adjacent levels, on the dimension ``<vertical>_mid``; NaN where one is missing
            or both are at one pressure. Or on the input's levels, from centred differences.

        Returns
        -------
        DataArray
            ``n2`` in s⁻². It is negative in unstable water.

        See Also
        --------
        turner, stabilize

        Notes
        -----
        N² = g²ρ(βΔS − αΔΘ)/ΔP, with α, β and ρ at the mean of the two levels.

        References
        ----------
        IOC, SCOR and IAPSO (2010), the TEOS-10 Manual, section 3.10.

        Examples
        --------
        >>> ds.neutral.n2(at="levels").dims
        ('depth', 'lat', 'lon')
        """
        return stratification.n2(Ocean(self._ds), at)

    def isopycnal_ratios(self, *, p_ref: float = 0, at: At = "mid") -> xr.Dataset:
        """How gradients along a potential-density surface compare with neutral ones.

        Parameters
        ----------
        p_ref : float, default 0
            The reference pressure of the potential density, in dbar.
        at : {"mid", "levels"}, default "mid"
            Between adjacent levels, on the dimension ``<vertical>_mid``; NaN where one is missing
            or both are at one pressure. Or on the input's levels, from centred differences.

        Returns
        -------
        Dataset
            ``slope_ratio`` r, ``temperature_gradient_ratio`` G and ``salinity_gradient_ratio`` G/r.
            None has units.

        See Also
        --------
        turner, sigma

        Notes
        -----
        r = (α/β)(p) / (α/β)(p_ref), and G = (R_ρ − 1)/(R_ρ/r − 1). TEOS-10 tabulates r on the
        levels and G at mid-points.

        References
        ----------
        IOC, SCOR and IAPSO (2010), the TEOS-10 Manual, section 3.17.

        Examples
        --------
        >>> ratios = ds.neutral.isopycnal_ratios(p_ref=2000)
        """
        return stratification.isopycnal_ratios(Ocean(self._ds), p_ref, at)

    def coefficients(self) -> xr.Dataset:
        """The coefficients of thermal expansion, saline contraction, thermobaricity and cabbeling.

        Returns
        -------
        Dataset
            ``alpha`` (K⁻¹), ``beta`` (kg g⁻¹), ``thermobaric`` (K⁻¹ Pa⁻¹) and ``cabbeling`` (K⁻²)
            at each point. They are derivatives of the configured equation of state, with respect to
            its own kinds of temperature and salinity, which `state` gives. For practical salinity,
            ``beta`` has no unit.

        See Also
        --------
        state, diapycnal

        Notes
        -----
        T_b = β ∂(α/β)/∂P, and C_b = ∂α/∂Θ + 2(α/β) ∂α/∂S − (α/β)² ∂β/∂S. This is the toolbox's
        ``ab_from_ct``.

        References
        ----------
        IOC, SCOR and IAPSO (2010), the TEOS-10 Manual, sections 2.18, 2.19, 3.8 and 3.9.

        Examples
        --------
        >>> alpha = ds.neutral.configure(eos="jmd95").neutral.coefficients().alpha
        """
        return stratification.coefficients(Ocean(self._ds))

    def mixed_layer(self) -> xr.Dataset:
        """The base of the mixed layer, above which surfaces are not drawn.

        Returns
        -------
        Dataset
            ``pressure`` (dbar) and ``depth`` (m) of each column. In a column that is mixed
            throughout they are those of the deepest level.

        See Also
        --------
        configure

        Notes
        -----
        The base is where σ₀ first exceeds its value at 10 dbar, or at the top level if that is
        deeper, by the configured threshold. In a column shallower than 20 dbar, that level is
        raised to 10 dbar above the floor.

        References
        ----------
        de Boyer Montégut et al. (2004), J. Geophys. Res. 109, C12003.

        Examples
        --------
        >>> base = ds.neutral.configure(mixed_layer=0.3).neutral.mixed_layer()
        """
        return stratification.mixed_layer(Ocean(self._ds))

    def stabilize(self, *, min_n2: float = 0.0, salinity_weight: float = 10.0) -> xr.Dataset:
        """Remove density inversions by the least change of salinity and temperature.

        Parameters
        ----------
        min_n2 : float, default 0
            The least N² to leave between adjacent levels, in s⁻².
        salinity_weight : float, default 10
            The sum of weight·ΔS² + ΔΘ² is minimised. A large weight leaves salinity alone.

        Returns
        -------
        Dataset
            The dataset, whose salinity and temperature keep their names, kinds and units. Added are
            ``salinity_change`` (in the units of `state`), ``temperature_change`` (K), and for each
            column the boolean ``stabilized``.

        See Also
        --------
        n2

        Examples
        --------
        >>> stable = ds.neutral.stabilize()
        >>> bool(stable.neutral.n2().min() >= 0)
        True
        """
        return stabilization.stabilize(Ocean(self._ds), min_n2, salinity_weight)
