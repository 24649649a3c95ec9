"""The columns under a figure: the dataset's own, or for a result, a stand-in on its coordinates."""

from __future__ import annotations

from collections.abc import Hashable

import xarray as xr

from ..errors import OceanError
from ..ocean import Ocean
from ..reading.metadata import settings
from ..reading.tracers import tracers
from ..reading.vertical import sea_surface

STACKS = "surface", "layer"
_WATER = {"salinity": (35.0, "reference"), "temperature": (10.0, "conservative")}


def stack_of(data: xr.Dataset | xr.DataArray) -> Hashable | None:
    """The coordinate that numbers the surfaces or the layers of a result, if it has one."""
    stacks = (name for name in STACKS if name in data.coords)
    return next((name for name in stacks if "defined_by" in data[name].attrs), None)


def is_result(ds: xr.Dataset) -> bool:
    """Whether the dataset is something that a method gave, without casts of its own."""
    is_ours = any("equation_of_state" in values.attrs for values in ds.data_vars.values())
    if not is_ours and stack_of(ds) is None:
        return False
    try:
        pair = tracers.choose(ds, settings.read(ds).named)
    except OceanError:
        return True
    return stack_of(ds[pair["salinity"].name]) is not None


def ocean_of(ds: xr.Dataset) -> Ocean:
    """An ocean that has the dataset's columns and its land."""
    return Ocean(sea_surface.with_a_level(_with_even_water(ds) if is_result(ds) else ds))


def _with_even_water(result: xr.Dataset) -> xr.Dataset:
    largest = max(result.data_vars.values(), key=lambda values: values.size)
    is_sea = largest.notnull()
    flags = result.get("status", largest).attrs
    if "land" in (meanings := flags.get("flag_meanings", "").split()):
        is_sea = result.get("status", largest) != flags["flag_values"][meanings.index("land")]
    wet = is_sea.any([dim for dim in STACKS if dim in is_sea.dims]).variable
    water = {
        f"even {role}": (wet * value).where(wet).compute() for role, (value, _) in _WATER.items()
    }
    for values in water.values():
        values.attrs = {}
    kinds = {f"{role}_kind": kind for role, (_, kind) in _WATER.items()}
    ds = result.coords.to_dataset().drop_dims(STACKS, errors="ignore").assign(water)
    return settings.write(ds, {role: f"even {role}" for role in _WATER} | kinds)
