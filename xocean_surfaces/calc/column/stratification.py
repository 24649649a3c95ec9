"""The water column: its state, Turner angle, N², isopycnal ratios and mixed layer.

p, s and t are pressure, salinity and temperature, the last two in the kinds that the equation of
state takes (Absolute Salinity and Conservative Temperature for TEOS-10). g is gravity. ``at`` says
where a result lies: "mid" between adjacent levels, or "levels" on them.

`results.described` gives outputs their attributes. In a key such as "beta:absolute", the part after
the colon selects those, and is dropped from the output's name.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from ...core.checks import choice, sigma_pressure
from ...core.variables import between
from ...errors import OceanError
from ...kernels.column import interpolate
from ...kernels.column import stratification as kernels
from ...kernels.column.pairs import next_levels, upper_and_lower
from ...kernels.jit import Floats
from ...kernels.pointwise import pointwise
from ...kernels.seawater.eos import expansions, nonlinearities
from ...kernels.seawater.formula import Formula
from ...ocean import Ocean, columns, mid_levels, results
from ...reading.metadata import settings
from ...reading.metadata.settings import Settings
from ...run import Output, apply, apply_one

At = Literal["mid", "levels"]
_METHODS = {
    "mid": "TEOS-10, from the differences between adjacent levels",
    "levels": "TEOS-10, from centred differences on the levels",
}


def state(ocean: Ocean) -> xr.Dataset:
    """The converted salinity and temperature and the pressure, with the dataset's options."""
    p, s, t = ocean.casts
    if s.chunks is None and np.may_share_memory(s.data, ocean.stored["salinity"].data):
        s, t = s.copy(), t.copy()  # they needed no conversion, and are the user's own arrays
    if ocean.zdim != "pressure":
        p = apply_one(_where_wet, {"s": s, "p": p})
    elif p.ndim > 1:
        raise OceanError("Rename the dimension 'pressure': the result has a variable of that name.")
    variables = {"salinity": s, "temperature": t, "pressure": p}
    converted = results.dataset(ocean, results.described(ocean, variables, "converted with gsw"))
    return settings.write(converted, ocean.settings.changed())


def _where_wet(s: Floats, p: Floats) -> Floats:
    """The pressure in wet cells and NaN on land, shaped like the salinity."""

    def fill(s: Floats, p: Floats, masked: Floats) -> None:
        np.multiply(s, 0, out=masked)
        masked += p

    # `pointwise` broadcasts the inputs, allocates the output, and calls ``fill`` piece by piece.
    return pointwise(fill, (), (s, p), [np.float64])[0]


def turner(ocean: Ocean, at: At) -> xr.Dataset:
    """The Turner angle, the stability ratio and the double-diffusive regime."""
    outputs = {"turner_angle": np.float64, "stability_ratio": np.float64, "regime": np.int8}
    return _result(ocean, at, _apply_to_pairs(ocean, at, kernels.turner, (), outputs))


def n2(ocean: Ocean, at: At) -> xr.DataArray:
    """The squared buoyancy frequency N².

    If the user has named a variable for it, that is used, and is averaged from levels to mid-points
    or back as ``at`` requires. Otherwise it is computed from the tracers.
    """
    given = columns.given_n2(ocean)
    if given is None:
        g = ocean.gravity_at(ocean.pressure)
        buoyancy = _apply_to_pairs(ocean, at, kernels.buoyancy, (), {"n2": np.float64}, g)
        return _result(ocean, at, buoyancy)["n2"]
    values = given.values.where(given.wet.notnull())
    on_levels = values.sizes[ocean.zdim] == _level_count(ocean)
    if choice("at", at, _METHODS) == "mid":
        values = mid_levels.put_between_levels(
            between(values, ocean.zdim) if on_levels else values, ocean
        )
    elif not on_levels:
        # Each level takes the mean of the mid-points above and below it, or the one that exists.
        above, below = (values.pad({ocean.zdim: ends}) for ends in ((1, 0), (0, 1)))
        values = (above.fillna(below) + below.fillna(above)) / 2
    return _result(ocean, at, {"n2": values}, "given by the user")["n2"]


def isopycnal_ratios(ocean: Ocean, p_ref: float, at: At) -> xr.Dataset:
    """The ratios of slope and of tracer gradients between isopycnals and the neutral plane.

    The isopycnals are those of potential density at ``p_ref``, in dbar.
    """
    p_ref = sigma_pressure(p_ref)
    names = "slope_ratio", "temperature_gradient_ratio", "salinity_gradient_ratio"
    outputs = dict.fromkeys(names, np.float64)
    ratios = _apply_to_pairs(ocean, at, kernels.isopycnal_ratios, (p_ref,), outputs)
    return _result(ocean, at, ratios, reference_pressure=p_ref)


def coefficients(ocean: Ocean) -> xr.Dataset:
    """The thermal expansion, haline contraction, thermobaric and cabbeling coefficients."""
    beta = f"beta:{'practical' if ocean.kinds.salinity == 'practical' else 'absolute'}"
    outputs = dict.fromkeys(("alpha", beta, "thermobaric", "cabbeling:coefficient"), Output())
    values = apply(_coefficients, ocean.casts._asdict(), outputs, eos=ocean.eos, names=[*outputs])
    attrs = {"salinity_kind": ocean.kinds.salinity, "temperature_kind": ocean.kinds.temperature}
    method = "derivatives of the equation of state"
    return results.dataset(ocean, results.described(ocean, values, method, **attrs))


