"""Line plots: the profiles of a cast, and variables along a section.

An `Ocean` is a dataset with its grid and tracers identified, and ``zdim`` is its vertical
dimension. ``p`` is pressure, in dbar. A track lists the columns of a section in order, with their
positions ``along`` the horizontal axis; a negative column marks a gap. A `Canvas` says where to
draw, and holds the user's label.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib import colors, pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.checks import choice
from ..errors import OceanError
from ..ocean import Domain, Ocean
from . import fields, saved_results, scales, titles, tracks
from .canvas import Canvas, add_legend, line_style
from .geography import degrees

# The ranges of the Turner angle, in degrees, that are shaded behind its profile.
_REGIMES = {
    "statically_unstable": [(-180, -90), (90, 180)],
    "diffusive_convection": [(-90, -45)],
    "salt_fingering": [(45, 90)],
}


def cast(ds: xr.Dataset, names: Sequence[str], surfaces: fields.Surfaces, canvas: Canvas) -> Figure:
    """Draw one panel for each variable in ``names``, against pressure, for a single cast.

    Each of the ``surfaces`` is marked by a horizontal line. None marks none.
    """
    ocean = Ocean(ds)
    if long_dims := [dim for dim in ocean.dims if dim != ocean.zdim and ds.sizes[dim] > 1]:
        raise OceanError(f"This plot shows one cast. Select it, as in ds.isel({long_dims[0]}=0).")
    ocean = Ocean(ds.isel({dim: 0 for dim in ocean.dims if dim != ocean.zdim}))
    figure = canvas.figure or pyplot.figure(
        figsize=(1 + 2.8 * len(names), 4.2), layout="constrained"
    )
    axes = np.ravel(figure.subplots(1, len(names), sharey=True))
    marks = []  # the legend entry and the pressure of each surface
    for stage, pressures in fields.pressures(ocean, surfaces).items():
        for pressure in pressures if pressures.ndim else [pressures]:
            # Only the surface is named, since all other coordinates are the same for every line.
            caption = titles.caption(pressure.drop_vars(set(pressure.coords) - {"surface"}))
            marks.append((": ".join(filter(None, [stage, caption])), pressure.item()))
    for ax, name in zip(axes, names, strict=True):
        _add_profile(ax, ocean, fields.in_depth(ocean, name))
        for number, (label, p) in enumerate(marks):
            # Style 0 is black, which is kept for the profile.
            ax.axhline(p, lw=1, label=label, **line_style(number + 1))
    axes[0].yaxis.set_inverted(True)
    axes[0].set_ylabel("pressure (dbar)")
    axes[0].set_title(_title(ocean), fontsize="medium", loc="left", parse_math=False)
    add_legend(axes[-1], loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    return canvas.finished(axes[0])


def _add_profile(ax: Axes, ocean: Ocean, field: xr.DataArray) -> None:
    """Draw one variable of the cast against pressure, and set up its horizontal axis."""
    p = ocean.pressure.values
    if field.size < p.size:  # the field is at the mid-points between levels, as N² is
        p = ocean.ds.neutral.n2()["pressure_mid"].values
    order = np.argsort(p)[: np.isfinite(p).sum()]  # missing pressures sort last, and are cut off
    has_jumps = field.name in ("turner_angle", "regime")
    # Regime 0 is "undefined". It is left out here, and from the ticks below.
    values = field.where(field > 0) if field.name == "regime" else field
    ax.plot(
        values.values[order],
        p[order],
        ".",
        linestyle="none" if has_jumps else "-",
        color="black",
        ms=4,
        lw=1,
    )
    ax.set_xlabel(scales.label(field, width=30), parse_math=False)
    ax.grid(linewidth=0.3)
    if field.name == "turner_angle":
        for regime, spans in _REGIMES.items():
            for span in spans:
                ax.axvspan(*span, color=colors.to_rgba(scales.FLAG_COLOURS[regime], 0.2), lw=0)
        ax.set(xlim=(-180, 180), xticks=[-180, -90, -45, 0, 45, 90, 180])
        ax.tick_params("x", labelsize="x-small")
    elif field.name == "regime":
        meanings = [name.replace("_", "\n") for name in field.flag_meanings.split()[1:]]
        ax.set_xticks(field.flag_values[1:], meanings, fontsize="x-small")
        ax.set_xlim(0.5, len(meanings) + 0.5)


def _title(ocean: Ocean) -> str:
    """Return a title that gives the cast's position, if known, and says if it has no water."""
    lon = ocean.roles.lon
    lat = ocean.roles.lat
    title = "The cast"
    if lon is not None and lat is not None:
        title += f" at {degrees(round(float(lon), 2), 'x')} {degrees(round(float(lat), 2), 'y')}"
    salinity = ocean.casts.s
    return title + ("" if salinity.notnull().any() else " has no water")


