"""The pair of velocities or transports, and the model's own sizes of the faces that they cross."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import xarray as xr

from ..errors import Configure, MisfitError, OceanError
from ..kernels.grid.faces import Staggering
from ..kernels.grid.stagger import CENTRED
from . import axes, producers, stagger, units
from .evidence import Found
from .grid import Grid
from .stagger import Component


class Flow(NamedTuple):
    """u and v. ``geometry`` has their own positions if they are needed, with their dimensions."""

    names: Mapping[str, Found]
    components: Mapping[str, Component]
    staggering: Staggering
    geometry: dict[str, tuple[xr.Variable, Sequence[Hashable]]]

    @property
    def dims(self) -> dict[str, tuple[Hashable, ...]]:
        return {role: part.dims for role, part in self.components.items()}

    @property
    def is_centred(self) -> bool:
        return all(place == CENTRED for places in self.staggering.places for place in places)


class FaceFlow(NamedTuple):
    """u and v times those of a face's sizes that the model gives. ``source`` says so in words."""

    flow: Flow
    values: Mapping[str, xr.Variable]
    has_width: bool
    has_thickness: bool
    is_transport: bool
    source: str


def missing() -> OceanError:
    return OceanError(
        "No pair of velocities on the tracers' levels was found. Merge them in, or name them: ",
        Configure(u=..., v=...),
    )


def read(grid: Grid, names: Mapping[str, Found]) -> Flow:
    roles, u = grid.roles, names["u"].name
    components = {role: stagger.component(grid, role, name) for role, (name, _) in names.items()}
    geographic = stagger.is_geographic(roles, u)
    rotated_mesh = roles.producer and roles.producer.rotated and not geographic
    if grid.connectivity and (rotated_mesh or roles.settings.velocity_axes == "grid"):
        raise MisfitError(
            f"{u!r} may point along the model's rotated frame, which the file does not describe. "
            "Turn u and v to east and north if they are not, and then say so: ",
            Configure(velocity_axes="geographic"),
        )
    staggering = Staggering(
        places=tuple(part.places for part in components.values()),
        shapes=tuple(tuple(grid.ds.sizes[d] for d in part.dims) for part in components.values()),
        geographic=geographic,
        along=None if geographic else stagger.section_axis(grid, u),
        assumed_dims=grid.dims if grid.order_assumed else (),
    )
    geometry: dict[str, tuple[xr.Variable, Sequence[Hashable]]] = {
        f"{role}_{name}": (values, part.dims)
        for role, part in components.items()
        for name, values in (("lon", part.lon), ("lat", part.lat))
        if values is not None
    }
    return Flow(names, components, staggering, geometry)


def grid_angle(grid: Grid) -> dict[str, tuple[xr.Variable, Sequence[Hashable]]]:
    """The model's own "cos" and "sin" of the angle from east to its x; empty if it gives none."""
    found: dict[str, tuple[xr.Variable, Sequence[Hashable]]] = {
        key: (values.to_base_variable(), grid.dims)
        for key in ("cos", "sin")
        for _, values in axes.named_on_dims(
            grid.ds, producers.ranked(key), grid.dims, grid.roles.zdim
        )
    }
    return found if len(found) == 2 else {}


def through_faces(grid: Grid, level_thickness: xr.Variable | None) -> FaceFlow:
    """The model's transports if it has them, or else its velocities.

    ``level_thickness`` is that of a whole cell, to which a face's open fraction applies.
    """
    ds, roles = grid.ds, grid.roles
    names = stagger.find_velocities(roles, "_transport")
    if not all(stagger.is_transport(ds.variables[name]) for name, _ in names.values()):
        names = {}
    if not (names := names or stagger.find_velocities(roles)):
        raise missing()
    flow = read(grid, names)
    values = {role: part.values for role, part in flow.components.items()}
    source = " and ".join(str(name) for name, _ in names.values())
    if stagger.is_transport(ds.variables[names["u"].name]):
        return FaceFlow(flow, values, True, True, True, f"the model's transports {source}")

    def sizes(kind: str, quantity: str | None) -> dict[str, xr.Variable]:
        """For u and v each, the first of such variables that is on its points."""
        nonlocal source
        found: dict[str, tuple[Hashable, xr.Variable]] = {}
        for role, part in values.items() if not flow.is_centred else ():
            for name, size in axes.named_on_dims(
                ds, producers.ranked(f"{role}_{kind}"), part.dims, roles.zdim
            ):
                size = (
                    units.converted(name, size, quantity) if quantity else size.to_base_variable()
                )
                if size.ndim > 1:
                    found.setdefault(role, (name, size.astype(float)))
        if len(found) < 2:
            return {}
        source += f", with {found['u'][0]} and {found['v'][0]}"
        return {role: size for role, (_, size) in found.items()}

    width = sizes("width", "length")
    thickness = sizes("thickness", "length")
    if not thickness and level_thickness is not None:
        fraction = sizes("fraction", None)
        thickness = {role: part * level_thickness for role, part in fraction.items()}
    for size in (width, thickness):
        values |= {role: values[role] * part for role, part in size.items()}
    return FaceFlow(flow, values, bool(width), bool(thickness), False, source)
