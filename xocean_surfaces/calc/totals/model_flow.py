"""A model's flow through lines of faces, as the sum over faces takes it."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from ...kernels.jit import Floats
from ...kernels.totals import face_list, lines, over_faces
from ...kernels.totals.face_flow import FlowComponent
from ...kernels.totals.lines import FlowPoints, Lines
from ...kernels.totals.slabs import Reader
from ...ocean import Domain
from ...reading.flow import flow, flow_choice, stagger
from ...reading.flow.flow_choice import Source
from ...reading.metadata import constants, units
from ...reading.vertical.cells import without_gaps
from ...run import Job, Located, Values, per_patch

LINE = "line of faces"


class ModelFlow:
    """The ``part`` of a model's flow that is asked for, on the faces of some lines.

    With ``in_layers``, the domain's levels are the model's own classes of density.
    """

    def __init__(
        self, domain: Domain, part: str | None, on_lines: Lines, *, in_layers: bool = False
    ) -> None:
        self.domain = domain
        self.lines = on_lines
        self.in_layers = in_layers
        self.choice = flow_choice.choose(domain.grid.roles, part, self._components_crossed)
        self._sources = [
            flow.through_faces(domain.grid, self._needed_of(source), domain.cells, domain.window)
            for source in self.choice.sources
        ]

    def _needed_of(self, source: Source) -> Source:
        """No u crosses a latitude that runs along the rows of the grid, so none is read."""
        grid = self.domain.grid
        has_level_rows = len(grid.dims) == 2 and grid.y.dims == grid.dims[:1]
        if isinstance(self.lines, lines.Latitudes) and has_level_rows and "v" in source.names:
            return source._replace(names={"v": source.names["v"]})
        return source

    def _components_crossed(self) -> set[str]:
        grid = self.domain.grid
        all_faces = faces_of(self.domain)
        chosen = self.lines.select(all_faces).faces
        return face_list.crossed_components(grid.layout, all_faces, chosen, grid.computed)

    def input(self, is_wet: Values | None = None) -> over_faces.FaceFlow[Any]:
        """The flow's variables, and the cells that it flows between."""
        components = []
        for number, source in enumerate(self._sources):
            for name, scaled in source.components.items():
                points = FlowPoints(number, name)
                dims = source.flow.dims[name]
                located = Located(
                    scaled.values, points=points, dims=dims, window=source.flow.window
                )
                components.append(
                    FlowComponent(located, points, source.rule, scaled.factor, scaled.limit)
                )
        roles = self.domain.roles
        by_producer = bool(roles.producer and roles.producer.mean_thickness)
        mean_thickness = roles.vertical.kind == "formula" or by_producer
        geometry = self.domain.geometry(is_wet)
        cells = self.domain.cells
        if any(source.rule.is_transport for source in self._sources) and not self.in_layers:
            geometry = geometry._replace(thickness=without_gaps(cells))
        return over_faces.FaceFlow(components, geometry, mean_thickness, self.in_layers)

    @property
    def listing(self) -> dict[str, Any]:
        """The arguments with which `lines.items` lists the faces."""
        sources = [(source.flow.staggering, source.flow.positions) for source in self._sources]
        return {"sources": sources, "lines": self.lines, "row": row_of_faces(self.domain)}

    def convergence(self, is_wet: Values | None = None) -> xr.Variable:
        """The flow into each column, in m³ s⁻¹."""
        job = Job(
            over_faces.convergence,
            {"flow": self.input(is_wet)},
            lines.items,
            self.listing | {"lines": lines.EveryFace(both_ways=True)},
            maps={"convergence": []},
            read=Reader,
        )
        return per_patch(self.domain, [job]).maps["convergence"]

    @property
    def attrs(self) -> dict[str, Any]:
        """What a result says of the flow that it was made from."""
        size_names: dict[Hashable, None] = {
            name: None for source in self._sources for name in source.size_names
        }
        with_sizes = f", with {', '.join(map(str, size_names))}" if size_names else ""
        attrs: dict[str, Any] = {
            "flow": self.choice.part,
            "flow_variables": self.choice.variables + with_sizes,
            "flow_includes": self.choice.includes,
        }
        ds = self.domain.ds
        quantities = {
            stagger.quantity_of(ds.variables[name], source.record)
            for source in self.choice.sources
            for name in source.names.values()
        }
        if "mass transport" in quantities:
            attrs["reference_density"] = constants.density(ds, self.domain.settings)
        if not self.in_layers:
            attrs["cell_thickness"] = self.domain.cells.source
        return attrs


def faces_of(domain: Domain) -> face_list.FaceList:
    """This computes the positions if they are lazy."""
    return face_list.list_faces(domain.grid.layout, domain.grid.computed, row_of_faces(domain))


def latitudes_of_v(domain: Domain) -> Floats:
    """The latitudes of the northward flow's own rows; none if it has no such coordinate."""
    of_tracers = {name for name, _ in domain.roles.position.values()} | set(domain.dims)
    for source in flow_choice.sources(domain.roles):
        if "v" not in source.names:
            continue
        for name, values in domain.ds[source.names["v"]].coords.variables.items():
            is_own_axis = values.dims in ((name,), ()) and name not in of_tracers
            if is_own_axis and units.spelt(values, units.DEGREES["lat"]):
                return np.atleast_1d(values.values).astype(float)
    return np.empty(0)


def row_of_faces(domain: Domain) -> float | None:
    """The latitude of the faces of a section that is one row of a model's grid."""
    grid = domain.grid
    if not (grid.section and grid.spherical and not grid.y.ndim):
        return None
    latitudes = latitudes_of_v(domain)
    return float(latitudes.mean()) if latitudes.size in (1, 2) else None
