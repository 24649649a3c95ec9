"""Velocities at the tracer points, on a surface."""

from __future__ import annotations

import xarray as xr

from ..core.apply import OnGrid, renamed
from ..core.patches import Columns
from ..errors import Configure, MisfitError, warn
from ..kernels.grid import faces
from ..kernels.surface import velocity as kernels
from ..ocean import Ocean
from ..ocean.surface import Surface
from ..ocean.tasks import on_grid, per_patch
from ..reading import flow, stagger

METHOD = "averaged to the tracer points, turned to east and north, then interpolated vertically"


def velocity(surface: Surface) -> xr.Dataset:
    return surface.dataset(surface.described(_on_surface(surface), METHOD))


def if_present(surface: Surface) -> dict[str, xr.Variable]:
    """The velocities "u" and "v" on the surface; empty if the dataset has none that fit."""
    try:
        return _on_surface(surface) if stagger.find_velocities(surface.ocean.roles) else {}
    except MisfitError as error:
        warn("What needs velocities is left out. ", *error.parts)
        return {}


def required(ocean: Ocean) -> flow.Flow:
    if not (names := stagger.find_velocities(ocean.roles)):
        raise flow.missing()
    if stagger.is_transport(ocean.ds.variables[names["u"].name]):
        raise MisfitError(
            f"{names['u'].name!r} is a transport, not a velocity. Name the velocities: ",
            Configure(u=..., v=...),
        )
    return flow.read(ocean.grid, names)


def needs_turning(ocean: Ocean, found: flow.Flow) -> bool:
    grid = ocean.grid
    curvilinear = found.staggering.along is not None or max(grid.x.ndim, grid.y.ndim) > 1
    return curvilinear and not found.staggering.geographic


def _on_surface(surface: Surface) -> dict[str, xr.Variable]:
    ocean, found = surface.ocean, required(surface.ocean)
    grid, rotate = ocean.grid, needs_turning(ocean, found)
    if found.is_centred and not rotate:  # no column needs its neighbours
        return {
            role: surface.interpolate(
                ocean.profiles(renamed(part.values, dict(zip(part.dims, grid.dims, strict=True))))
            )
            for role, part in found.components.items()
        }
    geometry = found.geometry | flow.grid_angle(grid)
    inputs = {"wet": Columns(ocean.casts.s, ocean.zdim), "p": Columns(ocean.pressure, ocean.zdim)}
    inputs |= {k: Columns(part.values, ocean.zdim, k) for k, part in found.components.items()}
    return per_patch(
        ocean,
        kernels.on_surface,
        on_grid(ocean, faces.centres, geometry, staggering=found.staggering, rotate=rotate),
        inputs | {"where": Columns(surface.requested_pressure)},
        {"u": OnGrid(), "v": OnGrid()},
        staggered=found.dims,
        pchip=ocean.pchip,
    )
