"""Every face through which a model's flow can pass, and the points that give that flow.

A face is the vertical boundary between two columns, which are also called cells here and are given
by their flat indices. The grid's graph has a node for each distinct column, and an edge from node a
to node b for each pair of neighbours. So each edge crosses one face. A face's two ends are the
centres on either side of it. A section is a grid whose columns lie along one track.

A cell's sides are WEST, EAST, SOUTH and NORTH (0 to 3). So ``side ^ 1`` is the opposite side, and
``side // 2`` is the component that crosses it: 0 for u and 1 for v. A lattice records the neighbour
on each side of each cell of a structured grid.

``layout`` has the grid's options; its ``relation`` is None unless the grid is an unstructured mesh.
``arrays`` has the positions "x" and "y", and any cell sizes or mesh connectivity ("table").
``staggering`` says where u and v lie, and a `FaceMap` finds their points around a cell.
"""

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

# What `reads_of` returns: the points, their weights, and any other columns at the corners.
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
    """List every face of a grid: those between its columns, and then those on its boundary.

    ``row`` is the latitude of the faces of a zonal section, such as that of a model's row of v. If
    it is None, they are at the latitudes of the columns.
    """
    graph = build.graph_of(layout, arrays)
    if graph.section:
        return _of_section(layout, graph, arrays, row)
    ends = np.stack([graph.a, graph.b])
    inner = graph.column.take(ends)
    if layout.relation or len(graph.shape) == 3:  # meshes and tiles get no outer faces
        return FaceList(graph, inner, ends, graph.points, graph.width, np.empty(0, int))
    cells, x, y, width, sides = _outer_sides(layout, graph, arrays)
    # The ends of the outer faces are new points, which are numbered after the graph's nodes.
    beyond = graph.size + np.arange(x.size, dtype=ends.dtype).reshape(2, -1)
    cells = np.hstack([inner, cells])
    ends = np.hstack([ends, beyond])
    points = Points(np.append(graph.points.x, x), np.append(graph.points.y, y), layout.spherical)
    is_real: Bools | bool = True
    if any(layout.ring):  # the outermost points hold only boundary values, as in ROMS
        is_inside = build.inside_ring(graph.shape, layout.ring)
        # A face is real if either cell is inside the ring. The extra entry is for the index -1.
        is_real = np.asarray(np.append(is_inside, False)[cells].any(axis=0))
    return FaceList(graph, cells, ends, points, np.append(graph.width, width), sides, is_real)


def _outer_sides(
    layout: Layout, graph: Graph, arrays: Mapping[str, Floats]
) -> tuple[Ints, Floats, Floats, Floats, Ints]:
    """The faces on the grid's boundary: their cells, the x and y of their ends, width and side.

    The first three are shaped (end, face). The first end is the cell inside the grid. The second
    lies beyond the boundary and has the index -1. Only on a rectilinear grid is it given a
    latitude, so only there can a line of latitude pass through such a face.
    """
    lattice = build.lattice_of(layout, arrays["x"], arrays["y"])
    opposite = lattice.neighbour[[EAST, WEST, NORTH, SOUTH]]
    is_original = lattice.original == np.arange(lattice.original.size)
    # An outer side has no neighbour, but the side opposite has one. Copies in a halo are left out.
    side, cell = np.nonzero((lattice.neighbour < 0) & (opposite >= 0) & is_original)
    node = graph.node[cell]
    x, y = (
        # The position beyond is the mirror image of the neighbour on the opposite side.
        np.stack([values[cell], 2 * values[cell] - values[opposite[side, cell]]])
        for values in (lattice.points.x, lattice.points.y)
    )
    if not lattice.rectilinear:
        y[1] = np.nan
    distance_to_opposite = lattice.length[side ^ 1, cell]
    width = graph.area[node] / distance_to_opposite
    return np.stack([cell, np.full(cell.size, -1)]), x, y, width, side


def _of_section(
    layout: Layout, graph: Graph, arrays: Mapping[str, Floats], row: float | None
) -> FaceList:
    """A face for each column of a section, whose two ends lie on either side of the section.

    Both cells of such a face are that one column. ``row`` is as in `list_faces`. On a section, the
    graph's ``area`` is each column's length along the track, and so is the width of its face.
    """
    points = graph.points
    # The (east, north) step from a column to the end of its face: one width, across the track.
    step = _normals(layout, arrays)[:, graph.column] * graph.area
    if points.spherical:  # from metres to degrees of longitude and latitude
        cos_latitude = np.cos(np.radians(points.y))
        step = np.degrees(step / EARTH_RADIUS) / [cos_latitude, np.ones(graph.size)]
    y = points.y if row is None else np.full(graph.size, row)
    x, y = (
        np.stack([centre - offset, centre + offset])
        for centre, offset in zip((points.x, y), step, strict=True)
    )
    ends = np.arange(x.size).reshape(2, -1)
    places = Points(x.ravel(), y.ravel(), points.spherical)
    return FaceList(
        graph, np.tile(graph.column, (2, 1)), ends, places, graph.area, np.empty(0, int)
    )


