"""Lateral gradients of any variable: along a surface, or along neutral planes.

A "neutral link" joins a point of one cast to the point of a neighbouring cast that lies on the same
neutral plane. The x and y components point east and north.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ...kernels.grid import items, neutral
from ...kernels.grid.gradients import gradients
from ...kernels.grid.graph import Graph
from ...kernels.jit import Floats
from ...ocean import Ocean, angles, columns, gate, mid_levels, results
from ...ocean.surface import Surface
from ...reading.metadata import units
from ...run import Job, OnGrid, per_patch, per_snapshot

_LINKS = "neutral links between neighbouring casts, below the mixed layer"


def gradient(surface: Surface, variable: str | xr.DataArray) -> xr.Dataset:
    """The gradient of a variable along the surface: its magnitude and its two components.

    "pressure", "depth" and "n2" mean the surface's own, unless the dataset has such a variable.
    """
    ocean = surface.ocean
    if (
        isinstance(variable, str)
        and variable in ("pressure", "depth", "n2")
        and variable not in ocean.ds
    ):
        array = surface.dataset(surface.variables())[variable]
    else:
        array = gate.look_up(ocean, variable)
    values = surface.values_of(array)
    outputs = dict.fromkeys("xy", OnGrid())
    turn = angles.period(array)
    components = per_snapshot(ocean, _on_graph, outputs, fields={"values": values}, turn=turn)
    method = "along the surface: centred, one-sided at coasts"
    return surface.dataset(
        _named_after(array, surface.described(_with_magnitude("gradient", **components), method))
    )


def neutral_gradient(ocean: Ocean, variable: str | xr.DataArray) -> xr.Dataset:
    """The gradient of a variable along the neutral planes, at the mid-points between levels."""
    array = gate.on_levels(ocean, variable)
    angles.refuse(array, "neutral gradient")
    components = _with_magnitude("gradient", **_along_links(ocean, array.variable))
    described = _named_after(array, results.described(ocean, components, _LINKS))
    return results.dataset(ocean, described, mid_levels.coords(ocean))


def neutral_slope(ocean: Ocean) -> xr.Dataset:
    """The slope of the neutral planes, which is the gradient of height along them."""
    components = _with_magnitude("neutral_slope", **_along_links(ocean, -ocean.depth))
    return results.dataset(
        ocean, results.described(ocean, components, _LINKS), mid_levels.coords(ocean)
    )


def link_inputs(ocean: Ocean) -> dict[str, Any]:
    """What a kernel needs to find neutral links."""
    return ocean.casts._asdict() | {"base": columns.mixed_layer_base(ocean)}


def _on_graph(graph: Graph, *, values: Floats, turn: float | None) -> dict[str, Floats]:
    """The x and y gradients. An angle's come from its sine and cosine, which do not jump.

    ``turn`` is a full circle in the angle's units, 360 or 2π, and None for any other variable.
    """
    if turn is None:
        return dict(zip("xy", gradients(graph, values)[0], strict=True))
    radians = values * (2 * np.pi / turn)
    sine = np.sin(radians)
    cosine = np.cos(radians)
    d_sine = np.asarray(gradients(graph, sine)[0])
    d_cosine = np.asarray(gradients(graph, cosine)[0])
    return dict(zip("xy", (cosine * d_sine - sine * d_cosine) * turn / (2 * np.pi), strict=True))


def _along_links(ocean: Ocean, values: xr.Variable) -> dict[str, xr.Variable]:
    """The x and y gradients along neutral links to neighbouring casts, between the levels."""
    options = {"eos": ocean.eos, "pchip": ocean.pchip, "section": ocean.grid.section}
    # Each column is read with its neighbours. "copies" also gives results to columns that duplicate
    # others, as in a model's halo.
    job = Job(
        neutral.gradient,
        link_inputs(ocean) | {"values": values} | options,
        items.neighbourhoods,
        {"copies": True},
        maps=dict.fromkeys("xy", (mid_levels.dim(ocean),)),
    )
    maps = per_patch(ocean, [job], sizes=mid_levels.sizes(ocean)).maps
    return {"x": maps["x"], "y": maps["y"]}


def _with_magnitude(name: str, x: xr.Variable, y: xr.Variable) -> dict[str, xr.Variable]:
    """A vector's magnitude as ``name``, and its components as ``name_x`` and ``name_y``."""
    return {name: xr.Variable(x.dims, np.hypot(x.data, y.data)), f"{name}_x": x, f"{name}_y": y}


def _named_after(array: xr.DataArray, described: dict[str, xr.Variable]) -> dict[str, xr.Variable]:
    """Add the variable's name to the gradients' long names, and give them its units per metre."""
    unit = units.of_difference(array.variable)
    for values in described.values():
        values.attrs["long_name"] += f" of {array.name or 'the variable'}"
        values.attrs["units"] = (
            "m-1" if unit == "1" else f"({unit}) m-1" if "/" in unit else f"{unit} m-1"
        )
    return described
