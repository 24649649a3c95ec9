"""The methods for the water column."""

from __future__ import annotations

import xarray as xr

from ..calc import stabilization, stratification
from ..calc.stratification import At
from ..ocean import Ocean
from .configuration import Reading


class ColumnMethods(Reading):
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

    def stabilize(self, *, min_n2: float = 0.0, salinity_weight: float = 10.0) -> xr.Dataset:
        """The dataset with the least change of salinity and temperature that removes inversions.

        Both keep their names, kinds and units. Added are ``salinity_change`` and
        ``temperature_change``, in the kinds of `state`, and ``stabilized`` for each column.

        Parameters
        ----------
        min_n2 : float
            The least N² between adjacent bottles, in s⁻².
        salinity_weight : float
            The sum of weight·ΔS² + ΔΘ² is minimised. A large weight leaves salinity alone.

        Examples
        --------
        >>> stable = ds.neutral.stabilize()
        >>> bool(stable.neutral.n2().min() >= 0)
        True
        """
        return stabilization.stabilize(Ocean(self._ds), min_n2, salinity_weight)
