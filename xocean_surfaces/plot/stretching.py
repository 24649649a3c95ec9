"""An axis of density that gives each class room by how much water it holds."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ..kernels.jit import Floats

_EVEN_SHARE = 0.3  # of the axis, which keeps room for classes with little water
_LEAST_ROOM = 0.085  # of the axis, between two ticks


def stretch(ax: Axes, edges: Floats, amounts: Floats) -> None:
    """Stretch the vertical axis, and give it round ticks.

    ``edges`` are increasing densities, and ``amounts`` say how much water lies between each two, in
    any unit.
    """
    room_by_width = _EVEN_SHARE * np.diff(edges) / np.ptp(edges)
    room_by_amount = (1 - _EVEN_SHARE) * amounts / (amounts.sum() or 1)
    edge_positions = np.r_[0, np.cumsum(room_by_width + room_by_amount)]
    ax.set_yscale(
        "function",
        functions=(
            lambda v: np.interp(v, edges, edge_positions),
            lambda v: np.interp(v, edge_positions, edges),
        ),
    )
    ax.set_yticks(_round_ticks(edges, edge_positions / edge_positions[-1]))
    ax.yaxis.set_major_formatter("{x:g}")


def _round_ticks(edges: Floats, edge_positions: Floats) -> Floats:
    """Whole numbers first, then halves, tenths and so on, wherever the axis has room for one.

    ``edge_positions`` are the places of the ``edges`` on the axis, from 0 to 1.
    """
    ticks: list[float] = []
    largest = 10 ** np.floor(np.log10(np.ptp(edges)))
    fractions = np.outer(10.0 ** -np.arange(4), [1, 0.5, 0.2]).ravel()  # 1, 0.5, 0.2, 0.1, ...
    for step in largest * fractions:
        # These are the multiples of the step on the axis. The 1e-9 keeps one that is on an end.
        candidates = np.arange(np.ceil(edges[0] / step - 1e-9), edges[-1] / step + 1e-9) * step
        # A tick that is finer than a tenth of the largest step must have more room.
        room = _LEAST_ROOM if step > largest / 11 else 1.5 * _LEAST_ROOM
        taken = list(np.interp(ticks, edges, edge_positions))
        for tick, position in zip(
            candidates[::-1], np.interp(candidates[::-1], edges, edge_positions), strict=True
        ):
            if all(abs(position - other) > room for other in taken):
                ticks.append(round(tick, 10))
                taken.append(position)
    return np.sort(ticks)
