"""A surface that the user passes in, matched to the dataset, and the water that lies on it."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from . import profiles, results
from .blocks import Output, apply
from .errors import OceanError, listing, number, suggestion
from .kernels import columns
from .kernels.jit import Floats
from .kernels.pointwise import pointwise
from .kernels.rational import Formula
from .kernels.roots import Status
from .metadata import FORMAT_KEY, FORMAT_VERSION
from .ocean import Ocean, quality, units

SurfaceLike = xr.Dataset | xr.DataArray | float


class Surface:
    """Pressures in an ocean. All else is interpolated afresh, so it cannot be stale.

    ``reasons`` are the statuses that came with the pressures; they explain the missing ones.
    """

    def __init__(
        self,
        ocean: Ocean,
        pressure: xr.Variable,
        coords: Mapping[Any, xr.Variable],
        reasons: xr.Variable | None = None,
    ) -> None:
        self.ocean, self.asked, self.coords, self.reasons = ocean, pressure, coords, reasons

    @classmethod
    def given(cls, ocean: Ocean, surface: SurfaceLike) -> Surface:
        if not isinstance(surface, xr.Dataset | xr.DataArray):
            level = number("A surface that is not a Dataset or a DataArray", surface, 0, 12_000)
            return cls(ocean, xr.Variable((), level), {})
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
        ocean = _part_under(ocean, pressure)
        status = surface.variables.get("status") if isinstance(surface, xr.Dataset) else None
        ours = status is not None and "below_floor" in status.attrs.get("flag_meanings", "")
        coords = {
            name: variable
            for name, variable in pressure.coords.variables.items()
            if name not in ocean.ds.variables and name not in ocean.dims and name != "pressure"
        }
        values = units.converted("pressure", on_tracers(ocean, pressure, "The surface"), "pressure")
        return cls(ocean, values.astype(float), coords, status.to_base_variable() if ours else None)  # type: ignore[union-attr]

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
            columns.sample,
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
        return apply(_explained, inputs, {"status": Output((), np.int8)})["status"]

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


def _n2(s: Floats, t: Floats, p: Floats, ds: Floats, dt: Floats, g: Floats, eos: Formula) -> Floats:
    return pointwise(columns.local_buoyancy, [eos], (s, t, p, ds, dt, g), [np.float64])[0]


def _explained(found: np.ndarray, reasons: np.ndarray) -> np.ndarray:
    known = (found == Status.NOT_CONNECTED) & (reasons > Status.LAND)
    return np.where(known, reasons, found).astype(np.int8)


def _part_under(ocean: Ocean, pressure: xr.DataArray) -> Ocean:
    """The part of the dataset that a sliced surface covers."""
    ds, labels = ocean.ds, {}
    for dim in ocean.dims:
        if dim == ocean.zdim or dim not in ds.indexes or dim not in pressure.coords:
            continue
        if dim in pressure.dims and not pressure.indexes[dim].equals(ds.indexes[dim]):
            labels[dim] = pressure.indexes[dim]
        elif dim not in pressure.dims and dim in ocean.lateral:
            labels[dim] = pressure[dim].variable
    if not labels:
        return ocean
    try:
        return Ocean(ds.sel(labels))
    except KeyError as error:
        raise OceanError(
            f"The surface has values of {listing(labels)} that the dataset lacks, so it belongs to "
            "other data. Select the same points in both, or interpolate it with interp_like."
        ) from error


def on_tracers(
    ocean: Ocean, array: xr.DataArray, what: str, own: Hashable = "surface"
) -> xr.Variable:
    """A user's array, lined up with the tracers' coordinates, but for its ``own`` dimension."""
    ds = ocean.ds
    for dim in array.dims:
        if dim in ds.dims and dim not in ocean.dims and dim != own:
            raise OceanError(
                f"{what} is on the dimension {dim!r}, but the tracers are on {ocean.dims}. Move it "
                "to the tracer points first; for u and v, ds.neutral.velocity(surface) does so."
            )
        if dim not in ocean.dims:
            continue
        if (
            dim in array.indexes
            and dim in ds.indexes
            and not array.indexes[dim].equals(ds.indexes[dim])
        ):
            try:
                array = array.sel({dim: ds.indexes[dim]})
            except KeyError as error:
                raise OceanError(
                    f"{what} lacks some of the dataset's values of {dim!r}. Select the same "
                    "points in both, or interpolate it with interp_like."
                ) from error
        if array.sizes[dim] != ds.sizes[dim]:
            raise OceanError(
                f"{what} has {array.sizes[dim]} entries along {dim!r} and the dataset has "
                f"{ds.sizes[dim]}. Select the same points in both."
            )
    foreign = [d for d in array.dims if d not in ocean.dims and d != own]
    alike = [
        d
        for d in foreign
        if array.sizes[d] in {ds.sizes[own] for own in ocean.lateral - set(array.dims)}
    ]
    if alike:
        raise OceanError(
            f"{what} is on {array.dims}, but the tracers are on {ocean.dims}. Rename "
            f"{listing(alike)} to match them."
        )
    return array.variable.to_base_variable()


def variable_of(ocean: Ocean, variable: Any, also: Sequence[str] = ()) -> xr.DataArray:
    """A DataArray as it is, or the dataset's variable of that name less its flagged values."""
    ds = ocean.ds
    if not isinstance(variable, xr.DataArray):
        if not isinstance(variable, Hashable) or variable not in ds.variables:
            known = [*also, *ds.data_vars]
            raise OceanError(
                f"{variable!r} is not a DataArray or one of {listing(known[:40])}."
                f"{suggestion(variable, known)}"
            )
        values = quality.unflagged(ds, variable)
        values.attrs = ds.variables[variable].attrs
        variable = xr.DataArray(values, ds[variable].coords, name=variable)
    if variable.dtype.kind not in "fiub":
        raise OceanError(f"{variable.name!r} holds {variable.dtype}, which cannot be interpolated.")
    return variable
