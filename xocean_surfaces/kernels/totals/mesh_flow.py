"""A mesh's own flow: normal to its edges, as in MPAS, or on its triangles, as in FESOM.

The mesh's graph has a node for each water column, and an edge from node a to node b, with a < b,
for each pair of neighbours. Each edge crosses one cell face. A point is a place where the flow is
stored: one of the model's own edges, or a triangle whose corners are three nodes.
"""

from __future__ import annotations

import numpy as np

from ..grid.build import Layout
from ..grid.faces import Staggering
from ..grid.graph import Graph, Points, norm
from ..grid.mesh import from_zero
from ..grid.stagger import EDGES
from ..jit import Floats, Ints


def reads_of(
    layout: Layout, staggering: Staggering, graph: Graph, edges: Ints, table: np.ndarray
) -> tuple[dict[str, Ints], dict[str, Floats], Ints | None]:
    """Which stored values give the flow from a to b along some of the graph's ``edges``.

    The flow is the sum of those values times their weights. ``table`` is the mesh's connectivity:
    each row lists the water columns around one point, two for an MPAS edge and three for a
    triangle. ``layout`` says how it is numbered, and ``staggering`` which kind of point it lists.

    The first result has the indices of the points, or -1, and the second has their weights. Both
    map "u", and for triangles also "v", to an array shaped (edge, point).

    The third result is None for MPAS. For triangles, it has the water column at the far corner of
    the triangle on each side of an edge, or -1, since a triangle is only as deep as its shallowest
    corner. The caller expects two such columns for each point, so each is given twice.
    """
    table = from_zero(table, str(layout.relation), layout.first, graph.size)  # count from 0
    nodes = np.where(table >= 0, graph.node[table].astype(np.int64), -1)
    a = graph.a[edges].astype(np.int64)
    b = graph.b[edges].astype(np.int64)
    (place_of_u,) = staggering.places[0]
    if place_of_u == EDGES:  # the flow is from a row's first cell to its second
        row = _rows_with(nodes[:, 0], nodes[:, 1], a, b, graph.size)[:, :1]
        sign = np.where(nodes[row, 0] == a[:, None], 1.0, -1.0)
        return {"u": row}, {"u": sign}, None
    # Side 3t + n joins corner n of triangle t to the next corner, so the corner before is the
    # third. An edge is a side of up to two triangles.
    sides = _rows_with(nodes.ravel(), np.roll(nodes, -1, axis=1).ravel(), a, b, graph.size)
    triangle = np.where(sides >= 0, sides // 3, -1)
    third = np.roll(nodes, 1, axis=1).ravel()[sides]
    normals = np.stack([_normal(graph.points, a, b, third[:, n]) for n in (0, 1)], axis=-1)
    others = np.where(triangle >= 0, graph.column[third], -1)
    return (
        dict.fromkeys("uv", triangle),
        dict(zip("uv", normals, strict=True)),
        others.repeat(2, axis=1),
    )


def _rows_with(first: Ints, second: Ints, a: Ints, b: Ints, size: int) -> Ints:
    """For each edge (a, b), the indices n at which ``first[n]`` and ``second[n]`` are its nodes.

    The nodes may be in either order, and ``size`` is the number of nodes in the mesh. The result is
    shaped (edge, 2), with -1 where there are fewer than two matches.
    """
    # Each pair of nodes becomes one integer, which can be sorted and searched for.
    keys = np.minimum(first, second) * size + np.maximum(first, second)
    order = np.argsort(keys, kind="stable")
    wanted = a * size + b
    first_match = np.searchsorted(keys[order], wanted)
    candidates = np.add.outer(first_match, [0, 1]).clip(max=keys.size - 1)
    entries = order[candidates]
    is_match = keys[entries] == wanted[:, None]
    is_match[:, 1] &= entries[:, 1] != entries[:, 0]  # clipping may have repeated the last one
    return np.where(is_match, entries, -1)


def _normal(points: Points, a: Ints, b: Ints, third: Ints) -> Floats:
    """The (east, north) normal of the line from an edge's midpoint to a triangle's centroid.

    It points toward b, and is as long as that line. The triangle's corners are a, b and ``third``.
    """
    along = points.chord(a, b)
    # The centroid is a third of the way from the edge's midpoint to the third corner. A chord is
    # the Cartesian vector from one point to another.
    line = (points.chord(a, third) + points.chord(b, third)) / 6
    centre = points[a]
    if points.spherical:
        # East and north are taken at the centroid, where the velocity is.
        x, y, z = points.xyz[:, a] + along / 2 + line
        lon = np.degrees(np.arctan2(y, x))
        lat = np.degrees(np.arctan2(z, np.hypot(x, y)))
        centre = Points(lon, lat, spherical=True)
    east, north = centre.heading(line) * norm(line)  # a heading is a unit (east, north) vector
    normal = np.stack([north, -east])
    toward_b = (normal * centre.heading(along)).sum(axis=0)
    return normal * np.sign(toward_b)
