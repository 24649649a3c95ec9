"""Unstructured meshes, turned into a graph."""

from __future__ import annotations

import numpy as np

from ..errors import OceanError
from .graph import EARTH_RADIUS, Graph, Links, Points
from .jit import Floats, Ints


def mesh_graph(
    points: Points, table: Floats, relation: str, first: int | None, area: Floats | None
) -> Graph:
    """The graph of a mesh, from a table of indices that start at ``first``.

    A row of the table lists, by ``relation``: columns in order round a face or along an edge
    ("ring"), one column's neighbours ("neighbours"), or one column's corners ("corners").
    Face widths are those of regular polygons, scaled to the cells' areas where these are given.
    """
    size = points.x.size
    table = np.where((table >= 0) & (table < 2**31 - 2), table, -1).astype(np.int64)
    if first is None:
        first = int(table.max() >= size if relation != "corners" else 0)
    table -= first
    if relation != "corners" and table.max() != size - 1:
        raise OceanError(
            f"The mesh's connectivity refers to {table.max() + 1} columns, but the data have "
            f"{size}. Select a part of a mesh with ds.where(...), which keeps its indices valid."
        )
    a, b = _pairs(table, relation)
    a, b = np.divmod(np.unique(np.minimum(a, b) * size + np.maximum(a, b)), size)
    length = points.distance(a, b)
    a, b, length = a[length > 0], b[length > 0], length[length > 0]
    if points.spherical and np.median(length) > 3 * EARTH_RADIUS * np.sqrt(4 * np.pi / size):
        raise OceanError(
            "The mesh's connectivity joins columns that are far apart, so it does not belong to "
            "these positions. Keep the columns in the order of the mesh file."
        )

    def total(values: Floats) -> Floats:
        return np.bincount(a, values, size) + np.bincount(b, values, size)

    sides = max(3.0, np.quantile(total(np.ones(a.size)), 0.75))
    width = length * np.tan(np.pi / sides)
    estimate = total(length * width / 4)
    if area is not None:
        area = np.where(area > 0, area, estimate)
        width *= (area[a] + area[b]) / (estimate[a] + estimate[b])

    def headings(chosen: Ints) -> tuple[Floats, Floats]:
        chord = points.chord(a[chosen], b[chosen])
        return points[a[chosen]].heading(chord), points[b[chosen]].heading(chord)

    links = Links(a, b, length, width, headings)
    return Graph((size,), points, np.arange(size), links, estimate if area is None else area)


def _pairs(table: Ints, relation: str) -> tuple[Ints, Ints]:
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
