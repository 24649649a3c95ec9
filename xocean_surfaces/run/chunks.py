"""Choosing dask chunks.

A block is the arrays that one task holds, and a step is one time or ensemble member. A block holds
whole columns. It takes as many steps as fit in two million points, and at least one. A block that
is still too large is cut into horizontal strips. Within those limits, the user's own chunks are
kept.
"""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import xarray as xr

POINTS_PER_CHUNK = 2**21
_LARGEST_BLOCK = 2**24  # points: 128 MiB of float64
Chunks = dict[Hashable, tuple[int, ...]]


def steps_at_once(sizes: Mapping[Hashable, int], steps: Sequence[Hashable]) -> dict[Hashable, int]:
    """How many entries of each of the dimensions ``steps`` go into a block.

    ``sizes`` has the length of every dimension. The last of ``steps`` is filled first, and an
    earlier one gets several entries only if all of the later ones fit.
    """
    points = math.prod(size for dim, size in sizes.items() if dim not in steps)
    steps_that_fit = POINTS_PER_CHUNK // max(points, 1)
    counts = {}
    for dim in reversed(steps):
        counts[dim] = max(steps_that_fit, 1)
        steps_that_fit //= max(sizes[dim], 1)
    return counts


def common_chunks(
    variables: Sequence[xr.Variable], whole: set[Hashable], one_at_a_time: Collection[Hashable]
) -> Chunks:
    """One set of chunks for all the variables, taken from the lazy one with most dimensions.

    Dimensions in ``whole`` become one chunk, and those in ``one_at_a_time`` get chunks of 1.
    Joining the chunks along ``whole`` may make a block too large, and the other dimensions are then
    cut into strips.
    """
    chunks: Chunks = {dim: (size,) for values in variables for dim, size in values.sizes.items()}
    by_priority = sorted(variables, key=lambda variable: variable.ndim, reverse=True)
    # A ChainMap takes each dimension from the first variable that is chunked along it.
    chunks |= ChainMap(*(dict(variable.chunksizes) for variable in by_priority))
    joins_chunks = any(len(chunks.get(dim, ())) > 1 for dim in whole)
    chunks |= {dim: (sum(chunks[dim]),) for dim in whole if dim in chunks}
    chunks |= {dim: (1,) * sum(chunks[dim]) for dim in one_at_a_time if dim in chunks}
    largest = max(variables, key=lambda variable: variable.size)
    if joins_chunks:
        for dim in largest.dims:
            if dim not in whole:
                chunks[dim] = _strips({d: chunks[d] for d in largest.dims}, dim)
    return chunks


def chunks_for_file(variable: xr.Variable, steps: Sequence[Hashable]) -> Chunks:
    """The chunks in which to read a variable. Its strips do not split the file's own chunks.

    ``steps`` are its dimensions of times and members. The strips run across the rows, which are the
    last dimension but one of a 3-D field, or the longer dimension of a 2-D one.
    """
    counts = dict(variable.sizes) | steps_at_once(variable.sizes, steps)
    chunks = {dim: _pieces((size,), counts[dim]) for dim, size in variable.sizes.items()}
    spatial = [dim for dim in variable.dims if dim not in steps]
    if len(spatial) > 1:
        row_dim = spatial[-2] if len(spatial) > 2 else max(spatial, key=variable.sizes.__getitem__)
        rows_on_disk = variable.encoding.get("preferred_chunks", {}).get(row_dim, 1)
        # If one chunk of the file holds every row, it has to be split after all.
        multiple = rows_on_disk if rows_on_disk < variable.sizes[row_dim] else 1
        chunks[row_dim] = _strips(chunks, row_dim, multiple)
    return chunks


def rechunked(variable: xr.Variable, chunks: Mapping[Hashable, Any]) -> xr.Variable:
    """The variable as a dask array, with the given chunks along the dimensions that it has."""
    by_dim = {dim: chunks[dim] for dim in variable.dims if dim in chunks}
    if variable.chunks is None:
        return variable.to_base_variable().chunk(by_dim)
    by_axis = {variable.get_axis_num(dim): sizes for dim, sizes in by_dim.items()}
    # xarray's .chunk would compute an array of Python objects, so dask is asked directly.
    return xr.Variable(variable.dims, variable.data.rechunk(by_axis))


def lazily(value: xr.Variable, like: xr.Variable) -> xr.Variable:
    """``value`` as a dask array, chunked as ``like`` is, if ``like`` is one."""
    if like.chunks is None or value.chunks is not None:
        return value
    return value.chunk({d: like.chunksizes[d] for d in value.dims if d in like.dims})


def _strips(chunks: Chunks, dim: Hashable, multiple: int = 1) -> tuple[int, ...]:
    """The chunks along ``dim`` that keep a block within ``_LARGEST_BLOCK`` points.

    Any chunk that has to be split is cut at a whole number of ``multiple`` entries.
    """
    points = math.prod(max(sizes, default=0) for sizes in chunks.values())
    if points <= _LARGEST_BLOCK:
        return chunks[dim]
    length = max(chunks[dim]) * _LARGEST_BLOCK // points
    return _pieces(chunks[dim], max(length // multiple, 1) * multiple)


def _pieces(sizes: tuple[int, ...], length: int) -> tuple[int, ...]:
    """The chunks ``sizes``, each split into pieces no longer than ``length``.

    For example, (5, 3) with a length of 2 gives (2, 2, 1, 2, 1). An empty dimension gives (0,).
    """
    starts = ((size, start) for size in sizes for start in range(0, size, max(length, 1)))
    return tuple(min(length, size - start) for size, start in starts) or (0,)
