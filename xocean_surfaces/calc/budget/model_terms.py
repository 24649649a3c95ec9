"""The processes of a budget: the user's, and those that a model's recipe finds in the dataset.

A process, or term, is one cause of change, such as "vertical_diffusion". It is a list of parts,
each of which is one variable's contribution to "heat", "salt" or "water", as its ``of`` says. A
producer is a model or data product. Its record of a term says which variables add up to it, and a
recipe is that record matched to this dataset. A piece is one variable of a recipe, with its factor.

Fresh water is real if it changes the ocean's volume, and virtual if the model applies it as a flux
of salt instead. Mass heat is the heat that fresh water carries at the sea's own temperature.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Hashable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...errors import OceanError
from ...kernels.jit import Bools, Floats
from ...ocean import Ocean, gate
from ...reading.producers import Producer, TermRecord
from ...reading.tracers import budget_terms, fluxes
from ...reading.tracers.budget_terms import Piece, TermRecipe
from ...run import apply_one, as_variable, defer
from . import face_fluxes, parts, processes
from .parts import Given, Part
from .processes import Forcing, Processes

# The terms that a budget is expected to have, in the order in which they are output.
_USUAL = (
    "surface_heat", "surface_water", "surface_salt", "restoring", "vertical_diffusion",
    "neutral_diffusion",
)  # fmt: skip
# The terms that act on heat and on salt alike.
OF_BOTH_TRACERS = (
    "vertical_diffusion", "neutral_diffusion", "lateral_diffusion", "boundary_diffusion",
    "kpp_nonlocal", "time_filter", *processes.NO_PROCESSES,
)  # fmt: skip
# A virtual salt flux has a slope of about -35 against the fresh water flux. With real fresh water,
# restoring and sea ice give a positive slope, if any.
_STEEPEST_WITH_REAL_WATER = -9.0


class ModelTerms(NamedTuple):
    """The processes, and what is known of those that are not among them.

    ``missing`` are the usual terms that are absent. ``others`` are the model's further terms, which
    this run may not have had. ``included`` are those that are part of another term. ``is_virtual``
    is 1 where the values show that fresh water enters as a virtual salt flux, and is None if they
    cannot show that. ``has_whole_heat_flux`` is true if the surface heat flux comes from a model's
    recipe, and so is known to be complete.
    """

    processes: Processes
    missing: list[str]
    others: list[str]
    included: set[str]
    is_virtual: xr.Variable | None
    has_whole_heat_flux: bool


def gather(ocean: Ocean, forcing: Forcing, wanted: Collection[str] | None = None) -> ModelTerms:
    """The user's processes, and those of the dataset's that are ``wanted``; by default, all.

    Where the user gives the variables of a model's recipe, the rest of that recipe is added.
    """
    given = processes.given_fields(forcing)
    # Refuse a salt flux that was given as a water flux, and the reverse.
    for of, field in itertools.chain(*given.values()):
        array = gate.look_up(ocean, field.field)
        fluxes.require_kind(field.name, array.variable, fluxes.record_of(ocean.ds, field.name), of)
    names = {term: [field.name for _, field in fields] for term, fields in given.items()}
    if forcing.vertical_diffusivity is not None:
        # Listing the term with no variables keeps the model's own vertical diffusion out.
        names.setdefault("vertical_diffusion", [])
    recipes = budget_terms.find(ocean.roles, names)
    if wanted is not None:
        recipes = [recipe for recipe in recipes if recipe.record.term in {*wanted, *names}]
    one_tracer_terms = _of_one_tracer(recipes, names)
    recipes = [recipe for recipe in recipes if recipe.record.term not in one_tracer_terms]

    # Read the recipes first, and then those of the user's fields that no recipe has used.
    reader = _RecipeReader(
        ocean, {field.name: field for fields in given.values() for _, field in fields}
    )
    terms: Processes = {}
    for recipe in recipes:
        term = recipe.record.term
        used = {piece.name for piece in recipe.pieces}
        not_in_recipe = [(of, field) for of, field in given.get(term, []) if field.name not in used]
        if any(ocean.zdim in gate.look_up(ocean, field.field).dims for _, field in not_in_recipe):
            recipe = recipe._replace(within=[], shortwave=None)  # the user has spread it already
        terms.setdefault(term, []).extend(reader.parts_of(recipe))
        if term in given:
            given[term] = not_in_recipe
    for term, term_parts in processes.parse(ocean, given, forcing.vertical_diffusivity).items():
        terms.setdefault(term, []).extend(term_parts)
    # Put the usual terms first, and drop any that has no parts.
    terms = {term: terms[term] for term in (*_USUAL, *terms) if terms.get(term)}
    if "surface_water" in terms and not reader.has_tested:
        terms["surface_water"] = _real_or_virtual(terms["surface_water"])

    heat_record = next(
        (recipe.record for recipe in recipes if recipe.record.term == "surface_heat"), None
    )
    mass_heat = forcing.mass_heat
    if heat_record and mass_heat is None and processes.real_water(terms):
        mass_heat = _includes_mass_heat(heat_record, is_known_real=reader.has_tested)
    processes.require_shortwave_by_level(ocean, terms)
    terms = processes.without_mass_heat(ocean, terms, mass_heat)

    included = {term for recipe in recipes for term in recipe.record.includes.split()}
    accounted_for = included | one_tracer_terms.keys()
    missing = [*_missing(terms, accounted_for), *one_tracer_terms.values()]
    others = _other_terms(recipes, terms, included)
    is_virtual = reader.is_virtual if reader.has_tested else None
    return ModelTerms(terms, missing, others, included, is_virtual, heat_record is not None)


def _includes_mass_heat(heat_record: TermRecord, *, is_known_real: bool) -> bool | None:
    """Whether a model's surface heat flux includes mass heat; None if that cannot be told.

    A record of "if real" means that it does only with real fresh water. ``is_known_real`` says that
    the values were tested for that, so that any virtual fresh water is already left out.
    """
    if heat_record.mass_heat == "if real":
        return True if is_known_real else None
    return bool(heat_record.mass_heat)


def _other_terms(recipes: list[TermRecipe], terms: Processes, included: set[str]) -> list[str]:
    """The further terms that the model can have, and that are neither usual nor among ``terms``.

    ``included`` are those that are part of another term.
    """
    of_model = (record.term for recipe in recipes for record in recipe.producer.terms)
    others = [term for term in dict.fromkeys(of_model) if term not in {*terms, *_USUAL, "total"}]
    # A run may restore only one tracer, so the other's restoring is possible but not missing.
    if "restoring" in terms and "restoring" not in included:
        restored = {part.of for part in terms["restoring"]}
        others += [f"restoring of {of}" for of in ("heat", "salt") if of not in restored]
    return others


def _of_one_tracer(recipes: list[TermRecipe], given: Collection[str]) -> dict[str, str]:
    """The terms that the file has for heat or salt alone, and what each lacks.

    An entry is like {"neutral_diffusion": "neutral_diffusion of salt"}. Along a neutral surface the
    two nearly cancel, so one alone would be far off. Terms that the user has ``given`` are not
    listed.
    """
    lacking = {}
    for term in (term for term in OF_BOTH_TRACERS if term not in given):
        tracers = {recipe.record.of for recipe in recipes if recipe.record.term == term}
        if len(tracers) == 1:
            absent_tracer = ({"heat", "salt"} - tracers).pop()
            lacking[term] = f"{term} of {absent_tracer}"
    return lacking


def _missing(terms: Processes, accounted_for: Collection[str]) -> Iterator[str]:
    """The usual terms that are absent, and the tracer that any one-tracer term lacks.

    A usual term that is ``accounted_for`` is inside another term, or is reported by the caller.
    """
    yield from (term for term in _USUAL if term not in terms and term not in accounted_for)
    for term in (term for term in OF_BOTH_TRACERS if term in terms):
        for of in sorted({"heat", "salt"} - {part.of for part in terms[term]}):
            yield f"{term} of {of}"


class _RecipeReader:
    """Reads the variables that a model's recipes name. A user's array of that name overrides."""

    def __init__(self, ocean: Ocean, given: Mapping[Hashable, Given]) -> None:
        """``given`` has the user's fields by name, which are read instead of the dataset's."""
        self._ocean = ocean
        self._given = given
        # Set once a recipe has a piece that depends on whether the fresh water is real or virtual.
        self._producer: Producer | None = None

    def parts_of(self, recipe: TermRecipe) -> list[Part]:
        """The parts of one term, with any shortwave radiation distributed over the levels.

        A piece that counts ``only_if`` the fresh water is "real" or "virtual" is multiplied by 1 or
        0, as the data show. If they cannot show which, the water is taken as real.
        """
        of = recipe.record.of
        term_parts = self._read([piece for piece in recipe.pieces if not piece.only_if], of)
        for piece in (piece for piece in recipe.pieces if piece.only_if):
            self._producer = recipe.producer
            if self.is_virtual is not None:
                share = self.is_virtual if piece.only_if == "virtual" else 1 - self.is_virtual
                term_parts += [part.times(share) for part in self._read([piece], of)]
            elif piece.only_if == "real":
                term_parts += self._read([piece], of)
        # These variables say how much of the surface flux each level absorbs.
        for name in recipe.within:
            term_parts += self._spread(*self._read([Piece(name)], of))
        # This one is only the flux at the surface, so the model's profile of absorption spreads it.
        if recipe.shortwave:
            (at_top,) = self._read([Piece(recipe.shortwave)], of)
            profile = recipe.producer.shortwave_profile, recipe.producer.deepest_shortwave
            absorbed = at_top.times(face_fluxes.absorbed_share(self._ocean, *profile))
            term_parts += [absorbed._replace(place="levels"), at_top.negated()]
        return term_parts

    def _read(self, pieces: list[Piece], of: str) -> list[Part]:
        """Read the pieces as parts of the tracer ``of``.

        A fresh water flux in a recipe for salt or heat stands for the salt or heat in that water.
        """
        of_tracer: list[Given] = []
        of_water: list[Given] = []
        for name, factor, _ in pieces:
            field = self._given.get(name, Given(name))._replace(factor=factor)
            record = fluxes.record_of(self._ocean.ds, str(name))
            is_water = of != "water" and record is not None and record.of == "water"
            (of_water if is_water else of_tracer).append(field)
        # A part of "mass heat" removes the water's heat, so it is negated in order to add that
        # heat.
        in_water = [
            part._replace(of="salt") if of == "salt" else part._replace(of="mass heat").negated()
            for part in parts.read(self._ocean, of_water, "water")
        ]
        return parts.read(self._ocean, of_tracer, of) + in_water

    def _spread(self, share: Part) -> list[Part]:
        """Move a share of a surface flux from the top cell to the cells that absorb it.

        ``share`` is what each level absorbs. Returns that, and a part that takes its sum over each
        column away from the top cell.
        """
        in_column = defer(_summed_in_water, {"values": share.values, "is_wet": self._ocean.is_wet})
        at_top = share._replace(place="top", amount=share.amount._replace(factors=(in_column,)))
        return [share, at_top.negated()]

    @property
    def has_tested(self) -> bool:
        """Whether a recipe needed the test for a virtual salt flux, and the data allowed it."""
        return self._producer is not None and self.is_virtual is not None

    @cached_property
    def is_virtual(self) -> xr.Variable | None:
        """For each time, 1 if the model's salt flux includes its fresh water flux, and else 0.

        It is None if the dataset lacks either flux. It is judged on the whole grid, so that every
        region has the same answer.
        """
        assert self._producer
        whole = self._ocean.whole
        sums: dict[str, Any] = {}  # the surface fluxes of "salt" and of "water"
        # The words name the variables that make up each flux, as in "sflux -srelax".
        for of, words in self._producer.virtual_salt_test.items():
            pieces = list(budget_terms.pieces(whole.roles, self._producer, words))
            # If the first piece is one to subtract, then the flux itself was not found.
            if not pieces or pieces[0].factor < 0:
                return None
            fields = [Given(name, factor) for name, factor, _ in pieces]
            sums[of] = sum(
                as_variable(whole, part.values, has_levels=False) * part.amount.scale
                for part in parts.read(whole, fields, of)
            )
        dims = whole.grid.dims
        return apply_one(_holds_water, sums, core=dict.fromkeys(sums, dims), axes=len(dims))


def _holds_water(salt: Floats, water: Floats, axes: int) -> Floats:
    """1 if the regression of the salt flux on the water flux shows a virtual salt flux, else 0.

    The last ``axes`` axes are those of the horizontal grid.
    """
    grid_axes = tuple(range(-axes, 0))
    # A line through the origin. Adding 0 * salt leaves out the points where the salt flux is NaN.
    slope = np.nansum(salt * water, axis=grid_axes) / np.nansum(water**2 + 0 * salt, axis=grid_axes)
    return 1.0 * (slope < _STEEPEST_WITH_REAL_WATER)


def _summed_in_water(values: Floats, is_wet: Bools) -> Floats:
    """The sum over each column's wet cells. The last, vertical, axis is kept with length 1."""
    return np.nansum(np.where(is_wet, values, 0), axis=-1, keepdims=True, dtype=float)


