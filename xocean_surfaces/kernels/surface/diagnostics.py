"""How far a surface is from neutral, and the flow through it that the equation of state drives.

Klocker, McDougall and Jackett (2009, Ocean Science 5, 155-172); McDougall (1987); McDougall and
Jackett (2007). z is positive up.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..grid.gradients import cross, differences, dot, fitted, gradients
from ..grid.graph import Graph
from ..jit import INDEX, Bools, Floats
from ..pointwise import pointwise
from ..seawater.eos import PA_PER_DBAR, expansions, nonlinearities
from ..seawater.formula import Formula
from .omega_update import residuals

LARGEST_TILT_ERROR = 0.25  # ω-surfaces stay below 0.05; totals of the wrong sign are above 0.6
_DBAR_PER_METRE = 1.01  # near enough for an estimate of error


def diagnose(
    graph: Graph,
    *,
    eos: Formula,
    p: Floats,
    s: Floats,
    t: Floats,
    n2: Floats,
    g: Floats,
    diffusivity: Floats,
    depth: Floats,
    dt_dp: Floats,
    n2_floor: float,
    max_slope: float,
    u: Floats | None = None,
    v: Floats | None = None,
) -> dict[str, Any]:
    """Every quantity that follows from the lateral gradients on a surface."""
    tb, cb, beta_p = pointwise(nonlinearities, [eos], (s, t, p), [np.float64] * 3)
    # ε is formed on the edges, as the ω solver forms it, so that a neutral link counts as one.
    e = np.empty(graph.a.size)
    residuals(eos, s, t, p, np.arange(graph.size, dtype=INDEX), graph.a, graph.b, e)
    epsilon, grad_t, grad_p = fitted(
        graph, e, differences(graph, t), differences(graph, p * PA_PER_DBAR)
    )
    (grad_stability,) = gradients(graph, n2 / g)
    height = np.where(n2 >= n2_floor, g / n2, np.nan)  # metres for a unit change of ln ρ

    slope = height * epsilon
    # The chain rule gives both curls from first derivatives alone, with no cancellation.
    twist = tb * cross(grad_p, grad_t)
    curl = beta_p * cross(grad_p, epsilon) - twist
    found = {
        "epsilon": np.hypot(*epsilon),
        "epsilon_x": epsilon[0],
        "epsilon_y": epsilon[1],
        "epsilon_curl": curl,
        "slope": np.hypot(*slope),
        "slope_x": slope[0],
        "slope_y": slope[1],
        "slope_curl": height * (curl - cross(grad_stability, slope)),
        "fictitious_diffusivity": diffusivity * dot(slope, slope),
        "helicity": n2 / g * twist,
    }
    steep = _beside_steep_edge(graph, depth, max_slope)
    mixing = np.where(steep, np.nan, -height * diffusivity)

    def nonlinear(grad_t: Floats, grad_p: Floats) -> dict[str, Floats]:
        return {
            "e_cab": mixing * cb * dot(grad_t, grad_t),
            "e_therm": mixing * tb * dot(grad_t, grad_p),
        }

    flows = nonlinear(grad_t, grad_p)
    if u is not None and v is not None:
        x, y = np.where(steep, np.nan, np.stack([u, v]) * slope)
        flows |= {"e_hel": x + y, "e_hel_x": x, "e_hel_y": y}
    found |= flows | {f"{name}_transport": values * graph.area for name, values in flows.items()}

    # The formulas hold for gradients along the neutral plane, which rises by s above the surface.
    descent = -_DBAR_PER_METRE * slope
    neutral = nonlinear(grad_t + dt_dp * descent, grad_p + PA_PER_DBAR * descent)
    return (
        found | {f"{name}_neutral": values for name, values in neutral.items()} | {"steep": steep}
    )


def totals(
    graph: Graph, *, p: Floats, inside: Floats, steep: Floats, **flows: Floats
) -> dict[str, Any]:
    """Sum the dia-surface velocities over one region, and say how far to trust them."""
    area = np.where(np.isnan(p) | (inside == 0), 0.0, graph.area)
    found = {"area_total": area.sum(), "area_too_steep": area @ steep}
    for name, velocity in flows.items():
        if not name.endswith("_neutral"):
            found |= {name + suffix: value for suffix, value in _totals(velocity, area).items()}
    for name in ("e_cab", "e_therm"):
        change = abs(np.nansum((flows[f"{name}_neutral"] - flows[name]) * area))
        found[f"{name}_tilt_error"] = change / np.nansum(abs(flows[name]) * area)
    errors = np.array([found["e_cab_tilt_error"], found["e_therm_tilt_error"]])
    return found | {"far_from_neutral": (errors > LARGEST_TILT_ERROR).any()}


def _beside_steep_edge(graph: Graph, depth: Floats, max_slope: float) -> Bools:
    """The nodes where the surface jumps to a neighbour. A section has no total to protect."""
    steep = np.zeros(graph.size, bool)
    edges = (np.abs(differences(graph, depth)) > max_slope * graph.length) & (not graph.section)
    steep[graph.a[edges]] = steep[graph.b[edges]] = True
    return steep


def _totals(velocity: Floats, area: Floats) -> dict[str, Any]:
    """The totals of one dia-surface velocity, by the suffixes of their names."""
    missing = np.isnan(velocity)
    transport = (velocity * area)[~missing & (area > 0)]
    sizes = np.abs(transport)
    largest = np.partition(sizes, -10)[-10:] if sizes.size > 10 else sizes
    return {
        "_transport_total": transport.sum() if transport.size else np.nan,
        "_area_excluded": area @ missing,
        "_top_ten_share": largest.sum() / sizes.sum(),
    }


def level_helicity(
    graph: Graph,
    *,
    eos: Formula,
    p: Floats,
    s: Floats,
    t: Floats,
    ds: Floats,
    dt: Floats,
    g: Floats,
) -> dict[str, Floats]:
    """H = −ρgβT_b ∇_pS × ∇_pΘ on one level of the data, given the derivatives with pressure.

    Where the level is not an isobar, its gradients are corrected to ones at constant pressure.
    """
    rho, _, beta = pointwise(expansions, [eos], (s, t, p), [np.float64] * 3)
    tb = pointwise(nonlinearities, [eos], (s, t, p), [np.float64] * 3)[0]
    grad_s, grad_t, grad_p = gradients(graph, s, t, p)
    grad_s, grad_t = grad_s - np.nan_to_num(ds) * grad_p, grad_t - np.nan_to_num(dt) * grad_p
    return {"helicity": -rho * g * beta * tb * cross(grad_s, grad_t)}
