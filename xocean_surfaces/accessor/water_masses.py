"""The methods that measure water masses."""

from __future__ import annotations

from collections.abc import Sequence

import xarray as xr
from numpy.typing import ArrayLike

from ..calc.totals import basins, census, census_of_layers, flow_inputs, layers
from ..calc.totals.classes import BinningVariable
from ..ocean import Ocean
from ..ocean.regions import RegionsLike
from .configuration import Configuration


class WaterMassMethods(Configuration):
    def layers(
        self,
        density: BinningVariable | xr.Dataset,
        edges: ArrayLike | None = None,
        *,
        mean: BinningVariable | Sequence[BinningVariable] = (),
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
            Variables on the tracers' levels, to average over each layer. Staggered velocities are
            first averaged to the tracers, and stay along the model's own axes. "salinity" and
            "temperature" are the dataset's own, not those of `state`.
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
            ``thickness_unlabelled`` and ``volume_unlabelled`` are the parts of those that have no
            density, and ``<name>_coverage`` is the share of a layer in which a mean has values. A
            total is NaN if none of its water has a density. Profiles and sections have no volumes.

        See Also
        --------
        census, overturning, surface

        Notes
        -----
        Each cell is split at its centre, and the density is linear in depth along each half. The
        mixed layer is kept. The potential vorticity is fΔγ/(ρ₀H), with ρ₀ = 1030 kg m⁻³ or the
        configured ``boussinesq``. The attribute ``cell_thickness`` says where the thicknesses of
        the cells came from.

        The coordinate ``layer`` has the middle of each class, with an open-ended class taken to be
        as wide as its neighbour. ``layer_bounds`` has the edges.

        Between surfaces, one that outcrops is taken at the top of the column, and one that meets
        the sea floor at the bottom. Where two cross, the layer is empty. A column that none of them
        reaches is excluded, unless their ``status`` says on which side its water lies.

        Examples
        --------
        >>> result = ds.neutral.layers("gamma_n", [27.2, 27.6, 28.1], mean=["salinity"])
        >>> result.thickness.dims
        ('layer', 'lat', 'lon')
        """
        return layers.layers(Ocean(self._ds), density, edges, mean, regions)

    def census(
        self,
        variable: BinningVariable | Sequence[BinningVariable],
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
            of each. The coordinate ``volume_excluded`` (m³) is the water that is in no class,
            and ``volume_unlabelled`` its part with no value. With no other water, it is NaN.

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
        in_own_classes = census_of_layers.census(self._ds, variable, edges, regions)
        if in_own_classes is not None:
            return in_own_classes
        return census.census(Ocean(self._ds), variable, edges, regions)

    def basins(self, *, indo_pacific: bool = False) -> xr.DataArray:
        """The ocean's basins, for use as ``regions``.

        Parameters
        ----------
        indo_pacific : bool, default False
            Whether to join the Indian and the Pacific as ``Indo-Pacific``. Only together do they
            have a closed overturning, since the Indonesian Throughflow links them.

        Returns
        -------
        DataArray
            An integer for each column, with CF flags for ``Southern``, ``Atlantic``, ``Indian``,
            ``Pacific`` and ``other``. Land, as the first time has it, is 0.

        See Also
        --------
        overturning, layers

        Notes
        -----
        The Southern Ocean is south of 34°S. The others are cut apart at Panama, Suez, the Bering
        Strait, and from the Malay Peninsula through Sumatra, Java and Timor to Australia. The
        Atlantic has the Arctic and the Mediterranean. The Caspian and large lakes are ``other``.

        Examples
        --------
        >>> volume = ds.neutral.census("sigma2", [30, 37, 40], regions=ds.neutral.basins())
        >>> volume.region.values.tolist()
        ['Southern', 'Atlantic', 'Indian', 'Pacific', 'other']
        """
        return basins.basins(flow_inputs.domain_of(self._ds), indo_pacific=indo_pacific)
