"""Running kernels that sum over the grid or read neighbouring columns, one patch at a time.

A job is a kernel with a list of items, each a column or a face. A patch is the items of one
horizontal chunk, and no task holds more. The rim is the items that read from two patches; they are
done last, from columns that the patches hand on. A job returns records, which are added up over the
patches, and maps, which have a value at each column. Points are a set of grid positions, such as
the tracers' or u's. A window is the part of the grid that is read, and a step is one time or
member. ``kernels/grid/patches.py`` divides the work.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..kernels.grid import patches
from ..kernels.grid.build import Layout
from ..kernels.grid.patches import TRACERS, Items, PatchCall, Results, Slot
from ..kernels.jit import Bools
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
    """An input on other points or levels than the tracers', such as a velocity.

    ``along`` is the dimension that runs down its columns, if that is not the vertical. ``points``
    names its set of grid points, and ``dims`` are their horizontal dimensions. Along any of those
    that the tracers lack, it has already been cut to ``window``.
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
    """A kernel, its arguments, and the function that lists the columns or faces that it works on.

    The items are ``list_items(layout, **listing, **arrays)``, where ``arrays`` are the grid's, and
    ``listing`` may hold more as `GridArray`s. Each patch then calls ``kernel(items, **arguments)``.

    The ``arguments`` may be nested. Each variable, `Deferred` field or `Located` input among them
    reaches the kernel as ``read(block, shape)``. ``maps`` names the outputs that lie on the grid,
    each with the dimensions that follow the horizontal ones.
    """

    kernel: Callable[..., Results]
    arguments: dict[str, Any]
    list_items: Callable[..., Items]
    listing: dict[str, Any] = {}  # noqa: RUF012
    maps: Mapping[Hashable, Dims] = {}
    read: Callable[[np.ndarray, tuple[int, ...]], Any] = patches.by_column


class Done(NamedTuple):
    """The results of `per_patch`.

    ``records`` has a dict of all the jobs' records for each time and member. ``maps`` has the
    outputs that lie on the grid.
    """

    records: xr.Variable
    maps: dict[Hashable, xr.Variable]


