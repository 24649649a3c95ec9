"""Pairs of adjacent levels. Levels whose pressure is missing, such as empty bins, are skipped."""

from __future__ import annotations

import numpy as np

from ..jit import Floats, Ints


def next_levels(p: Floats) -> Ints | None:
    """For each level but the last, the index of the next level whose pressure is not missing.

    Returns None if no column has a gap, so that the next level is always the adjacent one.
    """
    is_empty = np.isnan(p)
    if not (is_empty[..., :-1] > is_empty[..., 1:]).any():
        return None
    levels = np.where(is_empty, p.shape[-1] - 1, np.arange(p.shape[-1]))
    return np.minimum.accumulate(levels[..., :0:-1], axis=-1)[..., ::-1]


def upper_and_lower(values: Floats, below: Ints | None) -> tuple[Floats, Floats]:
    """The values at the upper and lower level of each pair. ``below`` is from `next_levels`."""
    if below is None:
        return values[..., :-1], values[..., 1:]
    shape = np.broadcast_shapes(values.shape[:-1], below.shape[:-1])
    values = np.broadcast_to(values, (*shape, values.shape[-1]))
    below = np.broadcast_to(below, (*shape, below.shape[-1]))
    return values[..., :-1], np.take_along_axis(values, below, -1)


def middle_pressures(p: Floats) -> Floats:
    return np.add(*upper_and_lower(p, next_levels(p))) / 2
