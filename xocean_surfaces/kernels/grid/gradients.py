"""Lateral gradients at the nodes of any grid.

The gradient is the least-squares fit to the slopes along a node's wet edges, each weighted by
1/length. On a structured grid that is the centred difference, of second order on uneven spacing
too, and the one-sided difference at a coast. It is NaN where the wet edges all lie along one
line. On a section it is the derivative along the track.

A node is a water column, and an edge joins two neighbouring nodes, a and b. An edge is wet if the
field has a value at both ends. Its heading is its (east, north) direction from a to b, as seen at
either end. Vectors have their two components along the first axis.
"""

from __future__ import annotations

import numpy as np

from ..jit import Floats, Ints, kernel
from .graph import Graph

_FLAT = 1e-4  # least ratio of the determinant to the trace squared for edges to span the plane


def gradients(graph: Graph, *fields: Floats) -> list[Floats]:
    """Each field's (east, north) gradient, over the nodes where all of the fields have values."""
    return fitted(graph, *(differences(graph, field) for field in fields))


def differences(graph: Graph, field: Floats) -> Floats:
    """The change of a field along each edge, from node a to node b."""
    return field.take(graph.b) - field.take(graph.a)


def fitted(graph: Graph, *fields: Floats) -> list[Floats]:
    """The least-squares gradient at each node, from each field's differences along the edges.

    Each of ``fields`` has one difference for each edge, and each result is shaped (2, node). An
    edge is left out of all the fits if any field is NaN on it.
    """
    values = np.stack(fields)
    moments = np.zeros((graph.size, 3))
    sums = np.zeros((graph.size, len(fields), 2))
    _accumulate(graph.a, graph.b, graph.length, *graph.headings, values, moments, sums)
    return [solved(moments.T, sums[:, i].T, section=graph.section) for i in range(len(fields))]


def solved(moments: Floats, sums: Floats, *, section: bool) -> Floats:
    """The gradient that solves the normal equations of the fit.

    ``moments`` has the sums of xx, xy and yy over a node's edges, where (x, y) is an edge's
    direction. ``sums`` has those of x and of y times the slope along the edge.

    The result has the eastward and northward components along its first axis. It is NaN where the
    edges lie along one line, except on a ``section``, where it is the gradient along the track.
    """
    xx, xy, yy = moments
    x, y = sums
    if section:
        return sums / (xx + yy)
    determinant = xx * yy - xy * xy
    determinant[~(determinant > _FLAT * (xx + yy) ** 2)] = np.nan
    return np.stack([yy * x - xy * y, xx * y - xy * x]) / determinant


def fit_weights(graph: Graph, edges: Ints, vector: Floats) -> tuple[Floats, Floats]:
    """The weight of each edge's difference in vector · gradient, at its node a and its node b.

    ``vector`` is (east, north) at each node. The weights are zero at a node that has no fit.

    The fitted gradient is linear in the differences along the ``edges`` (indices into the graph's),
    so vector · gradient at a node is a weighted sum of the differences on its edges.
    """
    ends = (graph.a[edges], graph.b[edges])
    length = graph.length[edges]
    headings = [at_end[:, edges] for at_end in graph.headings]
    moments = np.zeros((3, graph.size))
    for node, (x, y) in zip(ends, headings, strict=True):
        moments += [np.bincount(node, term / length, graph.size) for term in (x * x, x * y, y * y)]
    # The matrix of the fit is symmetric, so its inverse can be applied to the vector instead.
    solved_vector = np.nan_to_num(solved(moments, vector, section=graph.section))
    weight_at_a, weight_at_b = (
        dot(solved_vector[:, node], heading) / length**2
        for node, heading in zip(ends, headings, strict=True)
    )
    return weight_at_a, weight_at_b


def cross(first: Floats, second: Floats) -> Floats:
    """The upward component of the cross product of two horizontal vectors."""
    return first[0] * second[1] - first[1] * second[0]


def dot(first: Floats, second: Floats) -> Floats:
    return first[0] * second[0] + first[1] * second[1]


@kernel
def _accumulate(
    a: Ints,
    b: Ints,
    length: Floats,
    heading_at_a: Floats,
    heading_at_b: Floats,
    values: Floats,
    moments: Floats,
    sums: Floats,
) -> None:
    """Add up the ``moments`` and ``sums`` for `solved`, skipping edges where a field is missing.

    ``values`` has the differences, shaped (field, edge). ``moments`` is shaped (node, 3), and
    ``sums`` (node, field, 2).
    """
    for e in range(a.size):
        total = 0.0  # only a test: it is NaN if any field is
        for i in range(len(values)):
            total += values[i, e]
        if np.isnan(total):
            continue
        weight = 1 / length[e]
        for node, x, y in (
            (a[e], heading_at_a[0, e], heading_at_a[1, e]),
            (b[e], heading_at_b[0, e], heading_at_b[1, e]),
        ):
            moments[node, 0] += weight * x * x
            moments[node, 1] += weight * x * y
            moments[node, 2] += weight * y * y
            for i in range(len(values)):
                slope = values[i, e] * weight
                sums[node, i, 0] += weight * x * slope
                sums[node, i, 1] += weight * y * slope
