"""The budget of the water that is denser than each class.

    storage = inflow + surface_source + the transformations + residual

docs/budget.md has the formulas.
"""

from __future__ import annotations

from typing import NamedTuple

import xarray as xr
from numpy.typing import ArrayLike

from ...errors import OceanError
from ...kernels.totals import lines
from ...kernels.totals.halves import Varies
from ...ocean import Ocean, results
from ...ocean.regions import REGION, Regions, RegionsLike, only_where_needed
from ...reading.flow import flow_choice
from ..surfaces import diagnostics
from ..totals import class_sums
from ..totals.classes import CLASS, Label
from ..totals.model_flow import LINE, ModelFlow
from . import closure, model_terms, processes, storage, transformation
from .periods import Snapshots
from .processes import Forcing, Part, Processes
from .rates import Rates
from .volume_change import VolumeChange, volume_change

_METHOD = "Walin (1982), in whole cells, with a ramp across each class"


class Options(NamedTuple):
    """The rest of what the user gave."""

    snapshots: xr.Dataset | None
    regions: RegionsLike
    flow: str | None
    free_surface: str | None
    diffusivity: diagnostics.Diffusivity | None
    base: xr.Dataset | None
    by_column: bool


def budget(
    ocean: Ocean, density: Label, edges: ArrayLike, forcing: Forcing, options: Options
) -> xr.Dataset:
    if not options.by_column and options.base is None:
        ocean = only_where_needed(ocean, options.regions)
    rates = Rates(
        ocean,
        density,
        edges,
        options.regions,
        base=options.base,
        by_column=options.by_column,
        as_model=True,
    )
    found = model_terms.gather(ocean, forcing)
    used, lacking = _listed(found), list(model_terms.missing(found))
    advection, total = (_of_both(found.pop(name, [])) for name in processes.NO_PROCESSES)
    snapshots = None if options.snapshots is None else Snapshots(ocean, options.snapshots)
    if not (snapshots or total):
        raise OceanError(
            "The storage needs snapshots= at the periods' ends; or else the total tendencies of "
            "heat and salt, as in tendencies={'total': ('opottemptend', 'osalttend')}."
        )
    water = processes.real_water(found)
    flow = _flow(ocean, options)
    lacking += [] if flow and flow.choice.part == "total" else ["eddy flow" if flow else "flow"]
    change = volume_change(rates, snapshots, found, flow, options.free_surface)

    by_advection = [*change.parts, *(one.negated() for one in water)]
    others = storage.volume_terms("source", water)
    others |= (
        storage.content_terms("advective", advection, by_advection, change) if advection else {}
    )
    others |= {} if snapshots else storage.content_terms("total", total, change.parts, change)
    sums = rates.sums({**found, **others})

    if snapshots:
        labels = storage.labels_at_ends(rates, density, snapshots)
        stored, label = storage.between(rates, labels, change, snapshots.seconds), labels.start
    else:
        stored, label = storage.by_content(rates, sums, "total"), rates.label.values
    inflow = _inflow(rates, flow) if flow else 0 * stored
    terms = {
        "storage": stored,
        "inflow": inflow,
        "surface_source": storage.by_volume(rates, sums, "source") + 0 * stored,
    }
    variables = _described(rates, terms) | rates.described(found, sums)
    variables |= _lateral_mixing(rates, found, options.diffusivity)
    explaining = variables.keys() & {"inflow", "surface_source", *found, *transformation.TERMS}
    residual = variables["storage"] - sum(variables[name] for name in sorted(explaining))

    last = {"residual": residual}
    if advection:
        last["numerical_mixing"] = storage.by_content(rates, sums, "advective") - inflow
        for of, ratio in _misfits(rates, found, advection, total, snapshots, change).items():
            last[f"{of}_closure"] = ratio
            last["residual"] = closure.checked(last["residual"], ratio, of)
    variables |= _described(rates, last | {"volume_unlabelled": storage.unlabelled(rates, label)})

    record = {"terms_used": used, "terms_missing": ", ".join(lacking) or "none"}
    variables["residual"].attrs |= record
    variables["storage"].attrs |= {
        "taken_from": "snapshots" if snapshots else "the total tendencies",
        "volume_change": change.source,
    }
    variables["inflow"].attrs |= flow.attrs if flow else {"flow": "none: the grid is closed"}
    return rates.result(variables).assign_attrs(record)


