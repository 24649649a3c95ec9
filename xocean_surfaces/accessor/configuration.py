"""Seeing and settling how a dataset is read."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import xarray as xr

from ..calc import stratification
from ..ocean import Ocean, report
from ..ocean.surface import Surface, SurfaceLike
from ..reading import settings


class _Unchanged:
    def __repr__(self) -> str:
        return "unchanged"


UNCHANGED: Any = _Unchanged()


class Reading:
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
        mask: Hashable = UNCHANGED,
        n2: Hashable = UNCHANGED,
        gravity: Hashable = UNCHANGED,
        dx: Hashable = UNCHANGED,
        dy: Hashable = UNCHANGED,
        area: Hashable = UNCHANGED,
        salinity_kind: str = UNCHANGED,
        temperature_kind: str = UNCHANGED,
        stagger: str | None = UNCHANGED,
        stagger_side: str | None = UNCHANGED,
        wrap: bool | None = UNCHANGED,
        fold: bool | None = UNCHANGED,
        eos: str = UNCHANGED,
        boussinesq: float | None = UNCHANGED,
        interp: str = UNCHANGED,
        mixed_layer: float | str | None = UNCHANGED,
        n2_floor: float = UNCHANGED,
    ) -> xr.Dataset:
        """The dataset, annotated with what its metadata do not settle.

        Calls add up. The settings are attributes of the variables, so they survive selecting,
        chunking, renaming, merging and saving.

        Parameters
        ----------
        salinity, temperature, lon, lat, u, v, mask, n2, gravity : name
            The variable that plays this role; None to let it be found again.
        vertical : name
            Depth, height or pressure, of any dimensionality.
        vertical_dim : name
            The vertical dimension.
        dx, dy, area : name
            The size of each tracer cell along the grid's x and y, and its area.
        salinity_kind : {"practical", "absolute", "reference", "preformed"}
        temperature_kind : {"insitu", "potential", "conservative"}
        stagger : {"A", "B", "C"}
        stagger_side : {"northeast", "southwest"}
            Where u and v sit from the tracer of the same index.
        wrap, fold : bool
            Whether the grid is periodic in x, and has a northern fold; None to find out.
        eos : str
            "teos10" (default), "teos10-48", "jackett06", "jackett06-pt", "jmd95", "wright97",
            "wright97-full" or "polyteos10-bsq".
        boussinesq : float
            A reference density in kg m⁻³. Pressure is then ρ₀·g·depth, with g = 9.81 m s⁻²
            unless ``gravity`` is named.
        interp : {"pchip", "linear"}
            For all vertical interpolation.
        mixed_layer : float, name or None
            Surfaces leave out the water above the level where σ₀ exceeds its value at 10 dbar
            by this (default 0.03 kg m⁻³), or above this variable. None keeps the mixed layer.
        n2_floor : float
            What divides by N² is NaN where N² is below this (default 1e-8 s⁻²).

        Examples
        --------
        >>> model = ds.neutral.configure(eos="jmd95", boussinesq=1035, mixed_layer=0.3)
        """
        given = {k: v for k, v in locals().items() if k != "self" and v is not UNCHANGED}
        return settings.write(self._ds, given)

    def state(self) -> xr.Dataset:
        """``salinity``, ``temperature`` and ``pressure`` (dbar), as the equations take them.

        By default that is Absolute Salinity and Conservative Temperature. Land is NaN. The result
        keeps the settings, other than names of variables, so the accessor can read it in turn.

        Examples
        --------
        >>> ds.neutral.state().temperature.long_name
        'Conservative Temperature'
        """
        return stratification.state(Ocean(self._ds))
