"""The one bridge between labelled arrays, lazy or not, and the NumPy functions of the kernels."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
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
    if any(variable.chunks is not None for variable in variables):
        chunks = _common_chunks(variables, {dim for dims in cores for dim in dims}, singly)
        variables = [_rechunk(variable, chunks) for variable in variables]
    present = [[dim for dim in dims if dim in v.dims] for dims, v in zip(cores, variables)]  # noqa: B905
    expand = {
        name: tuple(dim in variable.dims for dim in dims)
        for name, dims, variable in zip(given, cores, variables, strict=True)
    }
    absent = dict.fromkeys(inputs.keys() - given.keys())
    results = xr.apply_ufunc(
        _Call(function, expand, dict(sorted((absent | options).items()))),
        *variables,
        input_core_dims=present,
        output_core_dims=[list(output.dims) for output in outputs.values()],
        dask="parallelized",
        keep_attrs=False,
        dask_gufunc_kwargs={
            "output_sizes": dict(sizes or {}),
            "meta": _meta(outputs),
        },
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


def _meta(outputs: Mapping[str, Output]) -> Any:
    metas = tuple(np.empty(0, output.dtype) for output in outputs.values())
    return metas if len(metas) > 1 else metas[0]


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
            name: np.asarray(block)[(..., *(slice(None) if has else None for has in present))]
            for (name, present), block in zip(self.expand.items(), blocks, strict=True)
        }
        with np.errstate(invalid="ignore", divide="ignore"):  # NaN stands for land
            return self.function(**arrays, **self.options)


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
