"""Velocities at the tracer points, on a surface."""

from __future__ import annotations

import xarray as xr

from ..core.apply import OnGrid, renamed
from ..core.patches import Columns
from ..errors import Configure, MisfitError, warn
from ..kernels.grid import faces
from ..kernels.surface import velocity as kernels
from ..ocean.surface import Surface
from ..ocean.tasks import on_grid, per_patch
from ..reading import flow, stagger

METHOD = "averaged to the tracer points, turned to east and north, then interpolated vertically"


def velocity(surface: Surface) -> xr.Dataset:
    found = _on_surface(surface)
    if not found:
        raise flow.missing()
    return surface.dataset(surface.described(found, METHOD))


def if_present(surface: Surface) -> dict[str, xr.Variable]:
    """The velocities "u" and "v" on the surface; empty if the dataset has none that fit."""
    try:
        return _on_surface(surface)
    except MisfitError as error:
        warn("What needs velocities is left out. ", *error.parts)
        return {}


def _on_surface(surface: Surface) -> dict[str, xr.Variable]:
    ocean = surface.ocean
    names = stagger.find_velocities(ocean.roles)
    if not names:
        return {}
    if stagger.is_transport(ocean.ds.variables[names["u"].name]):
        raise MisfitError(
            f"{names['u'].name!r} is a transport, not a velocity. Name the velocities: ",
            Configure(u=..., v=...),
        )
    grid = ocean.grid
    found = flow.read(grid, names)
    curvilinear = found.staggering.along is not None or max(grid.x.ndim, grid.y.ndim) > 1
    rotate = curvilinear and not found.staggering.geographic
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
