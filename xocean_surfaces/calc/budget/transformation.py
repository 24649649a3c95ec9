"""Water-mass transformation: by mixing along neutral planes, and by any other process."""

from __future__ import annotations

import xarray as xr
from numpy.typing import ArrayLike

from ...core.variables import between
from ...errors import OceanError
from ...kernels.grid import items
from ...kernels.totals import transformation as kernels
from ...ocean import Ocean, gate, mid_levels, results
from ...ocean.regions import REGION, RegionsLike, only_where_needed
from ...reading.metadata import constants
from ...reading.vertical import sea_surface
from ...run import Columns, OnGrid, Output, Work, per_patch
from ..surfaces import diagnostics, gradients
from ..totals.classes import CLASS, Label
from . import processes, response
from .processes import Forcing
from .rates import Rates

_MIXING = "neutral links between neighbouring casts, below the mixed layer"
TERMS = "cabbeling", "thermobaricity"


def transformation(
    ds: xr.Dataset,
    density: Label,
    edges: ArrayLike,
    forcing: Forcing,
    *,
    diffusivity: diagnostics.Diffusivity | None,
    regions: RegionsLike,
    base: xr.Dataset | None,
    by_column: bool,
) -> xr.Dataset:
    whole = Ocean(sea_surface.with_a_level(ds))
    needed = None if by_column or base is not None else regions
    ocean = only_where_needed(whole, needed)
    found = processes.parse(ocean, forcing)
    if no_process := found.keys() & set(processes.NO_PROCESSES):
        raise OceanError(f"The {no_process.pop()} tendency is no transformation. It is for budget.")
    found = processes.without_mass_heat(ocean, found, forcing.mass_heat)
    processes.warn_of_light(ocean, found)
    has_mixing = ocean.ds.sizes[ocean.zdim] > 1 and not response.tracer_role(ocean, density)
    diffusivity = diffusivity if has_mixing else None
    if diffusivity is None and not found:
        raise OceanError(
            "Nothing transforms the water here. Give a heat_flux, a water_flux, a salt_flux, a "
            "vertical_diffusivity or tendencies."
        )
    places = {one.place for parts in found.values() for one in parts}
    is_built_in = isinstance(density, str) and response.labeller(ocean, density, None)
    if diffusivity is None and places == {"top"} and is_built_in:
        ocean = only_where_needed(Ocean(sea_surface.top_level(whole.roles)), needed)
    as_model = places - {"top"} or constants.model_density(ocean.ds, ocean.settings)
    rates = Rates(
        ocean, density, edges, regions, base=base, by_column=by_column, as_model=bool(as_model)
    )
    variables = {} if diffusivity is None else by_mixing(rates, diffusivity)
    return rates.result(variables | rates.described(found, rates.sums(found)))


def by_mixing(rates: Rates, diffusivity: diagnostics.Diffusivity) -> dict[str, xr.Variable]:
    """Cabbeling and thermobaricity, and the volumes that they cover."""
    ocean, regions = rates.ocean, rates.regions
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
    label = Columns(rates.label.values, ocean.zdim)
    inputs = {"label": label, "depth": Columns(ocean.depth, ocean.zdim)}
    outputs = dict.fromkeys(TERMS, Output([REGION, CLASS]))
    outputs |= {f"{name}_map": OnGrid([CLASS]) for name in TERMS if rates.by_column}
    sums = per_patch(
        ocean,
        kernels.by_mixing,
        Work(items.neighbourhoods, {"copies": False}),
        gradients.link_inputs(ocean)
        | inputs
        | {"diffusivity": Columns(given, mid), "regions": regions.columns},
        outputs | dict.fromkeys(kernels.VOLUMES, Output([REGION])),
        sizes=regions.sizes | mid_levels.sizes(ocean) | {CLASS: rates.label.count},
        edges=tuple(rates.edges),
        eos=ocean.eos,
        pchip=ocean.pchip,
        by_column=rates.by_column,
    )
    variables = {}
    for name in TERMS:
        total = regions.named(sums[name]) / rates.widths
        variables[name] = rates.output(name, "", total, _MIXING)
        if rates.by_column:
            by_column = sums[f"{name}_map"] / rates.widths
            variables[f"{name}_map"] = rates.output(name, "_map", by_column, _MIXING)
    volumes = {name: regions.named(sums[name]) for name in kernels.VOLUMES}
    volumes["volume_excluded:mixing"] = volumes.pop("volume_excluded")
    return variables | results.described(ocean, volumes, _MIXING)
