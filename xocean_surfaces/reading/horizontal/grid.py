"""The horizontal grid: which dimensions and variables describe it.

``roles`` records which variable of the dataset is what. Its producer is the model or data product
that wrote the file, or None if that is unknown. ``producers.pattern(role)`` matches the names that
known models and data products use for a role. The kernels see every grid as a graph, whose nodes
are the columns and whose edges join neighbours. The metrics are the model's own dx, dy and area. A
mesh's connectivity is its table of neighbours. A seam is where a grid joins itself: the zonal
"wrap", a tripolar grid's northern "fold", or between "tiles".
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ...core.checks import number
from ...core.variables import without_dims
from ...errors import Configure, Merge, NoGridError, OceanError
from ...kernels.grid import build
from ...kernels.grid.build import Layout
from ...kernels.grid.graph import Graph
from ...kernels.grid.structured import is_x_first
from .. import producers
from ..metadata import cf, conventions, units
from ..metadata.evidence import attribute, matches
from ..roles import Roles
from ..vertical.vertical import is_time, step_dims
from . import metrics, position, ring
from .axes import axis_of

_POSITIONS = "x", "y", "table"  # those of `Grid.arrays` that fix the nodes and edges
# Bounds on a coordinate's magnitude, beyond which it can only be in metres.
_MAX_DEGREES = 720  # twice round the Earth
_MAX_KILOMETRES = 40_000  # once round the Earth


class Grid:
    """The horizontal grid of a dataset.

    ``dims`` is ([tile,] y, x), or the one dimension of a section or a mesh. No lazy array is
    computed here: the graph is built inside the dask tasks, from ``arrays``.

    ``x`` and ``y`` are the positions of the columns: in degrees if ``spherical``, else in metres.
    """

    def __init__(self, roles: Roles) -> None:
        """Find the positions and the horizontal dimensions; raise an error if they form no grid."""
        self.roles = roles
        self.ds = roles.ds
        self._unit = {"X": 1.0, "Y": 1.0}  # on a plane, metres per unit of each coordinate
        self._has_length_units = True  # False if a plane's coordinates are only indices
        self.order_assumed = False  # True if lazy positions forced a guess of which dim is x
        self.may_be_turned = False  # True for a model's own grid, whose x may run north
        if ambiguity := position.ambiguity(self.ds, roles.position, roles.template):
            raise OceanError(*ambiguity)
        x, y, spherical = self._positions()
        spanned = [dim for dim in roles.dims if dim in (*x.dims, *y.dims)]
        spatial = [dim for dim in spanned if not self._is_concat_dim(dim, x, y)] or spanned
        horizontal = [dim for dim in spatial if self.ds.sizes[dim] > 1]
        if not horizontal or len(horizontal) > 3:  # at most (tile, y, x)
            raise NoGridError(
                "This needs neighbouring columns, on a grid or a section, but the positions span "
                f"the dimensions {tuple(horizontal)}. Name the longitude and latitude: ",
                Configure(lon=..., lat=...),
                ". On a plane, give the horizontal "
                "coordinates the attributes axis ('X' or 'Y') and units ('m' or 'km').",
            )
        # The positions have these dimensions, but they are times, members or of length 1.
        self._spurious_dims = {dim: 0 for dim in spanned if dim not in horizontal}
        self.x = self.static(x)
        self.y = self.static(y)
        self.dims = self._ordered(horizontal)
        self.connectivity = (
            metrics.connectivity(self.ds, horizontal[0]) if len(horizontal) == 1 else None
        )
        self.section = len(horizontal) == 1 and self.connectivity is None
        if self.section:
            self._refuse_scattered()
        self.spherical = spherical

    @cached_property
    def layout(self) -> Layout:
        """What the graph's builder needs to know besides the `arrays`.

        Metrics that the user did not name are listed to be checked against the positions, unless
        those are only indices.
        """
        settings = self.roles.settings
        mesh = self.connectivity
        unconfirmed = [
            (role, str(name))
            for role, (name, _) in self.metrics.items()
            if role not in settings.named
        ]
        metrics_to_check = tuple(unconfirmed) if self._has_length_units else ()
        return Layout(
            self.spherical,
            settings.wrap,
            settings.fold,
            mesh.relation if mesh else None,
            mesh.first_index if mesh else None,
            metrics_to_check,
            self._periods(),
            self.ring,
        )

    @cached_property
    def ring(self) -> tuple[int, ...]:
        """For each of ``dims``, how many points at each end lie outside the model's faces."""
        return ring.widths(self.roles, self.dims)

    def _periods(self) -> tuple[float, float]:
        """The periods in x and y of a planar mesh, as MPAS states them; 0 if it is not periodic."""
        if self.spherical or attribute(self.ds, "is_periodic") != "yes":
            return 0.0, 0.0
        # `number` raises an error unless the attribute is a finite number of at least 0.
        x, y = (number(key, self.ds.attrs.get(key, 0), 0) for key in ("x_period", "y_period"))
        return x, y

    def _is_concat_dim(self, dim: Hashable, x: xr.Variable, y: xr.Variable) -> bool:
        """Whether positions have this dimension only because datasets were joined along it.

        That is so for times and ensemble members, and where x and y are the same at the dimension's
        start, middle and end. Lazy positions are not compared.
        """
        if is_time(self.ds, dim) or matches(conventions.MEMBER_DIMS, dim):
            return True
        return all(
            dim in coord.dims
            and coord.ndim > 1
            and coord.chunks is None
            and coord[{dim: 0}].equals(coord[{dim: -1}])
            and coord[{dim: 0}].equals(coord[{dim: coord.sizes[dim] // 2}])
            for coord in (x, y)
        )

    def static(self, variable: xr.Variable) -> xr.Variable:
        """A grid variable without the dimensions, such as time, that merging files added to it."""
        extra = [
            dim for dim in variable.dims if dim in self._spurious_dims or dim not in self.roles.dims
        ]
        return without_dims(variable, extra)

    def _positions(self) -> tuple[xr.Variable, xr.Variable, bool]:
        """The x and y of the columns, and whether they are longitude and latitude.

        A coordinate that the dataset lacks, as across a section, is a scalar zero.
        """
        lon = self.roles.lon
        lat = self.roles.lat
        if lon is not None and lat is not None and (lon.ndim or lat.ndim):
            return lon, lat, True
        axes = {axis: self._plane_axis(axis) for axis in "XY"}
        zero = xr.Variable((), 0.0)
        if lat is not None and lat.ndim and all(values is None for values in axes.values()):
            return zero, lat, True  # a zonal mean
        return (
            zero if axes["X"] is None else axes["X"],
            zero if axes["Y"] is None else axes["Y"],
            False,
        )

    def _plane_axis(self, axis: str) -> xr.Variable | None:
        """A Cartesian coordinate in metres. An index is accepted if the cell sizes are given.

        ``axis`` is "X" or "Y". None is returned if the dataset has no such coordinate. Its unit is
        also recorded, for `place`.
        """
        for dim in self.roles.dims:
            index = self.ds[dim].variable
            numeric = index.dtype.kind in "fiu"
            if dim == self.roles.zdim or axis_of(self.ds, dim) != axis or not numeric:
                continue
            unit = _metres_per_unit(index)
            if unit or metrics.size_names(self.ds, self.roles.settings.named):
                self._unit[axis] = unit or 1.0
                self._has_length_units = self._has_length_units and bool(unit)
                return xr.Variable(dim, index.values * float(self._unit[axis]))
        for name, variable in self.ds.variables.items():  # a mesh, or a curvilinear plane
            stated = cf.standard_names(self.ds).get(name) == f"projection_{axis.lower()}_coordinate"
            fits = variable.ndim and set(variable.dims) <= set(self.roles.dims) - {self.roles.zdim}
            if (
                fits
                and (stated or matches(producers.pattern(axis.lower()), name))
                and (unit := units.scale(variable, "length"))
            ):
                self._unit[axis] = unit
                return variable.to_base_variable().astype(float) * unit
        return None

    def place(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Convert a point from the dataset's coordinate units to those of ``x`` and ``y``."""
        return x * self._unit["X"], y * self._unit["Y"]

    def _ordered(self, dims: list[Hashable]) -> tuple[Hashable, ...]:
        """The horizontal dimensions in the order ([tile,] y, x).

        1-D positions show the order directly. Otherwise the dimensions' names and attributes
        suggest it, and 2-D positions that are in memory can overrule them. This also sets
        ``may_be_turned`` and ``order_assumed``.
        """
        if len(dims) == 2 and self.x.ndim == self.y.ndim == 1:
            return *self.y.dims, *self.x.dims
        dims = sorted(dims, key=lambda dim: (*self.x.dims, *self.y.dims).index(dim))
        tiles = []
        if len(dims) == 3:
            # The tiles are along the dimension that is named so, or else along the shortest.
            named = [dim for dim in dims if matches(conventions.TILE_DIMS, dim)]
            tiles = named[:1] or [min(dims, key=lambda dim: self.ds.sizes[dim])]
            dims.remove(tiles[0])
        axes = [axis_of(self.ds, dim) for dim in dims]
        swapped = axes[0] == "X" or axes[-1] == "Y"  # True if dims seem to be (x, y)
        if not tiles and self.x.ndim == self.y.ndim == 2:
            # A model's own grid may be turned, with its x running north; but it is never mirrored.
            # A producer with a side (of the tracers, on which its u and v lie) is such a model.
            self.may_be_turned = bool(
                any(axes) and self.roles.producer and self.roles.producer.side
            )
            self.order_assumed = self.x.chunks is not None or self.y.chunks is not None
            if not self.order_assumed:
                x, y = (
                    coord.transpose(*dims[:: -1 if swapped else 1]).values
                    for coord in (self.x, self.y)
                )
                # If the positions still run east along their first axis, the guess was wrong.
                swapped ^= is_x_first(x, y, may_be_turned=self.may_be_turned)
        return *tiles, *(dims[::-1] if swapped else dims)

    def _refuse_scattered(self) -> None:
        """Raise an error if columns along one dimension do not form a section."""
        (dim,) = self.dims
        producer = self.roles.producer
        if matches(producers.pattern("mesh_dim"), dim):
            raise NoGridError(
                f"{dim!r} numbers the columns of an unstructured mesh, but nothing says which are "
                "neighbours. Merge in the mesh file (face_node_connectivity, or MPAS's "
                "cellsOnEdge): ",
                Merge("mesh"),
            )
        if self.ds.indexes.get(dim) is not None and self.ds.indexes[dim].nlevels > 1:
            raise NoGridError(f"{dim!r} is stacked. Restore the grid first: ds.unstack({dim!r})")
        if producer and producer.scattered:
            raise NoGridError(
                f"These are {producer.name} casts, taken at different times: they are not a grid "
                "or a section, so they have no lateral gradients. turner(), n2(), surface() and "
                "trajectory() work on them as they are; for the rest, map them onto a grid first."
            )

    @property
    def has_zonal_rows(self) -> bool:
        """Whether each row of the grid lies along one latitude."""
        return len(self.dims) == 2 and self.y.dims == self.dims[:1]

    def require_plane(self, what: str) -> None:
        """Raise an error if the grid is a section. ``what`` names the calculation."""
        if self.section:
            raise NoGridError(
                f"{what} needs two horizontal directions, but the data are a section along "
                f"{self.dims[0]!r}. Use a dataset with two horizontal dimensions."
            )

    @cached_property
    def metrics(self) -> dict[str, tuple[Hashable, xr.Variable]]:
        """The model's own cell sizes and areas, by role, with the names of their variables."""
        return {} if self.section else metrics.find(self.roles, self.dims, spherical=self.spherical)

    @cached_property
    def arrays(self) -> dict[str, tuple[xr.Variable, tuple[Hashable, ...]]]:
        """The inputs of the graph's builder, each with the order of dimensions that it expects.

        They are "x" and "y", any of "dx", "dy" and "area", and a mesh's connectivity as "table".
        """
        fields = {"x": self.x, "y": self.y}
        fields |= {role: values for role, (_, values) in self.metrics.items()}
        arrays = {name: (values, self.dims) for name, values in fields.items()}
        if self.connectivity:
            arrays["table"] = self.connectivity.table, self.connectivity.table.dims
        return arrays

    @cached_property
    def computed(self) -> dict[str, np.ndarray]:
        """The `arrays` in memory. This computes the positions if they are lazy."""
        return {name: values.set_dims(dims).values for name, (values, dims) in self.arrays.items()}

    def graph(self) -> Graph:
        """The graph of the columns and their neighbours. This computes any lazy `arrays`."""
        return build.graph_of(self.layout, self.computed)

    @property
    def has_lazy_positions(self) -> bool:
        """Whether x, y or a mesh's connectivity is a dask array."""
        return any(self.arrays[name][0].chunks for name in _POSITIONS if name in self.arrays)

    def graph_of_positions(self) -> Graph:
        """The same nodes and edges as `graph`, without computing any lazy cell sizes."""
        is_computed = "computed" in vars(self)  # the cached property has been evaluated
        if is_computed or not any(values.chunks for values, _ in self.arrays.values()):
            return self.graph()
        positions = {name: self.arrays[name] for name in _POSITIONS if name in self.arrays}
        arrays = {name: values.set_dims(dims).values for name, (values, dims) in positions.items()}
        return build.graph_of(self.layout._replace(metrics_to_check=()), arrays)

    def without_lone_row(self, total: xr.Variable) -> xr.Variable:
        """A total, without the horizontal dimension along which a section is one cell wide.

        ``total`` is the result of a sum over the grid. A time or a member of length 1 is kept.
        """
        lone = [
            dim
            for dim in self._spurious_dims
            if total.sizes.get(dim) == 1 and dim not in step_dims(self.ds, [dim])
        ]
        return total.isel(dict.fromkeys(lone, 0))

    def seams(self) -> tuple[str, ...]:
        """Where the grid joins itself ("wrap", "fold", "tiles"); empty if positions are lazy.

        It is also empty for a mesh.
        """
        if self.connectivity or self.x.chunks is not None or self.y.chunks is not None:
            return ()
        x, y = (values.set_dims(self.dims).values for values in (self.x, self.y))
        return tuple(sorted(build.lattice_of(self.layout, x, y).seams))


def _metres_per_unit(index: xr.Variable) -> float | None:
    """The factor that converts a dimension's coordinate to metres; None if it may be no length.

    If the coordinate has units of length, they give the factor. Otherwise it is taken to be in
    metres, with a factor of 1, only if its values are too large to be anything else.
    """
    # A model on a plane may label its metres as degrees. With no units, they could also be km.
    has_units = bool(units.spelling(index))
    largest_if_not_metres = _MAX_DEGREES if has_units else _MAX_KILOMETRES
    # Adding the size keeps a long run of indices, 0 to N - 1, from being taken for metres.
    must_be_metres = np.abs(index.values).max() > largest_if_not_metres + index.size
    stated_factor = units.scale(index, "length")  # None unless its units are of length
    return stated_factor or (1.0 if must_be_metres else None)
