"""Layers between values of a label, or between surfaces: thickness, volume and means."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.variables import renamed
from ...errors import OceanError, listing, warn
from ...kernels.grid import items
from ...kernels.jit import Floats
from ...kernels.surface.geostrophy import coriolis
from ...kernels.totals import census
from ...kernels.totals import layers as kernels
from ...kernels.totals.halves import Varies
from ...ocean import Ocean, results
from ...ocean.regions import REGION, Regions, RegionsLike, parse_regions
from ...ocean.surface import Surface
from ...reading.metadata import units
from ...run import Columns, Output, Work, apply, apply_one, per_patch
from ..surfaces import velocity
from . import classes, completeness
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
    if regions is not None:
        ocean.grid.require_plane("A total over regions")
    lat = ocean.roles.lat
    nothing = xr.Variable((), np.nan)
    by_layer = dict.fromkeys(("thickness", "volume", "potential_vorticity"), Output([CLASS]))
    variables = _in_each_column(
        division,
        kernels.thicknesses,
        by_layer | dict.fromkeys(("thickness_excluded", "thickness_unlabelled"), Output()),
        steps=division.steps / (ocean.settings.boussinesq or _DENSITY),
        area=ocean.area if ocean.has_area else nothing,
        coriolis=nothing if lat is None else coriolis(lat),
    )
    places = parse_regions(ocean, regions)
    if ocean.has_area:
        variables |= _totals(ocean, variables, places)
    else:
        del variables["volume"]
    if lat is None:
        del variables["potential_vorticity"]
    thickness = variables["thickness"]
    variables = results.described(ocean, variables, _METHOD, cell_thickness=ocean.cells.source)
    for one in [mean] if isinstance(mean, str | xr.DataArray) else mean:
        averaged = _mean(division, velocity.at_tracer_points(ocean, one), thickness)
        if clashing := averaged.keys() & variables.keys():
            raise OceanError(
                f"Two outputs would be called {listing(clashing)}. Use .rename on the variable."
            )
        variables |= averaged
    label = division.classes
    return classes.by_layer(ocean, variables, label.edges, label.attrs, places.coords)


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
    columns = ocean.cell_columns | {"label": division.classes.values}
    core = dict.fromkeys((*columns, "values"), (ocean.zdim,))
    return apply(
        kernel,
        columns | {"edges": division.edges, **more},
        outputs,
        core=core | {"edges": (_EDGE,), "steps": (CLASS,)},
        sizes={CLASS: division.classes.count},
        varies=division.classes.varies,
        placing=ocean.placing,
    )


def _mean(division: _Layers, array: xr.DataArray, thickness: xr.Variable) -> dict[str, xr.Variable]:
    """A variable's mean over each layer, and the share of the layer in which it has values."""
    name = str(array.name or "mean")
    outputs = dict.fromkeys(("mean", "covered"), Output([CLASS]))
    mean, covered = _in_each_column(
        division, kernels.means, outputs, values=array.variable
    ).values()
    mean = completeness.checked(
        mean, _warn_of_gaps, covered=covered, thickness=thickness, name=name
    )
    mean.attrs = {"long_name": name} | results.inherited(array.attrs)
    mean.attrs["method"] = "mean over the layer, weighted by thickness"
    coverage = results.described(division.ocean, {"coverage": covered / thickness}, _METHOD)[
        "coverage"
    ]
    coverage.attrs["long_name"] += f" of {name}"
    return {name: mean, f"{name}_coverage": coverage}


def _warn_of_gaps(total: Floats, covered: Floats, thickness: Floats, name: str) -> Floats:
    """A layer with no values at all is NaN, which needs no warning."""
    covered, thickness = np.broadcast_arrays(covered, thickness)
    has_mean = covered > 0
    if covered.sum(where=has_mean) < (1 - completeness.MOST_MISSING) * thickness.sum(
        where=has_mean
    ):
        warn(
            f"{name!r} is missing in part of its layers. {name}_coverage is the share that has it."
        )
    return total


def _totals(ocean: Ocean, columns: results.Variables, regions: Regions) -> dict[str, xr.Variable]:
    """The volumes of the layers in each region, and of the water that is in none."""
    excluded = columns["thickness_excluded"]
    parts = {"excluded": excluded, "unlabelled": columns["thickness_unlabelled"]}
    if ocean.cells.floor:
        to_floor = ocean.cell_columns["floor"].where(excluded.notnull())
        floored = (columns["thickness"].sum([CLASS]) + excluded).where(to_floor.notnull())
        parts |= (
            {"floored": floored, "to_floor": to_floor}
            if ocean.cells.placing.starts_at_surface
            else {}
        )
    sizes = {dim: size for part in parts.values() for dim, size in part.sizes.items()}
    stacked = xr.Variable.concat([part.set_dims(sizes) for part in parts.values()], CLASS)
    sums = _integral(ocean, stacked, regions)
    volumes = dict.fromkeys(("floored", "to_floor"), xr.Variable((), 0.0))
    volumes |= {name: sums.isel({CLASS: n}) for n, name in enumerate(parts)}
    total = _integral(ocean, columns["thickness"], regions)
    volumes["whole"] = total.sum([CLASS]) + volumes["excluded"]
    return {
        "volume_total": completeness.of_volume(ocean, total, volumes),
        "volume_excluded": volumes["excluded"].where(volumes["whole"] > 0),
        "volume_unlabelled": volumes["unlabelled"],
    }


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
