"""Flow or volume that a model has already summed in classes of density.

The density takes the place of depth as the vertical coordinate. The layers are then cells like any
others, and stay whole between the model's own edges.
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
from . import stagger
from .flow_choice import recorded_in

OFFSET = 100.0  # the vertical coordinate is the density anomaly plus this, so that it is positive
ATTRIBUTES = {"long_name": "potential density anomaly of the model's classes", "units": "kg m-3"}
_EDGES = "edges_of_the_classes"
_CELLS = "cells of the classes"
SIZE = "size of the cells in the classes"
_DENSEST_AT_SURFACE, _PER_1000_DBAR = 28.7, 4.5  # kg m⁻³; about where a model's classes end


class DensityLayers(NamedTuple):
    """The variables in classes, their dimension of classes, and its edges as anomalies."""

    ds: xr.Dataset
    names: list[Hashable]
    dim: Hashable
    edges: Floats


def find(ds: xr.Dataset, density: object, p_ref: float | None) -> DensityLayers | None:
    """The layers, if the dataset's flow is in the density that has this name or this pressure."""
    ds = plain.dataset(ds)
    named = [
        name
        for role, name in settings.read(ds).named.items()
        if role.removesuffix("_eddy") in ("u", "v")
    ]
    for dim in (dim for dim in ds.dims if stagger.is_density_class(ds, dim)):
        on_it = [name for name, values in ds.data_vars.items() if dim in values.dims]
        names = [name for one in recorded_in(ds, on_it) for name in one.names.values()]
        names += [name for name in named if name in on_it]
        if names and _is_in(ds, dim, density, p_ref):
            return DensityLayers(ds, names, dim, _edges(ds, dim))
    return None


def find_size(
    ds: xr.Dataset, density: object, p_ref: float | None
) -> tuple[DensityLayers, bool] | None:
    """The same for the cells' `SIZE`, and whether that is a volume in m³ or a thickness in m."""
    ds = plain.dataset(ds)
    for dim in (dim for dim in ds.dims if stagger.is_density_class(ds, dim)):
        for role, unit in (("cell_volume", "m3"), ("thickness", "m")):
            on_it = (name for name, values in ds.data_vars.items() if dim in values.dims)
            name = next((name for name in on_it if matches(producers.pattern(role), name)), None)
            factor = name and factor_to(units.stated(ds.variables[name]), unit)
            if factor and _is_in(ds, dim, density, p_ref):
                size = xr.Variable(ds[name].dims, ds[name].data).astype(float).fillna(0) * factor
                layers = DensityLayers(ds.assign({SIZE: size}), [SIZE], dim, _edges(ds, dim))
                return layers, role == "cell_volume"
    return None


def _is_in(ds: xr.Dataset, dim: Hashable, density: object, p_ref: float | None) -> bool:
    if p_ref is None:
        return isinstance(density, str) and density == dim
    return _may_be_of(_edges(ds, dim), p_ref)


def first_in(ds: xr.Dataset) -> DensityLayers | None:
    """The dataset's layers, in whatever density."""
    return next(filter(None, (find(ds, dim, None) for dim in ds.dims)), None)


def require_not_only_in_layers(ds: xr.Dataset, density: object) -> None:
    """Explain why a flow in classes cannot be used, in a dataset that has no other."""
    if layers := first_in(ds):
        raise OceanError(
            f"{layers.names[-1]} is in the model's own classes of density, along {layers.dim!r}, "
            f"so it cannot be classed by {getattr(density, 'name', density)!r}. Give "
            f"{layers.dim!r} as the density, or use the flow and the tracers on the model's levels."
        )


def _may_be_of(edges: Floats, p_ref: float) -> bool:
    densest = edges[-2:].mean()  # the last class is often very wide
    return abs(densest - _DENSEST_AT_SURFACE - _PER_1000_DBAR * p_ref / 1000) < _PER_1000_DBAR / 2


