"""The methods for gradients, mixing and change."""

from __future__ import annotations

import xarray as xr

from ..calc.observations import change
from ..calc.surfaces import gradients
from ..ocean import Ocean
from ..ocean.surface import SurfaceLike
from .configuration import Configuration


class MixingMethods(Configuration):
    def gradient(self, surface: SurfaceLike, variable: str | xr.DataArray) -> xr.Dataset:
        """The lateral gradient of any variable along a surface.

        Parameters
        ----------
        surface : Dataset, DataArray or float
            Anything with a ``pressure`` in dbar, such as a result of `surface` or `optimize`.
        variable : str or DataArray
            As for `on_surface`; or the surface's own "pressure", "depth" or "n2".

        Returns
        -------
        Dataset
            The magnitude ``gradient``, and its eastward and northward parts ``gradient_x`` and
            ``gradient_y``, in the variable's units per metre, at the tracer points. They are NaN
            where a column's wet neighbours all lie on one line. On a section the gradient is along
            the track.

        See Also
        --------
        neutral_gradient, slope_error

        Notes
        -----
        Differences are centred, and one-sided beside land or the edge of the surface.

        Examples
        --------
        >>> along = ds.neutral.gradient(ds.neutral.surface("sigma2", 36.6), "salinity")
        """
        return gradients.gradient(self._on(surface), variable)

    def neutral_gradient(self, variable: str | xr.DataArray) -> xr.Dataset:
        """The lateral gradient of any variable along neutral planes, in three dimensions.

        Parameters
        ----------
        variable : str or DataArray
            A variable on the tracers' levels.

        Returns
        -------
        Dataset
            ``gradient``, ``gradient_x`` and ``gradient_y``, in the variable's units per metre, on
            the dimension ``<vertical>_mid``. They are NaN in the mixed layer, and where the neutral
            links to a column's neighbours are too few.

        See Also
        --------
        neutral_slope, gradient

        Notes
        -----
        It is the change of the variable along the links of `neutral_slope`, over their length.

        Examples
        --------
        >>> along = ds.thin(lon=2, lat=2).neutral.neutral_gradient("salinity")
        """
        return gradients.neutral_gradient(Ocean(self._ds), variable)

    def neutral_slope(self) -> xr.Dataset:
        """The slope of the neutral planes, in three dimensions.

        Returns
        -------
        Dataset
            The magnitude ``neutral_slope``, and ``neutral_slope_x`` and ``neutral_slope_y``, which
            are positive where the plane rises to the east or north, on the dimension
            ``<vertical>_mid``. They are NaN in the mixed layer, and where the neutral links to a
            column's neighbours are too few.

        See Also
        --------
        neutral_gradient, slope_error

        Notes
        -----
        At each mid-level, a search finds the link between two neighbouring casts along which
        βΔS − αΔΘ vanishes. Nothing is divided by N², and no slope is limited.

        References
        ----------
        Groeskamp, Barker, McDougall, Abernathey and Griffies (2019), J. Adv. Model. Earth Syst. 11.

        Examples
        --------
        >>> ds.thin(lon=2, lat=2).neutral.neutral_slope().neutral_slope.dims
        ('depth_mid', 'lat', 'lon')
        """
        return gradients.neutral_slope(Ocean(self._ds))

    def heave_spice(self, variable: str, reference: xr.Dataset) -> xr.Dataset:
        """Split a variable's change from a reference state into heave and spice.

        Parameters
        ----------
        variable : str
            A variable of both datasets. If they hold different kinds of salinity or temperature,
            both are converted as `state` does. In-situ temperature also changes with pressure
            alone, so use `state` of both for the Conservative Temperature.
        reference : Dataset
            The same columns in another state, such as the time mean; or one cast with no position,
            such as the mean of a result of `to_levels`.

        Returns
        -------
        Dataset
            On the input's points: ``heave``, the change from water moving up or down, and
            ``spice``, the change at constant neutral density, which sum to the whole change.
            ``displacement`` (dbar) is positive down. ``status`` says why a point is NaN: its water
            is lighter or denser than all of the reference cast, or that cast is ``unstable`` there.

        See Also
        --------
        spiciness, gamma_omega

        Notes
        -----
        Each point at p is linked neutrally to the reference cast at q. Heave is C₀(q) − C₀(p),
        spice is C − C₀(q), and the displacement is p − q.

        References
        ----------
        Bindoff and McDougall (1994), J. Phys. Oceanogr. 24, 1137–1152.

        Examples
        --------
        >>> before = ds.neutral.state()
        >>> after = before.copy(deep=True)
        >>> after["temperature"] += 0.1
        >>> change = after.neutral.heave_spice("temperature", before)
        """
        return change.heave_spice(Ocean(self._ds), variable, reference)
