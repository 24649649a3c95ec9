"""The thickness of layers in each column, and means over them.

The functions take arrays that broadcast against each other. Their last axis is vertical, but that
of ``edges`` runs over the edges, which may differ from column to column.
"""

from __future__ import annotations

import math

import numpy as np

from ...errors import OceanError
from ..column.casts import flat
from ..column.roots import Status
from ..jit import Floats, Ints, kernel
from .cells import CellReader, Extent, Placing, span
from .halves import Halves, Varies, padded, read_halves, share_out
from .slabs import Reader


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
    count, columns = edges.shape[-1] - 1, np.arange(math.prod(shape))
    reader, labels = CellReader(placing, shape, **cells), Reader(label, shape)
    edge_rows, step_rows = _Rows(edges, shape), _Rows(steps, shape)
    area, coriolis = flat(area, shape), flat(coriolis, shape)
    found, excluded = np.empty((3, columns.size, count)), np.full((2, columns.size), np.nan)
    found[:, ~reader.may_be_water] = np.nan
    for _, batch in reader.batches(columns):
        own, (bounds, is_known) = batch.columns, _bounds(edge_rows.of(batch.columns))
        halves, sums = read_halves(batch, labels, varies), np.zeros((own.size, count + 3))
        share_out(bounds, batch.cells, halves, np.ones(halves.top.shape), np.arange(own.size), sums)
        if placing.extent == Extent.BOTTLES:  # above a cast that has no top
            sums[:, -1] += span(batch.cells)[0].clip(0)
        sums[batch.cells.size == 0] = np.nan
        layers = bounds, is_known, step_rows.of(own)
        _fill(own, sums, *layers, *_range_of(halves, varies), area, coriolis, found, excluded)
    names = "thickness", "volume", "potential_vorticity"
    by_layer = dict(zip(names, found.reshape(3, *shape, count), strict=True))
    excluded = excluded.reshape(2, *shape)
    return by_layer | {"thickness_excluded": excluded[0], "thickness_unlabelled": excluded[1]}


class _Rows:
    """An array's last axis for each of some columns; or just once, if it is the same in all."""

    def __init__(self, array: Floats, shape: tuple[int, ...]) -> None:
        self._reader, self._entries = Reader(array, shape), np.arange(array.shape[-1])

    def of(self, columns: Ints) -> Floats:
        wanted = columns[:1] if self._reader.is_shared else columns
        return self._reader.slab(wanted, self._entries).T.copy()


def _bounds(edges: Floats) -> tuple[Floats, np.ndarray]:
    """The padded edges, where an unknown one repeats the last; and 1 for each known layer."""
    is_known = ~np.isnan(edges)
    return np.fmax.accumulate(padded(edges), axis=1), 1.0 * (is_known[:, 1:] & is_known[:, :-1])


def _range_of(label: Halves, varies: int) -> tuple[Floats, Floats]:
    """The least and the greatest label of each column."""
    if varies == Varies.LINEARLY:  # it lies between its values at the centres
        return np.fmin.reduce(label.above_centre), np.fmax.reduce(label.above_centre)
    ends = np.concatenate(label)
    return np.fmin.reduce(ends), np.fmax.reduce(ends)


@kernel
def _fill(
    columns: Ints,
    sums: Floats,
    all_edges: Floats,
    all_known: Floats,
    all_steps: Floats,
    lightest: Floats,
    densest: Floats,
    area: Floats,
    coriolis: Floats,
    found: Floats,
    excluded: Floats,
) -> None:
    count, is_all_known = found.shape[2], all_known.min() > 0
    for i, column in enumerate(columns):
        thickness, volume, vorticity = found[0, column], found[1, column], found[2, column]
        edges, known = all_edges[i % len(all_edges)], all_known[i % len(all_known)]
        steps, own = all_steps[i % len(all_steps)], sums[i]
        for j in range(count):
            thickness[j] = own[j + 1] * known[j]
            volume[j] = thickness[j] * area[column]
        for j in range(count):
            is_spanned = (lightest[i] <= edges[j + 1]) & (edges[j + 2] <= densest[i])
            height = thickness[j] if is_spanned & (thickness[j] > 0) else np.nan
            vorticity[j] = coriolis[column] * steps[j] / height
        lost = own[0] + own[count + 1] + own[count + 2]
        for j in range(0 if is_all_known else count):
            lost += own[j + 1] - thickness[j]
        excluded[0, column], excluded[1, column] = lost, own[count + 2]
        for j in range(count if np.isnan(lightest[i]) else 0):  # none of its water has a label
            thickness[j] = volume[j] = np.nan


def means(
    *, values: Floats, label: Floats, edges: Floats, varies: int, placing: Placing, **cells: Floats
) -> dict[str, Floats]:
    """The mean of a variable over each layer, and the thickness "covered" by its values."""
    shape = np.broadcast_shapes(*(x.shape[:-1] for x in (values, label, edges, *cells.values())))
    count, columns = edges.shape[-1] - 1, np.arange(math.prod(shape))
    variable, labels, edge_rows = Reader(values, shape), Reader(label, shape), _Rows(edges, shape)
    mean, covered = np.full((2, columns.size, count), np.nan)
    for _, batch in CellReader(placing, shape, **cells).batches(columns):
        own, (bounds, is_known) = batch.columns, _bounds(edge_rows.of(batch.columns))
        halves, slab = read_halves(batch, labels, varies), batch.read(variable)
        has_value, sums = np.isfinite(slab), np.zeros((2, own.size, count + 3))
        for per_metre, out in zip(
            (np.where(has_value, slab, 0), 1.0 * has_value), sums, strict=True
        ):
            share_out(bounds, batch.cells, halves, per_metre, np.arange(own.size), out)
        sums[:, batch.cells.size == 0] = np.nan
        content, length = sums[..., 1:-2] * is_known
        mean[own], covered[own] = content / length, length
    return {"mean": mean.reshape(*shape, count), "covered": covered.reshape(*shape, count)}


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
    columns = np.arange(math.prod(shape))
    thickness = np.full((cells["wet"].shape[-1], columns.size), np.nan)
    for _, batch in CellReader(placing, shape, **cells).batches(columns):
        _put(batch.level_of_cells.copy(), batch.columns, *batch.cells[1:3], thickness)
    return {"thickness": thickness.T.reshape(*shape, -1)}


@kernel
def _put(level: Ints, columns: Ints, above: Floats, below: Floats, thickness: Floats) -> None:
    for k in range(len(level)):
        for i in range(columns.size):
            thickness[np.uint64(level[k, i]), np.uint64(columns[i])] = above[k, i] + below[k, i]
