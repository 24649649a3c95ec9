"""Salinity and temperature as they are stored, and the recipes that convert them.

A `Recipe` is a call that is made later, inside the task that needs its result, and a `Deferred`
field is one named result of a recipe. `Kinds` says which salinity and which temperature are meant,
such as Absolute Salinity and Conservative Temperature. To screen the tracers is to mask land, fill
values and impossible values. ``s``, ``t`` and ``p`` are salinity, temperature and pressure.
"""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import xarray as xr

from ..kernels.seawater.convert import Density
from ..kernels.seawater.formula import Formula, Kinds
from ..kernels.seawater.screen import TracerFormat
from ..reading.tracers import screening
from ..run import Deferred, Recipe, Values


class Converted(NamedTuple):
    """Salinity and temperature after conversion. They are NaN unless a cell ``is_wet``."""

    s: Deferred
    t: Deferred
    is_wet: Deferred


class WetField(NamedTuple):
    """A field, and which cells are wet, if the same recipe gives that at no further cost."""

    values: Values
    is_wet: Values | None = None


@dataclasses.dataclass(frozen=True, eq=False)
class Tracers:
    """Salinity and temperature in a ``tracer_format``, with their pressures and positions.

    ``may_be_water`` is false where a mask says that there is none. ``checks`` says how to report
    impossible values; it is None for water that has been screened already.
    """

    s: Values
    t: Values
    p: Values
    lon: xr.Variable | None
    lat: xr.Variable | None
    may_be_water: xr.Variable
    tracer_format: TracerFormat
    checks: screening.Checks | None
    _converted: dict[Kinds, Converted] = dataclasses.field(default_factory=dict, init=False)

    def with_water(self, s: Values, t: Values, p: Values, kinds: Kinds) -> Tracers:
        """Other, already screened, tracers of these ``kinds`` at the same positions.

        Their land is NaN already, so they need no mask or checks, and a salinity of 0 is fresh
        water.
        """
        stored_as = TracerFormat(kinds.salinity, kinds.temperature, zero_is_water=True)
        return Tracers(s, t, p, self.lon, self.lat, xr.Variable((), True), stored_as, None)

    def recipe(self, kinds: Kinds | None, density: Density | None = None) -> Recipe:
        """The deferred call that screens the tracers and converts them to these ``kinds``.

        Its results are "is_wet", and "s" and "t". If ``density`` gives a formula and a reference
        pressure, "density" replaces "s" and "t". If ``kinds`` is None, there is only "is_wet".
        """
        names = "s", "t", "p", "may_be_water", "lon", "lat"
        options = {
            "tracer_format": self.tracer_format,
            "wanted": kinds,
            "density": density,
            "checks": self.checks,
        }
        return Recipe(screening.convert, {name: getattr(self, name) for name in names}, options)

    def converted(self, kinds: Kinds) -> Converted:
        """The tracers in these ``kinds``. Every caller gets the same recipe, so it runs once."""
        if kinds not in self._converted:
            recipe = self.recipe(kinds)
            self._converted[kinds] = Converted(
                s=Deferred(recipe, "s"), t=Deferred(recipe, "t"), is_wet=Deferred(recipe, "is_wet")
            )
        return self._converted[kinds]

    def density(self, formula: Formula, p_ref: float, kinds: Kinds) -> WetField:
        """A density anomaly at one pressure, made in the same pass as the tracers' conversion."""
        recipe = self.recipe(kinds, Density(formula, p_ref))
        return WetField(Deferred(recipe, "density"), Deferred(recipe, "is_wet"))
