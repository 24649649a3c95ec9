"""Geostrophic transport through a hydrographic section."""

from __future__ import annotations

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.metadata import attributes
from ..errors import NoGridError
from ..kernels.column.cells import Varies
from ..kernels.surface import station_pairs as kernels
from ..ocean import Ocean, results
from ..run import Output, apply_to_each
from . import classes, geostrophy
from .classes import CLASS, Label

_METHOD = (
    "thermal wind between pairs of stations; below the shallower cast, its last velocity over a "
    "triangle"
)


def geostrophic_transport(
    ocean: Ocean, density: Label, edges: ArrayLike, p_ref: geostrophy.ReferencePressure
) -> xr.Dataset:
    grid, zdim = ocean.grid, ocean.zdim
    if not grid.section:
        raise NoGridError(
            "Station pairs need a section, with one horizontal dimension in the order of the "
            f"track. Cut one, as in ds.isel({{{grid.dims[0]!r}: 10}}), or use transport(path=...)."
        )
    results.require_free(ocean, "pair")
    lat = geostrophy.latitude(ocean)
    label = classes.classify(ocean, density, edges)
    (along,) = grid.dims
    columns = ocean.casts._asdict() | {"label": classes.on_levels(label).values}
    by_cast = {"x": grid.x, "y": grid.y, "lat": grid.static(lat)}
    by_cast["p_ref"] = geostrophy.reference_level(ocean, p_ref)
    by_pair = "width", "reference_pressure", "pair_lon", "pair_lat", "triangle", "excluded"
    outputs = dict.fromkeys(by_pair, Output(["pair"])) | {"status": Output(["pair"], np.int8)}
    outputs |= dict.fromkeys(("velocity", "pressure"), Output(["pair", zdim]))
    pairs = apply_to_each(
        kernels.transports,
        {"s": columns["s"], **columns, **by_cast},
        outputs | {"transport": Output(["pair", CLASS])},
        core=dict.fromkeys(columns, (along, zdim)) | dict.fromkeys(by_cast, (along,)),
        sizes={"pair": ocean.ds.sizes[along] - 1, CLASS: label.count},
        eos=ocean.eos,
        pchip=ocean.pchip,
        spherical=grid.spherical,
        edges=tuple(label.edges),
        by_depth=label.varies == Varies.AS_DEPTH,
    )
    variables = {
        "transport": pairs["transport"].transpose(..., CLASS, "pair"),
        "transport_total": pairs["transport"].sum("pair", min_count=1),
        "transport_excluded": pairs["excluded"].sum("pair", min_count=1),
        "transport_triangle": pairs["triangle"],
        "status:pair": pairs["status"],
    }
    variables |= {k: pairs[k] for k in ("velocity", "pressure", "width", "reference_pressure")}
    if zdim == "pressure":
        del variables["pressure"]
    coords = {name: pairs[name] for name in ("pair_lon", "pair_lat")}
    for name, values in coords.items():
        values.attrs = attributes(name)
    described = results.described(ocean, variables, _METHOD)
    return classes.by_layer(ocean, described, label.edges, label.attrs, coords)
