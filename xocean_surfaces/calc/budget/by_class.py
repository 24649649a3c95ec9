"""Rates by density class, from sums in which each cell goes whole to one class.

A class is the range of density between two ``edges``. A term is one thing that is summed, such as a
process. A record (`Sums`) holds the sums of the terms at one place: on the "levels", at the "top"
or on the sea "floor". The last axis of each sum has an entry for the water below the first edge,
one for each class, one for the water above the last edge, and one for water that has no density.
`IN_CLASSES` selects the classes, and `UNCLASSIFIED` is the index of the last entry.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np

from ...errors import warn
from ...kernels.jit import Bools, Floats
from ...kernels.totals.over_cells import Moment
from ...kernels.totals.sums import IN_CLASSES, UNCLASSIFIED, Sums
from ..totals import missing
from ..totals.sums import Records
from .response import PLACES

# Selects the classes from a sum whose entry for unclassified water has been dropped.
_BETWEEN_EDGES = slice(1, -1)


def widths(edges: Floats) -> Floats:
    """The width of each class; NaN for an open-ended one, which has no rate."""
    width = np.diff(edges)
    return np.where(width < np.inf, width, np.nan)


def in_denser_water(amount: Floats, moment: Floats, edges: Floats) -> Floats:
    """The amount in the water that is denser than each class, plus a part of that in the class.

    Water in the class has a weight that rises from 0 at the lower edge to 1 at the upper one.
    ``moment`` is the sum of the amount times the density. Both are laid out as `Sums.totals`.
    """
    classified = amount[..., :UNCLASSIFIED]
    in_all = classified.sum(axis=-1, keepdims=True)
    denser = in_all - classified.cumsum(axis=-1)[..., _BETWEEN_EDGES]
    lower_edge = np.where(np.isfinite(edges), edges, np.nan)[:-1]
    # The sum over each class of the amount times (density − lower edge).
    within = moment[..., IN_CLASSES] - amount[..., IN_CLASSES] * lower_edge
    return denser + within / widths(edges)


class SummedTerm:
    """A term, added up over the places where it acts: the levels, the top and the sea floor.

    It is NaN in each class where it has missing values, unless ``skipna``. It is NaN in all classes
    if no water has both a class and a value.
    """

    def __init__(
        self, records: Records, name: Hashable, skipna: bool, places: Iterable[Hashable] = PLACES
    ) -> None:
        """Find the term ``name`` in the records of these ``places``. Some may not have it."""
        self._name = name
        self._records: list[Sums] = [
            records[place] for place in places if place in records and name in records[place].totals
        ]
        self._skipna = skipna

    def __bool__(self) -> bool:
        """Whether the term was summed at any of the places."""
        return bool(self._records)

    def _total(self, name: Hashable) -> Floats:
        """The sum over the places of ``name``, which is the term or its moment.

        It is NaN for a region that has no water, or in which all of the water is excluded.
        """
        total = np.sum([record.totals[name] for record in self._records], axis=0)
        area = self._records[0].area
        return missing.nan_where((area == 0) | missing.is_all(self.area_excluded, area), total)

    @property
    def _is_missing(self) -> Bools:
        """Whether the term has missing values, for each entry but the unclassified water's.

        With ``skipna`` it is False everywhere, since missing values are then ignored.
        """
        areas = np.sum([record.missing[self._name] for record in self._records], axis=0)
        return (areas[..., :UNCLASSIFIED] > 0) & (not self._skipna)

    @property
    def is_absent(self) -> Bools:
        """Whether the term is missing throughout each region, with a last axis of length 1."""
        return missing.is_all(self.area_excluded, self._records[0].area)[..., None]

    def _nan_where_missing(self, is_missing: Bools, total: Floats) -> Floats:
        """The total with NaN where ``is_missing``. It warns, unless the term is wholly absent."""
        if (is_missing & ~self.is_absent).any():
            warn(
                f"{self._name} is missing in some of the water, so it is NaN in the classes of "
                f"that water. {missing.SKIPNA}"
            )
        return missing.nan_where(is_missing, total)

    def rate(self, edges: Floats) -> Floats:
        """The transformation rate, positive toward denser water: the sum over the class width."""
        rate = self._total(self._name)[..., IN_CLASSES] / widths(edges)
        return self._nan_where_missing(self._is_missing[..., _BETWEEN_EDGES], rate)

    def in_denser_water(self, edges: Floats) -> Floats:
        """The volume in water denser than each class, for a term summed with its moment."""
        volume = in_denser_water(self._total(self._name), self._total(Moment(self._name)), edges)
        # A gap in one class spoils the result for that class and for every lighter one.
        here_or_denser = np.logical_or.accumulate(self._is_missing[..., ::-1], axis=-1)[..., ::-1]
        return self._nan_where_missing(here_or_denser[..., _BETWEEN_EDGES], volume)

    @property
    def area_excluded(self) -> Floats:
        """The area that has no density or no value, at the place where that is largest."""
        areas = [
            record.missing[self._name][..., :UNCLASSIFIED].sum(axis=-1) + record.area_unclassified
            for record in self._records
        ]
        return np.max(areas, axis=0)


def process_outputs(
    records: Records, names: Iterable[str], edges: Floats, skipna: bool
) -> dict[str, Floats]:
    """Each process's rate and excluded area, and the area of sea surface that has no class.

    ``names`` are the processes. In a key, what follows a colon only picks the output's attributes.
    """
    outputs = {"area_unlabelled:surface": records["top"].area_unclassified}
    for name in names:
        term = SummedTerm(records, name, skipna)
        outputs[name] = term.rate(edges)
        outputs[f"{name}_area_excluded"] = term.area_excluded
    return outputs
