"""An axis of density that gives each class room by how much water it holds."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..kernels.jit import Floats

_EVEN_SHARE = 0.3  # of the axis, which keeps room for classes with little water
_LEAST_ROOM = 0.085  # of the axis, between two ticks


def stretch(ax: Any, edges: Floats, amounts: Floats) -> None:
    """Stretch the vertical axis, and give it round ticks. ``amounts`` lie between the edges."""
    room = _EVEN_SHARE * np.diff(edges) / np.ptp(edges)
    place = np.r_[0, np.cumsum(room + (1 - _EVEN_SHARE) * amounts / (amounts.sum() or 1))]
    ax.set_yscale(
        "function",
        functions=(lambda v: np.interp(v, edges, place), lambda v: np.interp(v, place, edges)),
    )
    ax.set_yticks(_round_ticks(edges, place / place[-1]))
    ax.yaxis.set_major_formatter("{x:g}")


def _round_ticks(edges: Floats, place: Floats) -> Floats:
    """Whole numbers first, then halves, tenths and so on, wherever the axis has room for one."""
    ticks: list[float] = []
    largest = 10 ** np.floor(np.log10(np.ptp(edges)))
    for step in largest * np.outer(10.0 ** -np.arange(4), [1, 0.5, 0.2]).ravel():
        candidates = np.arange(np.ceil(edges[0] / step - 1e-9), edges[-1] / step + 1e-9) * step
        room = _LEAST_ROOM if step > largest / 11 else 1.5 * _LEAST_ROOM
        taken = list(np.interp(ticks, edges, place))
        for tick, at in zip(
            candidates[::-1], np.interp(candidates[::-1], edges, place), strict=True
        ):
            if all(abs(at - other) > room for other in taken):
                ticks.append(round(tick, 10))
                taken.append(at)
    return np.sort(ticks)
