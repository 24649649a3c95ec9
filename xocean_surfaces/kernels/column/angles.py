"""Angles, such as the Turner angle, for which −179° and 179° are close together."""

from __future__ import annotations

import numpy as np

from ..jit import Floats


def wrapped(angle: Floats, turn: float, lowest: Floats | float | None = None) -> Floats:
    """The same direction within one turn, which by default is centred on zero."""
    lowest = -turn / 2 if lowest is None else lowest
    return angle - turn * np.floor((angle - lowest) / turn) * (
        abs(angle - lowest - turn / 2) > turn / 2
    )


def unwrapped(angle: Floats, p: Floats, turn: float) -> Floats:
    """Whole turns are added, so that each step down a cast goes the shorter way round."""
    angle, p = np.broadcast_arrays(angle.astype(float), p)
    order = np.argsort(p + 0 * angle, axis=-1)  # missing values come last
    downward = np.take_along_axis(angle, order, axis=-1)
    steps = np.diff(downward, axis=-1, prepend=downward[..., :1])
    continuous = np.empty(angle.shape)
    np.put_along_axis(continuous, order, downward - turn * np.round(steps / turn).cumsum(-1), -1)
    return continuous


def lowest_of(angle: Floats, turn: float) -> Floats:
    """Where each cast's range starts: at zero for a bearing, if any is over half a turn."""
    return np.where((angle > turn / 2).any(axis=-1), 0.0, -turn / 2)


def from_direction(angle: Floats, p: Floats, direction: float, turn: float) -> Floats:
    """The distance from a direction, with a sign that changes only where the angle passes it."""
    quarter = np.pi * (unwrapped(angle, p, turn) - direction) / turn
    return np.arcsin(np.sin(quarter))
