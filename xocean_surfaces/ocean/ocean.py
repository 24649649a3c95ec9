"""One reading of a Dataset, shared by all that a call computes."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..core.apply import Output, apply, elementwise, lazily
from ..errors import NoGridError, OceanError
from ..kernels.seawater import hydrostatics
from ..kernels.seawater.codegen import Formula, Kinds
from ..kernels.seawater.convert import Reading
from ..kernels.seawater.eos import PA_PER_DBAR
from ..reading import (
    depths,
    land,
    position,
    quality,
    screening,
    settings,
    thickness,
    tracers,
    units,
    vertical,
)
from ..reading.evidence import CONFIGURED, producer_of
from ..reading.grid import Grid

MODEL_GRAVITY = 9.81  # in Boussinesq pressure, unless the user gives a gravity


class Casts(NamedTuple):
    """Pressure, salinity and temperature. The pressure keeps as few dimensions as it can."""

    p: xr.Variable
    s: xr.Variable
    t: xr.Variable


class Ocean:
    """Roles are found at once, from metadata; values are converted when first asked for."""

    def __init__(self, ds: xr.Dataset) -> None:
        self.ds = ds
        self.settings = settings.read(ds)
        named = self.settings.named
        self.producer = producer_of(ds)
        self.tracers = tracers.choose(ds, named)
        self.template = max(
            (ds.variables[found.name] for found in reversed(self.tracers.values())),
            key=lambda variable: variable.ndim,
        )
        self.dims = self.template.dims
        self.vertical = vertical.find(ds, named, self.dims)
        self.zdim = self.vertical.dim
        self.kinds = {
            role: tracers.kind_of(ds, role, found.name, self.producer)
            for role, found in self.tracers.items()
        }
        self.position = position.find(ds, named, self.template, self.zdim)
        self.lateral = {
            d for found in self.position.values() for d in ds.variables[found.name].dims
        }
        self.mask = land.find(ds, named, self.dims)
        self.pchip = self.settings.interp == "pchip"

    @cached_property
    def eos(self) -> Formula:
        eos = Formula(self.settings.eos)
        if eos["third"] == "depth" and self.settings.boussinesq:
            return Formula(eos.table, PA_PER_DBAR / (self.settings.boussinesq * MODEL_GRAVITY))
        return eos

    @cached_property
    def lon(self) -> xr.Variable | None:
        return self._degrees("lon")

    @cached_property
    def lat(self) -> xr.Variable | None:
        return self._degrees("lat")

    def _degrees(self, role: str) -> xr.Variable | None:
        found = self.position.get(role)
        return found and position.degrees(self.ds, role, found.name, self.zdim)

    @cached_property
    def steps(self) -> list[Hashable]:
        """The dimensions, such as time and member, that are neither lateral nor vertical."""
        try:
            lateral = set(self.grid.dims)
        except NoGridError:
            lateral = self.lateral
        return [dim for dim in self.dims if dim not in {*lateral, self.zdim}]

    @cached_property
    def grid(self) -> Grid:
        return Grid(self)

    def given(self, role: str, quantity: str) -> xr.Variable | None:
        """The variable that the user named for a role, in standard units."""
        name = self.settings.named.get(role)
        if name is None:
            return None
        variable = self.ds.variables[name]
        if not set(variable.dims) <= set(self.dims):
            raise OceanError(
                f"{role}={name!r} is on {variable.dims}, but the tracers are on {self.dims}."
            )
        return units.converted(name, variable, quantity)

    @cached_property
    def _latitude(self) -> xr.Variable:
        return xr.Variable((), hydrostatics.DEFAULT_LATITUDE) if self.lat is None else self.lat

    @cached_property
    def _dbar_per_metre(self) -> xr.Variable | float | None:
        if self.settings.boussinesq is None:
            return None
        g = self.given("gravity", "gravity")
        if g is None or self.zdim in g.dims or self.eos["third"] == "depth":
            return self.settings.boussinesq * MODEL_GRAVITY / PA_PER_DBAR
        return g.astype(float) * self.settings.boussinesq / PA_PER_DBAR

    def pressure_at(self, depth: xr.Variable) -> xr.Variable:
        if self._dbar_per_metre is not None:
            return depth * self._dbar_per_metre
        return elementwise(hydrostatics.pressure_from_depth, depth=depth, lat=self._latitude)

    def depth_at(self, p: xr.Variable) -> xr.Variable:
        if self._dbar_per_metre is not None:
            return p / self._dbar_per_metre
        return elementwise(hydrostatics.depth_from_pressure, p=p, lat=self._latitude)

    def gravity_at(self, p: xr.Variable) -> xr.Variable:
        """The user's gravity as it is given; else the model's, or TEOS-10's at these pressures."""
        given = self.given("gravity", "gravity")
        if given is not None:
            return given
        if self.settings.boussinesq or self.lat is None:
            constant = MODEL_GRAVITY if self.settings.boussinesq else hydrostatics.DEFAULT_GRAVITY
            return xr.Variable((), constant)
        return elementwise(hydrostatics.gravity, p=p, lat=self.lat)

    @cached_property
    def pressure(self) -> xr.Variable:
        values = depths.values(self.ds, self.vertical)
        if spare := vertical.spare_depth(self.ds, self.vertical):
            instead = self.pressure_at(depths.values(self.ds, spare))
            values = values.where(values.notnull().any([self.zdim]), instead)
        return values if self.vertical.kind == "pressure" else self.pressure_at(values)

    @cached_property
    def casts(self) -> Casts:
        return self.casts_for(self.eos.kinds)

    @cached_property
    def stored(self) -> dict[str, xr.Variable]:
        """The tracers in the file's own kinds and units, less their flagged values."""
        return {
            role: quality.observed(self.ds, name, self.zdim, exactly=evidence == CONFIGURED)
            for role, (name, evidence) in self.tracers.items()
        }

    @cached_property
    def reading(self) -> Reading:
        salinity, temperature = (self.ds.variables[name] for name, _ in self.tracers.values())
        kinds = str(self.kinds["salinity"].name), str(self.kinds["temperature"].name)
        return screening.reading(salinity, temperature, kinds)

    def casts_for(self, wanted: Kinds) -> Casts:
        """The data in the kinds of salinity and temperature that a formula takes."""
        s, t = self.stored.values()
        sea = xr.Variable((), True)
        if self.mask is not None:
            sea = land.sea(self.ds, self.mask, s, self.zdim)
        if self.vertical.kind == "depth" and self.vertical.evidence != CONFIGURED:
            sea = thickness.checked(self.ds, self.vertical.name, self.zdim, s, sea)
        for known in (self.lon, self.lat):  # a missing position is a missing cast
            if known is not None and (known.chunks is not None or np.isnan(known.values).any()):
                sea = sea & known.notnull()
        inputs = {"s": s, "t": t, "p": self.pressure, "sea": sea, "lon": self.lon, "lat": self.lat}
        lazy = any(value is not None and value.chunks is not None for value in inputs.values())
        result = apply(
            screening.convert,
            inputs,
            {"s": Output([self.zdim]), "t": Output([self.zdim])},
            core=dict.fromkeys(inputs, (self.zdim,)),
            reading=self.reading,
            wanted=wanted,
            names=tuple(found.name for found in self.tracers.values()),
            strict=not lazy,
        )
        return Casts(self.pressure, result["s"], result["t"])

    def down(
        self,
        function: Callable[..., Any],
        casts: Mapping[str, xr.Variable],
        others: Mapping[str, xr.Variable | None],
        outputs: Mapping[str, Output],
        **options: Any,
    ) -> dict[str, xr.Variable]:
        """Apply a function of whole columns: ``casts`` have the vertical last, ``others`` none."""
        ordered = dict(sorted(casts.items(), key=lambda item: -item[1].ndim))
        core = dict.fromkeys(casts, (self.zdim,))
        return apply(function, {**ordered, **others}, outputs, core=core, **options)

    def like_data(self, value: xr.Variable) -> xr.Variable:
        """``value``, lazy if the data are."""
        return lazily(value, self.casts.s)
