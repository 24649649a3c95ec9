"""γ^ω: a neutral density made from the dataset's own ω-surfaces."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ..core.apply import Output
from ..core.checks import number
from ..errors import OceanError
from ..kernels.column.casts import Field, water
from ..kernels.grid.graph import Graph
from ..kernels.jit import Bools, Floats
from ..kernels.seawater.codegen import Formula
from ..kernels.surface import gamma_omega as kernels
from ..kernels.surface.omega import Method
from ..ocean import Ocean, columns, results
from ..ocean.memory import require_snapshot
from ..reading.grid import NODES
from . import gamma_n, omega

_DEEP = 0.75  # of the greatest pressure: only such a column is chosen as the reference
_NEAR = 2e6  # m


def gamma_omega(ocean: Ocean, reference: Any = None, surfaces: int = 64) -> xr.DataArray:
    count = int(number("surfaces", surfaces, 4, 1000))
    pin = None if reference is None else omega.checked_pin(ocean, reference, "reference")
    require_snapshot(ocean, copies=3)
    casts = ocean.casts._asdict()
    if ocean.lon is not None and ocean.lat is not None:
        casts["familiar"] = gamma_n.gamma_n(ocean).variable
    found = ocean.grid.across(
        _label,
        {"ceiling": columns.ceiling(ocean)},
        {"gamma_omega": Output((*NODES.dims, ocean.zdim))},
        casts=dict(sorted(casts.items(), key=lambda item: -item[1].ndim)),
        eos=ocean.eos,
        pchip=ocean.pchip,
        how=omega.method(ocean, "epsilon", True, 2e-6, 15, None),
        pin=pin and ocean.grid.place(*pin),
        count=count,
    )
    where = "near ({:g}, {:g})".format(*pin) if pin else "on a deep cast"
    method = f"{count} or more omega surfaces, labelled {where} with gamma_n"
    method += ", or else the Veronis density"
    return results.array(ocean, results.described(ocean, found, method))


def _label(
    graph: Graph,
    *,
    p: Floats,
    s: Floats,
    t: Floats,
    ceiling: Floats,
    eos: Formula,
    pchip: bool,
    how: Method,
    pin: omega.Pin | None,
    count: int,
    familiar: Floats | None = None,
) -> dict[str, Floats]:
    sea = graph.arrange(water(p, s, t, pchip))

    def dense(values: Field) -> Floats:
        return values.data[values.start[:, None] + values.step * np.arange(sea.levels)]

    floor = np.fmax.reduce(np.where(np.isnan(dense(sea.s)), np.nan, dense(sea.p)), axis=1)
    if familiar is not None:
        familiar = dense(graph.arrange(water(p, s, familiar, pchip)).t)
    if pin is None:
        node = _reference(graph, floor >= _DEEP * np.fmax.reduce(floor), familiar)
    elif (node := graph.locate(*pin)) is None or np.isnan(floor[node]):  # type: ignore[assignment]
        raise OceanError(f"reference={pin} is on land or outside the grid. Choose a deep column.")
    return {"gamma_omega": kernels.label(eos, graph, sea, familiar, ceiling, node, count, how)}


def _reference(graph: Graph, deep: Bools, familiar: Floats | None) -> int:
    """TEOS-10's reference cast; in a region without it, the one whose γⁿ spans the most water."""
    node = graph.nearest(*omega.REFERENCE_CAST, deep)
    if familiar is None or graph.points[node : node + 1].away_from(*omega.REFERENCE_CAST) < _NEAR:
        return node
    known = np.sort(familiar[np.isfinite(familiar)])
    low, high = (np.searchsorted(known, end.reduce(familiar, axis=1)) for end in (np.fmin, np.fmax))
    span = np.where(deep, high - low, 0)
    return int(span.argmax()) if span.any() else node
