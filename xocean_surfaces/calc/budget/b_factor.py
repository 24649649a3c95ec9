"""The derivatives of a neutral density that has no formula: bρβ by salinity, −bρα by temperature.

b is the density's change over that of the locally referenced potential density (McDougall and
Jackett 2005, J. Mar. Res. 63, 159–185).

``s``, ``t`` and ``p`` are salinity, temperature and pressure, and ``eos`` is the equation of state.
ρ is the in-situ density, and α and β are the coefficients of thermal expansion and haline
contraction. σ is a potential density. A `Deferred` field is not stored, but computed from its
`Recipe`, a function with its inputs, by the task that needs it.
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ...errors import OceanError
from ...kernels.column.base_labels import B_RANGE
from ...kernels.jit import Floats
from ...kernels.pointwise import pointwise
from ...kernels.seawater.eos import expansions
from ...kernels.seawater.formula import Formula
from ...ocean import Ocean, columns
from ...ocean.surface import Surface
from ...reading.metadata import settings
from ...run import Deferred, Output, Recipe, Values, apply, apply_one, as_variable
from ..density import labels
from ..totals.classes import BinningVariable

_PRESSURES = np.arange(0.0, 6001, 250)  # dbar, at which a density is compared with σ
_LIKE_SIGMA = 0.01  # kg m⁻³ RMS; two equations of state differ by less
_FAR_FROM_REFERENCE = 500.0  # dbar; any nearer, a potential density is as good as a neutral one
_SAMPLE = 30  # at most this many entries of each horizontal dimension are compared with σ
_FEWEST_POINTS = 10  # a smaller sample is not compared with σ
_BELOW_MIXED_LAYER = 50.0  # dbar; the mixed layer takes its b from this range below its base


class BFactor:
    """The factor b of a density that the user gave as an array of ``values``."""

    def __init__(self, ocean: Ocean, density: BinningVariable, values: Values) -> None:
        """``density`` is the user's argument, and ``values`` are its values on the levels."""
        self._ocean = ocean
        self._density = density
        self._values = values

    def derivatives_on_levels(self) -> tuple[Values, Values]:
        """The density's derivatives by salinity and by temperature, on the levels.

        b comes from the levels above and below each cell. In the mixed layer that would be noise,
        so the value from just below the mixed layer is used there.
        """
        ocean = self._ocean
        base, mixed_layer_b = self._mixed_layer
        # The fields one level before and after each cell. Where that is land, or beyond the end of
        # the column, the cell's own values are used.
        before, after = (
            {
                name: values.shift({ocean.zdim: step}).fillna(values)
                for name, values in self._fields.items()
            }
            for step in (1, -1)
        )
        is_below_mixed_layer = (before["p"] > base) & (after["p"] > base)
        b = _b_between(ocean, before, after).where(is_below_mixed_layer).fillna(mixed_layer_b)
        return _times_b(b, Recipe(expansion, ocean.casts._asdict(), {"eos": ocean.eos}))

    def derivatives_at_top(self, expansion_at_top: Recipe) -> tuple[Values, Values]:
        """The density's derivatives by salinity and by temperature in the top cells.

        ``expansion_at_top`` gives ρ, α and β there. b is that from just below the mixed layer.
        """
        _, mixed_layer_b = self._mixed_layer
        return _times_b(mixed_layer_b, expansion_at_top)

    @cached_property
    def _fields(self) -> dict[str, xr.Variable]:
        """The pressure "p", the tracers "s" and "t", and the user's "density", on the levels."""
        return self._ocean.casts._asdict() | {"density": as_variable(self._ocean, self._values)}

    @cached_property
    def _mixed_layer(self) -> tuple[xr.Variable, xr.Variable]:
        """The pressure at the base of the mixed layer, and b just below that.

        b is 1 where it cannot be found, as in unstable water.
        """
        ocean = self._ocean
        zero_if_neutral = _require_neutral(ocean, self._density, self._fields["density"])
        # b needs a mixed layer, so the default threshold is used if the settings have none.
        threshold = ocean.settings.mixed_layer or settings.Settings.mixed_layer
        base = columns.mixed_layer_by_density(ocean, threshold)
        # The fields at the base, and a little deeper. A column that ends sooner gives its last
        # values.
        upper, lower = (
            {
                name: Surface(ocean, p).interpolate(ocean.profiles(values), extend=True)
                for name, values in self._fields.items()
            }
            for p in (base, base + _BELOW_MIXED_LAYER)
        )
        # Adding the zeros makes the check run whenever b is computed, even if the data are lazy.
        return base, _b_between(ocean, upper, lower).fillna(1) + zero_if_neutral


