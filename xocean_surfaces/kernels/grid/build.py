"""Building a grid's graph from its arrays, once for all the tasks of a job."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import NamedTuple

from ..jit import Floats
from ..remembered import Remembered
from .graph import Graph, Points
from .mesh import mesh_graph
from .structured import Lattice, require_fitting_sizes, structured_graph


class Layout(NamedTuple):
    """Grid options that cannot be read from the coordinates.

    ``relation`` and ``first`` describe a mesh's connectivity table, as in `mesh_graph`.
    ``metrics_to_check`` has the role and name of each grid metric that was detected rather than
    configured, so that it can be checked against the positions.
    """

    spherical: bool
    wrap: bool | None
    fold: bool | None
    relation: str | None
    first: int | None
    metrics_to_check: tuple[tuple[str, str], ...]
    periods: tuple[float, float] = (0.0, 0.0)
    has_ring: bool = False  # whether the outermost points hold only boundary values


def graph_of(layout: Layout, arrays: Mapping[str, Floats]) -> Graph:
    """The graph of positions "x" and "y", with "dx", "dy", "area" and "table" if they exist."""
    used = {
        name: arrays[name] for name in ("x", "y", "dx", "dy", "area", "table") if name in arrays
    }
    return _graphs(layout, **used)


def lattice_of(layout: Layout, x: Floats, y: Floats) -> Lattice:
    return _lattices(layout, x=x, y=y)


def _lattice(layout: Layout, x: Floats, y: Floats) -> Lattice:
    return Lattice(x, y, spherical=layout.spherical, wrap=layout.wrap, fold=layout.fold)


def _build(
    layout: Layout,
    x: Floats,
    y: Floats,
    dx: Floats | None = None,
    dy: Floats | None = None,
    area: Floats | None = None,
    table: Floats | None = None,
) -> Graph:
    if table is not None and layout.relation:
        return mesh_graph(
            Points(x, y, layout.spherical, layout.periods),
            table,
            layout.relation,
            layout.first,
            area,
        )
    make_lattice = functools.partial(_lattice, layout, x.copy(), y.copy())
    names = dict(layout.metrics_to_check)
    sizes = {"dx": dx, "dy": dy, "area": area}
    if names:
        require_fitting_sizes(make_lattice(), names, sizes)
    dx, dy = (None if size is None else size.copy() for size in (dx, dy))  # the graph keeps them
    return structured_graph(make_lattice, dx, dy, area)


_graphs = Remembered(_build, 2)
_lattices = Remembered(_lattice, 1)
