"""Plots without geography: the Turner diagram, the distribution of density, and convergence."""

from __future__ import annotations

import numpy as np
import xarray as xr
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import MaxNLocator

from ..calc import census, layers
from ..errors import OceanError
from ..kernels.jit import Floats
from ..ocean import Ocean
from . import maps, scales

_SECTORS = {
    "doubly\nstable": (0, 45), "salt\nfingering": (67.5, 22.5),
    "diffusive\nconvection": (-67.5, 22.5), "statically\nunstable": (180, 90),
}  # fmt: skip


def shares(ocean: Ocean, values: xr.DataArray, edges: Floats) -> tuple[Floats, str]:
    """The percentage of the water in each class, and whether that is of its volume or thickness."""
    if ocean.has_area:
        amount, measure = census.census(ocean, values, edges, None), "volume"
    else:
        amount, measure = layers.layers(ocean, values, edges, (), None)["thickness"], "thickness"
    total = amount.sum([dim for dim in amount.dims if dim != "layer"]).values
    return 100 * total / (total.sum() or 1), measure


def turner_diagram(ocean: Ocean, found: xr.Dataset, figure: FigureBase | None) -> Figure:
    edges = np.arange(-180.0, 181, 3)
    share, measure = shares(ocean, found["turner_angle"].where(found["regime"] > 0), edges)
    figure = maps.canvas(figure, 6.4, 5.8)
    ax = figure.add_subplot(projection="polar")
    ax.set(theta_zero_location="N", theta_direction=-1, ylim=(0, 1.15 * np.sqrt(share.max() or 1)))
    shades = scales.colouring(found["regime"])["cmap"].colors[1:]
    for (name, (middle, half)), shade in zip(_SECTORS.items(), shades, strict=True):
        inside = np.abs((edges[:-1] + 1.5 - middle + 180) % 360 - 180) < half
        bars = np.radians(edges[:-1][inside] + 1.5), np.sqrt(share[inside]), np.radians(3)
        ax.bar(*bars, color=shade, edgecolor="#555555", linewidth=0.3, zorder=3)
        text = f"{name}\n{share[inside].sum():.1f}%"
        ax.text(
            np.radians(middle),
            ax.get_ylim()[1] * (0.6 if half > 45 else 1.22),
            text,
            ha="center",
            va="center",
        )
    ax.set_thetagrids([45, 90, 270, 315], ["45°", "90°", "−90°", "−45°"])
    ax.set_yticks([])
    ax.set_xlabel(f"Turner angle; a wedge's area is its share of the {measure}")
    return figure


def distribution(
    ocean: Ocean, density: xr.DataArray, values: xr.Variable | None, figure: FigureBase | None
) -> Figure:
    data = density.values[np.isfinite(density.values)]
    if not data.size:
        raise OceanError(f"{density.name!r} has no values in these data.")
    marks = np.ravel(() if values is None else values.values)
    low, high = np.quantile(data, [0.002, 0.9995])
    edges = np.linspace(marks.min(initial=low), marks.max(initial=high) + 1e-9, 121)
    share, measure = shares(ocean, density, np.r_[-np.inf, edges, np.inf])
    figure = maps.canvas(figure, 7, 3.2)
    ax = figure.subplots()
    ax.stairs(share[1:-1], edges, fill=True, color="#4a7fa5")
    for mark in marks:
        ax.axvline(mark, color="#d55e00")
    ax.set_xlabel(scales.label(density, 90), parse_math=False)
    ax.set_ylabel(f"share of the {measure} (%)")
    ax.set_title(f"The data span {data.min():.5g} to {data.max():.5g}", fontsize="medium")
    return figure


def convergence(surface: xr.Dataset, figure: FigureBase | None) -> Figure:
    if "error_history" not in getattr(surface, "variables", ()):
        raise OceanError(
            "This surface has no convergence record. Pass a result of optimize or omega."
        )
    figure = maps.canvas(figure, 6, 3.8)
    ax = figure.subplots()
    histories = maps.panels(surface["error_history"], ["iteration"])
    done = (
        surface["converged"]
        .transpose(*surface["error_history"].isel(iteration=0).dims)
        .values.ravel()
    )
    for (name, history), converged in zip(histories, done, strict=True):
        name += "" if converged else " (not converged)"
        ax.plot(history.where(history > 0), "o-" if converged else "x--", markersize=4, label=name)
    ax.set(yscale="log", xlabel="iteration", ylabel="RMS neutrality error ε (m⁻¹)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    for text in (
        ax.legend(fontsize="small").get_texts() if ax.get_legend_handles_labels()[1] else ()
    ):
        text.set_parse_math(False)
    return figure
