"""The tracers whose transport is wanted: heat, fresh water, salt or any variable.

The user lists them in the argument ``carry``. Each becomes an ``Advected(values, scale,
reference)``, whose transport is the volume transport times scale × (values − reference). The
reference is 0 unless it is given.
"""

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
# The least and the greatest reference values that are accepted.
_TEMPERATURE_RANGE = -273.15, 50  # °C; this refuses a sea temperature that is given in kelvin
_SALINITY_RANGE = 1, 50


class TracerRequest(NamedTuple):
    """The user's ``carry``, and the reference values for heat and fresh water transports."""

    carry: Carry = ()
    reference_temperature: float = 0
    reference_salinity: float = 35

    @property
    def tracers(self) -> Sequence[str | xr.DataArray]:
        """``carry`` as a sequence, which is empty if no tracer was asked for."""
        tracers = [self.carry] if isinstance(self.carry, str | xr.DataArray) else self.carry or ()
        if not isinstance(tracers, Sequence):
            raise OceanError(
                f"carry takes a list of {listing(_BUILT_IN)} or variables, not {tracers!r}."
            )
        return tracers


class AdvectedTracer(NamedTuple):
    """A tracer, with the ``name`` and the ``attrs`` that the outputs of its transport will have.

    ``term`` is its values, scale and reference, which are summed with the flow over the cell faces.
    """

    name: str
    term: Advected[Values]
    attrs: dict[str, Any]

    def described(self, transport: xr.Variable, like: xr.Variable) -> xr.Variable:
        """This tracer's ``transport``, with its attributes.

        ``like`` is the matching volume transport. Its long name follows the tracer's own, and it
        supplies any attributes that the tracer lacks.
        """
        long_name = f"{self.attrs['long_name']}: {like.attrs['long_name']}"
        attrs = like.attrs | self.attrs | {"long_name": long_name}
        return xr.Variable(transport.dims, transport.data, attrs)


def parse(ocean: Ocean, request: TracerRequest) -> list[AdvectedTracer]:
    """The tracers that the user asked for, in the order given.

    Their outputs are named after them, so no two may share a name. Nor may one be called "net",
    since "net_transport" is already an output.
    """
    tracers = [
        _built_in(ocean, given, request)
        if isinstance(given, str) and given in _BUILT_IN
        else _variable(ocean, given)
        for given in request.tracers
    ]
    names = [tracer.name for tracer in tracers]
    has_repeats = len(set(names)) < len(names)
    if has_repeats or "net" in names:
        raise OceanError(f"The outputs for {listing(names)} need names of their own. Use .rename.")
    return tracers


def _built_in(ocean: Ocean, name: str, request: TracerRequest) -> AdvectedTracer:
    """The tracer "heat", "salt" or "fresh_water".

    With the reference density ρ₀, the heat capacity c_p, the temperature θ and the salinity S,
    these are ρ₀ c_p (θ − θ_ref) in J m⁻³, ρ₀ S / 1000 in kg m⁻³, and the fraction 1 − S / S_ref.
    """
    # The kinds of salinity and temperature that the dataset stores, except that in-situ temperature
    # is not conserved, and is converted.
    kinds = ocean.conserved_kinds
    salinity, temperature, _ = ocean.tracers.converted(kinds)
    attrs = attributes(f"{name}_transport")
    density = constants.density(ocean.ds, ocean.settings)
    if name == "heat":
        reference = number(
            "reference_temperature (in degC)", request.reference_temperature, *_TEMPERATURE_RANGE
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
    reference = number("reference_salinity", request.reference_salinity, *_SALINITY_RANGE)
    attrs["reference_salinity"] = reference
    return AdvectedTracer(name, Advected(salinity, -1 / reference, reference), attrs)


def _variable(ocean: Ocean, given: str | xr.DataArray) -> AdvectedTracer:
    """Any other tracer, given as an array or by its name in the dataset.

    It must be on the same levels as the salinity and the temperature. The units of its transport
    are its own times m³ s⁻¹.
    """
    array = gate.on_levels(ocean, gate.look_up(ocean, given, _BUILT_IN))
    name = str(array.name or "tracer")
    # The pattern matches no units at all, and those of Practical Salinity: psu, pss78 or pss-78.
    is_dimensionless = units.spelt(array.variable, "|psu|pss-?78")
    unit = "1" if is_dimensionless else units.stated(array.variable)
    if unit == "1":
        prefix = ""
    elif "/" in unit:
        prefix = f"({unit}) "
    else:
        prefix = f"{unit} "
    attrs = {"long_name": name, "units": f"{prefix}m3 s-1"}
    return AdvectedTracer(name, Advected(array.variable), attrs)
