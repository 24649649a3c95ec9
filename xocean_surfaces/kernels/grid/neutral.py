"""Gradients along neutral planes, at the mid-levels, which lie halfway between two levels.

A neutral link joins two neighbouring casts. Centred on the pressure m, it runs from m − d/2 in the
first to m + d/2 in the second, with d such that βΔS − αΔΘ is zero. The gradient of a variable is
the least-squares fit to its changes along a column's links.

The work is done for one patch, which is a horizontal chunk of the grid. Each of its items, from
`items.neighbourhoods`, is a column that reads itself and then its neighbours, with -1 for none. An
item's facts are the "length" of the step to each neighbour, and its (east, north) "heading".
``water`` holds the casts, and ``base`` the pressure of the mixed layer's base in each.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..column.casts import Water, at, load, view_water
from ..column.interpolate import value_in
from ..column.links import link
from ..jit import Floats, Ints, helper, kernel
from ..seawater.formula import Formula
from .gradients import solved
from .patches import TRACERS, Items, Results


class Links(NamedTuple):
    """The neutral links of a patch: each pair of neighbours once.

    ``d`` (dbar) and ``dt`` (K) are the changes of pressure and temperature along a link, from the
    first of the pair's ``columns`` to the second. ``middle`` (dbar) is its mean pressure. All three
    are shaped (pair, mid-level). For each item and neighbour, ``pair`` is the index of their pair,
    or -1, and ``sign`` is -1 if the link runs toward the item.
    """

    columns: Ints
    d: Floats
    dt: Floats
    middle: Floats
    pair: Ints
    sign: Floats


def find_links(items: Items, eos: Formula, water: Water, base: Floats) -> Links:
    """The neutral links between each item's column and its neighbours. ``base`` is `wet_base`."""
    reads = items.reads[TRACERS].astype(np.int64)
    here = reads[:, :1]
    there = reads[:, 1:]
    # The extra last entry is found by the index -1, so an absent neighbour counts as land.
    wet = np.append(~np.isnan(base), False)
    both_wet = wet[here] & wet[there]
    # A pair of columns has the same key from either end, so its link is found only once.
    keys = (np.minimum(here, there) * wet.size + np.maximum(here, there))[both_wet]
    keys, pair_of_key = np.unique(keys, return_inverse=True)
    pair = np.full(there.shape, -1)
    pair[both_wet] = pair_of_key
    columns = np.stack(np.divmod(keys, wet.size), axis=1)
    link_values = np.full((3, keys.size, water.levels - 1), np.nan)
    _links(eos, water, base, columns, link_values)
    d, dt, middle = link_values
    return Links(columns, d, dt, middle, pair, np.where(here < there, 1.0, -1.0))


@helper
def _mid_level(water: Water, column: int, k: int, base: float) -> tuple[float, float, bool]:
    """A mid-level's pressure and extent, and whether it has water below the mixed layer.

    The mid-level lies between levels k and k + 1, and its extent is their distance in dbar.
    """
    upper = at(water.p, column, k)
    lower = at(water.p, column, k + 1)
    wet = not np.isnan(at(water.s, column, k) + at(water.s, column, k + 1))
    return (upper + lower) / 2, abs(lower - upper), wet and max(upper, lower) > base


@kernel
def _links(eos: Formula, water: Water, base: Floats, columns: Ints, out: Floats) -> None:
    """Fill ``out`` with the ``d``, ``dt`` and ``middle`` of `Links`.

    It is shaped (3, pair, mid-level), and is left as it was where a pair has no water below the
    mixed layer.
    """
    cast_a = np.empty((4, water.levels))  # `load` puts a column's valid levels here, as p, S and T
    cast_b = np.empty((4, water.levels))
    for pair in range(len(columns)):
        a = columns[pair, 0]
        b = columns[pair, 1]
        count_a = load(water, a, cast_a)
        count_b = load(water, b, cast_b)
        if count_a < 2 or count_b < 2:
            continue
        for k in range(water.levels - 1):
            p_a, extent_a, wet_a = _mid_level(water, a, k, base[a])
            p_b, extent_b, wet_b = _mid_level(water, b, k, base[b])
            if wet_a or wet_b:
                middle = p_b if np.isnan(p_a) else p_a if np.isnan(p_b) else (p_a + p_b) / 2
                # The search for the link starts with steps of at most this many dbar.
                reach = max(extent_a if wet_a else extent_b, 1.0)
                out[2, pair, k] = middle
                out[0, pair, k], out[1, pair, k] = link(
                    eos,
                    water.pchip,
                    cast_a,
                    count_a,
                    base[a],
                    cast_b,
                    count_b,
                    base[b],
                    middle,
                    reach,
                )


