"""How far a surface is from neutral, and the flow through it that the equation of state drives.

Klocker, McDougall and Jackett (2009, Ocean Science 5, 155-172); McDougall (1987); McDougall and
Jackett (2007). z is positive up.

ε = β∇S − α∇Θ is the neutrality error, with the gradients taken along the surface. The slope error s
= gε/N² is the slope of the neutral plane relative to the surface. T_b and C_b are the thermobaric
and cabbeling coefficients, and β_P is the derivative of β with pressure. The dia-surface velocities
are e_cab, from cabbeling; e_therm, from thermobaricity; and e_hel = u·s, from the slope error.

The grid is a graph, with a node for each column and an edge for each pair of neighbours. Vectors
are shaped (2, node), as (east, north).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..grid.gradients import cross, differences, dot, fitted, gradients
from ..grid.graph import Graph, norm
from ..jit import INDEX, Bools, Floats
from ..pointwise import pointwise
from ..seawater.eos import PA_PER_DBAR, expansions, nonlinearities
from ..seawater.formula import Formula
from .omega_update import residuals

LARGEST_TILT_ERROR = 0.25  # ω-surfaces stay below 0.05; totals of the wrong sign are above 0.6
_DBAR_PER_METRE = 1.01  # near enough for an estimate of error


@dataclass
class Diagnosis:
    """Every quantity that follows from the lateral gradients on a surface, by its output's name.

    Each is worked out when it is first asked for.

    The arrays have the values on the surface at each node: pressure in dbar, salinity, temperature,
    N², gravity, the lateral diffusivity, depth, and ∂Θ/∂p. ``u`` and ``v`` are the eastward and
    northward velocities, and are None unless e_hel is wanted. What divides by N² is NaN where N² is
    below ``n2_floor``, and the dia-surface velocities are NaN where the surface is steeper than
    ``max_slope``.
    """

    graph: Graph
    eos: Formula
    p: Floats
    s: Floats
    t: Floats
    n2: Floats
    g: Floats
    diffusivity: Floats
    depth: Floats
    dt_dp: Floats
    n2_floor: float
    max_slope: float
    u: Floats | None = None
    v: Floats | None = None

    def __getitem__(self, name: str) -> Any:
        """An output by name, which may end in "_transport", "_x", "_y" or "_neutral".

        A transport is a velocity times the cell's area. "_x" and "_y" are the components of the
        vector that the private property of that name holds. "_neutral" is e_cab or e_therm with its
        gradients taken along the neutral plane.
        """
        stem, _, ending = name.rpartition("_")
        if ending == "transport":
            return self[stem] * self.graph.area
        if ending in ("x", "y"):
            return getattr(self, f"_{stem}")[int(ending == "y")]
        if ending == "neutral":  # along the neutral plane, whose slope relative to the surface is s
            return self._mixing(stem, -_DBAR_PER_METRE * self._slope)
        return getattr(self, name)

    @cached_property
    def _coefficients(self) -> tuple[Floats, ...]:
        """T_b (K⁻¹ Pa⁻¹), C_b (K⁻²) and β_P/β (Pa⁻¹) at each node."""
        return pointwise(nonlinearities, [self.eos], (self.s, self.t, self.p), [np.float64] * 3)

    @cached_property
    def _gradients(self) -> list[Floats]:
        """ε, ∇Θ and ∇P. ε is formed on the edges, as the ω solver forms it."""
        graph = self.graph
        e = np.empty(self.graph.a.size)
        nodes = np.arange(graph.size, dtype=INDEX)
        # This fills e with βΔS − αΔΘ on each edge.
        residuals(self.eos, self.s, self.t, self.p, nodes, graph.a, graph.b, e)
        return fitted(
            graph, e, *(differences(graph, field) for field in (self.t, self.p * PA_PER_DBAR))
        )

    @property
    def _epsilon(self) -> Floats:
        return self._gradients[0]

    @cached_property
    def _height(self) -> Floats:
        """g/N², the height in metres for a unit change of ln ρ; NaN where N² is too small."""
        return np.where(self.n2 >= self.n2_floor, self.g / self.n2, np.nan)

    @cached_property
    def _slope(self) -> Floats:
        return self._height * self._epsilon

    @property
    def _twist(self) -> Floats:
        """T_b ∇P × ∇Θ, which is the neutral helicity over N²/g."""
        _, grad_t, grad_p = self._gradients
        tb, _, _ = self._coefficients
        return tb * cross(grad_p, grad_t)

    @property
    def epsilon(self) -> Floats:
        return norm(self._epsilon)

    @property
    def slope(self) -> Floats:
        return norm(self._slope)

    @cached_property
    def epsilon_curl(self) -> Floats:
        """∇ × ε, by the chain rule.

        That gives this and `slope_curl` from first derivatives alone, with no cancellation.
        """
        _, _, beta_p_over_beta = self._coefficients
        epsilon, _, grad_p = self._gradients
        return beta_p_over_beta * cross(grad_p, epsilon) - self._twist

    @property
    def slope_curl(self) -> Floats:
        """∇ × s = (g/N²) (∇ × ε − ∇(N²/g) × s)."""
        (grad_stability,) = gradients(self.graph, self.n2 / self.g)
        return self._height * (self.epsilon_curl - cross(grad_stability, self._slope))

    @property
    def fictitious_diffusivity(self) -> Floats:
        """K|s|², the diffusivity across neutral planes from mixing along this surface."""
        return self.diffusivity * dot(self._slope, self._slope)

    @property
    def helicity(self) -> Floats:
        """The neutral helicity, (N²/g) T_b ∇P × ∇Θ."""
        return self.n2 / self.g * self._twist

    @cached_property
    def steep(self) -> Bools:
        return _beside_steep_edge(self.graph, self.depth, self.max_slope)

    @cached_property
    def e_cab(self) -> Floats:
        return self._mixing("e_cab")

    @cached_property
    def e_therm(self) -> Floats:
        return self._mixing("e_therm")

    @cached_property
    def _e_hel(self) -> Floats:
        """The eastward and northward terms of u·s; NaN where the surface is too steep."""
        return np.where(self.steep, np.nan, np.array([self.u, self.v]) * self._slope)

    @property
    def e_hel(self) -> Floats:
        return self._e_hel.sum(axis=0)

    def _mixing(self, name: str, descent: Floats | None = None) -> Floats:
        """The dia-surface velocity by cabbeling ("e_cab") or thermobaricity ("e_therm").

        With ``descent``, in dbar m⁻¹, the gradients are taken along a plane that slopes down from
        the surface at that rate.

        The two are −(gK/N²) C_b |∇Θ|² and −(gK/N²) T_b ∇Θ·∇P, where K is the diffusivity.
        """
        _, grad_t, grad_p = self._gradients
        tb, cb, _ = self._coefficients
        if descent is not None:
            grad_t = grad_t + self.dt_dp * descent
            grad_p = grad_p + PA_PER_DBAR * descent
        rate = cb * dot(grad_t, grad_t) if name == "e_cab" else tb * dot(grad_t, grad_p)
        return np.where(self.steep, np.nan, -self._height * self.diffusivity * rate)


def totals(
    graph: Graph, *, p: Floats, inside: Floats, steep: Floats, **flows: Floats
) -> dict[str, Any]:
    """Sum the dia-surface velocities over one region, and estimate how reliable the sums are.

    A "tilt_error" is the change of a total when its gradients are taken along the neutral plane
    instead of the surface, as a share of the gross transport.

    ``p`` is the surface's pressure, ``inside`` is 0 outside the region, and ``steep`` is 1 where
    the surface is too steep. ``flows`` has the velocities by name, with "e_cab_neutral" and
    "e_therm_neutral" for the tilt errors.
    """
    area = np.where(np.isnan(p) | (inside == 0), 0.0, graph.area)
    outputs = {"area_total": area.sum(), "area_too_steep": area @ steep}
    for name, velocity in flows.items():
        if not name.endswith("_neutral"):
            outputs |= {name + suffix: value for suffix, value in _totals(velocity, area).items()}
    for name in ("e_cab", "e_therm"):
        change = abs(np.nansum((flows[f"{name}_neutral"] - flows[name]) * area))
        outputs[f"{name}_tilt_error"] = change / np.nansum(abs(flows[name]) * area)
    errors = np.array([outputs["e_cab_tilt_error"], outputs["e_therm_tilt_error"]])
    return outputs | {"far_from_neutral": (errors > LARGEST_TILT_ERROR).any()}


def _beside_steep_edge(graph: Graph, depth: Floats, max_slope: float) -> Bools:
    """The nodes at either end of an edge that is steeper than ``max_slope``.

    They are left out to protect the totals. A section has no totals, so none of its nodes is
    marked.
    """
    steep = np.zeros(graph.size, bool)
    if graph.section:
        return steep
    is_steep_edge = np.abs(differences(graph, depth)) > max_slope * graph.length
    steep[graph.a[is_steep_edge]] = steep[graph.b[is_steep_edge]] = True
    return steep


def _totals(velocity: Floats, area: Floats) -> dict[str, Any]:
    """The totals of one dia-surface velocity, by the suffixes of their names.

    They are the net transport, the area where the velocity is missing, and the share of the gross
    transport that its ten largest cells carry. ``area`` is 0 for cells that do not count.
    """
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

    ``ds`` and ``dt`` are ∂S/∂p and ∂Θ/∂p, per dbar.
    """
    rho, _, beta = pointwise(expansions, [eos], (s, t, p), [np.float64] * 3)
    tb = pointwise(nonlinearities, [eos], (s, t, p), [np.float64] * 3)[0]
    grad_s, grad_t, grad_p = gradients(graph, s, t, p)
    grad_s = grad_s - np.nan_to_num(ds) * grad_p
    grad_t = grad_t - np.nan_to_num(dt) * grad_p
    return {"helicity": -rho * g * beta * tb * cross(grad_s, grad_t)}
