"""The record of which variable plays each role in a Dataset."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import xarray as xr

from ..run.windows import Window, cut
from . import producers
from .horizontal import land, position
from .metadata import cf, constants, plain, settings, units
from .metadata.evidence import Found, matches
from .metadata.settings import Settings
from .producers import Producer, producer_of
from .tracers import tracers
from .vertical import vertical
from .vertical.vertical import Vertical

_IDEALISED = Producer("a linear equation of state", temperature="potential")


@dataclass(frozen=True, eq=False)
class Roles:
    """What was found in ``ds``, and on what evidence. Finding it computes no lazy variable.

    ``tracers`` and ``kinds`` have the keys "salinity" and "temperature". ``position`` has "lon"
    and "lat", if the dataset does. ``template`` is the tracer that has the most dimensions.

    A dataset without tracers has none of those keys, and its template is true in its wet cells.
    """

    ds: xr.Dataset
    settings: Settings
    producer: Producer | None
    tracers: Mapping[str, Found]
    kinds: Mapping[str, Found]
    template_name: Hashable
    vertical: Vertical
    position: Mapping[str, Found]
    mask: Found | None
    keeps_vanished_layers: bool = False

    @property
    def template(self) -> xr.Variable:
        return self.ds.variables[self.template_name]

    @property
    def cell_measures(self) -> dict[str, Hashable]:
        """The variables that the salinity names as its "area" and its "volume"."""
        salinity = self.tracers.get("salinity")
        return cf.cell_measures(self.ds, salinity.name) if salinity else {}

    def role_of(self, name: object) -> str | None:
        """Which of the tracers a name stands for, if any."""
        for role, tracer in self.tracers.items():
            if name == tracer.name or (name == role and role not in self.ds.variables):
                return role
        return None

    @property
    def dims(self) -> tuple[Hashable, ...]:
        """The dimensions of the tracers."""
        return self.template.dims

    @property
    def zdim(self) -> Hashable:
        return self.vertical.dim

    @cached_property
    def position_dims(self) -> frozenset[Hashable]:
        """The dimensions along which the longitude or the latitude varies."""
        variables = (self.ds.variables[found.name] for found in self.position.values())
        return frozenset(dim for variable in variables for dim in variable.dims)

    @cached_property
    def lon(self) -> xr.Variable | None:
        """The longitude of each column, in degrees."""
        return self._degrees("lon")

    @cached_property
    def lat(self) -> xr.Variable | None:
        """The latitude of each column, in degrees."""
        return self._degrees("lat")

    def within(self, ds: xr.Dataset, window: Window) -> Roles:
        """The same roles in ``ds``, which is the dataset cut to a window."""
        part = replace(self, ds=ds)
        for name in ("lon", "lat"):  # their unit is judged from all of their values
            vars(part)[name] = None if (own := getattr(self, name)) is None else cut(own, window)
        return part

    def _degrees(self, role: str) -> xr.Variable | None:
        found = self.position.get(role)
        return found and position.degrees(self.ds, role, found.name, self.zdim)


def _thickness_of_mass(ds: xr.Dataset, chosen: Settings) -> dict[Hashable, xr.Variable]:
    """In metres, any thickness that is a mass per area, as in a model that is not Boussinesq."""
    converted = {}
    for name, values in ds.variables.items():
        is_thickness = matches(producers.pattern("thickness"), name)
        if is_thickness and units.scale(values, "mass per area"):
            mass = units.converted(name, values, "mass per area").astype(float)
            converted[name] = mass / constants.density(ds, chosen)
            converted[name].attrs = values.attrs | {"units": "m"}
    return converted


def find_roles(ds: xr.Dataset) -> Roles:
    """Find the variable for every role, or raise an error that says how to name it."""
    ds = plain.dataset(ds)
    chosen = settings.read(ds)
    producer, pair = producer_of(ds), tracers.choose(ds, chosen.named)
    ds = plain.replaced(ds, tracers.on_usual_scales(ds, pair))
    ds = plain.replaced(ds, _thickness_of_mass(ds, chosen))
    names = [tracer.name for tracer in reversed(pair.values())]
    template_name = max(names, key=lambda name: ds.variables[name].ndim)
    template = ds.variables[template_name]
    usual = (
        _IDEALISED
        if chosen.eos == "linear" and not (producer and producer.temperature)
        else producer
    )
    levels = vertical.find(ds, chosen.named, template.dims)
    return Roles(
        ds=ds,
        settings=chosen,
        producer=producer,
        tracers=pair,
        kinds={role: tracers.kind_of(ds, role, name, usual) for role, (name, _) in pair.items()},
        template_name=template_name,
        vertical=levels,
        position=position.find(ds, chosen.named, template, levels.dim),
        mask=land.find(ds, chosen.named, template.dims),
    )


def find_roles_without_tracers(ds: xr.Dataset, is_wet: Hashable) -> Roles:
    """The levels and positions of the boolean variable ``is_wet``, which marks the wet cells."""
    chosen = settings.read(ds)
    ds = plain.replaced(ds, _thickness_of_mass(ds, chosen))
    template = ds.variables[is_wet]
    levels = vertical.find(ds, chosen.named, template.dims)
    return Roles(
        ds=ds,
        settings=chosen,
        producer=producer_of(ds),
        tracers={},
        kinds={},
        template_name=is_wet,
        vertical=levels,
        position=position.find(ds, chosen.named, template, levels.dim),
        mask=None,
    )
