"""Where each column has a given density, or a given value of any variable.

p, s and t are pressure, salinity and temperature, with the vertical axis last. ``levels`` are the
wanted values, one for each surface; ``water.levels`` is the number of grid levels. A crossing is a
pressure at which a column has a wanted value. It is stable if the quantity increases downward
there. Of several crossings the shallowest is taken, or with ``deepest`` the deepest. Those above
the pressure ``mixed_layer_base`` do not count.

A `Target` says which quantity is sought, and its ``level`` is the wanted value. ``cast`` holds one
column's ``n`` valid levels: the rows ``P``, ``S`` and ``T``, and the quantity in the row ``SPARE``.
``pchip`` chooses monotone cubic interpolation instead of linear. A batch gathers crossings from
many columns, so that the equation of state runs on them in a vectorised loop.
"""

from __future__ import annotations

import numpy as np

from ..jit import Floats, Ints, helper, inlined, kernel
from ..seawater.eos import density
from ..seawater.formula import Formula
from . import batches
from .casts import SPARE, VALUE, P, S, T, Water, at, flat, load, view_water
from .interpolate import WATER
from .roots import LABEL, POTENTIAL, Status, Target, excess_at, root

OUTPUTS = {"pressure": np.float64, "status": np.int8, "crossings": np.int16}


def of_density(
    p: Floats,
    s: Floats,
    t: Floats,
    mixed_layer_base: Floats,
    *,
    eos: Formula,
    pchip: bool,
    target: Target,
    levels: tuple[float, ...],
    deepest: bool,
) -> dict[str, np.ndarray]:
    """Where the interpolated water has each of the densities ``levels``, along a last axis.

    ``target`` says which kind of density, such as σ₂, and has a ``level`` of 0. Only stable
    crossings at or below the mixed layer's base count. Returns the "pressure", the "status", the
    number of "crossings", and the water there under the names in `WATER`: p, s, t, N²/g², dt/dp.
    """
    shape = np.broadcast_shapes(p.shape[:-1], s.shape[:-1], t.shape[:-1], mixed_layer_base.shape)
    water = view_water(p, s, t, pchip, shape, whole=True)
    base = flat(mixed_layer_base, shape)
    status = np.empty((len(levels), base.size), OUTPUTS["status"])
    crossings = np.empty((len(levels), base.size), OUTPUTS["crossings"])
    sampled = np.full((len(WATER), len(levels), base.size), np.nan)
    outputs = status, crossings, sampled.reshape(len(WATER), -1)
    _of_density(eos, water, base, target, np.array(levels), deepest, *outputs)
    arrays: dict[str, np.ndarray] = {
        "pressure": sampled[0],
        "status": status,
        "crossings": crossings,
    }
    arrays.update(zip(WATER, sampled, strict=True))
    return _levels_last(arrays, shape)


def of_variable(
    p: Floats,
    values: Floats,
    wet: Floats,
    mixed_layer_base: Floats,
    *,
    eos: Formula,
    pchip: bool,
    levels: tuple[float, ...],
    deepest: bool,
    rising: bool,
) -> dict[str, np.ndarray]:
    """Where an interpolated variable has each of ``levels``, along a last axis.

    With ``rising`` it must increase downward through the crossing, as a density does. Otherwise
    a crossing that follows the column's overall trend is preferred, and the opposite accepted.

    ``values`` is the variable, and ``wet`` is any array that is NaN on land. ``eos`` is only passed
    on to the root finder, which ignores it for a variable. Returns the arrays named in `OUTPUTS`.
    """
    shape = np.broadcast_shapes(p.shape, values.shape, wet.shape, (*mixed_layer_base.shape, 1))[:-1]
    profiles = view_water(p, values, wet, pchip, shape, whole=True)
    base = flat(mixed_layer_base, shape)
    outputs = [np.empty((len(levels), base.size), dtype) for dtype in OUTPUTS.values()]
    _of_variable(eos, profiles, base, np.array(levels), deepest, rising, *outputs)
    return _levels_last(dict(zip(OUTPUTS, outputs, strict=True)), shape)


