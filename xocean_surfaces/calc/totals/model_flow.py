"""A model's flow through lines of faces, as the sum over faces takes it.

A face is the side that two neighbouring cells share. A line is a set of faces: those along a
latitude, one that a path crosses, or every face of the grid. A source is a pair of variables u and
v, or just one of them, and the flow is the sum of its sources, such as a resolved and an eddy flow.
A window is the rows and columns of the grid that are read. The seam is where the last column of a
periodic grid meets the first.

A `Job` has a kernel, its arguments, a function that lists the faces to work on, and that function's
arguments, which are called the listing. `per_patch` runs jobs on each horizontal chunk. It returns
their maps, which lie on the grid, and their records, which are sums over it. A deferred field is
not stored: each task computes its own part when needed.
"""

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
from ...reading.flow import flow, flow_choice, velocities
from ...reading.flow.flow_choice import Source
from ...reading.metadata import constants, units
from ...reading.vertical.cells import without_gaps
from ...run import Deferred, GridArray, Job, Located, Output, Values, apply_one, defer, per_patch
from ...run.deferred import changed

LINE = "line of faces"  # the dimension of the lines, until a result names it
# The answer of `_is_periodic` for each domain, which is kept since finding it reads the flow.
_periodic: WeakKeyDictionary[Domain, GridArray | bool] = WeakKeyDictionary()


class FlowOnLines:
    """A flow, or any other flux, through the faces of some lines."""

    def __init__(
        self,
        domain: Domain,
        sources: Sequence[flow.FlowOnFaces],
        on_lines: Lines,
        *,
        in_layers: bool = False,
    ) -> None:
        """Hold the ``sources`` whose sum is the flux, and the lines that it is wanted on.

        With ``in_layers``, the domain's levels are the model's own classes of density.
        """
        self.domain = domain
        self._sources = sources
        self.lines = on_lines
        self.in_layers = in_layers

    def input(self, is_wet: Values | None = None) -> over_faces.FaceFlow[Any]:
        """The flow's variables and the geometry of the cells, as the argument of a kernel.

        ``is_wet`` marks the wet cells if the caller already has them. With None they are derived
        from the domain.
        """
        components = []
        for number, source in enumerate(self._sources):
            for name, scaled in source.components.items():
                # u and v are not at the tracer points, so each is tagged with its own points.
                points = FlowPoints(number, name)
                dims = source.flow.dims[name]
                located = Located(
                    scaled.values, points=points, dims=dims, window=source.flow.window
                )
                components.append(
                    FlowComponent(located, points, source.rule, scaled.factor, scaled.limit)
                )
        roles = self.domain.roles
        # A face is usually as thick as the thinner of its two cells. It has their mean thickness
        # on levels given by a formula, such as terrain-following ones, and in some models (MPAS).
        has_formula_levels = roles.vertical.kind == "formula"
        by_producer = bool(roles.producer and roles.producer.mean_thickness)
        mean_thickness = has_formula_levels or by_producer
        geometry = self.domain.geometry(is_wet)
        cells = self.domain.cells
        if has_formula_levels:  # a tracer is a cell mean, so place it at mid-depth
            inputs = {"depth": cells.depth, "thickness": cells.thickness, "upper": cells.upper}
            mid_depths = defer(_middles, inputs)
            geometry = geometry._replace(depth=mid_depths, upper_share=xr.Variable((), 0.5))
        if any(source.rule.is_transport for source in self._sources) and not self.in_layers:
            # The same thicknesses, but with an error if levels were skipped, since the transports
            # through those would be lost.
            geometry = geometry._replace(thickness=without_gaps(cells))
        # In a model's own classes of density, a missing flow means that the class has no water.
        return over_faces.FaceFlow(
            components, geometry, mean_thickness, missing_is_dry=self.in_layers
        )

    def listing_of(
        self, on_lines: Lines | continuity.SampledColumns, is_periodic: GridArray | bool
    ) -> dict[str, Any]:
        """The arguments with which `lines.items` lists the faces of ``on_lines``.

        If ``is_periodic``, the grid is joined at its seam even though its positions do not show
        one. That may be a `GridArray`, which holds a boolean that is not yet computed.
        """
        sources = [(source.flow.staggering, source.flow.positions) for source in self._sources]
        row = latitude_of_section_faces(self.domain)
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
        """The net flow into each column; or with ``by_level``, into each cell.

        Every face of the grid is used, whatever the lines are. Each is listed for both of its
        cells, so that it counts as inflow to one and as outflow from the other.
        """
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
    """A model's flow through the faces of some lines, with its variables found in the dataset."""

    def __init__(
        self, domain: Domain, part: str | None, on_lines: Lines, *, in_layers: bool = False
    ) -> None:
        """Choose the variables that give this ``part`` of the flow, and place them on the faces.

        ``part`` is "total", "resolved" or "eddy". None means the total, if the dataset can give it.
        With ``in_layers``, the domain's levels are the model's own classes of density.
        """
        # The sources start empty, because choosing them needs the domain and the lines to be set.
        super().__init__(domain, [], on_lines, in_layers=in_layers)
        self.choice = flow_choice.choose(domain.grid.roles, part, self._components_crossed)
        self._sources = [
            flow.through_faces(domain.grid, self._needed_of(source), domain.cells, domain.window)
            for source in self.choice.sources
        ]

    def _needed_of(self, source: Source) -> Source:
        """The components of a source that have to be read.

        Latitudes that follow the grid's rows are crossed only by v, so u is then left out.
        """
        has_zonal_rows = self.domain.grid.has_zonal_rows
        if isinstance(self.lines, lines.Latitudes) and has_zonal_rows and "v" in source.names:
            return source._replace(names={"v": source.names["v"]})
        return source

    def _components_crossed(self) -> set[str]:
        """Which of "u" and "v" pass through the faces of the lines.

        This decides whether a source that has only one of them can be used.
        """
        grid = self.domain.grid
        all_faces = faces_of(self.domain)
        selected = self.lines.select(all_faces).faces
        return face_list.crossed_components(grid.layout, all_faces, selected, grid.computed)

    @property
    def attrs(self) -> dict[str, Any]:
        """The attributes that record which flow a result was computed from.

        They name its part and its variables, with any that gave the sizes of the faces. A mass
        transport adds the density that converted it to a volume transport.
        """
        # The keys of a dict keep the names in order, and without repeats.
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
            velocities.quantity_of(ds.variables[name], source.record)
            for source in self.choice.sources
            for name in source.names.values()
        }
        if "mass transport" in quantities:
            attrs["reference_density"] = constants.density(ds, self.domain.settings)
        if not self.in_layers:
            attrs["cell_thickness"] = self.domain.cells.source
        return attrs


