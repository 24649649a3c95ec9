"""Which of a file's velocities, transports and streamfunctions make up the flow that is wanted.

A source is one pair of such variables, or a single one. Its record has what the table of its
producer (the model) says about it. Above all that is its part: the "resolved" flow, the
parameterised "eddy" flow, their "total", or "unstated". The record's ``eddies`` names the eddy
schemes that it includes, and ``only_if`` is a condition that the user must confirm.

Transports are called exact because the model summed them itself, whereas velocities must be
multiplied by the faces' sizes. ``roles`` records which variable is what, and its ``settings.named``
has the variables that the user chose.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import xarray as xr

from ...core.checks import choice
from ...errors import Configure, MisfitError, OceanError
from .. import producers
from ..metadata import cf
from ..metadata.evidence import matches
from ..producers import FlowRecord
from ..roles import Roles
from . import velocities
from .quantities import TRANSPORTS

PARTS = "total", "resolved", "eddy"
_PLAIN_VELOCITY = FlowRecord(part="resolved")


class Source(NamedTuple):
    """The variables of one flow, under "u", "v" or both, with their producer's record.

    ``is_named`` says that the user chose them, and ``sign`` is their sign in a sum of flows.
    """

    names: Mapping[str, Hashable]
    record: FlowRecord
    is_named: bool = False
    sign: int = 1

    def __str__(self) -> str:
        """The variables' names for a message, as in "umo and vmo"."""
        return " and ".join(map(str, dict.fromkeys(self.names.values())))


class Choice(NamedTuple):
    """The sources whose sum is the flow. ``part`` is one of `PARTS`, or "unstated"."""

    sources: list[Source]
    part: str

    @property
    def variables(self) -> str:
        """The sum in words, as in "umo and vmo, less uhGM and vhGM"."""
        signed = (
            f", {'plus' if source.sign > 0 else 'less'} {source}" for source in self.sources[1:]
        )
        return str(self.sources[0]) + "".join(signed)

    @property
    def includes(self) -> str:
        """What the flow holds, in words."""
        schemes = ", ".join(source.record.eddies for source in self.sources if source.record.eddies)
        eddies = f"parameterised eddies ({schemes})" if schemes else "any parameterised eddies"
        return {
            "resolved": "the resolved flow, without parameterised eddies",
            "eddy": f"only the {eddies}",
            "total": f"the resolved flow and {eddies}",
        }.get(self.part, "not stated: configure velocity_kind to say")


def choose(roles: Roles, part: str | None, needed: Callable[[], Collection[str]]) -> Choice:
    """The sources that give the requested ``part`` of the flow, or the default part for None.

    ``needed`` returns the components ("u", "v" or both) whose faces are crossed by the latitudes or
    paths being summed over. It is called only if a source lacks a component.
    """
    present = sources(roles)
    usable = [
        source
        for source in present
        if len(source.names) == 2 or set(needed()) <= source.names.keys()
    ]
    if not usable:
        raise _nothing_usable(present)
    chosen = by_default(roles, usable) if part is None else combination_for(roles, usable, part)
    if chosen is None:
        raise _cannot_give(part, usable)
    for source in chosen.sources:
        if not source.record.only_if:
            continue
        names = {f"{role}_eddy": name for role, name in source.names.items()}
        raise OceanError(
            f"{source} give the eddy flow only if {source.record.only_if}. Otherwise merge in the "
            "model's own eddy flow, or ask for flow='resolved'. If that holds, say so: ",
            Configure(**names),
        )
    return chosen


