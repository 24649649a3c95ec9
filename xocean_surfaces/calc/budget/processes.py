"""Every process as tendencies of heat and salt: from fluxes, a diffusivity or a model's terms.

A process, or term, is one cause of change, such as "surface_heat". It is a list of parts, each of
which is one variable's contribution to "heat", "salt" or "water", as its ``of`` says. A field is an
array or a variable's name, and a `Given` is a field that has not been read yet. Fresh water is real
if it changes the ocean's volume, and is not applied as a virtual flux of salt. Mass heat is the
heat that fresh water carries at the sea's own temperature.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import xarray as xr

from ...core.checks import choice, flag
from ...errors import OceanError, listing
from ...kernels.totals.products import Product
from ...ocean import Ocean
from ...reading import producers
from ...reading.metadata.evidence import matches
from ...reading.vertical import sea_surface
from ..surfaces import diagnostics
from . import parts, vertical_diffusion
from .face_fluxes import FACES
from .parts import Given, Part

Field = str | xr.DataArray
# One field, several to add up, or fluxes by the face that they pass through, as in {"x": ...}.
Fields = Field | Sequence[Field] | Mapping[str, Field] | None
# For each process, the fields of heat and those of salt.
Tendencies = Mapping[str, tuple[Fields, Fields]] | None
NO_PROCESSES = "advection", "total"  # names in ``tendencies`` that are not processes
# A process is output under its own name, which must not clash with these.
_ENDINGS_OF_OUTPUTS = "_map", "_excluded", "_unlabelled", "_closure"
_OTHER_OUTPUTS = (
    "storage", "inflow", "surface_source", "residual", "numerical_mixing", "cabbeling",
    "thermobaricity", "volume_interior", "volume_unstable", "layer", "layer_bounds", "region",
)  # fmt: skip


class Forcing(NamedTuple):
    """The processes that are asked for, as the user gave them.

    The three fluxes are through the sea surface. None means that the user gave none. ``mass_heat``
    says whether the heat flux includes mass heat; if None, that is found from what is known of the
    variable.
    """

    heat_flux: Fields = None
    water_flux: Fields = None
    salt_flux: Fields = None
    mass_heat: bool | None = None
    vertical_diffusivity: diagnostics.Diffusivity | None = None
    tendencies: Tendencies = None


Processes = dict[str, list[Part]]
GivenFields = dict[str, list[tuple[str, Given]]]  # by process; with "heat", "salt" or "water"


def given_fields(forcing: Forcing) -> GivenFields:
    """The user's fluxes and tendencies by process, each marked as heat, salt or water.

    The three surface fluxes become the processes "surface_heat", "surface_water" and
    "surface_salt".
    """
    given: GivenFields = {}
    for of in ("heat", "water", "salt"):
        for field in _listed(getattr(forcing, f"{of}_flux")):
            given.setdefault(f"surface_{of}", []).append((of, Given(field, must_state_sign=True)))
    for name, pair in _checked(forcing.tendencies).items():
        for of, fields in zip(("heat", "salt"), pair, strict=True):
            given.setdefault(name, []).extend((of, field) for field in _tendencies(fields))
    if "vertical_diffusion" in given and forcing.vertical_diffusivity is not None:
        raise OceanError("Give the vertical diffusion's tendencies or its diffusivity, not both.")
    return given


def _tendencies(fields: Fields) -> Iterator[Given]:
    """A `Given` for each of one tracer's fields. A mapping has fluxes by the name of their face."""
    for field in _listed(fields):
        if not isinstance(field, Mapping):
            yield Given(field)
            continue
        for face, flux in field.items():
            yield Given(flux, face=choice("The face of a flux", face, FACES))


def parse(
    ocean: Ocean, given: GivenFields, vertical_diffusivity: diagnostics.Diffusivity | None
) -> Processes:
    """The parts of each process, by its name. The heat that water carries is not yet taken out.

    A ``vertical_diffusivity`` that is not None gives the process "vertical_diffusion".
    """
    terms: Processes = {}
    for name, fields in given.items():
        for of in dict.fromkeys(of for of, _ in fields):
            tracer_fields = [field for tracer, field in fields if tracer == of]
            terms.setdefault(name, []).extend(parts.read(ocean, tracer_fields, of))
    if vertical_diffusivity is not None:
        diffused = vertical_diffusion.tendencies(ocean, vertical_diffusivity)
        terms["vertical_diffusion"] = [
            Part("the vertical diffusivity", of, "levels", Product((values,)))
            for of, values in diffused.items()
        ]
    return terms


def has_both_tracers(term_parts: Sequence[Part]) -> bool:
    """Whether the parts include both heat and salt."""
    return {part.of for part in term_parts} >= {"heat", "salt"}


