"""The depth or pressure of every point, from any kind of vertical coordinate.

A `Vertical` names the coordinate's variable and dimension. Its kind is "pressure", "depth",
"formula" (a parametric coordinate) or "thickness" (of layers). Its evidence is CONFIGURED if the
user chose it. `apply_one` runs a NumPy function on each block of its inputs, lazily if they are
lazy, with the ``core`` dimensions last and whole.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ...errors import OceanError, warn
from ...kernels.fill_values import is_missing_level
from ...kernels.jit import Floats
from ...kernels.pointwise import count
from ...kernels.seawater.hydrostatics import implausible
from ...run import Output, apply_one
from ..metadata import quality, units
from ..metadata.evidence import CONFIGURED, attribute
from . import s_coordinates, thickness
from .vertical import Vertical, includes_air

_DEEPEST = 11_500.0  # m or dbar; deeper than any ocean
_HIGHEST = -100  # m or dbar; anything farther above sea level is a fill value
_AIR = 10.1325  # dbar; one standard atmosphere
_FILL_VALUES = 9999, 99999, 999999, -999, -9999, -99999, -32767, -32768


def values(ds: xr.Dataset, vertical: Vertical, keep_vanished: bool = False) -> xr.Variable:
    """Pressure in dbar if the vertical is a pressure; otherwise depth in metres, positive down.

    A layered model's layers of almost no thickness have NaN depths, unless ``keep_vanished``.
    """
    name, dim, kind, evidence = vertical
    if kind == "formula":
        return s_coordinates.depth(ds, name, dim)
    variable = ds.variables[name]
    # Quality flags are applied. Argo's raw values stand in for missing adjusted ones, unless the
    # user chose this variable.
    raw = quality.observed(ds, name, dim, exactly=evidence == CONFIGURED)
    all_values = raw.ndim == 1 or raw.chunks is None
    result = apply_one(
        _clean_vertical,
        {"raw": raw},
        Output([dim]),
        core={"raw": [dim]},
        name=name,
        kind=kind,
        factor=units.scale(variable, "pressure" if kind == "pressure" else "length") or 1.0,
        all_values=all_values,
        positive_up=attribute(variable, "positive") == "up",
    )
    if kind == "pressure" and includes_air(ds, name):
        return result - _AIR
    return thickness.depth(ds, name, result, dim, keep_vanished) if kind == "thickness" else result


def _clean_vertical(
    raw: Floats, name: Hashable, kind: str, factor: float, all_values: bool, positive_up: bool
) -> Floats:
    """Mask fill values, convert units, and infer the sign and scale from the values themselves.

    ``factor`` converts the stated units to m or dbar. ``all_values`` says that ``raw`` is the whole
    variable, not one dask block. ``positive_up`` is what its attribute says.
    """
    # A quick way out, if no value is negative or large enough to be a fill value.
    if factor == 1 and not positive_up and not count(implausible, raw):
        return raw.astype(np.float64, copy=False)
    missing = ~(np.abs(raw) < 1e9) | np.isin(raw, _FILL_VALUES)  # NaN and huge values too
    missing |= is_missing_level(np.where(missing, np.nan, raw))
    z = np.where(missing, np.nan, raw.astype(np.float64) * factor)
    if positive_up and kind == "depth" and np.nansum(z) > 0:
        raise OceanError(
            f"{name!r} is marked positive='up', but its values are positive. If they are heights "
            "above the sea floor, subtract that of the sea surface. If they are depths: "
            f"ds[{name!r}].attrs['positive'] = 'down'"
        )
    if kind != "thickness":  # choose the sign per column for depth, once for pressure
        upward = np.nansum(z, axis=-1, keepdims=True) < 0
        z = np.where(upward & (kind == "depth" or np.nansum(z) < 0), -z, z) + 0.0  # no -0.0
    # A few values that are too deep are bad data, but more than 2% mean that the units are wrong.
    if np.count_nonzero(z > _DEEPEST) > 0.02 * np.count_nonzero(~missing):
        return _correct_units(z, name, kind, all_values)
    return np.where((z > _DEEPEST) | (z < _HIGHEST), np.nan, z)


def _correct_units(z: Floats, name: Hashable, kind: str, all_values: bool) -> Floats:
    """Convert values deeper than any ocean from cm or Pa, or else report that the units are wrong.

    The true units are inferred only if ``z`` holds ``all_values``. One dask block is too little to
    judge by, so it becomes NaN, with a warning.
    """
    deepest = np.nanmax(z)
    if all_values and kind != "pressure" and deepest <= 100 * _DEEPEST:
        return z / 100  # only centimetres fit
    if all_values and kind == "pressure" and 100 * _DEEPEST < deepest <= 1e4 * _DEEPEST:
        return z / 1e4  # only pascals fit
    message = (
        f"{name!r} reaches {deepest:g} {'dbar' if kind == 'pressure' else 'm'}, deeper than "
        f"any ocean, so it is not in the units that it states. State its true ones."
    )
    if all_values:
        raise OceanError(message)
    warn(message + " These columns are NaN.")
    return np.full_like(z, np.nan)
