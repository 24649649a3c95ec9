"""Running a task on the whole horizontal grid, one time, member or surface after another."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..jit import Floats
from .graph import Graph, Points
from .mesh import mesh_graph
from .structured import Lattice, check_metrics, structured_graph

_KEPT = 3  # every task of a job asks for the same grid
_built: dict[bytes, Any] = {}
_lock = threading.Lock()


class Layout(NamedTuple):
    """What the arrays of a grid do not say.

    ``relation`` and ``first`` describe a mesh's table. ``doubted`` has the role and name of each
    metric that was found rather than configured, and so is checked against the positions.
    """

    spherical: bool
    wrap: bool | None
    fold: bool | None
    relation: str | None
    first: int | None
    doubted: tuple[tuple[str, str], ...]


def graph_of(layout: Layout, arrays: Mapping[str, Floats]) -> Graph:
    """The graph of positions "x" and "y", with "dx", "dy", "area" and "table" if they exist."""
    return _remembered(_build, layout, arrays)


def lattice_of(layout: Layout, x: Floats, y: Floats) -> Lattice:
    return _remembered(_lattice, layout, {"x": x, "y": y})


def _remembered(build: Callable[..., Any], layout: Layout, arrays: Mapping[str, Floats]) -> Any:
    digest = hashlib.sha1(f"{build.__name__}{layout}".encode(), usedforsecurity=False)
    for name, array in arrays.items():
        digest.update(f"{name}{array.shape}{array.dtype}".encode())
        digest.update(np.ascontiguousarray(array).data)
    with _lock:
        found = _built[digest.digest()] = _built.pop(digest.digest(), None) or build(
            layout, **arrays
        )
        for stale in list(_built)[:-_KEPT]:
            del _built[stale]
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
) -> Graph:
    if table is not None and layout.relation:
        return mesh_graph(
            Points(x, y, layout.spherical), table, layout.relation, layout.first, area
        )
    lattice = _lattice(layout, x, y)
    if layout.doubted:
        check_metrics(lattice, dict(layout.doubted), {"dx": dx, "dy": dy, "area": area})
    return structured_graph(lattice, dx, dy, area)


def each_step(
    *,
    task: Callable[..., Mapping[str, Any]],
    layout: Layout,
    geometry: tuple[str, ...],
    ranks: Mapping[str, int],
    results: Mapping[str, tuple[bool, DTypeLike]],
    **given: Any,
) -> Any:
    """Loop over the axes before the last ``ranks[name]`` of each input.

    ``results`` says of each output whether it has one value a node, and gives its type.
    """
    graph = graph_of(layout, {name: given.pop(name) for name in geometry})
    arrays = {name: given.pop(name) for name in ranks}
    lead = {name: array.shape[: array.ndim - ranks[name]] for name, array in arrays.items()}
    shape = np.broadcast_shapes(*lead.values())
    stacked: dict[str, np.ndarray] = {}
    for index in np.ndindex(shape):
        step = {}
        for name, array in arrays.items():
            value = np.broadcast_to(array, shape + array.shape[len(lead[name]) :])[index]
            step[name] = graph.gather(value) if ranks[name] == len(graph.shape) else value
        found = task(graph, **step, **given)
        for name, (on_nodes, dtype) in results.items():
            value = graph.scatter(found[name]) if on_nodes else np.asarray(found[name])
            if name not in stacked:
                stacked[name] = np.empty(shape + value.shape, dtype)
            stacked[name][index] = value
    outputs = tuple(stacked[name] for name in results)
    return outputs if len(outputs) > 1 else outputs[0]
