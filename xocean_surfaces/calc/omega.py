"""ω-surfaces: the surfaces that are as nearly neutral as the ocean allows."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..core.apply import Output
from ..core.checks import choice, flag, listed, number
from ..core.metadata import attributes
from ..errors import OceanError, warn
from ..kernels.column import integrals
from ..kernels.column.casts import Water, water
from ..kernels.column.roots import Status
from ..kernels.grid.graph import Graph
from ..kernels.jit import Floats
from ..kernels.seawater.codegen import Formula
from ..kernels.surface import omega as solver
from ..kernels.surface.omega import Method
from ..ocean import Ocean, columns
from ..ocean.memory import require_snapshot
from ..ocean.surface import Surface, explained
from ..reading.grid import NODES

Pin = tuple[float, float]
REFERENCE_CAST = 188.0, 4.0  # TEOS-10's, in the central Pacific


def method(
    ocean: Ocean, minimize: str, wetting: bool, tol: float, max_iter: int, damping: float | None
) -> Method:
    return Method(
        slope=choice("minimize", minimize, ("epsilon", "slope")) == "slope",
        wetting=flag("wetting", wetting),
        tol=number("tol (a density change in kg m-3)", tol, 0),
        max_iter=int(number("max_iter", max_iter, 0, 100_000)),
        damping=1.0 if damping is None else number("damping", damping, 1e-3, 1),
        n2_floor=ocean.settings.n2_floor,
    )


def checked_pin(ocean: Ocean, pin: Any, name: str = "pin") -> Pin:
    if np.shape(pin) != (2,):
        raise OceanError(f"{name} must be (longitude, latitude), not {pin!r}.")
    limit = 90 if ocean.grid.spherical else np.inf
    return number("The longitude", pin[0]), number("The latitude", pin[1], -limit, limit)


def optimize(start: Surface, how: Method, pin: Any) -> xr.Dataset:
    pin = None if pin is None else checked_pin(start.ocean, pin)
    return _solve(start.ocean, {"start": start.asked}, {}, start.coords, start.reasons, how, pin)


def through(ocean: Ocean, lon: float, lat: float, pressure: Any, how: Method) -> xr.Dataset:
    level = listed("pressure", pressure)
    attrs = {"long_name": "sea pressure of the surface at its pin", "units": "dbar"}
    coords = {"surface": xr.Variable(level.dims, level.values, attrs)}
    return _solve(ocean, {}, {"level": level}, coords, None, how, checked_pin(ocean, (lon, lat)))


def _solve(
    ocean: Ocean,
    fields: dict[str, xr.Variable],
    scalars: dict[str, xr.Variable],
    coords: Mapping[Any, xr.Variable],
    reasons: xr.Variable | None,
    how: Method,
    pin: Pin | None,
) -> xr.Dataset:
    require_snapshot(ocean)
    p, s, t = ocean.casts
    casts = {"s": s, "t": t, "p": p}
    if how.slope and (given := columns.given_n2(ocean)):
        short = {ocean.zdim: (0, s.sizes[ocean.zdim] - given.values.sizes[ocean.zdim])}
        casts["n2"] = given.values.where(given.wet.notnull()).pad(short)
        casts["n2_p"] = given.p.pad(short)
    record = {
        "converged": Output((), bool),
        "iterations": Output((), np.int32),
        "error_history": Output(["iteration"]),
        **dict.fromkeys(("label", "label_lon", "label_lat"), Output()),
    }
    found = ocean.grid.across(
        _omega,
        {**fields, "reasons": reasons, "ceiling": columns.ceiling(ocean)},
        {"pressure": NODES, "status": Output(NODES.dims, np.int8), **record},
        casts=casts,
        scalars=scalars,
        sizes={"iteration": how.max_iter + 1},
        eos=ocean.eos,
        pchip=ocean.pchip,
        how=how,
        pin=pin and ocean.grid.place(*pin),
    )
    if found["status"].chunks is None:
        _report_dry_pins(found["status"], ocean.grid.dims, pin)
    steps = xr.Variable(
        "iteration", np.arange(how.max_iter + 1, dtype=np.int32), attributes("iteration")
    )
    coords = {**coords, "iteration": steps}
    if "surface" in coords:  # its value is now only that of the start, or of the pin
        coords["surface"] = coords["surface"].copy()
        coords["surface"].attrs["surface_type"] = "omega"
    placed = Surface(ocean, found["pressure"], coords, found["status"])
    text = f"omega surface minimising {'the slope error' if how.slope else 'epsilon'}"
    text += "" if pin is None else f", pinned at ({pin[0]:g}, {pin[1]:g})"
    return placed.dataset(
        placed.variables(text) | placed.described({name: found[name] for name in record}, text)
    )


def _omega(
    graph: Graph,
    *,
    p: Floats,
    s: Floats,
    t: Floats,
    ceiling: Floats,
    reasons: Floats | None,
    eos: Formula,
    pchip: bool,
    how: Method,
    pin: Pin | None,
    start: Floats | None = None,
    level: float | None = None,
    n2: Floats | None = None,
    n2_p: Floats | None = None,
) -> dict[str, Any]:
    sea = graph.arrange(water(p, s, t, pchip))
    node = None if pin is None else graph.locate(*pin)
    if start is None:
        start = np.full(graph.size, np.nan)
        start[node or 0] = level
    if pin is not None and node is None:
        solution = solver.failure(np.zeros(graph.size, np.int8), Status.PIN_DRY, how)
    else:
        own = None if n2 is None or n2_p is None else graph.arrange(water(n2_p, n2, n2, pchip))
        solution = solver.optimise(
            eos, graph, sea, ceiling, start, node, how, grow=level is not None, n2=own
        )
    if reasons is not None:
        solution.status[:] = explained(solution.status, reasons)
    return solution._asdict() | _labelled(eos, graph, sea, solution.pressure, node)


def _labelled(
    eos: Formula, graph: Graph, sea: Water, p: Floats, node: int | None
) -> dict[str, float]:
    """The surface's Veronis density at its pin, or else nearest the reference cast."""
    node = graph.nearest(*REFERENCE_CAST, np.isfinite(p)) if node is None else node
    label = np.full((1, 1), p[node])
    integrals.integrate(eos, integrals.VERONIS, sea.select(np.array([node])), label)
    x, y = graph.points.x[node], graph.points.y[node]
    placed = graph.points.spherical and np.isfinite(p[node])
    lon, lat = (x % 360, y) if placed else (np.nan, np.nan)
    return {"label": label.item(), "label_lon": lon, "label_lat": lat}


def _report_dry_pins(status: xr.Variable, dims: tuple[Hashable, ...], pin: Pin | None) -> None:
    """In memory a failure can be said at once; a lazy result has only its flags."""
    dry = (status == Status.PIN_DRY).any(dims).values
    if dry.any():
        message = (
            f"The pin at {pin} is dry: it is on land or outside the grid, or the surface there is "
            "missing, in the mixed layer or below the floor. Choose another column."
        )
        if dry.all():
            raise OceanError(message)
        warn(f"{dry.sum()} of {dry.size} surfaces are flagged 'pin_dry'. {message}")
