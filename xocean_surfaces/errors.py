"""The package's error and warning, and the wording that their messages share."""

from __future__ import annotations

import difflib
import importlib
import inspect
import warnings
from collections.abc import Collection
from pathlib import Path
from types import ModuleType
from typing import Any


class OceanError(ValueError):
    """The data or an argument cannot be used. The message gives the cause and the remedy."""


class NoGridError(OceanError):
    """The columns have no neighbours: they are one profile, or scattered casts."""


class MisfitError(OceanError):
    """A variable is at other points or times than the tracers, and cannot be moved to theirs."""


class OceanWarning(UserWarning):
    """Part of a result is missing or in doubt. The message says which part, and why."""


def warn(message: str) -> None:
    """Warn, pointing at the nearest line outside this package."""
    frame, level = inspect.currentframe(), 1
    ours = str(Path(__file__).parent), "xarray", "functools.py"
    while frame is not None and any(part in frame.f_code.co_filename for part in ours):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, OceanWarning, stacklevel=level)


def listing(names: Collection[Any]) -> str:
    return ", ".join(repr(name) for name in names) or "none"


def printable(text: str) -> str:
    """Text from a file, with its control characters spelt out so that a terminal shows them."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def suggestion(name: Any, known: Collection[Any]) -> str:
    """A sentence that proposes what a misspelt name may have meant."""
    lowered = {str(item).lower(): item for item in known}
    close = difflib.get_close_matches(str(name).lower(), lowered, n=1)
    return f" Did you mean {lowered[close[0]]!r}?" if close else ""


def optional(module: str, extra: str) -> ModuleType:
    """Import a package that only an extra installs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with the [{extra}] extra: "
            f'pip install "xocean-surfaces[{extra}]"'
        ) from error
