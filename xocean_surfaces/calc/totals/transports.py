"""A model's flow by class, through paths or into regions.

A class, or layer, is the water between two successive edges of a binning variable, which is usually
a density. A line is a set of cell faces that are summed together. A flow is "in layers" if the
model has already summed it in its own classes of density; its faces then have no real areas. A
window is the rows and columns of the grid that are read.

`summed` does its jobs, the sums over faces, in one pass over the data. Each gives a record. That of
the transport is a `Sums`, whose arrays are shaped (..., region, line). Its ``totals`` have a
further axis of entries: the water below the first edge, each class, the water above the last edge,
and the unclassified (or unlabelled) water, which has no value of the variable. They are keyed by
term: the volume, or a tracer's number. ``tracer_names`` has the name for each of those numbers.

An output's name may have a suffix, as in "area_total:line", which only chooses its attributes.
"""

from __future__ import annotations

import functools
from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.checks import flag
from ...errors import OceanError
from ...kernels.jit import Bools, Floats, Ints
from ...kernels.totals import lines
from ...kernels.totals.over_faces import FaceRule
from ...kernels.totals.sums import IN_CLASSES, VOLUME, Sums
from ...ocean import Domain, results, windows
from ...ocean.regions import REGION, RegionsLike, as_given, parse_regions, window_of_regions
from ...run.windows import Window
from . import classes, continuity, flow_inputs, missing, paths
from .advected import TracerRequest
from .classes import CLASS, BinningVariable
from .flow_inputs import TRANSPORT, FlowInputs
from .model_flow import ModelFlow
from .paths import FACE, SECTION, Paths, PathsLike
from .sums import Records, around_columns, summed

_OUTSIDE_CLASSES = [0, -2, -1]  # the entries below the edges, above them, and unclassified


def transport(
    ds: xr.Dataset,
    density: BinningVariable,
    edges: ArrayLike,
    *,
    path: PathsLike,
    into: RegionsLike,
    flow: str | None,
    tracers: TracerRequest,
    skipna: bool,
) -> xr.Dataset:
    """The transport in each class through a ``path``, or ``into`` some regions.

    Exactly one of those two is given, except that a grid which is a single section needs neither.
    ``flow`` is "total", "resolved" or "eddy", or None for the total if the dataset can give it.
    ``tracers`` are those whose transport is wanted too. With ``skipna``, a path or region in which
    some values are missing has the sum of the rest, and not NaN.
    """
    skipna = flag("skipna", skipna)
    # The faces of the paths are needed for the window and again for the sum, but are found once.
    paths_in = functools.cache(lambda domain: paths.parse(domain, path))

    def window_of(domain: Domain) -> Window:
        """The part of the grid around the paths or the regions."""
        has_both_or_neither = (path is None) == (into is None)
        if has_both_or_neither and not (domain.grid.section and into is None):
            raise OceanError(
                "Give either a path, as in path=[(-68, -54), (-60, -65)], or regions, as in "
                "into=ds.lat < -30."
            )
        if into is None:
            return windows.around(domain, paths_in(domain).is_beside)
        return window_of_regions(domain, into)

    inputs = flow_inputs.prepare(ds, density, edges, tracers, least_edges=2, window_of=window_of)
    if into is None:
        variables, coords = _through_paths(inputs, paths_in(inputs.domain.whole), flow, skipna)
    else:
        variables, coords = _into_regions(inputs, into, flow, skipna)
    return classes.by_layer(inputs.domain, variables, inputs.edges, inputs.classes.attrs, coords)


