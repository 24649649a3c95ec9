"""Find the column nearest a position. Maps of any grid are drawn by doing so for each pixel.

A column is one horizontal point of the dataset, and is known by its index in the flattened grid. A
`Domain` is a dataset's grid and cells. It has an area if its columns cover a surface, unlike those
of a section or of scattered casts. Positions x and y are longitude and latitude in degrees if the
grid is spherical, and otherwise metres on a plane.
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property

import numpy as np
import xarray as xr
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.spatial import KDTree

from ..errors import NoGridError, OceanError
from ..kernels.grid.graph import Points
from ..kernels.jit import Floats, Ints
from ..ocean import Domain
from ..run import as_variable

Extent = tuple[float, float, float, float]  # west, east, south and north


class Columns:
    """The columns of a dataset as one flat list, in the order of ``dims``."""

    def __init__(self, domain: Domain, dims: tuple[Hashable, ...]) -> None:
        """``dims`` are the dimensions along which the domain's columns are laid out."""
        self.domain = domain
        self.dims = dims
        self.sizes = {dim: domain.ds.sizes[dim] for dim in dims}

    def flat(self, values: xr.Variable | xr.DataArray, *last: Hashable) -> Floats:
        """Flatten the horizontal dimensions into one, keeping the dimensions ``last`` after it.

        The values are first broadcast along any horizontal dimension that they lack.
        """
        values = values.variable if isinstance(values, xr.DataArray) else values
        order = self.sizes | {dim: values.sizes[dim] for dim in last}
        array = values.set_dims(order).values.astype(float)
        return array.reshape(-1, *(order[dim] for dim in last))


