"""The window of a domain that a path or some regions need. Nothing else of the data is read."""

from __future__ import annotations

import numpy as np

from ..kernels.jit import Bools
from ..run.windows import Window
from .domain import Domain

_REACH = 2  # a face needs the adjacent cell, and its corners need the cell beyond that


def around(domain: Domain, is_needed: Bools) -> Window:
    """The index ranges that cover the needed water columns and their neighbours.

    A dimension that is needed whole is not in the window.
    """
    grid = domain.grid
    if grid.section or not is_needed.any():
        return {}
    graph = grid.graph_of_positions()
    is_near = np.zeros(graph.size, bool)
    is_near[graph.node[is_needed.ravel()]] = True
    for _ in range(_REACH):
        touching = is_near[graph.a] | is_near[graph.b]
        is_near[graph.a[touching]] = is_near[graph.b[touching]] = True
    is_near = graph.scatter(is_near)
    window = {}
    for axis, dim in enumerate(grid.dims):
        is_kept = np.asarray(is_near.any(axis=tuple(set(range(is_near.ndim)) - {axis})))
        if dim == grid.dims[-1] and domain.may_be_channel and is_kept[[0, -1]].any():
            is_kept[:_REACH] = is_kept[-_REACH:] = True
        if not np.all(is_kept):
            window[dim] = np.flatnonzero(is_kept)
    return window
