"""The processes of a budget: the user's, and those that the dataset holds under known names."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...errors import warn
from ...kernels.jit import Floats
from ...ocean import Ocean
from ...reading.tracers import budget_terms
from ...run import apply_one
from . import processes
from .processes import Forcing, Part, Processes

_USUAL = *budget_terms.AT_THE_SURFACE, "vertical_diffusion", "neutral_diffusion"
_OF_BOTH_TRACERS = "vertical_diffusion", "neutral_diffusion", *processes.NO_PROCESSES


def gather(ocean: Ocean, forcing: Forcing) -> Processes:
    """A term or a variable that the user gave is not looked for."""
    given = processes.parse(ocean, forcing)
    used = {one.name for parts in given.values() for one in parts}
    found: Processes = {}
    for (term, of), (names, within) in budget_terms.find(ocean.roles).items():
        if term in given or used & set(names):
            continue
        parts = [processes.part(ocean, name, of, is_flux=True) for name in names]
        for name in (name for name in within if name not in used):
            parts += _spread(ocean, processes.part(ocean, name, of, is_flux=False))
        found[term] = found.get(term, []) + parts
    if "surface_water" in found:
        found["surface_water"] = _real_or_virtual(found["surface_water"])
    every = found | given
    every = {term: every[term] for term in _USUAL if term in every} | every
    processes.warn_of_light(ocean, every)
    # A model's heat budget closes only if its surface flux holds all the heat that comes in.
    is_whole = forcing.mass_heat is None and "surface_heat" in found and processes.real_water(every)
    return processes.without_mass_heat(ocean, every, True if is_whole else forcing.mass_heat)


def missing(found: Processes) -> Iterator[str]:
    """The usual terms that are not there, or that lack one tracer."""
    yield from (term for term in _USUAL if term not in found)
    for term in (term for term in _OF_BOTH_TRACERS if term in found):
        for of in {"heat", "salt"} - {one.of for one in found[term]}:
            yield f"{term} of {of}"


def _spread(ocean: Ocean, share: Part) -> list[Part]:
    """A share of a surface flux, moved from the top cell to the cells that take it up."""
    in_column = share.values.where(ocean.wet.notnull()).sum([ocean.zdim], dtype=float)
    return [share, share._replace(place="top", values=in_column).negated()]


def _real_or_virtual(parts: list[Part]) -> list[Part]:
    """A model with a virtual salt flux may also write the water that it stands for."""
    salt = next((one for one in parts if one.of == "salt"), None)
    return [
        one._replace(values=_unless_virtual(one, salt)) if salt and one.of == "water" else one
        for one in parts
    ]


def _unless_virtual(water: Part, salt: Part) -> xr.Variable:
    inputs = {"water": water.values, "salt": salt.values}
    return apply_one(_where_no_salt, inputs, names=(water.name, salt.name))


def _where_no_salt(water: Floats, salt: Floats, names: tuple[str, str]) -> Floats:
    is_twice = (abs(water) > 0) & (abs(salt) > 0)
    if is_twice.any():
        warn(
            f"The fresh water is there twice, as {names[0]} and as the virtual salt flux "
            f"{names[1]}. Only {names[1]} is used. Drop the one that the model does not apply."
        )
    return np.where(is_twice, 0.0, water)
