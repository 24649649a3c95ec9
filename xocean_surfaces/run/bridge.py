"""The one bridge between labelled arrays and the NumPy functions of the kernels.

A kernel is a function of NumPy arrays. A block is the arrays that one call of it gets: one dask
chunk of each input, or all of the data if they are in memory. As in `xr.apply_ufunc`, core
dimensions are those that the kernel works along, and loop dimensions are all the others. A
`Deferred` input is a recipe for an array, which each task follows for its own block.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from operator import getitem
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike

from . import room
from .chunks import common_chunks, rechunked
from .deferred import Values, expanded

Dims = Sequence[Hashable]


class Output(NamedTuple):
    """The trailing dimensions of a result, and its type."""

    dims: Dims = ()
    dtype: DTypeLike = np.float64


class OnGrid(Output):
    """An output with a value at each column of the grid, and then these further dimensions."""


def apply(
    function: Callable[..., Mapping[str, ArrayLike]],
    inputs: Mapping[str, Values | None],
    outputs: Mapping[str, Output],
    *,
    core: Mapping[str, Dims] | None = None,
    sizes: Mapping[Any, int | tuple[int, ...]] | None = None,
    one_at_a_time: Collection[Hashable] = (),
    tiles: Mapping[Hashable, str] | None = None,
    **options: Any,
) -> dict[str, xr.Variable]:
    """Call ``function(**inputs, **options)`` on each block of the inputs, and label its results.

    The function returns a mapping, from which the ``outputs`` are taken by name. An input named
    in ``core`` arrives with those dimensions last and whole, of length 1 where it lacks one; its
    other axes broadcast against the other inputs'. ``sizes`` gives the lengths, or the chunks, of
    new dimensions. Along the dimensions ``one_at_a_time``, a lazy block holds a single entry.

    The core dimensions in ``tiles`` keep their chunks. Dimensions that it maps to the same name
    are paired chunk by chunk, even if their lengths differ, as those of u and the tracers may.

    A `Deferred` input is computed inside each task. Its variables get its core dimensions.
    """
    # Each deferred input is replaced by the variables that it is made from.
    function, inputs, core = expanded(function, inputs, core or {})
    present = {
        name: value.to_base_variable() for name, value in inputs.items() if value is not None
    }
    wanted_core = {name: tuple(core.get(name, ())) for name in present}
    # In each variable's own order, so that dask seldom needs a task to transpose it.
    present_core = [
        [dim for dim in present[name].dims if dim in wanted_core[name]] for name in present
    ]
    absent = dict.fromkeys(inputs.keys() - present)  # passed to the function as None
    call = _Call(function, present, wanted_core, outputs, absent | options)
    variables = list(present.values())
    on_arrays: Callable[..., Any] = call
    core_dims = {dim for dims in present_core for dim in dims}
    all_dims = dict.fromkeys(dim for variable in variables for dim in variable.dims)
    loop_dims = [dim for dim in all_dims if dim not in core_dims]
    chunks: dict[Any, Any] = {
        dim: size for variable in variables for dim, size in variable.sizes.items()
    }
    if lazy := any(variable.chunks is not None for variable in variables):
        chunks = common_chunks(variables, core_dims - set(tiles or ()), one_at_a_time)
        variables = [rechunked(variable, chunks) for variable in variables]
        on_arrays = _Graph(
            call, loop_dims, present_core, outputs, {**chunks, **(sizes or {})}, tiles or {}
        )
    block_bytes = _bytes(outputs, loop_dims, {**chunks, **(sizes or {})})
    room.require_room_for_result(block_bytes, lazy=lazy)
    # on_arrays always returns a tuple, but apply_ufunc wants a single output bare.
    results = xr.apply_ufunc(
        lambda *arrays: on_arrays(*arrays) if len(outputs) > 1 else on_arrays(*arrays)[0],
        *variables,
        input_core_dims=present_core,
        output_core_dims=[output.dims for output in outputs.values()],
        dask="allowed",
        keep_attrs=False,
    )
    return dict(zip(outputs, results if len(outputs) > 1 else [results], strict=True))


def _bytes(outputs: Mapping[str, Output], loop: Dims, chunks: Mapping[Hashable, Any]) -> int:
    """The bytes in the largest block of all the outputs together.

    ``loop`` has the dimensions that all outputs share, and ``chunks`` has each dimension's length
    or its chunks.
    """
    return sum(
        np.dtype(dtype).itemsize * math.prod(int(np.max(chunks[dim])) for dim in (*loop, *dims))
        for dims, dtype in outputs.values()
    )


def apply_one(
    function: Callable[..., ArrayLike],
    inputs: Mapping[str, Values | None],
    output: Output = Output(),  # noqa: B008  (it is immutable)
    **options: Any,
) -> xr.Variable:
    """`apply` for a function that returns one array."""
    return apply(_named_result, inputs, {"result": output}, task=function, **options)["result"]


def _named_result(*, task: Callable[..., ArrayLike], **arguments: Any) -> dict[str, ArrayLike]:
    """Call ``task``, and return its one array in the mapping that `apply` expects."""
    return {"result": task(**arguments)}


class _CoreAxes(NamedTuple):
    """How to arrange a block's core axes: their ``order``, and an index that adds absent ones."""

    order: tuple[int, ...]
    adding_absent: tuple[Any, ...]

    @classmethod
    def of(cls, values: xr.Variable, wanted: Dims) -> _CoreAxes:
        """The arrangement that gives a block of ``values`` the core dimensions ``wanted``."""
        present = [dim for dim in values.dims if dim in wanted]
        order = tuple(present.index(dim) for dim in wanted if dim in present)
        return cls(order, (..., *(slice(None) if dim in present else None for dim in wanted)))

    def arrange(self, block: np.ndarray) -> np.ndarray:
        """A view of the block with its core axes, which come last, ordered and completed."""
        n_leading = block.ndim - len(self.order)
        core_axes = (n_leading + axis for axis in self.order)
        return block.transpose(*range(n_leading), *core_axes)[self.adding_absent]


