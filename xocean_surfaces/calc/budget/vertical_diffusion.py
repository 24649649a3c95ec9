"""The tendencies of temperature and salinity that a vertical diffusivity gives.

``s`` and ``t`` are salinity and temperature, and ``kappa`` is the diffusivity in m² s⁻¹. ``zdim``
is the tracers' vertical dimension, and ``mid`` is that of the points between adjacent levels, which
has one entry fewer.
"""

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

_CONVECTIVE = 1e-2  # m² s⁻¹; a larger diffusivity stands for convection


def tendencies(ocean: Ocean, diffusivity: diagnostics.Diffusivity) -> dict[str, xr.Variable]:
    """The tendencies of "heat", in K m s⁻¹, and of "salt", in salinity times m s⁻¹.

    The ``diffusivity`` is a number, an array or a variable's name. There is no flux through the sea
    surface or the sea floor.
    """
    s, t, _ = ocean.tracers.converted(ocean.conserved_kinds)
    mid = mid_levels.dim(ocean)
    mid_levels.sizes(ocean)  # raises an error if there is only one level
    kappa = diagnostics.checked_diffusivity(
        diffusivity, lambda array, **rest: _between_levels(ocean, array, **rest)
    )
    inputs: dict[str, Values] = {"s": s, "t": t, "depth": ocean.depth, "kappa": kappa}
    # The dimension of each input that `_diffused` gets as its last axis.
    core = dict.fromkeys(inputs, (ocean.zdim,)) | {"kappa": (mid,)}
    return apply(
        _diffused, inputs, dict.fromkeys(("heat", "salt"), Output([ocean.zdim])), core=core
    )


def _diffused(s: Floats, t: Floats, depth: Floats, kappa: Floats) -> dict[str, Floats]:
    """The convergence in each cell of the diffusive fluxes of "heat" and "salt".

    The vertical is the last axis. A diffusivity that is large enough to be convection is an error.
    """
    s = s.astype(float, copy=False)
    t = t.astype(float, copy=False)
    is_wet_interface = np.isfinite(np.diff(s))
    if (is_wet_interface & (kappa > _CONVECTIVE)).any():
        raise OceanError(
            f"The vertical diffusivity is above {_CONVECTIVE:g} m2/s in places, so it holds "
            "convection. Its mean times the mean gradient can be a thousand Sv off. Give the "
            "background diffusivity, or the model's own tendencies."
        )
    conductance = kappa / abs(np.diff(depth))
    no_boundary_flux = {"prepend": 0, "append": 0}
    # The inner difference gives the flux between two levels, and the outer one its convergence.
    return {
        name: np.diff(
            np.where(is_wet_interface, conductance * np.diff(values), 0), **no_boundary_flux
        )
        for name, values in (("heat", t), ("salt", s))
    }


def _between_levels(ocean: Ocean, given: str | xr.DataArray, **options: Any) -> xr.Variable:
    """The diffusivity between the levels, from values on levels, mid-points or cell interfaces.

    ``options`` are passed to `gate.admit`, which checks the array and aligns it with the tracers.
    """
    array = gate.look_up(ocean, given)
    mid = mid_levels.dim(ocean)
    level_count = ocean.ds.sizes[ocean.zdim]
    # A dimension that the tracers lack is taken as vertical if its length is within one of theirs.
    interface_dims = [
        dim
        for dim in array.dims
        if dim not in ocean.dims and abs(array.sizes[dim] - level_count) < 2
    ]
    if interface_dims and ocean.zdim not in array.dims:
        dim = interface_dims[0]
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
    """The entries of ``dim`` that lie between adjacent levels, one for each pair of them.

    They are found from their depths, if those and the levels' have units of length. Otherwise the
    length of ``dim`` decides: one more than the levels includes both ends of the column, and one
    fewer includes neither. If the lengths are equal, xgcm's attribute for the shift says which end
    is included. It is an error if none of these settles it.
    """
    levels = ocean.ds.variables[ocean.roles.vertical.name]
    size = array.sizes[dim]
    level_count = ocean.ds.sizes[ocean.zdim]
    interfaces = array[dim].variable
    if (
        dim in array.coords
        and levels.ndim == 1
        and units.scale(interfaces, "length")
        and units.scale(levels, "length")
    ):
        z, centres = (
            abs(units.converted(dim, depth, "length").values) for depth in (interfaces, levels)
        )
        # Shaped (pair of levels, interface). The two differences have opposite signs if it is
        # between.
        is_between = (z - centres[:-1, None]) * (z - centres[1:, None]) < 0
        if (is_between.sum(axis=1) == 1).all():
            return is_between.argmax(axis=1)
    elif size != level_count:
        return slice(1, -1) if size > level_count else slice(None)
    elif shift := float(interfaces.attrs.get("c_grid_axis_shift", 0)):
        return slice(1, None) if shift < 0 else slice(-1)
    raise OceanError(
        f"The vertical diffusivity is on {dim!r}, and nothing says which of its entries lies "
        f"between each two levels of {ocean.zdim!r}. Give {dim!r} its depths, with their units."
    )
