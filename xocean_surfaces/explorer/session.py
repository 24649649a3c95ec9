"""What the explorer holds, apart from any widget. A step that fails changes no result."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import xarray as xr

from ..calc.density import labels
from ..calc.observations import profiles
from ..errors import OceanError
from ..kernels.column.roots import Status
from ..ocean import Ocean
from ..ocean.surface import why_empty
from ..plot.geography import Geography


@dataclass(frozen=True, eq=False)
class Stored:
    """The command line's surfaces at all of their steps, and the settings that gave them."""

    result: xr.Dataset
    density: str
    options: Mapping[str, Any]
    settings: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Data:
    """A dataset, how to read it, and which step to take. ``opening`` is a line of Python."""

    ds: xr.Dataset
    opening: str = "# ds is your dataset"
    paths: tuple[Path, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    step: Mapping[Hashable, int] = field(default_factory=dict)
    is_saved_session: bool = False
    stored: Stored | None = None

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
    def _kept(self) -> dict[Hashable, Any]:
        return {}

    def kept(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """Something of this snapshot that is made only once. Its warnings are given each time."""
        if key not in self._kept:
            with warnings.catch_warnings(record=True) as doubts:
                self._kept[key] = make(), doubts
        result, doubts = self._kept[key]
        for doubt in doubts:
            warnings.warn(doubt.message, stacklevel=2)
        return result

    def label(self, density: str) -> xr.DataArray:
        label = self.kept(density, lambda: labels.named(self.ocean, density))
        if self.ocean.zdim not in label.dims or not label.count():
            raise OceanError(f"{density!r} has no values on the levels of these data.")
        return label


@dataclass(frozen=True, eq=False)
class Surfaces:
    """The surfaces of a density, perhaps optimised with ``options``, with all their diagnostics."""

    density: str
    initial: xr.Dataset
    optimized: xr.Dataset | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    is_stored: bool = False

    @property
    def values(self) -> list[float]:
        return self.initial["surface"].values.tolist()

    @property
    def stages(self) -> dict[str, xr.Dataset]:
        later = {} if self.optimized is None else {"optimised": self.optimized}
        return {"initial": self.initial} | later


@dataclass(frozen=True)
class View:
    """What is looked at. ``shows`` is "surfaces", "layers", "overturning" or "budget".

    An empty ``flow`` is the dataset's default, and an empty ``basin`` the whole ocean.
    """

    density: str = "sigma2"
    shows: str = "surfaces"
    variable: str = "pressure"
    surface: int = 0
    limits: Sequence[float] | None = None
    diffusivity: float = 1000.0
    p_ref: float | None = None
    scale: Any = "auto"
    crossing: str | None = None
    flow: str = ""
    basin: str = ""
    y: Any = "density"
    snapshots: Sequence[str] = ()
    net: str = ""


class Session:
    """``wanted`` is the data last asked for, and ``data`` the last that could be read."""

    def __init__(self, data: Data) -> None:
        self.wanted, self.view = data, View()
        self.data: Data | None = None
        self.surfaces: Surfaces | None = None
        self.folder = Path.cwd()  # where files are opened and saved

    def follow(self, other: Session) -> None:
        """Go on from where another session is. Nothing that they share is ever changed."""
        vars(self).update(vars(other))

    def adopt(self, data: Data, surfaces: Surfaces | None, view: View) -> None:
        data.label(view.density)
        shown = list(surfaces.stages.values())[-1] if surfaces else None
        if shown is not None and "pressure" not in shown and view.variable not in shown:
            view = replace(view, variable=_first_field(shown))
        self.wanted = self.data = data
        self.surfaces, self.view = surfaces, view

    def read(self, data: Data) -> None:
        """Take other data, or the same with other settings or at another step.

        In the second case, the same surfaces are made again, unless they are stored.
        """
        self.wanted, old, surfaces = data, self.surfaces, None
        same = self.data is not None and data.ds is self.data.ds
        view = self.view if same else View()
        if same and old and old.is_stored and data.stored and data.stored.settings == data.settings:
            surfaces = stored_at_step(data, view)
        elif same and old:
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
        self.adopt(data, surfaces, replace(self.view, surface=0))
        return surfaces

    def optimize(
        self, options: Mapping[str, Any], values: Sequence[float] | None = None
    ) -> Surfaces:
        """The surfaces of these values of the view's density; by default, those that there are."""
        data, start, view = self.settled(), self.surfaces, self.view
        if start is None or (
            values is not None and (start.density, start.values) != (view.density, list(values))
        ):
            start, view = found(data, view, view.density, values or ()), replace(view, surface=0)
        surfaces = optimized(data, view, start, options)
        self.adopt(data, surfaces, view)
        return surfaces

    def look(self, **changes: Any) -> None:
        """Change the view. Another diffusivity or reference pressure gives other diagnostics."""
        data = self.settled()
        view, surfaces = replace(self.view, **changes), self.surfaces
        if surfaces and changes.keys() & {"diffusivity", "p_ref"}:
            initial, *later = (analyzed(data, view, stage) for stage in surfaces.stages.values())
            surfaces = replace(surfaces, initial=initial, optimized=later[0] if later else None)
        data.label(view.density)
        self.surfaces, self.view = surfaces, view


def found(data: Data, view: View, density: str, values: Sequence[float]) -> Surfaces:
    if not len(values):
        raise OceanError("Type one value or more, such as 36.5 36.9.")
    label = data.label(density)
    given = label if density in labels.GAMMAS else density
    crossing = {"crossing": view.crossing} if view.crossing else {}
    surface = data.snapshot.neutral.surface(given, values, **crossing)
    if not surface["pressure"].count():
        each = (surface.isel(surface=n) for n in range(len(values)))
        reasons = (
            f"No column has {density} = {value:g}: {why_absent(data, density, one)}."
            for value, one in zip(values, each, strict=True)
        )
        raise OceanError(" ".join(reasons))
    return Surfaces(density, analyzed(data, view, surface))


def optimized(data: Data, view: View, start: Surfaces, options: Mapping[str, Any]) -> Surfaces:
    omega = data.snapshot.neutral.optimize(start.initial, **options)
    return replace(
        start, optimized=analyzed(data, view, omega), options=dict(options), is_stored=False
    )


def analyzed(data: Data, view: View, surface: xr.Dataset) -> xr.Dataset:
    return data.snapshot.neutral.analyze(surface, diffusivity=view.diffusivity, p_ref=view.p_ref)


def why_absent(data: Data, density: str, surface: xr.Dataset) -> str:
    """Why no column has the surface of one value."""
    label, value, status = data.label(density), surface["surface"].item(), surface["status"]
    span = f"{density} runs from {label.min():.5g} to {label.max():.5g}"
    if not label.min() <= value <= label.max():
        return f"all of the water is {'lighter' if value > label.max() else 'denser'}; {span}"
    if (status == Status.IN_MIXED_LAYER).any():
        below = label.where(
            data.ocean.pressure > data.snapshot.neutral.mixed_layer()["pressure"].variable
        )
        span = f"{density} runs from {below.min():.5g} to {below.max():.5g}"
        return f"it is only in the mixed layer; below that, {span}"
    return f"{why_empty(status)}, and no cast passes through it; {span}"


def restored(
    data: Data, view: View, density: str, saved: xr.Dataset, options: Mapping[str, Any]
) -> Surfaces:
    """Surfaces that were saved. What they hold is kept, and the rest is diagnosed if it can be."""
    start = found(data, view, density, saved["surface"].values.tolist())
    is_omega = (
        saved["surface"].attrs.get("surface_type") == "omega" or "converged" in saved.variables
    )
    attrs = {"surface_type": "omega"} if is_omega else {}
    saved = saved.assign_coords(surface=start.initial["surface"].assign_attrs(attrs))
    if "pressure" in saved:
        saved = analyzed(data, view, saved)
    elif not is_omega:
        saved = start.initial.assign({name: values.variable for name, values in saved.items()})
    return (
        replace(start, optimized=saved, options=dict(options))
        if is_omega
        else replace(start, initial=saved)
    )


def stored_at_step(data: Data, view: View) -> Surfaces:
    assert data.stored
    saved = data.stored.result.isel(data.indices, missing_dims="ignore").load()
    saved = saved if "surface" in saved.dims else saved.expand_dims("surface")
    return replace(
        restored(data, view, data.stored.density, saved, data.stored.options), is_stored=True
    )


def _first_field(result: xr.Dataset) -> str:
    fields = [
        name
        for name, v in result.items()
        if v.dtype.kind == "f" and set(v.dims) - {"surface", "iteration"}
    ]
    if not fields:
        raise OceanError("This result has no value by column, so there is nothing to map.")
    return str(fields[0])
