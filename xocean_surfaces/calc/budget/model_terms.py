"""The processes of a budget: the user's, and those that the dataset holds under known names."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from ...errors import OceanError
from ...kernels.jit import Bools, Floats
from ...ocean import Ocean
from ...reading.tracers import budget_terms
from ...run import defer
from . import processes
from .processes import Forcing, Part, Processes

_USUAL = *budget_terms.AT_THE_SURFACE, "vertical_diffusion", "neutral_diffusion"
_OF_BOTH_TRACERS = "vertical_diffusion", "neutral_diffusion", *processes.NO_PROCESSES


def gather(ocean: Ocean, forcing: Forcing, wanted: Collection[str] | None = None) -> Processes:
    """The user's processes, and those of the dataset's that are ``wanted``; by default, all.

    A term or a variable that the user gave is not looked for. If the user gave just the variables
    that the dataset has for a term, that is the same as giving none.
    """
    given = processes.parse(ocean, forcing)
    used = {part.name for parts in given.values() for part in parts}
    in_file: Processes = {}
    is_whole_heat_flux = False
    for (term, of), (names, within) in budget_terms.find(ocean.roles).items():
        is_as_given = term in given and set(names) <= {part.name for part in given[term]}
        is_taken = term in given or used & set(names)
        if (wanted is not None and term not in wanted) or (is_taken and not is_as_given):
            continue
        parts = [] if is_taken else [processes.part(ocean, n, of, is_flux=True) for n in names]
        for name in (name for name in within if name not in used):
            parts += _spread(ocean, processes.part(ocean, name, of, is_flux=False))
        in_file[term] = in_file.get(term, []) + parts
        is_whole_heat_flux |= term == "surface_heat"
    if "surface_water" in in_file:
        in_file["surface_water"] = _real_or_virtual(in_file["surface_water"])
    terms = [term for term in (*_USUAL, *in_file, *given) if term in in_file or term in given]
    every = {term: given.get(term, []) + in_file.get(term, []) for term in terms}
    processes.require_shortwave_by_level(ocean, every)
    # A model's heat budget closes only if its surface flux holds all the heat that comes in.
    is_whole = forcing.mass_heat is None and is_whole_heat_flux and processes.real_water(every)
    return processes.without_mass_heat(ocean, every, True if is_whole else forcing.mass_heat)


def missing(terms: Processes) -> Iterator[str]:
    """The usual terms that are not there, or that lack one tracer."""
    yield from (term for term in _USUAL if term not in terms)
    for term in (term for term in _OF_BOTH_TRACERS if term in terms):
        for of in {"heat", "salt"} - {part.of for part in terms[term]}:
            yield f"{term} of {of}"


def _spread(ocean: Ocean, share: Part) -> list[Part]:
    """A share of a surface flux, moved from the top cell to the cells that take it up."""
    in_column = defer(_summed_in_water, {"values": share.values, "is_wet": ocean.is_wet})
    at_top = share._replace(place="top", amount=share.amount._replace(factors=(in_column,)))
    return [share, at_top.negated()]


def _summed_in_water(values: Floats, is_wet: Bools) -> Floats:
    return np.nansum(np.where(is_wet, values, 0), axis=-1, keepdims=True, dtype=float)


def _real_or_virtual(parts: list[Part]) -> list[Part]:
    """A model with a virtual salt flux may also write the water that it stands for."""
    salt = next((part for part in parts if part.of == "salt"), None)
    return [_unless_virtual(part, salt) if salt and part.of == "water" else part for part in parts]


def _unless_virtual(water: Part, salt: Part) -> Part:
    inputs = {"water": water.values, "salt": salt.values}
    values = defer(_where_no_salt, inputs, names=(water.name, salt.name))
    return water._replace(amount=water.amount._replace(factors=(values,)))


def _where_no_salt(water: Floats, salt: Floats, names: tuple[str, str]) -> Floats:
    if ((abs(water) > 0) & (abs(salt) > 0)).any():
        raise OceanError(
            f"The fresh water is there twice, as {names[0]} and as the virtual salt flux "
            f"{names[1]}. Drop the one that the model does not apply."
        )
    return water
