"""Work that needs a column's neighbours, divided among the chunks of a grid of any topology.

The work is a list of items, such as cells or faces, each of which reads a few columns. An item
whose columns all lie in one chunk is done with that chunk. The rest, along the chunks' rims and
the grid's seams, are done afterwards from copies of the few columns that they read.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..jit import Ints

TRACERS = "tracers"  # the name of the tracers' points; velocities have points of their own
Arrays = dict[str, np.ndarray]
Chunks = tuple[tuple[int, ...], ...]


class Items(NamedTuple):
    """What is to be done. Every array has one row an item.

    ``home`` is the flat index of the tracer column to which an item belongs. ``reads`` has, for
    each set of points, the flat indices of the columns that it reads, or -1. ``facts`` are passed
    on to the kernel.
    """

    home: Ints
    reads: Mapping[str, Ints]
    facts: Arrays

    def select(self, chosen: np.ndarray) -> Items:
        reads, facts = ({k: v[chosen] for k, v in part.items()} for part in self[1:])
        return Items(self.home[chosen], reads, facts)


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


@dataclass
class Division:
    """A patch for each chunk, and the remaining items, with indices into the joined rims."""

    patches: list[Patch]
    rim: Items


def divide(items: Items, chunks: Mapping[str, Chunks]) -> Division:
    """Divide the items among chunks. Every set of points has the same number along each axis."""
    blocks = list(np.ndindex(*map(len, chunks[TRACERS])))
    shapes = [
        {k: tuple(sizes[i] for sizes, i in zip(v, block, strict=True)) for k, v in chunks.items()}
        for block in blocks
    ]
    none = items.home[:0]
    if len(blocks) == 1:
        whole = Patch(items, shapes[0], dict.fromkeys(chunks, none), none, none)
        return Division([whole], items.select(none))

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
    return Division(patches, Items(rim.home, rim_reads, rim.facts))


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

    task: Callable[..., Arrays]
    points: Mapping[str, str]
    on_grid: tuple[str, ...]
    summed: tuple[str, ...]
    options: Mapping[str, Any]

    def in_patch(self, patch: Patch, *blocks: np.ndarray) -> tuple[Arrays, tuple[Arrays, Arrays]]:
        """The patch's own outputs; and, for `on_rim`, its sums and the columns that it hands on.

        Each block is shaped (*outer, *grid, level), and any of these may be 1 for broadcasting.
        """
        axes = len(patch.shapes[TRACERS]) + 1
        outer = np.broadcast_shapes(*(block.shape[:-axes] for block in blocks))
        arrays, rim = {}, {}
        for (name, points), block in zip(self.points.items(), blocks, strict=True):
            shape = patch.shapes[points]
            arrays[name] = np.broadcast_to(block, (*outer, *shape, block.shape[-1]))
            where: Any = ..., *np.unravel_index(patch.rim[points], shape), slice(None)
            rim[name] = arrays[name][where]
        found = self._run(patch.items, arrays, outer)
        return {k: found[k] for k in self.on_grid}, ({k: found[k] for k in self.summed}, rim)

    def on_rim(self, items: Items, parts: Sequence[tuple[Arrays, Arrays]]) -> Arrays:
        """The outputs of the remaining items, with every patch's sums added to theirs."""
        sums, rims = zip(*parts, strict=True)
        arrays = {name: np.concatenate([rim[name] for rim in rims], -2) for name in self.points}
        if items.home.size:
            found = self._run(items, arrays, next(iter(arrays.values())).shape[:-2])
            sums = (*sums, found)
        on_grid = {name: found[name] for name in self.on_grid if items.home.size}
        return on_grid | {
            name: np.sum([part[name] for part in sums], axis=0) for name in self.summed
        }

    def _run(self, items: Items, arrays: Arrays, outer: tuple[int, ...]) -> Arrays:
        stacked: Arrays = {}
        for index in np.ndindex(outer):
            columns = {k: v[index].reshape(-1, v.shape[-1]) for k, v in arrays.items()}
            with np.errstate(invalid="ignore", divide="ignore"):  # NaN stands for land
                found = self.task(items, **columns, **self.options)
            for name in (*self.on_grid, *self.summed):
                if name not in stacked:
                    stacked[name] = np.empty(outer + found[name].shape)
                stacked[name][index] = found[name]
        return stacked


def laid_out(patch: Patch, own: Arrays, rim: Arrays, name: str, trailing: int) -> np.ndarray:
    """One output on the patch's part of the grid. It has ``trailing`` axes after its items."""
    axis = own[name].ndim - trailing - 1
    outer, rest, shape = own[name].shape[:axis], own[name].shape[axis + 1 :], patch.shapes[TRACERS]
    flat = np.full((*outer, np.prod(shape), *rest), np.nan)
    before: Any = (slice(None),) * axis
    flat[(*before, patch.items.home)] = own[name]
    if patch.rim_items.size:
        flat[(*before, patch.rim_homes)] = rim[name].take(patch.rim_items, axis)
    return flat.reshape(*outer, *shape, *rest)
