"""The window of a domain that a path or some regions need. Nothing else of the data is read.

A window is the indices to keep along some horizontal dimensions. An empty one means the whole grid.
"""

from __future__ import annotations

import numpy as np

from ..kernels.jit import Bools
from ..run.windows import Window
from .domain import Domain

_REACH = 2  # a face needs the adjacent cell, and its corners need the cell beyond that


def around(domain: Domain, is_needed: Bools) -> Window:
    """The window that covers the needed water columns and their neighbours.

    ``is_needed`` has the shape of the horizontal grid. A dimension that is needed whole is not in
    the window.
    """
    grid = domain.grid
    if grid.section or not is_needed.any():
        return {}
    # The graph has a node for each column, and an edge from node a to node b for each pair of
    # neighbours. Spreading along its edges also crosses periodic boundaries and folds.
    graph = grid.graph_of_positions()
    is_near = np.zeros(graph.size, bool)
    is_near[graph.node[is_needed.ravel()]] = True
    for _ in range(_REACH):
        touching = is_near[graph.a] | is_near[graph.b]
        is_near[graph.a[touching]] = is_near[graph.b[touching]] = True
    is_near = graph.scatter(is_near)  # from the nodes back to the shape of the grid
    window = {}
    for axis, dim in enumerate(grid.dims):
        other_axes = tuple(set(range(is_near.ndim)) - {axis})
        is_kept = np.asarray(is_near.any(axis=other_axes))
        # A channel may be periodic in x although the graph does not join its ends, so a window
        # that reaches one end keeps both.
        if dim == grid.dims[-1] and domain.may_be_channel and is_kept[[0, -1]].any():
            is_kept[:_REACH] = is_kept[-_REACH:] = True
        if not np.all(is_kept):
            window[dim] = np.flatnonzero(is_kept)
    return window
