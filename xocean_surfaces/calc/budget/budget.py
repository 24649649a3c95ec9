"""The budget of the water that is denser than each class.

    storage = inflow + surface_source + the transformations + residual

docs/methods.md has the formulas.

A class is the range of density between two ``edges``. A process is one cause of transformation,
such as the surface heat flux, and a `Part` is one variable's contribution to it. The dataset holds
time means, and the snapshots are the states at the ends of their periods. A job is one sum over the
grid's cells or faces, and a record holds the sums that it returns, by time step and region.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.checks import flag
from ...errors import OceanError
from ...kernels.jit import Floats
from ...kernels.totals import lines
from ...kernels.totals.mixing import TERMS
from ...kernels.totals.over_faces import Advected, FaceRule
from ...kernels.totals.sums import VOLUME, Sums
from ...ocean import Ocean, results
from ...ocean.regions import REGION, RegionsLike, window_of_regions
from ...reading.flow import flow_choice
from ...run import Job
from ..surfaces import diagnostics
from ..totals import continuity, missing
from ..totals.classes import CLASS, BinningVariable
from ..totals.model_flow import ModelFlow
from ..totals.sums import Records, around_columns, over_cells, over_faces, summed
from . import by_class, closure, mixing, model_terms, processes, storage
from .parts import Part
from .periods import Snapshots
from .processes import Forcing, Processes
from .rates import Rates
from .volume_change import VolumeChange, volume_change

_METHOD = "Walin (1982), in whole cells, with a ramp across each class"
# These come before the processes in the result.
_FIRST_OUTPUTS = "storage", "inflow", "surface_source"


class BudgetOptions(NamedTuple):
    """The options of a budget, as the user gave them.

    Without ``snapshots``, the storage is taken from the total tendencies. ``regions`` of None means
    the whole grid. ``flow`` chooses among the model's flows, and ``free_surface`` is "linear" or
    "nonlinear"; if None, each is found from the data. A lateral ``diffusivity`` adds cabbeling and
    thermobaricity. ``base`` is the state from which γ^ω is labelled, if there is one. ``by_column``
    adds a map of each process, and ``skipna`` sums what there is where a term has missing values.
    """

    snapshots: xr.Dataset | None
    regions: RegionsLike
    flow: str | None
    free_surface: str | None
    diffusivity: diagnostics.Diffusivity | None
    base: xr.Dataset | None
    by_column: bool
    skipna: bool


def budget(
    ocean: Ocean,
    density: BinningVariable,
    edges: ArrayLike,
    forcing: Forcing,
    options: BudgetOptions,
) -> xr.Dataset:
    """Each term of the budget by region and class, as a Dataset.

    ``density`` is a name or an array, and ``forcing`` has the processes that the user gave. Any
    others are found in the dataset. All the sums are made in one pass over the data, after which
    `_finish` turns them into the terms.
    """
    # A model has flow and tendencies even in layers of almost no thickness, so those are kept.
    ocean = ocean.with_vanished_layers(density)
    # Read only the rows and columns around the regions, unless maps or a base need the whole grid.
    if not options.by_column and options.base is None:
        ocean = ocean.cut(window_of_regions(ocean, options.regions))
    rates = Rates(
        ocean,
        density,
        edges,
        options.regions,
        base=options.base,
        by_column=options.by_column,
        as_model=True,
        on_levels=True,
        with_inflow=True,
    )
    model = model_terms.gather(ocean, forcing)
    terms = dict(model.processes)
    terms_used = _listed(terms)
    terms_missing = list(model.missing)
    # These two are not processes, so they are taken out of the terms.
    advection = _if_of_both_tracers(terms.pop("advection", []))
    total = _if_of_both_tracers(terms.pop("total", []))
    snapshots = None if options.snapshots is None else Snapshots(ocean, options.snapshots)
    if not (snapshots or total):
        raise OceanError(
            "The storage needs snapshots= at the periods' ends; or else the total tendencies of "
            "heat and salt, as in tendencies={'total': ('opottemptend', 'osalttend')}."
        )
    flow = _flow(ocean, options)
    # Only a "total" flow includes the parameterized eddies' part.
    if not (flow and flow.choice.part == "total"):
        terms_missing.append("eddy flow" if flow else "flow")
    change = volume_change(rates, snapshots, model, flow, options.free_surface)

    # The sum over cells has the changes of volume and of heat and salt, as well as the processes.
    storage_terms = _storage_terms(terms, advection, [] if snapshots else total, change)
    volume_terms = [name for name in storage_terms if isinstance(name, storage.AddedVolume)]
    sums = rates.cell_sums({**dict(terms.items()), **storage_terms}, with_moments=volume_terms)
    if snapshots:
        sums |= storage.snapshot_sums(rates, density, snapshots, change)
    else:
        # The volume that has no density comes from a sum over the levels, so there must be one.
        sums.setdefault("levels", rates.without_terms())
    # The same pass sums how far the terms are from adding up, which `_finish` then judges.
    is_everywhere = options.regions is None
    balances, to_judge = closure.plan(rates, model, snapshots, change, is_everywhere=is_everywhere)

    is_wet = rates.response.is_wet
    jobs = [over_cells(ocean, rates.regions, sums, balances=balances, is_wet=is_wet)]
    output_dims = _output_dims(has_advection=bool(advection))
    if "surface_water" not in {*terms, *model.included}:
        del output_dims["surface_source"]
    process_dims = rates.output_dims(terms)
    if flow:
        # `around_columns` sums the flow into a sample of columns, to check that it is conserved.
        jobs += [_inflow_job(rates, flow), around_columns(flow, rates.regions, is_wet)]
    if options.diffusivity is not None:
        _require_no_neutral_diffusion(rates, terms)
        jobs.append(mixing.job(rates, options.diffusivity))
        process_dims |= mixing.OUTPUT_DIMS
    totals, maps = summed(
        ocean,
        jobs,
        _finish,
        output_dims | process_dims,
        sizes=rates.sizes,
        unnamed=rates.regions.unnamed,
        variables={"seconds": snapshots.seconds} if snapshots else {},
        process_names=list(terms),
        edges=rates.edges,
        has_advection=bool(advection),
        to_judge=to_judge,
        skipna=flag("skipna", options.skipna),
    )

    # The outputs go in this order: storage, inflow and source, then the processes, then the rest.
    described = _described(rates, {name: totals[name] for name in output_dims})
    variables = {name: described[name] for name in _FIRST_OUTPUTS if name in described}
    variables |= rates.described(terms, totals, maps)
    if options.diffusivity is not None:
        variables |= mixing.described(rates, options.diffusivity, totals, maps)
    variables |= described
    provenance = {"terms_used": terms_used, "terms_missing": ", ".join(terms_missing) or "none"}
    variables["residual"].attrs |= provenance
    variables["storage"].attrs |= {
        "taken_from": "snapshots" if snapshots else "the total tendencies",
        "volume_change": change.source,
    }
    variables["inflow"].attrs |= flow.attrs if flow else {"flow": "none: the grid is closed"}
    return rates.result(variables).assign_attrs(provenance)


def _output_dims(*, has_advection: bool) -> dict[str, list[Hashable]]:
    """The dimensions of each output that is not a process, apart from time and the like.

    The advective tendencies allow three more: the numerical mixing, and the two measures of how
    well heat and salt close.
    """
    dims: dict[str, list[Hashable]] = {n: [REGION, CLASS] for n in (*_FIRST_OUTPUTS, "residual")}
    if has_advection:
        dims |= {"numerical_mixing": [REGION, CLASS], "heat_closure": [], "salt_closure": []}
    return dims | {"volume_unlabelled": [REGION]}


def _finish(
    records: Records,
    *,
    process_names: list[str],
    edges: Floats,
    has_advection: bool,
    to_judge: closure.Closure,
    skipna: bool,
    seconds: Floats | None = None,
) -> dict[str, Floats]:
    """The terms of the budget by class, from the ``records`` of all the jobs.

    ``seconds`` is the length of each period, or None if there are no snapshots. ``to_judge``
    describes the checks that heat and salt close, which are made here and may raise an error.
    """
    if seconds is None:
        storage_rate = storage.gain_by_content(records, "total", edges, skipna)
    else:
        storage_rate = storage.between_snapshots(records, edges, seconds, skipna)
    # Here and below, 0 * storage_rate gives zeros of the right shape, and NaN where it is NaN.
    inflow = _inflow(records, edges, skipna) if "inflow" in records else 0 * storage_rate
    outputs = by_class.process_outputs(records, process_names, edges, skipna)
    outputs |= mixing.outputs(records, edges)
    outputs["inflow"] = inflow
    outputs["surface_source"] = (
        storage.gain_by_volume(records, "source", edges, skipna) + 0 * storage_rate
    )
    # The terms on the right of the budget's equation. TERMS are cabbeling and thermobaricity.
    term_names = outputs.keys() & {"inflow", "surface_source", *process_names, *TERMS}
    # A term that a model wrote without any values is NaN, and is left out of the residual.
    is_absent = {
        name: by_class.SummedTerm(records, name, skipna).is_absent for name in process_names
    }
    explained = (np.where(is_absent.get(n, False), 0, outputs[n]) for n in sorted(term_names))
    outputs["residual"] = storage_rate - sum(explained)
    if has_advection:
        # What the model's advection adds to the denser water, beyond what flows into it.
        outputs["numerical_mixing"] = (
            storage.gain_by_content(records, "advective", edges, skipna) - inflow
        )
    # Whether, at each time, no water flows into or out of any region.
    is_closed = np.array(True)
    if "inflow" in records:
        is_closed = records["inflow"].checks["gross flow"].sum(axis=(-2, -1)) == 0
    outputs |= closure.judged(records, to_judge, is_closed=is_closed)
    at_start = records["levels" if seconds is None else "start"]
    return outputs | {
        "storage": storage_rate,
        "volume_unlabelled": at_start.checks["unclassified volume"],
    }


def _inflow_job(rates: Rates, flow: ModelFlow) -> Job:
    """The job of summing the flow into the regions, and that flow times the density, by class.

    Columns with no density count as outside, so that any exchange with them is an inflow.
    """
    density = rates.response.density
    return over_faces(
        "inflow",
        flow,
        rates.regions,
        rates.binning(density),
        tracers={"density": Advected(density)},
        rule=FaceRule(inward=True, allow_one_missing=True, classified_columns_only=True),
        is_wet=rates.response.is_wet,
    )


def _inflow(records: Records, edges: Floats, skipna: bool) -> Floats:
    """The flow into the regions of water that is denser than each class.

    It is NaN for a region with no water. A flow that is implausibly fast, or that does not conserve
    volume, is an error.
    """
    record: Sums = records["inflow"]
    continuity.require_plausible_speed(record)
    continuity.require_balanced_columns(records[continuity.CONTINUITY])
    # A sum over faces has an axis of lines, such as latitudes. Here all faces are on one line, so
    # that axis is dropped.
    sums = record.map(lambda values: values.take(0, axis=record.area.ndim - 1))
    inflow = by_class.in_denser_water(sums.totals[VOLUME], sums.totals["density"], edges)
    has_water = sums.checks["wet columns"] > 0
    return np.where(
        has_water[..., None], missing.where_flow_known(inflow, sums, skipna=skipna), np.nan
    )


def _listed(terms: Processes) -> str:
    """The processes and the variables of each, as text for an attribute."""
    names = {term: dict.fromkeys(part.name for part in parts) for term, parts in terms.items()}
    return "; ".join(f"{term} ({', '.join(used)})" for term, used in names.items()) or "none"


def _if_of_both_tracers(parts: list[Part]) -> list[Part]:
    """The advective and the total tendencies are used only if both heat and salt are given."""
    return parts if processes.has_both_tracers(parts) else []


def _storage_terms(
    terms: Processes, advection: list[Part], total: list[Part], change: VolumeChange
) -> dict[Hashable, list[Part]]:
    """The terms, besides the processes, that change the volume of the water in a class.

    They are the volume of the fresh water, unless the model applies that as a salt flux; what the
    ``advection`` brings, from which the numerical mixing follows; and the ``total`` tendencies,
    which give the storage if there are no snapshots. Either list may be empty.
    """
    fresh_water = processes.real_water(terms)
    storage_terms = storage.volume_terms("source", fresh_water)
    if advection:
        # Advection brings all of a cell's change of volume that the fresh water does not.
        advected_volume = [*change.parts, *(part.negated() for part in fresh_water)]
        storage_terms |= storage.content_terms("advective", advection, advected_volume, change)
    if total:
        storage_terms |= storage.content_terms("total", total, change.parts, change)
    return storage_terms


def _flow(ocean: Ocean, options: BudgetOptions) -> ModelFlow | None:
    """The model's flow; None if there is none and the budget is of the whole, closed, grid."""
    sources = flow_choice.sources(ocean.roles)
    if not sources and options.regions is None and options.flow is None:
        return None
    return ModelFlow(ocean, options.flow, lines.EveryFace())


def _require_no_neutral_diffusion(rates: Rates, terms: Processes) -> None:
    """Refuse a lateral diffusivity if its mixing would count twice, or has no meaning.

    The latter is so if the classes are of temperature or salinity, and not of a density.
    """
    if "neutral_diffusion" in terms or rates.is_tracer:
        raise OceanError(
            "Leave out the diffusivity. It gives cabbeling and thermobaricity, which only a "
            "density has, and which a model's neutral_diffusion holds already."
        )


def _described(rates: Rates, totals: dict[str, xr.Variable]) -> dict[str, xr.Variable]:
    """The totals with their attributes, and with long names that suit the binning variable."""
    variables = results.described(rates.ocean, totals, _METHOD, **rates.constants)
    for variable in variables.values():
        variable.attrs["long_name"] = rates.worded(variable.attrs["long_name"])
    return variables
