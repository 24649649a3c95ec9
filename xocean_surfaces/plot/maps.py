"""Maps of quantities on a surface. Each pixel shows the column nearest it, so any grid will do.

A column is one horizontal point of the dataset. A `Geography` holds the columns as one flat list,
with their positions. It has an area if they cover a surface; otherwise they are casts, which are
drawn as dots. Its ``ground`` is the background of each column (0 for water, 1 for land and 2 for
outside the grid), with one more entry at the end for the index -1, which means no column. A result
is a Dataset that this package returned. A frame is the coordinate system of a map.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import colors
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from .. import sample
from ..errors import OceanError
from ..kernels.jit import Floats, Ints
from ..ocean.surface import SurfaceLike, part_under
from . import fields, projections, saved_results, scales, titles
from .canvas import Canvas
from .geography import Geography, pixel_centres
from .totals import SVERDRUP

_PIXELS = 1080  # across a map
_FEW_COLUMNS = 3000  # a grid with fewer needs only half as many pixels across
_GROUND = colors.ListedColormap([scales.ABSENT, scales.LAND, scales.OUTSIDE])


class Maps(NamedTuple):
    """What a figure of maps shows: each panel's title, and its value at each column.

    ``quantity`` has the name and the attributes of the values, and ``options`` are the user's for
    the colours.
    """

    geography: Geography
    panels: list[tuple[str, Floats]]
    quantity: xr.DataArray
    options: Mapping[str, Any]

    def colouring(self, seen: Ints | slice = slice(None)) -> dict[str, Any]:
        """Return one ``norm`` and ``cmap`` for all panels, to suit the ``seen`` columns."""
        values = np.concatenate([values[seen] for _, values in self.panels])
        together = xr.DataArray(values, name=self.quantity.name, attrs=self.quantity.attrs)
        return scales.colouring(together, **self.options)


def of_one(
    ds: xr.Dataset,
    surface: SurfaceLike | str | None = None,
    variable: str = "pressure",
    **options: Any,
) -> Maps:
    """Return the maps of `Plots.map`: one variable, on a surface or of a result.

    ``surface`` may also name a variable of ``ds``, and None means that ``ds`` is itself a result.
    ``options`` are ``scale``, ``limits`` and ``cmap``.
    """
    source = ds if surface is None or isinstance(surface, str) else surface
    field = fields.mapped(ds, surface, variable)
    return _described(ds, {"": (field, source)}, options)


def of_two(
    ds: xr.Dataset, initial: SurfaceLike, optimized: SurfaceLike, variable: str, **options: Any
) -> Maps:
    """Return the maps of `Plots.compare`: a variable on a surface and on its optimised form."""
    stages = {"initial": initial, "optimised": optimized}
    sides = {
        name: (fields.on_surface(ds, surface, variable), surface)
        for name, surface in stages.items()
    }
    return _described(ds, sides, options)


def of_displacement(
    ds: xr.Dataset, initial: SurfaceLike, optimized: SurfaceLike, **options: Any
) -> Maps:
    """Return the maps of `Plots.displacement`: the optimised pressure minus the initial one."""
    domain = saved_results.domain_of(ds)
    before, after = (fields.on_surface(ds, surface, "pressure") for surface in (initial, optimized))
    domain = part_under(domain, after)  # the surfaces may cover only a region of the dataset
    before, after = (fields.lined_up(domain, pressure) for pressure in (before, after))
    displacement = xr.DataArray(after.variable - before.variable, after.coords, name="displacement")
    displacement.attrs = {"long_name": "downward displacement by the optimisation", "units": "dbar"}
    # Aligning dropped the horizontal coordinates, which say what region the field covers.
    displacement = displacement.assign_coords(
        {dim: domain.ds[dim].variable for dim in displacement.dims if dim in domain.ds.indexes}
    )
    return _described(ds, {"": (displacement, None)}, options)


def _described(
    ds: xr.Dataset, sides: Mapping[str, tuple[xr.DataArray, Any]], options: Mapping[str, Any]
) -> Maps:
    """The maps of one field, or of two with their panels side by side.

    ``sides`` gives, by title, each field and the result that it came from, which may hold its
    total.
    """
    domain = saved_results.domain_of(ds)
    first, _ = next(iter(sides.values()))
    if levels := {domain.zdim, f"{domain.zdim}_mid"} & set(first.dims):
        raise OceanError(f"A map shows one level. Select it, as in .isel({levels.pop()}=0).")
    # The field may cover only a region of the dataset.
    geography = Geography(part_under(domain, first))
    is_land = geography.ground[:-1] == 1
    by_side = []
    for name, (field, source) in sides.items():
        # Align the field with the grid, and split it into one titled map for each surface and time.
        panels = titles.panels(fields.lined_up(geography.domain, field), geography.dims, name)
        by_side.append(
            [
                (title + _remark(source, part), np.where(is_land, np.nan, geography.flat(part)))
                for title, part in panels
            ]
        )
    # The figure has two columns, so alternating the sides puts each pair in one row.
    interleaved = [panel for row in zip(*by_side, strict=True) for panel in row]
    return Maps(geography, interleaved, first, options)


def _remark(result: Any, panel: xr.DataArray) -> str:
    """A further line of a panel's title, with its total, or with why it has no values.

    ``result`` is what the panel's field came from. The total is the volume of a layer, or the
    transport across a surface. The text is empty if the result has no such total.
    """
    name = str(panel.name)
    if not panel.count():
        return f"\nno values{titles.why_no_values(result, panel)}"
    if name in ("thickness", "volume"):
        total_name = "volume_total"
    else:
        total_name = f"{name.removesuffix('_transport')}_transport_total"
    if not isinstance(result, xr.Dataset) or total_name not in result:
        return ""
    # Select the totals at the panel's own surface and time.
    at_panel = {dim: panel[dim].values for dim in result[total_name].dims if dim in panel.coords}
    wanted = [key for key in (total_name, "far_from_neutral") if key in result]
    totals = result[wanted].sel(at_panel)
    if totals[total_name].ndim or totals[total_name].isnull():  # it is by region, or missing
        return ""
    if total_name == "volume_total":
        return f"\nvolume {totals[total_name].values:.3g} m³"
    text = f"\ntotal {titles.amount(totals[total_name].values / SVERDRUP, gross=0)} Sv upward"
    # e_hel is the flow due to the surface's own departure from neutrality, so it needs no caveat.
    is_unreliable = "e_hel" not in name and totals.get("far_from_neutral", False)
    return text + ("; too far from neutral to trust" if is_unreliable else "")


def draw(maps: Maps, canvas: Canvas, projection: Any) -> Figure:
    """Draw the maps, with land in grey and missing values in white.

    ``projection`` is a cartopy projection or the name of one. None means that of the user's axes if
    they have one, and otherwise plain longitude and latitude.
    """
    geography = maps.geography
    projection = getattr(canvas.ax, "projection", None) if projection is None else projection
    if projection is not None and not geography.points.spherical:
        raise OceanError("A projection needs longitudes and latitudes, and these data are a plane.")
    frame = _Plain(geography) if projection is None else projections.Frame(geography, projection)
    west, east, south, north = frame.extent
    # The aspect is height over width. Sizes are in inches: a tall map is made narrower, and the
    # height allows for the labels and for each further line of the title.
    aspect = float(np.clip((north - south) * frame.stretch / (east - west), 0.25, 1.5))
    count = len(maps.panels)
    width = (8 if count == 1 else 6) / max(1, 1.5 * aspect)
    height = 0.9 * width * aspect + 0.6 + 0.25 * maps.panels[0][0].count("\n")
    shared = {} if projection else {"sharex": True, "sharey": True}
    axes = canvas.panels(count, max(width, 4.2), height, frame.crs, has_fixed_shape=True, **shared)

    is_coarse = geography.has_area and projection is None and geography.points.x.size < _FEW_COLUMNS
    pixels = _PIXELS // 2 if is_coarse else _PIXELS
    # These are the longitude and the latitude of each pixel, or its x and y on a plane.
    places = frame.to_data(*pixel_centres(frame.extent, pixels, int(pixels * aspect)))
    raster: Any = {"origin": "lower", "extent": frame.extent, "interpolation": "nearest"}
    colouring = maps.colouring()
    ground: np.ndarray
    if geography.has_area:
        column = geography.nearest(*places)
        ground = geography.ground[column]
        if projection:  # it may show only some of the columns
            colouring = maps.colouring(np.unique(column[column >= 0]))
    else:
        ground = land_around(geography, *places)
    image: ScalarMappable
    for ax, (title, values) in zip(axes, maps.panels, strict=True):
        ax.imshow(ground, cmap=_GROUND, vmin=0, vmax=2, **raster)
        if geography.has_area:
            # The appended NaN is what the index -1 selects, for pixels outside the grid.
            image = ax.imshow(np.append(values, np.nan)[column], **raster, **colouring)
        else:
            image = ax.scatter(*frame.columns(), c=values, s=18, **colouring)
        frame.decorate(ax)
        ax.set_title(title, fontsize="medium", parse_math=False)
    scales.add_colorbar(image, axes, maps.quantity, canvas.label, below=True)
    return canvas.finished(axes[0])


def land_around(geography: Geography, lon: Floats, lat: Floats) -> Ints:
    """Return 1 at the positions that are land, and 0 at the others.

    Scattered casts have no land of their own, so that of the Levitus sample is shown. Its cells are
    1° wide, so whole degrees from its southern and western edges are its indices.
    """
    lon, lat = np.broadcast_arrays(lon, lat)
    if not geography.points.spherical:
        return np.zeros(lon.shape, int)
    is_land = sample.levitus()["salinity"].isel(depth=0).isnull().transpose("lat", "lon")
    from_south = np.nan_to_num(lat + 90, posinf=0, neginf=0)
    from_west = np.nan_to_num(lon - is_land["lon"].values[0] + 0.5, posinf=0, neginf=0)
    row = from_south.astype(int).clip(0, 179)
    column = np.floor(from_west).astype(int) % 360
    return is_land.values[row, column].astype(int)


class _Plain:
    """The frame of a map in longitude and latitude, or in x and y.

    It has the same attributes and methods as `projections.Frame`, so that `draw` can use either.
    """

    crs = None

    def __init__(self, geography: Geography) -> None:
        """Take the limits of the map, and its stretching in latitude, from the columns."""
        self._geography = geography
        self.extent = geography.extent
        self.stretch = geography.stretch

    def to_data(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return map coordinates as the data's, which without a projection are the same."""
        return x, y

    def columns(self) -> tuple[Floats, Floats]:
        """Return the x and y of each column on the map."""
        return self._geography.points.x, self._geography.points.y

    def decorate(self, ax: Axes) -> None:
        """Set the limits, the aspect ratio and the ticks of a map's axes."""
        ax.set(xlim=self.extent[:2], ylim=self.extent[2:])
        ax.set_aspect(self.stretch, adjustable="box")
        self._geography.name_axis(ax.xaxis, "x")
        self._geography.name_axis(ax.yaxis, "y")
