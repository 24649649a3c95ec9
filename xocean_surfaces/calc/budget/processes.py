"""Every process as tendencies of heat and salt: from fluxes, a diffusivity or a model's terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from dask.base import tokenize

from ...core.checks import flag
from ...errors import OceanError, listing
from ...kernels.jit import Floats
from ...kernels.totals.products import Product
from ...ocean import Ocean, gate
from ...reading import producers
from ...reading.metadata import constants
from ...reading.metadata.evidence import attribute, matches
from ...reading.producers import FluxRecord
from ...reading.tracers import fluxes
from ...reading.vertical import sea_surface
from ...run import Values, defer
from ..surfaces import diagnostics
from . import vertical_diffusion
from .response import Place

Field = str | xr.DataArray
Fields = Field | Sequence[Field] | None
Tendencies = Mapping[str, tuple[Fields, Fields]] | None
NO_PROCESSES = "advection", "total"  # names in ``tendencies`` that have a meaning of their own
# More than 100 kW m⁻², or than the largest river in a cell of 1 km, is a fill value.
_LARGEST_FLUX = {"heat": 0.025, "salt": 10.0, "water": 0.3}
_ENDINGS_OF_OUTPUTS = "_map", "_excluded", "_unlabelled", "_closure"
_OTHER_OUTPUTS = (
    "storage", "inflow", "surface_source", "residual", "numerical_mixing", "cabbeling",
    "thermobaricity", "volume_interior", "volume_unstable", "layer", "layer_bounds", "region",
)  # fmt: skip


class Forcing(NamedTuple):
    """The processes that are asked for, as the user gave them."""

    heat_flux: Fields = None
    water_flux: Fields = None
    salt_flux: Fields = None
    mass_heat: bool | None = None
    vertical_diffusivity: diagnostics.Diffusivity | None = None
    tendencies: Tendencies = None


class Part(NamedTuple):
    """One contribution to a process. Its ``amount`` is a gain per unit area at a ``place``.

    It is ``of`` "heat" in K m s⁻¹, "salt" in salinity times m s⁻¹, or "water" in m s⁻¹. Water
    dilutes. "mass heat" is water too: it stands for taking away the heat that this carries.
    """

    name: str
    of: str
    place: Place
    amount: Product[Values]
    record: FluxRecord | None = None

    @property
    def values(self) -> Values:
        """The dataset's variable, for a part that was read from piece."""
        return self.amount.factors[0]

    def negated(self) -> Part:
        return self._replace(amount=self.amount.times(scale=-1))


Processes = dict[str, list[Part]]


def parse(ocean: Ocean, forcing: Forcing) -> Processes:
    """The parts of each process, by its name. The heat that water carries is not yet taken out."""
    terms: Processes = {}
    for of in ("heat", "water", "salt"):
        for given in _listed(getattr(forcing, f"{of}_flux")):
            terms.setdefault(f"surface_{of}", []).append(part(ocean, given, of, is_flux=True))
    if forcing.vertical_diffusivity is not None:
        diffused = vertical_diffusion.tendencies(ocean, forcing.vertical_diffusivity)
        name = "the vertical diffusivity"
        terms["vertical_diffusion"] = [
            Part(name, of, "levels", Product((values,))) for of, values in diffused.items()
        ]
    for name, pair in _checked(forcing.tendencies).items():
        if name == "vertical_diffusion" and name in terms:
            raise OceanError(
                "Give the vertical diffusion's tendencies or its diffusivity, not both."
            )
        for of, fields in zip(("heat", "salt"), pair, strict=True):
            parts = [part(ocean, given, of, is_flux=False) for given in _listed(fields)]
            terms[name] = terms.get(name, []) + parts
    return terms


