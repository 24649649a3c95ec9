"""Find the column nearest a position. Maps of any grid are drawn by doing so for each pixel."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.spatial import KDTree

from ..errors import NoGridError, OceanError
from ..kernels.grid.graph import Points
from ..kernels.jit import Floats, Ints
from ..ocean import Ocean


class Geography:
    """The columns of a dataset as one flat list, in the order of ``dims``."""

    def __init__(self, ocean: Ocean) -> None:
        self.ocean, self.search_radius = ocean, None
        try:
            grid = ocean.grid
            self.dims, x, y, spherical = grid.dims, grid.x, grid.y, grid.spherical
        except NoGridError:
            self.dims = tuple(dim for dim in ocean.dims if dim in ocean.roles.position_dims)
            if not self.dims or ocean.roles.lon is None or ocean.roles.lat is None:
                raise OceanError("This plot needs several columns, with their positions.") from None
            grid, x, y, spherical = None, ocean.roles.lon, ocean.roles.lat, True
        self.sizes = {dim: ocean.ds.sizes[dim] for dim in self.dims}
        self.points = Points(
            _unwrapped(self.flat(x)) if spherical else self.flat(x), self.flat(y), spherical
        )
        if grid is not None and not grid.section:
            graph = grid.graph()
            longest_edge = np.zeros(graph.size)
            np.maximum.at(longest_edge, np.r_[graph.a, graph.b], np.tile(graph.length, 2))
            self.search_radius = 0.75 * graph.scatter(longest_edge).ravel()

    def flat(self, values: xr.Variable | xr.DataArray, *last: Hashable) -> Floats:
        """Flatten the horizontal dimensions into one, keeping the dimensions ``last`` after it."""
        values = values.variable if isinstance(values, xr.DataArray) else values
        order = self.sizes | {dim: values.sizes[dim] for dim in last}
        return (
            values.set_dims(order).values.astype(float).reshape(-1, *(order[dim] for dim in last))
        )

    def extent(self) -> tuple[float, float, float, float]:
        x, y = (np.array([np.nanmin(v), np.nanmax(v)]) for v in (self.points.x, self.points.y))
        cells = np.sqrt(self.points.x.size)
        x, y = (v + np.array([-0.5, 0.5]) * (np.ptp(v) / cells or 1) for v in (x, y))
        if self.points.spherical:
            start = np.round(x[0] / 20) * 20
            x, y = np.array([start, start + 360]) if np.ptp(x) > 340 else x, y.clip(-90, 90)
        return x[0], x[1], y[0], y[1]

    def nearest(self, x: Floats, y: Floats) -> Ints:
        """The column at each place; -1 outside the grid."""
        known = np.flatnonzero(np.isfinite(self.points.x + self.points.y))
        places = Points(x + 0 * y, y + 0 * x, self.points.spherical).xyz
        tree = KDTree(self.points.xyz[:, known].T)
        limit = 1.001 * np.max(self.search_radius)  # type: ignore[arg-type]
        distance, index = tree.query(np.moveaxis(places, 0, -1), distance_upper_bound=limit)
        column = known[np.minimum(index, known.size - 1)]
        return np.where(distance <= self.search_radius[column], column, -1)  # type: ignore[index]

    def name_axis(self, axis: Axis, which: str) -> None:
        if not self.points.spherical:
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / 1000:g}"))
            axis.set_label_text(f"{which} (km)")
            return
        wide = np.ptp(axis.get_view_interval()) > 30  # otherwise the labels may have decimals
        axis.set_major_locator(MaxNLocator("auto" if wide else 4, steps=[1, 2, 3, 6, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: degrees(value, which)))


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
