"""The overturning streamfunction, against density or depth.

``moc`` is a result of ``ds.neutral.overturning``. Its streamfunction is in m³ s⁻¹, on the
dimensions ``latitude`` and ``surface``. The values of ``surface`` are the edges of the classes,
which are usually densities. A `Canvas` says where to draw, and holds the user's label.
"""

from __future__ import annotations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..errors import OceanError
from . import scales, titles
from .canvas import Canvas
from .stretching import stretch
from .totals import FLOWS, SVERDRUP, require_result

_LARGE_NET = 0.1  # of the largest overturning


def draw(
    moc: xr.Dataset,
    canvas: Canvas,
    in_depth: bool,
    limits: scales.Limits,
    cmap: str | Colormap | None,
) -> Figure:
    """Draw the streamfunction as filled contours in Sv, with one panel for each region and time.

    With ``in_depth``, each density is drawn at its depth. ``limits`` are the ends of the colour
    scale, and None makes them plus and minus the largest magnitude.
    """
    require_result(moc, "overturning", ["overturning"])
    if in_depth and "surface_depth" not in moc:
        raise OceanError("To draw it in depth, compute the overturning with with_depth=True.")
    moc = _where_there_is_water(moc.compute())
    flow = (moc["overturning"] / SVERDRUP).assign_attrs(long_name="overturning", units="Sv")
    if min(flow.sizes["surface"], flow.sizes["latitude"]) < 2:
        raise OceanError("This plot needs two edges or more, and two latitudes or more.")
    # Zeros stand in for what the result lacks, so that all three fields split into the same panels.
    depths = moc.get("surface_depth", 0 * flow)
    net_flow = moc.get("net_transport", 0 * flow)
    panels = [
        titles.panels(field.broadcast_like(flow).transpose(*flow.dims), ["surface", "latitude"])
        for field in (flow, depths, net_flow)
    ]
    largest = float(np.nanmax(abs(flow), initial=1e-9))  # never zero, which would be no scale
    colouring = scales.colouring(
        flow, "signed", (-largest, largest) if limits is None else limits, cmap
    )
    ticks = np.array(MaxNLocator(16).tick_values(colouring["norm"].vmin, colouring["norm"].vmax))
    levels = (ticks[1:] + ticks[:-1]) / 2  # so that no contour follows the noise about zero
    count = len(panels[0])
    # The width and the height of a panel are in inches.
    axes = canvas.panels(count, 6.5 if count > 1 else 8, 3.6, sharex=True, sharey=True)
    for ax, (title, values), (_, depth), (_, net) in zip(axes, *panels, strict=True):
        values = values.transpose("surface", "latitude")
        depth = depth.transpose("surface", "latitude")
        x, y = np.meshgrid(flow["latitude"], flow["surface"])
        grid = x, (depth.fillna(0) if in_depth else y), values
        ax.set_facecolor(scales.LAND if in_depth else scales.ABSENT)
        image = ax.contourf(*grid, levels, cmap=colouring["cmap"], extend="both")
        ax.contour(*grid, levels, colors="black", linewidths=0.3)
        if in_depth:
            ax.set(ylim=(float(moc["surface_depth"].max()), 0), ylabel="depth (m)")
        else:
            _set_class_axis(ax, moc)
        ax.set_xlabel(scales.label(flow["latitude"]).replace("degrees_north", "°N"))
        kind_of_flow = FLOWS.get(moc["overturning"].attrs.get("flow", ""))
        title = ", ".join(filter(None, [kind_of_flow, title]))
        if abs(net).max() > _LARGE_NET * largest * SVERDRUP:
            _add_net_flow(ax, net.isel(surface=0) / SVERDRUP, title)
            title = ""
        ax.set_title(title, fontsize="medium", parse_math=False)
    meaning = "clockwise overturning" if _grows_downward(moc) else "northward below each value"
    bar = scales.add_colorbar(image, axes, flow, canvas.label or f"{meaning} (Sv)")
    # The two end ticks lie beyond the colour bar. Keep every other one, including the middle one.
    inner_ticks = ticks[1:-1]
    first = 1 if ticks.size // 2 % 2 == 0 else 0
    bar.set_ticks(inner_ticks[first::2].tolist())
    return canvas.finished(axes[0])


def _where_there_is_water(moc: xr.Dataset) -> xr.Dataset:
    """The result without infinite edges, and without the dry latitudes at either end."""
    moc = moc.isel(surface=np.isfinite(moc["surface"]))
    if "area_total" in moc:  # the wet area of the section at each latitude
        moc["overturning"] = moc["overturning"].where(moc["area_total"] > 0)
    has_values = moc["overturning"].notnull()
    rows = np.flatnonzero(has_values.any(set(has_values.dims) - {"latitude"}))
    return moc.isel(latitude=slice(rows[0], rows[-1] + 1)) if rows.size else moc


def _grows_downward(moc: xr.Dataset) -> bool:
    """Whether the binning variable increases downward, as density does and temperature does not.

    The result records that only in the wording of its long name.
    """
    return "below each value" not in moc["overturning"].attrs.get("long_name", "")


def _set_class_axis(ax: Axes, moc: xr.Dataset) -> None:
    """Set up the vertical axis, with room for each class by its thickness, or else by its flow."""
    edges = moc["surface"].values
    if moc["surface"].attrs.get("defined_by") != "depth":
        steps = abs(moc.get("surface_depth", moc["overturning"]).diff("surface"))
        stretch(ax, edges, steps.sum(set(steps.dims) - {"surface"}).values)
    if _grows_downward(moc):
        ax.set_ylim(edges[-1], edges[0])
    else:
        ax.set_ylim(edges[0], edges[-1])
    ax.set_ylabel(scales.label(moc["surface"], width=34), parse_math=False)


def _add_net_flow(ax: Axes, net: xr.DataArray, title: str) -> None:
    """Draw the net flow in a strip above the panel, which takes over the title."""
    strip = ax.inset_axes((0, 1.03, 1, 0.2), sharex=ax)
    strip.plot(net["latitude"], net, color="black", linewidth=1)
    strip.tick_params(labelbottom=False, labelsize="x-small")
    strip.grid(linewidth=0.3)
    strip.set_ylabel("north\n(Sv)", fontsize="x-small")
    largest = net.values[np.nanargmax(abs(net.values))]
    words = f"net {'northward' if largest > 0 else 'southward'} flow, up to {abs(largest):.3g} Sv"
    strip.set_title("\n".join(filter(None, [title, words])), fontsize="medium", parse_math=False)
