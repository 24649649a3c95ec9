"""Tendencies from fluxes through the faces of the cells: their convergence in each cell.

A face is "x" or "y" for a cell's sides, or else its "top" or "bottom". A producer is a model or
data product, and a `FluxRecord` is what is known of one of its fluxes. ``ocean.whole`` is the ocean
before it was cut to a window, the rows and columns that some regions need. A `Deferred` field is
computed by the task that needs it, on arrays whose last axis is the vertical. ``p`` is pressure.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Hashable, Sequence
from types import EllipsisType
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...errors import OceanError
from ...kernels.jit import Bools, Floats
from ...kernels.totals import lines
from ...ocean import Ocean, gate
from ...reading.flow import flow
from ...reading.flow.flow_choice import Source
from ...reading.horizontal import axes
from ...reading.horizontal.grid import Grid
from ...reading.metadata.evidence import attribute
from ...reading.producers import FlowRecord, FluxRecord
from ...run import Deferred, Values, defer
from ..totals.model_flow import FlowOnLines

HORIZONTAL = "x", "y"
FACES = *HORIZONTAL, "top", "bottom"
_FILL_VALUE = 1e19  # a flux of this magnitude is a fill value, such as 1e20


class SideFlux(NamedTuple):
    """A flux through the "x" or the "y" faces. ``factor`` turns it into K m³ s⁻¹ or the like."""

    array: xr.DataArray
    face: str
    factor: float


def face_of(ocean: Ocean, array: xr.DataArray, record: FluxRecord | None) -> str | None:
    """The faces that a flux passes through, by its producer or else by its dimensions.

    None means that the array is not known to be on faces, as for a tendency at the cells' centres.
    ``record`` is None for a flux that no producer lists. A record may also give "surface", for a
    flux of which only the top level counts.
    """
    if record and record.face:
        return record.face
    ds = ocean.whole.ds
    if set(array.dims) <= set(ocean.dims) or not set(array.dims) <= set(ds.dims):
        return None
    # For each of the tracers' dimensions, the flux's dimension along the same axis.
    flux_dims = axes.counterparts(ds, array.dims, ocean.dims) or {}
    staggered = [dim for dim, flux_dim in flux_dims.items() if flux_dim != dim]
    if staggered == [ocean.zdim]:
        return "bottom" if _is_at_bottoms(ds, flux_dims[ocean.zdim], ocean.zdim) else "top"
    # The grid's last dimension is x, and the one before it is y.
    face_by_dim = dict(zip(ocean.grid.dims[::-1], HORIZONTAL, strict=False))
    return face_by_dim.get(staggered[0]) if len(staggered) == 1 else None


def _is_at_bottoms(ds: xr.Dataset, dim: Hashable, zdim: Hashable) -> bool:
    """Whether the staggered dimension ``dim`` is at the cells' bottoms, and not their tops.

    ``zdim`` is the tracers' vertical dimension. The tops are assumed unless both have coordinates
    of the same length. Then xgcm's attribute for the shift decides, in which -0.5 means the tops.
    Without it, the faces are bottoms if the shallowest lies below the shallowest level.
    """
    if ds.sizes[dim] != ds.sizes[zdim] or dim not in ds.indexes or zdim not in ds.indexes:
        return False
    if shift := attribute(ds.variables[dim], "c_grid_axis_shift"):
        return "-" not in shift
    return bool(abs(ds[dim].values).min() > abs(ds[zdim].values).min())


def on_levels(ocean: Ocean, array: xr.DataArray) -> xr.DataArray:
    """A vertical flux on the tracers' vertical dimension, in their order.

    If it has one more face than there are levels, the deepest face is dropped.
    """
    ds = ocean.whole.ds
    zdim = ocean.zdim
    if zdim in array.dims:
        return array
    dim = (axes.counterparts(ds, array.dims, ocean.dims) or {}).get(zdim)
    if dim is None or array.sizes[dim] - ds.sizes[zdim] not in (0, 1):
        raise OceanError(
            f"{array.name!r} is on {array.dims}, which do not fit the faces between the levels of "
            f"{zdim!r}. Select the same levels of both."
        )
    # Order the faces downward, keep one for each level, and then put them in the tracers' order.
    from_the_top = array.isel({dim: axes.from_the_top(array.coords.to_dataset(), dim)})
    tops = from_the_top.isel({dim: slice(ds.sizes[zdim])})
    tops = tops.drop_vars([name for name, coord in tops.coords.items() if dim in coord.dims])
    return tops.isel({dim: axes.from_the_top(ds, zdim)}).rename({dim: zdim})


def vertical_convergence(ocean: Ocean, upward: Values, face: str) -> Deferred:
    """The convergence of an upward flux that is given at each cell's "top" or "bottom" face."""
    inputs = {"upward": upward, "is_wet": ocean.is_wet, "p": ocean.pressure}
    return defer(_vertical_convergence, inputs, at_bottoms=face == "bottom")


