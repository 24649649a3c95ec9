"""Geostrophic flow between the stations of a hydrographic section, by class.

A station is a place with one or more casts, of which the deepest is used. A pair is two consecutive
stations, and is indexed by its first cast. The classes are bins of a binning variable, usually a
density, which is called the ``label``. The bottom triangle is the water below the shallower cast of
a pair. Flow is positive to the left of the direction in which the casts run.
"""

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

# Two casts are one station if they are within this share of the usual spacing, and within _DRIFT.
_SAME_STATION = 0.1
_DRIFT = 5000.0  # m
# Two stations have a gap between them if they are over this many spacings and _LEAST_GAP apart.
_GAP = 10.0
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
    """The water between two casts, in horizontal slices.

    ``flow`` is geostrophic, in m³ s⁻¹. ``in_ekman_layer`` is each slice's share of the Ekman layer,
    and ``in_triangle`` says whether it lies in the bottom triangle. ``label`` is the binning
    variable at the slices' ends, so it has one entry more. ``tracers`` has a row for each tracer.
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
    """The geostrophic velocity between each pair of stations, and its transports by class.

    Pair i runs from cast i to the next station, so there is one pair fewer than casts. ``label`` is
    the binning variable. An ``ekman`` transport with one entry is shared among the pairs by their
    widths. Unless ``net`` is NaN, a uniform velocity is added to give that net transport.

    The output "classes" has the area, the flow and each tracer's transport, with the water that is
    in no class last.

    ``s``, ``t``, ``p``, ``label`` and the ``tracers`` are shaped (cast, level). ``x`` and ``y`` are
    the casts' positions, in degrees if ``spherical`` and otherwise in metres. The velocity is
    ``v_ref`` at the pressure ``p_ref``, or at the bottom of the shallower cast if that is less or
    ``p_ref`` is NaN. ``edges`` bound the classes, and with ``by_depth`` they are depths, not values
    of ``label``. ``pchip`` chooses PCHIP over linear interpolation in the vertical.
    """
    # ``s[:, 0]`` is there only to give each of the others one value for each cast.
    x, y, lat, p_ref, _ = np.broadcast_arrays(x, y, lat, p_ref, s[:, 0])
    p = np.where(np.isnan(s), np.nan, p)
    top = np.fmin.reduce(p, axis=1)
    bottom = np.fmax.reduce(p, axis=1)
    points = Points(x, y, spherical)
    count = len(s) - 1
    status = _stations(points, top, bottom)
    water = view_water(p, s, t, pchip)
    # To be interpolated as a cast, a variable takes the place of salinity, and ``s`` marks gaps.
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
        pair_lat = (lat[a] + lat[b]) / 2
        casts = np.array([a, b])
        results["width"][a] = width
        results["pair_lat"][a] = pair_lat
        results["first_cast"][a] = a
        results["second_cast"][a] = b
        # The midpoint is taken the shorter way round, in case the pair spans the date line.
        results["pair_lon"][a] = (
            x[a] + ((x[b] - x[a] + 180) % 360 - 180) / 2 if spherical else np.nan
        )
        if width > max(_GAP * np.median(widths), _LEAST_GAP):
            status[a] = PairStatus.GAP
            continue
        if abs(pair_lat) <= EQUATORIAL:
            status[a] = PairStatus.NEAR_EQUATOR
            continue
        shallow, deep = casts[np.argsort(bottom[casts], kind="stable")]
        # The pair starts at the sea surface, unless both casts start far below it.
        start = min(top[casts].max(), bottom[shallow]) if top[casts].min() > MISSING_TOP else 0.0
        reference = max(np.fmin.reduce([*p_ref[casts], bottom[shallow]]), start)
        levels = _levels(start, bottom[shallow], bottom[deep])
        if ekman.any():  # so that no slice reaches across the base of the Ekman layer
            base = pressure_from_depth(
                depth_from_pressure(levels[:1], pair_lat) + _EKMAN_DEPTH, pair_lat
            )
            levels = np.union1d(levels, base.clip(max=levels[-1]))
        in_both_casts = np.minimum(levels, bottom[shallow])
        # One call serves the reference pressure, the levels of the slices, and the shallower cast's
        # own levels, at which the velocity is returned.
        height_change = _dynamic_height_change(
            eos, water.select(casts), np.r_[reference, in_both_casts, p[shallow]]
        )
        velocity = (height_change[1:] - height_change[0]) / coriolis(pair_lat) / width  # leftward
        results["velocity"][a] = velocity[levels.size :]
        results["pressure"][a] = p[shallow]
        results["reference_pressure"][a] = reference
        values = [
            _at_levels(profile, shallow, deep, levels, bottom[shallow]) for profile in profiles
        ]
        depth = depth_from_pressure(levels, pair_lat)
        if by_depth:
            values[0] = depth  # the first of the values is the binning variable
        # Below the shallower cast the flow keeps its last value, and the width tapers to nothing.
        # The 1e-9 keeps the two pressures distinct when the casts are equally deep.
        across = width * np.interp(levels, [bottom[shallow], bottom[deep] + 1e-9], [1, 0])
        is_below = levels > bottom[shallow]
        pairs[int(a)] = _sliced(depth, across, velocity[: levels.size], values, is_below)
    pair_v_ref = np.broadcast_to(v_ref, count)
    pair_ekman = _ekman_by_pair(ekman, results["width"], list(pairs))
    sums = _summed(pairs, results["velocity"], pair_v_ref, pair_ekman, net, edges, len(tracers))
    return results | sums | {"status": status[:-1]}


def _sliced(
    depth: Floats, width: Floats, velocity: Floats, values: list[Floats], is_below: np.ndarray
) -> _Pair:
    """The slices between the levels of a pair, by the trapezoidal rule.

    ``values`` has the binning variable and then the tracers, at the levels.

    ``depth``, ``width`` and ``velocity`` are also at the levels, and ``is_below`` marks the levels
    below the bottom of the shallower cast.
    """
    height = np.diff(depth)
    area, flow = (height * (ends[:-1] + ends[1:]) / 2 for ends in (width, width * velocity))
    in_ekman_layer = np.diff(np.minimum(depth, depth[0] + _EKMAN_DEPTH))
    tracers = np.reshape([(ends[:-1] + ends[1:]) / 2 for ends in values[1:]], (-1, height.size))
    return _Pair(
        area, flow, in_ekman_layer / in_ekman_layer.sum(), is_below[1:], values[0], tracers
    )


def _ekman_by_pair(ekman: Floats, widths: Floats, pairs: list[int]) -> Floats:
    """The Ekman transport of each pair: as given, or a total shared out by the pairs' widths.

    ``pairs`` lists the pairs that have a flow, and so share the total.
    """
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
    """Add the reference velocity, the Ekman flow and the uniform velocity; then sum by class.

    ``v_ref`` and ``ekman`` have a value for each pair. The uniform velocity is the one that makes
    the total transport equal ``net``, and is 0 if that is NaN.

    "classes" is shaped (pair, quantity, class), where the quantities are the area, the flow and
    each tracer's transport. For each pair there is also the flow in the bottom "triangle", the
    "unlabelled" area that has no binning variable, the "gross" flow regardless of sign, and the
    gross flow where each tracer is missing. "velocity" is ``velocity`` plus the two added
    velocities.
    """
    flows = {
        a: pair.flow + v_ref[a] * pair.area + ekman[a] * pair.in_ekman_layer
        for a, pair in pairs.items()
    }
    if any(np.isnan(flow).any() for flow in flows.values()):
        raise OceanError(
            "v_ref or ekman is missing at a pair of stations. Fill it, as with .fillna(0)."
        )
    area = np.sum([pair.area.sum() for pair in pairs.values()])
    added = 0.0 if np.isnan(net) else (net - sum(flow.sum() for flow in flows.values())) / area
    bounds = padded(np.array(edges))  # with an open-ended class beyond each end
    classes = np.full((len(velocity), 2 + tracer_count, len(edges)), np.nan)
    triangle, unlabelled, gross = np.full((3, len(velocity)), np.nan)
    flow_without_tracer = np.full((len(velocity), tracer_count), np.nan)
    for a, pair in pairs.items():
        flow = flows[a] + added * pair.area
        for row, amounts in enumerate([pair.area, flow, *np.nan_to_num(flow * pair.tracers)]):
            sums = _by_class(bounds, pair.label, amounts)
            # The water below the first edge, above the last, or with no label goes last, together.
            classes[a, row] = *sums[1:-2], sums[0] + sums[-2] + sums[-1]
        unlabelled[a] = pair.area[np.isnan(np.diff(pair.label))].sum()
        triangle[a] = flow @ pair.in_triangle
        gross[a] = abs(flow).sum()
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
    """The `PairStatus` of each cast: OK for the deepest cast of each station.

    Casts that are empty, or that start too far below the others, are left out first.

    ``top`` and ``bottom`` are the least and greatest pressure of each cast.
    """
    status = np.full(bottom.size, PairStatus.EMPTY_CAST, np.int8)
    casts = np.flatnonzero((bottom > 0) & np.isfinite(points.x + points.y))
    has_top = top[casts] <= top[casts].min(initial=np.inf) + MISSING_TOP
    status[casts[~has_top]] = PairStatus.NO_TOP
    casts = casts[has_top]
    if casts.size < 2:
        return status
    steps = points.distance(casts[:-1], casts[1:])
    # The usual spacing is the upper quartile of the steps, since many of them may be repeats.
    is_same_station = steps <= min(_SAME_STATION * np.quantile(steps, 0.75), _DRIFT)
    status[casts] = PairStatus.REPEAT_CAST
    casts_by_station = np.split(casts, np.flatnonzero(~is_same_station) + 1)
    stations = np.array([group[bottom[group].argmax()] for group in casts_by_station])
    status[stations] = PairStatus.OK
    return status


def _levels(top: float, shallow: float, deep: float) -> Floats:
    """The pressures at which a pair is sliced, from ``top`` to the bottom of the deeper cast.

    ``shallow`` and ``deep`` are the bottom pressures of the two casts, and both are among the
    levels.
    """
    step = min(_STEP, shallow / 50)  # so that a pair on a shelf still has about 50 slices
    upper = np.linspace(top, shallow, 1 + max(int(np.ceil((shallow - top) / step)), 1))
    in_triangle = np.linspace(shallow, deep, 1 + int(np.ceil((deep - shallow) / _STEP)))[1:]
    return np.r_[upper, in_triangle]


def _dynamic_height_change(eos: Formula, pair: Water, p: Floats) -> Floats:
    """The dynamic height of the second cast less that of the first, relative to the surface."""
    columns = np.stack([p, p])
    # This replaces each pressure by ∫ v dP down to it, which is minus the dynamic height there,
    # apart from a term that is the same in both casts.
    integrate(eos, GEOPOTENTIAL, pair, columns)
    return columns[0] - columns[1]


def _at_levels(
    profiles: Water, shallow: int, deep: int, p: Floats, shallow_bottom: float
) -> Floats:
    """The mean of the two casts' values; below the shallower cast, that of the deeper one.

    ``shallow`` and ``deep`` index the two casts in ``profiles``, and the values are interpolated to
    the pressures ``p``. Beyond its ends, a cast keeps its end value.
    """
    in_shallow, in_deep = (
        interpolated(profiles.select(np.full(p.size, cast)), p, True) for cast in (shallow, deep)
    )
    return np.where(p > shallow_bottom, in_deep, (in_shallow + in_deep) / 2)


@kernel
def _by_class(edges: Floats, label: Floats, amounts: Floats) -> Floats:
    """Share each slice's amount among the classes; the last entry is for a missing ``label``.

    ``label`` is given at the slices' ends, and is linear within each. So a class gets the share of
    a slice over which the label lies between that class's ``edges``.
    """
    sums = np.zeros(edges.size)
    j = 0  # the lowest class of a slice, which is where the search starts for the next
    for i in range(amounts.size):
        if not abs(label[i] + label[i + 1]) < np.inf:
            sums[-1] += amounts[i]
            continue
        j, last = classes_between(edges, label[i], label[i + 1], j)
        for entry in range(j, last + 1):
            start, end = part_in(edges, entry, label[i], label[i + 1])
            sums[entry] += amounts[i] * (end - start)
    return sums
