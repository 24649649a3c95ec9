"""Maps of quantities on a surface."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colors, pyplot
from matplotlib.figure import Figure, FigureBase

from ..errors import OceanError
from ..ocean import Ocean
from . import scales
from .geography import Geography

_PIXELS, _MOST_PANELS = 1080, 12
# Symbols for the values of the attribute ``defined_by`` of the coordinate ``surface``.
_SYMBOLS = {f"sigma{n}": f"σ{digit}" for n, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_SYMBOLS |= {"gamma_n": "γⁿ", "specific_volume_anomaly": "δ"}


def canvas(figure: FigureBase | None, width: float, height: float) -> Any:
    """The user's figure or subfigure, or else a new figure of this size in inches."""
    if figure is None:
        return pyplot.figure(figsize=(width, height), layout="constrained")
    if not isinstance(figure, FigureBase):
        raise OceanError(
            f"figure takes a Figure or a subfigure, not {type(figure).__name__}: a plot makes its "
            "own axes. To compose one: left, right = figure.subfigures(1, 2)"
        )
    return figure


def caption(field: xr.DataArray) -> str:
    """A title that names the surface and the first other scalar coordinate, such as time."""
    scalars = {name: coord for name, coord in field.coords.items() if not coord.ndim}
    surface = scalars.pop("surface", None)
    parts = [f"{name} = {_text(coord)}" for name, coord in scalars.items()][:1]
    if surface is not None:
        defined_by, value = surface.attrs.get("defined_by"), _text(surface)
        omega = surface.attrs.get("surface_type") == "omega"
        if defined_by == "pinned_pressure":
            text = f"{'ω ' * omega}through {value} dbar"
        else:
            name = _SYMBOLS.get(str(defined_by)) or surface.attrs.get("long_name", "surface")
            text = f"{'ω from ' * omega}{name} = {value}"
        parts.insert(0, text)
    return ", ".join(parts)


def _text(coord: xr.DataArray) -> str:
    if coord.dtype.kind in "fiu":
        return f"{coord.item():g}"
    return str(coord.values).replace("T", " ").partition(".")[0].removesuffix(" 00:00:00")


def panels(
    field: xr.DataArray, lateral: Sequence[Hashable], title: str = ""
) -> list[tuple[str, xr.DataArray]]:
    """One titled field for each entry of the dimensions that are not lateral."""
    others = {dim: size for dim, size in field.sizes.items() if dim not in lateral}
    if np.prod(list(others.values())) > _MOST_PANELS or len(others) == field.ndim:
        raise OceanError(
            f"{field.name!r} is on {dict(field.sizes)}. A plot needs {tuple(lateral)} and takes up "
            f"to {_MOST_PANELS} entries of the others. Select some, as in .isel(time=0)."
        )
    field = field.compute()
    parts = [field.isel(dict(zip(others, at, strict=True))) for at in np.ndindex(*others.values())]
    return [(": ".join(filter(None, [title, caption(part)])), part) for part in parts]


def draw(
    geography: Geography,
    fields: list[tuple[str, xr.DataArray]],
    figure: FigureBase | None,
    **scale: Any,
) -> Figure:
    """Maps that share one colour scale. Land is grey; water without a value is white."""
    west, east, south, north = extent = geography.extent()
    regional = geography.points.spherical and east - west < 180
    stretch = 1 / np.cos(np.radians(np.clip((south + north) / 2, -80, 80))) if regional else 1.0
    aspect = float(np.clip((north - south) * stretch / (east - west), 0.25, 1.5))
    columns = min(len(fields), 2)
    panel_rows, width = (
        -(-len(fields) // columns),
        (8 if columns == 1 else 6) / max(1, 1.5 * aspect),
    )
    figure = canvas(
        figure, max(columns * width, 5), panel_rows * (0.9 * width * aspect + 0.8) + 0.8
    )
    axes = figure.subplots(panel_rows, columns, squeeze=False, sharex=True, sharey=True).ravel()

    values = [geography.flat(field) for _, field in fields]
    first = fields[0][1]
    together = xr.DataArray(np.concatenate(values), name=first.name, attrs=first.attrs)
    colouring = scales.colouring(together, **scale)
    if geography.search_radius is not None:
        centres = (np.arange(_PIXELS) + 0.5) / _PIXELS
        rows = (np.arange(int(_PIXELS * aspect)) + 0.5) / int(_PIXELS * aspect)
        column = geography.nearest(
            west + (east - west) * centres, (south + (north - south) * rows)[:, None]
        )
        raster: Any = {"origin": "lower", "extent": extent, "interpolation": "nearest"}
        outside = 1 if geography.points.spherical and not regional else 2  # a mesh has no land
        land = np.append(geography.flat(_is_land(geography.ocean)), outside)
        background = colors.ListedColormap([scales.ABSENT, scales.LAND, scales.OUTSIDE])
    for ax, (title, _), flat in zip(axes, fields, values, strict=False):
        if geography.search_radius is None:
            image = ax.scatter(geography.points.x, geography.points.y, c=flat, s=18, **colouring)
        else:
            ax.imshow(land[column], cmap=background, vmin=0, vmax=2, **raster)
            image = ax.imshow(np.append(flat, np.nan)[column], **raster, **colouring)
        if np.isnan(flat).all():
            ax.text(0.5, 0.5, "no values", transform=ax.transAxes, ha="center")
        ax.set_aspect(stretch, adjustable="box" if geography.search_radius is not None else None)
        ax.set_title(title, fontsize="medium", parse_math=False)
        geography.name_axis(ax.xaxis, "x")
        geography.name_axis(ax.yaxis, "y")
    for ax in axes[len(fields) :]:
        ax.set_visible(False)
    scales.add_colorbar(figure, image, list(axes), first, below=True)
    return figure


def _is_land(ocean: Ocean) -> xr.Variable:
    first = Ocean(ocean.ds.isel(dict.fromkeys(ocean.outer_dims, 0)))
    return first.casts.s.isnull().all(ocean.zdim)
