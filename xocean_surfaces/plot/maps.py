"""Maps of quantities on a surface. Each pixel shows the column nearest it, so any grid will do."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colors

from ..errors import OceanError
from . import projections, scales
from .canvas import Canvas
from .geography import Geography, pixel_centres

_PIXELS = 1080


def draw(
    geography: Geography,
    fields: list[tuple[str, xr.DataArray]],
    canvas: Canvas,
    projection: Any,
    **scale: Any,
) -> Any:
    """Maps that share one colour scale. Land is grey; water without a value is white."""
    projection = getattr(canvas.ax, "projection", None) if projection is None else projection
    if projection is not None and not geography.points.spherical:
        raise OceanError("A projection needs longitudes and latitudes, and these data are a plane.")
    frame = _Plain(geography) if projection is None else projections.Frame(geography, projection)
    west, east, south, north = frame.extent
    aspect = float(np.clip((north - south) * frame.stretch / (east - west), 0.25, 1.5))
    width = (8 if len(fields) == 1 else 6) / max(1, 1.5 * aspect)
    shared = {} if projection else {"sharex": True, "sharey": True}
    axes = canvas.panels(len(fields), width, 0.9 * width * aspect + 0.6, frame.crs, **shared)

    values, first = [geography.flat(field) for _, field in fields], fields[0][1]
    seen = np.arange(values[0].size)
    if geography.has_area:
        pixels = pixel_centres(frame.extent, _PIXELS, int(_PIXELS * aspect))
        column = geography.nearest(*frame.to_data(*pixels))
        raster: Any = {"origin": "lower", "extent": frame.extent, "interpolation": "nearest"}
        ground = colors.ListedColormap([scales.ABSENT, scales.LAND, scales.OUTSIDE])
        seen = seen if projection is None else np.unique(column[column >= 0])
    together = np.concatenate([flat[seen] for flat in values])
    colouring = scales.colouring(
        xr.DataArray(together, name=first.name, attrs=first.attrs), **scale
    )
    for ax, (title, _), flat in zip(axes, fields, values, strict=True):
        if geography.has_area:
            ax.imshow(geography.ground[column], cmap=ground, vmin=0, vmax=2, **raster)
            image = ax.imshow(np.append(flat, np.nan)[column], **raster, **colouring)
        else:
            image = ax.scatter(*frame.columns(), c=flat, s=18, **colouring)
        if np.isnan(flat).all():
            ax.text(0.5, 0.5, "no values", transform=ax.transAxes, ha="center")
        frame.decorate(ax)
        ax.set_title(title, fontsize="medium", parse_math=False)
    scales.add_colorbar(image, axes, first, canvas.label, below=True)
    return canvas.finished(axes[0])


class _Plain:
    """The frame of a map in longitude and latitude, or in x and y. See `projections.Frame`."""

    crs = None

    def __init__(self, geography: Geography) -> None:
        self._geography, self.extent = geography, geography.extent
        self.stretch = geography.stretch

    def to_data(self, x: Any, y: Any) -> tuple[Any, Any]:
        return x, y

    def columns(self) -> tuple[Any, Any]:
        return self._geography.points.x, self._geography.points.y

    def decorate(self, ax: Any) -> None:
        ax.set_aspect(self.stretch, adjustable="box" if self._geography.has_area else None)
        self._geography.name_axis(ax.xaxis, "x")
        self._geography.name_axis(ax.yaxis, "y")
