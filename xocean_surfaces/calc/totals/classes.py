"""The classes of a total: a binning variable, such as a density, and the edges between them.

A total is a sum over cells or faces, such as a census or an overturning. A class is the water whose
value of the binning variable lies between two successive edges, so N edges give N − 1 classes.
Messages call the binning variable a label. Densities and their edges are held as anomalies, that
is, less 1000 kg m⁻³. A deferred field is not stored: each task computes its own part when needed.
"""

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

    ``varies`` says how the variable is taken to vary down a column: linearly between the centres of
    cells, not at all within a cell (BY_CELL) or between two centres (BY_INTERVAL), or as depth
    does. ``is_wet`` marks the wet cells, if computing the values gives that at no further cost, and
    is otherwise None.
    """

    values: Values
    varies: Varies
    edges: Floats
    attrs: dict[str, Any]
    is_density: bool
    is_wet: Values | None = None

    @property
    def count(self) -> int:  # type: ignore[override]
        """The number of classes."""
        return self.edges.size - 1

    @property
    def binning(self) -> Binning[Values]:
        """The variable and its edges, in the form that the summing kernels take."""
        return Binning(self.values, self.varies, self.edges)


def classify(
    domain: Domain, density: BinningVariable, edges: ArrayLike | None, *, least: int = 2
) -> Classes:
    """The classes of ``density`` between the user's ``edges``.

    ``density`` is "depth", the name of a built-in density or of a variable, or an array. ``least``
    is the smallest number of edges allowed. Edges that state their units are converted to those of
    the variable.
    """
    if isinstance(density, str) and density == "depth":
        attrs = {"long_name": "depth", "units": "m", "positive": "down", "defined_by": "depth"}
        bounds = checked(in_unit("edges", edges, "m"), least)
        return Classes(domain.level_depth, Varies.AS_DEPTH, bounds, attrs, is_density=False)
    # A built-in density that is computed point by point, such as "sigma2", is deferred.
    if isinstance(density, str) and labels.formula_of(density):
        ocean = with_tracers(domain, density)  # an error if it has no salinity and temperature
        values, is_wet = labels.by_formula(ocean, density, ocean.tracers)
        attrs = labels.attributes_of(density) | {"defined_by": density}
        bounds = checked_anomalies(edges, least)
        return Classes(values, Varies.LINEARLY, bounds, attrs, is_density=True, is_wet=is_wet)
    return _of_array(domain, density, edges, least)


def _of_array(
    domain: Domain, given: BinningVariable, edges: ArrayLike | None, least: int
) -> Classes:
    """The classes of a variable that exists as an array, and is ``given`` as that or by name.

    It may be on the levels, or midway between them as N² is. A density is converted to an anomaly
    in kg m⁻³, and so are its edges. ``least`` is the smallest number of edges allowed.
    """
    mid_dim = f"{domain.zdim}_mid"
    # This looks the variable up, and checks that it is on the grid of the domain.
    array = labels.admitted(domain, given, own_dims=[mid_dim])
    name = str(array.name or "label")
    variable = array.variable
    if domain.zdim not in variable.dims and mid_dim not in variable.dims:
        raise OceanError(f"{name!r} must be on the levels of {domain.zdim!r}, or between them.")
    # Codes and angles jump from one cell to the next, so they must not be interpolated.
    has_jumps = "flag_meanings" in array.attrs or angles.period(array) is not None
    varies = Varies.BY_CELL if has_jumps else Varies.LINEARLY
    if mid_dim in variable.dims:
        # There is one interval fewer than there are levels, so a NaN is added at the end.
        variable = renamed(variable, {mid_dim: domain.zdim}).astype(float)
        variable = variable.pad({domain.zdim: (0, 1)})
        varies = Varies.BY_INTERVAL
    attrs = {"long_name": name} | results.inherited(array.attrs)
    attrs.pop("standard_name", None)  # or the result's axis would be read as the variable itself
    attrs["defined_by"] = given if isinstance(given, str) else name
    bounds = checked(in_unit("edges", edges, units.stated(array.variable) or None), least)
    scale = units.scale(array.variable, "density")  # the factor to kg m⁻³, or None if there is none
    if scale not in (None, 1):
        variable = variable * scale
        bounds = (bounds * scale).round(11)  # removes the rounding error of the product
        attrs["units"] = "kg m-3"
    if not is_density(array):
        return Classes(variable, varies, bounds, attrs, is_density=False)
    anomaly = defer(as_density_anomaly, {"density": variable})
    bounds = checked(as_density_anomaly(bounds), least)
    return Classes(anomaly, varies, bounds, attrs, is_density=True)


def on_levels(classes: Classes) -> Classes:
    """The same classes, provided that their variable is on the levels and not between them."""
    if classes.varies == Varies.BY_INTERVAL:
        raise OceanError("This needs a label on the tracers' levels. Ask for at='levels'.")
    return classes


def checked(edges: ArrayLike | None, least: int, name: str = "edges") -> Floats:
    """The edges as an array, which must have at least ``least`` strictly increasing values.

    ``name`` is what the error calls the argument.
    """
    try:
        array = np.atleast_1d(np.asarray(edges, float))
    except (TypeError, ValueError):
        array = np.array([np.nan])  # fails the test below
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


def checked_anomalies(edges: ArrayLike | None, least: int) -> Floats:
    """Edges of density, as anomalies. There must be at least ``least``, in increasing order.

    Edges that state other units are converted to kg m⁻³. They are checked again after 1000 is
    subtracted from those that include it, since a mixture such as [28, 1027] then no longer
    increases.
    """
    densities = checked(in_unit("edges", edges, "kg m-3"), least)
    return checked(as_density_anomaly(densities), least)


def middles(edges: Floats) -> Floats:
    """The middle of each class.

    A class with an infinite edge is taken to be as wide as its neighbour, or 1 wide if only one
    edge is finite. The single class from −∞ to ∞ has its middle at 0.
    """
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
    """The ``variables`` as a Dataset, with their dimension `CLASS` renamed to ``layer``.

    The coordinate ``layer`` has the middles of the classes, the attributes ``attrs``, and the
    ``edges`` as its CF bounds. ``coords`` are any further coordinates.
    """
    results.require_free(domain, "layer")  # the dataset must not need this name for a dimension
    layer = xr.Variable("layer", middles(edges), attrs | {"bounds": "layer_bounds"})
    named = {name: renamed(values, {CLASS: "layer"}) for name, values in variables.items()}
    result = results.dataset(domain, named, {"layer": layer, **(coords or {})})
    bounds = xr.Variable(
        ("layer", "bounds"), np.c_[edges[:-1], edges[1:]], encoding={"_FillValue": None}
    )
    return result.assign_coords(layer_bounds=bounds)