def without_mass_heat(ocean: Ocean, terms: Processes, mass_heat: bool | None) -> Processes:
    """Take the heat that fresh water carries out of the surface heat flux, if that includes it.

    Water that enters or leaves at the sea's own temperature does not change the density by its
    heat.

    ``mass_heat`` says whether the flux includes that heat. If it is None, what is known of each
    variable decides, and it is an error if that is uncertain. The heat is taken out by adding each
    water flux to "surface_heat" as a part of "mass heat".
    """
    heat = terms.get("surface_heat", [])
    includes_by_name = {part.name: _holds_mass_heat(ocean, part) for part in heat}
    including = [name for name, includes in includes_by_name.items() if includes is True]
    is_included = bool(including) if mass_heat is None else flag("mass_heat", mass_heat)
    water = real_water(terms)
    if mass_heat and not water:
        raise OceanError("mass_heat=True needs the water_flux whose heat the heat_flux holds.")
    if mass_heat is None and water and "perhaps" in includes_by_name.values():
        candidates = [name for name, includes in includes_by_name.items() if includes]
        raise OceanError(
            f"{listing(candidates)} may hold the heat that fresh water carries, which changes no "
            "density. Say whether it does, with mass_heat=True or False."
        )
    if is_included and not water and "surface_water" not in terms:
        raise OceanError(
            f"{listing(including)} holds the heat that fresh water carries, which changes no "
            "density. Give the water_flux too, and it is taken out; or pass mass_heat=False."
        )
    if not (is_included and heat):
        return terms
    return terms | {"surface_heat": heat + [part._replace(of="mass heat") for part in water]}


def real_water(terms: Processes) -> list[Part]:
    """The fluxes that change the ocean's volume."""
    return [part for part in terms.get("surface_water", ()) if part.of == "water"]


def require_shortwave_by_level(ocean: Ocean, terms: Processes) -> None:
    """Refuse to put all of a model's heat flux in the top cell if its shortwave goes deeper.

    The dataset must also have the levels that the surface heating acts on.
    """
    heat = terms.get("surface_heat", [])
    by_level = [name for name in ocean.ds.variables if _is_named(name, "shortwave")]
    if heat:  # it may all be given by level, and then no part has asked for the top
        sea_surface.require_top(ocean.roles, heat[0].name)
    if ocean.ds.sizes[ocean.zdim] == 1:
        _require_no_forcing_by_level(ocean, terms, by_level)
    is_spread = any(part.place == "levels" and part.of == "heat" for part in heat)
    if heat and by_level and not is_spread:
        raise OceanError(
            f"{listing(by_level)} shows that the shortwave radiation goes below the top cell. "
            "Leave out heat_flux, and the model's own is used; or give the heating by level in "
            f"tendencies, under 'surface_heat'. If your flux has no shortwave: "
            f"ds = ds.drop_vars({by_level})"
        )


def _require_no_forcing_by_level(ocean: Ocean, terms: Processes, shortwave: list[Any]) -> None:
    """Refuse one level of the surface forcing where a model has spread it over several.

    ``shortwave`` are the dataset's variables of shortwave radiation by level.
    """
    forcing = [name for name in ocean.ds.variables if _is_named(name, "forcing_by_level")]
    is_used = any(part.name in forcing for parts in terms.values() for part in parts)
    if is_used or (shortwave and "surface_heat" in terms):
        raise OceanError(
            f"The dataset has one level, but by {listing(shortwave + forcing)} the surface forcing "
            "also acts below it. Keep all the levels. Or, to let the whole of each surface flux "
            f"act on this level: ds = ds.drop_vars({shortwave + forcing})"
        )


def _holds_mass_heat(ocean: Ocean, part: Part) -> bool | str:
    """Whether a heat flux includes the heat that fresh water carries. It may be "perhaps"."""
    # CMIP's hfds is taken to include that heat if the dataset also has it as a variable.
    has_mass_heat_variable = part.name == "hfds" and any(
        _is_named(name, "mass_heat") for name in ocean.ds.variables
    )
    return has_mass_heat_variable or (part.record.mass_heat if part.record else False)


def _is_named(name: Any, role: str) -> bool:
    """Whether ``name`` is one that some model uses for this ``role``, such as "shortwave"."""
    return matches(producers.pattern(role), name)


def _listed(fields: Fields) -> Sequence[Any]:
    """The fields as a sequence: empty for None, and of one entry for a single field or mapping."""
    if fields is None:
        return ()
    return fields if isinstance(fields, list | tuple) else [fields]


def _checked(tendencies: Any) -> Mapping[str, Any]:
    """The user's ``tendencies``, or {} for None, after checking their form and their names.

    Each entry must be a pair with at least one field, under a name that can be an output's.
    """
    tendencies = {} if tendencies is None else tendencies
    is_well_formed = isinstance(tendencies, Mapping) and all(
        isinstance(pair, tuple | list) and len(pair) == 2 and any(map(_listed, pair))
        for pair in tendencies.values()
    )
    if not is_well_formed:
        raise OceanError(
            "tendencies takes a pair of heat and salt for each name, of which one may be None, as "
            "in {'vertical_diffusion': ('opottempdiff', 'osaltdiff')}."
        )
    for name in tendencies:
        # A netCDF variable's name cannot contain a slash.
        is_name = isinstance(name, str) and name.strip() and "/" not in name
        if not is_name or name in _OTHER_OUTPUTS or name.endswith(_ENDINGS_OF_OUTPUTS):
            raise OceanError(f"{name!r} cannot name a process's output. Choose another name.")
    return tendencies
