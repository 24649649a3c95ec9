"""Checks that a budget closes: its terms must add up to the change of heat and of salt.

With the advection, that holds in each cell. Without it, it holds for a closed ocean as a whole.

A balance is one such comparison of a change with its terms, for "heat" or for "salt". The sum over
the cells turns it into a `Misfit`, whose error is the change less the terms. A net sum keeps signs,
and a gross sum is of magnitudes. A suspect is a term, or one variable of it, that may be the cause
of an error. A `Part` is one variable's contribution to a term, and its amount is a `Product` of
fields. The snapshots are the states at the start and end of each time mean's period.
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

TRACERS = {"heat": "t", "salt": "s"}  # with the symbols of temperature and salinity
# The four kinds of balance.
IN_CELLS = "in cells"  # each cell's change, against all of the terms
IN_COLUMNS = "in columns"  # vertical diffusion less the surface flux, against zero
IN_ALL = "in the whole ocean"  # the ocean's change of heat, against its sources
AGAINST_SNAPSHOTS = "against the snapshots"  # the change between them, against the total tendency
_SURFACE_TERM = {"heat": "surface_heat", "salt": "surface_salt"}
_SOURCES = "surface_heat", "restoring", "frazil", "geothermal"  # any other term only moves heat
# RMS misfits over the RMS change. Single precision gives up to 0.001. The snapshots of NEMO and
# MOM5 are one time step older than their dates, which gives up to 0.1.
_CLOSED = 0.005
_CLOSED_WITH_SNAPSHOTS = 0.15
_ONE_CULPRIT = 0.9  # the share of a misfit's variance that a multiple of one term explains
_CERTAIN_CULPRIT = 0.999  # the same share, where a missing term might be the cause instead
# If the budget closes with less than this multiple of a term, a missing term may be what offsets
# it. A term that is counted twice would need 0.5.
_MOSTLY_OFFSET = 0.45
_OTHER_CONSTANTS = 0.03  # the relative error that a model's different ρ₀ and c_p may cause
_LEFT_IN_COLUMNS = 0.2  # the share of the surface flux that may fail to cancel in the columns
# The net error over the gross error: of a term that sums to zero, and of one that is positive.
_SUMS_TO_ZERO = 0.01
_NEARLY_ALL_POSITIVE = 0.95
# The whole ocean's heat may be off by the sum of these shares of its change and of its sources.
_SHARE_OF_NET_CHANGE = 0.05
_SHARE_OF_GROSS_SOURCES = 0.02
_CHECK_SNAPSHOTS = "Check that the snapshots are of the same run, member and periods as the means."


class Closure(NamedTuple):
    """What `judged` needs to interpret the misfits.

    ``terms`` names, for each balance, the terms that could be at fault. ``missing`` are the usual
    terms that the dataset lacks, and ``others`` are the model's further terms, which this run may
    not have had. ``has_total`` says whether the total tendencies of heat and salt are both given.
    ``has_old_snapshots`` is true of a model whose snapshots are one time step older than their
    dates.
    """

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
    """The balances to sum, by kind and tracer, and the `Closure` with which to judge them.

    Every balance that the data allow is planned. ``snapshots`` is None if there are none,
    ``change`` has the cells' thickness in them, and ``is_everywhere`` is true if the budget is of
    the whole grid.
    """
    terms = dict(model.processes)
    total = terms.pop("total", [])
    has_total = processes.has_both_tracers(total)
    terms["the heat of the fresh water"] = _heat_of_water(rates, terms)

    def in_cells(parts: Sequence[Part], tracer: str) -> list[Product[Values]]:
        """The amounts of one tracer, with each boundary flux put in the cell that it enters."""
        return [
            part.amount
            if part.place == "levels"
            else part.amount._replace(level=rates.response.level_of(part.place))
            for part in parts
            if part.of == tracer
        ]

    def by_term(names: Sequence[str], tracer: str) -> dict[str, list[Product[Values]]]:
        """The amounts of one tracer in each of the named terms that has any."""
        return {
            name: amounts for name in names if (amounts := in_cells(terms.get(name, []), tracer))
        }

    def balance(
        change: list[Product[Values]], names: Sequence[str], tracer: str
    ) -> Balance[Values]:
        """A balance of a change against the named terms.

        The suspects for a misfit are each term, and each variable of a term that has several.
        """
        suspects = by_term(names, tracer)
        added = [amount for amounts in suspects.values() for amount in amounts]
        for term in list(suspects):
            variables = dict.fromkeys(part.name for part in terms[term] if part.of == tracer)
            if len(variables) > 1:
                for name in variables:
                    parts = [part for part in terms[term] if part.name == name]
                    suspects[f"{name} in {term}"] = in_cells(parts, tracer)
        return Balance(change, added, rates.response.is_wet, suspects)

    def between_snapshots(tracer: str) -> list[Product[Values]]:
        """The rate of change of each cell's heat or salt, from the two snapshots."""
        assert snapshots
        # (thickness × tracer at the end − the same at the start) / the period's length.
        ends = zip(
            snapshots.tracer(TRACERS[tracer]), change.thickness_with_tracers, (-1, 1), strict=True
        )
        return [
            thickness.times(values, snapshots.per_second, scale=sign)
            for values, thicknesses, sign in ends
            for thickness in thicknesses
        ]

    balances: dict[Any, Balance[Values]] = {}  # by (kind, tracer)
    is_wet = rates.response.is_wet
    for tracer in TRACERS:
        if has_total and snapshots:
            total_tendency = in_cells(total, tracer)
            balances[AGAINST_SNAPSHOTS, tracer] = Balance(
                between_snapshots(tracer), total_tendency, is_wet, {}
            )
        surface = terms.get(_SURFACE_TERM[tracer], [])
        mixing = terms.get("vertical_diffusion", [])
        # A variable is in both if the model's vertical diffusion includes the surface flux, which
        # has therefore been subtracted from it.
        if {part.name for part in surface} & {part.name for part in mixing}:
            balances[IN_COLUMNS, tracer] = balance(
                in_cells(surface, tracer), ["vertical_diffusion"], tracer
            )
        # The change is the total tendency if there is one, and otherwise that of the snapshots.
        tendency = in_cells(total, tracer) if has_total else None
        if processes.has_both_tracers(terms.get("advection", [])):
            tendency = tendency or between_snapshots(tracer)
            balances[IN_CELLS, tracer] = balance(tendency, [*terms], tracer)
        elif tracer == "heat" and is_everywhere and model.has_whole_heat_flux:
            sources = [*_SOURCES, "the heat of the fresh water"]
            balances[IN_ALL, tracer] = balance(
                tendency or between_snapshots(tracer), sources, tracer
            )
    producer = rates.ocean.roles.producer
    names = {key: list(planned.suspects) for key, planned in balances.items()}
    for key in balances:
        kind, _ = key
        if kind != IN_CELLS:  # no suspect is fitted, so only the terms' names are needed
            names[key] = [name for name in names[key] if name in terms]
            balances[key] = balances[key]._replace(suspects={})
    has_old_snapshots = bool(producer and producer.has_old_snapshots)
    return balances, Closure(names, model.missing, model.others, has_total, has_old_snapshots)


