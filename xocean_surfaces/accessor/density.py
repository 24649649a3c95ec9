"""The methods that label every point with a density."""

from __future__ import annotations

import xarray as xr

from ..calc import density
from ..calc import gamma_n as neutral_density
from ..calc import gamma_omega as omega_density
from ..calc.gamma_n import AtlasPath
from ..ocean import Ocean
from .configuration import Reading


class LabelMethods(Reading):
    def sigma(self, p_ref: float = 0) -> xr.DataArray:
        """Potential density at ``p_ref`` dbar, less 1000 kg m⁻³, on the input's points.

        Examples
        --------
        >>> sigma2 = ds.neutral.sigma(2000)
        """
        return density.sigma(Ocean(self._ds), p_ref)

    def gamma_n(self, *, atlas: AtlasPath = None) -> xr.DataArray:
        """Neutral density γⁿ (Jackett and McDougall 1997), less 1000 kg m⁻³.

        It is NaN outside 80°S to 64°N, and in the seas that the atlas leaves out.

        Parameters
        ----------
        atlas : path
            Your own copy of CSIRO's ``gamma.nc``. By default the package's atlas is used.

        Examples
        --------
        >>> gamma = ds.neutral.gamma_n()
        """
        return neutral_density.gamma_n(Ocean(self._ds), atlas)

    def gamma_n_error(self, *, atlas: AtlasPath = None) -> xr.Dataset:
        """The ``lower`` and ``upper`` error bars of `gamma_n`, both positive, in kg m⁻³.

        Examples
        --------
        >>> bars = ds.neutral.gamma_n_error()
        """
        return neutral_density.gamma_n_error(Ocean(self._ds), atlas)

    def gamma_rf(self) -> xr.DataArray:
        """McDougall and Jackett's (2005) rational function for γⁿ, less 1000 kg m⁻³.

        Examples
        --------
        >>> gamma = ds.neutral.gamma_rf()
        """
        return density.gamma_rf(Ocean(self._ds))

    def gamma_ew(self) -> xr.DataArray:
        """Eden and Willebrand's (1999) fit for the North Atlantic, less 1000 kg m⁻³.

        It is NaN unless practical salinity is 33 to 37.5 and potential temperature −1.5 to 29 °C.

        Examples
        --------
        >>> gamma = ds.sel(lon=slice(280, 360), lat=slice(0, 65)).neutral.gamma_ew()
        """
        return density.gamma_ew(Ocean(self._ds))

    def gamma_omega(
        self, *, reference: tuple[float, float] | None = None, surfaces: int = 64
    ) -> xr.DataArray:
        """A neutral density for any ocean, made from its own ω-surfaces, less 1000 kg m⁻³.

        On the reference cast it is γⁿ, or the Veronis density if there is no γⁿ there. It rises
        with depth wherever N² is positive. Each time step gets its own stack of surfaces.

        Parameters
        ----------
        reference : (lon, lat)
            By default a deep column near 188°E 4°N, or else the one whose γⁿ spans the most water.
        surfaces : int
            The size of the stack, to which some are added where it is sparse. The cost is in
            proportion.

        Examples
        --------
        >>> gamma = ds.thin(lon=4, lat=4).neutral.gamma_omega()
        """
        return omega_density.gamma_omega(Ocean(self._ds), reference, surfaces)

    def veronis_density(self) -> xr.DataArray:
        """σ₀ at the top of each cast, plus the integral of ρ(βS_p − αΘ_p) down it (Veronis 1972).

        It labels the levels of one cast; its isosurfaces are not neutral.

        Examples
        --------
        >>> label = ds.sel(lon=188.5, lat=4.5).neutral.veronis_density()
        """
        return density.veronis_density(Ocean(self._ds))
