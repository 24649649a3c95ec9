"""The lists of work for `patches`: every column once, or every column with its neighbours."""

from __future__ import annotations

import numpy as np

from ..jit import Floats
from .build import Layout, graph_of
from .patches import TRACERS, Items


def columns(layout: Layout, **arrays: Floats) -> Items:
    """Each column that is no copy of another, with its ``area``."""
    graph = graph_of(layout, arrays)
    area = np.empty(graph.node.size)
    area[graph.column] = graph.area
    column = np.delete(np.arange(area.size, dtype=np.int32), graph.copies)
    return Items(column, {TRACERS: column[:, None]}, {"area": area[column]})
