"""Geostrophic flow between the stations of a hydrographic section, by class."""

from __future__ import annotations

import enum
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...errors import OceanError
from ..column.casts import Water, view_water
from ..column.integrals import GEOPOTENTIAL, integrate
from ..column.interpolate import interpolated
from ..grid.graph import Points
from ..jit import Floats, Ints, kernel
from ..seawater.formula import Formula
from ..seawater.hydrostatics import depth_from_pressure, pressure_from_depth
from ..totals.classes import classes_between, padded, part_in
from .geostrophy import EQUATORIAL, MISSING_TOP, coriolis

_SAME_STATION = 0.1  # of the usual distance between stations, and at most the distance below
_DRIFT = 5000.0  # m
_GAP = 10.0  # times the usual distance between stations, and more than the distance below
_LEAST_GAP = 1e6  # m
_EKMAN_DEPTH = 50.0  # m
_STEP = 10.0  # dbar, between the levels at which the flow is summed


class PairStatus(enum.IntEnum):
    """Whether a pair starts at a cast, and if not, why. Codes are saved in files."""

    OK = 0
    EMPTY_CAST = 1
    REPEAT_CAST = 2
    LAST_STATION = 3
    GAP = 4
    NEAR_EQUATOR = 5
    NO_TOP = 6


class _Pair(NamedTuple):
    """The water between two casts, in slices. Each array but ``label`` has one entry a slice.

    ``flow`` is geostrophic, in m³ s⁻¹. ``label`` is at the slices' ends. Each tracer has a row.
    """

    area: Floats
    flow: Floats
    in_ekman_layer: Floats
    in_triangle: Floats
    label: Floats
    tracers: Floats


def transports(
    *,
    s: Floats,
    t: Floats,
    p: Floats,
    label: Floats,
    x: Floats,
    y: Floats,
    lat: Floats,
    p_ref: Floats,
    v_ref: Floats,
    ekman: Floats,
    net: Floats,
    eos: Formula,
    pchip: bool,
    spherical: bool,
    edges: tuple[float, ...],
    by_depth: bool,
    **tracers: Floats,
) -> dict[str, np.ndarray]:
    """Pair i runs from cast i to the next station, so there is one pair fewer than casts.

    An ``ekman`` with one entry is shared among the pairs by their widths. ``net`` may be NaN.
    "classes" has the area, the flow and each tracer's transport, with excluded water last.
    """
    x, y, lat, p_ref, _ = np.broadcast_arrays(x, y, lat, p_ref, s[:, 0])
    p = np.where(np.isnan(s), np.nan, p)
    top, bottom = np.fmin.reduce(p, axis=1), np.fmax.reduce(p, axis=1)
    points, count = Points(x, y, spherical), len(s) - 1
    status = _stations(points, top, bottom)
    water = view_water(p, s, t, pchip)
    profiles = [view_water(p, values, s, pchip) for values in (label, *tracers.values())]
    names = "width", "reference_pressure", "pair_lon", "pair_lat"
    results: dict[str, np.ndarray] = {name: np.full(count, np.nan) for name in names}
    results |= {name: np.full((count, s.shape[1]), np.nan) for name in ("velocity", "pressure")}
    results |= {name: np.full(count, -1) for name in ("first_cast", "second_cast")}
    stations = np.flatnonzero(status == PairStatus.OK)
    widths = points.distance(stations[:-1], stations[1:])
    status[stations[-1:]] = PairStatus.LAST_STATION
    pairs: dict[int, _Pair] = {}
    for (a, b), width in zip(pairwise(stations), widths, strict=True):
        middle, both = (lat[a] + lat[b]) / 2, np.array([a, b])
        results["width"][a], results["pair_lat"][a] = width, middle
        results["first_cast"][a], results["second_cast"][a] = a, b
        results["pair_lon"][a] = (
            x[a] + ((x[b] - x[a] + 180) % 360 - 180) / 2 if spherical else np.nan
        )
        if width > max(_GAP * np.median(widths), _LEAST_GAP):
            status[a] = PairStatus.GAP
            continue
        if abs(middle) <= EQUATORIAL:
            status[a] = PairStatus.NEAR_EQUATOR
            continue
        shallow, deep = both[np.argsort(bottom[both], kind="stable")]
        start = min(top[both].max(), bottom[shallow]) if top[both].min() > MISSING_TOP else 0.0
        reference = max(np.fmin.reduce([*p_ref[both], bottom[shallow]]), start)
        levels = _levels(start, bottom[shallow], bottom[deep])
        if ekman.any():  # so that no slice reaches across the base of Ekman's layer
            base = pressure_from_depth(
                depth_from_pressure(levels[:1], middle) + _EKMAN_DEPTH, middle
            )
            levels = np.union1d(levels, base.clip(max=levels[-1]))
        common = np.minimum(levels, bottom[shallow])
        rise = _rise(eos, water.select(both), np.r_[reference, common, p[shallow]])
        velocity = (rise[1:] - rise[0]) / coriolis(middle) / width  # to the left
        results["velocity"][a], results["pressure"][a] = velocity[levels.size :], p[shallow]
        results["reference_pressure"][a] = reference
        values = [_at_levels(one, shallow, deep, levels, bottom[shallow]) for one in profiles]
        depth = depth_from_pressure(levels, middle)
        values[0] = depth if by_depth else values[0]
        # Below the shallower cast the flow keeps its last value, and the width tapers to nothing.
        across = width * np.interp(levels, [bottom[shallow], bottom[deep] + 1e-9], [1, 0])
        is_below = levels > bottom[shallow]
        pairs[int(a)] = _sliced(depth, across, velocity[: levels.size], values, is_below)
    by_pair = np.broadcast_to(v_ref, count), _shared(ekman, results["width"], list(pairs))
    return (
        results
        | _summed(pairs, results["velocity"], *by_pair, net, edges, len(tracers))
        | {"status": status[:-1]}
    )


