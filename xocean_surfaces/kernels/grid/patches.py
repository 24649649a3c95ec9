"""Work that needs a column's neighbours, divided among the chunks of a grid of any topology.

The work is a list of items, such as cells or faces, each of which reads a few columns. A patch
is the part of the grid that one chunk holds. An item whose columns all lie in one patch is done
with that patch. The rest make up the rim, which runs along the patches' borders and the grid's
seams. They are done afterwards, from copies of the few columns that they read.

A set of points is the horizontal grid of the tracers, or that of a staggered velocity. A block is
one chunk of an input array, with all of its levels. A kernel is the function that does the items.
It returns records, such as sums, which are added up over the patches, and maps, which have a value
for each item.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..jit import Bools, Ints
from ..nested import with_replaced

TRACERS = "tracers"  # the name of the tracers' points; velocities have points of their own
# Named arrays with one row for each item.
Facts = dict[Any, np.ndarray]
# The lengths of the chunks along each horizontal axis, as dask gives them.
Chunks = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Items:
    """A list of work, such as columns or faces. Every array has one row for each item.

    ``home`` is the flat index of the tracer column to which an item belongs. ``reads`` has, for
    each set of points, the flat indices of the columns that the item reads, or -1. ``facts`` are
    further named arrays, such as areas and weights, that are passed on to the kernel.
    """

    home: Ints
    reads: Mapping[Hashable, Ints]
    facts: Facts

    def select(self, chosen: np.ndarray) -> Items:
        """The ``chosen`` items, which are given by a mask or by their indices."""
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        reads, facts = (
            {name: array.take(rows, axis=0) for name, array in arrays.items()}
            for arrays in (self.reads, self.facts)
        )
        return Items(self.home[rows], reads, facts)

    def within(self, kept: Mapping[Hashable, Sequence[Bools]]) -> Items:
        """The items that read only ``kept`` points, with indices into the grid of those points.

        For each set of points, ``kept`` has a mask along each axis. If it is empty, all are kept.
        """
        if not kept:
            return self
        new_index = {}
        is_inside = np.ones(self.home.size, bool)
        for points, read in self.reads.items():
            is_kept = functools.reduce(np.logical_and.outer, kept[points]).ravel()
            # The entries appended here are found by the index -1, which means that nothing is read.
            new_index[points] = np.append(np.cumsum(is_kept) - 1, -1)
            is_inside &= np.append(is_kept, True)[read].all(axis=1)
        inside = self.select(is_inside)
        reads = {points: new_index[points][read] for points, read in inside.reads.items()}
        return Items(new_index[TRACERS][inside.home], reads, inside.facts)


@dataclass
class Patch:
    """The items of one chunk, with indices into that chunk.

    ``rim`` has the columns of the chunk that the rim reads. ``rim_items`` are the items that belong
    to the chunk but are done on the rim, and ``rim_homes`` are their home columns.

    ``shapes`` has the chunk's horizontal shape on each set of points.
    """

    items: Items
    shapes: Mapping[Hashable, tuple[int, ...]]
    rim: Mapping[Hashable, Ints]
    rim_items: Ints
    rim_homes: Ints


def divide(items: Items, chunks: Mapping[Hashable, Chunks]) -> dict[str, Any]:
    """Divide the items among the ``chunks``, which are given for each set of points.

    Returns "patch", an array with a `Patch` for each chunk, and "rim", the items that read from
    several chunks. The rim's indices refer to the columns that the patches hand on, concatenated.
    Every set of points has the same number of chunks along each axis.
    """
    counts = [len(sizes) for sizes in chunks[TRACERS]]
    blocks = list(np.ndindex(*counts))
    shapes = [
        {
            points: tuple(sizes[i] for sizes, i in zip(by_axis, block, strict=True))
            for points, by_axis in chunks.items()
        }
        for block in blocks
    ]
    no_indices = items.home[:0]
    if len(blocks) == 1:
        whole = Patch(items, shapes[0], dict.fromkeys(chunks, no_indices), no_indices, no_indices)
        return {"patch": np.full(counts, whole), "rim": items.select(no_indices)}

    places = {points: _places(sizes) for points, sizes in chunks.items()}
    home_block, home = (part[items.home] for part in places[TRACERS])
    inside = np.ones(home.size, bool)  # whether an item reads only from the chunk of its home
    for points, read in items.reads.items():
        block_read = places[points][0][read]
        inside &= ((block_read == home_block[:, None]) | (read < 0)).all(axis=1)

    # Number the columns that the rim reads in the order in which the patches will hand them on.
    rim = items.select(~inside)
    rim_reads = {}
    handed_on = {}
    for points, read in rim.reads.items():
        block, local = places[points]
        needed = np.unique(read[read >= 0])
        needed = needed[np.argsort(block[needed], kind="stable")]
        number = np.full(block.size, -1, np.int32)
        number[needed] = np.arange(needed.size)
        rim_reads[points] = number[read]
        handed_on[points] = _by_block(local[needed], block[needed], len(blocks))

    in_patch = _by_block(np.flatnonzero(inside), home_block[inside], len(blocks))
    on_rim = _by_block(np.arange(rim.home.size), home_block[~inside], len(blocks))
    patches = []
    rim_homes = home[~inside]
    for n, chosen in enumerate(in_patch):
        part = items.select(chosen)
        reads = {points: places[points][1][read] for points, read in part.reads.items()}
        columns = {points: parts[n] for points, parts in handed_on.items()}
        local_items = Items(home[chosen], reads, part.facts)
        patches.append(Patch(local_items, shapes[n], columns, on_rim[n], rim_homes[on_rim[n]]))
    return {"patch": np.reshape(np.array(patches), counts), "rim": replace(rim, reads=rim_reads)}


def _places(chunks: Chunks) -> tuple[Ints, Ints]:
    """The chunk of each column, and its flat index in that chunk.

    Both arrays end with an extra -1, so that looking up the index -1 gives -1.
    """
    block = local = np.zeros((), np.int32)
    for sizes in chunks:
        number = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        size = np.array(sizes, np.int32)[number]
        offset = np.concatenate([np.arange(n, dtype=np.int32) for n in sizes])
        block = block[..., None] * len(sizes) + number
        local = local[..., None] * size + offset
    return np.append(block, np.int32(-1)), np.append(local, np.int32(-1))


def _by_block(values: Ints, block: Ints, count: int) -> list[Ints]:
    """Split the values into a list with one array for each of ``count`` blocks.

    ``block`` has the number of the block to which each value belongs.
    """
    order = np.argsort(block, kind="stable")
    return np.split(values[order], np.cumsum(np.bincount(block, minlength=count))[:-1])


class Results(NamedTuple):
    """What a kernel returns, by name.

    ``records`` are added up over all patches. ``maps`` have one row for each item, and are
    laid out on the grid.
    """

    records: Mapping[Any, Any]
    maps: Mapping[Any, np.ndarray]


class Slot(NamedTuple):
    """Stands for an input among a kernel's arguments: its number, and the points that it is on."""

    number: int
    points: Hashable


