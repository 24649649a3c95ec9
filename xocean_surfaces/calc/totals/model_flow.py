"""A model's flow through lines of faces, as the sum over faces takes it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr

from ...errors import OceanError
from ...kernels.jit import Floats
from ...kernels.nested import with_replaced
from ...kernels.totals import continuity, face_list, lines, over_faces
from ...kernels.totals.face_flow import FlowComponent
from ...kernels.totals.lines import FlowPoints, Lines
from ...kernels.totals.slabs import Reader
from ...ocean import Domain
from ...reading.flow import flow, flow_choice, stagger
from ...reading.flow.flow_choice import Source
from ...reading.metadata import constants, units
from ...reading.vertical.cells import without_gaps
from ...run import Deferred, GridArray, Job, Located, Output, Values, apply_one, defer, per_patch
from ...run.deferred import changed

LINE = "line of faces"
_periodic: WeakKeyDictionary[Domain, GridArray | bool] = WeakKeyDictionary()  # cached by domain


class FlowOnLines:
    """Fluxes through the faces of some lines. ``in_layers`` is as for `ModelFlow`."""

    def __init__(
        self,
        domain: Domain,
        sources: Sequence[flow.FlowOnFaces],
        on_lines: Lines,
        *,
        in_layers: bool = False,
    ) -> None:
        self.domain = domain
        self._sources = sources
        self.lines = on_lines
        self.in_layers = in_layers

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
        if roles.vertical.kind == "formula":  # a tracer is a cell mean, so place it at mid-depth
            inputs = {"depth": cells.depth, "thickness": cells.thickness, "upper": cells.upper}
            mid_depths = defer(_middles, inputs)
            geometry = geometry._replace(depth=mid_depths, upper_share=xr.Variable((), 0.5))
        if any(source.rule.is_transport for source in self._sources) and not self.in_layers:
            geometry = geometry._replace(thickness=without_gaps(cells))
        return over_faces.FaceFlow(components, geometry, mean_thickness, self.in_layers)

    def listing_of(
        self, on_lines: Lines | continuity.SampledColumns, is_periodic: GridArray | bool
    ) -> dict[str, Any]:
        """The arguments with which `lines.items` lists the faces."""
        sources = [(source.flow.staggering, source.flow.positions) for source in self._sources]
        row = row_of_faces(self.domain)
        return {"sources": sources, "lines": on_lines, "row": row, "is_periodic": is_periodic}

    @property
    def listing(self) -> dict[str, Any]:
        """The arguments of `lines.items` for these lines.

        Periodicity is tested only for the faces around regions, since no other line depends on it.
        """
        is_periodic: GridArray | bool = False
        if isinstance(self.lines, lines.EveryFace):
            is_periodic = _is_periodic(self.domain)
        return self.listing_of(self.lines, is_periodic)

    def convergence(self, *, by_level: bool = False) -> xr.Variable:
        """The net flow into each column; or with ``by_level``, into each cell."""
        domain = self.domain
        job = Job(
            over_faces.convergence,
            {"flow": self.input(domain.wet_cells if by_level else None), "by_level": by_level},
            lines.items,
            self.listing | {"lines": lines.EveryFace(both_ways=True)},
            maps={"convergence": [domain.zdim] if by_level else []},
            read=Reader,
        )
        sizes = {domain.zdim: domain.ds.sizes[domain.zdim]}
        return per_patch(domain, [job], sizes=sizes).maps["convergence"]

    def sampled_columns(self) -> continuity.SampledColumns:
        """The sample of columns in which the conservation of volume is checked."""
        window = self.domain.window
        return continuity.SampledColumns(tuple(window.get(dim) for dim in self.domain.grid.dims))


class ModelFlow(FlowOnLines):
    """The ``part`` of a model's flow that is asked for, on the faces of some lines.

    With ``in_layers``, the domain's levels are the model's own classes of density.
    """

    def __init__(
        self, domain: Domain, part: str | None, on_lines: Lines, *, in_layers: bool = False
    ) -> None:
        super().__init__(domain, [], on_lines, in_layers=in_layers)
        self.choice = flow_choice.choose(domain.grid.roles, part, self._components_crossed)
        self._sources = [
            flow.through_faces(domain.grid, self._needed_of(source), domain.cells, domain.window)
            for source in self.choice.sources
        ]

    def _needed_of(self, source: Source) -> Source:
        """The source without u, if the lines are latitudes that follow the grid's rows."""
        has_zonal_rows = self.domain.grid.has_zonal_rows
        if isinstance(self.lines, lines.Latitudes) and has_zonal_rows and "v" in source.names:
            return source._replace(names={"v": source.names["v"]})
        return source

    def _components_crossed(self) -> set[str]:
        grid = self.domain.grid
        all_faces = faces_of(self.domain)
        selected = self.lines.select(all_faces).faces
        return face_list.crossed_components(grid.layout, all_faces, selected, grid.computed)

    @property
    def attrs(self) -> dict[str, Any]:
        """The attributes that record which flow a result was computed from."""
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


