"""Reading lazy data inside a task, for work that needs the same chunks at different times.

Dask keeps a chunk in memory from its first use to its last. If one use comes before a solve on the
whole grid and another after it, the whole snapshot is kept. Dask's ``clone`` and ``bind`` cannot
help: only the solver knows which tiles it needs again, and how often. So a task here gets the means
to compute a chunk by itself, and drops the chunk when it is done. The task runs wherever the user's
scheduler puts it.

A step is one time or member, and a snapshot is the whole grid at one step. A tile is one horizontal
chunk of a snapshot. A window is a slice along each of some dimensions. Python objects, such as
windows, reach a task inside arrays of dtype object, from which ``.item()`` takes them.
"""

from __future__ import annotations

import itertools
import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import dask
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.optimization import cull

from .bridge import Dims, Output, apply_one
from .chunks import Chunks, common_chunks, rechunked
from .loop import apply_to_each

Window = Mapping[Hashable, slice]


class _Source:
    """Lazy variables in the same chunks, hidden from the task graph."""

    def __init__(self, variables: Sequence[xr.Variable], whole: set[Hashable]) -> None:
        """Give the variables common chunks, with one chunk along each dimension in ``whole``."""
        self.chunks = common_chunks(variables, whole, ())
        self.variables = [rechunked(v, self.chunks) if v.chunks else v for v in variables]
        self._arrays = [variable.data for variable in self.variables if variable.chunks]
        self._is_on_cluster = any(map(_is_persisted_on_cluster, self.variables))

    @cached_property
    def _tasks(self) -> dict:
        """The dask tasks of all the lazy variables, by key."""
        return {key: task for array in self._arrays for key, task in array.__dask_graph__().items()}

    @cached_property
    def _starts(self) -> dict[Hashable, np.ndarray]:
        """The index at which each chunk starts along each dimension, and then the length."""
        return {dim: np.cumsum((0, *sizes)) for dim, sizes in self.chunks.items()}

    def read(self, window: Window) -> list[xr.Variable]:
        """The variables in a window that lies within one chunk.

        Only that chunk is computed. A dimension that the window omits must have a single chunk.
        """
        from dask.array import optimize  # slow to import, and not needed for data in memory

        chunk_index = dict.fromkeys(self.chunks, 0)
        within_chunk = {}
        for dim, part in window.items():
            chunk_index[dim] = int(np.searchsorted(self._starts[dim], part.start, "right")) - 1
            start = self._starts[dim][chunk_index[dim]]
            within_chunk[dim] = slice(part.start - start, part.stop - start)
        # Dask's key for a chunk is the array's name, followed by the chunk's index along each axis.
        keys = [
            (v.data.name, *(chunk_index[dim] for dim in v.dims)) for v in self.variables if v.chunks
        ]
        # Only the cluster can fetch data that are persisted on it. Others are computed right here.
        compute = sys.modules["distributed"].get_client().get if self._is_on_cluster else dask.get
        needed_tasks, _ = cull(self._tasks, keys)
        arrays = iter(compute(optimize(needed_tasks, keys), keys))
        return [
            xr.Variable(variable.dims, next(arrays)).isel(within_chunk, missing_dims="ignore")
            if variable.chunks
            else variable.isel(window, missing_dims="ignore")
            for variable in self.variables
        ]

    def as_input(self) -> xr.Variable:
        """The source as one entry of the graph, so that it is sent to each worker once."""
        holder = xr.Variable((), np.array(self, object))
        if not self._arrays:
            return holder
        return holder.chunk(name=f"source-{tokenize([v.data for v in self.variables])}")


def _is_persisted_on_cluster(variable: xr.Variable) -> bool:
    """Whether any of the variable's data are held by the workers of a dask cluster."""
    cluster = sys.modules.get("distributed")  # there is none unless the user has imported this
    return bool(cluster and variable.chunks and cluster.futures_of(variable.data))


@dataclass(frozen=True)
class Tiles:
    """One snapshot of some variables, which can be read a tile at a time.

    ``step`` selects the snapshot from the ``source``. ``dims`` are the horizontal dimensions and
    then the vertical.
    """

    source: _Source
    step: Window
    dims: Dims

    @property
    def windows(self) -> list[tuple[slice, ...]]:
        """For each tile, its slices along the horizontal dimensions."""
        slices_by_dim = [_slices(self.source.chunks[dim]) for dim in self.dims[:-1]]
        return list(itertools.product(*slices_by_dim))

    def read(self, window: tuple[slice, ...]) -> list[np.ndarray]:
        """Each variable's values in one horizontal window of this snapshot."""
        horizontal = dict(zip(self.dims, window, strict=False))  # the vertical is read whole
        parts = self.source.read({**self.step, **horizontal})
        first = dict.fromkeys(self.step, 0)  # drops the step's dimensions, which have length 1
        return [v.isel(first, missing_dims="ignore").set_dims(self.dims).values for v in parts]


