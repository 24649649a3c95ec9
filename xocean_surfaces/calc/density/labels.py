"""Densities by name, as `surface`, the plots and the command line take them.

A "built-in" density is one that this package computes: "sigma0", "sigma2" and so on, or one of
`GAMMAS`. Any other name is a variable of the user's. `gate.admit` checks such an array and aligns
it with the tracers. A `Domain` is a grid with its cells, and an `Ocean` also has tracers.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import xarray as xr

from ...core.metadata import attributes
from ...ocean import Domain, Ocean, gate
from ...ocean.ocean import with_tracers
from ...ocean.tracers import Tracers, WetField
from ...run.windows import cut
from . import density, gamma_n, gamma_omega

GAMMAS: dict[str, Callable[[Ocean], xr.DataArray]] = {
    "gamma_n": gamma_n.gamma_n,
    "gamma_rf": density.gamma_rf,
    "gamma_ew": density.gamma_ew,
    "gamma_omega": gamma_omega.gamma_omega,
}
NAMES = *(f"sigma{n}" for n in range(5)), *GAMMAS
_DEEPEST_SIGMA = 12  # thousands of dbar, which is below the deepest trench


def sigma_pressure(name: object) -> float | None:
    """The reference pressure that a name such as "sigma2" or "sigma1.5" stands for.

    It is in dbar, of which the name's number counts thousands. Any other name gives None.
    """
    match = re.fullmatch(r"sigma_?(\d+\.?\d*)", name) if isinstance(name, str) else None
    return 1000 * float(match[1]) if match and float(match[1]) <= _DEEPEST_SIGMA else None


def is_built_in(name: object) -> bool:
    return sigma_pressure(name) is not None or (isinstance(name, str) and name in GAMMAS)


def formula_of(label: Any) -> str | None:
    """The name of a built-in density that is computed point by point; otherwise None.

    ``label`` is a name or an array. An array that this package computed is known by its attribute
    "method", and stands for the density that it is named after.
    """
    if isinstance(label, xr.DataArray) and "method" in label.attrs:
        p_ref = label.attrs.get("reference_pressure")
        label = (
            f"sigma{p_ref / 1000:g}" if label.name == "sigma" and p_ref is not None else label.name
        )
    return label if is_built_in(label) and label != "gamma_omega" else None


def by_formula(ocean: Ocean, name: str, tracers: Tracers) -> WetField:
    """A density that `formula_of` names, deferred, for any tracers in the ocean's columns.

    A deferred field is not computed here, but later by each task for its own part of the grid.
    """
    if (p_ref := sigma_pressure(name)) is not None:
        return tracers.density(ocean.eos, p_ref, ocean.kinds)
    if name == "gamma_n":
        return gamma_n.deferred(ocean, tracers)
    formula = density.FITTED[name]
    return tracers.density(formula, 0.0, ocean.kinds_for(formula))


def attributes_of(name: str) -> dict[str, Any]:
    """The long name and the units of a built-in density."""
    p_ref = sigma_pressure(name)
    attrs = attributes(name) if p_ref is None else density.sigma_attributes(p_ref)
    return {key: attrs[key] for key in ("long_name", "units")}


def named(domain: Domain, name: Any) -> xr.DataArray:
    """The built-in density of that name, or else the user's array, before `gate.admit`."""
    if not is_built_in(name):
        return gate.look_up(domain, name, NAMES)
    ocean = with_tracers(domain, name)
    if (p_ref := sigma_pressure(name)) is not None:
        return density.sigma(ocean, p_ref)
    if name == "gamma_omega":
        # It depends on the whole grid, so it is cut to the rows and columns in use only afterwards.
        return cut(GAMMAS[name](ocean.whole), ocean.window)
    return GAMMAS[name](ocean)


def admitted(domain: Domain, name: Any, **options: Any) -> xr.DataArray:
    """As `named`, but a user's array is passed through `gate.admit` with these ``options``."""
    array = named(domain, name)
    return array if is_built_in(name) else gate.admit(domain, array, **options)