def _listed(found: Processes) -> str:
    names = {term: dict.fromkeys(one.name for one in parts) for term, parts in found.items()}
    return "; ".join(f"{term} ({', '.join(own)})" for term, own in names.items()) or "none"


def _of_both(parts: list[Part]) -> list[Part]:
    """A tendency that is no process is of use only if it is there for both tracers."""
    return parts if {one.of for one in parts} == {"heat", "salt"} else []


def _flow(ocean: Ocean, options: Options) -> ModelFlow | None:
    sources = flow_choice.sources(ocean.roles)
    if not sources and options.regions is None and options.flow is None:
        return None
    has_total = flow_choice.giving(ocean.roles, sources, "total")
    return ModelFlow(ocean, options.flow or ("total" if has_total else None), lines.EveryFace())


def _inflow(rates: Rates, flow: ModelFlow) -> xr.Variable:
    """Columns with no label count as outside, so that what they exchange is an inflow."""
    label, is_labelled = rates.label, rates.label.values.notnull().any([rates.ocean.zdim])
    is_outside = ~is_labelled & rates.ocean.wet.notnull().any([rates.ocean.zdim])
    sums = flow.by_class(
        label._replace(varies=Varies.BY_CELL),
        Regions(rates.regions.masks & ~is_outside, None),
        1,
        carried=[label.values],
        inward=True,
        one_sided=True,
    ).each(lambda values: values.isel({LINE: 0}))
    amount, moment = (x.isel({CLASS: slice(-1)}) for x in (sums.flow, *sums.carried))
    has_water = (rates.regions.masks & is_labelled).any(rates.ocean.grid.dims)
    return sums.where_known(class_sums.above(amount, moment, rates.edges), has_water)


def _lateral_mixing(
    rates: Rates, found: Processes, diffusivity: diagnostics.Diffusivity | None
) -> dict[str, xr.Variable]:
    if diffusivity is None:
        return {}
    if "neutral_diffusion" in found or rates.is_tracer:
        raise OceanError(
            "Leave out the diffusivity. It gives cabbeling and thermobaricity, which only a "
            "density has, and which a model's neutral_diffusion holds already."
        )
    return transformation.by_mixing(rates, diffusivity)


def _misfits(
    rates: Rates,
    found: Processes,
    advection: list[Part],
    total: list[Part],
    snapshots: Snapshots | None,
    change: VolumeChange,
) -> dict[str, xr.Variable]:
    """For heat and for salt, how far the terms are from the whole change in each cell."""
    ocean, misfits = rates.ocean, {}
    parts = [*advection, *(one for own in found.values() for one in own)]
    if not any(one.of == "mass heat" for one in parts):  # then the water brings its heat besides
        for one in processes.real_water(found):
            heat = one.values * rates.response.at(one.place).t
            parts.append(one._replace(of="heat", values=heat))
    for of, tracer in (("heat", "t"), ("salt", "s")):
        whole = [one for one in total if one.of == of]
        if snapshots and not whole:
            values = snapshots.at_ends(
                getattr(snapshots.state.casts_for(ocean.conserved_kinds), tracer)
            )
            held = change.holding(ocean.thickness)
            rate = (values.end * held.end - values.start * held.start) / snapshots.seconds
            whole = [Part("the snapshots", of, "levels", rate)]
        own = [one for one in parts if one.of == of]
        misfits[of] = closure.misfit(rates, whole, own)
    return misfits


def _described(rates: Rates, terms: dict[str, xr.Variable]) -> dict[str, xr.Variable]:
    terms = {name: rates.regions.named(x) if REGION in x.dims else x for name, x in terms.items()}
    variables = results.described(rates.ocean, terms, _METHOD, **rates.constants)
    for variable in variables.values():
        variable.attrs["long_name"] = rates.worded(variable.attrs["long_name"])
    return variables
