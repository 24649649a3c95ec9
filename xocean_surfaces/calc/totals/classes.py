"""What layers and transports are classed by: a label, and the edges of its classes."""

from __future__ import annotations

import reprlib
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.checks import in_unit, within_limit
from ...core.variables import renamed
from ...errors import OceanError
from ...kernels.jit import Floats
from ...kernels.totals.halves import Varies
from ...ocean import Ocean, results
from ...reading.metadata import units
from ..density import labels
from ..surfaces.isosurfaces import anomaly, is_density

Label = str | xr.DataArray
CLASS = "class of the label"  # the dimension until it is named, since "layer" may be the vertical


class Classes(NamedTuple):
    """A label on the tracers' levels, and its edges. ``attrs`` describe its values."""

    values: xr.Variable
    varies: Varies
    edges: Floats
    attrs: dict[str, Any]
    is_density: bool

    @property
    def count(self) -> int:  # type: ignore[override]
        return self.edges.size - 1


def classify(ocean: Ocean, density: Label, edges: ArrayLike | None, *, least: int = 2) -> Classes:
    """The classes of anything that `surface` takes, or of "depth"."""
    if isinstance(density, str) and density == "depth":
        attrs = {"long_name": "depth", "units": "m", "positive": "down", "defined_by": "depth"}
        return Classes(
            ocean.depth, Varies.AS_DEPTH, checked(in_unit("edges", edges, "m"), least), attrs, False
        )
    between = f"{ocean.zdim}_mid"
    label = labels.admitted(ocean, density, own_dims=[between])
    name = str(label.name or "label")
    values = label.variable
    if ocean.zdim not in values.dims and between not in values.dims:
        raise OceanError(f"{name!r} must be on the levels of {ocean.zdim!r}, or between them.")
    varies = Varies.BY_CELL if "flag_meanings" in label.attrs else Varies.LINEARLY
    if between in values.dims:
        values = renamed(values, {between: ocean.zdim}).astype(float).pad({ocean.zdim: (0, 1)})
        varies = Varies.BY_INTERVAL
    attrs = {"long_name": name} | results.inherited(label.attrs)
    attrs.pop("standard_name", None)
    attrs["defined_by"] = density if isinstance(density, str) else name
    bounds = checked(in_unit("edges", edges, units.stated(label.variable) or None), least)
    if (scale := units.scale(label.variable, "density")) not in (None, 1):
        values, bounds, attrs["units"] = values * scale, (bounds * scale).round(11), "kg m-3"
    if rising := is_density(label):
        bounds = checked(anomaly(xr.Variable(CLASS, bounds)).values, least)
        values = values if labels.is_built_in(density) else anomaly(values)
    return Classes(values, varies, bounds, attrs, rising)


def on_levels(classes: Classes) -> Classes:
    if classes.varies == Varies.BY_INTERVAL:
        raise OceanError("This needs a label on the tracers' levels. Ask for at='levels'.")
    return classes


def checked(edges: ArrayLike | None, least: int, name: str = "edges") -> Floats:
    try:
        array = np.atleast_1d(np.asarray(edges, float))
    except (TypeError, ValueError):
        array = np.array([np.nan])
    if (
        array.ndim > 1
        or array.size < least
        or np.isnan(array).any()
        or (array[1:] <= array[:-1]).any()
    ):
        raise OceanError(
            f"{name} must be {least} or more numbers, each greater than the last, such as "
            f"[27.2, 27.6, 28.1]; not {reprlib.repr(edges)}."
        )
    within_limit("edges", array.size)
    return array


def middles(edges: Floats) -> Floats:
    """The middle of each class. An open-ended class is taken to be as wide as the next one."""
    finite = edges[np.isfinite(edges)]
    if not finite.size:
        return np.zeros(1)
    first, last = np.diff(finite)[[0, -1]] if finite.size > 1 else (1.0, 1.0)
    edges = edges.clip(finite[0] - first, finite[-1] + last)
    return (edges[:-1] + edges[1:]) / 2


def by_layer(
    ocean: Ocean,
    variables: results.Variables,
    edges: Floats,
    attrs: dict[str, Any],
    coords: dict[Any, xr.Variable] | None = None,
) -> xr.Dataset:
    """A result with the dimension ``layer``, its mid-values and its CF bounds."""
    results.require_free(ocean, "layer")
    layer = xr.Variable("layer", middles(edges), attrs | {"bounds": "layer_bounds"})
    named = {name: renamed(values, {CLASS: "layer"}) for name, values in variables.items()}
    result = results.dataset(ocean, named, {"layer": layer, **(coords or {})})
    bounds = xr.Variable(
        ("layer", "bounds"), np.c_[edges[:-1], edges[1:]], encoding={"_FillValue": None}
    )
    return result.assign_coords(layer_bounds=bounds)
