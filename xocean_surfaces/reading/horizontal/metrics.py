"""A model's own description of its grid: cell sizes, areas, and a mesh's connectivity.

``roles`` records which variable of the dataset is what, and ``named`` has those that the user
chose. ``producers.pattern(role)`` matches the names that known models use for a role, such as
"area", and ``producers.ranked(role)`` lists them, best first. ``dims`` are the grid's horizontal
dimensions.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core.variables import renamed, without_dims
from ...errors import Configure, OceanError
from ...kernels.grid.stagger import faces_of
from .. import producers
from ..metadata import cf, conventions, units
from ..metadata.evidence import attribute, matches
from ..roles import Roles
from . import axes


class Connectivity(NamedTuple):
    """A mesh's table of indices, and the name of its variable.

    ``relation`` says what a row lists: one column's "neighbours", the "ring" of columns round a
    face or at the ends of an edge, or one column's "corners". ``first_index`` is the number from
    which the table counts, 0 or 1, or None if it is not known.
    """

    name: Hashable
    table: xr.Variable
    relation: str
    first_index: int | None


def size_names(
    ds: xr.Dataset, named: Mapping[str, Hashable]
) -> list[tuple[Hashable, Hashable, bool]]:
    """Names of the (dx, dy) pairs, best first, each with whether it holds reciprocals."""
    if ("dx" in named) != ("dy" in named):
        raise OceanError("Name both cell sizes: ", Configure(dx=..., dy=...))
    if "dx" in named:
        return [(named["dx"], named["dy"], _is_reciprocal(named["dx"]))]
    names = {str(name).lower(): name for name in ds.variables}
    # Each entry is two names with a comma between them, such as "e1t,e2t".
    pairs = (pair.split(",") for pair in producers.ranked("cell_sizes"))
    return [(names[x], names[y], _is_reciprocal(x)) for x, y in pairs if {x, y} <= names.keys()]


def _is_reciprocal(name: Hashable) -> bool:
    """Whether a variable holds one over a cell size, as ROMS's pm does."""
    return matches(producers.pattern("reciprocal_size"), name)


def find(
    roles: Roles, dims: tuple[Hashable, ...], *, spherical: bool
) -> dict[str, tuple[Hashable, xr.Variable]]:
    """The name and tracer-point values of each of "dx", "dy" and "area" that the dataset has.

    They are in m and m². dx and dy are given together or not at all, and never for a mesh.
    ``spherical`` says that the grid's positions are in degrees.
    """
    ds = roles.ds
    named = roles.settings.named
    metrics = {}

    def store_at_centres(
        role: str, name: Hashable, quantity: str, reciprocal: bool = False
    ) -> bool:
        """Add a variable to the result at the tracer points, and return whether it fits them.

        ``role`` is its key in the result, and ``quantity`` is "length" or "area". With
        ``reciprocal``, the variable holds one over the size. One that the user named must fit.
        """
        variable = ds.variables[name]
        if reciprocal:
            values = 1 / variable.to_base_variable()
        else:
            values = units.converted(name, variable, quantity)
        centred = _at_centres(roles, dims, values)
        if centred is None and role in named:
            raise OceanError(
                f"{role}={name!r} is on {variable.dims}, which do not match the grid's "
                f"{dims}. Rename its dimensions, or give its values at the tracer points."
            )
        if centred is not None:
            metrics[role] = name, centred.astype(float)
        return centred is not None

    size_pairs = size_names(ds, named) if len(dims) > 1 else []
    for dx_name, dy_name, reciprocal in size_pairs:
        if spherical and "dx" not in named and ds.variables[dx_name].ndim < 2:
            continue  # a 1-D dx is the width at the equator only, as in Veros
        if store_at_centres("dx", dx_name, "length", reciprocal) and store_at_centres(
            "dy", dy_name, "length", reciprocal
        ):
            break
        metrics.clear()  # dx may have fitted without dy
    standard = cf.standard_names(ds)
    measures = roles.cell_measures
    areas = [
        name
        for name, variable in ds.variables.items()
        if name == measures.get("area")
        or standard.get(name) == "cell_area"
        or matches(producers.pattern("area"), name)
        if set(dims) <= set(variable.dims)
        and (units.scale(variable, "area") or not units.spelling(variable))
    ]
    # The area that the salinity names in its cell_measures comes first.
    areas.sort(key=lambda name: name != measures.get("area"))
    if "area" in named:
        store_at_centres("area", named["area"], "area")
    elif areas:
        store_at_centres("area", areas[0], "area")
    return metrics