def _middles(depth: Floats, thickness: Floats, upper: Floats) -> Floats:
    """The depth of each cell's middle, if the share ``upper`` of the cell lies above ``depth``."""
    return depth + thickness * (0.5 - upper)


def _is_periodic(domain: Domain) -> GridArray | bool:
    """Whether the flow shows that a grid is a periodic channel, though its positions do not.

    The answer is False at once for a grid that cannot be such a channel, as when it is already
    known to wrap. Otherwise it is that of `_seam_conserves_volume`, which is found once for each
    domain.
    """
    if domain not in _periodic:
        _periodic[domain] = domain.may_be_channel and _seam_conserves_volume(domain)
    return _periodic[domain]


def _seam_conserves_volume(domain: Domain) -> GridArray | bool:
    """Whether water crosses the seam, and the columns on both sides then conserve their volume.

    The grid is joined up on trial, and a sample of its columns is checked at the middle time step.
    The answer is a single boolean in a `GridArray`, so that it stays lazy if the data are. It is a
    plain False if the dataset has no usable flow.
    """
    try:
        model_flow = ModelFlow(domain, None, lines.EveryFace())
    except OceanError:  # the dataset has no usable flow
        return False
    middle_step = {dim: domain.ds.sizes[dim] // 2 for dim in domain.outer_dims}

    def at_one_step(given: Values | Located) -> Values | Located:
        """An input at the middle time step. A `Located` is an array tagged with its points."""
        if isinstance(given, Located):
            return given._replace(values=at_one_step(given.values))  # type: ignore[arg-type]
        return changed(given, lambda values: values.isel(middle_step, missing_dims="ignore"))

    # The flow's input is a nest of tuples and lists, in which every array is cut to that step.
    array_types = xr.Variable, Deferred, Located
    one_step = with_replaced(model_flow.input(), array_types, at_one_step)
    everywhere = xr.Variable((), True)
    arguments = {"name": "seam", "flow": one_step, "regions": everywhere}
    listing = model_flow.listing_of(model_flow.sampled_columns(), is_periodic=True)
    job = Job(continuity.balances, arguments, continuity.items, listing, read=Reader)
    records = per_patch(domain, [job]).records
    is_open = apply_one(_is_seam_open, {"records": records}, Output(dtype=bool))
    return GridArray(is_open, dims=())


def _is_seam_open(records: np.ndarray) -> np.ndarray:
    """Whether water crosses the seam with the columns beside it in balance, as a 0-D array.

    ``records`` is an object array of one element: a dict with the columns' volume balances.
    """
    return np.array(records.item()["seam"].has_open_seam())


def faces_of(domain: Domain) -> face_list.FaceList:
    """Every face of the grid, with its two cells and its width.

    This computes the grid's positions if they are lazy.
    """
    return face_list.list_faces(
        domain.grid.layout, domain.grid.computed, latitude_of_section_faces(domain)
    )


def latitudes_of_v(domain: Domain) -> Floats:
    """The latitudes of the rows of v, the northward flow; an empty array if it states none.

    They come from a coordinate of v that is in degrees north and is not one of the tracers'. It
    must be a dimension's own coordinate, or a scalar, as it is once a single row has been selected.
    """
    tracer_coords = {name for name, _ in domain.roles.position.values()} | set(domain.dims)
    for source in flow_choice.sources(domain.roles):
        if "v" not in source.names:
            continue
        for name, values in domain.ds[source.names["v"]].coords.variables.items():
            is_v_axis = values.dims in ((name,), ()) and name not in tracer_coords
            if is_v_axis and units.spelt(values, units.DEGREES["lat"]):
                return np.atleast_1d(values.values).astype(float)
    return np.empty(0)


def latitude_of_section_faces(domain: Domain) -> float | None:
    """The latitude of the v faces of a zonal section that is one row of a model's grid.

    It is None for any other grid, and if the dataset does not say where those faces are.
    """
    grid = domain.grid
    is_zonal_section = grid.section and grid.spherical and grid.y.ndim == 0
    if not is_zonal_section:
        return None
    latitudes = latitudes_of_v(domain)
    # The row of cells may come with the faces on one of its sides, or on both. With more rows of
    # faces than that, it is not known which belong to it.
    return float(latitudes.mean()) if latitudes.size in (1, 2) else None
