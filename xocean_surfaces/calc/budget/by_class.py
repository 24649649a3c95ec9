"""From the records of whole cells to rates by class, in the task that finishes a total."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np

from ...kernels.jit import Floats
from ...kernels.totals.over_cells import Moment
from ...kernels.totals.sums import IN_CLASSES, UNCLASSIFIED, Sums
from ..totals import missing
from ..totals.sums import Records
from .response import PLACES


def widths(edges: Floats) -> Floats:
    """NaN for an open-ended class, which has no rate."""
    width = np.diff(edges)
    return np.where(width < np.inf, width, np.nan)


def in_denser_water(amount: Floats, moment: Floats, edges: Floats) -> Floats:
    """The amount in the water that is denser than each class, and in part that within the class.

    That part rises from none at the class's lower edge to all at its upper one. ``moment`` is the
    sum of the amount times the density. Both are as `Sums.totals`.
    """
    classified = amount[..., :UNCLASSIFIED]
    denser = classified.sum(axis=-1, keepdims=True) - classified.cumsum(axis=-1)[..., 1:-1]
    lower_edge = np.where(np.isfinite(edges), edges, np.nan)[:-1]
    within = moment[..., IN_CLASSES] - amount[..., IN_CLASSES] * lower_edge
    return denser + within / widths(edges)


class SummedTerm:
    """A term, added up over the places at which it acts."""

    def __init__(self, records: Records, name: Hashable, places: Iterable[Hashable] = PLACES):
        self._name = name
        self._records: list[Sums] = [
            records[place] for place in places if place in records and name in records[place].totals
        ]

    def __bool__(self) -> bool:
        return bool(self._records)

    def _total(self, name: Hashable) -> Floats:
        return np.sum([record.totals[name] for record in self._records], axis=0)

    def rate(self, edges: Floats) -> Floats:
        """A change of density times volume, as the flow toward denser water."""
        return self._total(self._name)[..., IN_CLASSES] / widths(edges)

    def in_denser_water(self, edges: Floats) -> Floats:
        """For a term that is a volume, and was summed with its moment."""
        return in_denser_water(self._total(self._name), self._total(Moment(self._name)), edges)

    @property
    def area_excluded(self) -> Floats:
        """The area that has no density or no value, at the place where that is largest."""
        areas = [
            record.missing[self._name][..., :UNCLASSIFIED].sum(axis=-1) + record.area_unclassified
            for record in self._records
        ]
        return np.max(areas, axis=0)

    def where_known(self, total: Floats, message: str) -> Floats:
        return missing.unless_all_missing(total, self.area_excluded, self._records[0].area, message)


def process_outputs(records: Records, names: Iterable[str], edges: Floats) -> dict[str, Floats]:
    """Each process's rate, which is NaN if all of its water is left out, and the area left out."""
    outputs = {}
    for name in names:
        term = SummedTerm(records, name)
        message = (
            f"Up to {{}} of the sea has no label or no value for {name}, and is left out of it. "
            f"See {name}_area_excluded."
        )
        outputs[name] = term.where_known(term.rate(edges), message)
        outputs[f"{name}_area_excluded"] = term.area_excluded
    return outputs
