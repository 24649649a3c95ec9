"""Telling casts apart in a list of samples: by their identifiers, or as visits to one station.

The samples lie along one dimension, as the rows of a table do. ``cast`` numbers the cast of each
sample, with -1 for none, and ``depth`` is its depth or pressure. A column of dates or times divides
a cast into parts, which are separate visits if they sample the same depths again. The date need not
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

# The names of when a sample was taken; not those of measurements, such as "residence_time".
_DATE_NAMES = (
    "(.*_)?(date|datetime|timestamp)(_.*)?|yyyy.*|"
    "((sampl(e|ing)|collection|cast|station|start|obs|utc|local)_?)?"
    "(time|hour|year|yr|month|mon|day)(_?(utc|gmt|local|start))?"
)
_LATER_DATES = ".*(analy|lab|process|creat|updat|modif|load|calib).*"  # not those of the sampling
_HEAVE = 3.0  # m or dbar, by which the ship's motion may take an instrument back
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
    depth = depth_of_samples(vertical)
    steps = np.diff(depth[np.isfinite(depth)])
    if (steps > 0).all() or (steps < 0).all():  # no depth is sampled twice
        return False
    one_cast = np.zeros(depth.size, np.int64)
    in_memory = ds.drop_vars([name for name, variable in ds.variables.items() if variable.chunks])
    return bool(long_series(in_memory, dim, one_cast) or divided(ds, dim, one_cast, depth).any())


def long_series(ds: xr.Dataset, dim: Hashable, cast: Ints) -> Hashable | None:
    """The name of a time by which most casts go on for days, as on a mooring; or None."""
    for name, seconds in times_of(ds, dim):
        by_cast = pd.Series(seconds)[cast >= 0].groupby(cast[cast >= 0])
        # The middle half of the samples is judged, so that one wrong date does not count.
        if (by_cast.quantile(0.75) - by_cast.quantile(0.25)).median() > LONGEST_CAST / 2:
            return name
    return None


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
    for occasion, are_apart in _occasions(ds, dim, cast):
        cast = _numbered(cast, _visits(cast, _numbered(cast, occasion), depth, are_apart))
    return cast


def _visits(cast: Ints, part: Ints, depth: Floats, are_apart: bool) -> Ints:
    """A number for each sample that is the same throughout a visit. ``part`` divides the casts.

    Parts that overlap in depth are visits if they ``are_apart`` in time, or if their rows are
    mixed, as in a table sorted by depth. Otherwise a visit starts only where the depth jumps back
    against the direction of both parts. One cast that goes down and up through midnight does not.
    """
    rows = pd.DataFrame({"cast": cast, "part": part, "depth": depth})
    rows = rows.sort_values("cast", kind="stable")
    by_cast = rows.groupby("cast")
    parts = rows.groupby("part")["depth"].agg(["first", "last", "min", "max"])
    extents = (parts["max"] - parts["min"]).groupby(rows.groupby("part")["cast"].first())
    extent_of_cast = by_cast["depth"].max() - by_cast["depth"].min()

    first, last = (
        parts[end].reindex(rows["part"]).set_axis(rows.index) for end in ("first", "last")
    )
    direction = last - first
    jump = first - last.shift()
    starts_part = (rows["part"].diff() != 0) & (rows["cast"].diff() == 0)
    turns_back = (jump * direction < 0) & (jump * direction.shift() < 0)
    least_jump = np.fmin(abs(direction), abs(direction.shift())) / 2
    starts_visit = starts_part & turns_back & (abs(jump) > least_jump.clip(lower=_HEAVE))

    are_mixed = starts_part.groupby(rows["cast"]).sum() >= extents.size()
    overlap = extents.sum() > _OVERLAP * extent_of_cast + _HEAVE
    by_overlap = overlap & (are_mixed | are_apart)
    # A clock divides a cast into many short parts. Those are no visits.
    has_long_part = extents.max() > extent_of_cast / 2
    by_jumps = starts_visit.cumsum().sort_index() * ~are_mixed[cast].to_numpy()
    visit = np.where(by_overlap[cast], part, by_jumps)
    return visit * has_long_part[cast].to_numpy()


def _occasions(ds: xr.Dataset, dim: Hashable, cast: Ints) -> Iterator[tuple[Ints, bool]]:
    """Ways to number the samples so that those of one occasion agree, from each date or time.

    One is by the values as they are. The other is by pauses, or by the date without the time of day
    if the values cannot be read. Each comes with whether its occasions are taken to be far apart,
    which two dates are not if a time of day may show that a cast went on through midnight. A sample
    with no value stays with the one before it.
    """
    columns = _date_columns(ds, dim)
    clocks = [name for name, variable in columns.items() if _has_time_of_day(name, variable)]
    for name, variable in columns.items():
        codes, values = pd.factorize(pd.Series(variable.values).ffill().bfill())
        if len(values) < 2:
            continue
        if len(values) <= codes.size / 2:  # most visits have two samples or more
            yield codes, not clocks
        seconds = times.of_samples(variable)
        if np.isfinite(seconds).any():
            yield split_at_gaps(cast, seconds, _PAUSE), name in clocks or not clocks
        elif text.is_text(variable):
            dates = text.cells(values).str.replace(_CLOCK, "", regex=True)
            yield pd.factorize(dates)[0][codes], not clocks


def _date_columns(ds: xr.Dataset, dim: Hashable) -> dict[Hashable, xr.Variable]:
    """The variables along ``dim`` that say when the samples were taken, apart from lazy ones."""
    return {
        name: variable
        for name, variable in ds.variables.items()
        if variable.dims == (dim,) and not variable.chunks and not matches(_LATER_DATES, name)
        if variable.dtype.kind == "M"
        or times.is_time_of_cast(ds, name)
        or matches(_DATE_NAMES, name)
    }


def _has_time_of_day(name: Hashable, variable: xr.Variable) -> bool:
    """Whether a column of dates or times is finer than whole days."""
    if variable.dtype.kind == "M":
        return bool((variable.values > variable.values.astype("datetime64[D]")).any())
    if text.is_text(variable):
        return ":" in str(variable.values[0])
    return matches(".*(time|hour|juld).*", name)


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
