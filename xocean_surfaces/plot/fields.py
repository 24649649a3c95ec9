"""From what a user names to the arrays that are drawn.

A result is a Dataset that this package returned, such as a surface, as opposed to the data with
their tracers on levels. A surface is given as such a result, or by its pressure. Its diagnostics
are the outputs of ``ds.neutral.analyze``. A `Domain` is a dataset's grid and cells, and ``zdim`` is
its vertical dimension. N² and the Turner angle are on ``<zdim>_mid``, the mid-points between the
levels.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..calc.density import labels
from ..core.checks import listed
from ..core.metadata import attributes
from ..errors import OceanError, listing
from ..kernels.jit import Floats
from ..ocean import Domain
from ..ocean.gate import admit
from ..ocean.surface import SurfaceLike
from ..run import as_variable
from . import saved_results, titles

Surfaces = SurfaceLike | Mapping[str, SurfaceLike] | list[SurfaceLike] | None
Contours = str | xr.DataArray | ArrayLike | Mapping[str, ArrayLike | None] | None
_OF_TURNER = "turner_angle", "stability_ratio", "regime"


def turner(ds: xr.Dataset) -> xr.Dataset:
    """The Turner angle and regimes: from a result that has them, or else computed."""
    return ds if saved_results.is_result(ds) and "regime" in ds else ds.neutral.turner()


def on_surface(ds: xr.Dataset, surface: SurfaceLike, variable: str) -> xr.DataArray:
    """Find ``variable`` in the surface, else in its diagnostics, else in the dataset."""
    if isinstance(surface, xr.Dataset) and variable in surface.data_vars:
        # The edges of any layers become coordinates, so that they can title the panels.
        return titles.with_edges(surface)[variable]
    if saved_results.is_result(ds):
        return _of_result(surface if isinstance(surface, xr.Dataset) else ds, variable)
    try:
        return ds.neutral.analyze(surface, variables=variable)[variable]
    except OceanError:  # it may be no diagnostic, but a field to interpolate to the surface
        if variable in ("turner_angle", "stability_ratio") and variable not in ds.data_vars:
            return ds.neutral.on_surface(surface, ds.neutral.turner()[variable])
        if variable not in ds.data_vars:
            raise
        return ds.neutral.on_surface(surface, variable)


def mapped(ds: xr.Dataset, surface: SurfaceLike | str | None, variable: str) -> xr.DataArray:
    """The field that `Plots.map` draws for its arguments ``surface`` and ``variable``.

    ``surface`` may be the name of a variable of ``ds``, or a DataArray, which are drawn as they
    are. None means that ``ds`` is itself a result. "pressure" is the default ``variable``, so it
    may only mean that the user named none.
    """
    if isinstance(surface, str):
        return _of_result(ds, surface)
    if isinstance(surface, xr.DataArray) and variable == "pressure":
        return surface
    result = ds if surface is None else surface
    if isinstance(result, xr.Dataset) and (surface is None or "pressure" not in result.data_vars):
        return _of_result(result, variable, default="pressure")
    return on_surface(ds, result, variable)


def in_section(ds: xr.Dataset, domain: Domain, variable: str | xr.DataArray) -> xr.DataArray:
    """Like `in_depth`, but if ``ds`` is a result, a name is looked up among its variables."""
    if saved_results.is_result(ds) and not isinstance(variable, xr.DataArray):
        variable = _of_result(ds, variable, default="temperature")
    return in_depth(domain, variable)


def _of_result(result: xr.Dataset, variable: str, default: str = "") -> xr.DataArray:
    """A variable of a result.

    If the ``default`` is asked for and absent, the first variable with the most dimensions is
    returned instead.
    """
    result = titles.with_edges(result)
    if variable == default and variable not in result.data_vars and result.data_vars:
        return max(result.data_vars.values(), key=lambda values: values.ndim)
    if variable not in result.variables:
        raise OceanError(
            f"The result has no {variable!r}. Choose from {listing(list(result.data_vars))}; or, "
            "to compute another, plot from the dataset that it came from."
        )
    return result[variable]


def in_depth(domain: Domain, variable: str | xr.DataArray) -> xr.DataArray:
    """Return a field on the levels or their mid-points, aligned with the dataset.

    ``variable`` is the name of a quantity to compute, of a density or of a variable of the dataset,
    or else a DataArray.
    """
    if isinstance(variable, str) and variable in ("temperature", "salinity"):
        field = domain.ds.neutral.state()[variable]
    elif isinstance(variable, str) and variable == "n2":
        field = domain.ds.neutral.n2()
    elif isinstance(variable, str) and variable in _OF_TURNER and variable not in domain.ds:
        field = domain.ds.neutral.turner()[variable]
    elif isinstance(variable, str) and variable in ("pressure", "depth"):
        is_wet = as_variable(domain, domain.is_wet, bool)
        values = getattr(domain, variable).where(is_wet)
        field = xr.DataArray(values, name=variable, attrs=attributes(variable))
    else:  # a built-in density such as "sigma2", a variable of the dataset, or a DataArray
        field = labels.named(domain, variable)
    return lined_up(domain, field)


def on_levels(domain: Domain, variable: str | xr.DataArray) -> xr.DataArray:
    """Like `in_depth`, but the field must be on the tracers' levels and not between them."""
    field = in_depth(domain, variable)
    if not set(field.dims) <= set(domain.dims):
        raise OceanError(f"{field.name!r} is not on the tracers' levels. Ask for at='levels'.")
    return field


