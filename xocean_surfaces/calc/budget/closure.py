"""The proof of a budget's terms: they must add up to the change of heat and of salt.

With the advection, that holds in each cell. Without it, it holds for a closed ocean as a whole.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import OceanError, warn
from ...kernels.jit import Floats
from ...kernels.totals.balances import Balance, Misfit
from ...kernels.totals.products import Product
from ...run import Values
from ..totals.sums import Records
from . import processes
from .model_terms import OF_BOTH_TRACERS, ModelTerms
from .parts import Part
from .periods import Snapshots
from .rates import Rates
from .volume_change import VolumeChange

TRACERS = {"heat": "t", "salt": "s"}
IN_CELLS = "in cells"
IN_COLUMNS = "in columns"
IN_ALL = "in the whole ocean"
AGAINST_SNAPSHOTS = "against the snapshots"
_SURFACE_TERM = {"heat": "surface_heat", "salt": "surface_salt"}
_SOURCES = "surface_heat", "restoring", "frazil", "geothermal"  # any other term only moves heat
# RMS misfits over the RMS change. Single precision gives up to 0.001. The snapshots of NEMO and
# MOM5 are one time step older than their dates, which gives up to 0.1.
_CLOSED = 0.005
_CLOSED_WITH_SNAPSHOTS = 0.15
_ONE_CULPRIT = 0.9  # the share of a misfit's variance that a multiple of one term explains
_OTHER_CONSTANTS = 0.03  # how far a term may be off through the model's ρ₀ and c_p
_CHECK_SNAPSHOTS = "Check that the snapshots are of the same run, member and periods as the means."


class Closure(NamedTuple):
    """What the last task must know to judge the misfits. ``terms`` has each balance's suspects."""

    terms: Mapping[tuple[str, str], list[str]]
    missing: list[str]
    others: list[str]
    has_total: bool
    has_old_snapshots: bool


def plan(
    rates: Rates,
    model: ModelTerms,
    snapshots: Snapshots | None,
    change: VolumeChange,
    *,
    is_everywhere: bool,
) -> tuple[dict[Hashable, Balance[Values]], Closure]:
    """The balances to sum, by their kind and their tracer."""
    terms = dict(model.processes)
    total = terms.pop("total", [])
    has_total = processes.has_both_tracers(total)
    terms["the heat of the fresh water"] = _heat_of_water(rates, terms)

    def in_cells(parts: Sequence[Part], of: str) -> list[Product[Values]]:
        return [
            part.amount
            if part.place == "levels"
            else part.amount._replace(level=rates.response.level_of(part.place))
            for part in parts
            if part.of == of
        ]

    def by_term(names: Sequence[str], of: str) -> dict[str, list[Product[Values]]]:
        return {name: amounts for name in names if (amounts := in_cells(terms.get(name, []), of))}

    def balance(change: list[Product[Values]], names: Sequence[str], of: str) -> Balance[Values]:
        """The suspects are each term, and each variable of a term that has several."""
        suspects = by_term(names, of)
        added = [amount for amounts in suspects.values() for amount in amounts]
        for term in list(suspects):
            variables = dict.fromkeys(part.name for part in terms[term] if part.of == of)
            for name in variables if len(variables) > 1 else ():
                parts = [part for part in terms[term] if part.name == name]
                suspects[f"{name} in {term}"] = in_cells(parts, of)
        return Balance(change, added, rates.response.is_wet, suspects)

    def between_snapshots(of: str) -> list[Product[Values]]:
        assert snapshots
        ends = zip(
            snapshots.tracer(TRACERS[of]), change.thickness_with_tracers, (-1, 1), strict=True
        )
        return [
            thickness.times(values, snapshots.per_second, scale=sign)
            for values, thicknesses, sign in ends
            for thickness in thicknesses
        ]

    balances: dict[Any, Balance[Values]] = {}
    is_wet = rates.response.is_wet
    for of in TRACERS:
        if has_total and snapshots:
            stated = in_cells(total, of)
            balances[AGAINST_SNAPSHOTS, of] = Balance(between_snapshots(of), stated, is_wet, {})
        surface, mixing = (terms.get(n, []) for n in (_SURFACE_TERM[of], "vertical_diffusion"))
        if {part.name for part in surface} & {part.name for part in mixing}:
            balances[IN_COLUMNS, of] = balance(in_cells(surface, of), ["vertical_diffusion"], of)
        whole = in_cells(total, of) if has_total else None
        if processes.has_both_tracers(terms.get("advection", [])):
            whole = whole or between_snapshots(of)
            balances[IN_CELLS, of] = balance(whole, [*terms], of)
        elif of == "heat" and is_everywhere and model.has_whole_heat_flux:
            sources = [*_SOURCES, "the heat of the fresh water"]
            balances[IN_ALL, of] = balance(whole or between_snapshots(of), sources, of)
    producer = rates.ocean.roles.producer
    names = {key: list(each.suspects) for key, each in balances.items()}
    for key in (key for key in balances if key[0] != IN_CELLS):  # these only name their terms
        names[key] = [name for name in names[key] if name in terms]
        balances[key] = balances[key]._replace(suspects={})
    has_old_snapshots = bool(producer and producer.has_old_snapshots)
    return balances, Closure(names, model.missing, model.others, has_total, has_old_snapshots)


