"""The base of the mixed layer, by a threshold of potential density."""

from __future__ import annotations

import numpy as np

from ..jit import Floats, kernel
from ..seawater.eos import density
from ..seawater.formula import Formula
from .casts import (
    P,
    Water,
    interval,
    load,
    parcel,
    view_water,
)
from .roots import POTENTIAL, Target, excess_at, root

MIXED_LAYER_REFERENCE = 10.0  # dbar, after de Boyer Montégut et al. (2004)


def mixed_layer(
    p: Floats, s: Floats, t: Floats, *, eos: Formula, pchip: bool, threshold: float
) -> dict[str, Floats]:
    """The pressure at which σ₀ first exceeds its value at 10 dbar by ``threshold``.

    In a shallow column that level is raised, to 10 dbar above the floor or to the top.
    """
    base = np.empty(np.broadcast_shapes(p.shape, s.shape, t.shape)[:-1])
    _mixed_layer(eos, view_water(p, s, t, pchip), threshold, base.reshape(-1))
    return {"pressure": base}


@kernel
def _mixed_layer(eos: Formula, water: Water, threshold: float, base: Floats) -> None:
    cast = np.empty((4, water.levels))
    for column in range(base.size):
        n = load(water, column, cast)
        base[column] = cast[P, n - 1] if n else np.nan
        if n < 2:
            continue
        start = max(min(MIXED_LAYER_REFERENCE, cast[P, n - 1] - MIXED_LAYER_REFERENCE), cast[P, 0])
        s, t = parcel(cast, n, start, water.pchip)
        target = Target(POTENTIAL, density(eos, s, t, 0.0) + threshold, 0.0, 0.0, 0.0)
        k = interval(cast, n, start)
        above = min(excess_at(eos, target, cast, k), -threshold * 1e-3)
        while k < n - 1:
            below = excess_at(eos, target, cast, k + 1)
            if below >= 0:
                base[column] = max(start, root(eos, target, cast, n, water.pchip, k, above, below))
                break
            k, above = k + 1, below
