"""Geostrophic transport through a hydrographic section.

Pair i runs from cast i to the next usable station. The flow between them is summed in "classes":
the bins between the ``edges`` of a binning variable, which is usually a density. Water outside all
of the classes is "excluded". That includes "unlabelled" water, which has no value of the binning
variable. An advected tracer is something that the flow carries, such as heat.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.checks import in_unit, number
from ...core.metadata import attributes
from ...errors import NoGridError, OceanError, warn
from ...kernels.jit import Bools, Floats, Ints
from ...kernels.surface import station_pairs as kernels
from ...kernels.totals.classes import Varies
from ...ocean import Ocean, gate, results
from ...reading.metadata import units
from ...run import Output, Values, apply, apply_to_each, as_variable, defer
from ..surfaces import geostrophy
from ..totals import advected, classes, missing
from ..totals.advected import AdvectedTracer, TracerRequest
from ..totals.classes import CLASS, BinningVariable, Classes

PAIR = "pair"
# Dimensions of intermediate results, which the user never sees.
_ENTRY = "class, or outside them"
_QUANTITY = "area, flow or tracer"
_TRACER = "advected tracer"
_METHOD = (
    "thermal wind between pairs of stations; below the shallower cast, its last velocity over a "
    "triangle"
)


class Additions(NamedTuple):
    """What is added to the thermal wind, as the user gave it.

    ``v_ref`` is the velocity at the reference level, and ``ekman`` is the Ekman transport. ``net``
    is the net transport that a uniform velocity is added to reach; None adds no such velocity.
    """

    v_ref: ArrayLike
    ekman: ArrayLike
    net: float | None


def geostrophic_transport(
    ocean: Ocean,
    density: BinningVariable,
    edges: ArrayLike,
    p_ref: geostrophy.ReferencePressure,
    additions: Additions,
    request: TracerRequest,
) -> xr.Dataset:
    """The section's geostrophic velocity, and its transports by class and by pair of stations.

    ``density`` is the binning variable, ``p_ref`` is the reference level, and ``request`` names the
    advected tracers whose transports are wanted too.
    """
    if not ocean.grid.section:
        raise NoGridError(
            "Station pairs need a section, with one horizontal dimension along the track. "
            f"Cut one, as in ds.isel({{{ocean.grid.dims[0]!r}: 10}}), or use transport(path=...)."
        )
    results.require_free(ocean, PAIR)
    bins = classes.on_levels(classes.classify(ocean, density, edges))
    tracers = advected.parse(ocean, request)
    pairs = _between_stations(ocean, bins, p_ref, additions, tracers)
    totals = _totals(ocean, pairs, bins, tracers)

    variables = {
        name: totals[name] for name in ("transport", "transport_total", "transport_excluded")
    }
    variables["cumulative_transport"] = totals["cumulative_transport"]
    variables |= {"transport_triangle": pairs["triangle"], "status:pair": pairs["status"]}
    variables |= {name: totals[name] for name in ("area", "area_unlabelled")}
    names = ["velocity", "pressure", "width", "reference_pressure", "first_cast", "second_cast"]
    if additions.net is not None:
        names.append("velocity_added")
    variables |= {name: pairs[name] for name in names if name != ocean.zdim}
    # The additions to mention in the attributes. A v_ref or ekman of zero adds nothing, but a net
    # transport of zero is a constraint.
    added = [
        name
        for name, value in additions._asdict().items()
        if value is not None and (name == "net" or not np.isscalar(value) or value)
    ]
    method = _METHOD + "".join(f"; with {name}" for name in added)
    described = results.described(ocean, variables, method)
    reference = ", with ".join([geostrophy.reference_in_words(p_ref), *added])
    for name in ("velocity", "transport", "transport_total", "cumulative_transport"):
        described[name].attrs["relative_to"] = reference
    for tracer in tracers:
        for suffix, volume_name in (("", "transport_total"), ("_excluded", "transport_excluded")):
            name = f"{tracer.name}_transport{suffix}"
            described[name] = tracer.described(totals[name], described[volume_name])
    coords = {
        name: xr.Variable(pairs[name].dims, pairs[name].data, attributes(name))
        for name in ("pair_lon", "pair_lat")
    }
    return classes.by_layer(ocean, described, bins.edges, bins.attrs, coords)


def _totals(
    ocean: Ocean, pairs: dict[str, xr.Variable], bins: Classes, tracers: list[AdvectedTracer]
) -> dict[str, xr.Variable]:
    """The outputs of `_finish`, from the sums for each pair that `_between_stations` returns."""
    inputs = {"is_sea": ocean.is_sea(ocean.is_wet), "is_wet": ocean.is_wet}
    # The casts that are at sea but have no usable data.
    is_lost = as_variable(ocean, defer(_has_no_data, inputs), bool, has_levels=False)
    core: dict[str, list[Hashable]] = {
        "classes": [PAIR, _QUANTITY, _ENTRY],
        "flow_without_tracer": [PAIR, _TRACER],
        **{name: [PAIR] for name in ("unlabelled", "gross", "status")},
    }
    outputs = dict.fromkeys(("transport", "area"), Output([CLASS, PAIR]))
    outputs |= {"transport_total": Output([CLASS]), "transport_excluded": Output()}
    outputs |= {"area_unlabelled": Output(), "cumulative_transport": Output([PAIR])}
    for tracer in tracers:
        outputs[f"{tracer.name}_transport"] = Output([CLASS])
        outputs[f"{tracer.name}_transport_excluded"] = Output()
    return apply(
        _finish,
        {name: pairs[name] for name in core} | {"is_lost": is_lost},
        outputs,
        core={**core, "is_lost": ocean.grid.dims},
        sizes={CLASS: bins.count},
        tracer_names=[tracer.name for tracer in tracers],
    )


def _has_no_data(is_sea: Bools, is_wet: Bools) -> Bools:
    """True for a column of sea in which no level has valid tracers."""
    return is_sea & ~is_wet.any(axis=-1, keepdims=True)


def _finish(
    *,
    classes: Floats,
    flow_without_tracer: Floats,
    unlabelled: Floats,
    gross: Floats,
    status: Ints,
    is_lost: Bools,
    tracer_names: list[str],
) -> dict[str, Floats]:
    """Add up the station pairs into the section's totals.

    ``classes`` is shaped (pair, quantity, class). The quantities are the area, the volume transport
    and each tracer's transport, and the last class holds the excluded water.

    For each pair, ``unlabelled`` is the area of unlabelled water, ``gross`` is the sum of the
    absolute flow, and ``flow_without_tracer`` is the part of that in which each tracer is missing.
    ``is_lost`` marks the casts that have no usable data.
    """
    if count := (status == kernels.PairStatus.NO_TOP).sum(axis=-1).max():
        warn(f"{count} casts start far below the others, and are passed over. See status.")
    if count := is_lost.sum(axis=-1).max():
        warn(
            f"{count} of the casts have no usable salinity and temperature, and are passed over. "
            "If one is at an end, the section is shorter. See status."
        )

    def over_pairs(values: Floats) -> Floats:
        """The sum over the pairs; NaN only if no pair has a value."""
        return np.where(np.isnan(values).all(axis=-2), np.nan, np.nansum(values, axis=-2))

    area, flow, *transports = np.moveaxis(classes, -2, 0)
    total = over_pairs(flow)
    area_unlabelled = np.nansum(unlabelled, axis=-1)
    section_area = np.nansum(area, axis=(-2, -1))
    # A section with no area, or with only unlabelled water, has no transport by class.
    in_classes = missing.nan_where(
        (section_area == 0) | missing.is_all(area_unlabelled, section_area), total[..., :-1]
    )
    # Whether any of a pair's water is labelled. The factor allows for rounding.
    has_class = unlabelled < np.nansum(area, axis=-1) * (1 - 1e-9)
    outputs = {
        "transport": np.where(has_class[..., None], flow[..., :-1], np.nan).swapaxes(-1, -2),
        "transport_total": in_classes,
        "transport_excluded": total[..., -1],
        "area": area[..., :-1].swapaxes(-1, -2),
        "area_unlabelled": area_unlabelled,
    }
    by_pair = outputs["transport"].sum(axis=-2)
    # Here and below, adding 0 * x copies the NaNs of x.
    outputs["cumulative_transport"] = np.nancumsum(by_pair, axis=-1) + 0 * by_pair
    gross_flow = np.nansum(gross, axis=-1)
    for index, name in enumerate(tracer_names):
        # NaN, with this warning, if any of the flow lacks the tracer.
        transport = missing.unless_missing(
            over_pairs(transports[index]),
            np.nansum(flow_without_tracer[..., index], axis=-1),
            gross_flow,
            f"{name!r} is missing in some of the section's water, so its transport is NaN. Fill it "
            "in there, or select the casts that have it.",
            skipna=False,
        )
        outputs[f"{name}_transport"] = transport[..., :-1] + 0 * in_classes
        outputs[f"{name}_transport_excluded"] = transport[..., -1] + 0 * total[..., -1]
    return outputs


def _between_stations(
    ocean: Ocean,
    bins: Classes,
    p_ref: geostrophy.ReferencePressure,
    additions: Additions,
    tracers: list[AdvectedTracer],
) -> dict[str, xr.Variable]:
    """The geostrophic velocity and the sums by class for each pair of adjacent stations.

    `_finish` describes the sums. The output "triangle" is the transport below the bottom of the
    shallower cast.
    """
    grid = ocean.grid
    (along,) = grid.dims
    pair_count = ocean.ds.sizes[along] - 1
    columns: dict[str, Values] = {**ocean.casts._asdict(), "label": bins.values}
    for position, (values, scale, reference) in enumerate(tracer.term for tracer in tracers):
        columns[f"tracer {position}"] = defer(
            _per_volume, {"values": values}, scale=scale, reference=reference
        )
    by_cast = {"x": grid.x, "y": grid.y, "lat": grid.static(geostrophy.latitude(ocean))}
    by_cast["p_ref"] = geostrophy.reference_level(ocean, p_ref)
    by_pair = {
        "v_ref": _by_pair(ocean, "v_ref", additions.v_ref, "velocity", pair_count),
        "ekman": _by_pair(ocean, "ekman", additions.ekman, "volume transport", pair_count),
    }
    net = np.nan  # which tells the kernel to leave the net transport as it is
    if additions.net is not None:
        net = number("net (in m3 s-1)", additions.net, unit="m3 s-1")

    scalar_names = (
        "width",
        "reference_pressure",
        "pair_lon",
        "pair_lat",
        "triangle",
        "unlabelled",
        "gross",
    )
    outputs = dict.fromkeys(scalar_names, Output([PAIR])) | {"status": Output([PAIR], np.int8)}
    outputs |= dict.fromkeys(("first_cast", "second_cast"), Output([PAIR], np.int32))
    outputs |= dict.fromkeys(("velocity", "pressure"), Output([PAIR, ocean.zdim]))
    outputs["classes"] = Output([PAIR, _QUANTITY, _ENTRY])
    outputs["flow_without_tracer"] = Output([PAIR, _TRACER])
    core: dict[str, Any] = dict.fromkeys(columns, (along, ocean.zdim))
    core |= dict.fromkeys(by_cast, (along,)) | dict.fromkeys(by_pair, (PAIR,))
    return apply_to_each(
        kernels.transports,
        {**columns, **by_cast, **by_pair, "net": xr.Variable((), net)},
        outputs | {"velocity_added": Output()},
        core=core,
        sizes={
            PAIR: pair_count,
            _ENTRY: bins.count + 1,
            _QUANTITY: 2 + len(tracers),  # the area and the flow come first
            _TRACER: len(tracers),
        },
        eos=ocean.eos,
        pchip=ocean.pchip,
        spherical=grid.spherical,
        edges=tuple(bins.edges),
        by_depth=bins.varies == Varies.AS_DEPTH,
    )


def _per_volume(values: Floats, scale: float, reference: float) -> Floats:
    """The content of a tracer per unit volume, relative to its ``reference`` value."""
    return scale * np.subtract(values, reference, dtype=float)


def _by_pair(ocean: Ocean, name: str, given: Any, quantity: str, count: int) -> xr.Variable:
    """The argument ``name``, checked, and converted to the standard unit of its ``quantity``.

    ``given`` must be one number, or have a value for each of the ``count`` pairs.
    """
    if not isinstance(given, xr.DataArray):
        values = in_unit(name, given, units.STANDARD[quantity])
        if not np.ndim(values):
            return xr.Variable((), number(name, values))
        given = xr.DataArray(values, dims=PAIR) if np.ndim(values) == 1 else xr.DataArray(values)
    array = gate.admit(ocean, given, name, quantity=quantity, own_dims=[PAIR], any_time=True)
    if array.sizes.get(PAIR, count) != count or not set(array.dims) <= {PAIR, *ocean.outer_dims}:
        raise OceanError(
            f"{name} must be one number, or {count} along the dimension 'pair'; not "
            f"{dict(array.sizes)}. Pair i runs from cast i to the next station."
        )
    return array.variable
