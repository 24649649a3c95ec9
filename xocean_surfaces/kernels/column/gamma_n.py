"""Neutral density by the method of Jackett and McDougall (1997).

A bottle is linked neutrally to the four labelled casts around it. To make that cheap, every
parcel is first reduced to a polynomial that gives its density at any pressure, so comparing two
parcels at their mean pressure takes a handful of multiplications. Bottles that share their four
casts are worked on together, in a block, with vector instructions. No search has a starting guess.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Ints, helper, inlined, kernel, multiply_add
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
# The entries of an atlas's bottle, and the first eight rows of a block. A curve has five.
_PRESSURE, _SALINITY, _TEMPERATURE, _CURVE = range(4)
_MIDDLE, _LABEL, _BEND, _SCALE, _DENSITY = 8, 13, 14, 15, 16
_BLOCK = 128  # bottles, or as many more as complete a column
_RANK = 1 << 20  # more than any cast's levels


class Atlas(NamedTuple):
    """Labelled casts, numbered from west to east and then from south to north.

    ``bottles`` is (cast, level, entry). Its curves are the density polynomials of the bottle, and
    of the water midway below it. ``ends`` holds b = Δγ/Δρ above and below each cast. All casts
    have the same ``pressure`` at a level.
    """

    length: Ints
    bottles: Floats
    ends: Floats
    pressure: Floats


def prepare(
    p: Floats, s: Floats, t: Floats, label: Floats, bend: Floats, ends: Floats | None
) -> Atlas:
    """An atlas from arrays shaped (cast, level), NaN below each cast.

    Without ``ends``, b is that of the top and of the bottom pair of bottles.
    """
    count = np.isfinite(s + t + label).cumprod(axis=1).sum(axis=1)
    arrays = np.broadcast_arrays(p, s, t, label, bend)
    p, s, t, label, bend = (np.pad(x, [(0, 0), (0, 1)], constant_values=np.nan) for x in arrays)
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
    curve, midway = (
        np.tensordot(_POWERS, _density(*water, _SAMPLE_PRESSURES[:, None, None]), 1)
        for water in ((s, t), middle[:2])
    )
    entries = p, s, t, *curve, *midway, label, np.nan_to_num(bend), rho * b * thermobaric
    bottles = np.stack([*entries, _density(s, t, p)], axis=-1)
    return Atlas(np.where(count > 1, count, 0), bottles, np.ascontiguousarray(ends), p[0].copy())


def _density(s: Floats, t: Floats, p: Floats) -> Floats:
    return pointwise(expansions, [EOS], (s, t, p), [np.float64] * 3)[0]


def label(
    atlas: Atlas, p: Floats, s: Floats, t: Floats, lon: Floats, lat: Floats, errors: bool = True
) -> dict[str, Floats]:
    """γⁿ; and with ``errors``, its lower and upper error bars."""
    shape = np.broadcast_shapes(p.shape[:-1], s.shape[:-1], t.shape[:-1], lon.shape, lat.shape)
    water = view_water(p, s, t, False, shape, whole=True)
    found = np.full((3 if errors else 1, math.prod(shape) * water.levels), np.nan)
    _label(EOS, atlas, SEGMENTS, water, flat(lon % 360, shape), flat(lat, shape), found)
    return dict(zip(_OUTPUTS, found.reshape(-1, *shape, water.levels), strict=False))


class _Links(NamedTuple):
    """From each of four casts to each bottle: its label, ρ·b·T_b·ΔP·ΔΘ, and its weight."""

    label: Floats
    error: Floats
    weight: Floats


@kernel
def _label(
    eos: Formula,
    atlas: Atlas,
    barriers: Floats,
    water: Water,
    lon: Floats,
    lat: Floats,
    out: Floats,
) -> None:
    size = _BLOCK + water.levels + 8
    block, scratch, place = np.zeros((8, size)), np.zeros((8, size)), np.empty(size, np.int64)
    links = _Links(np.zeros((4, size)), np.zeros((4, size)), np.zeros((4, size)))
    lighter, beyond = np.empty((4, size), np.int64), np.empty(size, np.int64)
    column = 0
    while column < lon.size:
        n, casts = 0, _casts_around(lon[column], lat[column])
        while column < lon.size and n < _BLOCK and _casts_around(lon[column], lat[column]) == casts:
            first = n
            for level in range(water.levels if casts[0] >= 0 else 0):
                s, t = at(water.s, column, level), at(water.t, column, level)
                p = at(water.p, column, level)
                block[_PRESSURE, n], block[_SALINITY, n], block[_TEMPERATURE, n] = p, s, t
                place[n] = column * water.levels + level
                n += math.isfinite(s + t + p)
            for c in range(4 if n > first else 0):
                weight = _weight(atlas, barriers, lon[column], lat[column], casts[c], c)
                for i in range(first, n):
                    links.weight[c, i] = weight
            column += 1
        if n:
            _fit_curves(eos, block, (n + 7) & ~7, scratch)
            _count_lighter(atlas, casts, block, (n + 7) & ~7, scratch, lighter)
            for c in range(4):
                count = _link(atlas, casts[c], c, block, n, lighter[c], links, beyond)
                _extrapolate(
                    eos, atlas, casts[c], c, block, lighter[c], beyond[:count], scratch, links
                )
            _weighted_labels(links, place[:n], out)


@inlined
def _casts_around(lon: float, lat: float) -> tuple[int, int, int, int]:
    """To the south-west, south-east, north-west and north-east; -1 beyond the atlas."""
    if not (SOUTH <= lat <= NORTH and lon >= 0):
        return -1, -1, -1, -1
    west, south = int(lon / SPACING), min(int((lat - SOUTH) / SPACING), _ROWS - 2) * _COLUMNS
    first, second = south + west % _COLUMNS, south + (west + 1) % _COLUMNS
    return first, second, first + _COLUMNS, second + _COLUMNS


@helper
def _weight(
    atlas: Atlas, barriers: Floats, lon: float, lat: float, cast: int, corner: int
) -> float:
    """The bilinear weight of one of the four casts; zero only if it is dry or cut off by land."""
    x, y = lon / SPACING, (lat - SOUTH) / SPACING
    i, j = int(x) + corner % 2, cast // _COLUMNS
    if not atlas.length[cast] or separated(barriers, lon, lat, i * SPACING, SOUTH + j * SPACING):
        return 0.0
    return (1 - abs(x - i)) * (1 - abs(y - j)) + 1e-6


@helper
def _fit_curves(eos: Formula, block: Floats, n: int, samples: Floats) -> None:
    for row in range(5):
        for i in range(n):
            s, t = block[_SALINITY, i], block[_TEMPERATURE, i]
            samples[row, i] = density(eos, s, t, _SAMPLE_PRESSURES[row])
    for power in range(5):
        for i in range(n):
            total = 0.0
            for row in range(5):
                total = multiply_add(_POWERS[power, row], samples[row, i], total)
            block[_CURVE + power, i] = total


@inlined
def _of_bottle(block: Floats, i: int) -> tuple[float, ...]:
    first = _CURVE
    return (
        block[first, i],
        block[first + 1, i],
        block[first + 2, i],
        block[first + 3, i],
        block[first + 4, i],
    )


@inlined
def _of_atlas(cast: Floats, k: int, first: int) -> tuple[float, ...]:
    return (
        cast[k, first],
        cast[k, first + 1],
        cast[k, first + 2],
        cast[k, first + 3],
        cast[k, first + 4],
    )


@inlined
def _on_curve(curve: tuple[float, ...], p: float) -> float:
    total = multiply_add(multiply_add(curve[4], p, curve[3]), p, curve[2])
    return multiply_add(multiply_add(total, p, curve[1]), p, curve[0])


@inlined
def _excess(parcel: tuple[float, ...], bottle: tuple[float, ...], p: float) -> float:
    """How much denser an atlas's parcel is than the bottle, at the pressure p."""
    return _on_curve(parcel, p) - _on_curve(bottle, p)


