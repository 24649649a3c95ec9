"""The flow into a sample of columns, from which it is judged whether a flow conserves volume.

The sample has five groups of columns: one from all over the grid, and one along each of its outer
sides, where a cut would be. Each sampled column is numbered ``group * GROUP_SIZE`` plus its place
in the group. The seam is where a periodic grid's last column meets its first.

A line is a set of faces whose flow is summed. The faces around each sampled column are treated as
one line, which has the column's number. The sums of the grid's horizontal chunks then add up as in
any other sum over faces. An item is one face of one line. It has the indices of the points that it
reads, and facts, which are named arrays with a row for each item. Under the name `TRACERS` it reads
the column that a positive flow leaves and the one that it enters, or -1 beyond the grid.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ..grid import build
from ..grid.build import Layout
from ..grid.graph import Graph
from ..grid.patches import TRACERS, Items, Results
from ..jit import Bools, Floats, Ints
from . import lines
from .cells import CellReader
from .face_list import FaceList
from .over_faces import FaceFlow, flows_in_slabs, is_outer_face, may_be_water
from .slabs import Reader
from .sums import Record

GROUPS = "interior", "western", "eastern", "southern", "northern"  # the sides as in `grid.seams`
GROUP_SIZE = 256  # the most columns that are sampled in a group
_WESTERN, _EASTERN = 1, 2  # indices into GROUPS
# A column is out of balance if its inflow is more than both of these. In flows that conserve
# volume, monthly means stay below a fifth of the first. Daily means, and float32's rounding, stay
# below the second.
_RISE_OF_SEA_LEVEL = 0.05 / 86400  # m s⁻¹
_SHARE_OF_GROSS_FLOW = 0.003
_ALL_FACES = 0.999  # the share of a column's faces that means all of them, allowing for rounding
_MOST_UNBALANCED = 0.1  # the share of the columns beside an open seam that may be out of balance


class SampledColumns(NamedTuple):
    """Selects the faces of the sample.

    ``window`` has, for each axis of the grid, the indices that columns may be chosen from, or None
    for the whole axis.
    """

    window: tuple[Ints | None, ...]

    def select(self, faces: FaceList) -> lines.Selection:
        """The faces around each sampled column, as one line, with inflow counted as positive."""
        graph = faces.graph
        axes = zip(self.window, graph.shape, strict=True)
        allowed_indices = [np.arange(size) if kept is None else kept for kept, size in axes]
        is_allowed = np.zeros(graph.shape, bool)
        is_allowed[np.ix_(*allowed_indices)] = True
        # The faces between two columns are listed first, and those on the grid's four sides follow.
        inner_face_count = graph.a.size
        on_sides = faces.cells[0, inner_face_count:]
        all_columns = graph.column
        is_open = ~_beside_unplaced(graph)[on_sides]
        groups = [all_columns, *(on_sides[is_open & (faces.sides == side)] for side in range(4))]
        # A grid that is said to wrap has no western or eastern side, but may have been cut too. So
        # its first and last columns are sampled instead.
        for group, end in ((_WESTERN, 0), (_EASTERN, -1)):
            if not groups[group].size and len(graph.shape) == 2:
                groups[group] = np.arange(is_allowed.size).reshape(graph.shape)[:, end]

        chosen = []
        signs = []
        numbers = []
        for group, columns in enumerate(groups):
            columns = _spread_over(columns[is_allowed.ravel()[columns]])
            number = np.full(is_allowed.size + 1, -1)  # one extra, for the index -1
            number[columns] = group * GROUP_SIZE + np.arange(columns.size)
            # A face's flow leaves its first cell and enters its second.
            for cells, sign in zip(faces.cells, (-1.0, 1.0), strict=True):
                chosen.append(np.flatnonzero(number[cells] >= 0))
                signs.append(np.full(chosen[-1].size, sign))
                numbers.append(number[cells[chosen[-1]]])
        line = np.concatenate(numbers)
        line_ranges = np.c_[line, line + 1]  # each face is on just one line
        return lines.Selection(np.concatenate(chosen), np.concatenate(signs), line_ranges)


def _beside_unplaced(graph: Graph) -> Bools:
    """Which columns lie next to one that has no position, as land may not.

    Such a column has no neighbour on that side, but it is at a coast and not at the grid's edge.
    """
    from scipy.ndimage import binary_dilation

    is_unplaced = np.isnan(graph.points.x + graph.points.y)[graph.node]
    return binary_dilation(is_unplaced.reshape(graph.shape)).ravel()


def _spread_over(columns: Ints) -> Ints:
    """At most `GROUP_SIZE` of the columns, spread evenly.

    Steps of the golden ratio avoid lining up with the grid's rows or columns.
    """
    if columns.size <= GROUP_SIZE:
        return columns
    shares = np.arange(GROUP_SIZE) * (np.sqrt(5) - 1) / 2 % 1
    return np.unique(columns[(shares * columns.size).astype(int)])


def items(layout: Layout, **listing: Any) -> Items:
    """The items for the faces around the sampled columns: `lines.items`, with three more facts.

    "share" is 1 over the number of its column's faces, and "area" is that share of the column's
    area. "is seam" says whether the face joins the grid's first and last columns. ``layout`` has
    the grid's options, and ``listing`` has the other arguments of `lines.items`, among them the
    grid's positions.
    """
    faces = lines.items(layout, **listing)
    graph = build.graph_of(layout, listing)
    number = faces.facts["lines"][:, 0]  # of the sampled column that each face belongs to
    share = 1 / np.bincount(number)[number]
    first, second = faces.reads[TRACERS][:, :2].T
    # The flat indices of the two ends of a row differ by the row's length less one.
    is_seam = (np.minimum(first, second) >= 0) & (abs(first - second) == graph.shape[-1] - 1)
    column_area = graph.area[graph.node[faces.home]]  # ``home`` is the column that is entered
    facts = {"share": share, "is seam": is_seam, "area": share * column_area}
    return dataclasses.replace(faces, facts=faces.facts | facts)


@dataclasses.dataclass(frozen=True)
class ColumnBalances(Record):
    """The volume balance of the sampled columns, shaped (group, column).

    ``inflow`` is the net flow into a column, and ``gross_flow`` is the sum of the magnitudes of the
    flows through its sides, both in m³ s⁻¹. ``area`` is that of its surface. ``share`` is the share
    of its faces at which the flow is known.
    """

    inflow: Floats
    gross_flow: Floats
    area: Floats
    share: Floats
    seam_flow: Floats  # the part of the gross flow that passes between the first and last columns

    def has_open_seam(self) -> bool:
        """Whether water crosses the zonal seam, and the columns on both sides are in balance."""
        judged, unbalanced = (count[[_WESTERN, _EASTERN]] for count in self.counts())
        is_balanced = unbalanced <= _MOST_UNBALANCED * judged
        return bool(self.seam_flow.any() and judged.all() and is_balanced.all())

    def counts(self) -> tuple[Ints, Ints]:
        """For each group, how many columns could be judged, and how many are out of balance.

        A column is judged if its flow is known at all of its faces, and is not zero at all of them.
        """
        is_judged: Bools = (self.share > _ALL_FACES) & (self.gross_flow > 0)
        allowed = np.maximum(_RISE_OF_SEA_LEVEL * self.area, _SHARE_OF_GROSS_FLOW * self.gross_flow)
        return is_judged.sum(axis=-1), (is_judged & (abs(self.inflow) > allowed)).sum(axis=-1)


def balances(items: Items, *, name: Hashable, flow: FaceFlow[Reader], regions: Reader) -> Results:
    """Sum the ``flow`` into those sampled columns that are in any of the ``regions``.

    ``items`` are the faces of one chunk of the grid, and ``regions`` has a mask for each region.
    The result holds one `ColumnBalances`, under ``name``.
    """
    is_in_region = np.asarray(regions.by_column().any(axis=1))
    sampled_column = items.reads[TRACERS][:, 1]  # the one that a positive flow enters
    items = items.select(is_in_region[sampled_column])
    reader = CellReader(flow.geometry)
    wet = np.flatnonzero(may_be_water(items, reader))
    inflow, gross_flow, is_missing = np.zeros((3, items.home.size))
    # Each step gives some faces' flow and the share of it that is missing, shaped (level, face).
    for chosen, faces, volume_flow, missing in flows_in_slabs(items.select(wet), reader, flow):
        inflow[wet[chosen]] = volume_flow.sum(axis=0)
        gross_flow[wet[chosen]] = abs(volume_flow).sum(axis=0)
        if missing is not None:
            is_missing[wet[chosen]] = (missing * faces.is_open).any(axis=0)
    is_known = (is_missing == 0) | is_outer_face(items)  # an outer face without flow is a wall

    def by_column(values: Floats) -> Floats:
        """Sum one value for each face over each sampled column, giving (group, column)."""
        sums = np.bincount(items.facts["lines"][:, 0], values, len(GROUPS) * GROUP_SIZE)
        return sums.reshape(len(GROUPS), GROUP_SIZE).astype(float)

    by_face = inflow, gross_flow, items.facts["area"], items.facts["share"] * is_known
    seam_flow = gross_flow * items.facts["is seam"]
    return Results({name: ColumnBalances(*map(by_column, (*by_face, seam_flow)))}, {})
