"""The meridional overturning: a model's flow across each latitude, by class."""

from __future__ import annotations

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.checks import flag, listed
from ...core.metadata import attributes
from ...core.variables import renamed
from ...errors import OceanError, warn
from ...kernels.jit import Floats
from ...kernels.totals import lines
from ...kernels.totals import transports as kernels
from ...kernels.totals.halves import Varies
from ...ocean import Ocean, results
from ...ocean.regions import REGION, RegionsLike, only_where_needed, parse_regions
from ...run import Output, apply_one
from . import flow_setting, model_flow
from .carrying import Cargo
from .classes import CLASS, Classes, Label
from .model_flow import DEPTH, LINE, LineSums, ModelFlow

# A net flow is in doubt if it is more than these shares of the overturning and of the gross flow.
_NET_OF_OVERTURNING, _NET_OF_GROSS = 0.25, 0.02


def overturning(
    ds: xr.Dataset,
    density: Label,
    edges: ArrayLike,
    *,
    latitudes: ArrayLike | None,
    regions: RegionsLike,
    flow: str | None,
    cargo: Cargo,
    with_depth: bool,
) -> xr.Dataset:
    setting = flow_setting.prepare(
        ds, density, edges, cargo, 1, lambda ocean: only_where_needed(ocean, regions)
    )
    ocean, grid = setting.ocean, setting.ocean.grid
    if flag("with_depth", with_depth) and setting.in_layers:
        raise OceanError("with_depth needs the flow and the tracers on the model's levels.")
    results.require_free(ocean, *({"surface", "latitude"} - set(grid.dims)))
    unit = grid.place(0, 1)[1]
    wanted = _rows(ocean) / unit if latitudes is None else _checked_latitudes(ocean, latitudes)
    ordered, back = np.unique(wanted * unit, return_inverse=True)
    places = parse_regions(ocean, regions)
    model = ModelFlow(ocean, flow, lines.Latitudes(tuple(ordered)), in_layers=setting.in_layers)
    all_sums = model.by_class(
        setting.label,
        places if regions is None else places.and_everywhere(),
        ordered.size,
        carried=[one.values for one in setting.carried],
        with_area=with_depth,
    ).each(lambda values: values.isel({LINE: back}))
    whole = all_sums.each(lambda values: values.isel({REGION: -1}))
    sums = all_sums.each(lambda values: places.named(values.isel({REGION: slice(places.count)})))
    is_in_grid = whole.width > 0
    if ocean.window:  # only a part of each latitude was read, and some not at all
        y = xr.Variable(LINE, wanted * unit)
        is_in_grid = is_in_grid | ((grid.y.min() < y) & (y <= grid.y.max()))
        is_in_grid = is_in_grid & ocean.wet.notnull().any([ocean.zdim, *grid.dims])
    else:
        is_in_grid = is_in_grid & (whole.area.sum([LINE]) > 0) & _is_steady(whole)

    lighter = sums.where_known(_accumulated(sums.flow), is_in_grid)
    variables = {
        "overturning": sums.where_labelled(lighter.isel({CLASS: slice(-2)})),
        "net_transport": lighter.isel({CLASS: -1}),
        "transport_unlabelled": sums.flow.isel({CLASS: -1}).where(
            lighter.isel({CLASS: -1}).notnull()
        ),
    }
    if with_depth:
        variables["surface_depth"] = _depths(sums).where(variables["overturning"].notnull())
    variables |= {} if setting.in_layers else sums.areas()
    method = setting.method.format(model.choice.variables)
    variables = results.described(ocean, variables, method, **model.attrs)
    _name_the_side(variables["overturning"], setting.label)
    for n, one in enumerate(setting.carried):
        carried = sums.where_carried(_accumulated(sums.carried[n]), n, one.name)
        for name, like, part in (
            (one.name, "overturning", slice(-2)),
            (f"net_{one.name}", "net_transport", -1),
        ):
            values = carried.isel({CLASS: part}).where(variables[like].notnull())
            variables[f"{name}_transport"] = one.described(values, variables[like])

    attrs = attributes("latitude") if grid.spherical else {"long_name": "y of the line"}
    coords = places.coords | {"surface": xr.Variable("surface", setting.edges, setting.label.attrs)}
    coords["latitude"] = xr.Variable("latitude", wanted, attrs)
    names = {CLASS: "surface", LINE: "latitude"}
    return results.dataset(ocean, {k: renamed(v, names) for k, v in variables.items()}, coords)


