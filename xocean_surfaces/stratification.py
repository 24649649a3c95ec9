"""The water column: its state, Turner angle, N², isopycnal ratios and mixed layer."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from . import results
from .blocks import Output, apply
from .errors import OceanError, choice, number
from .kernels import columns, integrals, pairs
from .kernels.jit import Floats
from .kernels.pointwise import pointwise
from .metadata import attributes
from .ocean import Ocean, units
from .ocean.settings import Settings

_METHODS = {
    "mid": "TEOS-10, from the differences between adjacent levels",
    "levels": "TEOS-10, from centred differences on the levels",
}


def reference_pressure(p_ref: Any) -> float:
    return number("p_ref (a sea pressure in dbar)", p_ref, 0, 12_000)


def state(ocean: Ocean) -> xr.Dataset:
    p, s, t = ocean.casts
    if ocean.zdim != "pressure":
        p = ocean.like_data(p).where(s.notnull())
    elif p.ndim > 1:
        raise OceanError("Rename the dimension 'pressure': the result has a variable of that name.")
    variables = {"salinity": s, "temperature": t, "pressure": p}
    return results.dataset(ocean, results.described(ocean, variables, "converted with gsw"))


def turner(ocean: Ocean, at: str) -> xr.Dataset:
    outputs = {"turner_angle": np.float64, "stability_ratio": np.float64, "regime": np.int8}
    return _result(ocean, at, _from_pairs(ocean, at, pairs.turner, (), outputs))


def n2(ocean: Ocean, at: str) -> xr.DataArray:
    given = given_n2(ocean)
    if given is None:
        g = ocean.gravity_at(ocean.pressure)
        found = _from_pairs(ocean, at, pairs.buoyancy, (), {"n2": np.float64}, g)
        return _result(ocean, at, found)["n2"]
    values, on_levels = (
        given[1].where(given[2].notnull()),
        given[1].sizes[ocean.zdim] == _levels(ocean),
    )
    if choice("at", at, _METHODS) == "mid":
        values = _renamed(_between(values, ocean.zdim) if on_levels else values, ocean)
    elif not on_levels:
        above, below = (values.pad({ocean.zdim: ends}) for ends in ((1, 0), (0, 1)))
        values = (above.fillna(below) + below.fillna(above)) / 2
    return _result(ocean, at, {"n2": values}, "given by the user")["n2"]


def isopycnal_ratios(ocean: Ocean, p_ref: float, at: str) -> xr.Dataset:
    p_ref = reference_pressure(p_ref)
    names = "slope_ratio", "temperature_gradient_ratio", "salinity_gradient_ratio"
    outputs = dict.fromkeys(names, np.float64)
    found = _from_pairs(ocean, at, pairs.isopycnal_ratios, (p_ref,), outputs)
    return _result(ocean, at, found, reference_pressure=p_ref)


def mixed_layer(ocean: Ocean) -> xr.Dataset:
    threshold = ocean.settings.mixed_layer or Settings.mixed_layer
    method = f"sigma0 exceeds its value at 10 dbar by {threshold} kg m-3"
    p = _given_mixed_layer(ocean)
    if p is None:
        p = _mixed_layer_base(ocean, threshold)
    else:
        p, method = p.where(ocean.casts.s.notnull().any(ocean.zdim)), "given by the user"
    variables = {"pressure:mixed_layer": p, "depth:mixed_layer": ocean.depth_at(p)}
    return results.dataset(ocean, results.described(ocean, variables, method))


def integrated(ocean: Ocean, kind: int) -> xr.Variable:
    """One of the integrals down the casts, on their levels."""
    casts = ocean.casts._asdict() | {"where": ocean.pressure}
    options = {"eos": ocean.eos, "pchip": ocean.pchip, "kind": kind}
    found = ocean.down(integrals.down_to, casts, {}, {"total": Output([ocean.zdim])}, **options)
    return found["total"].where(ocean.casts.s.notnull())


def ceiling(ocean: Ocean) -> xr.Variable:
    """The pressure above which no surface is drawn."""
    given = _given_mixed_layer(ocean)
    if given is not None:
        return given
    if ocean.settings.mixed_layer is None:
        return xr.Variable((), -np.inf)
    return _mixed_layer_base(ocean, ocean.settings.mixed_layer)


def _mixed_layer_base(ocean: Ocean, threshold: float | None) -> xr.Variable:
    options = {"eos": ocean.eos, "pchip": ocean.pchip, "threshold": threshold}
    return ocean.down(columns.mixed_layer, ocean.casts._asdict(), {}, {"p": Output()}, **options)[
        "p"
    ]


def _given_mixed_layer(ocean: Ocean) -> xr.Variable | None:
    name = ocean.settings.named.get("mixed_layer")
    if name is None:
        return None
    if ocean.zdim in ocean.ds.variables[name].dims:
        raise OceanError(f"mixed_layer={name!r} must be a depth or pressure for each column.")
    in_dbar = units.scale(ocean.ds.variables[name], "pressure")
    values = abs(ocean.given("mixed_layer", "pressure" if in_dbar else "length").astype(float))  # type: ignore[union-attr]
    return values if in_dbar else ocean.pressure_at(values)


def given_n2(ocean: Ocean) -> tuple[xr.Variable, xr.Variable, xr.Variable] | None:
    """The pressure of the user's N², its values, and a field that is NaN on land.

    N² may be on the levels or between them; either way it comes on the vertical dimension.
    """
    name = ocean.settings.named.get("n2")
    if name is None:
        return None
    variable, (p, s, _) = ocean.ds.variables[name], ocean.casts
    dims = [dim if dim in ocean.dims else ocean.zdim for dim in variable.dims]
    surplus = dims.count(ocean.zdim) == 1 and variable.shape[dims.index(ocean.zdim)] - _levels(
        ocean
    )
    if surplus is False or surplus not in (0, -1):
        raise OceanError(
            f"n2={name!r} is on {dict(variable.sizes)}. It must be on the tracers' "
            f"{_levels(ocean)} levels, or on the {_levels(ocean) - 1} mid-points between them."
        )
    values = xr.Variable(dims, variable.data).astype(float)
    return (_between(p, ocean.zdim), values, _between(s, ocean.zdim)) if surplus else (p, values, s)


def _levels(ocean: Ocean) -> int:
    return ocean.ds.sizes[ocean.zdim]


def _mid(ocean: Ocean) -> str:
    return f"{ocean.zdim}_mid"


def _renamed(variable: xr.Variable, ocean: Ocean) -> xr.Variable:
    return xr.Variable(
        [_mid(ocean) if d == ocean.zdim else d for d in variable.dims], variable.data
    )


def _between(variable: xr.Variable, dim: Hashable) -> xr.Variable:
    middle = variable.isel({dim: slice(1, None)}) + variable.isel({dim: slice(None, -1)})
    middle *= 0.5
    return middle


def _result(
    ocean: Ocean, at: str, variables: results.Variables, method: str = "", **attrs: Any
) -> xr.Dataset:
    coords = {}
    if at == "mid":
        index = ocean.ds.variables.get(ocean.zdim)
        if index is not None and index.dtype.kind in "fiu":
            middle = coords[_mid(ocean)] = _renamed(
                _between(index.to_base_variable().astype(float), ocean.zdim), ocean
            )
            kept = ("units", "positive", "axis") if ocean.vertical.kind != "formula" else ()
            middle.attrs = {key: index.attrs[key] for key in kept if key in index.attrs}
            middle.attrs["long_name"] = f"{ocean.zdim} midway between levels"
        pressure = _renamed(_between(ocean.pressure, ocean.zdim), ocean)
        if _mid(ocean) != "pressure_mid" or pressure.ndim == 1:
            pressure.attrs = attributes("pressure_mid")
            coords["pressure_mid"] = pressure
    described = results.described(ocean, variables, method or _METHODS[at], **attrs)
    return results.dataset(ocean, described, coords)


def _from_pairs(
    ocean: Ocean,
    at: str,
    kernel: Callable[..., None],
    constants: tuple[float, ...],
    outputs: dict[str, Any],
    g: xr.Variable | None = None,
) -> dict[str, xr.Variable]:
    choice("at", at, _METHODS)
    if _levels(ocean) < 2 and at == "mid":
        raise OceanError(f"There is one level along {ocean.zdim!r}, so there is no mid-point.")
    dim = _mid(ocean) if at == "mid" else ocean.zdim
    p, s, t = ocean.casts
    inputs = {"s": s, "t": t, "p": p, "g": g}
    return apply(
        _paired,
        inputs,
        {name: Output([dim], dtype) for name, dtype in outputs.items()},
        core=dict.fromkeys(inputs, (ocean.zdim,)),
        sizes={dim: _levels(ocean) - 1} if at == "mid" else {},
        task=kernel,
        constants=(ocean.eos, *constants),
        dtypes=tuple(outputs.values()),
        mid=at == "mid",
    )


def _paired(
    s: Floats,
    t: Floats,
    p: Floats,
    g: Floats | None,
    *,
    task: Callable[..., None],
    constants: tuple[Any, ...],
    dtypes: Sequence[DTypeLike],
    mid: bool,
) -> Any:
    """Run a kernel on adjacent bottles, or on a pair 1 dbar apart along each level's gradient."""
    if mid:
        operands = [x[..., side] for x in (s, t, p) for side in (slice(None, -1), slice(1, None))]
        g = (g[..., :-1] + g[..., 1:]) / 2 if g is not None and g.shape[-1] > 1 else g
    else:
        ds, dt = columns.level_gradients(p, s, t)
        steps = np.nan_to_num(ds), np.nan_to_num(dt), np.isfinite(ds)
        operands = [x + h * d for x, d in zip((s, t, p), steps, strict=True) for h in (-0.5, 0.5)]
    found = pointwise(task, constants, operands if g is None else [*operands, g], dtypes)
    return found if len(found) > 1 else found[0]
