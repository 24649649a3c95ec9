"""The sum over cells, for censuses, rates and storage.

The sum is taken over one horizontal chunk of the grid. An item is one of its columns, as
`items.columns` lists them with their areas. The result has records, which are sums that are then
added up over the chunks, and maps, which have a row for each column. A slab is an array of a few
hundred columns, shaped (level, column), and a `Reader` cuts slabs from one variable.

A term is a quantity that is summed, and `Amounts` evaluates it in each cell of a slab, per unit
area. A binning variable, such as a density, sorts the water into classes between its edges. A row
of sums has an entry for each class, one beyond the edges at each end, and last one for the
unclassified water, which has no value. Columns that are in the same regions form a group, and share
their rows of sums.
"""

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
from .classes import Binning, Varies, padded
from .joint_sharing import share_out_jointly
from .nodes import nodes_of_cells
from .products import Amounts, Product
from .sharing import share_out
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
    """Take all of the ``sums`` and ``balances`` in one pass over the columns in ``items``.

    ``geometry`` describes the cells, and may be None if every sum is of a single layer. ``regions``
    has a mask for each region. A balance tests whether a budget's terms add up in each cell.

    The result has a `Sums` record for each sum and a `Misfit` for each balance, under the same
    names. A map is named by its sum and its term.
    """
    columns = items.reads[TRACERS][:, 0].astype(np.int64)
    membership = regions.by_column()[columns]
    groups = Groups(membership)
    is_in_region = np.asarray(membership.any(axis=1))
    needs_maps = any(request.by_column for request in sums.values())
    wanted = np.flatnonzero(is_in_region | needs_maps)  # a map covers columns in no region too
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

    # The sums of a single layer need no geometry, and have slabs of their own.
    for name, request in sums.items():
        if request.is_sea is not None:
            at_sea = wanted[request.is_sea.is_true_anywhere()[columns[wanted]]]
            for part in slab_slices(at_sea.size, levels=1):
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
    """The adder for a sum. Cells go whole if it has one variable, constant in each cell."""
    is_whole = [binning.varies for binning in request.binnings] == [Varies.BY_CELL]
    return (_WholeCells if is_whole else _SplitCells)(request, groups, area)


class _Adder:
    """What is added up, by group of columns, for one `CellSum`."""

    def __init__(self, request: CellSum[Reader], groups: Groups, area: Floats) -> None:
        """Start the sum ``request`` from zero. ``groups`` and ``area`` cover all of the items."""
        self._request = request
        self._groups = groups
        self._area = area
        # The length of a row of sums. A variable with n edges has n + 1 classes, counting the two
        # beyond its ends, and one more entry is for the unclassified water.
        self._entries = 1 + math.prod(binning.edges.size + 1 for binning in request.binnings)
        # For each column: 1 if it has water, and the share of its cells and the height of its water
        # that are unclassified.
        self._is_sea, self._share_unclassified, self._height_unclassified = np.zeros((3, area.size))
        # The height of each column's water, and the height that a stated sea floor gives it.
        self._height, self._height_to_sea_floor = np.zeros((2, area.size))
        self.maps: dict[Hashable, Floats] = {}

    def _note_columns(self, slab_items: Ints, cells: CellSlab, sea_floor: Floats | None) -> None:
        """Record which columns are sea, and the heights that are checked against the sea floor.

        ``slab_items`` has the index among the items of each column of ``cells``. ``sea_floor`` has
        those columns' depths, or is None if the dataset states none.
        """
        self._is_sea[slab_items] = cells.size > 0
        if VOLUME in self._request.terms and sea_floor is not None:
            top, bottom = cells.top_and_bottom()
            # Adding 0 times the sea floor copies its NaNs, so both cover the same columns.
            self._height[slab_items] = np.nan_to_num(bottom - top + 0 * sea_floor)
            self._height_to_sea_floor[slab_items] = np.nan_to_num(sea_floor - top)

    def _integral(self, per_area: Floats) -> Floats:
        """The area integral over each region of one value for each column."""
        return self._groups.weights.T @ self._groups.sum(per_area * self._area)

    def _record(
        self, totals: Mapping[Hashable, Floats], missing: Mapping[Hashable, Floats]
    ) -> Sums:
        """The finished `Sums`, by region.

        For each term, ``totals`` has the groups' rows of sums, and ``missing`` has like rows of the
        area in which the term has no value.
        """

        def by_region(rows: Floats) -> Floats:
            """Add up any copies of each group's row, and then the groups of each region."""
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
        """Start with an empty row of volumes for each group. The arguments are as in `_Adder`."""
        super().__init__(request, groups, area)
        self._edges = [padded(binning.edges) for binning in request.binnings]
        self._volume = np.zeros((groups.count, self._entries))

    def add(self, slab_items: Ints, amounts: Amounts, sea_floor: Floats | None) -> None:
        """Add the volume of the slab ``amounts.cells`` to the classes.

        ``slab_items`` has the index of each of its columns among the items. ``sea_floor`` has their
        depths, or is None if the dataset states none.
        """
        self._note_columns(slab_items, amounts.cells, sea_floor)
        # The nodes are the points of each column between which the variables are linear. Each metre
        # of a column holds a volume equal to its area, which is shared among the classes.
        nodes = nodes_of_cells(amounts.cells, self._request.binnings)
        area = self._area[slab_items]
        rows = self._groups.of_items[slab_items]
        if len(self._edges) == 1:
            share_out(nodes, self._edges[0], area[None], rows, self._volume)
        else:
            share_out_jointly(nodes, self._edges, area, rows, self._volume)

    def record(self) -> Sums:
        """The volumes that have been added, by region and class."""
        return self._record({VOLUME: self._volume}, {})


