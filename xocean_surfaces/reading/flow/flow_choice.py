"""Which of a file's velocities, transports and streamfunctions make up the flow that is wanted."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import xarray as xr

from ...core.checks import choice
from ...errors import Configure, MisfitError, OceanError, warn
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
        signed = (f", {'plus' if one.sign > 0 else 'less'} {one}" for one in self.sources[1:])
        return str(self.sources[0]) + "".join(signed)

    @property
    def includes(self) -> str:
        """What the flow holds, in words."""
        schemes = ", ".join(one.record.eddies for one in self.sources if one.record.eddies)
        eddies = f"parameterised eddies ({schemes})" if schemes else "any parameterised eddies"
        return {
            "resolved": "the resolved flow, without parameterised eddies",
            "eddy": f"only the {eddies}",
            "total": f"the resolved flow and {eddies}",
        }.get(self.part, "not stated: configure velocity_kind to say")


def choose(roles: Roles, part: str | None, needed: Callable[[], Collection[str]]) -> Choice:
    """``needed`` says which components the lines cross. It is called only if a source lacks one."""
    present = sources(roles)
    usable = [one for one in present if len(one.names) == 2 or set(needed()) <= one.names.keys()]
    if not usable:
        raise _nothing_usable(present)
    chosen = by_default(roles, usable) if part is None else giving(roles, usable, part)
    if chosen is None:
        raise _cannot_give(part, usable)
    left_out = [one for one in usable if one.record.part in ("eddy", "total")]
    if part is None and chosen.part == "resolved" and left_out:
        warn(
            f"This is the resolved flow, from {chosen.variables}. It leaves out the parameterised "
            f"eddies that are in {left_out[0]}. Choose with flow='total' or flow='resolved' (on "
            "the command line, --flow)."
        )
    for one in (one for one in chosen.sources if one.record.doubt):
        warn(f"{one}: {one.record.doubt}")
    return chosen


def by_default(roles: Roles, usable: list[Source]) -> Choice | None:
    """What the user named; else the model's transports, of volume first; else its velocities."""

    def rank(source: Source) -> tuple[bool, ...]:
        variable = roles.ds.variables[next(iter(source.names.values()))]
        quantity = stagger.quantity_of(variable, source.record)
        is_velocity = quantity not in stagger.TRANSPORTS
        is_unusual = is_velocity and (source.record.part != "resolved" or source.record.weighted)
        return not source.is_named, is_velocity, is_unusual, quantity == "mass transport"

    options = [one for one in usable if one.record.part != "eddy" or one.is_named]
    best = min(options, key=rank, default=None)
    return None if best is None else Choice([best], best.record.part)


def giving(roles: Roles, usable: list[Source], part: str) -> Choice | None:
    """The part as the file has it, or else as a sum or a difference of the other two."""
    by_part = {kind: [one for one in usable if one.record.part == kind] for kind in PARTS}
    resolved, total = by_part["resolved"][:1], by_part["total"][:1]
    by_scheme: dict[str, Source] = {}
    for one in by_part["eddy"]:
        by_scheme.setdefault(one.record.eddies, one)
    eddies = list(by_scheme.values())
    if roles.settings.named.keys() & {"u_eddy", "v_eddy"}:  # they replace the file's own
        eddies, total = eddies[:1], [] if resolved else total
    needs_no_eddies = bool(roles.producer and not roles.producer.has_eddy_scheme)
    both = total + _negated(resolved) if total and resolved else []
    is_exact = all(_is_transport(roles.ds, one) for one in both)
    ways = {
        "resolved": [resolved, total + _negated(eddies) if total and eddies else []],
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
        *sorted(recorded, key=lambda one: not _is_transport(ds, one)),
        *([Source(plain, _PLAIN_VELOCITY)] if plain else ()),
    ]
    kind = roles.settings.velocity_kind
    return [
        one._replace(record=replace(one.record, part=kind))
        if kind and (one.is_named or one.record.part in ("resolved", "unstated"))
        else one
        for one in listed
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
    known = next((one for one in recorded if set(one.names.values()) & set(names.values())), None)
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
    partners = known.names if known else {} if suffix or _is_transport(roles.ds, source) else plain
    record = (
        replace(source.record, part="eddy", eddies="as configured") if suffix else source.record
    )
    yield source._replace(names={**partners, **names}, record=record)


def _is_transport(ds: xr.Dataset, source: Source) -> bool:
    variable = ds.variables[next(iter(source.names.values()))]
    return stagger.quantity_of(variable, source.record) in stagger.TRANSPORTS


def _negated(sources: list[Source]) -> list[Source]:
    return [one._replace(sign=-1) for one in sources]


def _nothing_usable(present: list[Source]) -> OceanError:
    lone = f" These lines cross faces of both kinds, and {present[0]} is one." if present else ""
    return stagger.no_velocities(lone)


def _cannot_give(part: str | None, usable: list[Source]) -> OceanError:
    held = "; ".join(f"{one} ({one.record.part})" for one in usable)
    return OceanError(
        f"The {part or 'resolved'} flow cannot be made from what the dataset has: {held}. Merge in "
        "the rest of the model's flow. If its eddy flow has other names: ",
        Configure(u_eddy=..., v_eddy=...),
        ". If u and v are all of the flow, as without an eddy scheme: ",
        Configure(velocity_kind="total"),
    )
