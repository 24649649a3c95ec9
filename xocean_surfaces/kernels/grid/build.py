"""Building a grid's graph from its arrays, once for all the tasks of a job."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...errors import Remedy, warn
from ..jit import Floats
from .graph import Graph, Points
from .mesh import mesh_graph
from .structured import Lattice, stale_metrics, structured_graph

_CACHE_SIZE = 3  # grids kept in memory, since every task of a job asks for the same one
_cache: dict[bytes, Any] = {}
_lock = threading.Lock()


class Layout(NamedTuple):
    """Grid options that cannot be read from the coordinates.

    ``relation`` and ``first`` describe a mesh's table. ``metrics_to_check`` has the role and
    name of each metric that was found rather than configured, to check against the positions.
    """

    spherical: bool
    wrap: bool | None
    fold: bool | None
    relation: str | None
    first: int | None
    metrics_to_check: tuple[tuple[str, str], ...]


def graph_of(layout: Layout, arrays: Mapping[str, Floats]) -> Graph:
    """The graph of positions "x" and "y", with "dx", "dy", "area" and "table" if they exist."""
    used = {
        name: arrays[name] for name in ("x", "y", "dx", "dy", "area", "table") if name in arrays
    }
    graph, warning = _cached(_build, layout, used)
    if warning:
        warn(*warning)
    return graph


def lattice_of(layout: Layout, x: Floats, y: Floats) -> Lattice:
    return _cached(_lattice, layout, {"x": x, "y": y})


def _cached(build: Callable[..., Any], layout: Layout, arrays: Mapping[str, Floats]) -> Any:
    digest = hashlib.sha1(f"{build.__name__}{layout}".encode(), usedforsecurity=False)
    for name, array in arrays.items():
        digest.update(f"{name}{array.shape}{array.dtype}".encode())
        digest.update(np.ascontiguousarray(array).data)
    with _lock:
        found = _cache[digest.digest()] = _cache.pop(digest.digest(), None) or build(
            layout, **arrays
        )
        for stale in list(_cache)[:-_CACHE_SIZE]:
            del _cache[stale]
    return found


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
) -> tuple[Graph, list[str | Remedy]]:
    """The graph, and the parts of any warning that each use of it should give."""
    if table is not None and layout.relation:
        return mesh_graph(
            Points(x, y, layout.spherical), table, layout.relation, layout.first, area
        ), []
    lattice = _lattice(layout, x, y)
    names, sizes = dict(layout.metrics_to_check), {"dx": dx, "dy": dy, "area": area}
    warning = stale_metrics(lattice, names, sizes) if names else []
    return structured_graph(lattice, dx, dy, area), warning
