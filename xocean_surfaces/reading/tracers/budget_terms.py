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
_SHORTEST_DISTINCT_NAME = 4  # letters; a shorter name is trusted only in its own model's files


class Piece(NamedTuple):
    """One variable of a recipe, with its factor.

    ``only_if`` is "real" or "virtual" if it counts only with that kind of fresh-water flux.
    """

    name: Hashable
    factor: float = 1.0
    only_if: str = ""


class TermRecipe(NamedTuple):
    """One tracer's contribution to a budget term, which is the sum of the ``pieces``.

    The variables ``within`` distribute part of it over the levels. ``shortwave`` is the part that
    is distributed by the producer's profile of shortwave absorption.
    """

    record: TermRecord
    producer: Producer
    pieces: list[Piece]
    within: list[Hashable]
    shortwave: Hashable | None


def find(roles: Roles, given: Mapping[str, Collection[Hashable]]) -> list[TermRecipe]:
    """For each term and tracer, the first recipe whose variables are in the dataset.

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
            added = {
                piece.name for piece in recipe.pieces if piece.factor > 0 and not piece.only_if
            }
            is_in_other_term = any(term_of.get(name, record.term) != record.term for name in added)
            if is_in_other_term or not _is_as_given(recipe, given.get(record.term)):
                continue
            within = [name for name in recipe.within if name not in term_of]
            recipes[key] = recipe._replace(within=within)
            term_of |= dict.fromkeys((*added, *within), record.term)
    return list(recipes.values())


def _is_as_given(recipe: TermRecipe, names: Collection[Hashable] | None) -> bool:
    """Whether the user named no variables for the term, or named all that the recipe needs."""
    n_needed = len(recipe.record.needs.split()) or 1
    return names is None or all(piece.name in names for piece in recipe.pieces[:n_needed])


def _recipe(
    roles: Roles, producer: Producer, record: TermRecord, given: Collection[Hashable]
) -> TermRecipe | None:
    """A producer's record matched to the dataset's variables; None if it lacks what is needed."""

    def present(words: str, only_if: str = "") -> list[Piece]:
        return list(pieces(roles, producer, words, only_if, also_among=given))

    needed = present(record.needs)
    has_all = len(needed) == len(record.needs.split())
    if not has_all or len(present(record.requires)) < len(record.requires.split()):
        return None
    if not all(_has_expected_levels(roles, piece.name, record.term) for piece in needed[:1]):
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
    """A `Piece` for each word of a recipe that matches a variable, or a name in ``also_among``.

    If several match, the user's comes first, and then the one for the dataset's kind of
    temperature.
    """
    temperature_tag = "contemp" if roles.kinds["temperature"].name == "conservative" else "pottemp"
    for word in words.split():
        sign, factor, pattern = re.fullmatch(_WORD, word).groups()  # type: ignore[union-attr]
        names = [name for name in (*also_among, *roles.ds.variables) if matches(pattern, name)]
        if producer is not roles.producer and producer.marks:
            names = [name for name in names if len(str(name)) >= _SHORTEST_DISTINCT_NAME]
        if names:
            best = max(names, key=lambda n: (n in also_among, temperature_tag in str(n).lower()))
            yield Piece(best, float(sign + (factor or "1")), only_if)


def _has_levels(roles: Roles, name: Hashable) -> bool:
    """Whether a variable is on the tracers' levels, or on the interfaces between them."""
    ds = roles.ds
    dims = ds.variables[name].dims if name in ds.variables else (roles.zdim,)
    others = (dim for dim in dims if dim not in roles.dims)
    return roles.zdim in dims or any(ds.sizes[d] - ds.sizes[roles.zdim] in (0, 1) for d in others)


def _has_expected_levels(roles: Roles, name: Hashable, term: str) -> bool:
    """Whether a variable has levels, or needs none because it acts at the surface or sea floor.

    This is checked because FESOM writes depth integrals under the names of CMIP's tendencies.
    """
    is_at_boundary = term in AT_THE_SURFACE or matches(producers.pattern("at_floor"), name)
    return is_at_boundary or _has_levels(roles, name)
