"""The steps from a saved result to its picture. They need no other file.

A result is a Dataset that this package returned. It is a total if it is summed by class, as an
overturning or a census is; otherwise it has values by column, which is one horizontal point. A
`Step` is one line of Python, which `Memory` runs and caches: ``step.then(name, method, ...)`` is
``name = step.method(...)``, and ``step.select`` is ``isel``. `Work` is all that the user has
chosen, and its view is what is looked at.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from functools import cached_property

import xarray as xr

from ..errors import OceanError
from ..ocean import Domain
from ..plot import saved_results
from .computed import colours, on_surfaces
from .steps import Call, Memory, Step
from .work import Work

# The plot of each total, by a variable that only that total has.
_TOTALS = {
    "overturning": "overturning",
    "residual": "budget",
    "transport_total": "transport",
    "area_unlabelled": "transformation",
    "volume_interior": "transformation",
    "surface_heat": "transformation",
}
_MOST_STATIONS = 2000  # a longer list of columns is taken to be a mesh
_DRAWN = "surface", "latitude", "layer"  # the dimensions that the plot of a total shows


class StoredResult:
    """Builds the `Step` of a saved result's picture, as `Computed` does for data."""

    def __init__(self, work: Work, memory: Memory) -> None:
        """``work`` must have a stored result. ``memory`` runs the steps and caches their values."""
        assert work.stored
        self.stored = work.stored
        self.view = work.view
        self.memory = memory
        self.ds: xr.Dataset = work.stored.opened.value

    @cached_property
    def total(self) -> tuple[str, Hashable] | None:
        """For a total by class, the names of its plot method and main variable; otherwise None."""
        name = next((name for name in _TOTALS if name in self.ds.data_vars), None)
        by_class = [
            key
            for key, values in self.ds.items()
            if "layer" in values.dims and values.attrs.get("units") == "m3 s-1"
        ]
        # A transformation is a total only if it has rates by class, since it may hold maps instead.
        if by_class or (name and _TOTALS[name] != "transformation"):
            method = _TOTALS[name] if name else "transformation"
            return method, by_class[0] if method == "transformation" else name
        # A census has edges or categories along ``layer``, or a dimension ``<variable>_layer`` for
        # each of several variables.
        has_classes = {"layer_lower", "layer_meaning"} & set(self.ds.variables) or any(
            str(dim).endswith("_layer") for dim in self.ds.dims
        )
        return ("census", "volume") if has_classes and "volume" in self.ds else None

    @cached_property
    def domain(self) -> Domain:
        """The grid and the land mask, as found from the result's own coordinates."""
        return self.memory.kept(
            ("domain", self.stored.opened), lambda: saved_results.domain_of(self.ds)
        )

    @cached_property
    def fields(self) -> dict[str, xr.DataArray]:
        """The variables that have a number or a flag in each column. A total has none."""
        if self.total:
            return {}
        lateral = self.domain.roles.position_dims - {self.domain.zdim}
        fields = {
            str(name): values
            for name, values in self.ds.items()
            if lateral
            and lateral <= set(values.dims)
            and (values.dtype.kind == "f" or "flag_meanings" in values.attrs)
        }
        if not fields:
            raise OceanError(
                "This result has no value by column or by class, so it has no picture."
            )
        return fields

    @property
    def variable(self) -> str:
        """The name of the field to draw: the view's if the result has it, or else the first."""
        return self.view.variable if self.view.variable in self.fields else next(iter(self.fields))

    @property
    def is_section(self) -> bool:
        """Whether the columns form a section.

        A result does not record a mesh, which also has one horizontal dimension, so a mesh is
        recognised by its many columns.
        """
        sizes = [self.ds.sizes[dim] for dim in self.domain.roles.position_dims]
        return len(sizes) == 1 and sizes[0] <= _MOST_STATIONS

    @property
    def steps(self) -> dict[Hashable, list[str]]:
        """The choices along each dimension that the picture does not show, except ``surface``."""
        if self.total:
            _, main_variable = self.total
            dims = [
                dim
                for dim in self.ds[main_variable].dims
                if dim not in _DRAWN and not str(dim).endswith("_layer")
            ]
        else:
            drawn = {*self.domain.roles.position_dims, "surface"}
            if self.is_section:
                drawn.add(self.domain.zdim)
            dims = [dim for dim in self.fields[self.variable].dims if dim not in drawn]
            if "region" in self.ds.dims:
                dims.append("region")
        return {dim: [str(value) for value in self.ds[dim].to_index()] for dim in dims}

    @property
    def indices(self) -> dict[Hashable, int]:
        """The chosen index along each dimension in `steps`, which by default is the first."""
        return {dim: self.stored.step.get(dim, 0) for dim in self.steps}

    @property
    def result(self) -> Step:
        """The result at the chosen time, region and so on, loaded into memory."""
        return self.stored.opened.select("result", self.indices).then("result", "compute")

    def picture(self) -> Call:
        """Return the call that draws the result: as a total, a section, maps, or lines."""
        view = self.view
        result = self.result
        if self.total:
            method, _ = self.total
            options = {}
            if method == "overturning":
                is_in_depth = view.y == "depth" and "surface_depth" in self.ds
                options = {"y": "depth" if is_in_depth else None, "limits": colours(view)["limits"]}
            return result.then("figure", f"neutral.plot.{method}", **options)
        if self.is_section and self.domain.zdim in self.fields[self.variable].dims:
            return result.then("figure", "neutral.plot.section", self.variable, **colours(view))
        # A saved session may also hold the surfaces before optimisation, to show beside the result.
        initial = self.stored.initial
        stages: dict[str, Step] = {"": result}
        if initial and self.variable in initial.value:
            stages = {"initial": initial, "optimised": result}
        shown = dataclasses.replace(view, variable=self.variable)
        return on_surfaces(result, stages, shown, self.memory, not self.is_section)
