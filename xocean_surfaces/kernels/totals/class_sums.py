"""Sums over whole cells by class, for `items.columns`: what rates and budgets are made of."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..grid.patches import TRACERS, Items
from ..jit import Floats, Ints, kernel
from .halves import class_of, padded
from .slabs import Reader, batches

_DRY, _UNLABELLED = -1, -2


class Product(NamedTuple):
    """Two inputs, by name, and a factor."""

    first: str
    second: str
    factor: float


def class_sums(
    items: Items,
    *,
    label: Floats,
    wet: Floats,
    regions: Floats,
    terms: Mapping[str, Sequence[Product]],
    edges: tuple[float, ...],
    by_column: bool,
    **inputs: Floats,
) -> dict[str, Floats]:
    """The area integral of each term by class, with a class below the edges and one above them.

    "sea" is the area where ``wet`` is not NaN. "<term> lost" is the part of it, in proportion to
    its cells, that has no label or no value. "<term> map" has each column's sums, per unit area.
    """
    column, bounds = items.reads[TRACERS][:, 0], padded(np.array(edges))
    levels, count = np.arange(max(label.shape[1], wet.shape[1])), regions.shape[1]
    readers = {name: Reader(values) for name, values in inputs.items()}
    labels, water = Reader(label), Reader(wet)
    results: dict[str, Floats] = {"sea": np.zeros(count)}
    for name in terms:
        results[name] = np.zeros((count, bounds.size - 1))
        results[f"{name} lost"] = np.zeros(count)
        results[f"{name} map"] = np.full((column.size * by_column, bounds.size - 3), np.nan)
    is_wanted = (regions.any(axis=1) | by_column) & water.has_values()
    wanted = np.flatnonzero(is_wanted[column])
    for batch in (wanted[own] for own in batches(wanted.size, levels.size)):
        columns = column[batch]
        areas = regions[columns].T * items.facts["area"][batch]
        slabs = {name: reader.slab(columns, levels) for name, reader in readers.items()}
        entry, cells = np.empty((levels.size, batch.size), np.int32), np.zeros(batch.size)
        _classify(labels.slab(columns, levels), water.slab(columns, levels), bounds, entry, cells)
        results["sea"] += areas.sum(axis=1)
        for name, products in terms.items():
            rate, lost = np.zeros(entry.shape), np.zeros(batch.size)
            for first, second, factor in products:
                _add_product(slabs[first], slabs[second], factor, rate)
            _drop_unknown(entry, rate, lost)
            _sum_by_class(entry, rate, np.ascontiguousarray(areas), results[name])
            results[f"{name} lost"] += areas @ (lost / cells)
            if by_column:
                results[f"{name} map"][batch[lost < cells]] = _by_column(entry, rate, bounds)[
                    lost < cells
                ]
    return results


@kernel
def _classify(label: Floats, wet: Floats, edges: Floats, entry: Ints, cells: Floats) -> None:
    """Each cell's class, and the number of each column's cells of water."""
    j = 0
    for k in range(len(entry)):
        for i in range(cells.size):
            if np.isnan(wet[k, i]):
                entry[k, i] = _DRY
                continue
            cells[i] += 1
            if abs(label[k, i]) < np.inf:
                entry[k, i] = j = class_of(edges, label[k, i], j)
            else:
                entry[k, i] = _UNLABELLED


@kernel
def _add_product(first: Floats, second: Floats, factor: float, rate: Floats) -> None:
    for k in range(len(rate)):
        for i in range(rate.shape[1]):
            rate[k, i] += factor * first[k, i] * second[k, i]


@kernel
def _drop_unknown(entry: Ints, rate: Floats, lost: Floats) -> None:
    """Make the rate zero where it or the label is unknown, and count those cells of water."""
    for k in range(len(entry)):
        for i in range(lost.size):
            is_known = (entry[k, i] >= 0) & (abs(rate[k, i]) < np.inf)
            rate[k, i] = rate[k, i] if is_known else 0.0
            lost[i] += (not is_known) & (entry[k, i] != _DRY)


@kernel
def _sum_by_class(entry: Ints, rate: Floats, areas: Floats, sums: Floats) -> None:
    """Neighbours in a row are mostly of one class, so each adds to a copy of the sums in turn."""
    copies = np.empty((4, sums.shape[1]))
    for region in range(len(areas)):
        copies.fill(0.0)
        for k in range(len(entry) if areas[region].any() else 0):
            for i in range(entry.shape[1]):
                copies[i & 3, np.uint64(max(entry[k, i], 0))] += rate[k, i] * areas[region, i]
        for j in range(sums.shape[1]):
            sums[region, j] += copies[0, j] + copies[1, j] + copies[2, j] + copies[3, j]


def _by_column(entry: Ints, rate: Floats, edges: Floats) -> np.ndarray:
    """Shaped (column, class), without the classes outside the edges."""
    columns, classes = entry.shape[1], edges.size - 1
    place = entry.clip(0) + classes * np.arange(columns)
    return np.bincount(place.ravel(), rate.ravel(), columns * classes).reshape(-1, classes)[:, 1:-1]
