"""Angles, such as the Turner angle, for which −179° and 179° are close together.

``turn`` is a full circle in the angle's units, such as 360 for degrees. A cast is one water column.
It lies along the last axis, and ``p`` is its pressure.
"""

from __future__ import annotations

import numpy as np

from ..jit import Floats


def wrapped(angle: Floats, turn: float, lowest: Floats | float | None = None) -> Floats:
    """The angle, moved by whole turns into the range from ``lowest`` to ``lowest + turn``.

    ``turn`` is a full circle in the angle's units. By default the range is centred on zero.
    """
    lowest = -turn / 2 if lowest is None else lowest
    is_outside = abs(angle - lowest - turn / 2) > turn / 2
    return angle - turn * np.floor((angle - lowest) / turn) * is_outside


def unwrapped(angle: Floats, p: Floats, turn: float) -> Floats:
    """The angle plus whole turns, so that no step down a cast exceeds half a turn.

    The levels may be in any order, which the result keeps. The shallowest angle is unchanged.
    """
    angle, p = np.broadcast_arrays(angle.astype(float), p)
    # Adding 0 * angle makes the key NaN where the angle is missing, so those levels come last.
    order = np.argsort(p + 0 * angle, axis=-1)
    downward = np.take_along_axis(angle, order, axis=-1)
    steps = np.diff(downward, axis=-1, prepend=downward[..., :1])
    turns_jumped = np.round(steps / turn).cumsum(-1)
    continuous = np.empty(angle.shape)
    np.put_along_axis(continuous, order, downward - turn * turns_jumped, axis=-1)
    return continuous


def range_start(angle: Floats, turn: float) -> Floats:
    """The lower end of each cast's range: 0 if any angle is over half a turn, else −turn/2.

    This tells angles given from 0° to 360° apart from those given from −180° to 180°.
    """
    return np.where((angle > turn / 2).any(axis=-1), 0.0, -turn / 2)


def from_direction(angle: Floats, p: Floats, direction: float, turn: float) -> Floats:
    """A signed angular distance from ``direction``, which is zero only where the angle equals it.

    Unlike a wrapped difference, it does not change sign at the opposite direction.
    """
    # The sine of half the difference is zero at whole turns only. The arcsine makes the result
    # linear in the angle again, which suits interpolation.
    half_angle = np.pi * (unwrapped(angle, p, turn) - direction) / turn
    return np.arcsin(np.sin(half_angle))