def _through_paths(
    inputs: FlowInputs, crossed: Paths, flow: str | None, skipna: bool
) -> tuple[dict, dict]:
    """The variables and the coordinates of the transport through the faces that are ``crossed``.

    ``flow`` and ``skipna`` are as in `transport`.
    """
    domain = inputs.domain
    model_flow = inputs.flow(flow, crossed.crossings)
    everywhere = as_given(domain, None)  # a single region, which covers the whole domain
    job = inputs.job(model_flow, everywhere, FaceRule())
    totals = summed(
        domain,
        [job],
        _finish_paths,
        {"transport": [SECTION, CLASS, FACE]} | _output_dims(inputs, SECTION, "transport_total"),
        sizes={CLASS: inputs.classes.count, **crossed.sizes},
        unnamed=[SECTION] if crossed.names is None else [],
        table=crossed.table,
        path_names=crossed.names,
        is_all_the_data=not any(values.chunks for values in domain.ds.variables.values()),
        tracer_names=inputs.tracer_names,
        in_layers=inputs.in_layers,
        skipna=skipna,
    ).outputs
    return _described(inputs, model_flow, totals), crossed.coords(spherical=domain.grid.spherical)


def _into_regions(
    inputs: FlowInputs, into: RegionsLike, flow: str | None, skipna: bool
) -> tuple[dict, dict]:
    """The variables and the coordinates of the net transport into each region.

    Every face of the grid is summed, as positive for a region that its flow enters and as negative
    for one that it leaves, so only the borders count. A second job checks that the flow conserves
    volume. ``flow`` and ``skipna`` are as in `transport`.
    """
    domain = inputs.domain
    domain.grid.require_plane("The inflow to a region")
    masks = parse_regions(domain, into, needs_faces=True)
    model_flow = inputs.flow(flow, lines.EveryFace())
    totals = summed(
        domain,
        [
            inputs.job(model_flow, masks, FaceRule(inward=True)),
            around_columns(model_flow, masks, inputs.classes.is_wet),
        ],
        _finish_regions,
        _output_dims(inputs, REGION, "transport_total:into"),
        sizes={CLASS: inputs.classes.count, **masks.sizes},
        unnamed=masks.unnamed,
        tracer_names=inputs.tracer_names,
        in_layers=inputs.in_layers,
        skipna=skipna,
    ).outputs
    return _described(inputs, model_flow, totals), masks.coords


def _output_dims(inputs: FlowInputs, dim: Hashable, total: str) -> dict[str, list[Hashable]]:
    """The name of each total over a path or a region, with its dimensions other than time.

    ``dim`` is the dimension of the paths or the regions, and ``total`` is the name of the volume
    transport by class.
    """
    dims = {total: [dim, CLASS], "transport_excluded": [dim]}
    if not inputs.in_layers:
        dims |= {name: [dim] for name in ("area_total:line", "area_missing", "area_unlabelled")}
    for tracer in inputs.tracers:
        dims[f"{tracer.name}_transport"] = [dim, CLASS]
        dims[f"{tracer.name}_transport_excluded"] = [dim]
    return dims


def _finish_paths(
    records: Records,
    *,
    table: Ints,
    path_names: list[str] | None,
    is_all_the_data: bool,
    tracer_names: Mapping[Hashable, str],
    in_layers: bool,
    skipna: bool,
) -> dict[str, Floats]:
    """The transport through each face, and the totals of each path.

    The record has each face as a separate line. ``table`` lists each path's faces, padded with -1.
    ``path_names`` is None for a single unnamed path.

    A path that crosses no water is an error if the record ``is_all_the_data``. For lazy data it is
    only a warning, since the path may have water in the time steps of another chunk.
    """
    record: Sums = records[TRANSPORT]
    if not in_layers:
        continuity.require_plausible_speed(record)
    axis = record.area.ndim - 2  # that of the one region, which the paths will replace

    def on_paths(values: Floats) -> Floats:
        """Turn the axes (region, line) into (path, face), with zeros past the end of a path."""
        by_line = values.take(0, axis=axis)
        past_the_end = np.zeros_like(by_line.take([0], axis=axis))
        return np.concatenate([by_line, past_the_end], axis=axis).take(table, axis=axis)

    by_face = record.map(on_paths)
    by_path = by_face.map(lambda values: values.sum(axis=axis + 1))
    has_water = paths.require_water(by_path.area, path_names, strict=is_all_the_data)
    # A face is NaN if it lacks some of its flow (with skipna, all of it), if none of its water has
    # a class, if its path is dry, or if it is only padding.
    if skipna:
        lacks_flow = missing.is_all(by_face.missing[VOLUME], by_face.area)
    else:
        lacks_flow = missing.is_some(by_face.missing[VOLUME], by_face.area)
    is_lost = lacks_flow | missing.is_all(by_face.area_unclassified, by_face.area)
    is_known = has_water[..., None] & ~is_lost & (table >= 0)
    through_faces = np.where(is_known[..., None], by_face.totals[VOLUME][..., IN_CLASSES], np.nan)
    totals = _totals(by_path, has_water, tracer_names, skipna)
    return totals | {"transport": through_faces.swapaxes(-1, -2)}


