"""Where the surfaces of a stack are out of order.

A stack is several surfaces in one snapshot of the ocean, given by their pressures ``p``.
"""

from __future__ import annotations

import numpy as np

from ..jit import Bools, Floats


def crossed(p: Floats, values: Floats | None, *, grid_axes: int) -> Bools:
    """Whether each surface is out of order with another in its column.

    The axes of ``p`` are any leading ones, such as time, then the surfaces, and then the
    ``grid_axes`` axes of the grid. Each index of the leading axes is a separate stack.

    ``values`` has the number that defines each surface, such as its density, and so gives the right
    order. If it is None, the surfaces are ranked by how far below the others they lie on average.
    """
    stacks = p.reshape(-1, p.shape[-grid_axes - 1], np.prod(p.shape[-grid_axes:]))
    keys = None if values is None else values.ravel()
    return np.stack([_in_one_stack(stack, keys) for stack in stacks]).reshape(p.shape)


def _in_one_stack(p: Floats, values: Floats | None) -> Bools:
    """As `crossed`, for pressures shaped (surface, column), with NaN where a surface is absent."""
    if values is None:
        wet = ~np.isnan(p)
        column_mean = np.nansum(p, axis=0) / wet.sum(axis=0)
        values = np.nansum(p - column_mean, axis=1) / wet.sum(axis=1)
    order = np.argsort(values, kind="stable")
    # Put the shallowest surface first. Density rises with depth, but temperature, say, falls.
    if np.nansum(np.sign(np.diff(p[order], axis=0))) < 0:
        order = order[::-1]
    p = p[order]
    is_crossed = np.empty(p.shape, bool)
    deepest_so_far = np.fmax.accumulate(p)
    shallowest_to_come = np.fmin.accumulate(p[::-1])[::-1]
    is_crossed[order] = (p < deepest_so_far) | (p > shallowest_to_come)
    return is_crossed
