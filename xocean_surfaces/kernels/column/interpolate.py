"""Interpolation down the columns, and vertical gradients.

The functions take arrays that broadcast against each other and whose last axis is vertical.

p, s and t are pressure, salinity and temperature, and ``where`` is one pressure for each column.
``pchip`` chooses monotone cubic interpolation instead of linear. A `Water` is a view of such arrays
as numbered columns. `load` copies one column's ``n`` valid levels, in order of pressure, to the
rows ``P``, ``S`` and ``T`` of the scratch array ``cast``; `load_around` copies only those near a
pressure. A single variable takes the row ``VALUE``. A batch gathers points from many columns, so
that the equation of state runs on them in a vectorised loop.
"""

from __future__ import annotations

import math

import numpy as np

from ..jit import Floats, Ints, helper, kernel
from ..seawater.formula import Formula
from . import batches
from .casts import (
    VALUE,
    P,
    S,
    T,
    Water,
    at,
    cubic,
    flat,
    interval,
    load,
    load_around,
    value,
    view_water,
)
from .roots import Status

WATER = "p", "s", "t", "stability", "dt"  # the first rows of a batch


def water_at(
    p: Floats, s: Floats, t: Floats, where: Floats, *, eos: Formula, pchip: bool
) -> dict[str, np.ndarray]:
    """The water at the pressures ``where``: p, s, t, N²/g², dt/dp and a status.

    The keys are those of `WATER`, and "status". Where the `Status` is not OK, the others are NaN.
    """
    shape = np.broadcast_shapes(p.shape[:-1], s.shape[:-1], t.shape[:-1], where.shape)
    by_column = water_in(eos, view_water(p, s, t, pchip, shape), flat(where, shape))
    return {name: values.reshape(shape) for name, values in by_column.items()}


def water_in(eos: Formula, water: Water, where: Floats) -> dict[str, np.ndarray]:
    """`water_at` for a `Water`, with one pressure for each column."""
    values = np.full((len(WATER), where.size), np.nan)
    status = np.empty(where.size, np.int8)
    _water_at(eos, water, where, values, status)
    return dict(zip(WATER, values, strict=True)) | {"status": status}


@kernel
def _water_at(eos: Formula, water: Water, where: Floats, values: Floats, status: Ints) -> None:
    """Fill in ``status``, and ``values`` (quantity, column) for the quantities of `WATER`.

    ``values`` is left as it is in columns that have no water at their pressure.
    """
    cast = np.empty((4, water.levels))
    batch = np.zeros(batches.LENGTH)
    places = np.empty(batches.SIZE, np.int64)  # the column of each point in the batch
    count = 0
    for column in range(where.size):
        n = load_around(water, column, cast, where[column])[0]
        status[column] = status_at(cast, n, where[column])
        if status[column] == Status.OK.value:
            batches.put_point(batch, count, cast, n, water.pchip, where[column])
            places[count] = column
            count += 1
        # Evaluate the batch when it is full, and after the last column.
        if count == batches.SIZE or column == where.size - 1:
            batches.find_water(eos, batch)
            batches.copy_out(batch, places, count, values)
            count = 0


def variable_at(
    p: Floats, values: Floats, wet: Floats, where: Floats, *, pchip: bool, extend: bool
) -> dict[str, Floats]:
    """One variable, ``values``, interpolated to the pressures ``where``.

    ``wet`` is any array that is NaN on land. Above and below a column's valid values the result is
    NaN, or with ``extend`` the nearest of them.
    """
    shape = np.broadcast_shapes(p.shape[:-1], values.shape[:-1], wet.shape[:-1], where.shape)
    at_pressure = interpolated(view_water(p, values, wet, pchip, shape), flat(where, shape), extend)
    return {"values": at_pressure.reshape(shape)}


@kernel
def interpolated(profiles: Water, where: Floats, extend: bool) -> Floats:
    """Each profile at one pressure. Beyond its ends it is NaN, or with ``extend`` its end value.

    ``profiles`` holds the variable in the place of the salinity.
    """
    cast = np.zeros((4, profiles.levels))
    values = np.full(where.size, np.nan)
    for column in range(where.size):
        p = where[column]
        n = 0 if math.isnan(p) else load_around(profiles, column, cast, p)[0]
        if extend and n:
            p = min(max(p, cast[P, 0]), cast[P, n - 1])
        values[column] = value_in(cast, n, p, profiles.pchip)
    return values


@helper
def value_in(cast: Floats, n: int, p: float, pchip: bool) -> float:
    """A loaded profile's variable at a pressure; NaN more than 1e-9 dbar beyond its ends."""
    if not (n and cast[P, 0] - 1e-9 <= p <= cast[P, n - 1] + 1e-9):
        return np.nan
    k = interval(cast, n, p)
    return value(cubic(cast, n, VALUE, k, pchip), p - cast[P, k])


@helper
def status_at(cast: Floats, n: int, p: float) -> int:
    """The code of a `Status`: whether a cast has water at this pressure, and if not, why.

    A pressure of NaN means that the surface being sampled does not reach this cast.
    """
    if n == 0:
        return Status.LAND.value
    if p < cast[P, 0]:
        return Status.OUTCROP.value
    if p > cast[P, n - 1]:
        return Status.BELOW_FLOOR.value
    return Status.NOT_CONNECTED.value if math.isnan(p) else Status.OK.value


def level_gradients(p: Floats, s: Floats, t: Floats) -> dict[str, Floats]:
    """The pressure derivatives of salinity and temperature, on the levels themselves.

    They are those of the parabola through a level and its neighbours; one-sided at the ends.
    """
    water = view_water(p, s, t, False, whole=True)
    gradients = np.full((2, water.p.start.size, water.levels), np.nan)
    _level_gradients(water, gradients)
    shape = np.broadcast_shapes(p.shape, s.shape, t.shape)
    return {"ds": gradients[0].reshape(shape), "dt": gradients[1].reshape(shape)}


@kernel
def _level_gradients(water: Water, gradients: Floats) -> None:
    """Fill ``gradients`` (2, column, level) with ds/dp and dt/dp at each valid level.

    Columns with fewer than two valid levels are left as they are.
    """
    cast = np.empty((4, water.levels))
    for column in range(gradients.shape[1]):
        n = load(water, column, cast)
        if n < 2:
            continue
        for level in range(water.levels):
            p = at(water.p, column, level)
            if not math.isfinite(p + at(water.s, column, level) + at(water.t, column, level)):
                continue
            # The intervals below and above the level. At an end of the cast they are the same one.
            below = interval(cast, n, p)
            above = below - 1 if below > 0 and p == cast[P, below] else below
            h_above = cast[P, above + 1] - cast[P, above]
            h_below = cast[P, below + 1] - cast[P, below]
            for row in range(S, T + 1):
                upper = (cast[row, above + 1] - cast[row, above]) / h_above
                lower = (cast[row, below + 1] - cast[row, below]) / h_below
                # The parabola's slope weights each interval's gradient by the other's thickness.
                mean = (upper * h_below + lower * h_above) / (h_above + h_below)
                gradients[row - S, column, level] = mean