def _edges(ds: xr.Dataset, dim: Hashable) -> Floats:
    """From CF's bounds, or else from any variable whose values lie around the classes'."""
    centres = _anomaly(ds[dim].values)
    listed = [*cf.linked(ds, dim, "bounds"), cf.reference(ds.variables[dim], "edges")]
    listed += [name for name, values in ds.variables.items() if values.shape == (centres.size + 1,)]
    for name in (name for name in listed if name in ds.variables and ds[name].dtype.kind in "fiu"):
        edges = np.unique(_anomaly(ds[name].values))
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
    density = density.astype(float)
    return np.where(density > 500, density - 1000, density).round(9)


def roles_of(layers: DensityLayers) -> Roles:
    """The flow and its grid, with the layers for levels. Only the flow says which cells are dry."""
    ds, like = layers.ds, layers.ds.variables[layers.names[-1]]
    steps = step_dims(ds, like.dims)
    centres = dict(
        _centres(ds, own, layers) if own not in (layers.dim, *steps) else (own, None)
        for own in like.dims
    )
    ds = _with_depths(layers).assign_coords({k: v for k, v in centres.items() if v is not None})
    flow_dims = {dim for name in layers.names for dim in ds.variables[name].dims} - {layers.dim}
    kept_dims = {dim for dim in ds.dims if dim in flow_dims or axes.axis_of(ds, dim)} | {
        *centres,
        _EDGES,
    }
    of_levels = producers.pattern("floor", "sea_mask", "land_mask", "depth")
    dropped = [
        name
        for name, values in ds.variables.items()
        if not set(values.dims) <= kept_dims
        or layers.dim in values.dims
        or matches(of_levels, name)
        if name not in (*layers.names, layers.dim)
    ]
    every_cell = xr.Variable((), True).set_dims({dim: ds.sizes[dim] for dim in centres})
    chosen = settings.read(ds).changed() | {"vertical": layers.dim}
    ds = settings.write(ds.drop_vars(dropped).assign({_CELLS: every_cell}), chosen)
    return find_roles_without_tracers(ds, _CELLS)


def with_tracers(layers: DensityLayers) -> xr.Dataset:
    """The dataset's own tracers in the layers, for the flow to advect."""
    named = settings.read(layers.ds).named
    if not all(
        layers.dim in layers.ds[name].dims for name, _ in tracers.choose(layers.ds, named).values()
    ):
        raise OceanError(
            f"To be carried by this flow, the tracers must be in its classes, along {layers.dim!r}."
        )
    return settings.write(
        _with_depths(layers), {"vertical": layers.dim, "vertical_dim": layers.dim}
    )


def _with_depths(layers: DensityLayers) -> xr.Dataset:
    depth = _anomaly(layers.ds[layers.dim].values) + OFFSET
    coords = {layers.dim: (layers.dim, depth, {"units": "m", "positive": "down", "edges": _EDGES})}
    return layers.ds.assign_coords(coords | {_EDGES: layers.edges + OFFSET})


def _centres(
    ds: xr.Dataset, own: Hashable, layers: DensityLayers
) -> tuple[Hashable, xr.Variable | None]:
    """The tracers' dimension along the axis of one of a flow's; and its coordinate, if new."""
    axis = axes.axis_of(ds, own)
    source = next(recorded_in(ds, layers.names[-1:]), None)
    role = next(iter(source.names)) if source else "v"
    if layers.names == [SIZE] or axis != {"u": "X", "v": "Y"}[role]:
        return own, None
    for other in ds.dims:
        is_near = other != own and abs(ds.sizes[other] - ds.sizes[own]) <= 1
        if is_near and axes.axis_of(ds, other) == axis:
            return other, None
    if own not in ds.variables or not units.spelling(ds.variables[own]) or ds.sizes[own] < 2:
        return own, None
    faces = ds[own].values.astype(float)
    ends = np.r_[2 * faces[0] - faces[1], faces, 2 * faces[-1] - faces[-2]]
    name = f"{str(own)[0]}_centre"
    attrs = {"units": ds[own].attrs["units"], "axis": axis}
    centres = (ends[1:] + ends[:-1]) / 2
    is_latitude = units.spelt(ds.variables[own], units.DEGREES["lat"])
    return name, xr.Variable(name, centres.clip(-90, 90) if is_latitude else centres, attrs)
