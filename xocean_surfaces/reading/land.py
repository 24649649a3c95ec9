"""Land masks, of either polarity. NaN, zero salinity and fillers are land without one."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from ..errors import OceanError
from . import conventions
from .evidence import CONFIGURED, Found, attribute, description, matches

_SET = 1e-3  # packing can turn a stored zero into a small number


def find(ds: xr.Dataset, named: Mapping[str, Hashable], dims: tuple[Hashable, ...]) -> Found | None:
    if "mask" in named:
        mask = ds.variables[named["mask"]]
        if not set(mask.dims) <= set(dims):
            raise OceanError(
                f"mask={named['mask']!r} is on {mask.dims}, but the tracers are on {dims}. Rename "
                "its dimensions to theirs, or select one entry of the others."
            )
        return Found(named["mask"], CONFIGURED)
    found = []
    for name, variable in ds.variables.items():
        if set(variable.dims) <= set(dims) and variable.dtype.kind in "fiub":
            if matches(f"{conventions.SEA_MASKS}|{conventions.LAND_MASKS}|mask", name):
                found.append(Found(name, "name"))
            elif attribute(variable, "standard_name") in ("land_binary_mask", "sea_binary_mask"):
                found.append(Found(name, "standard_name"))
    return max(found, key=lambda mask: ds.variables[mask.name].ndim, default=None)


def water_mask(ds: xr.Dataset, found: Found, salinity: xr.Variable, zdim: Hashable) -> xr.Variable:
    """True where the mask means water.

    The mask's attributes and name say which side that is. But land holds one value or none, so
    if the salinity varies on the other side alone, that side is the water.
    """
    name, mask = found.name, ds.variables[found.name]
    is_set = xr.Variable(mask.dims, mask.data) > _SET
    if matches(conventions.SEA_MASKS, name):
        return is_set
    stated = _set_is_water(mask)
    usual = not matches(conventions.LAND_MASKS, name) if stated is None else stated
    water = is_set if usual else ~is_set
    first = salinity.isel({d: 0 for d in salinity.dims if d not in (*mask.dims, zdim)})
    plausible = (first > 0) & (first < 99)

    def variety(side: xr.Variable) -> xr.Variable:
        """0, 1 or 2, for no salinity on this side, one value, or several."""
        inside = side & plausible
        varies = first.where(inside, -np.inf).max() > first.where(inside, np.inf).min()
        return inside.any().astype(int) + varies.astype(int)

    wet, dry = variety(water), variety(~water)
    flipped = dry > wet
    if stated is not None:  # a part of the data may lie wholly outside the mask
        flipped = flipped & water.any()
    water = water ^ flipped
    if stated is None and found.evidence != CONFIGURED:  # it may number regions, from 0
        numbered = ((mask > 1.5) & (mask < 999)).any()
        water = water | (numbered & (wet == 2) & (dry == 2))
    return water


def _set_is_water(mask: xr.Variable) -> bool | None:
    """What the attributes say, if they do."""
    meanings = attribute(mask, "flag_meanings").split()
    if len(meanings) == 2 and np.size(mask.attrs.get("flag_values", ())) == 2:
        return "land" not in meanings[int(np.argmax(mask.attrs["flag_values"]))]
    text = f"{description(mask)} {attribute(mask, 'comment')}"
    if stated := re.search(r"\b([01])\W*(?:if|is|for|on|over)?\W*(land|sea|ocean|water|wet)", text):
        return (stated[1] == "1") != (stated[2] == "land")
    return {"land_binary_mask": False, "sea_binary_mask": True}.get(
        attribute(mask, "standard_name")
    )
