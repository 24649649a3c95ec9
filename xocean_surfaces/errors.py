"""The package's errors and warnings, the remedies that they carry, and their shared wording.

A remedy is what the user should do about an error. It is kept as an object within the message, so
that Python, the command line and the explorer can each word it in their own way. Its ``str`` is the
wording for Python.
"""

from __future__ import annotations

import difflib
import importlib
import inspect
import warnings
from collections.abc import Callable, Collection
from types import ModuleType
from typing import Any

# A warning points at the first line of the call stack that is in none of these packages.
_INTERNAL = __name__.partition(".")[0], "xarray", "functools"


class Configure:
    """A remedy: give these settings. ``...`` stands for a name that only the user can know."""

    def __init__(self, **settings: Any) -> None:
        """``settings`` are the keywords to pass to ``ds.neutral.configure``."""
        self.settings = settings

    def __str__(self) -> str:
        """The line of Python that gives these settings."""
        keywords = (
            f"{key}=..." if value is ... else f"{key}={value!r}"
            for key, value in self.settings.items()
        )
        return f"ds = ds.neutral.configure({', '.join(keywords)})"


class Merge:
    """A remedy: read another file together with this one. ``name`` is its name in Python."""

    def __init__(self, name: str) -> None:
        """``name`` is what the suggested line of Python calls the other dataset."""
        self.name = name

    def __str__(self) -> str:
        return f"xr.merge([ds, {self.name}])"


class Arrange:
    """A remedy: arrange the points as casts. With ``by``, the user must say how."""

    def __init__(self, *, by: bool = False) -> None:
        """``by`` says that the user must also name the variables that tell the casts apart."""
        self.by = by

    def __str__(self) -> str:
        return f"ds = ds.neutral.profiles({'by=...' if self.by else ''})"


Remedy = Configure | Merge | Arrange
Wording = Callable[[Remedy], str]  # how Python, the command line or the explorer says a remedy


class Message(Exception):
    """Text with remedies in it. ``str`` words the remedies as lines of Python."""

    def __init__(self, *parts: str | Remedy) -> None:
        """``parts`` are the pieces of text and the remedies, in reading order."""
        super().__init__("".join(map(str, parts)))
        self.parts = parts


class OceanError(Message, ValueError):
    """The data or an argument cannot be used. The message gives the cause and the remedy."""


class NoGridError(OceanError):
    """The columns have no neighbours: they are one profile, or scattered casts."""


class NoCastsError(OceanError):
    """The data are points or ragged arrays, or one level, rather than casts."""


class MisfitError(OceanError):
    """A variable is at other points or times than the tracers, and cannot be moved to theirs."""


class OceanWarning(Message, UserWarning):
    """Part of a result is missing or unreliable. The message says which part, and why."""


def worded(message: object, wording: Wording) -> str:
    """The text of any error or warning, with its remedies in the given wording.

    ``wording`` turns one remedy into text. A message from another package is returned as it is.
    """
    parts = message.parts if isinstance(message, Message) else [str(message)]
    return "".join(part if isinstance(part, str) else wording(part) for part in parts)


def warn(*parts: str | Remedy) -> None:
    """Issue an `OceanWarning` that points at the user's own line.

    ``parts`` are its text and remedies. The user's line is the nearest one in the call stack that
    is outside the `_INTERNAL` packages.
    """
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _INTERNAL:
        frame = frame.f_back
        level += 1
    warnings.warn(OceanWarning(*parts), stacklevel=level)


def choices(remedies: dict[Configure, str]) -> list[str | Remedy]:
    """The parts of a message that lists remedies, one a line, each with an optional comment."""
    lines: list[str | Remedy] = []
    for remedy, comment in remedies.items():
        lines += ["\n    ", remedy, f"  # {comment}" if comment else ""]
    return lines


def listing(names: Collection[Any]) -> str:
    """The names in quotes and separated by commas, for a message; "none" if there are none."""
    return ", ".join(repr(name) for name in names) or "none"


def printable(text: str) -> str:
    """Text from a file, with its control characters spelt out so that a terminal shows them."""
    # repr(c)[1:-1] is the character's escape sequence without the quotes around it.
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def suggestion(name: Any, known: Collection[Any]) -> str:
    """A sentence that proposes which ``known`` name a misspelt one meant; "" if none is close."""
    lowered = {str(item).lower(): item for item in known}
    close = difflib.get_close_matches(str(name).lower(), lowered, n=1)
    return f" Did you mean {lowered[close[0]]!r}?" if close else ""


def optional(module: str, extra: str) -> ModuleType:
    """Import an optional ``module``. If it is absent, the error says to install ``extra``."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with the [{extra}] extra: "
            f'pip install "xocean-surfaces[{extra}]"'
        ) from error
