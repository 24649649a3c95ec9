"""The two sums that every total is made of, and the one step from their records to outputs.

A total, such as a census or an overturning, adds up terms over cells or over cell faces, by region
and by class. A class is the water between two edges of a binning variable, such as a density. A
line is a set of faces that are summed together, such as those along a latitude.

A `Job` describes a sum without doing it. It has a kernel, the kernel's arguments, a function that
lists the columns or faces to work on, and that function's arguments, the listing. The kernel runs
on each patch, which is one horizontal chunk, and gets its arrays wrapped in a `Reader`. It returns
records, sets of arrays that are added up over the patches, and perhaps maps, which lie on the grid.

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
    """The job of summing terms over the cells of each region. A record is named as its sum is.

    A sum that is ``by_column`` also gives a map of each term by class, under the key (name, term).
    ``balances`` are any checks, done in the same pass, that the terms of a budget add up.
    ``is_wet`` marks the wet cells if the caller already has them; with None they come from the
    domain.
    """
    # A sum that has the mask ``is_sea`` covers a single layer, such as the sea surface. If all are
    # like that, the geometry of the levels is not needed.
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
    """The job of summing a flow and its tracers over the faces of its lines, in each region.

    Its record is called ``name``, and has each tracer's transport under its key in ``tracers``.
    ``binning`` gives the classes, and ``rule`` has the options of the sum. ``is_wet`` marks the wet
    cells if the caller already has them; with None they come from the domain.
    """
    faces = flow.input(is_wet)
    if flow.domain.roles.keeps_vanished_layers and binning.varies != Varies.BY_CELL:
        # A layer thinner than VANISHED is ignored at a face whose other cell is thicker. Its values
        # would otherwise bias the interpolation in the water above.
        faces = faces._replace(vanished=VANISHED)
    arguments = {
        "name": name,
        "flow": faces,
        "binning": binning,
        "tracers": dict(tracers),
        "regions": regions.input,
        "line_count": flow.lines.count,
        # In a model's own classes of density, a class may have water on just one side of a face, so
        # one cell's values have to suffice.
        "rule": rule._replace(allow_one_missing=rule.allow_one_missing or flow.in_layers),
    }
    return Job(sum_over_faces, arguments, lines.items, flow.listing, read=Reader)


def around_columns(flow: ModelFlow, regions: Regions, is_wet: Values | None) -> Job:
    """The job of summing the flow into a sample of the regions' columns, to check continuity.

    Its record is called `CONTINUITY`. ``is_wet`` is as in `over_faces`.
    """
    arguments = {"name": CONTINUITY, "flow": flow.input(is_wet), "regions": regions.input}
    listing = flow.listing | {"lines": flow.sampled_columns()}
    return Job(continuity.balances, arguments, continuity.items, listing, read=Reader)


class Totals(NamedTuple):
    """The ``outputs`` that were made from the records, and the jobs' ``maps`` on the grid."""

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

    ``finish`` returns NumPy arrays by name. Their first axes are the time steps, and their last are
    the dimensions that ``outputs`` lists for each, whose lengths are in ``sizes``. Dimensions that
    are ``unnamed``, such as that of a lone region, have one entry and are dropped.

    ``variables`` are any further labelled inputs, which reach ``finish`` as NumPy arrays. If the
    data are lazy, so is the result, and ``finish`` is then called for each chunk of time steps.
    """
    # The number of values in the outputs serves as an estimate of the memory that a record takes.
    size = sum(math.prod(sizes[dim] for dim in dims) for dims in outputs.values())
    patch_sums = per_patch(domain, jobs, sizes=sizes, record_size=size)
    inputs = {"records": patch_sums.records, **(variables or {})}
    # The axes to drop are counted from the end, since the time steps come before them.
    unnamed_axes = {
        name: tuple(n - len(dims) for n, dim in enumerate(dims) if dim in unnamed)
        for name, dims in outputs.items()
    }
    # `apply` works like xr.apply_ufunc, and passes the keywords after ``sizes`` on to `_finished`.
    results = apply(
        _finished,
        # A section that is one row of a grid may still have that row as a dimension of length 1.
        {name: domain.grid.without_lone_row(values) for name, values in inputs.items()},
        {name: Output([d for d in dims if d not in unnamed]) for name, dims in outputs.items()},
        core={
            name: [dim for dim in values.dims if dim in sizes] for name, values in inputs.items()
        },
        sizes=sizes,
        task=finish,
        dropped=unnamed_axes,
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
    """Stack each time step's records, call ``task`` on them, and drop the unnamed dimensions.

    ``records`` is an object array with one element for each time step, which is a dict of records
    by name. ``task`` is the ``finish`` of `summed`, and also gets the ``arguments``. ``dropped``
    has the outputs to return, each with the axes of length 1 to remove from it.
    """

    def stacked(*arrays: Floats) -> Floats:
        """Join one array from each time step, with the axes of the steps first."""
        return np.stack(arrays).reshape(records.shape + np.shape(arrays[0]))

    # `combined` makes one record from many, by calling ``stacked`` on each of their arrays in turn.
    by_name = {
        name: record.combined(stacked, *(step[name] for step in records.flat))
        for name, record in records.flat[0].items()
    }
    results = task(by_name, **arguments)
    return {name: np.squeeze(results[name], axes) for name, axes in dropped.items()}
