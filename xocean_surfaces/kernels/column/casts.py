"""How kernels read one column from arrays of any layout, and interpolate in it.

A cast is a scratch array whose rows are pressure, salinity, temperature and a spare row. When
it holds one variable instead, that is in the row ``VALUE``. Its first ``n`` entries are the valid
levels in order of pressure. So gaps are bridged, the direction of the vertical axis does not
matter, and samples at the same pressure are averaged.

p, s and t are pressure, salinity and temperature. ``pchip`` chooses monotone piecewise cubic
interpolation (PCHIP) instead of linear. Either is given as a `Cubic`: four coefficients, in powers
of the pressure below the upper level. Indices are cast to ``np.uint64`` so that numba need not test
them for being negative.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike, DTypeLike

from ..jit import Floats, Ints, helper, inlined, kernel
from ..pointwise import count
from .sorting import sort_by

P, S, T, SPARE = range(4)  # the rows of a cast
VALUE = 1  # a single variable takes the salinity's row
Cubic = tuple[float, float, float, float]


class Field(NamedTuple):
    """Columns of an array, without a copy: level k of column c is data[start[c] + k·step]."""

    data: Floats
    start: Ints
    step: int


class Water(NamedTuple):
    """Pressure, salinity and temperature of many columns. Land is NaN in the salinity.

    To view one variable instead, it takes the place of the salinity, and anything that is NaN on
    land takes that of the temperature. ``ordered`` says that the pressure is known to rise from
    each level to the next.
    """

    p: Field
    s: Field
    t: Field
    levels: int
    pchip: bool
    ordered: bool = False

    def select(self, columns: Ints) -> Water:
        """The same water with only the columns that have these indices. No data are copied."""
        p, s, t = (Field(f.data, f.start[columns], f.step) for f in (self.p, self.s, self.t))
        return self._replace(p=p, s=s, t=t)


def field(array: ArrayLike, shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> Field:
    """View an array whose last axis is vertical as a `Field`, with the columns of ``shape``.

    The other axes are broadcast to ``shape``, and the columns are numbered in C order. The array is
    copied only if it has another dtype, or a layout that a `Field` cannot describe.
    """
    array = _without_repeats(np.asarray(array))
    if array.dtype != dtype or not array.flags.aligned or min(array.strides) < 0 or not array.size:
        array = array.astype(dtype, order="K")
    # Strides in elements. Those of axes of length 1 are zero, so that such axes broadcast.
    strides = np.array(array.strides) // array.itemsize * (np.array(array.shape) > 1)
    start = np.zeros((), np.int64)  # grows by one axis at a time, to the offset of each column
    for size, stride in zip(array.shape[:-1], strides, strict=False):
        start = np.add.outer(start, np.arange(size) * stride)
    # The number of elements in memory from the array's first to its last.
    span = 1 + strides @ (np.array(array.shape) - 1) if array.size else 0
    # Not writeable, so that there is one compiled variant, whatever the input.
    data = as_strided(array, (span,), (array.itemsize,), writeable=False)
    return Field(data, _flattened(start, shape), int(strides[-1]))


def _without_repeats(array: np.ndarray) -> np.ndarray:
    """A view in which each axis that was only broadcast, and so has stride 0, has length 1."""
    return array[tuple(slice(None if stride else 1) for stride in array.strides)]


def _flattened(start: Ints, shape: tuple[int, ...]) -> Ints:
    """The columns' offsets, broadcast to ``shape`` and made 1-D, without a copy if possible."""
    has_full_shape = start.ndim and start.shape == shape
    return start.reshape(-1) if has_full_shape else np.broadcast_to(start, shape).flatten()


def view_water(
    p: Floats, s: Floats, t: Floats, pchip: bool, *others: tuple[int, ...], whole: bool = False
) -> Water:
    """View arrays whose last axis is vertical as a `Water`, broadcast with the shapes ``others``.

    Pass ``whole`` for a kernel that only loads whole casts. That skips the check of whether
    pressure increases with the level, which only `load_around` needs.
    """
    *columns, levels = np.broadcast_shapes(p.shape, s.shape, t.shape)
    shape = np.broadcast_shapes(tuple(columns), *others)
    ordered = not whole and _rises(p)
    return Water(field(p, shape), field(s, shape), field(t, shape), levels, pchip, ordered)


