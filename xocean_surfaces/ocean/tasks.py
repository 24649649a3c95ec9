"""The ways to run a kernel on an ocean: on columns, on patches of neighbours, or on whole grids."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.apply import OnGrid, Output, apply
from ..core.patches import Columns, Work, apply_to_patches
from ..kernels.grid.patches import TRACERS, Items
from ..kernels.grid.snapshots import Plan, each_snapshot
from .ocean import Casts, Ocean, Profiles

Kernel = Callable[..., Mapping[str, ArrayLike]]


def per_column(
    ocean: Ocean,
    kernel: Kernel,
    outputs: Mapping[str, Output],
    *,
    columns: Mapping[str, xr.Variable],
    fields: Mapping[str, xr.Variable | None] | None = None,
    **options: Any,
) -> dict[str, xr.Variable]:
    """Call a kernel on chunks of whole columns.

    It gets ``columns`` with the vertical as their last axis, and ``fields``, which have one value
    a column, without it.
    """
    core = dict.fromkeys(columns, (ocean.zdim,))
    return apply(
        kernel, _largest_first(columns) | dict(fields or {}), outputs, core=core, **options
    )


def on_grid(
    ocean: Ocean,
    make: Callable[..., Items],
    geometry: Mapping[str, tuple[xr.Variable, Sequence[Hashable]]] | None = None,
    **options: Any,
) -> Work:
    """The items that ``make(layout, **arrays, **options)`` lists from the grid's arrays.

    ``geometry`` has further arrays, each with the dimensions that it is to arrive in.
    """
    grid, geometry = ocean.grid, geometry or {}
    arrays = grid.arrays | {name: values for name, (values, _) in geometry.items()}
    core = _core_dims(ocean) | {name: dims for name, (_, dims) in geometry.items()}
    return Work(make, arrays, core, {"layout": grid.layout, **options})


def per_patch(
    ocean: Ocean,
    kernel: Callable[..., dict[str, np.ndarray]],
    work: Work,
    inputs: Mapping[str, Columns],
    outputs: Mapping[str, Output | OnGrid],
    *,
    staggered: Mapping[str, Sequence[Hashable]] | None = None,
    sizes: Mapping[Hashable, int] | None = None,
    **options: Any,
) -> dict[str, xr.Variable]:
    """Call a kernel that reads neighbouring columns, chunk by chunk. See `apply_to_patches`.

    ``staggered`` has the horizontal dimensions of any points other than the tracers'.
    """
    points = {
        name: {dim: ocean.ds.sizes[dim] for dim in dims}
        for name, dims in {TRACERS: ocean.grid.dims, **(staggered or {})}.items()
    }
    return apply_to_patches(
        kernel, work, inputs, outputs, points=points, sizes=sizes or {}, **options
    )


def per_snapshot(
    ocean: Ocean,
    kernel: Callable[..., Any],
    outputs: Mapping[str, Output | OnGrid],
    *,
    fields: Mapping[str, xr.Variable] | None = None,
    casts: Mapping[str, Casts] | None = None,
    profiles: Mapping[str, Profiles] | None = None,
    scalars: Mapping[str, xr.Variable] | None = None,
    raw: Mapping[str, tuple[xr.Variable, Sequence[Hashable]]] | None = None,
    sizes: Mapping[Hashable, int] | None = None,
    **options: Any,
) -> dict[str, xr.Variable]:
    """Call ``kernel(graph, **inputs, **options)`` once for each time, member and surface.

    It gets ``fields`` as one value a node, ``casts`` as a `Water` and ``profiles`` as a
    `ProfileView` in the order of the nodes, ``scalars`` as numbers, and each of ``raw`` as an
    array with the dimensions that are given with it.
    """
    grid = ocean.grid
    fields, casts, profiles, scalars = fields or {}, casts or {}, profiles or {}, scalars or {}
    records: dict[str, Casts | Profiles] = {**casts, **profiles}
    columns = {
        f"{name}.{part}": values
        for name, record in records.items()
        for part, values in record._asdict().items()
    }
    core = _core_dims(ocean)
    core |= dict.fromkeys(fields, grid.dims) | dict.fromkeys(columns, (*grid.dims, ocean.zdim))
    core |= {name: dims for name, (_, dims) in (raw or {}).items()}
    plan = Plan(
        layout=grid.layout,
        geometry=tuple(grid.arrays),
        fields=tuple(fields),
        casts=tuple(casts),
        profiles=tuple(profiles),
        scalars=tuple(scalars),
        raw={name: len(core[name]) for name in raw or ()},
        pchip=ocean.pchip,
        dtypes={name: output.dtype for name, output in outputs.items()},
        on_grid=tuple(name for name, output in outputs.items() if isinstance(output, OnGrid)),
    )
    return apply(
        each_snapshot,
        {**_largest_first(columns), **fields, **scalars, **grid.arrays}
        | {name: values for name, (values, _) in (raw or {}).items()},
        {
            name: Output((*grid.dims, *dims) if name in plan.on_grid else dims, dtype)
            for name, (dims, dtype) in outputs.items()
        },
        core=core,
        sizes=sizes,
        one_at_a_time={d for v in columns.values() for d in v.dims} - {*grid.dims, ocean.zdim},
        task=kernel,
        plan=plan,
        **options,
    )


def _core_dims(ocean: Ocean) -> dict[str, Sequence[Hashable]]:
    grid = ocean.grid
    return {k: v.dims if k == "table" else grid.dims for k, v in grid.arrays.items()}


def _largest_first(variables: Mapping[str, xr.Variable]) -> dict[str, xr.Variable]:
    """The first lazy input sets the chunks, so it should be one that has every dimension."""
    return dict(sorted(variables.items(), key=lambda item: -item[1].ndim))
