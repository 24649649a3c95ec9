"""Layers between values of a density, or between surfaces: thickness, volume and means.

A layer, or class, is the water between two successive edges. The edges are either values of a
binning variable (a "label" in messages), or the depths of a stack of surfaces, which is a result
with the dimension ``surface``. Excluded water is in no layer. Unlabelled, or unclassified, water is
the part of that which has no value of the binning variable.

A layer's potential vorticity is f Δρ / (ρ₀ h), where f is the Coriolis parameter, Δρ the layer's
range of density, ρ₀ a reference density and h the thickness.
"""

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
_EDGE = "edge of the classes"  # the dimension of the edges
_METHOD = "cells split at their centres, with the label linear in depth along each half"
_LEAST_COVERED = 0.95  # warn if an averaged variable covers a smaller share of its layers
_UNKNOWN = xr.Variable((), np.nan)  # given to a kernel in place of an input that the data lack


class _Layers(NamedTuple):
    """The definition of some layers in a domain.

    ``edges`` are those that divide the water, and may differ by column. ``classes`` has the binning
    variable, and the edges that label the result. ``density_steps`` is each layer's Δρ, or NaN.
    """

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
    """The thickness, volume and potential vorticity of each layer in each column, and totals.

    ``density`` is a binning variable with its ``edges``, or a stack of surfaces with ``edges`` of
    None. ``mean`` has the variables to average over each layer. The volumes are also summed over
    the ``regions``, or over the whole domain for None. Volumes are left out if the columns have no
    area, as on a section, and potential vorticity if they have no latitude.
    """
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
    outputs = dict.fromkeys(by_layer, Output([CLASS]))
    outputs |= dict.fromkeys(("thickness_excluded", "thickness_unlabelled"), Output())
    reference_density = domain.settings.boussinesq or _DENSITY
    variables = _in_each_column(
        layering,
        kernels.thicknesses,
        outputs,
        density_steps=layering.density_steps / reference_density,
        area=_area(domain),
        coriolis=_UNKNOWN if lat is None else coriolis(lat),
    )
    masks = parse_regions(domain, regions)
    if domain.has_area:
        variables |= _volumes(domain, variables, masks)
    variables = results.described(domain, variables, _METHOD, cell_thickness=domain.cells.source)
    for given in [mean] if isinstance(mean, str | xr.DataArray) else mean:
        # A staggered velocity is averaged to the tracer points. Other variables are only checked.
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
    """The area of each column, or NaN if the columns have none.

    It is also NaN on the ring of boundary points with which some models surround their grid.
    """
    if not domain.has_area:
        return _UNKNOWN
    inside = domain.inside_ring()
    return domain.area if inside is None else domain.area.where(inside)


def _by_class(domain: Domain, density: Any, edges: ArrayLike | None) -> _Layers:
    """Layers between values of a variable.

    They have a potential vorticity only if the variable is a density, or has no units and so may be
    one.
    """
    bins = classes.classify(domain, density, edges)
    steps = np.diff(bins.edges)
    if not bins.is_density and bins.attrs.get("units", "1") != "1":
        steps = steps * np.nan
    return _Layers(domain, bins, xr.Variable(_EDGE, bins.edges), xr.Variable(CLASS, steps))


def _between_surfaces(domain: Domain, stack: Any) -> _Layers:
    """Layers between successive surfaces of a stack, whose depths are the edges in each column.

    Δρ is the difference between the densities of the two surfaces, and NaN if those are unknown.
    The result is labelled by the stack's coordinate ``surface``, or by the surfaces' numbers if
    that is not numeric.
    """
    if stack.sizes.get("surface", 0) < 2:
        raise OceanError(
            "Layers lie between two surfaces or more, along the dimension 'surface', such as "
            "ds.neutral.omega(180, 0, [500, 1000])."
        )
    is_by_density = bool(units.scale(stack["surface"].variable, "density"))
    # Densities, and the pressures at which ω-surfaces were pinned, both increase downward. Any
    # other stack is taken in the order given.
    if is_by_density or stack["surface"].attrs.get("defined_by") == "pinned_pressure":
        stack = stack.sortby("surface")
    surface = Surface.given(with_tracers(domain, "layers"), stack)
    ocean = surface.ocean
    # Where a surface is missing, its status says whether it has outcropped or met the sea floor.
    # Its edge is then at a depth of −∞ or +∞.
    inputs = {"depth": ocean.depth_at(surface.requested_pressure), "status": surface.status}
    core = dict.fromkeys(inputs, ("surface",))
    edges = apply_one(kernels.surfaces_as_edges, inputs, Output(["surface"]), core=core)

    coordinate = stack["surface"]
    # An ω-surface has no single density. Its "label", its density in one column, is used instead.
    density = (
        coordinate.variable.to_base_variable() if is_by_density else surface.record.get("label")
    )
    steps = xr.Variable(CLASS, [np.nan])
    if density is not None:
        rise = density.isel(surface=slice(1, None)) - density.isel(surface=slice(-1))
        steps = renamed(rise, {"surface": CLASS})
    is_numeric = coordinate.dtype.kind in "fiu"  # float, integer or unsigned integer
    bounds = (
        coordinate.values.astype(float) if is_numeric else np.arange(coordinate.size, dtype=float)
    )
    attrs = {"long_name": "number of the surface"} | (coordinate.attrs if is_numeric else {})
    by_depth = Classes(ocean.level_depth, Varies.AS_DEPTH, bounds, attrs, is_density=False)
    return _Layers(ocean, by_depth, renamed(edges, {"surface": _EDGE}), steps)


