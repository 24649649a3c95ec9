"""The sum over cells, for censuses, rates and storage. `items.columns` lists its items."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Hashable, Mapping
from typing import Generic, NamedTuple

import numpy as np

from ..grid.patches import TRACERS, Items, Results
from ..jit import Floats, Ints
from .balances import Balance, Misfit, misfit
from .cells import CellReader, CellSlab, Geometry, Input
from .classes import Binning, Varies, padded, share_out
from .joint_classes import share_out_jointly
from .nodes import nodes_of_cells
from .products import Amounts, Product
from .slabs import Reader, slab_slices
from .sums import IN_CLASSES, UNCLASSIFIED, VOLUME, Groups, Sums
from .whole_cells import ClassTable, add_by_class, lacks_values

# Neighbouring cells are mostly in the same class. So they take turns among this many copies of a
# row of sums, and no addition has to wait for the one before it.
_COPIES = 4
_NO_MOMENTS = np.empty((0, 0))  # passed to the kernel for a term whose moment is not wanted


class CellSum(NamedTuple, Generic[Input]):
    """Terms to sum in the classes of one binning variable, or in the joint classes of two.

    Each term is a sum of products. If the one variable is constant in each cell, cells go whole to
    their classes. Otherwise they are split, and the only term is the volume.

    Those terms that are ``with_moments`` are also summed times the variable, as their `Moment`.
    With ``is_sea``, the inputs are of a single layer, such as the top cells, which covers the
    columns where that is true. With ``by_column``, each column's sums are kept too.
    """

    binnings: tuple[Binning[Input], ...]
    terms: dict[Hashable, list[Product[Input]]]
    with_moments: tuple[Hashable, ...] = ()
    is_sea: Input | None = None
    by_column: bool = False


@dataclasses.dataclass(frozen=True)
class Moment:
    """Names the sum of a term times the binning variable."""

    term: Hashable


def sum_over_cells(
    items: Items,
    *,
    geometry: Geometry[Reader] | None,
    regions: Reader,
    sums: Mapping[Hashable, CellSum[Reader]],
    balances: Mapping[Hashable, Balance[Reader]],
) -> Results:
    """All of the sums and balances, in one pass over the columns.

    The records have the names of the requests. A map is named by its sum and its term.
    """
    columns = items.reads[TRACERS][:, 0].astype(np.int64)
    membership = regions.by_column()[columns]
    groups = Groups(membership)
    is_in_region = np.asarray(membership.any(axis=1))
    wanted = np.flatnonzero(is_in_region | any(request.by_column for request in sums.values()))
    area = np.nan_to_num(items.facts["area"])
    adders = {name: _adder(request, groups, area) for name, request in sums.items()}
    misfits = {name: Misfit.zero(balance) for name, balance in balances.items()}

    if geometry is not None:
        reader = CellReader(geometry)
        for places, cells in reader.slabs(columns[wanted]):
            slab_items = wanted[places]
            amounts = Amounts(cells)
            sea_floor = reader.sea_floor[cells.columns] if reader.has_sea_floor else None
            for name, adder in adders.items():
                if sums[name].is_sea is None:
                    adder.add(slab_items, amounts, sea_floor)
            for name, balance in balances.items():
                misfits[name] += misfit(
                    balance, amounts, area[slab_items] * is_in_region[slab_items]
                )

    for name, request in sums.items():
        if request.is_sea is not None:
            at_sea = wanted[request.is_sea.is_true_anywhere()[columns[wanted]]]
            for part in slab_slices(at_sea.size, 1):
                layer = Amounts(_single_layer(columns[at_sea[part]]))
                adders[name].add(at_sea[part], layer, None)

    maps = {(name, term): values for name in sums for term, values in adders[name].maps.items()}
    return Results({name: adder.record() for name, adder in adders.items()} | misfits, maps)


def _single_layer(columns: Ints) -> CellSlab:
    """A slab with one cell of no thickness in each column, for inputs that have a single layer."""
    zero = np.zeros((1, 1))
    size = np.ones(columns.size, np.int64)
    is_water = np.ones((1, columns.size), bool)
    return CellSlab(is_water, zero, zero, zero, size, columns, np.zeros(1, np.int64))


def _adder(request: CellSum[Reader], groups: Groups, area: Floats) -> _WholeCells | _SplitCells:
    is_whole = [binning.varies for binning in request.binnings] == [Varies.BY_CELL]
    return (_WholeCells if is_whole else _SplitCells)(request, groups, area)


class _Adder:
    """What is added up, by group of columns, for one `CellSum`."""

    def __init__(self, request: CellSum[Reader], groups: Groups, area: Floats) -> None:
        self._request = request
        self._groups = groups
        self._area = area
        self._entries = 1 + math.prod(binning.edges.size + 1 for binning in request.binnings)
        self._is_sea, self._share_unclassified, self._height_unclassified = np.zeros((3, area.size))
        # The height of each column's water, and the height that a stated sea floor gives it.
        self._height, self._height_to_sea_floor = np.zeros((2, area.size))
        self.maps: dict[Hashable, Floats] = {}

    def _note_columns(self, slab_items: Ints, cells: CellSlab, sea_floor: Floats | None) -> None:
        """Record which columns are sea, and the heights that are checked against the sea floor."""
        self._is_sea[slab_items] = cells.size > 0
        if VOLUME in self._request.terms and sea_floor is not None:
            top, bottom = cells.top_and_bottom()
            self._height[slab_items] = np.nan_to_num(bottom - top + 0 * sea_floor)
            self._height_to_sea_floor[slab_items] = np.nan_to_num(sea_floor - top)

    def _integral(self, per_area: Floats) -> Floats:
        """The area integral over each region of one value for each column."""
        return self._groups.weights.T @ self._groups.sum(per_area * self._area)

    def _record(
        self, totals: Mapping[Hashable, Floats], missing: Mapping[Hashable, Floats]
    ) -> Sums:
        def by_region(rows: Floats) -> Floats:
            by_group = rows.reshape(self._groups.count, -1, self._entries).sum(axis=1)
            return self._groups.weights.T @ by_group

        return Sums(
            totals={name: by_region(rows) for name, rows in totals.items()},
            area=self._integral(self._is_sea),
            area_unclassified=self._integral(self._share_unclassified),
            missing={name: by_region(rows) for name, rows in missing.items()},
            checks={
                "unclassified volume": self._integral(self._height_unclassified),
                "volume over sea floor": self._integral(self._height),
                "volume to sea floor": self._integral(self._height_to_sea_floor),
            },
        )


class _SplitCells(_Adder):
    """Adds up the volume, splitting each cell among the classes that it spans."""

    def __init__(self, request: CellSum[Reader], groups: Groups, area: Floats) -> None:
        super().__init__(request, groups, area)
        self._edges = [padded(binning.edges) for binning in request.binnings]
        self._volume = np.zeros((groups.count, self._entries))

    def add(self, slab_items: Ints, amounts: Amounts, sea_floor: Floats | None) -> None:
        self._note_columns(slab_items, amounts.cells, sea_floor)
        nodes = nodes_of_cells(amounts.cells, self._request.binnings)
        area = self._area[slab_items]
        rows = self._groups.of_items[slab_items]
        if len(self._edges) == 1:
            share_out(nodes, self._edges[0], area[None], rows, self._volume)
        else:
            share_out_jointly(nodes, self._edges, area, rows, self._volume)

    def record(self) -> Sums:
        return self._record({VOLUME: self._volume}, {})


class _WholeCells(_Adder):
    """Adds up any terms, putting each cell whole into the class of its own value."""

    def __init__(self, request: CellSum[Reader], groups: Groups, area: Floats) -> None:
        super().__init__(request, groups, area)
        (self._binning,) = request.binnings
        self._table = ClassTable(self._binning.edges)
        shape = groups.count * _COPIES, self._entries
        names = [*request.terms, *map(Moment, request.with_moments)]
        self._totals = {name: np.zeros(shape) for name in names}
        self._missing = {name: np.zeros(shape) for name in request.terms}
        if request.by_column:
            shape = area.size, self._binning.edges.size - 1
            self.maps = {name: np.full(shape, np.nan) for name in request.terms}

    def add(self, slab_items: Ints, amounts: Amounts, sea_floor: Floats | None) -> None:
        cells = amounts.cells
        self._note_columns(slab_items, cells, sea_floor)
        values = cells.read(self._binning.values)
        for needed in self._binning.also_needed:
            if lacks_values(cells.read(needed), cells.is_water):
                values = np.where(np.isnan(cells.read(needed)), np.nan, values)
        entries, cell_count, unclassified_count = self._table.classify(values, cells.is_water)
        share_of_cell = 1 / np.maximum(cell_count, 1)
        if unclassified_count.any():
            self._share_unclassified[slab_items] = unclassified_count * share_of_cell
            is_unclassified = entries == self._entries - 1
            self._height_unclassified[slab_items] = cells.thickness.sum(
                axis=0, where=is_unclassified
            )

        area = self._area[slab_items]
        rows = self._groups.of_items[slab_items] * _COPIES + np.arange(area.size) % _COPIES
        for name, products in self._request.terms.items():
            term = amounts.of(products)
            sums = (
                self._totals[name],
                self._missing[name],
                self._totals.get(Moment(name), _NO_MOMENTS),
            )
            add_by_class(entries, values, term, area, area * share_of_cell, rows, *sums)
            if self._request.by_column:
                self.maps[name][slab_items] = self._map(
                    entries, term, cell_count - unclassified_count
                )

    def _map(self, entries: Ints, term: Floats, classified_count: Floats) -> Floats:
        """Each column's sums per unit area; NaN if none of its cells has a class and a value."""
        ones = np.ones(classified_count.size)
        sums, missing = np.zeros((2, ones.size, self._entries))
        add_by_class(
            entries, term, term, ones, ones, np.arange(ones.size), sums, missing, _NO_MOMENTS
        )
        has_values = missing[:, :UNCLASSIFIED].sum(axis=1) < classified_count
        return np.where(has_values[:, None], sums[:, IN_CLASSES], np.nan)

    def record(self) -> Sums:
        return self._record(self._totals, self._missing)
