"""The overturning streamfunction, against density or depth."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.ticker import MaxNLocator

from ..errors import OceanError
from . import scales, titles
from .canvas import Canvas
from .stretching import stretch
from .totals import FLOWS, SVERDRUP, require_result

_LARGE_NET = 0.1  # of the largest overturning


def draw(found: Any, canvas: Canvas, in_depth: bool, limits: Any, cmap: Any) -> Any:
    require_result(found, "overturning", ["overturning"])
    if in_depth and "surface_depth" not in found:
        raise OceanError("To draw it in depth, compute the overturning with with_depth=True.")
    found = _where_there_is_water(found.compute())
    flow = (found["overturning"] / SVERDRUP).assign_attrs(long_name="overturning", units="Sv")
    if min(flow.sizes["surface"], flow.sizes["latitude"]) < 2:
        raise OceanError("This plot needs two edges or more, and two latitudes or more.")
    others = [found.get(name, 0 * flow) for name in ("surface_depth", "net_transport")]
    panels = [
        titles.panels(one.broadcast_like(flow).transpose(*flow.dims), ["surface", "latitude"])
        for one in (flow, *others)
    ]
    largest = float(np.nanmax(abs(flow), initial=1e-9))
    colouring = scales.colouring(flow, "signed", limits or (-largest, largest), cmap)
    ticks = np.array(MaxNLocator(16).tick_values(colouring["norm"].vmin, colouring["norm"].vmax))
    levels = (ticks[1:] + ticks[:-1]) / 2  # so that no contour follows the noise about zero
    count = len(panels[0])
    axes = canvas.panels(count, 6.5 if count > 1 else 8, 3.6, sharex=True, sharey=True)
    for ax, (title, values), (_, depth), (_, net) in zip(axes, *panels, strict=True):
        values, depth = (one.transpose("surface", "latitude") for one in (values, depth))
        x, y = np.meshgrid(flow["latitude"], flow["surface"])
        grid = x, depth.fillna(0) if in_depth else y, values
        ax.set_facecolor(scales.LAND if in_depth else scales.ABSENT)
        image = ax.contourf(*grid, levels, cmap=colouring["cmap"], extend="both")
        ax.contour(*grid, levels, colors="black", linewidths=0.3)
        if in_depth:
            ax.set(ylim=(float(found["surface_depth"].max()), 0), ylabel="depth (m)")
        else:
            _set_label_axis(ax, found)
        ax.set_xlabel(scales.label(flow["latitude"]).replace("degrees_north", "°N"))
        title = ", ".join(
            filter(None, [FLOWS.get(found["overturning"].attrs.get("flow", "")), title])
        )
        if abs(net).max() > _LARGE_NET * largest * SVERDRUP:
            title = _with_net_flow(ax, net.isel(surface=0) / SVERDRUP, title)
        ax.set_title(title, fontsize="medium", parse_math=False)
    side = "clockwise overturning" if _grows_downward(found) else "northward below each value"
    bar = scales.add_colorbar(image, axes, flow, canvas.label or f"{side} (Sv)")
    bar.set_ticks(ticks[1:-1][ticks.size // 2 % 2 == 0 :: 2])
    return canvas.finished(axes[0])


def _where_there_is_water(found: xr.Dataset) -> xr.Dataset:
    found = found.isel(surface=np.isfinite(found["surface"]))
    if "area_total" in found:
        found["overturning"] = found["overturning"].where(found["area_total"] > 0)
    has_values = found["overturning"].notnull()
    rows = np.flatnonzero(has_values.any(set(has_values.dims) - {"latitude"}))
    return found.isel(latitude=slice(rows[0], rows[-1] + 1)) if rows.size else found


def _grows_downward(found: xr.Dataset) -> bool:
    return "below each value" not in found["overturning"].attrs.get("long_name", "")


def _set_label_axis(ax: Any, found: xr.Dataset) -> None:
    """Each class gets room by its thickness, or if the result lacks that, by its flow."""
    edges = found["surface"].values
    if found["surface"].attrs.get("defined_by") != "depth":
        steps = abs(found.get("surface_depth", found["overturning"]).diff("surface"))
        stretch(ax, edges, steps.sum(set(steps.dims) - {"surface"}).values)
    ax.set_ylim(edges[[-1, 0] if _grows_downward(found) else [0, -1]])
    ax.set_ylabel(scales.label(found["surface"], 34), parse_math=False)


def _with_net_flow(ax: Any, net: xr.DataArray, title: str) -> str:
    """Draw the net flow in a strip above the panel, which takes over the title."""
    strip = ax.inset_axes((0, 1.03, 1, 0.2), sharex=ax)
    strip.plot(net["latitude"], net, color="black", linewidth=1)
    strip.tick_params(labelbottom=False, labelsize="x-small")
    strip.grid(linewidth=0.3)
    strip.set_ylabel("north\n(Sv)", fontsize="x-small")
    largest = float(net[abs(net).argmax()])
    words = f"net {'northward' if largest > 0 else 'southward'} flow, up to {abs(largest):.3g} Sv"
    strip.set_title("\n".join(filter(None, [title, words])), fontsize="medium", parse_math=False)
    return ""
