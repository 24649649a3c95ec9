"""The units that a variable states, and conversion to the package's own.

A ``quantity`` is a key of `STANDARD`, such as "length", and its standard unit is the value there.
"""

from __future__ import annotations

import re
from collections.abc import Hashable

import xarray as xr

from ...core.units import factor_to, in_attributes, is_unit
from ...errors import OceanError
from .evidence import attribute

# The package's own unit of each quantity.
STANDARD = {
    "length": "m",
    "area": "m2",
    "volume": "m3",
    "mass per area": "kg m-2",
    "pressure": "dbar",
    "velocity": "m s-1",
    "diffusivity": "m2 s-1",
    "gravity": "m s-2",
    "squared frequency": "s-2",
    "density": "kg m-3",
    "transport per width": "m2 s-1",
    "volume transport": "m3 s-1",
    "mass transport": "kg s-1",
    "heat flux": "W m-2",
    "water flux": "kg m-2 s-1",
    "ratio": "1",
}

# Regular expressions for the `spelling` of a unit, in which "degrees_S" has become "degreess".
CELSIUS = (
    r"(deg(rees?)?|°)?(c|cel[cs]ius|centigrade)(,?(its-?90|ipts-?68))?|(its-?90|ipts-?68),?degc"
)
FAHRENHEIT = r"(deg(rees?)?|°)?(f|fahrenheit)"
MASS_FRACTION = r"kg/kg|kgkg-1|g/g|msu|frac.*"
RADIANS = r"rad(ians?)?"
DEGREES = {
    "lon": r"(deg(rees?)?|°)(e|east|w|west)",
    "lat": r"(deg(rees?)?|°)(n|north|south)|degreess|°s",
}
# Degrees that are positive westward or southward.
REVERSED_DEGREES = r"(deg(rees?)?|°)(w|west|south)|degreess|°s"


def spelling(variable: xr.Variable) -> str:
    """The units in lower case, without spaces and punctuation; empty if there are none."""
    text = attribute(variable, "units", "unit").replace("²", "2").replace("³", "3")
    text = re.sub(r"[\s_.*^{}()]", "", text.replace("⁻¹", "-1").replace("⁻", "-"))
    return "" if text in ("none", "unknown", "-", "n/a") else text


def spelt(variable: xr.Variable, pattern: str) -> bool:
    """Whether the `spelling` of the variable's units matches a regular expression."""
    return re.fullmatch(pattern, spelling(variable)) is not None


def stated(variable: xr.Variable) -> str:
    """The units as they are written, without a remark such as "(mean)" after them.

    A parenthesis that is part of the unit, so that the whole text reads as one, is kept.
    """
    text = in_attributes(variable)
    with_remark = re.fullmatch(r"(.+?)\s+\((.*)\)", text)  # "unit (remark)"
    if not with_remark:
        return text
    unit, remark = with_remark.groups()
    if unit == "Sv":  # in MOM5's "Sv (10^9 kg/s)", the remark is the true unit
        return remark
    return text if is_unit(text) else unit


def scale(variable: xr.Variable, quantity: str) -> float | None:
    """The factor to standard units, or None if the variable's are not of this quantity."""
    return factor_to(stated(variable), STANDARD[quantity])


def factor(name: Hashable, variable: xr.Variable, quantity: str) -> float:
    """The factor to standard units. A variable without units is assumed to be in them.

    Units of another quantity are an error, whose message calls the variable ``name``.
    """
    to_standard = scale(variable, quantity) if spelling(variable) else 1
    if to_standard is None:
        raise OceanError(
            f"{name!r} has units {attribute(variable, 'units', 'unit')!r}, which are not known "
            f"as a {quantity}. Convert its values to {STANDARD[quantity]!r}, and state that unit."
        )
    return to_standard


def converted(name: Hashable, variable: xr.Variable, quantity: str) -> xr.Variable:
    """The values in standard units, without attributes. ``name`` is for the error message."""
    to_standard = factor(name, variable, quantity)
    bare = xr.Variable(variable.dims, variable.data)
    return bare if to_standard == 1 else bare.astype(float) * to_standard


def of_difference(variable: xr.Variable) -> str:
    """The units of a difference of the variable, as CF can write them.

    Degrees Celsius give "K". Practical Salinity, or no unit at all, gives "1".
    """
    if spelt(variable, CELSIUS):
        return "K"
    return "1" if spelt(variable, "|psu|pss-?78") else stated(variable)