def _sliced(
    depth: Floats, width: Floats, velocity: Floats, values: list[Floats], is_below: np.ndarray
) -> _Pair:
    height = np.diff(depth)
    area, flow = (height * (ends[:-1] + ends[1:]) / 2 for ends in (width, width * velocity))
    in_ekman_layer = np.diff(np.minimum(depth, depth[0] + _EKMAN_DEPTH))
    tracers = np.reshape([(ends[:-1] + ends[1:]) / 2 for ends in values[1:]], (-1, height.size))
    return _Pair(
        area, flow, in_ekman_layer / in_ekman_layer.sum(), is_below[1:], values[0], tracers
    )


def _shared(ekman: Floats, widths: Floats, pairs: list[int]) -> Floats:
    if ekman.size == widths.size:
        return ekman
    return ekman * widths / widths[pairs].sum()


def _summed(
    pairs: Mapping[int, _Pair],
    velocity: Floats,
    v_ref: Floats,
    ekman: Floats,
    net: Floats,
    edges: tuple[float, ...],
    tracer_count: int,
) -> dict[str, np.ndarray]:
    """Add the reference velocity, Ekman's flow and the uniform velocity; then sum by class."""
    flows = {
        a: one.flow + v_ref[a] * one.area + ekman[a] * one.in_ekman_layer
        for a, one in pairs.items()
    }
    if any(np.isnan(flow).any() for flow in flows.values()):
        raise OceanError(
            "v_ref or ekman is missing at a pair of stations. Fill it, as with .fillna(0)."
        )
    area = np.sum([one.area.sum() for one in pairs.values()])
    added = 0.0 if np.isnan(net) else (net - sum(flow.sum() for flow in flows.values())) / area
    bounds = padded(np.array(edges))
    classes = np.full((len(velocity), 2 + tracer_count, len(edges)), np.nan)
    triangle, unlabelled, gross = np.full((3, len(velocity)), np.nan)
    flow_without_tracer = np.full((len(velocity), tracer_count), np.nan)
    for a, pair in pairs.items():
        flow = flows[a] + added * pair.area
        for row, amounts in enumerate([pair.area, flow, *np.nan_to_num(flow * pair.tracers)]):
            sums = _by_class(bounds, pair.label, amounts)
            classes[a, row] = *sums[1:-2], sums[0] + sums[-2] + sums[-1]
        unlabelled[a] = pair.area[np.isnan(np.diff(pair.label))].sum()
        triangle[a], gross[a] = flow @ pair.in_triangle, abs(flow).sum()
        flow_without_tracer[a] = np.isnan(pair.tracers) @ abs(flow)
    sums_by_pair = {
        "triangle": triangle,
        "unlabelled": unlabelled,
        "gross": gross,
        "flow_without_tracer": flow_without_tracer,
    }
    return sums_by_pair | {
        "classes": classes,
        "velocity": velocity + (v_ref + added)[:, None],
        "velocity_added": np.array(added),
    }


def _stations(points: Points, top: Floats, bottom: Floats) -> Ints:
    """Mark the casts that lack their top, and all but the deepest of each station."""
    status = np.full(bottom.size, PairStatus.EMPTY_CAST, np.int8)
    casts = np.flatnonzero((bottom > 0) & np.isfinite(points.x + points.y))
    has_top = top[casts] <= top[casts].min(initial=np.inf) + MISSING_TOP
    status[casts[~has_top]], casts = PairStatus.NO_TOP, casts[has_top]
    if casts.size < 2:
        return status
    steps = points.distance(casts[:-1], casts[1:])
    same = steps <= min(_SAME_STATION * np.quantile(steps, 0.75), _DRIFT)
    status[casts] = PairStatus.REPEAT_CAST
    stations = np.array([g[bottom[g].argmax()] for g in np.split(casts, np.flatnonzero(~same) + 1)])
    status[stations] = PairStatus.OK
    return status


def _levels(top: float, shallow: float, deep: float) -> Floats:
    step = min(_STEP, shallow / 50)
    upper = np.linspace(top, shallow, 1 + max(int(np.ceil((shallow - top) / step)), 1))
    return np.r_[upper, np.linspace(shallow, deep, 1 + int(np.ceil((deep - shallow) / _STEP)))[1:]]


def _rise(eos: Formula, pair: Water, p: Floats) -> Floats:
    """The dynamic height of the second cast less that of the first, relative to the surface."""
    columns = np.stack([p, p])
    integrate(eos, GEOPOTENTIAL, pair, columns)
    return columns[0] - columns[1]


def _at_levels(labels: Water, shallow: int, deep: int, p: Floats, common: float) -> Floats:
    """The mean of the two casts' values; below the shallower cast, that of the deeper one."""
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
        j, last = classes_between(edges, label[i], label[i + 1], j)
        for entry in range(j, last + 1):
            start, end = part_in(edges, entry, label[i], label[i + 1])
            sums[entry] += amounts[i] * (end - start)
    return sums
