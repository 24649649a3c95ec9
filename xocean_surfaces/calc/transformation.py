"""Water-mass transformation against density, by mixing and by surface fluxes."""

from __future__ import annotations

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.variables import between
from ..errors import OceanError
from ..kernels.column.base_labels import B_RANGE
from ..kernels.grid import items
from ..kernels.grid import transformation as kernels
from ..kernels.jit import Floats
from ..kernels.pointwise import pointwise
from ..kernels.seawater.eos import expansions
from ..kernels.seawater.formula import Formula
from ..ocean import Ocean, columns, gate, mid_levels, results
from ..ocean.regions import REGION, Regions, RegionsLike, parse_regions
from ..ocean.surface import Surface
from ..reading import fluxes, settings
from ..run import Columns, Output, Work, apply, per_patch
from . import classes, diagnostics, gradients, labels
from .classes import CLASS, Classes, Label

HEAT_CAPACITY = 3991.86795711963  # J kg⁻¹ K⁻¹; TEOS-10's, for Conservative Temperature
_NUDGE = 1e-3  # g kg⁻¹ and K
_MIXING = "neutral links between neighbouring casts, below the mixed layer"


def transformation(
    ocean: Ocean,
    density: Label,
    edges: ArrayLike,
    diffusivity: diagnostics.Diffusivity,
    heat_flux: Label | None,
    water_flux: Label | None,
    regions: RegionsLike,
) -> xr.Dataset:
    ocean.grid.require_plane("A transformation")
    label = classes.on_levels(classes.classify(ocean, density, edges))
    chosen = parse_regions(ocean, regions)
    if not label.is_density and label.attrs.get("units", "1") != "1":
        raise OceanError(
            f"A transformation needs a density as its label, not {label.attrs['long_name']!r} in "
            f"{label.attrs['units']!r}."
        )
    given = {"heat": heat_flux, "water": water_flux}
    flows = {kind: _flux(ocean, flux, kind) for kind, flux in given.items() if flux is not None}
    width = xr.Variable(CLASS, np.diff(label.edges))
    width = width.where(width < np.inf)  # an open-ended class has no rate

    by_mixing = _by_mixing(ocean, label, diffusivity, chosen)
    by_mixing |= {name: by_mixing[name] / width for name in ("cabbeling", "thermobaricity")}
    by_mixing["volume_excluded:mixing"] = by_mixing.pop("volume_excluded")
    variables = results.described(ocean, by_mixing, _MIXING)
    if flows:
        top, per_flux, method = _response(ocean, density, label)
        for kind, flux in flows.items():
            total, excluded = _sum_surface_terms(ocean, label, top, per_flux[kind] * flux, chosen)
            named = {f"surface_{kind}": total / width, f"surface_{kind}_area_excluded": excluded}
            variables |= results.described(ocean, named, method)
    return classes.by_layer(ocean, variables, label.edges, label.attrs, chosen.coords)


def _by_mixing(
    ocean: Ocean, label: Classes, diffusivity: diagnostics.Diffusivity, regions: Regions
) -> dict[str, xr.Variable]:
    mid = mid_levels.dim(ocean)
    given = diagnostics.checked_diffusivity(
        diffusivity, lambda array, **rest: gate.admit(ocean, array, own_dims=[mid], **rest).variable
    )
    if ocean.zdim in given.dims:
        given = mid_levels.put_between_levels(between(given, ocean.zdim), ocean)
    if not set(given.dims) <= {*ocean.dims, mid}:
        raise OceanError(
            f"The diffusivity is on {given.dims}. Interpolate it to the tracers' levels, "
            f"{ocean.zdim!r}."
        )
    inputs = {"label": Columns(label.values, ocean.zdim), "depth": Columns(ocean.depth, ocean.zdim)}
    outputs = dict.fromkeys(("cabbeling", "thermobaricity"), Output([REGION, CLASS]))
    sums = per_patch(
        ocean,
        kernels.by_mixing,
        Work(items.neighbourhoods, {"copies": False}),
        gradients.link_inputs(ocean)
        | inputs
        | {"diffusivity": Columns(given, mid), "regions": regions.columns},
        outputs | dict.fromkeys(kernels.VOLUMES, Output([REGION])),
        sizes=regions.sizes | mid_levels.sizes(ocean) | {CLASS: label.count},
        edges=tuple(label.edges),
        eos=ocean.eos,
        pchip=ocean.pchip,
    )
    return {name: regions.named(values) for name, values in sums.items()}


def _flux(ocean: Ocean, flux: Label, kind: str) -> xr.Variable:
    array = gate.by_column(ocean, flux)
    return fluxes.into_ocean(str(array.name or f"{kind}_flux"), array.variable, f"{kind} flux")


