"""Flow or volume that a model has already summed in classes of density.

The density takes the place of depth as the vertical coordinate. Each layer is then treated as an
ordinary cell, whose top and bottom are the model's own density edges.

A class, or layer, is a range of density, and an anomaly is a density less 1000 kg m⁻³. A role is
what a variable is used as, such as "u", and `Roles` records them all. `recorded_in` yields the
flows that known models' tables list, each with the ``names`` of its "u" and "v". `settings.write`
returns the dataset with settings added, as if the user had configured them. `plain.dataset` turns
text, pint quantities and packed values into plain numbers.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core.units import factor_to
from ...errors import OceanError
from ...kernels.jit import Floats
from .. import producers
from ..horizontal import axes
from ..metadata import cf, plain, settings, units
from ..metadata.evidence import matches
from ..roles import Roles, find_roles_without_tracers
from ..tracers import tracers
from ..vertical.vertical import step_dims
from . import velocities
from .flow_choice import recorded_in

OFFSET = 100.0  # the vertical coordinate is the density anomaly plus this, so that it is positive
ATTRIBUTES = {"long_name": "potential density anomaly of the model's classes", "units": "kg m-3"}
# The names of the variables that this module adds to the dataset.
_EDGES = "edges_of_the_classes"
_CELLS = "cells of the classes"
SIZE = "size of the cells in the classes"
_DENSEST_AT_SURFACE = 28.7  # kg m⁻³; about where a model's classes of σ₀ end
_PER_1000_DBAR = 4.5  # kg m⁻³; how much that grows with the reference pressure


class DensityLayers(NamedTuple):
    """The variables that are in density classes, the class dimension, and its edges (anomalies)."""

    ds: xr.Dataset
    names: list[Hashable]
    dim: Hashable
    edges: Floats


def find(ds: xr.Dataset, density: object, p_ref: float | None) -> DensityLayers | None:
    """The flow in density classes, or None if the dataset has none in the requested density.

    The density is requested by its reference pressure ``p_ref``, in dbar. If that is None,
    ``density`` must be the name of the classes' dimension.
    """
    ds = plain.dataset(ds)
    # The variables that the user chose as u, v, u_eddy or v_eddy.
    named = [
        name
        for role, name in settings.read(ds).named.items()
        if role.removesuffix("_eddy") in ("u", "v")
    ]
    for dim in (dim for dim in ds.dims if velocities.is_density_class(ds, dim)):
        in_classes = [name for name, values in ds.data_vars.items() if dim in values.dims]
        names = [name for source in recorded_in(ds, in_classes) for name in source.names.values()]
        names += [name for name in named if name in in_classes]
        if names and _is_requested_density(ds, dim, density, p_ref):
            return DensityLayers(ds, names, dim, _edges(ds, dim))
    return None


def find_size(
    ds: xr.Dataset, density: object, p_ref: float | None
) -> tuple[DensityLayers, bool] | None:
    """The cells' volume or thickness in density classes, and whether it is a volume; or None.

    The density is requested as in `find`. The values are added to the dataset under the name
    `SIZE`, in m³ or m, with 0 where they are missing.
    """
    ds = plain.dataset(ds)
    for dim in (dim for dim in ds.dims if velocities.is_density_class(ds, dim)):
        for role, unit in (("cell_volume", "m3"), ("thickness", "m")):
            in_classes = (name for name, values in ds.data_vars.items() if dim in values.dims)
            name = next(
                (name for name in in_classes if matches(producers.pattern(role), name)), None
            )
            # This is None if there is no such variable, or if its units do not fit.
            factor = name and factor_to(units.stated(ds.variables[name]), unit)
            if factor and _is_requested_density(ds, dim, density, p_ref):
                size = xr.Variable(ds[name].dims, ds[name].data).astype(float).fillna(0) * factor
                layers = DensityLayers(ds.assign({SIZE: size}), [SIZE], dim, _edges(ds, dim))
                return layers, role == "cell_volume"
    return None


def _is_requested_density(
    ds: xr.Dataset, dim: Hashable, density: object, p_ref: float | None
) -> bool:
    """Whether the classes along ``dim`` are those of the requested density.

    They must fit the reference pressure ``p_ref``. If that is None, ``density`` must name ``dim``.
    """
    if p_ref is None:
        return isinstance(density, str) and density == dim
    return _fits_reference_pressure(_edges(ds, dim), p_ref)


def first_in(ds: xr.Dataset) -> DensityLayers | None:
    """The dataset's first flow in density classes, whichever density that is; else None."""
    return next(filter(None, (find(ds, dim, None) for dim in ds.dims)), None)


