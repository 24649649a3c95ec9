"""Velocities at the tracer points, on a surface."""

from __future__ import annotations

import xarray as xr

from ..core.variables import renamed
from ..errors import Configure, MisfitError, warn
from ..kernels.grid import faces
from ..kernels.surface import velocity as kernels
from ..ocean import Ocean
from ..ocean.surface import Surface
from ..reading import flow, stagger
from ..run import Columns, OnGrid, Work, per_patch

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


def needs_turning(ocean: Ocean, velocities: flow.Flow) -> bool:
    grid = ocean.grid
    curvilinear = velocities.staggering.along is not None or max(grid.x.ndim, grid.y.ndim) > 1
    return curvilinear and not velocities.staggering.geographic


def _on_surface(surface: Surface) -> dict[str, xr.Variable]:
    ocean = surface.ocean
    velocities = required(surface.ocean)
    grid = ocean.grid
    rotate = needs_turning(ocean, velocities)
    if velocities.is_centred and not rotate:  # no column needs its neighbours
        return {
            role: surface.interpolate(
                ocean.profiles(renamed(part.values, dict(zip(part.dims, grid.dims, strict=True))))
            )
            for role, part in velocities.components.items()
        }
    geometry = velocities.geometry | flow.grid_angle(grid)
    inputs = {"wet": Columns(ocean.casts.s, ocean.zdim), "p": Columns(ocean.pressure, ocean.zdim)}
    inputs |= {k: Columns(part.values, ocean.zdim, k) for k, part in velocities.components.items()}
    return per_patch(
        ocean,
        kernels.on_surface,
        Work(faces.centres, {"staggering": velocities.staggering, "rotate": rotate}, geometry),
        inputs | {"where": Columns(surface.requested_pressure)},
        {"u": OnGrid(), "v": OnGrid()},
        staggered=velocities.dims,
        pchip=ocean.pchip,
    )
