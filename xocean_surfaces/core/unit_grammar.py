"""Reading a unit as UDUNITS writes it, and as ocean files miswrite it.

A units library would read "C" as coulomb and "ms-1" as per millisecond, and "METERS" or "db" not at
all. Here a text may have several readings, and the caller takes the one that has the dimensions
that it needs.
"""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple


class Unit(NamedTuple):
    """A factor to SI, and powers of the metre, the kilogram and the second."""

    factor: float
    powers: tuple[int, ...] = (0, 0, 0)

    def times(self, other: Unit, power: int = 1) -> Unit:
        powers = tuple(a + power * b for a, b in zip(self.powers, other.powers, strict=True))
        return Unit(self.factor * other.factor**power, powers)


_LENGTH, _MASS, _TIME, _PRESSURE = (1, 0, 0), (0, 1, 0), (0, 0, 1), (-1, 1, -2)
# Symbols, then names in lower case. A name may also be plural.
_UNITS = (
    ("m", "meter metre", Unit(1, _LENGTH)),
    ("ft", "foot feet international_foot", Unit(0.3048, _LENGTH)),
    ("in", "inch inche", Unit(0.0254, _LENGTH)),
    ("yd", "yard", Unit(0.9144, _LENGTH)),
    ("mi", "mile", Unit(1609.344, _LENGTH)),
    ("fth", "fathom", Unit(1.8288, _LENGTH)),
    ("nmile nmi", "nautical_mile", Unit(1852, _LENGTH)),
    ("ha", "hectare", Unit(1e4, (2, 0, 0))),
    ("L l", "liter litre", Unit(1e-3, (3, 0, 0))),
    ("g", "gram gramme", Unit(1e-3, _MASS)),
    ("s", "second sec", Unit(1, _TIME)),
    ("min", "minute", Unit(60, _TIME)),
    ("h hr", "hour", Unit(3600, _TIME)),
    ("d", "day", Unit(86400, _TIME)),
    ("yr", "year", Unit(3.15569259747e7, _TIME)),
    ("Hz", "hertz", Unit(1, (0, 0, -1))),
    ("kt kn", "knot", Unit(1852 / 3600, (1, 0, -1))),
    ("Sv", "sverdrup", Unit(1e6, (3, 0, -1))),
    ("Gal", "galileo", Unit(0.01, (1, 0, -2))),
    ("N", "newton", Unit(1, (1, 1, -2))),
    ("J", "joule", Unit(1, (2, 1, -2))),
    ("W", "watt", Unit(1, (2, 1, -3))),
    ("dyn", "dyne", Unit(1e-5, (1, 1, -2))),
    ("Pa", "pascal", Unit(1, _PRESSURE)),
    ("bar b", "bar", Unit(1e5, _PRESSURE)),
    ("atm", "atmosphere standard_atmosphere", Unit(101325, _PRESSURE)),
    ("psi", "pound_force_per_square_inch", Unit(6894.757293168, _PRESSURE)),
    ("Torr mmHg", "torr", Unit(133.322368, _PRESSURE)),
    ("rad", "radian", Unit(1)),
    ("%", "percent", Unit(0.01)),
    ("ppt", "permil per_mille", Unit(1e-3)),
    ("ppm", "", Unit(1e-6)),
    ("psia", "", Unit(6894.757293168, _PRESSURE)),
)
_PREFIXES = {
    "G": ("giga", 1e9), "M": ("mega", 1e6), "k": ("kilo", 1e3), "h": ("hecto", 1e2),
    "da": ("deka", 10), "d": ("deci", 0.1), "c": ("centi", 0.01), "m": ("milli", 1e-3),
    "u": ("micro", 1e-6), "µ": ("micro", 1e-6),
}  # fmt: skip
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−·×μ{}", "0123456789--**µ()")
_TOKEN = re.compile(
    r"\s*(?:(?P<number>\d+\.?\d*(?:[eE][-+]?\d{1,2})?|\.\d+)|(?P<word>[A-Za-zµ%_]+)"
    r"|(?P<mark>[()/*.-]))(?:(?:\^|(?<=[A-Za-z)]))(?P<power>[-+]?\d{1,2}))?"
)
_LONGEST = 80  # characters; no real unit is longer


