"""The record of which variable plays each role in a Dataset.

A role is what a variable is used as: the salinity, the temperature, the vertical coordinate, the
longitude, the latitude or the land mask. `Found` pairs a name with the evidence for choosing it,
such as "standard_name". A tracer's kind is, for example, "practical" or "potential". The producer
is the model or data product that wrote the file, or None if it is not recognised. A window gives
the indices to keep along some horizontal dimensions.
"""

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
from .vertical import spurious_levels, vertical
from .vertical.vertical import Vertical

# With a linear equation of state, a temperature of unstated kind is taken to be potential.
_IDEALISED = Producer("a linear equation of state", temperature="potential")


@dataclass(frozen=True, eq=False)
class Roles:
    """Which variable of ``ds`` plays each role, and the evidence. No lazy variable is computed.

    ``tracers`` and ``kinds`` have the keys "salinity" and "temperature". ``position`` has "lon" and
    "lat", if the dataset does. ``template`` is the tracer that has the most dimensions.

    A dataset without tracers has none of those keys, and its template is true in its wet cells.

    ``keeps_vanished_layers`` says that a layered model's layers of almost no thickness are to be
    used, rather than left out.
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
        """The variable whose dimensions and shape stand for those of the whole ocean."""
        return self.ds.variables[self.template_name]

    @property
    def cell_measures(self) -> dict[str, Hashable]:
        """The variables that the salinity names as its "area" and its "volume"."""
        salinity = self.tracers.get("salinity")
        return cf.cell_measures(self.ds, salinity.name) if salinity else {}

    def role_of(self, name: object) -> str | None:
        """The role, "salinity" or "temperature", that a name refers to; None if neither.

        The name may be the tracer's variable's, or the role itself if no variable is called that.
        """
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
        """The vertical dimension."""
        return self.vertical.dim

    @cached_property
    def position_dims(self) -> frozenset[Hashable]:
        """The dimensions along which the longitude or the latitude varies."""
        variables = (self.ds.variables[coordinate.name] for coordinate in self.position.values())
        return frozenset(dim for variable in variables for dim in variable.dims)

    @cached_property
    def lon(self) -> xr.Variable | None:
        """The longitude of each column, in degrees; None if the dataset has none."""
        return self._degrees("lon")

    @cached_property
    def lat(self) -> xr.Variable | None:
        """The latitude of each column, in degrees; None if the dataset has none."""
        return self._degrees("lat")

    def within(self, ds: xr.Dataset, window: Window) -> Roles:
        """The same roles in ``ds``, which is the dataset cut to a window."""
        windowed = replace(self, ds=ds)
        # Fill the cached properties, because degrees or radians is decided from the whole grid.
        for name in ("lon", "lat"):
            degrees = getattr(self, name)
            vars(windowed)[name] = None if degrees is None else cut(degrees, window)
        return windowed

    def _degrees(self, role: str) -> xr.Variable | None:
        """The "lon" or the "lat" of each column, in degrees; None if the dataset has none."""
        coordinate = self.position.get(role)
        return coordinate and position.degrees(self.ds, role, coordinate.name, self.zdim)


def _thickness_of_mass(ds: xr.Dataset, user_settings: Settings) -> dict[Hashable, xr.Variable]:
    """Layer thicknesses that a non-Boussinesq model gives as mass per area, converted to metres.

    Only the converted variables are returned, by name. They are divided by the reference density.
    """
    converted = {}
    for name, values in ds.variables.items():
        is_thickness = matches(producers.pattern("thickness"), name)
        if is_thickness and units.scale(values, "mass per area"):  # its units fit kg m⁻²
            mass = units.converted(name, values, "mass per area").astype(float)
            converted[name] = mass / constants.density(ds, user_settings)
            converted[name].attrs = values.attrs | {"units": "m"}
    return converted


def find_roles(ds: xr.Dataset) -> Roles:
    """Find the variable for every role, or raise an error that says how to name it."""
    ds = plain.dataset(ds)  # text, pint quantities and packed values become plain numbers
    user_settings = settings.read(ds)
    producer = producer_of(ds)
    tracer_pair = tracers.choose(ds, user_settings.named)
    ds = plain.replaced(ds, tracers.on_usual_scales(ds, tracer_pair))
    ds = plain.replaced(ds, _thickness_of_mass(ds, user_settings))
    # The temperature comes first, so that it is the template if both have as many dimensions.
    names = [tracer.name for tracer in reversed(tracer_pair.values())]
    template_name = max(names, key=lambda name: ds.variables[name].ndim)
    template = ds.variables[template_name]
    is_idealised = user_settings.eos == "linear" and not (producer and producer.temperature)
    assumed_producer = _IDEALISED if is_idealised else producer
    levels = vertical.find(ds, user_settings.named, template.dims)
    ds = plain.replaced(ds, spurious_levels.removed(ds, levels, producer))
    return Roles(
        ds=ds,
        settings=user_settings,
        producer=producer,
        tracers=tracer_pair,
        kinds={
            role: tracers.kind_of(ds, role, name, assumed_producer)
            for role, (name, _) in tracer_pair.items()
        },
        template_name=template_name,
        vertical=levels,
        position=position.find(ds, user_settings.named, template, levels.dim),
        mask=land.find(ds, user_settings.named, template.dims),
    )


def find_roles_without_tracers(ds: xr.Dataset, is_wet: Hashable) -> Roles:
    """The roles in a dataset without salinity and temperature: only its levels and positions.

    ``is_wet`` names a boolean variable that marks the wet cells, and serves as the template.
    """
    user_settings = settings.read(ds)
    ds = plain.replaced(ds, _thickness_of_mass(ds, user_settings))
    template = ds.variables[is_wet]
    levels = vertical.find(ds, user_settings.named, template.dims)
    return Roles(
        ds=ds,
        settings=user_settings,
        producer=producer_of(ds),
        tracers={},
        kinds={},
        template_name=is_wet,
        vertical=levels,
        position=position.find(ds, user_settings.named, template, levels.dim),
        mask=None,
    )
