"""Running kernels that sum over the grid or read neighbouring columns, one patch at a time.

``kernels/grid/patches.py`` says how the work is divided. No task holds more than a patch.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..kernels.grid import patches
from ..kernels.grid.patches import TRACERS, Items, PatchCall, Results, Slot
from ..kernels.nested import with_replaced
from ..kernels.remembered import Remembered
from . import room
from .bridge import Dims, Output, apply
from .chunks import Chunks, common_chunks, rechunked
from .columns import HasColumns
from .deferred import Deferred, Plan, Steps, Values
from .loop import apply_to_each
from .windows import Window

_MOST_REMEMBERED = 2**18  # columns: their faces take about 50 MB


class Located(NamedTuple):
    """An input that is not simply on the tracers' levels.

    ``along`` is the dimension that runs down its columns, if that is not the vertical. ``points``
    names its set of points, and ``dims`` are their horizontal dimensions. It has been cut to
    ``window`` along any of those that the tracers lack.
    """

    values: Values
    along: Hashable | None = None
    points: Hashable = TRACERS
    dims: Dims = ()
    window: Window = {}  # noqa: RUF012


class GridArray(NamedTuple):
    """An array that `Job.list_items` needs whole, and the dimensions that it is to arrive in."""

    values: xr.Variable
    dims: Dims


class Job(NamedTuple):
    """``kernel(items, **arguments)``, for the items ``list_items(layout, **listing, **arrays)``.

    ``arrays`` are the grid's, and ``listing`` may hold more as `GridArray`s. The ``arguments`` may
    be nested, and each variable, `Deferred` field or `Located` input among them reaches the kernel
    as ``read(block, shape)``. ``maps`` has the further dimensions of each map that it returns.
    """

    kernel: Callable[..., Results]
    arguments: dict[str, Any]
    list_items: Callable[..., Items]
    listing: dict[str, Any] = {}  # noqa: RUF012
    maps: Mapping[Hashable, Dims] = {}
    read: Callable[[np.ndarray, tuple[int, ...]], Any] = patches.by_column


class Done(NamedTuple):
    """``records`` has, for each time and member, a dict of all the jobs' records."""

    records: xr.Variable
    maps: dict[Hashable, xr.Variable]


class _Inputs:
    """The inputs of some jobs, and the sets of points that they are on."""

    def __init__(self, domain: HasColumns) -> None:
        self._zdim = domain.zdim
        self.plan = Plan()
        self.dims: dict[Hashable, Dims] = {TRACERS: domain.grid.dims}
        self.window = dict(domain.window)

    def call_of(self, job: Job) -> PatchCall:
        slots: dict[Slot, None] = {}

        def slot_of(given: Values | Located) -> Slot:
            located = given if isinstance(given, Located) else Located(given)
            self.dims.setdefault(located.points, located.dims)
            self.window |= located.window
            place = located.points, self._zdim if located.along is None else located.along
            slot = Slot(self.plan.add(located.values, place), located.points)
            slots[slot] = None
            return slot

        arguments = with_replaced(job.arguments, (xr.Variable, Deferred, Located), slot_of)
        return PatchCall(job.kernel, arguments, list(slots), job.read)

    @property
    def variables(self) -> list[tuple[xr.Variable, Hashable, Hashable]]:
        """Each variable that is read, with its points and the dimension down its columns."""
        return [(variable, *place) for variable, place in self.plan.variables.values()]  # type: ignore[misc]