@functools.cache
def _words() -> tuple[dict[str, Unit], dict[str, Unit]]:
    """Every unit with every prefix: by its exact symbol, and by symbol or name in lower case."""
    exact: dict[str, Unit] = {}
    lowered: dict[str, Unit] = {}
    for prefix, (spelt, factor) in [*reversed(_PREFIXES.items()), ("", ("", 1))]:
        for symbols, names, unit in _UNITS:
            scaled = Unit(factor * unit.factor, unit.powers)
            exact |= {prefix + symbol: scaled for symbol in symbols.split()}
            words = [spelt + name + ending for name in names.split() for ending in ("", "s")]
            lowered |= dict.fromkeys(words, scaled)
    lowered = {
        word.lower(): unit
        for word, unit in reversed(exact.items())
        if word[0] != "M" or word == "MPa"
    } | lowered
    return exact | {"dbars": exact["dbar"]}, lowered | {"dbars": exact["dbar"]}


def _word(word: str, power: int) -> Iterator[Unit]:
    """The readings of a word: one unit, or symbols run together, as in "kgm" of "kgm-3"."""
    exact, lowered = _words()
    if unit := exact.get(word) or lowered.get(word.lower()):
        yield Unit(1).times(unit, power)
    for cut in range(1, min(len(word), 3)):
        if head := exact.get(word[:cut]) or lowered.get(word[:cut].lower()):
            yield from (head.times(rest) for rest in _word(word[cut:], power) if len(word) < 6)


@functools.lru_cache(maxsize=512)
def readings(text: str) -> tuple[Unit, ...]:
    """Each way to read a unit, the most usual first; none if it cannot be read."""
    text = text.translate(_SUPERSCRIPTS).strip()
    text = re.sub(r"(?i)_per_(?!square_inch)|\bper\b", "/", text)
    text = re.sub(r"(?i)\b(square|cubic)[ _]+(\w+)", lambda m: m[2] + "32"[len(m[1]) == 6], text)
    text = re.sub(r"(?i)[ _]+(squared|cubed)\b", lambda m: "32"[len(m[1]) == 7], text)
    text = re.sub(r"\s*(?:\^|\*\*)\s*(?:\(([-+]?\d+)\)|([-+]?\d+))", r"^\1\2", text)
    text = re.sub(r"(?<=[A-Za-z]) (?=-\d)", "", text)
    tokens, position = [], 0
    while position < len(text) <= _LONGEST and (token := _TOKEN.match(text, position)):
        tokens.append(token)
        position = token.end()
    if position < len(text) or not tokens:
        return ()
    try:
        found = _product(iter(tokens))
    except ArithmeticError:
        return ()
    return tuple(unit for unit in found if 0 < unit.factor < math.inf)


def _product(tokens: Iterator[re.Match[str]]) -> list[Unit]:
    """The readings of the tokens up to the end, or up to a closing bracket."""
    found, sign = [Unit(1)], 1
    for token in tokens:
        power = int(token["power"] or 1)
        if token["mark"] == ")":
            return [Unit(1).times(unit, power) for unit in found]
        if token["mark"] in ("/", "*", ".", "-"):
            sign = -1 if token["mark"] == "/" else sign
            continue
        if token["mark"] == "(":
            factors = _product(tokens)
        elif token["number"]:
            factors = [Unit(float(token["number"]) ** power)]
        else:
            factors = list(_word(token["word"], power))
        found, sign = [a.times(b, sign) for a in found for b in factors][:32], 1
    return found


def factor_to(text: str, wanted: str) -> float | None:
    """What turns a value in one unit into another; None if they do not measure the same thing."""
    factors = (
        unit.factor / other.factor
        for other in readings(wanted)[:1]
        for unit in readings(text)
        if unit.powers == other.powers
    )
    return next((float(f"{factor:.14g}") for factor in factors), None)


def stated_by(value: Any) -> tuple[Any, str]:
    """The bare numbers of a pint quantity or of anything with attributes, and its unit."""
    data = getattr(getattr(value, "variable", value), "_data", value)  # .data would read a file
    if hasattr(data, "magnitude") and hasattr(data, "units"):
        return data.magnitude, f"{data.units:D}".replace("dimensionless", "1")
    attrs = {str(key).lower(): text for key, text in getattr(value, "attrs", {}).items()}
    return value, str(attrs.get("units", attrs.get("unit", ""))).strip()