def wet_base(base: Floats, s: Floats) -> Floats:
    """The base of the mixed layer in each column; NaN on land, and −∞ where it is not known.

    ``base`` is shaped (column, 1), and the salinity ``s`` (column, level).
    """
    return np.where(
        np.isnan(s).all(axis=1), np.nan, np.where(np.isnan(base[:, 0]), -np.inf, base[:, 0])
    )


def gradient(
    items: Items,
    *,
    p: Floats,
    s: Floats,
    t: Floats,
    values: Floats,
    base: Floats,
    eos: Formula,
    pchip: bool,
    section: bool,
) -> Results:
    """The eastward ("x") and northward ("y") neutral gradient of ``values``, at the mid-levels.

    ``p``, ``s``, ``t`` and ``values`` are shaped (column, level). ``pchip`` chooses PCHIP over
    linear interpolation in the vertical. On a ``section``, the gradient is that along the track.
    """
    water = view_water(p, s, t, pchip)
    base = wet_base(base, s)
    links = find_links(items, eos, water, base)
    change = np.full_like(links.d, np.nan)
    # To be interpolated as a cast, ``values`` takes the place of salinity, and ``s`` marks land.
    _changes(view_water(p, values, s, pchip), links, change)
    # The five sums of the least-squares fit are listed in `_accumulate`.
    sums = np.zeros((5, items.home.size, water.levels - 1))
    column = np.ascontiguousarray(items.reads[TRACERS][:, 0])
    _accumulate(
        water, base, column, links, change, items.facts["length"], items.facts["heading"], sums
    )
    x, y = solved(sums[:3], sums[3:], section=section)
    return Results({}, {"x": x, "y": y})


@kernel
def _changes(profiles: Water, links: Links, change: Floats) -> None:
    """Fill ``change`` with the change of the profiles' variable along each link."""
    cast_a = np.zeros((4, profiles.levels))
    cast_b = np.zeros((4, profiles.levels))
    for pair in range(len(change)):
        count_a = load(profiles, links.columns[pair, 0], cast_a)
        count_b = load(profiles, links.columns[pair, 1], cast_b)
        for k in range(change.shape[1]):
            middle = links.middle[pair, k]
            half = links.d[pair, k] / 2
            change[pair, k] = value_in(cast_b, count_b, middle + half, profiles.pchip)
            change[pair, k] -= value_in(cast_a, count_a, middle - half, profiles.pchip)


@kernel
def _accumulate(
    water: Water,
    base: Floats,
    column: Ints,
    links: Links,
    change: Floats,
    length: Floats,
    heading: Floats,
    sums: Floats,
) -> None:
    """Add up the five sums that `solved` needs, at each mid-level below the mixed layer.

    They are xx, xy, yy, x·slope and y·slope, summed over an item's neighbours with the weight
    1/length. (x, y) is the heading to the neighbour, and the slope is the ``change`` along the link
    per metre. ``sums`` is shaped (5, item, mid-level), and ``column`` has each item's own column.
    """
    for item in range(column.size):
        for k in range(sums.shape[2]):
            middle, _, wet = _mid_level(water, column[item], k, base[column[item]])
            if not (wet and middle >= base[column[item]]):
                continue
            for slot in range(length.shape[1]):
                pair = links.pair[item, slot]
                if pair >= 0 and not np.isnan(change[pair, k]):
                    weight = 1 / length[item, slot]
                    x = heading[item, slot, 0]
                    y = heading[item, slot, 1]
                    slope = links.sign[item, slot] * change[pair, k] * weight
                    for row, term in enumerate((x * x, x * y, y * y, x * slope, y * slope)):
                        sums[row, item, k] += weight * term