class _WholeCells(_Adder):
    """Adds up any terms, putting each cell whole into the class of its own value."""

    def __init__(self, request: CellSum[Reader], groups: Groups, area: Floats) -> None:
        """Start with empty rows of sums for each term and moment, and any maps full of NaN.

        Each group has `_COPIES` consecutive rows. The arguments are as in `_Adder`.
        """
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
        """Add each term in the slab ``amounts.cells`` to the classes of its cells.

        ``slab_items`` has the index of each of its columns among the items. ``sea_floor`` has their
        depths, or is None if the dataset states none.
        """
        cells = amounts.cells
        self._note_columns(slab_items, cells, sea_floor)
        values = cells.read(self._binning.values)
        # A cell is unclassified if it lacks any of these other variables.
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
        # Neighbouring columns take turns among the copies of their group's row.
        rows = self._groups.of_items[slab_items] * _COPIES + np.arange(area.size) % _COPIES
        for name, products in self._request.terms.items():
            term = amounts.of(products)
            sums = (
                self._totals[name],
                self._missing[name],
                self._totals.get(Moment(name), _NO_MOMENTS),
            )
            # A cell that lacks the term adds its share of the column's area to the missing area.
            add_by_class(entries, values, term, area, area * share_of_cell, rows, *sums)
            if self._request.by_column:
                self.maps[name][slab_items] = self._map(
                    entries, term, cell_count - unclassified_count
                )

    def _map(self, entries: Ints, term: Floats, classified_count: Floats) -> Floats:
        """Each column's sums per unit area; NaN if none of its cells has a class and a value.

        ``entries`` has each cell's place in a row of sums, and ``term`` its amount.
        ``classified_count`` is the number of each column's cells that have a value of the binning
        variable. The result is shaped (column, class).
        """
        ones = np.ones(classified_count.size)
        sums, missing = np.zeros((2, ones.size, self._entries))
        # Each column has its own row, and weights of 1 make ``missing`` a count of cells. With no
        # moments, the binning variable is not used, so the term stands in for it.
        rows = np.arange(ones.size)
        add_by_class(entries, term, term, ones, ones, rows, sums, missing, _NO_MOMENTS)
        has_values = missing[:, :UNCLASSIFIED].sum(axis=1) < classified_count
        return np.where(has_values[:, None], sums[:, IN_CLASSES], np.nan)

    def record(self) -> Sums:
        """The terms that have been added, and their missing areas, by region and class."""
        return self._record(self._totals, self._missing)
