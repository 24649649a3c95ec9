"""The model's own flow by class: across each latitude, and through a path."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.checks import listed
from ..core.metadata import attributes
from ..core.variables import renamed
from ..errors import OceanError
from ..kernels.grid import lines
from ..kernels.grid import transports as kernels
from ..kernels.jit import Floats
from ..ocean import Ocean, results
from ..ocean.regions import REGION, Regions, RegionsLike, parse_regions
from ..reading import flow, units
from ..run import Columns, Output, Work, apply_one, per_patch
from . import classes
from .classes import CLASS, Classes, Label

_LINE = "line of faces"


def overturning(
    ocean: Ocean,
    density: Label,
    edges: ArrayLike,
    latitudes: ArrayLike | None,
    regions: RegionsLike,
) -> xr.Dataset:
    ocean.grid.require_plane("The overturning")
    faces = _faces(ocean)
    label = classes.classify(ocean, density, edges, least=1)
    chosen = parse_regions(ocean, regions)
    grid = ocean.grid
    unit = grid.place(0, 1)[1]
    wanted = (
        _rows(ocean, faces) / unit if latitudes is None else _checked_latitudes(ocean, latitudes)
    )
    ordered, back = np.unique(wanted * unit, return_inverse=True)
    by_line = _flow_by_line(
        ocean, faces, label, chosen, ordered.size, lines.across_latitudes, latitudes=tuple(ordered)
    )
    by_line = {name: chosen.named(values).isel({_LINE: back}) for name, values in by_line.items()}
    lighter = by_line["classes"].cumsum(CLASS).transpose(..., CLASS, _LINE)
    variables = {
        "overturning": lighter.isel({CLASS: slice(-1)}),
        "net_transport": lighter.isel({CLASS: -1}) + by_line["unlabelled"],
        "transport_unlabelled": by_line["unlabelled"],
    }
    names = {CLASS: "surface", _LINE: "latitude"}
    results.require_free(ocean, *(set(names.values()) - set(grid.dims)))
    attrs = attributes("latitude") if grid.spherical else {"long_name": "y of the line"}
    coords = chosen.coords | {"surface": xr.Variable("surface", label.edges, label.attrs)}
    coords["latitude"] = xr.Variable("latitude", wanted, attrs)
    variables = {name: renamed(values, names) for name, values in variables.items()}
    return results.dataset(ocean, _described(ocean, faces, variables), coords)


def transport(ocean: Ocean, density: Label, edges: ArrayLike, path: ArrayLike) -> xr.Dataset:
    grid = ocean.grid
    grid.require_plane("A transport through a path")
    faces = _faces(ocean)
    label = classes.classify(ocean, density, edges)
    crossed = lines.crossings(grid.graph(), _checked_path(ocean, path))
    if not crossed.edges.size:
        raise _dry_path()
    everywhere = parse_regions(ocean, None)
    by_line = _flow_by_line(
        ocean, faces, label, everywhere, crossed.edges.size, lines.along_path,
        edges=crossed.edges, sign=crossed.sign,
    )  # fmt: skip
    by_line = {name: everywhere.named(values) for name, values in by_line.items()}
    by_face = apply_one(
        _require_water,
        {"flow": by_line["classes"], "area": by_line["area"]},
        Output([CLASS, _LINE]),
        core={"flow": [CLASS, _LINE], "area": [_LINE]},
    )
    inside = by_face.isel({CLASS: slice(1, -1)})
    outside = by_face.isel({CLASS: [0, -1]}).sum(CLASS) + by_line["unlabelled"]
    variables = {
        "transport": renamed(inside, {_LINE: "path_face"}),
        "transport_total": inside.sum(_LINE),
        "transport_excluded": outside.sum(_LINE),
    }
    where = {"distance": crossed.distance}
    where |= {"path_lon": crossed.x, "path_lat": crossed.y} if grid.spherical else {}
    coords = {name: xr.Variable("path_face", x, attributes(name)) for name, x in where.items()}
    return classes.by_layer(
        ocean, _described(ocean, faces, variables), label.edges, label.attrs, coords
    )


def _faces(ocean: Ocean) -> flow.FaceFlow:
    return flow.through_faces(ocean.grid, ocean.cells.whole)


def _flow_by_line(
    ocean: Ocean,
    faces: flow.FaceFlow,
    label: Classes,
    regions: Regions,
    count: int,
    list_faces: Any,
    **where: Any,
) -> dict[str, xr.Variable]:
    """The outputs of `through_lines`, for ``count`` lines of the faces that ``make`` lists."""
    columns = classes.cell_columns(ocean) | {"label": label.values}
    inputs = {name: Columns(values, ocean.zdim) for name, values in columns.items()}
    inputs |= {name: Columns(values, ocean.zdim, name) for name, values in faces.values.items()}
    follows_floor = ocean.roles.vertical.kind == "formula"
    by_line = Output([REGION, _LINE])
    return per_patch(
        ocean,
        kernels.through_lines,
        Work(list_faces, {"staggering": faces.flow.staggering, **where}, faces.flow.geometry),
        inputs | {"regions": regions.columns},
        {"classes": Output([*by_line.dims, CLASS]), "unlabelled": by_line, "area": by_line},
        staggered=faces.flow.dims,
        sizes=regions.sizes | {_LINE: count, CLASS: label.edges.size + 1},
        edges=tuple(label.edges),
        lines=count,
        rule=kernels.FaceRule(
            faces.has_width, faces.has_thickness, faces.is_transport, follows_floor
        ),
        varies=classes.on_levels(label).varies,
        extent=ocean.cells.extent,
    )


def _described(
    ocean: Ocean, faces: flow.FaceFlow, variables: results.Variables
) -> dict[str, xr.Variable]:
    method = f"flow through the faces, from {faces.source}; classed by the mean label of two cells"
    return results.described(ocean, variables, method, cell_thickness=ocean.cells.source)


def _rows(ocean: Ocean, faces: flow.FaceFlow) -> Floats:
    """The rows of faces on a grid of longitude and latitude; on any other, whole degrees."""
    grid = ocean.grid
    if len(grid.dims) != 2 or grid.y.dims != grid.dims[:1]:
        return np.arange(-89.0, 90)
    centres = np.unique(grid.y.values)
    rows = (centres[:-1] + centres[1:]) / 2
    own = ocean.ds.variables.get(faces.flow.dims["v"][0])
    if grid.spherical and own is not None and units.spelt(own, units.DEGREES["lat"]):
        inside = np.unique(own.values[(own.values > centres[0]) & (own.values < centres[-1])])
        between = (
            inside.size == rows.size and ((centres[:-1] < inside) & (inside < centres[1:])).all()
        )
        return inside.astype(float) if between else rows
    return rows


def _checked_latitudes(ocean: Ocean, latitudes: ArrayLike) -> Floats:
    values = np.atleast_1d(listed("latitudes", latitudes).values)
    if ocean.grid.spherical and abs(values).max() > 90:
        raise OceanError(f"latitudes must be from -90 to 90, not {latitudes!r}.")
    return values


def _checked_path(ocean: Ocean, path: ArrayLike) -> Floats:
    try:
        corners = np.array(path, float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    limit = 90 if ocean.grid.spherical else np.inf
    if not (corners.shape[1:] == (2,) and len(corners) > 1 and np.isfinite(corners).all()) or (
        abs(corners[:, 1]).max() > limit
    ):
        raise OceanError(
            "path must be two or more points (longitude, latitude), such as "
            f"[(-68, -54), (-60, -65)], not {path!r}."
        )
    return np.array([ocean.grid.place(x, y) for x, y in corners])


def _require_water(flow: Floats, area: Floats) -> Floats:
    if not area.any():
        raise _dry_path()
    return flow


def _dry_path() -> OceanError:
    return OceanError(
        "The path crosses no water: it lies on land or outside the grid, or is shorter than a "
        "cell. Its points are (longitude, latitude), in that order."
    )
