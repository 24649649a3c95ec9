"""What a flow can carry: heat, fresh water, salt or any variable."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import xarray as xr

from ...core.checks import number
from ...core.metadata import attributes
from ...errors import OceanError, listing
from ...ocean import Ocean, gate
from ...reading.metadata import constants, units

Carry = str | xr.DataArray | Sequence[str | xr.DataArray]
_BUILT_IN = "heat", "fresh_water", "salt"


class Cargo(NamedTuple):
    """What is asked for, as the user gave it."""

    carry: Carry = ()
    reference_temperature: float = 0
    reference_salinity: float = 35


class Carried(NamedTuple):
    """A flow times ``values`` is the transport of ``name``, which has these attributes."""

    name: str
    values: xr.Variable
    attrs: dict[str, Any]

    def described(self, transport: xr.Variable, like: xr.Variable) -> xr.Variable:
        """A transport of this, with the other attributes of the like transport of volume."""
        long_name = f"{self.attrs['long_name']}: {like.attrs['long_name']}"
        return xr.Variable(
            transport.dims, transport.data, like.attrs | self.attrs | {"long_name": long_name}
        )


def parse(ocean: Ocean, cargo: Cargo) -> list[Carried]:
    asked = [cargo.carry] if isinstance(cargo.carry, str | xr.DataArray) else cargo.carry or ()
    if not isinstance(asked, Sequence):
        raise OceanError(f"carry takes a list of {listing(_BUILT_IN)} or variables, not {asked!r}.")
    carried = [
        _built_in(ocean, one, cargo)
        if isinstance(one, str) and one in _BUILT_IN
        else _variable(ocean, one)
        for one in asked
    ]
    names = [one.name for one in carried]
    if len({*names, "net"}) <= len(names):
        raise OceanError(f"The outputs for {listing(names)} need names of their own. Use .rename.")
    return carried


def _built_in(ocean: Ocean, name: str, cargo: Cargo) -> Carried:
    _, s, t = ocean.conserved_casts
    kinds, attrs = ocean.conserved_kinds, attributes(f"{name}_transport")
    density = constants.density(ocean.ds, ocean.settings)
    if name == "heat":
        reference = number(
            "reference_temperature (in degC)", cargo.reference_temperature, -273.15, 50
        )
        capacity = constants.heat_capacity(ocean.ds, ocean.settings)
        attrs |= {"reference_temperature": reference, "temperature_kind": kinds.temperature}
        attrs |= {"reference_density": density, "heat_capacity": capacity}
        return Carried(name, (t - reference) * (density * capacity), attrs)
    attrs["salinity_kind"] = kinds.salinity
    if name == "salt":
        return Carried(name, s * (density / 1000), attrs | {"reference_density": density})
    reference = number("reference_salinity", cargo.reference_salinity, 1, 50)
    return Carried(name, 1 - s / reference, attrs | {"reference_salinity": reference})


def _variable(ocean: Ocean, given: str | xr.DataArray) -> Carried:
    array = gate.on_levels(ocean, gate.look_up(ocean, given, _BUILT_IN))
    name = str(array.name or "tracer")
    unit = "1" if units.spelt(array.variable, "|psu|pss-?78") else units.stated(array.variable)
    unit = "" if unit == "1" else f"({unit}) " if "/" in unit else f"{unit} "
    return Carried(name, array.variable, {"long_name": name, "units": f"{unit}m3 s-1"})
