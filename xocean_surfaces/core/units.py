"""Converting between units: by a table of the usual spellings, and else by pint.

The table comes first because cf-xarray's pint registry takes over a second to import, and because
ocean files mean other things than pint does by "ms-1", "db" and "deg C".
"""

from __future__ import annotations

import functools
import math
import re
import sys
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

_TABLES = tomllib.loads(Path(__file__).with_name("units.toml").read_text("utf-8"))
# For each spelling, the standard unit of that quantity and the factor that converts to it.
_USUAL = {
    spelling: (standard, float(factor))
    for standard, by_factor in _TABLES["spellings"].items()
    for factor, spellings in by_factor.items()
    for spelling in spellings.split()
}
# What pint calls each word that it would misread, such as "decibar" for "db".
_WORDS = {word: meaning for meaning, words in _TABLES["words"].items() for word in words.split()}
# Superscripts and other typographic signs, as ASCII.
_SYMBOLS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−·×μµ{}", "0123456789--  uu()")
# Regular expressions, each with its replacement, that respell a unit so that pint can read it.
_FOR_PINT = (
    (r"(?i)_per_(?!square_inch|mille)", "/"),  # meter_per_second
    (r"(?:\^|\*\*)\(([-+]?\d+)\)", r"^\1"),  # m^(-3)
    (r"(?<=[A-Za-z]) (?=-\d)", ""),  # m s -1
    (r"(?<=[A-Za-z\d])(?<!\d[eE])[-.](?![eE][-+]?\d)(?=[A-Za-z])", " "),  # kg.m-3
    (r"^/", "1/"),  # /s
)
# A power of three digits, a power of a power, or one like 1e9. pint would take very long over it.
_HUGE_POWER = r"(\^|\*\*)[\s(+-]*(\d{3}|[\d.]+[\s)]*(\^|\*\*|e))"
# To pint, an angle and a practical salinity are plain numbers, and 1 °C is 274.15 K.
_HAS_NO_FACTOR = r"(?i)deg|°|celsius|fahrenheit|\bc\b|psu|practical|since|^none$"
_MAX_UNIT_LENGTH = 80


@functools.lru_cache(maxsize=1024)
def factor_to(text: str, wanted: str) -> float | None:
    """The factor from the unit ``text`` to ``wanted``; None if they are not convertible.

    It is rounded to 14 significant digits, so that the factor between equal units is exactly 1.
    """
    given = _from_table(text)
    target = _from_table(wanted)
    if given and target:
        given_standard, given_factor = given
        target_standard, target_factor = target
        if given_standard != target_standard:
            return None
        return float(f"{given_factor / target_factor:.14g}")
    if (quantity := _quantity(text)) is None or (unit := _quantity(wanted)) is None:
        return None
    if quantity.dimensionality != unit.dimensionality:
        return None
    factor = float(f"{float(quantity.magnitude / unit.magnitude):.14g}")
    return factor if 0 < factor < math.inf else None


def is_unit(text: str) -> bool:
    """Whether the table or pint can read the text as a unit that converts by a factor."""
    return _from_table(text) is not None or _quantity(text) is not None


def _from_table(text: str) -> tuple[str, float] | None:
    """The standard unit and the factor to it; None if the spelling is not in the table."""
    # The table's spellings have no spaces, underscores, stars, carets or dots between words.
    spelling = re.sub(r"[\s_*^]|\.(?!\d)", "", text.translate(_SYMBOLS))
    return _USUAL.get(spelling) or _USUAL.get(spelling.lower())


def _quantity(text: str) -> Any:
    """The unit as a pint quantity in base units; None if pint would fail on it or misread it."""
    standard, factor = _from_table(text) or (text, 1)
    standard = standard.translate(_SYMBOLS).strip()
    for pattern, replacement in _FOR_PINT:
        standard = re.sub(pattern, replacement, standard)
    is_absurd = len(standard) > _MAX_UNIT_LENGTH or re.search(_HUGE_POWER, standard)
    if not standard or is_absurd or re.search(_HAS_NO_FACTOR, standard):
        return None
    from cf_xarray.units import units as registry  # slow, so imported only when needed

    try:
        with np.errstate(all="raise"):
            quantity: Any = registry.Quantity(re.sub("[A-Za-z_]+", _word_for_pint, standard))
            return factor * quantity.to_base_units()
    except Exception:  # its parser raises errors of many kinds
        return None


def _word_for_pint(word: re.Match[str]) -> str:
    """One word of a unit, respelt so that pint reads it as ocean files mean it."""
    # word[0] is the matched text. "METERS" is put in lower case, but "W" and "MW" are symbols.
    text = word[0].lower() if word[0].isupper() and len(word[0]) > 2 else word[0]
    return _WORDS.get(text.lower(), text)


def stated_by(value: Any) -> tuple[Any, str]:
    """The numbers of a value, and the unit that pint or its attributes give it ("" if none).

    The value may be a number, an array, a pint quantity or an xarray object that wraps one. A value
    that holds no pint quantity is returned as the same object.
    """
    quantity = value
    # If pint has never been imported, no array can hold a quantity.
    if isinstance(value, xr.Variable | xr.DataArray) and "pint" in sys.modules:
        # Test an empty slice, because .data of the whole array would read it from its file.
        sample = value.dtype.kind in "fiu" and value[(slice(0),) * value.ndim].data
        quantity = value.data if hasattr(sample, "magnitude") else value
    if hasattr(type(quantity), "magnitude"):  # a pint quantity; ":D" is pint's default format
        return quantity.magnitude, f"{quantity.units:D}".replace("dimensionless", "1")
    return value, in_attributes(value)


def in_attributes(value: Any) -> str:
    """The "units" or "unit" attribute, in any letter case; empty if there is none."""
    attrs = {str(key).lower(): text for key, text in getattr(value, "attrs", {}).items()}
    return str(attrs.get("units", attrs.get("unit", ""))).strip()
