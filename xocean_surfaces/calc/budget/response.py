"""How a label responds to a change of the salinity or the temperature of each cell."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...errors import OceanError, warn
from ...kernels.column.base_labels import B_RANGE
from ...kernels.jit import Floats
from ...kernels.pointwise import pointwise
from ...kernels.seawater import convert
from ...kernels.seawater.eos import expansions
from ...kernels.seawater.formula import Formula, Kinds
from ...ocean import Ocean, columns
from ...ocean.ocean import Casts
from ...ocean.other_water import ColumnEnd, OtherWater
from ...ocean.surface import Surface
from ...reading.metadata import settings
from ...run import Output, apply
from ..density import gamma_omega, labels
from ..totals.classes import Label

Labeller = Callable[[Ocean], xr.DataArray]
PLACES = "levels", "top", "floor"
_POTENTIAL = r"^sig(ma|_?\d)|rho_?pot|pot_?rho|^pd\b|potential_density|sigma_theta"
_NUDGE = 1e-3  # of salinity, and in K
_BELOW_MIXED_LAYER = 50.0  # dbar, over which the mixed layer's b is taken


class Water(NamedTuple):
    """Some cells, with the label's derivatives. ``wet`` is NaN on land."""

    label: xr.Variable
    s: xr.Variable
    t: xr.Variable
    by_s: xr.Variable
    by_t: xr.Variable
    wet: xr.Variable


def labeller(ocean: Ocean, density: Label, base: xr.Dataset | None) -> Labeller | None:
    """What labels any water as ``density`` is labelled; None if that has no formula."""
    if base is not None:
        if not (isinstance(density, str) and density == "gamma_omega"):
            raise OceanError("base goes with the density 'gamma_omega'.")
        labelled = gamma_omega.labelled_base(ocean, base)
        return lambda water: gamma_omega.gamma_omega(water, base=labelled)
    if name := labels.formula_of(density):
        return lambda water: labels.named(water, name)
    if role := tracer_role(ocean, density):
        kinds = Kinds(ocean.tracer_format.salinity, ocean.tracer_format.temperature)
        return lambda water: xr.DataArray(getattr(water.casts_for(kinds), role[0]))
    return None


def tracer_role(ocean: Ocean, density: Label) -> str | None:
    """Which of the dataset's tracers the label is, if either."""
    name = density.name if isinstance(density, xr.DataArray) else density
    return ocean.role_of(name) if isinstance(name, str) else None


def _warn_if_potential(ocean: Ocean, density: Label) -> None:
    """b suits a neutral density, but not a potential one."""
    label = labels.named(ocean, density)
    if re.search(_POTENTIAL, f"{label.name} {label.attrs.get('standard_name', '')}".lower()):
        warn(
            f"{label.name!r} seems to be a potential density, but its formula is not known, so it "
            "responds to heat and salt as a neutral density would. Its rates can be far off. Give "
            "its name instead, as in 'sigma0' or 'sigma2'."
        )


