"""Where velocities and other staggered variables sit, relative to the tracers.

A component is the variable for the role "u" or "v". Its place along an axis is CENTRED on the
tracers or says which faces it is on; BY_POSITION leaves that to be found from its longitudes and
latitudes. On a mesh it may be on the EDGES or TRIANGLES. The evidence says in words what showed a
choice. A window gives the indices to keep along some horizontal dimensions.

``roles`` records which variable is what. Its producer is the model that wrote the file, or None. A
producer's ``stagger`` is its Arakawa grid, and its ``side`` says whether u and v lie "northeast" or
"southwest" of the tracer of the same index. A `FlowRecord` has what its table says about one flow.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core.variables import renamed
from ...errors import Configure, MisfitError, OceanError
from ...kernels.grid.stagger import BY_POSITION, CENTRED, EDGES, TRIANGLES, Faces, Place
from ...run.windows import Window
from ..horizontal import axes, position
from ..horizontal.grid import Grid
from ..metadata.evidence import CONFIGURED, attribute
from ..producers import FlowRecord
from ..vertical.vertical import is_time
from .quantities import TRANSPORTS, Scaled, read_scaled
from .velocities import find_velocities, is_geographic, quantity_of

_SAMPLE = 1000  # at most this many steps show which way a dimension runs


class Component(NamedTuple):
    """A velocity or a transport as it is ``stored``, on the tracers' vertical dimension.

    ``dims`` are its own horizontal dimensions in the grid's order, and ``places`` say where it
    sits along each. ``lon`` and ``lat`` are its own positions, if the places depend on them.
    """

    stored: Scaled
    dims: tuple[Hashable, ...]
    places: tuple[Place, ...]
    evidence: str
    lon: xr.Variable | None = None
    lat: xr.Variable | None = None


def window_on(grid: Grid, dims: Sequence[Hashable], window: Window) -> Window:
    """The tracers' window, translated to the staggered ``dims``. A mesh's edges are not cut."""
    if grid.connectivity and dims != grid.dims:
        return {}
    pairs = zip(grid.dims, dims, strict=True)
    return {
        staggered_dim: axes.beside(grid.ds, dim, staggered_dim, window[dim])
        for dim, staggered_dim in pairs
        if dim in window
    }


def component(
    grid: Grid, role: str, name: Hashable, record: FlowRecord, window: Window | None = None
) -> Component:
    """Read u or v, and find where it sits relative to the tracers.

    Given a ``window`` of the tracers, only the values next to those tracers are kept.

    Its places come from the dimensions, coordinates and settings if those show them; else from its
    own longitudes and latitudes; else from its model's usual side. Failing all, it is an error.
    """
    variable = grid.ds.variables[name]
    on_mesh = _mesh_location(grid, variable)
    velocity_dims = _paired_dims(grid, role, name, on_mesh[0] if on_mesh else None)
    dims = tuple(velocity_dims[dim] for dim in grid.dims)
    own_window = {} if on_mesh else window_on(grid, dims, window or {})
    values, factor, limit = read_scaled(grid.roles, name, quantity_of(variable, record), own_window)
    stored = Scaled(_on_levels_and_times(grid, values, limit, velocity_dims), factor, limit)
    if on_mesh:
        mesh_dim, mesh_place = on_mesh
        return Component(stored, (mesh_dim,), (mesh_place,), "the mesh")
    return _placed(grid, role, name, record, stored, dims)


def _paired_dims(
    grid: Grid, role: str, name: Hashable, mesh_dim: Hashable | None
) -> dict[Hashable, Hashable]:
    """For each of the tracers' dimensions, the component's dimension along the same axis.

    ``mesh_dim`` is that of a mesh's edges or triangles, if the component is on those. It is an
    error if the levels, the times or the region differ from the tracers'.
    """
    ds = grid.ds
    roles = grid.roles
    variable = ds.variables[name]
    # A mesh's edges or triangles stand in for its columns while the dimensions are matched.
    dims_to_match = tuple(grid.dims[0] if dim == mesh_dim else dim for dim in variable.dims)
    paired = axes.counterparts(ds, dims_to_match, roles.dims) or {}
    fits = (
        {roles.zdim, *grid.dims} <= paired.keys()
        and ds.sizes[paired[roles.zdim]] == ds.sizes[roles.zdim]
        and (not grid.connectivity or paired[grid.dims[0]] == grid.dims[0])
        and all(_same_times(ds, *pair) for pair in paired.items())
    )
    if not fits and set(grid.dims) < set(variable.dims) and variable.ndim > len(roles.dims):
        raise MisfitError(
            f"{role}={name!r} is on {variable.dims}, so it has been broadcast against the tracers, "
            "as by ds.where(mask). Mask only the tracers, or choose an area with regions=."
        )
    if not fits:
        raise MisfitError(
            f"{role}={name!r} is on {dict(variable.sizes)}, which does not fit the tracers' "
            f"{dict(roles.template.sizes)}. Put both at the same times, levels and region."
        )
    return paired


def _on_levels_and_times(
    grid: Grid, values: xr.Variable, limit: float, velocity_dims: Mapping[Hashable, Hashable]
) -> xr.Variable:
    """A component with the tracers' names and order along the dimensions that are not the grid's.

    Those are the levels and times, and the direction across a section that was cut from a grid.
    Values beyond ``limit`` are fill values, and ``velocity_dims`` is from `_paired_dims`.
    """
    ds = grid.ds
    renames = {
        velocity_dim: tracer_dim
        for tracer_dim, velocity_dim in velocity_dims.items()
        if tracer_dim not in grid.dims
    }
    for velocity_dim, tracer_dim in renames.items():
        if ds.sizes[velocity_dim] != ds.sizes[tracer_dim]:  # a section cut from a staggered grid
            # A factor of 1 only masks the fill values, which must not enter the mean.
            masked = Scaled(values, 1, limit).in_standard_units()
            values = _onto_section(ds, masked, tracer_dim, velocity_dim)
        elif axes.runs_against(
            ds, velocity_dim, tracer_dim, is_vertical=tracer_dim == grid.roles.zdim
        ):
            values = values.isel({velocity_dim: slice(None, None, -1)})
    return renamed(values, renames)


def _placed(
    grid: Grid,
    role: str,
    name: Hashable,
    record: FlowRecord,
    stored: Scaled,
    dims: tuple[Hashable, ...],
) -> Component:
    """The component with its place along each of its horizontal ``dims``, as `component` says."""
    ds = grid.ds
    roles = grid.roles
    shifted, evidence = _shifted_axes(grid, role, name, dims, record)
    places = []
    for dim, velocity_dim in zip(grid.dims, dims, strict=True):
        if dim not in shifted and ds.sizes[dim] != ds.sizes[velocity_dim]:
            raise axes.mismatch(dim, velocity_dim)
        place: Place | None = CENTRED
        if dim in shifted:
            place, place_evidence = axes.place(ds, dim, velocity_dim, roles.settings.stagger_side)
            evidence = place_evidence or evidence
        if not isinstance(place, Faces):  # which lists the faces, in whatever order they are
            _require_same_order(grid, dim, velocity_dim, dims)
        places.append(place)
    # A place of None means staggered, but on a side that is not yet known.
    if None not in places:
        return Component(stored, dims, tuple(places), evidence)  # type: ignore[arg-type]

    positions = {axis: _component_position(grid, axis, dims) for axis in ("lon", "lat")}
    if all(degrees is not None for degrees in positions.values()):
        located = tuple(place or BY_POSITION for place in places)
        return Component(stored, dims, located, "coordinates", positions["lon"], positions["lat"])
    if roles.producer and roles.producer.side:
        sides = (axes.on_side(ds, dim, roles.producer.side) for dim in grid.dims)
        usual_places = tuple(place or side for place, side in zip(places, sides, strict=True))
        return Component(stored, dims, usual_places, f"usual for {roles.producer.name}")
    raise OceanError(
        f"{name!r} is staggered, but nothing says on which side of the tracer of the same index it "
        "sits. Say which:\n    ",
        Configure(stagger_side="northeast"),
        "  # NEMO, MOM, POP, ROMS\n    ",
        Configure(stagger_side="southwest"),
        "  # MITgcm",
    )


def _require_same_order(
    grid: Grid, dim: Hashable, velocity_dim: Hashable, dims: tuple[Hashable, ...]
) -> None:
    """Refuse a component on ``dims`` whose own positions run against the tracers' along ``dim``.

    That happens if only one of two dimensions without coordinates is reversed. Lazy positions are
    not compared.
    """
    if velocity_dim == dim or grid.ds.sizes[velocity_dim] < 2:
        return
    agreement = 0.0  # the dot product of the two typical steps, in degrees
    for role, of_tracers in (("lon", grid.roles.lon), ("lat", grid.roles.lat)):
        if of_tracers is None or of_tracers.chunks:
            continue
        positions = (grid.ds.variables[name] for name in position.candidates(grid.ds, role, dims))
        steps = [
            _typical_step(degrees, velocity_dim) for degrees in positions if not degrees.chunks
        ]
        if steps:
            agreement += sum(steps) * _typical_step(of_tracers, dim)
    if agreement < 0:
        raise MisfitError(
            f"By their positions, {velocity_dim!r} runs the other way from the tracers' {dim!r}. "
            "Reverse all the dimensions along that axis, or none."
        )


def _typical_step(degrees: xr.Variable, dim: Hashable) -> float:
    """The median change of a position from one point to the next along ``dim``, or else 0."""
    if dim not in degrees.dims:
        return 0.0
    steps = np.diff(degrees.values, axis=degrees.get_axis_num(dim))
    steps = steps[np.isfinite(steps)]
    return float(np.median(steps[:: 1 + steps.size // _SAMPLE])) if steps.size else 0.0


def _mesh_location(grid: Grid, variable: xr.Variable) -> tuple[Hashable, Place] | None:
    """The dimension and the place of a variable that is on a mesh's edges or triangles.

    Each row of a "ring" table lists the columns at the two ends of an edge, or at the three corners
    of a triangle. The variable must have one entry for each row, or None is returned.
    """
    mesh = grid.connectivity
    if not mesh or mesh.relation != "ring" or grid.dims[0] in variable.dims:
        return None
    rows, corners = mesh.table.shape
    dims = [
        dim for dim, size in variable.sizes.items() if size == rows and dim not in grid.roles.dims
    ]
    return (dims[0], EDGES if corners == 2 else TRIANGLES) if dims and corners in (2, 3) else None


def _same_times(ds: xr.Dataset, dim: Hashable, velocity_dim: Hashable) -> bool:
    """Whether paired dimensions have equal times. It is True for any that are not of time."""
    dated = is_time(ds, dim) or is_time(ds, velocity_dim)
    return dim == velocity_dim or not dated or np.array_equal(ds[dim], ds[velocity_dim])


def _onto_section(
    ds: xr.Dataset, values: xr.Variable, dim: Hashable, velocity_dim: Hashable
) -> xr.Variable:
    """The mean of the faces on either side of the tracers' one entry along ``dim``.

    ``velocity_dim`` must have just those two faces. It is kept, with a length of 1.
    """
    if (ds.sizes[dim], ds.sizes[velocity_dim]) != (1, 2):
        raise axes.mismatch(dim, velocity_dim)
    return values.mean([velocity_dim]).set_dims(
        (velocity_dim, *(d for d in values.dims if d != velocity_dim))
    )


def _shifted_axes(
    grid: Grid, role: str, name: Hashable, dims: tuple[Hashable, ...], record: FlowRecord
) -> tuple[set[Hashable], str]:
    """The grid's dimensions along which a component lies between the tracer points.

    The evidence is returned with them. ``dims`` are the component's own horizontal dimensions.
    Those that differ from the tracers' usually show the answer; otherwise the Arakawa grid does.
    """
    ds = grid.ds
    roles = grid.roles
    if grid.connectivity or record.place == "centres":
        return set(), "dimensions"
    differing = [
        (dim, velocity_dim)
        for dim, velocity_dim in zip(grid.dims, dims, strict=True)
        if dim != velocity_dim
    ]
    # ROMS gives u and v two dimensions of their own, though each is staggered along only one.
    dims_mislead = len(differing) > 1 and roles.producer and roles.producer.stagger == "C"
    if differing and not dims_mislead and roles.settings.stagger is None:
        staggered = {
            dim for dim, velocity_dim in differing if not axes.same_points(ds, dim, velocity_dim)
        }
        return staggered, "dimensions"
    kind, evidence = _arakawa_grid(grid, name, record, has_own_dims=bool(differing))
    if grid.section:
        component_along_section = "v" if axes.axis_of(ds, grid.dims[0]) == "Y" else "u"
        is_along_section = role == component_along_section
        is_shifted = kind == "B" or (kind == "C" and is_along_section)
        return set(grid.dims if is_shifted else ()), evidence
    # A B-grid has both components at the corners. A C-grid shifts u along x, and v along y.
    shifted = {"A": (), "B": grid.dims[-2:], "C": [grid.dims[-1 if role == "u" else -2]]}
    return set(shifted[kind]), evidence


def _arakawa_grid(
    grid: Grid, name: Hashable, record: FlowRecord, *, has_own_dims: bool
) -> tuple[str, str]:
    """The Arakawa grid ("A", "B" or "C") where the dimensions do not show it, and the evidence.

    ``has_own_dims`` says that the component's horizontal dimensions are not all the tracers'. It is
    an error if there are signs of staggering, but nothing says which grid it is.
    """
    ds = grid.ds
    roles = grid.roles
    producer = grid.roles.producer
    if record.place == "faces" or quantity_of(ds.variables[name], record) in TRANSPORTS:
        return "C", "a transport, or on the faces by its name"
    if roles.settings.stagger:
        return roles.settings.stagger, CONFIGURED
    longitudes = [n for n in position.candidates(ds, "lon", grid.dims) if ds[n].ndim > 1]
    usual_grid = producer.stagger if producer else None
    has_own_levels = roles.zdim not in ds.variables[name].dims
    # POP marks staggered variables with grid_loc. CMIP's velocities may be staggered with no sign
    # of it, because merging the files drops their own positions. The second and third digits of
    # grid_loc are for x and y, and are 1 at the tracer points.
    pop_staggered = attribute(ds.variables[name], "grid_loc")[1:3] not in ("", "11")
    cmip_native_grid = bool(longitudes) and "cmip" in attribute(
        ds, "mip_era", "project_id", "conventions"
    )
    may_be_staggered = len(longitudes) > 1 or has_own_levels or usual_grid == "unstated"
    may_be_staggered = may_be_staggered or cmip_native_grid or pop_staggered
    # On a model's native curvilinear grid, assume that model's usual staggering.
    if (
        producer
        and usual_grid in ("B", "C")
        and (may_be_staggered or has_own_dims or longitudes)
        and not is_geographic(roles, name)
    ):
        return usual_grid, f"usual for {producer.name}"
    if not may_be_staggered:
        return "A", "dimensions"
    # Eastward and northward velocities are taken to be at the tracers. u decides for both.
    u = find_velocities(roles).get("u")
    if is_geographic(roles, u.name if u else name):
        return "A", "dimensions"
    raise OceanError(
        f"{name!r} shares the tracers' horizontal dimensions but may not share their points. Say "
        "where it sits, as in: ",
        Configure(stagger="C", stagger_side="northeast"),
    )


def _component_position(grid: Grid, role: str, dims: tuple[Hashable, ...]) -> xr.Variable | None:
    """A component's own longitude or latitude (``role`` is "lon" or "lat"), on its ``dims``.

    It is None unless exactly one variable fits and ``dims`` differ from the tracers'. It is also
    None if the model's side is known, since it is then not needed.
    """
    roles = grid.roles
    names = [n for n in position.candidates(roles.ds, role, dims) if roles.ds[n].ndim == len(dims)]
    if len(names) != 1 or dims == grid.dims or (roles.producer and roles.producer.side):
        return None
    return position.degrees(roles.ds, role, names[0], roles.zdim)
