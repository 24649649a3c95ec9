"""Times as seconds, however they are stored."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from ...core.units import factor_to, in_attributes
from ...errors import OceanError
from ...kernels.jit import Floats
from . import cf, text
from .evidence import matches

_SHORTEST_DATE = len("20130322")  # shorter text, such as a year alone, is not read as a date
_EARLIEST_DATE = 1800_01_01  # that is written as one number


def is_time_of_cast(ds: xr.Dataset, name: Hashable) -> bool:
    """Whether a variable is a time, by its standard name or by its name ("juld" is Argo's)."""
    return cf.standard_names(ds).get(name) == "time" or matches("time|juld|date(_?time)?", name)


def seconds(variable: xr.Variable) -> Floats | None:
    """Times in seconds, as floats; None if the values are not recognisable as times.

    Dates are counted from 1970 in the variable's own calendar. Durations, and numbers with a unit
    of time, are only converted to seconds, so they keep their own origin.
    """
    unit = in_attributes(variable)
    if variable.dtype.kind in "fiu" and "since" in unit:  # dates that are not yet decoded
        with contextlib.suppress(ValueError, OverflowError):
            coder = xr.coders.CFDatetimeCoder(use_cftime=True)
            variable = coder.decode(variable.to_base_variable()).load()
    values = variable.values
    if values.dtype.kind in "Mm":  # datetime64, whose zero is 1970, or timedelta64
        return (values - np.zeros((), values.dtype)) / np.timedelta64(1, "s")
    if values.size and hasattr(values.flat[0], "calendar"):  # cftime's dates
        start = values.flat[0].replace(
            year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0
        )
        return np.reshape([(date - start).total_seconds() for date in values.flat], values.shape)
    factor = factor_to(unit.partition("since")[0], "s") if values.dtype.kind in "fiu" else None
    return None if factor is None else values * factor


def of_samples(variable: xr.Variable) -> Floats:
    """The times of a table's rows in seconds.

    This is as `seconds`, but dates may also be written 2013-03-22 or 20130322. Any that cannot be
    read is NaN.
    """
    variable = variable.compute()
    if (in_seconds := seconds(variable)) is not None:
        return in_seconds
    if variable.dtype.kind in "fiu" and not (variable.values > _EARLIEST_DATE).any():
        return np.full(variable.size, np.nan)
    return (_dates(variable) - pd.Timestamp(0)).dt.total_seconds().to_numpy(float, na_value=np.nan)


def from_text(ds: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The times that a table holds as text, as dates in UTC, if all are written as in ISO 8601."""
    changed = {}
    for name, variable in ds.data_vars.variables.items():
        if text.is_text(variable) and is_time_of_cast(ds, name):
            dates = _dates(variable)
            if dates.count() == text.cells(variable.values).count() > 0:
                values = dates.to_numpy().reshape(variable.shape)
                changed[name] = xr.Variable(variable.dims, values, variable.attrs)
    return changed


def _dates(variable: xr.Variable) -> pd.Series:
    """The cells of a column as dates in UTC; missing if they are not written as in ISO 8601."""
    codes, values = pd.factorize(variable.values.ravel(), use_na_sentinel=False)
    # A date that was read as a float ends in ".0".
    date_text = text.cells(values).str.removesuffix(".0")
    date_text = date_text.where(date_text.str.len() >= _SHORTEST_DATE)
    dates = pd.to_datetime(date_text, format="ISO8601", errors="coerce", utc=True)
    return dates.dt.tz_localize(None).iloc[codes]


def require_readable(times: xr.DataArray) -> None:
    """Refuse times that are still text, since the day and the month could be either way round."""
    if text.is_text(times.variable.compute()):
        raise OceanError(
            f"{times.name!r} holds text, such as {str(times.values.flat[0])!r}, that is not a date "
            "like 2020-03-22. Write it so, or convert it with pd.to_datetime and its format."
        )
