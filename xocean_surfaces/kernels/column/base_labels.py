"""Labelling water by neutral links to a labelled base cast in the same column.

A label is a value of a density variable γ, such as neutral density. The base cast is a profile
whose labels are known. A parcel (s, t, p) has a salinity, temperature and pressure. Its neutral
link is the point in the base cast that has the same density at their mean pressure.

``cast`` is a scratch array that `load` fills with one base cast. Its rows ``P``, ``S`` and ``T``
hold the ``n`` valid levels in order of pressure, and its row ``SPARE`` holds their labels.
"""

from __future__ import annotations

import numpy as np

from ..jit import Floats, helper, kernel
from ..seawater.eos import density
from ..seawater.formula import Formula
from .casts import SPARE, VALUE, P, S, T, Water, at, interval, load, view_water

B_RANGE = 0.2, 5.0  # limits of b = Δγ/Δρ, where ρ is locally referenced potential density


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
    """The density label of each point, from its column's base cast. The vertical axes are last.

    ``p``, ``s`` and ``t`` are the water to label. The ``base_`` arrays are the base casts, which
    may have other levels. The result "label" is NaN where the point or the whole base cast is
    missing.
    """
    arrays = p, s, t, base_p, base_s, base_t, base_label
    shape = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    # Drop a level that lacks any value, so that the water and the labels have the same levels.
    base_s = np.where(np.isfinite(base_label + base_t), base_s, np.nan)
    pchip = False  # labels are interpolated linearly
    water = view_water(p, s, t, pchip, shape)
    base = view_water(base_p, base_s, base_t, pchip, shape)
    base_labels = view_water(base_p, base_label, base_s, pchip, shape)  # base_s only masks land
    labels = _tied(eos, water, base, base_labels)
    return {"label": labels.reshape(*shape, water.levels)}


@kernel
def _tied(eos: Formula, water: Water, base: Water, labels: Water) -> Floats:
    """The label of each point of ``water``, shaped (column, level).

    ``base`` is the water of the base casts, and ``labels`` is their labels, on the same levels.
    """
    out = np.full((water.p.start.size, water.levels), np.nan)
    cast = np.empty((4, base.levels))
    label_profile = np.zeros((4, base.levels))
    for column in range(len(out)):
        n = load(base, column, cast)
        for k in range(load(labels, column, label_profile)):
            cast[SPARE, k] = label_profile[VALUE, k]
        if n == 0:
            continue
        for k in range(water.levels):
            s = at(water.s, column, k)
            t = at(water.t, column, k)
            p = at(water.p, column, k)
            if abs(s + t + p) < np.inf:  # all three are finite
                out[column, k] = _label(eos, cast, n, s, t, p)
    return out


@helper
def _excess(eos: Formula, cast: Floats, k: int, s: float, t: float, p: float) -> float:
    """How much denser level k of the cast is than a parcel, at their mean pressure."""
    mean_p = (cast[P, k] + p) / 2
    return density(eos, cast[S, k], cast[T, k], mean_p) - density(eos, s, t, mean_p)


@helper
def _label(eos: Formula, cast: Floats, n: int, s: float, t: float, p: float) -> float:
    """The cast's label at the stable neutral link nearest the parcel (s, t, p).

    The labels are in the cast's spare row. For a parcel that is lighter or denser than the whole
    cast, the label is extrapolated from the top or the bottom with the factor b.
    """
    nearest = interval(cast, n, p)
    # Start from the closer of the two levels around p.
    nearest += n > 1 and cast[P, nearest + 1] - p < p - cast[P, nearest]
    nearest_excess = upper_excess = lower_excess = _excess(eos, cast, nearest, s, t, p)
    if nearest_excess == 0:
        return cast[SPARE, nearest]
    for distance in range(1, n):  # search outward; upward first if the parcel is lighter
        for side in (-1, 1) if nearest_excess > 0 else (1, -1):
            k = nearest + side * distance
            if not 0 <= k < n:
                continue
            previous = upper_excess if side < 0 else lower_excess
            excess = _excess(eos, cast, k, s, t, p)
            # The link is stable if the cast is lighter than the parcel above it and denser below.
            # Its label is interpolated linearly to where the excess is zero.
            if side * previous <= 0 < side * excess or side * previous < 0 == excess:
                previous_label = cast[SPARE, k - side]
                label_step = cast[SPARE, k] - previous_label
                return previous_label + label_step * previous / (previous - excess)
            if side < 0:
                upper_excess = excess
            else:
                lower_excess = excess
    if nearest_excess > 0:
        return cast[SPARE, 0] - _b(eos, cast, n, 0) * upper_excess
    return cast[SPARE, n - 1] - _b(eos, cast, n, n - 2) * lower_excess


@helper
def _b(eos: Formula, cast: Floats, n: int, k: int) -> float:
    """The factor b = Δγ/Δρ between levels k and k + 1, within `B_RANGE`; 1 if it is undefined."""
    if n < 2:
        return 1.0
    density_step = _excess(eos, cast, k + 1, cast[S, k], cast[T, k], cast[P, k])
    if density_step == 0:
        return 1.0
    return min(max((cast[SPARE, k + 1] - cast[SPARE, k]) / density_step, B_RANGE[0]), B_RANGE[1])
