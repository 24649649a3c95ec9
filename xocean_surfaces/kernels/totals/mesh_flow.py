"""A mesh's own flow: normal to its edges, as in MPAS, or on its triangles, as in FESOM."""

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
    """As `face_list.reads_of`. The rows of ``table`` are the points that the flow is on."""
    table = from_zero(table, str(layout.relation), layout.first, graph.size)
    nodes = np.where(table >= 0, graph.node[table].astype(np.int64), -1)
    a = graph.a[edges].astype(np.int64)
    b = graph.b[edges].astype(np.int64)
    if staggering.places[0][0] == EDGES:  # the flow is from a row's first cell to its second
        row = _rows_with(nodes[:, 0], nodes[:, 1], a, b, graph.size)[:, :1]
        sign = np.where(nodes[row, 0] == a[:, None], 1.0, -1.0)
        return {"u": row}, {"u": sign}, None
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
    """For each edge (a, b), up to two indices at which (first, second) are its nodes; or -1."""
    keys = np.minimum(first, second) * size + np.maximum(first, second)
    order = np.argsort(keys, kind="stable")
    wanted = a * size + b
    entries = order[
        np.add.outer(np.searchsorted(keys[order], wanted), [0, 1]).clip(max=keys.size - 1)
    ]
    is_match = keys[entries] == wanted[:, None]
    is_match[:, 1] &= entries[:, 1] != entries[:, 0]
    return np.where(is_match, entries, -1)


def _normal(points: Points, a: Ints, b: Ints, third: Ints) -> Floats:
    """The (east, north) normal of the line from an edge's midpoint to a triangle's centroid.

    It points toward b, and is as long as that line. The triangle's corners are a, b and ``third``.
    """
    along = points.chord(a, b)
    line = (points.chord(a, third) + points.chord(b, third)) / 6
    centre = points[a]
    if points.spherical:
        x, y, z = points.xyz[:, a] + along / 2 + line
        centre = Points(
            np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y))), True
        )
    east, north = centre.heading(line) * norm(line)
    normal = np.stack([north, -east])
    return normal * np.sign((normal * centre.heading(along)).sum(axis=0))
