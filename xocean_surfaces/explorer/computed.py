"""The steps from a dataset to each view of it.

A `Step` is one line of Python, which can be run or printed: ``step.then(name, method, ...)`` is
``name = step.method(...)``, and ``step.select`` is ``isel``. Building one computes nothing;
`Memory.value` runs it and caches its value. `Work` is all that the user has chosen, and its `View`
is what is looked at. The snapshot is the dataset at the chosen time. A stage is the surfaces as
first found, or as optimised. Surfaces are ``given`` if they come from a saved result. A column is
one horizontal point, known by its flat index. Data have an area if their columns cover a surface,
unlike casts.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from .. import files
from ..calc.density import labels
from ..calc.observations import profiles
from ..errors import OceanError
from ..kernels.column.roots import Status
from ..kernels.grid.basins import Basin
from ..kernels.grid.graph import Points
from ..ocean import Ocean
from ..ocean.surface import why_empty
from ..plot.geography import Geography
from .steps import Call, Memory, Opened, Step
from .work import TOTALS, View, Work

# The code of each basin in ``ds.neutral.basins``. Joined to the Indian, the Pacific takes its code.
BASINS = {basin.name: basin.value for basin in Basin} | {"Indo-Pacific": Basin.Indian.value}
CUTS = {
    "map": "map",
    "lon": "section north–south",
    "lat": "section east–west",
    "section": "section",
    "cast": "cast",
}
_THERMOCLINE = 400.0  # dbar
_ON_LEVELS = "pressure", "depth", "temperature", "salinity", "n2", "turner_angle"


def colours(view: View) -> dict[str, Any]:
    """The keywords ``scale`` and ``limits`` of a plot, with None for a default."""
    scale = None if view.scale == "auto" else view.scale
    return {"scale": scale, "limits": tuple(view.limits) if view.limits else None}


class Computed:
    """Builds the `Step` of each picture that is computed from the data, for one `Work`."""

    def __init__(self, work: Work, memory: Memory) -> None:
        """``work`` must have data. ``memory`` runs the steps and caches their values."""
        assert work.data
        self.data = work.data
        self.surfaces = work.surfaces
        self.view = work.view
        self.memory = memory

    @cached_property
    def configured(self) -> Step:
        """The dataset with the user's settings, arranged into casts if it is a list of points."""
        ds: Step = self.data.opened
        if self.data.settings:
            ds = ds.then("ds", "neutral.configure", **self.data.settings)
        if profiles.needs_arranging(self.memory.value(ds)):
            ds = ds.then("ds", "neutral.profiles")
        return ds

    @cached_property
    def steps(self) -> dict[Hashable, list[str]]:
        """The names of the entries along each dimension such as time or ensemble member."""
        ds = self.memory.value(self.configured)
        return {dim: [str(value) for value in ds[dim].to_index()] for dim in Ocean(ds).outer_dims}

    @property
    def indices(self) -> dict[Hashable, int]:
        """The chosen index along each dimension in `steps`, which by default is the first."""
        return {dim: self.data.step.get(dim, 0) for dim in self.steps}

    @cached_property
    def snapshot(self) -> Step:
        """The dataset at the chosen time and member, loaded into memory."""
        return self.configured.select("ds", self.indices).then("ds", "compute")

    def _kept(self, name: Hashable, make: Callable[[], Any]) -> Any:
        """The result of ``make``, cached under this name for the current snapshot."""
        return self.memory.kept((name, self.snapshot.key), make)

    @cached_property
    def ocean(self) -> Ocean:
        """The snapshot with its grid and tracers identified."""
        return self._kept("ocean", lambda: Ocean(self.memory.value(self.snapshot)))

    @cached_property
    def geography(self) -> Geography | None:
        """The columns and their positions; None for a single cast, or casts with no positions."""
        with contextlib.suppress(OceanError):
            return self._kept("geography", lambda: Geography(self.ocean))
        return None

    @property
    def is_one_cast(self) -> bool:
        """Whether the snapshot has just one salinity for each level."""
        return self.ocean.stored["salinity"].size == self.ocean.ds.sizes[self.ocean.zdim]

    def label(self, density: str) -> xr.DataArray:
        """The density of this name at every grid point."""
        label = self._kept(("label", density), lambda: labels.named(self.ocean, density))
        if self.ocean.zdim not in label.dims or not label.count():
            raise OceanError(f"{density!r} has no values on the levels of these data.")
        return label

    @cached_property
    def bare_stages(self) -> dict[str, Step]:
        """The surfaces without diagnostics, by stage: "initial", "optimised", or "" if stored."""
        surfaces = self.surfaces
        if surfaces is None:
            return {}
        if surfaces.given:
            # Find the snapshot's time among those of the stored surfaces, by value and not by
            # index.
            selected = self.memory.value(self.snapshot)
            stored = self.memory.value(surfaces.given)
            times = {dim: selected[dim].variable for dim in self.steps if dim in stored.indexes}
            matches = {dim: (stored[dim].variable == time).values for dim, time in times.items()}
            if not all(is_match.any() for is_match in matches.values()):
                raise OceanError("The stored surfaces lack this step. Press “Find surfaces”.")
            indices = {dim: int(is_match.argmax()) for dim, is_match in matches.items()}
            return {"": surfaces.given.select("result", indices).then("result", "compute")}
        arguments = surfaces.density, list(surfaces.values)
        start = self.snapshot.then(
            "start", "neutral.surface", *arguments, crossing=self.view.crossing
        )
        if surfaces.options is None:
            return {"initial": start}
        omega = self.snapshot.then("omega", "neutral.optimize", start, **surfaces.options)
        return {"initial": start, "optimised": omega}

    @cached_property
    def stages(self) -> dict[str, Step]:
        """The surfaces with their diagnostics, by stage."""
        options = {"diffusivity": self.view.diffusivity, "p_ref": self.view.p_ref}
        return {
            stage: self.snapshot.then(stage or "analyzed", "neutral.analyze", surface, **options)
            for stage, surface in self.bare_stages.items()
        }

    def require_some_surface(self) -> None:
        """Raise an error that gives the reasons, if every surface is empty."""
        if self.surfaces is None or self.surfaces.given:
            return
        if not self.memory.value(self.bare_stages["initial"])["pressure"].count():
            density = self.surfaces.density
            reasons = (
                f"No column has {density} = {value:g}: {self.why_absent(number)}."
                for number, value in enumerate(self.surfaces.values)
            )
            raise OceanError(" ".join(reasons))

    def why_absent(self, number: int) -> str:
        """Return words for why no column has the surface with this index."""
        assert self.surfaces
        density = self.surfaces.density
        value = self.surfaces.values[number]
        field = self.label(density)
        status = self.memory.value(self.bare_stages["initial"])["status"].isel(surface=number)
        span = f"{density} runs from {field.min():.5g} to {field.max():.5g}"
        if not field.min() <= value <= field.max():
            return f"all of the water is {'lighter' if value > field.max() else 'denser'}; {span}"
        if (status == Status.IN_MIXED_LAYER).any():
            base = self.ocean.ds.neutral.mixed_layer()["pressure"].variable
            below = field.where(self.ocean.pressure > base)
            span = f"{density} runs from {below.min():.5g} to {below.max():.5g}"
            return f"it is only in the mixed layer; below that, {span}"
        return f"{why_empty(status)}, and no cast passes through it; {span}"

    def _plot(self, method: str, *args: Any, **options: Any) -> Call:
        """Return the step that calls this method of ``ds.neutral.plot`` on the snapshot."""
        return self.snapshot.then("figure", f"neutral.plot.{method}", *args, **options)

    def picture(self) -> Call:
        """The call that draws the main picture of the view."""
        view = self.view
        if view.shows in TOTALS:
            return self._total()
        if view.shows == "column":
            return self._column()
        if self.surfaces is None or not (self.geography or self.is_one_cast):
            return self.distribution()
        if self.geography is None:
            return self.cast(0, ["temperature", "salinity", self.surfaces.density])
        if view.shows == "layers":
            return self._layers()
        if self.fills_section:
            return self._plot("section", view.variable, surfaces=self.bare_stages, **colours(view))
        return on_surfaces(self.snapshot, self.stages, view, self.memory, self.geography.has_area)

    def distribution(self) -> Call:
        """The histogram of the view's density, with any surfaces of that density marked."""
        is_marked = self.surfaces and self.surfaces.density == self.view.density
        values = list(self.surfaces.values) if self.surfaces and is_marked else None
        return self._plot("distribution", self.view.density, values=values)

    def cast(self, column: int, variables: list[str]) -> Call:
        """The profiles of these variables in one column, with any computed surfaces marked."""
        sizes = self.geography.sizes if self.geography else {}
        index = map(int, np.unravel_index(column, tuple(sizes.values())))
        place = dict(zip(sizes, index, strict=True))
        # Stored surfaces may cover only a region, and so lack this column.
        is_stored = bool(self.surfaces and self.surfaces.given)
        stages = {} if self.view.shows == "column" or is_stored else self.bare_stages
        surfaces = {name: step.select(f"{name}_here", place) for name, step in stages.items()}
        cast = self.snapshot.select("cast", place)
        return cast.then("figure", "neutral.plot.cast", variables, surfaces=surfaces or None)

    @property
    def cuts(self) -> list[str]:
        """The ways in which the water column can be shown."""
        if self.geography is None:
            return ["cast"] if self.is_one_cast else []
        return ["map", "lon", "lat", "cast"] if self.geography.has_area else ["section", "cast"]

    @property
    def cut(self) -> str:
        """The chosen view of the water column, or else the first that suits; "" if none does."""
        return self.view.cut if self.view.cut in self.cuts else next(iter(self.cuts), "")

    @cached_property
    def column(self) -> int:
        """The column nearest the view's place; by default, one of the deepest."""
        geography = self.geography
        if geography is None:
            return 0
        if self.view.place is None:
            salinity = self.ocean.casts.s
            wet_levels = geography.flat(salinity.count([self.ocean.zdim]))
            deepest = np.flatnonzero(wet_levels == wet_levels.max())
            return int(deepest[deepest.size // 2])
        # Convert the place to the grid's units, and measure distances in Cartesian coordinates.
        position = (
            self.ocean.grid.place(*self.view.place) if geography.has_area else self.view.place
        )
        x, y = np.array(position, float)[:, None]
        place = Points(x, y, geography.points.spherical).xyz
        return int(np.nanargmin(np.square(geography.points.xyz - place).sum(axis=0)))

    @cached_property
    def mid_pressures(self) -> np.ndarray:
        """The typical pressure between each two levels."""
        pressure = self.ocean.pressure
        levels = pressure.median([dim for dim in pressure.dims if dim != self.ocean.zdim]).values
        return ((levels[1:] + levels[:-1]) / 2).round()

    @property
    def level(self) -> int:
        """The index of the mid-level to map; by default, one in the thermocline."""
        usual = int(np.nanargmin(abs(self.mid_pressures - _THERMOCLINE)))
        return usual if self.view.level is None else self.view.level

    @property
    def fills_section(self) -> bool:
        """Whether the view's variable is drawn at all levels, and not only on a surface."""
        is_on_levels = self.view.variable in (*_ON_LEVELS, *self.ocean.ds.data_vars)
        return is_on_levels and self.view.shows == "surfaces" and not self.ocean.has_area

    def _column(self) -> Call:
        """The call that draws the water column: as a histogram, a cast, a section or a map."""
        view = self.view
        name = view.column
        if name == "distribution" or not self.cut:
            return self.distribution()
        if self.cut == "cast":
            return self.cast(self.column, ["temperature", "salinity", name])
        if self.cut == "section":
            return self._plot("section", name, **colours(view))
        if self.cut == "map":
            field = self.snapshot.then("field", "neutral.n2")
            if name != "n2":
                field = self.snapshot.then("turner", "neutral.turner").then("field", "get", name)
            level = field.select("field", {f"{self.ocean.zdim}_mid": self.level})
            return self._plot("map", level, **colours(view))
        assert self.geography
        points = self.geography.points
        column_xy = np.array([points.x[self.column], points.y[self.column]])
        # The cut is "lon" or "lat", and is given in the dataset's units, which may be km.
        unit_size = self.ocean.grid.place(1, 1)
        default_place = (column_xy / unit_size).round(3).tolist()
        position = dict(zip(("lon", "lat"), view.place or default_place, strict=True))
        return self._plot("section", name, **{self.cut: position[self.cut]}, **colours(view))

    def _layers(self) -> Call:
        """The layers on either side of one surface, as far as its neighbours."""
        assert self.surfaces and self.geography
        if not self.surfaces.density:
            raise OceanError(
                "The stored surfaces do not name their density. Press “Find surfaces”."
            )
        values = self.surfaces.values
        edges = [-np.inf, *sorted(set(values)), np.inf]
        index = edges.index(values[self.view.surface])
        layers = self.snapshot.then(
            "layers", "neutral.layers", self.surfaces.density, edges[index - 1 : index + 2]
        )
        method = "map" if self.geography.has_area else "along_section"
        return self._plot(method, layers, "thickness", **colours(self.view))

    def _total(self) -> Call:
        """The call that draws an overturning or a budget."""
        view = self.view
        # Options that are None are left out of the call.
        options: dict[str, Any] = {
            "flow": view.flow or None,
            "skipna": True if view.missing else None,
        }
        if view.basin:
            joined = True if view.basin == "Indo-Pacific" else None
            basins = self.snapshot.then("basins", "neutral.basins", indo_pacific=joined)
            options["regions"] = {view.basin: basins.then("basin", "isin", BASINS[view.basin])}
        plot_options = {}
        if view.shows == "overturning":
            options |= {"with_depth": True, "net": view.net or None}
            plot_options = {"y": view.y, "limits": colours(view)["limits"]}
        elif view.snapshots:
            names = list(view.snapshots)
            # The key has the files' sizes and dates, so that a file that changes is opened again.
            stamp = "snapshots", *names, str(files.stamps(files.matching(names)))
            options["snapshots"] = self.memory.kept(
                stamp, lambda: Opened("ends", files.open_files(names), f"xs.open_files({names!r})")
            )
        total = self.snapshot.then(
            view.shows, f"neutral.{view.shows}", view.density, self._edges(), **options
        )
        return self._plot(view.shows, total.then(view.shows, "compute"), **plot_options)

    def _edges(self) -> list[float]:
        """The edges of the density classes.

        For a budget they are evenly spaced. For an overturning they span all of the water, and are
        closest where most of the grid points are.
        """
        values = self.label(self.view.density).values
        values = values[np.isfinite(values)]
        if self.view.shows == "budget":
            # The classes leave out the long tail of light water. Edges are rounded to be read in
            # the script.
            low, high = np.quantile(values, [0.02, 0.999])
            return np.unique(np.linspace(low, high, 25).round(3)).tolist()
        even = np.linspace(values.min() - 0.001, values.max() + 0.001, 25)
        quantiles = np.quantile(values, np.linspace(0.02, 0.98, 49))
        return np.unique(np.r_[even, quantiles].round(3)).tolist()


def on_surfaces(
    owner: Step, stages: dict[str, Step], view: View, memory: Memory, is_map: bool
) -> Call:
    """The view's variable on one surface of each stage, as maps or as lines along a section.

    ``owner`` is the dataset whose plot method is called, and ``stages`` are the surfaces by the
    names of their stages. Two stages are mapped side by side.
    """
    chosen = {}
    for stage, step in stages.items():
        indices: dict[Hashable, int] = {}
        if "surface" in memory.value(step).dims:
            indices["surface"] = view.surface
        chosen[stage] = step.select(f"one_{stage or 'surface'}", indices)
    if not is_map:
        return owner.then(
            "figure", "neutral.plot.along_section", chosen, view.variable, **colours(view)
        )
    method = "neutral.plot." + ("map" if len(chosen) == 1 else "compare")
    return owner.then("figure", method, *chosen.values(), view.variable, **colours(view))