class Response:
    """The water on the "levels", or in the "top" or the "floor" cells, each made at first use.

    The derivatives are by the tracers of these ``kinds``.
    """

    def __init__(
        self, ocean: Ocean, density: Label, label: xr.Variable, own: Labeller | None, kinds: Kinds
    ) -> None:
        self._ocean, self._label, self._labeller, self._kinds = ocean, label, own, kinds
        self._casts = ocean.conserved_casts if kinds == ocean.conserved_kinds else ocean.casts
        self._density, self._p_ref = density, labels.sigma_pressure(labels.formula_of(density))
        self._water: dict[str, Water] = {}

    @property
    def method(self) -> str:
        if self._labeller:
            return "times the label's own derivatives"
        return "with b from the change of the label below the mixed layer"

    def at(self, place: str) -> Water:
        if place not in self._water:
            self._water[place] = self._on_levels() if place == "levels" else self._at_end(place)
        return self._water[place]

    def end(self, place: str) -> ColumnEnd:
        return self._top if place == "top" else self._floor

    def density_at_top(self) -> xr.Variable:
        return _expansion(self._ocean, *map(self._top.take, self._ocean.casts))["rho"]

    @cached_property
    def _top(self) -> ColumnEnd:
        return ColumnEnd(self._ocean)

    @cached_property
    def _floor(self) -> ColumnEnd:
        return ColumnEnd(self._ocean, floor=True)

    def _on_levels(self) -> Water:
        _, s, t = self._casts
        derivatives = self._derivatives(self._casts) if self._labeller else self._from_b()
        return Water(self._label, s, t, *derivatives, self._ocean.thickness)

    def _at_end(self, place: str) -> Water:
        end, zdim = self.end(place), self._ocean.zdim
        p, s, t = map(end.take, self._casts)
        if self._labeller:
            level = Casts._make(x.set_dims([*x.dims, zdim]) for x in (p, s, t))
            by_s, by_t = (x.isel({zdim: 0}) for x in self._derivatives(level))
        elif place == "top":
            water = map(end.take, self._ocean.casts)
            by_s, by_t = _times_b(self._mixed_layer[1], _expansion(self._ocean, *water))
        else:
            by_s, by_t = map(end.take, self.at("levels")[3:5])
        is_sea = (end.level >= 0) | self._ocean.is_known_as_sea
        return Water(end.take(self._label), s, t, by_s, by_t, is_sea.astype(float).where(is_sea))

    def _derivatives(self, casts: Casts) -> tuple[xr.Variable, xr.Variable]:
        """Those of the equation of state if that is all there is to it; else by differences."""
        ocean, (p, s, t) = self._ocean, casts
        if self._p_ref is not None:
            inputs = {"s": s, "t": t, "p": p, "lon": ocean.roles.lon, "lat": ocean.roles.lat}
            found = apply(
                convert.density_derivatives,
                inputs,
                dict.fromkeys(("by_s", "by_t"), Output([ocean.zdim])),
                core=dict.fromkeys(inputs, (ocean.zdim,)),
                given=self._kinds,
                wanted=ocean.kinds,
                eos=ocean.eos,
                p_ref=self._p_ref,
            )
            return found["by_s"], found["by_t"]

        def labelled(s: xr.Variable, t: xr.Variable) -> xr.Variable:
            assert self._labeller
            return self._labeller(OtherWater(ocean, Casts(p, s, t), self._kinds)).variable

        fresher = (s - _NUDGE).clip(0)
        return (
            (labelled(fresher + 2 * _NUDGE, t) - labelled(fresher, t)) / (2 * _NUDGE),
            (labelled(s, t + _NUDGE) - labelled(s, t - _NUDGE)) / (2 * _NUDGE),
        )

    @cached_property
    def _mixed_layer(self) -> tuple[xr.Variable, xr.Variable]:
        """The pressure at its base, and the b just below that. Every use of b starts here."""
        ocean = self._ocean
        _warn_if_potential(ocean, self._density)
        base = columns.mixed_layer_by_density(
            ocean, ocean.settings.mixed_layer or settings.Settings.mixed_layer
        )
        fields = ocean.casts._asdict() | {"label": self._label}
        upper, lower = (
            {
                k: Surface(ocean, p).interpolate(ocean.profiles(v), extend=True)
                for k, v in fields.items()
            }
            for p in (base, base + _BELOW_MIXED_LAYER)
        )
        return base, _b_between(ocean, upper, lower).fillna(1)

    def _from_b(self) -> tuple[xr.Variable, xr.Variable]:
        """b is from each cell's neighbours. Within the mixed layer that would be noise."""
        ocean, (base, upper_b) = self._ocean, self._mixed_layer
        fields = ocean.casts._asdict() | {"label": self._label}
        before, after = (
            {k: v.shift({ocean.zdim: step}).fillna(v) for k, v in fields.items()}
            for step in (1, -1)
        )
        below = (before["p"] > base) & (after["p"] > base)
        b = _b_between(ocean, before, after).where(below).fillna(upper_b)
        return _times_b(b, _expansion(ocean, *ocean.casts))


def _b_between(ocean: Ocean, one: dict[str, Any], other: dict[str, Any]) -> xr.Variable:
    """The change of the label over that of the locally referenced density; NaN if unstable."""
    water = _expansion(ocean, *((one[k] + other[k]) / 2 for k in "pst"))
    denser = water["rho"] * (
        water["beta"] * (other["s"] - one["s"]) - water["alpha"] * (other["t"] - one["t"])
    )
    is_stable = denser * (other["p"] - one["p"]) > 0
    return ((other["label"] - one["label"]) / denser.where(is_stable)).clip(*B_RANGE)


def _times_b(b: Any, water: dict[str, xr.Variable]) -> tuple[xr.Variable, xr.Variable]:
    scaled = water["rho"] * b
    return scaled * water["beta"], -scaled * water["alpha"]


def _expansion(ocean: Ocean, p: xr.Variable, s: xr.Variable, t: xr.Variable) -> dict[str, Any]:
    outputs = dict.fromkeys(("rho", "alpha", "beta"), Output())
    return apply(_expansions, {"s": s, "t": t, "p": p}, outputs, eos=ocean.eos)


def _expansions(s: Floats, t: Floats, p: Floats, eos: Formula) -> dict[str, Floats]:
    rho, alpha, beta = pointwise(expansions, [eos], (s, t, p), [np.float64] * 3)
    return {"rho": rho, "alpha": alpha, "beta": beta}