def _heat_of_water(rates: Rates, terms: processes.Processes) -> list[Part]:
    """The heat that fresh water brings at the sea's temperature, unless the heat flux has it.

    It is returned as parts of "heat". A part of "mass heat" in the heat flux is a water flux whose
    heat is to be removed, so it counts negatively. A variable that is in both roles is left out.
    """
    included = [part for part in terms.get("surface_heat", []) if part.of == "mass heat"]
    water = processes.real_water(terms)
    in_both = {part.name for part in included} & {part.name for part in water}
    remaining = [
        part
        for part in (*water, *(part.negated() for part in included))
        if part.name not in in_both
    ]
    # Each water flux is multiplied by the temperature of the cells that it enters.
    return [part.times(rates.response.at(part.place).t)._replace(of="heat") for part in remaining]


def judged(records: Records, closure: Closure, *, is_closed: np.ndarray) -> dict[str, Floats]:
    """Raise an error for a contradiction, and warn of terms that are lacking.

    ``records`` has the `Misfit` of each balance, whose time steps are judged one by one.
    ``is_closed`` says for each time whether no water flows in or out of the regions, which the
    balance of the whole ocean needs.

    Returns "heat_closure" and "salt_closure", the worst cell's misfit over the RMS change; or
    nothing if there is no balance in cells.
    """
    ratios = {}
    for key, names in closure.terms.items():
        kind, tracer = key
        record: Misfit = records[key]
        for step in np.ndindex(record.count.shape):
            misfit = record.map(lambda values, step=step: values[step])  # type: ignore[misc]
            if kind == AGAINST_SNAPSHOTS:
                _judge_snapshots(misfit, tracer)
            elif kind == IN_COLUMNS:
                _judge_columns(misfit, tracer)
            elif kind == IN_CELLS:
                _judge_cells(misfit, tracer, names, closure)
            elif np.broadcast_to(is_closed, record.count.shape)[step]:
                _judge_whole_ocean(misfit, names, closure)
        if kind == IN_CELLS:
            rms = np.sqrt(record.change_squared / record.count)
            ratios[f"{tracer}_closure"] = record.largest / np.where(rms > 0, rms, np.nan)
    return ratios


def _judge_snapshots(misfit: Misfit, tracer: str) -> None:
    """Raise an error if the total tendency differs from the change between the snapshots."""
    if misfit.ratio > _CLOSED_WITH_SNAPSHOTS:
        raise OceanError(
            f"The total tendency of {tracer} contradicts the snapshots: they differ by "
            f"{misfit.ratio:.0%} of the change. {_CHECK_SNAPSHOTS} Check its units too."
        )


