"""The two sums that every total is made of, and the one step from their records to outputs.

A total lists its jobs, from `over_cells` and `over_faces`, and passes them to `summed` with a NumPy
function that turns their `Sums` records into its outputs.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...kernels.grid import items
from ...kernels.jit import Floats
from ...kernels.totals import continuity, lines
from ...kernels.totals.balances import Balance
from ...kernels.totals.classes import Binning, Varies
from ...kernels.totals.over_cells import CellSum, sum_over_cells
from ...kernels.totals.over_faces import Advected, FaceRule, sum_over_faces
from ...kernels.totals.slabs import Reader
from ...ocean import Domain
from ...ocean.regions import Regions
from ...reading.vertical.thickness import VANISHED
from ...run import Job, Output, Values, apply, per_patch
from .classes import CLASS
from .continuity import CONTINUITY
from .model_flow import ModelFlow

Records = Mapping[Hashable, Any]  # by the name of the sum; their arrays have the time steps first


def over_cells(
    domain: Domain,
    regions: Regions,
    sums: Mapping[Hashable, CellSum[Values]],
    *,
    balances: Mapping[Hashable, Balance[Values]] | None = None,
    is_wet: Values | None = None,
) -> Job:
    """The job of summing terms over the cells of each region. A record is named as its sum is."""
    has_levels = bool(balances) or any(request.is_sea is None for request in sums.values())
    arguments = {
        "geometry": domain.geometry(is_wet) if has_levels else None,
        "regions": regions.input,
        "sums": dict(sums),
        "balances": dict(balances or {}),
    }
    maps: dict[Hashable, Any] = {
        (name, term): [CLASS]
        for name, request in sums.items()
        if request.by_column
        for term in request.terms
    }
    return Job(sum_over_cells, arguments, items.columns, maps=maps, read=Reader)


def over_faces(
    name: Hashable,
    flow: ModelFlow,
    regions: Regions,
    binning: Binning[Values],
    *,
    tracers: Mapping[Hashable, Advected[Values]],
    rule: FaceRule,
    is_wet: Values | None = None,
) -> Job:
    """The job of summing a flow and its tracers over the faces of its lines, in each region."""
    faces = flow.input(is_wet)
    if flow.domain.roles.keeps_vanished_layers and binning.varies != Varies.BY_CELL:
        faces = faces._replace(vanished=VANISHED)  # else their values would bias the water above
    arguments = {
        "name": name,
        "flow": faces,
        "binning": binning,
        "tracers": dict(tracers),
        "regions": regions.input,
        "line_count": flow.lines.count,
        "rule": rule._replace(allow_one_missing=rule.allow_one_missing or flow.in_layers),
    }
    return Job(sum_over_faces, arguments, lines.items, flow.listing, read=Reader)


def around_columns(flow: ModelFlow, regions: Regions, is_wet: Values | None) -> Job:
    """The job of summing the flow into a sample of the regions' columns, to check continuity."""
    arguments = {"name": CONTINUITY, "flow": flow.input(is_wet), "regions": regions.input}
    listing = flow.listing | {"lines": flow.sampled_columns()}
    return Job(continuity.balances, arguments, continuity.items, listing, read=Reader)


class Totals(NamedTuple):
    outputs: dict[str, xr.Variable]
    maps: dict[Hashable, xr.Variable]


def summed(
    domain: Domain,
    jobs: Sequence[Job],
    finish: Callable[..., Mapping[str, Floats]],
    outputs: Mapping[str, Sequence[Hashable]],
    *,
    sizes: Mapping[Hashable, int],
    unnamed: Collection[Hashable] = (),
    variables: Mapping[str, xr.Variable] | None = None,
    **options: Any,
) -> Totals:
    """Do the jobs in one pass over the data, and call ``finish(records, **variables, **options)``.

    That returns arrays by name, whose last axes are the dimensions in ``outputs``. Those that are
    ``unnamed``, such as that of a lone region, have one entry and are dropped.
    """
    size = sum(math.prod(sizes[dim] for dim in dims) for dims in outputs.values())
    patch_sums = per_patch(domain, jobs, sizes=sizes, record_size=size)
    inputs = {"records": patch_sums.records, **(variables or {})}
    results = apply(
        _finished,
        {name: domain.grid.without_lone_row(values) for name, values in inputs.items()},
        {name: Output([d for d in dims if d not in unnamed]) for name, dims in outputs.items()},
        core={
            name: [dim for dim in values.dims if dim in sizes] for name, values in inputs.items()
        },
        sizes=sizes,
        task=finish,
        dropped={
            name: tuple(n - len(dims) for n, dim in enumerate(dims) if dim in unnamed)
            for name, dims in outputs.items()
        },
        **options,
    )
    return Totals(results, patch_sums.maps)


def _finished(
    *,
    records: np.ndarray,
    task: Callable[..., Mapping[str, Floats]],
    dropped: Mapping[str, tuple[int, ...]],
    **arguments: Any,
) -> dict[str, Floats]:
    """Stack each time step's records, call ``task`` on them, and drop the unnamed dimensions."""

    def stacked(*arrays: Floats) -> Floats:
        return np.stack(arrays).reshape(records.shape + np.shape(arrays[0]))

    by_name = {
        name: record.combined(stacked, *(step[name] for step in records.flat))
        for name, record in records.flat[0].items()
    }
    results = task(by_name, **arguments)
    return {name: np.squeeze(results[name], axes) for name, axes in dropped.items()}
