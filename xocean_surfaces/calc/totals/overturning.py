"""The meridional overturning: a model's flow across each latitude, by class.

A class is the water between two successive edges of a binning variable, which is usually a density.
"Lighter" means having a smaller value of that variable. The line of a latitude is the cell faces
that lie along it. A flow is "in layers" if the model has already summed it in its own classes of
density. A window is the rows and columns of the grid that are read.

`summed` adds up the flow in one pass over the data. That gives a record, a `Sums`, whose arrays are
shaped (..., region, line). Its ``totals`` have a further axis of entries: the water below the first
edge, each class, the water above the last edge, and the unclassified (or unlabelled) water, which
has no value of the variable. They are keyed by term: the volume, the area, or a tracer's number.

An output's name may have a suffix, as in "area_total:line", which only chooses its attributes.
"""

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

# Once the entries are accumulated, entry i is all the water below edge i. The last two add the
# water above the last edge and the unclassified water, so they belong to no edge.
_LESS_THAN_EACH_EDGE = slice(-2)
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
    """The northward transport of the water lighter than each edge, across each latitude.

    ``latitudes`` of None are those between the grid's rows, and ``regions`` of None is the whole
    domain. ``flow`` is "total", "resolved" or "eddy", or None for the total if the dataset can give
    it. ``tracers`` are those whose transport is wanted too, and ``split`` divides each of these
    into its overturning, gyre and throughflow parts. ``with_depth`` adds the depth of each edge.

    ``net`` says whether to "keep" or "remove" the net flow across each line. None keeps it, but
    refuses one that a closed ocean cannot have. With ``skipna``, a line on which some values are
    missing has the sum of the rest, and not NaN.
    """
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
    # These three options need the area of each class on each line. `flag` checks that its argument
    # is a boolean, and | makes sure that both are checked.
    with_area = flag("with_depth", with_depth) | flag("split", split) | (net == "remove")
    if inputs.in_layers and with_area:
        raise OceanError(
            "with_depth, split and net='remove' need a flow on the model's levels, with tracers."
        )
    if split and not inputs.tracers:
        raise OceanError("split divides a tracer's transport. Name one, as in carry='fresh_water'.")
    # The result has dimensions of these names, so no other dimension of the dataset may.
    results.require_free(domain, *({"surface", "latitude"} - set(grid.dims)))
    masks = as_given(domain, regions)  # the regions as boolean masks of columns

    # `place` converts a point (x, y) from the dataset's units to the grid's. So on a plane this is
    # the number of metres in one unit of the dataset's y.
    _, y_unit = grid.place(0, 1)
    requested = rows(domain) / y_unit if latitudes is None else checked(domain, latitudes)
    # The sum needs distinct latitudes in increasing order. The requested order is restored later.
    sorted_latitudes, line_of_latitude = np.unique(requested * y_unit, return_inverse=True)
    on_lines = lines.Latitudes(sorted_latitudes)
    model_flow = inputs.flow(flow, on_lines)

    # The last region is the whole of each latitude, on which the net flow is checked.
    with_whole = masks if regions is None else masks.and_everywhere()
    rule = FaceRule(with_area=with_area, with_widths=with_depth)
    totals = summed(
        domain,
        [inputs.job(model_flow, with_whole, rule)],
        _finish,
        _output_dims(inputs, with_depth, split),
        sizes={**masks.sizes, CLASS: inputs.edges.size, LINE: requested.size},
        unnamed=masks.unnamed,
        line_of_latitude=line_of_latitude,
        region_count=masks.count,
        tracer_names=inputs.tracer_names,
        in_layers=inputs.in_layers,
        net=net,
        split=split,
        skipna=flag("skipna", skipna),
        rises_downward=_rises_downward(inputs, density) if with_depth else None,
    ).outputs

    net_attrs = {"net_flow": "removed by one uniform velocity" if net == "remove" else "kept"}
    variables = _described(inputs, totals, inputs.method(model_flow), model_flow.attrs | net_attrs)
    latitude_attrs = attributes("latitude") if grid.spherical else {"long_name": "y of the line"}
    face_latitudes = of_faces(domain, on_lines)[line_of_latitude] / y_unit
    coords = masks.coords | {
        "surface": xr.Variable("surface", inputs.edges, inputs.classes.attrs),
        "latitude": xr.Variable("latitude", requested, latitude_attrs),
        "line_latitude": xr.Variable(
            "latitude",
            face_latitudes,
            attributes("line_latitude") if grid.spherical else {"long_name": "mean y of the faces"},
        ),
    }
    names = {CLASS: "surface", LINE: "latitude"}
    return results.dataset(domain, {k: renamed(v, names) for k, v in variables.items()}, coords)


