"""Masking fill values, such as -999 and 1e20, that a file does not declare as missing."""

from __future__ import annotations

import functools

import numpy as np

from .jit import Bools, Floats, kernel
from .pointwise import count

_USUAL = -999.0, -9999.0, -99999.0, 99999.0, 999999.0, -32767.0, -32768.0, -999.9, -999.99
_IN_TABLES = (  # only in observations, since a model's field may really take these values
    -99.0, -99.9, -99.99, -99.999, -999.999, -999.9999, -9999.9, -9999.99, 9999.0, -1e10, -9.99e-29,
)  # fmt: skip
_IN_OLD_CASTS = -9.0  # WOCE's fill value, which can also be a real measurement
_ABOVE_SURFACE = -9, -9.9, -9.99, -99, -99.9, -99.99  # written for a missing depth or pressure
_NEAR = 0.3  # the relative distance within which other values make a fill value look real
# Above this many values, a compiled range check repays the time to compile it.
COMPILED_CHECK_SIZE = 2**21
_HUGE = 1e19  # catches 1e20, -1e34 and netCDF's default of 9.97e36


def without_fill_values(values: Floats, is_table: bool, limit: float = np.inf) -> Floats:
    """The values, with NaN for common fill values and for magnitudes of ``limit`` or more.

    A field can equal a common fill value by chance, so one is kept if other values lie near it. In
    a table of observations (``is_table``) more numbers count as fill values, and only those between
    -999 and -1 can be kept in that way.
    """
    # A quick way out: none of the usual fill values lies strictly between -999 and 99999.
    if not is_table and _is_within(values, max(-999, -limit), min(99999, limit)):
        return values
    as_float32 = values.astype(np.float32)  # so that -999.9 matches in either precision
    candidates = list(_USUAL)
    if is_table:
        candidates.extend(_IN_TABLES)
        if values.ndim > 1:
            candidates.append(_IN_OLD_CASTS)
    is_candidate = np.isin(as_float32, np.array(candidates, np.float32))
    is_fill = np.abs(values) >= min(_HUGE, limit)
    for fill in np.unique(as_float32[is_candidate]):
        is_certain = is_table and not -999 < fill < -1  # Δ¹⁴C, for one, passes through −99
        if is_certain or not _has_values_near(fill, as_float32, is_candidate):
            is_fill |= as_float32 == fill
    return np.where(is_fill, np.nan, values)


def is_missing_level(levels: Floats) -> Bools:
    """Where depths or pressures along the last axis are a small negative fill value, such as -9.

    Such a number is real in a column of heights, so it counts only if most levels are positive.
    """
    is_candidate = np.isin(levels.astype(np.float32), np.array(_ABOVE_SURFACE, np.float32))
    return is_candidate & (np.nansum(np.sign(levels), axis=-1, keepdims=True) > 0)


def _has_values_near(fill: float, values: np.ndarray, is_candidate: np.ndarray) -> bool:
    """Whether any value lies near ``fill``, apart from those that may be fill values themselves."""
    is_near = abs(values / fill - 1) < _NEAR
    return bool((is_near & ~is_candidate).any())


def _is_within(values: Floats, low: float, high: float) -> bool:
    """Whether all values but NaN lie strictly between the bounds. No large temporary is made."""
    if values.size > COMPILED_CHECK_SIZE:
        count_beyond = functools.partial(_count_beyond, float(low), float(high))
        return count(count_beyond, values, as_stored=1) == 0  # as_stored leaves float32 as it is
    # fmin and fmax ignore NaN. Starting from 0 allows an empty array, and 0 is within the bounds.
    least = np.fmin.reduce(values, None, initial=0)
    greatest = np.fmax.reduce(values, None, initial=0)
    return bool(low < least and greatest < high)


@kernel
def _count_beyond(low: float, high: float, values: Floats) -> int:
    """The number of values that are at or beyond either bound. NaN is not counted."""
    total = 0
    for i in range(values.size):
        total += (values[i] <= low) | (values[i] >= high)
    return total


def masked_beyond(values: Floats, limit: float) -> Floats:
    """The values, with NaN where their magnitude is ``limit`` or more."""
    if _is_within(values, -limit, limit):
        return values
    return np.where(abs(values) < limit, values, np.nan)
