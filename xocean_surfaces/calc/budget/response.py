"""How a density responds to a change of the salinity or the temperature of each cell.

``s``, ``t`` and ``p`` are salinity, temperature and pressure, and ``by_s`` and ``by_t`` are the
density's derivatives by the first two. ``kinds`` says which salinity and temperature they are, such
as Practical Salinity and potential temperature. The density, or label, is whatever the water is
binned by, given as a name or an array. γ^ω is a neutral density, which can be labelled from a
``base``: a state of the ocean whose γ^ω is known. A `Deferred` field is not stored, but computed
from its `Recipe`, a function with its inputs, by the task that needs it.

The derivatives of a potential density are analytic. Those of any other density that can be computed
from the tracers are finite differences. Those of a density that is only an array are bρβ and −bρα,
from `BFactor`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from ...errors import OceanError
from ...kernels.jit import Floats
from ...kernels.seawater import convert
from ...kernels.seawater.formula import Kinds
from ...kernels.totals import ends
from ...ocean import Ocean
from ...ocean.ocean import Casts
from ...ocean.tracers import Tracers
from ...run import Deferred, Recipe, Values, as_variable, defer
from ..density import gamma_omega, labels
from ..totals.classes import BinningVariable, Classes
from .b_factor import BFactor, expansion

Place = Literal["levels", "top", "floor"]
PLACES: tuple[Place, ...] = "levels", "top", "floor"
# Gives the density of some tracers in an ocean's columns. The flag says whether they have levels.
DensityFunction = Callable[[Ocean, Tracers, bool], Values]
_NUDGE = 1e-3  # the step of the finite differences, in salinity and in K


class CellState(NamedTuple):
    """The water in some cells: its tracers, and the density's derivatives by them."""

    s: Values
    t: Values
    by_s: Values
    by_t: Values


def density_function(
    ocean: Ocean, density: BinningVariable, base: xr.Dataset | None
) -> DensityFunction | None:
    """A function that gives ``density`` from any tracers; None if it is only an array.

    A ``base`` must come from `labelled_base`, and means that the density is γ^ω. Without one, the
    density is a built-in formula, or the dataset's own salinity or temperature.
    """
    if base is not None:
        return lambda ocean, tracers, has_levels: _tied_to_base(ocean, tracers, has_levels, base)
    if name := labels.formula_of(density):
        return lambda ocean, tracers, _: labels.by_formula(ocean, name, tracers).values
    if role := tracer_role(ocean, density):
        kinds = ocean.stored_kinds
        symbol = role[0]  # "s" for "salinity", or "t" for "temperature"
        return lambda _, tracers, __: getattr(tracers.converted(kinds), symbol)
    return None


def labelled_base(ocean: Ocean, density: BinningVariable, base: xr.Dataset) -> xr.Dataset:
    """The ``base`` state with its γ^ω. It is an error if ``density`` is not "gamma_omega"."""
    if not (isinstance(density, str) and density == "gamma_omega"):
        raise OceanError("base goes with the density 'gamma_omega'.")
    return gamma_omega.labelled_base(ocean, base)


def _tied_to_base(ocean: Ocean, tracers: Tracers, has_levels: bool, base: xr.Dataset) -> Values:
    """γ^ω of these tracers, by neutral links to the base state.

    Tracers without levels, such as those of the top cells, are treated as casts of one level.
    """
    s, t, _ = tracers.converted(ocean.kinds)
    casts = [as_variable(ocean, values, has_levels=has_levels) for values in (tracers.p, s, t)]
    if has_levels:
        return gamma_omega.of_casts(ocean, Casts(*casts), base)
    on_one_level = Casts._make(values.set_dims([*values.dims, ocean.zdim]) for values in casts)
    return gamma_omega.of_casts(ocean, on_one_level, base).isel({ocean.zdim: 0})


