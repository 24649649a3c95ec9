"""Neutral links between two casts, centred on a pressure (after Groeskamp et al. 2019).

The link at m joins the first cast at m − d/2 to the second at m + d/2, where βΔS − αΔΘ vanishes.
It is found by a search, so nothing is divided by N².
"""

from __future__ import annotations

import numpy as np

from ..jit import Floats, helper, inlined
from ..seawater.eos import expansion
from ..seawater.formula import Formula
from .casts import P, S, T, cubic, interval, slope, value

_TOLERANCE = 1e-13


@inlined
def _within(cast: Floats, n: int, k: int, p: float) -> bool:
    return k >= 0 and cast[P, k] <= p <= cast[P, min(k + 1, n - 1)]


@helper
def link(
    eos: Formula,
    pchip: bool,
    first: Floats,
    first_count: int,
    first_base: float,
    second: Floats,
    second_count: int,
    second_base: float,
    middle: float,
    reach: float,
) -> tuple[float, float]:
    """d in dbar, and the change of temperature along the link; NaN if there is none.

    Both ends lie between the base of the mixed layer and the floor. The search starts from the d
    nearest 0, goes the way that stable casts point, and takes steps of at most ``reach`` at first.
    """
    low = 2 * max(middle - first[P, first_count - 1], max(second_base, second[P, 0]) - middle)
    high = 2 * min(middle - max(first_base, first[P, 0]), second[P, second_count - 1] - middle)
    if not low <= high:
        return np.nan, np.nan
    d, direction, bracketed = min(max(0.0, low), high), 0.0, False
    i = j = -1
    sa = ta = sb = tb = (0.0, 0.0, 0.0, 0.0)
    for step in range(200):
        pa, pb = middle - d / 2, middle + d / 2
        if not _within(first, first_count, i, pa):
            i = interval(first, first_count, pa)
            sa, ta = cubic(first, first_count, S, i, pchip), cubic(first, first_count, T, i, pchip)
        if not _within(second, second_count, j, pb):
            j = interval(second, second_count, pb)
            sb, tb = (
                cubic(second, second_count, S, j, pchip),
                cubic(second, second_count, T, j, pchip),
            )
        x, y = pa - first[P, i], pb - second[P, j]
        ds, dt = value(sb, y) - value(sa, x), value(tb, y) - value(ta, x)
        _, alpha, beta = expansion(eos, value(sa, x) + ds / 2, value(ta, x) + dt / 2, middle)
        error = beta * ds - alpha * dt
        if abs(error) < _TOLERANCE or (bracketed and high - low < 1e-11):
            return d, dt
        direction = direction or -np.sign(error)
        bracketed |= error * direction > 0
        if not bracketed and d == (high if direction > 0 else low):
            break
        low, high = (low, d) if error > 0 else (d, high)
        rate = (beta * (slope(sa, x) + slope(sb, y)) - alpha * (slope(ta, x) + slope(tb, y))) / 2
        change = -error / rate if rate > 0 else direction * np.inf
        if not bracketed:
            d, reach = min(max(d + min(max(change, -reach), reach), low), high), 1.5 * reach
        else:
            d = d + change if low < d + change < high and step % 8 != 7 else (low + high) / 2
    return np.nan, np.nan
