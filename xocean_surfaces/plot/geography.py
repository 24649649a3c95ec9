"""Find the column nearest a position. Maps of any grid are drawn by doing so for each pixel."""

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
        self.domain, self.dims = domain, dims
        self.sizes = {dim: domain.ds.sizes[dim] for dim in dims}

    def flat(self, values: xr.Variable | xr.DataArray, *last: Hashable) -> Floats:
        """Flatten the horizontal dimensions into one, keeping the dimensions ``last`` after it."""
        values = values.variable if isinstance(values, xr.DataArray) else values
        order = self.sizes | {dim: values.sizes[dim] for dim in last}
        array = values.set_dims(order).values.astype(float)
        return array.reshape(-1, *(order[dim] for dim in last))


class Geography(Columns):
    """Columns with their positions."""

    def __init__(self, domain: Domain) -> None:
        try:
            grid = domain.grid
            dims, x, y, spherical = grid.dims, grid.x, grid.y, grid.spherical
        except NoGridError:
            dims = tuple(dim for dim in domain.dims if dim in domain.roles.position_dims)
            if not dims or domain.roles.lon is None or domain.roles.lat is None:
                raise OceanError("This plot needs several columns, with their positions.") from None
            x, y, spherical = domain.roles.lon, domain.roles.lat, True
        super().__init__(domain, dims)
        east = _unwrapped(self.flat(x)) if spherical else self.flat(x)
        self.points, self.has_area = Points(east, self.flat(y), spherical), domain.has_area

    @cached_property
    def extent(self) -> Extent:
        x, y = (np.array([np.nanmin(v), np.nanmax(v)]) for v in (self.points.x, self.points.y))
        cells = np.sqrt(self.points.x.size)
        x, y = (v + np.array([-0.5, 0.5]) * (np.ptp(v) / cells or 1) for v in (x, y))
        if not self.has_area:  # a straight track would give a map with no height
            size = max(np.ptp(x), np.ptp(y))
            x, y = (v.mean() + np.array([-0.5, 0.5]) * max(np.ptp(v), size / 3) for v in (x, y))
        if self.points.spherical:
            start = np.round(x[0] / 20) * 20
            x, y = np.array([start, start + 360]) if np.ptp(x) > 340 else x, y.clip(-90, 90)
        return x[0], x[1], y[0], y[1]

    @property
    def is_regional(self) -> bool:
        return self.points.spherical and self.extent[1] - self.extent[0] < 180

    @property
    def stretch(self) -> float:
        """How much taller than wide a degree is drawn, so that a region keeps its shape."""
        middle = np.radians(np.clip(np.mean(self.extent[2:]), -80, 80))
        return 1 / np.cos(middle) if self.is_regional else 1.0

    @cached_property
    def ground(self) -> Floats:
        """0 for a column of water and 1 for land; and last, for beyond the grid, 1 or 2."""
        domain = self.domain
        first = domain.of_dataset(domain.ds.isel(dict.fromkeys(domain.outer_dims, 0)))
        is_land = ~as_variable(first, first.is_wet, bool).any([domain.zdim])
        beyond = 1 if self.points.spherical and not self.is_regional else 2  # a mesh has no land
        return np.append(self.flat(is_land), beyond)

    @cached_property
    def _search(self) -> tuple[Ints, KDTree, Floats]:
        """The columns that have a position, a tree of them, and how far each reaches."""
        known, graph = (
            np.flatnonzero(np.isfinite(self.points.x + self.points.y)),
            self.domain.grid.graph(),
        )
        longest_edge = np.zeros(graph.size)
        np.maximum.at(longest_edge, np.r_[graph.a, graph.b], np.tile(graph.length, 2))
        tree = KDTree(self.points[known].xyz.T, balanced_tree=False)
        return known, tree, 0.75 * graph.scatter(longest_edge).ravel()[known]

    def nearest(self, x: Floats, y: Floats) -> Ints:
        """The column at each place; -1 outside the grid."""
        (known, tree, reach), (x, y) = self._search, np.broadcast_arrays(x, y)
        real = np.isfinite(x) & (np.abs(y) <= (90 if self.points.spherical else np.inf))
        places = Points(x[real], y[real], self.points.spherical).xyz.T
        distance, index = tree.query(places, distance_upper_bound=1.001 * reach.max())
        index, column = np.minimum(index, known.size - 1), np.full(x.shape, -1)
        column[real] = np.where(distance <= reach[index], known[index], -1)
        return column

    def name_axis(self, axis: Axis, which: str) -> None:
        if not self.points.spherical:
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / 1000:g}"))
            axis.set_label_text(f"{which} (km)")
            return
        wide = np.ptp(axis.get_view_interval()) > 30  # otherwise the labels may have decimals
        axis.set_major_locator(MaxNLocator("auto" if wide else 4, steps=[1, 2, 3, 6, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: degrees(value, which)))


def pixel_centres(extent: Extent, width: int, height: int) -> tuple[Floats, Floats]:
    west, east, south, north = extent
    x, y = ((np.arange(count) + 0.5) / count for count in (width, height))
    return west + (east - west) * x, (south + (north - south) * y)[:, None]


def degrees(value: float, which: str) -> str:
    value = round((value + 180) % 360 - 180 if which == "x" else value, 6)
    side = "" if value in (0, -180) else ("WE" if which == "x" else "SN")[int(value > 0)]
    return f"{abs(value):g}°{side}"


def _unwrapped(lon: Floats) -> Floats:
    """Longitudes with no jump inside a region that crosses the date line or Greenwich."""
    order = np.unique(lon[np.isfinite(lon)] % 360)
    gaps = (order - np.roll(order, 1)) % 360
    if not order.size or gaps.max() < 20:
        return lon
    return (lon - order[gaps.argmax()] + 1e-9) % 360 + order[gaps.argmax()]
