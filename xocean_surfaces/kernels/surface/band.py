"""A few levels of each cast around a surface, which stand in for a snapshot too large to hold.

A column keeps a run of consecutive levels around the surface, one further level on either side, and
its top and bottom. That is a coarse cast that spans the whole column, and is exact within the run.
So the solver works on it unchanged, and the band is cut again where the surface has left the run.

A snapshot is the ocean at one time, and a tile is a horizontal chunk of it, whose window is its
slice along each axis. To cut the band is to read tiles and copy the levels that are kept. A node is
a water column; the stored grid may hold duplicates of it, as in a halo.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ..column.casts import Field, P, Water, interval, load, view_water
from ..column.interpolate import water_in
from ..column.roots import Status
from ..grid.graph import Graph
from ..jit import Bools, Floats, Ints, kernel
from ..seawater.formula import Formula
from .omega_update import OK, SurfaceState

_LEAST_WIDTH = 10  # levels: a run of six, and the four outside it
_WEAK_N2 = 1e-6  # s⁻²
# On a small grid the band is as wide as this many grid points, or 31 MB, allow.
_FREE_POINTS = 1_300_000


class TileSource(Protocol):
    """One snapshot, as pieces that can be read again and again."""

    @property
    def windows(self) -> list[tuple[slice, ...]]:
        """The part of the grid that each tile covers."""

    def read(self, window: tuple[slice, ...]) -> list[Floats]:
        """Pressure, salinity and temperature there, with the vertical as their last axis."""


def width(columns: int) -> int:
    """The number of levels that a column keeps, on a grid with this many columns."""
    return max(_LEAST_WIDTH, _FREE_POINTS // columns)


class Band:
    """The levels that are kept around the pressures ``around``, as the casts ``water``.

    Where ``around`` is NaN, the levels are spread evenly over the column.
    """

    def __init__(self, graph: Graph, tiles: TileSource, pchip: bool, around: Floats) -> None:
        """Read all of the ``tiles`` once, and keep the levels around each node's pressure.

        ``pchip`` says whether the casts are interpolated by PCHIP or linearly.
        """
        self._graph = graph
        self._tiles = tiles
        self._pchip = pchip
        count = width(graph.node.size)
        # p, S and T of each sea column, in the row that ``_row`` gives. Land shares the first row.
        self._kept = np.empty((graph.size + 1, 3, count))
        self._kept[0] = np.nan
        self._row = np.zeros(graph.size, np.int32)
        # The first and last kept level between which each node's interpolation is exact.
        self._exact_range = np.zeros((graph.size, 2), np.int16)
        # The stored column that each node is read from: its own, or a duplicate if that is dry.
        self._source = graph.column.astype(np.int32)
        rows = self._cut(tiles.windows, around, rows=1)  # so far only land's row is in use
        self._kept.resize((rows, 3, count), refcheck=False)
        # ``water`` is a view of ``_kept``, so it sees every later cut.
        data = self._kept.reshape(-1)
        start = self._row.astype(np.int64) * (3 * count)
        data.flags.writeable = False
        p, s, t = (Field(data[n * count :], start, 1) for n in range(3))
        self.water = Water(p, s, t, count, pchip)

    def missed(self, surface: SurfaceState) -> Ints:
        """The nodes where the surface, or the mixed layer's base, lies outside the exact run.

        Their pressure or status came from the coarse part of the cast, so it cannot be trusted.
        """
        is_placed = (surface.status == OK) | (surface.status == Status.IN_MIXED_LAYER)
        needed_at = centres(surface.p, surface.status, surface.mixed_layer_base)
        return np.flatnonzero(
            is_placed & _outside(self._kept, self._row, self._exact_range, needed_at)
        )

    def follow(self, surface: SurfaceState, missed: Ints) -> None:
        """Cut the tiles that hold these nodes again, around the surface as it now is."""
        wanted = np.zeros(self._graph.shape, bool)
        wanted.flat[self._source[missed]] = True
        windows = [window for window in self._tiles.windows if wanted[window].any()]
        self._cut(windows, centres(surface.p, surface.status, surface.mixed_layer_base), rows=0)

    def whole_cast(self, node: int) -> Water:
        """All of the levels of one node's column, read again from the data."""
        place = np.unravel_index(self._source[node], self._graph.shape)
        p, s, t = self._tiles.read(tuple(slice(int(i), int(i) + 1) for i in place))
        return view_water(p, s, t, self._pchip)

    def _cut(self, windows: list[tuple[slice, ...]], around: Floats, rows: int) -> int:
        """Read the tiles at these ``windows``, and keep the levels ``around`` each node's pressure.

        In the first cut, ``rows`` is the number of rows of ``_kept`` that are in use, and the new
        number is returned. In later cuts it is 0, and no rows are added.
        """
        graph = self._graph
        for window in windows:
            indices = np.ix_(*(np.arange(part.start, part.stop) for part in window))
            columns = np.ravel_multi_index(indices, graph.shape)
            p, s, t = self._tiles.read(window)
            water = view_water(p, s, t, self._pchip, columns.shape, whole=True)
            storage = self._kept, self._row, self._exact_range, self._source
            rows = _cut(water, columns.ravel(), graph.node, around, *storage, rows)
        return rows