def _response(
    ocean: Ocean, density: Label, label: Classes
) -> tuple[xr.Variable, dict[str, xr.Variable], str]:
    """The top label; its rate of change times depth for a unit of each flux; and the method."""
    surface = Surface(ocean, xr.Variable((), 0.0))
    top = {
        name: surface.interpolate(ocean.profiles(values), extend=True)
        for name, values in (ocean.casts._asdict() | {"label": label.values}).items()
    }
    water = apply(
        _expansion,
        {k: top[k] for k in "stp"},
        dict.fromkeys(("rho", "alpha", "beta"), Output()),
        eos=ocean.eos,
    )
    if name := labels.formula_of(density):
        by_s, by_t = _derivatives(ocean, name, top)
        method = "surface fluxes, times the derivatives of the label at the top"
    else:
        b = _upper_b(ocean, label)
        by_s = b * water["rho"] * water["beta"]
        by_t = -b * water["rho"] * water["alpha"]
        method = "surface fluxes, with b from the change of the label below the mixed layer"
    per_flux = {
        "heat": by_t / (water["rho"] * HEAT_CAPACITY),
        "water": -by_s * top["s"] / water["rho"],
    }
    return top["label"], per_flux, method


def _expansion(s: Floats, t: Floats, p: Floats, eos: Formula) -> dict[str, Floats]:
    return dict(
        zip(
            ("rho", "alpha", "beta"),
            pointwise(expansions, [eos], (s, t, p), [np.float64] * 3),
            strict=True,
        )
    )


def _derivatives(
    ocean: Ocean, name: str, top: dict[str, xr.Variable]
) -> tuple[xr.Variable, xr.Variable]:
    """The label's derivatives by salinity and by temperature, from nudged copies of the top."""
    nudge = xr.Variable(ocean.zdim, [_NUDGE, -_NUDGE, 0, 0])
    state = {
        "salinity": top["s"] + nudge,
        "temperature": top["t"] + nudge[::-1],
        "pressure": top["p"] + 0 * nudge,
    }
    variables = results.described(ocean, state, "")
    positions = {name: ocean.ds.variables[name] for name, _ in ocean.roles.position.values()}
    ds = xr.Dataset({f"top_{key}": values for key, values in variables.items()}, positions)
    chosen = {
        "salinity": "top_salinity",
        "temperature": "top_temperature",
        "vertical": "top_pressure",
        "vertical_dim": ocean.zdim,
    }
    nudged = labels.named(
        Ocean(settings.write(ds, ocean.settings.changed() | chosen)), name
    ).variable
    saltier, fresher, colder, warmer = (nudged.isel({ocean.zdim: n}) for n in range(4))
    return (saltier - fresher) / (2 * _NUDGE), (warmer - colder) / (2 * _NUDGE)


def _upper_b(ocean: Ocean, label: Classes) -> xr.Variable:
    """b for a label with no formula, over the 50 dbar below the mixed layer; else 1."""
    base = columns.mixed_layer_by_density(
        ocean, ocean.settings.mixed_layer or settings.Settings.mixed_layer
    )
    fields = ocean.casts._asdict() | {"label": label.values}
    upper, lower = (
        {
            k: Surface(ocean, p).interpolate(ocean.profiles(v), extend=True)
            for k, v in fields.items()
        }
        for p in (base, base + 50)
    )
    middle = {k: (upper[k] + lower[k]) / 2 for k in "stp"}
    water = apply(
        _expansion, middle, dict.fromkeys(("rho", "alpha", "beta"), Output()), eos=ocean.eos
    )
    denser = water["rho"] * (
        water["beta"] * (lower["s"] - upper["s"]) - water["alpha"] * (lower["t"] - upper["t"])
    )
    return ((lower["label"] - upper["label"]) / denser.where(denser > 0)).clip(*B_RANGE).fillna(1)


def _sum_surface_terms(
    ocean: Ocean, label: Classes, top: xr.Variable, rate: xr.Variable, regions: Regions
) -> tuple[xr.Variable, xr.Variable]:
    wet = ocean.casts.s.notnull().any([ocean.zdim])
    sums = per_patch(
        ocean,
        kernels.at_surface,
        Work(items.columns),
        {
            "label": Columns(top),
            "rate": Columns(rate),
            "wet": Columns(wet),
            "regions": regions.columns,
        },
        {"sum": Output([REGION, CLASS]), "area_excluded": Output([REGION])},
        sizes=regions.sizes | {CLASS: label.count},
        edges=tuple(label.edges),
    )
    return regions.named(sums["sum"]), regions.named(sums["area_excluded"])
