"""Velocities at the tracer points, on a surface.

The functions work on one horizontal chunk of the grid. An item is one tracer cell. Its ``reads``
are the flat indices of the u and v points around it, or -1. Its facts "u" and "v" are the weights
of those points in the velocity along each of the model's two axes, shaped (item, axis, point), and
its fact "axes" has the (east, north) direction of each axis.
"""

from __future__ import annotations

import numpy as np

from ..column.casts import Field, at, field, view_water
from ..column.interpolate import interpolated
from ..grid.patches import Items, Results
from ..jit import Floats, Ints, kernel

_BATCH = 4096  # columns, so that their profiles stay in the processor's cache


def on_surface(
    items: Items, *, u: Floats, v: Floats, p: Floats, wet: Floats, where: Floats, pchip: bool
) -> Results:
    """Average to the centres, turn to east and north, and interpolate to the pressures ``where``.

    The items are those of `faces.centres`. A NaN face is a coast, with no flow.

    ``u``, ``v``, the pressure ``p`` and ``wet``, which is NaN on land, are shaped (column, level).
    ``where`` is shaped (column, 1). ``pchip`` chooses PCHIP over linear interpolation. The results
    "u" and "v" have a value for each item, which is NaN where the surface is outside the water.
    """
    velocity = np.full((2, items.home.size), np.nan)
    column = items.reads["tracers"][:, 0]
    wet_items = np.flatnonzero(~np.isnan(where[column, 0]))
    # `field` is the view of an array through which compiled code reads its columns.
    components = {"u": field(u, u.shape[:1]), "v": field(v, v.shape[:1])}
    for start in range(0, wet_items.size, _BATCH):
        batch = wet_items[start : start + _BATCH]
        along = np.full((2, batch.size, wet.shape[1]), np.nan)
        for name, values in components.items():
            _add(values, items.reads[name][batch], items.facts[name][batch], along)
        axes = items.facts["axes"][batch, :, :, None]
        batch_columns = column[batch]
        for n in range(2):
            # n is east or north. An axis at right angles to it adds 0, even if its velocity is NaN.
            from_x, from_y = (
                np.where(axes[:, i, n] == 0, 0, along[i] * axes[:, i, n]) for i in (0, 1)
            )
            profiles = view_water(p[batch_columns], from_x + from_y, wet[batch_columns], pchip)
            velocity[n, batch] = interpolated(
                profiles, where[batch_columns, 0].astype(float), False
            )
    return Results({}, {"u": velocity[0], "v": velocity[1]})


def at_centres(items: Items, *, wet: Floats, **component: Floats) -> Results:
    """One component, "u" or "v", averaged to the centres of `faces.centres_of_component`.

    ``component`` has that one array, shaped (point, level). ``wet`` gives only the number of
    levels.
    """
    ((name, values),) = component.items()
    along = np.full((2, items.home.size, wet.shape[1]), np.nan)
    _add(field(values, values.shape[:1]), items.reads[name], items.facts[name], along)
    return Results({}, {"centred": along["uv".index(name)]})


@kernel
def _add(values: Field, reads: Ints, weights: Floats, along: Floats) -> None:
    """Add one component's points to the velocities along the two axes, which start as NaN.

    ``along`` is shaped (axis, item, level). Missing values are skipped, so it stays NaN only where
    all of the points are missing.
    """
    for item in range(len(reads)):
        for point in range(reads.shape[1]):
            if reads[item, point] < 0:
                continue
            for axis in range(2):
                weight = weights[item, axis, point]
                if weight == 0:
                    continue
                for k in range(along.shape[2]):
                    term = weight * at(values, reads[item, point], k)
                    before = along[axis, item, k]
                    if not np.isnan(term):
                        along[axis, item, k] = term if np.isnan(before) else term + before
