"""What the explorer says: remedies by the names of its controls, and the outcome of each step."""

from __future__ import annotations

import re
from typing import Any

from ..errors import Arrange, Configure, Merge, Message, OceanError, Remedy, worded
from ..reading.metadata.settings import SETTINGS
from .session import Data, Surfaces, why_absent

# The settings that have a control: its title, and its choices if they are not variables.
_TITLES = {
    "salinity": "Salinity",
    "salinity_kind": "Salinity kind",
    "temperature": "Temperature",
    "temperature_kind": "Temperature kind",
    "stagger": "Grid",
    "stagger_side": "Side of u and v",
    "wrap": "Wrap",
    "eos": "Equation of state",
}
CHOICES: dict[str, tuple[str, dict[str, Any]]] = {
    key: (title, {{True: "periodic", False: "none"}.get(c, c): c for c in SETTINGS[key].choices})
    for key, title in _TITLES.items()
}


def as_controls(remedy: Remedy) -> str:
    """Describe a remedy by the page's controls, or as Python if the page has none for it."""
    if isinstance(remedy, Merge):
        return "open both files together"
    if isinstance(remedy, Arrange) or not remedy.settings.keys() <= CHOICES.keys():
        return str(remedy)
    return " and ".join(
        f"set “{CHOICES[key][0]}”" + ("" if value is ... else f" to {value}")
        for key, value in remedy.settings.items()
    )


def question(error: Exception) -> tuple[str, str] | None:
    """The setting that an error asks for and the words to put beside its control, if it has one."""
    remedies = [part for part in getattr(error, "parts", ()) if isinstance(part, Configure)]
    if not remedies or not remedies[0].settings.keys() <= CHOICES.keys():
        return None
    key = next(iter(remedies[0].settings))
    cause = re.split(r"(?<=[.:])\s", str(getattr(error, "parts", [""])[0]))[0].rstrip(":.")
    return key, f"{cause}. Which is it? Choose “{CHOICES[key][0]}”."


def trouble(error: object) -> str:
    if isinstance(error, Message | OSError | ImportError):
        return worded(error, as_controls)
    return f"That failed: {error!r}"


def found(data: Data, surfaces: Surfaces) -> str:
    parts = []
    for n, value in enumerate(surfaces.values):
        one = surfaces.initial.isel(surface=n)
        count = int(one["pressure"].count())
        words = (
            f"{count:,} columns" if count else f"empty: {why_absent(data, surfaces.density, one)}"
        )
        parts.append(f"{value:g} ({words})")
    return f"Found {', '.join(parts)}."


def optimized(surfaces: Surfaces) -> str:
    omega: Any = surfaces.optimized
    failed = [f"{value:g}" for value in omega["surface"].values[~omega["converged"].values]]
    return f"Optimised; {'not converged: ' + ', '.join(failed) if failed else 'all converged'}."


def numbers(text: str, what: str, count: int | None = None) -> list[float]:
    """Numbers with spaces between them. "36,5" could be one number or two, so it is refused."""
    words = re.split(r"[\s;]+|,\s+", text.replace("−", "-").strip(" ,;[]()"))
    try:
        values = [float(word) for word in words if word]
    except ValueError:
        raise OceanError(
            f"{what}: write numbers with a decimal point and spaces between them, not {text!r}."
        ) from None
    if count and values and len(values) != count:
        raise OceanError(f"{what} takes {count} number{'s' * (count > 1)}, not {text!r}.")
    return values


def setting(text: str, what: str, *, is_range: bool, is_optional: bool) -> Any:
    """One number or a range; None if the box is empty and the setting ``is_optional``."""
    values = numbers(text, what, 2 if is_range else 1)
    if not (is_optional or values):
        raise OceanError(f"{what} takes a number.")
    if is_range and values and not values[0] < values[1]:
        raise OceanError(f"{what}: write the lower one first.")
    return None if not values else values if is_range else values[0]