def centres(p: Floats, status: np.ndarray, mixed_layer_base: Floats) -> Floats:
    """The pressure around which each column needs its levels.

    That is the surface's pressure. It is the base of the mixed layer where the surface lies above
    that, and ∞ where the surface is below the sea floor.
    """
    above = (status == Status.OUTCROP) | (status == Status.IN_MIXED_LAYER)
    ends = np.where(above, mixed_layer_base, np.where(status == Status.BELOW_FLOOR, np.inf, np.nan))
    return np.where(np.isnan(p), ends, p)


def is_in_bottom_water(eos: Formula, water: Water, p: Floats) -> bool:
    """Whether a quarter of a surface is so weakly stratified that its band may not be enough.

    ``p`` is the surface's pressure at each node. It is judged from a sample of up to 2000 columns.
    """
    nodes = np.flatnonzero(np.isfinite(p))
    nodes = nodes[:: 1 + nodes.size // 2000]
    stability = water_in(eos, water.select(nodes), p[nodes])["stability"]
    n2 = stability * 9.8**2  # the stability is N²/g²
    return bool(np.count_nonzero(n2 < _WEAK_N2) > nodes.size / 4)


@kernel
def _cut(
    water: Water,
    columns: Ints,
    nodes: Ints,
    around: Floats,
    kept: Floats,
    row: Ints,
    exact: Ints,
    source: Ints,
    rows: int,
) -> int:
    """Copy the band's levels from one tile into ``kept``, and return the new value of ``rows``.

    In the first cut, ``rows`` counts the rows of ``kept`` that are in use; in later cuts it is 0.
    ``exact`` gets the first and last kept level between which interpolation is exact.

    ``water`` has the tile's casts, and ``columns`` their flat indices in the grid. ``nodes`` has
    the node of every column of the grid. For each node, ``around`` is the pressure to keep levels
    around, ``row`` is its row of ``kept`` (0 if it has none yet), and ``source`` is the column that
    it is read from. In later cuts, a node whose ``around`` is NaN is left as it is.
    """
    cast = np.empty((4, water.levels))
    count = kept.shape[2]
    for i in range(columns.size):
        node = nodes[columns[i]]
        n = load(water, i, cast)
        is_new = rows > 0 and row[node] == 0
        if n == 0 or not (is_new or source[node] == columns[i]):
            continue
        if is_new:
            row[node] = rows
            source[node] = columns[i]
            rows += 1
        elif rows == 0 and np.isnan(around[node]):
            continue
        chosen = np.arange(count)
        exact[node, 0] = 0
        exact[node, 1] = min(n, count) - 1
        if n > count and np.isnan(around[node]):
            chosen = chosen * (n - 1) // (count - 1)
            exact[node, 0] = 1  # an empty range: evenly spread levels are exact nowhere
            exact[node, 1] = 0
        elif n > count:
            # Centre the levels on the pressure, as far as the cast allows. The outer two at each
            # end are then moved out: one to the end of the cast, and one a stride beyond the run.
            chosen += min(max(interval(cast, n, around[node]) + 1 - count // 2, 0), n - count)
            first = chosen[2]
            last = chosen[-3]
            stride = max(2, n // 10)
            chosen[0] = 0
            chosen[1] = first - min(stride, first // 2)
            chosen[-1] = n - 1
            chosen[-2] = last + min(stride, (n - 1 - last) // 2)
            exact[node, 0] = 0 if first == 2 else 2 + water.pchip  # PCHIP reads one level further
            exact[node, 1] = count - 1 if last == n - 3 else count - 3 - water.pchip
        for k in range(count):
            for variable in range(3):
                kept[row[node], variable, k] = cast[variable, chosen[k]] if k < n else np.nan
    return rows


@kernel
def _outside(kept: Floats, row: Ints, exact: Ints, where: Floats) -> Bools:
    """Whether each node's pressure ``where`` lies outside the range in which its band is exact.

    ``kept[row[node]]`` has a node's kept levels, and ``exact`` the first and last level of that
    range. A range that reaches the top or the bottom of the cast has no limit on that side.
    """
    is_outside = np.zeros(row.size, np.bool_)
    for node in range(row.size):
        p = kept[row[node], P]
        top = exact[node, 0]
        bottom = exact[node, 1]
        above = top > 0 and not where[node] >= p[top]
        # A short cast is padded with NaN, which fails the test for a positive pressure.
        below = bottom < p.size - 1 and p[bottom + 1] > 0 and not where[node] <= p[bottom]
        is_outside[node] = above or below
    return is_outside
