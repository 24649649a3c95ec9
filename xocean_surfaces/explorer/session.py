"""What the explorer holds, apart from any widget. A step that fails changes no result."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..calc import labels, profiles
from ..errors import OceanError
from ..ocean import Ocean
from ..ocean.surface import why_empty
from ..plot.geography import Geography


@dataclass(frozen=True, eq=False)
class Data:
    """A dataset, how to read it, and which step to take. ``opening`` is a line of Python."""

    ds: xr.Dataset
    opening: str = "# ds is your dataset"
    paths: tuple[Path, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    step: Mapping[Hashable, int] = field(default_factory=dict)
    is_saved_session: bool = False

    @cached_property
    def configured(self) -> xr.Dataset:
        ds = self.ds.neutral.configure(**self.settings)
        return ds.neutral.profiles() if self.needs_arranging else ds

    @cached_property
    def needs_arranging(self) -> bool:
        return profiles.needs_arranging(self.ds.neutral.configure(**self.settings))

    @cached_property
    def steps(self) -> dict[Hashable, list[str]]:
        """The times, members and so on that there are to choose from."""
        ds = self.configured
        return {dim: [str(value) for value in ds[dim].to_index()] for dim in Ocean(ds).outer_dims}

    @property
    def indices(self) -> dict[Hashable, int]:
        return {dim: self.step.get(dim, 0) for dim in self.steps}

    @cached_property
    def snapshot(self) -> xr.Dataset:
        return self.configured.isel(self.indices).compute()

    @cached_property
    def ocean(self) -> Ocean:
        return Ocean(self.snapshot)

    @cached_property
    def geography(self) -> Geography | None:
        """None for a single cast, or for casts with no positions."""
        try:
            return Geography(self.ocean)
        except OceanError:
            return None

    @cached_property
    def _labels(self) -> dict[str, xr.DataArray]:
        return {}

    def label(self, density: str) -> xr.DataArray:
        if density not in self._labels:
            label = labels.named(self.ocean, density)
            if self.ocean.zdim not in label.dims or not label.count():
                raise OceanError(f"{density!r} has no values on the levels of these data.")
            self._labels[density] = label
        return self._labels[density]


@dataclass(frozen=True, eq=False)
class Surfaces:
    """The surfaces of a density, perhaps optimised with ``options``, with all their diagnostics."""

    density: str
    initial: xr.Dataset
    optimized: xr.Dataset | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def values(self) -> list[float]:
        return self.initial["surface"].values.tolist()

    @property
    def stages(self) -> dict[str, xr.Dataset]:
        later = {} if self.optimized is None else {"optimised": self.optimized}
        return {"initial": self.initial} | later


@dataclass(frozen=True)
class View:
    """What is looked at. ``shows`` is "surfaces", "layers" or "overturning"."""

    density: str = "sigma2"
    shows: str = "surfaces"
    variable: str = "pressure"
    surface: int = 0
    limits: Sequence[float] | None = None
    diffusivity: float = 1000.0
    p_ref: float = 0.0


class Session:
    """``wanted`` is the data last asked for, and ``data`` the last that could be read."""

    def __init__(self, data: Data) -> None:
        self.wanted, self.view = data, View()
        self.data: Data | None = None
        self.surfaces: Surfaces | None = None

    def adopt(self, data: Data, surfaces: Surfaces | None, view: View) -> None:
        data.label(view.density)
        self.wanted = self.data = data
        self.surfaces, self.view = surfaces, view

    def read(self, data: Data) -> None:
        """Take other data, or the same with other settings or at another step.

        In the second case, the same surfaces are made again.
        """
        self.wanted, old, surfaces = data, self.surfaces, None
        same = self.data is not None and data.ds is self.data.ds
        view = self.view if same else View()
        if same and old:
            surfaces = found(data, view, old.density, old.values)
            if old.optimized is not None:
                surfaces = optimized(data, view, surfaces, old.options)
        self.adopt(data, surfaces, view)

    def withdraw(self) -> None:
        """Forget data that cannot be read, and go back to the last that could."""
        self.wanted = self.data or self.wanted

    def settled(self) -> Data:
        """The data. If others were asked for, the question about those comes first."""
        if self.wanted is not self.data:
            self.read(self.wanted)
        return self.wanted

    def find(self, values: Sequence[float]) -> Surfaces:
        data, old, density = self.settled(), self.surfaces, self.view.density
        if old and (old.density, old.values) == (density, list(values)):
            return old
        surfaces = found(data, self.view, density, values)
        self.adopt(data, surfaces, replace(self.view, surface=0, limits=None))
        return surfaces

    def optimize(self, options: Mapping[str, Any]) -> Surfaces:
        data = self.settled()
        if self.surfaces is None:
            raise OceanError("Find a surface first.")
        self.surfaces = optimized(data, self.view, self.surfaces, options)
        return self.surfaces

    def properties(self) -> list[str]:
        """What can be shown on the surfaces."""
        if self.data is None or self.surfaces is None:
            return []
        results, ocean = self.surfaces.initial, self.data.ocean
        fitting = [name for name, v in results.items() if v.dims == results["pressure"].dims]
        fitting += [name for name, v in ocean.ds.items() if v.dims == ocean.dims]
        every = {**ocean.ds.data_vars, **results.data_vars}
        return [str(name) for name in fitting if every[name].dtype.kind == "f"]

    def look(self, **changes: Any) -> None:
        """Change the view. Another diffusivity or reference pressure gives other diagnostics."""
        view, data, surfaces = replace(self.view, **changes), self.data, self.surfaces
        if data and surfaces and changes.keys() & {"diffusivity", "p_ref"}:
            initial, *later = (analyzed(data, view, stage) for stage in surfaces.stages.values())
            surfaces = replace(surfaces, initial=initial, optimized=later[0] if later else None)
        if data:
            data.label(view.density)
        self.surfaces, self.view = surfaces, view


def found(data: Data, view: View, density: str, values: Sequence[float]) -> Surfaces:
    if not len(values):
        raise OceanError("Type one value or more, such as 36.5 36.9.")
    label = data.label(density)
    surface = data.snapshot.neutral.surface(label if density in labels.GAMMAS else density, values)
    if not surface["pressure"].count():
        raise OceanError(
            f"No column has {density} = {' or '.join(f'{value:g}' for value in values)}: "
            f"{why_empty(surface['status'])}. The data span {label.min():.5g} to {label.max():.5g}."
        )
    return Surfaces(density, analyzed(data, view, surface))


def optimized(data: Data, view: View, start: Surfaces, options: Mapping[str, Any]) -> Surfaces:
    omega = data.snapshot.neutral.optimize(start.initial, **options)
    return replace(start, optimized=analyzed(data, view, omega), options=dict(options))


def analyzed(data: Data, view: View, surface: xr.Dataset) -> xr.Dataset:
    return data.snapshot.neutral.analyze(surface, diffusivity=view.diffusivity, p_ref=view.p_ref)


def layer_edges(surfaces: Surfaces, index: int) -> list[float]:
    """A surface's value, between those of its neighbours."""
    edges = [-np.inf, *sorted(set(surfaces.values)), np.inf]
    at = edges.index(surfaces.values[index])
    return edges[at - 1 : at + 2]


def layers(data: Data, surfaces: Surfaces, index: int) -> xr.Dataset:
    """The layers on either side of one surface, as far as its neighbours."""
    return data.snapshot.neutral.layers(data.label(surfaces.density), layer_edges(surfaces, index))


def overturning_edges(data: Data, density: str) -> tuple[float, float, int]:
    """The first and last of evenly spaced edges that span the water, and their number."""
    low, high = np.nanquantile(data.label(density), [0.05, 0.999]).tolist()
    return round(low, 2), round(high + 0.05, 2), 81


def overturning(data: Data, density: str) -> xr.Dataset:
    edges = np.linspace(*overturning_edges(data, density))
    return data.snapshot.neutral.overturning(data.label(density), edges)