def tracer_role(ocean: Ocean, density: BinningVariable) -> str | None:
    """Which tracer the binning variable is: "salinity", "temperature", or None for neither."""
    name = density.name if isinstance(density, xr.DataArray) else density
    return ocean.roles.role_of(name) if isinstance(name, str) else None


class Response:
    """The tracers and the density's derivatives on the "levels", at the "top" or the "floor".

    The derivatives are by the tracers of these ``kinds``. Unless a process acts ``on_levels``, they
    are computed only for the top and bottom cells.
    """

    def __init__(
        self,
        ocean: Ocean,
        density: BinningVariable,
        bins: Classes,
        function: DensityFunction | None,
        kinds: Kinds,
        *,
        on_levels: bool,
    ) -> None:
        """``density`` is the user's name or array, and ``bins`` has its values on the levels.

        ``function`` computes it from any tracers, and is None if it is only an array.
        """
        self._ocean = ocean
        self._function = function
        self._kinds = kinds
        self._on_levels = on_levels
        # The reference pressure of a potential density, and None for any other density.
        self._p_ref = labels.sigma_pressure(labels.formula_of(density))
        self._b_factor = BFactor(ocean, density, bins.values)
        self._s, self._t, self.is_wet = ocean.tracers.converted(kinds)
        self.density = bins.values
        if on_levels and self._p_ref is not None and isinstance(density, str):
            self.density = Deferred(self._exact_on_levels, "density")  # saves a second pass
        # These are kept by place, so that all callers share one recipe and it is computed once.
        self._states: dict[Place, CellState] = {}
        self._densities: dict[Place, Values] = {"levels": self.density}
        self._levels: dict[Place, Deferred] = {}

    @property
    def method(self) -> str:
        """How the derivatives are found, in words for the outputs' attribute "method"."""
        if self._function:
            return "times the label's own derivatives"
        return "with b from the change of the label below the mixed layer"

    def at(self, place: Place) -> CellState:
        """The tracers and the density's derivatives in the cells of this place."""
        if place not in self._states:
            self._states[place] = self._of_levels() if place == "levels" else self._of_end(place)
        return self._states[place]

    def density_at(self, place: Place) -> Values:
        """The density in the cells of this place."""
        if place not in self._densities:
            self._densities[place] = self._at_end(place, self.density)
        return self._densities[place]

    def level_of(self, place: Place) -> Deferred:
        """The level of each column's shallowest wet cell; or for "floor", of its deepest."""
        if place not in self._levels:
            inputs: dict[str, Values] = {"is_wet": self.is_wet, "p": self._ocean.pressure}
            self._levels[place] = defer(ends.level_at_end, inputs, at_sea_floor=place == "floor")
        return self._levels[place]

    def _at_end(self, place: Place, values: Values) -> Deferred:
        """The values in each column's "top" cell, or in its cell on the sea "floor"."""
        return defer(ends.at_level, {"level": self.level_of(place), "values": values})

    @cached_property
    def expansion_at_top(self) -> Recipe:
        """The in-situ "rho", "alpha" and "beta" of the top cells."""
        s, t, _ = self._ocean.tracers.converted(self._ocean.kinds)
        fields: dict[str, Values] = {"s": s, "t": t, "p": self._ocean.pressure}
        at_top = {name: self._at_end("top", values) for name, values in fields.items()}
        return Recipe(expansion, at_top, {"eos": self._ocean.eos})

    def _of_levels(self) -> CellState:
        """The state of every cell, with derivatives by the method that suits the density."""
        derivatives: tuple[Values, ...]
        if self._p_ref is not None:
            derivatives = _derivatives_in(self._exact_on_levels)
        elif self._function:
            derivatives = self._by_differences(
                self.density, self._s, self._t, self._ocean.pressure, has_levels=True
            )
        else:
            derivatives = self._b_factor.derivatives_on_levels()
        return CellState(self._s, self._t, *derivatives)

    def _of_end(self, place: Place) -> CellState:
        """The state of each column's top cell, or of its cell on the sea floor."""
        fields = self._s, self._t, self._ocean.pressure
        s, t, p = (self._at_end(place, values) for values in fields)
        derivatives: tuple[Values, ...]
        if not self._function and place == "top":
            derivatives = self._b_factor.derivatives_at_top(self.expansion_at_top)
        elif self._on_levels or not self._function:
            # The derivatives on the levels are computed anyway, or are the only ones to be had.
            on_levels = self.at("levels")
            derivatives = self._at_end(place, on_levels.by_s), self._at_end(place, on_levels.by_t)
        elif self._p_ref is not None:
            derivatives = _derivatives_in(self._exact(s, t, p))
        else:
            derivatives = self._by_differences(self.density_at(place), s, t, p, has_levels=False)
        return CellState(s, t, *derivatives)

    @cached_property
    def _exact_on_levels(self) -> Recipe:
        """The recipe of `_exact` for every cell."""
        return self._exact(self._s, self._t, self._ocean.pressure)

    def _exact(self, s: Values, t: Values, p: Values) -> Recipe:
        """A recipe for a potential "density" and its analytic derivatives, "by_s" and "by_t"."""
        ocean = self._ocean
        inputs = {"s": s, "t": t, "p": p, "lon": ocean.roles.lon, "lat": ocean.roles.lat}
        options = {
            "given": self._kinds,
            "wanted": ocean.kinds,
            "eos": ocean.eos,
            "p_ref": self._p_ref,
        }
        return Recipe(convert.density_derivatives, inputs, options)

    def _by_differences(
        self, density: Values, s: Values, t: Values, p: Values, has_levels: bool
    ) -> tuple[Values, ...]:
        """The density's derivatives by salinity and by temperature, from finite differences.

        ``density`` is its value at ``s``, ``t`` and ``p``. ``has_levels`` is False if those are of
        one cell in each column.
        """

        def density_of(s: Values, t: Values) -> Values:
            """The density of water with these tracers, at the same positions and pressures."""
            assert self._function
            water = self._ocean.tracers.with_water(s, t, p, self._kinds)
            return self._function(self._ocean, water, has_levels)

        def nudged(values: Values, by: float, least: float = -np.inf) -> Deferred:
            """The values plus ``by``, but no less than ``least``."""
            return defer(_nudged, {"values": values}, by=by, least=least)

        # Salinity must not go below 0, so its upper point is measured from its lower one.
        fresher = nudged(s, -_NUDGE, least=0)
        by_s = {"low": density_of(fresher, t), "high": density_of(nudged(fresher, 2 * _NUDGE), t)}
        by_t = {"low": density_of(s, nudged(t, -_NUDGE)), "high": density_of(s, nudged(t, _NUDGE))}
        return tuple(defer(_difference, pair | {"centre": density}) for pair in (by_s, by_t))


def _derivatives_in(recipe: Recipe) -> tuple[Values, Values]:
    """The derivatives by salinity and by temperature, from the results of a recipe."""
    return Deferred(recipe, "by_s"), Deferred(recipe, "by_t")


def _nudged(values: Floats, by: float, least: float) -> Floats:
    """The values plus ``by`` in double precision, but no less than ``least``."""
    return np.maximum(np.add(values, by, dtype=float), least)


def _difference(low: Floats, high: Floats, centre: Floats) -> Floats:
    """A centred difference; or a one-sided one at the edge of the density's valid range.

    ``low``, ``centre`` and ``high`` are the density at three values of a tracer, `_NUDGE` apart.
    """
    slope = (high - low) / (2 * _NUDGE)
    is_at_edge = np.isnan(slope) & ~np.isnan(centre)
    if is_at_edge.any():
        # One side is NaN here, and fmax picks the other.
        slope = np.where(is_at_edge, np.fmax(high - centre, centre - low) / _NUDGE, slope)
    return slope
