"""Neutral trajectories: one neutral link after another, along a path of casts."""

from __future__ import annotations

import numpy as np

from ..jit import Floats, Ints, kernel
from ..seawater.formula import Formula
from .casts import Water, flat, load, parcel, view_water
from .interpolate import status_at
from .roots import NEUTRAL, Status, Target, nearest

OK = Status.OK.value


def trajectories(
    p: Floats,
    s: Floats,
    t: Floats,
    mixed_layer_base: Floats,
    start: Floats,
    *,
    eos: Formula,
    pchip: bool,
) -> dict[str, np.ndarray]:
    """Pressure and status at each cast of a path, and the pressure gap on returning to its start.

    The path runs along the second-to-last axis of ``p``, ``s`` and ``t``.
    """
    shape = np.broadcast_shapes(p.shape[:-1], s.shape[:-1], t.shape[:-1], mixed_layer_base.shape)
    shape = np.broadcast_shapes(shape, (*start.shape, 1))
    pressure, status, gap = (
        np.full(shape, np.nan),
        np.empty(shape, np.int8),
        flat(start, shape[:-1]),
    )
    water = view_water(p, s, t, pchip, shape)
    _follow(
        eos,
        water,
        flat(mixed_layer_base, shape),
        shape[-1],
        pressure.reshape(-1),
        status.reshape(-1),
        gap,
    )
    return {"pressure": pressure, "status": status, "gap": gap.reshape(shape[:-1])}


@kernel
def _follow(
    eos: Formula,
    water: Water,
    mixed_layer_base: Floats,
    casts: int,
    pressure: Floats,
    status: Ints,
    gap: Floats,
) -> None:
    """Follow each path, skipping empty casts. On entry, ``gap`` holds the starting pressures."""
    cast = np.empty((4, water.levels))
    for path in range(gap.size):
        start, first, continues = gap[path], -1, True
        here = Target(NEUTRAL, 0.0, 0.0, 0.0, start)
        for column in range(path * casts, (path + 1) * casts):
            n = load(water, column, cast)
            if n == 0 or not continues:
                status[column] = Status.NOT_CONNECTED.value if n else Status.LAND.value
                continue
            if first < 0:
                first, p, found = column, start, status_at(cast, n, start)
            else:
                p, found = nearest(eos, here, cast, n, water.pchip, here.p)
            status[column] = (
                Status.IN_MIXED_LAYER.value
                if found == OK and p < mixed_layer_base[column]
                else found
            )
            continues = status[column] == OK
            if continues:
                s, t = parcel(cast, n, p, water.pchip)
                pressure[column], here = p, Target(NEUTRAL, 0.0, s, t, p)
        gap[path] = np.nan
        if continues and first >= 0:
            gap[path] = (
                nearest(eos, here, cast, load(water, first, cast), water.pchip, here.p)[0] - start
            )
