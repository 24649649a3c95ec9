"""The units, sign and contents of a flux or a tendency. None of them is guessed.

Throughout, ``name`` is the name of the flux's ``variable``, and ``of`` says what it is a flux of:
"heat", "salt" or "water". A producer is a model or data product. ``record`` is what a producer's
table says about a flux of that name, such as its sign, or None if no table lists it.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import xarray as xr

from ...core.units import factor_to
from ...errors import OceanError
from .. import producers
from ..metadata import units
from ..metadata.evidence import attribute, description, matches
from ..producers import FluxRecord

FRESH_WATER = 1000.0  # kg m⁻³; turns a flux of volume into one of mass
# Words in a standard name that give the sign: 1 is into the ocean, and -1 is out of it.
_STANDARD_NAMES = {1: "downward|into_sea_water", -1: "upward|out_of_sea"}
# Regular expressions for a unit of temperature, of salinity and of mass, within a flux's units.
_OF_HEAT = r"deg(rees?)?[ _]?(c|celsius|k)|°c|celsius|kelvin|[ck]"
_OF_SALT = r"gkg-1|psu|pss(-?78)?|ppt|per_?mil(le)?|‰|1(\.0*)?e-0*3|0?\.0010*|10(\^|\*\*)?-3"
_OF_MASS = r"(?i)(?<![a-z])([km]?g|[a-z]*gram(me)?s?)(?![a-z])|kg"
# What a flux may be given per, and what that adds to its units.
_SPANS = {"area": "m-2", "cell": "", "volume": "m-3"}
_AMOUNTS = {"heat": "W", "salt": "kg s-1", "water": "kg s-1"}
_USUAL = {"heat": "W m-2", "salt": "kg m-2 s-1", "water": "kg m-2 s-1"}  # suggested in errors
_GRAMS_PER_KILOGRAM = 1000.0
_ANY_FLUX = "|".join(
    name for table in producers.PRODUCERS for flux in table.fluxes for name in flux.names.split()
)


class Scale(NamedTuple):
    """``factor`` turns values into K m³ s⁻¹, salinity times m³ s⁻¹, or m³ s⁻¹ of water.

    ``per`` says whether the result is per "cell", per unit "area" or per unit "volume".
    """

    factor: float
    per: str


def record_of(ds: xr.Dataset, name: str) -> FluxRecord | None:
    """The record of a flux, from the dataset's own producer, CMIP or any other; None if unknown.

    A name of three letters or fewer is too ambiguous to look up among the others.
    """
    if not matches(_ANY_FLUX, name):  # most names are no flux's, and recognising a producer is slow
        return None
    cmip = producers.PRODUCERS[0]
    likely_producers = [*producers.recognised(ds), cmip]
    for producer in (*likely_producers, *(producers.PRODUCERS if len(name) > 3 else ())):
        for record in producer.fluxes:
            if matches("|".join(record.names.split()), name):
                return record
    return None


def require_kind(name: str, variable: xr.Variable, record: FluxRecord | None, of: str) -> None:
    """Raise an error if a salt flux is given as a water flux, or the reverse.

    The units cannot tell them apart, yet their effects differ 30-fold and in sign.
    """
    standard = attribute(variable, "standard_name")
    is_salt = record.of == "salt" if record else re.search("salt_flux", standard)
    is_water = record.of == "water" if record else re.search("^water_flux", standard)
    if of == "water" and is_salt:
        raise OceanError(f"{name!r} is a flux of salt, not of water. Give it as salt_flux.")
    if of == "salt" and is_water:
        raise OceanError(f"{name!r} is a flux of water, not of salt. Give it as water_flux.")


def scale(
    name: str,
    variable: xr.Variable,
    of: str,
    record: FluxRecord | None,
    density: float,
    heat_capacity: float,
) -> Scale:
    """The `Scale` that the units of a flux or tendency of "heat", "salt" or "water" imply.

    The units may be those of an amount, such as W m⁻², or of a rate of change of the tracer, such
    as K m s⁻¹.

    ``density`` (kg m⁻³) and ``heat_capacity`` (J kg⁻¹ K⁻¹) are the model's constants. Units of
    neither sort are an error.
    """
    stated_units = units.stated(variable)
    if record and record.true_units:  # this model is known to state the wrong units
        stated_units = record.true_units.get(stated_units, stated_units)
    # An amount in W or kg s⁻¹ becomes the tracer times kg s⁻¹, and then times m³ s⁻¹.
    to_tracer_mass = {"heat": 1 / heat_capacity, "salt": _GRAMS_PER_KILOGRAM, "water": 1.0}[of]
    amount_factor = to_tracer_mass / density
    # A volume of fresh water becomes the volume of the model's water that has the same mass.
    is_fresh_water = of == "water" and not (record and record.is_volume)
    rate_factor = FRESH_WATER / density if is_fresh_water else 1.0
    amount_units = stated_units
    rate_units = _without_kelvin(stated_units) if of == "heat" else stated_units
    if of == "salt":
        # Respell a unit of salinity, such as "psu", as g/kg. `factor_to` reads that as 0.001, which
        # the rate's factor undoes. Without a unit of mass, the flux is of Practical Salinity.
        amount_units = rate_units = re.sub(
            rf"(?i)(?<![\w.^-])({_OF_SALT})(?![a-z\d])", "(g/kg)", stated_units
        )
        rate_factor = _GRAMS_PER_KILOGRAM if re.search(_OF_MASS, amount_units) else 1.0
    # `factor_to` gives None for units that cannot be converted, so the first that fit are used.
    for per, per_units in _SPANS.items():
        if factor := factor_to(amount_units, f"{_AMOUNTS[of]} {per_units}".strip()):
            return Scale(factor * amount_factor, per)
        if rate_units and (factor := factor_to(rate_units, f"m3 s-1 {per_units}".strip())):
            return Scale(factor * rate_factor, per)
    if amount_units != stated_units and (factor := factor_to(amount_units, "m-2 s-1")):
        return Scale(factor * amount_factor, "area")  # NEMO's "1e-3/m2/s" are grams
    raise OceanError(
        f"The flux of {of} {name!r} has the units {stated_units or None!r}. Convert it to "
        f"{_USUAL[of]!r} if it is not in them, and state them in its attrs['units']."
    )


def _without_kelvin(text: str) -> str | None:
    """Units such as "degC m/s" with the temperature removed; None if they contain none."""
    # A whole word for a temperature that does not follow a slash, with any brackets around it and
    # any sign of multiplication after it.
    pattern = rf"(?i)(?<![\w/.^-])\(?({_OF_HEAT})\)?(?![a-z\d])[.* ]*"
    rest, n_removed = re.subn(pattern, "", text, count=1)
    return rest.strip() if n_removed else None


def stated_sign(variable: xr.Variable) -> set[int]:
    """The signs that the attributes state: 1 for into the ocean, -1 for out of it, or both.

    Both means that the standard name and the attribute "positive" disagree. The set is empty if
    neither gives a sign.
    """
    stated = attribute(variable, "standard_name")
    signs = {sign for sign, words in _STANDARD_NAMES.items() if re.search(words, stated)}
    ways = {1: "down", -1: "up"}
    return signs | {sign for sign, way in ways.items() if attribute(variable, "positive") == way}


def sign(name: str, variable: xr.Variable, of: str, record: FluxRecord | None) -> int:
    """1 for a flux that is positive into the ocean, and -1 for one that is positive out of it.

    The attributes decide, or else the producer's record. It is an error if the attributes conflict,
    or if nothing gives the sign.
    """
    signs = stated_sign(variable)
    # A record's sign is 0 if it differs between files, and then the long name counts too.
    if record and not record.sign and "upward" in description(variable):
        if not attribute(variable, "positive"):
            signs.add(-1)
    elif record and record.sign and not signs:
        signs = {record.sign}
    if len(signs) != 1:
        problem = "contradict each other on" if signs else "do not give"
        raise OceanError(
            f"The attributes of the {of} flux {name!r} {problem} its sign. Say which way is "
            f"positive:\n    ds[{name!r}].attrs.update(positive='down', standard_name='')  # "
            "into the ocean"
            f"\n    ds[{name!r}].attrs.update(positive='up', standard_name='')  # out of it"
        )
    return signs.pop()
