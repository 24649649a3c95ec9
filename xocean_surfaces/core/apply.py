"""The one bridge between labelled arrays, lazy or not, and the NumPy functions of the kernels."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import partial
from operator import getitem
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

_LARGEST_BLOCK = 2**24  # points: 128 MiB of float64


class Output(NamedTuple):
    """The trailing dimensions of a result, and its type."""

    dims: Sequence[Hashable] = ()
    dtype: DTypeLike = np.float64


def apply(
    function: Callable[..., Any],
    inputs: Mapping[str, xr.Variable | None],
    outputs: Mapping[str, Output],
    *,
    core: Mapping[str, Sequence[Hashable]] | None = None,
    sizes: Mapping[Hashable, int] | None = None,
    singly: Collection[Hashable] = (),
    **options: Any,
) -> dict[str, xr.Variable]:
    """Call ``function(**inputs, **options)`` on blocks, and label what it returns.

    An input named in ``core`` arrives with those dimensions last and whole, of length 1 where
    it lacks one; its other axes broadcast against the other inputs'. ``sizes`` gives the lengths
    of new dimensions. Along the dimensions ``singly`` a lazy block holds one entry.
    """
    given = {name: value for name, value in inputs.items() if value is not None}
    cores = [tuple((core or {}).get(name, ())) for name in given]
    variables = list(given.values())
    lazy = any(variable.chunks is not None for variable in variables)
    if lazy:
        chunks = _common_chunks(variables, {dim for dims in cores for dim in dims}, singly)
        variables = [_rechunk(variable, chunks) for variable in variables]
    present = [[dim for dim in dims if dim in v.dims] for dims, v in zip(cores, variables)]  # noqa: B905
    expand = {
        name: tuple(dim in variable.dims for dim in dims)
        for name, dims, variable in zip(given, cores, variables, strict=True)
    }
    absent = dict.fromkeys(inputs.keys() - given.keys())
    call = _Call(function, expand, dict(sorted((absent | options).items())))
    lengths = {dim: n for v in variables for dim, n in v.sizes.items()} | dict(sizes or {})
    results = xr.apply_ufunc(
        partial(_in_blocks, call, list(outputs.values()), lengths) if lazy else call,
        *variables,
        input_core_dims=present,
        output_core_dims=[list(output.dims) for output in outputs.values()],
        dask="allowed",
        keep_attrs=False,
    )
    return dict(zip(outputs, results if len(outputs) > 1 else [results], strict=True))


def elementwise(function: Callable[..., Any], **inputs: xr.Variable) -> xr.Variable:
    """``apply`` for a function with one float result and no core dimension."""
    return apply(function, inputs, {"result": Output()})["result"]


def lazily(value: xr.Variable, like: xr.Variable) -> xr.Variable:
    """``value`` as a dask array, chunked as ``like`` is, if ``like`` is one."""
    if like.chunks is None or value.chunks is not None:
        return value
    return value.chunk({d: like.chunksizes[d] for d in value.dims if d in like.dims})


def renamed(variable: xr.Variable, names: Mapping[Any, Hashable]) -> xr.Variable:
    """The bare values, with some dimensions renamed."""
    return xr.Variable([names.get(dim, dim) for dim in variable.dims], variable.data)


def _in_blocks(
    call: _Call, outputs: Sequence[Output], lengths: Mapping[Hashable, int], *arrays: Any
) -> Any:
    """Like dask's ``apply_gufunc``, which would copy every input: a whole snapshot, for ω."""
    from dask.array import blockwise  # slow to import, and not needed for data in memory

    cores = [sum(present) for present in call.expand.values()]
    loop = [f"loop{i}" for i in range(max(a.ndim - n for a, n in zip(arrays, cores, strict=True)))]
    indexed = []
    for name, array, count in zip(call.expand, arrays, cores, strict=True):
        core = [f"{name}-{i}" for i in range(count)]
        indexed += [array, (*loop[len(loop) + count - array.ndim :], *core)]
    # Unlike the default, False also keeps dask from fusing the call into each block that uses it.
    meta = np.empty((0,) * len(loop), object)
    found = blockwise(call, loop, *indexed, concatenate=False, meta=meta)
    results = []
    for i, output in enumerate(outputs):
        new = {f"new{k}": lengths[dim] for k, dim in enumerate(output.dims)}
        meta = np.empty((0,) * (len(loop) + len(new)), output.dtype)
        part = i if len(outputs) > 1 else ...
        results.append(
            blockwise(getitem, (*loop, *new), found, loop, part, None, new_axes=new, meta=meta)
        )
    return tuple(results) if len(results) > 1 else results[0]


class _Call:
    """What dask runs. It pickles by reference and has the same token in every process."""

    def __init__(
        self,
        function: Callable[..., Any],
        expand: dict[str, tuple[bool, ...]],
        options: dict[str, Any],
    ) -> None:
        self.function, self.expand, self.options = function, expand, options
        self.__name__ = getattr(options.get("task", function), "__name__", "kernel").strip("_")

    def __call__(self, *blocks: Any) -> Any:
        arrays = {
            name: _bare(block)[(..., *(slice(None) if has else None for has in present))]
            for (name, present), block in zip(self.expand.items(), blocks, strict=True)
        }
        with np.errstate(invalid="ignore", divide="ignore"):  # NaN stands for land
            return self.function(**arrays, **self.options)


def _bare(block: Any) -> np.ndarray:
    """Dask wraps a block in one list for each core dimension."""
    return _bare(*block) if isinstance(block, list) else np.asarray(block)


def _common_chunks(
    variables: Sequence[xr.Variable], whole: set[Hashable], singly: Collection[Hashable]
) -> dict[Hashable, tuple[int, ...]]:
    """The first lazy input's chunks, cut smaller where joining ``whole`` made them large."""
    chunks: dict[Hashable, tuple[int, ...]] = {}
    for variable in reversed(variables):
        chunks |= {dim: (size,) for dim, size in variable.sizes.items() if dim not in chunks}
        chunks |= variable.chunksizes
    joined = any(len(chunks.get(dim, ())) > 1 for dim in whole)
    chunks |= {dim: (sum(chunks[dim]),) for dim in whole if dim in chunks}
    chunks |= {dim: (1,) * sum(chunks[dim]) for dim in singly if dim in chunks}
    largest = max(variables, key=lambda variable: variable.size)
    for dim in largest.dims:
        points = math.prod(max(chunks[d], default=0) for d in largest.dims)
        if joined and dim not in whole and points > _LARGEST_BLOCK:
            step = max(1, max(chunks[dim]) * _LARGEST_BLOCK // points)
            chunks[dim] = tuple(min(step, n - i) for n in chunks[dim] for i in range(0, n, step))
    return chunks


def _rechunk(variable: xr.Variable, chunks: Mapping[Hashable, tuple[int, ...]]) -> xr.Variable:
    return variable.to_base_variable().chunk({dim: chunks[dim] for dim in variable.dims})
