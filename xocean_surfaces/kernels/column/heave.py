"""The change of a variable from a reference cast, split into heave and spice.

After Bindoff and McDougall (1994), but by a neutral link rather than to first order, so that the
two parts sum exactly.
"""

from __future__ import annotations

import math

import numpy as np

from ..jit import Floats, Ints, helper, kernel
from ..seawater.formula import Formula
from .casts import Field, P, S, T, Water, at, field, interval, load, parcel, view_water
from .interpolate import value_in
from .roots import NEUTRAL, Status, Target, excess, excess_at, nearest

_OK = Status.OK.value


def split(
    *,
    p: Floats,
    s: Floats,
    t: Floats,
    values: Floats,
    base_p: Floats,
    base_s: Floats,
    base_t: Floats,
    base_values: Floats,
    eos: Formula,
    pchip: bool,
) -> dict[str, np.ndarray]:
    """Heave, spice, displacement and a status at each bottle. The vertical axes are last."""
    arrays = p, s, t, values, base_p, base_s, base_t, base_values
    shape = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    water = view_water(p, s, t, pchip, shape)
    found = np.full((3, math.prod(shape), water.levels), np.nan)
    status = np.empty(found.shape[1:], np.int8)
    base = view_water(base_p, base_s, base_t, pchip, shape)
    profiles = view_water(base_p, base_values, base_s, pchip, shape)
    _split(eos, water, field(values, shape), base, profiles, found, status)
    outputs = dict(zip(("heave", "spice", "displacement", "status"), (*found, status), strict=True))
    return {name: array.reshape(*shape, water.levels) for name, array in outputs.items()}


@kernel
def _split(
    eos: Formula,
    water: Water,
    values: Field,
    base: Water,
    profiles: Water,
    found: Floats,
    status: Ints,
) -> None:
    cast, known = np.empty((4, base.levels)), np.zeros((4, base.levels))
    for column in range(len(status)):
        n, m = load(base, column, cast), load(profiles, column, known)
        for k in range(water.levels):
            s, t, p = at(water.s, column, k), at(water.t, column, k), at(water.p, column, k)
            if np.isnan(s + t + p):
                status[column, k] = Status.LAND.value
                continue
            target = Target(NEUTRAL, 0.0, s, t, p)
            q, status[column, k] = nearest(eos, target, cast, n, base.pchip, p)
            if status[column, k] != _OK:
                continue
            if _is_inverted(eos, cast, n, min(p, q), max(p, q)) or _has_nearer_link(
                eos, target, cast, n, base.pchip, q
            ):
                status[column, k] = Status.UNSTABLE.value
                continue
            here, linked = value_in(known, m, p, base.pchip), value_in(known, m, q, base.pchip)
            if np.isnan(here + linked + at(values, column, k)):
                status[column, k] = Status.LABEL_UNDEFINED.value
                continue
            found[0, column, k], found[1, column, k] = linked - here, at(values, column, k) - linked
            found[2, column, k] = p - q


@helper
def _is_inverted(eos: Formula, cast: Floats, n: int, top: float, bottom: float) -> bool:
    """Whether the cast fails to grow denser in an interval that touches a range of pressure."""
    for k in range(interval(cast, n, top - 1e-6), n - 1):
        if cast[P, k] > bottom + 1e-6:
            break
        if (
            excess_at(eos, Target(NEUTRAL, 0.0, cast[S, k], cast[T, k], cast[P, k]), cast, k + 1)
            <= 0
        ):
            return True
    return False


@helper
def _has_nearer_link(
    eos: Formula, target: Target, cast: Floats, n: int, pchip: bool, q: float
) -> bool:
    """Whether the link to q is in doubt, because the interpolated cast is inverted near the bottle.

    That happens between stable bottles, where salinity and temperature nearly compensate.
    """
    reach = abs(q - target.p)
    for side in range(-1, 2, 2):
        distance = 0.98 * reach if side * (q - target.p) > 0 else 2 * reach
        while distance > max(reach / 50, 0.01):
            p = min(max(target.p + side * distance, cast[P, 0]), cast[P, n - 1])
            s, t = parcel(cast, n, p, pchip)
            if excess(eos, target, s, t, p) * (q - target.p) > 0:
                return True
            distance /= 2
    return False
