"""The pair of velocities or transports, and the model's own sizes of the faces that they cross.

A component is the variable for the role "u" or "v". Its places say where it lies along each axis,
such as CENTRED on the tracers or on the face AHEAD of them. A `Source` names a flow's variables,
and its record has what the table of their producer (the model) says about them. A window gives the
indices to keep along some horizontal dimensions. `defer` makes a field that is computed only when a
task needs it. ``producers.ranked(role)`` lists known models' names for a role, best first.
"""

from __future__ import annotations

import re
from collections import ChainMap
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...errors import Configure, MisfitError, OceanError
from ...kernels.fill_values import masked_beyond
from ...kernels.grid.faces import Staggering
from ...kernels.grid.stagger import AHEAD, CENTRED, EDGES, TRIANGLES
from ...kernels.jit import Floats
from ...kernels.totals.face_flow import FlowPlace, FlowRule
from ...run import GridArray, defer
from ...run.windows import Window, cut
from .. import producers
from ..horizontal import axes
from ..horizontal.grid import Grid
from ..metadata import units
from ..metadata.evidence import attribute, matches
from ..producers import FlowRecord
from ..roles import Roles
from ..vertical import s_coordinates
from ..vertical.cells import Cells, down_to
from . import stagger, velocities
from .flow_choice import Source, is_transport, sources
from .quantities import TRANSPORTS, Scaled
from .stagger import Component


class Flow(NamedTuple):
    """The components u and v, cut to the ``window``, and where they sit on the grid.

    ``positions`` has their own longitudes and latitudes, if those are needed to place them.
    """

    components: Mapping[str, Component]
    staggering: Staggering
    positions: dict[str, GridArray]
    window: Window

    @property
    def dims(self) -> dict[str, tuple[Hashable, ...]]:
        """The horizontal dimensions of each component."""
        return {role: component.dims for role, component in self.components.items()}

    @property
    def is_centred(self) -> bool:
        """Whether the flow is at the tracer points, as on an A-grid."""
        return all(place == CENTRED for places in self.staggering.places for place in places)


class FlowOnFaces(NamedTuple):
    """u and v, multiplied by any face widths and thicknesses that the model gives.

    ``size_names`` are the variables that those sizes came from.
    """

    flow: Flow
    components: Mapping[str, Scaled]
    rule: FlowRule
    size_names: list[Hashable]


def read(
    grid: Grid,
    names: Mapping[str, Hashable],
    record: FlowRecord = FlowRecord(),  # noqa: B008
    window: Window | None = None,
) -> Flow:
    """Read one component or both. ``names`` maps "u", "v" or both to their variables.

    An absent component is zero, and is staggered like the other one with x and y exchanged. With no
    ``window``, the whole grid is read.
    """
    first_name = next(iter(names.values()))
    if len(set(names.values())) < len(names):  # one variable, normal to a mesh's edges
        names = {"u": first_name}
    components = {
        role: stagger.component(grid, role, name, record, window) for role, name in names.items()
    }
    geographic = velocities.is_geographic(grid.roles, first_name)
    if grid.connectivity and not geographic:
        _require_unrotated(grid.roles, first_name)
    first_component = next(iter(components.values()))
    places = [CENTRED if place == CENTRED else AHEAD for place in first_component.places]
    exchanged_places = (*places[:-2], *reversed(places[-2:]))  # y and x are the last two
    absent = Component(Scaled(xr.Variable((), 0)), grid.dims, exchanged_places, evidence="")
    pair = [components.get(role, absent) for role in "uv"]
    has_angle = bool(grid_angle(grid))
    staggering = Staggering(
        places=tuple(component.places for component in pair),
        shapes=tuple(tuple(grid.ds.sizes[d] for d in component.dims) for component in pair),
        geographic=geographic,
        along=None if geographic else _section_axis(grid, first_name, has_angle=has_angle),
        assumed_dims=grid.dims if grid.order_assumed else (),
        may_be_turned=grid.may_be_turned,
        roles=tuple(components),
    )
    positions = {
        f"{role}_{name}": GridArray(values, component.dims)
        for role, component in components.items()
        for name, values in (("lon", component.lon), ("lat", component.lat))
        if values is not None
    }
    windows = (
        stagger.window_on(grid, component.dims, window or {}) for component in components.values()
    )
    merged_window = dict(ChainMap(*map(dict, windows)))  # on the dimensions of both components
    return Flow(components, staggering, positions, merged_window)


def _require_unrotated(roles: Roles, name: Hashable) -> None:
    """Raise an error if a mesh's velocities may be in a frame with a rotated pole."""
    # A model that rotates its pole may set a global attribute to 1 if it turned its output back.
    unrotated_flags = (
        value
        for key, value in roles.ds.attrs.items()
        if matches(producers.pattern("unrotated"), key)
    )
    is_rotated = roles.producer and roles.producer.rotated and "1" not in map(str, unrotated_flags)
    if is_rotated or roles.settings.velocity_axes == "grid":
        raise MisfitError(
            f"{name!r} may point along the model's rotated frame, which the file does not "
            "describe. Turn u and v to east and north if they are not, and then say so: ",
            Configure(velocity_axes="geographic"),
        )