def per_patch(
    domain: HasColumns,
    jobs: Sequence[Job],
    *,
    sizes: Mapping[Hashable, int] | None = None,
    record_size: int = 0,
) -> Done:
    """Do the jobs together, in one pass over each patch of each time step.

    ``sizes`` has the lengths of the maps' further dimensions, and ``record_size`` says about how
    many numbers the records hold. Items that read beyond the domain's window are not done.
    """
    inputs = _Inputs(domain)
    calls = [inputs.call_of(job) for job in jobs]
    steps = inputs.plan.steps()
    grid_dims = domain.grid.dims
    chunks = _matching_chunks(domain, inputs)
    patch_dims = [f"patch along axis {n}" for n in range(len(grid_dims))]
    tiles = {
        dim: axis
        for dims in (*inputs.dims.values(), patch_dims)
        for dim, axis in zip(dims, patch_dims, strict=True)
    }
    counts = {axis: len(chunks[dim]) for dim, axis in zip(grid_dims, patch_dims, strict=True)}

    variables = {}
    core: dict[str, Dims] = {}
    for key, (variable, points, along) in zip(steps.names.values(), inputs.variables, strict=True):
        variables[key] = variable
        core[key] = *inputs.dims[points], along
    grid_arrays = [values for values, _ in domain.grid.arrays.values()]
    with_replaced([job.listing for job in jobs], GridArray, lambda x: grid_arrays.append(x.values))
    is_lazy = any(values.chunks is not None for values in (*variables.values(), *grid_arrays))
    if is_lazy:
        variables = {name: rechunked(values, chunks) for name, values in variables.items()}
    room.require_room_for_result(8 * record_size * math.prod(counts.values()), lazy=is_lazy)

    divisions = [
        _division(domain, job, call, inputs, chunks, counts, is_lazy=is_lazy)
        for job, call in zip(jobs, calls, strict=True)
    ]
    patch_of_job = {f"patches {n}": division["patch"] for n, division in enumerate(divisions)}
    rim_of_job = {f"rim {n}": division["rim"] for n, division in enumerate(divisions)}
    further_dims = {name: dims for job in jobs for name, dims in job.maps.items()}
    keywords = {name: f"map {n}" for n, name in enumerate(further_dims)}
    maps = {keywords[name]: Output((*grid_dims, *dims)) for name, dims in further_dims.items()}

    in_patches = apply_to_each(
        _in_patch,
        variables | patch_of_job,
        maps | {"handed_on": Output(patch_dims, object)},
        core=core | dict.fromkeys(patch_of_job, patch_dims),
        sizes={**(sizes or {}), **chunks},
        one_at_a_time={d for name, v in variables.items() for d in v.dims if d not in core[name]},
        tiles=tiles,
        steps=steps,
        calls=dict(zip(patch_of_job, calls, strict=True)),
        map_keywords=keywords,
    )
    has_rim_maps = bool(maps) and max(counts.values()) > 1
    on_rim = apply_to_each(
        _on_rim,
        {"handed_on": in_patches["handed_on"], **rim_of_job},
        dict.fromkeys(["records", "maps"] if has_rim_maps else ["records"], Output((), object)),
        core={"handed_on": patch_dims},
        calls=dict(zip(rim_of_job, calls, strict=True)),
    )
    finished = {name: in_patches[keyword] for name, keyword in keywords.items()}
    for job, division in zip(jobs, divisions, strict=True):
        for name in job.maps if has_rim_maps else ():
            finished[name] = apply_to_each(
                _with_rim,
                {"values": finished[name], "patch": division["patch"], "rim": on_rim["maps"]},
                {"values": maps[keywords[name]]},
                core={"values": maps[keywords[name]].dims, "patch": patch_dims},
                tiles={dim: tiles[dim] for dim in (*grid_dims, *patch_dims)},
                name=name,
            )["values"]
    return Done(on_rim["records"], finished)


def _in_patch(
    *,
    steps: Steps,
    calls: Mapping[str, PatchCall],
    map_keywords: Mapping[Hashable, str],
    **arrays: np.ndarray,
) -> dict[str, Any]:
    blocks = steps.follow(arrays)
    outputs: dict[str, np.ndarray] = {}
    handed_on = {}
    for number, (keyword, call) in enumerate(calls.items()):
        maps, handed_on[number] = call.in_patch(arrays[keyword].item(), blocks)
        outputs |= {map_keywords[name]: values for name, values in maps.items()}
    return outputs | {"handed_on": np.full(arrays[keyword].shape, handed_on)}


def _on_rim(
    *, handed_on: np.ndarray, calls: Mapping[str, PatchCall], **rims: np.ndarray
) -> dict[str, Any]:
    records: dict[Hashable, Any] = {}
    maps: dict[Hashable, np.ndarray] = {}
    for number, (keyword, call) in enumerate(calls.items()):
        results = call.on_rim(rims[keyword].item(), [patch[number] for patch in handed_on.flat])
        records |= results.records
        maps |= results.maps
    return {"records": records, "maps": maps}


