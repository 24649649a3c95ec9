"""Column quantities that several modules share: the mixed layer, integrals and the user's N².

``ocean.casts`` holds the pressure ``p``, salinity ``s`` and temperature ``t``; ``s`` is NaN
wherever there is no water. `per_column` runs a NumPy kernel down every column. It takes arrays on
the levels as ``columns``, and arrays with one value a column as ``fields``. A kernel's argument
``where`` is the pressure at which its result is wanted, and ``pchip`` chooses cubic interpolation
over linear.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ..core.variables import between
from ..errors import Configure, OceanError
from ..kernels.column import integrals, interpolate, mixed_layer
from ..kernels.surface.geostrophy import MISSING_TOP
from ..reading.metadata import units
from ..run import Output, apply_one, per_column
from .ocean import Ocean, Profiles


def integrated(ocean: Ocean, kind: int) -> xr.Variable:
    """A vertical integral from the sea surface down to each level; NaN on land.

    ``kind`` is `integrals.GEOPOTENTIAL`, for the integral of specific volume, or
    `integrals.VERONIS`, for the density of Veronis (1972).
    """
    casts = ocean.casts._asdict() | {"where": ocean.pressure}
    options: dict[str, Any] = {"eos": ocean.eos, "pchip": ocean.pchip, "kind": kind}
    down_casts = per_column(
        ocean, integrals.down_to, {"integral": Output([ocean.zdim])}, columns=casts, **options
    )
    return down_casts["integral"].where(ocean.casts.s.notnull())


def has_top(ocean: Ocean, p: xr.Variable) -> xr.Variable:
    """Whether each cast starts above the pressure ``p``, or near enough to integrate from it.

    Near enough means that the first level is at most ``MISSING_TOP`` dbar below ``p``.
    """
    casts = ocean.casts._asdict()
    options: dict[str, Any] = {"pchip": ocean.pchip, "extend": True}
    # Interpolating the pressure itself, with its end values extended, gives the pressure within the
    # cast that is nearest to p.
    columns = {"p": casts["p"], "values": casts["p"], "wet": casts["s"]}
    nearest = per_column(
        ocean,
        interpolate.variable_at,
        {"values": Output()},
        columns=columns,
        fields={"where": p},
        **options,
    )
    return nearest["values"] - p <= MISSING_TOP


def mixed_layer_base(ocean: Ocean) -> xr.Variable:
    """The pressure above which no surface is drawn: the base of the mixed layer, as configured.

    It is the user's own variable if one was named, or else comes from a density threshold. If the
    setting is None, it is minus infinity, so that no water is excluded.
    """
    given = given_mixed_layer(ocean)
    if given is not None:
        return given
    if ocean.settings.mixed_layer is None:
        return xr.Variable((), -np.inf)
    return mixed_layer_by_density(ocean, ocean.settings.mixed_layer)


def mixed_layer_by_density(ocean: Ocean, threshold: float | None) -> xr.Variable:
    """The pressure at which σ₀ first exceeds its value at 10 dbar by ``threshold``, in kg m⁻³.

    The threshold must be a number. Its type allows None only because the setting that it comes from
    can be None, which means that no mixed layer is excluded.
    """
    options: dict[str, Any] = {"eos": ocean.eos, "pchip": ocean.pchip, "threshold": threshold}
    outputs = {"pressure": Output()}
    casts = ocean.casts._asdict()
    return per_column(ocean, mixed_layer.mixed_layer, outputs, columns=casts, **options)["pressure"]


def given_mixed_layer(ocean: Ocean) -> xr.Variable | None:
    """The pressure at the base of the mixed layer, if the user named a variable for it.

    It is None if no variable was named. The variable may be a pressure, a depth or a height.
    """
    name = ocean.settings.named.get("mixed_layer")
    if name is None:
        return None
    if ocean.zdim in ocean.ds.variables[name].dims:
        raise OceanError(f"mixed_layer={name!r} must be a depth or pressure for each column.")
    is_pressure = bool(units.scale(ocean.ds.variables[name], "pressure"))
    in_standard_units = ocean.given("mixed_layer", "pressure" if is_pressure else "length")
    values = abs(in_standard_units.astype(float))  # type: ignore[union-attr]
    has_units = bool(units.spelling(ocean.ds.variables[name]))
    if not has_units:
        values = apply_one(_unless_density_step, {"values": values}, name=name)
    return values if is_pressure else ocean.pressure_at(values)


def _unless_density_step(values: np.ndarray, name: str) -> np.ndarray:
    """Return the values, but raise an error if they look like density thresholds, not depths."""
    largest = np.fmax.reduce(values, axis=None, initial=0)  # ignoring NaN
    if 0 < largest < 1:
        raise OceanError(
            f"mixed_layer={name!r} has no units and is less than 1, like a step of density. A "
            "variable must be the depth of the layer's base; if it is, state its units. A "
            "threshold is one number: ",
            Configure(mixed_layer=0.03),
        )
    return values


def given_n2(ocean: Ocean) -> Profiles | None:
    """The user's N², on the vertical dimension even if it lies between the levels.

    It is None if the user named no variable for N². Values that lie between the levels come with
    the pressures of the mid-points, and count as wet only where both neighbouring levels are.
    """
    name = ocean.settings.named.get("n2")
    if name is None:
        return None
    variable = ocean.ds.variables[name]
    level_count = ocean.ds.sizes[ocean.zdim]
    # A dimension that the tracers lack is taken to be that of the mid-points.
    dims = [dim if dim in ocean.dims else ocean.zdim for dim in variable.dims]
    vertical_sizes = [
        size for dim, size in zip(dims, variable.shape, strict=True) if dim == ocean.zdim
    ]
    if vertical_sizes not in ([level_count], [level_count - 1]):
        raise OceanError(
            f"n2={name!r} is on {dict(variable.sizes)}. It must be on the tracers' "
            f"{level_count} levels, or on the {level_count - 1} mid-points between them."
        )
    values = xr.Variable(dims, units.converted(name, variable, "squared frequency").data)
    p, s, _ = ocean.casts
    if vertical_sizes != [level_count]:
        p = between(p, ocean.zdim)
        s = between(s, ocean.zdim)
    return Profiles(p, values.astype(float), s)
