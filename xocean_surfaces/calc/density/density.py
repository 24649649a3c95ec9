"""Density variables that depend only on the cast itself, not on its position or neighbours.

s and t are salinity and temperature, and ``p_ref`` is a reference pressure in dbar.
"""

from __future__ import annotations

from typing import Any

import gsw
import xarray as xr

from ...core.checks import reference_pressure, sigma_pressure
from ...core.metadata import attributes
from ...errors import OceanError
from ...kernels.column.integrals import VERONIS
from ...kernels.jit import Floats
from ...kernels.seawater.formula import Formula
from ...ocean import Ocean, results
from ...ocean.columns import has_top, integrated
from ...run import apply_one

_SPICINESS = {0.0: gsw.spiciness0, 1000.0: gsw.spiciness1, 2000.0: gsw.spiciness2}
# Formulas in salinity and temperature alone that were fitted to neutral density.
FITTED = {"gamma_rf": Formula("gamma-rf"), "gamma_ew": Formula("gamma-ew")}


def sigma(ocean: Ocean, p_ref: float) -> xr.DataArray:
    """The potential density anomaly at the reference pressure ``p_ref``."""
    p_ref = sigma_pressure(p_ref)
    values = ocean.density(ocean.eos, p_ref)
    method = f"density at {p_ref:g} dbar, less 1000 kg m-3"
    variables = results.described(ocean, {"sigma": values}, method, reference_pressure=p_ref)
    variables["sigma"].attrs["long_name"] = sigma_attributes(p_ref)["long_name"]
    if p_ref:  # without a reference-pressure coordinate, CF's standard name implies 0 dbar
        del variables["sigma"].attrs["standard_name"]
    return results.array(ocean, variables)


def sigma_attributes(p_ref: float) -> dict[str, Any]:
    """The attributes of potential density, with the reference pressure in the long name."""
    attrs = attributes("sigma")
    return attrs | {"long_name": f"{attrs['long_name']} at {p_ref:g} dbar"}


def spiciness(ocean: Ocean, p_ref: float) -> xr.DataArray:
    """TEOS-10's spiciness at ``p_ref``, whichever equation of state the dataset uses."""
    p_ref = reference_pressure(p_ref)
    if p_ref not in _SPICINESS:
        raise OceanError(
            f"TEOS-10 defines spiciness at p_ref = 0, 1000 and 2000 dbar, not {p_ref:g}."
        )
    _, s, t = ocean.casts_for(Formula("teos10").kinds)
    values = apply_one(_spiciness, {"s": s, "t": t}, p_ref=p_ref)
    method = "McDougall and Krzysik (2015), by gsw"
    extra = {"reference_pressure": p_ref, "equation_of_state": "teos10"}
    return results.array(ocean, results.described(ocean, {"spiciness": values}, method, **extra))


def _spiciness(s: Floats, t: Floats, p_ref: float) -> Floats:
    return _SPICINESS[p_ref](s, t)


def veronis_density(ocean: Ocean) -> xr.DataArray:
    """σ₀ at the top of each cast, plus the integrated gradient of locally referenced density.

    It is NaN in a cast that starts far below the sea surface.
    """
    method = "sigma0 at the top, plus the integrated gradient of locally referenced density"
    veronis = integrated(ocean, VERONIS)
    starts_near_surface = has_top(ocean, xr.Variable((), 0.0))
    variables = {"veronis_density": veronis.where(starts_near_surface)}
    return results.array(ocean, results.described(ocean, variables, method))


def gamma_rf(ocean: Ocean) -> xr.DataArray:
    return _fitted(ocean, "gamma_rf")


def gamma_ew(ocean: Ocean) -> xr.DataArray:
    return _fitted(ocean, "gamma_ew")


def _fitted(ocean: Ocean, name: str) -> xr.DataArray:
    """The density from the formula of this name in `FITTED`, which takes no reference pressure."""
    formula = FITTED[name]
    variables = results.described(ocean, {name: ocean.density(formula, 0.0)}, formula["title"])
    variables[name].attrs["equation_of_state"] = formula.table
    return results.array(ocean, variables)
