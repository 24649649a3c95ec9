"""Building a grid's graph from its arrays, once for all the tasks of a job.

The graph has a node for each water column and an edge for each pair of neighbours. It is made from
a mesh's connectivity table, or from a lattice, which records the four neighbours of each cell of a
structured grid. Both are cached by the contents of their arrays.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..jit import Bools, Floats
from ..remembered import Remembered
from .graph import Graph, Points
from .mesh import mesh_graph
from .structured import Lattice, require_fitting_sizes, structured_graph


class Layout(NamedTuple):
    """Grid options that cannot be read from the coordinates.

    ``relation`` and ``first`` describe a mesh's connectivity table, as in `mesh_graph`.
    ``metrics_to_check`` has the role and name of each grid metric that was detected rather than
    configured, so that it can be checked against the positions.

    ``spherical`` says that positions are in degrees, not metres. ``wrap`` (zonal periodicity) and
    ``fold`` (a tripolar grid's northern seam) are True to force that seam, False to forbid it, and
    None to detect it. ``relation`` is None unless the grid is a mesh. ``periods`` are the lengths
    after which a planar mesh repeats along x and y; 0 if it does not.
    """

    spherical: bool
    wrap: bool | None
    fold: bool | None
    relation: str | None
    first: int | None
    metrics_to_check: tuple[tuple[str, str], ...]
    periods: tuple[float, float] = (0.0, 0.0)
    ring: tuple[int, ...] = ()  # the points at each end of each axis that are only boundary values


def inside_ring(shape: Sequence[int], ring: Sequence[int]) -> Bools:
    """A mask of this shape, false at the ``ring[i]`` outermost points on both ends of axis i."""
    inner_shape = [size - 2 * width for size, width in zip(shape, ring, strict=True)]
    return np.pad(np.ones(inner_shape, bool), [(width, width) for width in ring])


def graph_of(layout: Layout, arrays: Mapping[str, Floats]) -> Graph:
    """The graph of positions "x" and "y", with "dx", "dy", "area" and "table" if they exist."""
    used = {
        name: arrays[name] for name in ("x", "y", "dx", "dy", "area", "table") if name in arrays
    }
    return _graphs(layout, **used)


def lattice_of(layout: Layout, x: Floats, y: Floats) -> Lattice:
    """The lattice of a structured grid with these positions, from the cache if it is there."""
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
    """Make the graph of a mesh, if there is a connectivity ``table``, or of a structured grid.

    ``dx``, ``dy`` and ``area`` are the model's own cell sizes. Any that are None are estimated from
    the positions.
    """
    if table is not None and layout.relation:
        return mesh_graph(
            Points(x, y, layout.spherical, layout.periods),
            table,
            layout.relation,
            layout.first,
            area,
        )
    # The graph keeps this function, so it gets copies that the caller cannot change.
    make_lattice = functools.partial(_lattice, layout, x.copy(), y.copy())
    names = dict(layout.metrics_to_check)
    sizes = {"dx": dx, "dy": dy, "area": area}
    if names:
        require_fitting_sizes(make_lattice(), names, sizes)
    dx, dy = (None if size is None else size.copy() for size in (dx, dy))  # the graph keeps them
    return structured_graph(make_lattice, dx, dy, area)


# These cache the two most recently used graphs, and the last lattice.
_graphs = Remembered(_build, 2)
_lattices = Remembered(_lattice, 1)
