"""The top and the bottom cell of each column. Arrays have the vertical as their last axis."""

from __future__ import annotations

import numpy as np

from ..column.casts import Field, at, field
from ..jit import Bools, Floats, Ints, kernel


def level_at_end(is_wet: Bools, p: Floats, at_sea_floor: bool) -> Ints:
    """The index of each column's top wet level, or with ``at_sea_floor`` of its bottom one.

    These are the levels of least and of greatest pressure ``p``. The index is -1 on land. The
    result keeps a last axis of length 1.
    """
    *shape, level_count = np.broadcast_shapes(is_wet.shape, p.shape)
    steps = np.diff(p, axis=-1)
    rises = bool((steps > 0).all())
    is_in_order = rises or bool((steps < 0).all())
    levels = np.arange(level_count)
    # Search from the end that is wanted, so that ordered levels can stop at the first wet one.
    levels = levels if rises != at_sea_floor else levels[::-1].copy()
    level = np.full(shape, -1)
    # A `Field` lets compiled code read ``at(field, column, level)``, whatever the array's layout.
    fields = field(is_wet, tuple(shape), np.bool_), field(p, tuple(shape))
    sign = -1.0 if at_sea_floor else 1.0
    _level_at_end(sign, *fields, levels, is_in_order, level.reshape(-1))
    return level[..., None]


@kernel
def _level_at_end(
    sign: float, is_wet: Field, p: Field, levels: Ints, is_in_order: bool, level: Ints
) -> None:
    """Fill ``level`` with each column's wet level that has the least ``sign`` × pressure.

    ``levels`` is the order of the search. If ``is_in_order``, that product rises along it, so the
    first wet level is the answer. Land keeps the value that ``level`` had.
    """
    for column in range(level.size):
        least = np.inf
        for k in levels:
            if at(is_wet, column, k) and sign * at(p, column, k) < least:
                least = sign * at(p, column, k)
                level[column] = k
                if is_in_order:
                    break


def at_level(level: Ints, values: Floats) -> Floats:
    """The values at one ``level`` of each column, and NaN where that is -1.

    ``level`` and the result have a last axis of length 1. Values that have a single level are used
    whatever the level.
    """
    shape = np.broadcast_shapes(level.shape[:-1], values.shape[:-1])
    level = np.broadcast_to(level[..., 0], shape)
    taken = np.empty(shape)
    # Start from level 0, and look up only the columns that want another.
    taken[...] = values[..., 0]
    if values.shape[-1] > 1:
        is_other_level = level > 0
        all_levels = np.broadcast_to(values, shape + values.shape[-1:])
        taken[is_other_level] = all_levels[*np.nonzero(is_other_level), level[is_other_level]]
    taken[level < 0] = np.nan
    return taken[..., None]