def _judge_columns(misfit: Misfit, tracer: str) -> None:
    """Raise an error unless vertical diffusion, less the surface flux, sums to zero by column."""
    # In this balance the "change" is the surface flux, and the "terms" are what should sum to zero.
    if misfit.gross_terms > _LEFT_IN_COLUMNS * misfit.gross_change > 0:
        raise OceanError(
            f"The terms of {tracer} contradict each other: {_SURFACE_TERM[tracer]} is not the flux "
            "in the model's vertical diffusion. Check the units of both, that they are of one "
            "period, and the model's constants in configure."
        )


def _judge_cells(misfit: Misfit, tracer: str, names: list[str], closure: Closure) -> None:
    """If the terms do not add up in each cell, name the one at fault or warn of a missing one.

    ``names`` are the suspects, in the order of the misfit's arrays. An error is raised if rescaling
    one of them would close the budget, or if the misfit looks like that of the wrong snapshots.
    """
    is_lagged = closure.has_old_snapshots and not closure.has_total
    tolerance = _CLOSED_WITH_SNAPSHOTS if is_lagged else _CLOSED
    if not misfit.ratio > tolerance:  # a ratio of NaN passes too
        return
    # By least squares: how much more of each suspect would close the budget best, as a multiple of
    # that suspect, and the share of the squared error that this would remove.
    shortfall = misfit.error_times_suspects / misfit.suspects_squared
    explained = np.nan_to_num(shortfall * misfit.error_times_suspects / misfit.error_squared)
    best = explained.argmax()
    lacking = [term for term in closure.missing if _bears_on(term, tracer)]
    lacking += [term for term in closure.others if term == f"restoring of {tracer}"]
    may_cancel = 1 + shortfall[best] < _MOSTLY_OFFSET and bool(lacking)
    if explained[best] > _ONE_CULPRIT and abs(shortfall[best]) < _OTHER_CONSTANTS:
        return
    if explained[best] > (_CERTAIN_CULPRIT if may_cancel else _ONE_CULPRIT):
        raise OceanError(
            f"The terms of {tracer} contradict each other: they add up only if {names[best]} is "
            f"{1 + shortfall[best]:.2f} times as large. Check its units and its sign, that no "
            "other term holds it already, and the model's constants in configure."
        )
    # The misfit may be a missing term if it sums to zero over the ocean, as mixing does, or if it
    # is nearly all positive, as frazil and geothermal heating are.
    one_sidedness = misfit.net_error / misfit.gross_error
    may_be_a_term = abs(one_sidedness) < _SUMS_TO_ZERO or one_sidedness > _NEARLY_ALL_POSITIVE
    if not (closure.has_total or lacking or may_be_a_term):
        raise OceanError(
            f"The terms of {tracer} contradict the snapshots: they differ by "
            f"{misfit.ratio:.0%} of the change. {_CHECK_SNAPSHOTS} Check the free_surface too."
        )
    _warn_of_lacking(
        tracer, lacking or [term for term in closure.others if _bears_on(term, tracer)]
    )


def _judge_whole_ocean(misfit: Misfit, names: list[str], closure: Closure) -> None:
    """Raise an error unless the whole ocean's change of heat matches its sources, ``names``.

    The tolerance covers geothermal heat, and what passes through a linear free surface. If the
    model may have a restoring of heat that the dataset lacks, there is only a warning.
    """
    tolerance = (
        _SHARE_OF_NET_CHANGE * abs(misfit.net_change) + _SHARE_OF_GROSS_SOURCES * misfit.gross_terms
    )
    if not abs(misfit.net_error) > tolerance:  # an error of NaN passes too
        return
    if {"restoring", "restoring of heat"} & {*closure.missing, *closure.others}:
        _warn_of_lacking("heat", ["restoring"])
        return
    raise OceanError(
        f"The ocean's change of heat contradicts its sources ({', '.join(names)}), which are "
        f"{1 - misfit.net_error / misfit.net_change:.2f} times as large. Check their units, that "
        f"none is counted twice, and that the grid is whole. {_CHECK_SNAPSHOTS}"
    )


def _bears_on(missing: str, tracer: str) -> bool:
    """Whether a missing term could affect the balance of this tracer.

    ``missing`` is a name such as "frazil", "surface_salt" or "restoring of heat".
    """
    if missing.startswith(OF_BOTH_TRACERS):  # without one tracer's, the other's is left out too
        return True
    other = "salt" if tracer == "heat" else "heat"
    return not missing.endswith(other)


def _warn_of_lacking(tracer: str, candidates: Sequence[str]) -> None:
    """Warn that the tracer's budget lacks a term, and suggest any ``candidates`` for it."""
    such_as = f", such as {' or '.join(candidates)}" if candidates else ""
    warn(
        f"The terms of {tracer} do not add up to its change, so the residual is not only numerical "
        f"mixing. The dataset lacks a term{such_as}."
    )
