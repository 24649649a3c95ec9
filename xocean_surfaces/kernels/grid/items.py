"""The lists of work for `patches`: every column once, or every column with its neighbours.

An item is one piece of work. It has a home column, the flat indices of the columns that it reads,
and facts, which are named arrays that are passed on to the kernel. ``layout`` has the grid's
options, and ``arrays`` its positions and any cell sizes or mesh connectivity. From those comes the
graph, with a node for each distinct column and an edge for each pair of neighbours. A copy is a
column that repeats another, as in a halo.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..jit import Floats
from .build import Layout, graph_of
from .patches import TRACERS, Items


def columns(layout: Layout, **arrays: Floats) -> Items:
    """An item for each column that is not a copy of another, with the fact "area"."""
    graph = graph_of(layout, arrays)
    area = np.empty(graph.node.size)
    area[graph.column] = graph.area
    column = np.delete(np.arange(area.size, dtype=np.int32), graph.copies)
    return Items(column, {TRACERS: column[:, None]}, {"area": area[column]})


def neighbourhoods(layout: Layout, copies: bool, **arrays: Floats) -> Items:
    """An item for each column, which reads that column and then its neighbours.

    The facts are the column's "area" and the "length" to each neighbour. With ``copies``, the
    "heading" to each neighbour is added, and duplicate columns get the items of their originals.

    A heading is an (east, north) unit vector. Where a column has fewer neighbours than others, the
    rest of its row reads -1 and has a length of NaN.
    """
    graph = graph_of(layout, arrays)
    # Each edge is listed from both of its ends, and goes in the next free place in the row of the
    # node at that end. Rows are as long as the most neighbours that any node has.
    here = np.concatenate([graph.a, graph.b])
    order = np.argsort(here, kind="stable")
    start = graph.adjacency[0].astype(np.int64)  # where each node's edges start in that order
    slots = here[order], np.arange(order.size) - start[here[order]]
    shape = graph.size, max(int(np.diff(start).max()), 1)
    neighbour = np.full(shape, -1, np.int32)
    length = np.full(shape, np.nan)
    neighbour[slots] = graph.column[np.concatenate([graph.b, graph.a])[order]]
    length[slots] = np.tile(graph.length, 2)[order]
    facts = {"area": graph.area, "length": length}
    if copies:
        facts["heading"] = np.zeros((*shape, 2))
        # Headings point from a to b, as seen at a and at b. From b, the neighbour lies the other
        # way.
        headings = np.concatenate([graph.headings[0], -graph.headings[1]], 1).T
        facts["heading"][slots] = headings[order]
    home = np.arange(graph.node.size) if copies else np.sort(graph.column)
    reads = np.c_[graph.column, neighbour].astype(np.int32)
    by_node = Items(graph.column, {TRACERS: reads}, facts)
    return replace(by_node.select(graph.node[home]), home=home)