def _require_neutral(ocean: Ocean, density: BinningVariable, values: xr.Variable) -> xr.Variable:
    """Refuse a density array that is a potential density, which b does not suit.

    Returns a zero for each time step. With lazy data, the check runs when those are computed. Only
    a sample of the columns is read.
    """
    name = labels.named(ocean, density).name
    lateral = [dim for dim in ocean.dims if dim not in (*ocean.outer_dims, ocean.zdim)]
    sample = {dim: slice(None, None, 1 + ocean.ds.sizes[dim] // _SAMPLE) for dim in lateral}
    fields = ocean.casts._asdict() | {"density": values}
    inputs = {key: field.isel(sample, missing_dims="ignore") for key, field in fields.items()}
    core = dict.fromkeys(inputs, (*lateral, ocean.zdim))
    return apply_one(
        _unless_potential, inputs, core=core, eos=ocean.eos, name=name, axes=len(lateral) + 1
    )


def _unless_potential(
    p: Floats, s: Floats, t: Floats, density: Floats, eos: Formula, name: Hashable, axes: int
) -> Floats:
    """Zeros, or an error if the density is σ at some reference pressure plus a constant.

    The last ``axes`` axes are those of space, and the zeros have the shape of the others. ``name``
    is the density's name, for the error.
    """
    p, s, t, density = np.broadcast_arrays(p, s, t, density)
    is_known = np.isfinite(p + s + t + density)
    zeros = np.zeros(p.shape[:-axes])
    p, s, t, density = (values[is_known] for values in (p, s, t, density))
    if p.size < _FEWEST_POINTS:
        return zeros
    # The standard deviation ignores a constant offset, such as 1000 kg m⁻³.
    misfits = [
        np.std(density - expansion(s, t, 0 * p + pressure, eos)["rho"]) for pressure in _PRESSURES
    ]
    p_ref = _PRESSURES[np.argmin(misfits)]
    if min(misfits) < _LIKE_SIGMA and abs(p - p_ref).max() > _FAR_FROM_REFERENCE:
        raise OceanError(
            f"{name!r} is the potential density at about {p_ref:g} dbar, but as an array it would "
            "respond to heat and salt as a neutral density does. Give its name instead, as in "
            f"'sigma{p_ref / 1000:g}'."
        )
    return zeros


def _b_between(ocean: Ocean, first: dict[str, Any], second: dict[str, Any]) -> xr.Variable:
    """b between two points of a column; NaN if the water between them is not stably stratified.

    ``first`` and ``second`` have the "p", "s", "t" and "density" of each point. The result is
    clipped to the plausible range of b.
    """
    middle = {name: (first[name] + second[name]) / 2 for name in ("p", "s", "t")}
    water = apply(
        expansion, middle, dict.fromkeys(("rho", "alpha", "beta"), Output()), eos=ocean.eos
    )
    change = {name: second[name] - first[name] for name in first}
    local_density_change = water["rho"] * (
        water["beta"] * change["s"] - water["alpha"] * change["t"]
    )
    is_stable = local_density_change * change["p"] > 0
    return (change["density"] / local_density_change.where(is_stable)).clip(*B_RANGE)


def _times_b(b: xr.Variable, water: Recipe) -> tuple[Values, Values]:
    """The deferred fields bρβ and −bρα. ``water`` is a recipe that calls `expansion`."""
    inputs = {name: Deferred(water, name) for name in ("rho", "alpha", "beta")}
    recipe = Recipe(_derivatives, {"b": b, **inputs}, {})
    return Deferred(recipe, "by_s"), Deferred(recipe, "by_t")


def _derivatives(b: Floats, rho: Floats, alpha: Floats, beta: Floats) -> dict[str, Floats]:
    """The density's derivatives by salinity, "by_s", and by temperature, "by_t"."""
    return {"by_s": b * rho * beta, "by_t": -b * rho * alpha}


def expansion(s: Floats, t: Floats, p: Floats, eos: Formula) -> dict[str, Floats]:
    """The in-situ density "rho", and the coefficients "alpha" and "beta", at each point."""
    rho, alpha, beta = pointwise(expansions, [eos], (s, t, p), [np.float64] * 3)
    return {"rho": rho, "alpha": alpha, "beta": beta}
