"""Layers between values of a density, or between surfaces: thickness, volume and means."""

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
from ...kernels.totals import layers as kernels
from ...kernels.totals.classes import Varies
from ...kernels.totals.slabs import Reader
from ...ocean import Domain, angles, results
from ...ocean.ocean import with_tracers
from ...ocean.regions import REGION, Regions, RegionsLike, parse_regions
from ...ocean.surface import Surface
from ...reading.metadata import units
from ...run import Job, Kernel, Located, Output, Values, apply, apply_one
from ..surfaces import velocity
from . import classes, missing
from .census import sea_floor_names
from .classes import CLASS, BinningVariable, Classes
from .sums import Records, summed

_DENSITY = 1030.0  # kg m⁻³, in potential vorticity, unless a Boussinesq one is configured
_EDGE = "edge of the classes"
_METHOD = "cells split at their centres, with the label linear in depth along each half"
_LEAST_COVERED = 0.95  # warn if an averaged variable covers a smaller share of its layers
_UNKNOWN = xr.Variable((), np.nan)


class _Layers(NamedTuple):
    """Classes whose edges may differ by column, and the range of density that each spans."""

    domain: Domain
    classes: Classes
    edges: xr.Variable
    density_steps: xr.Variable


def layers(
    domain: Domain,
    density: BinningVariable | xr.Dataset,
    edges: ArrayLike | None,
    mean: BinningVariable | Sequence[BinningVariable],
    regions: RegionsLike,
) -> xr.Dataset:
    is_stack = isinstance(density, xr.Dataset) or "surface" in getattr(density, "dims", ())
    if is_stack != (edges is None):
        raise OceanError(
            "Give a label with its edges, as in layers('gamma_n', [27.2, 27.6]), or a stack of "
            "surfaces with no edges."
        )
    layering = _between_surfaces(domain, density) if is_stack else _by_class(domain, density, edges)
    domain = layering.domain
    if regions is not None:
        domain.grid.require_plane("A total over regions")
    lat = domain.roles.lat
    by_layer = ["thickness"]
    if domain.has_area:
        by_layer.append("volume")
    if lat is not None:
        by_layer.append("potential_vorticity")
    variables = _in_each_column(
        layering,
        kernels.thicknesses,
        dict.fromkeys(by_layer, Output([CLASS]))
        | dict.fromkeys(("thickness_excluded", "thickness_unlabelled"), Output()),
        density_steps=layering.density_steps / (domain.settings.boussinesq or _DENSITY),
        area=_area(domain),
        coriolis=_UNKNOWN if lat is None else coriolis(lat),
    )
    masks = parse_regions(domain, regions)
    if domain.has_area:
        variables |= _volumes(domain, variables, masks)
    variables = results.described(domain, variables, _METHOD, cell_thickness=domain.cells.source)
    for given in [mean] if isinstance(mean, str | xr.DataArray) else mean:
        array = velocity.at_tracer_points(with_tracers(domain, "mean"), given)
        averaged = _mean(layering, array, variables["thickness"])
        if clashing := averaged.keys() & variables.keys():
            raise OceanError(
                f"Two outputs would be called {listing(clashing)}. Use .rename on the variable."
            )
        variables |= averaged
    attrs = layering.classes.attrs
    return classes.by_layer(domain, variables, layering.classes.edges, attrs, masks.coords)


def _area(domain: Domain) -> xr.Variable:
    if not domain.has_area:
        return _UNKNOWN
    return domain.area if domain.is_interior is None else domain.area.where(domain.is_interior)


def _by_class(domain: Domain, density: Any, edges: ArrayLike | None) -> _Layers:
    """Layers between values of a variable. Only a density gives them a potential vorticity."""
    bins = classes.classify(domain, density, edges)
    steps = np.diff(bins.edges)
    if not bins.is_density and bins.attrs.get("units", "1") != "1":
        steps = steps * np.nan
    return _Layers(domain, bins, xr.Variable(_EDGE, bins.edges), xr.Variable(CLASS, steps))


