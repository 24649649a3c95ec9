"""Sections and rectilinear, curvilinear, tripolar and tiled grids, turned into a graph.

The graph has a node for each water column and an edge for each pair of neighbours. Here a cell is
given by its flat index in the stored array, and a link joins two neighbouring cells, a and b. The
sides WEST, EAST, SOUTH and NORTH are 0 to 3, so ``side ^ 1`` is the opposite side, and
``side // 2`` is the axis that crosses it: 0 for x and 1 for y.

A seam is where borders of the array meet: the wrap of a zonally periodic grid, the northern fold of
a tripolar one, or a join of tiles. Cells within ``HALO`` of a border may duplicate others.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import Configure, OceanError
from ..jit import Bools, Floats, Ints
from . import seams
from .graph import Edges, Graph, Points, unit
from .seams import EAST, HALO, NORTH, SOUTH, WEST

_GAP = 3.0  # a link this many times longer than those on both sides of it is a gap in the grid
_SECTION_GAP = 10.0  # the stations of a section are spaced unevenly
_MISFIT = 1.3  # the factor by which a cell's given size may differ from that of the positions
_REPEAT = 0.02  # casts closer than this fraction of the median spacing are at the same station


class Lattice:
    """The four neighbours of each cell of arrays shaped ([tile,] [row,] column).

    ``neighbour[side, cell]`` is -1 where there is none, and ``back[side, cell]`` is the side of
    that neighbour on which the cell lies. ``wrap`` and ``fold`` override what is found.

    ``length[side, cell]`` is the distance to the neighbour, or NaN. ``original`` has the cell that
    each cell duplicates, or the cell itself. ``cells`` has the flat indices, shaped (tile, row,
    column), and sorted by position if the grid is rectilinear. ``seams`` names the seams found.
    """

    def __init__(
        self, x: Floats, y: Floats, *, spherical: bool, wrap: bool | None, fold: bool | None
    ) -> None:
        """Link the cells at the positions ``x`` and ``y``, which broadcast against each other.

        The positions are in degrees if ``spherical``, and otherwise in metres. ``wrap`` and
        ``fold`` are True to force that seam, False to forbid it, and None to detect it.
        """
        self.shape = np.broadcast_shapes(x.shape, y.shape)
        stored = np.arange(np.prod(self.shape)).reshape((1, 1, *self.shape)[-3:])
        flat_x, flat_y = (np.broadcast_to(position, self.shape).flatten() for position in (x, y))
        self.points = Points(flat_x, flat_y, spherical)
        self.section = stored.shape[:2] == (1, 1)
        # On a rectilinear grid x varies only along the last axis, and y does not vary along it.
        self.rectilinear = x.size == x.shape[-1] == stored.shape[2] and y.shape[-1] == 1
        if self.rectilinear and not self.section:
            require_distinct(x.ravel(), "longitude" if spherical else "x")
            require_distinct(y.ravel(), "latitude" if spherical else "y")
        self.original = stored.flatten()
        self.cells = self._sorted(stored, x.ravel(), y.ravel()) if self.rectilinear else stored
        if self.section:  # skip stations that have no position
            self.cells = self.cells[..., np.isfinite(flat_x + flat_y)[self.cells.ravel()]]
        self.neighbour = np.full((4, stored.size), -1, np.int32)
        self.back = np.repeat(
            np.array([[EAST], [WEST], [NORTH], [SOUTH]], np.int8), stored.size, axis=1
        )
        self.length = np.full((4, stored.size), np.nan)
        self.seams: set[str] = set()
        self._link_lines(self.cells, EAST)
        self._link_lines(self.cells.swapaxes(1, 2), NORTH)
        self._close_seams(stored, wrap, fold)

    def _sorted(self, stored: Ints, x: Floats, y: Floats) -> Ints:
        """The cells from west to east and south to north, with each meridian once.

        ``stored`` has their flat indices as stored, and ``x`` and ``y`` are the 1-D coordinates.
        The cells of a repeated meridian are recorded in ``original`` as duplicates.
        """
        east = x % 360 if self.points.spherical else x
        order = np.argsort(east, kind="stable")
        if self.points.spherical:  # start after the widest gap; in a tie, where the data start
            gap = (east[order] - np.roll(east[order], 1)) % 360
            ends = np.isin(order, [0, x.size - 1])
            is_between_ends = ends & np.roll(ends, 1)
            start = np.nan_to_num(gap * (1 + 1e-3 * is_between_ends)).argmax()
            order = np.roll(order, -start)
            step = np.diff(x[order])
            # A repeated meridian is a whole turn from the one before it, as 360° is from 0°.
            repeated = (np.abs((step + 180) % 360 - 180) < 1e-4) & (np.abs(step) > 180)
            self.original[stored[..., order[1:][repeated]]] = stored[..., order[:-1][repeated]]
            order = np.delete(order, np.flatnonzero(repeated) + 1)
        return stored[:, np.argsort(y, kind="stable")][..., order]

    def _link_lines(self, cells: Ints, side: int) -> None:
        """Link cells that follow each other along the last axis, unless they are far apart.

        ``side`` is the side of each cell on which the next one lies. A link is too long if it is
        several times longer than the links on both sides of it, and than its line's median.
        """
        a = cells[..., :-1]
        b = cells[..., 1:]
        if not a.size:
            return
        length = self.points.distance(a, b)
        known = np.nan_to_num(length)
        median = np.quantile(known, 0.5, axis=-1, keepdims=True, method="lower")
        padded = np.pad(known, [(0, 0), (0, 0), (1, 1)])
        nearby = np.maximum(np.maximum(padded[..., :-2], padded[..., 2:]), median)
        linked = length <= (_SECTION_GAP if self.section else _GAP) * nearby
        if self.section:
            # Repeated casts get a small length, so that nothing is divided by zero. If most casts
            # are repeats there is no usual spacing, and so no step counts as a gap.
            length = np.maximum(length, _REPEAT * max(median.item(), 1.0))
            linked |= (median == 0) & np.isfinite(length)
        else:
            linked &= length > 1e-3  # cells within a millimetre coincide, as at a pole
        self._link(side, a[linked], side ^ 1, b[linked], length[linked])

    def _link(self, side: Ints | int, a: Ints, back: Ints | int, b: Ints, length: Floats) -> None:
        """Make b the neighbour of a on ``side``, and a the neighbour of b on the side ``back``."""
        self.neighbour[side, a] = b
        self.back[side, a] = back
        self.length[side, a] = length
        self.neighbour[back, b] = a
        self.back[back, b] = side
        self.length[back, b] = length

    def _close_seams(self, stored: Ints, wrap: bool | None, fold: bool | None) -> None:
        """Find duplicate cells, and link cells across the wrap, the fold and the joins of tiles.

        ``wrap`` and ``fold`` are True to force that seam, False to forbid it, and None to detect
        it.

        ``stored`` has the cells' flat indices, shaped (tile, row, column).
        """
        tiles, _, columns = stored.shape
        sizes = self.sizes()
        copy = original = stored.ravel()[:0]
        if not (self.rectilinear or self.section):
            copy, original = seams.copies(self.points, self.cells, np.fmin(*sizes))
        side, a, back, b = seams.facing(self.points, self.neighbour, sizes, np.r_[copy, original])

        def allowed(first: Ints, second: Ints, zonal: np.ndarray) -> np.ndarray:
            """Which pairs of cells the options allow to be joined. Their seams are recorded.

            A pair is taken to cross the wrap where ``zonal`` is true, and otherwise the fold. Tiles
            are always joined, and so is a zonal pair that is not at the two ends of its row.
            """
            at_ends = zonal & (np.abs(first - second) >= columns - HALO)
            keep = np.where(zonal, (wrap is not False) | ~at_ends, fold is not False) | (tiles > 1)
            if (keep & zonal).any():
                self.seams.add("wrap")
            if (keep & ~zonal).any():
                self.seams.add("fold")
            return keep

        same_row = copy // columns == original // columns
        keep = allowed(copy, original, same_row & (np.abs(copy - original) >= columns - HALO))
        self.original[copy[keep]] = original[keep]
        # A pair of faces is zonal if both are on the west or east sides of their cells.
        keep = allowed(a, b, (side <= EAST) & (back <= EAST))
        self._link(side[keep], a[keep], back[keep], b[keep], self.points.distance(a, b)[keep])
        if tiles > 1:
            self.seams = {"tiles"}
            return
        if wrap and "wrap" not in self.seams:
            self._force_seam(
                "wrap", EAST, self.cells[0, :, -1], WEST, self.cells[0, :, 0], sizes[0]
            )
        if fold and "fold" not in self.seams:
            # The fold is along the first or the last row, whichever reaches further north.
            first, last = (np.nanmax(self.points.y[self.cells[0, j]]) for j in (0, -1))
            row, fold_side = (
                (self.cells[0, -1], NORTH) if last >= first else (self.cells[0, 0], SOUTH)
            )
            row = np.sort(row)  # the fold mirrors the row as it is stored
            self._force_seam("fold", fold_side, row, fold_side, row[::-1], sizes[1])

    def _force_seam(self, name: str, side: int, a: Ints, back: int, b: Ints, size: Floats) -> None:
        """Record the seam ``name``, and link cells a to cells b across it, as `_link` does.

        The positions did not show this seam, so a link's length is the mean ``size`` of its cells.
        """
        self.seams.add(name)
        self._link(side, a, back, b, (size[a] + size[b]) / 2)

    def sizes(self) -> Floats:
        """The cells' extents along the two axes: the mean of the links on either side."""
        behind = self.length[[WEST, SOUTH]]
        ahead = self.length[[EAST, NORTH]]
        return (np.fmin(behind, ahead) + np.fmax(behind, ahead)) / 2

    @functools.cached_property
    def axes(self) -> Floats:
        """The (east, north) directions of the two axes, shaped (axis, component, cell).

        The direction at a cell is the mean of those from its neighbour behind and to its neighbour
        ahead, within the same tile.
        """
        if self.rectilinear:
            return np.broadcast_to(np.eye(2)[..., None], (2, 2, self.original.size))
        cell = np.arange(self.original.size)
        tile = cell // self.cells[0].size if len(self.shape) == 3 else np.zeros_like(cell)
        absent = (self.neighbour < 0) | (tile[self.neighbour] != tile)  # lines kink between tiles
        # A cell stands in for its own absent neighbour, which gives a step of zero.
        ends = np.where(absent, cell, self.neighbour)
        axes = []
        for behind, ahead in ((WEST, EAST), (SOUTH, NORTH)):
            steps = [unit(self.points.chord(cell, ends[side])) for side in (behind, ahead)]
            along = steps[1] - steps[0]
            for side, sign, step in zip((behind, ahead), (-1, 1), steps, strict=True):
                at_end = np.flatnonzero(absent[side ^ 1])  # at its end, extrapolate a line's curve
                following = ends[side, at_end]
                beyond = unit(self.points.chord(following, ends[side, following]))
                along[:, at_end] += sign * (step[:, at_end] - beyond) / 2
            axes.append(self.points.heading(along))
        return np.stack(axes)