def along_section(
    ds: xr.Dataset,
    surfaces: fields.Surfaces,
    variable: str,
    x: tracks.Along,
    canvas: Canvas,
    scale: scales.Scale,
    limits: scales.Limits,
) -> Figure:
    """Draw a variable along a section, as one line for each surface or layer.

    ``x`` chooses the horizontal axis. ``scale`` and ``limits`` are those of the vertical axis, and
    ``limits`` of None fit the values.
    """
    choice("scale", scale, ("auto", "linear", "signed", "log"))
    domain: Domain = saved_results.domain_of(ds)
    if domain.has_area:
        raise OceanError(
            "This plot needs a section or a series of casts. For a grid, use plot.map."
        )
    track = tracks.find(domain, x, lon=None, lat=None)
    # Break the lines at wide gaps. With equal pressures, each station keeps its first cast.
    track = tracks.with_gaps(track, deepest_pressure=np.zeros(track.column.size))
    domain = track.columns.domain
    on_surfaces = {
        name: fields.on_surface(ds, surface, variable)
        for name, surface in fields.by_name(surfaces).items()
    }
    lines = []  # the legend entry and the field of each line
    for name, field in on_surfaces.items():
        aligned = fields.lined_up(domain, field)
        lines += titles.panels(aligned, track.columns.dims, name, titles.MOST_LINES)
    if not lines:
        raise OceanError("Give a surface, as in along_section(ds.neutral.surface('sigma0', 26.5)).")
    ax = canvas.panel(9, 3.2)
    for number, (name, field) in enumerate(lines):
        values = np.where(track.column < 0, np.nan, track.columns.flat(field)[track.column])
        ax.plot(track.along, values, marker=".", markersize=3, label=name, **line_style(number))
    _, quantity = lines[0]
    every_value = np.concatenate([line.get_ydata() for line in ax.lines])
    # The axis is logarithmic if a colour scale for these values would be.
    norm = scales.colouring(xr.DataArray(every_value, name=quantity.name), scale, limits)["norm"]
    if isinstance(norm, colors.LogNorm):
        ax.set_yscale("log")
    elif isinstance(norm, colors.SymLogNorm):
        ax.set_yscale("symlog", linthresh=norm.linthresh)
    if limits is not None:
        ax.set_ylim(limits)
    elif scale == "signed":
        largest = max(map(abs, ax.get_ylim()))
        ax.set_ylim(-largest, largest)
    ax.yaxis.set_inverted(quantity.name in ("pressure", "depth"))
    ax.set_ylabel(canvas.label or scales.label(quantity, width=34), parse_math=False)
    ax.grid(linewidth=0.3)
    if np.isnan(every_value).all():
        first_surface = next(iter(fields.by_name(surfaces).values()))
        reason = titles.why_no_values(first_surface, quantity)
        ax.set_title(f"no values{reason}", fontsize="medium", parse_math=False)
    track.name_axis(ax.xaxis)
    add_legend(ax)
    return canvas.finished(ax)
