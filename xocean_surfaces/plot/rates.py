"""The terms of a transformation or a budget, as lines against density.

A term is one variable of the result, in m³ s⁻¹, with a value for each class of density along the
dimension ``layer``. A `Canvas` says where to draw, and holds the user's label.
"""

from __future__ import annotations

import textwrap
import zlib
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from . import scales, titles
from .canvas import Canvas, add_legend
from .totals import SVERDRUP, by_class, is_density, require_result

# The legend entries of the terms whose own names would be unclear.
_WORDS = {
    "surface_water": "surface fresh water",
    "surface_source": "volume at the surface",
    "kpp_nonlocal": "KPP's nonlocal flux",
}
# Each term's colour and marker. The markers are staggered, so lines that coincide all show.
_STYLES = {
    "inflow": ("#000000", "o"),
    "surface_source": ("#8c6d31", "d"),
    "surface_heat": ("#d55e00", "^"),
    "surface_water": ("#0072b2", "v"),
    "surface_salt": ("#56b4e9", "<"),
    "restoring": ("#999933", ">"),
    "vertical_diffusion": ("#009e73", "s"),
    "neutral_diffusion": ("#e69f00", "D"),
    "cabbeling": ("#332288", "p"),
    "thermobaricity": ("#aa4499", "h"),
    "geothermal": ("#661100", "P"),
    "frazil": ("#44aa99", "*"),
    "kpp_nonlocal": ("#117733", "X"),
    "lateral_diffusion": ("#ddaa77", "d"),
    "boundary_diffusion": ("#6699cc", "p"),
    "overflows": ("#882255", "h"),
    "time_filter": ("#777777", "P"),
    "residual": ("#cc0033", "x"),
    "numerical_mixing": ("#cc79a7", "+"),
}
_DASHES = {"residual": "--", "numerical_mixing": ":"}
_STORAGE = {"color": "#bbbbbb", "linewidth": 5, "zorder": 1}
_OTHER_COLOURS = "#4b0082", "#2f4f4f", "#b8860b", "#008b8b", "#8b008b", "#556b2f", "#a0522d"
_OTHER_MARKERS = "1", "2", "3", "4", "."  # Matplotlib's three-pointed stars, and a dot
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "ncols": 1, "frameon": False}


def draw(result: xr.Dataset, method: str, canvas: Canvas) -> Figure:
    """Draw one line for each term, in Sv, and one panel for each region and time.

    ``method`` is "transformation" or "budget", whichever returned the ``result``.
    """
    terms = [name for name in by_class(result) if result[name].attrs.get("units") == "m3 s-1"]
    require_result(result, method, terms)
    values = result[terms].to_dataarray("term").rename(method) / SVERDRUP
    panels = titles.panels(values, ["term", "layer"])
    is_crowded = len(terms) > 4
    width = 5.5 if len(panels) > 1 else 7.0  # inches
    height = 3.2
    if is_crowded:  # make room for a legend beside the panels
        width += 1.5
        height += 0.6
    axes = canvas.panels(len(panels), width, height, sharex=True, sharey=True)
    direction = "denser water" if is_density(result) else "higher values"
    spacing = 1 + result.sizes["layer"] // 8  # classes between two markers of a line
    for ax, (title, panel) in zip(axes, panels, strict=True):
        is_added = bool(ax.lines)  # to another result's lines, which have the same colours
        for number, term in enumerate(terms):
            words = _WORDS.get(term, term.replace("_", " "))
            name = ": ".join(filter(None, [canvas.label, words]))
            style: dict[str, Any] = _style(term) | {"markevery": (number % spacing, spacing)}
            if is_added:
                style["linestyle"] = "-."
            ax.plot(result["layer"], panel.sel(term=term), label=name, **style)
        ax.grid(linewidth=0.3)
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.set_xlabel(scales.label(result["layer"], width=60), parse_math=False)
        ax.set_ylabel(f"{'gain of' if method == 'budget' else 'toward'} {direction} (Sv)")
        heading = "\n".join(filter(None, [title, _lacking(result)]))
        ax.set_title(heading, fontsize="medium", parse_math=False)
    if is_crowded:
        top_right = axes[1] if len(axes) > 1 else axes[0]
        add_legend(top_right, **_BESIDE)
    else:
        add_legend(axes[0])
    return canvas.finished(axes[0])


def _style(term: str) -> dict[str, Any]:
    """A term's line style. An unlisted term gets it from its name, so it is always the same."""
    if term == "storage":
        return _STORAGE
    name_hash = zlib.crc32(term.encode())  # unlike hash(), this is the same in every run
    other_colour = _OTHER_COLOURS[name_hash % len(_OTHER_COLOURS)]
    other_marker = _OTHER_MARKERS[name_hash % len(_OTHER_MARKERS)]
    colour, marker = _STYLES.get(term, (other_colour, other_marker))
    line = {"color": colour, "linewidth": 1.3, "linestyle": _DASHES.get(term, "-")}
    return line | {"marker": marker, "markersize": 5, "markerfacecolor": "none"}


def _lacking(result: xr.Dataset) -> str:
    """The terms that a budget lacks, as a line of its title; "" if it lacks none."""
    # The attribute is on the result, or else on its residual. A transformation has no residual.
    residual = result.get("residual", result)
    missing = result.attrs.get("terms_missing", residual.attrs.get("terms_missing", "none"))
    return "" if missing == "none" else textwrap.fill(f"lacks {missing.replace('_', ' ')}", 60)
