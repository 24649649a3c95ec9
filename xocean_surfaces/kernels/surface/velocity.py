"""Velocities at the tracer points, on a surface."""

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
    """
    velocity = np.full((2, items.home.size), np.nan)
    column = items.reads["tracers"][:, 0]
    wet_items = np.flatnonzero(~np.isnan(where[column, 0]))
    components = {"u": field(u, u.shape[:1]), "v": field(v, v.shape[:1])}
    for start in range(0, wet_items.size, _BATCH):
        batch = wet_items[start : start + _BATCH]
        along = np.full((2, batch.size, wet.shape[1]), np.nan)
        for name, values in components.items():
            _add(values, items.reads[name][batch], items.facts[name][batch], along)
        axes = items.facts["axes"][batch, :, :, None]
        batch_columns = column[batch]
        for n in range(2):
            from_x, from_y = (
                np.where(axes[:, i, n] == 0, 0, along[i] * axes[:, i, n]) for i in (0, 1)
            )
            profiles = view_water(p[batch_columns], from_x + from_y, wet[batch_columns], pchip)
            velocity[n, batch] = interpolated(
                profiles, where[batch_columns, 0].astype(float), False
            )
    return Results({}, {"u": velocity[0], "v": velocity[1]})


def at_centres(items: Items, *, wet: Floats, **component: Floats) -> Results:
    """One component, "u" or "v", averaged to the centres of `faces.centres_of_component`."""
    ((name, values),) = component.items()
    along = np.full((2, items.home.size, wet.shape[1]), np.nan)
    _add(field(values, values.shape[:1]), items.reads[name], items.facts[name], along)
    return Results({}, {"centred": along["uv".index(name)]})


@kernel
def _add(values: Field, reads: Ints, weights: Floats, along: Floats) -> None:
    """Add one component's points to the velocities along the two axes, which start as NaN."""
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
