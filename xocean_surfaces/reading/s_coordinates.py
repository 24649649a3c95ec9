"""Terrain-following coordinates (CF conventions, appendix D).

cf-xarray's decoder is not used: it needs standard names on the terms, which ROMS does not write.
"""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from ..errors import Configure, Merge, OceanError
from .axes import direction
from .evidence import attribute

_SIGMA = "ocean_sigma_coordinate", "ocean_sigma/general_coordinate"  # the second is FVCOM's
_FORMS = *_SIGMA, "ocean_s_coordinate", "ocean_s_coordinate_g1", "ocean_s_coordinate_g2"
# Where ROMS and CROCO keep each term, as a variable or a global attribute.
_ROMS_NAMES = {
    "s": ("sc_r", "s_rho"),
    "C": ("Cs_r", "Cs_rho"),
    "eta": ("zeta",),
    "depth": ("h",),
    "depth_c": ("hc",),
}


def is_parametric(name: Hashable, variable: xr.Variable) -> bool:
    return (
        attribute(variable, "standard_name") in _FORMS
        or name in _ROMS_NAMES["C"] + _ROMS_NAMES["s"]
    )


def height(ds: xr.Dataset, name: Hashable, dim: Hashable) -> xr.Variable:
    """Height above the geoid, in metres. A missing free surface is taken as level."""
    variable = ds.variables[name]
    stated = dict(re.findall(r"(\w+)\s*:\s*(\S+)", str(variable.attrs.get("formula_terms", ""))))

    def in_dataset_order(values: np.ndarray) -> xr.Variable:
        """Reorder values stored bottom first, as the model has them, to match the dataset."""
        return xr.Variable([dim], values[:: -1 if direction(ds, dim) < 0 else 1])

    def term(key: str, default: Any = None) -> Any:
        for source in (stated.get(key), *_ROMS_NAMES.get(key, ())):
            if source in ds.variables:
                found = ds.variables[source]
                return xr.Variable(found.dims, found.data).astype(float)
            value = np.asarray(ds.attrs.get(source, np.nan), float).ravel()
            if source in ds.attrs and value.size in (1, ds.sizes[dim]):
                return value.item() if value.size == 1 else in_dataset_order(value)
        if default is None:
            raise OceanError(
                f"The s-coordinate {name!r} needs its term {key!r} "
                f"({stated.get(key) or _ROMS_NAMES[key][0]!r}), which the dataset lacks. Merge in "
                "the grid file, as in ",
                Merge("grid"),
                ", or compute the depths and name them: ",
                Configure(vertical=...),
            )
        return default

    form = attribute(variable, "standard_name")
    eta, floor = term("eta", 0.0), term("depth")
    coordinate = xr.Variable(variable.dims, variable.data).astype(float)
    if form in _SIGMA:
        return eta + term("sigma", coordinate) * (floor + eta)
    middles = in_dataset_order((np.arange(ds.sizes[dim]) + 0.5) / ds.sizes[dim] - 1)
    s, critical_depth = term("s", coordinate if form in _FORMS else middles), term("depth_c")
    if form == "ocean_s_coordinate":
        a, b = term("a"), term("b")
        stretching = (1 - b) * np.sinh(a * s) / np.sinh(a)
        stretching = stretching + b * (np.tanh(a * (s + 0.5)) / (2 * np.tanh(a / 2)) - 0.5)
        return eta * (1 + s) + critical_depth * s + (floor - critical_depth) * stretching

    stretching, draft = term("C"), xr.Variable((), 0.0)
    if "zice" in ds.variables:  # under an ice shelf the coordinate spans the cavity alone
        draft = abs(ds.variables["zice"].to_base_variable())
        floor = floor - draft
    is_vtransform_1 = (
        xr.Variable((), form.endswith("g1")) if form in _FORMS else _is_vtransform_1(ds)
    )
    height_at_rest = floor * (critical_depth * s + floor * stretching) / (critical_depth + floor)
    height_at_rest = height_at_rest.where(
        ~is_vtransform_1, critical_depth * s + (floor - critical_depth) * stretching
    )
    return height_at_rest + eta * (1 + height_at_rest / floor) - draft


def _is_vtransform_1(ds: xr.Dataset) -> xr.Variable:
    """Whether ROMS's Vtransform is 1. UCLA ROMS does not record it, and always uses 2."""
    if "Vtransform" in ds.variables:
        return ds.variables["Vtransform"] == 1
    return xr.Variable(
        (), ds.attrs.get("Vtransform") == 1 or ds.attrs.get("VertCoordType") == "OLD"
    )
