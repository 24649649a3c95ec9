"""Cabbeling and thermobaricity: transformation by mixing along neutral planes.

A class is a range of density. `Rates` holds the ocean, the classes and the regions of a call. A job
is one sum over the grid, and its record holds the sums that it returns. A neutral link joins two
points of neighbouring columns that are on one neutral plane. `TERMS` names the two rates. `VOLUMES`
names the volume of the interior, the part of it that is left out, and the part that is unstable.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from ...core.variables import between
from ...errors import OceanError
from ...kernels.grid import items
from ...kernels.jit import Floats
from ...kernels.totals import mixing as kernels
from ...kernels.totals.mixing import MIXING, TERMS, VOLUMES
from ...kernels.totals.sums import IN_CLASSES
from ...ocean import gate, mid_levels, results
from ...ocean.regions import REGION
from ...run import Job, Located
from ..surfaces import diagnostics, gradients
from ..totals.classes import CLASS
from ..totals.sums import Records
from .by_class import widths
from .rates import Rates

_METHOD = "neutral links between neighbouring casts, below the mixed layer"
OUTPUT_DIMS: dict[str, list[Hashable]] = {name: [REGION, CLASS] for name in TERMS}
OUTPUT_DIMS |= {name: [REGION] for name in VOLUMES}


def job(rates: Rates, diffusivity: diagnostics.Diffusivity) -> Job:
    """The job of summing cabbeling and thermobaricity by class, for this lateral diffusivity.

    The diffusivity is a number in m² s⁻¹, an array or a variable's name. The kernel needs it midway
    between the levels, so values on the levels are averaged there.
    """
    ocean = rates.ocean
    mid_dim = mid_levels.dim(ocean)
    # `gate.admit` checks an array, and aligns it with the tracers.
    kappa = diagnostics.checked_diffusivity(
        diffusivity,
        lambda array, **rest: gate.admit(ocean, array, own_dims=[mid_dim], **rest).variable,
    )
    mid_levels.sizes(ocean)  # raises an error if there is only one level
    if ocean.zdim in kappa.dims:
        kappa = mid_levels.put_between_levels(between(kappa, ocean.zdim), ocean)
    if not set(kappa.dims) <= {*ocean.dims, mid_dim}:
        raise OceanError(
            f"The diffusivity is on {kappa.dims}. Interpolate it to the tracers' levels, "
            f"{ocean.zdim!r}."
        )
    arguments: dict[str, Any] = gradients.link_inputs(ocean) | {
        "label": rates.response.density,
        "depth": ocean.depth,
        "diffusivity": Located(kappa, along=mid_dim),
        "regions": rates.regions.input,
        "edges": rates.edges,
        "eos": ocean.eos,
        "pchip": ocean.pchip,
        "by_column": rates.by_column,
    }
    maps: dict[Hashable, Any] = {(MIXING, name): [CLASS] for name in TERMS if rates.by_column}
    # Each column is read with its neighbours. Columns that only duplicate others, at a seam of the
    # grid, are left out so that no water counts twice.
    return Job(kernels.by_mixing, arguments, items.neighbourhoods, {"copies": False}, maps)


def outputs(records: Records, edges: Floats) -> dict[str, Floats]:
    """The two rates, and the volumes that they cover; nothing if the job was not done."""
    if MIXING not in records:
        return {}
    record = records[MIXING]
    rates = {name: record.totals[name][..., IN_CLASSES] / widths(edges) for name in TERMS}
    return rates | record.checks


def described(
    rates: Rates,
    diffusivity: diagnostics.Diffusivity,
    totals: Mapping[str, xr.Variable],
    maps: Mapping[Hashable, xr.Variable],
) -> dict[str, xr.Variable]:
    """The outputs of the job with their attributes: the two rates, any maps, and the volumes.

    ``totals`` has the results of `outputs`. ``maps`` has each column's sums by class, if the user
    asked for them. The ``diffusivity`` is only recorded in an attribute.
    """
    variables = {}
    diffusivity_name = (
        (diffusivity.name or "an array") if isinstance(diffusivity, xr.DataArray) else diffusivity
    )
    for name in TERMS:
        variables[name] = rates.output(
            name, "", totals[name], _METHOD, diffusivity=str(diffusivity_name)
        )
        if rates.by_column:
            by_column = rates.per_unit_of_density(maps[MIXING, name])
            variables[f"{name}_map"] = rates.output(name, "_map", by_column, _METHOD)
    volumes = {name: totals[name] for name in VOLUMES}
    # The word after the colon picks the attributes for mixing. It is not part of the output's name.
    volumes["volume_excluded:mixing"] = volumes.pop("volume_excluded")
    return variables | results.described(rates.ocean, volumes, _METHOD)