class _Call:
    """Runs the function on one block.

    It is a class, not a closure, so that it pickles by reference and has the same dask token (the
    hash that names its tasks) in every process.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        inputs: Mapping[str, xr.Variable],
        core: Mapping[str, Dims],
        outputs: Mapping[str, Output],
        options: dict[str, Any],
    ) -> None:
        """Record how to call ``function``, without keeping any of the data.

        ``inputs`` serve only to give their names and dimensions, and ``core`` has the core
        dimensions that the function expects of each. ``options`` are its other keywords.
        """
        self.function = function
        # Sorted, so that the token does not depend on the order of the keywords.
        self.options = dict(sorted(options.items()))
        self.dtypes = {name: output.dtype for name, output in outputs.items()}
        self.core_axes = {name: _CoreAxes.of(values, core[name]) for name, values in inputs.items()}
        # Dask names the tasks after this. A wrapper has the real kernel as its option "task".
        self.__name__ = getattr(options.get("task", function), "__name__", "kernel").strip("_")

    def __call__(self, *blocks: Any) -> tuple[np.ndarray, ...]:
        """The function's outputs, in order, for one block of each input."""
        arrays = {
            name: axes.arrange(_unwrapped(block))
            for (name, axes), block in zip(self.core_axes.items(), blocks, strict=True)
        }
        try:
            with np.errstate(invalid="ignore", divide="ignore"):  # NaN stands for land
                results = self.function(**arrays, **self.options)
                return tuple(
                    np.asarray(results[name], dtype) for name, dtype in self.dtypes.items()
                )
        except MemoryError as error:
            raise room.too_large("ran out of room on the way") from error


def _unwrapped(block: Any) -> np.ndarray:
    """A block as an array, without the list that dask wraps it in for each core dimension."""
    return _unwrapped(*block) if isinstance(block, list) else np.asarray(block)


