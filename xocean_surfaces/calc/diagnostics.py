"""Slope errors, neutral helicity and dia-surface velocities."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ..core.apply import OnGrid, Output, apply_one
from ..core.checks import number
from ..errors import OceanError, warn
from ..kernels.column import interpolate
from ..kernels.jit import Floats
from ..kernels.surface import diagnostics as kernels
from ..ocean import Ocean, results
from ..ocean import regions as masks
from ..ocean.surface import Surface
from ..ocean.tasks import per_column, per_snapshot
from ..reading import plain, units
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
_FLOWS = "e_cab", "e_therm", "e_hel", "e_hel_x", "e_hel_y"
_FOR_TOTALS = "e_cab_neutral", "e_therm_neutral", "steep"
_LARGEST_SHARE = 0.3  # of a total's gross transport, that its ten largest cells may carry
_METHOD = "lateral gradients on the surface: centred, one-sided at coasts"


Outputs = dict[str, Output | OnGrid]
Diffusivity = float | str | xr.DataArray


def slope_error_outputs(ocean: Ocean) -> Outputs:
    return dict.fromkeys((*ERRORS, *(() if ocean.grid.section else CURLS)), OnGrid())


def diapycnal_outputs(ocean: Ocean, *, moving: bool) -> Outputs:
    flows = _FLOWS if moving else _FLOWS[:2]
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
    surface.ocean.grid.require_plane("Helicity")
    return surface.dataset(diagnose(surface, {"helicity": OnGrid()}, 0))["helicity"]


def diapycnal(surface: Surface, diffusivity: Diffusivity, regions: masks.RegionsLike) -> xr.Dataset:
    if regions is not None:
        surface.ocean.grid.require_plane("A total over regions")
    chosen = masks.given(surface.ocean, regions)
    flow = velocity.if_present(surface)
    outputs = diapycnal_outputs(surface.ocean, moving=bool(flow))
    variables = diagnose(surface, outputs, diffusivity, flow, chosen)
    found = results.dataset(surface.ocean, variables, {**surface.coords, **chosen.coords})
    if "area_total" in found and found["area_total"].chunks is None:
        for doubt in doubts(found):
            warn(doubt)
    return found


def doubts(found: xr.Dataset) -> list[str]:
    """A sentence for each reason not to trust the totals of `diapycnal`."""
    sentences = []
    if (far := found.get("far_from_neutral")) is not None and far.any():
        sentences.append(
            f"{int(far.sum())} of {far.size} surfaces are too far from neutral for the totals of "
            "e_cab and e_therm to mean anything; see far_from_neutral. Optimise them first."
        )
    shares = {name: found.get(f"{name}_top_ten_share") for name in ("e_cab", "e_therm", "e_hel")}
    largest = {name: float(x.fillna(0).max()) for name, x in shares.items() if x is not None}
    if ruled := [f"{x:.0%} of {name}" for name, x in largest.items() if x > _LARGEST_SHARE]:
        sentences.append(
            f"Ten cells carry up to {' and '.join(ruled)}, so such a total rests on a few columns. "
            "Map its transport before you use it."
        )
    return sentences


def diagnose(
    surface: Surface,
    outputs: Outputs,
    diffusivity: Diffusivity,
    flow: results.Variables | None = None,
    regions: masks.Regions | None = None,
) -> dict[str, xr.Variable]:
    """The chosen outputs of the one task that takes the gradients, and of the totals."""
    ocean = surface.ocean
    limits: dict[str, Any] = {
        key: getattr(ocean.settings, key) for key in ("n2_floor", "max_slope")
    }
    fields = {"p": surface.p, "s": surface.s, "t": surface.t, "n2": surface.n2}
    fields |= {"g": surface.gravity, "diffusivity": _diffusivity(surface, diffusivity)}
    totals = {name: output for name, output in outputs.items() if isinstance(output, Output)}
    maps = {name: output for name, output in outputs.items() if name not in totals}
    summed = [*(_FLOWS if flow else _FLOWS[:2]), *_FOR_TOTALS] if totals else []
    found = per_snapshot(
        ocean,
        kernels.Diagnosis,
        maps | dict.fromkeys(summed, OnGrid()),
        fields=fields | {"depth": surface.depth, "dt_dp": surface.dt_dp, **(flow or {})},
        eos=ocean.eos,
        **limits,
    )
    if totals:
        regions = regions or masks.given(ocean, None)
        fields = {name: found[name] for name in summed}
        fields |= {"p": surface.p, "inside": regions.named(regions.masks)}
        found |= per_snapshot(ocean, kernels.totals, totals, fields=fields)
    return surface.described({name: found[name] for name in outputs}, _METHOD, **limits)


def _diffusivity(surface: Surface, diffusivity: Diffusivity) -> xr.Variable:
    given = checked_diffusivity(surface.ocean, diffusivity)
    if isinstance(given, xr.Variable):
        return given
    return surface.values_of(given, "The diffusivity", extend=True)


def checked_diffusivity(ocean: Ocean, diffusivity: Diffusivity) -> xr.Variable | xr.DataArray:
    """One number as a Variable, or else a DataArray, in m² s⁻¹."""
    if isinstance(diffusivity, str) and diffusivity in ocean.ds.variables:
        diffusivity = ocean.ds[diffusivity]
    if not isinstance(diffusivity, xr.DataArray):
        return xr.Variable(
            (), number("diffusivity (in m2 s-1, or a DataArray)", diffusivity, 0, unit="m2 s-1")
        )
    diffusivity = plain.array(diffusivity)
    try:
        values = units.converted("diffusivity", diffusivity.variable, "diffusivity")
    except OceanError as error:
        raise OceanError(
            f"The diffusivity has units {diffusivity.attrs.get('units')!r}, perhaps inherited from "
            "the array that it was made from. If so, drop them: diffusivity.drop_attrs(deep=False)"
        ) from error
    values = apply_one(_not_negative, {"values": values})
    return diffusivity.copy(data=values.data)


def _not_negative(values: Floats) -> Floats:
    if (values < 0).any():
        warn("The diffusivity has negative values. The results are NaN there.")
    return np.where(values < 0, np.nan, values.astype(float))


def helicity_on_levels(ocean: Ocean) -> xr.DataArray:
    ocean.grid.require_plane("Helicity")
    p, s, t = ocean.casts
    outputs = dict.fromkeys(("ds", "dt"), Output([ocean.zdim]))
    slopes = per_column(ocean, interpolate.level_gradients, outputs, columns=ocean.casts._asdict())
    fields = {"s": s, "t": t, "p": p, **slopes, "g": ocean.gravity_at(p)}
    found = per_snapshot(
        ocean, kernels.level_helicity, {"helicity": OnGrid()}, fields=fields, eos=ocean.eos
    )
    return results.array(
        ocean, results.described(ocean, found, "lateral gradients at constant pressure")
    )
