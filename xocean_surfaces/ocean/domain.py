"""The domain: a dataset's grid, with the areas, depths and thicknesses of its cells.

A role is the part that a variable plays, such as "salinity", "lon" or "gravity", and `Roles`
records which variable of the dataset plays each. Its ``template`` is a variable with the shape and
chunks of the tracers; without tracers, it is true in the wet cells. A window is the indices to keep
along some horizontal dimensions. A seam is where two edges of the grid join, as they do if it is
periodic. A `Deferred` field is a recipe that each task follows for its own block of data, so that
the field is never stored whole. The totals are the sums over cells or faces, such as a census or an
overturning.
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from ..errors import NoGridError, OceanError
from ..kernels.grid.build import inside_ring
from ..kernels.grid.graph import Graph
from ..kernels.grid.structured import require_distinct
from ..kernels.seawater import hydrostatics
from ..kernels.seawater.eos import PA_PER_DBAR
from ..kernels.seawater.formula import Formula
from ..kernels.totals.cells import Geometry
from ..kernels.totals.layers import cell_thicknesses
from ..reading.horizontal import ring
from ..reading.horizontal.grid import Grid
from ..reading.metadata import plain, units
from ..reading.roles import Roles, find_roles_without_tracers
from ..reading.vertical import cells, depths, geometry, vertical
from ..run import Deferred, OnGrid, Values, apply_one, as_variable, defer, per_snapshot
from ..run.chunks import lazily
from ..run.windows import Window, cut

MODEL_GRAVITY = 9.81  # in Boussinesq pressure, unless the user gives a gravity


def _area(graph: Graph) -> dict[str, np.ndarray]:
    """The area of each column, which is a node of the grid's graph."""
    return {"area": graph.area}


