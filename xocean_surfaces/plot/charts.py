"""Plots without geography: the Turner diagram, the distribution of density, and convergence.

A `Domain` is a dataset's grid and cells. It has an area if its columns cover a surface, unlike
those of a section or of scattered casts. A class is the water between two edges of a variable. A
`Canvas` says where to draw, and holds the user's label.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..calc.totals import census, layers
from ..errors import OceanError
from ..kernels.jit import Floats
from ..ocean import Domain
from . import scales, titles
from .canvas import Canvas, add_legend, line_style

# The middle and the half-width of each regime, in degrees of Turner angle.
_SECTORS = {
    "doubly\nstable": (0, 45), "salt\nfingering": (67.5, 22.5),
    "diffusive\nconvection": (-67.5, 22.5), "statically\nunstable": (180, 90),
}  # fmt: skip


def shares(domain: Domain, values: xr.DataArray, edges: Floats) -> tuple[Floats, str]:
    """Return the percentage of the water in each class of ``values``, and what it measures.

    The measure is "volume" if the domain has an area. Casts have no volume, so for them it is
    "thickness".
    """
    if domain.has_area:
        measure = "volume"
        amount = census.census(domain, values, edges, None)
    else:
        measure = "thickness"
        amount = layers.layers(domain, values, edges, (), None)["thickness"]
    total = amount.sum([dim for dim in amount.dims if dim != "layer"]).values
    return 100 * total / (total.sum() or 1), measure


def turner_diagram(domain: Domain, turner: xr.Dataset, canvas: Canvas) -> Figure:
    """Draw a polar histogram of the Turner angle, with each regime's share of the water.

    ``turner`` has the variables ``turner_angle``, in degrees, and ``regime``.
    """
    bin_width = 3  # degrees
    edges = np.arange(-180.0, 181, bin_width)
    centres = edges[:-1] + bin_width / 2
    is_defined = turner["regime"] > 0  # regime 0 is "undefined"
    share, measure = shares(domain, turner["turner_angle"].where(is_defined), edges)
    ax: Any = canvas.panel(6.4, 5.2, "polar")
    # A wedge's radius is the square root of its share, so that its area is in proportion to it.
    ax.set(theta_zero_location="N", theta_direction=-1, ylim=(0, 1.15 * np.sqrt(share.max() or 1)))
    # These are the colours that the regimes have in sections, without that of "undefined".
    shades = scales.colouring(turner["regime"])["cmap"].colors[1:]
    for (name, (middle, half_width)), shade in zip(_SECTORS.items(), shades, strict=True):
        from_middle = (centres - middle + 180) % 360 - 180  # the shorter way round the circle
        inside = np.abs(from_middle) < half_width
        bars = np.radians(centres[inside]), np.sqrt(share[inside]), np.radians(bin_width)
        ax.bar(*bars, color=shade, edgecolor="#555555", linewidth=0.3, zorder=3)
        text = f"{name}\n{share[inside].sum():.1f}%"
        # The wide, unstable sector is nearly empty, so its text goes inside the circle.
        text_radius = ax.get_ylim()[1] * (0.6 if half_width > 45 else 1.22)
        ax.text(np.radians(middle), text_radius, text, ha="center", va="center")
    ax.set_thetagrids([45, 90, 270, 315], ["45°", "90°", "−90°", "−45°"])
    ax.set_yticks([])
    ax.set_xlabel(
        canvas.label or f"Turner angle; a wedge's area is its share of the {measure}",
        parse_math=False,
    )
    return canvas.finished(ax)


def histogram(domain: Domain, density: xr.DataArray, marks: Floats) -> tuple[Floats, Floats, str]:
    """Bin edges, the percentage of the water in each bin, and "volume" or "thickness".

    The edges span nearly all of the water, and all of the densities in ``marks``.
    """
    data = density.values[np.isfinite(density.values)]
    if not data.size:
        raise OceanError(f"{density.name!r} has no values in these data.")
    # A million values are enough for the quantiles. They leave out the long tail of light water.
    thinned = data[:: 1 + data.size // 10**6]
    low, high = np.quantile(thinned, [0.002, 0.9995])
    # There are 120 bins. The small addition keeps the edges apart if the density is uniform.
    edges = np.linspace(marks.min(initial=low), marks.max(initial=high) + 1e-9, 121)
    # The two infinite classes make the percentages those of all the water. They are not returned.
    share, measure = shares(domain, density, np.r_[-np.inf, edges, np.inf])
    return edges, share[1:-1], measure


def distribution(domain: Domain, density: xr.DataArray, marks: Floats, canvas: Canvas) -> Figure:
    """Draw a histogram of the density, with a vertical line at each density in ``marks``."""
    edges, share, measure = histogram(domain, density, marks)
    ax = canvas.panel(7, 2.6)
    colour = f"C{len(ax.patches)}"  # the next colour, if the axes have histograms already
    ax.stairs(share, edges, fill=True, color=colour, alpha=0.7, label=canvas.label)
    for mark in marks:
        ax.axvline(mark, color="#d55e00")
    ax.set_xlabel(scales.label(density, 90), parse_math=False)
    ax.set_ylabel(f"share of the {measure} (%)")
    ax.set_title(f"The data span {density.min():.5g} to {density.max():.5g}", fontsize="medium")
    add_legend(ax)
    return canvas.finished(ax)


def convergence(surface: xr.Dataset, canvas: Canvas) -> Figure:
    """Draw the RMS neutrality error against the iteration, as one line for each surface.

    ``surface`` is a result of ``optimize`` or ``omega``.
    """
    if "error_history" not in getattr(surface, "variables", ()):
        raise OceanError(
            "This surface has no convergence record. Pass a result of optimize or omega."
        )
    record = surface["error_history"]
    # Split the record into one named history for each surface and time, and list in the same order
    # whether each converged.
    histories = titles.panels(record, ["iteration"], most=titles.MOST_LINES)
    other_dims = record.isel(iteration=0).dims
    has_converged = surface["converged"].transpose(*other_dims).values.ravel()
    ax = canvas.panel(6, 3.2)
    for (name, history), converged in zip(histories, has_converged, strict=True):
        if canvas.label is not None:
            name = f"{canvas.label}: {name}" if has_converged.size > 1 else canvas.label
        if not converged:
            name += " (not converged)"
        marker = "o" if converged else "x"
        style = line_style(len(ax.lines))
        ax.plot(history.where(history > 0), label=name, marker=marker, markersize=4, **style)
    ax.set(yscale="log", xlabel="iteration", ylabel="RMS neutrality error ε (m⁻¹)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(ax)
    return canvas.finished(ax)
