"""A parcel's neutral density γⁿ and its error bars, from its links to four casts of the atlas.

A link is the point in a cast that has the parcel's density at their mean pressure, and its label is
the cast's γⁿ there (Jackett and McDougall 1997).
"""

from __future__ import annotations

from typing import NamedTuple

from ..jit import Floats, Ints, helper

_MIN_ERROR = 5e-4  # kg m⁻³; no error bar is smaller


class AtlasLinks(NamedTuple):
    """The label, error and weight of each link. Each array is (cast, parcel), for four casts.

    The error is ρ·b·T_b·ΔP·ΔΘ, where b is Δγ/Δρ, T_b is the thermobaric coefficient, and ΔP and ΔΘ
    are the differences of pressure and temperature along the link. A weight of zero means no link.
    """

    label: Floats
    error: Floats
    weight: Floats


@helper
def weighted_labels(links: AtlasLinks, place: Ints, out: Floats) -> None:
    """Write the weighted mean label, and the lower and upper error bars if ``out`` has the rows.

    ``out`` is (1 or 3, point), and parcel i goes to the point ``place[i]``. A parcel with no link
    gets NaN. Each error bar is the largest of `_MIN_ERROR`, the mean distance of the four labels
    from their mean, a sixth of the mean size of the links' errors, and half of the mean error on
    that bar's own side. All the means are weighted.
    """
    for i in range(place.size):
        total_weight = label = spread = lower = upper = 0.0
        for c in range(4):
            total_weight += links.weight[c, i]
            label += links.weight[c, i] * links.label[c, i]
        out[0, place[i]] = label = label / total_weight
        if len(out) == 1 or total_weight == 0:
            continue
        for c in range(4):
            spread += links.weight[c, i] * abs(links.label[c, i] - label)
            lower += links.weight[c, i] * max(-links.error[c, i], 0.0)
            upper += links.weight[c, i] * max(links.error[c, i], 0.0)
        symmetric = max(_MIN_ERROR, spread / total_weight, (lower + upper) / total_weight / 6)
        out[1, place[i]] = max(symmetric, lower / total_weight / 2)
        out[2, place[i]] = max(symmetric, upper / total_weight / 2)
