"""Surfaces of constant density, or of any variable, and variables on a surface."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import xarray as xr

from ..core.apply import Output
from ..core.checks import choice, listed, number
from ..errors import OceanError
from ..kernels.column import interpolate
from ..kernels.column.roots import ANOMALY, LABEL, POTENTIAL, Target
from ..kernels.surface.geostrophy import standard_parcel
from ..ocean import Ocean, results
from ..ocean import columns as profiles
from ..ocean.alignment import on_tracers, variable_of
from ..ocean.surface import Surface
from ..reading import units
from . import labels

_FULL_DENSITY = 500  # a density above this includes the 1000 kg m⁻³


def surface(ocean: Ocean, density: str | xr.DataArray, values: Any, crossing: str) -> xr.Dataset:
    asked = listed("values", values)
    _, s, t = ocean.casts
    p_ref = labels.sigma_pressure(density)
    if p_ref is not None:
        asked = anomaly(asked)
        target, levels = Target(POTENTIAL, 0.0, 0.0, 0.0, p_ref), asked + 1000
        attrs = {"long_name": f"potential density anomaly at {p_ref:g} dbar", "units": "kg m-3"}
        return _isosurfaces(ocean, s, t, target, levels, asked, attrs, crossing, rising=True)

    label = labels.named(ocean, density)
    known = isinstance(density, str) and density in labels.GAMMAS
    field = on_tracers(ocean, label, "The density")
    if ocean.zdim not in field.dims:
        raise OceanError(
            f"The density must be on the levels of {ocean.zdim!r}. For N² and the Turner angle, "
            "ask for at='levels'."
        )
    named = re.search("sigma|gamma|rho|dens|^pre$", str(label.name).lower())
    is_density = bool(units.scale(field, "density") or (named and not units.spelling(field)))
    attrs = {"long_name": str(label.name or "label")} | results.inherited(label.attrs)
    attrs.pop("standard_name", None)
    asked = anomaly(asked) if known else asked
    levels, field = (anomaly(asked), anomaly(field)) if is_density else (asked, field)
    target = Target(LABEL, 0.0, 0.0, 0.0, 0.0)
    return _isosurfaces(ocean, field, s, target, levels, asked, attrs, crossing, rising=is_density)


def anomaly_surface(
    ocean: Ocean, values: Any, salinity: float | None, temperature: float, crossing: str
) -> xr.Dataset:
    """Surfaces of specific volume anomaly, relative to a parcel in the equation's own kinds."""
    asked = listed("values", values)
    if abs(asked).max() > 1e-4:
        raise OceanError(f"A specific volume anomaly is in m3 kg-1, such as 1e-6, not {values!r}.")
    salinity = standard_parcel(ocean.eos)[0] if salinity is None else salinity
    salinity, temperature = (
        number("salinity", salinity, 0, 50),
        number("temperature", temperature, -6, 50),
    )
    attrs: dict[str, Any] = {"long_name": "specific volume anomaly", "units": "m3 kg-1"}
    attrs |= {"reference_salinity": salinity, "reference_temperature": temperature}
    target = Target(ANOMALY, 0.0, salinity, temperature, 0.0)
    _, s, t = ocean.casts
    return _isosurfaces(ocean, s, t, target, -asked, asked, attrs, crossing, rising=True)


def anomaly(density: xr.Variable) -> xr.Variable:
    """Density less 1000, rounded so that 1036.9 and 36.9 are the same number."""
    density = density.astype(float)
    return density.where(~(density > _FULL_DENSITY), (density - 1000).round(11))


def _isosurfaces(
    ocean: Ocean,
    s: xr.Variable,
    t: xr.Variable,
    target: Target,
    levels: xr.Variable,
    asked: xr.Variable,
    attrs: dict[str, Any],
    crossing: str,
    *,
    rising: bool,
) -> xr.Dataset:
    kinds = {"pressure": np.float64, "status": np.int8, "crossings": np.int16}
    found = ocean.down(
        interpolate.isosurfaces,
        {"s": s, "t": t, "p": ocean.pressure},
        {"ceiling": profiles.ceiling(ocean)},
        {name: Output(["surface"], dtype) for name, dtype in kinds.items()},
        sizes={"surface": levels.size},
        eos=ocean.eos,
        pchip=ocean.pchip,
        target=target,
        levels=tuple(levels.values.ravel().tolist()),
        deepest=choice("crossing", crossing, ("shallowest", "deepest")) == "deepest",
        rising=rising,
    )
    if not asked.ndim:
        found = {name: variable.isel(surface=0) for name, variable in found.items()}
    coordinate = xr.Variable(asked.dims, asked.values, attrs)
    placed = Surface(ocean, found["pressure"], {"surface": coordinate}, found["status"])
    method = f"{crossing} stable crossing of {attrs['long_name']}"
    crossings = placed.described({"crossings": found["crossings"]}, method)
    return placed.dataset(placed.variables(method) | crossings)


def on_surface(placed: Surface, variable: Any) -> xr.DataArray | xr.Dataset:
    several = isinstance(variable, list | tuple)
    arrays = [variable_of(placed.ocean, one) for one in (variable if several else [variable])]
    found = {}
    for array in arrays:
        if (array.name or "on_surface") in found:
            raise OceanError(f"Two variables are called {array.name!r}. Use .rename on one.")
        if "flag_meanings" in array.attrs and not set(array.dims) <= set(placed.p.dims):
            raise OceanError(
                f"{array.name!r} holds flags, which cannot be interpolated. Take the quantity "
                "that they classify, such as turner_angle."
            )
        values = placed.carried(array, repr(array.name or "The variable"))
        values.attrs = {
            "long_name": str(array.name or "values on the surface")
        } | results.inherited(array.attrs)
        values.attrs["method"] = f"{placed.ocean.settings.interp} interpolation in pressure"
        found[array.name or "on_surface"] = values
    result = placed.dataset(found)  # type: ignore[arg-type]
    return result if several else result[next(iter(found))]
