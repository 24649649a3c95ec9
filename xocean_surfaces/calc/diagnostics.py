"""Slope errors, neutral helicity and dia-surface velocities."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..core.apply import Output, elementwise
from ..core.checks import number
from ..errors import OceanError, warn
from ..kernels.column import interpolate
from ..kernels.jit import Floats
from ..kernels.surface import diagnostics as kernels
from ..ocean import Ocean, results
from ..ocean.surface import Surface
from ..reading import units
from ..reading.grid import NODES
from . import velocity

CURLS = "epsilon_curl", "slope_curl"
ERRORS = (
    "epsilon",
    "epsilon_x",
    "epsilon_y",
    "slope",
    "slope_x",
    "slope_y",
    "fictitious_diffusivity",
)
_METHOD = "lateral gradients on the surface: centred, one-sided at coasts"


def slope_error_names(ocean: Ocean) -> list[str]:
    return [*ERRORS, *(() if ocean.grid.section else CURLS)]


def diapycnal_names(ocean: Ocean, *, moving: bool) -> list[str]:
    """A section has no area, so no transports."""
    flows = ["e_cab", "e_therm", *(["e_hel", "e_hel_x", "e_hel_y"] if moving else [])]
    if ocean.grid.section:
        return flows
    suffixes = "", "_transport", "_transport_total", "_area_excluded"
    return [name + suffix for name in flows for suffix in suffixes] + ["area_total"]


def slope_error(placed: Surface, diffusivity: Any) -> xr.Dataset:
    return placed.dataset(diagnose(placed, slope_error_names(placed.ocean), diffusivity))


def helicity(placed: Surface) -> xr.DataArray:
    placed.ocean.grid.require_plane("Helicity")
    return placed.dataset(diagnose(placed, ["helicity"], 0))["helicity"]


def diapycnal(placed: Surface, diffusivity: Any) -> xr.Dataset:
    flow = velocity.if_present(placed)
    names = diapycnal_names(placed.ocean, moving=bool(flow))
    return placed.dataset(diagnose(placed, names, diffusivity, flow))


def diagnose(
    placed: Surface, names: Sequence[str], diffusivity: Any, flow: results.Variables | None = None
) -> dict[str, xr.Variable]:
    """The named results of the one task that takes the gradients."""
    ocean = placed.ocean
    fields = {"p": placed.p, "s": placed.s, "t": placed.t, "n2": placed.n2, "g": placed.gravity}
    found = ocean.grid.across(
        kernels.diagnose,
        {**fields, "diffusivity": _diffusivity(placed, diffusivity), **(flow or {})},
        {name: Output() if name.endswith(("_total", "_excluded")) else NODES for name in names},
        eos=ocean.eos,
        n2_floor=ocean.settings.n2_floor,
    )
    return placed.described(found, _METHOD, n2_floor=ocean.settings.n2_floor)


def _diffusivity(placed: Surface, diffusivity: Any) -> xr.Variable:
    if isinstance(diffusivity, str) and diffusivity in placed.ocean.ds.variables:
        diffusivity = placed.ocean.ds[diffusivity]
    if not isinstance(diffusivity, xr.DataArray):
        return xr.Variable((), number("diffusivity (in m2 s-1, or a DataArray)", diffusivity, 0))
    try:
        values = units.converted("diffusivity", diffusivity.variable, "diffusivity")
    except OceanError as error:
        raise OceanError(
            f"The diffusivity has units {diffusivity.attrs.get('units')!r}, perhaps inherited from "
            "the array that it was made from. Set them: diffusivity.assign_attrs(units='m2 s-1')"
        ) from error
    values = elementwise(_not_negative, values=values)
    return placed.carried(diffusivity.copy(data=values.data), "The diffusivity", hold=True)


def _not_negative(values: Floats) -> Floats:
    if (values < 0).any():
        warn("The diffusivity has negative values. The results are NaN there.")
    return np.where(values < 0, np.nan, values.astype(float))


def helicity_on_levels(ocean: Ocean) -> xr.DataArray:
    ocean.grid.require_plane("Helicity")
    p, s, t = ocean.casts
    along = Output([ocean.zdim])
    slopes = ocean.down(
        interpolate.level_gradients, ocean.casts._asdict(), {}, {"ds": along, "dt": along}
    )
    found = ocean.grid.across(
        kernels.level_helicity,
        {"s": s, "t": t, "p": p, **slopes, "g": ocean.gravity_at(p)},
        {"helicity": NODES},
        eos=ocean.eos,
    )
    return results.array(
        ocean, results.described(ocean, found, "lateral gradients at constant pressure")
    )
