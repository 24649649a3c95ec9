"""The budget of the water that is denser than each class.

    storage = inflow + surface_source + the transformations + residual

docs/budget.md has the formulas.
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
from .volume_change import volume_change

_METHOD = "Walin (1982), in whole cells, with a ramp across each class"
_FIRST_OUTPUTS = "storage", "inflow", "surface_source"


class BudgetOptions(NamedTuple):
    """The options of a budget, as the user gave them."""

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
    ocean = ocean.with_vanished_layers(density)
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
    )
    model = model_terms.gather(ocean, forcing)
    terms = dict(model.processes)
    terms_used = _listed(terms)
    terms_missing = list(model.missing)
    advection = _if_of_both_tracers(terms.pop("advection", []))
    total = _if_of_both_tracers(terms.pop("total", []))
    snapshots = None if options.snapshots is None else Snapshots(ocean, options.snapshots)
    if not (snapshots or total):
        raise OceanError(
            "The storage needs snapshots= at the periods' ends; or else the total tendencies of "
            "heat and salt, as in tendencies={'total': ('opottemptend', 'osalttend')}."
        )
    flow = _flow(ocean, options)
    if not (flow and flow.choice.part == "total"):
        terms_missing.append("eddy flow" if flow else "flow")
    change = volume_change(rates, snapshots, model, flow, options.free_surface)

    # The sum over cells has the changes of volume and of heat and salt, as well as the processes.
    fresh_water = processes.real_water(terms)
    storage_terms = storage.volume_terms("source", fresh_water)
    if advection:
        advected_volume = [*change.parts, *(part.negated() for part in fresh_water)]
        storage_terms |= storage.content_terms("advective", advection, advected_volume, change)
    if not snapshots:
        storage_terms |= storage.content_terms("total", total, change.parts, change)
    volume_terms = [name for name in storage_terms if isinstance(name, storage.AddedVolume)]
    sums = rates.cell_sums({**dict(terms.items()), **storage_terms}, with_moments=volume_terms)
    if snapshots:
        sums |= storage.snapshot_sums(rates, density, snapshots, change)
    else:
        sums.setdefault("levels", rates.without_terms())
    is_everywhere = options.regions is None
    balances, to_judge = closure.plan(rates, model, snapshots, change, is_everywhere=is_everywhere)

    is_wet = rates.response.is_wet
    jobs = [over_cells(ocean, rates.regions, sums, balances=balances, is_wet=is_wet)]
    output_dims = _output_dims(has_advection=bool(advection))
    if "surface_water" not in {*terms, *model.included}:
        del output_dims["surface_source"]
    process_dims = rates.output_dims(terms)
    if flow:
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
    """The terms of the budget by class. ``seconds`` is None unless there are snapshots."""
    if seconds is None:
        storage_rate = storage.gain_by_content(records, "total", edges, skipna)
    else:
        storage_rate = storage.between_snapshots(records, edges, seconds, skipna)
    inflow = _inflow(records, edges, skipna) if "inflow" in records else 0 * storage_rate
    outputs = by_class.process_outputs(records, process_names, edges, skipna)
    outputs |= mixing.outputs(records, edges)
    outputs["inflow"] = inflow
    outputs["surface_source"] = (
        storage.gain_by_volume(records, "source", edges, skipna) + 0 * storage_rate
    )
    term_names = outputs.keys() & {"inflow", "surface_source", *process_names, *TERMS}
    # A term that a model wrote without any values is NaN, and is left out of the residual.
    is_absent = {
        name: by_class.SummedTerm(records, name, skipna).is_absent for name in process_names
    }
    explained = (np.where(is_absent.get(n, False), 0, outputs[n]) for n in sorted(term_names))
    outputs["residual"] = storage_rate - sum(explained)
    if has_advection:
        outputs["numerical_mixing"] = (
            storage.gain_by_content(records, "advective", edges, skipna) - inflow
        )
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
    """The job of summing the flow into the regions.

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
    """The flow into the regions of water that is denser than each class."""
    record: Sums = records["inflow"]
    continuity.require_plausible_speed(record)
    continuity.require_balanced_columns(records[continuity.CONTINUITY])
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


def _flow(ocean: Ocean, options: BudgetOptions) -> ModelFlow | None:
    """The model's flow; None if there is none and the budget is of the whole, closed, grid."""
    sources = flow_choice.sources(ocean.roles)
    if not sources and options.regions is None and options.flow is None:
        return None
    return ModelFlow(ocean, options.flow, lines.EveryFace())


def _require_no_neutral_diffusion(rates: Rates, terms: Processes) -> None:
    if "neutral_diffusion" in terms or rates.is_tracer:
        raise OceanError(
            "Leave out the diffusivity. It gives cabbeling and thermobaricity, which only a "
            "density has, and which a model's neutral_diffusion holds already."
        )


def _described(rates: Rates, totals: dict[str, xr.Variable]) -> dict[str, xr.Variable]:
    variables = results.described(rates.ocean, totals, _METHOD, **rates.constants)
    for variable in variables.values():
        variable.attrs["long_name"] = rates.worded(variable.attrs["long_name"])
    return variables
