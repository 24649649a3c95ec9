"""A tracer's transport across a line, as the sum of three parts.

A class has the area A_c, the flow U_c and the area-mean tracer T_c. The line has A, U and T̄.
The throughflow is U·T̄, the overturning part is Σ (U_c − U·A_c/A)·T_c, and the gyre part is the
rest.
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
    area, flow, content = (sums.totals[term] for term in (AREA, VOLUME, OverArea(tracer)))
    has_area = area > 1e-12 * area.sum(axis=-1, keepdims=True)
    at_class_means = np.where(has_area, flow * content / area, 0).sum(axis=-1)
    line_mean = np.where(has_area.any(axis=-1), content.sum(axis=-1) / area.sum(axis=-1), 0)
    throughflow = flow.sum(axis=-1) * line_mean
    return {
        "overturning": at_class_means - throughflow,
        "gyre": sums.totals[tracer].sum(axis=-1) - at_class_means,
        "throughflow": throughflow,
    }
