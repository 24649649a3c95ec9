"""Geostrophic streamfunctions on a surface, and the velocities that they give.

Each takes ``column`` = ∫₀^P v dP′ down the cast to the surface, and gives the streamfunction of
the flow relative to that at the sea surface, in m² s⁻².
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import warn
from ..column.casts import Water
from ..column.integrals import GEOPOTENTIAL, integrate, parcel_enthalpy, specific_volume
from ..column.roots import Status
from ..grid.gradients import differences, fitted
from ..grid.graph import Graph
from ..grid.laplacian import Laplacian
from ..grid.subgraph import Subgraph
from ..jit import Floats
from ..pointwise import pointwise
from ..seawater.eos import PA_PER_DBAR, nonlinearities
from ..seawater.formula import Formula

OMEGA = 7.292e-5  # the Earth's rotation, s⁻¹
EQUATORIAL = 2.0  # degrees of latitude within which there is no geostrophic velocity
MISSING_TOP = 100.0  # dbar; so much water above a cast's first bottle may be assumed


def coriolis(lat: Any) -> Any:
    return 2 * OMEGA * np.sin(np.radians(lat))


def standard_parcel(eos: Formula) -> tuple[float, float]:
    return (35.16504 if eos["salinity"] == "absolute" else 35.0), 0.0


def dynamic_height(p: Floats, column: Floats, *, eos: Formula) -> Floats:
    """−∫₀^P δ dP′, with δ relative to TEOS-10's standard parcel."""
    return parcel_enthalpy(eos, *standard_parcel(eos), p) - column


def closed_form(
    p: Floats,
    s: Floats,
    t: Floats,
    column: Floats,
    p0: Floats | float,
    s0: Floats | float,
    t0: Floats | float,
    *,
    eos: Formula,
    method: str,
) -> Floats:
    """Cunningham (2000), or Montgomery (1937) as Zhang and Hogg (1992) shift it by p0."""
    if method == "cunningham":
        return parcel_enthalpy(eos, s, t, p) - column
    anomaly = specific_volume(eos, s, t, p) - specific_volume(eos, s0, t0, p)
    return (p - p0) * PA_PER_DBAR * anomaly + parcel_enthalpy(eos, s0, t0, p) - column


def typical_parcel(graph: Graph, *, p: Floats, s: Floats, t: Floats) -> dict[str, float]:
    """The area means of a surface's pressure, salinity and temperature."""
    wet = ~np.isnan(p)
    area = graph.area[wet]
    return {k: v[wet] @ area / area.sum() for k, v in {"p0": p, "s0": s, "t0": t}.items()}


def mcdougall_klocker(
    graph: Graph,
    *,
    eos: Formula,
    p: Floats,
    s: Floats,
    t: Floats,
    column: Floats,
    reference: Floats,
) -> dict[str, Floats]:
    """McDougall and Klocker (2010): a difference on every link, then least squares.

    The parcel at a link's western or southern end is the reference for both of its casts.
    ``reference`` is subtracted, and then the result has zero mean in each connected region.
    """
    subgraph = Subgraph(graph, ~np.isnan(column))
    forward = graph.headings[0][:, subgraph.edges].sum(axis=0) >= 0
    a, b = subgraph.nodes[subgraph.a], subgraph.nodes[subgraph.b]
    one, two = np.where(forward, a, b), np.where(forward, b, a)
    own, volume = parcel_enthalpy(eos, s, t, p), specific_volume(eos, s, t, p)
    thermobaric = pointwise(nonlinearities, [eos], (s, t, p), [np.float64] * 3)[0] * volume

    moved, step = (eos, s[one], t[one], p[two]), (p[two] - p[one]) * PA_PER_DBAR
    rise = step / 2 * (volume[two] - specific_volume(*moved))
    rise -= thermobaric[one] * (t[two] - t[one]) * step**2 / 12
    rise -= (column[two] - parcel_enthalpy(*moved)) - (column[one] - own[one])
    rise = np.where(forward, rise, -rise)
    return _fitted_streamfunction(graph, subgraph, rise, np.ones(rise.size), reference)