def as_tiles(variables: Sequence[xr.Variable], dims: Dims) -> xr.Variable:
    """The `Tiles` of each snapshot. They are lazy if the variables are.

    ``dims`` are the horizontal dimensions and then the vertical. The result is an array of objects,
    on the variables' other dimensions.
    """
    source = _Source(variables, {dims[-1]})
    step_chunks = {
        dim: (1,) * sum(sizes) for dim, sizes in source.chunks.items() if dim not in dims
    }
    inputs = {"step": _windows(step_chunks), "source": source.as_input()}
    outputs = {"tiles": Output((), object)}
    results = apply_to_each(_tiles, inputs, outputs, core={}, one_at_a_time=step_chunks, dims=dims)
    return results["tiles"]


def _tiles(step: np.ndarray, source: np.ndarray, dims: Dims) -> dict[str, Tiles]:
    """The `Tiles` of one snapshot. ``step`` and ``source`` are 0-d arrays that hold an object."""
    return {"tiles": Tiles(source.item(), step.item(), dims)}


def reread(variable: xr.Variable, after: xr.Variable | None = None) -> xr.Variable:
    """The same values, with each chunk computed afresh in a task of its own.

    Each task waits until the matching part of ``after`` has been computed. If that is None, the
    tasks wait for nothing.
    """
    chunks = dict(variable.chunksizes)
    # ``windows`` has one entry for each chunk of the variable, on dimensions of its own. Giving
    # both sets of dimensions the same labels makes `apply` pair each entry with its chunk.
    tiles: dict[Hashable, str] = {dim: f"chunk along axis {n}" for n, dim in enumerate(chunks)}
    windows = xr.Variable(list(tiles.values()), _windows(chunks).data).chunk(1)
    if after is not None:
        # The sum only removes the dimensions that the variable lacks. Its values are not used.
        after = after.sum([dim for dim in after.dims if dim not in chunks])
        after = rechunked(after, chunks)
    values = apply_one(
        _read_window,
        {"window": windows, "source": _Source([variable], set()).as_input(), "after": after},
        Output(variable.dims, variable.dtype),
        core={"window": windows.dims, "after": variable.dims},
        sizes=chunks,
        tiles=tiles | dict(zip(windows.dims, tiles.values(), strict=True)),
    )
    return variable.copy(deep=False, data=values.data)


def _read_window(window: np.ndarray, source: np.ndarray, after: np.ndarray | None) -> np.ndarray:
    """Read one chunk. ``after`` is unused, and is an argument only so that the task waits."""
    return source.item().read(window.item())[0].data


def split(variable: xr.Variable, steps: Mapping[Hashable, int]) -> xr.Variable:
    """A lazy variable, with no more entries in a chunk than ``steps`` gives for each dimension.

    Dask would still read a file in the original chunks and split them afterwards, so a file whose
    own chunks are small enough is read anew.
    """
    steps = {dim: n for dim, n in steps.items() if max(variable.chunksizes.get(dim, [0])) > n}
    if not steps:
        return variable
    chunks_on_disk = variable.encoding.get("preferred_chunks", {})
    suits_file = all(chunks_on_disk.get(dim, 1) <= n for dim, n in steps.items())
    if is_from_file(variable) and suits_file and not _is_persisted_on_cluster(variable):
        return reread(variable.chunk(steps))
    return variable.chunk(steps)


def is_from_file(variable: xr.Variable) -> bool:
    """Whether the variable holds a file's values, with no arithmetic done on them.

    xarray keeps a file's encoding through selections and joins, and drops it in arithmetic.
    """
    return bool({"source", "preferred_chunks"} & variable.encoding.keys())


def _windows(chunks: Chunks) -> xr.Variable:
    """An array with one entry a chunk, which is that chunk's `Window`."""
    parts = itertools.product(*map(_slices, chunks.values()))
    windows = np.array([dict(zip(chunks, part, strict=True)) for part in parts], object)
    shape = [len(sizes) for sizes in chunks.values()]
    return xr.Variable(list(chunks), windows.reshape(shape))


def _slices(sizes: Sequence[int]) -> list[slice]:
    """The slice that each chunk covers: (2, 3) gives 0:2 and 2:5."""
    return [slice(*ends) for ends in itertools.pairwise([0, *itertools.accumulate(sizes)])]
