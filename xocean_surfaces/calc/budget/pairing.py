"""Which two snapshots bracket each of a dataset's time means.

A snapshot is a model's state at an instant, and a period is the time over which a mean was taken.
``dates`` are the means' times and ``instants`` are the snapshots', both in seconds. The bounds are
the CF variable that gives the start and the end of each period.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import OceanError
from ...kernels.jit import Floats, Ints
from ...ocean import Ocean
from ...reading.metadata import cf, times
from ...run import Output, apply_one

REMEDY = "Give just the states at the start and at the end of each mean's period."
_SLACK = 0.12  # of a period: months differ in length by as much
_SAME_TIME = 0.01  # of a period: ROMS and FESOM date a mean one time step off


class Periods(NamedTuple):
    """For each time mean, the index of the snapshot at its start, and its length in seconds."""

    first: xr.Variable
    seconds: xr.Variable


def periods(ocean: Ocean, time: Hashable | None, instants: Floats) -> Periods:
    """Match each time mean with the two snapshots that bracket it.

    ``time`` is the name of the dataset's time, or None if it has none. ``instants`` are the
    snapshots' times in seconds, in order. The means' time bounds are used if there are any, and
    otherwise their dates. Lazy bounds are computed at once only if the dates do not settle the
    match. Otherwise they are checked as the budget is computed.
    """
    gaps = np.diff(instants)
    if not gaps.all():
        raise OceanError(f"One of the snapshots' times is there twice. {REMEDY}")
    if time is None:
        if instants.size > 2:
            raise OceanError(f"The dataset has no time, so it takes two snapshots. {REMEDY}")
        return Periods(xr.Variable((), 0), xr.Variable((), gaps[0]))

    dates = xr.Variable(ocean.ds.variables[time].dims, seconds(ocean.ds, time))
    by_dates = _by_dates(dates.values, instants)
    bounds_names = cf.linked(ocean.ds, time, "bounds")
    if not bounds_names:
        first = _most_usual(ocean, by_dates)
        return Periods(dates.copy(data=first), dates.copy(data=gaps[first]))

    ends = _ends(ocean, time, bounds_names[0], dates)
    if len(by_dates) == 1:
        (first,) = by_dates.values()
    else:  # take the snapshot that is nearest to the start of each period
        ends = ends.compute()
        starts = np.nan_to_num(ends.values[..., :1])
        first = abs(starts - instants[:-1]).argmin(axis=-1)
    inputs = {
        "start": dates.copy(data=instants[first]),
        "end": dates.copy(data=instants[first + 1]),
    }
    core = {"ends": ends.dims[-1:]}
    lengths = apply_one(_lengths, inputs | {"ends": ends}, core=core, name=bounds_names[0])
    return Periods(dates.copy(data=first), lengths)


def seconds(ds: xr.Dataset, name: Hashable) -> Floats:
    """The values of the time ``name`` in seconds. It is an error if they are not times."""
    values = times.seconds(ds.variables[name])
    if values is None:
        raise OceanError(
            f"The time {name!r} has no dates. Give it units, such as 'days since 2000-01-01'."
        )
    return np.asarray(values, float)


def _by_dates(dates: Floats, instants: Floats) -> dict[str, Ints]:
    """The index of each mean's first snapshot, under each dating convention that fits.

    A time mean may be dated at the "start", the "middle" or the "end" of its period.
    """
    gaps = np.diff(instants)
    spacing = np.diff(np.sort(dates, axis=None)).min(initial=np.inf)
    possible = {}
    for convention, fraction, slack in (
        ("start", 0, _SAME_TIME),
        ("middle", 0.5, _SLACK),
        ("end", 1, _SAME_TIME),
    ):
        # For each mean and each gap between snapshots: how far the date is from where this
        # convention would put it, as a share of the gap.
        misfit = abs((dates[..., None] - instants[:-1]) / gaps - fraction)
        first = misfit.argmin(axis=-1)
        # The closest two means must be about as far apart as the shortest of their periods is long.
        is_spaced_alike = dates.size < 2 or abs(spacing / gaps[first].min() - 1) < _SLACK
        if (misfit.min(axis=-1) < slack).all() and is_spaced_alike:
            possible[convention] = np.asarray(first)
    return possible


def _most_usual(ocean: Ocean, by_dates: dict[str, Ints]) -> Ints:
    """The index of each mean's first snapshot, by the likeliest of the conventions that fit.

    ``by_dates`` is the result of `_by_dates`. Some models date a time mean at its end, and xarray's
    resample dates it at its start. If the snapshots fit both, the check of the budget's closure
    confirms the choice.
    """
    if not by_dates:
        raise OceanError(
            f"The snapshots do not bracket the means' periods. {REMEDY} If they do, say so by "
            "giving the dataset's time its CF bounds."
        )
    producer = ocean.roles.producer
    usual = "end" if producer and producer.dates_means_at_end else "start"
    first_that_fits = next(iter(by_dates.values()))
    return by_dates.get(usual, first_that_fits)


def _ends(ocean: Ocean, time: Hashable, name: Hashable, dates: xr.Variable) -> xr.Variable:
    """The bounds in seconds, with the two ends along a last axis; NaN where there are none.

    ``time`` is the name of the dataset's time, and ``name`` is that of its bounds.
    """
    bounds = ocean.ds.variables[name]
    (end_dim,) = (dim for dim in bounds.dims if dim not in ocean.dims)
    # By CF, bounds have the units and calendar of their time unless they state their own.
    stated = ocean.ds.variables[time].attrs | bounds.attrs
    attrs = {key: value for key, value in stated.items() if key in ("units", "calendar")}
    # Joining an ensemble's files can give the bounds a dimension of members, which the time lacks.
    members = [dim for dim in bounds.dims if dim not in (*dates.dims, end_dim)]
    inputs = {"bounds": bounds, "dates": dates}
    core = {"bounds": [*members, end_dim]}
    output = Output([end_dim])
    return apply_one(_in_seconds, inputs, output, core=core, attrs=attrs, members=len(members))


def _in_seconds(bounds: np.ndarray, dates: Floats, attrs: dict[str, Any], members: int) -> Floats:
    """Time bounds in seconds, with their ``members`` axes of ensemble members reduced away.

    ``members`` is the number of those axes, which come just before the last axis, of the two ends.
    ``attrs`` has the bounds' units and calendar.
    """
    is_known = ~pd.isnull(bounds)
    stated = (
        times.seconds(xr.Variable("entry", bounds[is_known], attrs)) if is_known.any() else None
    )
    values = np.full(bounds.shape, np.nan)
    values[is_known] = np.nan if stated is None else stated
    # fmax ignores NaN, so any member that has the bounds supplies them.
    values = np.fmax.reduce(values, axis=tuple(range(-1 - members, -1)))
    are_dates = bounds.dtype.kind in "MO"  # datetime64, or cftime objects
    has_origin = are_dates or "since" in str(attrs.get("units", ""))
    # FMS writes bounds in days with no origin. It dates a mean at its middle, so centre them there.
    return values if has_origin else values + (dates - values.mean(axis=-1))[..., None]


def _lengths(start: Floats, end: Floats, ends: Floats, name: Hashable) -> Floats:
    """The length of each period, after checking that the snapshots are at its bounds.

    ``start`` and ``end`` are the times of the two snapshots, and ``ends`` has the two bounds along
    its last axis. All are in seconds. ``name`` is that of the bounds, for the error.
    """
    misfit = abs(ends - np.stack(np.broadcast_arrays(start, end), axis=-1))
    if (misfit > _SAME_TIME * (end - start)[..., None]).any():
        raise OceanError(
            f"The snapshots are not at the bounds of the means' periods. {REMEDY} If you averaged "
            "the means further, as with resample, their bounds were averaged too. Then drop those: "
            f"ds = ds.drop_vars({name!r})"
        )
    return np.broadcast_to(end - start, ends.shape[:-1])
