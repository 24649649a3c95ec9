"""The package's error and warning, and the checks on arguments that raise them."""

from __future__ import annotations

import difflib
import importlib
import inspect
import math
import numbers
import warnings
from collections.abc import Collection
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr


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


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise OceanError(
            f"{name} must be one of {listing(allowed)}, not {value!r}.{suggestion(value, allowed)}"
        )
    return value


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise OceanError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """``value`` as a float, if it is one finite number from ``low`` to ``high``."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and math.isfinite(value) and low <= value <= high):
        limits = f" from {low:g} to {high:g}" if high < math.inf else f" of at least {low:g}"
        limits = limits if low > -math.inf else ""
        raise OceanError(f"{name} must be a number{limits}, not {value!r}.")
    return float(value)


def listed(name: str, values: Any) -> xr.Variable:
    """One number as a scalar, or several along the dimension ``surface``."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.ndim > 1 or not array.size or not np.isfinite(array).all():
        raise OceanError(f"{name} must be a number or a list of numbers, not {values!r}.")
    return xr.Variable(("surface",) * array.ndim, array)


def reference_pressure(p_ref: Any) -> float:
    return number("p_ref (a sea pressure in dbar)", p_ref, 0, 12_000)


def optional(module: str, extra: str) -> ModuleType:
    """Import a package that only an extra installs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with the [{extra}] extra: "
            f'pip install "xocean-surfaces[{extra}]"'
        ) from error
