"""The numbers that files use for "no value" without saying so."""

from __future__ import annotations

import functools

import numpy as np

from .jit import Floats, kernel
from .pointwise import count

_USUAL = -999.0, -9999.0, -99999.0, 99999.0, 999999.0, -32767.0, -32768.0, -999.9, -999.99
_IN_TABLES = (  # a model's field may pass through these
    -99.0, -99.9, -99.99, -99.999, -999.999, -999.9999, -9999.9, -9999.99, 9999.0, -1e10, -9.99e-29,
)  # fmt: skip
_IN_OLD_CASTS = -9.0  # WOCE's, which a measurement may also take
_NEAR = 0.3
MANY = 2**21  # values, from which one compiled pass is worth its compiling
_HUGE = 1e19  # as 1e20, -1e34 and netCDF's own 9.97e36 are


def without_fill_values(values: Floats, is_table: bool, limit: float = np.inf) -> Floats:
    """A model's field that has other values near one of the usual numbers may take it by chance."""
    if not is_table and _is_within(values, max(-999, -limit), min(99999, limit)):
        return values
    single = values.astype(np.float32)
    are_casts = is_table and values.ndim > 1
    usual = np.array(_USUAL + _IN_TABLES * is_table + (_IN_OLD_CASTS,) * are_casts, np.float32)
    is_usual = np.isin(single, usual)
    is_fill = np.abs(values) >= min(_HUGE, limit)
    for fill in np.unique(single[is_usual]):
        is_certain = is_table and not -999 < fill < -1  # Δ¹⁴C, for one, passes through −99
        if is_certain or not ((abs(single / fill - 1) < _NEAR) & ~is_usual).any():
            is_fill |= single == fill
    return np.where(is_fill, np.nan, values)


def _is_within(values: Floats, low: float, high: float) -> bool:
    """Whether no value is at or beyond these. It makes no array on the way."""
    if values.size > MANY:
        return not count(
            functools.partial(_count_beyond, float(low), float(high)), values, as_stored=1
        )
    least, greatest = (way.reduce(values, None, initial=0) for way in (np.fmin, np.fmax))
    return bool(low < least and greatest < high)


@kernel
def _count_beyond(low: float, high: float, values: Floats) -> int:
    total = 0
    for i in range(values.size):
        total += (values[i] <= low) | (values[i] >= high)
    return total


def smaller_than(values: Floats, limit: float) -> Floats:
    """NaN where a value is of this size or more."""
    return (
        values
        if _is_within(values, -limit, limit)
        else np.where(abs(values) < limit, values, np.nan)
    )
