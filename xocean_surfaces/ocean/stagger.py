"""Where velocities and other staggered variables sit, relative to the tracers."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from ..errors import OceanError, listing
from ..kernels.faces import AHEAD, BEHIND, BY_POSITION, CENTRED, INNER, OUTER
from . import conventions, position, units
from .evidence import CONFIGURED, Found, attribute, matches, standard_names

if TYPE_CHECKING:
    from .grid import Grid
    from .ocean import Ocean


class Component(NamedTuple):
    """A velocity component in m/s, with the tracers' vertical dimension.

    ``dims`` are its own horizontal dimensions in the grid's order, and ``places`` say where it
    sits along each. ``lon`` and ``lat`` are its own positions, if the places depend on them.
    """

    values: xr.Variable
    dims: tuple[Hashable, ...]
    places: tuple[str, ...]
    evidence: str
    lon: xr.Variable | None = None
    lat: xr.Variable | None = None


def find_velocities(ocean: Ocean) -> dict[str, Found]:
    """ "u" and "v"; empty unless the dataset has both on the tracers' levels."""
    ds, named, found = ocean.ds, ocean.settings.named, {}
    standard = standard_names(ds)
    for role, (standards, names) in conventions.VELOCITIES.items():
        options = {
            name: "standard_name" if standard.get(name) in standards else "name"
            for name, variable in ds.variables.items()
            if (standard.get(name) in standards or matches(names, name))
            and variable.ndim == len(ocean.dims)
        }
        best = [name for name in options if matches(names, name)] or list(options)
        if role not in named and len(best) > 1:
            raise OceanError(
                f"{listing(best)} could each be the velocity {role}. Choose, as in: "
                f"ds = ds.neutral.configure({role}={best[0]!r})"
            )
        if role in named or best:
            found[role] = (
                Found(named[role], CONFIGURED)
                if role in named
                else Found(best[0], options[best[0]])
            )
    return found if len(found) == 2 else {}


def is_geographic(ds: xr.Dataset, name: Hashable) -> bool:
    """Whether u points east, rather than along the grid."""
    texts = name, attribute(ds.variables[name], "standard_name")
    return any(matches(conventions.GEOGRAPHIC_VELOCITY, text) for text in texts)


def component(ocean: Ocean, role: str, name: Hashable) -> Component:
    ds, grid = ocean.ds, ocean.grid
    variable = ds.variables[name]
    own = _counterparts(grid, variable.dims, ocean.dims)
    level = own.get(ocean.zdim) if own else None
    if (
        not own
        or level is None
        or ds.sizes[level] != ds.sizes[ocean.zdim]
        or not set(grid.dims) <= own.keys()
    ):
        raise OceanError(
            f"{role}={name!r} is on {dict(variable.sizes)}, which does not fit the tracers' "
            f"{dict(ocean.template.sizes)}. Select the same levels and region of both."
        )
    values = units.converted(name, variable, "velocity")
    renamed = {mine: theirs for theirs, mine in own.items() if theirs not in grid.dims}
    for mine, theirs in renamed.items():
        if ds.sizes[mine] != ds.sizes[theirs]:  # a section cut from a staggered grid
            values = values.mean([mine]).set_dims((mine, *(d for d in values.dims if d != mine)))
        elif mine != theirs and _direction(ds, mine) * _direction(ds, theirs) < 0:
            values = values.isel({mine: slice(None, None, -1)})
    values = xr.Variable([renamed.get(dim, dim) for dim in values.dims], values.data)
    dims = tuple(own[dim] for dim in grid.dims)

    shifted, evidence = _shifted_axes(ocean, role, name, dims)
    places = []
    for dim, mine in zip(grid.dims, dims, strict=True):
        place, why = _place(ocean, dim, mine) if dim in shifted else (CENTRED, "")
        places.append(place)
        evidence = why or evidence
    if None not in places:
        return Component(values, dims, tuple(places), evidence)  # type: ignore[arg-type]

    found = {r: _own_position(ocean, r, dims) for r in ("lon", "lat")}
    if all(where is not None for where in found.values()):
        located = tuple(place or BY_POSITION for place in places)
        return Component(values, dims, located, "coordinates", found["lon"], found["lat"])
    if ocean.producer and ocean.producer.side:
        place = AHEAD if ocean.producer.side == "northeast" else BEHIND
        usual = f"usual for {ocean.producer.name}"
        return Component(values, dims, tuple(p or place for p in places), usual)
    raise OceanError(
        f"{name!r} is staggered, but nothing says on which side of the tracer of the same index it "
        "sits. Say which:\n    ds = ds.neutral.configure(stagger_side='northeast')  # NEMO, MOM, "
        "POP, ROMS\n    ds = ds.neutral.configure(stagger_side='southwest')  # MITgcm"
    )


