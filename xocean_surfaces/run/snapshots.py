"""Running a kernel on the whole horizontal grid, for one time, member or surface after another.

A snapshot is the grid at one of those, and a block is the snapshots that one task holds. A kernel
sees the grid as a graph, with a node for each column and an edge between neighbours.
``graph.gather`` takes an array from the shape of the grid to the order of the nodes, and
``graph.scatter`` takes it back.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..kernels.column.casts import view_water
from ..kernels.grid.build import Layout, graph_of
from .bridge import Dims, OnGrid, Output, apply
from .columns import HasColumns, Kernel
from .loop import each_snapshot


class _Plan(NamedTuple):
    """What each input and output is, by name.

    ``layout`` and the arrays named in ``geometry`` are what the graph is built from. ``fields`` and
    ``casts`` name the arguments of `per_snapshot`. ``core_axes`` has the number of axes in one
    snapshot of every input but the grid's. ``is_on_grid`` says which outputs have a value at each
    node.
    """

    layout: Layout
    geometry: list[str]
    fields: list[str]
    casts: list[str]
    core_axes: dict[str, int]
    pchip: bool
    is_on_grid: dict[str, bool]


def per_snapshot(
    domain: HasColumns,
    kernel: Kernel,
    outputs: Mapping[str, Output],
    *,
    fields: Mapping[str, xr.Variable] | None = None,
    casts: Mapping[str, Sequence[xr.Variable]] | None = None,
    arrays: Mapping[str, tuple[xr.Variable, Dims]] | None = None,
    sizes: Mapping[Hashable, int] | None = None,
    **options: Any,
) -> dict[str, xr.Variable]:
    """Call ``kernel(graph, **inputs, **options)`` once for each time, member and surface.

    The kernel gets each of ``fields`` with one value for each node of the graph. Each of ``casts``
    is (pressure, salinity, temperature), and arrives as a `Water` in the order of the nodes. Each
    of ``arrays`` arrives with only the dimensions that are given with it.

    ``sizes`` gives the lengths of any new dimensions of the outputs.
    """
    grid = domain.grid
    column_dims = *grid.dims, domain.zdim
    # The three parts of each cast travel separately, as "name 0", "name 1" and "name 2".
    columns = {
        f"{name} {n}": (values, column_dims)
        for name, parts in (casts or {}).items()
        for n, values in enumerate(parts)
    }
    on_grid = {name: (values, grid.dims) for name, values in (fields or {}).items()}
    inputs = {**columns, **on_grid, **(arrays or {})}
    plan = _Plan(
        layout=grid.layout,
        geometry=list(grid.arrays),
        fields=list(fields or ()),
        casts=list(casts or ()),
        core_axes={name: len(dims) for name, (_, dims) in inputs.items()},
        pchip=domain.pchip,
        is_on_grid={name: isinstance(output, OnGrid) for name, output in outputs.items()},
    )
    inputs |= grid.arrays
    # A whole snapshot of casts is large, so a lazy block holds only one.
    step_dims = {dim for values, _ in columns.values() for dim in values.dims} - set(column_dims)
    return apply(
        _on_graph,
        {name: values for name, (values, _) in inputs.items()},
        {name: with_grid_dims(output, grid.dims) for name, output in outputs.items()},
        core={name: dims for name, (_, dims) in inputs.items()},
        sizes=sizes,
        one_at_a_time=step_dims,
        task=kernel,
        plan=plan,
        **options,
    )


def with_grid_dims(output: Output, dims: Dims) -> Output:
    """An `OnGrid` output with the grid's ``dims`` put before its own. Any other is unchanged."""
    return Output((*dims, *output.dims), output.dtype) if isinstance(output, OnGrid) else output


def _on_graph(*, task: Kernel, plan: _Plan, **arguments: Any) -> dict[str, np.ndarray]:
    """Build the grid's graph once, and run the kernel on each snapshot of a block.

    ``task`` is the kernel. The ``arguments`` are the grid's arrays, the inputs and the kernel's
    options, which the ``plan`` tells apart.
    """
    graph = graph_of(plan.layout, {name: arguments.pop(name) for name in plan.geometry})
    blocks = {name: arguments.pop(name) for name in plan.core_axes}

    def on_snapshot(**inputs: Any) -> dict[str, Any]:
        """Put one snapshot in node order, run the kernel, and put its maps back on the grid."""
        for name in plan.fields:
            inputs[name] = graph.gather(inputs[name])
        for name in plan.casts:
            p, s, t = (inputs.pop(f"{name} {n}") for n in range(3))
            inputs[name] = graph.arrange(view_water(p, s, t, plan.pchip, graph.shape))
        results = task(graph, **inputs, **arguments)
        return {
            name: graph.scatter(results[name]) if is_on_grid else results[name]
            for name, is_on_grid in plan.is_on_grid.items()
        }

    return each_snapshot(on_snapshot, blocks, plan.core_axes, list(plan.is_on_grid))
