"""Units as cf-units reads them, and as ocean files miswrite them.

UDUNITS takes "ms-1" for per millisecond, and does not know "DBAR" or "db". So a text may have
several readings, and the one that has the wanted dimensions is taken.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import locale
import math
import re
import sys
import threading
from collections.abc import Iterator
from typing import Any

import xarray as xr

_LOCALE_LOCK = threading.Lock()


@contextlib.contextmanager
def _decimal_points() -> Iterator[None]:
    """Set aside the program's locale for numbers.

    With decimal commas UDUNITS reads 2.5 as 2, and with C.UTF-8 cf-units cannot be imported.
    """
    with _LOCALE_LOCK:
        before = locale.setlocale(locale.LC_NUMERIC)
        locale.setlocale(locale.LC_NUMERIC, "C")
        try:
            yield
        finally:
            locale.setlocale(locale.LC_NUMERIC, before)


with _decimal_points():
    import cf_units

# What ocean files mean by a word, in lower case, where UDUNITS has another meaning or none.
_ALIASES = {
    "b": "bar", "bar": "bar", "psia": "psi", "pound_force_per_square_inch": "psi", "pa": "Pa",
    "mmhg": "mmHg", "w": "W", "n": "N", "j": "J", "hz": "Hz", "gal": "Gal", "galileo": "Gal",
    "dyn": "dyne", "sv": "sverdrup", "kn": "knot", "nmi": "nmile", "fth": "(6 ft)",
    "ha": "hectare", "fathom": "(6 ft)", "gramme": "gram", "ppt": "(1e-3)", "permil": "(1e-3)",
    "per_mille": "(1e-3)",
}  # fmt: skip
_REWRITTEN = (
    (r"(?i)_per_(?!square_inch)|\bper\b", "/"),
    (r"(?i)\bsquare[ _]+(\w+)|(\w+)[ _]+squared\b", r"\1\2^2"),
    (r"(?i)\bcubic[ _]+(\w+)|(\w+)[ _]+cubed\b", r"\1\2^3"),
    (r"\s*(?:\^|\*\*)\s*(?:\(([-+]?\d+)\)|([-+]?\d+))", r"^\1\2"),
    (r"(?<=[A-Za-z]) (?=-\d)", ""),  # m s -1
    (r"(?<=[A-Za-z\d])(?<!\d[eE])-(?=[A-Za-z])|\s*\*\s*", " "),
    (r"(?<=[A-Za-z\d])\.(?![eE][-+]?\d)(?=[A-Za-z])|(?<=\d)(?![eE][-+]?\d)(?=[A-Za-z])", " "),
    (r"\s*/\s*", "/"),
    (r"^/", "1/"),
)
_SYMBOLS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−·×μµ{}", "0123456789--  uu()")
_WORD = re.compile(r"(?<![\d.])([A-Za-z_]+)")
_PREFIXED = re.compile(
    rf"(?i)(|da|[gmkhdcu]|[a-z]{{3,4}}[aio])({'|'.join(_ALIASES)})(?:(?<=...)s)?"
)
_RUN_TOGETHER = re.compile(r"(?i)(kg|cm|mm|km|[mgwnj])(.+)")  # as in kgm-3
_LONGEST, _MOST_READINGS = 80, 256


@functools.lru_cache(maxsize=1024)
def factor_to(text: str, wanted: str) -> float | None:
    """What turns a value in one unit into another; None if they do not measure the same thing."""
    if wanted == "1" and "deg" in text.lower():  # to UDUNITS, an angle is a number
        return None
    for target in itertools.islice(_readings(wanted), 1):
        for unit in _readings(text):
            with contextlib.suppress(ValueError), cf_units.suppress_errors():
                if (unit / target).is_dimensionless():  # UDUNITS would also convert reciprocals
                    factor = float(f"{(unit / target).convert(1.0, '1'):.14g}")
                    return factor if 0 < factor < math.inf else None
    return None


def is_unit(text: str) -> bool:
    return next(_readings(text), None) is not None


def _readings(text: str) -> Iterator[cf_units.Unit]:
    """Each way to read a unit, the most usual first."""
    text = text.translate(_SYMBOLS).strip()[: _LONGEST + 1]
    for pattern, replacement in _REWRITTEN:
        text = re.sub(pattern, replacement, text)
    pieces = _WORD.split(text) if len(text) <= _LONGEST and text.isprintable() else []
    options = [_meanings(piece) if n % 2 else [piece] for n, piece in enumerate(pieces)]
    for spelling in itertools.islice(itertools.product(*options), _MOST_READINGS):
        try:
            with _decimal_points(), cf_units.suppress_errors():
                unit = cf_units.Unit("".join(spelling))
        except ValueError:
            continue
        if unit.is_udunits() and not unit.is_time_reference():
            yield unit


def _meanings(word: str) -> list[str]:
    lowered = word.lower()
    meanings = [lowered, word] if word.isupper() and len(word) > 2 else [word, lowered]
    if parts := _PREFIXED.fullmatch(word):
        prefix, unit = parts[1], _ALIASES[parts[2].lower()]
        prefix = prefix if prefix in ("M", "G") and "bar" not in unit else prefix.lower()
        meanings = [prefix + unit, *(meanings if len(word) > 3 else ())]
    if lowered in _ALIASES:
        meanings.insert(0, _ALIASES[lowered])
    if (parts := _RUN_TOGETHER.fullmatch(lowered)) and len(word) < 6:
        meanings.append(" ".join(_ALIASES.get(part, part) for part in parts.groups()))
    return list(dict.fromkeys(meanings))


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