def _window(domain: Domain, regions: RegionsLike, *, whole_latitudes: bool) -> Window:
    """The rows and columns of the grid that hold the regions.

    With ``whole_latitudes``, as the check of the net flow needs, no latitude is cut short. Then
    only rows are left out, and only if each row lies along one latitude. A dimension that is not in
    the window is read whole.
    """
    window = window_of_regions(domain, regions)
    if not whole_latitudes:
        return window
    grid = domain.grid
    return {dim: kept for dim, kept in window.items() if grid.has_zonal_rows and dim in grid.y.dims}


def _rises_downward(inputs: FlowInputs, density: BinningVariable) -> bool:
    """Whether the binning variable increases downward, as density does and temperature does not.

    This decides which water is stacked on top when a class is given a depth. It is an error if the
    variable is not a density, the depth or the temperature, since no other is ordered in depth.
    """
    name = density.name if isinstance(density, xr.DataArray) else density
    role = inputs.domain.roles.role_of(name)  # "salinity", "temperature" or None
    classes = inputs.classes
    # A variable without units is taken for a density, unless it is the salinity or the temperature.
    has_no_units = classes.attrs.get("units", "1") == "1"
    is_density = classes.is_density or (has_no_units and not role)
    if not (is_density or classes.varies == Varies.AS_DEPTH or role == "temperature"):
        raise OceanError(
            f"with_depth needs a density or the temperature, which is ordered in depth as {name!r} "
            "is not. Leave it out."
        )
    return role != "temperature"