def pressure_gradient(
    graph: Graph, *, eos: Formula, water: Water, p: Floats, reference: Floats
) -> dict[str, Floats]:
    """The streamfunction that best fits the true differences, on any surface."""
    rise = _true_differences(graph, eos, water, p)
    linked = np.zeros(graph.size, bool)
    linked[graph.a[rise == rise]] = linked[graph.b[rise == rise]] = True
    subgraph = Subgraph(graph, linked)
    subgraph.keep_edges(~np.isnan(rise[subgraph.edges]))
    return _fitted_streamfunction(graph, subgraph, rise[subgraph.edges], subgraph.weight, reference)


def _true_differences(graph: Graph, eos: Formula, water: Water, p: Floats) -> Floats:
    """On each edge, the change of geopotential at the mean of the surface's two pressures."""
    middle = (p[graph.a] + p[graph.b])[:, None] / 2
    first, second = middle.copy(), middle.copy()
    integrate(eos, GEOPOTENTIAL, water.select(graph.a), first)
    integrate(eos, GEOPOTENTIAL, water.select(graph.b), second)
    return (first - second)[:, 0]


def _fitted_streamfunction(
    graph: Graph, subgraph: Subgraph, rise: Floats, weight: Floats, reference: Floats
) -> dict[str, Floats]:
    """The least-squares fit to differences, less ``reference``, with zero mean in each region."""
    result = np.full(graph.size, np.nan)
    if subgraph.size:
        solver = Laplacian(subgraph.size, subgraph.a, subgraph.b, weight)
        phi, solved = solver.solve(subgraph.divergence(-weight * rise), 1e-8)
        if not solved:
            warn("The least-squares fit of the streamfunction did not converge, so it is NaN.")
            return {"streamfunction": result}
        phi -= reference[subgraph.nodes]
        known = ~np.isnan(phi)
        mean = subgraph.sums(np.where(known, phi, 0)) / subgraph.sums(known * 1.0)
        result[subgraph.nodes] = phi - mean[subgraph.region]
    return {"streamfunction": result}


def geostrophic(
    graph: Graph,
    *,
    eos: Formula,
    psi: Floats,
    surface_status: Floats,
    lat: Floats,
    p_ref: Floats,
    missing_top: Floats,
    water: Water | None = None,
    p: Floats | None = None,
) -> dict[str, Floats]:
    """The velocities of ``psi``, and with ``p`` those of the true differences on that surface too.

    ``water`` is needed only for that, or if ``p_ref`` varies.

    ``missing_top`` is how far each cast's first bottle lies below ``p_ref``. The water there is
    assumed, so two casts are compared only if they lack about as much of it.
    """
    rise = differences(graph, psi)
    if p is not None and water is not None:
        rise += _true_differences(graph, eos, water, p)
    rise[np.abs(differences(graph, missing_top)) > MISSING_TOP] = np.nan
    if water is not None:
        rise += _to_common_level(graph, eos, water, p_ref)
    (slope,) = fitted(graph, rise)
    f = np.where(np.abs(lat) > EQUATORIAL, coriolis(lat), np.nan)
    reasons = {
        Status.REFERENCE_BELOW_FLOOR: np.isnan(psi),
        Status.NEAR_EQUATOR: np.isnan(f),
        Status.NO_NEIGHBOURS: np.isnan(slope[0]),
    }
    status = np.select([surface_status > 0, *reasons.values()], [surface_status, *reasons])
    return {"u_geo": -slope[1] / f, "v_geo": slope[0] / f, "status": status}


def _to_common_level(graph: Graph, eos: Formula, water: Water, p_ref: Floats) -> Floats:
    """What it adds to a link to reference both its casts to the lesser of their pressures."""
    step = differences(graph, p_ref)
    deeper = np.where(step > 0, graph.b, graph.a)
    ends = np.sort(np.stack([p_ref[graph.a], p_ref[graph.b]], axis=1))
    ends[step == 0] = np.nan
    column = ends.copy()
    integrate(eos, GEOPOTENTIAL, water.select(deeper), column)
    common, own = dynamic_height(ends, column, eos=eos).T
    return np.where(step == 0, 0.0, np.sign(step) * (own - common))