def by_default(roles: Roles, usable: list[Source]) -> Choice | None:
    """The total flow if the file can give it, and otherwise the most exact flow that it has.

    A flow that the user named comes first, with any eddy flow added to it.

    None is returned if the ``usable`` sources are only eddy flows that the user did not name.
    """
    options = [source for source in usable if source.record.part != "eddy" or source.is_named]
    if not options:
        return None
    best = options[0]  # `sources` lists what was named first, and then the transports
    if best.is_named and best.record.part != "resolved":
        return Choice([best], best.record.part)
    if best.is_named:
        usable = [best, *(source for source in usable if source.record.part == "eddy")]
    elif best.record.part == "unstated":  # it may include the eddies, so only a total beats it
        usable = [source for source in usable if source.record.part == "total"]
    return combination_for(roles, usable, "total") or Choice([best], best.record.part)


def combination_for(roles: Roles, usable: list[Source], part: str) -> Choice | None:
    """One part of the flow, as the file has it or as a sum or difference of the other two.

    A difference of transports is exact, so it is preferred where there is one. Returns None if the
    part cannot be made.
    """
    by_part = {kind: [source for source in usable if source.record.part == kind] for kind in PARTS}
    resolved = by_part["resolved"][:1]
    total = by_part["total"][:1]
    # The eddy flow is the sum of the best source of each eddy scheme.
    by_scheme: dict[str, Source] = {}
    for source in by_part["eddy"]:
        by_scheme.setdefault(source.record.eddies, source)
    eddies = list(by_scheme.values())
    if roles.settings.named.keys() & {"u_eddy", "v_eddy"}:  # they replace the file's own
        eddies = eddies[:1]
        total = [] if resolved else total
    needs_no_eddies = bool(roles.producer and not roles.producer.has_eddy_scheme)
    total_minus_resolved = total + _negated(resolved) if total and resolved else []
    eddy_difference_is_exact = all(
        is_transport(roles.ds, source) for source in total_minus_resolved
    )
    total_minus_eddies = total + _negated(eddies) if total and eddies else []
    prefers_difference = not eddy_difference_is_exact and all(
        is_transport(roles.ds, source) for source in total_minus_eddies
    )
    # For each part, the ways to make it, best first. An empty list is a way that is not open.
    combinations = {
        "resolved": [
            total_minus_eddies if prefers_difference else [],
            resolved,
            total_minus_eddies,
        ],
        "total": [total, resolved + eddies if resolved and (eddies or needs_no_eddies) else []],
        "eddy": [
            total_minus_resolved if eddy_difference_is_exact else [],
            eddies,
            total_minus_resolved,
        ],
    }
    # `choice` returns the part, or raises an error if it is not one of PARTS.
    for combination in combinations[choice("flow", part, PARTS)]:
        if combination:
            return Choice(combination, part)
    return None


def sources(roles: Roles) -> list[Source]:
    """Every flow on the tracers' levels, with the most exact of each part first.

    What the user named comes first, then the flows in producers' tables, then the plain velocities.
    A configured ``velocity_kind`` replaces the part of the named, resolved and unstated flows.
    """
    ds = roles.ds
    on_levels = {
        name: variable
        for name, variable in ds.variables.items()
        if velocities.is_on_levels(roles, variable)
    }
    recorded = list(recorded_in(ds, on_levels))
    # The velocities that are found without the user's help, even if there is only one component.
    components = velocities.find_velocities(roles, lone=True, unnamed=True)
    velocity_names = {role: name for role, (name, _) in components.items()}
    listed = [
        *_named_by_user(roles, recorded, velocity_names, "_eddy"),
        *_named_by_user(roles, recorded, velocity_names, ""),
        *sorted(recorded, key=lambda source: _rank(ds, source)),
    ]
    if velocity_names:
        listed.append(Source(velocity_names, _PLAIN_VELOCITY))
    kind = roles.settings.velocity_kind
    return [
        source._replace(record=replace(source.record, part=kind))
        if kind and (source.is_named or source.record.part in ("resolved", "unstated"))
        else source
        for source in listed
    ]


