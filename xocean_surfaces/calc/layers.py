"""Layers between values of a label, or between surfaces: thickness, volume and means."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.variables import renamed
from ..errors import OceanError
from ..kernels.column import layers as kernels
from ..kernels.column.cells import Varies
from ..kernels.grid import census, items
from ..kernels.grid.graph import Graph
from ..kernels.jit import Floats
from ..kernels.surface.geostrophy import coriolis
from ..ocean import Ocean, gate, results
from ..ocean.regions import REGION, Regions, RegionsLike, parse_regions
from ..ocean.surface import Surface
from ..reading import units
from ..run import Columns, OnGrid, Output, Work, apply, apply_one, per_patch, per_snapshot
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
    regions: RegionsLike,
) -> xr.Dataset:
    stack = isinstance(density, xr.Dataset) or "surface" in getattr(density, "dims", ())
    if stack != (edges is None):
        raise OceanError(
            "Give a label with its edges, as in layers('gamma_n', [27.2, 27.6]), or a stack of "
            "surfaces with no edges."
        )
    division = _between_surfaces(ocean, density) if stack else _of_label(ocean, density, edges)
    ocean = division.ocean
    lat = ocean.roles.lat
    nothing = xr.Variable((), np.nan)
    if regions is not None:
        ocean.grid.require_plane("A total over regions")
    area = per_snapshot(ocean, _area, {"area": OnGrid()})["area"] if ocean.has_area else nothing
    outputs = dict.fromkeys(("thickness", "volume", "potential_vorticity"), Output([CLASS]))
    variables = _in_each_column(
        division,
        kernels.thicknesses,
        outputs | {"thickness_excluded": Output()},
        steps=division.steps / (ocean.settings.boussinesq or _DENSITY),
        area=area,
        coriolis=nothing if lat is None else coriolis(lat),
    )
    coords = {}
    if ocean.has_area:
        chosen = parse_regions(ocean, regions)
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
        array = gate.on_levels(ocean, one)
        name = str(array.name or "mean")
        if name in variables:
            raise OceanError(f"Two outputs would be called {name!r}. Use .rename on the variable.")
        variables[name] = _mean(division, array, name)
    return classes.by_layer(
        ocean, variables, division.classes.edges, division.classes.attrs, coords
    )


def _of_label(ocean: Ocean, density: Any, edges: ArrayLike | None) -> _Layers:
    label = classes.classify(ocean, density, edges)
    steps = np.diff(label.edges)
    if not label.is_density and label.attrs.get("units", "1") != "1":
        steps = steps * np.nan
    return _Layers(ocean, label, xr.Variable(_EDGE, label.edges), xr.Variable(CLASS, steps))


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
    ocean = surface.ocean
    values = stack["surface"]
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
    by_depth = Classes(ocean.depth, Varies.AS_DEPTH, bounds, attrs, False)
    return _Layers(ocean, by_depth, renamed(edges, {"surface": _EDGE}), steps)


def _in_each_column(
    division: _Layers, kernel: Any, outputs: dict, **more: xr.Variable
) -> dict[str, xr.Variable]:
    ocean = division.ocean
    columns = classes.cell_columns(ocean) | {"label": division.classes.values}
    core = dict.fromkeys((*columns, "values"), (ocean.zdim,))
    return apply(
        kernel,
        columns | {"edges": division.edges, **more},
        outputs,
        core=core | {"edges": (_EDGE,), "steps": (CLASS,)},
        sizes={CLASS: division.classes.count},
        varies=division.classes.varies,
        extent=ocean.cells.extent,
    )


def _mean(division: _Layers, array: xr.DataArray, name: str) -> xr.Variable:
    mean = _in_each_column(
        division, kernels.means, {"mean": Output([CLASS])}, values=array.variable
    )["mean"]
    mean.attrs = {"long_name": name} | results.inherited(array.attrs)
    mean.attrs["method"] = "mean over the layer, weighted by thickness"
    return mean


def _area(graph: Graph) -> dict[str, Floats]:
    return {"area": graph.area}


def _integral(ocean: Ocean, values: xr.Variable, regions: Regions) -> xr.Variable:
    sums = per_patch(
        ocean,
        census.integral,
        Work(items.columns),
        {"values": Columns(values, CLASS), "regions": regions.columns},
        {"total": Output([REGION, CLASS])},
        sizes=regions.sizes | {CLASS: values.sizes[CLASS]},
    )
    return regions.named(sums["total"])
