"""Running a kernel on the whole horizontal grid, for one time, member or surface after another."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..column.casts import view_profiles, view_water
from .build import Layout, graph_of

_CAST_PARTS, _PROFILE_PARTS = ("p", "s", "t"), ("p", "values", "wet")


class Plan(NamedTuple):
    """What each input and output of `each_snapshot` is, by name.

    ``geometry`` builds the graph. ``fields`` end in the grid's axes. ``casts`` and ``profiles``
    come in three arrays each, such as "water.p", which end in those axes and the vertical.
    ``raw`` inputs are passed as they are, with this many axes. The outputs that are ``on_grid``
    have a value at each node.
    """

    layout: Layout
    geometry: tuple[str, ...]
    fields: tuple[str, ...]
    casts: tuple[str, ...]
    profiles: tuple[str, ...]
    scalars: tuple[str, ...]
    raw: Mapping[str, int]
    pchip: bool
    dtypes: Mapping[str, DTypeLike]
    on_grid: tuple[str, ...]


def each_snapshot(
    *, task: Callable[..., Mapping[str, Any]], plan: Plan, **given: Any
) -> dict[str, np.ndarray]:
    """Loop over the inputs' leading axes, and stack what ``task`` returns along them."""
    graph = graph_of(plan.layout, {name: given.pop(name) for name in plan.geometry})
    parts = {name: [f"{name}.{part}" for part in _CAST_PARTS] for name in plan.casts}
    parts |= {name: [f"{name}.{part}" for part in _PROFILE_PARTS] for name in plan.profiles}
    core = dict.fromkeys(plan.scalars, 0) | dict.fromkeys(plan.fields, len(graph.shape))
    core |= {part: len(graph.shape) + 1 for names in parts.values() for part in names}
    core |= plan.raw
    arrays = {name: given.pop(name) for name in core}
    leading = {name: array.ndim - core[name] for name, array in arrays.items()}
    shape = np.broadcast_shapes(*(array.shape[: leading[name]] for name, array in arrays.items()))

    stacked: dict[str, np.ndarray] = {}
    for index in np.ndindex(shape):
        now = {
            name: np.broadcast_to(array, shape + array.shape[leading[name] :])[index]
            for name, array in arrays.items()
        }
        inputs: dict[str, Any] = {name: now[name] for name in (*plan.scalars, *plan.raw)}
        inputs |= {name: graph.gather(now[name]) for name in plan.fields}
        for name, names in parts.items():
            view: Callable[..., Any] = view_water if name in plan.casts else view_profiles
            inputs[name] = graph.arrange(view(*map(now.get, names), plan.pchip, graph.shape))
        found = task(graph, **inputs, **given)
        for name, dtype in plan.dtypes.items():
            value = graph.scatter(found[name]) if name in plan.on_grid else np.asarray(found[name])
            if name not in stacked:
                stacked[name] = np.empty(shape + value.shape, dtype)
            stacked[name][index] = value
    return stacked
