"""The bridge between labelled arrays, lazy or not, and kernels that read neighbouring columns.

``kernels/grid/patches.py`` says how the work is divided. No task holds more than a chunk.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from operator import getitem
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..kernels.grid import patches
from ..kernels.grid.patches import TRACERS, Chunks, Division, Job
from .apply import OnGrid, Output, apply_one, common_chunks

Dims = tuple[Hashable, ...]


class Columns(NamedTuple):
    """An input: its values, the dimension that runs down a column, and the points it is on."""

    values: xr.Variable
    along: Hashable = "nothing"
    points: str = TRACERS


class Work(NamedTuple):
    """``make(**geometry, **options)`` lists the `Items`. It gets each array whole, in ``core``."""

    make: Callable[..., patches.Items]
    geometry: Mapping[str, xr.Variable]
    core: Mapping[str, Sequence[Hashable]]
    options: Mapping[str, Any]


def apply_to_patches(
    kernel: Callable[..., patches.Arrays],
    work: Work,
    inputs: Mapping[str, Columns],
    outputs: Mapping[str, Output | OnGrid],
    *,
    points: Mapping[str, Mapping[Hashable, int]],
    sizes: Mapping[Hashable, int],
    **options: Any,
) -> dict[str, xr.Variable]:
    """Call a kernel on each patch of each snapshot. An `Output` is summed over the patches.

    ``points`` has the horizontal sizes of each set of points, and ``sizes`` the lengths of the
    outputs' own dimensions.
    """
    outer = {
        dim: size
        for one in inputs.values()
        for dim, size in one.values.sizes.items()
        if dim != one.along and dim not in points[one.points]
    }
    on_grid = tuple(name for name, output in outputs.items() if isinstance(output, OnGrid))
    job = Job(
        kernel,
        {name: one.points for name, one in inputs.items()},
        on_grid,
        tuple(name for name in outputs if name not in on_grid),
        options,
    )
    variables = [one.values for one in inputs.values()]
    lazy = any(v.chunks is not None for v in (*variables, *work.geometry.values()))
    chunks = _chunks(inputs, points)
    arrays = []
    for one in inputs.values():
        layout = dict.fromkeys(outer, 1) | dict(
            zip(points[one.points], chunks[one.points], strict=True)
        )
        layout[one.along] = -1
        values = one.values.to_base_variable()
        values = values.chunk({dim: layout[dim] for dim in values.dims}) if lazy else values
        values = values.transpose(*(dim for dim in layout if dim in values.dims))
        arrays.append(values.data[tuple(slice(None) if d in values.dims else None for d in layout)])
    division = apply_one(
        _divide,
        {name: values.chunk() if lazy else values for name, values in work.geometry.items()},
        Output((), object),
        core=work.core,
        make=work.make,
        chunks=chunks,
        **work.options,
    ).data
    shapes = {name: tuple(sizes[dim] for dim in output.dims) for name, output in outputs.items()}
    if lazy:
        found = _lazily(job, division, arrays, tuple(outer.values()), chunks[TRACERS], shapes)
    else:
        found = _at_once(job, division.item(), arrays, shapes)
    return {
        name: xr.Variable(
            (*outer, *(points[TRACERS] if name in on_grid else ()), *output.dims), found[name]
        )
        for name, output in outputs.items()
    }


def _chunks(
    inputs: Mapping[str, Columns], points: Mapping[str, Mapping[Hashable, int]]
) -> dict[str, Chunks]:
    """The tracers' horizontal chunks, and for other points as many, cut at the same indices."""
    at_tracers = [one for one in inputs.values() if one.points == TRACERS]
    variables = sorted((one.values for one in at_tracers), key=lambda values: -values.ndim)
    whole = {one.along for one in at_tracers}
    outer = {dim for values in variables for dim in values.dims} - whole - points[TRACERS].keys()
    found = common_chunks(variables, whole, outer)
    axes = []
    for n, (dim, size) in enumerate(points[TRACERS].items()):
        lengths = [list(sizes.values())[n] for sizes in points.values()]
        cuts = np.cumsum(found.get(dim, (size,)))
        cuts = cuts[cuts < min(lengths)]
        axes.append([tuple(np.diff([0, *cuts, length]).tolist()) for length in lengths])
    return dict(zip(points, zip(*axes, strict=True), strict=True))


