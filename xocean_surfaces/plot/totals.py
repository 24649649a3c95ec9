"""Transports and rates, against classes of density or of another variable.

A result is a Dataset that a method of ``ds.neutral`` returned. A class is the water between two
edges of a variable, and the coordinate ``layer`` holds the middle of each class. A panel is one
axes, such as for one region at one time; `titles.panels` splits a field into them, keeping the
dimensions that it is given. A `Canvas` says where to draw, and takes a panel's size in inches.
"""

from __future__ import annotations

import textwrap
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..errors import OceanError, listing
from . import scales, titles
from .canvas import Canvas, add_legend, line_style

SVERDRUP = 1e6  # m³ s⁻¹
FLOWS = {"total": "total flow", "resolved": "resolved flow", "eddy": "parameterised eddy flow"}
_MOST_LAYERS = 6  # that get a line of their own in a cumulative transport
# For each SI unit, the divisor that gives the customary unit, and that unit.
_USUAL_UNITS = {"m3 s-1": (SVERDRUP, "Sv"), "W": (1e15, "PW"), "kg s-1": (1e6, "kt s-1")}


def require_result(result: Any, method: str, names: Collection[Any]) -> None:
    """Raise an error that asks for a result of ``method``, unless it has one of these variables."""
    if not any(name in getattr(result, "data_vars", ()) for name in names):
        raise OceanError(f"This takes a result of ds.neutral.{method}.")


def bars(result: xr.Dataset, variable: str, canvas: Canvas) -> Figure:
    """Draw a transport as one horizontal bar for each class, with its sum in the title."""
    names = by_class(result)
    require_result(result, "transport", names)
    if variable not in names:
        raise OceanError(f"The result has no {variable!r}. Choose from {listing(names)}.")
    stated_units = result[variable].attrs.get("units", "")
    divisor, unit = _USUAL_UNITS.get(stated_units, (1, stated_units))
    flow = result[variable] / divisor
    flow.attrs = {"long_name": _with_direction(result, variable), "units": unit}
    panels = titles.panels(flow, ["layer"])
    axes = canvas.panels(len(panels), 5, 3.8, sharex=True, sharey=True)
    middles = result["layer"].values
    bounds = result["layer_bounds"].values if "layer_bounds" in result.variables else None
    # A bar is as high as its class. If that is unknown or infinite, the spacing of the middles is
    # used.
    spacing = np.gradient(middles) if middles.size > 1 else np.ones(1)
    heights = spacing if bounds is None else np.diff(bounds).ravel()
    heights = np.where(np.isfinite(heights), heights, spacing)
    for ax, (title, values) in zip(axes, panels, strict=True):
        colours = np.where(values < 0, "#0072b2", "#d55e00")  # blue and orange
        ax.barh(middles, values, heights, color=colours, edgecolor="white", linewidth=0.4)
        ax.axvline(0, color="black", linewidth=0.6)
        ax.grid(axis="x", linewidth=0.3)
        ax.yaxis.set_inverted(is_density(result) or result["layer"].attrs.get("units") == "m")
        ax.set_xlabel(canvas.label or scales.label(flow), parse_math=False)
        ax.set_ylabel(scales.label(result["layer"], width=34), parse_math=False)
        net = titles.amount(values.sum(min_count=1), gross=abs(values).sum())
        total = f"{net} {unit} in all"
        lines = ": ".join(filter(None, [title, total])), _kind_of_flow(result[variable])
        ax.set_title("\n".join(filter(None, lines)), fontsize="medium", parse_math=False)
    return canvas.finished(axes[0])


def _with_direction(result: xr.Dataset, variable: str) -> str:
    """Return the name of a transport in words, with the direction in which it is positive."""
    is_inflow = "into" in result[variable].attrs.get("long_name", "")
    name = variable.removesuffix("_total").replace("_", " ")
    return f"{name} {'into the region' if is_inflow else 'to the left of the path'}"


def _kind_of_flow(transport: xr.DataArray) -> str:
    """Return words for a geostrophic flow's reference level, or for the part of a model's flow.

    The text is empty if the transport states neither.
    """
    if "relative_to" in transport.attrs:
        return textwrap.fill(f"relative to {transport.attrs['relative_to']}", 50)
    return FLOWS.get(transport.attrs.get("flow", ""), "")


