"""Reading lazy data inside a task, for work that needs the same chunks at different times.

Dask keeps a chunk in memory from its first use to its last. If one use comes before a solve on the
whole grid and another after it, the whole snapshot is kept. Here a task gets the means to compute a
chunk instead, and drops the chunk when it is done.
"""

from __future__ import annotations

import itertools
import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np
import xarray as xr
from dask.base import tokenize

from .apply import Output, apply_one

_FILE_READS = "original-open_dataset", "open_dataset", "concatenate", "getitem"


class _Source:
    """Lazy variables, hidden from the task graph."""

    def __init__(self, variables: Sequence[xr.Variable]) -> None:
        self.variables = [variable.to_base_variable() for variable in variables]
        cluster = sys.modules.get("distributed")
        persisted = cluster and cluster.futures_of([v.data for v in variables if v.chunks])
        self._scheduler = None if persisted else "synchronous"  # only a cluster can reach those

    def read(self, index: Mapping[Hashable, Any]) -> list[xr.Variable]:
        parts = [variable.isel(index, missing_dims="ignore") for variable in self.variables]
        arrays = dask.compute(*(part.data for part in parts), scheduler=self._scheduler)
        return [xr.Variable(part.dims, array) for part, array in zip(parts, arrays, strict=True)]

    def as_input(self) -> xr.Variable:
        """The source as one entry of the graph, so that it is sent to each worker once."""
        import dask.array  # slow to import, and not needed for data in memory

        name = f"source-{tokenize([v.data for v in self.variables])}"
        holder = np.array(self, object)
        return xr.Variable((), dask.array.Array({(name,): holder}, name, (), meta=holder))


@dataclass(frozen=True)
class Tiles:
    """One snapshot of some variables. ``dims`` are the horizontal ones and then the vertical."""

    source: _Source
    step: Mapping[Hashable, int]
    dims: tuple[Hashable, ...]
    chunks: tuple[tuple[int, ...], ...]

    @property
    def windows(self) -> list[tuple[slice, ...]]:
        return list(itertools.product(*map(_slices, self.chunks)))

    def read(self, window: tuple[slice, ...]) -> list[np.ndarray]:
        found = self.source.read({**self.step, **dict(zip(self.dims, window, strict=False))})
        return [variable.set_dims(self.dims).values for variable in found]


def as_tiles(
    variables: Sequence[xr.Variable], like: xr.Variable, dims: tuple[Hashable, ...]
) -> xr.Variable:
    """The `Tiles` of each snapshot, in the chunks of ``like``."""
    outer = tuple(dim for dim in like.dims if dim not in dims)
    numbers = np.arange(np.prod([like.sizes[dim] for dim in outer], dtype=int))
    steps = xr.Variable(outer, numbers.reshape([like.sizes[dim] for dim in outer])).chunk(1)
    return apply_one(
        _tiles,
        {"number": steps, "source": _Source(variables).as_input()},
        Output((), object),
        outer={dim: like.sizes[dim] for dim in outer},
        dims=dims,
        chunks=tuple(like.chunksizes[dim] for dim in dims[:-1]),
    )


def _tiles(
    number: np.ndarray,
    source: np.ndarray,
    outer: Mapping[Hashable, int],
    dims: tuple,
    chunks: tuple,
) -> np.ndarray:
    index = map(int, np.unravel_index(number.item(), tuple(outer.values()))) if outer else ()
    found = np.empty(number.shape, object)
    found.flat[0] = Tiles(source.item(), dict(zip(outer, index, strict=True)), dims, chunks)
    return found


def reread(variable: xr.Variable, after: xr.Variable | None = None) -> xr.Variable:
    """The same values, with each chunk computed afresh in a task of its own.

    The task waits for the entries of ``after`` that it shares dimensions with.
    """
    import dask.array

    dims, chunks = variable.dims, variable.chunksizes
    inputs: list[Any] = [_Source([variable]).as_input().data, ()]
    if after is None:
        inputs += [None, None]
    else:
        after = after.sum([dim for dim in after.dims if dim not in dims])
        inputs += [after.chunk({dim: chunks[dim] for dim in after.dims}).data, after.dims]
    for dim in dims:
        inputs += [dask.array.from_array(np.array(_slices(chunks[dim])), chunks=1), (dim,)]
    data = dask.array.blockwise(
        _block, dims, *inputs, adjust_chunks=chunks, align_arrays=False, meta=variable.data._meta
    )
    return variable.copy(deep=False, data=data)


def _block(source: np.ndarray, _: Any, *parts: np.ndarray) -> np.ndarray:
    dims = source.item().variables[0].dims
    return source.item().read({d: part.item() for d, part in zip(dims, parts, strict=True)})[0].data


def split(variable: xr.Variable, steps: Mapping[Hashable, int]) -> xr.Variable:
    """The variable with no more than these numbers of steps in a chunk.

    Dask would still read a file in the original chunks, so a file that allows it is read anew.
    """
    steps = {d: n for d, n in steps.items() if max(variable.chunksizes.get(d, [0])) > n}
    if not steps:
        return variable
    stored = variable.encoding.get("preferred_chunks", {})
    from_file = all(name.startswith(_FILE_READS) for name in variable.data.dask.layers)
    cheap = from_file and all(stored.get(dim, 1) <= n for dim, n in steps.items())
    return reread(variable.chunk(steps)) if cheap else variable.chunk(steps)


def _slices(sizes: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in itertools.pairwise([0, *itertools.accumulate(sizes)])]
