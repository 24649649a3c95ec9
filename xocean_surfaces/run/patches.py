"""Running a kernel that reads neighbouring columns, chunk by chunk.

``kernels/grid/patches.py`` says how the work is divided. No task holds more than a chunk.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..kernels.grid import patches
from ..kernels.grid.patches import TRACERS, Items, Job
from . import room
from .bridge import Dims, OnGrid, Output, apply
from .chunks import Chunks, common_chunks, rechunked
from .columns import Domain, Kernel
from .loop import apply_to_each
from .snapshots import with_grid_dims
from .windows import Window


class Columns(NamedTuple):
    """An input: its values, the dimension that runs down a column, and the points it is on."""

    values: xr.Variable
    along: Hashable = "nothing"
    points: str = TRACERS


class Work(NamedTuple):
    """``list_items(layout, **arrays, **options)`` lists the `Items`, from the grid's arrays.

    ``geometry`` has further arrays for it, each with the dimensions that it is to arrive in.
    """

    list_items: Callable[..., Items]
    options: Mapping[str, Any] = {}
    geometry: Mapping[str, tuple[xr.Variable, Dims]] = {}


def per_patch(
    ocean: Domain,
    kernel: Kernel,
    work: Work,
    inputs: Mapping[str, Columns],
    outputs: Mapping[str, Output],
    *,
    staggered: Mapping[str, Dims] | None = None,
    window: Window | None = None,
    sizes: Mapping[Hashable, int] | None = None,
    **options: Any,
) -> dict[str, xr.Variable]:
    """Call a kernel on each patch of each snapshot. An output not `OnGrid` is summed over them.

    ``staggered`` has the horizontal dimensions of any points other than the tracers', and
    ``sizes`` the lengths of the outputs' own dimensions. The inputs are cut to the ocean's window,
    and along staggered dimensions to ``window``. Items that read beyond those are not done.
    """
    dims = {TRACERS: ocean.grid.dims, **(staggered or {})}
    whole, window = ocean.grid.ds.sizes, {**ocean.window, **(window or {})}
    chunks = _matching_chunks({**whole, **{d: v.size for d, v in window.items()}}, inputs, dims)
    patch_dims = [f"patch along axis {n}" for n in range(len(ocean.grid.dims))]
    tiles = {d: axis for own in (*dims.values(), patch_dims) for d, axis in zip(own, patch_dims)}  # noqa: B905
    on_grid = {
        k: with_grid_dims(v, ocean.grid.dims) for k, v in outputs.items() if type(v) is OnGrid
    }
    summed = {name: output for name, output in outputs.items() if name not in on_grid}
    job = Job(kernel, {k: one.points for k, one in inputs.items()}, [*on_grid], [*summed], options)
    geometry = {**ocean.grid.arrays, **work.geometry}
    variables = {name: one.values for name, one in inputs.items()}
    if is_lazy := any(
        values.chunks is not None for values, *_ in (*inputs.values(), *geometry.values())
    ):
        geometry = {name: (values.chunk(), own) for name, (values, own) in geometry.items()}
        variables = {k: rechunked(values, chunks) for k, values in variables.items()}
    counts = {axis: len(chunks[dim]) for dim, axis in tiles.items() if dim in chunks}
    sizes_and_chunks = {**(sizes or {}), **chunks}

    values_summed = sum(math.prod(sizes_and_chunks[d] for d in one.dims) for one in summed.values())  # type: ignore[misc]
    room.require_room_for_result(8 * values_summed * math.prod(counts.values()), lazy=is_lazy)

    division = apply(
        _divide,
        {name: values for name, (values, _) in geometry.items()},
        {"patch": Output(patch_dims, object), "rim": Output((), object)},
        core={name: own for name, (_, own) in geometry.items()},
        sizes=counts,
        task=work.list_items,
        chunks={points: tuple(chunks[dim] for dim in own) for points, own in dims.items()},
        kept={
            points: [
                np.isin(np.arange(whole[dim]), window.get(dim, range(whole[dim]))) for dim in own
            ]
            for points, own in (dims.items() if window else ())
        },
        layout=ocean.grid.layout,
        **work.options,
    )
    patch = division["patch"]
    patch = rechunked(patch, dict.fromkeys(patch_dims, 1)) if patch.chunks else patch
    core = {name: (*dims[one.points], one.along) for name, one in inputs.items()}
    in_patches = apply_to_each(
        job.in_patch,
        {**variables, "patch": patch},
        on_grid | {"handed_on": Output(patch_dims, object)},
        core=core | {"patch": patch_dims},
        sizes=sizes_and_chunks,
        one_at_a_time={dim for k, v in variables.items() for dim in v.dims if dim not in core[k]},
        tiles=tiles,
    )
    on_rim = apply_to_each(
        job.on_rim,
        {"handed_on": in_patches["handed_on"], "items": division["rim"]},
        summed | {"on_grid": Output((), object)},
        core={"handed_on": patch_dims},
        sizes=sizes_and_chunks,
    )
    if not on_grid or max(counts.values()) == 1:  # one patch has no rim
        return {name: (in_patches | on_rim)[name] for name in outputs}
    completed = apply_to_each(
        patches.with_rim,
        {**{name: in_patches[name] for name in on_grid}, "patch": patch, "rim": on_rim["on_grid"]},
        on_grid,
        core={name: output.dims for name, output in on_grid.items()} | {"patch": patch_dims},
        tiles={dim: tiles[dim] for dim in (*ocean.grid.dims, *patch_dims)},
    )
    return {name: (completed | on_rim)[name] for name in outputs}


def _matching_chunks(
    sizes: Mapping[Hashable, int], inputs: Mapping[str, Columns], dims: Mapping[str, Dims]
) -> Chunks:
    """The tracers' horizontal chunks, and for other points as many, cut at the same indices."""
    at_tracers = [one for one in inputs.values() if one.points == TRACERS]
    variables = [one.values for one in at_tracers]
    whole = {one.along for one in at_tracers}
    steps = {dim for values in variables for dim in values.dims} - {*whole, *dims[TRACERS]}
    of_tracers = common_chunks(variables, whole, steps)
    chunks: Chunks = {}
    for same_axis in zip(*dims.values(), strict=True):
        cuts = np.cumsum(of_tracers.get(same_axis[0], ()), dtype=int)
        cuts = cuts[cuts < min(sizes[dim] for dim in same_axis)]
        chunks |= {dim: tuple(np.diff([0, *cuts, sizes[dim]]).tolist()) for dim in same_axis}
    return chunks


def _divide(
    *, task: Callable[..., Items], chunks: Any, kept: Any, **arguments: Any
) -> dict[str, Any]:
    return patches.divide(task(**arguments).within(kept), chunks)
