"""Slope errors, neutral helicity and dia-surface velocities.

ε (epsilon) is the neutrality error of a surface, and the slope error is the difference between its
slope and that of the neutral plane. The dia-surface velocities, or "flows", are those due to
cabbeling (e_cab), thermobaricity (e_therm) and lateral flow across the slope error (e_hel).

An output that is declared `OnGrid` is a map, and a plain `Output` is one number for each surface.
p, s and t are pressure, salinity and temperature. A diffusivity is the lateral one, in m² s⁻¹.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ...core.checks import number
from ...errors import warn
from ...kernels.column import interpolate
from ...kernels.jit import Floats
from ...kernels.surface import diagnostics as kernels
from ...ocean import Ocean, results
from ...ocean.regions import Regions, RegionsLike, parse_regions
from ...ocean.surface import Surface
from ...run import OnGrid, Output, apply_one, per_column, per_snapshot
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
_MIXING_FLOWS = "e_cab", "e_therm"  # these need no velocities
_FLOWS = *_MIXING_FLOWS, "e_hel", "e_hel_x", "e_hel_y"
# Maps that only the totals need: the flows from gradients in the neutral plane, and where the
# surface is too steep to count.
_FOR_TOTALS = "e_cab_neutral", "e_therm_neutral", "steep"
_LARGEST_SHARE = 0.3  # warn if ten cells carry more than this share of the gross transport
_METHOD = "lateral gradients on the surface: centred, one-sided at coasts"


Outputs = dict[str, Output]
Diffusivity = float | str | xr.DataArray


def slope_error_outputs(ocean: Ocean) -> Outputs:
    """The outputs of `slope_error`. A section has no curls."""
    return dict.fromkeys((*ERRORS, *(() if ocean.grid.section else CURLS)), OnGrid())


def diapycnal_outputs(ocean: Ocean, *, moving: bool) -> Outputs:
    """The outputs of `diapycnal`. ``moving`` says whether there are velocities, for e_hel."""
    flows = _FLOWS if moving else _MIXING_FLOWS
    if ocean.grid.section:  # it has no area
        return dict.fromkeys(flows, OnGrid())
    maps = [name + suffix for name in flows for suffix in ("", "_transport")]
    suffixes = "_transport_total", "_area_excluded", "_top_ten_share"
    totals = [name + suffix for name in flows for suffix in suffixes]
    totals += ["e_cab_tilt_error", "e_therm_tilt_error", "area_total", "area_too_steep"]
    outputs: Outputs = dict.fromkeys(maps, OnGrid()) | dict.fromkeys(totals, Output())
    return outputs | {"far_from_neutral": Output((), bool)}


def slope_error(surface: Surface, diffusivity: Diffusivity) -> xr.Dataset:
    return surface.dataset(diagnose(surface, slope_error_outputs(surface.ocean), diffusivity))


def helicity(surface: Surface) -> xr.DataArray:
    """The neutral helicity on the surface. It does not depend on the diffusivity."""
    surface.ocean.grid.require_plane("Helicity")
    return surface.dataset(diagnose(surface, {"helicity": OnGrid()}, diffusivity=0))["helicity"]


def diapycnal(surface: Surface, diffusivity: Diffusivity, regions: RegionsLike) -> xr.Dataset:
    """The dia-surface velocities, with their transports and their totals over the ``regions``.

    The totals are checked for warnings only if they are in memory, so that lazy data stay lazy.
    """
    if regions is not None:
        surface.ocean.grid.require_plane("A total over regions")
    masks = parse_regions(surface.ocean, regions)
    flow = velocity.if_present(surface)
    outputs = diapycnal_outputs(surface.ocean, moving=bool(flow))
    variables = diagnose(surface, outputs, diffusivity, flow, masks)
    result = results.dataset(surface.ocean, variables, {**surface.coords, **masks.coords})
    if "area_total" in result and result["area_total"].chunks is None:
        for message in warnings_about(result):
            warn(message)
    return result


def warnings_about(totals: xr.Dataset) -> list[str]:
    """A warning message for each reason not to trust the totals of `diapycnal`."""
    sentences = []
    if (far := totals.get("far_from_neutral")) is not None and far.any():
        sentences.append(
            f"{int(far.sum())} of {far.size} surfaces are too far from neutral for the totals of "
            "e_cab and e_therm to mean anything; see far_from_neutral. Optimise them first."
        )
    shares = {name: totals.get(f"{name}_top_ten_share") for name in ("e_cab", "e_therm", "e_hel")}
    largest = {
        name: float(share.fillna(0).max()) for name, share in shares.items() if share is not None
    }
    dominated = [
        f"{share:.0%} of {name}" for name, share in largest.items() if share > _LARGEST_SHARE
    ]
    if dominated:
        sentences.append(
            f"Ten cells carry up to {' and '.join(dominated)}, so such a total rests on a few "
            "columns. Map its transport before you use it."
        )
    return sentences


def diagnose(
    surface: Surface,
    outputs: Outputs,
    diffusivity: Diffusivity,
    flow: results.Variables | None = None,
    regions: Regions | None = None,
) -> dict[str, xr.Variable]:
    """Compute these ``outputs``: the maps from one set of gradients, and then their totals.

    ``flow`` has the velocities "u" and "v" on the surface; without it there is no e_hel. If
    ``regions`` is None, the totals are over the whole grid.
    """
    ocean = surface.ocean
    limits: dict[str, Any] = {
        key: getattr(ocean.settings, key) for key in ("n2_floor", "max_slope")
    }
    fields = {"p": surface.p, "s": surface.s, "t": surface.t, "n2": surface.n2}
    fields |= {"g": surface.gravity, "diffusivity": _diffusivity(surface, diffusivity)}
    # OnGrid is a subclass of Output, so isinstance would not tell them apart.
    totals = {name: output for name, output in outputs.items() if type(output) is Output}
    maps = {name: output for name, output in outputs.items() if name not in totals}
    needed_for_totals = [*(_FLOWS if flow else _MIXING_FLOWS), *_FOR_TOTALS] if totals else []
    diagnosed = per_snapshot(
        ocean,
        kernels.Diagnosis,
        maps | dict.fromkeys(needed_for_totals, OnGrid()),
        fields=fields | {"depth": surface.depth, "dt_dp": surface.dt_dp, **(flow or {})},
        eos=ocean.eos,
        **limits,
    )
    if totals:
        regions = regions or parse_regions(ocean, None)
        fields = {name: diagnosed[name] for name in needed_for_totals}
        fields |= {"p": surface.p, "inside": regions.named(regions.masks)}
        diagnosed |= per_snapshot(ocean, kernels.totals, totals, fields=fields)
    return surface.described({name: diagnosed[name] for name in outputs}, _METHOD, **limits)


def _diffusivity(surface: Surface, diffusivity: Diffusivity) -> xr.Variable:
    """The diffusivity on the surface. A profile's end values hold above and below its levels."""
    return checked_diffusivity(diffusivity, functools.partial(surface.values_of, extend=True))


