"""Lateral gradients of any variable: along a surface, or along neutral planes."""

from __future__ import annotations

import numpy as np
import xarray as xr

from ..core.apply import OnGrid
from ..core.patches import Columns
from ..kernels.grid import items, neutral
from ..kernels.grid.gradients import gradients
from ..kernels.grid.graph import Graph
from ..kernels.jit import Floats
from ..ocean import Ocean, columns, mid_levels, results
from ..ocean.alignment import on_levels, variable_of
from ..ocean.surface import Surface
from ..ocean.tasks import on_grid, per_patch, per_snapshot
from ..reading import units

_LINKS = "neutral links between neighbouring casts, below the mixed layer"


def gradient(surface: Surface, variable: str | xr.DataArray) -> xr.Dataset:
    ocean = surface.ocean
    if (
        isinstance(variable, str)
        and variable in ("pressure", "depth", "n2")
        and variable not in ocean.ds
    ):
        array = surface.dataset(surface.variables())[variable]
    else:
        array = variable_of(ocean, variable)
    values = surface.values_of(array, repr(array.name or "The variable"))
    found = per_snapshot(ocean, _on_graph, dict.fromkeys("xy", OnGrid()), fields={"values": values})
    method = "along the surface: centred, one-sided at coasts"
    return surface.dataset(_of(array, surface.described(_parts("gradient", **found), method)))


def neutral_gradient(ocean: Ocean, variable: str | xr.DataArray) -> xr.Dataset:
    array = variable_of(ocean, variable)
    found = _parts("gradient", **_along_links(ocean, on_levels(ocean, array)))
    described = _of(array, results.described(ocean, found, _LINKS))
    return results.dataset(ocean, described, mid_levels.coords(ocean))


def neutral_slope(ocean: Ocean) -> xr.Dataset:
    found = _parts("neutral_slope", **_along_links(ocean, -ocean.depth))
    return results.dataset(ocean, results.described(ocean, found, _LINKS), mid_levels.coords(ocean))


def link_inputs(ocean: Ocean) -> dict[str, Columns]:
    """What a kernel needs to find neutral links."""
    casts = {name: Columns(values, ocean.zdim) for name, values in ocean.casts._asdict().items()}
    return casts | {"base": Columns(columns.mixed_layer_base(ocean))}


def _on_graph(graph: Graph, *, values: Floats) -> dict[str, Floats]:
    return dict(zip("xy", gradients(graph, values)[0], strict=True))


def _along_links(ocean: Ocean, values: xr.Variable) -> dict[str, xr.Variable]:
    return per_patch(
        ocean,
        neutral.gradient,
        on_grid(ocean, items.neighbourhoods, copies=True),
        link_inputs(ocean) | {"values": Columns(values, ocean.zdim)},
        dict.fromkeys("xy", OnGrid([mid_levels.dim(ocean)])),
        sizes=mid_levels.sizes(ocean),
        eos=ocean.eos,
        pchip=ocean.pchip,
        section=ocean.grid.section,
    )


def _parts(name: str, x: xr.Variable, y: xr.Variable) -> dict[str, xr.Variable]:
    return {name: xr.Variable(x.dims, np.hypot(x.data, y.data)), f"{name}_x": x, f"{name}_y": y}


def _of(array: xr.DataArray, described: dict[str, xr.Variable]) -> dict[str, xr.Variable]:
    """Name the variable, and give the gradients its units per metre."""
    unit = units.of_difference(array.variable)
    for values in described.values():
        values.attrs["long_name"] += f" of {array.name or 'the variable'}"
        values.attrs["units"] = (
            "m-1" if unit == "1" else f"({unit}) m-1" if "/" in unit else f"{unit} m-1"
        )
    return described
