"""Checks on arguments. Each returns the validated value, or raises an error that explains it.

Throughout, ``name`` is what the error message calls the argument.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr

from ..errors import OceanError, listing, suggestion
from .units import factor_to, is_unit, stated_by

# The largest sizes that a user may ask for. docs/clusters.md lists them.
LIMITS = {
    "edges": 20_000,
    "classes of a joint census": 25_000_000,
    "bins": 200_000,
    "values": 20_000,
    "points of a path": 100_000,
}
_HIGHEST_PRESSURE = 12_000  # dbar; a little more than in the deepest trench
_HIGHEST_SIGMA_SUBSCRIPT = 6  # as in σ₆, whose reference pressure is 6000 dbar


def within_limit(what: str, count: int) -> None:
    """Raise an error if ``count`` exceeds the limit for ``what``, which is a key of `LIMITS`."""
    if count > LIMITS[what]:
        raise OceanError(
            f"That is {count:,} {what}, and the limit is {LIMITS[what]:,}. Ask for fewer."
        )


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    """``value``, if it is one of the ``allowed`` strings. The error suggests the closest one."""
    if not isinstance(value, str) or value not in allowed:
        raise OceanError(
            f"{name} must be one of {listing(allowed)}, not {value!r}.{suggestion(value, allowed)}"
        )
    return value


def subset(name: str, values: Any, allowed: Collection[str]) -> list[str]:
    """The requested names as a list, from one name or several. None means all that are allowed."""
    if isinstance(values, str):
        values = [values]
    elif values is None:
        values = allowed
    if not isinstance(values, Collection) or not len(values):
        raise OceanError(f"{name} must be a name or a list of names, not {values!r}.")
    return [choice(f"Each of {name}", value, allowed) for value in values]


def flag(name: str, value: object) -> bool:
    """``value`` as a bool, if it is True or False. Numbers and strings are refused."""
    if not isinstance(value, bool | np.bool_):
        raise OceanError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def in_unit(name: str, value: Any, unit: str | None) -> Any:
    """The numbers of an argument that may state its unit, converted to ``unit``.

    The argument states one if it is a pint quantity or has a units attribute. If it states none, it
    is taken to be in ``unit`` already. If ``unit`` is None, a pint quantity must be dimensionless.
    A units attribute is ignored if ``unit`` is None or is not one that can be converted to.
    """
    magnitude, stated_unit = stated_by(value)
    if not stated_unit or stated_unit == unit:
        return magnitude
    is_pint = magnitude is not value
    if not is_pint and not (unit and is_unit(unit)):
        return magnitude
    if (factor := factor_to(stated_unit, unit or "1")) is None:
        in_wanted_unit = f" in {unit}" if unit else ""
        raise OceanError(f"{name} is in {stated_unit!r}. Give it as plain numbers{in_wanted_unit}.")
    return np.asarray(magnitude, float) * factor


def number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, unit: str | None = None
) -> float:
    """``value`` as a float, if it is one finite number from ``low`` to ``high``.

    A value that states its own unit is first converted to ``unit``, as in `in_unit`.
    """
    value = in_unit(name, value, unit)
    if getattr(value, "shape", None) == ():  # a NumPy or xarray scalar
        value = value.item()
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_real and math.isfinite(value) and low <= value <= high):
        limits = f" from {low:g} to {high:g}" if high < math.inf else f" of at least {low:g}"
        limits = limits if low > -math.inf else ""
        raise OceanError(f"{name} must be a number{limits}, not {value!r}.")
    return float(value)


def listed(name: str, values: Any, unit: str | None = None) -> xr.Variable:
    """One number as a scalar, or several along the dimension ``surface``.

    They must be finite. Values that state their own unit are converted to ``unit``, as in
    `in_unit`.
    """
    values = in_unit(name, values, unit)
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)  # so that the test below refuses it
    if array.ndim > 1 or not array.size or not np.isfinite(array).all():
        raise OceanError(f"{name} must be a number or a list of numbers, not {values!r}.")
    within_limit("values", array.size)
    return xr.Variable(("surface",) * array.ndim, array)


def reference_pressure(p_ref: Any) -> float:
    """``p_ref`` as a float in dbar, if it is a sea pressure that occurs in the ocean."""
    return number("p_ref (a sea pressure in dbar)", p_ref, 0, _HIGHEST_PRESSURE, "dbar")


def sigma_pressure(p_ref: Any) -> float:
    """The reference pressure of a potential density, in dbar.

    A small value is refused, because the user probably meant the 2 of σ₂, which is 2000 dbar.
    """
    pressure = reference_pressure(p_ref)
    if 0 < pressure <= _HIGHEST_SIGMA_SUBSCRIPT:
        raise OceanError(
            f"p_ref is in dbar, not thousands of them. For sigma{pressure:g}, give "
            f"p_ref={1000 * pressure:g}, as in sigma({1000 * pressure:g})."
        )
    return pressure


def pressure_levels(name: str, values: Any) -> np.ndarray:
    """A 1-D array of distinct pressures in dbar."""
    levels = np.atleast_1d(listed(name, values, "dbar").values).astype(float)
    is_in_range = (levels >= 0) & (levels <= _HIGHEST_PRESSURE)
    if not is_in_range.all() or np.unique(levels).size < levels.size:
        raise OceanError(
            f"{name} must be different numbers from 0 to 12000 dbar, such as [100, 500]."
        )
    return levels