def part(ocean: Ocean, given: Any, of: str, *, is_flux: bool) -> Part:
    """A flux must state its sign, unless its producer does. A tendency is a gain by default."""
    array = gate.admit(ocean, given, own_dims=(), keep_fill=True)
    name, stated = str(array.name or f"{of}_flux"), array.variable
    record = fluxes.record_of(ocean.ds, name)
    fluxes.require_kind(name, stated, record, of)
    density = constants.density(ocean.ds, ocean.settings)
    capacity = constants.heat_capacity(ocean.ds, ocean.settings)
    factor, per = fluxes.scale(name, stated, of, record, density, capacity)
    place: Place
    if ocean.zdim in stated.dims:
        place = "levels"
    elif "sea_floor" in attribute(stated, "standard_name") or _is_named(name, "at_floor"):
        place = "floor"
    else:
        place = "top"
        sea_surface.require_top(ocean.roles, name)
        if is_flux or record or fluxes.stated_sign(stated):
            factor *= fluxes.sign(name, stated, of, _for_sign(ocean, given, record))
    is_surface_flux = place != "levels" and per == "area"
    limit = _LARGEST_FLUX[of] / abs(factor) if is_surface_flux else np.inf
    values = gate.deferred_without_fill(ocean, xr.Variable(stated.dims, stated.data), limit)
    if per == "cell":
        values = defer(_per_area, {"values": values, "area": ocean.area})
    elif per == "volume" and place == "levels":
        values = defer(_times_thickness, {"values": values, "thickness": ocean.thickness})
    elif per == "volume":
        raise OceanError(
            f"{name!r} is a rate per unit volume, but is not on the levels of {ocean.zdim!r}. "
            "Multiply it by the thickness that it acts on, and state its new units."
        )
    if record and record.acts_at_salinity and of == "water":
        of, factor = "salt", -factor * record.acts_at_salinity * density / fluxes.FRESH_WATER
    return Part(name, of, place, Product((values,), factor), record)


def _per_area(values: Floats, area: Floats) -> Floats:
    return values / area


def _times_thickness(values: Floats, thickness: Floats) -> Floats:
    return values * thickness


def _for_sign(ocean: Ocean, given: Any, record: FluxRecord | None) -> FluxRecord | None:
    """An upward flux that the user has worked on may have been turned, and kept its name."""
    if not (record and record.sign < 0 and isinstance(given, xr.DataArray)):
        return record
    stored = ocean.whole.ds.variables.get(given.name)
    return record if stored is not None and tokenize(stored.data) == tokenize(given.data) else None


def without_mass_heat(ocean: Ocean, terms: Processes, mass_heat: bool | None) -> Processes:
    """Water that comes or goes at the sea's own temperature changes no density by its heat."""
    heat = terms.get("surface_heat", [])
    claims = {piece.name: _holds_mass_heat(ocean, piece) for piece in heat}
    holders = [name for name, claim in claims.items() if claim is True]
    holds = bool(holders) if mass_heat is None else flag("mass_heat", mass_heat)
    water = real_water(terms)
    if mass_heat and not water:
        raise OceanError("mass_heat=True needs the water_flux whose heat the heat_flux holds.")
    if mass_heat is None and water and "perhaps" in claims.values():
        raise OceanError(
            f"{listing([k for k, v in claims.items() if v])} may hold the heat that fresh water "
            "carries, which changes no density. Say whether it does, with mass_heat=True or False."
        )
    if holds and not water and "surface_water" not in terms:
        raise OceanError(
            f"{listing(holders)} holds the heat that fresh water carries, which changes no "
            "density. Give the water_flux too, and it is taken out; or pass mass_heat=False."
        )
    if not (holds and heat):
        return terms
    return terms | {"surface_heat": heat + [piece._replace(of="mass heat") for piece in water]}


def real_water(terms: Processes) -> list[Part]:
    """The fluxes that change the ocean's volume."""
    return [piece for piece in terms.get("surface_water", ()) if piece.of == "water"]


def require_shortwave_by_level(ocean: Ocean, terms: Processes) -> None:
    """Refuse to put all of a model's heat flux in the top cell if its shortwave goes deeper."""
    heat = terms.get("surface_heat", [])
    by_level = [name for name in ocean.ds.variables if _is_named(name, "shortwave")]
    is_spread = any(part.place == "levels" and part.of == "heat" for part in heat)
    if heat and by_level and not is_spread:
        raise OceanError(
            f"{listing(by_level)} shows that the shortwave radiation goes below the top cell. "
            "Leave out heat_flux, and the model's own is used; or give the heating by level in "
            f"tendencies, under 'surface_heat'. If your flux has no shortwave: "
            f"ds = ds.drop_vars({by_level})"
        )


def _holds_mass_heat(ocean: Ocean, piece: Part) -> bool | str:
    is_shown = piece.name == "hfds" and any(_is_named(n, "mass_heat") for n in ocean.ds.variables)
    return is_shown or (piece.record.mass_heat if piece.record else False)


def _is_named(name: Any, role: str) -> bool:
    return matches(producers.pattern(role), name)


def _listed(fields: Fields) -> Sequence[Any]:
    return fields if isinstance(fields, list | tuple) else () if fields is None else [fields]


def _checked(tendencies: Any) -> Mapping[str, Any]:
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
        is_name = isinstance(name, str) and name.strip() and "/" not in name
        if not is_name or name in _OTHER_OUTPUTS or name.endswith(_ENDINGS_OF_OUTPUTS):
            raise OceanError(f"{name!r} cannot name a process's output. Choose another name.")
    return tendencies
