"""The tendencies of temperature and salinity that a vertical diffusivity gives."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from ...core.variables import between, renamed
from ...errors import OceanError
from ...kernels.jit import Floats
from ...ocean import Ocean, gate, mid_levels
from ...reading.metadata import units
from ...run import Output, Values, apply
from ..surfaces import diagnostics

_CONVECTIVE = 1e-2  # m² s⁻¹


def tendencies(ocean: Ocean, diffusivity: diagnostics.Diffusivity) -> dict[str, xr.Variable]:
    """Of "heat" in K m s⁻¹ and of "salt" alike. Nothing passes the surface or the floor."""
    s, t, _ = ocean.tracers.converted(ocean.conserved_kinds)
    mid = mid_levels.dim(ocean)
    mid_levels.sizes(ocean)
    kappa = diagnostics.checked_diffusivity(
        diffusivity, lambda array, **rest: _between_levels(ocean, array, **rest)
    )
    inputs: dict[str, Values] = {"s": s, "t": t, "depth": ocean.depth, "kappa": kappa}
    core = dict.fromkeys(inputs, (ocean.zdim,)) | {"kappa": (mid,)}
    return apply(
        _diffused, inputs, dict.fromkeys(("heat", "salt"), Output([ocean.zdim])), core=core
    )


def _diffused(s: Floats, t: Floats, depth: Floats, kappa: Floats) -> dict[str, Floats]:
    s = s.astype(float, copy=False)
    t = t.astype(float, copy=False)
    is_open = np.isfinite(np.diff(s))
    if (is_open & (kappa > _CONVECTIVE)).any():
        raise OceanError(
            f"The vertical diffusivity is above {_CONVECTIVE:g} m2/s in places, so it holds "
            "convection. Its mean times the mean gradient can be a thousand Sv off. Give the "
            "background diffusivity, or the model's own tendencies."
        )
    conductance = kappa / abs(np.diff(depth))
    ends = {"prepend": 0, "append": 0}
    return {
        name: np.diff(np.where(is_open, conductance * np.diff(values), 0), **ends)
        for name, values in (("heat", t), ("salt", s))
    }


def _between_levels(ocean: Ocean, given: str | xr.DataArray, **options: Any) -> xr.Variable:
    """From the levels, their mid-points, or the cells' tops or bottoms."""
    array, mid = gate.look_up(ocean, given), mid_levels.dim(ocean)
    count = ocean.ds.sizes[ocean.zdim]
    others = [
        dim for dim in array.dims if dim not in ocean.dims and abs(array.sizes[dim] - count) < 2
    ]
    if others and ocean.zdim not in array.dims:
        dim = others[0]
        array = array.isel({dim: _inner_interfaces(ocean, array, dim)})
        array = array.drop_vars([k for k, v in array.coords.items() if dim in v.dims])
        array = array.rename({dim: mid}) if dim != mid else array
    values = gate.admit(ocean, array, own_dims=[mid], **options).variable
    return (
        renamed(between(values, ocean.zdim), {ocean.zdim: mid})
        if ocean.zdim in values.dims
        else values
    )


def _inner_interfaces(ocean: Ocean, array: xr.DataArray, dim: Hashable) -> slice | np.ndarray:
    levels, size = ocean.ds.variables[ocean.roles.vertical.name], array.sizes[dim]
    count = ocean.ds.sizes[ocean.zdim]
    interfaces = array[dim].variable
    if (
        dim in array.coords
        and levels.ndim == 1
        and units.scale(interfaces, "length")
        and units.scale(levels, "length")
    ):
        z, centres = (abs(units.converted(dim, x, "length").values) for x in (interfaces, levels))
        is_between = (z - centres[:-1, None]) * (z - centres[1:, None]) < 0
        if (is_between.sum(axis=1) == 1).all():
            return is_between.argmax(axis=1)
    elif size != count:
        return slice(1, -1) if size > count else slice(None)
    elif shift := float(interfaces.attrs.get("c_grid_axis_shift", 0)):
        return slice(1, None) if shift < 0 else slice(-1)
    raise OceanError(
        f"The vertical diffusivity is on {dim!r}, and nothing says which of its entries lies "
        f"between each two levels of {ocean.zdim!r}. Give {dim!r} its depths, with their units."
    )
