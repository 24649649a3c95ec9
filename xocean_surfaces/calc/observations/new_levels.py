"""Casts on new levels: averaged in bins of pressure, or interpolated to common pressures.

A variable's "role" is what it was recognised as, such as "salinity" or "lon". The functions of
`angles` wrap a mean or an interpolation, so that a direction is treated correctly where it passes
360°. They leave other variables to the plain operation.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.checks import number, pressure_levels, within_limit
from ...core.metadata import attributes
from ...core.variables import renamed
from ...errors import OceanError
from ...kernels.jit import Floats
from ...ocean import Ocean, angles, gate, results
from ...ocean.surface import Surface
from ...reading import producers
from ...reading.metadata import quality, settings
from ...reading.metadata.evidence import matches
from ...reading.vertical import s_coordinates
from ...run import Output, apply_one

_BIN = "pressure_bin"
_NEW = "new level"
Regridding = Callable[[xr.DataArray], xr.Variable]  # gives a variable on the dimension _NEW


def to_levels(ocean: Ocean, pressures: ArrayLike) -> xr.Dataset:
    """The dataset with its measurements interpolated to these ``pressures``, in dbar."""
    levels = np.sort(pressure_levels("pressures", pressures))
    # Refuse too many levels, and a horizontal dimension that has the new axis's name.
    within_limit("bins", levels.size)
    results.require_free(ocean, "pressure")
    # Each new level is a surface of constant pressure.
    surface = Surface(ocean, xr.Variable(_NEW, levels))

    def interpolated(array: xr.DataArray) -> xr.Variable:
        def interpolate(values: xr.Variable) -> xr.Variable:
            return surface.interpolate(ocean.profiles(values))

        return angles.interpolated(array, array.variable, ocean.pressure, ocean.zdim, interpolate)

    axis = xr.Variable("pressure", levels, attributes("pressure") | {"positive": "down"})
    return _regridded(ocean, interpolated, axis, {})


def bin_average(ocean: Ocean, size: float) -> xr.Dataset:
    """The dataset with its measurements averaged in bins ``size`` dbar thick, from 0 dbar down.

    The variable "pressure" of the result is the mean pressure of each bin's samples.
    """
    size = number("size (in dbar)", size, 0.01, 12_000, "dbar")
    results.require_free(ocean, _BIN)
    if "pressure" in ocean.ds.dims and ocean.zdim != "pressure":
        raise OceanError("Rename the dimension 'pressure': the result has a variable of that name.")
    deepest = float(ocean.pressure.fillna(0).max())  # at once: the number of bins depends on it
    count = int(deepest // size) + 1
    within_limit("bins", count)

    def average(values: xr.Variable) -> xr.Variable:
        inputs = {"values": values, "p": ocean.pressure}
        core = dict.fromkeys(inputs, (ocean.zdim,))
        output = Output([_NEW])
        return apply_one(
            _means, inputs, output, core=core, sizes={_NEW: count}, size=size, count=count
        )

    def averaged(array: xr.DataArray) -> xr.Variable:
        return angles.averaged(array, array.variable, ocean.zdim, average)

    centres = (np.arange(count) + 0.5) * size
    axis = xr.Variable(_BIN, centres, {"long_name": "middle of the bin", "units": "dbar"})
    pressure = xr.Variable(ocean.pressure.dims, ocean.pressure.data, attributes("pressure"))
    return _regridded(ocean, averaged, axis, {"pressure": pressure})


def _regridded(
    ocean: Ocean, regrid: Regridding, axis: xr.Variable, extra: dict[Hashable, xr.Variable]
) -> xr.Dataset:
    """The dataset with its measurements, and the ``extra`` variables, on a new vertical axis.

    ``regrid`` moves one variable to the new levels, whose coordinate is ``axis``. The result
    records which variables are its tracers and its vertical, so that it can be read again.
    """
    ds = ocean.ds
    (new_dim,) = axis.dims
    is_wet = ocean.casts.s.notnull()
    order = [new_dim if dim == ocean.zdim else dim for dim in ocean.dims]
    variables = {}
    for name, values in (_measurements(ocean) | extra).items():
        attrs = {k: v for k, v in values.attrs.items() if k not in ("ancillary_variables", "axis")}
        regridded = regrid(xr.DataArray(values.where(is_wet), name=name, attrs=attrs))
        variables[name] = renamed(regridded, {_NEW: new_dim}).transpose(
            *order, missing_dims="ignore"
        )
        variables[name].attrs = attrs
    coords = {new_dim: axis}
    for role, (name, _) in ocean.roles.position.items():
        coords[name] = ds.variables[name]
        # A position that was given for every sample is replaced by the one position of its cast.
        if ocean.zdim in coords[name].dims:
            degrees = getattr(ocean.roles, role)
            attrs = attributes(f"pair_{role}") | {"long_name": role}
            coords[name] = xr.Variable(degrees.dims, degrees.data, attrs)
    result = ds.drop_dims([ocean.zdim]).assign(variables).assign_coords(coords)
    # Text variables would prevent a mean over the casts. Those that describe a cast become
    # coordinates, and the others are dropped.
    texts = [name for name, values in result.items() if values.dtype.kind in "OSU"]
    cast_texts = [
        name for name in texts if result[name].dims and set(result[name].dims) <= set(ocean.dims)
    ]
    result = result.set_coords(cast_texts).drop_vars({*texts} - {*cast_texts})
    tracer_names = {role: name for role, (name, _) in ocean.roles.tracers.items()}
    return settings.write(result, tracer_names | {"vertical": "pressure", "vertical_dim": new_dim})


def _measurements(ocean: Ocean) -> dict[Hashable, xr.Variable]:
    """The variables on the levels, without their flagged values and fill values."""
    ds = ocean.ds
    tracers = {name: ocean.stored[role] for role, (name, _) in ocean.roles.tracers.items()}
    skipped = {ocean.roles.vertical.name, ocean.zdim, "pressure"}
    skipped |= {name for name, _ in ocean.roles.position.values()}
    measurements = {}
    for name, variable in ds.variables.items():
        is_on_levels = ocean.zdim in variable.dims and set(variable.dims) <= set(ocean.dims)
        if name in tracers:
            values = tracers[name]
        elif is_on_levels and name not in skipped and _is_measurement(name, variable):
            values = gate.without_fill(ocean, quality.masked_by_flags(ds, name))
        else:
            continue
        measurements[name] = xr.Variable(values.dims, values.data, variable.attrs)
    return measurements


def _is_measurement(name: object, variable: xr.Variable) -> bool:
    """Whether a variable is a measured quantity, which it makes sense to average or interpolate.

    Integers, quality flags, cell thicknesses, masks and terrain-following coordinates are not. Nor
    are the World Ocean Database's counts of significant figures, whose names end in "_sigfigs".
    """
    is_flag = quality.is_flag(variable) or quality.is_named_as_flag(str(name))
    is_grid_variable = matches(producers.pattern("thickness", "sea_mask"), str(name))
    return (
        variable.dtype.kind == "f"
        and not matches(".*_sigfigs", str(name))
        and not (is_flag or is_grid_variable or s_coordinates.is_parametric(str(name), variable))
    )


def _means(values: Floats, p: Floats, size: float, count: int) -> Floats:
    """The mean of each cast's values in ``count`` pressure bins, each ``size`` dbar thick."""
    values, p = np.broadcast_arrays(values, p)
    cast_shape = values.shape[:-1]
    is_valid = np.isfinite(values + p)
    cast_count = np.prod(cast_shape, dtype=int)
    # Number the bins of all casts in one sequence, so that one bincount sums them all.
    flat_bin = np.arange(cast_count).reshape(*cast_shape, 1) * count + (p // size).clip(0)
    flat_bin = flat_bin[is_valid].astype(np.int64)
    sums = np.bincount(flat_bin, values[is_valid], minlength=cast_count * count)
    sample_counts = np.bincount(flat_bin, minlength=cast_count * count)
    return (sums / sample_counts).reshape(*cast_shape, count)
