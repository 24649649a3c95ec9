"""The ocean's basins, from lines that run through the continents and across a few straits.

The grid is given as a graph, with a node for each column and an edge from node a to node b for each
pair of neighbours.
"""

from __future__ import annotations

import enum

import numpy as np

from ..jit import Bools, Floats, Ints
from .graph import Graph
from .subgraph import connected_regions


class Basin(enum.IntEnum):
    """The codes of the basins, which are saved in users' files. Land is 0."""

    Southern = 1
    Atlantic = 2
    Indian = 3
    Pacific = 4
    other = 5


_SOUTHERN = -34.0  # °N; the northern limit of the Southern Ocean, near the tip of Africa
# Points (°E, °N) from south to north. They cross water at Panama, Suez and the Bering Strait, and
# between the islands from the Malay Peninsula to Australia.
_AMERICAS = [
    (-68, -34), (-66, -20), (-74, -8), (-75, 4), (-77, 7.4), (-77.9, 8.7), (-79.3, 9.25),
    (-80.2, 8.8), (-81.3, 8.4), (-83.4, 9.4), (-85, 10.7), (-85.5, 14), (-90.5, 15.5),
    (-94.8, 17.2), (-99, 18.5), (-105, 28), (-112, 45), (-135, 64), (-160, 65.5), (-168, 65.7),
    (-172, 66), (-180, 67), (-200, 66), (-230, 62), (-260, 40),
]  # fmt: skip
_AFRICA = [(24, -34), (28, -10), (29, 25), (32.4, 30.6), (36, 31), (42, 36), (60, 34), (100, 40)]
_SUNDA = [
    (140, -34), (135, -20), (131.5, -13), (127, -8.6), (124.5, -9.6), (121, -8.65), (116, -8.55),
    (113, -7.9), (107, -6.9), (105, -4.8), (102.5, -1), (103.5, 1.7), (101.8, 4.5), (100.2, 6.8),
    (99, 8.5), (98.8, 10.3), (99.4, 12), (99, 18), (100, 40),
]  # fmt: skip
_OUTLINES = {
    Basin.Indian: [*_AFRICA, *_SUNDA[::-1]],
    Basin.Pacific: [*_SUNDA, *((lon + 360, lat) for lon, lat in _AMERICAS[::-1])],
}
# West, east, south and north of the lakes: the Caspian and Aral seas, the Great Lakes, Victoria.
_LAKES = (44, 63, 35, 48), (-93, -75.5, 41, 49.5), (29, 36, -5, 2)
_LARGEST_POCKET = 0.02  # the share of its basin's columns below which a region is a pocket


def basins(graph: Graph, *, is_wet: Floats) -> dict[str, Ints]:
    """The `Basin` code of each node, and 0 on land. ``is_wet`` is positive in the sea."""
    wet = is_wet > 0
    basin = np.where(wet, by_position(graph.points.x, graph.points.y), 0)
    return {"basin": _without_pockets(graph, basin)}


def by_position(lon: Floats, lat: Floats) -> Ints:
    """The `Basin` code of each position, whether it is in the sea or on land.

    The Atlantic is whatever no other basin claims, so it includes the Arctic and the Mediterranean.
    """
    basin = np.full(lon.shape, Basin.Atlantic, np.int8)
    for code, outline in _OUTLINES.items():
        basin[_is_inside(lon % 360, lat, np.array(outline, float))] = code
    for west, east, south, north in _LAKES:
        basin[((lon - west) % 360 < east - west) & (south < lat) & (lat < north)] = Basin.other
    basin[lat < _SOUTHERN] = Basin.Southern
    basin[np.isnan(lon + lat)] = Basin.other
    return basin


def _is_inside(x: Floats, y: Floats, outline: Floats) -> Bools:
    """Whether a line to the west of each point crosses the outline an odd number of times.

    That is so if the point lies inside the outline, a polygon whose rows are (x, y).
    """
    inside = np.zeros(x.shape, bool)
    for (x0, y0), (x1, y1) in zip(outline, np.roll(outline, 1, axis=0), strict=True):
        if y0 != y1:
            # The side spans the point's y, and does so to the west of the point.
            inside ^= ((y0 <= y) != (y1 <= y)) & (x > x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return inside


def _without_pockets(graph: Graph, basin: Ints) -> Ints:
    """Move each small, cut-off pocket of a basin into the basin that it opens to.

    Such pockets arise where a coarse grid's coast lies across one of the dividing lines.
    """
    basin_a = basin[graph.a]
    basin_b = basin[graph.b]
    joined = (basin_a == basin_b) & (basin_a > 0)
    region = connected_regions(graph.a[joined], graph.b[joined], graph.size)
    columns_in_region = np.bincount(region)[region]
    columns_in_basin = np.bincount(basin)[basin]
    is_pocket = columns_in_region < _LARGEST_POCKET * columns_in_basin
    # Only the Atlantic, Indian and Pacific oceans exchange pockets.
    is_northern = (basin > Basin.Southern) & (basin < Basin.other)
    new_basin = np.zeros(region.max() + 1, np.int8)  # of each region; 0 if it stays where it is
    for node, neighbour in ((graph.a, graph.b), (graph.b, graph.a)):
        opens = is_pocket[node] & ~is_pocket[neighbour] & is_northern[node] & is_northern[neighbour]
        new_basin[region[node[opens]]] = basin[neighbour[opens]]
    return np.where(new_basin[region] > 0, new_basin[region], basin).astype(np.int8)