def _top_level(ds: xr.Dataset, dim: Hashable) -> int:
    """The index at which a dimension's coordinate is nearest to zero; 0 if it has no numbers."""
    has_numbers = dim in ds.indexes and ds[dim].dtype.kind in "fiu"
    return int(abs(ds[dim].values).argmin()) if has_numbers else 0


def _at_centres(
    roles: Roles, dims: tuple[Hashable, ...], values: xr.Variable
) -> xr.Variable | None:
    """A cell size or area on the grid's own dimensions; None if it cannot be put there.

    One that varies with depth is taken at the top level, and copies along time are dropped. One
    that is on the faces is averaged to the centres.
    """
    ds = roles.ds
    horizontal = {dim for dim in values.dims if dim in dims or axes.axis_of(ds, dim)}
    # If too few dimensions are recognised as horizontal, the last ones are taken to be.
    if len(horizontal) < min(values.ndim, len(dims)):
        horizontal = set(values.dims[-len(dims) :])
    others = [dim for dim in values.dims if dim not in horizontal]
    steps = [dim for dim in others if dim in roles.dims and dim != roles.zdim]
    values = values.isel({dim: _top_level(ds, dim) for dim in others if dim not in steps})
    values = without_dims(values, steps)
    pairs = axes.counterparts(ds, values.dims, dims)
    if pairs is None:
        return None
    for dim, staggered_dim in pairs.items():
        try:
            place, _ = axes.place(ds, dim, staggered_dim, roles.settings.stagger_side)
        except OceanError:
            return None
        if dim != staggered_dim and place is not None:
            # The indices of each cell's two faces. Where one is missing (-1), the other counts
            # twice.
            behind, ahead = faces_of(place, ds.sizes[dim])
            sides = np.where(behind < 0, ahead, behind), np.where(ahead < 0, behind, ahead)
            values = (
                values.isel({staggered_dim: sides[0]}) + values.isel({staggered_dim: sides[1]})
            ) / 2
    return renamed(values, {staggered_dim: dim for dim, staggered_dim in pairs.items()})


def connectivity(ds: xr.Dataset, dim: Hashable) -> Connectivity | None:
    """The connectivity of the mesh whose columns are along ``dim``; None if there is none."""
    # Each entry has a table's names, what its rows list, and the index that it usually counts from.
    for pattern, relation, usual_start in conventions.CONNECTIVITY:
        for name, table in ds.variables.items():
            is_match = matches(pattern, name) or matches(pattern, attribute(table, "cf_role"))
            if (
                not is_match
                or table.ndim < 2
                or (relation == "neighbours" and dim not in table.dims)
            ):
                continue
            # The table is in the last two dimensions, of which the longer has the rows. Any others,
            # such as time, come from joining files.
            *others, across, rows = sorted(
                table.dims, key=lambda d: (d in table.dims[-2:], ds.sizes[d])
            )
            values = xr.Variable(table.dims, table.data).isel(dict.fromkeys(others, 0))
            # The first character of the attribute is enough, whether it is written "1" or "1.0".
            start = {"0": 0, "1": 1}.get(attribute(table, "start_index")[:1], usual_start)
            # If there is a ring for each column, the columns are the faces, and it lists their
            # corners.
            row_relation = "corners" if relation == "ring" and rows == dim else relation
            return Connectivity(name, values.transpose(rows, across), row_relation, start)
    return None