def _coefficients(
    p: Floats, s: Floats, t: Floats, eos: Formula, names: list[str]
) -> dict[str, Floats]:
    """α, β and the thermobaric and cabbeling coefficients, under these four ``names``."""
    # Each kernel has three outputs. Density, and β's change with pressure, are not needed here.
    _, alpha, beta = pointwise(expansions, (eos,), (s, t, p), [float] * 3)
    thermobaric, cabbeling, _ = pointwise(nonlinearities, (eos,), (s, t, p), [float] * 3)
    values = alpha, beta, thermobaric, cabbeling
    return {
        name: np.where(np.isnan(s + t), np.nan, coefficient)
        for name, coefficient in zip(names, values, strict=True)
    }


def mixed_layer(ocean: Ocean) -> xr.Dataset:
    """The pressure and depth of the mixed layer's base: the user's own, or from a step in σ₀."""
    # If the mixed layer is switched off in the settings, the default threshold is used here.
    threshold = ocean.settings.mixed_layer or Settings.mixed_layer
    method = f"sigma0 exceeds its value at 10 dbar by {threshold} kg m-3"
    p = columns.given_mixed_layer(ocean)
    if p is None:
        p = columns.mixed_layer_by_density(ocean, threshold)
        # A cast that starts far below the sea surface, at 0 dbar, does not show its mixed layer.
        p = p.where(columns.has_top(ocean, xr.Variable((), 0.0)))
    else:
        p = p.where(ocean.casts.s.notnull().any(ocean.zdim))
        method = "given by the user"
    variables = {"pressure:mixed_layer": p, "depth:mixed_layer": ocean.depth_at(p)}
    return results.dataset(ocean, results.described(ocean, variables, method))


def _level_count(ocean: Ocean) -> int:
    return ocean.ds.sizes[ocean.zdim]


def _result(
    ocean: Ocean, at: At, variables: results.Variables, method: str = "", **attrs: Any
) -> xr.Dataset:
    """The variables as a Dataset with attributes, and with the mid-points' coordinates if needed.

    An empty ``method`` stands for the usual description of the differences for ``at``.
    """
    coords = mid_levels.coords(ocean, past_empty_levels=True) if at == "mid" else {}
    described = results.described(ocean, variables, method or _METHODS[at], **attrs)
    return results.dataset(ocean, described, coords)


def _apply_to_pairs(
    ocean: Ocean,
    at: At,
    kernel: Callable[..., None],
    constants: tuple[float, ...],
    outputs: Mapping[str, DTypeLike],
    g: xr.Variable | None = None,
) -> dict[str, xr.Variable]:
    """Apply a kernel that compares an upper and a lower parcel, at mid-points or on the levels.

    The kernel gets the equation of state and the ``constants``; then s, t and p, each of the upper
    and of the lower parcel; and then gravity, unless ``g`` is None. ``outputs`` has the name and
    the dtype of each of its results.
    """
    choice("at", at, _METHODS)
    dim = mid_levels.dim(ocean) if at == "mid" else ocean.zdim
    p, s, t = ocean.casts
    inputs = {"s": s, "t": t, "p": p, "g": g}
    return apply(
        _run_on_pairs,
        inputs,
        {name: Output([dim], dtype) for name, dtype in outputs.items()},
        core=dict.fromkeys(inputs, (ocean.zdim,)),
        sizes=mid_levels.sizes(ocean) if at == "mid" else {},
        task=kernel,
        constants=(ocean.eos, *constants),
        dtypes=outputs,
        mid=at == "mid",
        has_empty_levels=mid_levels.may_be_empty(ocean),
    )


def _run_on_pairs(
    s: Floats,
    t: Floats,
    p: Floats,
    g: Floats | None,
    *,
    task: Callable[..., None],
    constants: tuple[Formula | float, ...],
    dtypes: Mapping[str, DTypeLike],
    mid: bool,
    has_empty_levels: bool,
) -> dict[str, np.ndarray]:
    """Run a kernel on adjacent levels, or on two parcels 1 dbar apart, centred on each level.

    ``task`` is the kernel, and ``mid`` chooses adjacent levels. With ``has_empty_levels``, a level
    whose pressure is missing is skipped, and its two neighbours make a pair.
    """
    if mid:
        below = next_levels(p) if has_empty_levels else None
        operands = [side for values in (s, t, p) for side in upper_and_lower(values, below)]
        if g is not None and g.shape[-1] > 1:
            g = np.add(*upper_and_lower(g, below)) / 2
    else:
        gradients = interpolate.level_gradients(p, s, t)
        ds = gradients["ds"]
        dt = gradients["dt"]
        # The changes of s, t and p over 1 dbar. Where there is no gradient, all three are zero.
        steps = np.nan_to_num(ds), np.nan_to_num(dt), np.isfinite(ds)
        operands = [
            values + half * step
            for values, step in zip((s, t, p), steps, strict=True)
            for half in (-0.5, 0.5)
        ]
    if g is not None:
        operands.append(g)
    return dict(zip(dtypes, pointwise(task, constants, operands, [*dtypes.values()]), strict=True))