def _heat_of_water(rates: Rates, terms: processes.Processes) -> list[Part]:
    """What fresh water brings at the sea's temperature, where the heat flux does not hold that."""
    held = [part for part in terms.get("surface_heat", []) if part.of == "mass heat"]
    water = processes.real_water(terms)
    names = {part.name for part in held} & {part.name for part in water}
    besides = [
        part for part in (*water, *(part.negated() for part in held)) if part.name not in names
    ]
    return [part.times(rates.response.at(part.place).t)._replace(of="heat") for part in besides]


def judged(records: Records, closure: Closure, *, is_closed: np.ndarray) -> dict[str, Floats]:
    """Raise an error for a contradiction, and warn of terms that are lacking.

    Returns the worst cell's misfit over the RMS change. ``is_closed`` says for each time whether no
    water flows in or out of the regions.
    """
    ratios = {}
    for key, names in closure.terms.items():
        kind, of = key
        record: Misfit = records[key]
        for step in np.ndindex(record.count.shape):
            misfit = record.map(lambda values, step=step: values[step])  # type: ignore[misc]
            if kind == AGAINST_SNAPSHOTS:
                _judge_snapshots(misfit, of)
            elif kind == IN_COLUMNS:
                _judge_columns(misfit, of)
            elif kind == IN_CELLS:
                _judge_cells(misfit, of, names, closure)
            elif np.broadcast_to(is_closed, record.count.shape)[step]:
                _judge_whole_ocean(misfit, names, closure)
        if kind == IN_CELLS:
            rms = np.sqrt(record.change_squared / record.count)
            ratios[f"{of}_closure"] = record.largest / np.where(rms > 0, rms, np.nan)
    return ratios


def _judge_snapshots(misfit: Misfit, of: str) -> None:
    if misfit.ratio > _CLOSED_WITH_SNAPSHOTS:
        raise OceanError(
            f"The total tendency of {of} contradicts the snapshots: they differ by "
            f"{misfit.ratio:.0%} of the change. {_CHECK_SNAPSHOTS} Check its units too."
        )


def _judge_columns(misfit: Misfit, of: str) -> None:
    """The surface flux was taken out of the vertical diffusion, which then adds up to nothing."""
    if misfit.gross_terms > 0.2 * misfit.gross_change > 0:
        raise OceanError(
            f"The terms of {of} contradict each other: {_SURFACE_TERM[of]} is not the flux in the "
            "model's vertical diffusion. Check the units of both, that they are of one "
            "period, and the model's constants in configure."
        )


def _judge_cells(misfit: Misfit, of: str, names: list[str], closure: Closure) -> None:
    is_lagged = closure.has_old_snapshots and not closure.has_total
    if not misfit.ratio > (_CLOSED_WITH_SNAPSHOTS if is_lagged else _CLOSED):
        return
    # By least squares: how much more of each term would close the budget best.
    more = misfit.error_times_suspects / misfit.suspects_squared
    explained = np.nan_to_num(more * misfit.error_times_suspects / misfit.error_squared)
    best = explained.argmax()
    lacking = [term for term in closure.missing if _bears_on(term, of)]
    lacking += [term for term in closure.others if term == f"restoring of {of}"]
    may_cancel = 1 + more[best] < 0.45 and bool(lacking)  # a term that is lacking
    if explained[best] > _ONE_CULPRIT and abs(more[best]) < _OTHER_CONSTANTS:
        return
    if explained[best] > (0.999 if may_cancel else _ONE_CULPRIT):
        raise OceanError(
            f"The terms of {of} contradict each other: they add up only if {names[best]} is "
            f"{1 + more[best]:.2f} times as large. Check its units and its sign, that no other "
            "term holds it already, and the model's constants in configure."
        )
    # A term of mixing adds up to nothing over the ocean, and frazil or geothermal heat only warms.
    one_sidedness = misfit.net_error / misfit.gross_error
    may_be_a_term = abs(one_sidedness) < 0.01 or one_sidedness > 0.95
    if not (closure.has_total or lacking or may_be_a_term):
        raise OceanError(
            f"The terms of {of} contradict the snapshots: they differ by "
            f"{misfit.ratio:.0%} of the change. {_CHECK_SNAPSHOTS} Check the free_surface too."
        )
    _warn_of_lacking(of, lacking or [term for term in closure.others if _bears_on(term, of)])


def _judge_whole_ocean(misfit: Misfit, names: list[str], closure: Closure) -> None:
    """The allowance covers geothermal heat, and what passes through a linear free surface."""
    if not abs(misfit.net_error) > 0.05 * abs(misfit.net_change) + 0.02 * misfit.gross_terms:
        return
    if {"restoring", "restoring of heat"} & {*closure.missing, *closure.others}:
        _warn_of_lacking("heat", ["restoring"])
        return
    raise OceanError(
        f"The ocean's change of heat contradicts its sources ({', '.join(names)}), which are "
        f"{1 - misfit.net_error / misfit.net_change:.2f} times as large. Check their units, that "
        f"none is counted twice, and that the grid is whole. {_CHECK_SNAPSHOTS}"
    )


def _bears_on(missing: str, of: str) -> bool:
    if missing.startswith(OF_BOTH_TRACERS):  # without one tracer's, the other's is left out too
        return True
    other = "salt" if of == "heat" else "heat"
    return not missing.endswith(other) and "flow" not in missing


def _warn_of_lacking(of: str, candidates: Sequence[str]) -> None:
    such_as = f", such as {' or '.join(candidates)}" if candidates else ""
    warn(
        f"The terms of {of} do not add up to its change, so the residual is not only numerical "
        f"mixing. The dataset lacks a term{such_as}."
    )
