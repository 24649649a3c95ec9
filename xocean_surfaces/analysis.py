"""Everything on a surface in one Dataset, from one interpolation and one set of gradients."""

from __future__ import annotations

from typing import Any

import xarray as xr

from . import diagnostics, geostrophy, velocity
from .errors import NoGridError
from .placement import Surface

# What a surface knows of how it was made, and the data cannot tell again.
_RECORD = "crossings", "converged", "iterations", "error_history", "label", "label_lon", "label_lat"


def analyze(placed: Surface, given: Any, diffusivity: Any, p_ref: Any) -> xr.Dataset:
    ocean = placed.ocean
    record = given.variables if isinstance(given, xr.Dataset) else {}
    made = record["pressure"].attrs.get("method") if record else None
    found = placed.variables(made or "given by the user")
    found |= {name: record[name].to_base_variable() for name in _RECORD if name in record}
    if "error_history" in found and "iteration" in record:
        placed.coords = {**placed.coords, "iteration": record["iteration"]}
    try:
        grid = ocean.grid
    except NoGridError:  # profiles have no lateral gradients
        return placed.dataset(found)

    flow = velocity.if_present(placed)
    names = diagnostics.slope_error_names(ocean) + ["helicity"] * (not grid.section)
    names += diagnostics.diapycnal_names(ocean, moving=bool(flow))
    found |= placed.described(flow, velocity.METHOD)
    found |= diagnostics.diagnose(placed, names, diffusivity, flow)
    found |= geostrophy.streamfunction(placed, "mcdougall_klocker", p_ref)
    if ocean.lat is not None:
        found |= geostrophy.geostrophic_velocity(placed, found["streamfunction"])
    return placed.dataset(found)
