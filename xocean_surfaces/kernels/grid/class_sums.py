"""Sums over whole cells by class, for `items.columns`: what rates and budgets are made of."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..column.casts import Field, at, field
from ..column.cells import classes, padded
from ..jit import Floats, Ints, kernel
from .patches import TRACERS, Items

_BATCH = 2048  # columns, so that their classes stay in the processor's cache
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
    levels = max(label.shape[1], wet.shape[1])
    views = {name: field(values, values.shape[:1]) for name, values in inputs.items()}
    label_view, wet_view = (field(values, values.shape[:1]) for values in (label, wet))
    results: dict[str, Floats] = {"sea": np.zeros(regions.shape[1])}
    for name in terms:
        results[name] = np.zeros((regions.shape[1], bounds.size - 1))
        results[f"{name} lost"] = np.zeros(regions.shape[1])
        results[f"{name} map"] = np.zeros((column.size * by_column, bounds.size - 3))
    is_wanted = regions[column].any(axis=1) | by_column
    for batch in np.array_split(np.flatnonzero(is_wanted), 1 + column.size // _BATCH):
        columns = np.ascontiguousarray(column[batch], np.int64)
        areas = regions[columns].T * items.facts["area"][batch]
        entry = np.empty((levels, batch.size), np.int32)
        _classify(label_view, wet_view, columns, bounds, entry)
        cells = np.count_nonzero(entry != _DRY, axis=0)
        results["sea"] += areas @ (cells > 0)
        for name, products in terms.items():
            rate = np.zeros(entry.shape)
            for first, second, factor in products:
                _add_product(views[first], views[second], factor, columns, rate)
            sums, lost = np.zeros((batch.size, bounds.size - 1)), np.zeros(batch.size)
            _sum_by_class(entry, rate, sums, lost)
            results[name] += areas @ sums
            results[f"{name} lost"] += areas @ (lost / cells.clip(1))
            if by_column:
                results[f"{name} map"][batch] = np.where(
                    (lost < cells)[:, None], sums[:, 1:-1], np.nan
                )
    return results


@kernel
def _classify(label: Field, wet: Field, columns: Ints, edges: Floats, entry: Ints) -> None:
    j = 0
    for k in range(len(entry)):
        for i in range(columns.size):
            value = at(label, columns[i], k)
            if np.isnan(at(wet, columns[i], k)):
                entry[k, i] = _DRY
            elif abs(value) < np.inf:
                j, _ = classes(edges, value, value, j)
                entry[k, i] = j
            else:
                entry[k, i] = _UNLABELLED


@kernel
def _add_product(first: Field, second: Field, factor: float, columns: Ints, rate: Floats) -> None:
    for k in range(len(rate)):
        for i in range(columns.size):
            rate[k, i] += factor * at(first, columns[i], k) * at(second, columns[i], k)


@kernel
def _sum_by_class(entry: Ints, rate: Floats, sums: Floats, lost: Floats) -> None:
    for k in range(len(entry)):
        for i in range(len(sums)):
            if entry[k, i] >= 0 and abs(rate[k, i]) < np.inf:
                sums[i, np.uint64(entry[k, i])] += rate[k, i]
            elif entry[k, i] != _DRY:
                lost[i] += 1
