"""The methods that measure water masses and their transports."""

from __future__ import annotations

from collections.abc import Sequence

import xarray as xr
from numpy.typing import ArrayLike

from ..calc import census, layers, station_pairs, transports
from ..calc.classes import Label
from ..ocean import Ocean
from ..ocean.regions import RegionsLike
from .configuration import Configuration


class WaterMassMethods(Configuration):
    def layers(
        self,
        density: Label | xr.Dataset,
        edges: ArrayLike | None = None,
        *,
        mean: Label | Sequence[Label] = (),
        regions: RegionsLike = None,
    ) -> xr.Dataset:
        """The layers between values of a density, or between surfaces.

        Parameters
        ----------
        density : str, DataArray or Dataset
            Anything that `surface` takes, or "depth". With no ``edges``, a stack of surfaces.
        edges : list of float
            N increasing values give N − 1 classes on the dimension ``layer``. The first and last
            may be infinite.
        mean : list of str or DataArray, optional
            Variables on the tracers' levels, to average over each layer.
        regions : DataArray or dict, optional
            Where to take the totals: a boolean mask, a dict of them, or an integer DataArray with
            CF flags, as regionmask makes. The last two give a dimension ``region``.

        Returns
        -------
        Dataset
            In each column: ``thickness`` (m), which is 0 where a layer is absent and NaN on land;
            ``volume`` (m³); ``potential_vorticity`` (m⁻¹ s⁻¹), which is NaN unless the column spans
            the layer; each mean under its own name; and ``thickness_excluded`` (m), the water that
            is in no layer. ``volume_total`` and ``volume_excluded`` (m³) are sums over the grid.
            Profiles and sections have no volumes.

        See Also
        --------
        census, overturning, surface

        Notes
        -----
        Each cell is split at its centre, and the label is linear in depth along each half. The
        mixed layer is kept. The potential vorticity is fΔγ/(ρ₀H), with ρ₀ = 1030 kg m⁻³ or the
        configured ``boussinesq``. The attribute ``cell_thickness`` says where the thicknesses of
        the cells came from.

        Examples
        --------
        >>> found = ds.neutral.layers("gamma_n", [27.2, 27.6, 28.1], mean=["salinity"])
        >>> found.thickness.dims
        ('layer', 'lat', 'lon')
        """
        return layers.layers(Ocean(self._ds), density, edges, mean, regions)

    def census(
        self,
        variable: Label | Sequence[Label],
        edges: ArrayLike | Sequence[ArrayLike | None] | None = None,
        *,
        regions: RegionsLike = None,
    ) -> xr.DataArray:
        """The volume of water in each class of any variable, or of two together.

        Parameters
        ----------
        variable : str, DataArray or list of two
            Anything that `surface` takes, or "depth". It may be between the levels, as the
            ``regime`` of `turner` is. Two give a joint census, such as by salinity and temperature.
        edges : list of float, or a list of two such lists, optional
            The increasing edges of the classes. A CF flag variable needs none.
        regions : DataArray or dict, optional
            Where to take the totals: a boolean mask, a dict of them, or an integer DataArray with
            CF flags, as regionmask makes. The last two give a dimension ``region``.

        Returns
        -------
        DataArray
            ``volume`` in m³ on the dimension ``layer``, or for two variables on ``<name>_layer``
            of each. The coordinate ``volume_excluded`` (m³) is the water that is in no class.

        See Also
        --------
        layers

        Notes
        -----
        Cells are shared among classes as in `layers`. A flag holds for a whole cell, and a variable
        between the levels from one centre to the next.

        Examples
        --------
        >>> volume = ds.neutral.census(ds.neutral.turner().regime)
        >>> ts = ds.neutral.census(["salinity", "temperature"], [[34, 35, 36], range(-2, 30)])
        """
        return census.census(Ocean(self._ds), variable, edges, regions)

    def overturning(
        self,
        density: Label,
        edges: ArrayLike,
        *,
        latitudes: ArrayLike | None = None,
        regions: RegionsLike = None,
    ) -> xr.Dataset:
        """The meridional overturning streamfunction, in density or in depth.

        Parameters
        ----------
        density : str or DataArray
            Anything that `surface` takes, or "depth".
        edges : list of float
            The increasing values at which to give it.
        latitudes : list of float, optional
            By default the rows of faces on a grid of longitude and latitude, and otherwise whole
            degrees.
        regions : DataArray or dict, optional
            Where to take the totals: a boolean mask, a dict of them, or an integer DataArray with
            CF flags, as regionmask makes. The last two give a dimension ``region``.

        Returns
        -------
        Dataset
            ``overturning`` (m³ s⁻¹) on ``surface`` and ``latitude``: the northward transport that
            is lighter, or shallower, than each edge. ``net_transport`` is that of all the water,
            and ``transport_unlabelled`` the part of it that has no label.

        See Also
        --------
        transport, layers

        Notes
        -----
        A latitude's line is the faces between cells whose centres lie on either side of it. A face
        is in the region of its northern cell. The model's own transports are used if the dataset
        has them and no velocities are configured. The net transport is not removed, and the mean
        of a month lacks the part that eddies carry.

        Examples
        --------
        >>> still = xr.zeros_like(ds.salinity).drop_attrs(deep=False)
        >>> moving = ds.assign(u=still, v=still + 0.001)
        >>> moving.neutral.overturning("sigma2", [36, 36.5, 37]).overturning.dims
        ('surface', 'latitude')
        """
        return transports.overturning(Ocean(self._ds), density, edges, latitudes, regions)

    def transport(self, density: Label, edges: ArrayLike, *, path: ArrayLike) -> xr.Dataset:
        """The model's own transport through a path, by layer.

        Parameters
        ----------
        density : str or DataArray
            Anything that `surface` takes, or "depth".
        edges : list of float
            N increasing values give N − 1 classes on the dimension ``layer``. The first and last
            may be infinite.
        path : list of (lon, lat)
            Its legs are straight in longitude and latitude, and go the shorter way round.

        Returns
        -------
        Dataset
            ``transport_total`` by layer, and ``transport`` through each ``path_face``, in m³ s⁻¹
            and positive to the left of the path. ``transport_excluded`` is that of the water in no
            layer.

        See Also
        --------
        overturning, geostrophic_transport

        Notes
        -----
        The path's faces are those between cells whose centres lie on either side of it. To find
        them, the grid's positions are read at once, even if they are lazy.

        Examples
        --------
        >>> still = xr.zeros_like(ds.salinity).drop_attrs(deep=False)
        >>> moving = ds.assign(u=still + 0.05, v=still)
        >>> drake = moving.neutral.transport("sigma2", [30, 37, 40], path=[(-68, -54), (-62, -65)])
        """
        return transports.transport(Ocean(self._ds), density, edges, path)

    def geostrophic_transport(
        self,
        density: Label,
        edges: ArrayLike,
        *,
        p_ref: float | str | xr.DataArray = "deepest_common",
    ) -> xr.Dataset:
        """The geostrophic transport through a hydrographic section, by station pair and layer.

        Parameters
        ----------
        density : str or DataArray
            Anything that `surface` takes, or "depth".
        edges : list of float
            N increasing values give N − 1 classes on the dimension ``layer``. The first and last
            may be infinite.
        p_ref : float, str or DataArray, default "deepest_common"
            The pressure of no motion in dbar: one value, or one for each cast. A pair that does not
            reach it uses the deepest level that its two casts share.

        Returns
        -------
        Dataset
            ``transport`` on ``layer`` and ``pair``, and ``transport_total``, in m³ s⁻¹ and positive
            to the left of the track. ``transport_excluded`` is that of the water in no layer. Each
            pair has its ``velocity`` (m s⁻¹) at the ``pressure`` (dbar) of its shallower cast's
            levels, its ``width`` (m), its ``reference_pressure`` (dbar) and its
            ``transport_triangle``. Pair i runs from cast i to the next station; where no pair
            starts, it is NaN and ``status`` says why.

        See Also
        --------
        transport, dynamic_height

        Notes
        -----
        Of several casts at one station the deepest is used. Flagged bottles are bridged. Below the
        shallower cast, the last velocity is held over a triangle down to the deeper one. Pairs
        within 2° of the equator are left out, as are gaps of over 1000 km and ten usual spacings.

        Examples
        --------
        >>> section = ds.sel(lat=30.5, lon=slice(130, 243))
        >>> found = section.neutral.geostrophic_transport("gamma_n", [20, 27.2, 29], p_ref=2000)
        """
        return station_pairs.geostrophic_transport(Ocean(self._ds), density, edges, p_ref)