@helper
def _count_lighter(
    atlas: Atlas, casts: tuple[int, ...], block: Floats, n: int, scratch: Floats, lighter: Ints
) -> None:
    """For each cast and bottle, `_RANK` times the sum of the lighter levels, plus their count."""
    mean, own = scratch[0], scratch[1]
    for c in range(4):
        for i in range(n):
            lighter[c, i] = 0
    for k in range(atlas.pressure.size - 1):
        level = atlas.pressure[k]
        for i in range(n):
            mean[i] = (level + block[_PRESSURE, i]) / 2
            own[i] = _on_curve(_of_bottle(block, i), mean[i])
        for c in range(4):
            curve, counts = _of_atlas(atlas.bottles[casts[c]], k, _CURVE), lighter[c]
            for i in range(n if k < atlas.length[casts[c]] else 0):
                counts[i] += k * _RANK + 1 if _on_curve(curve, mean[i]) <= own[i] else 0


@helper
def _link(
    atlas: Atlas,
    number: int,
    c: int,
    block: Floats,
    n: int,
    lighter: Ints,
    links: _Links,
    beyond: Ints,
) -> int:
    """Link each bottle neutrally to one cast, if it crosses that just once.

    Those that are lighter or denser than all of it are listed in ``beyond``, and counted.
    """
    cast, length, count = atlas.bottles[number], atlas.length[number], 0
    for i in range(n):
        levels, above = lighter[i] // _RANK, lighter[i] % _RANK
        links.label[c, i] = links.error[c, i] = 0.0
        if links.weight[c, i] == 0 or 2 * levels != above * (above - 1):  # not the top levels
            links.weight[c, i] = 0.0
            continue
        if above == 0 or above == length:
            beyond[count], count = i, count + 1
            continue
        k, below = np.uint64(above - 1), np.uint64(above)
        p, bottle = block[_PRESSURE, i], _of_bottle(block, i)
        top, bottom = cast[k, _PRESSURE], cast[below, _PRESSURE]
        first = _excess(_of_atlas(cast, k, _CURVE), bottle, (top + p) / 2)
        middle = _excess(_of_atlas(cast, k, _MIDDLE), bottle, (top + bottom) / 4 + p / 2)
        last = _excess(_of_atlas(cast, below, _CURVE), bottle, (bottom + p) / 2)
        square = 2 * (first + last) - 4 * middle  # the root of the parabola through those three
        linear = last - first - square
        r = -2 * first / (linear + math.sqrt(max(linear * linear - 4 * square * first, 0.0)))
        r = min(r, 1.0) if r > 0 else 0.0
        rise = cast[below, _LABEL] - cast[k, _LABEL] + cast[k, _BEND] * (r - 1)
        t = cast[k, _TEMPERATURE] + r * (cast[below, _TEMPERATURE] - cast[k, _TEMPERATURE])
        links.label[c, i] = cast[k, _LABEL] + r * rise
        links.error[c, i] = (
            cast[k, _SCALE] * (top + r * (bottom - top) - p) * (t - block[_TEMPERATURE, i])
        )
    return count