def _output_dims(inputs: FlowInputs, with_depth: bool, split: bool) -> dict[str, list[Hashable]]:
    """The name of each output that was asked for, with its dimensions other than time.

    A flow in layers has no outputs of area, since its faces have no real heights.
    """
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
    """From the sums by class to the transport of all the water that is lighter than each edge.

    It returns the arrays that `_output_dims` names. ``line_of_latitude`` is the line of each
    requested latitude. The record's first ``region_count`` regions are the user's, and its last is
    the whole domain. ``tracer_names`` has the name of each tracer's term. ``rises_downward`` says
    whether the binning variable increases with depth, and is None if the depths of the edges are
    not wanted. ``net``, ``split`` and ``skipna`` are as in `overturning`.
    """
    record: Sums = records[TRANSPORT]
    if not in_layers:  # faces in a model's classes of density have no real areas
        continuity.require_plausible_speed(record)
    region_axis = record.area.ndim - 2  # the axis of the lines follows it
    record = record.map(lambda values: values.take(line_of_latitude, axis=region_axis + 1))
    sums = record.map(lambda values: values.take(range(region_count), axis=region_axis))
    whole_latitude = record.map(lambda values: values.take([-1], axis=region_axis))
    if net is None:
        continuity.require_closed_latitudes(whole_latitude)
    elif net == "remove":
        sums = _without_net_flow(sums, tracer_names)

    # A line with no wet faces has a transport of zero if the region spans the whole latitude and
    # the domain has water elsewhere, for then the latitude is land. Otherwise it has no value.
    is_whole = np.isclose(sums.checks["width"], whole_latitude.checks["width"])
    is_land = is_whole & (whole_latitude.checks["wet columns"] > 0)
    has_value = ((sums.checks["wet faces"] > 0) | is_land) & (sums.checks["width"] > 0)
    lighter = missing.where_flow_known(sums.totals[VOLUME].cumsum(axis=-1), sums, skipna=skipna)
    lighter = missing.nan_where(~has_value, lighter)
    streamfunction = missing.where_classified(lighter[..., _LESS_THAN_EACH_EDGE], sums)
    net_flow = lighter[..., -1]

    def like_streamfunction(values: Floats) -> Floats:
        """The values with NaN where the streamfunction is, and with the edges before the lines."""
        return np.where(np.isnan(streamfunction), np.nan, values).swapaxes(-1, -2)

    def like_net(values: Floats) -> Floats:
        """The values with NaN where the net flow is."""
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
        # The depth of an edge is where it would lie if the water on the line were sorted into level
        # layers. "width change" gives the width of the line at each depth.
        area_lighter = sums.totals[AREA][..., :UNCLASSIFIED].cumsum(axis=-1)
        area_above = area_lighter if rises_downward else area_lighter[..., -1:] - area_lighter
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
    """The sums, less the uniform velocity that carries the net flow of each line and region.

    ``tracers`` are the terms of the tracers, whose transports by that velocity are removed too.
    """
    net_flow, area = (sums.totals[term].sum(axis=-1, keepdims=True) for term in (VOLUME, AREA))
    velocity = np.where(area > 0, net_flow / area, 0)
    # For each term, the term that has its transport in a uniform flow of 1 m s⁻¹. That is the area
    # for the volume, and the integral over the area for a tracer.
    per_unit_velocity: dict = {VOLUME: AREA} | {term: OverArea(term) for term in tracers}
    corrected = {
        term: sums.totals[term] - velocity * sums.totals[unit_term]
        for term, unit_term in per_unit_velocity.items()
    }
    return dataclasses.replace(sums, totals=sums.totals | corrected)


def _described(
    inputs: FlowInputs, totals: dict[str, xr.Variable], method: str, attrs: dict
) -> dict[str, xr.Variable]:
    """The totals with their attributes. A tracer's are based on those of the volume transport.

    Every output also gets the text ``method``, and the further ``attrs``.
    """
    # For each output of a tracer: the tracer, and the name of the matching volume transport.
    tracer_outputs = {}
    for tracer in inputs.tracers:
        tracer_outputs[f"{tracer.name}_transport"] = tracer, "overturning"
        for part in ("net", *overturning_parts.PARTS):
            if (name := f"{part}_{tracer.name}_transport") in totals:
                tracer_outputs[name] = tracer, "net_transport"
    volume_outputs = {name: values for name, values in totals.items() if name not in tracer_outputs}
    variables = results.described(inputs.domain, volume_outputs, method, **attrs)
    _set_long_name(variables["overturning"], inputs.classes)
    for name, (tracer, volume_name) in tracer_outputs.items():
        variables[name] = tracer.described(totals[name], variables[volume_name])
    for tracer, (part, how) in itertools.product(inputs.tracers, overturning_parts.PARTS.items()):
        if (name := f"{part}_{tracer.name}_transport") in variables:
            variables[name].attrs["long_name"] = (
                f"{tracer.attrs['long_name']}: northward transport {how}"
            )
    return variables


def _set_long_name(streamfunction: xr.Variable, bins: Classes) -> None:
    """Say which water the streamfunction counts, if the binning variable is not a density."""
    if bins.varies == Varies.AS_DEPTH and not bins.is_density:
        streamfunction.attrs["long_name"] = "northward transport of water shallower than each depth"
    elif not bins.is_density:
        name = bins.attrs["defined_by"]
        streamfunction.attrs["long_name"] = (
            f"northward transport of the water with {name} below each value"
        )
