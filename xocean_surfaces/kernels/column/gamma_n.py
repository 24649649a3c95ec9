"""Neutral density by the method of Jackett and McDougall (1997).

A bottle is linked neutrally to the four labelled casts around it. To make that cheap, every
parcel is first reduced to a polynomial that gives its density at any pressure, so comparing two
parcels at their mean pressure takes a handful of multiplications.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Ints, helper, inlined, kernel
from ..pointwise import pointwise
from ..seawater.eos import PA_PER_DBAR, density, expansions, nonlinearities
from ..seawater.formula import Formula, Kinds
from .barriers import SEGMENTS, separated
from .casts import Water, at, flat, view_water

EOS, KINDS = Formula("teos10"), Kinds("reference", "conservative")
SOUTH, NORTH, SPACING = -80.0, 64.0, 4.0
LONGITUDES, LATITUDES = np.arange(0, 360, SPACING), np.arange(SOUTH, NORTH + 1, SPACING)
SALT_PER_KELVIN = 0.14  # added as the bottom bottle is cooled
_ROWS, _COLUMNS = LATITUDES.size, LONGITUDES.size
_MAX_EXTRAPOLATION = 0.3  # kg m⁻³ past a cast's bottom label at which its weight is zero
_HOTTEST = 60.0  # °C; a cast whose top bottle must be warmed beyond this gives no label
_MIN_ERROR = 5e-4
_OUTPUTS = "gamma_n", "lower", "upper"

# Density is sampled at these pressures, and _POWERS turns the samples into coefficients.
_SAMPLE_PRESSURES = 4000 * (1 - np.cos(np.pi * (np.arange(5) + 0.5) / 5))
_POWERS = np.linalg.inv(np.vander(_SAMPLE_PRESSURES, increasing=True))
_PRESSURE, _SALINITY, _TEMPERATURE, _LABEL, _BEND, _SCALE = range(6)


class Atlas(NamedTuple):
    """Labelled casts, numbered from west to east and then from south to north.

    ``bottles`` is (cast, quantity, level), and ``ends`` holds b = Δγ/Δρ above and below each cast.
    ``curves`` and ``middles`` are (cast, power, level): the density polynomials of the bottles,
    and of the water midway below each.
    """

    length: Ints
    bottles: Floats
    ends: Floats
    curves: Floats
    middles: Floats


def prepare(
    p: Floats, s: Floats, t: Floats, label: Floats, bend: Floats, ends: Floats | None
) -> Atlas:
    """An atlas from arrays shaped (cast, level), NaN below each cast.

    Without ``ends``, b is that of the top and of the bottom pair of bottles.
    """
    count = np.isfinite(s + t + label).cumprod(axis=1).sum(axis=1)
    arrays = np.broadcast_arrays(p, s, t, label, bend)
    padding = [(0, 0), (0, 8 - s.shape[1] % 8)]  # to a multiple of 8 for SIMD, with a spare level
    p, s, t, label, bend = (np.pad(x, padding, constant_values=np.nan) for x in arrays)
    below = [np.roll(x, -1, axis=1) for x in (s, t, p, label)]
    middle = (s + below[0]) / 2, (t + below[1]) / 2, (p + below[2]) / 2
    rho = _density(*middle)
    with np.errstate(invalid="ignore", divide="ignore"):
        b = (below[3] - label) / (
            _density(below[0], below[1], middle[2]) - _density(s, t, middle[2])
        )
    b = np.where(np.isfinite(b), b, 1.0)
    if ends is None:
        ends = np.stack([b[:, 0], b[np.arange(count.size), count - 2]], axis=1)
    thermobaric = pointwise(nonlinearities, [EOS], middle, [np.float64] * 3)[0] * PA_PER_DBAR
    bottles = np.stack([p, s, t, label, np.nan_to_num(bend), rho * b * thermobaric], axis=1)
    curves = (
        np.ascontiguousarray(
            _POWERS @ _density(salinity[:, None], temperature[:, None], _SAMPLE_PRESSURES[:, None])
        )
        for salinity, temperature in ((s, t), middle[:2])
    )
    return Atlas(np.where(count > 1, count, 0), bottles, np.ascontiguousarray(ends), *curves)


def _density(s: Floats, t: Floats, p: Floats) -> Floats:
    return pointwise(expansions, [EOS], (s, t, p), [np.float64] * 3)[0]


def label(
    atlas: Atlas, p: Floats, s: Floats, t: Floats, lon: Floats, lat: Floats
) -> dict[str, Floats]:
    """γⁿ, and its lower and upper error bars."""
    shape = np.broadcast_shapes(p.shape[:-1], s.shape[:-1], t.shape[:-1], lon.shape, lat.shape)
    water = view_water(p, s, t, False, shape, whole=True)
    found = tuple(np.full((math.prod(shape), water.levels), np.nan) for _ in _OUTPUTS)
    _label(EOS, atlas, SEGMENTS, water, flat(lon % 360, shape), flat(lat, shape), found)
    return {name: x.reshape(*shape, water.levels) for name, x in zip(_OUTPUTS, found, strict=True)}


@kernel
def _label(
    eos: Formula,
    atlas: Atlas,
    barriers: Floats,
    water: Water,
    lon: Floats,
    lat: Floats,
    out: tuple[Floats, Floats, Floats],
) -> None:
    casts, weights = np.empty(4, np.int64), np.empty(4)
    links, excess = np.empty((4, 3)), np.empty(atlas.bottles.shape[2])
    levels, parcels = np.empty(water.levels, np.int64), np.zeros((8, water.levels + 7))
    for column in range(lon.size):
        n = 0
        for level in range(
            water.levels if SOUTH <= lat[column] <= NORTH and lon[column] >= 0 else 0
        ):
            s, t, p = (
                at(water.s, column, level),
                at(water.t, column, level),
                at(water.p, column, level),
            )
            levels[n], parcels[0, n], parcels[1, n], parcels[2, n] = level, s, t, p
            n += math.isfinite(s + t + p)
        if n == 0:
            continue
        cast_count = _surrounding_casts(atlas, barriers, lon[column], lat[column], casts, weights)
        for row in range(5):
            salinity, temperature, sampled = parcels[0], parcels[1], parcels[3 + row]
            for i in range((n + 7) & ~7):
                sampled[i] = density(eos, salinity[i], temperature[i], _SAMPLE_PRESSURES[row])
        for i in range(n):
            curve = (
                _coefficient(parcels, i, 0), _coefficient(parcels, i, 1),
                _coefficient(parcels, i, 2), _coefficient(parcels, i, 3),
                _coefficient(parcels, i, 4),
            )  # fmt: skip
            for c in range(cast_count):
                label, error, share = _link(
                    eos, atlas, casts[c], curve, parcels[1, i], parcels[2, i], excess
                )
                links[c, 0], links[c, 1], links[c, 2] = label, error, share * weights[c]
            k = levels[i]
            out[0][column, k], out[1][column, k], out[2][column, k] = _weighted_label(
                links, cast_count
            )


@inlined
def _coefficient(parcels: Floats, i: int, power: int) -> float:
    total = 0.0
    for row in range(5):
        total += _POWERS[power, row] * parcels[3 + row, i]
    return total


@helper
def _surrounding_casts(
    atlas: Atlas, barriers: Floats, lon: float, lat: float, casts: Ints, weights: Floats
) -> int:
    """List the four surrounding casts, less any cut off by land, with bilinear weights."""
    x, y = lon / SPACING, (lat - SOUTH) / SPACING
    west, south, found = int(x), min(int(y), _ROWS - 2), 0
    for j in range(south, south + 2):
        for i in range(west, west + 2):
            casts[found] = j * _COLUMNS + i % _COLUMNS
            weights[found] = (1 - abs(x - i)) * (1 - abs(y - j)) + 1e-6  # never exactly zero
            if atlas.length[casts[found]]:
                found += not separated(barriers, lon, lat, i * SPACING, SOUTH + j * SPACING)
    return found


@inlined
def _density_excess(curves: Floats, cast: int, k: int, curve: tuple, p: float) -> float:
    """How much denser an atlas parcel is than the bottle, at the pressure p."""
    total = (curves[cast, 4, k] - curve[4]) * p + (curves[cast, 3, k] - curve[3])
    total = (total * p + (curves[cast, 2, k] - curve[2])) * p + (curves[cast, 1, k] - curve[1])
    return total * p + (curves[cast, 0, k] - curve[0])


@inlined
def _link(
    eos: Formula, atlas: Atlas, cast: int, curve: tuple, t: float, p: float, excess: Floats
) -> tuple[float, float, float]:
    """Link a bottle neutrally to one cast. Returns the label, ρ·b·T_b·ΔP·ΔΘ and a weight."""
    n, bottles = atlas.length[cast], atlas.bottles
    for k in range((n + 7) & ~7):
        excess[k] = _density_excess(
            atlas.curves, cast, k, curve, (bottles[cast, _PRESSURE, k] + p) / 2
        )
    crossings = lighter = 0
    for k in range(n - 1):
        crossings += (excess[k] <= 0) != (excess[k + 1] <= 0)
        lighter += excess[k] <= 0
    if crossings == 0:
        return _extrapolate(eos, atlas, cast, curve, t, p, 1 if excess[0] <= 0 else 0)
    if crossings > 1 or excess[0] > 0:
        return 0.0, 0.0, 0.0

    k = lighter - 1  # the root of the parabola through the interval's ends and its middle
    top, bottom = bottles[cast, _PRESSURE, k], bottles[cast, _PRESSURE, k + 1]
    middle = _density_excess(atlas.middles, cast, k, curve, (top + bottom) / 4 + p / 2)
    square = 2 * (excess[k] + excess[k + 1]) - 4 * middle
    linear = excess[k + 1] - excess[k] - square
    r = -2 * excess[k] / (linear + math.sqrt(max(linear * linear - 4 * square * excess[k], 0.0)))
    r = min(r, 1.0) if r > 0 else 0.0
    upper, temperature = bottles[cast, _LABEL, k], bottles[cast, _TEMPERATURE, k]
    rise = bottles[cast, _LABEL, k + 1] - upper + bottles[cast, _BEND, k] * (r - 1)
    temperature += r * (bottles[cast, _TEMPERATURE, k + 1] - temperature)
    error = bottles[cast, _SCALE, k] * (top + r * (bottom - top) - p) * (temperature - t)
    return upper + r * rise, error, 1.0


@helper
def _extrapolate(
    eos: Formula, atlas: Atlas, cast: int, curve: tuple, t: float, p: float, end: int
) -> tuple[float, float, float]:
    """Label a bottle that is lighter or denser than the whole cast.

    The cast's top bottle (``end`` 0) is warmed, or its bottom bottle (``end`` 1) is cooled and
    made saltier, until it is neutral to the bottle. Returns the same as `_link`.
    """
    k, bottles = end * (atlas.length[cast] - 1), atlas.bottles
    salinity, temperature, level = (
        bottles[cast, _SALINITY, k],
        bottles[cast, _TEMPERATURE, k],
        bottles[cast, _PRESSURE, k],
    )
    mean, freshening = (level + p) / 2, end * SALT_PER_KELVIN
    last, before = 0.0, _density_excess(atlas.curves, cast, k, curve, mean)
    target_density = density(eos, salinity, temperature, mean) - before
    warming = min(before / 0.25, _HOTTEST - temperature)
    for _ in range(20):  # the secant method
        residual = (
            density(eos, salinity - freshening * warming, temperature + warming, mean)
            - target_density
        )
        if abs(residual) < 1e-6 or residual == before:
            break
        last, warming = warming, warming - residual * (warming - last) / (residual - before)
        before, warming = residual, min(warming, _HOTTEST - temperature)
    change = density(eos, salinity - freshening * warming, temperature + warming, level)
    change = atlas.ends[cast, end] * (change - density(eos, salinity, temperature, level))
    share = 1 - end * abs(change) / _MAX_EXTRAPOLATION
    if not (abs(residual) < 1e-6 and share > 0):
        return 0.0, 0.0, 0.0
    error = bottles[cast, _SCALE, k - end] * (level - p) * (temperature + warming - t)
    return bottles[cast, _LABEL, k] + change, error, share


@inlined
def _weighted_label(links: Floats, n: int) -> tuple[float, float, float]:
    """The weighted mean label, and the largest of its errors on each side."""
    total = label = spread = lower = upper = 0.0
    for c in range(n):
        total += links[c, 2]
        label += links[c, 2] * links[c, 0]
    if total == 0:
        return np.nan, np.nan, np.nan
    label /= total
    for c in range(n):
        spread += links[c, 2] * abs(links[c, 0] - label)
        lower += links[c, 2] * max(-links[c, 1], 0.0)
        upper += links[c, 2] * max(links[c, 1], 0.0)
    both = max(_MIN_ERROR, spread / total, (lower + upper) / total / 6)
    return label, max(both, lower / total / 2), max(both, upper / total / 2)
