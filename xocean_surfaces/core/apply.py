"""The one bridge between labelled arrays, lazy or not, and the NumPy functions of the kernels."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from itertools import dropwhile
from operator import getitem
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike

_LARGEST_BLOCK = 2**24  # points: 128 MiB of float64


class Output(NamedTuple):
    """The trailing dimensions of a result, and its type."""

    dims: Sequence[Hashable] = ()
    dtype: DTypeLike = np.float64


class OnGrid(NamedTuple):
    """An output with a value at each column of the grid, and then these further dimensions."""

    dims: Sequence[Hashable] = ()
    dtype: DTypeLike = np.float64


def apply(
    function: Callable[..., Mapping[str, ArrayLike]],
    inputs: Mapping[str, xr.Variable | None],
    outputs: Mapping[str, Output],
    *,
    core: Mapping[str, Sequence[Hashable]] | None = None,
    sizes: Mapping[Hashable, int] | None = None,
    one_at_a_time: Collection[Hashable] = (),
    **options: Any,
) -> dict[str, xr.Variable]:
    """Call ``function(**inputs, **options)`` on each block of the inputs, and label its results.

    The function returns a mapping, from which the ``outputs`` are taken by name. An input named
    in ``core`` arrives with those dimensions last and whole, of length 1 where it lacks one; its
    other axes broadcast against the other inputs'. ``sizes`` gives the lengths of new dimensions.
    Along the dimensions ``one_at_a_time``, a lazy block holds a single entry.
    """
    given = {name: value for name, value in inputs.items() if value is not None}
    cores = {name: tuple((core or {}).get(name, ())) for name in given}
    loop = tuple({dim: 0 for name, v in given.items() for dim in v.dims if dim not in cores[name]})
    layouts = {name: _layout(v.dims, loop, cores[name]) for name, v in given.items()}
    absent = dict.fromkeys(inputs.keys() - given.keys())
    call = _Call(function, layouts, tuple(outputs), dict(sorted((absent | options).items())))
    variables = list(given.values())
    if all(variable.chunks is None for variable in variables):
        results = call(*(variable.values for variable in variables))
    else:
        whole = {dim for dims in cores.values() for dim in dims}
        chunks = common_chunks(variables, whole, one_at_a_time)
        lengths = {dim: n for v in variables for dim, n in v.sizes.items()} | dict(sizes or {})
        variables = [_rechunk(variable, chunks) for variable in variables]
        results = _in_blocks(call, variables, loop, list(outputs.values()), lengths)
    return {
        name: xr.Variable((*loop, *output.dims), result)
        for (name, output), result in zip(outputs.items(), results, strict=True)
    }


def apply_one(
    function: Callable[..., ArrayLike],
    inputs: Mapping[str, xr.Variable | None],
    output: Output = Output(),  # noqa: B008  (it is immutable)
    **options: Any,
) -> xr.Variable:
    """`apply` for a function that returns one array."""
    return apply(_named_result, inputs, {"result": output}, task=function, **options)["result"]


def _named_result(*, task: Callable[..., ArrayLike], **arguments: Any) -> dict[str, ArrayLike]:
    return {"result": task(**arguments)}


def lazily(value: xr.Variable, like: xr.Variable) -> xr.Variable:
    """``value`` as a dask array, chunked as ``like`` is, if ``like`` is one."""
    if like.chunks is None or value.chunks is not None:
        return value
    return value.chunk({d: like.chunksizes[d] for d in value.dims if d in like.dims})


def renamed(variable: xr.Variable, names: Mapping[Any, Hashable]) -> xr.Variable:
    """The bare values, with some dimensions renamed."""
    return xr.Variable([names.get(dim, dim) for dim in variable.dims], variable.data)


class _Layout(NamedTuple):
    """How a block becomes an argument: the order of its axes, and an index that adds others."""

    order: tuple[int, ...]
    adding: tuple[Any, ...]


def _layout(
    dims: Sequence[Hashable], loop: Sequence[Hashable], core: Sequence[Hashable]
) -> _Layout:
    wanted = [*dropwhile(lambda dim: dim not in dims, loop), *core]
    order = tuple(dims.index(dim) for dim in wanted if dim in dims)
    return _Layout(order, (..., *(slice(None) if dim in dims else None for dim in wanted)))


def _in_blocks(
    call: _Call,
    variables: Sequence[xr.Variable],
    loop: Sequence[Hashable],
    outputs: Sequence[Output],
    lengths: Mapping[Hashable, int],
) -> list[Any]:
    """Build the task graph: one task a block, and one for each of its results.

    xarray's and dask's own ways copy each input, and add tasks that transpose it.
    """
    from dask.array import blockwise  # slow to import, and not needed for data in memory

    names = {dim: f"loop{n}" for n, dim in enumerate(loop)}
    index, indexed = tuple(names.values()), []
    for n, v in enumerate(variables):
        indexed += [v.data, tuple(names.get(dim, f"core{n}-{k}") for k, dim in enumerate(v.dims))]
    # concatenate=False also stops dask from fusing the call into, and so repeating it for, each
    # block that uses its result.
    meta = np.empty((0,) * len(loop), object)
    found = blockwise(call, index, *indexed, concatenate=False, meta=meta)
    results = []
    for n, output in enumerate(outputs):
        new = {f"new{k}": lengths[dim] for k, dim in enumerate(output.dims)}
        meta = np.empty((0,) * (len(loop) + len(new)), output.dtype)
        results.append(
            blockwise(getitem, (*index, *new), found, index, n, None, new_axes=new, meta=meta)
        )
    return results


class _Call:
    """What dask runs. It pickles by reference and has the same token in every process."""

    def __init__(
        self,
        function: Callable[..., Any],
        layouts: dict[str, _Layout],
        outputs: tuple[str, ...],
        options: dict[str, Any],
    ) -> None:
        self.function, self.layouts = function, layouts
        self.outputs, self.options = outputs, options
        self.__name__ = getattr(options.get("task", function), "__name__", "kernel").strip("_")

    def __call__(self, *blocks: Any) -> list[Any]:
        arrays = {
            name: _bare(block).transpose(order)[adding]
            for (name, (order, adding)), block in zip(self.layouts.items(), blocks, strict=True)
        }
        with np.errstate(invalid="ignore", divide="ignore"):  # NaN stands for land
            found = self.function(**arrays, **self.options)
            return [found[name] for name in self.outputs]


def _bare(block: Any) -> np.ndarray:
    """Dask wraps a block in one list for each core dimension."""
    return _bare(*block) if isinstance(block, list) else np.asarray(block)


def common_chunks(
    variables: Sequence[xr.Variable], whole: set[Hashable], one_at_a_time: Collection[Hashable]
) -> dict[Hashable, tuple[int, ...]]:
    """The first lazy input's chunks, with the dimensions ``whole`` joined into one chunk each.

    If joining makes the blocks too large, the other dimensions are split further.
    """
    chunks: dict[Hashable, tuple[int, ...]] = {}
    for variable in reversed(variables):
        chunks |= {dim: (size,) for dim, size in variable.sizes.items() if dim not in chunks}
        chunks |= variable.chunksizes
    joined = any(len(chunks.get(dim, ())) > 1 for dim in whole)
    chunks |= {dim: (sum(chunks[dim]),) for dim in whole if dim in chunks}
    chunks |= {dim: (1,) * sum(chunks[dim]) for dim in one_at_a_time if dim in chunks}
    largest = max(variables, key=lambda variable: variable.size)
    for dim in largest.dims:
        points = math.prod(max(chunks[d], default=0) for d in largest.dims)
        if joined and dim not in whole and points > _LARGEST_BLOCK:
            step = max(1, max(chunks[dim]) * _LARGEST_BLOCK // points)
            chunks[dim] = tuple(min(step, n - i) for n in chunks[dim] for i in range(0, n, step))
    return chunks


def _rechunk(variable: xr.Variable, chunks: Mapping[Hashable, tuple[int, ...]]) -> xr.Variable:
    return variable.to_base_variable().chunk({dim: chunks[dim] for dim in variable.dims})
