"""Layers between values of a label, or between surfaces: thickness, volume and means."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.apply import OnGrid, Output, apply, apply_one, renamed
from ..core.patches import Columns
from ..errors import OceanError
from ..kernels.column import layers as kernels
from ..kernels.column.cells import Varies
from ..kernels.grid import census, items
from ..kernels.grid.graph import Graph
from ..kernels.jit import Floats
from ..kernels.surface.geostrophy import coriolis
from ..ocean import Ocean, results
from ..ocean import regions as masks
from ..ocean.alignment import on_levels, variable_of
from ..ocean.surface import Surface
from ..ocean.tasks import on_grid, per_patch, per_snapshot
from ..reading import units
from . import classes
from .classes import CLASS, Classes, Label

_DENSITY = 1030.0  # kg m⁻³, in potential vorticity, unless a Boussinesq one is configured
_EDGE = "edge of the classes"
_METHOD = "cells split at their centres, with the label linear in depth along each half"


class _Layers(NamedTuple):
    """Classes whose edges may differ by column, and the range of density that each spans."""

    ocean: Ocean
    classes: Classes
    edges: xr.Variable
    steps: xr.Variable


def layers(
    ocean: Ocean,
    density: Label | xr.Dataset,
    edges: ArrayLike | None,
    mean: Label | Sequence[Label],
    regions: masks.RegionsLike,
) -> xr.Dataset:
    stack = isinstance(density, xr.Dataset) or "surface" in getattr(density, "dims", ())
    if stack != (edges is None):
        raise OceanError(
            "Give a label with its edges, as in layers('gamma_n', [27.2, 27.6]), or a stack of "
            "surfaces with no edges."
        )
    found = _between_surfaces(ocean, density) if stack else _of_label(ocean, density, edges)
    ocean = found.ocean
    lat, nothing = ocean.roles.lat, xr.Variable((), np.nan)
    if regions is not None:
        ocean.grid.require_plane("A total over regions")
    area = per_snapshot(ocean, _area, {"area": OnGrid()})["area"] if ocean.has_area else nothing
    outputs = dict.fromkeys(("thickness", "volume", "potential_vorticity"), Output([CLASS]))
    variables = _run(
        found,
        kernels.thicknesses,
        outputs | {"thickness_excluded": Output()},
        steps=found.steps / (ocean.settings.boussinesq or _DENSITY),
        area=area,
        coriolis=nothing if lat is None else coriolis(lat),
    )
    coords = {}
    if ocean.has_area:
        chosen = masks.given(ocean, regions)
        variables["volume_total"] = _integral(ocean, variables["thickness"], chosen)
        excluded = variables["thickness_excluded"]
        excluded = xr.Variable((*excluded.dims, CLASS), excluded.data[..., None])
        variables["volume_excluded"] = _integral(ocean, excluded, chosen).isel({CLASS: 0})
        coords = chosen.coords
    else:
        del variables["volume"]
    if lat is None:
        del variables["potential_vorticity"]
    variables = results.described(ocean, variables, _METHOD, cell_thickness=ocean.cells.source)
    for one in [mean] if isinstance(mean, str | xr.DataArray) else mean:
        array = variable_of(ocean, one)
        name = str(array.name or "mean")
        if name in variables:
            raise OceanError(f"Two outputs would be called {name!r}. Use .rename on the variable.")
        variables[name] = _mean(found, array, name)
    return classes.by_layer(ocean, variables, found.classes.edges, found.classes.attrs, coords)


def _of_label(ocean: Ocean, density: Any, edges: ArrayLike | None) -> _Layers:
    found = classes.of(ocean, density, edges)
    steps = np.diff(found.edges)
    if not found.is_density and found.attrs.get("units", "1") != "1":
        steps = steps * np.nan
    return _Layers(ocean, found, xr.Variable(_EDGE, found.edges), xr.Variable(CLASS, steps))


def _between_surfaces(ocean: Ocean, stack: Any) -> _Layers:
    if stack.sizes.get("surface", 0) < 2:
        raise OceanError(
            "Layers lie between two surfaces or more, along the dimension 'surface', such as "
            "ds.neutral.omega(180, 0, [500, 1000])."
        )
    values = stack["surface"]
    dense = bool(units.scale(values.variable, "density"))
    if dense or values.attrs.get("defined_by") == "pinned_pressure":
        stack = stack.sortby("surface")
    surface = Surface.given(ocean, stack)
    ocean, values = surface.ocean, stack["surface"]
    requested = surface.requested_pressure
    inputs = {"depth": ocean.depth_at(requested), "status": surface.status}
    core = dict.fromkeys(inputs, ("surface",))
    edges = apply_one(kernels.surfaces_as_edges, inputs, Output(["surface"]), core=core)
    label = values.variable.to_base_variable() if dense else surface.record.get("label")
    steps = xr.Variable(CLASS, [np.nan])
    if label is not None:
        steps = renamed(
            label[{"surface": slice(1, None)}] - label[{"surface": slice(-1)}], {"surface": CLASS}
        )
    numeric = values.dtype.kind in "fiu"
    bounds = values.values.astype(float) if numeric else np.arange(values.size, dtype=float)
    attrs = {"long_name": "number of the surface"} | (values.attrs if numeric else {})
    found = Classes(ocean.depth, Varies.AS_DEPTH, bounds, attrs, False)
    return _Layers(ocean, found, renamed(edges, {"surface": _EDGE}), steps)


def _run(found: _Layers, kernel: Any, outputs: dict, **more: xr.Variable) -> dict[str, xr.Variable]:
    ocean = found.ocean
    columns = classes.cell_columns(ocean) | {"label": found.classes.values}
    core = dict.fromkeys((*columns, "values"), (ocean.zdim,))
    return apply(
        kernel,
        columns | {"edges": found.edges, **more},
        outputs,
        core=core | {"edges": (_EDGE,), "steps": (CLASS,)},
        sizes={CLASS: found.classes.count},
        varies=found.classes.varies,
        extent=ocean.cells.extent,
    )


def _mean(found: _Layers, array: xr.DataArray, name: str) -> xr.Variable:
    values = on_levels(found.ocean, array)
    mean = _run(found, kernels.means, {"mean": Output([CLASS])}, values=values)["mean"]
    mean.attrs = {"long_name": name} | results.inherited(array.attrs)
    mean.attrs["method"] = "mean over the layer, weighted by thickness"
    return mean


def _area(graph: Graph) -> dict[str, Floats]:
    return {"area": graph.area}


def _integral(ocean: Ocean, values: xr.Variable, regions: masks.Regions) -> xr.Variable:
    found = per_patch(
        ocean,
        census.integral,
        on_grid(ocean, items.columns),
        {"values": Columns(values, CLASS), "regions": regions.columns},
        {"total": Output([masks.DIM, CLASS])},
        sizes=regions.sizes | {CLASS: values.sizes[CLASS]},
    )
    return regions.named(found["total"])