def _section_axis(grid: Grid, name: Hashable, *, has_angle: bool) -> str | None:
    """The model axis, "X" or "Y", along which a section runs; None if it follows neither.

    It is also None unless the grid is a section and the variable ``name`` points along the model's
    grid. A section that follows neither axis is an error, unless the file has the grid's angle.
    """
    roles = grid.roles
    standard_name = attribute(grid.ds.variables[name], "standard_name")
    is_along_grid = re.search("[xy]_(velocity|transport)", standard_name) or (
        roles.producer and roles.producer.side
    )
    if not (grid.section and is_along_grid and grid.x.ndim and grid.y.ndim):
        return None
    axis = axes.axis_of(roles.ds, grid.dims[0])
    if axis is None and not has_angle:
        raise MisfitError(
            f"{name!r} points along the model's grid, and a path does not show how that is turned. "
            "Take velocity() of the whole grid, and then cut the path. If u is eastward: ",
            Configure(velocity_axes="geographic"),
        )
    return axis


def grid_angle(grid: Grid) -> dict[str, GridArray]:
    """The model's own "cos" and "sin" of the angle from east to its x; empty if it gives none."""
    angle = {
        key: GridArray(values.to_base_variable(), grid.dims)
        for key in ("cos", "sin")
        for _, values in axes.named_on_dims(
            grid.ds, producers.ranked(key), grid.dims, grid.roles.zdim
        )
    }
    return angle if len(angle) == 2 else {}


def through_faces(grid: Grid, source: Source, cells: Cells, window: Window) -> FlowOnFaces:
    """The flow through the faces around the tracers in ``window``.

    The ``cells`` must already be cut to that window.

    A velocity is multiplied by the model's own face widths and thicknesses where the file has them.
    The result's ``rule`` tells the kernel which of the two are already included.
    """
    record = source.record
    flow = read(grid, source.names, record, window)
    first_name = source.names[next(iter(flow.components))]
    quantity = velocities.quantity_of(grid.ds.variables[first_name], record)
    place = _grid_location(grid, flow)
    if (
        grid.section
        and grid_angle(grid)
        and not (flow.staggering.along or flow.staggering.geographic)
    ):
        raise MisfitError(
            f"{first_name!r} points along the model's grid, which these columns do not follow. Use "
            "the whole grid, and give transport a path."
        )
    has_width = quantity in TRANSPORTS or place == "triangle"
    if quantity in TRANSPORTS:
        _require_original_faces(grid, source)
    widths = {} if has_width else _sizes(grid, flow, place, "width", "length")
    thicknesses = _thicknesses(grid, flow, place, record, cells) if quantity == "velocity" else {}

    components = {}
    for role, component in flow.components.items():
        values, factor, limit = component.stored
        if mask := _size(grid, flow, role, place, "mask", None):
            _, is_open = mask
            values = defer(_where_open, {"values": values, "mask": is_open})
        for sizes in (widths, thicknesses):
            if role in sizes:
                _, size = sizes[role]
                values = defer(_times_size, {"values": values, "size": size}, limit=limit)
                limit = np.inf  # the fill values are now masked
        components[role] = Scaled(values, float(factor * source.sign * record.factor), float(limit))
    places = {"corner": FlowPlace.AT_CORNERS, "triangle": FlowPlace.ON_TRIANGLES}
    rule = FlowRule(
        has_width=has_width or bool(widths),
        has_thickness=quantity != "velocity" or bool(thicknesses),
        is_transport=quantity in TRANSPORTS and not record.streamfunction,
        place=places.get(place, FlowPlace.ON_FACES),
        # At which end of each cell a streamfunction is given; 0 if the flow is not one.
        streamfunction={"top": -1, "bottom": 1}.get(record.streamfunction, 0),
    )
    names = [name for sizes in (widths, thicknesses) for name, _ in sizes.values()]
    return FlowOnFaces(flow, components, rule, list(dict.fromkeys(names)))


def _require_original_faces(grid: Grid, source: Source) -> None:
    """Raise an error if the grid was thinned or coarsened.

    A transport is valid only for the model's own faces, which such a grid no longer has.
    """
    ds = grid.ds
    if resampled := _resampled_dim(grid):
        names = [name for pair in sources(grid.roles) for name in _transports(ds, pair)]
        raise OceanError(
            f"{source} is a transport through the model's own faces, but {resampled!r} shows that "
            "the grid was thinned, coarsened or interpolated. Use the whole grid. Or to use any "
            f"velocities: ds = ds.drop_vars({list(dict.fromkeys(names))})"
        )


