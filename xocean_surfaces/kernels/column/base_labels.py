"""Labelling bottles against a labelled cast of the same column, by neutral links."""

from __future__ import annotations

import numpy as np

from ..jit import Floats, helper, kernel
from ..seawater.eos import density
from ..seawater.formula import Formula
from .casts import SPARE, VALUE, P, S, T, Water, at, interval, load, view_water

B_RANGE = 0.2, 5.0  # of b, the change of a label over that of locally referenced density


def tied(
    p: Floats,
    s: Floats,
    t: Floats,
    base_p: Floats,
    base_s: Floats,
    base_t: Floats,
    base_label: Floats,
    *,
    eos: Formula,
) -> dict[str, Floats]:
    """The label of each bottle, from the base cast in its column. The vertical axes are last."""
    arrays = p, s, t, base_p, base_s, base_t, base_label
    shape = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    base_s = np.where(np.isfinite(base_label + base_t), base_s, np.nan)
    water, base = (
        view_water(p, s, t, False, shape),
        view_water(base_p, base_s, base_t, False, shape),
    )
    found = _tied(eos, water, base, view_water(base_p, base_label, base_s, False, shape))
    return {"label": found.reshape(*shape, water.levels)}


@kernel
def _tied(eos: Formula, water: Water, base: Water, labels: Water) -> Floats:
    found = np.full((water.p.start.size, water.levels), np.nan)
    cast, labelled = np.empty((4, base.levels)), np.zeros((4, base.levels))
    for column in range(len(found)):
        n = load(base, column, cast)
        for k in range(load(labels, column, labelled)):
            cast[SPARE, k] = labelled[VALUE, k]
        for k in range(water.levels if n else 0):
            s, t, p = at(water.s, column, k), at(water.t, column, k), at(water.p, column, k)
            if abs(s + t + p) < np.inf:
                found[column, k] = _label(eos, cast, n, s, t, p)
    return found


@helper
def _excess(eos: Formula, cast: Floats, k: int, s: float, t: float, p: float) -> float:
    """How much denser bottle k of the cast is than a parcel, at their mean pressure."""
    mean = (cast[P, k] + p) / 2
    return density(eos, cast[S, k], cast[T, k], mean) - density(eos, s, t, mean)


@helper
def _label(eos: Formula, cast: Floats, n: int, s: float, t: float, p: float) -> float:
    """The label, which is in the spare row, at the stable neutral link nearest the parcel."""
    own = interval(cast, n, p)
    own += n > 1 and cast[P, own + 1] - p < p - cast[P, own]
    at_own = upper = lower = _excess(eos, cast, own, s, t, p)
    if at_own == 0:
        return cast[SPARE, own]
    for distance in range(1, n):  # outward from the parcel's level, first the way that it points
        for side in (-1, 1) if at_own > 0 else (1, -1):
            k = own + side * distance
            if not 0 <= k < n:
                continue
            last, now = upper if side < 0 else lower, _excess(eos, cast, k, s, t, p)
            if side * last <= 0 < side * now or side * last < 0 == now:
                before = cast[SPARE, k - side]
                return before + (cast[SPARE, k] - before) * last / (last - now)
            upper, lower = (now, lower) if side < 0 else (upper, now)
    if at_own > 0:
        return cast[SPARE, 0] - _b(eos, cast, n, 0) * upper
    return cast[SPARE, n - 1] - _b(eos, cast, n, n - 2) * lower


@helper
def _b(eos: Formula, cast: Floats, n: int, k: int) -> float:
    """The factor b between bottles k and k + 1; 1 if they do not tell."""
    if n < 2:
        return 1.0
    change = _excess(eos, cast, k + 1, cast[S, k], cast[T, k], cast[P, k])
    if change == 0:
        return 1.0
    return min(max((cast[SPARE, k + 1] - cast[SPARE, k]) / change, B_RANGE[0]), B_RANGE[1])
