"""Neutral trajectories: one neutral link after another, along a path of casts.

A neutral link joins a parcel in one cast to the point in the next that has the same density at
their mean pressure. p, s and t are pressure, salinity and temperature, with the vertical axis last.
``pchip`` chooses monotone cubic interpolation instead of linear.
"""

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

    ``start`` is each path's pressure at its first cast that has water. A trajectory ends where it
    outcrops, meets the sea floor, or rises above the pressure ``mixed_layer_base``. The "gap" is
    the pressure of one more link, from the last cast back to the first, minus ``start``. It is NaN
    if the trajectory ended early.
    """
    shape = np.broadcast_shapes(p.shape[:-1], s.shape[:-1], t.shape[:-1], mixed_layer_base.shape)
    shape = np.broadcast_shapes(shape, (*start.shape, 1))
    pressure = np.full(shape, np.nan)
    status = np.empty(shape, np.int8)
    gap = flat(start, shape[:-1])  # a copy of the starting pressures, which `_follow` replaces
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
    casts_per_path: int,
    pressure: Floats,
    status: Ints,
    gap: Floats,
) -> None:
    """Follow each path, skipping empty casts, and fill in ``pressure``, ``status`` and ``gap``.

    The columns of ``water`` are the casts of one path after another. ``gap`` has one entry for each
    path, and on entry holds the starting pressures.
    """
    cast = np.empty((4, water.levels))
    for path in range(gap.size):
        start_p = gap[path]
        first_column = -1  # the path's first cast with water, once it is found
        continues = True
        # The target is the parcel to link from. This one is a placeholder until the first cast.
        target = Target(NEUTRAL, 0.0, 0.0, 0.0, start_p)
        for column in range(path * casts_per_path, (path + 1) * casts_per_path):
            n = load(water, column, cast)
            if n == 0 or not continues:
                status[column] = Status.NOT_CONNECTED.value if n else Status.LAND.value
                continue
            if first_column < 0:
                first_column = column
                p = start_p
                link_status = status_at(cast, n, start_p)
            else:
                # Search this cast for the link, starting at the parcel's own pressure.
                p, link_status = nearest(eos, target, cast, n, water.pchip, target.p)
            if link_status == OK and p < mixed_layer_base[column]:
                status[column] = Status.IN_MIXED_LAYER.value
            else:
                status[column] = link_status
            continues = status[column] == OK
            if continues:
                s, t = parcel(cast, n, p, water.pchip)
                pressure[column] = p
                target = Target(NEUTRAL, 0.0, s, t, p)
        gap[path] = np.nan
        if continues and first_column >= 0:
            n = load(water, first_column, cast)
            gap[path] = nearest(eos, target, cast, n, water.pchip, target.p)[0] - start_p