def contoured(
    ds: xr.Dataset, domain: Domain, field: xr.DataArray, contours: Any
) -> list[tuple[xr.DataArray, Floats | None]]:
    """Return each field to contour, with its contour levels, or with None for the default ones.

    ``field`` is the one that the section shows in colour. ``contours`` is None or False for no
    contours, True or a list of levels for those of ``field``, a name or a DataArray for those of
    another variable, or a mapping from names to levels.
    """
    pairs: list[tuple[Any, Any]]
    if contours is None or isinstance(contours, bool):
        pairs = [(field, None)] if contours else []
    elif isinstance(contours, Mapping):
        pairs = list(contours.items())
    elif isinstance(contours, str | xr.DataArray):
        pairs = [(contours, None)]
    else:
        pairs = [(field, contours)]
    return [
        (
            in_section(ds, domain, name),
            None if levels is None else np.ravel(listed("contours", levels)),
        )
        for name, levels in pairs
    ]


def pressures(domain: Domain, surfaces: Surfaces) -> dict[str, xr.DataArray]:
    """The pressure of each surface, by its entry in the legend."""
    return {
        name: lined_up(domain, on_surface(domain.ds, surface, "pressure"))
        for name, surface in by_name(surfaces).items()
    }


def by_name(surfaces: Any) -> dict[str, SurfaceLike]:
    """One surface, a list or a dict of them, as a dict by legend entry."""
    if isinstance(surfaces, list | tuple):
        return {str(number): surface for number, surface in enumerate(surfaces, 1)}
    if isinstance(surfaces, dict):
        return surfaces
    return {} if surfaces is None else {"": surfaces}


def lined_up(domain: Domain, field: xr.DataArray) -> xr.DataArray:
    """Return the field aligned with the dataset, with only the coordinates that can title a panel.

    Those are the coordinates that do not vary horizontally, such as the time and the surface.
    """
    # `admit` checks the field, puts it in the tracers' order and masks its fill values. Unlike the
    # tracers, it may be on surfaces, in layers or at mid-points.
    own_dims = [*saved_results.STACKS, f"{domain.zdim}_mid"]
    values = admit(domain, field, own_dims=own_dims, any_time=True).variable
    lateral = domain.roles.position_dims or set(domain.dims)
    coords = {
        name: coord
        for name, coord in field.coords.items()
        if not set(coord.dims) & lateral and set(coord.dims) <= set(values.dims)
    }
    return xr.DataArray(values, coords, name=field.name)
