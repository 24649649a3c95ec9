"""Everything on a surface in one Dataset, from one interpolation and one set of gradients."""

from __future__ import annotations

from typing import Any

import xarray as xr

from ..errors import NoGridError, warn
from ..ocean.surface import Surface
from ..reading.axes import axis_of
from . import diagnostics, geostrophy, velocity


def analyze(placed: Surface, diffusivity: Any, p_ref: Any) -> xr.Dataset:
    ocean, record = placed.ocean, dict(placed.record)
    if "iteration" in record:
        placed.coords = {**placed.coords, "iteration": record.pop("iteration")}
    found = placed.variables(placed.method) | {k: v.to_base_variable() for k, v in record.items()}
    try:
        grid = ocean.grid
    except NoGridError as error:  # profiles have no lateral gradients
        if {axis_of(ocean.ds, d) for d in ocean.dims if ocean.ds.sizes[d] > 1} >= {"X", "Y"}:
            warn("The lateral diagnostics are left out. ", *error.parts)
        return placed.dataset(found)

    flow = velocity.if_present(placed)
    names = diagnostics.slope_error_names(ocean) + ([] if grid.section else ["helicity"])
    names += diagnostics.diapycnal_names(ocean, moving=bool(flow))
    found |= placed.described(flow, velocity.METHOD)
    found |= diagnostics.diagnose(placed, names, diffusivity, flow)
    found |= geostrophy.streamfunction(placed, "mcdougall_klocker", p_ref)
    if ocean.lat is not None:
        found |= geostrophy.geostrophic_velocity(placed, found["streamfunction"], p_ref)
    return placed.dataset(found)
