"""Where the surfaces of a stack are out of order."""

from __future__ import annotations

import numpy as np

from ..jit import Bools, Floats


def crossed(p: Floats, values: Floats | None, *, grid_axes: int) -> Bools:
    """Whether each surface lies below one that should be deeper, or above one that should not.

    The last axes of ``p`` are the surfaces and then the grid's. The surfaces belong in the order
    of their ``values``, in the direction that most columns have; without values, in that of their
    mean departures from the other surfaces.
    """
    stacks = p.reshape(-1, p.shape[-grid_axes - 1], np.prod(p.shape[-grid_axes:]))
    keys = None if values is None else values.ravel()
    return np.stack([_in_one_stack(stack, keys) for stack in stacks]).reshape(p.shape)


def _in_one_stack(p: Floats, values: Floats | None) -> Bools:
    if values is None:
        wet = ~np.isnan(p)
        values = np.nansum(p - np.nansum(p, axis=0) / wet.sum(axis=0), axis=1) / wet.sum(axis=1)
    order = np.argsort(values, kind="stable")
    if np.nansum(np.sign(np.diff(p[order], axis=0))) < 0:
        order = order[::-1]
    p, found = p[order], np.empty(p.shape, bool)
    deepest_so_far, shallowest_to_come = np.fmax.accumulate(p), np.fmin.accumulate(p[::-1])[::-1]
    found[order] = (p < deepest_so_far) | (p > shallowest_to_come)
    return found
