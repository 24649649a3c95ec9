"""Which of a model's velocity points lie on each face of a cell, and with what sign.

Transports through faces and velocities at the centres both come from this one map. It holds on A,
B and C grids, across the wrap, the northern fold and the joins of tiles.

A component is u (0) or v (1). Its place along an axis says where its points lie: at the tracers
(CENTRED), on the face AHEAD of or BEHIND the tracer of the same index, or on the INNER or OUTER
faces. Cells and points are given by flat indices, with -1 for none. A cell's sides are WEST, EAST,
SOUTH and NORTH (0 to 3), so ``side // 2`` is the component that crosses a side. A lattice records
the four neighbours of each cell. An item is the work for one cell: the points that it reads, and
named arrays, called facts, for the kernel.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...errors import OceanError
from ..jit import Floats, Ints
from . import build, stagger
from .build import Layout
from .graph import Graph
from .patches import TRACERS, Facts, Items
from .seams import EAST, NORTH, SOUTH, WEST
from .stagger import CENTRED, Place
from .structured import Lattice, is_x_first

COMPONENTS = "u", "v"


class Staggering(NamedTuple):
    """For u and for v: its place along each axis of the grid, and its array's shape.

    ``geographic`` says whether the components point east and north. ``along`` is the model axis
    that a section follows. ``assumed_dims`` are the grid's dimensions if their order was a guess.

    ``along`` is None if there is no such axis. ``may_be_turned`` says that the model's x may run
    north, so that this alone does not show the guess to be wrong.
    """

    places: tuple[tuple[Place, ...], ...]
    shapes: tuple[tuple[int, ...], ...]
    geographic: bool
    along: str | None = None
    assumed_dims: tuple = ()
    may_be_turned: bool = False
    roles: tuple[str, ...] = COMPONENTS  # the components that the dataset has


class FaceMap:
    """The velocity points around the cells of a structured grid."""

    def __init__(
        self, layout: Layout, staggering: Staggering, arrays: Mapping[str, Floats]
    ) -> None:
        """Find where u and v lie, on the grid whose tracer positions are "x" and "y" in ``arrays``.

        ``arrays`` may also have the components' own positions, such as "u_lon" and "u_lat". If the
        order of the grid's dimensions was guessed, and the positions contradict it, that is an
        error.
        """
        if (dims := staggering.assumed_dims) and is_x_first(
            arrays["x"], arrays["y"], may_be_turned=staggering.may_be_turned
        ):
            raise OceanError(
                f"The grid's x seems to be {dims[0]!r}, which could not be seen while its "
                "positions were lazy. Load them first, with ds[name].load() for each."
            )
        self.lattice: Lattice = build.lattice_of(layout, arrays["x"], arrays["y"])
        self.shapes = staggering.shapes
        self.places = [
            stagger.resolve(
                self.lattice, places, arrays.get(f"{name}_lon"), arrays.get(f"{name}_lat")
            )
            for name, places in zip(COMPONENTS, staggering.places, strict=True)
        ]

    def is_on_faces(self) -> bool:
        """Whether u and v lie between the cells, each along its own axis: a B or a C grid."""
        if self.lattice.section:
            return False
        u_along_x = self.places[0][-1]
        v_along_y = self.places[1][-2]
        return CENTRED not in (u_along_x, v_along_y)

    def is_on_corners(self) -> bool:
        """Whether u and v lie at the corners of the cells: a B grid."""
        return self.is_on_faces() and len(self.lattice.shape) == 2 and CENTRED not in self.places[1]

    def cells_around(self, component: int, points: Ints) -> Ints:
        """The four cells around each corner point, along a new last axis; -1 for an absent one."""
        places = self.places[component]
        indices = np.unravel_index(points.clip(0), self.shapes[component])
        rows, columns = (
            stagger.cells_beside(self.lattice, axis, places[axis], size)[indices[axis]]
            for axis, size in enumerate(self.shapes[component])
        )
        rows = rows[..., :, None]
        columns = columns[..., None, :]
        is_cell = (rows >= 0) & (columns >= 0) & (points >= 0)[..., None, None]
        return np.where(is_cell, rows * self.lattice.shape[1] + columns, -1).reshape(
            *points.shape, 4
        )

    def points(self, component: int, cells: Ints, sides: Ints | None = None) -> tuple[Ints, Floats]:
        """The flat indices and the weights of the points that give a component at the centres.

        With ``sides`` they give the outward flow on those sides of the cells instead. The indices
        are then -1 where the array does not hold that face.

        Both arrays are shaped (cell, point).
        """
        lattice = self.lattice
        count = cells.size
        index = np.zeros((count, 1), np.int32)
        weight = np.ones((count, 1))
        is_stored = np.ones(count, bool)
        # The stencil is the outer product of one stencil along each axis. The last axis is x, which
        # is u's own, and the one before it is y, which is v's.
        for axis, along_axis in enumerate(np.unravel_index(cells, lattice.shape)):
            place = self.places[component][axis]
            if sides is not None and axis == len(lattice.shape) - 1 - component:
                point, share = self._face(axis, place, along_axis, sides)
                is_stored = point[:, 0] >= 0
            else:
                point, share = stagger.around(lattice, axis, place)
                point = point[along_axis]
                share = share[along_axis]
            shape = count, index.shape[1] * point.shape[1]
            point = point.astype(np.int32)
            index = index[:, :, None] * self.shapes[component][axis] + point[:, None]
            weight = weight[:, :, None] * share[:, None]
            index = index.reshape(shape)
            weight = weight.reshape(shape)
        return np.where(is_stored[:, None], index, -1), weight

    def _face(self, axis: int, place: Place, cell_index: Ints, sides: Ints) -> tuple[Ints, Floats]:
        """The index along ``axis`` of the face on one side of each cell, and its outward sign.

        Both are shaped (cell, 1). ``cell_index`` is the cells' own index along that axis, and
        ``place`` is that of the component. The face's index is -1 if it is not known from this
        cell.
        """
        outward = self.outward(sides)
        stored_reversed = stagger.reversed_axes(self.lattice)[axis]
        behind, ahead = stagger.faces_of(place, self.lattice.shape[axis])
        if place == CENTRED:
            behind = ahead = np.arange(behind.size)
        elif place == stagger.BEHIND:  # only the face with a cell's index is known to adjoin it
            ahead = np.full_like(ahead, -1)
        elif place in (stagger.AHEAD, stagger.INNER):
            behind = np.full_like(behind, -1)
        point = np.where((outward > 0) != stored_reversed, ahead[cell_index], behind[cell_index])
        return point[:, None], outward[:, None]

    def outward(self, sides: Ints) -> Floats:
        """1 where the model's own axis points out through a side, and -1 where it points in."""
        *_, rows, columns = stagger.reversed_axes(self.lattice)
        # A rectilinear grid's sides are the true west, east, south and north, however it is stored.
        flipped = np.array([columns, rows]) & (not self.lattice.rectilinear)
        is_east_or_north = sides % 2 == 1
        return np.where(is_east_or_north != flipped[sides // 2], 1.0, -1.0)

    def through(self, cells: Ints, sides: Ints) -> tuple[dict[str, Ints], dict[str, Floats]]:
        """The points and weights, of u and of v, for the flow from one cell into another.

        ``cells`` and ``sides`` are shaped (end, face). The flow is read from whichever of the two
        cells stores the face. On an A grid it is the mean of the two cells' velocities.
        """
        reads = {}
        weights = {}
        for n, name in enumerate(COMPONENTS):
            ends = [self.points(n, cells[end], sides[end]) for end in (0, 1)]
            for end, (index, _) in enumerate(ends):
                index[sides[end] // 2 != n] = -1  # this component does not cross those sides
            reads[name] = np.stack([index for index, _ in ends], axis=1)
            # Flow out of the second cell is flow toward the first, so its sign is reversed.
            weights[name] = np.stack([ends[0][1], -ends[1][1]], axis=1)
        first_stores_face = np.logical_or(*(index[:, 0, 0] >= 0 for index in reads.values()))
        for name, index in reads.items():
            if self.is_on_faces():
                chosen = np.arange(first_stores_face.size), np.where(first_stores_face, 0, 1)
                reads[name] = index[chosen]
                weights[name] = weights[name][chosen]
            else:
                shape = len(index), 2 * index.shape[2]
                reads[name] = index.reshape(shape)
                weights[name] = weights[name].reshape(shape) / 2
        return reads, weights


def on_edges(
    layout: Layout, staggering: Staggering, graph: Graph, edges: Ints, arrays: Mapping[str, Floats]
) -> tuple[dict[str, Ints], dict[str, Floats]]:
    """The points and weights, of u and of v, for the flow along some edges from a to b.

    ``edges`` index the graph's pairs of neighbouring columns, a and b. Each array is shaped (edge,
    point), and the velocity along an edge is the weighted sum over both components.
    """
    if layout.relation:  # a mesh has its velocities at its columns
        end_columns = np.stack([graph.column[graph.a[edges]], graph.column[graph.b[edges]]], axis=1)
        reads = dict.fromkeys(COMPONENTS, end_columns)
    else:
        face_map = FaceMap(layout, staggering, arrays)
        cells, sides = graph.ends
        if not staggering.geographic or face_map.lattice.rectilinear:
            return face_map.through(cells[:, edges], sides[:, edges])
        if face_map.places != [(CENTRED,) * len(graph.shape)] * 2:
            raise OceanError(
                "u and v point east and north but are staggered on a curvilinear grid, so the flow "
                "through a face is not known. Use the model's own components."
            )
        reads = dict.fromkeys(COMPONENTS, cells[:, edges].T)
    # Eastward and northward velocities at the two ends are projected onto the edge, and averaged.
    heading = np.stack([at_end[:, edges] for at_end in graph.headings], axis=-1) / 2
    return reads, dict(zip(COMPONENTS, heading, strict=True))


def centres(
    layout: Layout,
    staggering: Staggering,
    rotate: bool,
    velocity_geometry: Mapping[str, Floats],
    **arrays: Floats,
) -> Items:
    """The items that average u and v to the centre of every cell.

    The facts "u" and "v" are the weights of that component's points in the velocity along each of
    the model's axes, shaped (cell, axis, point). The fact "axes" has the directions of those axes.
    ``velocity_geometry`` has any positions of the components, and the "cos" and "sin" of the
    model's grid angle.

    With ``rotate``, "axes" has the (east, north) direction of each axis, from that angle or else
    from the positions. Without it, "axes" is the identity.
    """
    arrays |= velocity_geometry
    if layout.relation:  # a mesh has eastward and northward velocities at its columns
        cell = np.arange(arrays["x"].size, dtype=np.int32)
        identity = np.eye(2, dtype=np.float32)
        mesh_facts = {"u": identity[:, :1], "v": identity[:, 1:], "axes": identity}
        mesh_facts = {
            name: np.tile(values, (cell.size, 1, 1)) for name, values in mesh_facts.items()
        }
        return Items(cell, dict.fromkeys((TRACERS, *COMPONENTS), cell[:, None]), mesh_facts)
    face_map = FaceMap(layout, staggering, arrays)
    lattice = face_map.lattice
    cell = np.arange(lattice.original.size, dtype=np.int32)
    reads: dict[Hashable, Ints] = {TRACERS: cell[:, None]}
    facts: Facts = {}
    for n, name in enumerate(COMPONENTS):
        reads[name], weight = face_map.points(n, cell)
        facts[name] = np.zeros((cell.size, 2, weight.shape[1]), np.float32)
        facts[name][:, n] = weight
    is_tiled = len(lattice.shape) == 3
    if (
        is_tiled
        and face_map.is_on_faces()
        and not staggering.geographic
        and staggering.roles == COMPONENTS
    ):
        _join_tiles(face_map, reads, facts)
    axes = np.broadcast_to(np.eye(2)[..., None], (2, 2, cell.size))
    if rotate and "cos" in arrays:
        cos, sin = (np.broadcast_to(arrays[key], lattice.shape).ravel() for key in ("cos", "sin"))
        axes = np.array([[cos, sin], [-sin, cos]], float)
    elif rotate:
        axes = stagger.model_axes(lattice, staggering.along)
    return Items(cell, reads, facts | {"axes": np.moveaxis(axes, -1, 0)})


def centres_of_component(layout: Layout, staggering: Staggering, **arguments: Any) -> Items:
    """As `centres`, for the one component that the staggering has."""
    items = centres(layout, staggering, **arguments)
    return replace(items, reads={name: items.reads[name] for name in (TRACERS, *staggering.roles)})


def _join_tiles(face_map: FaceMap, reads: dict[Hashable, Ints], facts: Facts) -> None:
    """Let the cells along a tile's side read the face that is stored in the next tile.

    That tile may be rotated, so its u may be this tile's v. ``reads`` and ``facts`` are changed in
    place.
    """
    lattice = face_map.lattice
    tile = np.arange(lattice.original.size) // lattice.cells[0].size
    points_per_face = reads["u"].shape[1] // 2
    for name in COMPONENTS:  # room for the faces of the other axis
        reads[name] = np.pad(reads[name], [(0, 0), (0, 2 * points_per_face)], constant_values=-1)
        facts[name] = np.pad(facts[name], [(0, 0), (0, 0), (0, 2 * points_per_face)])
    for axis, both_sides in enumerate([(WEST, EAST), (SOUTH, NORTH)]):
        neighbours = lattice.neighbour[both_sides, :]
        # These cells have both neighbours along this axis, and one of those is in another tile.
        cell = np.flatnonzero(
            (neighbours >= 0).all(axis=0) & (tile[neighbours] != tile).any(axis=0)
        )
        for n, side in enumerate(both_sides):
            sides = np.stack([np.full(cell.size, side), lattice.back[side, cell]])
            points, weights = face_map.through(np.stack([cell, neighbours[n, cell]]), sides)
            for component, name in enumerate(COMPONENTS):
                # A row has the two faces of the component's own axis, and then the other two.
                start = (n + 2 * (component != axis)) * points_per_face
                slots = slice(start, start + points_per_face)
                reads[name][cell, slots] = points[name]
                # Turn the outward flow into flow along the axis, and average the two faces.
                facts[name][cell, axis, slots] = weights[name] * face_map.outward(sides[:1]).T / 2
