"""The thickness of layers in each column, means over them, and their volumes.

The arrays broadcast against each other. Their last axis is vertical, but that of ``edges`` runs
over the edges, which may differ from column to column.

A layer is the water between two edges of the ``binned`` variable, such as a density or the depth.
``varies`` says how that variable varies down a column. ``geometry`` has the arrays of a `Geometry`,
from which the cells are made, and ``placing`` has the rules for that.

The work is done in slabs, which are arrays of a few hundred columns, shaped (level, column). A
`Reader` cuts them from one array. `share_out` divides each cell among the layers that it spans, and
adds the parts to a row of sums. A row has three entries more than there are layers: the water below
the first edge comes first, and after the layers come the water above the last edge and the water
that has no value.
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
from .classes import Binning, Varies, padded
from .nodes import nodes_of_cells
from .placing import Extent, Placing
from .sharing import share_out
from .slabs import Reader
from .sums import IN_CLASSES, UNCLASSIFIED, VOLUME, Groups, Sums

# Surfaces are taken to be in reverse order if the next one is shallower this many times as often as
# it is deeper, and in more than this many places.
_REVERSED_RATIO = 4
_REVERSED_COUNT = 20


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
    makes the layers on either side of it unknown, so their water is excluded. ``area`` and
    the Coriolis parameter ``coriolis`` have one value for each column, and no vertical axis.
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
    by_layer = np.empty((3, area.size, layer_count))  # thickness, volume, potential vorticity
    excluded = np.full((2, area.size), np.nan)  # in no layer, and without a value
    next_column = 0  # the first column that has not been written yet
    for _, cells in reader.slabs(np.arange(area.size)):
        columns = cells.columns
        bounds, is_known = bounds_of(columns)
        nodes = nodes_of_cells(cells, [binning])
        sums = np.zeros((columns.size, layer_count + 3))
        share_out(nodes, bounds, np.ones((1, columns.size)), np.arange(columns.size), sums)
        if placing.extent == Extent.SAMPLES:  # the water above a cast that starts deep
            top, _ = cells.top_and_bottom()
            sums[:, UNCLASSIFIED] += top.clip(0)
        sums[cells.size == 0] = np.nan  # columns without water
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
    """A reader of the cells that the ``geometry`` describes, for columns of this ``shape``."""
    # Each array is wrapped in a `Reader`.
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
    """Edges that `share_out` can use, and a mask that is 1.0 for layers with both edges known.

    ``edges`` is shaped (column, edge). A huge value is added at each end, and an edge that is NaN,
    or less than an earlier one, is replaced by the greatest before it.
    """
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
    """Write the results for a slab's ``columns`` to ``by_layer`` and ``excluded``.

    ``all_sums`` has each column's row of sums, in metres. ``all_edges`` and ``all_known`` are from
    `_bounds`, and ``all_steps`` has the density steps; these three have one row for each column or
    one for all. Layer j is entry j + 1 of the sums, and lies between edges j + 1 and j + 2.
    ``values`` is the slab of the binned variable.

    ``by_layer`` gets the thickness, volume and potential vorticity, shaped (3, column, layer).
    ``excluded`` gets the thickness that is in no layer, and the part of it that has no value.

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

    layer_count = by_layer.shape[2]
    is_all_known = all_known.min() > 0
    for i, column in enumerate(columns):
        has_values = least[i] <= greatest[i]
        for output in range(3):
            for land in range(next_column, column if has_values else column + 1):
                for j in range(layer_count):
                    by_layer[output, land, j] = np.nan
        next_column = column + 1
        edges = all_edges[i % len(all_edges)]
        known = all_known[i % len(all_known)]
        steps = all_steps[i % len(all_steps)]
        sums = all_sums[i]
        outside = sums[0] + sums[layer_count + 1] + sums[layer_count + 2]
        if not is_all_known:
            for j in range(layer_count):
                outside += sums[j + 1] * (1 - known[j])
        excluded[0, column] = outside
        excluded[1, column] = sums[layer_count + 2]
        if not has_values:
            continue
        for j in range(layer_count):
            by_layer[0, column, j] = sums[j + 1] * known[j]
        for j in range(layer_count):
            by_layer[1, column, j] = sums[j + 1] * known[j] * area[column]
        for j in range(layer_count):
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
    """The thickness-weighted "mean" of ``values`` over each layer, and the thickness "covered".

    Cells whose value is missing are left out of both. Both are NaN in a column without water.
    """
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
        # Two integrals over each layer: of the variable, and of 1 wherever it has a value.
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
    """Sum the layers' volumes in each region, as a `Sums` under ``name``.

    ``items`` lists the columns of one chunk of the grid, with their areas. ``thickness``,
    ``excluded`` and ``unclassified`` are results of `thicknesses`: the layers, the water in no
    layer, and the part of that without a value. ``sea_floor`` is NaN where it is not stated, and
    ``regions`` has a mask for each region.

    All water outside the edges is put in the entry for the water below the first edge. Two checks
    give the volume of the water and the volume down to the sea floor, which should agree.
    """
    columns = items.reads[TRACERS][:, 0].astype(np.int64)
    # Columns that are in the same regions form a group. Its ``weights`` are 1 for those regions.
    groups = Groups(regions.by_column()[columns])
    area = np.nan_to_num(items.facts["area"])
    outside, without_value, depth = (
        reader.by_column()[columns, 0] for reader in (excluded, unclassified, sea_floor)
    )
    by_group = np.zeros((groups.count, thickness.level_count))
    height = outside.copy()  # with the layers added, this is the height of all the water
    layers = np.ascontiguousarray(thickness.by_column(), float).view()
    layers.flags.writeable = False  # so that one compiled variant serves every input
    _integrate(layers, columns, area, groups.of_items, by_group, height)

    def integral(per_area: Floats) -> Floats:
        """The area integral over each region of one value for each column, skipping NaN."""
        return groups.weights.T @ groups.sum(np.nan_to_num(per_area) * area)

    in_layers = groups.weights.T @ by_group
    beyond_edges = integral(outside - without_value)
    above_last_edge = 0 * in_layers[:, 0]
    totals = np.c_[beyond_edges, in_layers, above_last_edge, integral(without_value)]
    # Adding 0 times an array copies its NaNs, so both checks cover the same columns.
    checks = {
        "volume over sea floor": integral(height + 0 * depth),
        "volume to sea floor": integral(depth + 0 * height),
    }
    sea_area = integral(height * 0 + 1)
    area_unclassified = integral(without_value / height)
    record = Sums({VOLUME: totals}, sea_area, area_unclassified, missing={}, checks=checks)
    return Results({name: record}, {})