class Geography(Columns):
    """Columns with their positions."""

    def __init__(self, domain: Domain) -> None:
        """Take the positions from the domain's grid, or else from its longitudes and latitudes."""
        try:
            grid = domain.grid
            dims = grid.dims
            x = grid.x
            y = grid.y
            spherical = grid.spherical
        except NoGridError:  # scattered casts have positions, but no neighbours
            dims = tuple(
                dim for dim in domain.dims if dim in domain.roles.position_dims - {domain.zdim}
            )
            if not dims or domain.roles.lon is None or domain.roles.lat is None:
                raise OceanError("This plot needs several columns, with their positions.") from None
            x = domain.roles.lon
            y = domain.roles.lat
            spherical = True
        super().__init__(domain, dims)
        east = _unwrapped(self.flat(x)) if spherical else self.flat(x)
        self.points = Points(east, self.flat(y), spherical)
        self.has_area = domain.has_area

    @cached_property
    def extent(self) -> Extent:
        """The limits of a map of all the columns, with a margin of about half a cell."""
        # Here x and y are each a pair: the lower and the upper limit.
        x, y = (np.array([np.nanmin(v), np.nanmax(v)]) for v in (self.points.x, self.points.y))
        cells_per_side = np.sqrt(self.points.x.size)  # as if the grid were square
        either_side = np.array([-0.5, 0.5])
        # If all columns have the same x or the same y, a cell is taken to be 1 wide.
        x, y = (ends + either_side * (np.ptp(ends) / cells_per_side or 1) for ends in (x, y))
        if not self.has_area:  # a straight track would give a map with no height
            least_span = max(np.ptp(x), np.ptp(y)) / 3
            x, y = (ends.mean() + either_side * max(np.ptp(ends), least_span) for ends in (x, y))
        if self.points.spherical:
            y = y.clip(-90, 90)
            if np.ptp(x) > 340:  # show the whole globe, from a round longitude
                west = np.round(x[0] / 20) * 20
                x = np.array([west, west + 360])
        return x[0], x[1], y[0], y[1]

    @property
    def is_regional(self) -> bool:
        """Whether the map is on the sphere and spans less than 180° of longitude."""
        return self.points.spherical and self.extent[1] - self.extent[0] < 180

    @property
    def stretch(self) -> float:
        """How much taller than wide a degree is drawn, so that a region keeps its shape."""
        # The middle latitude is kept from the poles, where the factor would be infinite.
        south_and_north = self.extent[2:]
        middle = np.radians(np.clip(np.mean(south_and_north), -80, 80))
        return 1 / np.cos(middle) if self.is_regional else 1.0

    @cached_property
    def ground(self) -> Floats:
        """The background of each column: 0 for water and 1 for land.

        One more entry at the end, which the index -1 selects, is for places outside the grid. It is
        land on a global map, since a mesh has no land columns. Otherwise it is 2, which is drawn in
        a colour of its own.
        """
        domain = self.domain
        # The land mask is that of the first time step and ensemble member.
        first_step = domain.of_dataset(domain.ds.isel(dict.fromkeys(domain.outer_dims, 0)))
        is_land = ~as_variable(first_step, first_step.is_wet, bool).any([domain.zdim])
        latitude_span = self.extent[3] - self.extent[2]
        is_global = not self.is_regional and latitude_span > 130  # an ocean need not reach a pole
        beyond = 1 if self.points.spherical and is_global else 2
        return np.append(self.flat(is_land), beyond)

    @cached_property
    def _search(self) -> tuple[Ints, KDTree, Floats]:
        """The columns that have a position, a k-d tree of them, and the radius that each covers."""
        known = np.flatnonzero(np.isfinite(self.points.x + self.points.y))
        # Each edge of the graph joins two neighbouring columns, ``a`` and ``b``.
        graph = self.domain.grid.graph()
        longest_edge = np.zeros(graph.size)
        np.maximum.at(longest_edge, np.r_[graph.a, graph.b], np.tile(graph.length, 2))
        tree = KDTree(self.points[known].xyz.T, balanced_tree=False)
        # The corner of a square cell is 0.71 of the spacing from its centre, so 0.75 leaves no
        # holes. `scatter` puts the graph's nodes back on the grid.
        return known, tree, 0.75 * graph.scatter(longest_edge).ravel()[known]

    def nearest(self, x: Floats, y: Floats) -> Ints:
        """The index of the column nearest each position; -1 outside the grid."""
        known, tree, radius = self._search
        x, y = np.broadcast_arrays(x, y)
        is_valid = np.isfinite(x) & (np.abs(y) <= (90 if self.points.spherical else np.inf))
        # The search is in Cartesian coordinates, which have no seam at the date line.
        places = Points(x[is_valid], y[is_valid], self.points.spherical).xyz.T
        distance, index = tree.query(places, distance_upper_bound=1.001 * radius.max())
        index = np.minimum(index, known.size - 1)  # a miss has the index known.size
        column = np.full(x.shape, -1)
        column[is_valid] = np.where(distance <= radius[index], known[index], -1)
        return column

    def name_axis(self, axis: Axis, which: str) -> None:
        """Give a Matplotlib axis ticks in degrees, or in km on a plane. ``which`` is "x" or "y"."""
        if not self.points.spherical:
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / 1000:g}"))
            axis.set_label_text(f"{which} (km)")
            return
        # Over a span of 30° or less the labels may have decimals, so there is room for fewer.
        wide = np.ptp(axis.get_view_interval()) > 30
        axis.set_major_locator(MaxNLocator("auto" if wide else 4, steps=[1, 2, 3, 6, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: degrees(value, which)))


def pixel_centres(extent: Extent, width: int, height: int) -> tuple[Floats, Floats]:
    """Return the x and y of the pixels of an image, which broadcast to (height, width)."""
    west, east, south, north = extent
    x, y = ((np.arange(count) + 0.5) / count for count in (width, height))
    return west + (east - west) * x, (south + (north - south) * y)[:, None]


def degrees(value: float, which: str) -> str:
    """A longitude (``which`` is "x") or a latitude as text, such as 30°W."""
    value = round((value + 180) % 360 - 180 if which == "x" else value, 6)
    negative, positive = ("W", "E") if which == "x" else ("S", "N")
    side = positive if value > 0 else negative
    if value in (0, -180):  # the equator, Greenwich and the date line are on neither side
        side = ""
    return f"{abs(value):g}°{side}"


def _unwrapped(lon: Floats) -> Floats:
    """Longitudes with no jump inside a region that crosses the date line or Greenwich."""
    sorted_lon = np.unique(lon[np.isfinite(lon)] % 360)
    gaps = (sorted_lon - np.roll(sorted_lon, 1)) % 360
    if not sorted_lon.size or gaps.max() < 20:  # with no gap of 20°, the grid circles the globe
        return lon
    west = sorted_lon[gaps.argmax()]  # the region starts after the widest gap
    # The small addition keeps rounding from moving the westernmost column by a full turn.
    return (lon - west + 1e-9) % 360 + west
