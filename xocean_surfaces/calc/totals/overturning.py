"""The meridional overturning: a model's flow across each latitude, by class."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.checks import choice, flag, listed
from ...core.metadata import attributes
from ...core.variables import renamed
from ...errors import OceanError
from ...kernels.jit import Floats, Ints
from ...kernels.totals import lines
from ...kernels.totals.classes import Varies
from ...kernels.totals.line_widths import depth_of_areas
from ...kernels.totals.over_faces import AREA, FaceRule, OverArea
from ...kernels.totals.sums import UNCLASSIFIED, VOLUME, Sums
from ...ocean import Domain, results
from ...ocean.regions import REGION, RegionsLike, as_given, window_of_regions
from ...run.windows import Window
from . import continuity, flow_inputs, missing, model_flow
from .advected import TracerRequest
from .classes import CLASS, BinningVariable, Classes
from .flow_inputs import TRANSPORT, FlowInputs
from .model_flow import LINE
from .sums import Records, summed

_LESS_THAN_EACH_EDGE = slice(-2)  # of the accumulated entries; the last two go beyond the edges
NET_FLOWS = "keep", "remove"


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
    net: str | None,
    skipna: bool,
) -> xr.Dataset:
    net = None if net is None else choice("net", net, NET_FLOWS)
    inputs = flow_inputs.prepare(
        ds,
        density,
        edges,
        tracers,
        least_edges=1,
        window_of=lambda domain: _window(domain, regions, whole_latitudes=net is None),
    )
    domain = inputs.domain
    grid = domain.grid
    if inputs.in_layers and (flag("with_depth", with_depth) or net == "remove"):
        raise OceanError(
            "with_depth and net='remove' need the flow and the tracers on the model's levels."
        )
    results.require_free(domain, *({"surface", "latitude"} - set(grid.dims)))
    places = as_given(domain, regions)

    unit = grid.place(0, 1)[1]  # on a plane, the metres in a unit of the dataset's y
    wanted = _rows(domain) / unit if latitudes is None else _checked_latitudes(domain, latitudes)
    sorted_latitudes, line_of_latitude = np.unique(wanted * unit, return_inverse=True)
    model = inputs.flow(flow, lines.Latitudes(sorted_latitudes))

    # The last region is the whole of each latitude, from which the flow is judged.
    with_whole = places if regions is None else places.and_everywhere()
    rule = FaceRule(with_area=with_depth or net == "remove", with_widths=with_depth)
    totals = summed(
        domain,
        [inputs.job(model, with_whole, rule)],
        _finish,
        _output_dims(inputs, with_depth),
        sizes={**places.sizes, CLASS: inputs.edges.size, LINE: wanted.size},
        unnamed=places.unnamed,
        line_of_latitude=line_of_latitude,
        region_count=places.count,
        tracer_names=inputs.tracer_names,
        in_layers=inputs.in_layers,
        net=net,
        skipna=flag("skipna", skipna),
        rises_downward=_rises_downward(inputs, density) if with_depth else None,
    ).outputs

    net_attrs = {"net_flow": "removed by one uniform velocity" if net == "remove" else "kept"}
    variables = _described(inputs, totals, inputs.method(model), model.attrs | net_attrs)
    latitude_attrs = attributes("latitude") if grid.spherical else {"long_name": "y of the line"}
    coords = places.coords | {
        "surface": xr.Variable("surface", inputs.edges, inputs.classes.attrs),
        "latitude": xr.Variable("latitude", wanted, latitude_attrs),
    }
    names = {CLASS: "surface", LINE: "latitude"}
    return results.dataset(domain, {k: renamed(v, names) for k, v in variables.items()}, coords)


def _window(domain: Domain, regions: RegionsLike, *, whole_latitudes: bool) -> Window:
    """The net flow can be judged only on whole latitudes."""
    window = window_of_regions(domain, regions)
    if not whole_latitudes:
        return window
    grid = domain.grid
    has_level_rows = len(grid.dims) == 2 and grid.y.dims == grid.dims[:1]
    return {dim: kept for dim, kept in window.items() if has_level_rows and dim in grid.y.dims}


def _rises_downward(inputs: FlowInputs, density: BinningVariable) -> bool:
    """Whether the water with lower values is stacked on top, when a class is given a depth."""
    name = density.name if isinstance(density, xr.DataArray) else density
    role = inputs.domain.roles.role_of(name)
    classes = inputs.classes
    is_density = classes.is_density or (classes.attrs.get("units", "1") == "1" and not role)
    if not (is_density or classes.varies == Varies.AS_DEPTH or role == "temperature"):
        raise OceanError(
            f"with_depth needs a density or the temperature, which is ordered in depth as {name!r} "
            "is not. Leave it out."
        )
    return role != "temperature"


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
    net: str | None,
    skipna: bool,
    rises_downward: bool | None,
) -> dict[str, Floats]:
    """From the sums by class to the transport of all the water that is lighter than each edge."""
    record: Sums = records[TRANSPORT]
    if not in_layers:  # whose areas are not real
        continuity.require_plausible_speed(record)
    region_axis = record.area.ndim - 2
    record = record.map(lambda values: values.take(line_of_latitude, axis=region_axis + 1))
    sums = record.map(lambda values: values.take(range(region_count), axis=region_axis))
    whole = record.map(lambda values: values.take([-1], axis=region_axis))
    if net is None:
        continuity.require_closed_latitudes(whole)
    elif net == "remove":
        sums = _without_net_flow(sums, tracer_names)

    # A whole latitude that is land has no flow. A region that has no water on a line has no value.
    is_whole = np.isclose(sums.checks["width"], whole.checks["width"])
    is_land = is_whole & (whole.checks["wet columns"] > 0)
    has_value = ((sums.checks["wet faces"] > 0) | is_land) & (sums.checks["width"] > 0)
    lighter = missing.where_flow_known(sums.totals[VOLUME].cumsum(axis=-1), sums, skipna=skipna)
    lighter = missing.nan_where(~has_value, lighter)
    streamfunction = missing.where_classified(lighter[..., _LESS_THAN_EACH_EDGE], sums)
    net_flow = lighter[..., -1]

    def like_streamfunction(values: Floats) -> Floats:
        return np.where(np.isnan(streamfunction), np.nan, values).swapaxes(-1, -2)

    def like_net(values: Floats) -> Floats:
        return np.where(np.isnan(net_flow), np.nan, values)

    outputs = {
        "overturning": like_streamfunction(streamfunction),
        "net_transport": net_flow,
        "transport_unlabelled": like_net(sums.totals[VOLUME][..., UNCLASSIFIED]),
        "area_total:line": sums.area,
        "area_missing": sums.missing[VOLUME],
        "area_unlabelled": sums.area_unclassified,
    }
    if rises_downward is not None:
        area_less = sums.totals[AREA][..., :UNCLASSIFIED].cumsum(axis=-1)
        area_above = area_less if rises_downward else area_less[..., -1:] - area_less
        depth = depth_of_areas(area_above[..., :-1], sums.checks["width change"])
        outputs["surface_depth"] = like_streamfunction(depth)
    for term, name in tracer_names.items():
        transport = sums.totals[term].cumsum(axis=-1)
        transport = missing.where_tracer_known(transport, sums, term, name, skipna=skipna)
        outputs[f"{name}_transport"] = like_streamfunction(transport[..., _LESS_THAN_EACH_EDGE])
        outputs[f"net_{name}_transport"] = like_net(transport[..., -1])
    return outputs


def _without_net_flow(sums: Sums, tracers: Iterable[Hashable]) -> Sums:
    """Less the one velocity on each line of each region that carries its net flow."""
    net_flow, area = (sums.totals[term].sum(axis=-1, keepdims=True) for term in (VOLUME, AREA))
    velocity = np.where(area > 0, net_flow / area, 0)
    per_velocity: dict = {VOLUME: AREA} | {term: OverArea(term) for term in tracers}
    corrected = {
        term: sums.totals[term] - velocity * sums.totals[other]
        for term, other in per_velocity.items()
    }
    return dataclasses.replace(sums, totals=sums.totals | corrected)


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
    """The rows of faces, if they have latitudes of their own; else whole degrees."""
    grid = domain.grid
    if grid.section:
        row = model_flow.row_of_faces(domain)
        return np.array([np.nanmean(grid.y.values) if row is None else row])
    if len(grid.dims) != 2 or grid.y.dims != grid.dims[:1]:
        nominal = model_flow.latitudes_of_v(domain) if len(grid.dims) == 2 else np.empty(0)
        between_rows = np.unique(nominal)[-domain.whole.ds.sizes[grid.dims[0]] : -1]
        return between_rows if between_rows.size else np.arange(-89.0, 90)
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