def _levels_last(arrays: dict[str, np.ndarray], shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    """Reshape each array from (surface, column) to the columns' ``shape``, with surfaces last."""
    return {
        name: np.moveaxis(values.reshape(len(values), *shape), 0, -1)
        for name, values in arrays.items()
    }


@kernel
def _of_density(
    eos: Formula,
    water: Water,
    mixed_layer_base: Floats,
    family: Target,
    levels: Floats,
    deepest: bool,
    status: Ints,
    crossings: Ints,
    sampled: Floats,
) -> None:
    """Find each density surface in each column, and fill in the last three arguments.

    ``family`` is the target that the surfaces share, with a ``level`` of 0. ``status`` and
    ``crossings`` are (surface, column). ``sampled`` has a row for each quantity of `WATER`, along
    which surface and column are flattened. It is left as it is where there is no crossing.
    """
    cast = np.zeros((4, water.levels + 7))  # room to round up to a multiple of 8
    batch = np.zeros(batches.LENGTH)
    s = cast[S]
    t = cast[T]
    quantity = cast[SPARE]
    places = np.empty(batches.SIZE, np.int64)  # where in ``sampled`` each entry of the batch goes
    count = 0
    n_columns = mixed_layer_base.size
    for column in range(n_columns):
        n = load(water, column, cast)
        if family.kind == POTENTIAL:  # the common case, padded to a multiple of 8 for SIMD
            for k in range((n + 7) & ~7):
                quantity[k] = density(eos, s[k], t[k], family.p)
        else:
            for k in range(n):
                quantity[k] = excess_at(eos, family, cast, k)
        for i in range(levels.size):
            target = Target(family.kind, levels[i], family.s, family.t, family.p)
            # The last argument is ``rising``: a density must increase downward.
            k, status[i, column], crossings[i, column] = _crossing(
                eos, target, cast, n, water.pchip, mixed_layer_base[column], deepest, True
            )
            if k >= 0:
                excesses = quantity[max(k - 1, 0)] - levels[i], quantity[k] - levels[i]
                batches.put_crossing(batch, count, cast, n, water.pchip, k, levels[i], *excesses)
                places[count] = i * n_columns + column
                count += 1
            # Solve the batch when it is full, and after the last surface of the last column.
            if count == batches.SIZE or (column == n_columns - 1 and i == levels.size - 1):
                batches.find_pressures(eos, family, batch)
                batches.find_water(eos, batch)
                batches.copy_out(batch, places, count, sampled)
                count = 0


@kernel
def _of_variable(
    eos: Formula,
    profiles: Water,
    mixed_layer_base: Floats,
    levels: Floats,
    deepest: bool,
    rising: bool,
    pressure: Floats,
    status: Ints,
    crossings: Ints,
) -> None:
    """Fill in ``pressure``, ``status`` and ``crossings``, each shaped (surface, column).

    ``profiles`` holds the variable in the place of the salinity, and the land mask in that of the
    temperature. ``rising`` accepts only crossings where the variable increases downward.
    """
    cast = np.zeros((4, profiles.levels))
    for column in range(mixed_layer_base.size):
        n = load(profiles, column, cast)
        for k in range(n):
            cast[SPARE, k] = cast[VALUE, k]
        top, bottom = _wet_range(profiles, column)
        for i in range(levels.size):
            target = Target(LABEL, levels[i], 0.0, 0.0, 0.0)  # the variable itself; no s, t or p
            k, status[i, column], crossings[i, column] = _crossing(
                eos, target, cast, n, profiles.pchip, mixed_layer_base[column], deepest, rising
            )
            pressure[i, column] = (
                np.nan if k < 0 else _pressure(eos, target, cast, n, profiles.pchip, k)
            )
            # The surface may lie in water where the variable is missing, above or below its values.
            reason = status[i, column]
            if (
                (reason == Status.LAND.value and top <= bottom)
                or (reason == Status.OUTCROP.value and top < cast[P, 0])
                or (reason == Status.BELOW_FLOOR.value and bottom > cast[P, n - 1])
            ):
                status[i, column] = Status.LABEL_UNDEFINED.value


@helper
def _wet_range(profiles: Water, column: int) -> tuple[float, float]:
    """The least and greatest pressure of a column's wet levels, even if the variable is missing.

    ``profiles.t`` is the land mask, which is NaN on land. A dry column gives (inf, −inf).
    """
    top = np.inf
    bottom = -np.inf
    for k in range(profiles.levels):
        p = at(profiles.p, column, k)
        if abs(p + at(profiles.t, column, k)) < np.inf:
            top = min(top, p)
            bottom = max(bottom, p)
    return top, bottom


@helper
def _pressure(eos: Formula, target: Target, cast: Floats, n: int, pchip: bool, k: int) -> float:
    """The pressure of the crossing that is at level k or just above it."""
    below = cast[SPARE, k] - target.level
    if below == 0:
        return cast[P, k]
    # `root` searches between levels k - 1 and k, given the quantity minus the wanted value at each.
    return root(eos, target, cast, n, pchip, k - 1, cast[SPARE, k - 1] - target.level, below)


@inlined
def _crossing(
    eos: Formula,
    target: Target,
    cast: Floats,
    n: int,
    pchip: bool,
    mixed_layer_base: float,
    deepest: bool,
    rising: bool,
) -> tuple[int, int, int]:
    """Choose among a cast's crossings of the target. Its spare row holds the quantity.

    Returns the index of the level at or just below the crossing, or -1 if there is none; the
    status; and the number of crossings below the mixed layer.

    With ``rising`` only a stable crossing is accepted. Otherwise "stable" means that the quantity
    changes as it does from the top of the cast to the bottom, and if no crossing is stable an
    unstable one is accepted.
    """
    if n == 0:
        return -1, Status.LAND.value, 0
    trend = 1.0 if rising or cast[SPARE, n - 1] >= cast[SPARE, 0] else -1.0
    stable_k = -1
    unstable_k = -1
    count = 0
    in_mixed_layer = False
    # ``above`` and ``below`` are the quantity minus the wanted value at levels k - 1 and k.
    below = 0.0
    for k in range(n):
        above = below
        below = cast[SPARE, k] - target.level
        if above * below > 0:
            continue
        if below == 0:  # an exact hit: a run of them counts once, at its first level
            is_new = k == 0 or above != 0 or cast[P, k - 1] < mixed_layer_base
            after = cast[SPARE, k + 1] - target.level if k < n - 1 else 0.0
            is_stable = above * trend < 0 or after * trend > 0 or (above == 0 and after == 0)
        elif above * below < 0:
            is_new = True
            is_stable = below * trend > 0
        else:
            continue
        # The exact pressure is needed only if the mixed layer ends between the two levels.
        if cast[P, k] < mixed_layer_base or (
            cast[P, max(k - 1, 0)] < mixed_layer_base
            and _pressure(eos, target, cast, n, pchip, k) < mixed_layer_base
        ):
            in_mixed_layer = True
            continue
        count += is_new
        if is_stable and (deepest or stable_k < 0):
            stable_k = k
        elif not is_stable and (deepest or unstable_k < 0):
            unstable_k = k
    chosen = unstable_k if stable_k < 0 and not rising else stable_k
    if chosen >= 0:
        return chosen, Status.OK.value, count
    if count:
        return -1, Status.UNSTABLE.value, count
    if in_mixed_layer:
        return -1, Status.IN_MIXED_LAYER.value, count
    # The whole cast is on one side of the wanted value. If it is too dense, the surface outcrops.
    return -1, Status.OUTCROP.value if below * trend > 0 else Status.BELOW_FLOOR.value, 0
