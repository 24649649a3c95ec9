"""The flow into a sample of columns, from which it is judged whether a flow conserves volume.

The sample has some columns from all over the grid, and some along each of its outer sides, where a
cut would be. The faces around each column are treated as one line, so the patches and the rim add
up as in any other sum over faces.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ..grid import build
from ..grid.build import Layout
from ..grid.patches import TRACERS, Items, Results
from ..jit import Bools, Floats, Ints
from . import lines
from .cells import CellReader
from .face_list import FaceList
from .over_faces import FaceFlow, flows_in_slabs, is_outer_face, may_be_water
from .slabs import Reader
from .sums import Record

GROUPS = "interior", "western", "eastern", "southern", "northern"  # the sides as in `grid.seams`
GROUP_SIZE = 256
# A column is out of balance if its inflow is more than both of these. In flows that conserve
# volume, monthly means stay below a fifth of the first. Daily means, and float32's rounding, stay
# below the second.
_RISE_OF_SEA_LEVEL = 0.05 / 86400  # m s⁻¹
_SHARE_OF_GROSS_FLOW = 0.003


class SampledColumns(NamedTuple):
    """Selects the faces of the sample. ``window`` has the indices to choose from, by axis."""

    window: tuple[Ints | None, ...]

    def select(self, faces: FaceList) -> lines.Selection:
        """The faces around each sampled column, as one line, with inflow counted as positive."""
        graph = faces.graph
        axes = zip(self.window, graph.shape, strict=True)
        is_allowed = np.zeros(graph.shape, bool)
        is_allowed[np.ix_(*(np.arange(size) if kept is None else kept for kept, size in axes))] = 1
        on_sides = faces.cells[0, graph.a.size :]
        groups = [graph.column, *(on_sides[faces.sides == side] for side in range(4))]
        for group, end in ((1, 0), (2, -1)):  # a grid that is said to wrap may have been cut too
            if not groups[group].size and len(graph.shape) == 2:
                groups[group] = np.arange(is_allowed.size).reshape(graph.shape)[:, end]

        chosen = []
        signs = []
        numbers = []
        for group, columns in enumerate(groups):
            columns = _spread_over(columns[is_allowed.ravel()[columns]])
            number = np.full(is_allowed.size + 1, -1)  # one extra, for the index -1
            number[columns] = group * GROUP_SIZE + np.arange(columns.size)
            for cells, sign in zip(faces.cells, (-1.0, 1.0), strict=True):
                chosen.append(np.flatnonzero(number[cells] >= 0))
                signs.append(np.full(chosen[-1].size, sign))
                numbers.append(number[cells[chosen[-1]]])
        first = np.concatenate(numbers)
        return lines.Selection(
            np.concatenate(chosen), np.concatenate(signs), np.c_[first, first + 1]
        )


def _spread_over(columns: Ints) -> Ints:
    """At most `GROUP_SIZE` of the columns, spread evenly.

    Steps of the golden ratio avoid lining up with the grid's rows or columns.
    """
    if columns.size <= GROUP_SIZE:
        return columns
    shares = np.arange(GROUP_SIZE) * (np.sqrt(5) - 1) / 2 % 1
    return np.unique(columns[(shares * columns.size).astype(int)])


def items(layout: Layout, **listing: Any) -> Items:
    """`lines.items`, with three more facts for each face.

    "share" is 1 over the number of its column's faces, and "area" is that share of the column's
    area. "is seam" says whether the face joins the grid's first and last columns.
    """
    faces = lines.items(layout, **listing)
    graph = build.graph_of(layout, listing)
    number = faces.facts["lines"][:, 0]
    share = 1 / np.bincount(number)[number]
    first, second = faces.reads[TRACERS][:, :2].T
    is_seam = (np.minimum(first, second) >= 0) & (abs(first - second) == graph.shape[-1] - 1)
    facts = {"share": share, "is seam": is_seam, "area": share * graph.area[graph.node[faces.home]]}
    return dataclasses.replace(faces, facts=faces.facts | facts)


@dataclasses.dataclass(frozen=True)
class ColumnBalances(Record):
    """The volume balance of the sampled columns, shaped (group, column).

    ``share`` is the share of a column's faces at which the flow is known.
    """

    inflow: Floats
    gross_flow: Floats
    area: Floats
    share: Floats
    seam_flow: Floats  # the part of the gross flow that passes between the first and last columns

    def has_open_seam(self) -> bool:
        """Whether water crosses the zonal seam, and the columns on both sides are in balance."""
        judged, unbalanced = (count[1:3] for count in self.counts())
        return bool(self.seam_flow.any() and judged.all() and (unbalanced <= 0.1 * judged).all())

    def counts(self) -> tuple[Ints, Ints]:
        """For each group, how many columns could be judged, and how many are out of balance."""
        is_judged: Bools = (self.share > 0.999) & (self.gross_flow > 0)
        allowed = np.maximum(_RISE_OF_SEA_LEVEL * self.area, _SHARE_OF_GROSS_FLOW * self.gross_flow)
        return is_judged.sum(axis=-1), (is_judged & (abs(self.inflow) > allowed)).sum(axis=-1)


def balances(items: Items, *, name: Hashable, flow: FaceFlow[Reader], regions: Reader) -> Results:
    """The `ColumnBalances` of the sampled columns in any of the regions, as the record ``name``."""
    is_in_region = np.asarray(regions.by_column().any(axis=1))
    items = items.select(is_in_region[items.reads[TRACERS][:, 1]])
    reader = CellReader(flow.geometry)
    wet = np.flatnonzero(may_be_water(items, reader))
    inflow, gross_flow, is_missing = np.zeros((3, items.home.size))
    for chosen, faces, volume_flow, missing in flows_in_slabs(items.select(wet), reader, flow):
        inflow[wet[chosen]] = volume_flow.sum(axis=0)
        gross_flow[wet[chosen]] = abs(volume_flow).sum(axis=0)
        if missing is not None:
            is_missing[wet[chosen]] = (missing * faces.is_open).any(axis=0)
    is_known = (is_missing == 0) | is_outer_face(items)  # an outer face without flow is a wall

    def by_column(values: Floats) -> Floats:
        sums = np.bincount(items.facts["lines"][:, 0], values, len(GROUPS) * GROUP_SIZE)
        return sums.reshape(len(GROUPS), GROUP_SIZE).astype(float)

    by_face = inflow, gross_flow, items.facts["area"], items.facts["share"] * is_known
    seam_flow = gross_flow * items.facts["is seam"]
    return Results({name: ColumnBalances(*map(by_column, (*by_face, seam_flow)))}, {})
