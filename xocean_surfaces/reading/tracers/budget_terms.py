"""The terms of a model's budgets of heat and salt that a dataset holds, under known names."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from .. import producers
from ..metadata.evidence import matches
from ..roles import Roles

AT_THE_SURFACE = "surface_heat", "surface_water", "surface_salt", "restoring"


class Term(NamedTuple):
    """The variables whose sum it is, and those that spread a share of it over the levels."""

    names: list[Hashable]
    within: list[Hashable]


def find(roles: Roles) -> dict[tuple[str, str], Term]:
    """By the term and its tracer. A model's own record comes before CMIP's."""
    found: dict[tuple[str, str], Term] = {}
    for record in (one for producer in producers.PRODUCERS[::-1] for one in producer.terms):
        needed, more, within = (
            [_named(roles, pattern) for pattern in patterns.split()]
            for patterns in (record.needs, record.may_have, record.within)
        )
        if None in needed or not all(_fits(roles, name, record.term) for name in needed):
            continue
        on_levels = [name for name in within if name and roles.zdim in roles.ds[name].dims]
        names = [name for name in (*needed, *more) if name]
        found.setdefault((record.term, record.of), Term(names, on_levels))
    return found


def _named(roles: Roles, pattern: str) -> Hashable | None:
    """Of two, that of the dataset's own kind of temperature."""
    own = "contemp" if roles.kinds["temperature"].name == "conservative" else "pottemp"
    names = [name for name in roles.ds.variables if matches(pattern, name)]
    return max(names, key=lambda name: own in str(name).lower(), default=None)


def _fits(roles: Roles, name: Hashable, term: str) -> bool:
    """FESOM writes sums over depth under the names of CMIP's tendencies."""
    is_at_an_end = term in AT_THE_SURFACE or matches(producers.pattern("at_floor"), name)
    return is_at_an_end or roles.zdim in roles.ds[name].dims
