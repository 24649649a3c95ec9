"""Velocities at the tracer points, on a surface."""

from __future__ import annotations

import xarray as xr

from ..core.apply import Output, apply, renamed
from ..errors import Configure, MisfitError, OceanError, warn
from ..kernels.grid import build
from ..kernels.grid import stagger as kernels
from ..kernels.grid.build import Layout
from ..kernels.jit import Floats
from ..ocean import Ocean
from ..ocean.surface import Surface
from ..reading import stagger
from ..reading.grid import is_x_first

METHOD = "averaged to the tracer points, turned to east and north, then interpolated vertically"


def velocity(surface: Surface) -> xr.Dataset:
    flow = _on_surface(surface)
    if not flow:
        raise OceanError(
            "No pair of velocities on the tracers' levels was found. Merge them in, or name them: ",
            Configure(u=..., v=...),
        )
    return surface.dataset(surface.described(flow, METHOD))


def if_present(surface: Surface) -> dict[str, xr.Variable]:
    """The velocities "u" and "v" on the surface; empty if the dataset has none that fit."""
    try:
        return _on_surface(surface)
    except MisfitError as error:
        warn("What needs velocities is left out. ", *error.parts)
        return {}


def _on_surface(surface: Surface) -> dict[str, xr.Variable]:
    ocean = surface.ocean
    return {
        name: surface.interpolate(ocean.profiles(values))
        for name, values in _at_tracers(ocean).items()
    }


def _at_tracers(ocean: Ocean) -> dict[str, xr.Variable]:
    found = stagger.find_velocities(ocean.roles)
    if not found:
        return {}
    grid = ocean.grid
    components = {
        role: stagger.component(ocean.grid, role, name) for role, (name, _) in found.items()
    }
    geographic = stagger.is_geographic(ocean.ds, found["u"].name)
    centred = all(place == kernels.CENTRED for part in components.values() for place in part.places)
    along = None if geographic else stagger.section_axis(grid, found["u"].name)
    rotate = not geographic and (along is not None or max(grid.x.ndim, grid.y.ndim) > 1)
    if centred and not rotate:
        return {
            role: renamed(part.values, dict(zip(part.dims, grid.dims, strict=True)))
            for role, part in components.items()
        }

    inputs: dict[str, xr.Variable | None] = {role: part.values for role, part in components.items()}
    core = {role: (*part.dims, ocean.zdim) for role, part in components.items()}
    for role, part in components.items():
        inputs |= {f"{role}_lon": part.lon, f"{role}_lat": part.lat}
        core |= dict.fromkeys((f"{role}_lon", f"{role}_lat"), part.dims)
    return apply(
        _centre_and_rotate,
        inputs | {"x": grid.x, "y": grid.y},
        dict.fromkeys(components, Output((*grid.dims, ocean.zdim))),
        core=core | {"x": grid.dims, "y": grid.dims},
        one_at_a_time=set(ocean.dims) - {*grid.dims, ocean.zdim},
        layout=grid.layout,
        places=(components["u"].places, components["v"].places),
        rotate=rotate,
        along=along,
        assumed_dims=grid.dims if grid.order_assumed else (),
    )


def _centre_and_rotate(
    u: Floats,
    v: Floats,
    x: Floats,
    y: Floats,
    layout: Layout,
    places: tuple[tuple[kernels.Place, ...], ...],
    rotate: bool,
    along: str | None,
    assumed_dims: tuple,
    **velocity_positions: Floats,
) -> dict[str, Floats]:
    if assumed_dims and is_x_first(x):
        raise OceanError(
            f"The grid's x seems to be {assumed_dims[0]!r}, which could not be seen while its "
            f"positions were lazy. Say so: "
            f"ds = ds.rename({dict(zip(assumed_dims, 'xy', strict=True))})"
        )
    lattice = build.lattice_of(layout, x, y)
    u, v = (
        kernels.to_centres(
            lattice,
            values,
            kernels.resolve(
                lattice, where, velocity_positions[f"{r}_lon"], velocity_positions[f"{r}_lat"]
            ),
        )
        for r, values, where in zip("uv", (u, v), places, strict=True)
    )
    u, v = kernels.to_east_north(lattice, u, v, along) if rotate else (u, v)
    return {"u": u, "v": v}
