"""A parcel's density as a quartic in pressure, so that γⁿ can compare two parcels cheaply.

γⁿ is neutral density. A curve is the five coefficients of the quartic, from the constant term up,
for water of fixed salinity and temperature. A block is an array (row, parcel) of parcels that are
worked on together. An atlas cast is an array (level, entry) of a reference profile whose γⁿ is
known. ``multiply_add(a, b, c)`` is a·b + c.
"""

from __future__ import annotations

import numpy as np

from ..jit import Floats, helper, inlined, multiply_add
from ..seawater.eos import density
from ..seawater.formula import Formula

# Density is sampled at these pressures, the five Chebyshev nodes between 0 and 8000 dbar. The
# matrix POWERS turns the samples into coefficients.
SAMPLE_PRESSURES = 4000 * (1 - np.cos(np.pi * (np.arange(5) + 0.5) / 5))
POWERS = np.linalg.inv(np.vander(SAMPLE_PRESSURES, increasing=True))
# The rows of a block of parcels, and the first entries of an atlas level. A curve takes five.
PRESSURE, SALINITY, TEMPERATURE, CURVE = range(4)


@inlined
def padded(n: int) -> int:
    """n rounded up to a multiple of 8, so that a loop runs wholly on vector instructions."""
    return (n + 7) & ~7


@helper
def fit_curves(eos: Formula, block: Floats, n: int, samples: Floats) -> None:
    """Fill in the curves of a block's first n parcels, from their salinity and temperature.

    ``samples`` is scratch space, for each parcel's density at the five `SAMPLE_PRESSURES`.
    """
    for row in range(5):
        for i in range(n):
            s = block[SALINITY, i]
            t = block[TEMPERATURE, i]
            samples[row, i] = density(eos, s, t, SAMPLE_PRESSURES[row])
    for power in range(5):
        for i in range(n):
            total = 0.0
            for row in range(5):
                total = multiply_add(POWERS[power, row], samples[row, i], total)
            block[CURVE + power, i] = total


@inlined
def parcel_curve(block: Floats, i: int) -> tuple[float, ...]:
    """The five coefficients of parcel i of a block."""
    return (
        block[CURVE, i],
        block[CURVE + 1, i],
        block[CURVE + 2, i],
        block[CURVE + 3, i],
        block[CURVE + 4, i],
    )


@inlined
def atlas_curve(cast: Floats, k: int, first: int) -> tuple[float, ...]:
    """The five coefficients at level k of an atlas cast, from the entry ``first`` on."""
    return (
        cast[k, first],
        cast[k, first + 1],
        cast[k, first + 2],
        cast[k, first + 3],
        cast[k, first + 4],
    )


@inlined
def density_on(curve: tuple[float, ...], p: float) -> float:
    """The density at pressure p of the water that has this curve, by Horner's rule."""
    total = multiply_add(multiply_add(curve[4], p, curve[3]), p, curve[2])
    return multiply_add(multiply_add(total, p, curve[1]), p, curve[0])


@inlined
def density_difference(first: tuple[float, ...], second: tuple[float, ...], p: float) -> float:
    """How much denser the water of the first curve is than that of the second, at pressure p."""
    return density_on(first, p) - density_on(second, p)
