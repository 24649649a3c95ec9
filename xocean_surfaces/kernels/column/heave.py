"""The change of a variable from a reference cast, split into heave and spice.

After Bindoff and McDougall (1994), but by a neutral link rather than to first order, so that the
two parts sum exactly.

A parcel's neutral link is the point in the reference ("base") cast that has the same density at
their mean pressure. Heave is the base cast's value at the link minus its value at the parcel's
pressure. Spice is the parcel's value minus the base cast's at the link.

p, s and t are pressure, salinity and temperature. ``cast`` holds one base cast, as `load` fills it:
its rows ``P``, ``S`` and ``T`` have ``n`` valid levels. ``pchip`` chooses monotone cubic
interpolation instead of linear. A `Target` of the kind ``NEUTRAL`` stands for a parcel, and
`excess` is how much denser some water is than that parcel.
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
_TOUCHING = 1e-6  # dbar; an interval this close to a range of pressure touches it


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
    """Heave, spice, displacement and a status at each point. The vertical axes are last.

    ``values`` is the variable to split, and the ``base_`` arrays are the reference casts, which may
    have other levels. The displacement is the parcel's pressure minus that of its link, in dbar.
    The three are NaN wherever the `Status` is not OK.
    """
    arrays = p, s, t, values, base_p, base_s, base_t, base_values
    shape = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    water = view_water(p, s, t, pchip, shape)
    parts = np.full((3, math.prod(shape), water.levels), np.nan)
    status = np.empty(parts.shape[1:], np.int8)
    base = view_water(base_p, base_s, base_t, pchip, shape)
    profiles = view_water(base_p, base_values, base_s, pchip, shape)  # base_s only masks land
    _split(eos, water, field(values, shape), base, profiles, parts, status)
    outputs = dict(zip(("heave", "spice", "displacement", "status"), (*parts, status), strict=True))
    return {name: array.reshape(*shape, water.levels) for name, array in outputs.items()}


@kernel
def _split(
    eos: Formula,
    water: Water,
    values: Field,
    base: Water,
    profiles: Water,
    parts: Floats,
    status: Ints,
) -> None:
    """Fill in ``parts`` and ``status`` for every point of ``water``.

    ``parts`` is (3, column, level): heave, spice and displacement. ``base`` is the water of the
    reference casts, and ``profiles`` is the variable in them.
    """
    cast = np.empty((4, base.levels))
    profile = np.zeros((4, base.levels))
    for column in range(len(status)):
        n = load(base, column, cast)
        n_profile = load(profiles, column, profile)
        for k in range(water.levels):
            s = at(water.s, column, k)
            t = at(water.t, column, k)
            p = at(water.p, column, k)
            if np.isnan(s + t + p):
                status[column, k] = Status.LAND.value
                continue
            target = Target(NEUTRAL, 0.0, s, t, p)
            # Search the base cast for the neutral link, starting at the parcel's own pressure.
            link_p, status[column, k] = nearest(eos, target, cast, n, base.pchip, p)
            if status[column, k] != _OK:
                continue
            if _is_inverted(eos, cast, n, min(p, link_p), max(p, link_p)) or _has_nearer_link(
                eos, target, cast, n, base.pchip, link_p
            ):
                status[column, k] = Status.UNSTABLE.value
                continue
            # Interpolate the base cast's variable. It is NaN beyond the levels that have it.
            base_at_p = value_in(profile, n_profile, p, base.pchip)
            base_at_link = value_in(profile, n_profile, link_p, base.pchip)
            if np.isnan(base_at_p + base_at_link + at(values, column, k)):
                status[column, k] = Status.LABEL_UNDEFINED.value
                continue
            parts[0, column, k] = base_at_link - base_at_p
            parts[1, column, k] = at(values, column, k) - base_at_link
            parts[2, column, k] = p - link_p


@helper
def _is_inverted(eos: Formula, cast: Floats, n: int, top: float, bottom: float) -> bool:
    """Whether the cast is neutral or unstable in any interval that touches a pressure range.

    The range is from ``top`` to ``bottom``. An interval is stable if its lower level is denser than
    its upper level at their mean pressure.
    """
    for k in range(interval(cast, n, top - _TOUCHING), n - 1):
        if cast[P, k] > bottom + _TOUCHING:
            break
        upper = Target(NEUTRAL, 0.0, cast[S, k], cast[T, k], cast[P, k])
        if excess_at(eos, upper, cast, k + 1) <= 0:
            return True
    return False


@helper
def _has_nearer_link(
    eos: Formula, target: Target, cast: Floats, n: int, pchip: bool, link_p: float
) -> bool:
    """Whether the link at ``link_p`` is ambiguous, because the cast has another near the parcel.

    The interpolated cast can be inverted between stable levels, where salinity and temperature
    nearly compensate. It is sampled above and below the parcel, at distances that halve.
    """
    reach = abs(link_p - target.p)
    for side in range(-1, 2, 2):  # above the parcel, then below it
        # Toward the link, start just short of it. On the other side, start twice as far away.
        # Stop at a fiftieth of the link's distance, or at 0.01 dbar.
        distance = 0.98 * reach if side * (link_p - target.p) > 0 else 2 * reach
        while distance > max(reach / 50, 0.01):
            p = min(max(target.p + side * distance, cast[P, 0]), cast[P, n - 1])
            s, t = parcel(cast, n, p, pchip)
            # With a single link below the parcel, all this water is lighter than the parcel; with
            # one above, it is all denser. The opposite sign shows another link.
            if excess(eos, target, s, t, p) * (link_p - target.p) > 0:
                return True
            distance /= 2
    return False
