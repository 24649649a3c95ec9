"""The terms of a model's budgets of heat and salt, found by the recipes in `producers`."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import NamedTuple

from .. import producers
from ..metadata.evidence import matches
from ..producers import Producer, TermRecord
from ..roles import Roles

AT_THE_SURFACE = "surface_heat", "surface_water", "surface_salt", "restoring", "frazil"
_WORD = r"(-?)(?:([\d.]+)\*)?(.+)"  # as in "-trelax" and "0.5*ttrd_atf"
_SHORTEST_OWN_NAME = 4  # letters; a shorter name is only trusted in its own model's files


class Piece(NamedTuple):
    """A variable of a recipe. It counts always, or only if the fresh water is real or virtual."""

    name: Hashable
    factor: float = 1.0
    only_if: str = ""


class TermRecipe(NamedTuple):
    """One tracer's part in a term. The ``pieces`` add up to it.

    The variables ``within`` say how a share of it is spread over the levels. ``shortwave`` is the
    share that the producer's profile spreads.
    """

    record: TermRecord
    producer: Producer
    pieces: list[Piece]
    within: list[Hashable]
    shortwave: Hashable | None


def find(roles: Roles, given: Mapping[str, Collection[Hashable]]) -> list[TermRecipe]:
    """The first recipe for each term and tracer that the dataset has the variables of.

    A term for which the user has ``given`` variables takes only a recipe that adds up those. No
    variable is added to two terms, so a term that another one contains counts once.
    """
    recipes: dict[tuple[str, str], TermRecipe] = {}
    term_of = {name: term for term, names in given.items() for name in names}
    for producer in producers.PRODUCERS[::-1]:  # a model's own recipe comes before CMIP's
        for record in producer.terms:
            key = record.term, record.of
            recipe = None if key in recipes else _recipe(roles, producer, record, term_of)
            if recipe is None:
                continue
            added = {p.name for p in recipe.pieces if p.factor > 0 and not p.only_if}
            is_counted = any(term_of.get(name, record.term) != record.term for name in added)
            if is_counted or not _is_as_given(recipe, given.get(record.term)):
                continue
            within = [name for name in recipe.within if name not in term_of]
            recipes[key] = recipe._replace(within=within)
            term_of |= dict.fromkeys((*added, *within), record.term)
    return list(recipes.values())


def _is_as_given(recipe: TermRecipe, names: Collection[Hashable] | None) -> bool:
    needed = len(recipe.record.needs.split()) or 1
    return names is None or all(p.name in names for p in recipe.pieces[:needed])


def _recipe(
    roles: Roles, producer: Producer, record: TermRecord, given: Collection[Hashable]
) -> TermRecipe | None:
    def present(words: str, only_if: str = "") -> list[Piece]:
        return list(pieces(roles, producer, words, only_if, also_among=given))

    needed = present(record.needs)
    has_all = len(needed) == len(record.needs.split())
    if not has_all or len(present(record.requires)) < len(record.requires.split()):
        return None
    if not all(_fits(roles, piece.name, record.term) for piece in needed[:1]):
        return None
    optional = present(record.may_have) + present(record.if_real, "real")
    optional += present(record.if_virtual, "virtual")
    if not (needed or optional):
        return None
    within = [piece.name for piece in present(record.within) if _has_levels(roles, piece.name)]
    shortwave = next((piece.name for piece in present(record.shortwave)), None)
    return TermRecipe(record, producer, needed + optional, within, shortwave)


def pieces(
    roles: Roles,
    producer: Producer,
    words: str,
    only_if: str = "",
    also_among: Collection[Hashable] = (),
) -> Iterator[Piece]:
    """Those of a recipe's words that name a variable of the dataset, or one of the user's."""
    own_kind = "contemp" if roles.kinds["temperature"].name == "conservative" else "pottemp"
    for word in words.split():
        sign, factor, pattern = re.fullmatch(_WORD, word).groups()  # type: ignore[union-attr]
        names = [name for name in (*also_among, *roles.ds.variables) if matches(pattern, name)]
        if producer is not roles.producer and producer.marks:
            names = [name for name in names if len(str(name)) >= _SHORTEST_OWN_NAME]
        if names:
            best = max(names, key=lambda n: (n in also_among, own_kind in str(n).lower()))
            yield Piece(best, float(sign + (factor or "1")), only_if)


def _has_levels(roles: Roles, name: Hashable) -> bool:
    """On the tracers' levels, or on the faces between them."""
    ds = roles.ds
    dims = ds.variables[name].dims if name in ds.variables else (roles.zdim,)
    others = (dim for dim in dims if dim not in roles.dims)
    return roles.zdim in dims or any(ds.sizes[d] - ds.sizes[roles.zdim] in (0, 1) for d in others)


def _fits(roles: Roles, name: Hashable, term: str) -> bool:
    """FESOM writes sums over depth under the names of CMIP's tendencies."""
    is_at_an_end = term in AT_THE_SURFACE or matches(producers.pattern("at_floor"), name)
    return is_at_an_end or _has_levels(roles, name)
