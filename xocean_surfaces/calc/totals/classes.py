"""The classes of a total: a binning variable, such as a density, and the edges between them."""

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
from ...kernels.totals.classes import Binning, Varies
from ...ocean import Domain, angles, results
from ...ocean.ocean import with_tracers
from ...reading.metadata import units
from ...run import Values, defer
from ..density import labels
from ..surfaces.isosurfaces import as_density_anomaly, is_density

BinningVariable = str | xr.DataArray
CLASS = "class of the variable"  # the dimension until it is named, as "layer" may be the vertical


class Classes(NamedTuple):
    """A binning variable on the tracers' levels, and its edges. ``attrs`` describe its values.

    ``is_wet`` marks the wet cells, if computing the values gives that at no further cost.
    """

    values: Values
    varies: Varies
    edges: Floats
    attrs: dict[str, Any]
    is_density: bool
    is_wet: Values | None = None

    @property
    def count(self) -> int:  # type: ignore[override]
        return self.edges.size - 1

    @property
    def binning(self) -> Binning[Values]:
        return Binning(self.values, self.varies, self.edges)


def classify(
    domain: Domain, density: BinningVariable, edges: ArrayLike | None, *, least: int = 2
) -> Classes:
    """The classes of any density that `surface` takes, or of "depth".

    ``least`` is the smallest number of edges allowed.
    """
    if isinstance(density, str) and density == "depth":
        attrs = {"long_name": "depth", "units": "m", "positive": "down", "defined_by": "depth"}
        bounds = checked(in_unit("edges", edges, "m"), least)
        return Classes(domain.level_depth, Varies.AS_DEPTH, bounds, attrs, False)
    if isinstance(density, str) and labels.formula_of(density):
        ocean = with_tracers(domain, density)
        values, is_wet = labels.by_formula(ocean, density, ocean.tracers)
        attrs = labels.attributes_of(density) | {"defined_by": density}
        bounds = checked(
            as_density_anomaly(checked(in_unit("edges", edges, "kg m-3"), least)), least
        )
        return Classes(values, Varies.LINEARLY, bounds, attrs, True, is_wet)
    return _of_array(domain, density, edges, least)


def _of_array(
    domain: Domain, given: BinningVariable, edges: ArrayLike | None, least: int
) -> Classes:
    """The classes of a variable that is given as an array, on the levels or between them."""
    mid_dim = f"{domain.zdim}_mid"
    array = labels.admitted(domain, given, own_dims=[mid_dim])
    name = str(array.name or "label")
    variable = array.variable
    if domain.zdim not in variable.dims and mid_dim not in variable.dims:
        raise OceanError(f"{name!r} must be on the levels of {domain.zdim!r}, or between them.")
    has_jumps = "flag_meanings" in array.attrs or angles.period(array)
    varies = Varies.BY_CELL if has_jumps else Varies.LINEARLY
    if mid_dim in variable.dims:
        variable = renamed(variable, {mid_dim: domain.zdim}).astype(float)
        variable = variable.pad({domain.zdim: (0, 1)})
        varies = Varies.BY_INTERVAL
    attrs = {"long_name": name} | results.inherited(array.attrs)
    attrs.pop("standard_name", None)
    attrs["defined_by"] = given if isinstance(given, str) else name
    bounds = checked(in_unit("edges", edges, units.stated(array.variable) or None), least)
    if (scale := units.scale(array.variable, "density")) not in (None, 1):
        variable = variable * scale
        bounds = (bounds * scale).round(11)
        attrs["units"] = "kg m-3"
    if not is_density(array):
        return Classes(variable, varies, bounds, attrs, False)
    anomaly = defer(as_density_anomaly, {"density": variable})
    return Classes(anomaly, varies, checked(as_density_anomaly(bounds), least), attrs, True)


def on_levels(classes: Classes) -> Classes:
    """The same classes, provided that their variable is on the levels and not between them."""
    if classes.varies == Varies.BY_INTERVAL:
        raise OceanError("This needs a label on the tracers' levels. Ask for at='levels'.")
    return classes


def checked(edges: ArrayLike | None, least: int, name: str = "edges") -> Floats:
    """The edges as an array, which must have at least ``least`` strictly increasing values."""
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
    first_width, last_width = np.diff(finite)[[0, -1]] if finite.size > 1 else (1.0, 1.0)
    edges = edges.clip(finite[0] - first_width, finite[-1] + last_width)
    return (edges[:-1] + edges[1:]) / 2


def by_layer(
    domain: Domain,
    variables: results.Variables,
    edges: Floats,
    attrs: dict[str, Any],
    coords: dict[Any, xr.Variable] | None = None,
) -> xr.Dataset:
    """A result with the dimension ``layer``, its mid-values and its CF bounds."""
    results.require_free(domain, "layer")
    layer = xr.Variable("layer", middles(edges), attrs | {"bounds": "layer_bounds"})
    named = {name: renamed(values, {CLASS: "layer"}) for name, values in variables.items()}
    result = results.dataset(domain, named, {"layer": layer, **(coords or {})})
    bounds = xr.Variable(
        ("layer", "bounds"), np.c_[edges[:-1], edges[1:]], encoding={"_FillValue": None}
    )
    return result.assign_coords(layer_bounds=bounds)