def _with_rim(
    *, values: np.ndarray, patch: np.ndarray, rim: np.ndarray, name: Hashable
) -> dict[str, np.ndarray]:
    return {"values": patches.with_rim(patch.item(), values, rim.item().get(name))}


def _matching_chunks(domain: HasColumns, inputs: _Inputs) -> Chunks:
    """The tracers' horizontal chunks, and for other points as many, cut at the same indices."""
    sizes = {**domain.grid.ds.sizes, **{dim: kept.size for dim, kept in inputs.window.items()}}
    at_tracers = [
        (values, along) for values, points, along in inputs.variables if points == TRACERS
    ]
    variables = [values for values, _ in at_tracers]
    whole = {along for _, along in at_tracers}
    outer = {dim for values in variables for dim in values.dims} - {*whole, *inputs.dims[TRACERS]}
    of_tracers = common_chunks(variables, whole, outer)
    chunks: Chunks = {}
    for same_axis in zip(*inputs.dims.values(), strict=True):
        cuts = np.cumsum(of_tracers.get(same_axis[0], ()), dtype=int)
        cuts = cuts[cuts < min(sizes[dim] for dim in same_axis)]
        chunks |= {dim: tuple(np.diff([0, *cuts, sizes[dim]]).tolist()) for dim in same_axis}
    return chunks


def _division(
    domain: HasColumns,
    job: Job,
    call: PatchCall,
    inputs: _Inputs,
    chunks: Chunks,
    counts: Mapping[str, int],
    *,
    is_lazy: bool,
) -> dict[str, xr.Variable]:
    """A job's items, listed once for all time steps: each "patch", and the "rim"."""
    arrays = {name: GridArray(*array) for name, array in domain.grid.arrays.items()}

    def keyword_of(array: GridArray) -> _Keyword:
        name = f"array {len(arrays)}"
        arrays[name] = array
        return _Keyword(name)

    listing = with_replaced(job.listing, GridArray, keyword_of)
    listing |= {name: _Keyword(name) for name in domain.grid.arrays}
    dims = {
        points: inputs.dims[points] for points in (TRACERS, *(slot.points for slot in call.slots))
    }
    whole = domain.grid.ds.sizes
    kept = {
        points: [np.isin(np.arange(whole[d]), inputs.window.get(d, range(whole[d]))) for d in axes]
        for points, axes in dims.items()
        if inputs.window
    }
    division = apply(
        _divide,
        {name: array.values.chunk() if is_lazy else array.values for name, array in arrays.items()},
        {"patch": Output(list(counts), object), "rim": Output((), object)},
        core={name: array.dims for name, array in arrays.items()},
        sizes=counts,
        task=job.list_items,
        layout=domain.grid.layout,
        listing=listing,
        chunks={points: tuple(chunks[dim] for dim in axes) for points, axes in dims.items()},
        kept=kept,
    )
    if is_lazy:
        division["patch"] = rechunked(division["patch"], dict.fromkeys(counts, 1))
    return division


class _Keyword(NamedTuple):
    """Stands for a `GridArray` in a task: the keyword under which its values arrive."""

    name: str


def _divide(
    *, task: Callable[..., Items], layout: Any, listing: dict, chunks: Any, kept: Any, **arrays: Any
) -> dict[str, Any]:
    setting = task, layout, listing, chunks, kept
    if math.prod(map(sum, chunks[TRACERS])) > _MOST_REMEMBERED:
        return _divided(setting, **arrays)
    return _remembered_division(setting, **arrays)


def _divided(setting: tuple, **arrays: np.ndarray) -> dict[str, Any]:
    list_items, layout, listing, chunks, kept = setting
    arguments = with_replaced(listing, _Keyword, lambda keyword: arrays[keyword.name])
    return patches.divide(list_items(layout, **arguments).within(kept), chunks)


# A loop over the files of a run then lists the faces of its grid only once.
_remembered_division = Remembered(_divided, 3)