def recorded_in(ds: xr.Dataset, among: Collection[Hashable]) -> Iterator[Source]:
    """The flows ``among`` these variables that a producer's table lists.

    Matches by name come before matches by standard name, and no variable is used twice.
    """
    standard = cf.standard_names(ds)
    records = [record for producer in producers.PRODUCERS for record in producer.flows]
    taken: set[Hashable] = set()
    for record in sorted(records, key=lambda record: record.by_standard_name):
        names: dict[str, Hashable] = {}
        for role in "uv":
            # record.u and record.v are regular expressions for the names, separated by spaces.
            pattern = "|".join(getattr(record, role).split())
            for name in (name for name in among if name not in taken):
                if matches(pattern, standard.get(name, "") if record.by_standard_name else name):
                    names.setdefault(role, name)
        taken |= set(names.values())
        if names:
            yield Source(names, record)


def _named_by_user(
    roles: Roles, recorded: list[Source], velocity_names: Mapping[str, Hashable], suffix: str
) -> Iterator[Source]:
    """The flow that the user configured as u and v, or with ``suffix`` "_eddy" as the eddy flow.

    If only one component was named, its usual partner is added.

    That comes from the ``recorded`` flow that has the named variable, or else, for a velocity, from
    the plain ``velocity_names``. One source is yielded, or none if nothing was named.
    """
    names = {
        role: roles.settings.named[role + suffix]
        for role in "uv"
        if role + suffix in roles.settings.named
    }
    if not names:
        return
    known = next(
        (source for source in recorded if set(source.names.values()) & set(names.values())), None
    )
    source = Source(names, known.record if known else _PLAIN_VELOCITY, is_named=not suffix)
    quantities = {
        role: velocities.quantity_of(roles.ds.variables[name], source.record)
        for role, name in names.items()
    }
    if len({quantity in TRANSPORTS for quantity in quantities.values()}) > 1:
        raise MisfitError(
            f"{source} are a {' and a '.join(quantities.values())}, which make no pair. Name two "
            "velocities, or two transports: ",
            Configure(**{f"u{suffix}": ..., f"v{suffix}": ...}),
        )
    partners: Mapping[str, Hashable] = {}
    if known:
        partners = known.names
    elif not suffix and not is_transport(roles.ds, source):
        partners = velocity_names
    record = source.record
    if suffix:
        record = replace(record, part="eddy", eddies="as configured", only_if="")
    yield source._replace(names={**partners, **names}, record=record)


def _rank(ds: xr.Dataset, source: Source) -> tuple[bool, bool]:
    """A sort key that puts transports first, and volume before mass, which needs a density."""
    variable = ds.variables[next(iter(source.names.values()))]
    quantity = velocities.quantity_of(variable, source.record)
    return quantity not in TRANSPORTS, quantity == "mass transport"


def is_transport(ds: xr.Dataset, source: Source) -> bool:
    """Whether a source is a transport of volume or mass, judged by its first variable."""
    variable = ds.variables[next(iter(source.names.values()))]
    return velocities.quantity_of(variable, source.record) in TRANSPORTS


def _negated(sources: list[Source]) -> list[Source]:
    """The sources with a sign of -1, so that they are subtracted."""
    return [source._replace(sign=-1) for source in sources]


def _nothing_usable(present: list[Source]) -> OceanError:
    """The error for a dataset with no flow, or whose ``present`` flows lack a component."""
    detail = f" These lines cross faces of both kinds, and {present[0]} is one." if present else ""
    return velocities.no_velocities(detail)


def _cannot_give(part: str | None, usable: list[Source]) -> OceanError:
    """The error for a ``part`` that the ``usable`` sources cannot make.

    None means the default, for which the resolved flow would have been enough.
    """
    available = "; ".join(f"{source} ({source.record.part})" for source in usable)
    return OceanError(
        f"The {part or 'resolved'} flow cannot be made from what the dataset has: {available}. "
        "Merge in the rest of the model's flow. If its eddy flow has other names: ",
        Configure(u_eddy=..., v_eddy=...),
        ". If u and v are all of the flow, as without an eddy scheme: ",
        Configure(velocity_kind="total"),
    )
