"""Surfaces of constant density, or of any variable, and variables on a surface.

A cast may pass through a value more than once, and ``crossing`` says whether to take the shallowest
or the deepest. ``coordinate`` is the result's coordinate "surface", which holds the requested
values. A "turn" is a full circle in an angle's units, 360 or 2π.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.checks import choice, listed, number
from ...errors import OceanError
from ...kernels.column import isosurfaces as kernels
from ...kernels.column.angles import from_direction
from ...kernels.column.interpolate import WATER
from ...kernels.column.roots import ANOMALY, POTENTIAL, Target
from ...kernels.jit import Floats
from ...kernels.surface.geostrophy import standard_parcel
from ...ocean import Ocean, angles, columns, gate, results
from ...ocean.ocean import Casts, Profiles
from ...ocean.surface import Surface
from ...reading.metadata import units
from ...run import Kernel, Output, apply_one, per_column
from ..density import labels

Crossing = Literal["shallowest", "deepest"]
_FULL_DENSITY = 500  # a density above this includes the 1000 kg m⁻³


class _Search(NamedTuple):
    """A kernel that finds isosurfaces, the columns that it searches, and the levels to find."""

    kernel: Kernel
    columns: Casts | Profiles
    levels: xr.Variable
    options: dict[str, Any]


def surface(
    ocean: Ocean, density: str | xr.DataArray, values: ArrayLike, crossing: Crossing
) -> xr.Dataset:
    """The surfaces on which ``density`` has these ``values``, with the water on them.

    Potential density is found from the interpolated salinity and temperature. Any other variable is
    itself interpolated between its levels.
    """
    if (p_ref := labels.sigma_pressure(density)) is not None:
        requested = listed("values", values, "kg m-3")
        attrs = {"long_name": f"potential density anomaly at {p_ref:g} dbar", "units": "kg m-3"}
        coordinate = _coordinate(anomaly(requested), attrs, defined_by=f"sigma{p_ref / 1000:g}")
        # Only the pressure matters here. The kernel fills in each level, as a full density.
        target = Target(POTENTIAL, level=0.0, s=0.0, t=0.0, p=p_ref)
        search = _Search(kernels.of_density, ocean.casts, coordinate + 1000, {"target": target})
        return _isosurfaces(ocean, search, coordinate, crossing)

    array = labels.admitted(ocean, density, what="The density")
    requested = listed("values", values, units.stated(array.variable) or None)
    field = array.variable
    if ocean.zdim not in field.dims:
        raise OceanError(
            f"The density must be on the levels of {ocean.zdim!r}. For N² and the Turner angle, "
            "ask for at='levels'."
        )
    attrs = {"long_name": str(array.name or "label")} | results.inherited(array.attrs)
    attrs.pop("standard_name", None)
    if isinstance(density, str) and density in labels.GAMMAS:
        requested = anomaly(requested)
    coordinate = _coordinate(requested, attrs, defined_by=str(array.name or "label"))
    if turn := angles.period(array):
        return _of_angle(ocean, field, turn, coordinate, crossing)
    increases_downward = is_density(array)
    if increases_downward:
        requested = anomaly(requested)
        field = anomaly(field)
    search = _Search(
        kernels.of_variable, ocean.profiles(field), requested, {"rising": increases_downward}
    )
    return _isosurfaces(ocean, search, coordinate, crossing)


def _of_angle(
    ocean: Ocean, angle: xr.Variable, turn: float, coordinate: xr.Variable, crossing: Crossing
) -> xr.Dataset:
    """Isosurfaces of an angle. Its jump by a whole turn does not count as a crossing."""
    if coordinate.ndim:
        surfaces = [_of_angle(ocean, angle, turn, direction, crossing) for direction in coordinate]
        return xr.concat(surfaces, "surface", coords="minimal", compat="override")
    inputs = {"angle": angle, "p": ocean.pressure}
    core = dict.fromkeys(inputs, (ocean.zdim,))
    options: dict[str, Any] = {"direction": float(coordinate), "turn": turn}
    # The signed angular distance from the wanted direction, which is zero on the surface.
    distance = apply_one(from_direction, inputs, Output([ocean.zdim]), core=core, **options)
    zero = xr.Variable((), 0.0)
    search = _Search(kernels.of_variable, ocean.profiles(distance), zero, {"rising": False})
    return _isosurfaces(ocean, search, coordinate, crossing)


def anomaly_surface(
    ocean: Ocean, values: ArrayLike, salinity: float | None, temperature: float, crossing: Crossing
) -> xr.Dataset:
    """Surfaces of specific volume anomaly, relative to a parcel of this salinity and temperature.

    Those are of the kinds that the equation of state takes, such as Absolute Salinity. A
    ``salinity`` of None is that of the standard ocean.
    """
    requested = listed("values", values, "m3 kg-1")
    if abs(requested).max() > 1e-4:
        raise OceanError(f"A specific volume anomaly is in m3 kg-1, such as 1e-6, not {values!r}.")
    salinity = standard_parcel(ocean.eos)[0] if salinity is None else salinity
    salinity = number("salinity", salinity, 0, 50)
    temperature = number("temperature", temperature, -6, 50)
    attrs: dict[str, Any] = {"long_name": "specific volume anomaly", "units": "m3 kg-1"}
    attrs |= {"reference_salinity": salinity, "reference_temperature": temperature}
    # The kernel fills in each level. It takes the amount by which the specific volume is less than
    # the parcel's, which grows downward as a density does; hence the minus sign.
    target = Target(ANOMALY, level=0.0, s=salinity, t=temperature, p=0.0)
    search = _Search(kernels.of_density, ocean.casts, -requested, {"target": target})
    coordinate = _coordinate(requested, attrs, defined_by="specific_volume_anomaly")
    return _isosurfaces(ocean, search, coordinate, crossing)


def is_density(label: xr.DataArray) -> bool:
    """Whether a variable is a density: by its units, or if it has none, by its name."""
    # "pre" is the name of the prelabelled density in the MATLAB toolbox analyze_surface.
    has_density_name = re.search("sigma|gamma|rho|dens|^pre$", str(label.name).lower())
    values = label.variable
    return bool(units.scale(values, "density") or (has_density_name and not units.spelling(values)))


def anomaly(density: xr.Variable) -> xr.Variable:
    """Density less 1000, rounded so that 1036.9 and 36.9 are the same number."""
    return apply_one(as_density_anomaly, {"density": density})


def as_density_anomaly(density: Floats) -> Floats:
    """Subtract 1000 kg m⁻³ from the values that include it, and round off the error of doing so."""
    includes_1000 = density > _FULL_DENSITY
    density = density.astype(float, copy=False)
    if not includes_1000.any():
        return density
    return np.where(includes_1000, (density - 1000).round(11), density)


def _coordinate(values: xr.Variable, attrs: dict[str, Any], *, defined_by: str) -> xr.Variable:
    """The coordinate "surface". ``defined_by`` names the variable that is constant on each."""
    return xr.Variable(values.dims, values.values, attrs | {"defined_by": defined_by})


def _isosurfaces(
    ocean: Ocean, search: _Search, coordinate: xr.Variable, crossing: Crossing
) -> xr.Dataset:
    """Run a search in every column, and return its surfaces with the properties on them."""
    results.require_free(ocean, "surface", vertical_too=True)
    # A search in salinity and temperature also returns those, and the stratification, on the
    # surface. That saves interpolating them again. WATER[0] is the pressure, which any search
    # returns.
    water_names = WATER[1:] if isinstance(search.columns, Casts) else ()
    dtypes = kernels.OUTPUTS | dict.fromkeys(water_names, np.float64)
    located = per_column(
        ocean,
        search.kernel,
        {name: Output(["surface"], dtype) for name, dtype in dtypes.items()},
        columns=search.columns._asdict(),
        fields={"mixed_layer_base": columns.mixed_layer_base(ocean)},
        sizes={"surface": coordinate.size},
        eos=ocean.eos,
        pchip=ocean.pchip,
        levels=tuple(search.levels.values.ravel().tolist()),
        deepest=choice("crossing", crossing, get_args(Crossing)) == "deepest",
        **search.options,
    )
    if not coordinate.ndim:
        located = {name: variable.isel(surface=0) for name, variable in located.items()}
    method = f"{crossing} stable crossing of {coordinate.attrs['long_name']}"
    coords = {"surface": coordinate}
    water = located | {"p": located["pressure"]} if water_names else None
    isosurface = Surface(
        ocean, located["pressure"], coords, located["status"], method=method, water=water
    )
    crossings = isosurface.described({"crossings": located["crossings"]}, method)
    return isosurface.dataset(isosurface.variables() | crossings)


def on_surface(
    surface: Surface, variable: str | xr.DataArray | Sequence[str]
) -> xr.DataArray | xr.Dataset:
    """A variable interpolated to the surface, as a DataArray; or a list of them, as a Dataset."""
    is_list = isinstance(variable, list | tuple)
    arrays = [gate.look_up(surface.ocean, given) for given in (variable if is_list else [variable])]
    by_name: dict[Any, xr.Variable] = {}
    for array in arrays:
        if (array.name or "on_surface") in by_name:
            raise OceanError(f"Two variables are called {array.name!r}. Use .rename on one.")
        if "flag_meanings" in array.attrs and not set(array.dims) <= set(surface.p.dims):
            raise OceanError(
                f"{array.name!r} holds flags, which cannot be interpolated. Take the quantity "
                "that they classify, such as turner_angle."
            )
        values = surface.values_of(array)
        values.attrs = {
            "long_name": str(array.name or "values on the surface")
        } | results.inherited(array.attrs)
        values.attrs["method"] = f"{surface.ocean.settings.interp} interpolation in pressure"
        by_name[array.name or "on_surface"] = values
    result = surface.dataset(by_name)
    return result if is_list else result[next(iter(by_name))]
