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
# For each spelling, the standard unit of its kind and the factor to that.
_USUAL = {
    spelling: (standard, float(factor))
    for standard, by_factor in _TABLES["spellings"].items()
    for factor, spellings in by_factor.items()
    for spelling in spellings.split()
}
_WORDS = {word: meaning for meaning, words in _TABLES["words"].items() for word in words.split()}
_SYMBOLS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−·×μµ{}", "0123456789--  uu()")
_FOR_PINT = (
    (r"(?i)_per_(?!square_inch|mille)", "/"),
    (r"(?:\^|\*\*)\(([-+]?\d+)\)", r"^\1"),  # m^(-3)
    (r"(?<=[A-Za-z]) (?=-\d)", ""),  # m s -1
    (r"(?<=[A-Za-z\d])(?<!\d[eE])[-.](?![eE][-+]?\d)(?=[A-Za-z])", " "),  # kg.m-3
    (r"^/", "1/"),
)
_HUGE_POWER = r"(\^|\*\*)[\s(+-]*(\d{3}|[\d.]+[\s)]*(\^|\*\*|e))"  # pint would work it out
# To pint, an angle and a practical salinity are plain numbers, and 1 °C is 274.15 K.
_HAS_NO_FACTOR = r"(?i)deg|°|celsius|fahrenheit|\bc\b|psu|practical|since|^none$"
_LONGEST = 80


@functools.lru_cache(maxsize=1024)
def factor_to(text: str, wanted: str) -> float | None:
    """What turns a value in one unit into another; None if they do not measure the same thing."""
    given, target = _usual(text), _usual(wanted)
    if given and target:
        return float(f"{given[1] / target[1]:.14g}") if given[0] == target[0] else None
    if (quantity := _quantity(text)) is None or (unit := _quantity(wanted)) is None:
        return None
    if quantity.dimensionality != unit.dimensionality:
        return None
    factor = float(f"{float(quantity.magnitude / unit.magnitude):.14g}")
    return factor if 0 < factor < math.inf else None


def is_unit(text: str) -> bool:
    return _usual(text) is not None or _quantity(text) is not None


def _usual(text: str) -> tuple[str, float] | None:
    """The standard unit and the factor to it, for a spelling in the table."""
    spelling = re.sub(r"[\s_*^]|\.(?!\d)", "", text.translate(_SYMBOLS))
    return _USUAL.get(spelling) or _USUAL.get(spelling.lower())


def _quantity(text: str) -> Any:
    """One of the unit, as a pint quantity in base units; None if pint cannot read it."""
    standard, factor = _usual(text) or (text, 1)
    standard = standard.translate(_SYMBOLS).strip()
    for pattern, replacement in _FOR_PINT:
        standard = re.sub(pattern, replacement, standard)
    is_absurd = len(standard) > _LONGEST or re.search(_HUGE_POWER, standard)
    if not standard or is_absurd or re.search(_HAS_NO_FACTOR, standard):
        return None
    from cf_xarray.units import units as registry

    try:
        with np.errstate(all="raise"):
            quantity: Any = registry.Quantity(re.sub("[A-Za-z_]+", _meaning, standard))
            return factor * quantity.to_base_units()
    except Exception:  # its parser raises errors of many kinds
        return None


def _meaning(word: re.Match[str]) -> str:
    text = word[0].lower() if word[0].isupper() and len(word[0]) > 2 else word[0]
    return _WORDS.get(text.lower(), text)


def stated_by(value: Any) -> tuple[Any, str]:
    """The bare numbers of a pint quantity or of anything with attributes, and its unit."""
    quantity = value
    if isinstance(value, xr.Variable | xr.DataArray) and "pint" in sys.modules:
        # The whole of .data would read a file.
        sample = value.dtype.kind in "fiu" and value[(slice(0),) * value.ndim].data
        quantity = value.data if hasattr(sample, "magnitude") else value
    if hasattr(type(quantity), "magnitude"):
        return quantity.magnitude, f"{quantity.units:D}".replace("dimensionless", "1")
    return value, in_attributes(value)


def in_attributes(value: Any) -> str:
    attrs = {str(key).lower(): text for key, text in getattr(value, "attrs", {}).items()}
    return str(attrs.get("units", attrs.get("unit", ""))).strip()
