"""What a flux or a tendency is: its units, its sign and what it holds. None of it is guessed."""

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
_STANDARD_NAMES = {1: "downward|into_sea_water", -1: "upward|out_of_sea"}
_OF_HEAT = r"deg(rees?)?[ _]?(c|celsius|k)|°c|celsius|kelvin|[ck]"
_OF_SALT = r"gkg-1|psu|pss(-?78)?|ppt|per_?mil(le)?|‰|1(\.0*)?e-0*3|0?\.0010*|10(\^|\*\*)?-3"
_OF_MASS = r"(?i)(?<![a-z])([km]?g|[a-z]*gram(me)?s?)(?![a-z])|kg"
_SPANS = {"area": "m-2", "cell": "", "volume": "m-3"}
_AMOUNTS = {"heat": "W", "salt": "kg s-1", "water": "kg s-1"}
_USUAL = {"heat": "W m-2", "salt": "kg m-2 s-1", "water": "kg m-2 s-1"}


class Scale(NamedTuple):
    """``factor`` turns values into K m³ s⁻¹, salinity times m³ s⁻¹, or m³ s⁻¹ of water.

    That is for each "cell", or for each unit of its "area" or of its "volume", as ``per`` says.
    """

    factor: float
    per: str


def record_of(ds: xr.Dataset, name: str) -> FluxRecord | None:
    """What the dataset's producer says of a flux; else any other, unless the name is too short."""
    own = [*producers.recognised(ds), producers.PRODUCERS[0]]
    for producer in (*own, *(producers.PRODUCERS if len(name) > 3 else ())):
        for record in producer.fluxes:
            if matches("|".join(record.names.split()), name):
                return record
    return None


def require_kind(name: str, variable: xr.Variable, record: FluxRecord | None, of: str) -> None:
    """Salt and fresh water come in one unit, and differ 30-fold and in sign."""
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
    """From the units of a flux or tendency of "heat", "salt" or "water"."""
    text = units.stated(variable)
    if record and record.true_units:
        text = record.true_units.get(text, text)
    of_amount = {"heat": 1 / heat_capacity, "salt": 1000.0, "water": 1.0}[of] / density
    of_rate = FRESH_WATER / density if of == "water" and not (record and record.is_volume) else 1.0
    amount, rate = text, _without_kelvin(text) if of == "heat" else text
    if of == "salt":  # with no unit of mass, it is of practical salinity, which has no unit
        amount = rate = re.sub(rf"(?i)(?<![\w.^-])({_OF_SALT})(?![a-z\d])", "(g/kg)", text)
        of_rate = 1000.0 if re.search(_OF_MASS, amount) else 1.0
    for per, span in _SPANS.items():
        if factor := factor_to(amount, f"{_AMOUNTS[of]} {span}".strip()):
            return Scale(factor * of_amount, per)
        if rate and (factor := factor_to(rate, f"m3 s-1 {span}".strip())):
            return Scale(factor * of_rate, per)
    if amount != text and (factor := factor_to(amount, "m-2 s-1")):
        return Scale(factor * of_amount, "area")  # NEMO's "1e-3/m2/s" are grams
    raise OceanError(
        f"The flux of {of} {name!r} has the units {text or None!r}. Convert it to {_USUAL[of]!r} "
        "if it is not in them, and state them in its attrs['units']."
    )


def _without_kelvin(text: str) -> str | None:
    """What is left of units such as "degC m/s"; None if they have no temperature."""
    pattern = rf"(?i)(?<![\w/.^-])\(?({_OF_HEAT})\)?(?![a-z\d])[.* ]*"
    rest, found = re.subn(pattern, "", text, count=1)
    return rest.strip() if found else None


def stated_sign(variable: xr.Variable) -> set[int]:
    """1 if the attributes call it positive into the ocean, and -1 if out of it; maybe both."""
    stated = attribute(variable, "standard_name")
    signs = {sign for sign, words in _STANDARD_NAMES.items() if re.search(words, stated)}
    ways = {1: "down", -1: "up"}
    return signs | {sign for sign, way in ways.items() if attribute(variable, "positive") == way}


def sign(name: str, variable: xr.Variable, of: str, record: FluxRecord | None) -> int:
    """1 for a flux that is positive into the ocean, and -1 for one that is positive out of it."""
    signs = stated_sign(variable)
    if record and not record.sign and "upward" in description(variable):
        signs |= set() if attribute(variable, "positive") else {-1}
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
