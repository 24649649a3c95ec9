"""The methods that label every point with a density."""

from __future__ import annotations

import xarray as xr

from .. import density, neutral_density
from ..neutral_density import AtlasPath
from ..ocean import Ocean
from .reading import Reading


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
