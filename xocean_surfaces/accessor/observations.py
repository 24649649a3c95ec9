"""The methods that put observations in order."""

from __future__ import annotations

import xarray as xr
from numpy.typing import ArrayLike

from ..calc.observations import new_levels, profiles
from ..calc.observations.profiles import By
from ..ocean import Ocean
from .configuration import Configuration


class ObservationMethods(Configuration):
    def profiles(self, by: By = None) -> xr.Dataset:
        """Arrange points, tables and ragged arrays as casts.

        Parameters
        ----------
        by : name or list of names, optional
            The variables that tell the casts apart. By default they are found: CF's counts and
            indices, names such as ``PROFILE_NUMBER``, ``CYCLE_NUMBER`` or ``STNNBR``, or a shared
            time and place.

        Returns
        -------
        Dataset
            The same variables on the dimensions ``profile`` and ``level``, padded with NaN. Each
            cast's time, position and identifiers are coordinates. Where a time or position varies
            within a cast it is averaged, and the samples' own are kept as ``<name>_of_sample``.

        See Also
        --------
        bin_average

        Notes
        -----
        Points are sorted by depth, and those whose identifier is missing are dropped. Casts that
        are arrays already have their valid samples moved to the front, which closes the gaps of
        casts on the union of all their depths. What tells the casts apart is read at once, even if
        it is lazy.

        Examples
        --------
        >>> table = ds.isel(lon=[180, 200], lat=60).to_dataframe().dropna().reset_index()
        >>> table.to_xarray().neutral.configure(temperature_kind="insitu").neutral.profiles(
        ...     by="lon"
        ... ).sizes["profile"]
        2
        """
        return profiles.profiles(self._ds, by)

    def bin_average(self, size: float) -> xr.Dataset:
        """Average each cast in bins of pressure.

        Differences between levels 1 dbar apart are mostly noise. Bins give the Turner angle and N²
        a vertical scale.

        Parameters
        ----------
        size : float
            The height of a bin in dbar. The first starts at 0.

        Returns
        -------
        Dataset
            The variables, without flagged values, averaged on the dimension ``pressure_bin``. The
            variable ``pressure`` (dbar) is the mean of each bin's samples. An empty bin is NaN.
            Flags are dropped. The pressures are read at once, even if they are lazy.

        See Also
        --------
        to_levels, turner

        Examples
        --------
        >>> coarse = ds.sel(lon=200.5, lat=0.5).neutral.bin_average(250)
        """
        return new_levels.bin_average(Ocean(self._ds), size)

    def to_levels(self, pressures: ArrayLike) -> xr.Dataset:
        """Interpolate each cast to common pressures, so that casts can be compared and averaged.

        Parameters
        ----------
        pressures : list of float
            The new levels, in dbar.

        Returns
        -------
        Dataset
            The variables, without flagged values, on the dimension ``pressure``. Each is NaN above
            its first value in a cast and below its last. Flags are dropped. The accessor reads the
            result, and also its mean over the casts, which `heave_spice` takes as a reference.

        See Also
        --------
        bin_average, on_surface

        Examples
        --------
        >>> casts = ds.sel(lat=30.5, lon=slice(150, 200)).neutral.to_levels(range(0, 2001, 50))
        >>> change = casts.neutral.heave_spice("salinity", casts.mean("lon", keep_attrs=True))
        """
        return new_levels.to_levels(Ocean(self._ds), pressures)
