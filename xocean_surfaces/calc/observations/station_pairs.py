"""Geostrophic transport through a hydrographic section."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.checks import in_unit, number
from ...core.metadata import attributes
from ...errors import NoGridError, OceanError, warn
from ...kernels.jit import Floats
from ...kernels.surface import station_pairs as kernels
from ...kernels.totals.halves import Varies
from ...ocean import Ocean, gate, results
from ...reading.metadata import units
from ...run import Output, apply_to_each
from ..surfaces import geostrophy
from ..totals import carrying, classes, completeness
from ..totals.carrying import Cargo, Carried
from ..totals.classes import CLASS, Classes, Label

PAIR, _QUANTITY, _CARRIED = "pair", "quantity that is summed", "what is carried"
_METHOD = (
    "thermal wind between pairs of stations; below the shallower cast, its last velocity over a "
    "triangle"
)
_NO_TOP = "casts start far below the others, and are passed over."
_LOST = (
    "of the casts have no usable salinity and temperature, and are passed over. If one is at an "
    "end, the section is shorter."
)


class Additions(NamedTuple):
    """What is added to the thermal wind, as the user gave it."""

    v_ref: ArrayLike
    ekman: ArrayLike
    net: float | None


def geostrophic_transport(
    ocean: Ocean,
    density: Label,
    edges: ArrayLike,
    p_ref: geostrophy.ReferencePressure,
    additions: Additions,
    cargo: Cargo,
) -> xr.Dataset:
    if not ocean.grid.section:
        raise NoGridError(
            "Station pairs need a section, with one horizontal dimension along the track. "
            f"Cut one, as in ds.isel({{{ocean.grid.dims[0]!r}: 10}}), or use transport(path=...)."
        )
    results.require_free(ocean, PAIR)
    label = classes.on_levels(classes.classify(ocean, density, edges))
    carried = carrying.parse(ocean, cargo)
    pairs = _between_stations(ocean, label, p_ref, additions, carried)
    area, flow, *loads = (pairs["classes"].isel({_QUANTITY: n}) for n in range(2 + len(carried)))
    in_layers = {CLASS: slice(-1)}
    total = flow.sum([PAIR], min_count=1)
    no_top = (pairs["status"] == kernels.PairStatus.NO_TOP).sum([PAIR])
    total = completeness.checked(total, _warn_of_casts, count=no_top, doubt=_NO_TOP)
    lost = (ocean.is_known_as_sea & ocean.wet.isnull().all([ocean.zdim])).sum(ocean.grid.dims)
    total = completeness.checked(total, _warn_of_casts, count=lost, doubt=_LOST)
    unlabelled, whole = pairs["unlabelled"].sum([PAIR]), area.sum([PAIR, CLASS])
    doubt = "Up to {} of the section's water has no label, and is in no class. See area_unlabelled."
    has_label = pairs["unlabelled"] < area.sum([CLASS]) * (1 - 1e-9)
    variables = {
        "transport": flow.isel(in_layers).where(has_label).transpose(..., CLASS, PAIR),
        "transport_total": completeness.counted(total.isel(in_layers), unlabelled, whole, doubt),
        "transport_excluded": total.isel({CLASS: -1}),
        "transport_triangle": pairs["triangle"],
        "status:pair": pairs["status"],
        "area": area.isel(in_layers).transpose(..., CLASS, PAIR),
        "area_unlabelled": unlabelled,
    }
    names = ["velocity", "pressure", "width", "reference_pressure", "first_cast", "second_cast"]
    names += [] if additions.net is None else ["velocity_added"]
    variables |= {name: pairs[name] for name in names if name != ocean.zdim}
    added = [
        name
        for name, value in additions._asdict().items()
        if value is not None and (name == "net" or not np.isscalar(value) or value)
    ]
    described = results.described(
        ocean, variables, _METHOD + "".join(f"; with {name}" for name in added)
    )
    for n, (one, load) in enumerate(zip(carried, loads, strict=True)):
        doubt = f"{one.name!r} is missing in {{}} of the flow, which its transport leaves out."
        blank, gross = pairs["blank"].isel({_CARRIED: n}).sum([PAIR]), pairs["gross"].sum([PAIR])
        load = completeness.counted(
            load.sum([PAIR], min_count=1), blank, gross.where(gross > 0, 1), doubt
        )
        for suffix, like, part in (
            ("", "transport_total", slice(-1)),
            ("_excluded", "transport_excluded", -1),
        ):
            values = load.isel({CLASS: part}).where(described[like].notnull())
            described[f"{one.name}_transport{suffix}"] = one.described(values, described[like])
    coords = {
        k: xr.Variable(pairs[k].dims, pairs[k].data, attributes(k))
        for k in ("pair_lon", "pair_lat")
    }
    return classes.by_layer(ocean, described, label.edges, label.attrs, coords)


def _between_stations(
    ocean: Ocean,
    label: Classes,
    p_ref: geostrophy.ReferencePressure,
    additions: Additions,
    carried: list[Carried],
) -> dict[str, xr.Variable]:
    grid, zdim = ocean.grid, ocean.zdim
    (along,) = grid.dims
    count = ocean.ds.sizes[along] - 1
    columns = ocean.casts._asdict() | {"label": label.values}
    columns |= {f"carried {n}": one.values for n, one in enumerate(carried)}
    by_cast = {"x": grid.x, "y": grid.y, "lat": grid.static(geostrophy.latitude(ocean))}
    by_cast["p_ref"] = geostrophy.reference_level(ocean, p_ref)
    by_pair = {
        "v_ref": _by_pair(ocean, "v_ref", additions.v_ref, "velocity", count),
        "ekman": _by_pair(ocean, "ekman", additions.ekman, "volume transport", count),
    }
    net = (
        np.nan if additions.net is None else number("net (in m3 s-1)", additions.net, unit="m3 s-1")
    )
    numbers = (
        "width",
        "reference_pressure",
        "pair_lon",
        "pair_lat",
        "triangle",
        "unlabelled",
        "gross",
    )
    outputs = dict.fromkeys(numbers, Output([PAIR])) | {"status": Output([PAIR], np.int8)}
    outputs |= dict.fromkeys(("first_cast", "second_cast"), Output([PAIR], np.int32))
    outputs |= dict.fromkeys(("velocity", "pressure"), Output([PAIR, zdim]))
    outputs |= {"classes": Output([PAIR, _QUANTITY, CLASS]), "blank": Output([PAIR, _CARRIED])}
    core: dict[str, Any] = dict.fromkeys(columns, (along, zdim)) | dict.fromkeys(by_cast, (along,))
    return apply_to_each(
        kernels.transports,
        {**columns, **by_cast, **by_pair, "net": xr.Variable((), net)},
        outputs | {"velocity_added": Output()},
        core=core | dict.fromkeys(by_pair, (PAIR,)),
        sizes={
            PAIR: count,
            CLASS: label.count + 1,
            _QUANTITY: 2 + len(carried),
            _CARRIED: len(carried),
        },
        eos=ocean.eos,
        pchip=ocean.pchip,
        spherical=grid.spherical,
        edges=tuple(label.edges),
        by_depth=label.varies == Varies.AS_DEPTH,
    )


def _by_pair(ocean: Ocean, name: str, given: Any, quantity: str, count: int) -> xr.Variable:
    """One number, or one for each pair, in its standard unit."""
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


def _warn_of_casts(total: Floats, count: Floats, doubt: str) -> Floats:
    if count.any():
        warn(f"{count.max()} {doubt} See status.")
    return total
