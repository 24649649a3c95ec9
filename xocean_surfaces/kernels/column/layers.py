"""The thickness of layers in each column, and means over them.

The functions take arrays that broadcast against each other. Their last axis is vertical, but that
of ``edges`` runs over the edges, which may differ from column to column.
"""

from __future__ import annotations

import math

import numpy as np

from ...errors import OceanError
from ..jit import Floats, Ints, dot, helper, inlined, kernel
from .casts import Field, at, field, flat
from .cells import (
    ABOVE,
    BELOW,
    DEPTH,
    ENDS,
    ROWS,
    CellView,
    Extent,
    Placing,
    load_cells,
    load_label,
    share_out,
    value_at,
    view_cells,
)
from .roots import Status


def thicknesses(
    *,
    label: Floats,
    edges: Floats,
    area: Floats,
    coriolis: Floats,
    steps: Floats,
    varies: int,
    placing: Placing,
    **cells: Floats,
) -> dict[str, Floats]:
    """Each layer's thickness, volume and potential vorticity, and the thickness that is in none.

    Of that, "thickness_unlabelled" is the part that has no label.

    ``steps`` is each layer's range of density over the mean density. An edge that is NaN makes
    the layers on either side of it unknown, so their water is in none.
    """
    shape = np.broadcast_shapes(*(x.shape[:-1] for x in (label, edges, steps, *cells.values())))
    shape = np.broadcast_shapes(shape, area.shape, coriolis.shape)
    found = np.empty((3, math.prod(shape), edges.shape[-1] - 1))
    excluded = np.empty((2, *shape))
    _thicknesses(
        view_cells(**cells, placing=placing, shape=shape),
        *(field(array, shape) for array in (label, edges, steps)),
        int(varies),
        flat(area, shape),
        flat(coriolis, shape),
        found,
        *excluded.reshape(2, -1),
    )
    names = "thickness", "volume", "potential_vorticity"
    layers = dict(zip(names, found.reshape(3, *shape, found.shape[-1]), strict=True))
    return layers | {"thickness_excluded": excluded[0], "thickness_unlabelled": excluded[1]}


@kernel
def _thicknesses(
    cells: CellView,
    label: Field,
    given_edges: Field,
    steps: Field,
    varies: int,
    area: Floats,
    coriolis: Floats,
    found: Floats,
    excluded: Floats,
    unlabelled: Floats,
) -> None:
    count = found.shape[2]
    cell, level, ones = (
        np.empty((ROWS, cells.levels)),
        np.empty(cells.levels, np.int64),
        np.ones(cells.levels),
    )
    edges, sums, known = np.empty(count + 3), np.empty(count + 2), np.empty(count)
    step, loaded, steps_loaded, all_known = np.empty(count), -1, -1, True
    for column in range(excluded.size):
        thickness, volume, vorticity = found[0, column], found[1, column], found[2, column]
        n = load_cells(cells, column, cell, level)
        if n == 0:
            excluded[column] = unlabelled[column] = np.nan
            for j in range(count):
                thickness[j] = volume[j] = vorticity[j] = np.nan
            continue
        if given_edges.start[column] != loaded:
            loaded = _load_edges(given_edges, column, edges, known)
            all_known = dot(known, known) == count
        if steps.start[column] != steps_loaded:
            steps_loaded = steps.start[column]
            for j in range(count):
                step[j] = at(steps, column, j)
        load_label(label, varies, column, cell, level, n)
        for j in range(count + 2):
            sums[j] = 0.0
        unlabelled[column] = share_out(edges, cell, n, ones, sums)
        if cells.placing.extent == Extent.BOTTLES.value:  # above a cast that has no top
            unlabelled[column] += max(cell[DEPTH, 0] - cell[ABOVE, 0], 0.0)
        lost = unlabelled[column] + sums[0] + sums[count + 1]
        lightest, densest = _range_of_label(cell, n)
        for j in range(count):
            thickness[j] = sums[j + 1] * known[j]
            volume[j] = thickness[j] * area[column]
        for j in range(count):
            spanned = (lightest <= edges[j + 1]) & (edges[j + 2] <= densest) & (thickness[j] > 0)
            vorticity[j] = coriolis[column] * step[j] / (thickness[j] if spanned else np.nan)
        for j in range(0 if all_known else count):
            lost += sums[j + 1] - thickness[j]
        excluded[column] = lost


@inlined
def _range_of_label(cell: Floats, n: int) -> tuple[float, float]:
    """It lies between its values at the centres, except that depth reaches beyond them."""
    lightest, densest = np.inf, -np.inf
    for i in range(-1, n + 1):
        own = cell[ENDS, 0] if i < 0 else cell[ENDS + 3, n - 1] if i == n else cell[ENDS + 1, i]
        lightest, densest = own if own < lightest else lightest, own if own > densest else densest
    return lightest, densest