class Domain:
    """The grid and its cells. Each property is computed at first use, and needs no tracers.

    A property has a time axis only if the dataset's thicknesses or positions have one. A domain
    that has been `cut` to a ``window`` holds only the data there, but keeps the grid of the
    ``whole``, so that seams and staggering stay right.
    """

    def __init__(self, roles: Roles, whole: Self | None = None, window: Window | None = None):
        """A domain for the dataset that ``roles`` describes.

        Only `cut` passes the other arguments: ``whole`` is the uncut domain, and ``window`` is the
        part of it that this one holds. Both are None for a domain that has not been cut.
        """
        self.roles = roles
        self.ds = roles.ds
        self.settings = roles.settings
        self.dims = roles.dims
        self.zdim = roles.zdim
        self.pchip = self.settings.interp == "pchip"
        self.window: Window = window or {}
        self._whole = whole

    @property
    def whole(self) -> Self:
        """The domain that this one was cut from, or itself if it has not been cut."""
        return self if self._whole is None else self._whole

    def cut(self, window: Window) -> Self:
        """The columns in a window. Nothing outside it will be read."""
        if not window:
            return self
        # A grid file may have its cell sizes on dimensions of its own, which the window would miss.
        ds = plain.replaced(self.ds, geometry.sizes_on_tracer_dims(self.roles))
        return type(self)(self.roles.within(cut(ds, window), window), self, window)

    def of_dataset(self, ds: xr.Dataset) -> Self:
        """The same kind of domain for a dataset that was derived from this one's, as by isel."""
        return type(self)(find_roles_without_tracers(ds, self.roles.template_name))

    @cached_property
    def grid(self) -> Grid:
        """The horizontal grid. It is always that of the whole domain, even in a window."""
        return self.whole.grid if self.window else Grid(self.roles)

    @cached_property
    def has_area(self) -> bool:
        """Whether the columns cover a surface, unlike those of a section or of scattered casts."""
        try:
            return not self.grid.section
        except NoGridError:
            return False

    @cached_property
    def area(self) -> xr.Variable:
        """The area of each column, in m²."""
        if self.window:
            return cut(self.whole.area, self.window)
        return per_snapshot(self, _area, {"area": OnGrid()})["area"]

    @cached_property
    def outer_dims(self) -> list[Hashable]:
        """The dimensions, such as time and member, that are neither horizontal nor vertical."""
        try:
            lateral = set(self.grid.dims)
        except NoGridError:
            lateral = set(self.roles.position_dims)
        return [dim for dim in self.dims if dim not in {*lateral, self.zdim}]

    @cached_property
    def level_depth(self) -> xr.Variable:
        """The depth of the levels in metres, as the vertical coordinate gives it.

        This ignores partial cells at the sea floor, for which `Ocean.depth` corrects.
        """
        if self.roles.vertical.kind == "pressure":
            return self.depth_at(self.pressure)
        return depths.values(self.ds, self.roles.vertical, self.roles.keeps_vanished_layers)

    @cached_property
    def depth(self) -> xr.Variable:
        """The depth in metres of each cell's tracer point."""
        return self.level_depth

    @cached_property
    def pressure(self) -> xr.Variable:
        """The sea pressure of the levels in dbar. A cast that has none takes it from its depths."""
        if self.roles.vertical.kind != "pressure":
            return self.pressure_at(self.depth)
        values = depths.values(self.ds, self.roles.vertical)
        # Observations may have a depth variable as well as the pressure.
        if depth_coordinate := vertical.spare_depth(self.ds, self.roles.vertical):
            from_depth = self.pressure_at(depths.values(self.ds, depth_coordinate))
            values = values.where(values.notnull().any([self.zdim]), from_depth)
        return values

    @cached_property
    def cells(self) -> cells.Cells:
        """The depths and thicknesses of the cells, and where those came from.

        Columns that have levels of their own and cover no area are taken to be observed casts, each
        of which ends at its deepest sample. Levels or rows that repeat raise an error.
        """
        varies_by_column = self.ds.variables[self.roles.vertical.name].ndim > 1
        are_casts = varies_by_column and self.roles.vertical.kind != "formula" and not self.has_area
        if self.has_area:
            self._require_distinct_coordinates()
        # A function, since the area is needed only to get a thickness from a volume or a mass.
        area = (lambda: self.area) if self.has_area else None
        return cells.find(self.roles, self.level_depth, area, are_casts=are_casts)

    def _require_distinct_coordinates(self) -> None:
        """Refuse levels, rows or columns that nearly repeat. A mesh's columns are in no order."""
        ds = self.whole.ds
        for dim in (self.zdim, *(() if self.grid.connectivity else self.grid.dims)):
            if dim in ds.indexes and ds[dim].dtype.kind == "f":
                require_distinct(ds[dim].values, repr(dim))

    @cached_property
    def is_wet(self) -> Values:
        """True in the cells that have data."""
        template = self.roles.template
        # A stride of 0 means that the mask only repeats along that dimension, so one entry of it is
        # enough.
        broadcast_dims = [
            dim
            for dim, stride in zip(template.dims, template.values.strides, strict=True)
            if stride == 0 and dim != self.zdim
        ]
        return template.isel(dict.fromkeys(broadcast_dims, 0))

    @cached_property
    def wet_cells(self) -> xr.Variable:
        """`is_wet` as a stored variable, so that several calculations need not each compute it."""
        return as_variable(self, self.is_wet, bool)

    @cached_property
    def may_be_channel(self) -> bool:
        """Whether the grid could be periodic in x, although its positions do not show a seam.

        That is so for a 2-D grid with no ring of boundary points, if the user has not set ``wrap``.
        """
        grid = self.grid
        is_plain = len(grid.dims) == 2 and not any(grid.ring)
        return is_plain and self.settings.wrap is None and "wrap" not in grid.seams()

    def inside_ring(self, *, needs_faces: bool = False) -> xr.Variable | None:
        """False on a ring of boundary points outside the model's water; None if there is none.

        The ring of a subset is real water. It is left out only of a total that ``needs_faces`` on
        all sides of its cells.
        """
        if not (self.has_area and any(self.grid.ring)):
            return None
        ds = self.whole.ds
        dims = self.grid.dims
        widths = [
            width if needs_faces or not ring.was_cut(ds, dims, dim) else 0
            for dim, width in zip(dims, self.grid.ring, strict=True)
        ]
        shape = [ds.sizes[dim] for dim in dims]
        return cut(xr.Variable(dims, inside_ring(shape, widths)), self.window)

    def geometry(self, is_wet: Values | None = None) -> Geometry[Values]:
        """The cell geometry that the totals use. Pass ``is_wet`` to avoid computing it again.

        ``upper_share`` is the fraction of each cell above its tracer point, and ``placing`` says
        how the cells are stacked in a column. The sea floor is NaN if the dataset does not state
        it.
        """
        model_cells = self.cells
        return Geometry(
            is_wet=self.is_wet if is_wet is None else is_wet,
            depth=model_cells.depth,
            thickness=model_cells.thickness,
            upper_share=model_cells.upper,
            sea_floor=model_cells.floor.values if model_cells.floor else xr.Variable((), np.nan),
            placing=model_cells.placing,
        )

    @cached_property
    def thickness(self) -> Deferred:
        """The thickness of each cell as the totals use it, in metres; NaN on land."""
        fields = self.geometry()._asdict()
        placing = fields.pop("placing")  # an option, whereas the others are arrays
        return defer(cell_thicknesses, fields, placing=placing)

    @cached_property
    def eos(self) -> Formula:
        """The equation of state that the settings name, with any parameters that it takes."""
        settings = self.settings
        eos = Formula(settings.eos)
        if eos.table == "linear":
            density = settings.boussinesq or eos.density
            return Formula(eos.table, density=density, alpha=settings.alpha, beta=settings.beta)
        # Some formulas take depth, not pressure, as their third input. In a Boussinesq model the
        # two are related by the reference density.
        if eos["third"] == "depth" and settings.boussinesq:
            metres_per_dbar = PA_PER_DBAR / (settings.boussinesq * MODEL_GRAVITY)
            return Formula(eos.table, metres_per_dbar)
        return eos

    def given(self, role: str, quantity: str) -> xr.Variable | None:
        """The variable that the user named for a role, or None if there is none.

        It is converted to the standard units of ``quantity``, such as "length" or "pressure".
        """
        name = self.settings.named.get(role)
        if name is None:
            return None
        variable = self.ds.variables[name]
        if not set(variable.dims) <= set(self.dims):
            raise OceanError(
                f"{role}={name!r} is on {variable.dims}, but the tracers are on {self.dims}."
            )
        return units.converted(name, variable, quantity)

    @cached_property
    def _latitude(self) -> xr.Variable:
        """The latitude on which gravity depends; a default if the dataset has no positions."""
        lat = self.roles.lat
        return xr.Variable((), hydrostatics.DEFAULT_LATITUDE) if lat is None else lat

    @cached_property
    def _dbar_per_metre(self) -> xr.Variable | float | None:
        """ρ₀g, in dbar per metre, for a Boussinesq model; None for any other data.

        The setting ``boussinesq`` is the reference density ρ₀. The user's gravity is used unless it
        varies with depth, or the equation of state takes depth, for which `eos` assumes
        ``MODEL_GRAVITY``.
        """
        if self.settings.boussinesq is None:
            return None
        g = self.given("gravity", "gravity")
        if g is None or self.zdim in g.dims or self.eos["third"] == "depth":
            return self.settings.boussinesq * MODEL_GRAVITY / PA_PER_DBAR
        return g.astype(float) * self.settings.boussinesq / PA_PER_DBAR

    def pressure_at(self, depth: xr.Variable) -> xr.Variable:
        """The sea pressure in dbar at a depth in metres: ρ₀gz if Boussinesq, or else TEOS-10's."""
        if self._dbar_per_metre is not None:
            return depth * self._dbar_per_metre
        lat = self._latitude
        if lat.ndim > 1 and self.zdim in depth.dims:
            # The result is a full 3-D field, so it is made lazy if the tracers are.
            lat = lazily(lat, self.roles.template)
        return apply_one(hydrostatics.pressure_from_depth, {"depth": depth, "lat": lat})

    def depth_at(self, p: xr.Variable) -> xr.Variable:
        """The depth in metres at a sea pressure in dbar. It is the inverse of `pressure_at`."""
        if self._dbar_per_metre is not None:
            return p / self._dbar_per_metre
        return apply_one(hydrostatics.depth_from_pressure, {"p": p, "lat": self._latitude})

    def gravity_at(self, p: xr.Variable) -> xr.Variable:
        """The user's gravity if given; else a constant, or TEOS-10's at these pressures."""
        given = self.given("gravity", "gravity")
        if given is not None:
            return given
        if self.settings.boussinesq or self.roles.lat is None:
            constant = MODEL_GRAVITY if self.settings.boussinesq else hydrostatics.DEFAULT_GRAVITY
            return xr.Variable((), constant)
        return apply_one(hydrostatics.gravity, {"p": p, "lat": self.roles.lat})
