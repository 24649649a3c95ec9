"""Transformation by neutral mixing, in kg s⁻¹: the rate of change of density times volume.

Divided by the width of a class, that is the flow toward denser water (Walin 1982).

The density changes at the rate bρK(C_b |∇Θ|² + T_b ∇Θ·∇P). K is the diffusivity, C_b and T_b are
the cabbeling and thermobaric coefficients, Θ is temperature and P pressure. The factor b is the
vertical change of the density coordinate over that of locally referenced density. The gradients are
taken along neutral links, each of which joins two neighbouring columns along the neutral plane.

An interval is the water between two levels of a column, and a mid-level is its middle. An item is
one column with its neighbours. A class is the range between two edges of the density coordinate.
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
# The volume below the mixed layer, the part of it that gives no rate, and the part of that which is
# not stably stratified.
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
    """Sum cabbeling and thermobaricity by region and class, over one chunk of the grid.

    The ``items`` are from `items.neighbourhoods`. Pressure ``p``, salinity ``s``, temperature
    ``t``, ``depth`` and the density coordinate ``label`` are shaped (column, level), and
    ``diffusivity`` is at the mid-levels. ``base`` is the pressure at the base of the mixed layer,
    above which nothing is counted. ``regions`` is a mask shaped (column, region). ``eos`` is the
    equation of state. With ``pchip``, casts are interpolated by monotone cubics rather than
    linearly.

    The result has one record of sums, named `MIXING`, whose totals are the `TERMS` and whose checks
    are the `VOLUMES`. With ``by_column``, it also has a map of each term per unit area, shaped
    (column, class).
    """
    water = view_water(p, s, t, pchip)
    base = wet_base(base, s)  # NaN on land, and −∞ where the base is not known
    bounds = padded(edges)  # adds a class for all that lies beyond the edges at each end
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
    no_area = np.zeros(regions.shape[1])  # every `Sums` has two areas, which are not used here
    totals: dict = dict(zip(TERMS, rates, strict=True))
    record = Sums(totals, no_area, no_area, {}, dict(zip(VOLUMES, volumes, strict=True)))
    if not by_column:
        return Results({MIXING: record}, {})
    maps[:, np.isnan(base[items.reads[TRACERS][:, 0]])] = np.nan  # land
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
    """Add each interval below the mixed layer to ``rates`` and ``volumes``, and to any ``maps``.

    The inputs are those of `by_mixing`, and ``at(field, column, k)`` reads one value. Each item has
    its index in ``columns``, its ``area``, and the ``length`` to each of its neighbours.
    ``links.pair`` numbers the link to each neighbour, or is -1. Along a link, the temperature
    changes by ``links.dt`` and the pressure by ``links.d``, in dbar.

    ``rates`` is shaped (term, region, class), and ``maps`` (term, item, class), in the order of
    `TERMS`. ``maps`` is empty if it is not wanted. ``volumes`` is shaped (kind, region), in the
    order of `VOLUMES`.
    """
    first_class = 0  # kept from one interval to the next, as the start of the search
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
            # The share of the interval that lies below the mixed layer.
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

            # Sum (ΔΘ/L)² and ΔΘ·ΔP/L² over the links that exist, where L is their length.
            squares = products = link_count = 0.0
            for neighbour in range(length.shape[1]):
                pair = links.pair[item, neighbour]
                if pair >= 0 and not np.isnan(links.d[pair, k]):
                    squares += (links.dt[pair, k] / length[item, neighbour]) ** 2
                    products += links.dt[pair, k] * links.d[pair, k] / length[item, neighbour] ** 2
                    link_count += 1
            thermobaric, cabbeling, _ = nonlinearity(eos, *state)
            b = min(max(label_change / density_change, B_RANGE[0]), B_RANGE[1])
            # A link sees the gradient along one direction. The mean over all directions is half of
            # the full product, so it is doubled. With no link the factor is not finite.
            factor = b * rho * at(diffusivity, column, k) * volume * 2 / link_count
            is_used = density_change > 0 and abs(factor + label_change) < np.inf
            top_label = bottom_label - label_change * below_base
            last_class = 0
            if is_used:
                first_class, last_class = classes_between(
                    edges, top_label, bottom_label, first_class
                )
            by_cabbeling = factor * cabbeling * squares
            by_thermobaricity = factor * thermobaric * products * PA_PER_DBAR
            # Each class gets the share ``end - start`` of the interval's range of density.
            if is_used and maps.size > 0:
                for entry in range(first_class, last_class + 1):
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
                for entry in range(first_class, last_class + 1):
                    start, end = part_in(edges, entry, top_label, bottom_label)
                    rates[0, region, entry] += (end - start) * by_cabbeling
                    rates[1, region, entry] += (end - start) * by_thermobaricity
