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
MISSING_TOP = 100.0  # dbar; the most water that may be assumed above a cast's first level


def coriolis(lat: Any) -> Any:
    """The Coriolis parameter in s⁻¹, for a number, an array or a labelled array of latitudes."""
    return 2 * OMEGA * np.sin(np.radians(lat))


def standard_parcel(eos: Formula) -> tuple[float, float]:
    """The salinity and temperature of the standard ocean, to which anomalies refer."""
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
    return {
        name: values[wet] @ area / area.sum()
        for name, values in {"p0": p, "s0": s, "t0": t}.items()
    }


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
    a = subgraph.nodes[subgraph.a]
    b = subgraph.nodes[subgraph.b]
    start = np.where(forward, a, b)
    end = np.where(forward, b, a)
    enthalpy = parcel_enthalpy(eos, s, t, p)
    volume = specific_volume(eos, s, t, p)
    thermobaric = pointwise(nonlinearities, [eos], (s, t, p), [np.float64] * 3)[0] * volume

    moved_parcel = (eos, s[start], t[start], p[end])
    dp = (p[end] - p[start]) * PA_PER_DBAR
    psi_change = dp / 2 * (volume[end] - specific_volume(*moved_parcel))
    psi_change -= thermobaric[start] * (t[end] - t[start]) * dp**2 / 12
    psi_change -= (column[end] - parcel_enthalpy(*moved_parcel)) - (column[start] - enthalpy[start])
    psi_change = np.where(forward, psi_change, -psi_change)
    return _fitted_streamfunction(graph, subgraph, psi_change, np.ones(psi_change.size), reference)


def pressure_gradient(
    graph: Graph, *, eos: Formula, water: Water, p: Floats, reference: Floats
) -> dict[str, Floats]:
    """The streamfunction that best fits the true differences, on any surface."""
    psi_change = _true_differences(graph, eos, water, p)
    linked = np.zeros(graph.size, bool)
    is_known = ~np.isnan(psi_change)
    linked[graph.a[is_known]] = linked[graph.b[is_known]] = True
    subgraph = Subgraph(graph, linked)
    subgraph.keep_edges(~np.isnan(psi_change[subgraph.edges]))
    return _fitted_streamfunction(
        graph, subgraph, psi_change[subgraph.edges], subgraph.weight, reference
    )


def _true_differences(graph: Graph, eos: Formula, water: Water, p: Floats) -> Floats:
    """On each edge, the change of geopotential at the mean of the surface's two pressures."""
    middle = (p[graph.a] + p[graph.b])[:, None] / 2
    column_a = middle.copy()
    column_b = middle.copy()
    integrate(eos, GEOPOTENTIAL, water.select(graph.a), column_a)
    integrate(eos, GEOPOTENTIAL, water.select(graph.b), column_b)
    return (column_a - column_b)[:, 0]


def _fitted_streamfunction(
    graph: Graph, subgraph: Subgraph, psi_change: Floats, weight: Floats, reference: Floats
) -> dict[str, Floats]:
    """The least-squares fit to differences, less ``reference``, with zero mean in each region."""
    streamfunction = np.full(graph.size, np.nan)
    if subgraph.size:
        solver = Laplacian(subgraph.size, subgraph.a, subgraph.b, weight)
        phi, solved = solver.solve(subgraph.divergence(-weight * psi_change), 1e-8)
        if not solved:
            warn("The least-squares fit of the streamfunction did not converge, so it is NaN.")
            return {"streamfunction": streamfunction}
        phi -= reference[subgraph.nodes]
        known = ~np.isnan(phi)
        mean = subgraph.sums(np.where(known, phi, 0)) / subgraph.sums(known * 1.0)
        streamfunction[subgraph.nodes] = phi - mean[subgraph.region]
    return {"streamfunction": streamfunction}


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
    """The geostrophic velocities from the streamfunction ``psi``, and their status.

    With ``p``, the flow of the `_true_differences` on that surface is added. ``water`` is needed
    only for that, or if ``p_ref`` varies.

    ``missing_top`` is how far each cast's first level lies below ``p_ref``. The water in between is
    assumed, so an edge is left out if its two casts differ in that by more than `MISSING_TOP`.
    """
    psi_change = differences(graph, psi)
    if p is not None and water is not None:
        psi_change += _true_differences(graph, eos, water, p)
    psi_change[np.abs(differences(graph, missing_top)) > MISSING_TOP] = np.nan
    if water is not None:
        psi_change += _to_common_level(graph, eos, water, p_ref)
    (grad_psi,) = fitted(graph, psi_change)
    f = np.where(np.abs(lat) > EQUATORIAL, coriolis(lat), np.nan)
    reasons = {
        Status.REFERENCE_BELOW_FLOOR: np.isnan(psi),
        Status.NEAR_EQUATOR: np.isnan(f),
        Status.NO_NEIGHBOURS: np.isnan(grad_psi[0]),
    }
    status = np.select([surface_status > 0, *reasons.values()], [surface_status, *reasons])
    return {"u_geo": -grad_psi[1] / f, "v_geo": grad_psi[0] / f, "status": status}


def _to_common_level(graph: Graph, eos: Formula, water: Water, p_ref: Floats) -> Floats:
    """The correction to each edge's difference that refers both casts to the lesser ``p_ref``."""
    step = differences(graph, p_ref)
    deeper = np.where(step > 0, graph.b, graph.a)
    ends = np.sort(np.stack([p_ref[graph.a], p_ref[graph.b]], axis=1))
    ends[step == 0] = np.nan
    column = ends.copy()
    integrate(eos, GEOPOTENTIAL, water.select(deeper), column)
    at_common_reference, at_deeper_reference = dynamic_height(ends, column, eos=eos).T
    return np.where(step == 0, 0.0, np.sign(step) * (at_deeper_reference - at_common_reference))
