"""The methods for what forms and destroys water masses."""

from __future__ import annotations

import xarray as xr
from numpy.typing import ArrayLike

from ..calc.budget import budget, transformation
from ..calc.budget.processes import Fields, Forcing, Tendencies
from ..calc.totals.classes import BinningVariable
from ..ocean import Ocean
from ..ocean.regions import RegionsLike
from .configuration import Configuration


class BudgetMethods(Configuration):
    def transformation(
        self,
        density: BinningVariable,
        edges: ArrayLike,
        *,
        diffusivity: float | str | xr.DataArray | None = "auto",
        heat_flux: Fields = None,
        water_flux: Fields = None,
        salt_flux: Fields = None,
        mass_heat: bool | None = None,
        vertical_diffusivity: float | str | xr.DataArray | None = None,
        tendencies: Tendencies = None,
        regions: RegionsLike = None,
        by_column: bool = False,
        base: xr.Dataset | None = None,
        skipna: bool = False,
    ) -> xr.Dataset:
        """The rate at which mixing, surface fluxes or any process carry water across each density.

        The dataset may hold the sea surface alone. Its own surface fluxes are found as in `budget`,
        and any that you give take their place.

        Parameters
        ----------
        density : str or DataArray
            Any density that `surface` takes, or the dataset's "temperature" or "salinity".
        edges : list of float
            N increasing values give N − 1 classes on the dimension ``layer``.
        diffusivity : float, str, DataArray or None, default "auto"
            The lateral diffusivity K in m² s⁻¹: one value, one a column, or one at each level.
            "auto" is the dataset's ``diftrelo``, or else 1000, as its attribute records.
            None skips cabbeling and thermobaricity, as do a single level and a tracer in place of a
            density.
        heat_flux, water_flux, salt_flux : str, DataArray or list of them, optional
            The fluxes of heat, fresh water and salt through the surface. A list is summed. Each
            needs ``units``, and a sign: from a CF standard name, the attribute ``positive``, or
            the name that its model gives it.
        mass_heat : bool, optional
            Whether ``heat_flux`` holds the heat that ``water_flux`` carries, which is then taken
            out. By default, what its producer is known to do, or else False.
        vertical_diffusivity : float, str or DataArray, optional
            In m² s⁻¹, on the levels or between them. It must not hold convection.
        tendencies : dict, optional
            For each name, a pair of tendencies of heat and of salt, each a variable, a list of
            them or None. One without levels acts on the top cell. They are positive for a gain,
            in W m⁻² and kg m⁻² s⁻¹ for each cell, or in W, K s⁻¹, K m³ s⁻¹ and the like.
            A variable on the cells' faces is the flux through each, and its convergence is taken.
            If its dimensions do not show the face, give a dict with any of the keys "x", "y",
            "top" and "bottom". Vertical fluxes are positive up, unless ``positive`` is "down".
        regions : DataArray or dict, optional
            Where to take the totals: a boolean mask, a dict of them, or an integer DataArray with
            CF flags, as regionmask makes. The last two give a dimension ``region``.
        by_column : bool, default False
            Whether to add each process's ``<name>_map``, in m s⁻¹.
        base : Dataset, optional
            For "gamma_omega": the one state to which all water is tied.
        skipna : bool, default False
            Whether to sum what there is where a term is missing in water. By default it is NaN in
            the classes of that water.

        Returns
        -------
        Dataset
            ``cabbeling`` and ``thermobaricity``; and as asked for, ``surface_heat``,
            ``surface_water``, ``surface_salt``, ``vertical_diffusion`` and each name of
            ``tendencies``. They are in m³ s⁻¹ and positive toward denser water; NaN in an
            open-ended class. Of ``volume_interior`` (m³), ``volume_excluded`` has no neutral link,
            no density or no stable stratification; ``volume_unstable`` is the last of these. Each
            other term has an ``_area_excluded`` (m²), and ``area_unlabelled`` is the sea surface in
            no class.

        See Also
        --------
        budget, diapycnal

        Notes
        -----
        Below the mixed layer the density changes at bρK(C_b|∇Θ|² + T_b∇Θ·∇P), with gradients along
        neutral links and b = Δγ/Δρ. That is all that neutral diffusion does to a neutral density,
        but it also crosses σ surfaces: for that, give the model's own term in ``tendencies``.

        Any other process changes the density at γ_Θ dΘ/dt + γ_S dS/dt. Each is summed over a class
        and divided by its width. The sign is opposite to that of `diapycnal`, whose flows are
        positive upward.

        A model's surface fluxes are divided by its ρ₀ and c_p. On observations they act on water of
        its local density. They are refused if the upper levels were cut away. With surface fluxes
        alone and ``diffusivity=None``, only the top level is read, and a column with no tracers
        there is land unless a mask or a sea floor says otherwise.

        References
        ----------
        Walin (1982), Tellus 34, 187–195.

        McDougall (1987), J. Geophys. Res. 92, 5448–5464.

        Examples
        --------
        >>> rates = ds.thin(lon=2, lat=2).neutral.transformation("gamma_n", [27, 27.2, 27.4])
        >>> bool((rates.cabbeling > 0).all())
        True
        """
        forcing = Forcing(
            heat_flux, water_flux, salt_flux, mass_heat, vertical_diffusivity, tendencies
        )
        return transformation.transformation(
            self._ds,
            density,
            edges,
            forcing,
            diffusivity=diffusivity,
            regions=regions,
            base=base,
            by_column=by_column,
            skipna=skipna,
        )

    def budget(
        self,
        density: BinningVariable,
        edges: ArrayLike,
        *,
        snapshots: xr.Dataset | None = None,
        flow: str | None = None,
        free_surface: str | None = None,
        diffusivity: float | str | xr.DataArray | None = None,
        heat_flux: Fields = None,
        water_flux: Fields = None,
        salt_flux: Fields = None,
        mass_heat: bool | None = None,
        vertical_diffusivity: float | str | xr.DataArray | None = None,
        tendencies: Tendencies = None,
        regions: RegionsLike = None,
        by_column: bool = False,
        base: xr.Dataset | None = None,
        skipna: bool = False,
    ) -> xr.Dataset:
        """The budget of the water that is denser than each class, from a model's time means.

        It finds the fluxes and tendencies of CMIP, MITgcm, ECCO, MOM6, MOM5, NEMO, ROMS and POP by
        their names. Any that you give take their place.

        Parameters
        ----------
        density : str or DataArray
            As for `transformation`. A variable of your own must be in the snapshots too.
        edges : list of float
            N increasing values give N − 1 classes on the dimension ``layer``.
        snapshots : Dataset, optional
            The tracers at the ends of the means' periods, with the cells' thickness or the sea
            level. Without them, the storage is from the total tendencies.
        flow : {"total", "resolved"}, optional
            As for `transport`. By default the total, if the dataset can give it.
        free_surface : {"linear", "nonlinear"}, optional
            Whether the sea level is all in the top cell, or stretches the column. By default it is
            nonlinear if the fresh water is a real flux.
        diffusivity : float, str or DataArray, optional
            A lateral diffusivity, for cabbeling and thermobaricity in place of neutral diffusion.
        heat_flux, water_flux, salt_flux : str, DataArray or list of them, optional
            The fluxes of heat, fresh water and salt through the surface. A list is summed. Each
            needs ``units``, and a sign: from a CF standard name, the attribute ``positive``, or
            the name that its model gives it.
        mass_heat : bool, optional
            Whether ``heat_flux`` holds the heat that ``water_flux`` carries, which is then taken
            out. By default, what its producer is known to do, or else False.
        vertical_diffusivity : float, str or DataArray, optional
            In m² s⁻¹, on the levels or between them. It must not hold convection.
        tendencies : dict, optional
            For each name, a pair of tendencies of heat and of salt, each a variable, a list of
            them or None. One without levels acts on the top cell. They are positive for a gain,
            in W m⁻² and kg m⁻² s⁻¹ for each cell, or in W, K s⁻¹, K m³ s⁻¹ and the like.
            A variable on the cells' faces is the flux through each, and its convergence is taken.
            If its dimensions do not show the face, give a dict with any of the keys "x", "y",
            "top" and "bottom". Vertical fluxes are positive up, unless ``positive`` is "down".
            The names "advection" and "total" are for those two tendencies, in flux form.
        regions : DataArray or dict, optional
            Where to take the totals: a boolean mask, a dict of them, or an integer DataArray with
            CF flags, as regionmask makes. The last two give a dimension ``region``.
        by_column : bool, default False
            Whether to add each process's ``<name>_map``, in m s⁻¹.
        base : Dataset, optional
            For "gamma_omega": the one state to which all water is tied.
        skipna : bool, default False
            Whether to sum what there is where a term is missing in water. By default it is NaN in
            the classes of that water.

        Returns
        -------
        Dataset
            In m³ s⁻¹, ``storage`` = ``inflow`` + ``surface_source`` + each process + ``residual``.
            The attributes ``terms_used`` and ``terms_missing`` list the processes. With the
            advective tendencies there are also ``numerical_mixing``, ``heat_closure`` and
            ``salt_closure``: the largest misfit of a cell's terms, over the RMS change. Water with
            no density is left out, and is in ``volume_unlabelled`` and ``area_unlabelled``.

        Raises
        ------
        OceanError
            If the terms contradict each other or the snapshots, or the flow does not conserve
            volume. With dask, it is raised when the result is computed.

        See Also
        --------
        transformation, transport

        Notes
        -----
        The residual is the model's numerical mixing, plus any missing term and the error of
        classing time means. It is a result, and is not small.

        References
        ----------
        Walin (1982), Tellus 34, 187–195.

        Drake and others (2025), J. Adv. Model. Earth Syst. 17, doi:10.1029/2024MS004383.

        Examples
        --------
        >>> means, ends = xs.sample.model(), xs.sample.model(snapshots=True)
        >>> means.neutral.budget("sigma0", [25, 26, 27], snapshots=ends).terms_missing
        'surface_salt'
        """
        forcing = Forcing(
            heat_flux, water_flux, salt_flux, mass_heat, vertical_diffusivity, tendencies
        )
        options = budget.BudgetOptions(
            snapshots, regions, flow, free_surface, diffusivity, base, by_column, skipna
        )
        return budget.budget(Ocean(self._ds), density, edges, forcing, options)
