"""Geostrophic flow between the stations of a hydrographic section, by class."""

from __future__ import annotations

import enum
from itertools import pairwise

import numpy as np

from ..column import cells
from ..column.casts import Water, view_water
from ..column.integrals import GEOPOTENTIAL, integrate
from ..column.interpolate import interpolated
from ..grid.graph import Points
from ..jit import Floats, Ints, kernel
from ..seawater.formula import Formula
from ..seawater.hydrostatics import depth_from_pressure
from .geostrophy import EQUATORIAL, coriolis

_SAME_STATION = 0.1  # of the usual distance between stations, and at most the distance below
_DRIFT = 5000.0  # m
_GAP = 10.0  # times the usual distance between stations, and more than the distance below
_LEAST_GAP = 1e6  # m
_STEP = 10.0  # dbar, between the levels at which the flow is summed


class PairStatus(enum.IntEnum):
    """Whether a pair starts at a cast, and if not, why. Codes are saved in files."""

    OK = 0
    EMPTY_CAST = 1
    REPEAT_CAST = 2
    LAST_STATION = 3
    GAP = 4
    NEAR_EQUATOR = 5


def transports(
    s: Floats,
    t: Floats,
    p: Floats,
    label: Floats,
    x: Floats,
    y: Floats,
    lat: Floats,
    p_ref: Floats,
    *,
    eos: Formula,
    pchip: bool,
    spherical: bool,
    edges: tuple[float, ...],
    by_depth: bool,
) -> dict[str, np.ndarray]:
    """Pair i runs from cast i to the next station, so there is one pair fewer than casts."""
    x, y, lat, p_ref, _ = np.broadcast_arrays(x, y, lat, p_ref, s[:, 0])
    s, t, p, label = np.broadcast_arrays(s, t, p, label)
    points, count = Points(x, y, spherical), len(s) - 1
    p = np.where(np.isnan(s), np.nan, p)
    bottom = np.fmax.reduce(p, axis=1)
    status = _stations(points, bottom)
    water, labels = view_water(p, s, t, pchip), view_water(p, label, s, pchip)
    bounds = cells.padded(np.array(edges))
    sums = np.full((count, bounds.size), np.nan)
    found: dict[str, Floats] = {
        name: np.full((count, s.shape[1]), np.nan) for name in ("velocity", "pressure")
    }
    found |= {
        name: np.full(count, np.nan)
        for name in ("width", "reference_pressure", "pair_lon", "pair_lat", "triangle")
    }
    stations = np.flatnonzero(status == PairStatus.OK)
    widths = points.distance(stations[:-1], stations[1:])
    status[stations[-1:]] = PairStatus.LAST_STATION
    for (a, b), width in zip(pairwise(stations), widths, strict=True):
        middle, pair = (lat[a] + lat[b]) / 2, np.array([a, b])
        found["width"][a], found["pair_lat"][a] = width, middle
        found["pair_lon"][a] = x[a] + ((x[b] - x[a] + 180) % 360 - 180) / 2 if spherical else np.nan
        if width > max(_GAP * np.median(widths), _LEAST_GAP):
            status[a] = PairStatus.GAP
            continue
        if abs(middle) <= EQUATORIAL:
            status[a] = PairStatus.NEAR_EQUATOR
            continue
        shallow, deep = pair[np.argsort(bottom[pair], kind="stable")]
        reference = np.fmin.reduce([*p_ref[pair], bottom[shallow]])
        levels = _levels(bottom[shallow], bottom[deep])
        common = np.minimum(levels, bottom[shallow])
        rise = _rise(eos, water.select(pair), np.r_[reference, common, p[shallow]])
        flow = (rise[1:] - rise[0]) / coriolis(middle)  # m² s⁻¹, to the left
        found["velocity"][a], found["pressure"][a] = flow[levels.size :] / width, p[shallow]
        found["reference_pressure"][a] = reference

        # Below the shallower cast the flow keeps its last value, and the width tapers to nothing.
        taper = np.interp(levels, [bottom[shallow], bottom[deep] + 1e-9], [1, 0])
        depth, flow = depth_from_pressure(levels, middle), flow[: levels.size] * taper
        at_levels = depth if by_depth else _labels(labels, shallow, deep, levels, bottom[shallow])
        amounts = np.diff(depth) * (flow[:-1] + flow[1:]) / 2
        sums[a] = _by_class(bounds, at_levels, amounts)
        found["triangle"][a] = amounts[levels[1:] > bottom[shallow]].sum()
    excluded = sums[:, 0] + sums[:, -2] + sums[:, -1]
    return found | {"transport": sums[:, 1:-2], "excluded": excluded, "status": status[:-1]}


def _stations(points: Points, bottom: Floats) -> Ints:
    """Mark all but the deepest cast of each station."""
    status = np.full(bottom.size, PairStatus.EMPTY_CAST, np.int8)
    casts = np.flatnonzero((bottom > 0) & np.isfinite(points.x + points.y))
    if casts.size < 2:
        return status
    steps = points.distance(casts[:-1], casts[1:])
    same = steps <= min(_SAME_STATION * np.quantile(steps, 0.75), _DRIFT)
    status[casts] = PairStatus.REPEAT_CAST
    stations = np.array([g[bottom[g].argmax()] for g in np.split(casts, np.flatnonzero(~same) + 1)])
    status[stations] = PairStatus.OK
    return status


def _levels(shallow: float, deep: float) -> Floats:
    step = min(_STEP, shallow / 50)
    upper = np.linspace(0, shallow, 1 + int(np.ceil(shallow / step)))
    return np.r_[upper, np.linspace(shallow, deep, 1 + int(np.ceil((deep - shallow) / _STEP)))[1:]]


def _rise(eos: Formula, pair: Water, p: Floats) -> Floats:
    """The dynamic height of the second cast less that of the first, relative to the surface."""
    columns = np.stack([p, p])
    integrate(eos, GEOPOTENTIAL, pair, columns)
    return columns[0] - columns[1]


def _labels(labels: Water, shallow: int, deep: int, p: Floats, common: float) -> Floats:
    """The mean of the two casts' labels; below the shallower cast, that of the deeper one."""
    first, second = (
        interpolated(labels.select(np.full(p.size, n)), p, True) for n in (shallow, deep)
    )
    return np.where(p > common, second, (first + second) / 2)


@kernel
def _by_class(edges: Floats, label: Floats, amounts: Floats) -> Floats:
    """Share what lies between each two levels among the classes. The last entry has no label."""
    sums, j = np.zeros(edges.size), 0
    for i in range(amounts.size):
        if not abs(label[i] + label[i + 1]) < np.inf:
            sums[-1] += amounts[i]
            continue
        j, last = cells.classes(edges, label[i], label[i + 1], j)
        for entry in range(j, last + 1):
            start, end = cells.part_in(edges, entry, label[i], label[i + 1])
            sums[entry] += amounts[i] * (end - start)
    return sums