def require_not_only_in_layers(ds: xr.Dataset, density: object) -> None:
    """Raise an error if the flow is in density classes. Call it when no flow is on the levels."""
    if layers := first_in(ds):
        raise OceanError(
            f"{layers.names[-1]} is in the model's own classes of density, along {layers.dim!r}, "
            f"so it cannot be classed by {getattr(density, 'name', density)!r}. Give "
            f"{layers.dim!r} as the density, or use the flow and the tracers on the model's levels."
        )


def _fits_reference_pressure(edges: Floats, p_ref: float) -> bool:
    """Whether the densest class is about where a potential density at ``p_ref`` would end.

    The tolerance is half the difference between two references 1000 dbar apart, such as σ₁ and σ₂.
    """
    densest = edges[-2:].mean()  # the last class is often very wide
    return abs(densest - _DENSEST_AT_SURFACE - _PER_1000_DBAR * p_ref / 1000) < _PER_1000_DBAR / 2


def _edges(ds: xr.Dataset, dim: Hashable) -> Floats:
    """The class edges, from CF bounds or else from any variable that brackets the class centres."""
    centres = _anomaly(ds[dim].values)
    candidates = [*cf.linked(ds, dim, "bounds"), cf.reference(ds.variables[dim], "edges")]
    candidates += [
        name for name, values in ds.variables.items() if values.shape == (centres.size + 1,)
    ]
    for name in candidates:
        if name not in ds.variables or ds[name].dtype.kind not in "fiu":
            continue
        edges = np.unique(_anomaly(ds[name].values))
        # Each interval between two edges must hold exactly one centre.
        if (
            edges.size == centres.size + 1
            and (np.diff(np.searchsorted(edges, np.sort(centres)), prepend=0) == 1).all()
        ):
            return edges
    raise OceanError(
        f"The data are in classes of density along {dim!r}, but the dataset lacks their "
        f"{centres.size + 1} edges. Keep the variable that has them, such as rho2_i."
    )


def _anomaly(density: np.ndarray) -> Floats:
    """Densities less 1000 kg m⁻³, unless they are anomalies already.

    Rounding removes the error of the subtraction, so that 1027.1 gives 27.1.
    """
    density = density.astype(float)
    return np.where(density > 500, density - 1000, density).round(9)


def roles_of(layers: DensityLayers) -> Roles:
    """The `Roles` of the flow and its grid, with the density layers as levels.

    Every cell is marked as wet, so only the flow itself shows which are dry.
    """
    ds = layers.ds
    template = layers.ds.variables[layers.names[-1]]
    steps = step_dims(ds, template.dims)
    # The cells' dimensions, each with a new coordinate, or None if the dataset needs none.
    cell_coords: dict[Hashable, xr.Variable | None] = {}
    for dim in template.dims:
        if dim in (layers.dim, *steps):
            cell_coords[dim] = None
        else:
            tracer_dim, coordinate = _tracer_dim(ds, dim, layers)
            cell_coords[tracer_dim] = coordinate
    new_coords = {dim: values for dim, values in cell_coords.items() if values is not None}
    ds = _with_depths(layers).assign_coords(new_coords)
    flow_dims = {dim for name in layers.names for dim in ds.variables[name].dims} - {layers.dim}
    kept_dims = {dim for dim in ds.dims if dim in flow_dims or axes.axis_of(ds, dim)}
    kept_dims |= {*cell_coords, _EDGES}
    # Drop what describes the depth levels, or lies on them, lest it be applied to the layers.
    depth_grid_pattern = producers.pattern("floor", "sea_mask", "land_mask", "depth")
    dropped = [
        name
        for name, values in ds.variables.items()
        if not set(values.dims) <= kept_dims
        or layers.dim in values.dims
        or matches(depth_grid_pattern, name)
        if name not in (*layers.names, layers.dim)
    ]
    every_cell = xr.Variable((), True).set_dims({dim: ds.sizes[dim] for dim in cell_coords})
    user_settings = settings.read(ds).changed() | {"vertical": layers.dim}
    ds = settings.write(ds.drop_vars(dropped).assign({_CELLS: every_cell}), user_settings)
    return find_roles_without_tracers(ds, _CELLS)


