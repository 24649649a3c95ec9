"""Which of a file's velocities, transports and streamfunctions make up the flow that is wanted."""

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
from . import stagger

PARTS = "total", "resolved", "eddy"
_PLAIN_VELOCITY = FlowRecord(part="resolved")


class Source(NamedTuple):
    """One or both of "u" and "v", by their variables; what they are; and their sign in a sum."""

    names: Mapping[str, Hashable]
    record: FlowRecord
    is_named: bool = False
    sign: int = 1

    def __str__(self) -> str:
        return " and ".join(map(str, dict.fromkeys(self.names.values())))


class Choice(NamedTuple):
    """The sources whose sum is the flow. ``part`` is one of `PARTS`, or "unstated"."""

    sources: list[Source]
    part: str

    @property
    def variables(self) -> str:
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
    """``needed`` says which components the lines cross. It is called only if a source lacks one."""
    present = sources(roles)
    usable = [
        source
        for source in present
        if len(source.names) == 2 or set(needed()) <= source.names.keys()
    ]
    if not usable:
        raise _nothing_usable(present)
    chosen = by_default(roles, usable) if part is None else giving(roles, usable, part)
    if chosen is None:
        raise _cannot_give(part, usable)
    for source in (source for source in chosen.sources if source.record.only_if):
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
    """
    options = [source for source in usable if source.record.part != "eddy" or source.is_named]
    if not options:
        return None
    best = options[0]  # `sources` lists what was named first, and then the transports
    if best.is_named and best.record.part != "resolved":
        return Choice([best], best.record.part)
    if best.is_named:
        usable = [best, *(source for source in usable if source.record.part == "eddy")]
    elif best.record.part == "unstated":
        usable = [source for source in usable if source.record.part == "total"]
    return giving(roles, usable, "total") or Choice([best], best.record.part)


def giving(roles: Roles, usable: list[Source], part: str) -> Choice | None:
    """The part as the file has it, or else as a sum or a difference of the other two."""
    by_part = {kind: [source for source in usable if source.record.part == kind] for kind in PARTS}
    resolved, total = by_part["resolved"][:1], by_part["total"][:1]
    by_scheme: dict[str, Source] = {}
    for source in by_part["eddy"]:
        by_scheme.setdefault(source.record.eddies, source)
    eddies = list(by_scheme.values())
    if roles.settings.named.keys() & {"u_eddy", "v_eddy"}:  # they replace the file's own
        eddies, total = eddies[:1], [] if resolved else total
    needs_no_eddies = bool(roles.producer and not roles.producer.has_eddy_scheme)
    both = total + _negated(resolved) if total and resolved else []
    is_exact = all(is_transport(roles.ds, source) for source in both)
    less_eddies = total + _negated(eddies) if total and eddies else []
    is_more_exact = not is_exact and all(is_transport(roles.ds, source) for source in less_eddies)
    ways = {
        "resolved": [less_eddies if is_more_exact else [], resolved, less_eddies],
        "total": [total, resolved + eddies if resolved and (eddies or needs_no_eddies) else []],
        "eddy": [both if is_exact else [], eddies, both],
    }
    return next((Choice(way, part) for way in ways[choice("flow", part, PARTS)] if way), None)


def sources(roles: Roles) -> list[Source]:
    """Every flow on the tracers' levels, with the most exact of each part first."""
    ds = roles.ds
    levels = {name: v for name, v in ds.variables.items() if stagger.is_on_levels(roles, v)}
    recorded = list(recorded_in(ds, levels))
    velocities = stagger.find_velocities(roles, lone=True, unnamed=True)
    plain = {role: name for role, (name, _) in velocities.items()}
    listed = [
        *_named(roles, recorded, plain, "_eddy"),
        *_named(roles, recorded, plain, ""),
        *sorted(recorded, key=lambda source: _rank(ds, source)),
        *([Source(plain, _PLAIN_VELOCITY)] if plain else ()),
    ]
    kind = roles.settings.velocity_kind
    return [
        source._replace(record=replace(source.record, part=kind))
        if kind and (source.is_named or source.record.part in ("resolved", "unstated"))
        else source
        for source in listed
    ]


def recorded_in(ds: xr.Dataset, among: Collection[Hashable]) -> Iterator[Source]:
    """The flows that a producer's record knows, by name or else by standard name."""
    standard = cf.standard_names(ds)
    records = [record for producer in producers.PRODUCERS for record in producer.flows]
    taken: set[Hashable] = set()
    for record in sorted(records, key=lambda record: record.by_standard_name):
        names: dict[str, Hashable] = {}
        for role in "uv":
            pattern = "|".join(getattr(record, role).split())
            for name in (name for name in among if name not in taken):
                if matches(pattern, standard.get(name, "") if record.by_standard_name else name):
                    names.setdefault(role, name)
        taken |= set(names.values())
        if names:
            yield Source(names, record)


def _named(
    roles: Roles, recorded: list[Source], plain: Mapping[str, Hashable], suffix: str
) -> Iterator[Source]:
    """What the user named as u and v, or as their eddy flow, with any partner that it has."""
    names = {
        k: roles.settings.named[k + suffix] for k in "uv" if k + suffix in roles.settings.named
    }
    if not names:
        return
    known = next(
        (source for source in recorded if set(source.names.values()) & set(names.values())), None
    )
    source = Source(names, known.record if known else _PLAIN_VELOCITY, is_named=not suffix)
    quantities = {
        k: stagger.quantity_of(roles.ds.variables[n], source.record) for k, n in names.items()
    }
    if len({quantity in stagger.TRANSPORTS for quantity in quantities.values()}) > 1:
        raise MisfitError(
            f"{source} are a {' and a '.join(quantities.values())}, which make no pair. Name two "
            "velocities, or two transports: ",
            Configure(**{f"u{suffix}": ..., f"v{suffix}": ...}),
        )
    partners = known.names if known else {} if suffix or is_transport(roles.ds, source) else plain
    record = (
        replace(source.record, part="eddy", eddies="as configured", only_if="")
        if suffix
        else source.record
    )
    yield source._replace(names={**partners, **names}, record=record)


def _rank(ds: xr.Dataset, source: Source) -> tuple[bool, bool]:
    """Transports come first; and of those, one of volume, which needs no reference density."""
    variable = ds.variables[next(iter(source.names.values()))]
    quantity = stagger.quantity_of(variable, source.record)
    return quantity not in stagger.TRANSPORTS, quantity == "mass transport"


def is_transport(ds: xr.Dataset, source: Source) -> bool:
    variable = ds.variables[next(iter(source.names.values()))]
    return stagger.quantity_of(variable, source.record) in stagger.TRANSPORTS


def _negated(sources: list[Source]) -> list[Source]:
    return [source._replace(sign=-1) for source in sources]


def _nothing_usable(present: list[Source]) -> OceanError:
    lone = f" These lines cross faces of both kinds, and {present[0]} is one." if present else ""
    return stagger.no_velocities(lone)


def _cannot_give(part: str | None, usable: list[Source]) -> OceanError:
    held = "; ".join(f"{source} ({source.record.part})" for source in usable)
    return OceanError(
        f"The {part or 'resolved'} flow cannot be made from what the dataset has: {held}. Merge in "
        "the rest of the model's flow. If its eddy flow has other names: ",
        Configure(u_eddy=..., v_eddy=...),
        ". If u and v are all of the flow, as without an eddy scheme: ",
        Configure(velocity_kind="total"),
    )
