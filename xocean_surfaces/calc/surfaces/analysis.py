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

_VELOCITIES = "u", "v"
_GEOSTROPHIC = "u_geo", "v_geo", "geostrophic_status"


def analyze(
    surface: Surface,
    diffusivity: diagnostics.Diffusivity,
    p_ref: geostrophy.ReferencePressure | None,
    variables: str | Sequence[str] | None,
    regions: RegionsLike,
) -> xr.Dataset:
    """The water on the surface, its neutrality, the flow through it and the geostrophic flow.

    Only the named ``variables`` are computed; None means all that the data allow. If ``p_ref`` is
    None, the streamfunction is relative to the sea surface, and the geostrophic velocity to the
    deepest level that neighbouring casts share. Totals are over ``regions``, or else the whole
    grid.
    """
    ocean = surface.ocean
    properties = surface.variables()
    if regions is not None:
        ocean.grid.require_plane("A total over regions")
    try:
        grid = ocean.grid
    except NoGridError as error:  # profiles have no lateral gradients
        long_axes = {axis_of(ocean.ds, dim) for dim in ocean.dims if ocean.ds.sizes[dim] > 1}
        if long_axes >= {"X", "Y"}:  # the data look gridded, so the user expects those gradients
            warn("The lateral diagnostics are left out. ", *error.parts)
        return surface.dataset(
            {name: properties[name] for name in subset("variables", variables, properties)}
        )

    requested = None if variables is None else np.ravel(variables).astype(str)
    # e_hel, the flow through the surface due to its slope error, needs the velocities.
    needs_flow = requested is None or any(
        name in _VELOCITIES or "e_hel" in name for name in requested
    )
    flow = velocity.if_present(surface) if needs_flow else {}
    outputs = diagnostics.slope_error_outputs(ocean)
    if not grid.section:
        outputs["helicity"] = OnGrid()
    outputs |= diagnostics.diapycnal_outputs(ocean, moving=bool(flow))
    geostrophic_names = _GEOSTROPHIC if ocean.roles.lat is not None else ()
    wanted = subset(
        "variables", variables, [*properties, *flow, *outputs, "streamfunction", *geostrophic_names]
    )

    masks = parse_regions(ocean, regions)
    computed = properties | surface.described(flow, velocity.METHOD)
    if outputs := {name: output for name, output in outputs.items() if name in wanted}:
        computed |= diagnostics.diagnose(surface, outputs, diffusivity, flow, masks)
    psi_ref = 0 if p_ref is None else p_ref
    psi = {}
    if "streamfunction" in wanted:
        psi = geostrophy.streamfunction(surface, "mcdougall_klocker", psi_ref)
        computed |= geostrophy.where_cast_has_top(surface, psi, psi_ref)
    if set(geostrophic_names) & set(wanted):
        flow_ref = geostrophy.DEEPEST_COMMON if p_ref is None else p_ref
        # The streamfunction psi serves for the velocity only if both have the same reference level.
        reusable_psi = None if p_ref is None else psi.get("streamfunction")
        geostrophic = geostrophy.geostrophic_velocity(
            surface, "mcdougall_klocker", flow_ref, reusable_psi
        )
        computed |= {"geostrophic_status": geostrophic.pop("status"), **geostrophic}
    chosen = {name: computed[name] for name in wanted}
    return results.dataset(ocean, chosen, {**surface.coords, **masks.coords})