def _rises(p: Floats) -> bool:
    """Whether pressure increases strictly from each level to the next, in every column."""
    p = _without_repeats(p)
    # `count` runs the kernel on the arrays a piece at a time, and adds up its results.
    return p.shape[-1] > 1 and not count(_count_not_rising, p[..., :-1], p[..., 1:])


@kernel
def _count_not_rising(upper: Floats, lower: Floats) -> int:
    """Count the pairs of levels in which the lower pressure is not the greater, or one is NaN."""
    total = 0
    for i in range(upper.size):
        total += not upper[i] < lower[i]
    return total


def dense(values: Field, levels: int) -> Floats:
    """A copy of the columns, shaped (column, level)."""
    return values.data[values.start[:, None] + values.step * np.arange(levels)]


def flat(array: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """One float64 value for each column of ``shape``."""
    return np.array(np.broadcast_to(array, shape), dtype=np.float64, order="C").reshape(-1)


@inlined
def at(values: Field, column: int, level: int) -> float:
    """The value at one level of one column."""
    return values.data[np.uint64(values.start[column] + level * values.step)]


@inlined
def load(water: Water, column: int, cast: Floats) -> int:
    """Fill ``cast`` from one column, and return the number of its valid levels."""
    return _load_from(water, column, cast, np.int64(0), water.levels)


@inlined
def _load_from(water: Water, column: int, cast: Floats, first: int, most: int) -> int:
    """Load at most ``most`` valid levels, from level ``first`` on, and return their number.

    A level is valid if its pressure, salinity and temperature are all finite. The levels are sorted
    afterwards if their pressure does not rise.
    """
    n = 0
    ordered = True
    previous_p = -np.inf
    p_start = water.p.start[column]
    s_start = water.s.start[column]
    t_start = water.t.start[column]
    for k in range(first, water.levels):
        s = water.s.data[np.uint64(s_start + k * water.s.step)]
        if math.isnan(s):
            continue
        p = water.p.data[np.uint64(p_start + k * water.p.step)]
        t = water.t.data[np.uint64(t_start + k * water.t.step)]
        if abs(p + s + t) < np.inf:
            slot = np.uint64(n)
            cast[P, slot] = p
            cast[S, slot] = s
            cast[T, slot] = t
            ordered &= p > previous_p
            previous_p = p
            n += 1
            if n == most:
                break
    return n if ordered else _sort(cast, n)


@inlined
def load_around(water: Water, column: int, cast: Floats, p: float) -> tuple[int, float, float]:
    """As `load`, but only the levels near the pressure p, if the levels are in order.

    Returns the number of levels loaded, and the top and bottom pressures between which
    interpolation gives the same result as in the whole cast. They lie on either side of p, and are
    infinite where the cast has no further levels.
    """
    # If the levels are not known to be in order, k stays 0 and the whole column is loaded.
    k = 0
    end = water.levels if water.ordered else 0
    while k < end:  # bisect for the first level below p
        middle = (k + end) >> 1
        if at(water.p, column, middle) <= p:
            k = middle + 1
        else:
            end = middle
    # Load this many valid levels on each side of p. PCHIP needs one more for its slopes.
    reach = 2 + water.pchip if water.ordered else water.levels + 1
    above = 0  # valid levels passed on the way up from p
    while k > 0 and above < reach:
        k -= 1
        level_sum = at(water.s, column, k) + at(water.t, column, k) + at(water.p, column, k)
        above += abs(level_sum) < np.inf
    n = _load_from(water, column, cast, k, above + reach)
    # With PCHIP the outermost level at a cut end only serves for slopes, so the range excludes it.
    top = cast[P, int(water.pchip)] if k > 0 else -np.inf
    bottom = cast[P, n - 1 - water.pchip] if n == above + reach else np.inf
    return n, top, bottom


@helper
def _sort(cast: Floats, n: int) -> int:
    """Sort a cast by pressure, average samples at equal pressure, and return the new length."""
    # `sort_by` carries one row along with its key, so a copy of the pressure sorts the salinity.
    for i in range(n):
        cast[SPARE, i] = cast[P, i]
    sort_by(cast[SPARE], cast[S], n)
    sort_by(cast[P], cast[T], n)  # equal keys give the same order
    kept = 0  # the index of the last distinct pressure
    repeats = 1  # the number of samples in its running mean
    for i in range(1, n):
        repeats = repeats + 1 if cast[P, i] == cast[P, kept] else 1
        kept += repeats == 1
        for row in range(SPARE):  # P, S and T
            mean = cast[row, kept] + (cast[row, i] - cast[row, kept]) / repeats
            cast[row, kept] = cast[row, i] if repeats == 1 else mean
    return kept + 1


@inlined
def interval(cast: Floats, n: int, p: float) -> int:
    """The index k of the interval, from level k to k + 1, that holds ``p`` or is nearest to it."""
    low = 0
    high = n - 1
    while high - low > 1:
        middle = (low + high) // 2
        if cast[P, middle] <= p:
            low = middle
        else:
            high = middle
    return low


@inlined
def cubic(cast: Floats, n: int, row: int, k: int, pchip: bool) -> Cubic:
    """Coefficients of the interpolant between levels k and k + 1, in powers of p − p[k].

    ``row`` is the row of the cast to interpolate. The interpolant is constant in a cast of one
    level, and linear in a cast of two or without ``pchip``.
    """
    if n < 2:
        return cast[row, 0], 0.0, 0.0, 0.0
    h, secant = _secant(cast, row, k)
    if not pchip or n == 2:
        return cast[row, k], secant, 0.0, 0.0
    # The intervals above and below. At an end of the cast, that on the other side is used instead.
    h_up, secant_up = _secant(cast, row, k - 1 if k > 0 else k + 1)
    h_down, secant_down = _secant(cast, row, k + 1 if k < n - 2 else k - 1)
    if k > 0:
        top_slope = _inner_slope(h, secant, h_up, secant_up)
    else:
        top_slope = _end_slope(h, secant, h_up, secant_up)
    if k < n - 2:
        bottom_slope = _inner_slope(h, secant, h_down, secant_down)
    else:
        bottom_slope = _end_slope(h, secant, h_down, secant_down)
    return (
        cast[row, k],
        top_slope,
        (3 * secant - 2 * top_slope - bottom_slope) / h,
        (top_slope + bottom_slope - 2 * secant) / h**2,
    )


@inlined
def _secant(cast: Floats, row: int, k: int) -> tuple[float, float]:
    """The pressure step from level k to k + 1, and the row's mean gradient across it."""
    h = cast[P, k + 1] - cast[P, k]
    return h, (cast[row, k + 1] - cast[row, k]) / h


@inlined
def _inner_slope(h: float, secant: float, h_next: float, secant_next: float) -> float:
    """PCHIP's slope at a level between two intervals, which is zero at a maximum or minimum.

    ``h`` and ``secant`` are the pressure step and mean gradient of one interval, and ``h_next`` and
    ``secant_next`` are those of the other. The slope is the weighted harmonic mean of the two
    gradients (Fritsch and Butland 1984).
    """
    if secant * secant_next <= 0:
        return 0.0
    denominator = (2 * h_next + h) * secant_next + (h_next + 2 * h) * secant
    return 3 * (h + h_next) * secant * secant_next / denominator


@inlined
def _end_slope(h: float, secant: float, h_next: float, secant_next: float) -> float:
    """PCHIP's slope at the first or last level of a cast.

    It is that of the parabola through three levels, limited to three times the mean gradient so
    that the cubic does not overshoot. ``h`` and ``secant`` are the pressure step and mean gradient
    of the end interval, and ``h_next`` and ``secant_next`` are those of its neighbour.
    """
    slope = ((2 * h + h_next) * secant - h * secant_next) / (h + h_next)
    if slope * secant <= 0:
        return 0.0
    return 3 * secant if abs(slope) > 3 * abs(secant) else slope


@inlined
def value(c: Cubic, x: float) -> float:
    """The value of the cubic ``c`` at x dbar below its upper level."""
    return c[0] + x * (c[1] + x * (c[2] + x * c[3]))


@inlined
def slope(c: Cubic, x: float) -> float:
    """The pressure derivative of the cubic ``c`` at x dbar below its upper level."""
    return c[1] + x * (2 * c[2] + 3 * x * c[3])


@helper
def parcel(cast: Floats, n: int, p: float, pchip: bool) -> tuple[float, float]:
    """The cast's salinity and temperature at a pressure inside it."""
    k = interval(cast, n, p)
    x = p - cast[P, k]
    return value(cubic(cast, n, S, k, pchip), x), value(cubic(cast, n, T, k, pchip), x)