@dataclass
class _Graph:
    """Builds the task graph: one task a block, and one for each result if there are several.

    ``loop`` has the loop dimensions, ``core`` the core dimensions of each input, and ``chunks`` the
    chunks of every dimension. ``tiles`` names the core dimensions that keep their chunks, as in
    `apply`. docs/architecture.md says why ``dask="parallelized"`` is not used instead.
    """

    call: _Call
    loop: Dims
    core: Sequence[Dims]
    outputs: Mapping[str, Output]
    chunks: Mapping[Hashable, Any]
    tiles: Mapping[Hashable, str]

    def __call__(self, *arrays: Any) -> tuple[Any, ...]:
        """A dask array for each output, given the dask arrays of the inputs.

        Dask's ``blockwise`` pairs the chunks of axes that have the same label, as in index
        notation. Loop axes and tiles share labels among the arrays. Every other core axis has a
        label of its own, and arrives whole.
        """
        loop = {f"loop {n}": self.chunks[dim] for n, dim in enumerate(self.loop)}
        arguments = []
        for n, (array, dims) in enumerate(zip(arrays, self.core, strict=True)):
            # As in broadcasting, an array with fewer loop axes has the last of them.
            n_loop_axes = array.ndim - len(dims)
            leading = list(loop)[len(loop) - n_loop_axes :]
            trailing = [self.tiles.get(dim, f"core {n} {k}") for k, dim in enumerate(dims)]
            arguments += [array, (*leading, *trailing)]
        # The axes along which there is a task for each chunk. With several outputs, each task
        # returns a tuple, from which further tasks pick the outputs.
        blocks = loop | {axis: (1,) * len(self.chunks[dim]) for dim, axis in self.tiles.items()}
        # concatenate=False also stops dask from fusing the call into, and so repeating it for,
        # each block that uses its result.
        has_one_output = len(self.outputs) == 1
        if not has_one_output:
            result_tuples = _blockwise(self.call, blocks, object, *arguments, concatenate=False)
        results = []
        for n, (dims, dtype) in enumerate(self.outputs.values()):
            axes = {self.tiles.get(dim, f"new {k}"): self.chunks[dim] for k, dim in enumerate(dims)}
            new_axes = {axis: chunks for axis, chunks in axes.items() if axis not in blocks}
            if has_one_output:
                options = {"new_axes": new_axes, "concatenate": False}
                results.append(
                    _blockwise(_SingleOutput(self.call), loop | axes, dtype, *arguments, **options)
                )
            else:
                # The labels None mark n as a plain argument, not an array.
                getitem_args = result_tuples, tuple(blocks), n, None
                results.append(
                    _blockwise(getitem, loop | axes, dtype, *getitem_args, new_axes=new_axes)
                )
        return tuple(results)


class _SingleOutput:
    """Wraps a call that has one output, to return the array rather than a tuple."""

    def __init__(self, call: _Call) -> None:
        """Wrap ``call``, and keep its name, which dask gives to the tasks."""
        self.call = call
        self.__name__ = call.__name__

    def __call__(self, *blocks: Any) -> np.ndarray:
        return self.call(*blocks)[0]


def _blockwise(
    function: Callable[..., Any],
    chunks: dict[str, Any],
    dtype: DTypeLike,
    *args: Any,
    **options: Any,
) -> Any:
    """Dask's ``blockwise``, for an output whose axes and their chunks are given by ``chunks``.

    ``chunks`` maps the label of each axis to its chunks. ``args`` alternate between an input and
    the labels of its axes.
    """
    from dask.array import blockwise  # slow to import, and not needed for data in memory

    # An empty example of the output, so that dask does not call the function to find its type.
    meta = np.empty((0,) * len(chunks), dtype)
    return blockwise(
        function,
        tuple(chunks),
        *args,
        adjust_chunks=chunks,
        align_arrays=False,
        meta=meta,
        **options,
    )
