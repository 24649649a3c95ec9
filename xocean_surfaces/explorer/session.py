"""The explorer's state, the actions behind its buttons, and the equivalent Python code."""

from __future__ import annotations

import json
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from .. import files, sample
from ..calc import labels
from ..core.metadata import FORMAT_KEY
from ..errors import OceanError
from ..ocean import Ocean

_RECIPE = "xocean_surfaces_explorer"  # an attribute of a saved session, which has the group "input"


class Session:
    """The data, the initial surfaces and the optimised ones. Changing one clears those after it."""

    def __init__(self, ds: xr.Dataset | None = None) -> None:
        self.data, self.source = ds, "# ds is your dataset"
        self.settings: dict[str, Any] = {}
        self.step: dict[Hashable, int] = {}
        self.density, self.values = "sigma2", [36.6]
        self.made_from = self.density
        self.options: dict[str, Any] = {}
        self.diagnostics: dict[str, Any] = {"diffusivity": 1000.0, "p_ref": 0.0}
        self.clear()

    def clear(self) -> None:
        self._snapshot: xr.Dataset | None = None
        self._labels: dict[str, xr.DataArray] = {}
        self.initial: xr.Dataset | None = None
        self.optimized: xr.Dataset | None = None

    def open(self, paths: Sequence[str], settings: dict[str, Any] | None = None) -> None:
        """Open data, a saved session, or saved surfaces of the data. No path opens Levitus."""
        ds = files.open_inputs(paths) if paths else sample.levitus()
        if FORMAT_KEY in ds.attrs and "status" in ds:
            self._reopen(files.matching(paths)[0], ds.load())
            return
        found = [str(path) for path in files.matching(paths)]
        self.source = f"ds = {_code_to_open(found)}"
        self.data, self.settings, self.step = ds, dict(settings or {}), {}
        self.clear()

    def configure(self, settings: dict[str, Any], step: dict[Hashable, int]) -> None:
        """Change the settings or the time step, and recompute the same surfaces."""
        found, optimized = self.initial is not None, self.optimized is not None
        self.settings, self.step = settings, step
        self.clear()
        if found:
            self.density = self.made_from
            self.find(self.values)
        if optimized:
            self.optimize(self.options, lambda _: None)

    @property
    def configured(self) -> xr.Dataset:
        if self.data is None:
            raise OceanError("Open a file first.")
        return self.data.neutral.configure(**self.settings)

    @property
    def steps(self) -> dict[Hashable, list[str]]:
        """The times, members and so on that there are to choose from."""
        ds = self.configured
        return {dim: [str(value) for value in ds[dim].to_index()] for dim in Ocean(ds).outer_dims}

    @property
    def _step_indices(self) -> dict[Hashable, int]:
        return {dim: self.step.get(dim, 0) for dim in self.steps}

    @property
    def snapshot(self) -> xr.Dataset:
        if self._snapshot is None:
            self._snapshot = self.configured.isel(self._step_indices).compute()
        return self._snapshot

    def label(self) -> xr.DataArray:
        if self.density not in self._labels:
            self._labels[self.density] = labels.named(Ocean(self.snapshot), self.density)
        return self._labels[self.density]

    def find(self, values: list[float]) -> None:
        density = self.label() if self.density in labels.GAMMAS else self.density
        surface = self.snapshot.neutral.surface(density, values)
        self.values, self.initial, self.optimized = values, self._analyzed(surface), None
        self.made_from = self.density

    def optimize(self, options: dict[str, Any], progress: Callable[[float], object]) -> None:
        if self.initial is None:
            raise OceanError("Find a surface first.")
        count, parts = self.initial.sizes["surface"], []
        for i in range(count):
            parts.append(self.snapshot.neutral.optimize(self.initial.isel(surface=[i]), **options))
            progress((i + 1) / count)
        self.options, self.optimized = (
            options,
            self._analyzed(xr.concat(parts, "surface", data_vars="all")),
        )

    def diagnose(self, diagnostics: dict[str, Any]) -> None:
        """Recompute the diagnostics with another diffusivity or reference pressure."""
        self.diagnostics = diagnostics
        self.initial, self.optimized = (
            s and self._analyzed(s) for s in (self.initial, self.optimized)
        )

    def _analyzed(self, surface: xr.Dataset) -> xr.Dataset:
        return self.snapshot.neutral.analyze(surface, **self.diagnostics)

    def save(self, path: str, *, overwrite: bool) -> None:
        """Write one file with the latest surfaces, their diagnostics, initial pressure and data."""
        if self.initial is None:
            raise OceanError("There is nothing to save yet. Find a surface first.")
        result = (self.optimized or self.initial).assign(initial_pressure=self.initial["pressure"])
        recipe = {
            "density": self.made_from,
            "options": self.options,
            "diagnostics": self.diagnostics,
        }
        files.save(
            result.assign_attrs({_RECIPE: json.dumps(recipe)}),
            Path(path).expanduser(),
            title="Surfaces from the explorer",
            command="xocean-surfaces explore",
            overwrite=overwrite,
            groups={"input": self.snapshot},
        )

    def _reopen(self, path: Path, saved: xr.Dataset) -> None:
        saved.close()
        saved = saved if "surface" in saved.dims else saved.expand_dims("surface")
        if _RECIPE not in saved.attrs:  # from the command line: surfaces without their data
            saved = saved.isel(self._step_indices, missing_dims="ignore")
            self.initial, self.optimized = self._analyzed(saved), None
            self.made_from = self.density
        else:
            recipe = json.loads(saved.attrs[_RECIPE])
            self.data = xr.load_dataset(
                path, group="input", engine="zarr" if path.is_dir() else "netcdf4"
            )
            self.source = f"ds = xr.open_dataset({str(path)!r}, group='input')"
            self.settings, self.step = {}, {}
            self.clear()
            self.density = self.made_from = recipe["density"]
            self.options, self.diagnostics = recipe["options"], recipe["diagnostics"]
            self.initial = self._analyzed(
                self.snapshot.neutral.surface(self.density, saved["surface"].values)
            )
            self.optimized = self._analyzed(saved) if "converged" in saved else None
        self.values = saved["surface"].values.tolist()

    def code(self, variable: str, index: int) -> str:
        lines = ["import xarray as xr", "import xocean_surfaces as xs", "", self.source]
        if self.settings:
            lines.append(f"ds = ds.neutral.configure({_keywords(self.settings)})")
        if self._step_indices:
            lines.append(f"ds = ds.isel({self._step_indices!r})")
        lines.append(f"ds.neutral.plot.distribution({self.density!r})")
        if self.initial is None:
            return "\n".join(lines)
        lines.append(f"initial = ds.neutral.surface({self.made_from!r}, {self.values[index]!r})")
        names = ["initial"]
        if self.optimized is not None:
            lines.append(f"optimized = ds.neutral.optimize(initial, {_keywords(self.options)})")
            names.append("optimized")
        lines += [
            f"{name} = ds.neutral.analyze({name}, {_keywords(self.diagnostics)})" for name in names
        ]
        kind = "compare" if self.optimized else "map"
        return "\n".join([*lines, f"ds.neutral.plot.{kind}({', '.join(names)}, {variable!r})"])


def _keywords(options: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value!r}" for key, value in options.items())


def _code_to_open(paths: list[str]) -> str:
    if len(paths) > 1:
        joining = "data_vars='minimal', coords='minimal', compat='override'"
        return f"xr.open_mfdataset({paths!r}, {joining})"
    if not paths:
        return "xs.sample.levitus()"
    return (
        f"xs.open_mat({paths[0]!r})"
        if paths[0].lower().endswith(".mat")
        else f"xr.open_dataset({paths[0]!r}, decode_times=False)"
    )
