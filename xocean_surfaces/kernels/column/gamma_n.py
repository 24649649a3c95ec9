"""Neutral density γⁿ by the method of Jackett and McDougall (1997).

The atlas is a 4° grid of casts whose γⁿ, their label, is known. A parcel's link to a cast is the
point in it with the same density at their mean pressure. The parcel gets the weighted mean label of
its links to the four casts around it, the corners c = 0 to 3. No search has a starting guess.

p, s and t are pressure, salinity and temperature; b is Δγ/Δρ, and T_b the thermobaric coefficient.
A curve is the density of some water as a polynomial in pressure. Parcels that share their four
casts are worked on together with vector instructions, as the ``n`` parcels of a ``block``.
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
from .density_curves import (
    CURVE,
    POWERS,
    PRESSURE,
    SALINITY,
    SAMPLE_PRESSURES,
    TEMPERATURE,
    atlas_curve,
    density_difference,
    density_on,
    fit_curves,
    parcel_curve,
)
from .gamma_n_mean import AtlasLinks, weighted_labels

EOS = Formula("teos10")
KINDS = Kinds("reference", "conservative")
SOUTH = -80.0
NORTH = 64.0
SPACING = 4.0
LONGITUDES = np.arange(0, 360, SPACING)
LATITUDES = np.arange(SOUTH, NORTH + 1, SPACING)
SALT_PER_KELVIN = 0.14  # added as a cast's deepest water is cooled
_ROWS = LATITUDES.size
_COLUMNS = LONGITUDES.size
_MAX_EXTRAPOLATION = 0.3  # kg m⁻³ past a cast's bottom label at which its weight is zero
_HOTTEST = 60.0  # °C; a cast whose top level must be warmed beyond this gives no label
_DENSITY_PER_KELVIN = 0.25  # a typical −∂ρ/∂Θ in kg m⁻³ K⁻¹, for a first guess
_TOLERANCE = 1e-6  # kg m⁻³, within which extrapolated water is neutral to a parcel
_OUTPUTS = "gamma_n", "lower", "upper"

# Further entries of an atlas level: the curve of the water midway to the next level, γⁿ, its
# quadratic term in that interval, the factor ρ·b·T_b of the error, and in-situ density.
_MIDDLE = 8
_LABEL, _BEND, _SCALE, _DENSITY = range(13, 17)
_BLOCK = 128  # parcels, or as many more as complete a column
_RANK = 1 << 20  # more than any cast's levels


class Atlas(NamedTuple):
    """Labelled casts, numbered from west to east and then from south to north.

    ``entries`` is (cast, level, entry). ``length`` counts each cast's levels, and ``ends`` holds
    b = Δγ/Δρ above and below it. All casts have the same ``pressure`` at a level.
    """

    length: Ints
    entries: Floats
    ends: Floats
    pressure: Floats


def prepare(
    p: Floats, s: Floats, t: Floats, label: Floats, bend: Floats, ends: Floats | None
) -> Atlas:
    """An atlas from arrays shaped (cast, level), NaN below each cast.

    At a fraction f of the way to the next level, γⁿ is linear plus ``bend``·f·(f − 1). ``ends`` is
    b above and below each cast. If it is None, b is that of the top and the bottom pair of levels.
    """
    count = np.isfinite(s + t + label).cumprod(axis=1).sum(axis=1)  # levels above the first gap
    arrays = np.broadcast_arrays(p, s, t, label, bend)
    # Add a level of NaN, so that every level has one below it.
    p, s, t, label, bend = (np.pad(x, [(0, 0), (0, 1)], constant_values=np.nan) for x in arrays)
    s_below, t_below, p_below, label_below = (np.roll(x, -1, axis=1) for x in (s, t, p, label))
    middle = (s + s_below) / 2, (t + t_below) / 2, (p + p_below) / 2
    rho = _density(*middle)
    with np.errstate(invalid="ignore", divide="ignore"):
        density_step = _density(s_below, t_below, middle[2]) - _density(s, t, middle[2])
        b = (label_below - label) / density_step
    b = np.where(np.isfinite(b), b, 1.0)
    if ends is None:
        ends = np.stack([b[:, 0], b[np.arange(count.size), count - 2]], axis=1)
    thermobaric = pointwise(nonlinearities, [EOS], middle, [np.float64] * 3)[0] * PA_PER_DBAR
    curve, midway = (  # the curves of each level's water, and of the water midway to the next
        np.tensordot(POWERS, _density(*water, SAMPLE_PRESSURES[:, None, None]), 1)
        for water in ((s, t), middle[:2])
    )
    fields = p, s, t, *curve, *midway, label, np.nan_to_num(bend), rho * b * thermobaric
    entries = np.stack([*fields, _density(s, t, p)], axis=-1)
    return Atlas(np.where(count > 1, count, 0), entries, np.ascontiguousarray(ends), p[0].copy())


def _density(s: Floats, t: Floats, p: Floats) -> Floats:
    """The TEOS-10 density of arrays that broadcast. It is the first of ρ, α and β."""
    return pointwise(expansions, [EOS], (s, t, p), [np.float64] * 3)[0]


def label(
    atlas: Atlas, p: Floats, s: Floats, t: Floats, lon: Floats, lat: Floats, errors: bool = True
) -> dict[str, Floats]:
    """The parcels' "gamma_n"; and with ``errors``, its "lower" and "upper" error bars.

    The vertical axis is last, and ``lon`` and ``lat`` lack it. Beyond the atlas, γⁿ is NaN.
    """
    shape = np.broadcast_shapes(p.shape[:-1], s.shape[:-1], t.shape[:-1], lon.shape, lat.shape)
    water = view_water(p, s, t, False, shape, whole=True)
    outputs = np.full((3 if errors else 1, math.prod(shape) * water.levels), np.nan)
    _label(EOS, atlas, SEGMENTS, water, flat(lon % 360, shape), flat(lat, shape), outputs)
    return dict(zip(_OUTPUTS, outputs.reshape(-1, *shape, water.levels), strict=False))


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
    """Fill ``out`` (output, point) with γⁿ, and with its error bars if it has three rows.

    ``barriers`` are the narrow strips of land that no link may cross.
    """
    size = _BLOCK + water.levels + 8  # room to finish a column, and to pad to a multiple of 8
    block = np.zeros((8, size))  # p, s, t and a curve's five coefficients
    scratch = np.zeros((8, size))
    place = np.empty(size, np.int64)  # each parcel's index in ``out``
    links = AtlasLinks(np.zeros((4, size)), np.zeros((4, size)), np.zeros((4, size)))
    lighter = np.empty((4, size), np.int64)
    beyond = np.empty(size, np.int64)
    column = 0
    while column < lon.size:
        n = 0
        casts = _casts_around(lon[column], lat[column])
        # Fill the block from consecutive columns that lie among the same four casts.
        while column < lon.size and n < _BLOCK and _casts_around(lon[column], lat[column]) == casts:
            first = n
            if casts[0] >= 0:  # inside the atlas
                for level in range(water.levels):
                    block[PRESSURE, n] = p = at(water.p, column, level)
                    block[SALINITY, n] = s = at(water.s, column, level)
                    block[TEMPERATURE, n] = t = at(water.t, column, level)
                    place[n] = column * water.levels + level
                    n += math.isfinite(s + t + p)  # a missing parcel is overwritten by the next
            if n > first:
                for c in range(4):
                    weight = _weight(atlas, barriers, lon[column], lat[column], casts[c], c)
                    for i in range(first, n):
                        links.weight[c, i] = weight
            column += 1
        if n:
            padded = (n + 7) & ~7  # a multiple of 8, for SIMD
            fit_curves(eos, block, padded, scratch)
            _count_lighter(atlas, casts, block, padded, scratch, lighter)
            for c in range(4):
                count = _link(atlas, casts[c], c, block, n, lighter[c], links, beyond)
                _extrapolate(
                    eos, atlas, casts[c], c, block, lighter[c], beyond[:count], scratch, links
                )
            weighted_labels(links, place[:n], out)


@inlined
def _casts_around(lon: float, lat: float) -> tuple[int, int, int, int]:
    """The numbers of the casts to the south-west, south-east, north-west and north-east.

    ``lon`` is from 0 to 360. All four are -1 if the position is missing or beyond the atlas.
    """
    if not (SOUTH <= lat <= NORTH and lon >= 0):
        return -1, -1, -1, -1
    west = int(lon / SPACING)
    south = min(int((lat - SOUTH) / SPACING), _ROWS - 2) * _COLUMNS  # the row's first cast
    south_west = south + west % _COLUMNS
    south_east = south + (west + 1) % _COLUMNS
    return south_west, south_east, south_west + _COLUMNS, south_east + _COLUMNS


@helper
def _weight(
    atlas: Atlas, barriers: Floats, lon: float, lat: float, cast: int, corner: int
) -> float:
    """The bilinear weight of one of the four casts; zero only if it is dry or cut off by land.

    ``cast`` is its number in the atlas, and ``corner`` is 0 to 3, in the order of `_casts_around`.
    """
    x = lon / SPACING
    y = (lat - SOUTH) / SPACING
    i = int(x) + corner % 2
    j = cast // _COLUMNS
    if not atlas.length[cast] or separated(barriers, lon, lat, i * SPACING, SOUTH + j * SPACING):
        return 0.0
    # The 1e-6 lets a cast count even for a point on the far side of the cell, if the rest are dry.
    return (1 - abs(x - i)) * (1 - abs(y - j)) + 1e-6


@helper
def _count_lighter(
    atlas: Atlas, casts: tuple[int, ...], block: Floats, n: int, scratch: Floats, lighter: Ints
) -> None:
    """For each cast and parcel, tally the cast's levels that are no denser than the parcel.

    ``casts`` are the numbers of the four casts. ``lighter``, which is (corner, parcel), gets two
    numbers packed into one: `_RANK` times the sum of those levels' indices, plus their count. The
    sum shows whether they are the top levels, which they are if the parcel crosses the cast only
    once.
    """
    mean_p = scratch[0]
    parcel_density = scratch[1]
    for c in range(4):
        for i in range(n):
            lighter[c, i] = 0
    for k in range(atlas.pressure.size - 1):  # the last level is only padding
        level_p = atlas.pressure[k]
        for i in range(n):
            mean_p[i] = (level_p + block[PRESSURE, i]) / 2
            parcel_density[i] = density_on(parcel_curve(block, i), mean_p[i])
        for c in range(4):
            curve = atlas_curve(atlas.entries[casts[c]], k, CURVE)
            counts = lighter[c]
            if k >= atlas.length[casts[c]]:
                continue
            for i in range(n):
                is_lighter = density_on(curve, mean_p[i]) <= parcel_density[i]
                counts[i] += k * _RANK + 1 if is_lighter else 0


@helper
def _link(
    atlas: Atlas,
    number: int,
    c: int,
    block: Floats,
    n: int,
    lighter: Ints,
    links: AtlasLinks,
    beyond: Ints,
) -> int:
    """Link each parcel neutrally to cast ``number``, at corner c, if it crosses that just once.

    Parcels lighter or denser than the whole cast are listed in ``beyond``. Returns their count.
    ``lighter`` is from `_count_lighter`. A parcel that crosses more often gets a weight of zero.
    """
    cast = atlas.entries[number]
    length = atlas.length[number]
    count = 0
    for i in range(n):
        index_sum = lighter[i] // _RANK
        n_above = lighter[i] % _RANK
        links.label[c, i] = links.error[c, i] = 0.0
        # The lighter levels are the top ones if their indices sum to 0 + 1 + … + (n_above − 1).
        crosses_once = 2 * index_sum == n_above * (n_above - 1)
        if links.weight[c, i] == 0 or not crosses_once:
            links.weight[c, i] = 0.0
            continue
        if n_above == 0 or n_above == length:
            beyond[count] = i
            count += 1
            continue
        k = np.uint64(n_above - 1)
        below = np.uint64(n_above)
        p = block[PRESSURE, i]
        parcel = parcel_curve(block, i)
        top = cast[k, PRESSURE]
        bottom = cast[below, PRESSURE]
        # How much denser the cast is than the parcel at the top, middle and bottom of the interval.
        first = density_difference(atlas_curve(cast, k, CURVE), parcel, (top + p) / 2)
        middle = density_difference(
            atlas_curve(cast, k, _MIDDLE), parcel, (top + bottom) / 4 + p / 2
        )
        last = density_difference(atlas_curve(cast, below, CURVE), parcel, (bottom + p) / 2)
        # The link is at the root of the parabola through those three density differences.
        square = 2 * (first + last) - 4 * middle
        linear = last - first - square
        discriminant = max(linear * linear - 4 * square * first, 0.0)
        fraction = -2 * first / (linear + math.sqrt(discriminant))  # of the way down the interval
        fraction = min(fraction, 1.0) if fraction > 0 else 0.0
        # The label is quadratic in the fraction, with the coefficient at ``_BEND``.
        rise = cast[below, _LABEL] - cast[k, _LABEL] + cast[k, _BEND] * (fraction - 1)
        t = cast[k, TEMPERATURE] + fraction * (cast[below, TEMPERATURE] - cast[k, TEMPERATURE])
        links.label[c, i] = cast[k, _LABEL] + fraction * rise
        link_p = top + fraction * (bottom - top)
        links.error[c, i] = cast[k, _SCALE] * (link_p - p) * (t - block[TEMPERATURE, i])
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
    links: AtlasLinks,
) -> None:
    """Link the parcels that are lighter or denser than the whole cast.

    The cast's top water is warmed, or its bottom water is cooled and made saltier, until it is
    neutral to the parcel, by the secant method. ``end`` is 0 at the top and 1 at the bottom.
    The label is that of the end level, plus b times the change that this made in its density.
    ``number`` is the cast at corner c, and ``beyond`` lists the parcels. Their ``lighter`` is zero
    if they are lighter than the cast. The weight tapers to zero with distance below the cast.
    """
    cast = atlas.entries[number]
    n = beyond.size
    if n == 0:
        return
    s = scratch[0]
    t = scratch[1]
    p = scratch[2]
    rho = scratch[3]
    target = scratch[4]  # the parcel's density at the mean pressure p
    warming = scratch[5]
    last_warming = scratch[6]
    last_residual = scratch[7]
    for step in range(-1, 22):  # steps -1 and 0 make the starting points; then at most 21 more
        is_settled = True
        for j in range(n):
            i = beyond[j]
            end = int(lighter[beyond[j]] > 0)
            k = end * (atlas.length[number] - 1)
            max_warming = _HOTTEST - cast[k, TEMPERATURE]
            if step < 0:
                p[j] = (cast[k, PRESSURE] + block[PRESSURE, i]) / 2
                warming[j] = 0.0
            elif step == 0:
                last_residual[j] = density_difference(
                    atlas_curve(cast, k, CURVE), parcel_curve(block, i), p[j]
                )
                target[j] = rho[j] - last_residual[j]
                last_warming[j] = 0.0
                warming[j] = min(last_residual[j] / _DENSITY_PER_KELVIN, max_warming)
            elif abs(rho[j] - target[j]) < _TOLERANCE or rho[j] - target[j] == last_residual[j]:
                continue
            else:
                residual = rho[j] - target[j]
                change = residual * (warming[j] - last_warming[j]) / (residual - last_residual[j])
                last_warming[j] = warming[j]
                last_residual[j] = residual
                warming[j] = min(warming[j] - change, max_warming)
            s[j] = cast[k, SALINITY] - end * SALT_PER_KELVIN * warming[j]
            t[j] = cast[k, TEMPERATURE] + warming[j]
            is_settled = False
        if is_settled:
            break
        _densities(eos, s, t, p, n, rho)
    for j in range(n):
        # Drop the links that did not converge, and move the rest to the end level's pressure.
        links.weight[c, beyond[j]] *= abs(rho[j] - target[j]) < _TOLERANCE
        p[j] = cast[int(lighter[beyond[j]] > 0) * (atlas.length[number] - 1), PRESSURE]
    _densities(eos, s, t, p, n, rho)
    for j in range(n):
        i = beyond[j]
        end = int(lighter[beyond[j]] > 0)
        k = end * (atlas.length[number] - 1)
        change = atlas.ends[number, end] * (rho[j] - cast[k, _DENSITY])
        taper = 1 - end * abs(change) / _MAX_EXTRAPOLATION
        if taper > 0 and links.weight[c, i] > 0:
            dp_times_dt = (p[j] - block[PRESSURE, i]) * (t[j] - block[TEMPERATURE, i])
            links.label[c, i] = cast[k, _LABEL] + change
            links.error[c, i] = cast[k - end, _SCALE] * dp_times_dt
        links.weight[c, i] *= taper if taper > 0 else 0.0


@helper
def _densities(eos: Formula, s: Floats, t: Floats, p: Floats, n: int, rho: Floats) -> None:
    """Fill ``rho`` for the first n points, rounded up to a multiple of 8 for SIMD."""
    for j in range((n + 7) & ~7):
        rho[j] = density(eos, s[j], t[j], p[j])
