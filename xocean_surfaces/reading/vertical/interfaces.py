"""The top and bottom of each cell, in NumPy arrays whose last axis is the levels.

The bounds of a level are its cell's top and bottom, along one further axis. The interfaces are the
N + 1 depths around N levels. All are in metres, positive down.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from ...errors import OceanError
from ...kernels.jit import Floats

_SURFACE = 25.0  # m; if the first level is shallower than this, its cell starts at the surface


def thickness_between(
    depth: Floats,
    source: str,
    to_drop: list[Hashable],
    interfaces: Floats | None = None,
    bounds: Floats | None = None,
    top: Floats | None = None,
    floor: Floats | None = None,
) -> dict[str, Floats]:
    """Each cell's "thickness", and the fraction of it above its level ("upper").

    They come from the ``bounds`` or the ``interfaces`` if either is given, and else from the levels
    and any ``top`` and ``floor`` of the column. If the first two do not fit, the error calls them
    ``source``, and says to drop the variables ``to_drop``.
    """
    edges = None
    if bounds is not None:
        edges = bounds.min(axis=-1), bounds.max(axis=-1)
    elif interfaces is not None:
        edges = _interfaces_around(depth, np.sort(interfaces))
    if edges is not None:
        _require_levels_inside(depth, *edges, source, to_drop)
    upper, lower = edges or interfaces_from_levels(depth, top, floor)
    # A cell of zero thickness gives 0 / 0, and its level is taken to be at its middle.
    fraction_above = np.nan_to_num((depth - upper) / (lower - upper), nan=0.5).clip(0, 1)
    # Adding zero broadcasts the thickness to the shape of the fraction.
    return {"thickness": lower - upper + 0 * fraction_above, "upper": fraction_above}


def _require_levels_inside(
    depth: Floats, upper: Floats, lower: Floats, source: str, to_drop: list[Hashable]
) -> None:
    """Raise an error if a level lies outside its cell, or if the cells overlap or were averaged.

    ``upper`` and ``lower`` are the depths of the cells' tops and bottoms. Rounding of 1 cm, and of
    1% in the summed thickness, is allowed.
    """
    is_outside = (depth < upper - 0.01) | (depth > lower + 0.01)
    span = np.fmax.reduce(lower, axis=-1) - np.fmin.reduce(upper, axis=-1)
    overlap = np.nansum(lower - upper, axis=-1) > 1.01 * span + 0.01
    if is_outside.any() or overlap.any() or _are_averaged(depth, upper, lower):
        raise OceanError(
            f"The levels do not fit {source}, as happens when they are interpolated or averaged. "
            f"To estimate the cells from the levels: ds = ds.drop_vars({to_drop})"
        )


def _are_averaged(depth: Floats, upper: Floats, lower: Floats) -> bool:
    """Whether the tops and bottoms of several cells were averaged, as by ``coarsen``.

    Each cell then fills about the same small share of the space around its level, and the first
    starts a little below the surface. That is seldom so for levels that were selected.
    """
    if depth.ndim > 1 or upper.ndim > 1 or depth.size < 4:
        return False
    share = (lower - upper)[1:-1] / (abs(depth[2:] - depth[:-2]) / 2)
    starts_below_surface = 0.01 < upper.min() < abs(np.diff(depth)).min()
    return bool(starts_below_surface and share.max() < min(0.7, 1.3 * share.min()))


def _interfaces_around(depth: Floats, interfaces: Floats) -> tuple[Floats, Floats]:
    """The interfaces above and below each level.

    ``interfaces`` are sorted from the top down. If they are 1-D, there may be more than the levels
    need. Otherwise each column has exactly one more than it has levels.
    """
    if interfaces.ndim == 1:
        below = np.searchsorted(interfaces, depth).clip(1, interfaces.size - 1)
        return interfaces[below - 1], interfaces[below]
    upward = depth[..., :1] > depth[..., -1:]  # the levels are stored bottom first
    upper = interfaces[..., :-1]
    lower = interfaces[..., 1:]
    return np.where(upward, upper[..., ::-1], upper), np.where(upward, lower[..., ::-1], lower)


def interfaces_from_levels(
    depth: Floats, top: Floats | None, floor: Floats | None
) -> tuple[Floats, Floats]:
    """The top and bottom of each cell, estimated from the depths of the levels.

    The levels are taken as cell centres if the cells then thicken downward, as a model's do.
    Otherwise the cells meet halfway between the levels.

    ``top`` and ``floor`` are the depths of each column's two ends. If one is None, the end cell is
    symmetric about its level, except that a first cell near the surface starts there.
    """
    in_order = bool((depth[..., 1:] > depth[..., :-1]).all())
    order = None if in_order else np.argsort(depth, axis=-1)
    z = depth if order is None else np.take_along_axis(depth, order, -1)
    halfway = (z[..., 1:] + z[..., :-1]) / 2
    upper = np.concatenate([np.full_like(z[..., :1], np.nan), halfway], axis=-1)
    lower = np.concatenate([halfway, np.full_like(z[..., :1], np.nan)], axis=-1)
    first_top = 2 * z[..., :1] - lower[..., :1]
    # The surface is near if the level is shallow, or if a symmetric cell would reach at least
    # halfway up to it. The negation also covers a lone level, whose first_top is NaN.
    at_surface = (z[..., :1] < _SURFACE) | ~(first_top > z[..., :1] / 2)
    upper[..., :1] = np.where(at_surface, 0, first_top) if top is None else top[..., None]
    lower = np.where(np.isnan(lower), 2 * z - upper if floor is None else floor[..., None], lower)
    if z.ndim == 1 and z.size > 2:
        # This solves bottom[k] = 2 z[k] - bottom[k - 1], starting from the surface.
        sign = (-1.0) ** np.arange(z.size)
        bottom = 2 * sign * np.cumsum(sign * z)
        thickness = np.diff(bottom, prepend=0)
        # A cell may be 0.1% thinner than the one above, through rounding.
        if thickness[0] > 0 and (np.diff(thickness) > -1e-3 * thickness[1:]).all():
            upper, lower = bottom - thickness, bottom
    if order is None:
        return upper, lower
    inverse_order = np.argsort(order, axis=-1)
    upper = np.take_along_axis(upper, inverse_order, -1)
    lower = np.take_along_axis(lower, inverse_order, -1)
    return upper, lower
