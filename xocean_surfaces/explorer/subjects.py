"""What each view is of: the properties to choose from, and the results that it draws."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import xarray as xr

from .. import files
from ..calc.density import labels
from ..kernels.grid.basins import Basin
from ..plot import fields, scales, titles
from ..plot.totals import SVERDRUP
from .session import Data, Surfaces, View

TOTALS = "overturning", "budget"
BASINS = {basin.name: basin.value for basin in Basin}
_GROUPS = {
    "The water": "pressure|depth|salinity|temperature|n2|crossings",
    "Neutrality": "(epsilon|slope|fictitious|helicity).*",
    "Flow along the surface": "[uv](_geo)?|streamfunction",
    "Flow across the surface": "e_.*",
    "From your data": ".*",
}


def properties(data: Data | None, surfaces: Surfaces | None) -> dict[str, list[tuple[str, str]]]:
    """What can be shown, in groups: the name of each, and its words with its units."""
    if data is None:
        return {}
    ocean, known = data.ocean, {}
    if surfaces:
        first, last = surfaces.initial, list(surfaces.stages.values())[-1]
        known = {k: v for k, v in first.items() if v.dims == first["pressure"].dims and k in last}
    elif is_section(data):
        known = {
            k: fields.in_depth(ocean, k) for k in ("pressure", "temperature", "salinity", "n2")
        }
    if surfaces is None or all("pressure" in stack for stack in surfaces.stages.values()):
        own = {k: v for k, v in ocean.ds.items() if v.dims == ocean.dims and k not in known}
        known |= own if known else {}
    groups: dict[str, list[tuple[str, str]]] = {group: [] for group in _GROUPS}
    for name, values in known.items():
        group = next(k for k, names in _GROUPS.items() if re.fullmatch(names, str(name), re.DOTALL))
        if values.dtype.kind == "f":
            groups[group].append((str(name), scales.label(values, 200)))
    return {group: listed for group, listed in groups.items() if listed}


def is_section(data: Data) -> bool:
    return data.geography is not None and not data.geography.has_area


def fills_section(data: Data, view: View) -> bool:
    """Whether the property has a value at each level, and not only on a surface."""
    on_levels = "pressure", "depth", "temperature", "salinity", "n2", *data.snapshot.data_vars
    return view.shows == "surfaces" and view.variable in on_levels


def on_surfaces(data: Data, surfaces: Surfaces, view: View) -> dict[str, xr.DataArray]:
    """One field or two with a value at each column, by their titles, which have any totals."""
    found = {}
    if view.shows == "layers":
        both = layers(data, surfaces, view.surface)
        for n in range(2):
            volume = f": {both['volume_total'][n]:.3g} m³" if "volume_total" in both else ""
            layer = both["thickness"].isel(layer=n)
            found[titles.caption(layer.drop_vars(data.indices, errors="ignore")) + volume] = layer
        return found
    for stage, stack in surfaces.stages.items():
        one = stack.isel(surface=view.surface)
        field = fields.on_surface(data.snapshot, one, view.variable)
        title = f"{stage}: {titles.caption(field.drop_vars('converged', errors='ignore'))}"
        total = one.get(f"{view.variable.removesuffix('_transport')}_transport_total")
        if total is not None:
            title += f"\ntotal {total / SVERDRUP:.3g} Sv upward"
            doubtful = one.get("far_from_neutral", False) and "e_hel" not in view.variable
            title += "; too far from neutral to trust" if doubtful else ""
        found[title] = field
    return found


def layer_edges(surfaces: Surfaces, index: int) -> list[float]:
    """A surface's value, between those of its neighbours."""
    edges = [-np.inf, *sorted(set(surfaces.values)), np.inf]
    at = edges.index(surfaces.values[index])
    return edges[at - 1 : at + 2]


def layers(data: Data, surfaces: Surfaces, index: int) -> xr.Dataset:
    """The layers on either side of one surface, as far as its neighbours."""
    label = data.label(surfaces.density)
    given = label if surfaces.density in labels.GAMMAS else surfaces.density
    return titles.with_edges(data.snapshot.neutral.layers(given, layer_edges(surfaces, index)))


def edges_of_total(data: Data, view: View) -> list[float]:
    """An overturning's span all of the water, and are closest where most of it is."""
    values = data.label(view.density).values
    values = values[np.isfinite(values)]
    if view.shows == "budget":
        low, high = np.quantile(values, [0.02, 0.999])
        return np.unique(np.linspace(low, high, 25).round(3)).tolist()
    even = np.linspace(values.min() - 0.001, values.max() + 0.001, 25)
    by_volume = np.quantile(values, np.linspace(0.02, 0.98, 49))
    return np.unique(np.r_[even, by_volume].round(3)).tolist()


def options_of_total(view: View) -> dict[str, Any]:
    """The keywords that are plain values."""
    options: dict[str, Any] = {"flow": view.flow} if view.flow else {}
    if view.shows == "overturning":
        options |= {"with_depth": True} | ({"net": view.net} if view.net else {})
    return options


def total(data: Data, view: View) -> xr.Dataset:
    """The overturning or the budget. It is kept, so that another look at it is quick."""

    def computed() -> xr.Dataset:
        sea, options = data.snapshot.neutral, options_of_total(view)
        if view.basin:
            options["regions"] = {view.basin: sea.basins() == BASINS[view.basin]}
        if view.snapshots and view.shows == "budget":
            options["snapshots"] = files.open_files(view.snapshots)
        return getattr(sea, view.shows)(
            view.density, edges_of_total(data, view), **options
        ).compute()

    return data.kept((view.shows, view.density, view.flow, view.basin, *view.snapshots), computed)
