"""The tracers whose transport is wanted: heat, fresh water, salt or any variable."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import xarray as xr

from ...core.checks import number
from ...core.metadata import attributes
from ...errors import OceanError, listing
from ...kernels.totals.over_faces import Advected
from ...ocean import Ocean, gate
from ...reading.metadata import constants, units
from ...run import Values

Carry = str | xr.DataArray | Sequence[str | xr.DataArray]
_BUILT_IN = "heat", "fresh_water", "salt"


class TracerRequest(NamedTuple):
    """The user's ``carry``, and the reference values for heat and fresh water transports."""

    carry: Carry = ()
    reference_temperature: float = 0
    reference_salinity: float = 35

    @property
    def tracers(self) -> Sequence[str | xr.DataArray]:
        tracers = [self.carry] if isinstance(self.carry, str | xr.DataArray) else self.carry or ()
        if not isinstance(tracers, Sequence):
            raise OceanError(
                f"carry takes a list of {listing(_BUILT_IN)} or variables, not {tracers!r}."
            )
        return tracers


class AdvectedTracer(NamedTuple):
    """A tracer as the sum over faces takes it, with the name and attributes of its transport."""

    name: str
    term: Advected[Values]
    attrs: dict[str, Any]

    def described(self, transport: xr.Variable, like: xr.Variable) -> xr.Variable:
        """This tracer's transport. Other attributes come from the volume transport ``like``."""
        long_name = f"{self.attrs['long_name']}: {like.attrs['long_name']}"
        attrs = like.attrs | self.attrs | {"long_name": long_name}
        return xr.Variable(transport.dims, transport.data, attrs)


def parse(ocean: Ocean, request: TracerRequest) -> list[AdvectedTracer]:
    tracers = [
        _built_in(ocean, given, request)
        if isinstance(given, str) and given in _BUILT_IN
        else _variable(ocean, given)
        for given in request.tracers
    ]
    names = [tracer.name for tracer in tracers]
    if len({*names, "net"}) <= len(names):
        raise OceanError(f"The outputs for {listing(names)} need names of their own. Use .rename.")
    return tracers


def _built_in(ocean: Ocean, name: str, request: TracerRequest) -> AdvectedTracer:
    kinds = ocean.conserved_kinds
    salinity, temperature, _ = ocean.tracers.converted(kinds)
    attrs = attributes(f"{name}_transport")
    density = constants.density(ocean.ds, ocean.settings)
    if name == "heat":
        reference = number(
            "reference_temperature (in degC)", request.reference_temperature, -273.15, 50
        )
        heat_capacity = constants.heat_capacity(ocean.ds, ocean.settings)
        attrs |= {"reference_temperature": reference, "temperature_kind": kinds.temperature}
        attrs |= {"reference_density": density, "heat_capacity": heat_capacity}
        return AdvectedTracer(
            name, Advected(temperature, density * heat_capacity, reference), attrs
        )
    attrs["salinity_kind"] = kinds.salinity
    if name == "salt":
        attrs["reference_density"] = density
        return AdvectedTracer(name, Advected(salinity, density / 1000), attrs)
    reference = number("reference_salinity", request.reference_salinity, 1, 50)
    attrs["reference_salinity"] = reference
    return AdvectedTracer(name, Advected(salinity, -1 / reference, reference), attrs)


def _variable(ocean: Ocean, given: str | xr.DataArray) -> AdvectedTracer:
    array = gate.on_levels(ocean, gate.look_up(ocean, given, _BUILT_IN))
    name = str(array.name or "tracer")
    unit = "1" if units.spelt(array.variable, "|psu|pss-?78") else units.stated(array.variable)
    if unit == "1":
        prefix = ""
    elif "/" in unit:
        prefix = f"({unit}) "
    else:
        prefix = f"{unit} "
    attrs = {"long_name": name, "units": f"{prefix}m3 s-1"}
    return AdvectedTracer(name, Advected(array.variable), attrs)
