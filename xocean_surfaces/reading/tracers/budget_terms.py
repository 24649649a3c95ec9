"""The terms of a model's budgets of heat and salt, found by the recipes in `producers`.

A term is one process in a budget, such as "vertical_diffusion". A producer is a model or data
product. Its record of a term (`TermRecord`) lists the variables to add up, as words such as
"-trelax" or "0.5*ttrd_atf": a sign, a factor and a regular expression for a name. A `TermRecipe` is
such a record matched to the variables of one dataset. ``roles`` holds that dataset, with what is
known of its tracers, levels and producer.
"""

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
    # The term that each variable already belongs to. It grows as recipes are accepted.
    term_of = {name: term for term, names in given.items() for name in names}
    # CMIP is listed first, so the reverse order puts a model's own recipe before CMIP's.
    for producer in producers.PRODUCERS[::-1]:
        for record in producer.terms:
            key = record.term, record.of  # the latter is "heat", "water" or "salt"
            recipe = None if key in recipes else _recipe(roles, producer, record, term_of)
            if recipe is None:
                continue
            # Another term may still use a variable that is subtracted, or added only in some cases.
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
    """Whether the user named no variables for the term (None), or all that the recipe needs."""
    # The needed pieces come first. If all are optional, the first one must have been named.
    n_needed = len(recipe.record.needs.split()) or 1
    return names is None or all(piece.name in names for piece in recipe.pieces[:n_needed])


def _recipe(
    roles: Roles, producer: Producer, record: TermRecord, given: Collection[Hashable]
) -> TermRecipe | None:
    """A producer's record matched to the dataset's variables; None if it lacks what is needed.

    The record ``needs`` variables that are added up, and ``requires`` others that only have to be
    present. Its other variables are optional. ``given`` has the names that already belong to a
    term, which count as present even if they are not in the dataset.
    """

    def present(words: str, only_if: str = "") -> list[Piece]:
        """The pieces for those of the words that match a variable."""
        return list(pieces(roles, producer, words, only_if, also_among=given))

    needed = present(record.needs)
    has_all = len(needed) == len(record.needs.split())
    if not has_all or len(present(record.requires)) < len(record.requires.split()):
        return None
    # Only the first needed variable, if there is one, is checked for levels.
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

    If several names match, one in ``also_among`` comes first, and then the one for the dataset's
    kind of temperature. ``producer`` is the one whose recipe this is, and ``only_if`` is passed on
    to each `Piece`.
    """
    # CMIP has both sorts of tendency, as in "ocontempdiff" and "opottempdiff".
    temperature_tag = "contemp" if roles.kinds["temperature"].name == "conservative" else "pottemp"
    for word in words.split():
        sign, factor, pattern = re.fullmatch(_WORD, word).groups()  # type: ignore[union-attr]
        names = [name for name in (*also_among, *roles.ds.variables) if matches(pattern, name)]
        # Short names in another model's recipe are ambiguous. CMIP's, with no marks, apply to all.
        if producer is not roles.producer and producer.marks:
            names = [name for name in names if len(str(name)) >= _SHORTEST_DISTINCT_NAME]
        if names:
            best = max(names, key=lambda n: (n in also_among, temperature_tag in str(n).lower()))
            yield Piece(best, float(sign + (factor or "1")), only_if)


def _has_levels(roles: Roles, name: Hashable) -> bool:
    """Whether a variable is on the tracers' levels, or on the interfaces between them.

    A name that is not in the dataset is that of an array from the user, and is assumed to be.
    """
    ds = roles.ds
    dims = ds.variables[name].dims if name in ds.variables else (roles.zdim,)
    if roles.zdim in dims:  # the tracers' vertical dimension
        return True
    # A dimension that the tracers lack is taken as vertical if it is as long, or longer by one.
    other_dims = (dim for dim in dims if dim not in roles.dims)
    return any(ds.sizes[dim] - ds.sizes[roles.zdim] in (0, 1) for dim in other_dims)


def _has_expected_levels(roles: Roles, name: Hashable, term: str) -> bool:
    """Whether a variable has levels, or needs none because it acts at the surface or sea floor.

    This is checked because FESOM writes depth integrals under the names of CMIP's tendencies.
    """
    is_at_boundary = term in AT_THE_SURFACE or matches(producers.pattern("at_floor"), name)
    return is_at_boundary or _has_levels(roles, name)
