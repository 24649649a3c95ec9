"""A surface in a dataset, and the water that lies on it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..core.apply import Output, apply, renamed
from ..core.checks import number
from ..core.metadata import FORMAT_KEY, FORMAT_VERSION
from ..errors import OceanError, listing
from ..kernels.column import interpolate as kernels
from ..kernels.column.roots import Status
from ..kernels.jit import Floats
from ..kernels.pointwise import pointwise
from ..kernels.seawater.codegen import Formula
from ..reading import units
from . import Ocean, results
from . import columns as profiles
from .alignment import at_selection, in_place, on_tracers, own_levels, part_under

SurfaceLike = xr.Dataset | xr.DataArray | float
# What a surface knows of how it was made, and the data cannot tell again.
_RECORD = (
    "crossings", "converged", "iterations", "error_history", "iteration",
    "label", "label_lon", "label_lat",
)  # fmt: skip


class Surface:
    """Pressures in an ocean. All else is interpolated afresh, so it cannot be stale.

    ``reasons`` are the statuses that came with the pressures; they explain the missing ones.
    ``record`` and ``method`` say how they were made, if that was at the dataset's own steps.
    """

    def __init__(
        self,
        ocean: Ocean,
        pressure: xr.Variable,
        coords: Mapping[Any, xr.Variable],
        reasons: xr.Variable | None = None,
    ) -> None:
        self.ocean, self.asked, self.coords, self.reasons = ocean, pressure, coords, reasons
        self.record: dict[str, xr.Variable] = {}
        self.method = "given by the user"

    @classmethod
    def given(cls, ocean: Ocean, surface: SurfaceLike) -> Surface:
        if not isinstance(surface, xr.Dataset | xr.DataArray):
            level = number("A surface that is not a Dataset or a DataArray", surface, 0, 12_000)
            return cls(ocean, xr.Variable((), level), {})
        surface = at_selection(ocean, surface, "The surface")  # type: ignore[type-var]
        if surface.attrs.get(FORMAT_KEY, 0) > FORMAT_VERSION:
            raise OceanError(
                "This surface was saved by a later xocean_surfaces. Upgrade to read it."
            )
        if isinstance(surface, xr.Dataset) and "pressure" not in surface.variables:
            raise OceanError(
                f"A surface needs a variable 'pressure', and this has "
                f"{listing(surface.data_vars)}. Make one with ds.neutral.surface(...), or "
                "rename your own."
            )
        pressure = surface["pressure"] if isinstance(surface, xr.Dataset) else surface
        if ocean.zdim in pressure.dims:
            raise OceanError(
                f"A surface has one pressure a column, but this one has the vertical dimension "
                f"{ocean.zdim!r}. Make one with ds.neutral.surface(...)."
            )
        ocean = part_under(ocean, pressure)
        beside = surface.variables if isinstance(surface, xr.Dataset) else {}
        status = beside.get("status")
        ours = status is not None and "below_floor" in status.attrs.get("flag_meanings", "")
        coords = {
            name: variable
            for name, variable in pressure.coords.variables.items()
            if name not in ocean.ds.variables and name not in ocean.dims and name != "pressure"
        }
        values = units.converted("pressure", on_tracers(ocean, pressure, "The surface"), "pressure")
        values = in_place(ocean, pressure, values.astype(float))
        placed = cls(ocean, values, coords, status.to_base_variable() if ours else None)  # type: ignore[union-attr]
        if beside and _same_steps(ocean, pressure):
            placed.record = {name: beside[name] for name in _RECORD if name in beside}
            placed.method = pressure.attrs.get("method") or placed.method
        return placed

    @cached_property
    def _sampled(self) -> dict[str, xr.Variable]:
        return self._sample(*self.ocean.casts)

    def _sample(
        self, p: xr.Variable, s: xr.Variable, t: xr.Variable, hold: bool = False
    ) -> dict[str, xr.Variable]:
        outputs = dict.fromkeys(("p", "s", "t", "ds", "dt"), Output()) | {
            "status": Output((), np.int8)
        }
        return self.ocean.down(
            kernels.sample,
            {"s": s, "t": t, "p": p},
            {"where": self.asked},
            outputs,
            pchip=self.ocean.pchip,
            hold=hold,
        )

    def interpolate(
        self, p: xr.Variable, values: xr.Variable, wet: xr.Variable, *, hold: bool = False
    ) -> xr.Variable:
        """Values on the surface, from the levels where ``wet`` is not NaN.

        With ``hold``, the first and last of them stand for the water beyond.
        """
        return self._sample(p, values, wet, hold)["s"]

    def carried(self, array: xr.DataArray, what: str, *, hold: bool = False) -> xr.Variable:
        """A user's array on the surface: from the tracers' levels, from its own, or from none."""
        ocean = self.ocean
        array = at_selection(ocean, array, what)
        if ocean.zdim in array.dims:
            values = on_tracers(ocean, array, what)
            return self.interpolate(ocean.pressure, values, ocean.casts.s, hold=hold)
        levels = own_levels(ocean, array, self.asked.dims)
        if levels is None:  # the same at every depth
            return on_tracers(ocean, array, what).astype(float).where(self.p.notnull())
        dim, p = levels
        p, values = (
            renamed(v, {dim: ocean.zdim}) for v in (p, on_tracers(ocean, array, what, dim))
        )
        return self.interpolate(p, values, values, hold=hold).where(self.p.notnull())

    @property
    def p(self) -> xr.Variable:
        return self._sampled["p"]

    @property
    def s(self) -> xr.Variable:
        return self._sampled["s"]

    @property
    def t(self) -> xr.Variable:
        return self._sampled["t"]

    @cached_property
    def status(self) -> xr.Variable:
        found = self._sampled["status"]
        if self.reasons is None:
            return found
        inputs = {"found": found, "reasons": self.reasons}
        return apply(explained, inputs, {"status": Output((), np.int8)})["status"]

    @cached_property
    def gravity(self) -> xr.Variable:
        g = self.ocean.gravity_at(self.p)
        if self.ocean.zdim in g.dims:
            return self.interpolate(self.ocean.pressure, g, self.ocean.casts.s)
        return g

    @cached_property
    def n2(self) -> xr.Variable:
        given = profiles.given_n2(self.ocean)
        if given is not None:
            return self.interpolate(*given, hold=True).where(self.p.notnull())
        inputs = {name: self._sampled[name] for name in ("s", "t", "p", "ds", "dt")}
        return apply(_n2, inputs | {"g": self.gravity}, {"n2": Output()}, eos=self.ocean.eos)["n2"]

    def variables(self, method: str) -> dict[str, xr.Variable]:
        """What a surface Dataset holds."""
        found = {"pressure": self.p, "depth": self.ocean.depth_at(self.p), "salinity": self.s}
        found |= {"temperature": self.t, "n2": self.n2, "status": self.status}
        return self.described(found, method)

    def described(
        self, variables: results.Variables, method: str, **extra: Any
    ) -> dict[str, xr.Variable]:
        interp = self.ocean.settings.interp
        return results.described(self.ocean, variables, method, interpolation=interp, **extra)

    def dataset(self, variables: results.Variables) -> xr.Dataset:
        return results.dataset(self.ocean, variables, self.coords)


def _same_steps(ocean: Ocean, pressure: xr.DataArray) -> bool:
    """False for the surface of one time or member that is applied at others."""
    ds = ocean.ds
    spread = [dim for dim in ocean.dims if dim not in (*pressure.dims, ocean.zdim)]
    shared = [n for n, c in pressure.coords.items() if not c.ndim and n in ds.coords]
    return all(ds.sizes[dim] == 1 for dim in spread) and all(
        ds[name].chunks
        or pressure[name].chunks
        or (ds[name].variable == pressure[name].variable).all()
        for name in shared
    )


def _n2(s: Floats, t: Floats, p: Floats, ds: Floats, dt: Floats, g: Floats, eos: Formula) -> Floats:
    return pointwise(kernels.local_buoyancy, [eos], (s, t, p, ds, dt, g), [np.float64])[0]


def explained(found: np.ndarray, reasons: np.ndarray) -> np.ndarray:
    """Statuses, with the earlier ``reasons`` for the columns that a surface did not reach."""
    known = (found == Status.NOT_CONNECTED) & (reasons > Status.LAND)
    return np.where(known, reasons, found).astype(np.int8)
