"""What the explorer says: remedies by the names of its controls, and the outcome of each step.

An error of this package is made of ``parts``, which are texts and remedies. A remedy is a record of
what the user can do: `Configure` some settings, `Merge` two datasets, or `Arrange` points into
casts. A setting is a keyword of ``ds.neutral.configure``, and a value of ``...`` in a remedy means
that the user has to choose it. A control is a widget of the page.
"""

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
# Patterns for the keyword arguments that Python's messages name, and what the page says in their
# place. "\(on .*?\)" and "\(in .*?\)" take in the remark in brackets that follows a keyword.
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
    opening_text = str(getattr(error, "parts", [""])[0])
    # The cause is the text up to the first full stop or colon that has a space after it.
    cause = re.split(r"(?<=[.:])\s", opening_text)[0].rstrip(":.")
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
    """A sentence on the surfaces just found: their extent, or whether they converged.

    ``subject`` computes the surfaces for the user's current choices.
    """
    assert subject.surfaces
    # These are the surfaces as first found and, if they were optimised, the ω-surfaces.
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
    """Return the numbers in a text. "36,5" could be one number or two, so it is refused.

    ``what`` names the box in an error. ``count`` is how many numbers a text that is not empty must
    have, and None allows any number of them.
    """
    # Numbers are separated by spaces, by semicolons, or by a comma that has a space after it.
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
    """Return the one number in a box's text, or if it ``is_range``, its lower and upper ends.

    An empty box gives None if the setting ``is_optional``. ``what`` names the box in an error.
    """
    values = numbers(text, what, 2 if is_range else 1)
    if not (is_optional or values):
        raise OceanError(f"{what} takes a number.")
    if is_range and values and not values[0] < values[1]:
        raise OceanError(f"{what}: write the lower one first.")
    if not values:
        return None
    return values if is_range else values[0]
