"""Everything on a surface in one Dataset, from one interpolation and one set of gradients."""

from __future__ import annotations

import xarray as xr

from ..core.apply import OnGrid
from ..errors import NoGridError, warn
from ..ocean.surface import Surface
from ..reading.axes import axis_of
from . import diagnostics, geostrophy, velocity


def analyze(
    surface: Surface, diffusivity: diagnostics.Diffusivity, p_ref: geostrophy.ReferencePressure
) -> xr.Dataset:
    ocean, found = surface.ocean, surface.variables()
    try:
        grid = ocean.grid
    except NoGridError as error:  # profiles have no lateral gradients
        if {axis_of(ocean.ds, d) for d in ocean.dims if ocean.ds.sizes[d] > 1} >= {"X", "Y"}:
            warn("The lateral diagnostics are left out. ", *error.parts)
        return surface.dataset(found)

    flow = velocity.if_present(surface)
    outputs = diagnostics.slope_error_outputs(ocean)
    outputs |= {} if grid.section else {"helicity": OnGrid()}
    outputs |= diagnostics.diapycnal_outputs(ocean, moving=bool(flow))
    found |= surface.described(flow, velocity.METHOD)
    found |= diagnostics.diagnose(surface, outputs, diffusivity, flow)
    found |= geostrophy.streamfunction(surface, "mcdougall_klocker", p_ref)
    if ocean.roles.lat is not None:
        current = geostrophy.geostrophic_velocity(
            surface, "mcdougall_klocker", p_ref, found["streamfunction"]
        )
        found |= {"geostrophic_status": current.pop("status"), **current}
    return surface.dataset(found)
