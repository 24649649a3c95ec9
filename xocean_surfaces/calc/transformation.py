"""Water-mass transformation against density, by mixing and by surface fluxes."""

from __future__ import annotations

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.apply import Output, apply
from ..core.patches import Columns
from ..errors import OceanError
from ..kernels.column.base_labels import B_RANGE
from ..kernels.grid import items
from ..kernels.grid import transformation as kernels
from ..kernels.jit import Floats
from ..kernels.pointwise import pointwise
from ..kernels.seawater.eos import expansions
from ..kernels.seawater.formula import Formula
from ..ocean import Ocean, columns, mid_levels, results
from ..ocean import regions as masks
from ..ocean.alignment import aligned, checked_against_positions, variable_of
from ..ocean.surface import Surface
from ..ocean.tasks import on_grid, per_patch
from ..reading import fluxes, settings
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
    regions: masks.RegionsLike,
) -> xr.Dataset:
    ocean.grid.require_plane("A transformation")
    label, chosen = (
        classes.on_levels(classes.of(ocean, density, edges)),
        masks.given(ocean, regions),
    )
    if not label.is_density and label.attrs.get("units", "1") != "1":
        raise OceanError(
            f"A transformation needs a density as its label, not {label.attrs['long_name']!r} in "
            f"{label.attrs['units']!r}."
        )
    given = {"heat": heat_flux, "water": water_flux}
    flows = {kind: _flux(ocean, flux, kind) for kind, flux in given.items() if flux is not None}
    width = xr.Variable(CLASS, np.diff(label.edges))
    width = width.where(width < np.inf)  # an open-ended class has no rate

    found = _by_mixing(ocean, label, diffusivity, chosen)
    found |= {name: found[name] / width for name in ("cabbeling", "thermobaricity")}
    found["volume_excluded:mixing"] = found.pop("volume_excluded")
    variables = results.described(ocean, found, _MIXING)
    if flows:
        top, per_flux, method = _response(ocean, density, label)
        for kind, flux in flows.items():
            total, excluded = _at_surface(ocean, label, top, per_flux[kind] * flux, chosen)
            named = {f"surface_{kind}": total / width, f"surface_{kind}_area_excluded": excluded}
            variables |= results.described(ocean, named, method)
    return classes.by_layer(ocean, variables, label.edges, label.attrs, chosen.coords)


def _by_mixing(
    ocean: Ocean, label: Classes, diffusivity: diagnostics.Diffusivity, regions: masks.Regions
) -> dict[str, xr.Variable]:
    mid, given = mid_levels.dim(ocean), diagnostics.checked_diffusivity(ocean, diffusivity)
    if isinstance(given, xr.DataArray):
        given = aligned(ocean, given, "The diffusivity", mid)
    if ocean.zdim in given.dims:
        given = mid_levels.renamed_to(columns.between(given, ocean.zdim), ocean)
    if not set(given.dims) <= {*ocean.dims, mid}:
        raise OceanError(
            f"The diffusivity is on {given.dims}. Interpolate it to the tracers' levels, "
            f"{ocean.zdim!r}."
        )
    inputs = {"label": Columns(label.values, ocean.zdim), "depth": Columns(ocean.depth, ocean.zdim)}
    outputs = dict.fromkeys(("cabbeling", "thermobaricity"), Output([masks.DIM, CLASS]))
    found = per_patch(
        ocean,
        kernels.by_mixing,
        on_grid(ocean, items.neighbourhoods, copies=False),
        gradients.link_inputs(ocean)
        | inputs
        | {"diffusivity": Columns(given, mid), "regions": regions.columns},
        outputs | dict.fromkeys(kernels.VOLUMES, Output([masks.DIM])),
        sizes=regions.sizes | mid_levels.sizes(ocean) | {CLASS: label.count},
        edges=tuple(label.edges),
        eos=ocean.eos,
        pchip=ocean.pchip,
    )
    return {name: regions.named(values) for name, values in found.items()}


def _flux(ocean: Ocean, flux: Label, kind: str) -> xr.Variable:
    array = variable_of(ocean, flux)
    name = str(array.name or f"{kind}_flux")
    values = aligned(ocean, array, repr(name))
    if ocean.zdim in values.dims:
        raise OceanError(f"The flux {name!r} must have one value a column, without {ocean.zdim!r}.")
    return checked_against_positions(
        ocean, array, fluxes.into_ocean(name, values, f"{kind} flux"), repr(name)
    )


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
        by_s, by_t = b * water["rho"] * water["beta"], -b * water["rho"] * water["alpha"]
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


def _at_surface(
    ocean: Ocean, label: Classes, top: xr.Variable, rate: xr.Variable, regions: masks.Regions
) -> tuple[xr.Variable, xr.Variable]:
    wet = ocean.casts.s.notnull().any([ocean.zdim])
    found = per_patch(
        ocean,
        kernels.at_surface,
        on_grid(ocean, items.columns),
        {
            "label": Columns(top),
            "rate": Columns(rate),
            "wet": Columns(wet),
            "regions": regions.columns,
        },
        {"sum": Output([masks.DIM, CLASS]), "area_excluded": Output([masks.DIM])},
        sizes=regions.sizes | {CLASS: label.count},
        edges=tuple(label.edges),
    )
    return regions.named(found["sum"]), regions.named(found["area_excluded"])
