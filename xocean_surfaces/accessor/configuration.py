"""Seeing and settling how a dataset is read."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Literal

import xarray as xr

from ..calc.column import stratification
from ..ocean import Ocean, report
from ..ocean.surface import Surface, SurfaceLike
from ..reading.metadata import settings


class _Unchanged:
    def __repr__(self) -> str:
        return "unchanged"


UNCHANGED: Any = _Unchanged()


class Configuration:
    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def __repr__(self) -> str:
        return report.text(self._ds)

    def _repr_html_(self) -> str:
        return report.table(self._ds)

    def _on(self, surface: SurfaceLike) -> Surface:
        return Surface.given(Ocean(self._ds), surface)

    def configure(
        self,
        *,
        salinity: Hashable = UNCHANGED,
        temperature: Hashable = UNCHANGED,
        vertical: Hashable = UNCHANGED,
        vertical_dim: Hashable = UNCHANGED,
        lon: Hashable = UNCHANGED,
        lat: Hashable = UNCHANGED,
        u: Hashable = UNCHANGED,
        v: Hashable = UNCHANGED,
        u_eddy: Hashable = UNCHANGED,
        v_eddy: Hashable = UNCHANGED,
        mask: Hashable = UNCHANGED,
        n2: Hashable = UNCHANGED,
        gravity: Hashable = UNCHANGED,
        dx: Hashable = UNCHANGED,
        dy: Hashable = UNCHANGED,
        area: Hashable = UNCHANGED,
        thickness: Hashable = UNCHANGED,
        salinity_kind: Literal["practical", "absolute", "reference", "preformed"] = UNCHANGED,
        temperature_kind: Literal["insitu", "potential", "conservative"] = UNCHANGED,
        stagger: Literal["A", "B", "C"] | None = UNCHANGED,
        stagger_side: Literal["northeast", "southwest"] | None = UNCHANGED,
        velocity_axes: Literal["grid", "geographic"] | None = UNCHANGED,
        velocity_kind: Literal["resolved", "total"] | None = UNCHANGED,
        wrap: bool | None = UNCHANGED,
        fold: bool | None = UNCHANGED,
        good_flags: str | Sequence[int] | None = UNCHANGED,
        eos: str = UNCHANGED,
        alpha: float = UNCHANGED,
        beta: float = UNCHANGED,
        boussinesq: float | None = UNCHANGED,
        heat_capacity: float | None = UNCHANGED,
        interp: Literal["pchip", "linear"] = UNCHANGED,
        mixed_layer: float | str | None = UNCHANGED,
        n2_floor: float = UNCHANGED,
        max_slope: float = UNCHANGED,
    ) -> xr.Dataset:
        """Say what the dataset's metadata do not settle, or change a default.

        Calls add up. The settings are attributes of the variables, so they survive selecting,
        chunking, renaming, merging and saving.

        Parameters
        ----------
        salinity, temperature, lon, lat, u, v, mask, n2, gravity : name
            The variable that plays this role; None to let it be found again.
        u_eddy, v_eddy : name
            The velocities or transports of the parameterised eddies, if they are not found.
        vertical : name
            Depth, height or pressure, with any number of dimensions.
        vertical_dim : name
            The vertical dimension.
        dx, dy, area : name
            The size of each tracer cell along the grid's x and y, and its area.
        thickness : name
            The thickness of each tracer cell, for layers, volumes and transports.
        salinity_kind : {"practical", "absolute", "reference", "preformed"}
            What the salinity is.
        temperature_kind : {"insitu", "potential", "conservative"}
            What the temperature is.
        stagger : {"A", "B", "C"}
            The Arakawa grid of u and v.
        stagger_side : {"northeast", "southwest"}
            Where u and v sit from the tracer of the same index.
        velocity_axes : {"grid", "geographic"}
            Whether u and v point along the model's own axes, or east and north.
        velocity_kind : {"resolved", "total"}
            What u and v hold. A model with no eddy scheme resolves its total flow.
        wrap, fold : bool
            Whether the grid is periodic in x, and has a northern fold; None to find out.
        good_flags : list of int
            The codes of the values to keep, for quality flags that do not say what theirs mean.
        eos : str, default "teos10"
            The equation of state. The others are "teos10-48", "jackett06", "jackett06-pt", "jmd95",
            "wright97", "wright97-full", "polyteos10-bsq" and "linear".
        alpha, beta : float, default 2e-4 and 7.4e-4
            For the linear one: ρ = ρ₀(1 − α(T − 10) + β(S − 35)), with the dataset's own T and S.
            ρ₀ is ``boussinesq``, or 1027 kg m⁻³.
        boussinesq : float
            A reference density ρ₀ in kg m⁻³. Pressure is then ρ₀·g·depth, with g = 9.81 m s⁻²
            unless ``gravity`` is named. It also turns a model's mass and heat into volume and
            temperature; by default, the file's or the model's usual one does, or else 1035.
        heat_capacity : float
            The model's c_p in J kg⁻¹ K⁻¹. By default the file's, the model's usual one, or
            TEOS-10's.
        interp : {"pchip", "linear"}, default "pchip"
            For all vertical interpolation.
        mixed_layer : float, name or None, default 0.03
            Surfaces leave out the water above the level where σ₀ exceeds its value at 10 dbar by
            this, in kg m⁻³, or above this variable. None keeps the mixed layer.
        n2_floor : float, default 1e-8
            What divides by N² is NaN where N² is below this, in s⁻².
        max_slope : float, default 0.01
            Dia-surface flows leave out the cells where a surface is steeper than this.

        Returns
        -------
        Dataset
            A shallow copy of the dataset, with the settings.

        See Also
        --------
        state

        Examples
        --------
        >>> model = ds.neutral.configure(eos="jmd95", boussinesq=1035, mixed_layer=0.3)
        """
        given = {k: v for k, v in locals().items() if k != "self" and v is not UNCHANGED}
        return settings.write(self._ds, given)

    def state(self) -> xr.Dataset:
        """Salinity, temperature and pressure, as the equation of state takes them.

        Returns
        -------
        Dataset
            ``salinity``, ``temperature`` (°C) and ``pressure`` (dbar); NaN on land. By default they
            are Absolute Salinity (g kg⁻¹) and Conservative Temperature. It keeps the settings,
            other than names of variables, so the accessor can read it in turn.

        See Also
        --------
        configure

        Examples
        --------
        >>> ds.neutral.state().temperature.long_name
        'Conservative Temperature'
        """
        return stratification.state(Ocean(self._ds))