def _finish_regions(
    records: Records, *, tracer_names: Mapping[Hashable, str], in_layers: bool, skipna: bool
) -> dict[str, Floats]:
    """The net inflow to each region by class, after checking that the flow is plausible.

    A region that has no wet column gives NaN.
    """
    record: Sums = records[TRANSPORT]
    if not in_layers:
        continuity.require_plausible_speed(record)
    continuity.require_balanced_columns(records[continuity.CONTINUITY])
    # All the faces were summed as one line, so the axis of lines is dropped.
    sums = record.map(lambda values: values.take(0, axis=record.area.ndim - 1))
    totals = _totals(sums, sums.checks["wet columns"] > 0, tracer_names, skipna)
    return totals | {"transport_total:into": totals["transport_total"]}


def _totals(
    sums: Sums, has_water: Bools, tracer_names: Mapping[Hashable, str], skipna: bool
) -> dict[str, Floats]:
    """The transports of volume and of each tracer, in the classes and outside them, and the areas.

    ``sums`` are by path or by region, and the transports are NaN for those where ``has_water`` is
    false. They are also NaN where some of the flow or the tracer is missing, or with ``skipna``,
    where all of it is.
    """
    flow = missing.where_flow_known(sums.totals[VOLUME], sums, skipna=skipna)
    flow = np.where(has_water[..., None], flow, np.nan)
    inside = missing.where_classified(flow[..., IN_CLASSES], sums)
    outside = flow[..., _OUTSIDE_CLASSES].sum(axis=-1)
    outputs = {
        "transport_total": inside,
        "transport_excluded": outside,
        "area_total:line": sums.area,
        "area_missing": sums.missing[VOLUME],
        "area_unlabelled": sums.area_unclassified,
    }
    for term, name in tracer_names.items():
        tracer = missing.where_tracer_known(sums.totals[term], sums, term, name, skipna=skipna)
        excluded = tracer[..., _OUTSIDE_CLASSES].sum(axis=-1)
        outputs[f"{name}_transport"] = np.where(np.isnan(inside), np.nan, tracer[..., IN_CLASSES])
        outputs[f"{name}_transport_excluded"] = np.where(np.isnan(outside), np.nan, excluded)
    return outputs


def _described(
    inputs: FlowInputs, model_flow: ModelFlow, totals: dict[str, xr.Variable]
) -> dict[str, xr.Variable]:
    """The totals with their attributes. A tracer's are based on those of the volume transport."""
    # For each output of a tracer: the tracer, and the name of the matching volume transport.
    tracer_outputs = {
        f"{tracer.name}_transport{suffix}": (tracer, volume_name)
        for tracer in inputs.tracers
        for suffix, volume_name in (("", "transport_total"), ("_excluded", "transport_excluded"))
    }
    volume_outputs = {name: values for name, values in totals.items() if name not in tracer_outputs}
    variables = results.described(
        inputs.domain, volume_outputs, inputs.method(model_flow), **model_flow.attrs
    )
    for name, (tracer, volume_name) in tracer_outputs.items():
        variables[name] = tracer.described(totals[name], variables[volume_name])
    return variables