def _divide(
    *, make: Callable[..., patches.Items], chunks: Mapping[str, Chunks], **arguments: Any
) -> np.ndarray:
    return np.array(patches.divide(make(**arguments), chunks), object)


def _at_once(
    job: Job, division: Division, arrays: Sequence[np.ndarray], shapes: Mapping[str, tuple]
) -> patches.Arrays:
    (patch,) = division.patches
    own, (sums, _) = job.in_patch(patch, *arrays)
    return sums | {k: patches.laid_out(patch, own, {}, k, len(shapes[k])) for k in job.on_grid}


def _lazily(
    job: Job,
    division: Any,
    arrays: Sequence[Any],
    outer_sizes: tuple[int, ...],
    chunks: Chunks,
    shapes: Mapping[str, tuple[int, ...]],
) -> dict[str, Any]:
    import dask.array  # slow to import, and not needed for data in memory

    outer = tuple(f"outer{n}" for n in range(len(outer_sizes)))
    grid = tuple(f"grid{n}" for n in range(len(chunks)))
    layout = dict(zip(outer, ((1,) * n for n in outer_sizes), strict=True))
    layout |= dict(zip(grid, chunks, strict=True))

    def step(function: Any, index: tuple, *arguments: Any, name: str | None = None) -> Any:
        """One task a block. It gives the output ``name``, or else any object."""
        new = {f"new{n}": size for n, size in enumerate(shapes[name])} if name else {}
        return dask.array.blockwise(
            function,
            (*index, *new),
            *arguments,
            new_axes=new,
            adjust_chunks={axis: layout[axis] for axis in index},
            align_arrays=False,
            concatenate=False,
            meta=np.empty((0,) * (len(index) + len(new)), float if name else object),
        )

    counts = [len(sizes) for sizes in chunks]
    numbers = dask.array.from_array(np.arange(np.prod(counts)).reshape(counts), chunks=1)
    patch, every = step(_patch, grid, division, (), numbers, grid), (*outer, *grid)
    blocks = [x for n, array in enumerate(arrays) for x in (array, (*every, f"level{n}"))]
    done = step(_in_patch, every, job, None, patch, grid, *blocks)
    own, handed_on = (step(getitem, every, done, every, n, None) for n in (0, 1))
    rim = step(_on_rim, outer, job, None, step(_rim, (), division, ()), (), handed_on, every)
    found = {name: step(getitem, outer, rim, outer, name, None, name=name) for name in job.summed}
    for name in job.on_grid:
        arguments = patch, grid, own, every, rim, outer, name, None, len(shapes[name]), None
        found[name] = step(patches.laid_out, every, *arguments, name=name)
    return found


def _patch(division: np.ndarray, number: np.ndarray) -> patches.Patch:
    return division.item().patches[number.item()]


def _rim(division: np.ndarray) -> patches.Items:
    return division.item().rim


def _in_patch(job: Job, patch: patches.Patch, *blocks: list[np.ndarray]) -> Any:
    return job.in_patch(patch, *(np.asarray(block) for (block,) in blocks))


def _on_rim(job: Job, items: patches.Items, parts: list) -> patches.Arrays:
    return job.on_rim(items, list(_flattened(parts)))


def _flattened(parts: Any) -> Iterator[Any]:
    """Dask nests the blocks in one list for each axis."""
    if not isinstance(parts, list):
        yield parts
        return
    for part in parts:
        yield from _flattened(part)
