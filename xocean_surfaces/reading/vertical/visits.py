"""Telling casts apart in a list of samples: by their identifiers, or as visits to one station.

The samples lie along one dimension, as the rows of a table do. ``cast`` numbers the cast of each
sample, with -1 for none, and ``depth`` is its depth or pressure. A cast is divided wherever a
column of dates or times divides it into parts that sample the same depths again. The date need not
be understood for that, so it may be written in any way.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ...kernels.fill_values import is_missing_level, without_fill_values
from ...kernels.jit import Floats, Ints
from .. import producers
from ..metadata import text, times
from ..metadata.evidence import attribute, is_ragged, matches

_DATE_NAMES = r"(.*_)?(date|year|yr|month|mon|day|time|datetime|timestamp)(_.*)?|yyyy.*"
_CLOCK = r"(?<=\d)[T ]+\d{1,2}:\d\d.*"  # the time of day that follows a date
LONGEST_CAST = 2 * 86400.0  # s
_PAUSE = 3600.0  # s; the samples of one cast follow each other more closely than this
_OVERLAP = 1.02  # parts overlap if their ranges of depth add up to this many times the cast's


def cast_names(ds: xr.Dataset, dims: Sequence[Hashable]) -> list[Hashable]:
    """The variables on these dimensions that identify a cast.

    They have a name such as "station", or a cf_role such as "profile_id". A dimension's own
    coordinate does not count.
    """
    return [
        name
        for name, variable in ds.variables.items()
        if variable.dims == tuple(dims) != (name,)
        and (
            matches(producers.pattern("cast"), name)
            or attribute(variable, "cf_role").endswith("_id")
            # This is "up" or "down", unless it is the direction of a current.
            or (matches(producers.pattern("cast_direction"), name) and _count(variable) <= 2)
        )
    ]


def are_several(ds: xr.Dataset, dim: Hashable, vertical: xr.Variable) -> bool:
    """Whether several casts follow each other along ``dim``, with the depths of ``vertical``."""
    if is_ragged(ds) or any(_count(ds.variables[name]) > 1 for name in cast_names(ds, [dim])):
        return True
    if vertical.chunks:
        return False
    if any(
        np.ptp(seconds[np.isfinite(seconds)]) > LONGEST_CAST for _, seconds in times_of(ds, dim)
    ):
        return True
    one_cast = np.zeros(vertical.size, np.int64)
    return bool(divided(ds, dim, one_cast, depth_of_samples(vertical)).any())


def times_of(ds: xr.Dataset, dim: Hashable) -> Iterator[tuple[Hashable, Floats]]:
    """The name of each time of the samples that can be read, with its values in seconds."""
    for name, variable in ds.variables.items():
        if variable.dims == (dim,) and times.is_time_of_cast(ds, name):
            seconds = times.of_samples(variable)
            if np.isfinite(seconds).any():
                yield name, seconds


def _count(label: xr.Variable) -> int:
    """How many values an identifier takes. A lazy one is not read, and is assumed to take two."""
    return 2 if label.chunks else xr.DataArray(label).to_series().nunique()


def divided(ds: xr.Dataset, dim: Hashable, cast: Ints, depth: Floats) -> Ints:
    """The casts, with each visit to a station made a cast of its own, and numbered afresh."""
    depths = pd.Series(depth)

    def extent(groups: Ints) -> pd.Series:
        """The range of depth of each group of samples."""
        return depths.groupby(groups).max() - depths.groupby(groups).min()

    for occasion in _occasions(ds, dim, cast):
        part = _numbered(cast, occasion)
        cast_of_part = pd.Series(cast).groupby(part).first()
        parts = extent(part).groupby(cast_of_part)
        # A clock divides a cast that goes down and up into many short parts. Those are no visits.
        has_visits = (parts.sum() > _OVERLAP * extent(cast)) & (parts.max() > extent(cast) / 2)
        cast = _numbered(cast, np.where(has_visits[cast], occasion, 0))
    return cast


def _occasions(ds: xr.Dataset, dim: Hashable, cast: Ints) -> Iterator[Ints]:
    """For each column of dates or times, a number that the samples of one occasion share.

    A sample with no date stays with the one before it. Lazy columns are not read.
    """
    for name, variable in ds.variables.items():
        is_dated = times.is_time_of_cast(ds, name) or matches(_DATE_NAMES, name)
        if (
            variable.dims != (dim,)
            or variable.chunks
            or not (is_dated or variable.dtype.kind == "M")
        ):
            continue
        seconds = times.of_samples(variable)
        if np.isfinite(seconds).any():
            yield split_at_gaps(cast, seconds, _PAUSE)
        else:
            dates = text.cells(variable.values).str.replace(_CLOCK, "", regex=True)
            yield pd.factorize(dates.ffill().bfill())[0]


def _numbered(cast: Ints, within: Ints) -> Ints:
    """A number for each pair of a cast and a value ``within`` it, by first appearance; or -1."""
    pairs = cast * (within.max(initial=0) + 2.0) + within
    return pd.factorize(np.where(cast < 0, np.nan, pairs))[0]


def split_at_gaps(cast: Ints, values: Floats, largest_gap: float) -> Ints:
    """Renumber the casts, splitting any whose sorted ``values`` jump by over ``largest_gap``.

    A sample with no value stays with the one before it in its cast.
    """
    by_cast = pd.Series(values).groupby(cast)
    values = by_cast.ffill().fillna(by_cast.bfill()).to_numpy()
    order = np.lexsort((values, cast))
    starts_new_cast = (np.diff(cast[order]) != 0) | (np.diff(values[order]) > largest_gap)
    new_cast = np.empty(cast.size, np.int64)
    new_cast[order] = np.r_[0, np.cumsum(starts_new_cast)]
    return _numbered(cast, new_cast)


def depth_of_samples(vertical: xr.Variable) -> Floats:
    """A column of depths, heights or pressures, as positive downward, with NaN for fill values."""
    values = without_fill_values(vertical.values.astype(float), is_table=True)
    values = np.where(is_missing_level(values), np.nan, values)
    return -values if np.nansum(values) < 0 else values
