"""The depth or pressure of every point, from whatever the vertical was found to be."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..core.apply import Output, apply_one
from ..errors import OceanError, warn
from ..kernels.jit import Floats
from ..kernels.pointwise import count
from ..kernels.seawater.hydrostatics import implausible
from . import quality, s_coordinates, thickness, units
from .evidence import CONFIGURED, attribute
from .vertical import Vertical

_DEEPEST = 11_500.0  # m or dbar
_FILLERS = 9999, 99999, 999999, -999, -9999, -99999, -32767, -32768


def values(ds: xr.Dataset, vertical: Vertical) -> xr.Variable:
    """Pressure in dbar if the vertical is a pressure; otherwise depth in metres, positive down."""
    name, dim, kind, evidence = vertical
    if kind == "formula":
        return -s_coordinates.height(ds, name, dim)
    variable = ds.variables[name]
    raw = quality.observed(ds, name, dim, exactly=evidence == CONFIGURED)
    whole = raw.ndim == 1 or raw.chunks is None
    result = apply_one(
        _tidy,
        {"raw": raw},
        Output([dim]),
        core={"raw": [dim]},
        name=name,
        kind=kind,
        factor=units.scale(variable, "pressure" if kind == "pressure" else "length") or 1.0,
        whole=whole,
        rises=attribute(variable, "positive") == "up",
    )
    return thickness.depth(ds, name, result, dim) if kind == "thickness" else result


def _tidy(
    raw: Floats, name: Hashable, kind: str, factor: float, whole: bool, rises: bool
) -> Floats:
    """Remove fillers, convert units, and let the values settle their sign and scale."""
    if factor == 1 and not rises and not count(implausible, raw):
        return raw.astype(np.float64, copy=False)
    missing = ~(np.abs(raw) < 1e9) | np.isin(raw, _FILLERS)
    z = np.where(missing, np.nan, raw.astype(np.float64) * factor)
    if rises and kind == "depth" and np.nansum(z) > 0:
        warn(
            f"{name!r} is marked positive='up' but its values are positive, so they are read as "
            "depths. If they are heights above the floor, subtract that of the sea surface."
        )
    if kind != "thickness":  # a depth's sign is settled for each column, a pressure's for all
        upward = np.nansum(z, axis=-1, keepdims=True) < 0
        z = np.where(upward & (kind == "depth" or np.nansum(z) < 0), -z, z) + 0.0
    if np.count_nonzero(z > _DEEPEST) > 0.02 * np.count_nonzero(~missing):
        return _rescaled(z, name, kind, whole)
    return np.where((z > _DEEPEST) | (z < -100), np.nan, z)


def _rescaled(z: Floats, name: Hashable, kind: str, whole: bool) -> Floats:
    """Values deeper than any ocean. Only all of them, not a block, can settle the true units."""
    deepest = np.nanmax(z)
    if whole and kind != "pressure" and deepest <= 100 * _DEEPEST:
        return z / 100  # only centimetres fit
    if whole and kind == "pressure" and 100 * _DEEPEST < deepest <= 1e4 * _DEEPEST:
        return z / 1e4  # only pascals fit
    message = (
        f"{name!r} reaches {deepest:g} {'dbar' if kind == 'pressure' else 'm'}, deeper than "
        f"any ocean, so its units are wrong. Correct ds[{name!r}].attrs['units']."
    )
    if whole:
        raise OceanError(message)
    warn(message + " These columns are NaN.")
    return np.full_like(z, np.nan)