def _real_or_virtual(term_parts: list[Part]) -> list[Part]:
    """The fresh water's parts, checked against counting it both as water and as virtual salt.

    A model with a virtual salt flux may also write the water flux that it stands for.
    """
    salt = next((part for part in term_parts if part.of == "salt"), None)
    return [
        _unless_twice(part, salt) if salt and part.of == "water" else part for part in term_parts
    ]


def _unless_twice(water: Part, salt: Part) -> Part:
    """The ``water`` part, made to raise an error when computed if ``salt`` acts there too."""
    inputs = {"water": water.values, "salt": salt.values}
    values = defer(_where_no_salt, inputs, names=(water.name, salt.name))
    return water._replace(amount=water.amount._replace(factors=(values,)))


def _where_no_salt(water: Floats, salt: Floats, names: tuple[str, str]) -> Floats:
    """The water flux. It is an error if a virtual salt flux acts in the same place.

    ``names`` are those of the water flux and of the salt flux, for the error.
    """
    if ((abs(water) > 0) & (abs(salt) > 0)).any():
        raise OceanError(
            f"The fresh water is there twice, as {names[0]} and as the virtual salt flux "
            f"{names[1]}. Drop the one that the model does not apply, as in "
            f"ds = ds.drop_vars({names[0]!r})"
        )
    return water
