"""Unstructured meshes, turned into a graph.

The graph has a node for each water column, and an edge from node a to node b for each pair of
neighbours. An edge's width is that of the cell face that it crosses.
"""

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

    If ``first`` is None, it is inferred from the table. ``area`` is None if the model gives none.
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
    pair_keys = np.minimum(a, b) * size + np.maximum(a, b)
    a, b = np.divmod(np.unique(pair_keys), size)  # each pair once, with a ≤ b
    length = points.distance(a, b)
    a = a[length > 0]
    b = b[length > 0]
    length = length[length > 0]
    if not length.size:
        raise OceanError(
            "All of the mesh's columns have one position. On a plane, drop lon and lat."
        )
    # The limit is three times the spacing that the columns would have if they covered the globe.
    if points.spherical and np.median(length) > 3 * EARTH_RADIUS * np.sqrt(4 * np.pi / size):
        raise OceanError(
            "The mesh's connectivity joins columns that are far apart, so it does not belong to "
            "these positions. Keep the columns in the order of the mesh file."
        )

    bearings = points.bearings(a, b)
    width, estimated_area = _widths_and_areas(size, a, b, length, bearings)
    area = estimated_area if area is None else np.where(area > 0, area, estimated_area)
    links = Edges(
        a, b, length, width, lambda chosen: (bearings[0][:, chosen], bearings[1][:, chosen])
    )
    # No column of a mesh duplicates another, so each is its own original.
    return Graph((size,), points, np.arange(size), links, lambda: links, area)


def from_zero(table: np.ndarray, relation: str, first: int | None, size: int) -> Ints:
    """A connectivity table with its indices counted from 0, and negative for fill values.

    If the ``first`` index is not known, it is taken to be 1 where an index would otherwise lie past
    the last column.
    """
    # Fill values are negative, NaN, or at the top of the range of 32-bit integers.
    table = np.where((table >= 0) & (table < 2**31 - 2), table, -1).astype(np.int64)
    if first is None:
        first = 1 if table.max() >= size and relation != "corners" else 0
    return table - first


def _widths_and_areas(
    size: int, a: Ints, b: Ints, length: Floats, bearings: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Face widths and cell areas, from each pair of consecutive edges around a node.

    ``size`` is the number of nodes. ``bearings`` has the (east, north) direction of each edge from
    a to b, as seen at a and as seen at b. Two consecutive edges span a triangle, and the face
    across an edge runs between the circumcentres of the triangles on its two sides.
    """
    node = np.r_[a, b]
    edge = np.tile(np.arange(a.size), 2)
    east, north = np.concatenate([bearings[0], -bearings[1]], axis=1)
    bearing = np.arctan2(north, east)
    order = np.lexsort((bearing, node))
    node = node[order]
    edge = edge[order]
    bearing = bearing[order]
    # Find the next edge anticlockwise around the same node. After its last comes its first.
    following = np.roll(np.arange(node.size), -1)
    following = np.where(node[following] == node, following, np.searchsorted(node, node))
    angle = (bearing[following] - bearing) % (2 * np.pi)
    # The upper quartile stands for the open ocean, since nodes at a coast have fewer edges.
    typical_edge_count = max(3.0, np.quantile(np.bincount(node), 0.75))
    typical_angle = 2 * np.pi / typical_edge_count
    # Slivers (under 0.05 radians) and gaps at a coast are given the typical angle instead.
    angle = np.where((angle > 0.05) & (angle < _COAST), angle, typical_angle)
    width = np.zeros(a.size)
    for this_edge, other_edge in ((edge, edge[following]), (edge[following], edge)):
        # This is the distance from the edge's middle to the circumcentre. Each triangle is met from
        # both ends of the edge, so the sum is halved.
        half_width = (length[other_edge] - length[this_edge] * np.cos(angle)) / (2 * np.sin(angle))
        width += np.bincount(this_edge, half_width, a.size) / 2
    triangles = np.bincount(node, length[edge] * length[edge[following]] * np.sin(angle) / 2, size)
    # A node's cell is a third of its triangles on a triangular mesh, and half on a square one. The
    # formula gives both. The least area is 1 m².
    area = np.maximum(triangles / (4 * np.cos(typical_angle / 2) ** 2), 1.0)
    return np.maximum(width, 0.05 * length), area  # obtuse triangles give negative widths


def _neighbour_pairs(table: Ints, relation: str) -> tuple[Ints, Ints]:
    """The pairs of neighbouring columns in a connectivity table; a pair may be repeated.

    ``relation`` is as in `mesh_graph`. The table counts from 0, and its fill values are negative.
    """
    row = np.broadcast_to(np.arange(len(table))[:, None], table.shape)
    if relation == "neighbours":
        return row[table >= 0], table[table >= 0]
    following = np.roll(table, -1, axis=1)
    # In a row that ends with fill values, the last valid entry is followed by the first.
    following = np.where(following < 0, table[:, :1], following)
    is_valid = (table >= 0) & (following >= 0) & (table != following)
    a = table[is_valid]
    b = following[is_valid]
    if relation == "ring":
        return a, b
    # The table lists corners, so two columns are neighbours if they share a side.
    side = np.minimum(a, b) * (table.max() + 1) + np.maximum(a, b)
    order = np.argsort(side)
    shared = np.flatnonzero(np.diff(side[order]) == 0)
    return row[is_valid][order[shared]], row[is_valid][order[shared + 1]]