def _shifted_axes(
    ocean: Ocean, role: str, name: Hashable, dims: tuple[Hashable, ...]
) -> tuple[set[Hashable], str]:
    """The grid's dimensions along which a component lies between the tracer points."""
    grid, producer = ocean.grid, ocean.producer
    kind, evidence = ocean.settings.stagger, CONFIGURED
    if kind is None and dims != grid.dims:
        differing = [(dim, mine) for dim, mine in zip(grid.dims, dims, strict=True) if dim != mine]
        if len(differing) < 2 or not (producer and producer.stagger == "C"):
            return {
                dim for dim, mine in differing if not _same_points(ocean.ds, dim, mine)
            }, "dimensions"
    if kind is None:
        others = [
            n for n in position.candidates(ocean.ds, "lon", grid.dims) if ocean.ds[n].ndim > 1
        ]
        usual = producer.stagger if producer else None
        apart = len(others) > 1 or ocean.zdim not in ocean.ds.variables[name].dims
        apart |= usual == conventions.UNSTATED
        staggered = usual in ("B", "C") and (apart or dims != grid.dims)
        if staggered and not is_geographic(ocean.ds, name):
            kind, evidence = usual, f"usual for {producer.name}"  # type: ignore[union-attr]
        elif not apart or is_geographic(ocean.ds, find_velocities(ocean)["u"].name):
            kind, evidence = "A", "dimensions"
        else:
            raise OceanError(
                f"{name!r} shares the tracers' horizontal dimensions but may not share their "
                "points. Say where it sits, as in: "
                "ds = ds.neutral.configure(stagger='C', stagger_side='northeast')"
            )
    if grid.section:
        along = (grid.axis_of(grid.dims[0]) == "Y") == (role == "v")
        return set(grid.dims) if kind == "B" or (kind == "C" and along) else set(), evidence
    axes = {"A": (), "B": grid.dims[-2:], "C": [grid.dims[-1 if role == "u" else -2]]}
    return set(axes[str(kind)]), evidence


def _place(ocean: Ocean, dim: Hashable, mine: Hashable) -> tuple[str | None, str]:
    """Where the points of ``mine`` sit along ``dim``, if the metadata tell, and the evidence."""
    ds = ocean.ds
    surplus = ds.sizes[mine] - ds.sizes[dim]
    if surplus:
        return OUTER if surplus > 0 else INNER, "lengths"
    forward = _direction(ds, dim) >= 0  # sides and shifts speak of rising coordinates
    if ocean.settings.stagger_side:
        return AHEAD if (
            ocean.settings.stagger_side == "northeast"
        ) == forward else BEHIND, CONFIGURED
    if mine == dim:
        return None, ""
    if dim in ds.variables and mine in ds.variables and ds.sizes[dim] > 1:
        theirs, ours = ds.variables[dim].values, ds.variables[mine].values
        if theirs.dtype.kind == "f" and ours.dtype.kind == "f":
            offset = np.median((ours - theirs)[:-1] / np.diff(theirs))
            if 0.1 < abs(offset) < 0.9:
                return AHEAD if offset > 0 else BEHIND, "coordinates"
    if mine in ds.variables and "c_grid_axis_shift" in ds.variables[mine].attrs:
        shift = float(ds.variables[mine].attrs["c_grid_axis_shift"])
        return AHEAD if (shift > 0) == forward else BEHIND, "COMODO attributes"
    padding = _sgrid(ds).get((dim, mine))
    if padding in ("low", "high"):
        return AHEAD if (padding == "low") == forward else BEHIND, "SGRID attributes"
    return None, ""


