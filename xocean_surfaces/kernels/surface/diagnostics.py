"""How far a surface is from neutral, and the flow through it that the equation of state drives.

Klocker, McDougall and Jackett (2009, Ocean Science 5, 155-172); McDougall (1987); McDougall and
Jackett (2007). z is positive up.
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
        """An output by name, which may end in "_transport", "_x", "_y" or "_neutral"."""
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
        """T_b, C_b and β_P/β."""
        return pointwise(nonlinearities, [self.eos], (self.s, self.t, self.p), [np.float64] * 3)

    @cached_property
    def _gradients(self) -> list[Floats]:
        """ε, ∇Θ and ∇P. ε is formed on the edges, as the ω solver forms it."""
        graph = self.graph
        e = np.empty(self.graph.a.size)
        nodes = np.arange(graph.size, dtype=INDEX)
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
        return self._coefficients[0] * cross(grad_p, grad_t)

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
        return self._coefficients[2] * cross(self._gradients[2], self._epsilon) - self._twist

    @property
    def slope_curl(self) -> Floats:
        (grad_stability,) = gradients(self.graph, self.n2 / self.g)
        return self._height * (self.epsilon_curl - cross(grad_stability, self._slope))

    @property
    def fictitious_diffusivity(self) -> Floats:
        return self.diffusivity * dot(self._slope, self._slope)

    @property
    def helicity(self) -> Floats:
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
        return np.where(self.steep, np.nan, np.array([self.u, self.v]) * self._slope)

    @property
    def e_hel(self) -> Floats:
        return self._e_hel.sum(axis=0)

    def _mixing(self, name: str, descent: Floats | None = None) -> Floats:
        """The dia-surface velocity by cabbeling ("e_cab") or thermobaricity ("e_therm").

        With ``descent``, in dbar m⁻¹, the gradients are taken along a plane that slopes down from
        the surface at that rate.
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
    grad_s = grad_s - np.nan_to_num(ds) * grad_p
    grad_t = grad_t - np.nan_to_num(dt) * grad_p
    return {"helicity": -rho * g * beta * tb * cross(grad_s, grad_t)}
