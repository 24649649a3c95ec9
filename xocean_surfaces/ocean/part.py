"""The part of an ocean that a path or some regions need. Nothing else of the data is read."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import xarray as xr

from ..kernels.jit import Bools
from ..reading.horizontal.grid import Grid
from ..reading.metadata import plain
from ..reading.vertical import geometry
from ..run.windows import Window, cut
from .ocean import Ocean

_REACH = 2  # a face of a cell needs the next cell, and at its corners the next but one


class Part(Ocean):
    """The columns in a window. The grid, and all that is read from it, is that of the whole."""

    def __init__(self, whole: Ocean, window: Window) -> None:
        self._whole, self.window = whole, window
        ds = plain.replaced(whole.ds, geometry.sizes_on_tracer_dims(whole.roles))
        self.roles = whole.roles.within(cut(ds, window), window)
        self.ds = self.roles.ds
        for name in ("settings", "dims", "zdim", "pchip"):
            setattr(self, name, getattr(whole, name))

    @property
    def whole(self) -> Ocean:
        return self._whole

    @cached_property
    def grid(self) -> Grid:
        return self._whole.grid

    @cached_property
    def area(self) -> xr.Variable:
        return cut(self._whole.area, self.window)

    @cached_property
    def by_mask(self) -> xr.Variable:
        return cut(self._whole.by_mask, self.window)


def around(ocean: Ocean, is_needed: Bools) -> Ocean:
    """The rows and columns that hold these columns of the grid and their neighbours."""
    grid = ocean.grid
    if grid.section or not is_needed.any():
        return ocean
    graph = grid.graph_of_positions()
    is_near = np.zeros(graph.size, bool)
    is_near[graph.node[is_needed.ravel()]] = True
    for _ in range(_REACH):
        touching = is_near[graph.a] | is_near[graph.b]
        is_near[graph.a[touching]] = is_near[graph.b[touching]] = True
    is_near = graph.scatter(is_near)
    window = {}
    for axis, dim in enumerate(grid.dims):
        is_kept = is_near.any(axis=tuple(set(range(is_near.ndim)) - {axis}))
        if not np.all(is_kept):
            window[dim] = np.flatnonzero(is_kept)
    return Part(ocean, window) if window else ocean