def _accumulated(by_class: xr.Variable) -> xr.Variable:
    """The sum below each edge, then that of all labelled water, and last that of all water."""
    return by_class.cumsum(CLASS, skipna=False).transpose(..., CLASS, LINE)


def _is_steady(whole: LineSums) -> xr.Variable:
    """Always true. It warns, lazily if need be, of a net flow that rivals the overturning."""
    inputs = {"flow": _accumulated(whole.flow), "gross": whole.gross}
    core = {"flow": [CLASS, LINE], "gross": [LINE]}
    return apply_one(_warn_of_net_flow, inputs, Output(dtype=bool), core=core)


def _warn_of_net_flow(flow: Floats, gross: Floats) -> np.ndarray:
    net, largest = abs(flow[..., -1, :]).max(axis=-1), abs(flow).max(axis=(-2, -1))
    is_large = (net > _NET_OF_OVERTURNING * largest) & (net > _NET_OF_GROSS * gross.max(axis=-1))
    if is_large.any():
        warn(
            f"The net flow across a latitude reaches {net[is_large].max() / 1e6:.3g} Sv, which is "
            "large beside the overturning; see net_transport. Unless the grid has open sides, it "
            "lacks the model's partial cells or the sizes of its faces: merge in its grid file."
        )
    return np.ones(net.shape, bool)


def _depths(sums: LineSums) -> xr.Variable:
    area = _accumulated(sums.area_by_class).isel({CLASS: slice(-2)})
    inputs = {"area": area, "widening": sums.widening}
    core = {"area": [CLASS], "widening": [DEPTH]}
    depths = apply_one(
        kernels.depth_of_areas, inputs, Output([CLASS]), core=core, depths=model_flow.DEPTHS
    )
    return depths.transpose(..., CLASS, LINE)


def _name_the_side(overturning: xr.Variable, label: Classes) -> None:
    """Only a density or a depth has its lower values above."""
    if not (label.is_density or label.varies == Varies.AS_DEPTH):
        name = label.attrs["defined_by"]
        overturning.attrs["long_name"] = (
            f"northward transport of the water with {name} below each value"
        )


def _rows(ocean: Ocean) -> Floats:
    """The rows of faces on a grid of longitude and latitude; on any other, whole degrees."""
    grid = ocean.grid
    if grid.section:
        row = model_flow.row_of_faces(ocean)
        return np.array([np.nanmean(grid.y.values) if row is None else row])
    if len(grid.dims) != 2 or grid.y.dims != grid.dims[:1]:
        return np.arange(-89.0, 90)
    centres = np.unique(grid.y.values)
    own = model_flow.latitudes_of_v(ocean) if grid.spherical else np.empty(0)
    own = np.unique(own[(own > centres[0]) & (own < centres[-1])])
    is_between = own.size == centres.size - 1 and ((centres[:-1] < own) & (own < centres[1:])).all()
    return own if is_between else (centres[:-1] + centres[1:]) / 2


def _checked_latitudes(ocean: Ocean, latitudes: ArrayLike) -> Floats:
    values = np.atleast_1d(listed("latitudes", latitudes).values)
    if ocean.grid.spherical and abs(values).max() > 90:
        raise OceanError(f"latitudes must be from -90 to 90, not {latitudes!r}.")
    return values