@kernel
def _integrate(
    thickness: Floats, columns: Ints, area: Floats, rows: Ints, volume: Floats, height: Floats
) -> None:
    """Add each column's layers to its row of ``volume``, and to its ``height``.

    ``thickness`` is shaped (column, layer). Entry i of ``area``, ``rows`` and ``height`` is for the
    column ``columns[i]``, and ``rows`` says which row of ``volume`` it goes to.
    """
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

    ``status`` has the stated reasons, as `Status` codes. A surface in the mixed layer counts as
    outcropped.
    """
    step = np.diff(depth)
    upward_count = (step < 0).sum()
    downward_count = int((step > 0).sum())
    if upward_count > max(_REVERSED_RATIO * downward_count, _REVERSED_COUNT):
        raise OceanError(
            "These surfaces run from the deepest to the shallowest. Reverse them: "
            "surfaces.isel(surface=slice(None, None, -1))"
        )
    is_above_water = np.isin(status, [Status.OUTCROP, Status.IN_MIXED_LAYER])
    depth = np.select(
        [~np.isnan(depth), is_above_water, status == Status.BELOW_FLOOR],
        [depth, -np.inf, np.inf],
        np.nan,
    )
    # Whether any surface up to this one is below the sea surface, and whether any from this one on
    # is above the sea floor.
    any_shallower = np.fmax.accumulate(depth, axis=-1) > -np.inf
    any_deeper = np.fmin.accumulate(depth[..., ::-1], axis=-1)[..., ::-1] < np.inf
    return np.select(
        [~np.isnan(depth), any_shallower & ~any_deeper, any_deeper & ~any_shallower],
        [depth, np.inf, -np.inf],
        np.nan,
    )
