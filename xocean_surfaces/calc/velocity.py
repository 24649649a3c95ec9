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
    """ "u" and "v" on the surface; nothing if the dataset has none that fit its tracers."""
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
    parts = {role: stagger.component(ocean.grid, role, name) for role, (name, _) in found.items()}
    geographic = stagger.is_geographic(ocean.ds, found["u"].name)
    centred = all(place == kernels.CENTRED for part in parts.values() for place in part.places)
    along = None if geographic else stagger.section_axis(grid, found["u"].name)
    turn = not geographic and (along is not None or max(grid.x.ndim, grid.y.ndim) > 1)
    if centred and not turn:
        return {
            role: renamed(part.values, dict(zip(part.dims, grid.dims, strict=True)))
            for role, part in parts.items()
        }

    inputs: dict[str, xr.Variable | None] = {role: part.values for role, part in parts.items()}
    core = {role: (*part.dims, ocean.zdim) for role, part in parts.items()}
    for role, part in parts.items():
        inputs |= {f"{role}_lon": part.lon, f"{role}_lat": part.lat}
        core |= dict.fromkeys((f"{role}_lon", f"{role}_lat"), part.dims)
    return apply(
        _centre,
        inputs | {"x": grid.x, "y": grid.y},
        dict.fromkeys(parts, Output((*grid.dims, ocean.zdim))),
        core=core | {"x": grid.dims, "y": grid.dims},
        one_at_a_time=set(ocean.dims) - {*grid.dims, ocean.zdim},
        layout=grid.layout,
        places=(parts["u"].places, parts["v"].places),
        turn=turn,
        along=along,
        assumed=grid.dims if grid.order_assumed else (),
    )


def _centre(
    u: Floats,
    v: Floats,
    x: Floats,
    y: Floats,
    layout: Layout,
    places: tuple[tuple[kernels.Place, ...], ...],
    turn: bool,
    along: str | None,
    assumed: tuple,
    **own: Floats,
) -> dict[str, Floats]:
    if assumed and is_x_first(x):
        raise OceanError(
            f"The grid's x seems to be {assumed[0]!r}, which could not be seen while its positions "
            f"were lazy. Say so: ds = ds.rename({dict(zip(assumed, 'xy', strict=True))})"
        )
    lattice = build.lattice_of(layout, x, y)
    u, v = (
        kernels.to_centres(
            lattice, values, kernels.resolve(lattice, where, own[f"{r}_lon"], own[f"{r}_lat"])
        )
        for r, values, where in zip("uv", (u, v), places, strict=True)
    )
    u, v = kernels.to_east_north(lattice, u, v, along) if turn else (u, v)
    return {"u": u, "v": v}
