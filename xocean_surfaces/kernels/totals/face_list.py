"""Every face through which a model's flow can pass, and the points that give that flow."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..grid import build, faces, stagger
from ..grid.build import Layout
from ..grid.faces import COMPONENTS, FaceMap, Staggering
from ..grid.graph import EARTH_RADIUS, Graph, Points
from ..grid.seams import EAST, NORTH, SOUTH, WEST
from ..jit import Bools, Floats, Ints
from . import mesh_flow

Reads = tuple[dict[str, Ints], dict[str, Floats], Ints | None]


class FaceList(NamedTuple):
    """The faces of a grid, each directed from its first end to its second.

    ``cells`` has the columns on the two sides of each face, and ``ends`` has the indices of their
    positions in ``points``. Both are shaped (end, face).

    The graph's edges come first. On a structured grid the cells' outer ``sides`` follow, with -1
    for the cell beyond. On a section each column is a face, which runs along the section.
    """

    graph: Graph
    cells: Ints
    ends: Ints
    points: Points
    width: Floats
    sides: Ints
    is_real: Bools | bool = True  # false for a face that only a ring of boundary points has

    def places(self, chosen: Ints | slice = slice(None)) -> Points:
        """Where the ends of some faces are, shaped (end, face)."""
        return self.points[self.ends[:, chosen]]


def list_faces(layout: Layout, arrays: Mapping[str, Floats], row: float | None = None) -> FaceList:
    """Every face of a grid.

    ``row`` is the latitude of the faces of a zonal section, if it is not that of its columns.
    """
    graph = build.graph_of(layout, arrays)
    if graph.section:
        return _of_section(layout, graph, arrays, row)
    ends = np.stack([graph.a, graph.b])
    inner = graph.column.take(ends)
    if layout.relation or len(graph.shape) == 3:
        return FaceList(graph, inner, ends, graph.points, graph.width, np.empty(0, int))
    cells, x, y, width, sides = _outer_sides(layout, graph, arrays)
    beyond = graph.size + np.arange(x.size, dtype=ends.dtype).reshape(2, -1)
    cells = np.hstack([inner, cells])
    ends = np.hstack([ends, beyond])
    points = Points(np.append(graph.points.x, x), np.append(graph.points.y, y), layout.spherical)
    is_real: Bools | bool = True
    if layout.has_ring:
        is_inside = np.pad(np.ones(np.subtract(graph.shape, 2), bool), 1)
        is_real = np.asarray(np.append(is_inside, False)[cells].any(axis=0))
    return FaceList(graph, cells, ends, points, np.append(graph.width, width), sides, is_real)


def _outer_sides(
    layout: Layout, graph: Graph, arrays: Mapping[str, Floats]
) -> tuple[Ints, Floats, Floats, Floats, Ints]:
    """The faces on the grid's boundary: their cells, the x and y of their ends, width and side.

    Only on a rectilinear grid is the cell beyond given a latitude, so only there can a line of
    latitude pass through such a face.
    """
    lattice = build.lattice_of(layout, arrays["x"], arrays["y"])
    opposite = lattice.neighbour[[EAST, WEST, NORTH, SOUTH]]
    is_original = lattice.original == np.arange(lattice.original.size)
    side, cell = np.nonzero((lattice.neighbour < 0) & (opposite >= 0) & is_original)
    node = graph.node[cell]
    x, y = (
        np.stack([values[cell], 2 * values[cell] - values[opposite[side, cell]]])
        for values in (lattice.points.x, lattice.points.y)
    )
    if not lattice.rectilinear:
        y[1] = np.nan
    width = graph.area[node] / lattice.length[side ^ 1, cell]
    return np.stack([cell, np.full(cell.size, -1)]), x, y, width, side


def _of_section(
    layout: Layout, graph: Graph, arrays: Mapping[str, Floats], row: float | None
) -> FaceList:
    """A face for each column of a section, whose two ends lie on either side of the section."""
    points = graph.points
    step = _normals(layout, arrays)[:, graph.column] * graph.area
    if points.spherical:
        step = np.degrees(step / EARTH_RADIUS) / [np.cos(np.radians(points.y)), np.ones(graph.size)]
    y = points.y if row is None else np.full(graph.size, row)
    x, y = (
        np.stack([centre - half, centre + half])
        for centre, half in zip((points.x, y), step, strict=True)
    )
    ends = np.arange(x.size).reshape(2, -1)
    places = Points(x.ravel(), y.ravel(), points.spherical)
    return FaceList(
        graph, np.tile(graph.column, (2, 1)), ends, places, graph.area, np.empty(0, int)
    )


def _normals(layout: Layout, arrays: Mapping[str, Floats]) -> Floats:
    """The (east, north) direction across a section: northward or eastward, on the whole."""
    east, north = build.lattice_of(layout, arrays["x"], arrays["y"]).axes[0]
    normal = np.stack([-north, east])
    mean = normal.mean(axis=1)
    return normal * np.sign(mean[abs(mean).argmax()])


def crossed_components(
    layout: Layout, all_faces: FaceList, chosen: Ints, arrays: Mapping[str, Floats]
) -> set[str]:
    """Which of a C grid's u and v pass through these faces."""
    graph = all_faces.graph
    if graph.section:
        return {COMPONENTS[abs(_normals(layout, arrays).mean(axis=1)).argmax()]}
    if layout.relation:
        return set(COMPONENTS)
    sides = np.c_[graph.ends[1], np.tile(all_faces.sides, (2, 1))][:, chosen]
    return {COMPONENTS[axis] for axis in np.unique(sides // 2)}


def reads_of(
    layout: Layout,
    staggering: Staggering,
    all_faces: FaceList,
    chosen: Ints,
    arrays: Mapping[str, Floats],
) -> Reads:
    """The points and weights of u and of v, for the flow through some faces.

    If the points are at corners, also the other columns that meet there: two for each point.
    """
    graph = all_faces.graph
    if staggering.places[0][0] in (stagger.EDGES, stagger.TRIANGLES):
        return mesh_flow.reads_of(layout, staggering, graph, chosen, arrays["table"])
    if graph.section:
        return (*_across_section(layout, staggering, all_faces.cells[0, chosen], arrays), None)
    is_inner = chosen < graph.a.size
    reads, weights = faces.on_edges(
        layout, staggering, graph, np.where(is_inner, chosen, 0), arrays
    )
    face_map = None if layout.relation else FaceMap(layout, staggering, arrays)
    for n, role in enumerate(COMPONENTS):
        reads[role] = np.where(is_inner[:, None], reads[role], -1)
        if face_map and face_map.is_on_faces() and not is_inner.all():
            outer = np.flatnonzero(~is_inner)
            cells = all_faces.cells[0, chosen[~is_inner]]
            sides = all_faces.sides[chosen[outer] - graph.a.size]
            points, weights[role][outer] = face_map.points(n, cells, sides)
            reads[role][outer] = np.where((sides // 2 == n)[:, None], points, -1)
    if not (face_map and face_map.is_on_corners()):
        return reads, weights, None
    return reads, weights, _others_at_corners(face_map, reads, all_faces.cells[:, chosen])


def _across_section(
    layout: Layout, staggering: Staggering, cells: Ints, arrays: Mapping[str, Floats]
) -> tuple[dict[str, Ints], dict[str, Floats]]:
    """The points and weights of u and of v, for the flow normal to a section at these cells."""
    normal = _normals(layout, arrays)[:, cells]
    if staggering.along:  # the model's own component crosses it squarely
        normal = np.eye(2)[int(staggering.along == "X")][:, None] + 0 * normal
    face_map = FaceMap(layout, staggering, arrays)
    reads = {}
    weights = {}
    for n, role in enumerate(COMPONENTS):
        reads[role], share = face_map.points(n, cells)
        weights[role] = share * normal[n].round(12)[:, None]
    return reads, weights


def _others_at_corners(face_map: FaceMap, reads: Mapping[str, Ints], face_cells: Ints) -> Ints:
    """For each of a face's two corners, the two cells there that are not beside the face; or -1."""
    around = np.maximum(
        *(face_map.cells_around(n, reads[role]) for n, role in enumerate(COMPONENTS))
    )
    around = np.where(around >= 0, face_map.lattice.original[around], -1)
    around[(around[..., None] == face_cells.T[:, None, None]).any(axis=-1)] = -1
    return np.sort(around, axis=-1)[..., 2:].reshape(len(around), -1)
