"""Casts averaged in bins of pressure, which gives their gradients a vertical scale."""

from __future__ import annotations

import numpy as np
import xarray as xr

from ...core.checks import number, within_limit
from ...core.metadata import attributes
from ...errors import OceanError
from ...kernels.jit import Floats
from ...ocean import Ocean, gate, results
from ...reading import producers
from ...reading.metadata import quality, settings
from ...reading.metadata.evidence import matches
from ...reading.vertical import s_coordinates
from ...run import Output, apply_one

_BIN = "pressure_bin"


def bin_average(ocean: Ocean, size: float) -> xr.Dataset:
    size = number("size (in dbar)", size, 0.01, 12_000, "dbar")
    ds = ocean.ds
    zdim = ocean.zdim
    results.require_free(ocean, _BIN)
    deepest = float(ocean.pressure.fillna(0).max())  # at once: the number of bins depends on it
    count = int(deepest // size) + 1
    within_limit("bins", count)
    wet = ocean.casts.s.notnull()

    def averaged(values: xr.Variable, attrs: dict) -> xr.Variable:
        inputs = {"values": values, "p": ocean.pressure}
        core = dict.fromkeys(inputs, (zdim,))
        sizes = {"new bin": count}
        mean = apply_one(
            _means, inputs, Output(["new bin"]), core=core, sizes=sizes, size=size, count=count
        )
        dims = [_BIN if dim == "new bin" else dim for dim in mean.dims]
        order = [_BIN if dim == zdim else dim for dim in ocean.dims]
        kept = {
            key: value for key, value in attrs.items() if key not in ("ancillary_variables", "axis")
        }
        return xr.Variable(dims, mean.data, kept).transpose(*order, ..., missing_dims="ignore")

    tracers = {means.name: ocean.stored[role] for role, means in ocean.roles.tracers.items()}
    skipped = {
        ocean.roles.vertical.name,
        zdim,
        "pressure",
        *(n for n, _ in ocean.roles.position.values()),
    }
    means = {
        name: averaged(
            tracers[name].where(wet)
            if name in tracers
            else gate.without_fill(ocean, quality.unflagged(ds, name)).where(wet),
            v.attrs,
        )
        for name, v in ds.variables.items()
        if zdim in v.dims
        and set(v.dims) <= set(ocean.dims)
        and (name in tracers or (name not in skipped and _is_measurement(name, v)))
    }
    coords = {"pressure": averaged(ocean.pressure.where(wet), attributes("pressure"))}
    centres = (np.arange(count) + 0.5) * size
    coords[_BIN] = xr.Variable(_BIN, centres, {"long_name": "middle of the bin", "units": "dbar"})
    for role, (name, _) in ocean.roles.position.items():
        if zdim in ds.variables[name].dims:
            degrees = getattr(ocean.roles, role)
            coords[str(name)] = xr.Variable(
                degrees.dims, degrees.data, attributes(f"pair_{role}") | {"long_name": role}
            )
    if "pressure" in ds.dims and zdim != "pressure":
        raise OceanError("Rename the dimension 'pressure': the result has a variable of that name.")
    result = ds.drop_dims([zdim]).assign(means).assign_coords(coords)
    chosen = {role: name for role, (name, _) in ocean.roles.tracers.items()}
    return settings.write(result, chosen | {"vertical": "pressure", "vertical_dim": _BIN})


def _is_measurement(name: object, variable: xr.Variable) -> bool:
    is_flag = quality.is_flag(variable) or quality.is_named_as_flag(str(name))
    grid = matches(producers.pattern("thickness", "sea_mask"), str(name))
    return (
        variable.dtype.kind == "f"
        and not matches(".*_sigfigs", str(name))
        and not (is_flag or grid or s_coordinates.is_parametric(str(name), variable))
    )


def _means(values: Floats, p: Floats, size: float, count: int) -> Floats:
    values, p = np.broadcast_arrays(values, p)
    casts = values.shape[:-1]
    known = np.isfinite(values + p)
    entry = np.arange(np.prod(casts, dtype=int)).reshape(*casts, 1) * count + (p // size).clip(0)
    entry = entry[known].astype(np.int64)
    length = np.prod(casts, dtype=int) * count
    return (
        np.bincount(entry, values[known], length) / np.bincount(entry, minlength=length)
    ).reshape(*casts, count)
