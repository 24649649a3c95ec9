"""Land masks, whether 1 means water or land.

Even without a mask, NaN, zero salinity and fill values count as land. Where a mask or the model
leaves no doubt about the land, zero salinity is fresh water.

``dims`` are the tracers' dimensions, and ``named`` has the variables that the user chose. A `Found`
is a variable's name with the evidence for choosing it, which is CONFIGURED if the user did.
``producers.pattern(role)`` matches the names that known models and data products use for a role.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from ...core.metadata import flags_of
from ...core.variables import some_steps
from ...errors import Configure, OceanError
from ...run import Output, apply_one
from .. import producers
from ..metadata import cf
from ..metadata.evidence import CONFIGURED, Found, attribute, description, matches

_NONZERO = 1e-3  # packing can turn a stored zero into a small number


def find(ds: xr.Dataset, named: Mapping[str, Hashable], dims: tuple[Hashable, ...]) -> Found | None:
    """The land mask that the user named, or else the one with the most dimensions; else None."""
    if "mask" in named:
        mask = ds.variables[named["mask"]]
        if not set(mask.dims) <= set(dims):
            raise OceanError(
                f"mask={named['mask']!r} is on {mask.dims}, but the tracers are on {dims}. Rename "
                "its dimensions to theirs, or select one entry of the others."
            )
        return Found(named["mask"], CONFIGURED)
    masks = []
    for name, variable in ds.variables.items():
        is_of_regions = attribute(variable, "standard_name") == "region"
        if set(variable.dims) <= set(dims) and variable.dtype.kind in "fiub" and not is_of_regions:
            if matches(producers.pattern("sea_mask", "land_mask") + "|mask", name):
                masks.append(Found(name, "name"))
            elif cf.standard_names(ds).get(name) in ("land_binary_mask", "sea_binary_mask"):
                masks.append(Found(name, "standard_name"))
    return max(masks, key=lambda mask: ds.variables[mask.name].ndim, default=None)


def drying(ds: xr.Dataset, dims: tuple[Hashable, ...]) -> xr.Variable:
    """False where a model with wetting and drying marks a cell as dry.

    It is a scalar True if the dataset has no such mask.
    """
    water = xr.Variable((), True)
    for role, nonzero_is_water in (("wet_now", True), ("dry_now", False)):
        for name, mask in ds.variables.items():
            if matches(producers.pattern(role), name) and set(mask.dims) <= set(dims):
                water = water & ((mask.to_base_variable() > 0.5) == nonzero_is_water)
    return water


def is_sea(
    is_wet: np.ndarray, s: np.ndarray, t: np.ndarray, sea_floor: np.ndarray | None
) -> np.ndarray:
    """Whether each column has wet cells, a stated sea floor, or at least one of the two tracers.

    ``s`` and ``t`` are the stored salinity and temperature, with the levels last, and ``is_wet``
    marks the cells with usable data. ``sea_floor`` is NaN on land, or None if the file has none. It
    and the result have a last axis of length 1.
    """
    has_sea_floor = False if sea_floor is None else ~np.isnan(sea_floor[..., 0])
    is_known_sea = is_wet.any(axis=-1) | has_sea_floor
    # A column of only zeros and NaN is land. Only the remaining few are examined level by level.
    has_numbers = [abs(np.fmax.reduce(tracer, axis=-1)) > 0 for tracer in (s, t)]
    is_undecided = ~is_known_sea & (has_numbers[0] | has_numbers[1])
    s, t = (np.broadcast_to(x, (*is_undecided.shape, x.shape[-1]))[is_undecided] for x in (s, t))
    has_temperature = (abs(t) > _NONZERO) & (t > -5) & (t < 320)  # in °C or K
    result = np.array(np.broadcast_to(is_known_sea, is_undecided.shape))
    # A plausible salinity shows water. So does a plausible temperature where the salinity is NaN.
    result[is_undecided] = (((s > 0) & (s < 50)) | (np.isnan(s) & has_temperature)).any(axis=-1)
    return result[..., None]


def water_mask(
    ds: xr.Dataset, chosen_mask: Found, salinity: xr.Variable, zdim: Hashable
) -> xr.Variable:
    """True where the mask means water.

    The mask's attributes and name say whether its nonzero points are water or land. The data can
    overrule them: land holds one salinity or none, so if salinity varies only over the supposed
    land, the mask is inverted.
    """
    name = chosen_mask.name
    mask = ds.variables[name]
    nonzero = xr.Variable(mask.dims, mask.data) > _NONZERO
    if matches(producers.pattern("sea_mask"), name):
        return nonzero  # a model's own mask, such as tmask, whose sense is certain
    stated = _nonzero_is_water(mask)
    nonzero_is_water = (
        not matches(producers.pattern("land_mask"), name) if stated is None else stated
    )
    water = nonzero if nonzero_is_water else ~nonzero
    # A few time steps are enough. Land holds 0, NaN or a large fill value.
    sample = some_steps(salinity, [d for d in salinity.dims if d not in (*mask.dims, zdim)])
    plausible = (sample > 0) & (sample < 99)

    def count_salinities(side: xr.Variable) -> xr.Variable:
        """0, 1 or 2, for no salinity on this side, one value, or several."""
        inside = side & plausible
        varies = sample.where(inside, -np.inf).max() > sample.where(inside, np.inf).min()
        return inside.any().astype(int) + varies.astype(int)

    n_on_water = count_salinities(water)
    n_on_land = count_salinities(~water)
    is_inverted = n_on_land > n_on_water
    if stated is not None:  # a part of the data may lie wholly outside the mask
        is_inverted = is_inverted & water.any()
    water = water ^ is_inverted
    if stated is None and chosen_mask.evidence != CONFIGURED:  # it may hold basin numbers, from 0
        # Values above 1 that are not fill values. With data on both sides, such a mask is ignored.
        has_basin_numbers = ((mask > 1.5) & (mask < 999)).any()
        varies_on_both_sides = (n_on_water == 2) & (n_on_land == 2)
        water = water | (has_basin_numbers & varies_on_both_sides)
        if not matches(producers.pattern("land_mask"), name):
            inputs = {"water": water, "is_ambiguous": varies_on_both_sides & ~has_basin_numbers}
            water = apply_one(_unless_ambiguous, inputs, Output(dtype=bool), name=name)
    return water


def _unless_ambiguous(water: np.ndarray, is_ambiguous: np.ndarray, name: Hashable) -> np.ndarray:
    """Return ``water``, or raise an error if the mask ``name`` may mark a region, not the sea.

    It runs through `apply_one`, so that with lazy data the check waits until they are computed.
    """
    if is_ambiguous.any():
        raise OceanError(
            f"{name!r} may be a land mask, but there are data on both sides of it. If it marks a "
            f"region: ds = ds.rename({{{name!r}: 'my_region'}}). If it marks the sea: ",
            Configure(mask=name),
        )
    return water


def _nonzero_is_water(mask: xr.Variable) -> bool | None:
    """Whether the mask's attributes say that nonzero means water; None if they do not say."""
    meanings = attribute(mask, "flag_meanings").split()
    if len(meanings) == 2 and (flags := flags_of(mask.attrs)):
        # Of the two flag values, the larger is the nonzero one.
        return "land" not in flags[max(flags)].lower()
    text = f"{description(mask)} {attribute(mask, 'comment')}"
    # Phrases such as "1 = ocean", "0 on land" or "1 if wet". The groups are the digit and the word.
    if stated := re.search(r"\b([01])\W*(?:if|is|for|on|over)?\W*(land|sea|ocean|water|wet)", text):
        return (stated[1] == "1") != (stated[2] == "land")
    return {"land_binary_mask": False, "sea_binary_mask": True}.get(
        attribute(mask, "standard_name")
    )