class _Inputs:
    """The inputs of some jobs, and the sets of points that they are on."""

    def __init__(self, domain: HasColumns) -> None:
        """Start with no inputs, and with only the tracers' points and the domain's window."""
        self._zdim = domain.zdim
        self.plan = Plan()
        self.dims: dict[Hashable, Dims] = {TRACERS: domain.grid.dims}
        self.window = dict(domain.window)

    def call_of(self, job: Job) -> PatchCall:
        """Add the job's fields to the plan, and return its call with a `Slot` in place of each.

        A slot holds the field's number in the plan, by which a task finds its block of the field.
        """
        slots: dict[Slot, None] = {}  # an ordered set

        def slot_of(values: Values | Located) -> Slot:
            """Add one field to the plan, and note its points and window."""
            located = values if isinstance(values, Located) else Located(values)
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
    steps = inputs.plan.steps()  # the recipes for the deferred fields, in order
    grid_dims = domain.grid.dims
    chunks = _matching_chunks(domain, inputs)
    patch_dims = [f"patch along axis {n}" for n in range(len(grid_dims))]
    # The x dimensions of all sets of points get one label, and so on, which pairs their chunks.
    tiles = {
        dim: axis
        for dims in (*inputs.dims.values(), patch_dims)
        for dim, axis in zip(dims, patch_dims, strict=True)
    }
    patch_counts = {axis: len(chunks[dim]) for dim, axis in zip(grid_dims, patch_dims, strict=True)}

    variables = {}
    core: dict[str, Dims] = {}
    for key, (variable, points, along) in zip(steps.names.values(), inputs.variables, strict=True):
        variables[key] = variable
        core[key] = *inputs.dims[points], along
    grid_arrays = [values for values, _ in domain.grid.arrays.values()]
    listings = [job.listing for job in jobs]
    # This only collects the arrays that are nested in the listings; its result is not needed.
    with_replaced(listings, GridArray, lambda array: grid_arrays.append(array.values))
    is_lazy = any(values.chunks is not None for values in (*variables.values(), *grid_arrays))
    if is_lazy:
        variables = {name: rechunked(values, chunks) for name, values in variables.items()}
    record_bytes = 8 * record_size * math.prod(patch_counts.values())  # float64, from every patch
    room.require_room_for_result(record_bytes, lazy=is_lazy)

    divisions = [
        _division(domain, job, call, inputs, chunks, patch_counts, is_lazy=is_lazy)
        for job, call in zip(jobs, calls, strict=True)
    ]
    patch_of_job = {f"patches {n}": division["patch"] for n, division in enumerate(divisions)}
    rim_of_job = {f"rim {n}": division["rim"] for n, division in enumerate(divisions)}
    further_dims = {name: dims for job in jobs for name, dims in job.maps.items()}
    map_keywords = {name: f"map {n}" for n, name in enumerate(further_dims)}
    map_outputs = {
        map_keywords[name]: Output((*grid_dims, *dims)) for name, dims in further_dims.items()
    }

    step_dims = {
        dim for name, values in variables.items() for dim in values.dims if dim not in core[name]
    }
    in_patches = apply_to_each(
        _in_patch,
        variables | patch_of_job,
        map_outputs | {"handed_on": Output(patch_dims, object)},
        core=core | dict.fromkeys(patch_of_job, patch_dims),
        sizes={**(sizes or {}), **chunks},
        one_at_a_time=step_dims,
        tiles=tiles,
        steps=steps,
        calls=dict(zip(patch_of_job, calls, strict=True)),
        map_keywords=map_keywords,
    )
    has_rim_maps = bool(map_outputs) and max(patch_counts.values()) > 1
    on_rim = apply_to_each(
        _on_rim,
        {"handed_on": in_patches["handed_on"], **rim_of_job},
        dict.fromkeys(["records", "maps"] if has_rim_maps else ["records"], Output((), object)),
        core={"handed_on": patch_dims},
        calls=dict(zip(rim_of_job, calls, strict=True)),
    )
    maps = {name: in_patches[keyword] for name, keyword in map_keywords.items()}
    if not has_rim_maps:
        return Done(on_rim["records"], maps)
    # The maps still lack the values of the rim's items, which are now put into each patch.
    for job, division in zip(jobs, divisions, strict=True):
        for name in job.maps:
            maps[name] = apply_to_each(
                _with_rim,
                {"values": maps[name], "patch": division["patch"], "rim": on_rim["maps"]},
                {"values": map_outputs[map_keywords[name]]},
                core={"values": map_outputs[map_keywords[name]].dims, "patch": patch_dims},
                tiles={dim: tiles[dim] for dim in (*grid_dims, *patch_dims)},
                name=name,
            )["values"]
    return Done(on_rim["records"], maps)


def _in_patch(
    *,
    steps: Steps,
    calls: Mapping[str, PatchCall],
    map_keywords: Mapping[Hashable, str],
    **arrays: np.ndarray,
) -> dict[str, Any]:
    """Run every job on one patch. Returns the maps, and what the rim needs ("handed_on").

    ``arrays`` has the blocks of the variables, from which ``steps`` makes the fields. It also has
    each job's patch, in an array of one object, under that job's key in ``calls``. ``map_keywords``
    gives the name under which each map is returned.
    """
    blocks = steps.follow(arrays)
    outputs: dict[str, np.ndarray] = {}
    handed_on = {}
    for number, (keyword, call) in enumerate(calls.items()):
        maps, handed_on[number] = call.in_patch(arrays[keyword].item(), blocks)
        outputs |= {map_keywords[name]: values for name, values in maps.items()}
    one_patch = arrays[keyword].shape  # 1 along each horizontal axis, for any of the jobs
    return outputs | {"handed_on": np.full(one_patch, handed_on)}


def _on_rim(
    *, handed_on: np.ndarray, calls: Mapping[str, PatchCall], **rims: np.ndarray
) -> dict[str, Any]:
    """Run every job on the rim, and add its records to those of all the patches.

    ``handed_on`` has an entry from `_in_patch` for each patch. ``rims`` has each job's rim items,
    in an array of one object, under that job's key in ``calls``.
    """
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
    """One patch's ``values`` of the map ``name``, with those of its rim items filled in.

    ``patch`` and ``rim`` are arrays of one object: the patch, and the rim's maps by name.
    """
    return {"values": patches.with_rim(patch.item(), values, rim.item().get(name))}