def _vertical_convergence(upward: Floats, is_wet: Bools, p: Floats, at_bottoms: bool) -> Floats:
    """What enters each cell from below, less what leaves through its top.

    The flux is given at the cells' bottoms if ``at_bottoms``, and otherwise at their tops. It is
    zero on land, and at the one face of the column that is not given.
    """
    top_down = _top_down(p)
    flux = np.where(is_wet, upward, np.float64(0))[top_down]
    return (np.diff(flux, prepend=0) if at_bottoms else np.diff(flux, append=0))[top_down]


def _top_down(p: Floats) -> tuple[EllipsisType, slice]:
    """An index that orders the levels from the top down. Applied again, it restores their order."""
    starts_at_bottom = np.nansum(np.diff(p)) < 0
    return ..., slice(None, None, -1 if starts_at_bottom else 1)


def absorbed_share(ocean: Ocean, profile: Sequence[Sequence[float]], deepest: float) -> Deferred:
    """The share of the shortwave radiation that each cell takes up, by a sum of exponentials.

    ``profile`` has each exponential's share and its e-folding depth in metres. No radiation enters
    a cell whose top is below the depth ``deepest``, and a cell on the sea floor keeps all that
    enters it.
    """
    if ocean.cells.whole is None:
        raise OceanError("The shortwave's profile needs the levels' whole thicknesses, as in drF.")
    inputs = {"thickness": ocean.cells.whole, "is_wet": ocean.is_wet, "p": ocean.pressure}
    return defer(_absorbed_share, inputs, profile=profile, deepest=deepest)


def _absorbed_share(
    thickness: Floats, is_wet: Bools, p: Floats, profile: Sequence[Sequence[float]], deepest: float
) -> Floats:
    """`absorbed_share` for NumPy arrays. ``thickness`` is that of the whole levels, in metres."""
    top_down = _top_down(p)
    top = (thickness[top_down].cumsum(axis=-1) - thickness[top_down])[top_down]  # its depth
    # The share that reaches each cell's top. It goes down, so as an upward flux it is negative.
    transmitted = sum(share * np.exp(-top / scale) for share, scale in profile) * (top <= deepest)
    return _vertical_convergence(-transmitted, is_wet, p, at_bottoms=False)


def horizontal_convergence(ocean: Ocean, fluxes: Sequence[SideFlux]) -> xr.Variable:
    """The net flux into each cell through its sides, on any grid that a flow can be read on.

    The fluxes are added to a copy of the dataset as if they were transports of volume, in pairs of
    u and v. The code that reads a flow then finds their faces and sums them, across any seams of
    the grid.
    """
    whole = ocean.whole
    variables = {}
    for number, flux in enumerate(fluxes):
        try:
            xr.align(whole.ds, flux.array, join="exact", copy=False)
        except ValueError as error:
            raise OceanError(
                f"{flux.array.name!r} is not at the dataset's points and times. {gate.REMEDY}"
            ) from error
        # The fluxes are read as transports of volume are.
        values = flux.array.variable
        variables[f"flux {number}"] = xr.Variable(values.dims, values.data, {"units": "m3 s-1"})
    grid = Grid(dataclasses.replace(whole.roles, ds=whole.ds.assign(variables)))

    # The names of the new variables, for the x faces and for the y faces.
    names = {
        face: [
            key for key, side_flux in zip(variables, fluxes, strict=True) if side_flux.face == face
        ]
        for face in HORIZONTAL
    }
    factors = {name: flux.factor for name, flux in zip(variables, fluxes, strict=True)}
    sources = []
    for pair in itertools.zip_longest(*names.values()):  # a pair may lack its x or its y flux
        roles = {role: name for role, name in zip("uv", pair, strict=True) if name}
        source = Source(roles, FlowRecord(place="faces"))
        on_faces = flow.through_faces(grid, source, ocean.cells, ocean.window)
        # Each flux gets its own factor to standard units, and a limit that suits heat and salt.
        components = {
            role: component._replace(factor=factors[roles[role]], limit=_FILL_VALUE)
            for role, component in on_faces.components.items()
        }
        sources.append(on_faces._replace(components=components))
    return FlowOnLines(ocean, sources, lines.EveryFace()).convergence(by_level=True)
