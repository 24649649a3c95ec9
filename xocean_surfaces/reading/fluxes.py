"""Fluxes through the sea surface. Their sign and units must be stated, and are never guessed."""

from __future__ import annotations

import re

import xarray as xr

from ..errors import OceanError
from . import units
from .evidence import attribute

_FRESH_WATER = 1000.0  # kg m⁻³; turns a flux of volume into one of mass
_STANDARD_NAMES = {1: "downward|into_sea_water", -1: "upward|out_of_sea"}


def into_ocean(name: str, variable: xr.Variable, quantity: str) -> xr.Variable:
    """A "heat flux" in W m⁻² or a "water flux" in kg m⁻² s⁻¹, positive into the ocean."""
    stated = attribute(variable, "standard_name")
    signs = {sign for sign, words in _STANDARD_NAMES.items() if re.search(words, stated)}
    signs |= {s for s, way in ((1, "down"), (-1, "up")) if attribute(variable, "positive") == way}
    factor = units.scale(variable, quantity)
    if factor is None and quantity == "water flux" and (speed := units.scale(variable, "velocity")):
        factor = speed * _FRESH_WATER
    if factor is None:
        raise OceanError(
            f"The {quantity} {name!r} has the units {units.stated(variable) or None!r}. Convert "
            "it to "
            f"{units.STANDARD[quantity]!r} if it is not in them, and state them in its "
            "attrs['units']."
        )
    if len(signs) != 1:
        problem = "contradict each other on" if signs else "do not give"
        raise OceanError(
            f"The attributes of the {quantity} {name!r} {problem} its sign. Say which way is "
            f"positive:\n    ds[{name!r}].attrs.update(positive='down', standard_name='')  # "
            "into the ocean"
            f"\n    ds[{name!r}].attrs.update(positive='up', standard_name='')  # out of it"
        )
    values = xr.Variable(variable.dims, variable.data).astype(float)
    return values.where(abs(values) < 1e9) * (factor * signs.pop())
