"""The temperature–salinity diagram.

An `Ocean` is a dataset with its grid and tracers identified. It has an area if its columns cover a
surface, unlike casts. ``s`` is salinity and ``t`` is temperature, of the kinds that its equation of
state takes. A `Canvas` says where to draw, and holds the user's label.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from ..calc.column import stratification
from ..calc.totals import census
from ..errors import OceanError
from ..kernels.jit import Floats
from ..kernels.pointwise import pointwise
from ..kernels.seawater.eos import evaluate
from ..ocean import Ocean
from . import scales
from .canvas import Canvas

_BINS = 160  # along each axis
_MOST_DOTS = 100_000


def ts(
    ocean: Ocean, color: xr.DataArray | None, p_ref: float, canvas: Canvas, **scale: Any
) -> Figure:
    """Draw the water in the plane of salinity and temperature, with contours of potential density.

    The grid points are dots, coloured by the field ``color``. If that is None, a grid shows the
    volume of each bin instead, and casts are coloured by pressure. ``p_ref`` is the reference
    pressure of the contours, in dbar. ``scale`` holds ``scale``, ``limits`` and ``cmap``.
    """
    state = stratification.state(ocean)
    s = state["salinity"].compute()
    t = state["temperature"].compute()
    wet = np.flatnonzero(np.isfinite(s.values))
    if not wet.size:
        raise OceanError("There is no water in these data.")
    shown = np.random.default_rng(0).permutation(wet)[:_MOST_DOTS]  # no level hides the others
    dots = s.values.flat[shown], t.values.flat[shown]
    # A grid's extremes, such as river mouths, are trimmed so that they do not squeeze the rest.
    edges = [_edges(values, trim=0.003 if ocean.has_area else 0.0) for values in dots]
    ax = canvas.panel(6.4, 4.8)
    image: ScalarMappable
    if color is None and ocean.has_area:
        color = census.census(ocean, [s, t], edges, None)  # the volume of each bin
        color = color.mean(ocean.outer_dims, keep_attrs=True)  # over times and members
        color = color.where(color > 0).transpose(..., "temperature_layer", "salinity_layer")
        span = float(color.max()) * np.array([1e-5, 1])  # five decades
        if scale["scale"] == "auto":
            scale |= {
                "scale": "log",
                "limits": span if scale["limits"] is None else scale["limits"],
            }
        image = ax.pcolormesh(*edges, color, rasterized=True, **scales.colouring(color, **scale))
    else:
        color = state["pressure"] if color is None else color
        values = color.variable.set_dims(s.sizes).values.flat[shown]
        colouring = scales.colouring(
            xr.DataArray(values, name=color.name, attrs=color.attrs), **scale
        )
        size = float(np.clip(2e4 / shown.size, 1, 14))  # the more dots, the smaller each is
        image = ax.scatter(*dots, size, values, linewidths=0, rasterized=True, **colouring)
    _add_isopycnals(ax, ocean, edges[0], edges[1], p_ref)
    ax.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
    ax.set(xlabel=scales.label(s), ylabel=scales.label(t))
    scales.add_colorbar(image, [ax], color, canvas.label)
    return canvas.finished(ax)


def _edges(values: Floats, trim: float) -> Floats:
    """Bin edges that span the values, less the lowest ``3 * trim`` and highest ``trim`` of them.

    ``trim`` is a fraction. More is trimmed at the low end, where salinity has its long tail.
    """
    low, high = np.quantile(values, [3 * trim, 1 - trim])
    margin = 0.05 * (high - low) or 0.05
    return np.linspace(low - margin, high + margin, _BINS + 1)


def _add_isopycnals(ax: Axes, ocean: Ocean, s: Floats, t: Floats, p_ref: float) -> None:
    """Contour the potential density at ``p_ref`` over the axes' values ``s`` and ``t``."""
    # Evaluate the equation of state, minus 1000 kg m⁻³, for every pair of t and s. The margin of
    # the axis may reach below zero salinity, where it is undefined.
    (sigma,) = pointwise(evaluate, (ocean.eos, p_ref, 1000.0), (s.clip(0), t[:, None]), [float])
    lines = ax.contour(s, t, sigma, 12, colors="#555555", linewidths=0.5)
    ax.clabel(lines, fmt="%g", fontsize="x-small")
    ax.set_title(f"contours: potential density at {p_ref:g} dbar (kg m⁻³)", fontsize="medium")
