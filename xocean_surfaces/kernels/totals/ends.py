"""The top and the bottom cell of each column."""

from __future__ import annotations

import numpy as np

from ..column.casts import Field, at, field
from ..jit import Floats, Ints, kernel


def level_at_end(wet: Floats, p: Floats, floor: bool) -> Ints:
    """The level of least pressure at which ``wet`` is not NaN, or of the greatest; else -1."""
    *shape, levels = np.broadcast_shapes(wet.shape, p.shape)
    level = np.full(shape, -1)
    views = (field(array, tuple(shape)) for array in (wet, p))
    _level_at_end(-1.0 if floor else 1.0, *views, levels, level.reshape(-1))
    return level


@kernel
def _level_at_end(sign: float, wet: Field, p: Field, levels: int, level: Ints) -> None:
    least = np.full(level.size, np.inf)
    for k in range(levels):
        for column in range(level.size):
            here = sign * at(p, column, k)
            if here < least[column] and not np.isnan(at(wet, column, k)):
                least[column], level[column] = here, k


def at_level(level: Ints, values: Floats) -> Floats:
    shape = np.broadcast_shapes(level.shape, values.shape[:-1])
    level = np.broadcast_to(level, shape)
    taken = np.empty(shape)
    taken[...] = values[..., 0]
    is_other = level > 0 if values.shape[-1] > 1 else np.zeros(shape, bool)  # seldom, for the top
    taken[is_other] = np.broadcast_to(values, shape + values.shape[-1:])[
        *np.nonzero(is_other), level[is_other]
    ]
    taken[level < 0] = np.nan
    return taken
