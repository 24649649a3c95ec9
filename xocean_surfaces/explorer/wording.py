"""What the explorer says: remedies by the names of its controls, and the outcome of each step."""

from __future__ import annotations

import re
from typing import Any

from ..errors import Arrange, Configure, Merge, Message, OceanError, Remedy, worded
from ..reading.metadata.settings import SETTINGS
from .computed import Computed

# The title of each setting that has a control.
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
# Each control's title, and its choices by their texts. It has none if they are variables.
CHOICES: dict[str, tuple[str, dict[str, Any]]] = {
    key: (title, {{True: "periodic", False: "none"}.get(c, c): c for c in SETTINGS[key].choices})
    for key, title in _TITLES.items()
}
# What Python's messages say, and what the page says in its place.
_KEYWORDS = {
    r"net='keep' or net='remove' \(on .*?\)": "set “Net flow” to keep or remove",
    r"pass skipna=True \(on the command line, --skipna\)": "set “Missing values” to skip",
    r"needs snapshots= at.*": "needs the states at the periods' ends. Name them in “Snapshots”.",
    r"\bp_ref\b=?": "“No motion at”",
    r"\bmax_iter\b=?": "“Most iterations”",
    r"^pin\b|\bpin=": "“Pin”",
    r"^diffusivity \(in .*?\)": "“Diffusivity”",
    r"\bflow=": "“Flow” ",
}


def as_controls(remedy: Remedy) -> str:
    """Describe a remedy by the page's controls, or else by the flags of its command."""
    if isinstance(remedy, Merge):
        return "open both files together"
    if isinstance(remedy, Arrange):
        return "start the explorer from a notebook, with the casts arranged by profiles()"
    if not remedy.settings.keys() <= CHOICES.keys():
        flags = " ".join(f"--{key.replace('_', '-')}" for key in remedy.settings)
        return f"start the explorer with {flags}"
    return " and ".join(
        f"set “{CHOICES[key][0]}”" + ("" if value is ... else f" to {value}")
        for key, value in remedy.settings.items()
    )


def question(error: Exception) -> tuple[str, str] | None:
    """The setting that an error asks for, and the question to show; None if it has no control."""
    remedies = [part for part in getattr(error, "parts", ()) if isinstance(part, Configure)]
    if not remedies or not remedies[0].settings.keys() <= CHOICES.keys():
        return None
    key = next(iter(remedies[0].settings))
    cause = re.split(r"(?<=[.:])\s", str(getattr(error, "parts", [""])[0]))[0].rstrip(":.")
    return key, f"{cause}. Which is it? Choose “{CHOICES[key][0]}”."


def trouble(error: object) -> str:
    """The text of an error or a warning, naming the page's controls in place of keywords."""
    if isinstance(error, Message | OSError | ImportError):
        text = worded(error, as_controls)
        for keyword, control in _KEYWORDS.items():
            text = re.sub(keyword, control, text)
        return text
    return f"That failed: {error!r}"


def found(subject: Computed) -> str:
    """A sentence on the surfaces just found: their extent, or whether they converged."""
    assert subject.surfaces
    stages = [subject.memory.value(step) for step in subject.bare_stages.values()]
    if len(stages) > 1:
        omega = stages[1]
        failed = [f"{value:g}" for value in omega["surface"].values[~omega["converged"].values]]
        if failed:
            return f"Optimised; not converged: {', '.join(failed)}."
        return "Optimised; all converged."
    parts = []
    for number, value in enumerate(subject.surfaces.values):
        count = int(stages[0]["pressure"].isel(surface=number).count())
        words = f"{count:,} columns" if count else f"empty: {subject.why_absent(number)}"
        parts.append(f"{value:g} ({words})")
    return f"Found {', '.join(parts)}."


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
        raise OceanError(f"{what} takes {count} number{'s' if count > 1 else ''}, not {text!r}.")
    return values


def setting(text: str, what: str, *, is_range: bool, is_optional: bool) -> Any:
    """One number or a range; None if the box is empty and the setting ``is_optional``."""
    values = numbers(text, what, 2 if is_range else 1)
    if not (is_optional or values):
        raise OceanError(f"{what} takes a number.")
    if is_range and values and not values[0] < values[1]:
        raise OceanError(f"{what}: write the lower one first.")
    if not values:
        return None
    return values if is_range else values[0]