@helper
def _load_edges(given: Field, column: int, edges: Floats, known: Floats) -> int:
    """Fill the padded edges, where an unknown one repeats the last, and mark known layers."""
    edges[0], edges[edges.size - 1] = -np.inf, np.inf
    for j in range(known.size + 1):
        edge = at(given, column, j)
        edges[j + 1] = edge if edge > edges[j] else edges[j]
        if j > 0:
            known[j - 1] = not (np.isnan(edge) or np.isnan(at(given, column, j - 1)))
    return given.start[column]


def means(
    *, values: Floats, label: Floats, edges: Floats, varies: int, placing: Placing, **cells: Floats
) -> dict[str, Floats]:
    """The mean of a variable over each layer, and the thickness "covered" by its values."""
    shape = np.broadcast_shapes(*(x.shape[:-1] for x in (values, label, edges, *cells.values())))
    found = np.full((2, math.prod(shape), edges.shape[-1] - 1), np.nan)
    views = (field(array, shape) for array in (values, label, edges))
    _means(view_cells(**cells, placing=placing, shape=shape), *views, int(varies), found)
    return dict(zip(("mean", "covered"), found.reshape(2, *shape, found.shape[-1]), strict=True))


@kernel
def _means(
    cells: CellView, values: Field, label: Field, given_edges: Field, varies: int, found: Floats
) -> None:
    count = found.shape[2]
    cell, level = np.empty((ROWS, cells.levels)), np.empty(cells.levels, np.int64)
    edges, sums, known = np.empty(count + 3), np.empty((2, count + 2)), np.empty(count)
    per_metre, loaded = np.empty((2, cells.levels)), -1
    for column in range(found.shape[1]):
        n = load_cells(cells, column, cell, level)
        if n == 0:
            continue
        if given_edges.start[column] != loaded:
            loaded = _load_edges(given_edges, column, edges, known)
        load_label(label, varies, column, cell, level, n)
        for i in range(n):
            value = value_at(values, column, level[i])
            per_metre[0, i], per_metre[1, i] = (value, 1.0) if value == value else (0.0, 0.0)
        for row in range(2):
            for j in range(count + 2):
                sums[row, j] = 0.0
            share_out(edges, cell, n, per_metre[row], sums[row])
        for j in range(count):
            found[0, column, j] = sums[0, j + 1] / sums[1, j + 1] if known[j] else np.nan
            found[1, column, j] = sums[1, j + 1] * known[j]


def surfaces_as_edges(depth: Floats, status: Ints) -> Floats:
    """The depths of a stack of surfaces, along the last axis, with ∓∞ above the top and the floor.

    A surface that is missing for no stated reason has outcropped if only deeper ones are present,
    and grounded if only shallower ones are. Otherwise it stays NaN.
    """
    step = np.diff(depth)
    if (step < 0).sum() > max(4 * int((step > 0).sum()), 20):
        raise OceanError(
            "These surfaces run from the deepest to the shallowest. Reverse them: "
            "surfaces.isel(surface=slice(None, None, -1))"
        )
    above = np.isin(status, [Status.OUTCROP, Status.IN_MIXED_LAYER])
    depth = np.select(
        [depth == depth, above, status == Status.BELOW_FLOOR], [depth, -np.inf, np.inf], np.nan
    )
    shallower = np.fmax.accumulate(depth, axis=-1) > -np.inf
    deeper = np.fmin.accumulate(depth[..., ::-1], axis=-1)[..., ::-1] < np.inf
    return np.select(
        [depth == depth, shallower & ~deeper, deeper & ~shallower], [depth, np.inf, -np.inf], np.nan
    )


def cell_thicknesses(*, placing: Placing, **cells: Floats) -> dict[str, Floats]:
    """The thickness of each cell as the totals take it; NaN where it is no water."""
    shape = np.broadcast_shapes(*(x.shape[:-1] for x in cells.values()))
    thickness = np.full((math.prod(shape), cells["wet"].shape[-1]), np.nan)
    _cell_thicknesses(view_cells(**cells, placing=placing, shape=shape), thickness)
    return {"thickness": thickness.reshape(*shape, thickness.shape[-1])}


@kernel
def _cell_thicknesses(cells: CellView, thickness: Floats) -> None:
    cell, level = np.empty((ROWS, cells.levels)), np.empty(cells.levels, np.int64)
    for column in range(len(thickness)):
        for i in range(load_cells(cells, column, cell, level)):
            thickness[column, level[i]] = cell[ABOVE, i] + cell[BELOW, i]
