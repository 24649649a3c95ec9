"""Units as files spell them. A units library would read "C" as coulomb, and "psu" not at all."""

from __future__ import annotations

import re
from collections.abc import Hashable

import xarray as xr

from ..errors import OceanError
from .evidence import attribute

_METRE = r"(m|met(er|re)s?)"
_CENTIMETRE = r"(cm|centimet(er|re)s?)"
_KILOMETRE = r"(km|kilomet(er|re)s?)"
_SECOND = r"(s|sec|seconds?)"
_PER_SECOND = rf"((/|per){_SECOND}|{_SECOND}-1)"

# The factor to SI, or to dbar, of each spelling.
_SCALES: dict[str, dict[str, float]] = {
    "length": {_METRE: 1, _CENTIMETRE: 0.01, _KILOMETRE: 1000, "ft|feet": 0.3048},
    "area": {f"{_METRE}2": 1, f"{_CENTIMETRE}2": 1e-4, f"{_KILOMETRE}2": 1e6},
    "pressure": {
        "db|dbars?|decibars?": 1,
        "bars?": 10,
        "pa|pascals?|n/m2|nm-2": 1e-4,
        "hpa|mbar|millibars?": 0.01,
        "kpa": 0.1,
        "mpa": 100,
    },
    "velocity": {_METRE + _PER_SECOND: 1, _CENTIMETRE + _PER_SECOND: 0.01, "mm/s|mms-1": 1e-3},
    "diffusivity": {f"{_METRE}2{_PER_SECOND}": 1, f"{_CENTIMETRE}2{_PER_SECOND}": 1e-4},
    "gravity": {f"{_METRE}(/{_SECOND}2|{_SECOND}-2)": 1, f"{_CENTIMETRE}(/s2|s-2)|gal": 0.01},
    "squared frequency": {rf"(1|rad(ians?)?2?)?(/{_SECOND}2|{_SECOND}-2)|hz2": 1},
    "volume transport": {
        f"{_METRE}3{_PER_SECOND}": 1,
        f"{_CENTIMETRE}3{_PER_SECOND}": 1e-6,
        "sv": 1e6,
    },
    "mass transport": {f"kg{_PER_SECOND}": 1, "sv109kg/s": 1e9},
    "density": {rf"(kg|kilograms?)(/{_METRE}3|{_METRE}-3)": 1},
}
_EXAMPLE = {"length": "m", "area": "m2", "pressure": "dbar", "velocity": "m s-1"}
_EXAMPLE |= {"diffusivity": "m2 s-1", "gravity": "m s-2", "squared frequency": "s-2"}

CELSIUS = r"(deg(rees?)?|°)?(c|cel[cs]ius|centigrade)(its-?90)?"
FAHRENHEIT = r"(deg(rees?)?|°)?(f|fahrenheit)"
MASS_FRACTION = r"kg/kg|kgkg-1|g/g|msu|frac.*"
RADIANS = r"rad(ians?)?"
DEGREES = {"lon": r"deg(rees?)?(e|east)", "lat": r"deg(rees?)?(n|north)"}


def spelling(variable: xr.Variable) -> str:
    """The units in lower case, without spaces and punctuation; empty if there are none."""
    text = attribute(variable, "units", "unit").replace("²", "2").replace("³", "3")
    text = re.sub(r"[\s_.*^{}()]", "", text.replace("⁻¹", "-1").replace("⁻", "-"))
    return "" if text in ("none", "unknown", "-", "n/a") else text


def spelt(variable: xr.Variable, pattern: str) -> bool:
    return re.fullmatch(pattern, spelling(variable)) is not None


def scale(variable: xr.Variable, quantity: str) -> float | None:
    """The factor to standard units, or None if the variable's are not of this quantity."""
    text = spelling(variable)
    return next(
        (f for pattern, f in _SCALES[quantity].items() if re.fullmatch(pattern, text)), None
    )


def converted(name: Hashable, variable: xr.Variable, quantity: str) -> xr.Variable:
    """The values in standard units, which are assumed if the variable states none."""
    factor = scale(variable, quantity) if spelling(variable) else 1
    if factor is None:
        raise OceanError(
            f"{name!r} has units {attribute(variable, 'units', 'unit')!r}, which are not known "
            f"as a {quantity}. Set them, for example: ds[{name!r}].attrs['units'] = "
            f"{_EXAMPLE[quantity]!r}"
        )
    bare = xr.Variable(variable.dims, variable.data)
    return bare if factor == 1 else bare.astype(float) * factor
