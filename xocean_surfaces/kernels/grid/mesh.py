"""Unstructured meshes, turned into a graph."""

from __future__ import annotations

import numpy as np

from ...errors import OceanError
from ..jit import Floats, Ints
from .graph import EARTH_RADIUS, Edges, Graph, Points

_COAST = np.radians(170)  # a wider angle between a node's edges is taken to be open to land


def mesh_graph(
    points: Points, table: np.ndarray, relation: str, first: int | None, area: Floats | None
) -> Graph:
    """The graph of a mesh, from a table of indices that start at ``first``.

    A row of the table lists, by ``relation``: columns in order round a face or along an edge
    ("ring"), one column's neighbours ("neighbours"), or one column's corners ("corners").
    Face widths are those of the columns' Voronoi cells. Areas, unless they are given, are shares
    of the triangles between each column and its neighbours.
    """
    size = points.x.size
    table = from_zero(table, relation, first, size)
    if relation != "corners" and table.max() != size - 1:
        raise OceanError(
            f"The mesh's connectivity refers to {table.max() + 1} columns, but the data have "
            f"{size}. To take a part of a mesh, keep it whole and mask the salinity alone, as in: "
            "ds['salt'] = ds['salt'].where(ds.lat < 0)"
        )
    a, b = _neighbour_pairs(table, relation)
    a, b = np.divmod(np.unique(np.minimum(a, b) * size + np.maximum(a, b)), size)
    length = points.distance(a, b)
    a, b, length = a[length > 0], b[length > 0], length[length > 0]
    if not length.size:
        raise OceanError(
            "All of the mesh's columns have one position. On a plane, drop lon and lat."
        )
    if points.spherical and np.median(length) > 3 * EARTH_RADIUS * np.sqrt(4 * np.pi / size):
        raise OceanError(
            "The mesh's connectivity joins columns that are far apart, so it does not belong to "
            "these positions. Keep the columns in the order of the mesh file."
        )

    bearings = points.bearings(a, b)
    width, estimate = _widths_and_areas(size, a, b, length, bearings)
    area = estimate if area is None else np.where(area > 0, area, estimate)
    links = Edges(a, b, length, width, lambda at: (bearings[0][:, at], bearings[1][:, at]))
    return Graph((size,), points, np.arange(size), links, lambda: links, area)


def from_zero(table: np.ndarray, relation: str, first: int | None, size: int) -> Ints:
    """A table's indices counted from 0, and negative where it has none."""
    table = np.where((table >= 0) & (table < 2**31 - 2), table, -1).astype(np.int64)
    return table - (int(table.max() >= size and relation != "corners") if first is None else first)


def _widths_and_areas(
    size: int, a: Ints, b: Ints, length: Floats, bearings: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Face widths and cell areas, from each pair of consecutive edges around a node."""
    node, edge = np.r_[a, b], np.tile(np.arange(a.size), 2)
    east, north = np.concatenate([bearings[0], -bearings[1]], axis=1)
    bearing = np.arctan2(north, east)
    order = np.lexsort((bearing, node))
    node, edge, bearing = node[order], edge[order], bearing[order]
    after = np.roll(np.arange(node.size), -1)
    after = np.where(node[after] == node, after, np.searchsorted(node, node))
    angle = (bearing[after] - bearing) % (2 * np.pi)
    typical_angle = 2 * np.pi / max(3.0, np.quantile(np.bincount(node), 0.75))
    angle = np.where((angle > 0.05) & (angle < _COAST), angle, typical_angle)
    width = np.zeros(a.size)
    for own, other in ((edge, edge[after]), (edge[after], edge)):
        half = (length[other] - length[own] * np.cos(angle)) / (2 * np.sin(angle))
        width += np.bincount(own, half, a.size) / 2
    triangles = np.bincount(node, length[edge] * length[edge[after]] * np.sin(angle) / 2, size)
    area = np.maximum(triangles / (4 * np.cos(typical_angle / 2) ** 2), 1.0)
    return np.maximum(width, 0.05 * length), area  # obtuse triangles give negative widths


def _neighbour_pairs(table: Ints, relation: str) -> tuple[Ints, Ints]:
    row = np.broadcast_to(np.arange(len(table))[:, None], table.shape)
    if relation == "neighbours":
        return row[table >= 0], table[table >= 0]
    following = np.roll(table, -1, axis=1)
    following = np.where(following < 0, table[:, :1], following)
    real = (table >= 0) & (following >= 0) & (table != following)
    a, b = table[real], following[real]
    if relation == "ring":
        return a, b
    side = np.minimum(a, b) * (table.max() + 1) + np.maximum(a, b)
    order = np.argsort(side)
    shared = np.flatnonzero(np.diff(side[order]) == 0)
    return row[real][order[shared]], row[real][order[shared + 1]]
