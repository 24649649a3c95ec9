"""Transports and rates, against the classes of a label."""

from __future__ import annotations

import textwrap
from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr

from ..errors import OceanError, listing
from . import scales, titles
from .canvas import Canvas, add_legend, line_style

SVERDRUP = 1e6  # m³ s⁻¹
_USUAL_UNITS = {"m3 s-1": (SVERDRUP, "Sv"), "W": (1e15, "PW"), "kg s-1": (1e6, "kt s-1")}
_WORDS = {"surface_water": "surface fresh water", "surface_source": "volume at the surface"}
_OWN_STYLES: dict[str, dict[str, Any]] = {
    "storage": {"color": "#999999", "linewidth": 3.5, "zorder": 1},
    "residual": {"color": "#b2182b", "linestyle": "--"},
    "numerical_mixing": {"color": "#b2182b", "linestyle": ":"},
}
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "ncols": 1, "frameon": False}


def require_result(found: Any, method: str, names: Collection[Any]) -> None:
    if not any(name in getattr(found, "data_vars", ()) for name in names):
        raise OceanError(f"This takes a result of ds.neutral.{method}.")


def bars(found: Any, variable: str, canvas: Canvas) -> Any:
    by_class = _by_class(found)
    require_result(found, "transport", by_class)
    if variable not in by_class:
        raise OceanError(f"The result has no {variable!r}. Choose from {listing(by_class)}.")
    stated = found[variable].attrs.get("units", "")
    size, unit = _USUAL_UNITS.get(stated, (1, stated))
    flow = found[variable] / size
    flow.attrs = {"long_name": variable.removesuffix("_total").replace("_", " "), "units": unit}
    panels = titles.panels(flow, ["layer"])
    axes = canvas.panels(len(panels), 5, 3.8, sharex=True, sharey=True)
    middles = found["layer"].values
    ends = found["layer_bounds"].values if "layer_bounds" in found.variables else None
    spacing = np.gradient(middles) if middles.size > 1 else np.ones(1)
    heights = spacing if ends is None else np.diff(ends).ravel()
    heights = np.where(np.isfinite(heights), heights, spacing)
    for ax, (title, values) in zip(axes, panels, strict=True):
        colours = np.where(values < 0, "#0072b2", "#d55e00")
        ax.barh(middles, values, heights, color=colours, edgecolor="white", linewidth=0.4)
        ax.axvline(0, color="black", linewidth=0.6)
        ax.grid(axis="x", linewidth=0.3)
        ax.yaxis.set_inverted(_is_density(found) or found["layer"].attrs.get("units") == "m")
        ax.set_xlabel(canvas.label or scales.label(flow), parse_math=False)
        ax.set_ylabel(scales.label(found["layer"], 34), parse_math=False)
        total = f"{float(values.sum(min_count=1)):.3g} {unit} in all"
        ax.set_title(": ".join(filter(None, [title, total])), fontsize="medium", parse_math=False)
    return canvas.finished(axes[0])


def rates(found: Any, method: str, canvas: Canvas) -> Any:
    """A line for each term of a transformation or a budget."""
    terms = [name for name in _by_class(found) if found[name].attrs.get("units") == "m3 s-1"]
    require_result(found, method, terms)
    values = found[terms].to_dataarray("term").rename(method) / SVERDRUP
    panels = titles.panels(values, ["term", "layer"])
    is_crowded = len(terms) > 4
    width = (5.5 if panels[1:] else 7) + 1.5 * is_crowded
    axes = canvas.panels(len(panels), width, 3.2 + 0.6 * is_crowded, sharex=True, sharey=True)
    way = "denser water" if _is_density(found) else "higher values"
    for ax, (title, panel) in zip(axes, panels, strict=True):
        styles = map(line_style, range(len(ax.get_legend_handles_labels()[1]), 1000))
        for term in terms:
            words = _WORDS.get(term, term.replace("_", " "))
            name = ": ".join(filter(None, [canvas.label, words]))
            style = _OWN_STYLES.get(term) or next(styles)
            ax.plot(found["layer"], panel.sel(term=term), label=name, **style)
        ax.grid(linewidth=0.3)
        ax.set_xlabel(scales.label(found["layer"], 60), parse_math=False)
        ax.set_ylabel(f"{'gain of' if method == 'budget' else 'toward'} {way} (Sv)")
        ax.set_title(
            "\n".join(filter(None, [title, _lacking(found)])), fontsize="medium", parse_math=False
        )
    add_legend(axes[:2][-1] if is_crowded else axes[0], **(_BESIDE if is_crowded else {}))
    return canvas.finished(axes[0])


def _lacking(result: xr.Dataset) -> str:
    """The terms that a budget lacks, as a line of its title."""
    holders = result, result.get("residual", result)
    missing = next(
        (x.attrs["terms_missing"] for x in holders if "terms_missing" in x.attrs), "none"
    )
    return "" if missing == "none" else textwrap.fill(f"lacks {missing.replace('_', ' ')}", 60)


def census(found: Any, canvas: Canvas, **scale: Any) -> Any:
    """The volume of each class of one label, as steps, or of two, in colour."""
    require_result(found, "census", ["volume"])
    volume = found["volume"].reset_coords(drop=True)
    labels = [dim for dim in volume.dims if f"{dim}_lower" in found.variables]
    if len(labels) not in (1, 2):
        raise OceanError("This plot takes a census by one label or two. Sum over the others.")
    edges = [_finite_edges(found, dim) for dim in labels]
    panels = titles.panels(volume, labels)
    axes = canvas.panels(len(panels), 6, 4.2, sharex=True, sharey=True)
    colouring = scales.colouring(volume.where(volume > 0), **scale)
    for ax, (title, values) in zip(axes, panels, strict=True):
        if len(labels) == 1:
            ax.stairs(values, edges[0], fill=True)
            ax.set_ylabel(canvas.label or scales.label(volume), parse_math=False)
        else:
            image = ax.pcolormesh(*edges, values.where(values > 0).T, **colouring)
            ax.set_ylabel(scales.label(found[labels[1]]), parse_math=False)
        ax.set_xlabel(scales.label(found[labels[0]], 60), parse_math=False)
        ax.set_title(title, fontsize="medium", parse_math=False)
    if len(labels) == 2:
        scales.add_colorbar(image, axes, volume, canvas.label)
    return canvas.finished(axes[0])


def _finite_edges(found: xr.Dataset, dim: Any) -> Any:
    """An open-ended class is drawn evenly about its middle."""
    lower, upper, middle = (found[f"{dim}{end}"].values for end in ("_lower", "_upper", ""))
    edges = np.r_[lower, upper[-1]]
    mirrored = np.r_[2 * middle - upper, 2 * middle[-1] - lower[-1]]
    return np.where(np.isfinite(edges), edges, mirrored)


def _by_class(found: Any) -> list[str]:
    """The totals of a result that have a value for each class."""
    variables = getattr(found, "data_vars", {})
    return [name for name, v in variables.items() if "layer" in v.dims and name != "transport"]


def _is_density(found: xr.Dataset) -> bool:
    return found["layer"].attrs.get("units") in ("kg m-3", "1", None)
