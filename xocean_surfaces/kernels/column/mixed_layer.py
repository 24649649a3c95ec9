"""The base of the mixed layer, by a threshold of potential density.

p, s and t are pressure, salinity and temperature, with the vertical axis last. ``threshold`` is in
kg m⁻³, and ``pchip`` chooses monotone cubic interpolation instead of linear.
"""

from __future__ import annotations

import numpy as np

from ..jit import Floats, kernel
from ..seawater.eos import density
from ..seawater.formula import Formula
from . import batches
from .casts import P, S, T, Water, interval, load, parcel, view_water
from .roots import POTENTIAL, Target

MIXED_LAYER_REFERENCE = 10.0  # dbar, after de Boyer Montégut et al. (2004)


def mixed_layer(
    p: Floats, s: Floats, t: Floats, *, eos: Formula, pchip: bool, threshold: float
) -> dict[str, Floats]:
    """The pressure at which σ₀ first exceeds its value at 10 dbar by ``threshold``.

    In a shallow column the reference pressure is raised to 10 dbar above the deepest level, but
    never above the first. If the threshold is not reached, the result is the deepest pressure.
    """
    base = np.empty(np.broadcast_shapes(p.shape, s.shape, t.shape)[:-1])
    _mixed_layer(eos, view_water(p, s, t, pchip, whole=True), threshold, base.reshape(-1))
    return {"pressure": base}


@kernel
def _mixed_layer(eos: Formula, water: Water, threshold: float, base: Floats) -> None:
    """Fill ``base`` with the pressure of each column's mixed-layer base; NaN on land.

    Each column is loaded into ``cast``, and searched for the two levels between which σ₀ reaches
    the threshold. Those pairs are gathered in a batch, whose exact pressures are found together.
    """
    cast = np.empty((4, water.levels))
    batch = np.zeros(batches.LENGTH)
    places = np.empty(batches.SIZE, np.int64)  # the column of each entry in the batch
    reference_pressures = np.empty(batches.SIZE)
    count = 0
    for column in range(base.size):
        n = load(water, column, cast)
        base[column] = cast[P, n - 1] if n else np.nan
        if n > 1:
            reference_p = max(
                min(MIXED_LAYER_REFERENCE, base[column] - MIXED_LAYER_REFERENCE), cast[P, 0]
            )
            s, t = parcel(cast, n, reference_p, water.pchip)
            base_density = density(eos, s, t, 0.0) + threshold
            k = interval(cast, n, reference_p)
            # ``above`` and ``below`` are the density minus ``base_density`` at two adjacent levels.
            # The first is made slightly negative, so that they bracket a root even if the level
            # above the reference pressure is already too dense.
            above = min(density(eos, cast[S, k], cast[T, k], 0.0) - base_density, -threshold * 1e-3)
            for lower in range(k + 1, n):
                below = density(eos, cast[S, lower], cast[T, lower], 0.0) - base_density
                if below >= 0:
                    batches.put_crossing(
                        batch, count, cast, n, water.pchip, lower, base_density, above, below
                    )
                    reference_pressures[count] = reference_p
                    places[count] = column
                    count += 1
                    break
                above = below
        if count == batches.SIZE or column == base.size - 1:
            # The target is the density at 0 dbar. Each entry has its own wanted value.
            batches.find_pressures(eos, Target(POTENTIAL, 0.0, 0.0, 0.0, 0.0), batch)
            for i in range(count):
                base[places[i]] = max(reference_pressures[i], batch[batches.PRESSURE + i])
            count = 0
