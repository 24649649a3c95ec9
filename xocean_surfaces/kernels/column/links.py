"""Neutral links between two casts, centred on a pressure (after Groeskamp et al. 2019).

The link at m joins the first cast at m − d/2 to the second at m + d/2, where βΔS − αΔΘ vanishes.
It is found by a search, so nothing is divided by N².

m and d are pressures in dbar, and ΔS and ΔΘ are the second cast's salinity and temperature minus
the first's. A loaded cast is an array whose rows ``P``, ``S`` and ``T`` hold its valid levels in
order of pressure. ``pchip`` chooses monotone cubic interpolation instead of linear.
"""

from __future__ import annotations

import numpy as np

from ..jit import Floats, helper, inlined
from ..seawater.eos import expansion
from ..seawater.formula import Formula
from .casts import P, S, T, cubic, interval, slope, value

_TOLERANCE = 1e-13  # on βΔS − αΔΘ
_NARROWEST = 1e-11  # dbar; a bracket this narrow also ends the search
_MOST_STEPS = 200
_REACH_GROWTH = 1.5  # the factor by which the limit on a step grows


@inlined
def _within(cast: Floats, n: int, k: int, p: float) -> bool:
    """Whether p lies between levels k and k + 1 of a cast of n levels. It is false if k is -1."""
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
    """The link's pressure difference d in dbar, and its temperature difference; NaN if no link.

    ``first`` and ``second`` are loaded casts, each with its number of levels and the pressure of
    its mixed layer's base. Both ends of the link lie between that base and the sea floor.
    ``middle`` is the pressure m on which the link is centred.

    The search is Newton's method from the allowed d nearest 0, in the direction that stable
    stratification implies. Until the root is bracketed, steps are limited to ``reach``, which
    grows each time. After that, bisection is the fallback.
    """
    # The range of d that keeps both ends in the water and below the mixed layer.
    low = 2 * max(middle - first[P, first_count - 1], max(second_base, second[P, 0]) - middle)
    high = 2 * min(middle - max(first_base, first[P, 0]), second[P, second_count - 1] - middle)
    if not low <= high:
        return np.nan, np.nan
    d = min(max(0.0, low), high)
    direction = 0.0  # the sign of the change in d toward the root; set at the first step
    bracketed = False
    # The interval of each cast that the link ends in, and the cubics of S and Θ there. They are
    # computed again only when an end moves to another interval.
    i = j = -1
    s_first = t_first = s_second = t_second = (0.0, 0.0, 0.0, 0.0)
    for step in range(_MOST_STEPS):
        p_first = middle - d / 2
        p_second = middle + d / 2
        if not _within(first, first_count, i, p_first):
            i = interval(first, first_count, p_first)
            s_first = cubic(first, first_count, S, i, pchip)
            t_first = cubic(first, first_count, T, i, pchip)
        if not _within(second, second_count, j, p_second):
            j = interval(second, second_count, p_second)
            s_second = cubic(second, second_count, S, j, pchip)
            t_second = cubic(second, second_count, T, j, pchip)
        x = p_first - first[P, i]
        y = p_second - second[P, j]
        ds = value(s_second, y) - value(s_first, x)
        dt = value(t_second, y) - value(t_first, x)
        mean_s = value(s_first, x) + ds / 2
        mean_t = value(t_first, x) + dt / 2
        _, alpha, beta = expansion(eos, mean_s, mean_t, middle)
        residual = beta * ds - alpha * dt
        if abs(residual) < _TOLERANCE or (bracketed and high - low < _NARROWEST):
            return d, dt
        direction = direction or -np.sign(residual)
        # The root is bracketed once the residual has changed its sign.
        bracketed |= residual * direction > 0
        if not bracketed and d == (high if direction > 0 else low):
            break  # the link would leave the allowed range
        if residual > 0:
            high = d
        else:
            low = d
        s_slopes = slope(s_first, x) + slope(s_second, y)
        t_slopes = slope(t_first, x) + slope(t_second, y)
        rate = (beta * s_slopes - alpha * t_slopes) / 2  # the residual's derivative by d
        change = -residual / rate if rate > 0 else direction * np.inf
        if not bracketed:
            d = min(max(d + min(max(change, -reach), reach), low), high)
            reach = _REACH_GROWTH * reach
        else:
            # Bisect if Newton's step leaves the bracket, and at every eighth step in case it
            # stalls.
            d = d + change if low < d + change < high and step % 8 != 7 else (low + high) / 2
    return np.nan, np.nan
