"""The lists of work for `patches`: every column once, or every column with its neighbours."""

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
    """
    graph = graph_of(layout, arrays)
    here = np.concatenate([graph.a, graph.b])
    order = np.argsort(here, kind="stable")
    start = graph.adjacency[0].astype(np.int64)
    slots = here[order], np.arange(order.size) - start[here[order]]
    shape = graph.size, max(int(np.diff(start).max()), 1)
    neighbour = np.full(shape, -1, np.int32)
    length = np.full(shape, np.nan)
    neighbour[slots] = graph.column[np.concatenate([graph.b, graph.a])[order]]
    length[slots] = np.tile(graph.length, 2)[order]
    facts = {"area": graph.area, "length": length}
    if copies:
        facts["heading"] = np.zeros((*shape, 2))
        headings = np.concatenate([graph.headings[0], -graph.headings[1]], 1).T
        facts["heading"][slots] = headings[order]
    home = np.arange(graph.node.size) if copies else np.sort(graph.column)
    by_node = Items(graph.column, {TRACERS: np.c_[graph.column, neighbour].astype(np.int32)}, facts)
    return replace(by_node.select(graph.node[home]), home=home)
