"""The methods that label every point with a density."""

from __future__ import annotations

import xarray as xr

from ..calc.density import density, gamma_n, gamma_omega
from ..calc.density.gamma_n import AtlasPath
from ..calc.observations.profiles import pointwise
from ..ocean import Ocean
from .configuration import Configuration


class DensityMethods(Configuration):
    def sigma(self, p_ref: float = 0) -> xr.DataArray:
        """Potential density σ: the density that the water would have at a reference pressure.

        Parameters
        ----------
        p_ref : float, default 0
            The reference pressure, in dbar.

        Returns
        -------
        DataArray
            ``sigma`` in kg m⁻³, less 1000, on the input's points.

        See Also
        --------
        gamma_n, surface

        Notes
        -----
        σ = ρ(S, Θ, p_ref) − 1000 kg m⁻³, by the configured equation of state.

        Examples
        --------
        >>> sigma2 = ds.neutral.sigma(2000)
        """
        return pointwise(self._ds, lambda ocean: density.sigma(ocean, p_ref))

    def spiciness(self, p_ref: float = 0) -> xr.DataArray:
        """Spiciness, which is greater where water of one density is warmer and saltier.

        Parameters
        ----------
        p_ref : {0, 1000, 2000}, default 0
            The reference pressure, in dbar.

        Returns
        -------
        DataArray
            ``spiciness`` in kg m⁻³, on the input's points. It is TEOS-10's, whatever equation of
            state is configured.

        See Also
        --------
        sigma, heave_spice

        References
        ----------
        McDougall and Krzysik (2015), J. Mar. Res. 73, 141–152.

        Examples
        --------
        >>> spiciness = ds.neutral.spiciness(1000)
        """
        return pointwise(self._ds, lambda ocean: density.spiciness(ocean, p_ref))

    def gamma_n(self, *, atlas: AtlasPath = None) -> xr.DataArray:
        """Neutral density γⁿ.

        Parameters
        ----------
        atlas : path, optional
            Your own copy of CSIRO's ``gamma.nc``. By default the package's atlas is used.

        Returns
        -------
        DataArray
            ``gamma_n`` in kg m⁻³, less 1000, on the input's points. It is NaN outside 80°S to 64°N,
            and in the seas that the atlas leaves out.

        See Also
        --------
        gamma_n_error, gamma_omega

        Notes
        -----
        Each point is linked neutrally to the four labelled casts of the atlas around it, and takes
        the bilinear mean of their labels.

        References
        ----------
        Jackett and McDougall (1997), J. Phys. Oceanogr. 27, 237–263.

        Examples
        --------
        >>> gamma = ds.neutral.gamma_n()
        """
        return pointwise(self._ds, lambda ocean: gamma_n.gamma_n(ocean, atlas))

    def gamma_n_error(self, *, atlas: AtlasPath = None) -> xr.Dataset:
        """The error bars of neutral density γⁿ.

        Parameters
        ----------
        atlas : path, optional
            Your own copy of CSIRO's ``gamma.nc``. By default the package's atlas is used.

        Returns
        -------
        Dataset
            ``lower`` and ``upper`` in kg m⁻³, both positive, on the input's points.

        See Also
        --------
        gamma_n

        Notes
        -----
        Each is the largest of 0.0005, the spread of the four casts' labels, and the uncertainty of
        the neutral links, which is in proportion to ρbT_b ΔP ΔΘ.

        References
        ----------
        Jackett and McDougall (1997), J. Phys. Oceanogr. 27, 237–263.

        Examples
        --------
        >>> bars = ds.neutral.gamma_n_error()
        """
        return pointwise(self._ds, lambda ocean: gamma_n.gamma_n_error(ocean, atlas))

    def gamma_rf(self) -> xr.DataArray:
        """A rational function of salinity and temperature that approximates neutral density.

        Returns
        -------
        DataArray
            ``gamma_rf`` in kg m⁻³, less 1000, on the input's points.

        See Also
        --------
        gamma_n, gamma_ew

        References
        ----------
        McDougall and Jackett (2005), J. Mar. Res. 63, 159–185.

        Examples
        --------
        >>> gamma = ds.neutral.gamma_rf()
        """
        return pointwise(self._ds, density.gamma_rf)

    def gamma_ew(self) -> xr.DataArray:
        """A polynomial that approximates neutral density in the North Atlantic.

        Returns
        -------
        DataArray
            ``gamma_ew`` in kg m⁻³, less 1000, on the input's points. It is NaN unless practical
            salinity is 33 to 37.5 and potential temperature −1.5 to 29 °C.

        See Also
        --------
        gamma_n, gamma_rf

        References
        ----------
        Eden and Willebrand (1999), Deep-Sea Res. II 46, 33–54.

        Examples
        --------
        >>> gamma = ds.sel(lon=slice(280, 360), lat=slice(0, 65)).neutral.gamma_ew()
        """
        return pointwise(self._ds, density.gamma_ew)

    def gamma_omega(
        self,
        *,
        reference: tuple[float, float] | None = None,
        surfaces: int = 64,
        base: xr.Dataset | None = None,
    ) -> xr.DataArray:
        """A neutral density γ^ω for any ocean, made from its own ω-surfaces.

        Parameters
        ----------
        reference : (lon, lat), optional
            The cast that gives the surfaces their values. By default a deep column near 188°E 4°N,
            or else the one whose γⁿ spans the most water.
        surfaces : int, default 64
            The number of ω-surfaces, to which some are added where they are sparse. The cost is in
            proportion.
        base : Dataset, optional
            One state on the same grid, such as the time mean. It is labelled once, and every step
            is tied to it column by column. If it has a variable ``gamma_omega``, those labels are
            used. Without a base, the labels of two steps cannot be compared.

        Returns
        -------
        DataArray
            ``gamma_omega`` in kg m⁻³, less 1000, on the input's points. It rises with depth
            wherever N² is positive.

        See Also
        --------
        gamma_n, optimize

        Notes
        -----
        On the reference cast it is γⁿ, or the Veronis density if there is no γⁿ there. With a base,
        a point takes the value of the base's water to which it is linked neutrally.

        Examples
        --------
        >>> gamma = ds.thin(lon=4, lat=4).neutral.gamma_omega()
        """
        return gamma_omega.gamma_omega(Ocean(self._ds), reference, surfaces, base)

    def veronis_density(self) -> xr.DataArray:
        """The Veronis density, which labels the levels of one cast.

        Its isosurfaces are not neutral.

        Returns
        -------
        DataArray
            ``veronis_density`` in kg m⁻³, less 1000, on the input's points.

        See Also
        --------
        sigma, gamma_omega

        Notes
        -----
        It is σ₀ at the top of the cast, plus the integral of ρ(β ∂S/∂p − α ∂Θ/∂p) down it (Veronis
        1972).

        Examples
        --------
        >>> label = ds.sel(lon=188.5, lat=4.5).neutral.veronis_density()
        """
        return density.veronis_density(Ocean(self._ds))
