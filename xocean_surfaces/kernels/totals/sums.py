"""The one record that every sum over cells or faces returns.

A record is a set of sums for one patch, which is a horizontal chunk of the grid. The records of all
patches are then added up. An item is one column or one face. A term is a quantity that is summed,
such as volume or heat transport. The binning variable, such as a density, is what the water is
sorted by, and a class is the range between two of its edges. A line is a set of faces, such as
those along a latitude.
"""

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
            """Apply the function to one field of all the records; key by key if it is a dict."""
            if isinstance(members[0], dict):
                return {name: function(*(part[name] for part in members)) for name in members[0]}
            return function(*members)

        combined_fields = []
        for field in dataclasses.fields(cls):
            members = [getattr(record, field.name) for record in records]
            combined_fields.append(combine(*members))
        return cls(*combined_fields)

    def __add__(self, other: Self) -> Self:
        return self.combined(operator.add, self, other)

    def map(self, function: Callable[[Floats], Any]) -> Self:
        """A copy of the record with ``function`` applied to each of its arrays."""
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

    An item is then added once, to its group, however many regions it is in. ``of_items`` has each
    item's group, and ``first_items`` has each group's first item. There are ``count`` groups, and
    their ``weights`` are shaped (group, region).
    """

    def __init__(self, weights: np.ndarray, tags: Ints | None = None) -> None:
        """Group the items by their ``weights``, which are shaped (item, region).

        A weight is 1 or True inside a region and 0 outside. It is -1 for a face whose flow leaves
        the region. ``tags`` has an integer for each item, and only items with equal tags can share
        a group. With None, the weights alone decide.
        """
        # Consecutive items are mostly in the same group, so only the first of each run is sorted.
        starts_run = np.ones(len(weights), bool)
        starts_run[1:] = False if tags is None else tags[1:] != tags[:-1]
        for of_region in weights.T:
            starts_run[1:] |= of_region[1:] != of_region[:-1]
        self._run_starts = np.flatnonzero(starts_run)
        keys = weights[self._run_starts].astype(np.int64)
        if tags is not None:
            keys = np.c_[tags[self._run_starts], keys]
        # Each row is viewed as one string of bytes, so that np.unique compares whole rows.
        bytes_per_row = keys.itemsize * keys.shape[1]
        whole_rows = np.ascontiguousarray(keys).view(f"V{bytes_per_row}")[:, 0]
        _, first_runs, self._group_of_runs = np.unique(
            whole_rows, return_index=True, return_inverse=True
        )
        self.first_items = self._run_starts[first_runs]
        run_lengths = np.diff(self._run_starts, append=len(weights))
        self.of_items = self._group_of_runs.repeat(run_lengths)
        self.count = self.first_items.size
        self.weights = weights[self.first_items].astype(float)

    def sum(self, values: Floats) -> Floats:
        """Sum ``values``, which has one for each item, over the items of each group."""
        if self.count == 0:
            return np.zeros(0)
        by_run = np.add.reduceat(values, self._run_starts)
        return np.bincount(self._group_of_runs, by_run, self.count).astype(float, copy=False)