def _matching_chunks(domain: HasColumns, inputs: _Inputs) -> Chunks:
    """The tracers' horizontal chunks, and chunks for the other points, cut at the same indices."""
    sizes = {**domain.grid.ds.sizes, **{dim: kept.size for dim, kept in inputs.window.items()}}
    at_tracers = [
        (values, along) for values, points, along in inputs.variables if points == TRACERS
    ]
    variables = [values for values, _ in at_tracers]
    vertical_dims = {along for _, along in at_tracers}
    spatial_dims = {*vertical_dims, *inputs.dims[TRACERS]}
    step_dims = {dim for values in variables for dim in values.dims} - spatial_dims
    tracer_chunks = common_chunks(variables, vertical_dims, step_dims)
    chunks: Chunks = {}
    # same_axis has one direction's dimension for each set of points, with the tracers' first. Their
    # lengths may differ, and the last chunk takes up the difference.
    for same_axis in zip(*inputs.dims.values(), strict=True):
        cuts = np.cumsum(tracer_chunks.get(same_axis[0], ()), dtype=int)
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
    """A job's items, divided into each "patch" and the "rim". One list serves all time steps.

    ``call`` says which points the job reads, ``chunks`` has the chunks of every horizontal
    dimension, and ``counts`` has the number of patches along each axis.
    """
    arrays = {name: GridArray(*array) for name, array in domain.grid.arrays.items()}

    def keyword_of(array: GridArray) -> _Keyword:
        """Make the array an input of the task, and return what stands for it in the listing."""
        name = f"array {len(arrays)}"
        arrays[name] = array
        return _Keyword(name)

    listing = with_replaced(job.listing, GridArray, keyword_of)
    listing |= {name: _Keyword(name) for name in domain.grid.arrays}
    dims = {
        points: inputs.dims[points] for points in (TRACERS, *(slot.points for slot in call.slots))
    }
    full_sizes = domain.grid.ds.sizes

    def is_in_window(dim: Hashable) -> Bools:
        """For each index along a dimension of the whole grid, whether the window keeps it."""
        return np.isin(np.arange(full_sizes[dim]), inputs.window.get(dim, range(full_sizes[dim])))

    kept = {}
    if inputs.window:
        kept = {points: [is_in_window(dim) for dim in axes] for points, axes in dims.items()}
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
    if is_lazy:  # one patch a chunk, so that each task gets only its own
        division["patch"] = rechunked(division["patch"], dict.fromkeys(counts, 1))
    return division


class _Keyword(NamedTuple):
    """Stands for a `GridArray` in a task: the keyword under which its values arrive."""

    name: str


def _divide(
    *,
    task: Callable[..., Items],
    layout: Layout,
    listing: dict[str, Any],
    chunks: Mapping[Hashable, patches.Chunks],
    kept: Mapping[Hashable, Sequence[Bools]],
    **arrays: np.ndarray,
) -> dict[str, Any]:
    """List the items and divide them into patches. The result is cached, except on large grids.

    ``task`` is the job's ``list_items``, and ``layout`` describes the grid. For each set of points,
    ``chunks`` has its chunks and ``kept`` has the window as a mask along each axis.
    """
    setting = task, layout, listing, chunks, kept
    if math.prod(map(sum, chunks[TRACERS])) > _MOST_REMEMBERED:
        return _divided(setting, **arrays)
    return _remembered_division(setting, **arrays)


def _divided(setting: tuple, **arrays: np.ndarray) -> dict[str, Any]:
    """Do the work of `_divide`. ``setting`` is its named arguments, which key the cache."""
    list_items, layout, listing, chunks, kept = setting
    arguments = with_replaced(listing, _Keyword, lambda keyword: arrays[keyword.name])
    return patches.divide(list_items(layout, **arguments).within(kept), chunks)


# A loop over the files of a run then lists the faces of its grid only once.
_remembered_division = Remembered(_divided, count=3)
