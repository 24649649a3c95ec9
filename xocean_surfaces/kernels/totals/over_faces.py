"""The sum over faces: the flow through lines, by class.

A face is the vertical boundary between two columns, and is open at the levels where both are water.
A line is a set of faces, such as those along a latitude. A class is the range between two edges of
a binning variable, such as a density. A term is a quantity that is summed.

The work is done for one patch, a horizontal chunk of the grid. An item is one face, as
`lines.items` lists it. Under `TRACERS` it reads the column that a positive flow leaves, the one
that it enters (-1 if beyond the grid), and any others at its corners. Its facts are named arrays,
such as its "width" and its range of "lines". A slab is an array of a few hundred faces, shaped
(level, face), and a `Reader` cuts slabs from one variable.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Generic, NamedTuple

import numpy as np

from ..grid.patches import TRACERS, Items, Results
from ..jit import Bools, Floats, Ints, kernel
from . import line_widths
from .cells import CellReader, Geometry, Input
from .classes import Binning, padded
from .face_cells import FaceSlab
from .face_flow import FlowComponent, FlowPlace, FlowReader
from .nodes import nodes_of
from .sharing import share_out
from .slabs import Reader, slab_slices
from .sums import VOLUME, Groups, Sums

AREA = "open area"  # the name of the term that is the area of the faces


@dataclasses.dataclass(frozen=True)
class OverArea:
    """Names the transport that a tracer would have in a uniform flow of 1 m s⁻¹."""

    term: Hashable


class FaceFlow(NamedTuple, Generic[Input]):
    """The components whose sum is the flow, and the cells that they flow between.

    With ``mean_thickness``, a face is as thick as the mean of its cells, and not the thinner. With
    ``missing_is_dry``, a face with no value of the flow is no water, as in a model's own layers.
    A cell thinner than ``vanished`` is ignored at a face whose other cell is at least that thick.
    """

    components: Sequence[FlowComponent[Input]]
    geometry: Geometry[Input]
    mean_thickness: bool
    missing_is_dry: bool
    vanished: float = 0.0


class Advected(NamedTuple, Generic[Input]):
    """The flow times ``scale * (values - reference)`` is the transport of a tracer."""

    values: Input
    scale: float = 1.0
    reference: float = 0.0


class FaceRule(NamedTuple):
    """The options of a sum over faces.

    A face is in the region of the cell that it enters. With ``inward``, it counts instead as
    positive for a region that it enters and as negative for one that it leaves. With
    ``allow_one_missing``, a face has a class and a tracer even if only one of its cells has them.
    With ``classified_columns_only``, a column of water that has no value of the binning variable is
    in no region. ``with_area`` adds the term `AREA`, and the `OverArea` of each tracer.
    ``with_widths`` adds the check "width change", from which `line_widths` finds the depth of each
    class.
    """

    inward: bool = False
    allow_one_missing: bool = False
    classified_columns_only: bool = False
    with_area: bool = False
    with_widths: bool = False


def sum_over_faces(
    items: Items,
    *,
    name: Hashable,
    flow: FaceFlow[Reader],
    binning: Binning[Reader],
    tracers: Mapping[Hashable, Advected[Reader]],
    regions: Reader,
    line_count: int,
    rule: FaceRule,
) -> Results:
    """Sum the flow of `VOLUME` and of each tracer, by region, line and class.

    ``regions`` has a mask of columns for each region, and there are ``line_count`` lines. The
    result has one `Sums`, under ``name``. Its checks are the "width" of the faces, wet or dry; the
    number of "wet faces", which have water on either side; the "gross flow", whatever its
    direction; the number of "wet columns" that the patch has in each region; and the "width change"
    of `FaceRule`.
    """
    reader = CellReader(flow.geometry)
    is_wet = reader.is_wet
    membership = regions.by_column()
    if rule.classified_columns_only:
        membership = membership & (binning.values.has_values() | ~is_wet)[:, None]
    weights = _region_weights(items.reads[TRACERS], membership, rule.inward)
    is_counted = np.asarray(weights.any(axis=1))
    if not is_counted.all():
        items = items.select(is_counted)
        weights = weights[is_counted]
    lines = items.facts["lines"]
    # Faces with the same weights and the same range of lines form a group, with one row of sums.
    groups = Groups(weights, tags=lines[:, 0] * (line_count + 1) + lines[:, 1])

    terms = [VOLUME, *tracers]
    if rule.with_area:
        terms += [AREA, *map(OverArea, tracers)]
    edges = padded(binning.edges)
    totals = {term: np.zeros((groups.count, edges.size)) for term in terms}
    depth_count = line_widths.DEPTHS.size if rule.with_widths else 0
    width_change = np.zeros((groups.count, depth_count))
    wet_faces = np.flatnonzero(may_be_water(items, reader))
    wet_items = items.select(wet_faces)
    width = wet_items.facts["width"]
    rows = groups.of_items[wet_faces]
    is_outer = is_outer_face(wet_items)
    missing_is_dry = is_outer | flow.missing_is_dry  # an outer side that has no flow is a wall
    open_height, height_unclassified, gross_flow, wall_width = np.zeros((4, wet_faces.size))
    missing = {term: np.zeros(wet_faces.size) for term in (VOLUME, *tracers)}

    for chosen, faces, volume_flow, missing_share in flows_in_slabs(wet_items, reader, flow):
        values = faces.mean(binning.values, allow_one_missing=rule.allow_one_missing)
        # The nodes are the points down each face between which the binning variable is linear.
        nodes = nodes_of(faces, [values], [binning.varies])
        flow_per_metre = np.empty(volume_flow.shape)
        by_face = open_height[chosen], height_unclassified[chosen], gross_flow[chosen]
        open_thickness = faces.thickness
        if faces.is_water is not faces.is_open:
            open_thickness = faces.thickness * faces.is_open
        if missing_share is not None:
            # Where the flow has no value, a face is either taken as dry or reported as missing.
            missing_height = open_thickness * missing_share
            is_dry = missing_is_dry[chosen]
            missing[VOLUME][chosen] = width[chosen] * ~is_dry * missing_height.sum(axis=0)
            wall_width[chosen] = width[chosen] * is_outer[chosen] * missing_share[0]
            open_thickness = open_thickness - missing_height * is_dry
        # A cell counts as unclassified if the binning variable is missing at its first node.
        at_tops = nodes.values[0][:: nodes.per_cell].copy() if nodes.per_cell > 1 else values
        _sum_down(faces.thickness, open_thickness, at_tops, volume_flow, flow_per_metre, *by_face)
        # `share_out` divides an amount per metre of height among the classes that each cell spans.
        share_out(nodes, edges, flow_per_metre, rows[chosen], totals[VOLUME])
        if rule.with_area:
            area_per_metre = open_thickness / faces.thickness * width[chosen]
            share_out(nodes, edges, area_per_metre, rows[chosen], totals[AREA])
        if rule.with_widths:
            line_widths.add_faces(faces, width[chosen], rows[chosen], width_change)
        for term, tracer in tracers.items():
            means = faces.mean(tracer.values, allow_one_missing=rule.allow_one_missing)
            per_metre = np.empty(volume_flow.shape)
            flows = volume_flow, flow_per_metre
            _advect(*flows, means, tracer.scale, tracer.reference, per_metre, missing[term][chosen])
            share_out(nodes, edges, per_metre, rows[chosen], totals[term])
            if rule.with_area:
                per_metre = (
                    np.nan_to_num(tracer.scale * (means - tracer.reference)) * area_per_metre
                )
                share_out(nodes, edges, per_metre, rows[chosen], totals[OverArea(term)])

    def by_line(by_group: Floats, *, signed: bool = False) -> Floats:
        """Turn sums by group into (region, line, entry). If ``signed``, outflows are subtracted."""
        group_weights = groups.weights if signed else abs(groups.weights)
        by_group = by_group.reshape(groups.count, math.prod(by_group.shape[1:]))
        total = np.zeros((membership.shape[1], line_count, by_group.shape[1]))
        _add_to_lines(lines[groups.first_items], group_weights, by_group, total)
        return total

    def over_lines(by_wet_face: Floats) -> Floats:
        """Sum one value for each wet face into an array shaped (region, line)."""
        by_face = np.zeros(len(lines))
        by_face[wet_faces] = by_wet_face
        return by_line(groups.sum(by_face))[..., 0]

    # Walls are no part of a line's width. The wet ones were measured above, in ``wall_width``.
    is_dry_wall = is_outer_face(items) & ~_reads_flow(items)
    is_dry_wall[wet_faces] = False
    face_width = by_line(groups.sum(items.facts["width"] * ~is_dry_wall))[..., 0]
    wet_columns = np.count_nonzero(membership & is_wet[:, None], axis=0)
    record = Sums(
        totals={term: by_line(by_group, signed=True) for term, by_group in totals.items()},
        area=over_lines(open_height * width),
        area_unclassified=over_lines(height_unclassified * width),
        missing={term: over_lines(by_face) for term, by_face in missing.items()},
        checks={
            "width": face_width - over_lines(wall_width),
            "wet faces": over_lines(np.ones(wet_faces.size)),
            "gross flow": over_lines(gross_flow),
            "wet columns": np.outer(wet_columns, np.ones(line_count)),
            "width change": by_line(width_change, signed=True),
        },
    )
    return Results({name: record}, {})


def convergence(items: Items, *, flow: FaceFlow[Reader], by_level: bool) -> Results:
    """The map "convergence": the ``flow`` through each face into the cell that its item enters.

    The items list each face once for each of its two cells, and the caller adds up those of each
    column. With ``by_level`` there is a value for each level, which is NaN where an open inner face
    lacks its flow. Otherwise the flow is summed over depth.
    """
    face = items.facts["face"]
    sign = items.facts["sign"][:, None]
    numbers = np.arange(face.size)
    item_of_face = np.empty(face.max(initial=0) + 1, int)
    item_of_face[face] = numbers
    done_by = item_of_face[face]  # of a face's two items, only one is computed
    reader = CellReader(flow.geometry)
    summed = np.flatnonzero((done_by == numbers) & may_be_water(items, reader))
    may_be_missing = (_reads_flow(items) & ~is_outer_face(items))[summed]
    total = np.zeros((face.size, reader.levels.size if by_level else 1))
    for chosen, faces, volume_flow, missing in flows_in_slabs(items.select(summed), reader, flow):
        if not by_level:
            total[summed[chosen], 0] = volume_flow.sum(axis=0)
            continue
        if missing is not None:
            volume_flow[(missing > 0) & faces.is_open & may_be_missing[chosen]] = np.nan
        total[summed[chosen, None], reader.levels] = volume_flow.T
    # Turn each computed flow to its face's own direction, and then to that of each of its items.
    inflow = (total * sign)[done_by] * sign
    return Results({}, {"convergence": inflow if by_level else inflow[:, 0]})


def flows_in_slabs(
    items: Items, reader: CellReader, flow: FaceFlow[Reader]
) -> Iterator[tuple[slice, FaceSlab, Floats, Floats | None]]:
    """Yield the flow through the faces in ``items``, slab by slab. ``reader`` gives the cells.

    Each step gives the slice of the items, the cells of those faces, each cell's flow in m³ s⁻¹,
    and the share of each cell in which the flow is missing. That share is None if nothing is
    missing.
    """
    flow_readers = [FlowReader(component, items) for component in flow.components]
    rules = [component.rule for component in flow.components]
    with_coastal_faces = any(rule.is_transport for rule in rules)
    has_corners = any(rule.place != FlowPlace.ON_FACES for rule in rules)
    columns = items.reads[TRACERS]
    sides = np.ascontiguousarray(columns[:, :2].T, np.int64)
    sides = np.where(sides >= 0, sides, sides[::-1])  # an outer side has its one cell twice
    reads_nothing = ~_reads_flow(items)
    for chosen in slab_slices(len(columns), reader.levels.size):
        faces = FaceSlab(
            reader,
            sides[:, chosen],
            with_coastal_faces=with_coastal_faces,
            mean_thickness=flow.mean_thickness,
            vanished=flow.vanished,
        )
        # Each of a face's two corners has a pair of other columns, which limit its thickness.
        corner_columns = np.hsplit(columns[chosen, 2:], 2) if has_corners else []
        corners = [faces.corner(pair) for pair in corner_columns]
        volume_flow = np.zeros(faces.is_water.shape)
        # Each component adds to ``volume_flow``, and returns its missing share: an array, or 0.0.
        missing_shares = [
            source.add_flow(chosen, faces, corners, volume_flow) for source in flow_readers
        ]
        if (
            any(isinstance(share, np.ndarray) for share in missing_shares)
            or reads_nothing[chosen].any()
        ):
            unread = np.broadcast_to(reads_nothing[chosen], volume_flow.shape)
            missing_share = functools.reduce(np.maximum, missing_shares, unread.astype(float))
            yield chosen, faces, volume_flow, missing_share
        else:
            yield chosen, faces, volume_flow, None


def may_be_water(items: Items, reader: CellReader) -> Bools:
    """Whether each face may have water on either side."""
    columns = items.reads[TRACERS]
    by_column = np.append(reader.may_be_water, False)  # one extra, for the index -1
    return by_column[columns[:, 0]] | by_column[columns[:, 1]]


def is_outer_face(items: Items) -> Bools:
    """Whether each face is a side of the grid."""
    return (items.reads[TRACERS][:, 0] < 0) | (items.reads[TRACERS][:, 1] < 0)


def _reads_flow(items: Items) -> Bools:
    """Whether the dataset has any point of the flow on each face."""
    # Each component has indices shaped (face, point), with -1 where there is no point.
    of_components = [reads for name, reads in items.reads.items() if name != TRACERS]
    return np.any([point >= 0 for reads in of_components for point in reads.T], axis=0)


def _region_weights(columns: Ints, membership: Bools, inward: bool) -> Ints:
    """How each face counts for each region: 1, 0 or -1, shaped (face, region).

    ``columns`` has the column that each face's flow leaves and the one that it enters, and
    ``membership`` is shaped (column, region). With ``inward``, the weight is 1 into a region and -1
    out of it. Otherwise it is 1 in the regions of the column entered, or of the other column if
    that one is beyond the grid.
    """
    # The extra row is for the index -1, which is in no region.
    padded_membership = np.pad(membership, [(0, 1), (0, 0)]).view(np.int8)
    leaves_region = padded_membership.take(columns[:, 0], axis=0)
    enters_region = padded_membership.take(columns[:, 1], axis=0)
    return (
        enters_region - leaves_region
        if inward
        else np.where(columns[:, 1:2] >= 0, enters_region, leaves_region)
    )


@kernel
def _sum_down(
    thickness: Floats,
    open_thickness: Floats,
    values: Floats,
    flow: Floats,
    flow_per_metre: Floats,
    height: Floats,
    height_unclassified: Floats,
    gross_flow: Floats,
) -> None:
    """Fill in ``flow_per_metre`` of height, and sum the open heights and |flow| down each face.

    The first five arrays are slabs, and the last three are sums with an entry for each face.
    ``height_unclassified`` is the open height in which the binning variable's ``values`` are NaN.
    """
    for k in range(len(flow)):
        for i in range(height.size):
            open_height = open_thickness[k, i]
            flow_per_metre[k, i] = flow[k, i] / thickness[k, i]
            height[i] += open_height
            height_unclassified[i] += open_height if np.isnan(values[k, i]) else 0.0
            gross_flow[i] += abs(flow[k, i])


@kernel
def _advect(
    flow: Floats,
    flow_per_metre: Floats,
    tracer: Floats,
    scale: float,
    reference: float,
    per_metre: Floats,
    flow_without_tracer: Floats,
) -> None:
    """Fill in a tracer's transport ``per_metre``, and add up the |flow| where it is missing.

    The transport is ``scale * (tracer - reference)`` times the flow per metre of height, and zero
    where the tracer is NaN. ``flow_without_tracer`` has an entry for each face, and the other
    arrays are slabs.
    """
    for k in range(len(flow)):
        for i in range(flow_without_tracer.size):
            is_missing = np.isnan(tracer[k, i])
            transport = scale * (tracer[k, i] - reference) * flow_per_metre[k, i]
            gross_flow = abs(flow[k, i])
            per_metre[k, i] = 0.0 if is_missing else transport
            flow_without_tracer[i] += gross_flow if is_missing else 0.0


@kernel
def _add_to_lines(lines: Ints, weights: Floats, by_group: Floats, total: Floats) -> None:
    """Add each group's sums to its range of lines, in each region by its weight.

    Group g is on the lines from ``lines[g, 0]`` up to, but not including, ``lines[g, 1]``.
    ``weights`` is shaped (group, region), ``by_group`` (group, entry), and ``total`` (region, line,
    entry).
    """
    for group in range(len(by_group)):
        for region in range(len(total)):
            if weights[group, region] == 0:
                continue
            for line in range(lines[group, 0], lines[group, 1]):
                for j in range(by_group.shape[1]):
                    total[region, line, j] += weights[group, region] * by_group[group, j]
