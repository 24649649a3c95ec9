"""Velocities at the tracer points, on a surface.

A component's "role" is "u" or "v". Its "staggering" says where it sits relative to the tracers, as
on a B or C grid. A `Job` bundles a kernel, its arguments and a function that lists the points which
each column reads. `per_patch` runs it on each horizontal chunk, and returns its ``maps``.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from ...core.variables import renamed
from ...errors import Configure, MisfitError, listing, warn
from ...kernels.grid import faces
from ...kernels.grid.stagger import EDGES, TRIANGLES
from ...kernels.surface import velocity as kernels
from ...ocean import Ocean, gate
from ...ocean.surface import Surface
from ...reading.flow import flow, flow_choice
from ...reading.flow.velocities import find_velocities, no_velocities, quantity_of
from ...reading.producers import FlowRecord
from ...run import Job, Located, per_patch

METHOD = "averaged to the tracer points, turned to east and north, then interpolated vertically"


def velocity(surface: Surface) -> xr.Dataset:
    return surface.dataset(surface.described(_on_surface(surface), METHOD))


def if_present(surface: Surface) -> dict[str, xr.Variable]:
    """The velocities "u" and "v" on the surface; empty if the dataset has none that fit."""
    try:
        return _on_surface(surface) if find_velocities(surface.ocean.roles) else {}
    except MisfitError as error:
        warn("What needs velocities is left out. ", *error.parts)
        return {}


def required(ocean: Ocean) -> flow.Flow:
    """The dataset's velocities. It is an error if there are none."""
    if not (names := find_velocities(ocean.roles)):
        raise no_velocities()
    return _velocities(ocean, {role: name for role, (name, _) in names.items()})


def _velocities(ocean: Ocean, names: Mapping[str, Hashable]) -> flow.Flow:
    """The variables that ``names`` gives for each role, with their places on the grid.

    Transports are refused, and so are velocities on the edges or triangles of a mesh.
    """
    for name in names.values():
        if quantity_of(ocean.ds.variables[name]) != "velocity":
            raise MisfitError(
                f"{name!r} is a transport, not a velocity. Name the velocities: ",
                Configure(u=..., v=...),
            )
    sources = flow_choice.recorded_in(ocean.ds, list(names.values()))
    # What is known of these variables if they are a recognised model's; otherwise the defaults.
    record = next((source.record for source in sources), FlowRecord())
    velocities = flow.read(ocean.grid, names, record)
    place = velocities.staggering.places[0][0]  # of the first component, along the first axis
    if place in (EDGES, TRIANGLES):
        raise MisfitError(
            f"{listing(names.values())} are on the mesh's {place}, and this needs velocities at "
            "its columns. Name those: ",
            Configure(u=..., v=...),
        )
    return velocities


def needs_turning(ocean: Ocean, velocities: flow.Flow) -> bool:
    """Whether the components follow the grid's axes and must be rotated to east and north."""
    grid = ocean.grid
    # The axes may be turned on a section along a model's axis, on a grid with two-dimensional
    # positions, and on a section for which the model gives the grid's angle.
    curvilinear = velocities.staggering.along is not None or max(grid.x.ndim, grid.y.ndim) > 1
    curvilinear |= grid.section and bool(flow.grid_angle(grid))
    return curvilinear and not velocities.staggering.geographic


def _on_surface(surface: Surface) -> dict[str, xr.Variable]:
    """The eastward and northward velocities "u" and "v", interpolated to the surface."""
    ocean = surface.ocean
    velocities = required(surface.ocean)
    grid = ocean.grid
    rotate = needs_turning(ocean, velocities)
    if velocities.is_centred and not rotate:  # no column needs its neighbours
        on_surface = {}
        for role, component in velocities.components.items():
            to_tracer_dims = dict(zip(component.dims, grid.dims, strict=True))
            on_levels = renamed(component.stored.in_standard_units(), to_tracer_dims)
            on_surface[role] = surface.interpolate(ocean.profiles(on_levels))
        return on_surface
    # The salinity serves as the land mask, since it is NaN there.
    inputs = {"wet": ocean.casts.s, "p": ocean.pressure, "where": surface.requested_pressure}
    item_options = {
        "staggering": velocities.staggering,
        "rotate": rotate,
        "velocity_geometry": velocities.positions | flow.grid_angle(grid),
    }
    arguments = inputs | _located(velocities) | {"pchip": ocean.pchip}
    job = Job(kernels.on_surface, arguments, faces.centres, item_options, maps={"u": [], "v": []})
    return {str(role): values for role, values in per_patch(ocean, [job]).maps.items()}


def _located(velocities: flow.Flow) -> dict[str, Any]:
    """Each component in m s⁻¹, marked as lying on its own points rather than the tracers'."""
    return {
        role: Located(component.stored.in_standard_units(), points=role, dims=component.dims)
        for role, component in velocities.components.items()
    }


def at_tracer_points(ocean: Ocean, given: str | xr.DataArray) -> xr.DataArray:
    """Any variable on the levels. A staggered velocity is averaged to them, but not rotated."""
    array = gate.look_up(ocean, given)
    role = _role_of(ocean, array)
    if role is None:
        return gate.on_levels(ocean, array)
    # The user's array may differ from the dataset's variable of that name, and so replaces it.
    if not isinstance(given, str):
        ocean = gate.with_staggered_variable(ocean, array)
    velocities = _velocities(ocean, {role: array.name})
    if velocities.is_centred:
        return gate.on_levels(ocean, array)
    job = Job(
        kernels.at_centres,
        _located(velocities) | {"wet": ocean.casts.s},
        faces.centres_of_component,
        {
            "staggering": velocities.staggering,
            "rotate": False,
            "velocity_geometry": velocities.positions,
        },
        maps={"centred": [ocean.zdim]},
    )
    centred = per_patch(ocean, [job], sizes={ocean.zdim: ocean.ds.sizes[ocean.zdim]}).maps
    return xr.DataArray(centred["centred"], name=array.name, attrs=array.attrs | {"units": "m s-1"})


def _role_of(ocean: Ocean, array: xr.DataArray) -> str | None:
    """Which component the array is, if it is one of the dataset's velocities on a grid."""
    if not ocean.has_area or quantity_of(array.variable) != "velocity":
        return None
    roles = (
        role
        for source in flow_choice.sources(ocean.roles)
        for role, name in source.names.items()
        if name == array.name
    )
    return next(roles, None)
