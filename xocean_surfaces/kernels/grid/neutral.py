"""Gradients along neutral planes, at the mid-levels. The items are `items.neighbourhoods`."""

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

    ``d`` (dbar), ``dt`` (K) and ``middle`` (dbar) are shaped (pair, mid-level), and run from the
    first of the ``columns`` to the second. For each item and neighbour, ``pair`` is the pair, or
    -1, and ``sign`` is -1 if it runs toward the item.
    """

    columns: Ints
    d: Floats
    dt: Floats
    middle: Floats
    pair: Ints
    sign: Floats


def find_links(items: Items, eos: Formula, water: Water, base: Floats) -> Links:
    reads = items.reads[TRACERS].astype(np.int64)
    here, there = reads[:, :1], reads[:, 1:]
    wet = np.append(~np.isnan(base), False)
    used = wet[here] & wet[there]
    keys = (np.minimum(here, there) * wet.size + np.maximum(here, there))[used]
    keys, which = np.unique(keys, return_inverse=True)
    pair = np.full(there.shape, -1)
    pair[used] = which
    columns = np.stack(np.divmod(keys, wet.size), axis=1)
    found = np.full((3, keys.size, water.levels - 1), np.nan)
    _links(eos, water, base, columns, found)
    return Links(columns, found[0], found[1], found[2], pair, np.where(here < there, 1.0, -1.0))


@helper
def _mid_level(water: Water, column: int, k: int, base: float) -> tuple[float, float, bool]:
    """A mid-level's pressure and extent, and whether it has water below the mixed layer."""
    upper, lower = at(water.p, column, k), at(water.p, column, k + 1)
    wet = not np.isnan(at(water.s, column, k) + at(water.s, column, k + 1))
    return (upper + lower) / 2, abs(lower - upper), wet and max(upper, lower) > base


@kernel
def _links(eos: Formula, water: Water, base: Floats, columns: Ints, found: Floats) -> None:
    first, second = np.empty((4, water.levels)), np.empty((4, water.levels))
    for pair in range(len(columns)):
        a, b = columns[pair, 0], columns[pair, 1]
        n, m = load(water, a, first), load(water, b, second)
        for k in range(water.levels - 1 if n > 1 and m > 1 else 0):
            at_a, extent_a, wet_a = _mid_level(water, a, k, base[a])
            at_b, extent_b, wet_b = _mid_level(water, b, k, base[b])
            if wet_a or wet_b:
                middle = at_b if np.isnan(at_a) else at_a if np.isnan(at_b) else (at_a + at_b) / 2
                reach = max(extent_a if wet_a else extent_b, 1.0)
                found[2, pair, k] = middle
                found[0, pair, k], found[1, pair, k] = link(
                    eos, water.pchip, first, n, base[a], second, m, base[b], middle, reach
                )


def wet_base(base: Floats, s: Floats) -> Floats:
    """The base of the mixed layer in each column; NaN on land, and −∞ where it is not known."""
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
    """The eastward and northward gradient of ``values``, by the fit of `gradients`."""
    water, base = view_water(p, s, t, pchip), wet_base(base, s)
    links = find_links(items, eos, water, base)
    change = np.full_like(links.d, np.nan)
    _changes(view_water(p, values, s, pchip), links, change)
    sums = np.zeros((5, items.home.size, water.levels - 1))
    column = np.ascontiguousarray(items.reads[TRACERS][:, 0])
    _accumulate(
        water, base, column, links, change, items.facts["length"], items.facts["heading"], sums
    )
    x, y = solved(sums[:3], sums[3:], section=section)
    return Results({}, {"x": x, "y": y})


@kernel
def _changes(profiles: Water, links: Links, change: Floats) -> None:
    first, second = np.zeros((4, profiles.levels)), np.zeros((4, profiles.levels))
    for pair in range(len(change)):
        n = load(profiles, links.columns[pair, 0], first)
        m = load(profiles, links.columns[pair, 1], second)
        for k in range(change.shape[1]):
            middle, half = links.middle[pair, k], links.d[pair, k] / 2
            change[pair, k] = value_in(second, m, middle + half, profiles.pchip)
            change[pair, k] -= value_in(first, n, middle - half, profiles.pchip)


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
    for item in range(column.size):
        for k in range(sums.shape[2]):
            middle, _, wet = _mid_level(water, column[item], k, base[column[item]])
            for slot in range(length.shape[1] if wet and middle >= base[column[item]] else 0):
                pair = links.pair[item, slot]
                if pair >= 0 and not np.isnan(change[pair, k]):
                    weight, x, y = (
                        1 / length[item, slot],
                        heading[item, slot, 0],
                        heading[item, slot, 1],
                    )
                    rise = links.sign[item, slot] * change[pair, k] * weight
                    for row, term in enumerate((x * x, x * y, y * y, x * rise, y * rise)):
                        sums[row, item, k] += weight * term
