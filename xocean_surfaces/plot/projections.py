"""Map projections, by cartopy. Its coastlines are never used, so nothing is downloaded.

A `Geography` holds the longitude and the latitude of each column of a dataset, as ``points.x`` and
``points.y``. An extent is the left, right, bottom and top of a map. ``crs`` is cartopy's name for a
projection: a coordinate reference system.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.path import Path

from ..core.checks import choice
from ..errors import OceanError, optional
from ..kernels.jit import Floats
from .geography import Extent, Geography

_POLAR_LIMIT = 30.0  # degrees of latitude, at which a polar map ends
_PACIFIC = 200  # °E, the middle of a global map, whose edges then run through Africa


class Frame:
    """The part of a projection that a map shows, and transforms to and from lon and lat."""

    stretch = 1.0  # projected x and y are drawn to the same scale

    def __init__(self, geography: Geography, projection: Any) -> None:
        """``projection`` is a cartopy projection, "south_polar", "north_polar" or "robinson"."""
        crs = optional("cartopy.crs", "plot")
        self._points = geography.points
        self._degrees = crs.PlateCarree()
        self._pole = 0  # 1 for a map of the North Pole, and -1 for the South Pole
        self.crs = projection
        if not isinstance(projection, crs.Projection):
            name = choice("projection", projection, ("south_polar", "north_polar", "robinson"))
            self._pole = {"south_polar": -1, "north_polar": 1}.get(name, 0)
            if self._pole:
                self.crs = crs.NorthPolarStereo() if self._pole > 0 else crs.SouthPolarStereo()
            else:
                middle = np.mean(geography.extent[:2]) if geography.is_regional else _PACIFIC
                self.crs = crs.Robinson(central_longitude=(middle + 180) % 360 - 180)
        self.extent = self._extent(geography)

    def _extent(self, geography: Geography) -> Extent:
        """Return the limits of the map, in projected coordinates.

        A polar map is a square about the pole. A regional map fits the columns with a small margin,
        and any other shows the whole projection.
        """
        if self._pole:
            poleward = self._pole * self._points.y
            if not (poleward > _POLAR_LIMIT).any():
                raise OceanError(
                    f"The data have no column within {90 - _POLAR_LIMIT:g}° of that pole."
                )
            # The map ends 1° beyond the column that is farthest from the pole, or at the limit.
            edge = self._pole * max(np.nanmin(poleward) - 1, _POLAR_LIMIT)
            radius = float(np.hypot(*self.crs.transform_point(0, edge, self._degrees)))
            return -radius, radius, -radius, radius
        if not geography.is_regional:
            return (*self.crs.x_limits, *self.crs.y_limits)
        x, y = (v[np.isfinite(v)] for v in self.columns())
        if not x.size:
            raise OceanError("None of the data can be seen in this projection.")
        margin = 0.03 * max(np.ptp(x), np.ptp(y))
        return x.min() - margin, x.max() + margin, y.min() - margin, y.max() + margin

    def to_data(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return the longitudes and the latitudes of points in projected coordinates."""
        lon_lat = self._degrees.transform_points(self.crs, *np.broadcast_arrays(x, y))
        return lon_lat[..., 0], lon_lat[..., 1]

    def columns(self) -> tuple[Floats, Floats]:
        """The projected x and y of each column."""
        projected = self.crs.transform_points(self._degrees, self._points.x, self._points.y)
        return projected[:, 0], projected[:, 1]

    def decorate(self, ax: Any) -> None:
        """Set the limits of a map's axes and draw its graticule. A polar map is cut to a circle."""
        ax.set(xlim=self.extent[:2], ylim=self.extent[2:])
        style = {"color": "#555555", "linewidth": 0.3, "xlabel_style": {"size": "small"}}
        style |= {"ylabel_style": {"size": "small"}, "rotate_labels": False}
        if self._pole:
            angle = np.linspace(0, 2 * np.pi, 361)
            circle = Path(0.5 + 0.5 * np.c_[np.cos(angle), np.sin(angle)])
            ax.set_boundary(circle, transform=ax.transAxes)
            ax.gridlines(
                draw_labels="x", y_inline=False, ylocs=self._pole * np.arange(45, 90, 15), **style
            )
        else:
            ax.gridlines(draw_labels=["left", "bottom"], **style)
