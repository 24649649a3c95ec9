"""The methods for the flow, and what it carries."""

from __future__ import annotations

from typing import Literal

import xarray as xr
from numpy.typing import ArrayLike

from ..calc.observations import station_pairs
from ..calc.totals import overturning, transports
from ..calc.totals.advected import Carry, TracerRequest
from ..calc.totals.classes import BinningVariable
from ..calc.totals.paths import PathsLike
from ..ocean import Ocean
from ..ocean.regions import RegionsLike
from .configuration import Configuration


class TransportMethods(Configuration):
    def overturning(
        self,
        density: BinningVariable,
        edges: ArrayLike,
        *,
        latitudes: ArrayLike | None = None,
        regions: RegionsLike = None,
        flow: Literal["total", "resolved", "eddy"] | None = None,
        carry: Carry = (),
        reference_temperature: float = 0,
        reference_salinity: float = 35,
        with_depth: bool = False,
        split: bool = False,
        net: Literal["keep", "remove"] | None = None,
        skipna: bool = False,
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
        flow : {"total", "resolved", "eddy"}, optional
            Which part of the model's flow, where "eddy" is that of its parameterised eddies. By
            default the total if the dataset can give it, from its most exact variables.
        carry : list of str or DataArray, optional
            What else to give the transport of: "heat", "fresh_water", "salt", or any variable.
        reference_temperature, reference_salinity : float, default 0 and 35
            Heat is ρ₀c_p(θ − θ_ref), with θ_ref in °C, and fresh water is 1 − S/S_ref.
        with_depth : bool, default False
            Whether to give the depth of each edge at each latitude too.
        split : bool, default False
            Whether to divide each tracer's net transport into ``overturning_<name>_transport``,
            ``gyre_<name>_transport`` and ``throughflow_<name>_transport``. In depth, with the
            model's interfaces as edges, the first is F_ov if the tracer is fresh water.
        net : {"keep", "remove"}, optional
            What to do with the net flow across a latitude. By default, one that a closed ocean
            cannot have is refused. "remove" takes it from each line of each region with one uniform
            velocity, as RAPID does.
        skipna : bool, default False
            Whether to sum what there is where a flow or a tracer is missing in water. By default
            such a line is NaN.

        Returns
        -------
        Dataset
            ``overturning`` (m³ s⁻¹) on ``surface`` and ``latitude``: the northward transport that
            is lighter, or shallower, than each edge. ``net_transport`` is that of all the water,
            and ``transport_unlabelled`` the part of it that has no density. Each tracer in
            ``carry`` gives ``<name>_transport`` and ``net_<name>_transport``, in W, m³ s⁻¹ or kg
            s⁻¹. With ``with_depth`` there is ``surface_depth`` (m). Of each line's ``area_total``
            (m²), ``area_missing`` has no flow and ``area_unlabelled`` no density. A line where a
            region has no water is NaN. The attributes ``flow``, ``flow_variables`` and
            ``flow_includes`` say what was summed. The coordinate ``line_latitude`` is the mean
            latitude of each line's faces, which may differ from the one that was asked for.

        See Also
        --------
        transport, layers

        Notes
        -----
        A latitude's line is the faces between cells whose centres lie on either side of it. A face
        is in the region of its northern cell. It is a wall if the model's masks close it, or if it
        is on the edge of the grid and the file has no flow for it. A time mean lacks what varies
        within its period. Flow that the model has already summed in classes of the density needs no
        tracers.

        Examples
        --------
        >>> model = xs.sample.model()
        >>> model.neutral.overturning("sigma2", [35, 36, 37], flow="total").overturning.dims
        ('time', 'surface', 'latitude')
        """
        return overturning.overturning(
            self._ds,
            density,
            edges,
            latitudes=latitudes,
            regions=regions,
            flow=flow,
            tracers=TracerRequest(carry, reference_temperature, reference_salinity),
            with_depth=with_depth,
            split=split,
            net=net,
            skipna=skipna,
        )

    def transport(
        self,
        density: BinningVariable,
        edges: ArrayLike,
        *,
        path: PathsLike = None,
        into: RegionsLike = None,
        flow: Literal["total", "resolved", "eddy"] | None = None,
        carry: Carry = (),
        reference_temperature: float = 0,
        reference_salinity: float = 35,
        skipna: bool = False,
    ) -> xr.Dataset:
        """The model's own transport through paths, or into regions, by layer.

        Parameters
        ----------
        density : str or DataArray
            Anything that `surface` takes, or "depth".
        edges : list of float
            N increasing values give N − 1 classes on the dimension ``layer``. The first and last
            may be infinite.
        path : list of (lon, lat), or a dict of them
            Its legs are straight in longitude and latitude, and go the shorter way round. A dict
            gives the dimension ``section``. Data one row wide need none: the flow is then that
            through all of them, northward or eastward.
        into : DataArray or dict
            In place of a path, regions as `layers` takes them, for the net flow into each.
        flow : {"total", "resolved", "eddy"}, optional
            Which part of the model's flow, where "eddy" is that of its parameterised eddies. By
            default the total if the dataset can give it, from its most exact variables.
        carry : list of str or DataArray, optional
            What else to give the transport of: "heat", "fresh_water", "salt", or any variable.
        reference_temperature, reference_salinity : float, default 0 and 35
            Heat is ρ₀c_p(θ − θ_ref), with θ_ref in °C, and fresh water is 1 − S/S_ref.
        skipna : bool, default False
            Whether to sum what there is where a flow or a tracer is missing in water. By default
            such a path or region is NaN.

        Returns
        -------
        Dataset
            ``transport_total`` by layer, and ``transport`` through each ``path_face``, in m³ s⁻¹
            and positive to the left of the path. ``transport_excluded`` is that of the water in no
            layer. Each tracer in ``carry`` gives ``<name>_transport`` and
            ``<name>_transport_excluded``. The areas, the attributes and NaN are as in
            `overturning`.

        See Also
        --------
        overturning, geostrophic_transport

        Notes
        -----
        The path's faces are those between cells whose centres lie on either side of it. To find
        them, the grid's positions are read at once, even if they are lazy. A region's border
        includes the grid's outer faces where the dataset has their flow; the others are walls.
        An inflow is refused if the flow does not conserve volume, as at the side of a cut grid.

        Examples
        --------
        >>> model, edges = xs.sample.model(), [30, 36, 40]
        >>> channel = model.neutral.transport("sigma2", edges, path=[(210, -20), (210, -42)])
        >>> south = model.neutral.transport("sigma2", edges, into=model.lat < -20, carry="heat")
        """
        tracers = TracerRequest(carry, reference_temperature, reference_salinity)
        return transports.transport(
            self._ds,
            density,
            edges,
            path=path,
            into=into,
            flow=flow,
            tracers=tracers,
            skipna=skipna,
        )

    def geostrophic_transport(
        self,
        density: BinningVariable,
        edges: ArrayLike,
        *,
        p_ref: float | str | xr.DataArray = "deepest_common",
        v_ref: ArrayLike = 0,
        ekman: ArrayLike = 0,
        net: float | None = None,
        carry: Carry = (),
        reference_temperature: float = 0,
        reference_salinity: float = 35,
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
        v_ref : float or array, default 0
            The velocity at that pressure in m s⁻¹, to the left: one value, or one for each pair.
        ekman : float or array, default 0
            The Ekman transport in m³ s⁻¹, to the left, which is put in the top 50 m: one value for
            each pair, or one for the whole section, which the pairs share by their widths.
        net : float, optional
            The transport of all the water in m³ s⁻¹, which one uniform velocity is added to reach.
        carry : list of str or DataArray, optional
            What else to give the transport of: "heat", "fresh_water", "salt", or any variable.
        reference_temperature, reference_salinity : float, default 0 and 35
            Heat is ρ₀c_p(θ − θ_ref), with θ_ref in °C, and fresh water is 1 − S/S_ref.

        Returns
        -------
        Dataset
            ``transport`` on ``layer`` and ``pair``, and ``transport_total``, in m³ s⁻¹ and positive
            to the left of the track. ``transport_excluded`` is that of the water in no layer, and
            ``cumulative_transport`` adds up all the layers along the track. Each pair has its
            ``velocity`` (m s⁻¹) at the ``pressure`` (dbar) of its shallower cast's levels, its
            ``width`` (m), its ``reference_pressure`` (dbar) and its ``transport_triangle``. Pair i
            runs from cast i to the next station; where no pair starts, it is NaN and ``status``
            says why. ``first_cast`` and ``second_cast`` are its casts, and ``area`` (m²) is that of
            each layer. ``area_unlabelled`` has no density. With ``net`` there is ``velocity_added``
            (m s⁻¹). Each tracer in ``carry`` gives ``<name>_transport`` and
            ``<name>_transport_excluded``.

        See Also
        --------
        transport, dynamic_height

        Notes
        -----
        Of several casts at one station the deepest is used. Flagged bottles are bridged. Below the
        shallower cast, the last velocity is held over a triangle down to the deeper one. Pairs
        within 2° of the equator are left out, as are gaps of over 1000 km and ten usual spacings.
        A cast that starts over 100 dbar below the shallowest is passed over.

        Examples
        --------
        >>> section = ds.sel(lat=30.5, lon=slice(130, 243))
        >>> result = section.neutral.geostrophic_transport("gamma_n", [20, 27.2, 29], p_ref=2000)
        """
        additions = station_pairs.Additions(v_ref, ekman, net)
        tracers = TracerRequest(carry, reference_temperature, reference_salinity)
        return station_pairs.geostrophic_transport(
            Ocean(self._ds), density, edges, p_ref, additions, tracers
        )
