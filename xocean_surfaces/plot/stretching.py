"""An axis of density that gives each class room by how much water it holds."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..kernels.jit import Floats

_EVEN_SHARE = 0.3  # of the axis, which keeps room for classes with little water


def stretch(ax: Any, edges: Floats, amounts: Floats) -> None:
    """Stretch the vertical axis, and give it round ticks. ``amounts`` lie between the edges."""
    room = _EVEN_SHARE * np.diff(edges) / np.ptp(edges)
    place = np.r_[0, np.cumsum(room + (1 - _EVEN_SHARE) * amounts / (amounts.sum() or 1))]
    ax.set_yscale(
        "function",
        functions=(lambda v: np.interp(v, edges, place), lambda v: np.interp(v, place, edges)),
    )
    ax.set_yticks(_round(np.interp(np.linspace(0, place[-1], 9), place, edges)))
    ax.yaxis.set_major_formatter("{x:g}")


def _round(values: Floats) -> Floats:
    """Round numbers that lie near these, and within their range."""
    gaps = np.diff(values)
    unit = 10 ** np.floor(np.log10(np.minimum(np.r_[gaps, np.inf], np.r_[np.inf, gaps]) / 1.5))
    rounded = np.unique((np.round(values / unit) * unit).round(10))
    return rounded[(rounded >= values[0]) & (rounded <= values[-1])]