def checked_diffusivity(diffusivity: Diffusivity, admit: Callable[..., xr.Variable]) -> xr.Variable:
    """The diffusivity in m² s⁻¹. ``admit`` checks an array and moves it to where it is needed."""
    if not isinstance(diffusivity, xr.DataArray | str):
        name = "diffusivity (in m2 s-1, or a DataArray)"
        return xr.Variable((), number(name, diffusivity, 0, unit="m2 s-1"))
    values = admit(diffusivity, what="The diffusivity", quantity="diffusivity", any_time=True)
    return apply_one(_not_negative, {"values": values})


def _not_negative(values: Floats) -> Floats:
    """The diffusivity with NaN, and a warning, where it is negative."""
    if (values < 0).any():
        warn("The diffusivity has negative values. The results are NaN there.")
    return np.where(values < 0, np.nan, values.astype(float))


def helicity_on_levels(ocean: Ocean) -> xr.DataArray:
    """The neutral helicity at every grid point, from lateral gradients at constant pressure."""
    ocean.grid.require_plane("Helicity")
    p, s, t = ocean.casts
    outputs = dict.fromkeys(("ds", "dt"), Output([ocean.zdim]))
    # "ds" and "dt" are the derivatives of salinity and temperature with respect to pressure.
    slopes = per_column(ocean, interpolate.level_gradients, outputs, columns=ocean.casts._asdict())
    fields = {"s": s, "t": t, "p": p, **slopes, "g": ocean.gravity_at(p)}
    by_level = per_snapshot(
        ocean, kernels.level_helicity, {"helicity": OnGrid()}, fields=fields, eos=ocean.eos
    )
    return results.array(
        ocean, results.described(ocean, by_level, "lateral gradients at constant pressure")
    )
