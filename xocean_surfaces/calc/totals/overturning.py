"""The meridional overturning: a model's flow across each latitude, by class."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.checks import flag, listed
from ...core.metadata import attributes
from ...core.variables import renamed
from ...errors import OceanError, warn
from ...kernels.jit import Bools, Floats, Ints
from ...kernels.totals import lines
from ...kernels.totals.classes import Varies
from ...kernels.totals.line_widths import depth_of_areas
from ...kernels.totals.over_faces import AREA, FaceRule
from ...kernels.totals.sums import UNCLASSIFIED, VOLUME, Sums
from ...ocean import Domain, results
from ...ocean.regions import REGION, RegionsLike, parse_regions, window_of_regions
from . import flow_inputs, missing, model_flow
from .advected import TracerRequest
from .classes import CLASS, BinningVariable, Classes
from .flow_inputs import TRANSPORT, FlowInputs
from .model_flow import LINE
from .sums import Records, summed

_LESS_THAN_EACH_EDGE = slice(-2)  # of the accumulated entries; the last two go beyond the edges
# A net flow is suspect if it is more than these shares of the overturning and of the gross flow.
_NET_OF_OVERTURNING = 0.25
_NET_OF_GROSS = 0.02


def overturning(
    ds: xr.Dataset,
    density: BinningVariable,
    edges: ArrayLike,
    *,
    latitudes: ArrayLike | None,
    regions: RegionsLike,
    flow: str | None,
    tracers: TracerRequest,
    with_depth: bool,
) -> xr.Dataset:
    inputs = flow_inputs.prepare(
        ds,
        density,
        edges,
        tracers,
        least_edges=1,
        window_of=lambda domain: window_of_regions(domain, regions),
    )
    domain = inputs.domain
    grid = domain.grid
    if flag("with_depth", with_depth) and inputs.in_layers:
        raise OceanError("with_depth needs the flow and the tracers on the model's levels.")
    results.require_free(domain, *({"surface", "latitude"} - set(grid.dims)))
    places = parse_regions(domain, regions)

    unit = grid.place(0, 1)[1]  # on a plane, the metres in a unit of the dataset's y
    wanted = _rows(domain) / unit if latitudes is None else _checked_latitudes(domain, latitudes)
    sorted_latitudes, line_of_latitude = np.unique(wanted * unit, return_inverse=True)
    model = inputs.flow(flow, lines.Latitudes(sorted_latitudes))

    # The last region is the whole of each latitude, from which the flow is judged.
    with_whole = places if regions is None else places.and_everywhere()
    y = xr.Variable(LINE, wanted * unit)
    totals = summed(
        domain,
        [inputs.job(model, with_whole, FaceRule(with_area=with_depth))],
        _finish,
        _output_dims(inputs, with_depth),
        sizes={**places.sizes, CLASS: inputs.edges.size, LINE: wanted.size},
        unnamed=places.unnamed,
        # Only a part of each latitude is read in a window, and some latitudes not at all.
        variables={"is_in_grid": (grid.y.min() < y) & (y <= grid.y.max())} if domain.window else {},
        line_of_latitude=line_of_latitude,
        region_count=places.count,
        tracer_names=inputs.tracer_names,
        in_layers=inputs.in_layers,
    ).outputs

    variables = _described(inputs, totals, inputs.method(model), model.attrs)
    latitude_attrs = attributes("latitude") if grid.spherical else {"long_name": "y of the line"}
    coords = places.coords | {
        "surface": xr.Variable("surface", inputs.edges, inputs.classes.attrs),
        "latitude": xr.Variable("latitude", wanted, latitude_attrs),
    }
    names = {CLASS: "surface", LINE: "latitude"}
    return results.dataset(domain, {k: renamed(v, names) for k, v in variables.items()}, coords)


def _output_dims(inputs: FlowInputs, with_depth: bool) -> dict[str, list[Hashable]]:
    by_class: list[Hashable] = [REGION, CLASS, LINE]
    by_line: list[Hashable] = [REGION, LINE]
    dims = {"overturning": by_class, "net_transport": by_line, "transport_unlabelled": by_line}
    if with_depth:
        dims["surface_depth"] = by_class
    if not inputs.in_layers:
        dims |= dict.fromkeys(("area_total:line", "area_missing", "area_unlabelled"), by_line)
    for tracer in inputs.tracers:
        dims |= {f"{tracer.name}_transport": by_class, f"net_{tracer.name}_transport": by_line}
    return dims


def _finish(
    records: Records,
    *,
    line_of_latitude: Ints,
    region_count: int,
    tracer_names: Mapping[Hashable, str],
    in_layers: bool,
    is_in_grid: Bools | None = None,
) -> dict[str, Floats]:
    """From the sums by class to the transport of all the water that is lighter than each edge."""
    record: Sums = records[TRANSPORT]
    if not in_layers:  # whose areas are not real
        missing.check_speed(record)
    region_axis = record.area.ndim - 2
    record = record.map(lambda values: values.take(line_of_latitude, axis=region_axis + 1))
    whole = record.map(lambda values: values.take([-1], axis=region_axis))
    sums = record.map(lambda values: values.take(range(region_count), axis=region_axis))

    has_faces = whole.checks["width"] > 0
    if is_in_grid is None:
        _check_net_flow(whole)
        has_line = has_faces & (whole.area.sum(axis=-1, keepdims=True) > 0)
    else:
        has_line = (has_faces | is_in_grid[..., None, :]) & (whole.checks["wet columns"] > 0)

    lighter = missing.where_flow_known(sums.totals[VOLUME].cumsum(axis=-1), sums)
    lighter = np.where(has_line[..., None], lighter, np.nan)
    streamfunction = missing.where_classified(lighter[..., _LESS_THAN_EACH_EDGE], sums)
    net = lighter[..., -1]

    def like_streamfunction(values: Floats) -> Floats:
        return np.where(np.isnan(streamfunction), np.nan, values).swapaxes(-1, -2)

    def like_net(values: Floats) -> Floats:
        return np.where(np.isnan(net), np.nan, values)

    outputs = {
        "overturning": like_streamfunction(streamfunction),
        "net_transport": net,
        "transport_unlabelled": like_net(sums.totals[VOLUME][..., UNCLASSIFIED]),
        "area_total:line": sums.area,
        "area_missing": sums.missing[VOLUME],
        "area_unlabelled": sums.area_unclassified,
    }
    if AREA in sums.totals:
        area_above = sums.totals[AREA].cumsum(axis=-1)[..., _LESS_THAN_EACH_EDGE]
        depth = depth_of_areas(area_above, sums.checks["width change"])
        outputs["surface_depth"] = like_streamfunction(depth)
    for term, name in tracer_names.items():
        transport = missing.where_tracer_known(sums.totals[term].cumsum(axis=-1), sums, term, name)
        outputs[f"{name}_transport"] = like_streamfunction(transport[..., _LESS_THAN_EACH_EDGE])
        outputs[f"net_{name}_transport"] = like_net(transport[..., -1])
    return outputs


def _check_net_flow(whole: Sums) -> None:
    lighter = whole.totals[VOLUME].cumsum(axis=-1)
    net = abs(lighter[..., -1]).max(axis=-1)
    largest = abs(lighter).max(axis=(-2, -1))
    gross = whole.checks["gross flow"].max(axis=-1)
    is_large = (net > _NET_OF_OVERTURNING * largest) & (net > _NET_OF_GROSS * gross)
    if is_large.any():
        warn(
            f"The net flow across a latitude reaches {net[is_large].max() / 1e6:.3g} Sv, which is "
            "large beside the overturning; see net_transport. Unless the grid has open sides, it "
            "lacks the model's partial cells or the sizes of its faces: merge in its grid file."
        )


def _described(
    inputs: FlowInputs, totals: dict[str, xr.Variable], method: str, attrs: dict
) -> dict[str, xr.Variable]:
    of_tracers = {
        name: (tracer, like)
        for tracer in inputs.tracers
        for name, like in (
            (f"{tracer.name}_transport", "overturning"),
            (f"net_{tracer.name}_transport", "net_transport"),
        )
    }
    of_volume = {name: values for name, values in totals.items() if name not in of_tracers}
    variables = results.described(inputs.domain, of_volume, method, **attrs)
    _name_the_side(variables["overturning"], inputs.classes)
    for name, (tracer, like) in of_tracers.items():
        variables[name] = tracer.described(totals[name], variables[like])
    return variables


def _name_the_side(streamfunction: xr.Variable, division: Classes) -> None:
    """Only a density or a depth has its lower values above."""
    if not (division.is_density or division.varies == Varies.AS_DEPTH):
        name = division.attrs["defined_by"]
        streamfunction.attrs["long_name"] = (
            f"northward transport of the water with {name} below each value"
        )


def _rows(domain: Domain) -> Floats:
    """The rows of faces on a grid of longitude and latitude; on any other, whole degrees."""
    grid = domain.grid
    if grid.section:
        row = model_flow.row_of_faces(domain)
        return np.array([np.nanmean(grid.y.values) if row is None else row])
    if len(grid.dims) != 2 or grid.y.dims != grid.dims[:1]:
        return np.arange(-89.0, 90)
    centres = np.unique(grid.y.values)
    of_v = model_flow.latitudes_of_v(domain) if grid.spherical else np.empty(0)
    of_v = np.unique(of_v[(of_v > centres[0]) & (of_v < centres[-1])])
    if of_v.size == centres.size - 1 and ((centres[:-1] < of_v) & (of_v < centres[1:])).all():
        return of_v
    return (centres[:-1] + centres[1:]) / 2


def _checked_latitudes(domain: Domain, latitudes: ArrayLike) -> Floats:
    values = np.atleast_1d(listed("latitudes", latitudes).values)
    if domain.grid.spherical and abs(values).max() > 90:
        raise OceanError(f"latitudes must be from -90 to 90, not {latitudes!r}.")
    return values