def _between_surfaces(domain: Domain, stack: Any) -> _Layers:
    """Layers between successive surfaces of a stack, whose depths are the edges in each column."""
    if stack.sizes.get("surface", 0) < 2:
        raise OceanError(
            "Layers lie between two surfaces or more, along the dimension 'surface', such as "
            "ds.neutral.omega(180, 0, [500, 1000])."
        )
    is_by_density = bool(units.scale(stack["surface"].variable, "density"))
    if is_by_density or stack["surface"].attrs.get("defined_by") == "pinned_pressure":
        stack = stack.sortby("surface")
    surface = Surface.given(with_tracers(domain, "layers"), stack)
    ocean = surface.ocean
    inputs = {"depth": ocean.depth_at(surface.requested_pressure), "status": surface.status}
    core = dict.fromkeys(inputs, ("surface",))
    edges = apply_one(kernels.surfaces_as_edges, inputs, Output(["surface"]), core=core)

    coordinate = stack["surface"]
    density = (
        coordinate.variable.to_base_variable() if is_by_density else surface.record.get("label")
    )
    steps = xr.Variable(CLASS, [np.nan])
    if density is not None:
        rise = density.isel(surface=slice(1, None)) - density.isel(surface=slice(-1))
        steps = renamed(rise, {"surface": CLASS})
    is_numeric = coordinate.dtype.kind in "fiu"
    bounds = (
        coordinate.values.astype(float) if is_numeric else np.arange(coordinate.size, dtype=float)
    )
    attrs = {"long_name": "number of the surface"} | (coordinate.attrs if is_numeric else {})
    by_depth = Classes(ocean.level_depth, Varies.AS_DEPTH, bounds, attrs, False)
    return _Layers(ocean, by_depth, renamed(edges, {"surface": _EDGE}), steps)


def _in_each_column(
    layering: _Layers, kernel: Kernel, outputs: dict[str, Output], **inputs: xr.Variable
) -> dict[str, xr.Variable]:
    """Run a kernel that divides each column's cells among the layers."""
    domain = layering.domain
    geometry = domain.geometry(layering.classes.is_wet)._asdict()
    placing = geometry.pop("placing")
    on_levels: dict[str, Values] = geometry | {"binned": layering.classes.values}
    core = dict.fromkeys((*on_levels, "values"), (domain.zdim,))
    return apply(
        kernel,
        on_levels | {"edges": layering.edges, **inputs},
        outputs,
        core=core | {"edges": (_EDGE,), "density_steps": (CLASS,)},
        sizes={CLASS: layering.classes.count},
        varies=layering.classes.varies,
        placing=placing,
    )


def _mean(layering: _Layers, array: xr.DataArray, thickness: xr.Variable) -> dict[str, xr.Variable]:
    """A variable's mean over each layer, and the share of the layer in which it has values."""
    name = str(array.name or "mean")
    outputs = dict.fromkeys(("mean", "covered"), Output([CLASS]))
    sums: dict[str, xr.Variable] = {}

    def average(values: xr.Variable) -> xr.Variable:
        sums.update(_in_each_column(layering, kernels.means, outputs, values=values))
        return sums["mean"]

    mean = angles.averaged(array, array.variable, layering.domain.zdim, average)
    inputs = {"covered": sums["covered"], "thickness": thickness}
    coverage = apply_one(_coverage, inputs, name=name)
    described = results.described(layering.domain, {"coverage": coverage}, _METHOD)["coverage"]
    described.attrs["long_name"] += f" of {name}"
    mean.attrs = {"long_name": name} | results.inherited(array.attrs)
    mean.attrs["method"] = "mean over the layer, weighted by thickness"
    return {name: mean, f"{name}_coverage": described}


def _coverage(covered: Floats, thickness: Floats, name: str) -> Floats:
    """The share of each layer's thickness in which a variable has values.

    A layer with no values at all has a mean of NaN, so it does not count toward the warning.
    """
    covered, thickness = np.broadcast_arrays(covered, thickness)
    has_mean = covered > 0
    if covered.sum(where=has_mean) < _LEAST_COVERED * thickness.sum(where=has_mean):
        warn(
            f"{name!r} is missing in part of its layers. {name}_coverage is the share that has it."
        )
    return covered / thickness


def _volumes(
    domain: Domain, columns: results.Variables, regions: Regions
) -> dict[str, xr.Variable]:
    """The volumes of the layers in each region, and of the water that is in none."""
    geometry = domain.geometry(_UNKNOWN)
    arguments = {
        "name": "layers",
        "thickness": Located(columns["thickness"], along=CLASS),
        "excluded": columns["thickness_excluded"],
        "unclassified": columns["thickness_unlabelled"],
        "sea_floor": geometry.sea_floor if geometry.placing.starts_at_surface else _UNKNOWN,
        "regions": regions.input,
    }
    return summed(
        domain,
        [Job(kernels.volumes, arguments, items.columns, read=Reader)],
        _finish,
        {
            "volume_total": [REGION, CLASS],
            "volume_excluded": [REGION],
            "volume_unlabelled": [REGION],
        },
        sizes=regions.sizes | {CLASS: columns["thickness"].sizes[CLASS]},
        unnamed=regions.unnamed,
        sea_floor=sea_floor_names(domain),
    ).outputs


def _finish(records: Records, *, sea_floor: str) -> dict[str, Floats]:
    record = records["layers"]
    (by_entry,) = record.totals.values()
    # The first entry is below the edges. The last two are above them, and unclassified.
    is_in_layer = np.pad(np.ones(by_entry.shape[-1] - 3, bool), (1, 2))
    volumes = missing.volumes(record, is_in_layer, sea_floor)
    return volumes | {"volume_total": volumes["volume"]}
