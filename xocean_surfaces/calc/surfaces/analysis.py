"""Everything on a surface in one Dataset, from one interpolation and one set of gradients."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ...core.checks import subset
from ...errors import NoGridError, warn
from ...ocean import results
from ...ocean.regions import RegionsLike, parse_regions
from ...ocean.surface import Surface
from ...reading.horizontal.axes import axis_of
from ...run import OnGrid
from . import diagnostics, geostrophy, velocity

_FLOW = "u", "v"
_CURRENT = "u_geo", "v_geo", "geostrophic_status"


def analyze(
    surface: Surface,
    diffusivity: diagnostics.Diffusivity,
    p_ref: geostrophy.ReferencePressure | None,
    variables: str | Sequence[str] | None,
    regions: RegionsLike,
) -> xr.Dataset:
    ocean = surface.ocean
    own = surface.variables()
    if regions is not None:
        ocean.grid.require_plane("A total over regions")
    try:
        grid = ocean.grid
    except NoGridError as error:  # profiles have no lateral gradients
        if {axis_of(ocean.ds, d) for d in ocean.dims if ocean.ds.sizes[d] > 1} >= {"X", "Y"}:
            warn("The lateral diagnostics are left out. ", *error.parts)
        return surface.dataset({name: own[name] for name in subset("variables", variables, own)})

    asked = None if variables is None else np.ravel(variables).astype(str)
    needs_flow = asked is None or any(name in _FLOW or "e_hel" in name for name in asked)
    flow = velocity.if_present(surface) if needs_flow else {}
    outputs = diagnostics.slope_error_outputs(ocean)
    outputs |= {} if grid.section else {"helicity": OnGrid()}
    outputs |= diagnostics.diapycnal_outputs(ocean, moving=bool(flow))
    current = _CURRENT if ocean.roles.lat is not None else ()
    wanted = subset("variables", variables, [*own, *flow, *outputs, "streamfunction", *current])

    places = parse_regions(ocean, regions)
    computed = own | surface.described(flow, velocity.METHOD)
    if outputs := {name: output for name, output in outputs.items() if name in wanted}:
        computed |= diagnostics.diagnose(surface, outputs, diffusivity, flow, places)
    psi_ref = 0 if p_ref is None else p_ref
    psi = {}
    if "streamfunction" in wanted:
        psi = geostrophy.streamfunction(surface, "mcdougall_klocker", psi_ref)
        computed |= geostrophy.where_cast_has_top(surface, psi, psi_ref)
    if set(current) & set(wanted):
        flow_ref = geostrophy.DEEPEST_COMMON if p_ref is None else p_ref
        same_psi = None if p_ref is None else psi.get("streamfunction")
        geostrophic = geostrophy.geostrophic_velocity(
            surface, "mcdougall_klocker", flow_ref, same_psi
        )
        computed |= {"geostrophic_status": geostrophic.pop("status"), **geostrophic}
    chosen = {name: computed[name] for name in wanted}
    return results.dataset(ocean, chosen, {**surface.coords, **places.coords})