def _sgrid(ds: xr.Dataset) -> dict[tuple[Hashable, Hashable], str]:
    """The padding of each (cell dimension, node dimension) of an SGRID topology."""
    texts = (
        str(value)
        for variable in ds.variables.values()
        if attribute(variable, "cf_role") == "grid_topology"
        for key, value in variable.attrs.items()
        if key.endswith("_dimensions")
    )
    entries = re.findall(r"(\w+)\s*:\s*(\w+)\s*\(\s*padding\s*:\s*(\w+)", " ".join(texts))
    return {(cell, node): padding for cell, node, padding in entries}


def _direction(ds: xr.Dataset, dim: Hashable) -> float:
    index = ds.variables.get(dim)
    if index is None or index.size < 2 or index.dtype.kind not in "fiu":
        return 0
    return float(np.sign(np.median(np.diff(index.values.astype(float)))))


def _same_points(ds: xr.Dataset, dim: Hashable, mine: Hashable) -> bool:
    theirs, ours = ds.variables.get(dim), ds.variables.get(mine)
    if theirs is None or ours is None or "c_grid_axis_shift" in ours.attrs:
        return False
    return bool(units.spelling(ours)) and np.array_equal(theirs.values, ours.values)


def _own_position(ocean: Ocean, role: str, dims: tuple[Hashable, ...]) -> xr.Variable | None:
    """A component's own 2-D longitude or latitude, where no producer's habit tells its side."""
    names = [n for n in position.candidates(ocean.ds, role, dims) if ocean.ds[n].ndim == len(dims)]
    if len(names) != 1 or dims == ocean.grid.dims or (ocean.producer and ocean.producer.side):
        return None
    return position.degrees(ocean.ds, role, names[0], ocean.zdim)


def _counterparts(
    grid: Grid, mine: tuple[Hashable, ...], theirs: tuple[Hashable, ...]
) -> dict[Hashable, Hashable] | None:
    """For each of the tracers' dimensions, the one of ``mine`` that stands for it."""
    ds = grid.ds
    pairs = {dim: dim for dim in mine if dim in theirs}
    for dim in (dim for dim in mine if dim not in theirs):
        near = [d for d in theirs if d not in pairs and abs(ds.sizes[d] - ds.sizes[dim]) <= 1]
        near = [d for d in near if (d, dim) in _sgrid(ds)] or near
        near = [d for d in near if grid.axis_of(d) == grid.axis_of(dim)] or near
        if not near:
            return None
        pairs[near[0]] = dim
    return pairs


def centre_metric(grid: Grid, values: xr.Variable) -> xr.Variable | None:
    """A cell size or area on the grid's own dimensions; None if it cannot be put there."""
    own = {dim for dim in values.dims if dim in grid.dims or grid.axis_of(dim)}
    if len(own) < min(values.ndim, len(grid.dims)):
        own = set(values.dims[-len(grid.dims) :])
    values = values.isel({dim: 0 for dim in values.dims if dim not in own})
    pairs = _counterparts(grid, values.dims, grid.dims)
    for dim, mine in (pairs or {}).items():
        if dim == mine:
            continue
        place, _ = _place(grid.ocean, dim, mine)
        ends = {OUTER: (0, 0), INNER: (1, 1), AHEAD: (1, 0), BEHIND: (0, 1)}.get(place or "")
        if ends is not None:
            faces = values.pad({mine: ends}, mode="edge")
            values = (faces.isel({mine: slice(1, None)}) + faces.isel({mine: slice(None, -1)})) / 2
        values = xr.Variable([dim if d == mine else d for d in values.dims], values.data)
    return None if pairs is None else values
