"""The meridional overturning: a model's flow across each latitude, by class."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.checks import choice, flag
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
from . import continuity, flow_inputs, missing, overturning_parts
from .advected import TracerRequest
from .classes import CLASS, BinningVariable, Classes
from .flow_inputs import TRANSPORT, FlowInputs
from .latitudes import checked, of_faces, rows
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
    split: bool,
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
    with_area = flag("with_depth", with_depth) | flag("split", split) | (net == "remove")
    if inputs.in_layers and with_area:
        raise OceanError(
            "with_depth, split and net='remove' need a flow on the model's levels, with tracers."
        )
    if split and not inputs.tracers:
        raise OceanError("split divides a tracer's transport. Name one, as in carry='fresh_water'.")
    results.require_free(domain, *({"surface", "latitude"} - set(grid.dims)))
    places = as_given(domain, regions)

    unit = grid.place(0, 1)[1]  # on a plane, the metres in a unit of the dataset's y
    wanted = rows(domain) / unit if latitudes is None else checked(domain, latitudes)
    sorted_latitudes, line_of_latitude = np.unique(wanted * unit, return_inverse=True)
    on_lines = lines.Latitudes(sorted_latitudes)
    model = inputs.flow(flow, on_lines)

    # The last region is the whole of each latitude, from which the flow is judged.
    with_whole = places if regions is None else places.and_everywhere()
    rule = FaceRule(with_area=with_area, with_widths=with_depth)
    totals = summed(
        domain,
        [inputs.job(model, with_whole, rule)],
        _finish,
        _output_dims(inputs, with_depth, split),
        sizes={**places.sizes, CLASS: inputs.edges.size, LINE: wanted.size},
        unnamed=places.unnamed,
        line_of_latitude=line_of_latitude,
        region_count=places.count,
        tracer_names=inputs.tracer_names,
        in_layers=inputs.in_layers,
        net=net,
        split=split,
        skipna=flag("skipna", skipna),
        rises_downward=_rises_downward(inputs, density) if with_depth else None,
    ).outputs

    net_attrs = {"net_flow": "removed by one uniform velocity" if net == "remove" else "kept"}
    variables = _described(inputs, totals, inputs.method(model), model.attrs | net_attrs)
    latitude_attrs = attributes("latitude") if grid.spherical else {"long_name": "y of the line"}
    summed_at = of_faces(domain, on_lines)[line_of_latitude] / unit
    coords = places.coords | {
        "surface": xr.Variable("surface", inputs.edges, inputs.classes.attrs),
        "latitude": xr.Variable("latitude", wanted, latitude_attrs),
        "line_latitude": xr.Variable(
            "latitude",
            summed_at,
            attributes("line_latitude") if grid.spherical else {"long_name": "mean y of the faces"},
        ),
    }
    names = {CLASS: "surface", LINE: "latitude"}
    return results.dataset(domain, {k: renamed(v, names) for k, v in variables.items()}, coords)


def _window(domain: Domain, regions: RegionsLike, *, whole_latitudes: bool) -> Window:
    """The net flow can be judged only on whole latitudes."""
    window = window_of_regions(domain, regions)
    if not whole_latitudes:
        return window
    grid = domain.grid
    return {dim: kept for dim, kept in window.items() if grid.has_level_rows and dim in grid.y.dims}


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


def _output_dims(inputs: FlowInputs, with_depth: bool, split: bool) -> dict[str, list[Hashable]]:
    by_class: list[Hashable] = [REGION, CLASS, LINE]
    by_line: list[Hashable] = [REGION, LINE]
    dims = {"overturning": by_class, "net_transport": by_line, "transport_unlabelled": by_line}
    if with_depth:
        dims["surface_depth"] = by_class
    if not inputs.in_layers:
        dims |= dict.fromkeys(("area_total:line", "area_missing", "area_unlabelled"), by_line)
    for tracer in inputs.tracers:
        dims |= {f"{tracer.name}_transport": by_class, f"net_{tracer.name}_transport": by_line}
        if split:
            dims |= {f"{part}_{tracer.name}_transport": by_line for part in overturning_parts.PARTS}
    return dims


def _finish(
    records: Records,
    *,
    line_of_latitude: Ints,
    region_count: int,
    tracer_names: Mapping[Hashable, str],
    in_layers: bool,
    net: str | None,
    split: bool,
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
        if split:  # a mean of the tracer needs all of its values
            is_known = ~missing.is_some(sums.missing[term], sums.checks["gross flow"])
            is_known &= ~np.isnan(streamfunction).all(axis=-1)
            for part, values in overturning_parts.split(sums, term).items():
                outputs[f"{part}_{name}_transport"] = np.where(is_known, values, np.nan)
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
            *(
                (f"{part}_{tracer.name}_transport", "net_transport")
                for part in ("net", *overturning_parts.PARTS)
            ),
        )
        if name in totals
    }
    of_volume = {name: values for name, values in totals.items() if name not in of_tracers}
    variables = results.described(inputs.domain, of_volume, method, **attrs)
    _name_the_side(variables["overturning"], inputs.classes)
    for name, (tracer, like) in of_tracers.items():
        variables[name] = tracer.described(totals[name], variables[like])
    for tracer, (part, how) in itertools.product(inputs.tracers, overturning_parts.PARTS.items()):
        if (name := f"{part}_{tracer.name}_transport") in variables:
            variables[name].attrs["long_name"] = (
                f"{tracer.attrs['long_name']}: northward transport {how}"
            )
    return variables


def _name_the_side(streamfunction: xr.Variable, division: Classes) -> None:
    if division.varies == Varies.AS_DEPTH and not division.is_density:
        streamfunction.attrs["long_name"] = "northward transport of water shallower than each depth"
    elif not division.is_density:
        name = division.attrs["defined_by"]
        streamfunction.attrs["long_name"] = (
            f"northward transport of the water with {name} below each value"
        )