def _resampled_dim(grid: Grid) -> Hashable | None:
    """A dimension whose coordinate shows that the grid was thinned or coarsened; else None."""
    ds = grid.ds
    zdim = grid.roles.zdim
    if grid.roles.vertical.kind == "formula" and s_coordinates.is_resampled(ds, zdim):
        return zdim
    for dim in () if grid.connectivity else grid.dims:
        for other in ds.dims:
            has_similar_size = abs(ds.sizes[other] - ds.sizes[dim]) <= 1
            # Comparing with "" keeps two dimensions of unknown axis (None) from matching.
            is_parallel = other == dim or axes.axis_of(ds, other) == (axes.axis_of(ds, dim) or "")
            if has_similar_size and is_parallel and axes.is_resampled(ds, dim, other):
                return other
    return None


def _transports(ds: xr.Dataset, source: Source) -> list[Hashable]:
    """The names of a source's variables if they are transports; otherwise an empty list."""
    return list(source.names.values()) if is_transport(ds, source) else []


def _where_open(values: Floats, mask: Floats) -> Floats:
    """The flow, set to zero where the mask closes a face, so that a wall is not missing data."""
    return np.where(mask == 0, values.dtype.type(0), values)


def _times_size(values: Floats, size: Floats, limit: float) -> Floats:
    """The flow times a size of its face; zero at a closed face, even if the flow is missing.

    Values whose magnitude is ``limit`` or more are fill values, and become NaN.
    """
    product = masked_beyond(values, limit) * size
    np.copyto(product, 0, where=size == 0)
    return product


def _grid_location(grid: Grid, flow: Flow) -> str:
    """Where the flow sits: "edge" or "triangle" on a mesh, else "corner", "centre" or "face"."""
    places = next(iter(flow.components.values())).places
    if places[0] in (EDGES, TRIANGLES):
        return "edge" if places[0] == EDGES else "triangle"
    if len(grid.dims) == 2 and CENTRED not in places:
        return "corner"
    return "centre" if flow.is_centred and not (grid.section and flow.staggering.along) else "face"


_Sizes = dict[str, tuple[Hashable, xr.Variable]]  # for "u" and "v", a name and its values


def _sizes(grid: Grid, flow: Flow, place: str, kind: str, quantity: str | None) -> _Sizes:
    """The name and values of one ``kind`` of face size, such as the width, for each component.

    It is empty if the dataset has none. It is an error if only one of two components has it.

    ``place`` is from `_grid_location`. ``quantity`` is "length" to convert to metres, or None.
    """
    stated = {role: _size(grid, flow, role, place, kind, quantity) for role in flow.components}
    sizes = {role: size for role, size in stated.items() if size}
    if len(sizes) == 1 < len(flow.components):
        ((role, (name, _)),) = sizes.items()
        raise OceanError(
            f"{name!r} gives the {kind} of the faces of {role}, but the other component has none. "
            f"Merge in the other's. Or to take both from the cells: ds = ds.drop_vars({name!r})"
        )
    return sizes


def _size(
    grid: Grid, flow: Flow, role: str, place: str, kind: str, quantity: str | None
) -> tuple[Hashable, xr.Variable] | None:
    """The first variable on a component's points that gives this ``kind`` of size, or a mask.

    Its name and values are returned, or None if there is none. It is converted to the standard
    units of ``quantity``, unless that is None. ``place`` is from `_grid_location`.
    """
    component = flow.components[role]
    # The roles under which producers list it, such as "u_width" or "u_corner_width".
    keys = [f"{role}_{kind}"] if place == "face" else [f"{role}_{place}_{kind}", f"{place}_{kind}"]
    dims = component.stored.values.dims  # type: ignore[union-attr]
    for name, size in axes.named_on_dims(grid.ds, producers.ranked(*keys), dims, grid.roles.zdim):
        if set(component.dims) <= set(size.dims) and (size.ndim > 1 or len(component.dims) == 1):
            size = cut(size, flow.window)
            if quantity:
                return name, units.converted(name, size, quantity).astype(float)
            return name, size.to_base_variable()
    return None


def _thicknesses(grid: Grid, flow: Flow, place: str, record: FlowRecord, cells: Cells) -> _Sizes:
    """The model's own cell thickness at the flow's points; empty if it gives none.

    It is either stated, or the level's full thickness reduced by an open fraction or by the sea
    floor.

    ``cells.whole`` is that full thickness, or None if it is not known.
    """
    if record.weighted:
        if cells.whole is None:
            raise OceanError(
                "This flow is already multiplied by the open fraction of each face, so it needs "
                "the whole thickness of each level, such as drF. Merge it in."
            )
        name = cells.names[0] if cells.names else cells.source
        return dict.fromkeys(flow.components, (name, cells.whole))
    stated = _sizes(grid, flow, place, "thickness", "length")
    if stated or cells.whole is None:
        return stated
    fractions = _sizes(grid, flow, place, "fraction", None)
    if fractions or place != "triangle":
        return {
            role: (name, fraction.astype(float) * cells.whole)
            for role, (name, fraction) in fractions.items()
        }
    # On triangles with a stated sea floor, `down_to` makes the deepest cell end at that floor.
    floors = _sizes(grid, flow, place, "floor", "length").items()
    return {
        role: (name, down_to(cells, abs(floor), cells.depth <= abs(floor), grid.roles.zdim))
        for role, (name, floor) in floors
    }