def cumulative(result: xr.Dataset, canvas: Canvas) -> Figure:
    """The transport added up along a section: of all the layers, and of each if they are few."""
    require_result(result, "transport with a path", ["transport"])
    # A section is made of pairs of stations, or of the cell faces on a path through a model.
    (along,) = {"pair", "path_face"} & set(result["transport"].dims)
    transport = (result["transport"] / SVERDRUP).reset_coords(drop=True)
    distance = result["width"].cumsum(along) if along == "pair" else result["distance"]
    panels = titles.panels(transport, ["layer", along])
    distances = titles.panels(
        distance.broadcast_like(transport).transpose(*transport.dims), ["layer", along]
    )
    # The edges of the layers are what names each line in the legend.
    edges = titles.with_edges(result)["layer"].reset_coords(drop=False)
    axes = canvas.panels(len(panels), 8, 3.4, sharey=True)
    for ax, (title, values), (_, metres) in zip(axes, panels, distances, strict=True):
        has_flow = values.notnull().any("layer").values
        x = np.r_[0, metres.isel(layer=0).values / 1000]  # km
        by_layer = np.where(has_flow, values.transpose("layer", along).values, 0)
        sums = np.pad(by_layer, [(0, 0), (1, 0)]).cumsum(1)  # each starts from zero
        # Break the lines across land, and across a gap between stations.
        gaps = np.flatnonzero(~has_flow & (np.diff(x) > 0)) + 1
        x = np.insert(x, gaps, np.nan)
        sums = np.insert(sums, gaps, np.nan, axis=1)
        if 1 < len(sums) <= _MOST_LAYERS:
            for number, of_layer in enumerate(sums):
                layer = edges.set_coords(list(edges)).isel(layer=number)["layer"]
                name = titles.caption(layer)
                ax.plot(x, of_layer, label=name, linewidth=1, **line_style(number + 1))
        ax.plot(x, sums.sum(axis=0), color="black", linewidth=2, label=canvas.label or "all layers")
        ax.set(xlabel="distance (km)", ylabel="cumulative transport to the left (Sv)")
        ax.grid(linewidth=0.3)
        heading = ", ".join(filter(None, [title, _kind_of_flow(result["transport"])]))
        ax.set_title(heading, fontsize="medium", parse_math=False)
    add_legend(axes[0])
    return canvas.finished(axes[0])


def census(result: xr.Dataset, canvas: Canvas, **scale: Any) -> Figure:
    """Draw the volume of each class of one variable, as steps, or of two, in colour.

    ``scale`` holds the options of the colour scale: ``scale``, ``limits`` and ``cmap``.
    """
    require_result(result, "census", ["volume"])
    volume = result["volume"].reset_coords(drop=True)
    if "layer_meaning" in result.variables:  # the classes are categories, such as regimes
        return _census_of_flags(volume, result["layer_meaning"].values, canvas)
    class_dims = [dim for dim in volume.dims if f"{dim}_lower" in result.variables]
    if len(class_dims) not in (1, 2):
        raise OceanError("This plot takes a census by one label or two. Sum over the others.")
    edges = [_finite_edges(result, dim) for dim in class_dims]
    panels = titles.panels(volume, class_dims)
    axes = canvas.panels(len(panels), 6, 4.2, sharex=True, sharey=True)
    colouring = scales.colouring(volume.where(volume > 0), **scale)
    for ax, (title, values) in zip(axes, panels, strict=True):
        if len(class_dims) == 1:
            ax.stairs(values, edges[0], fill=True)
            ax.set_ylabel(canvas.label or scales.label(volume), parse_math=False)
        else:
            image = ax.pcolormesh(*edges, values.where(values > 0).T, **colouring)
            ax.set_ylabel(scales.label(result[class_dims[1]]), parse_math=False)
        ax.set_xlabel(scales.label(result[class_dims[0]], width=60), parse_math=False)
        ax.set_title(title, fontsize="medium", parse_math=False)
    if len(class_dims) == 2:
        scales.add_colorbar(image, axes, volume, canvas.label)
    return canvas.finished(axes[0])


def _census_of_flags(volume: xr.DataArray, meanings: np.ndarray, canvas: Canvas) -> Figure:
    """Draw the volume of each category as a bar, labelled with its share of the whole.

    ``meanings`` are the names of the categories, such as the double-diffusive regimes.
    """
    panels = titles.panels(volume, ["layer"])
    axes = canvas.panels(len(panels), 6, 1 + 0.4 * meanings.size, sharex=True, sharey=True)
    colours = [scales.FLAG_COLOURS.get(name, f"C{n}") for n, name in enumerate(meanings)]
    for ax, (title, values) in zip(axes, panels, strict=True):
        drawn = ax.barh(range(meanings.size), values, color=colours, edgecolor="#555555")
        ax.bar_label(drawn, [f"{share:.1%}" for share in (values / values.sum()).values], padding=3)
        ax.set_yticks(
            range(meanings.size), [n.replace("_", " ") for n in meanings], parse_math=False
        )
        ax.yaxis.set_inverted(True)
        ax.margins(x=0.15)
        ax.set_xlabel(canvas.label or scales.label(volume), parse_math=False)
        ax.set_title(title, fontsize="medium", parse_math=False)
    return canvas.finished(axes[0])


def _finite_edges(result: xr.Dataset, dim: Hashable) -> np.ndarray:
    """The edges of the classes. An infinite one is the other edge mirrored about the middle."""
    lower, upper, middle = (result[f"{dim}{end}"].values for end in ("_lower", "_upper", ""))
    edges: np.ndarray = np.r_[lower, upper[-1]]
    mirrored: np.ndarray = np.r_[2 * middle - upper, 2 * middle[-1] - lower[-1]]
    return np.where(np.isfinite(edges), edges, mirrored)


def by_class(result: Any) -> list[str]:
    """The names of a result's totals that have a value for each class.

    The variable ``transport`` is left out, since it is for each face or station pair and is no
    total.
    """
    variables = getattr(result, "data_vars", {})
    return [name for name, v in variables.items() if "layer" in v.dims and name != "transport"]


def is_density(result: xr.Dataset) -> bool:
    """Whether the classes are taken to be of density: they are in kg m⁻³, or have no units."""
    return result["layer"].attrs.get("units") in ("kg m-3", "1", None)
