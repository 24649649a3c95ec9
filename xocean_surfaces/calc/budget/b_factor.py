"""The derivatives of a neutral density that has no formula: bρβ by salinity, −bρα by temperature.

b is the density's change over that of the locally referenced potential density (McDougall and
Jackett 2005, J. Mar. Res. 63, 159–185).
"""

from __future__ import annotations

import re
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ...errors import warn
from ...kernels.column.base_labels import B_RANGE
from ...kernels.jit import Floats
from ...kernels.pointwise import pointwise
from ...kernels.seawater.eos import expansions
from ...kernels.seawater.formula import Formula
from ...ocean import Ocean, columns
from ...ocean.surface import Surface
from ...reading.metadata import settings
from ...run import Deferred, Output, Recipe, Values, apply, as_variable
from ..density import labels
from ..totals.classes import BinningVariable

_POTENTIAL = r"^sig(ma|_?\d)|rho_?pot|pot_?rho|^pd\b|potential_density|sigma_theta"
_BELOW_MIXED_LAYER = 50.0  # dbar, over which the mixed layer's b is taken


class BFactor:
    """b for the ``values`` of a density that the user gave."""

    def __init__(self, ocean: Ocean, density: BinningVariable, values: Values) -> None:
        self._ocean = ocean
        self._density = density
        self._values = values

    def derivatives_on_levels(self) -> tuple[Values, Values]:
        """b is from each cell's neighbours. Within the mixed layer that would be noise."""
        ocean = self._ocean
        base, upper_b = self._mixed_layer
        before, after = (
            {k: v.shift({ocean.zdim: step}).fillna(v) for k, v in self._fields.items()}
            for step in (1, -1)
        )
        is_below = (before["p"] > base) & (after["p"] > base)
        b = _b_between(ocean, before, after).where(is_below).fillna(upper_b)
        return _times_b(b, Recipe(expansion, ocean.casts._asdict(), {"eos": ocean.eos}))

    def derivatives_at_top(self, expansion_at_top: Recipe) -> tuple[Values, Values]:
        return _times_b(self._mixed_layer[1], expansion_at_top)

    @cached_property
    def _fields(self) -> dict[str, xr.Variable]:
        return self._ocean.casts._asdict() | {"density": as_variable(self._ocean, self._values)}

    @cached_property
    def _mixed_layer(self) -> tuple[xr.Variable, xr.Variable]:
        """The pressure at its base, and the b just below that."""
        ocean = self._ocean
        _warn_if_potential(ocean, self._density)
        threshold = ocean.settings.mixed_layer or settings.Settings.mixed_layer
        base = columns.mixed_layer_by_density(ocean, threshold)
        upper, lower = (
            {
                name: Surface(ocean, p).interpolate(ocean.profiles(values), extend=True)
                for name, values in self._fields.items()
            }
            for p in (base, base + _BELOW_MIXED_LAYER)
        )
        return base, _b_between(ocean, upper, lower).fillna(1)


def _warn_if_potential(ocean: Ocean, density: BinningVariable) -> None:
    """b suits a neutral density, but not a potential one."""
    label = labels.named(ocean, density)
    if re.search(_POTENTIAL, f"{label.name} {label.attrs.get('standard_name', '')}".lower()):
        warn(
            f"{label.name!r} seems to be a potential density, but its formula is not known, so it "
            "responds to heat and salt as a neutral density would. Its rates can be far off. Give "
            "its name instead, as in 'sigma0' or 'sigma2'."
        )


def _b_between(ocean: Ocean, first: dict[str, Any], second: dict[str, Any]) -> xr.Variable:
    """b between two points of a column; NaN if the water between them is unstable."""
    middle = {name: (first[name] + second[name]) / 2 for name in "pst"}
    water = apply(
        expansion, middle, dict.fromkeys(("rho", "alpha", "beta"), Output()), eos=ocean.eos
    )
    change = {name: second[name] - first[name] for name in first}
    denser = water["rho"] * (water["beta"] * change["s"] - water["alpha"] * change["t"])
    is_stable = denser * change["p"] > 0
    return (change["density"] / denser.where(is_stable)).clip(*B_RANGE)


def _times_b(b: xr.Variable, water: Recipe) -> tuple[Values, Values]:
    inputs = {name: Deferred(water, name) for name in ("rho", "alpha", "beta")}
    recipe = Recipe(_derivatives, {"b": b, **inputs}, {})
    return Deferred(recipe, "by_s"), Deferred(recipe, "by_t")


def _derivatives(b: Floats, rho: Floats, alpha: Floats, beta: Floats) -> dict[str, Floats]:
    return {"by_s": b * rho * beta, "by_t": -b * rho * alpha}


def expansion(s: Floats, t: Floats, p: Floats, eos: Formula) -> dict[str, Floats]:
    rho, alpha, beta = pointwise(expansions, [eos], (s, t, p), [np.float64] * 3)
    return {"rho": rho, "alpha": alpha, "beta": beta}
