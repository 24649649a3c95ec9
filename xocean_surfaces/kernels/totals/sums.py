"""The one record that every sum over cells or faces returns."""

from __future__ import annotations

import dataclasses
import operator
from collections.abc import Callable, Hashable
from typing import Any, Self

import numpy as np

from ..jit import Floats, Ints

VOLUME = "volume"  # the name of the term that is the water itself
IN_CLASSES = slice(1, -2)  # the entries of a sum that lie between the edges
UNCLASSIFIED = -1  # the entry for water that has no value of the binning variable


@dataclasses.dataclass(frozen=True)
class Record:
    """Named arrays, or dicts of them, that are added up over the patches of a grid."""

    @classmethod
    def combined(cls, function: Callable[..., Floats], *records: Self) -> Self:
        """The record whose every array is ``function`` of the same array of each of the records."""

        def combine(*members: Any) -> Any:
            if isinstance(members[0], dict):
                return {name: function(*(part[name] for part in members)) for name in members[0]}
            return function(*members)

        names = (field.name for field in dataclasses.fields(cls))
        return cls(*(combine(*(getattr(record, name) for record in records)) for name in names))

    def __add__(self, other: Self) -> Self:
        return self.combined(operator.add, self, other)

    def map(self, function: Callable[[Floats], Any]) -> Self:
        return self.combined(function, self)


@dataclasses.dataclass(frozen=True)
class Sums(Record):
    """The sums of some terms by class, and what is missing from them.

    Every array has an axis of regions. Sums over faces have an axis of lines after that.

    totals
        For each term, by class along a last axis: the water below the first edge, each class, the
        water above the last edge, and the water that has no value of the binning variable.
    area
        In m²: of the sea surface for cells, and of the open faces for lines.
    area_unclassified
        The part of ``area`` that has no value of the binning variable. A column counts in
        proportion to its cells.
    missing
        For each term, the part of ``area`` in which it has no value. For cells it is by class, as
        the totals are. For an advected tracer it is a part of the gross flow instead.
    checks
        Further sums, by name, from which the data are judged.
    """

    totals: dict[Hashable, Floats]
    area: Floats
    area_unclassified: Floats
    missing: dict[Hashable, Floats]
    checks: dict[str, Floats]


class Groups:
    """Groups of items that have the same weight in every region, and so share a row of sums.

    ``weights`` is shaped (item, region). Only items whose ``tags`` are equal can share a row.
    ``of_items`` has each item's group, and ``first_items`` has each group's first item.
    """

    def __init__(self, weights: np.ndarray, tags: Ints | None = None) -> None:
        # Consecutive items are mostly in the same group, so only the first of each run is sorted.
        is_new = np.ones(len(weights), bool)
        is_new[1:] = False if tags is None else tags[1:] != tags[:-1]
        for of_region in weights.T:
            is_new[1:] |= of_region[1:] != of_region[:-1]
        self._run_starts = np.flatnonzero(is_new)
        keys = weights[self._run_starts].astype(np.int64)
        if tags is not None:
            keys = np.c_[tags[self._run_starts], keys]
        # Each row is viewed as one string of bytes, so that np.unique compares whole rows.
        whole_rows = np.ascontiguousarray(keys).view(f"V{8 * keys.shape[1]}")[:, 0]
        _, first_runs, self._of_runs = np.unique(whole_rows, return_index=True, return_inverse=True)
        self.first_items = self._run_starts[first_runs]
        self.of_items = self._of_runs.repeat(np.diff(self._run_starts, append=len(weights)))
        self.count = self.first_items.size
        self.weights = weights[self.first_items].astype(float)

    def sum(self, values: Floats) -> Floats:
        """The sum over each group, of one value for each item."""
        if not self.count:
            return np.zeros(0)
        by_run = np.add.reduceat(values, self._run_starts)
        return np.bincount(self._of_runs, by_run, self.count).astype(float, copy=False)
