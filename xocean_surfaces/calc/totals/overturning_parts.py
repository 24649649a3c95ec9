"""A tracer's transport across a line of faces, such as a latitude, as the sum of three parts.

A class is the water between two edges of density or depth. On the line, class c has the area A_c,
the flow U_c and the area-mean tracer T_c. The whole line has A, U and T̄. The throughflow is U·T̄,
the overturning part is Σ (U_c − U·A_c/A)·T_c, and the gyre part is the rest.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from ...kernels.jit import Floats
from ...kernels.totals.over_faces import AREA, OverArea
from ...kernels.totals.sums import VOLUME, Sums

PARTS = {
    "overturning": "by the overturning, from the mean flow and tracer of each class",
    "gyre": "by the gyres, from the variations of flow and tracer within each class",
    "throughflow": "by the net flow, at the line's mean value of the tracer",
}


def split(sums: Sums, tracer: Hashable) -> dict[str, Floats]:
    """The three `PARTS` of a tracer's transport across each line.

    ``sums.totals`` has the sums over each line's faces, with the classes along the last axis.
    ``tracer`` is the key of the tracer's transport among them.
    """
    area = sums.totals[AREA]  # A_c
    flow = sums.totals[VOLUME]  # U_c
    content = sums.totals[OverArea(tracer)]  # A_c·T_c
    has_area = area > 1e-12 * area.sum(axis=-1, keepdims=True)  # more than a rounding error
    at_class_means = np.where(has_area, flow * content / area, 0).sum(axis=-1)  # Σ U_c·T_c
    line_mean = np.where(has_area.any(axis=-1), content.sum(axis=-1) / area.sum(axis=-1), 0)
    throughflow = flow.sum(axis=-1) * line_mean
    return {
        "overturning": at_class_means - throughflow,
        "gyre": sums.totals[tracer].sum(axis=-1) - at_class_means,
        "throughflow": throughflow,
    }