def _middles(depth: Floats, thickness: Floats, upper: Floats) -> Floats:
    return depth + thickness * (0.5 - upper)


def _is_periodic(domain: Domain) -> GridArray | bool:
    """Whether the flow shows that a grid is a periodic channel, though its positions do not.

    The grid is joined up on trial, for one time step. It is periodic if water crosses that seam,
    and the columns on both sides of it then conserve their volume.
    """
    if domain not in _periodic:
        _periodic[domain] = domain.may_be_channel and _seam_conserves_volume(domain)
    return _periodic[domain]


def _seam_conserves_volume(domain: Domain) -> GridArray | bool:
    try:
        model_flow = ModelFlow(domain, None, lines.EveryFace())
    except OceanError:  # the dataset has no usable flow
        return False
    middle_step = {dim: domain.ds.sizes[dim] // 2 for dim in domain.outer_dims}

    def at_one_step(given: Values | Located) -> Values | Located:
        if isinstance(given, Located):
            return given._replace(values=at_one_step(given.values))  # type: ignore[arg-type]
        return changed(given, lambda values: values.isel(middle_step, missing_dims="ignore"))

    one_step = with_replaced(model_flow.input(), (xr.Variable, Deferred, Located), at_one_step)
    arguments = {"name": "seam", "flow": one_step, "regions": xr.Variable((), True)}
    listing = model_flow.listing_of(model_flow.sampled_columns(), is_periodic=True)
    job = Job(continuity.balances, arguments, continuity.items, listing, read=Reader)
    records = per_patch(domain, [job]).records
    return GridArray(apply_one(_is_seam_open, {"records": records}, Output(dtype=bool)), ())


def _is_seam_open(records: np.ndarray) -> np.ndarray:
    return np.array(records.item()["seam"].has_open_seam())


def faces_of(domain: Domain) -> face_list.FaceList:
    """This computes the positions if they are lazy."""
    return face_list.list_faces(domain.grid.layout, domain.grid.computed, row_of_faces(domain))


def latitudes_of_v(domain: Domain) -> Floats:
    """The latitudes of the northward flow's own rows; none if it has no such coordinate."""
    tracer_coords = {name for name, _ in domain.roles.position.values()} | set(domain.dims)
    for source in flow_choice.sources(domain.roles):
        if "v" not in source.names:
            continue
        for name, values in domain.ds[source.names["v"]].coords.variables.items():
            is_v_axis = values.dims in ((name,), ()) and name not in tracer_coords
            if is_v_axis and units.spelt(values, units.DEGREES["lat"]):
                return np.atleast_1d(values.values).astype(float)
    return np.empty(0)


def row_of_faces(domain: Domain) -> float | None:
    """The latitude of the faces of a section that is one row of a model's grid."""
    grid = domain.grid
    if not (grid.section and grid.spherical and not grid.y.ndim):
        return None
    latitudes = latitudes_of_v(domain)
    return float(latitudes.mean()) if latitudes.size in (1, 2) else None