def with_tracers(layers: DensityLayers) -> xr.Dataset:
    """The dataset with the layers as its levels, so that the flow can advect its tracers."""
    named = settings.read(layers.ds).named
    if not all(
        layers.dim in layers.ds[name].dims for name, _ in tracers.choose(layers.ds, named).values()
    ):
        raise OceanError(
            "To be advected by this flow, the tracers must be in its classes, along "
            f"{layers.dim!r}."
        )
    return settings.write(
        _with_depths(layers), {"vertical": layers.dim, "vertical_dim": layers.dim}
    )


def _with_depths(layers: DensityLayers) -> xr.Dataset:
    """The dataset with its density coordinate and edges presented as depths; see `OFFSET`."""
    depth = _anomaly(layers.ds[layers.dim].values) + OFFSET
    coords = {layers.dim: (layers.dim, depth, {"units": "m", "positive": "down", "edges": _EDGES})}
    return layers.ds.assign_coords(coords | {_EDGES: layers.edges + OFFSET})


def _tracer_dim(
    ds: xr.Dataset, flow_dim: Hashable, layers: DensityLayers
) -> tuple[Hashable, xr.Variable | None]:
    """The dimension of cell centres that corresponds to one of the flow's dimensions.

    ``flow_dim`` belongs to the last variable in ``layers.names``, from whose shape the cells are
    made. A flow is staggered only along its own direction, so any other dimension is returned as
    it is. The second result is None, unless the dataset has only the faces: then it is a new
    coordinate midway between them.
    """
    axis = axes.axis_of(ds, flow_dim)
    # Looked up alone, the variable matches either a u or a v of some model. If no model lists it,
    # the user named it, and it is taken to be v, which is what an overturning needs.
    source = next(recorded_in(ds, layers.names[-1:]), None)
    role = next(iter(source.names)) if source else "v"
    if layers.names == [SIZE] or axis != {"u": "X", "v": "Y"}[role]:
        return flow_dim, None
    for other in ds.dims:
        has_similar_size = other != flow_dim and abs(ds.sizes[other] - ds.sizes[flow_dim]) <= 1
        if has_similar_size and axes.axis_of(ds, other) == axis:
            return other, None
    has_positions = flow_dim in ds.variables and bool(units.spelling(ds.variables[flow_dim]))
    if not has_positions or ds.sizes[flow_dim] < 2:
        # Mere indices, which have no units, or a single face give nothing to take midpoints of.
        return flow_dim, None
    faces = ds[flow_dim].values.astype(float)
    # One more face is extrapolated at each end, so that every face has a cell on both sides.
    padded_faces = np.r_[2 * faces[0] - faces[1], faces, 2 * faces[-1] - faces[-2]]
    name = f"{str(flow_dim)[0]}_centre"  # such as "y_centre", for "yq"
    attrs = {"units": ds[flow_dim].attrs["units"], "axis": axis}
    centres = (padded_faces[1:] + padded_faces[:-1]) / 2
    is_latitude = units.spelt(ds.variables[flow_dim], units.DEGREES["lat"])
    return name, xr.Variable(name, centres.clip(-90, 90) if is_latitude else centres, attrs)
