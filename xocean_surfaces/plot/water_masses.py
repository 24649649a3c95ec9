"""The figures of a water-mass paper: T–S diagrams, the overturning, and transformation."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.ticker import MaxNLocator

from ..calc import census, stratification
from ..errors import OceanError
from ..kernels.jit import Floats
from ..kernels.pointwise import pointwise
from ..kernels.seawater.eos import evaluate
from ..ocean import Ocean
from . import scales, titles
from .canvas import Canvas, add_legend, line_style

SVERDRUP = 1e6  # m³ s⁻¹
_BINS, _MOST_DOTS = 160, 100_000
_TERMS = {
    "cabbeling": "cabbeling",
    "thermobaricity": "thermobaricity",
    "surface_heat": "surface heat",
    "surface_water": "surface fresh water",
}


def ts(ocean: Ocean, color: xr.DataArray | None, p_ref: float, canvas: Canvas, **scale: Any) -> Any:
    state = stratification.state(ocean)
    s, t = state["salinity"].compute(), state["temperature"].compute()
    wet = np.flatnonzero(np.isfinite(s.values))
    if not wet.size:
        raise OceanError("There is no water in these data.")
    shown = np.random.default_rng(0).permutation(wet)[:_MOST_DOTS]  # no level hides the others
    dots = s.values.flat[shown], t.values.flat[shown]
    edges = [_edges(values, trim=0.003 * ocean.has_area) for values in dots]
    ax = canvas.panel(6.4, 4.8)
    if color is None and ocean.has_area:
        color = census.census(ocean, [s, t], edges, None)
        color = color.mean(ocean.outer_dims, keep_attrs=True)
        color = color.where(color > 0).transpose(..., "temperature_layer", "salinity_layer")
        span = float(color.max()) * np.array([1e-5, 1])
        scale |= (
            {"scale": "log", "limits": scale["limits"] or span} if scale["scale"] == "auto" else {}
        )
        image = ax.pcolormesh(*edges, color, rasterized=True, **scales.colouring(color, **scale))
    else:
        color = state["pressure"] if color is None else color
        values = color.variable.set_dims(s.sizes).values.flat[shown]
        colouring = scales.colouring(
            xr.DataArray(values, name=color.name, attrs=color.attrs), **scale
        )
        size = float(np.clip(2e4 / shown.size, 1, 14))
        image = ax.scatter(*dots, size, values, linewidths=0, rasterized=True, **colouring)
    _add_isopycnals(ax, ocean, edges[0], edges[1], p_ref)
    ax.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
    ax.set(xlabel=scales.label(s), ylabel=scales.label(t))
    scales.add_colorbar(image, [ax], color, canvas.label)
    return canvas.finished(ax)


def _edges(values: Floats, trim: float) -> Floats:
    low, high = np.quantile(values, [3 * trim, 1 - trim])
    margin = 0.05 * (high - low) or 0.05
    return np.linspace(low - margin, high + margin, _BINS + 1)


def _add_isopycnals(ax: Any, ocean: Ocean, s: Floats, t: Floats, p_ref: float) -> None:
    (sigma,) = pointwise(evaluate, (ocean.eos, p_ref, 1000.0), (s.clip(0), t[:, None]), [float])
    lines = ax.contour(s, t, sigma, 12, colors="#555555", linewidths=0.5)
    ax.clabel(lines, fmt="%g", fontsize="x-small")
    ax.set_title(f"contours: potential density at {p_ref:g} dbar (kg m⁻³)", fontsize="medium")


def overturning(found: Any, canvas: Canvas, limits: Any, cmap: Any) -> Any:
    flow = _result(found, "overturning", ["overturning"])["overturning"]
    flow = (flow / SVERDRUP).isel(surface=np.isfinite(flow["surface"]))
    flow.attrs = {"long_name": "overturning", "units": "Sv"}
    if min(flow.sizes["surface"], flow.sizes["latitude"]) < 2:
        raise OceanError("This plot needs two edges or more, and two latitudes or more.")
    panels = titles.panels(flow, ["surface", "latitude"])
    largest = float(np.nanmax(abs(flow), initial=1e-9))
    colouring = scales.colouring(flow, "signed", limits or (-largest, largest), cmap)
    ticks = np.array(MaxNLocator(16).tick_values(colouring["norm"].vmin, colouring["norm"].vmax))
    levels = (ticks[1:] + ticks[:-1]) / 2  # so that no contour follows the noise about zero
    axes = canvas.panels(len(panels), 6.5 if panels[1:] else 8, 3.6, sharex=True, sharey=True)
    for ax, (title, values) in zip(axes, panels, strict=True):
        grid = flow["latitude"], flow["surface"], values.transpose("surface", "latitude")
        image = ax.contourf(*grid, levels, cmap=colouring["cmap"], extend="both")
        ax.contour(*grid, levels, colors="black", linewidths=0.3)
        ax.set_ylim(flow["surface"].max(), flow["surface"].min())
        ax.set_xlabel(scales.label(flow["latitude"]).replace("degrees_north", "°N"))
        ax.set_ylabel(scales.label(flow["surface"], 34), parse_math=False)
        ax.set_title(title, fontsize="medium", parse_math=False)
    text = canvas.label or "clockwise overturning (Sv)"
    scales.add_colorbar(image, axes, flow, text).set_ticks(
        ticks[1:-1][ticks.size // 2 % 2 == 0 :: 2]
    )
    return canvas.finished(axes[0])


def transformation(found: Any, canvas: Canvas) -> Any:
    rates = _result(found, "transformation", list(_TERMS)).to_dataarray("term") / SVERDRUP
    panels = titles.panels(rates.rename("transformation"), ["term", "layer"])
    axes = canvas.panels(len(panels), 5.5 if panels[1:] else 7, 3.2, sharex=True, sharey=True)
    for ax, (title, values) in zip(axes, panels, strict=True):
        earlier = len(ax.get_legend_handles_labels()[1])
        for n, term in enumerate(values["term"].values, earlier):
            name = ": ".join(filter(None, [canvas.label, _TERMS[term]]))
            ax.plot(found["layer"], values.sel(term=term), label=name, **line_style(n))
        ax.grid(linewidth=0.3)
        ax.set_xlabel(scales.label(found["layer"], 60), parse_math=False)
        ax.set_ylabel("toward denser water (Sv)")
        ax.set_title(title, fontsize="medium", parse_math=False)
    add_legend(axes[0])
    return canvas.finished(axes[0])


def _result(found: Any, method: str, names: list[str]) -> xr.Dataset:
    found = found.to_dataset() if isinstance(found, xr.DataArray) and found.name else found
    if not (present := [name for name in names if name in getattr(found, "data_vars", ())]):
        raise OceanError(f"This takes a result of ds.neutral.{method}, or a density and its edges.")
    return found[present].compute()