def _normals(layout: Layout, arrays: Mapping[str, Floats]) -> Floats:
    """The (east, north) unit vector across a section at each column, shaped (2, column).

    All point to the same side of the section. It is the side that makes the larger component of
    their mean positive, so they point northward or eastward on the whole.
    """
    east, north = build.lattice_of(layout, arrays["x"], arrays["y"]).axes[0]  # along the track
    normal = np.stack([-north, east])
    mean = normal.mean(axis=1)
    return normal * np.sign(mean[abs(mean).argmax()])


def crossed_components(
    layout: Layout, all_faces: FaceList, chosen: Ints, arrays: Mapping[str, Floats]
) -> set[str]:
    """Which of a C grid's "u" and "v" pass through the ``chosen`` faces of ``all_faces``.

    On a section, it is the one that is closer to the mean direction across it. On a mesh it is
    both.
    """
    graph = all_faces.graph
    if graph.section:
        mean_normal = _normals(layout, arrays).mean(axis=1)
        return {COMPONENTS[abs(mean_normal).argmax()]}
    if layout.relation:
        return set(COMPONENTS)
    # Which side of each of its two cells a face is, shaped (end, face).
    _, inner_sides = graph.ends
    outer_sides = np.tile(all_faces.sides, (2, 1))
    sides = np.c_[inner_sides, outer_sides][:, chosen]
    return {COMPONENTS[axis] for axis in np.unique(sides // 2)}


def reads_of(
    layout: Layout,
    staggering: Staggering,
    all_faces: FaceList,
    chosen: Ints,
    arrays: Mapping[str, Floats],
) -> Reads:
    """The points and weights of u and of v that give the flow through the ``chosen`` faces.

    The first two results are dicts by component, of arrays shaped (face, point): the flat indices
    of the points, or -1, and their weights. The weighted sum is the flow from a face's first end to
    its second.

    If the points are at corners, the third result has the other columns that meet there, two for
    each point. Otherwise it is None.
    """
    graph = all_faces.graph
    place_of_u = staggering.places[0][0]
    if place_of_u in (stagger.EDGES, stagger.TRIANGLES):  # a mesh's own flow
        return mesh_flow.reads_of(layout, staggering, graph, chosen, arrays["table"])
    if graph.section:
        return (*_across_section(layout, staggering, all_faces.cells[0, chosen], arrays), None)
    is_inner = chosen < graph.a.size
    # An outer face is no edge of the graph. Edge 0 stands in for it, and is replaced below.
    reads, weights = faces.on_edges(
        layout, staggering, graph, np.where(is_inner, chosen, 0), arrays
    )
    face_map = None if layout.relation else FaceMap(layout, staggering, arrays)
    for axis, component in enumerate(COMPONENTS):
        reads[component] = np.where(is_inner[:, None], reads[component], -1)
        # Only a B or a C grid can store the flow on its boundary.
        if face_map and face_map.is_on_faces() and not is_inner.all():
            outer = np.flatnonzero(~is_inner)
            cells = all_faces.cells[0, chosen[~is_inner]]
            sides = all_faces.sides[chosen[outer] - graph.a.size]
            points, weights[component][outer] = face_map.points(axis, cells, sides)
            reads[component][outer] = np.where((sides // 2 == axis)[:, None], points, -1)
    if not (face_map and face_map.is_on_corners()):
        return reads, weights, None
    return reads, weights, _others_at_corners(face_map, reads, all_faces.cells[:, chosen])


def _across_section(
    layout: Layout, staggering: Staggering, cells: Ints, arrays: Mapping[str, Floats]
) -> tuple[dict[str, Ints], dict[str, Floats]]:
    """The points and weights of u and of v, for the flow normal to a section at these cells.

    They are as in `reads_of`. ``staggering.along`` is the model's axis that the section follows,
    "X" or "Y", or None if it follows neither.
    """
    normal = _normals(layout, arrays)[:, cells]
    if staggering.along:  # the model's own component crosses it squarely
        crossing_axis = int(staggering.along == "X")  # v crosses a section along X
        normal = np.eye(2)[crossing_axis][:, None] + 0 * normal  # the same vector at every cell
    face_map = FaceMap(layout, staggering, arrays)
    reads = {}
    weights = {}
    for axis, component in enumerate(COMPONENTS):
        reads[component], share = face_map.points(axis, cells)
        # Rounding gives a weight of exactly zero to a component that runs along the section.
        weights[component] = share * normal[axis].round(12)[:, None]
    return reads, weights


def _others_at_corners(face_map: FaceMap, reads: Mapping[str, Ints], face_cells: Ints) -> Ints:
    """For each of a face's two corners, the two cells there that are not beside the face; or -1.

    ``reads`` has each face's two corner points, by component, and ``face_cells`` has its own cells,
    shaped (end, face). The result is shaped (face, 4).
    """
    # The four cells around each corner, shaped (face, corner, 4). Only one component crosses a
    # face, and the other gives -1, so the maximum picks the right one.
    around = np.maximum(
        *(face_map.cells_around(n, reads[role]) for n, role in enumerate(COMPONENTS))
    )
    # A copy in a halo is replaced by the cell that it repeats.
    around = np.where(around >= 0, face_map.lattice.original[around], -1)
    is_beside_face = (around[..., None] == face_cells.T[:, None, None]).any(axis=-1)
    around[is_beside_face] = -1
    # Sorting puts the face's own two cells, which are now -1, first.
    return np.sort(around, axis=-1)[..., 2:].reshape(len(around), -1)