def structured_graph(
    make_lattice: Callable[[], Lattice], dx: Floats | None, dy: Floats | None, area: Floats | None
) -> Graph:
    """The graph of a lattice. The model's cell sizes, if given, replace those of the positions.

    ``dx``, ``dy`` and ``area`` are None where the model gives none. The lattice is passed as a
    function, so that the graph can make it again when it needs to, and does not have to keep it.
    """
    lattice = make_lattice()
    links, areas = _links(lattice, dx, dy)
    if area is not None and not lattice.section:
        area = np.broadcast_to(area, lattice.shape).ravel()
        areas = np.where(area > 0, area, areas)
    return Graph(
        lattice.shape,
        lattice.points,
        lattice.original,
        links,
        lambda: _links(make_lattice(), dx, dy)[0],
        areas,
        section=lattice.section,
    )


def _links(lattice: Lattice, dx: Floats | None, dy: Floats | None) -> tuple[Edges, Floats]:
    """The links between the cells, and the cells' areas.

    If the model's cell sizes ``dx`` and ``dy`` are both given, lengths and widths come from them
    wherever they are positive. Otherwise, and on a section, they come from the positions.
    """
    sizes = lattice.sizes()
    length: Floats | None = lattice.length
    if lattice.section:
        sizes[1] = 1.0  # a section is taken to be 1 m wide
    elif dx is not None and dy is not None:
        given = np.stack([np.broadcast_to(metric, lattice.shape).ravel() for metric in (dx, dy)])
        sizes = np.where(given > 0, given, sizes)
        length = None  # the links' lengths will come from these sizes instead
    if lattice.points.spherical:  # the cells of a row at a pole share the polar cap
        pole = np.flatnonzero((np.abs(lattice.points.y) > 90 - 1e-6) & np.isnan(sizes[0]))
        # Each is a sector with radius dy/2 and arc dx/2, where dx is that of the next row. So its
        # area is dy × dx/8.
        sizes[0, pole] = sizes[0, lattice.neighbour[SOUTH:, pole].max(axis=0)] / 8
    # A cell with no size along one axis is taken to be square, and with neither, 1 m across.
    sizes = np.where(np.isnan(sizes), np.nan_to_num(sizes[::-1], nan=1.0), sizes)

    # List each link once: from the cell whose east or north side it crosses. Where that is true of
    # both cells or of neither, as at a fold, list it from the cell with the lower index.
    forward = np.array([False, True, False, True])  # by side: true for EAST and NORTH
    cell = np.arange(lattice.original.size)
    ahead = forward[:, None]
    behind = forward[lattice.back]
    is_listed = np.where(ahead != behind, ahead, lattice.neighbour > cell)
    is_listed &= lattice.neighbour >= 0
    side, a = (index.astype(np.int32) for index in np.nonzero(is_listed))
    b = lattice.neighbour[is_listed]
    back = lattice.back[is_listed]
    width = (sizes[1 - side // 2, a] + sizes[1 - back // 2, b]) / 2
    span = (sizes[side // 2, a] + sizes[back // 2, b]) / 2 if length is None else length[is_listed]

    def headings(chosen: Ints) -> tuple[Floats, Floats]:
        """The direction of the chosen links at both ends; zero between casts of one station."""
        # Grid lines kink between tiles, so there the direction is that of the chord.
        if len(lattice.shape) == 3:
            return lattice.points.bearings(a[chosen], b[chosen])
        leave = side[chosen]
        enter = back[chosen]
        usable: Bools | float = 1.0
        if lattice.section and span.size:
            # Repeated casts were given the least length; 1.01 allows for rounding.
            usable = span[chosen] > 1.01 * _REPEAT * np.median(span)
        # A link runs along an axis if it leaves by the east or north side (the odd ones), or enters
        # by the west or south side. Otherwise it runs against the axis.
        at_a = lattice.axes[leave // 2, :, a[chosen]].T * np.where(leave % 2, 1, -1)
        at_b = lattice.axes[enter // 2, :, b[chosen]].T * np.where(enter % 2, -1, 1)
        return at_a * usable, at_b * usable

    return Edges(a, b, span, width, headings, (side, back)), sizes[0] * sizes[1]


def require_fitting_sizes(lattice: Lattice, names: dict[str, str], given: dict[str, Any]) -> None:
    """Refuse a model's cell sizes if they disagree with the spacing of the positions.

    That happens when a dataset is thinned or coarsened but keeps the finer grid's cell sizes.

    ``names`` has the name of the variable for each role to check: "dx", "dy" or "area". ``given``
    has the values for each role.
    """
    dx, dy = lattice.sizes()
    measured = {"dx": dx, "dy": dy, "area": dx * dy}
    stale = {}
    for role, name in names.items():
        ratio = np.broadcast_to(given[role], lattice.shape).ravel() / measured[role]
        ratio = ratio[ratio > 0]
        if ratio.size and not 1 / _MISFIT < np.median(ratio) < _MISFIT:
            stale[name] = f"{name!r} is {np.median(ratio):.2g}"
    if stale:
        raise OceanError(
            f"{', '.join(stale.values())} times what the positions give. If the data were thinned, "
            "coarsened or interpolated, drop the model's sizes, with any transports: "
            f"ds = ds.drop_vars({list(names.values())}). If the sizes are right, name them: ",
            Configure(**names),
        )


def require_distinct(values: Floats, axis: str) -> None:
    """Refuse a grid that has two rows, columns or levels at nearly one place.

    ``values`` is a 1-D coordinate, and ``axis`` is its name for the message. Two values are at
    nearly one place if the step between them is a tiny share of the steps on both sides.
    """
    steps = np.diff(np.sort(values))
    beside = np.pad(steps, 1, mode="reflect") if steps.size > 1 else np.zeros(steps.size + 2)
    is_repeat = steps < _REPEAT * np.minimum(beside[:-2], beside[2:])
    if is_repeat.any():
        raise OceanError(
            f"Two of the grid's values of {axis} are nearly equal, at "
            f"{np.sort(values)[is_repeat.argmax()]:g}. That happens when files whose coordinates "
            "differ by rounding are joined. Join them with join='override'."
        )


def is_x_first(x: Floats, y: Floats, *, may_be_turned: bool) -> bool:
    """Whether 2-D positions run east along their first axis and north along their second.

    That suggests that the array is stored as (x, y), not (y, x). But a grid that ``may_be_turned``
    can be rotated so that its own x axis points north. Rotating a grid keeps it right-handed, and
    transposing it does not, so for such a grid the answer is True only if it is also left-handed.
    """
    if min(x.shape) < 2 or x.shape != y.shape:
        return False
    # How far east and north one step goes along axis 0, and along axis 1.
    east_0 = x[1:, :-1] - x[:-1, :-1]
    north_0 = y[1:, :-1] - y[:-1, :-1]
    east_1 = x[:-1, 1:] - x[:-1, :-1]
    north_1 = y[:-1, 1:] - y[:-1, :-1]
    looks_x_first = (abs(east_0) > abs(east_1)) & (abs(north_1) > abs(north_0))
    if may_be_turned:
        cross_product = east_1 * north_0 - north_1 * east_0  # positive if (y, x) is right-handed
        looks_x_first &= cross_product < 0
    known = np.isfinite(east_0 + east_1 + north_0 + north_1) & ((east_0 != 0) | (east_1 != 0))
    # A clear majority of the cells decides, since grid lines may turn in places, as near a pole.
    return bool(known.any() and np.mean(looks_x_first[known]) > 0.6)