@helper
def _extrapolate(
    eos: Formula,
    atlas: Atlas,
    number: int,
    c: int,
    block: Floats,
    lighter: Ints,
    beyond: Ints,
    scratch: Floats,
    links: _Links,
) -> None:
    """Link the bottles that are lighter or denser than the whole cast.

    The cast's top bottle is warmed, or its bottom bottle is cooled and made saltier, until it is
    neutral to the bottle. That is found by the secant method.
    """
    cast, n = atlas.bottles[number], beyond.size
    s, t, p, rho = scratch[0], scratch[1], scratch[2], scratch[3]
    target, warming, last, before = scratch[4], scratch[5], scratch[6], scratch[7]
    for step in range(-1, 22 if n else -1):
        is_settled = True
        for j in range(n):
            i, end = beyond[j], int(lighter[beyond[j]] > 0)
            k = end * (atlas.length[number] - 1)
            room = _HOTTEST - cast[k, _TEMPERATURE]
            if step < 0:
                p[j], warming[j] = (cast[k, _PRESSURE] + block[_PRESSURE, i]) / 2, 0.0
            elif step == 0:
                before[j] = _excess(_of_atlas(cast, k, _CURVE), _of_bottle(block, i), p[j])
                target[j], last[j], warming[j] = (
                    rho[j] - before[j],
                    0.0,
                    min(before[j] / 0.25, room),
                )
            elif abs(rho[j] - target[j]) < 1e-6 or rho[j] - target[j] == before[j]:
                continue
            else:
                residual = rho[j] - target[j]
                change = residual * (warming[j] - last[j]) / (residual - before[j])
                last[j], before[j], warming[j] = (
                    warming[j],
                    residual,
                    min(warming[j] - change, room),
                )
            s[j] = cast[k, _SALINITY] - end * SALT_PER_KELVIN * warming[j]
            t[j], is_settled = cast[k, _TEMPERATURE] + warming[j], False
        if is_settled:
            break
        _densities(eos, s, t, p, n, rho)
    for j in range(n):
        links.weight[c, beyond[j]] *= abs(rho[j] - target[j]) < 1e-6
        p[j] = cast[int(lighter[beyond[j]] > 0) * (atlas.length[number] - 1), _PRESSURE]
    _densities(eos, s, t, p, n, rho)
    for j in range(n):
        i, end = beyond[j], int(lighter[beyond[j]] > 0)
        k = end * (atlas.length[number] - 1)
        change = atlas.ends[number, end] * (rho[j] - cast[k, _DENSITY])
        share = 1 - end * abs(change) / _MAX_EXTRAPOLATION
        if share > 0 and links.weight[c, i] > 0:
            moved = (p[j] - block[_PRESSURE, i]) * (t[j] - block[_TEMPERATURE, i])
            links.label[c, i], links.error[c, i] = (
                cast[k, _LABEL] + change,
                cast[k - end, _SCALE] * moved,
            )
        links.weight[c, i] *= share if share > 0 else 0.0


@helper
def _densities(eos: Formula, s: Floats, t: Floats, p: Floats, n: int, rho: Floats) -> None:
    for j in range((n + 7) & ~7):
        rho[j] = density(eos, s[j], t[j], p[j])


@helper
def _weighted_labels(links: _Links, place: Ints, out: Floats) -> None:
    """The weighted mean label; and if they are wanted, the largest of its errors on each side."""
    for i in range(place.size):
        total = label = spread = lower = upper = 0.0
        for c in range(4):
            total += links.weight[c, i]
            label += links.weight[c, i] * links.label[c, i]
        out[0, place[i]] = label = label / total
        if len(out) == 1 or total == 0:
            continue
        for c in range(4):
            spread += links.weight[c, i] * abs(links.label[c, i] - label)
            lower += links.weight[c, i] * max(-links.error[c, i], 0.0)
            upper += links.weight[c, i] * max(links.error[c, i], 0.0)
        both = max(_MIN_ERROR, spread / total, (lower + upper) / total / 6)
        out[1, place[i]], out[2, place[i]] = (
            max(both, lower / total / 2),
            max(both, upper / total / 2),
        )
