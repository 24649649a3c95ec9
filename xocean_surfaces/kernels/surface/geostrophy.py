"""Geostrophic streamfunctions on a surface, and the velocities that they give.

Each takes ``column`` = ∫₀^P v dP′ down the cast to the surface, and gives the streamfunction of
the flow relative to that at the sea surface, in m² s⁻².

v is the specific volume, and δ is its anomaly. ``p``, ``s`` and ``t`` are the pressure (dbar),
salinity and temperature on the surface. `parcel_enthalpy` is ∫₀^P v dP′ for a parcel of fixed
salinity and temperature. ψ (``psi``) is a streamfunction, and ``reference`` is the dynamic height
at the reference pressure. ``water`` holds the whole casts.

The grid is a graph, with a node for each column and an edge (or link) from node a to node b for
each pair of neighbours. A subgraph is a part of it, and a region is a connected part of that.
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
    """The streamfunction of Cunningham (2000) if ``method`` is "cunningham", or else Montgomery's.

    That of Montgomery (1937) takes its specific volume anomaly from the parcel (``s0``, ``t0``),
    and is shifted by the pressure ``p0`` as in Zhang and Hogg (1992). Cunningham's uses none of the
    three.
    """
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
    # An edge is forward if its eastward and northward components, from a to b, have a sum ≥ 0.
    forward = graph.headings[0][:, subgraph.edges].sum(axis=0) >= 0
    a = subgraph.nodes[subgraph.a]
    b = subgraph.nodes[subgraph.b]
    start = np.where(forward, a, b)
    end = np.where(forward, b, a)
    enthalpy = parcel_enthalpy(eos, s, t, p)
    volume = specific_volume(eos, s, t, p)
    # This is T_b/ρ. The thermobaric coefficient T_b is the first of the three nonlinearities.
    thermobaric = pointwise(nonlinearities, [eos], (s, t, p), [np.float64] * 3)[0] * volume

    # The reference parcel is taken to the pressure at the link's other end.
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
    """The streamfunction that best fits the true differences, on any surface.

    Those are the horizontal differences of geopotential, from `_true_differences`. The result is
    NaN in a column that has no such difference to any neighbour.
    """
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
    """On each edge, the change of geopotential at the mean of the surface's two pressures.

    It is the change from a to b of −∫₀^P v dP′, and is NaN where either cast ends above that
    pressure.
    """
    middle = (p[graph.a] + p[graph.b])[:, None] / 2
    column_a = middle.copy()
    column_b = middle.copy()
    # `integrate` replaces each pressure by ∫ v dP down to it.
    integrate(eos, GEOPOTENTIAL, water.select(graph.a), column_a)
    integrate(eos, GEOPOTENTIAL, water.select(graph.b), column_b)
    return (column_a - column_b)[:, 0]


def _fitted_streamfunction(
    graph: Graph, subgraph: Subgraph, psi_change: Floats, weight: Floats, reference: Floats
) -> dict[str, Floats]:
    """The least-squares fit to differences, less ``reference``, with zero mean in each region.

    ``psi_change`` is the change of ψ from a to b on each edge of the subgraph, and ``weight`` is
    that edge's weight in the fit. The result is NaN outside the subgraph.
    """
    streamfunction = np.full(graph.size, np.nan)
    if subgraph.size:
        solver = Laplacian(subgraph.size, subgraph.a, subgraph.b, weight)
        # The residual is cut by 10⁻⁸, since no outer iteration refines this solution.
        psi, solved = solver.solve(subgraph.divergence(-weight * psi_change), 1e-8)
        if not solved:
            warn("The least-squares fit of the streamfunction did not converge, so it is NaN.")
            return {"streamfunction": streamfunction}
        psi -= reference[subgraph.nodes]
        known = ~np.isnan(psi)
        mean = subgraph.sums(np.where(known, psi, 0)) / subgraph.sums(known * 1.0)
        streamfunction[subgraph.nodes] = psi - mean[subgraph.region]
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

    ``p_ref`` is the reference pressure at each node. The status is ``surface_status`` where that
    already gives a reason for a missing surface, and otherwise the first reason for a missing
    velocity, or 0.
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
    """The correction to each edge's difference that refers both casts to the lesser ``p_ref``.

    It is 0 where the two have the same reference pressure. Elsewhere its size is the dynamic height
    between the two pressures, in the cast whose reference is the deeper.
    """
    step = differences(graph, p_ref)
    deeper = np.where(step > 0, graph.b, graph.a)
    ends = np.sort(np.stack([p_ref[graph.a], p_ref[graph.b]], axis=1))
    ends[step == 0] = np.nan  # these edges need no integral
    column = ends.copy()
    integrate(eos, GEOPOTENTIAL, water.select(deeper), column)  # pressures become ∫ v dP
    at_common_reference, at_deeper_reference = dynamic_height(ends, column, eos=eos).T
    return np.where(step == 0, 0.0, np.sign(step) * (at_deeper_reference - at_common_reference))
