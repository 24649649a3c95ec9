"""Neutral density γⁿ by the method of Jackett and McDougall (1997).

The atlas is a 4° grid of casts whose γⁿ, their label, is known. A parcel's link to a cast is the
point in it with the same density at their mean pressure. The parcel gets the weighted mean label of
its links to the four casts around it, the corners c = 0 to 3. Every level of each cast is compared
with the parcel, so its label does not depend on where a search starts.

p, s and t are pressure, salinity and temperature. A curve is the density of some water as a
polynomial in pressure. Parcels that share their four casts are worked on together with vector
instructions, as the ``n`` parcels of a ``block``.
"""

from __future__ import annotations

import math

import numpy as np

from ..jit import Floats, Ints, helper, kernel
from ..seawater.formula import Formula
from .barriers import SEGMENTS
from .casts import Water, at, flat, view_water
from .density_curves import (
    CURVE,
    PRESSURE,
    SALINITY,
    TEMPERATURE,
    atlas_curve,
    density_difference,
    density_on,
    fit_curves,
    padded,
    parcel_curve,
)
from .gamma_n_atlas import (
    BEND,
    EOS,
    LABEL,
    MIDDLE,
    SCALE,
    Atlas,
    cast_weight,
    casts_around,
)
from .gamma_n_extrapolation import EndWater, extrapolate
from .gamma_n_mean import AtlasLinks, weighted_labels

_OUTPUTS = "gamma_n", "lower", "upper"
_BLOCK = 256  # parcels, or as many more as complete a column
_RANK = 1 << 20  # more than any cast's levels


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
    size = padded(_BLOCK + water.levels)  # with room to finish a column
    block = np.zeros((8, size))  # p, s, t and a curve's five coefficients
    scratch = np.zeros((5, size))
    rows = np.zeros((9, size))
    end_water = EndWater(
        rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7], rows[8]
    )
    place = np.empty(size, np.int64)  # each parcel's index in ``out``
    links = AtlasLinks(np.zeros((4, size)), np.zeros((4, size)), np.zeros((4, size)))
    lighter = np.empty((4, size), np.int64)  # which levels of each cast are lighter than a parcel
    n_above = np.empty(size, np.int64)  # how many levels of one cast lie above a parcel's link
    beyond = np.empty(size, np.int64)  # the parcels that are lighter or denser than that whole cast
    column = 0
    while column < lon.size:
        n = 0
        casts = casts_around(lon[column], lat[column])
        # Fill the block from consecutive columns that lie among the same four casts.
        while column < lon.size and n < _BLOCK and casts_around(lon[column], lat[column]) == casts:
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
                    weight = cast_weight(atlas, barriers, lon[column], lat[column], casts[c], c)
                    for i in range(first, n):
                        links.weight[c, i] = weight
            column += 1
        if n:
            fit_curves(eos, block, padded(n), scratch)
            _count_lighter(atlas, casts, block, padded(n), scratch, lighter)
            for c in range(4):
                count = _find_crossings(
                    lighter[c, :n], atlas.length[casts[c]], links.weight[c], n_above, beyond
                )
                _interpolate(atlas, casts[c], c, block, n_above[:n], scratch, links)
                extrapolate(
                    eos, atlas, casts[c], c, block, n_above, beyond[:count], end_water, links
                )
            weighted_labels(links, place[:n], out)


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
def _find_crossings(lighter: Ints, length: int, weight: Floats, n_above: Ints, beyond: Ints) -> int:
    """Fill ``n_above`` with the number of a cast's levels that lie above each parcel's link.

    ``lighter`` is from `_count_lighter`, and the cast has ``length`` levels. A parcel that crosses
    the cast more than once gets a ``weight`` of zero, and any parcel of zero weight gets 0 levels.
    The other parcels are listed in ``beyond`` if they are lighter or denser than the whole cast.
    Returns the number that were listed.
    """
    count = 0
    for i in range(lighter.size):
        index_sum = lighter[i] // _RANK
        levels = lighter[i] % _RANK
        # The lighter levels are the top ones if their indices sum to 0 + 1 + … + (levels − 1).
        crosses_once = 2 * index_sum == levels * (levels - 1)
        if weight[i] == 0 or not crosses_once:
            weight[i] = 0.0
            levels = 0
        elif levels == 0 or levels == length:
            beyond[count] = i
            count += 1
        n_above[i] = levels
    return count


@helper
def _interpolate(
    atlas: Atlas,
    number: int,
    c: int,
    block: Floats,
    n_above: Ints,
    scratch: Floats,
    links: AtlasLinks,
) -> None:
    """Link the parcels that are neutral to a point between two levels of a cast.

    ``number`` is the cast at corner c, and ``n_above`` is from `_find_crossings`. Other parcels get
    a label and an error of zero. There are three loops, so that the slow square roots and
    divisions of the second run on vector instructions.
    """
    cast = atlas.entries[number]
    length = atlas.length[number]
    # How much denser the cast is than the parcel at the top, middle and bottom of the interval.
    first = scratch[0]
    middle = scratch[1]
    last = scratch[2]
    for i in range(n_above.size):
        if 0 < n_above[i] < length:
            k = np.uint64(n_above[i] - 1)
            below = np.uint64(n_above[i])
            p = block[PRESSURE, i]
            parcel = parcel_curve(block, i)
            top = cast[k, PRESSURE]
            bottom = cast[below, PRESSURE]
            first[i] = density_difference(atlas_curve(cast, k, CURVE), parcel, (top + p) / 2)
            middle[i] = density_difference(
                atlas_curve(cast, k, MIDDLE), parcel, (top + bottom) / 4 + p / 2
            )
            last[i] = density_difference(atlas_curve(cast, below, CURVE), parcel, (bottom + p) / 2)

    # The link is at the root of the parabola through those three density differences.
    fractions = scratch[3]  # of the way down the interval
    for i in range(padded(n_above.size)):
        square = 2 * (first[i] + last[i]) - 4 * middle[i]
        linear = last[i] - first[i] - square
        discriminant = max(linear * linear - 4 * square * first[i], 0.0)
        fraction = -2 * first[i] / (linear + math.sqrt(discriminant))
        fractions[i] = min(fraction, 1.0) if fraction > 0 else 0.0

    for i in range(n_above.size):
        links.label[c, i] = links.error[c, i] = 0.0
        if 0 < n_above[i] < length:
            k = np.uint64(n_above[i] - 1)
            below = np.uint64(n_above[i])
            fraction = fractions[i]
            # The label is quadratic in the fraction, with the coefficient at ``BEND``.
            rise = cast[below, LABEL] - cast[k, LABEL] + cast[k, BEND] * (fraction - 1)
            links.label[c, i] = cast[k, LABEL] + fraction * rise
            t = cast[k, TEMPERATURE] + fraction * (cast[below, TEMPERATURE] - cast[k, TEMPERATURE])
            p = cast[k, PRESSURE] + fraction * (cast[below, PRESSURE] - cast[k, PRESSURE])
            # The error is as in `AtlasLinks`, and the atlas holds its factor ρ·b·T_b at SCALE.
            dp = p - block[PRESSURE, i]
            links.error[c, i] = cast[k, SCALE] * dp * (t - block[TEMPERATURE, i])