class HandedOn(NamedTuple):
    """What a patch leaves for the rim: its records, and the columns that the rim reads."""

    records: Mapping[Hashable, Any]
    columns: dict[Slot, np.ndarray]


def by_column(block: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A block whose last axis is vertical, shaped (column, level).

    The block is first broadcast to the horizontal ``shape``.
    """
    return np.broadcast_to(block, (*shape, block.shape[-1])).reshape(-1, block.shape[-1])


@dataclass(frozen=True)
class PatchCall:
    """A call of ``kernel(items, **arguments)``, whose nested arguments have these ``slots``.

    Each input reaches the kernel as ``read(block, shape)``. A block is shaped (*shape, level), with
    any axis of length 1 for broadcasting.
    """

    kernel: Callable[..., Results]
    arguments: dict[str, Any]
    slots: Sequence[Slot]
    read: Callable[[np.ndarray, tuple[int, ...]], Any]

    def in_patch(self, patch: Patch, blocks: Mapping[int, np.ndarray]) -> tuple[Facts, HandedOn]:
        """Run the kernel on one patch. Returns its maps on the grid, and what the rim needs.

        ``blocks`` has the patch's block of each input, by the number of its slot.
        """
        inputs = {}
        rim_columns = {}
        for slot in self.slots:
            block = blocks[slot.number]
            shape = patch.shapes[slot.points]
            inputs[slot] = self.read(block, shape)
            on_rim = np.unravel_index(patch.rim[slot.points], shape)
            rim_columns[slot] = np.broadcast_to(block, (*shape, block.shape[-1]))[on_rim]
        results = self._run(patch.items, inputs)
        maps = {name: _laid_out(patch, values) for name, values in results.maps.items()}
        return maps, HandedOn(results.records, rim_columns)

    def on_rim(self, items: Items, patches: Sequence[HandedOn]) -> Results:
        """Run the kernel on the rim. Returns the records of the whole grid, and the rim's maps.

        ``items`` are those of the rim, and ``patches`` has what `in_patch` handed on from each
        patch.
        """
        records = [patch.records for patch in patches]
        maps: Mapping[Hashable, np.ndarray] = {}
        if items.home.size:
            inputs = {}
            for slot in self.slots:
                columns = np.concatenate([patch.columns[slot] for patch in patches])
                inputs[slot] = self.read(columns, columns.shape[:1])
            rim_records, maps = self._run(items, inputs)
            records.append(rim_records)
        totals = {
            name: functools.reduce(operator.add, (part[name] for part in records))
            for name in records[0]
        }
        return Results(totals, maps)

    def _run(self, items: Items, inputs: Mapping[Slot, Any]) -> Results:
        """Call the kernel, with each `Slot` among its arguments replaced by that slot's input."""
        return self.kernel(items, **with_replaced(self.arguments, Slot, inputs.__getitem__))


def _laid_out(patch: Patch, values: np.ndarray) -> np.ndarray:
    """Put the items' ``values`` on the patch's grid. Items of the same column are added up."""
    shape = patch.shapes[TRACERS]
    on_grid = np.zeros((np.prod(shape), *values.shape[1:]))
    _add_at(on_grid, patch.items.home, values)
    return on_grid.reshape(shape + values.shape[1:])


def _add_at(total: np.ndarray, homes: Ints, values: np.ndarray) -> None:
    """Add each row of ``values`` to the row of ``total`` that ``homes`` gives, which may repeat."""
    if (np.diff(homes) > 0).all():  # usually no column has two items, and this is far faster
        total[homes] += values
    else:
        from scipy.sparse import csr_array

        # A sparse matrix with a 1 at (home, item) adds up the items of each home.
        places = homes, np.arange(homes.size)
        summing = csr_array((np.ones(homes.size), places), (len(total), homes.size))
        total += (summing @ values.reshape(homes.size, -1)).reshape(total.shape)


def with_rim(patch: Patch, on_grid: np.ndarray, of_rim: np.ndarray | None) -> np.ndarray:
    """A patch's map, with the results of those of its items that were done on the rim.

    ``on_grid`` is the map from the patch's own items. ``of_rim`` has a row for every item of the
    whole rim, and is None if the rim gave no such map.
    """
    if of_rim is None or not patch.rim_items.size:
        return on_grid
    on_grid = on_grid.copy()
    columns = on_grid.reshape(-1, *on_grid.shape[len(patch.shapes[TRACERS]) :])
    _add_at(columns, patch.rim_homes, of_rim[patch.rim_items])
    return on_grid
