"""Pairs of adjacent levels. Levels whose pressure is missing, such as empty bins, are skipped.

``p`` is pressure, and the last axis of every array is vertical.
"""

from __future__ import annotations

import numpy as np

from ..jit import Floats, Ints


def next_levels(p: Floats) -> Ints | None:
    """For each level but the last, the index of the next level whose pressure is not missing.

    Returns None if no column has a gap, so that the next level is always the adjacent one.
    """
    is_empty = np.isnan(p)
    ends_a_gap = is_empty[..., :-1] > is_empty[..., 1:]  # empty, and the next level is not
    if not ends_a_gap.any():
        return None
    # Empty levels get the last index, so the least index after a level is the next one with a
    # pressure. A running minimum from the end of the column finds it for all levels.
    levels = np.where(is_empty, p.shape[-1] - 1, np.arange(p.shape[-1]))
    from_last_to_second = levels[..., :0:-1]
    return np.minimum.accumulate(from_last_to_second, axis=-1)[..., ::-1]


def upper_and_lower(values: Floats, below: Ints | None) -> tuple[Floats, Floats]:
    """The values at the upper and lower level of each pair.

    ``below`` is the index of each pair's lower level, from `next_levels`. None means that it is
    always the adjacent level.
    """
    if below is None:
        return values[..., :-1], values[..., 1:]
    shape = np.broadcast_shapes(values.shape[:-1], below.shape[:-1])
    values = np.broadcast_to(values, (*shape, values.shape[-1]))
    below = np.broadcast_to(below, (*shape, below.shape[-1]))
    return values[..., :-1], np.take_along_axis(values, below, -1)


def middle_pressures(p: Floats) -> Floats:
    """The pressure midway between the two levels of each pair."""
    return np.add(*upper_and_lower(p, next_levels(p))) / 2
