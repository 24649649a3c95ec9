"""The atlas from which neutral density γⁿ is interpolated: a 4° grid of labelled casts.

A cast's label is its known γⁿ at each level. p, s and t are pressure, salinity and temperature; b
is Δγ/Δρ, and T_b the thermobaric coefficient. A curve is the density of some water as a polynomial
in pressure.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..jit import Floats, Ints, helper, inlined
from ..pointwise import pointwise
from ..seawater.eos import PA_PER_DBAR, expansions, nonlinearities
from ..seawater.formula import Formula, Kinds
from .barriers import separated
from .density_curves import POWERS, SAMPLE_PRESSURES

EOS = Formula("teos10")
KINDS = Kinds("reference", "conservative")
SOUTH = -80.0
NORTH = 64.0
SPACING = 4.0
LONGITUDES = np.arange(0, 360, SPACING)
LATITUDES = np.arange(SOUTH, NORTH + 1, SPACING)
_ROWS = LATITUDES.size
_COLUMNS = LONGITUDES.size

# Further entries of an atlas level: the curve of the water midway to the next level, γⁿ, its
# quadratic term in that interval, the factor ρ·b·T_b of the error, and in-situ density.
MIDDLE = 8
LABEL, BEND, SCALE, DENSITY = range(13, 17)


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


@inlined
def casts_around(lon: float, lat: float) -> tuple[int, int, int, int]:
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
def cast_weight(
    atlas: Atlas, barriers: Floats, lon: float, lat: float, cast: int, corner: int
) -> float:
    """The bilinear weight of one of the four casts; zero only if it is dry or cut off by land.

    ``cast`` is its number in the atlas, and ``corner`` is 0 to 3, in the order of `casts_around`.
    """
    x = lon / SPACING
    y = (lat - SOUTH) / SPACING
    i = int(x) + corner % 2
    j = cast // _COLUMNS
    if not atlas.length[cast] or separated(barriers, lon, lat, i * SPACING, SOUTH + j * SPACING):
        return 0.0
    # The 1e-6 lets a cast count even for a point on the far side of the cell, if the rest are dry.
    return (1 - abs(x - i)) * (1 - abs(y - j)) + 1e-6
