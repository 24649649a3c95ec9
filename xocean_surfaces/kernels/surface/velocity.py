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
    found = np.full((2, items.home.size), np.nan)
    column = items.reads["tracers"][:, 0]
    todo = np.flatnonzero(~np.isnan(where[column, 0]))
    components = {"u": field(u, u.shape[:1]), "v": field(v, v.shape[:1])}
    for batch in np.split(todo, range(_BATCH, todo.size, _BATCH)) if todo.size else ():
        along = np.full((2, batch.size, wet.shape[1]), np.nan)
        for name, values in components.items():
            _add(values, items.reads[name][batch], items.facts[name][batch], along)
        axes, here = items.facts["axes"][batch, :, :, None], column[batch]
        for n in range(2):
            first, second = (
                np.where(axes[:, i, n] == 0, 0, along[i] * axes[:, i, n]) for i in (0, 1)
            )
            profiles = view_water(p[here], first + second, wet[here], pchip)
            found[n, batch] = interpolated(profiles, where[here, 0].astype(float), False)
    return Results({}, {"u": found[0], "v": found[1]})


def at_centres(items: Items, *, wet: Floats, **component: Floats) -> Results:
    """One component, "u" or "v", averaged to the centres. The items are `faces.centres_of_one`."""
    ((name, values),) = component.items()
    along = np.full((2, items.home.size, wet.shape[1]), np.nan)
    _add(field(values, values.shape[:1]), items.reads[name], items.facts[name], along)
    return Results({}, {"centred": along["uv".index(name)]})


@kernel
def _add(values: Field, reads: Ints, weights: Floats, along: Floats) -> None:
    """Add one component's points to the velocities along the two axes, which start as NaN."""
    for item in range(len(reads)):
        for point in range(reads.shape[1]):
            for axis in range(2 if reads[item, point] >= 0 else 0):
                weight = weights[item, axis, point]
                for k in range(along.shape[2] if weight != 0 else 0):
                    term, before = weight * at(values, reads[item, point], k), along[axis, item, k]
                    if term == term:
                        along[axis, item, k] = term + before if before == before else term
