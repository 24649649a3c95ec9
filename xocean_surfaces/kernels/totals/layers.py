"""The thickness of layers in each column, means over them, and their volumes.

The arrays broadcast against each other. Their last axis is vertical, but that of ``edges`` runs
over the edges, which may differ from column to column.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import OceanError
from ..column.casts import flat
from ..column.roots import Status
from ..grid.patches import TRACERS, Items, Results
from ..jit import Bools, Floats, Ints, kernel, total
from ..nested import with_replaced
from .cells import CellReader, Geometry
from .classes import Binning, Varies, padded, share_out
from .nodes import nodes_of_cells
from .placing import Extent, Placing
from .slabs import Reader
from .sums import IN_CLASSES, UNCLASSIFIED, VOLUME, Groups, Sums


def thicknesses(
    *,
    binned: Floats,
    edges: Floats,
    area: Floats,
    coriolis: Floats,
    density_steps: Floats,
    varies: Varies,
    placing: Placing,
    **geometry: Floats,
) -> dict[str, Floats]:
    """Each layer's thickness, volume and potential vorticity.

    "thickness_excluded" is the water that is in no layer, and "thickness_unlabelled" is the part of
    that which has no value of the ``binned`` variable.

    ``density_steps`` is each layer's range of density over the mean density. An edge that is NaN
    makes the layers on either side of it unknown, so their water is excluded.
    """
    by_level = binned, edges, density_steps, *geometry.values()
    shape = np.broadcast_shapes(
        *(array.shape[:-1] for array in by_level), area.shape, coriolis.shape
    )
    reader = _cell_reader(geometry, placing, shape)
    binning = Binning(Reader(binned, shape), varies, edges)
    bounds_of = _by_column(edges, shape, _bounds)
    steps_of = _by_column(density_steps, shape, np.asarray)
    area = flat(area, shape)
    coriolis = flat(coriolis, shape)

    layer_count = edges.shape[-1] - 1
    by_layer = np.empty((3, area.size, layer_count))
    excluded = np.full((2, area.size), np.nan)
    next_column = 0
    for _, cells in reader.slabs(np.arange(area.size)):
        columns = cells.columns
        bounds, is_known = bounds_of(columns)
        nodes = nodes_of_cells(cells, [binning])
        sums = np.zeros((columns.size, layer_count + 3))
        share_out(nodes, bounds, np.ones((1, columns.size)), np.arange(columns.size), sums)
        if placing.extent == Extent.SAMPLES:  # the water above a cast that starts deep
            sums[:, UNCLASSIFIED] += cells.top_and_bottom()[0].clip(0)
        sums[cells.size == 0] = np.nan
        layers = bounds, is_known, steps_of(columns)
        values = nodes.values[0], nodes.is_water
        _fill_layers(
            next_column, columns, sums, *layers, *values, area, coriolis, by_layer, excluded
        )
        next_column = int(columns[-1]) + 1
    by_layer[:, next_column:] = np.nan

    thickness, volume, potential_vorticity = by_layer.reshape(3, *shape, layer_count)
    return {
        "thickness": thickness,
        "volume": volume,
        "potential_vorticity": potential_vorticity,
        "thickness_excluded": excluded[0].reshape(shape),
        "thickness_unlabelled": excluded[1].reshape(shape),
    }


def _cell_reader(
    geometry: dict[str, Floats], placing: Placing, shape: tuple[int, ...]
) -> CellReader:
    readers = with_replaced(geometry, np.ndarray, lambda array: Reader(array, shape))
    return CellReader(Geometry(**readers, placing=placing))


def _by_column(
    array: Floats, shape: tuple[int, ...], prepare: Callable[[Floats], Any]
) -> Callable[[Ints], Any]:
    """A function that gives ``prepare`` of the array in some columns, shaped (column, level).

    If all columns share the array, it has one row and is prepared only once.
    """
    reader = Reader(array, shape)

    def of_columns(columns: Ints) -> Any:
        return prepare(reader.slab(columns, np.arange(reader.level_count)).T.copy())

    if not reader.is_same_in_all_columns:
        return of_columns
    shared = of_columns(np.zeros(1, np.int64))
    return lambda _: shared


def _bounds(edges: Floats) -> tuple[Floats, Floats]:
    """The padded edges, where a NaN repeats the edge before; and 1 for layers with both edges."""
    is_known = ~np.isnan(edges)
    is_layer_known = is_known[:, 1:] & is_known[:, :-1]
    return np.fmax.accumulate(padded(edges), axis=1), is_layer_known.astype(float)


@kernel
def _fill_layers(
    next_column: int,
    columns: Ints,
    all_sums: Floats,
    all_edges: Floats,
    all_known: Floats,
    all_steps: Floats,
    values: Floats,
    is_water: Bools,
    area: Floats,
    coriolis: Floats,
    by_layer: Floats,
    excluded: Floats,
) -> None:
    """Write a slab's results to ``by_layer`` and ``excluded``.

    Land is in no slab, so the columns that were skipped, from ``next_column`` on, are set to NaN
    here. Potential vorticity is given only where the column spans both edges of the layer.
    """
    least = np.full(columns.size, np.inf)
    greatest = np.full(columns.size, -np.inf)
    for k in range(len(values)):
        for i in range(columns.size):
            value = values[k, i]
            value = value if is_water[k, i] & (abs(value) < np.inf) else np.nan
            least[i] = value if value < least[i] else least[i]
            greatest[i] = value if value > greatest[i] else greatest[i]

    count = by_layer.shape[2]
    is_all_known = all_known.min() > 0
    for i, column in enumerate(columns):
        has_values = least[i] <= greatest[i]
        for output in range(3):
            for land in range(next_column, column if has_values else column + 1):
                for j in range(count):
                    by_layer[output, land, j] = np.nan
        next_column = column + 1
        edges = all_edges[i % len(all_edges)]
        known = all_known[i % len(all_known)]
        steps = all_steps[i % len(all_steps)]
        sums = all_sums[i]
        outside = sums[0] + sums[count + 1] + sums[count + 2]
        if not is_all_known:
            for j in range(count):
                outside += sums[j + 1] * (1 - known[j])
        excluded[0, column] = outside
        excluded[1, column] = sums[count + 2]
        if not has_values:
            continue
        for j in range(count):
            by_layer[0, column, j] = sums[j + 1] * known[j]
        for j in range(count):
            by_layer[1, column, j] = sums[j + 1] * known[j] * area[column]
        for j in range(count):
            thickness = sums[j + 1] * known[j]
            is_spanned = (least[i] <= edges[j + 1]) & (edges[j + 2] <= greatest[i])
            height = thickness if is_spanned & (thickness > 0) else np.nan
            by_layer[2, column, j] = coriolis[column] * steps[j] / height


def means(
    *,
    values: Floats,
    binned: Floats,
    edges: Floats,
    varies: Varies,
    placing: Placing,
    **geometry: Floats,
) -> dict[str, Floats]:
    """The mean of a variable over each layer, and the thickness "covered" by its values."""
    by_level = values, binned, edges, *geometry.values()
    shape = np.broadcast_shapes(*(array.shape[:-1] for array in by_level))
    binning = Binning(Reader(binned, shape), varies, edges)
    variable = Reader(values, shape)
    bounds_of = _by_column(edges, shape, _bounds)
    layer_count = edges.shape[-1] - 1
    mean, covered = np.full((2, math.prod(shape), layer_count), np.nan)
    for _, cells in _cell_reader(geometry, placing, shape).slabs(np.arange(len(mean))):
        bounds, is_known = bounds_of(cells.columns)
        nodes = nodes_of_cells(cells, [binning])
        slab = cells.read(variable)
        has_value = np.isfinite(slab)
        rows = np.arange(cells.columns.size)
        sums = np.zeros((2, rows.size, layer_count + 3))
        share_out(nodes, bounds, np.where(has_value, slab, 0), rows, sums[0])
        share_out(nodes, bounds, 1.0 * has_value, rows, sums[1])
        sums[:, cells.size == 0] = np.nan
        content, length = sums[..., IN_CLASSES] * is_known
        mean[cells.columns] = content / length
        covered[cells.columns] = length
    return {"mean": mean.reshape(*shape, -1), "covered": covered.reshape(*shape, -1)}


def cell_thicknesses(*, placing: Placing, **geometry: Floats) -> Floats:
    """The thickness of each cell as the totals take it; NaN where there is no water."""
    shape = np.broadcast_shapes(*(array.shape[:-1] for array in geometry.values()))
    thickness = np.full((geometry["is_wet"].shape[-1], math.prod(shape)), np.nan)
    for _, cells in _cell_reader(geometry, placing, shape).slabs(np.arange(thickness.shape[1])):
        thickness[cells.level_of_cells, cells.columns] = np.where(
            cells.is_water, cells.thickness, np.nan
        )
    return thickness.T.reshape(*shape, -1)


def volumes(
    items: Items,
    *,
    name: str,
    thickness: Reader,
    excluded: Reader,
    unclassified: Reader,
    sea_floor: Reader,
    regions: Reader,
) -> Results:
    """The layers' volumes in each region, as the record ``name``.

    They come from the `thicknesses` of the columns that `items.columns` lists. All water outside
    the edges is put in the entry for the water below the first edge.
    """
    columns = items.reads[TRACERS][:, 0].astype(np.int64)
    groups = Groups(regions.by_column()[columns])
    area = np.nan_to_num(items.facts["area"])
    outside, without_value, depth = (
        reader.by_column()[columns, 0] for reader in (excluded, unclassified, sea_floor)
    )
    by_group = np.zeros((groups.count, thickness.level_count))
    height = outside.copy()
    layers = np.ascontiguousarray(thickness.by_column(), float).view()
    layers.flags.writeable = False  # so that one compiled variant serves every input
    _integrate(layers, columns, area, groups.of_items, by_group, height)

    def integral(per_area: Floats) -> Floats:
        return groups.weights.T @ groups.sum(np.nan_to_num(per_area) * area)

    in_layers = groups.weights.T @ by_group
    totals = np.c_[
        integral(outside - without_value), in_layers, 0 * in_layers[:, 0], integral(without_value)
    ]
    # Adding 0 times an array copies its NaNs, so both checks cover the same columns.
    checks = {
        "volume over sea floor": integral(height + 0 * depth),
        "volume to sea floor": integral(depth + 0 * height),
    }
    sea_area = integral(height * 0 + 1)
    return Results(
        {name: Sums({VOLUME: totals}, sea_area, integral(without_value / height), {}, checks)}, {}
    )


@kernel
def _integrate(
    thickness: Floats, columns: Ints, area: Floats, rows: Ints, volume: Floats, height: Floats
) -> None:
    """Add each column's layers to its row of ``volume``, and to its ``height``."""
    for i in range(columns.size):
        layers = thickness[columns[i]]
        if np.isnan(height[i] + layers[0]):  # land, or water that is in no layer
            continue
        sums = volume[rows[i]]
        for j in range(layers.size):
            sums[j] += layers[j] * area[i]
        height[i] += total(layers)


def surfaces_as_edges(depth: Floats, status: Ints) -> Floats:
    """The depths of a stack of surfaces, with −∞ above the water and +∞ below the sea floor.

    The surfaces lie along the last axis. One that is missing for no stated reason has outcropped if
    only deeper ones are present, and grounded if only shallower ones are. Otherwise it stays NaN.
    """
    step = np.diff(depth)
    if (step < 0).sum() > max(4 * int((step > 0).sum()), 20):
        raise OceanError(
            "These surfaces run from the deepest to the shallowest. Reverse them: "
            "surfaces.isel(surface=slice(None, None, -1))"
        )
    above = np.isin(status, [Status.OUTCROP, Status.IN_MIXED_LAYER])
    depth = np.select(
        [~np.isnan(depth), above, status == Status.BELOW_FLOOR], [depth, -np.inf, np.inf], np.nan
    )
    shallower = np.fmax.accumulate(depth, axis=-1) > -np.inf
    deeper = np.fmin.accumulate(depth[..., ::-1], axis=-1)[..., ::-1] < np.inf
    return np.select(
        [~np.isnan(depth), shallower & ~deeper, deeper & ~shallower],
        [depth, np.inf, -np.inf],
        np.nan,
    )