def _in_each_column(
    layering: _Layers, kernel: Kernel, outputs: dict[str, Output], **inputs: xr.Variable
) -> dict[str, xr.Variable]:
    """Run a kernel that divides each column's cells among the layers, and return its ``outputs``.

    The kernel gets the geometry of the cells, the binning variable as ``binned``, the ``edges``,
    and the further ``inputs``. Of those, ``values`` is on the levels and ``density_steps`` is by
    layer. Any other has one value for each column.
    """
    domain = layering.domain
    geometry = domain.geometry(layering.classes.is_wet)._asdict()
    placing = geometry.pop("placing")  # how the cells are stacked: an option, and not an array
    on_levels: dict[str, Values] = geometry | {"binned": layering.classes.values}
    # The core dimensions, as in xr.apply_ufunc, are those that the kernel needs whole.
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
    """A variable's mean over each layer, and the share of the layer in which it has values.

    The two are returned as "<name>" and "<name>_coverage". ``thickness`` is that of the layers.
    """
    name = str(array.name or "mean")
    outputs = dict.fromkeys(("mean", "covered"), Output([CLASS]))
    sums: dict[str, xr.Variable] = {}

    def average(values: xr.Variable) -> xr.Variable:
        """The mean over each layer. The thickness "covered" by values is left in ``sums``."""
        sums.update(_in_each_column(layering, kernels.means, outputs, values=values))
        return sums["mean"]

    # This is ``average`` of the variable, except that an angle is averaged by its sine and cosine.
    mean = angles.averaged(array, array.variable, layering.domain.zdim, average)
    inputs = {"covered": sums["covered"], "thickness": thickness}
    coverage = apply_one(_coverage, inputs, name=name)
    described = results.described(layering.domain, {"coverage": coverage}, _METHOD)["coverage"]
    described.attrs["long_name"] += f" of {name}"
    mean.attrs = {"long_name": name} | results.inherited(array.attrs)
    mean.attrs["method"] = "mean over the layer, weighted by thickness"
    return {name: mean, f"{name}_coverage": described}


def _coverage(covered: Floats, thickness: Floats, name: str) -> Floats:
    """The share of each layer's ``thickness`` that is ``covered`` by values of a variable.

    It warns, with the variable's ``name``, if too little is covered over all the layers. A layer
    with no values at all has a mean of NaN, so it does not count toward the warning.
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
    """The volumes of the layers in each region, and of the water that is in none.

    ``columns`` has the thicknesses in each column, which are multiplied by the areas and summed.
    """
    geometry = domain.geometry(is_wet=_UNKNOWN)  # the wet cells are not needed, so not computed
    arguments = {
        "name": "layers",
        "thickness": Located(columns["thickness"], along=CLASS),  # by layer, not by level
        "excluded": columns["thickness_excluded"],
        "unclassified": columns["thickness_unlabelled"],
        # The volume is checked against the sea floor only if the cells start at the sea surface.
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
    """Turn the sums over each region into the volumes in the layers, excluded and unlabelled.

    ``sea_floor`` names the bathymetry variables, for the error that is raised if the cells hold
    more water than those allow.
    """
    record = records["layers"]
    (by_entry,) = record.totals.values()  # the volume is the only term
    # Three entries are not layers: the first is for water below the edges, and the last two are for
    # water above them and for unclassified water.
    layer_count = by_entry.shape[-1] - 3
    is_in_layer = np.pad(np.ones(layer_count, bool), (1, 2))
    volumes = missing.volumes(record, is_in_layer, sea_floor)
    return volumes | {"volume_total": volumes["volume"]}
