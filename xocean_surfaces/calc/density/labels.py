"""Densities by name, as `surface`, the plots and the command line take them."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import xarray as xr

from ...ocean import Ocean, gate
from ...run.windows import cut
from . import density, gamma_n, gamma_omega

GAMMAS: dict[str, Callable[[Ocean], xr.DataArray]] = {
    "gamma_n": gamma_n.gamma_n,
    "gamma_rf": density.gamma_rf,
    "gamma_ew": density.gamma_ew,
    "gamma_omega": gamma_omega.gamma_omega,
}
NAMES = *(f"sigma{n}" for n in range(5)), *GAMMAS


def sigma_pressure(name: object) -> float | None:
    """The reference pressure that a name such as "sigma2" or "sigma1.5" stands for."""
    match = re.fullmatch(r"sigma_?(\d+\.?\d*)", name) if isinstance(name, str) else None
    return 1000 * float(match[1]) if match and float(match[1]) <= 12 else None


def is_built_in(name: object) -> bool:
    return sigma_pressure(name) is not None or (isinstance(name, str) and name in GAMMAS)


def formula_of(label: Any) -> str | None:
    """The name of the built-in density, if a label is one that each bottle gets by itself."""
    if isinstance(label, xr.DataArray) and "method" in label.attrs:
        p_ref = label.attrs.get("reference_pressure")
        label = (
            f"sigma{p_ref / 1000:g}" if label.name == "sigma" and p_ref is not None else label.name
        )
    return label if is_built_in(label) and label != "gamma_omega" else None


def named(ocean: Ocean, name: Any) -> xr.DataArray:
    """The built-in density of that name, or else the user's array, which is not yet admitted."""
    if (p_ref := sigma_pressure(name)) is not None:
        return density.sigma(ocean, p_ref)
    if isinstance(name, str) and name in GAMMAS:
        is_global = name == "gamma_omega"
        return cut(GAMMAS[name](ocean.whole), ocean.window) if is_global else GAMMAS[name](ocean)
    return gate.look_up(ocean, name, NAMES)


def admitted(ocean: Ocean, name: Any, **options: Any) -> xr.DataArray:
    """As `named`, after the gate if it is the user's. The ``options`` are those of `admit`."""
    label = named(ocean, name)
    return label if is_built_in(name) else gate.admit(ocean, label, **options)
