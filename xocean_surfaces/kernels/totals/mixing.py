"""Transformation by neutral mixing, in kg s⁻¹: the rate of change of density times volume.

Divided by the width of a class, that is the flow toward denser water (Walin 1982).
"""

from __future__ import annotations

import numpy as np

from ..column.base_labels import B_RANGE
from ..column.casts import Field, Water, at, field, view_water
from ..grid.neutral import Links, find_links, wet_base
from ..grid.patches import TRACERS, Items, Results
from ..jit import Floats, Ints, kernel
from ..seawater.eos import PA_PER_DBAR, expansion, nonlinearity
from ..seawater.formula import Formula
from .classes import classes_between, padded, part_in
from .sums import IN_CLASSES, Sums

MIXING = "mixing"  # the name of the record
TERMS = "cabbeling", "thermobaricity"
VOLUMES = "volume_interior", "volume_excluded", "volume_unstable"


def by_mixing(
    items: Items,
    *,
    p: Floats,
    s: Floats,
    t: Floats,
    depth: Floats,
    label: Floats,
    base: Floats,
    diffusivity: Floats,
    regions: Floats,
    edges: Floats,
    eos: Formula,
    pchip: bool,
    by_column: bool,
) -> Results:
    """Cabbeling and thermobaricity: bρK(C_b |∇Θ|² + T_b ∇Θ·∇P), along neutral links.

    The items are `items.neighbourhoods`. ``label`` is the density coordinate, and b is its change
    over that of locally referenced density. ``diffusivity`` is at the mid-levels.
    """
    water = view_water(p, s, t, pchip)
    base = wet_base(base, s)
    bounds = padded(edges)
    rates = np.zeros((len(TERMS), regions.shape[1], bounds.size))
    volumes = np.zeros((len(VOLUMES), regions.shape[1]))
    mapped_columns = items.home.size if by_column else 0
    maps = np.zeros((len(TERMS), mapped_columns, bounds.size))
    _by_mixing(
        eos,
        water,
        *(field(array, s.shape[:1]) for array in (depth, label, diffusivity, regions)),
        base,
        np.ascontiguousarray(items.reads[TRACERS][:, 0]),
        find_links(items, eos, water, base),
        items.facts["length"],
        items.facts["area"],
        bounds,
        rates,
        maps,
        volumes,
    )
    no_area = np.zeros(regions.shape[1])
    totals: dict = dict(zip(TERMS, rates, strict=True))
    record = Sums(totals, no_area, no_area, {}, dict(zip(VOLUMES, volumes, strict=True)))
    if not by_column:
        return Results({MIXING: record}, {})
    maps[:, np.isnan(base[items.reads[TRACERS][:, 0]])] = np.nan
    names = [(MIXING, term) for term in TERMS]
    return Results({MIXING: record}, dict(zip(names, maps[..., IN_CLASSES], strict=True)))


@kernel
def _by_mixing(
    eos: Formula,
    water: Water,
    depth: Field,
    label: Field,
    diffusivity: Field,
    regions: Field,
    base: Floats,
    columns: Ints,
    links: Links,
    length: Floats,
    area: Floats,
    edges: Floats,
    rates: Floats,
    maps: Floats,
    volumes: Floats,
) -> None:
    """Add each interval below the mixed layer to ``rates`` and ``volumes``, and to any ``maps``."""
    j = 0
    for item in range(columns.size):
        column = columns[item]
        if np.isnan(base[column]):  # land
            continue
        for k in range(water.levels - 1):
            is_downward = at(water.p, column, k) < at(water.p, column, k + 1)
            up, down = (k, k + 1) if is_downward else (k + 1, k)
            top = at(water.p, column, up)
            bottom = at(water.p, column, down)
            ds = at(water.s, column, down) - at(water.s, column, up)
            dt = at(water.t, column, down) - at(water.t, column, up)
            if np.isnan(ds) or not bottom > max(top, base[column]):
                continue
            below_base = min((bottom - base[column]) / (bottom - top), 1.0)
            volume = area[item] * below_base * (at(depth, column, down) - at(depth, column, up))
            state = (
                at(water.s, column, up) + ds / 2,
                at(water.t, column, up) + dt / 2,
                (top + bottom) / 2,
            )
            rho, alpha, beta = expansion(eos, *state)
            density_change = rho * (beta * ds - alpha * dt)
            bottom_label = at(label, column, down)
            label_change = bottom_label - at(label, column, up)

            squares = products = count = 0.0
            for slot in range(length.shape[1]):
                pair = links.pair[item, slot]
                if pair >= 0 and not np.isnan(links.d[pair, k]):
                    squares += (links.dt[pair, k] / length[item, slot]) ** 2
                    products += links.dt[pair, k] * links.d[pair, k] / length[item, slot] ** 2
                    count += 1
            thermobaric, cabbeling, _ = nonlinearity(eos, *state)
            b = min(max(label_change / density_change, B_RANGE[0]), B_RANGE[1])
            factor = b * rho * at(diffusivity, column, k) * volume * 2 / count
            is_used = density_change > 0 and abs(factor + label_change) < np.inf
            top_label = bottom_label - label_change * below_base
            last_class = 0
            if is_used:
                j, last_class = classes_between(edges, top_label, bottom_label, j)
            by_cabbeling = factor * cabbeling * squares
            by_thermobaricity = factor * thermobaric * products * PA_PER_DBAR
            if is_used and maps.size > 0:
                for entry in range(j, last_class + 1):
                    start, end = part_in(edges, entry, top_label, bottom_label)
                    maps[0, item, entry] += (end - start) * by_cabbeling / area[item]
                    maps[1, item, entry] += (end - start) * by_thermobaricity / area[item]
            for region in range(volumes.shape[1]):
                if not at(regions, column, region) > 0:
                    continue
                volumes[0, region] += volume
                volumes[1, region] += 0.0 if is_used else volume
                volumes[2, region] += 0.0 if density_change > 0 else volume
                if not is_used:
                    continue
                for entry in range(j, last_class + 1):
                    start, end = part_in(edges, entry, top_label, bottom_label)
                    rates[0, region, entry] += (end - start) * by_cabbeling
                    rates[1, region, entry] += (end - start) * by_thermobaricity
