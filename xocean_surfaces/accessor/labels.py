"""The methods that label every point with a density."""

from __future__ import annotations

import xarray as xr

from .. import density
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
