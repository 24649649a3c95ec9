"""Work that needs a column's neighbours, divided among the chunks of a grid of any topology.

The work is a list of items, such as cells or faces, each of which reads a few columns. An item
whose columns all lie in one chunk is done with that chunk. The rest, along the chunks' rims and
the grid's seams, are done afterwards from copies of the few columns that they read.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..jit import Bools, Ints

TRACERS = "tracers"  # the name of the tracers' points; velocities have points of their own
Arrays = dict[str, np.ndarray]
Chunks = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Items:
    """What is to be done. Every array has one row an item.

    ``home`` is the flat index of the tracer column to which an item belongs. ``reads`` has, for
    each set of points, the flat indices of the columns that it reads, or -1. ``facts`` are passed
    on to the kernel.
    """

    home: Ints
    reads: Mapping[str, Ints]
    facts: Arrays

    def select(self, chosen: np.ndarray) -> Items:
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        reads, facts = (
            {k: v.take(rows, axis=0) for k, v in part.items()} for part in (self.reads, self.facts)
        )
        return Items(self.home[rows], reads, facts)

    def within(self, kept: Mapping[str, Sequence[Bools]]) -> Items:
        """Those that read only what is ``kept`` along each axis of their points, renumbered."""
        if not kept:
            return self
        numbers, is_inside = {}, np.ones(self.home.size, bool)
        for points, read in self.reads.items():
            is_kept = functools.reduce(np.logical_and.outer, kept[points]).ravel()
            numbers[points] = np.append(np.cumsum(is_kept) - 1, -1)
            is_inside &= np.append(is_kept, True)[read].all(axis=1)
        inside = self.select(is_inside)
        reads = {points: numbers[points][read] for points, read in inside.reads.items()}
        return Items(numbers[TRACERS][inside.home], reads, inside.facts)


@dataclass
class Patch:
    """The items of one chunk, with indices into that chunk.

    ``rim`` has the columns that it hands on. ``rim_items`` are the items that belong to it but
    are done on the rim, and ``rim_homes`` are their columns.
    """

    items: Items
    shapes: Mapping[str, tuple[int, ...]]
    rim: Mapping[str, Ints]
    rim_items: Ints
    rim_homes: Ints


def divide(items: Items, chunks: Mapping[str, Chunks]) -> dict[str, Any]:
    """A "patch" for each chunk, and the "rim": the other items, with indices into the joined rims.

    Every set of points has the same number of chunks along each axis.
    """
    counts = [len(sizes) for sizes in chunks[TRACERS]]
    blocks = list(np.ndindex(*counts))
    shapes = [
        {k: tuple(sizes[i] for sizes, i in zip(v, block, strict=True)) for k, v in chunks.items()}
        for block in blocks
    ]
    none = items.home[:0]
    if len(blocks) == 1:
        whole = Patch(items, shapes[0], dict.fromkeys(chunks, none), none, none)
        return {"patch": np.full(counts, whole), "rim": items.select(none)}

    places = {points: _places(sizes) for points, sizes in chunks.items()}
    home_block, home = (part[items.home] for part in places[TRACERS])
    inside = np.ones(home.size, bool)
    for points, read in items.reads.items():
        inside &= ((places[points][0][read] == home_block[:, None]) | (read < 0)).all(axis=1)

    rim, rim_reads, handed_on = items.select(~inside), {}, {}
    for points, read in rim.reads.items():
        block, local = places[points]
        needed = np.unique(read[read >= 0])
        needed = needed[np.argsort(block[needed], kind="stable")]
        number = np.full(block.size, -1, np.int32)
        number[needed] = np.arange(needed.size)
        rim_reads[points] = number[read]
        handed_on[points] = _by_block(local[needed], block[needed], len(blocks))

    own = _by_block(np.flatnonzero(inside), home_block[inside], len(blocks))
    on_rim = _by_block(np.arange(rim.home.size), home_block[~inside], len(blocks))
    patches, rim_homes = [], home[~inside]
    for n, chosen in enumerate(own):
        part = items.select(chosen)
        reads = {points: places[points][1][read] for points, read in part.reads.items()}
        columns = {points: parts[n] for points, parts in handed_on.items()}
        local_items = Items(home[chosen], reads, part.facts)
        patches.append(Patch(local_items, shapes[n], columns, on_rim[n], rim_homes[on_rim[n]]))
    return {"patch": np.reshape(np.array(patches), counts), "rim": replace(rim, reads=rim_reads)}


def _places(chunks: Chunks) -> tuple[Ints, Ints]:
    """The chunk of each column and its flat index there. A last entry of -1 serves index -1."""
    block = local = np.zeros((), np.int32)
    for sizes in chunks:
        number = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        size = np.array(sizes, np.int32)[number]
        offset = np.concatenate([np.arange(n, dtype=np.int32) for n in sizes])
        block, local = block[..., None] * len(sizes) + number, local[..., None] * size + offset
    return np.append(block, np.int32(-1)), np.append(local, np.int32(-1))


def _by_block(values: Ints, block: Ints, count: int) -> list[Ints]:
    order = np.argsort(block, kind="stable")
    return np.split(values[order], np.cumsum(np.bincount(block, minlength=count))[:-1])


@dataclass(frozen=True)
class Job:
    """A kernel ``task(items, **columns, **options)``, with the points that each input is on.

    An input reaches it shaped (column, level). Its outputs ``on_grid`` have one row an item, and
    its ``summed`` ones are added up over all items.
    """

    task: Callable[..., Mapping[str, np.ndarray]]
    points: Mapping[str, str]
    on_grid: Sequence[str]
    summed: Sequence[str]
    options: Mapping[str, Any]

    def in_patch(self, *, patch: np.ndarray, **blocks: np.ndarray) -> dict[str, Any]:
        """The outputs on the grid; and "handed_on", the sums and the columns that `on_rim` needs.

        Each block is shaped (*grid, level), and any of these may be 1 for broadcasting.
        """
        own, columns, rim = patch.item(), {}, {}
        for name, points in self.points.items():
            shape, levels = own.shapes[points], blocks[name].shape[-1]
            block = np.broadcast_to(blocks[name], (*shape, levels))
            columns[name] = block.reshape(-1, levels)
            rim[name] = block[np.unravel_index(own.rim[points], shape)]
        results = self.task(own.items, **columns, **self.options)
        handed_on = {"sums": {name: results[name] for name in self.summed}, "columns": rim}
        laid_out = {name: _laid_out(own, results[name]) for name in self.on_grid}
        return laid_out | {"handed_on": np.full(patch.shape, handed_on)}

    def on_rim(self, *, items: np.ndarray, handed_on: np.ndarray) -> dict[str, Any]:
        """The sums of every patch and of the rim; and "on_grid", the rim's other outputs."""
        sums, results = [part["sums"] for part in handed_on.flat], {}
        if items.item().home.size:
            rims = [part["columns"] for part in handed_on.flat]
            columns = {name: np.concatenate([rim[name] for rim in rims]) for name in self.points}
            results = dict(self.task(items.item(), **columns, **self.options))
            sums.append(results)
        return {name: sum(part[name] for part in sums) for name in self.summed} | {
            "on_grid": results
        }


def _laid_out(patch: Patch, values: np.ndarray) -> np.ndarray:
    """At each column, the sum over the items that belong to it."""
    shape = patch.shapes[TRACERS]
    on_grid = np.zeros((np.prod(shape), *values.shape[1:]))
    _add_at(on_grid, patch.items.home, values)
    return on_grid.reshape(shape + values.shape[1:])


def _add_at(total: np.ndarray, homes: Ints, values: np.ndarray) -> None:
    if (np.diff(homes) > 0).all():  # no column has two, as is usual; this is far faster
        total[homes] += values
    else:
        np.add.at(total, homes, values)


def with_rim(*, patch: np.ndarray, rim: np.ndarray, **outputs: np.ndarray) -> Arrays:
    """A patch's outputs on the grid, with those of its items that were done on the rim."""
    own, outputs = patch.item(), {name: values.copy() for name, values in outputs.items()}
    for name, values in outputs.items() if own.rim_items.size else ():
        by_column = values.reshape(-1, *values.shape[len(own.shapes[TRACERS]) :])
        _add_at(by_column, own.rim_homes, rim.item()[name][own.rim_items])
    return outputs
