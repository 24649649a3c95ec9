"""What an ω-surface can minimise. Each objective turns the errors on the edges into a step φ.

A node is a water column, and an edge joins two neighbours, a and b. The subgraph has the wet nodes,
where the surface exists, and the edges between them. A region is a connected part of it. The error
on an edge is e = βΔS − αΔΘ, and ε is that error per metre. The step φ is the change of ln ρ that
moves the surface at each node, which turns e into e + Δφ.
"""

from __future__ import annotations

import numpy as np

from ..column.casts import Water
from ..column.interpolate import interpolated
from ..grid.laplacian import Laplacian
from ..grid.subgraph import Subgraph
from ..jit import Floats
from ..seawater.formula import Formula
from . import omega_update
from .omega_update import SurfaceState

_GRAVITY = 9.8  # turns N² into N²/g²; only ratios of weights matter
_TYPICAL_STABILITY = 1e-7  # N²/g² for N² = 10⁻⁵ s⁻²; it only keeps the weights near 1
_TOLERANCE = 0.02  # each linear solve cuts its residual by this; the outer iteration does the rest
_REWEIGHTS = 6  # iterations in which the weights follow the surface; after them they are fixed


class Epsilon:
    """The neutrality error: Σ w (e + Δφ)², with w = face width / distance."""

    def __init__(self) -> None:
        self._subgraph: Subgraph | None = None  # the one for which the solver was last built

    def step(
        self, surface: SurfaceState, subgraph: Subgraph, e: Floats, iteration: int
    ) -> tuple[Floats, bool]:
        """The change of ln ρ at each wet node, up to a constant in each region.

        Also returns whether the linear solve reached its tolerance.

        ``iteration`` counts from 0 for this objective. The solver is reused until the subgraph or
        the weights change.
        """
        if subgraph is not self._subgraph or self._weights_change(iteration):
            self.__dict__.pop("_solver", None)  # so that two are never held at once
            self._subgraph = subgraph
            self._w = self._weights(surface, subgraph, iteration)
            self._solver = Laplacian(subgraph.size, subgraph.a, subgraph.b, self._w)
        return self._solver.solve(subgraph.divergence(self._w * e), _TOLERANCE)

    def _weights_change(self, iteration: int) -> bool:
        """Whether the weights need recomputing in this iteration. These depend only on the grid."""
        return False

    def _weights(self, surface: SurfaceState, subgraph: Subgraph, iteration: int) -> Floats:
        return subgraph.weight


class Slope(Epsilon):
    """The slope error gε/N²: the weights have the further factor (g/N²)²."""

    def __init__(self, eos: Formula, size: int, n2_floor: float, n2: Water | None) -> None:
        """Set up the objective for a graph of ``size`` nodes.

        N² is kept at or above ``n2_floor``, in s⁻², so that no weight is infinite. ``n2`` has the
        user's own profiles of N², or is None to compute it from the casts.
        """
        super().__init__()
        self._eos = eos
        self._floor = n2_floor / _GRAVITY**2
        self._n2 = n2
        self._stability = np.full(size, np.nan)  # N²/g²

    def _weights_change(self, iteration: int) -> bool:
        return iteration < _REWEIGHTS

    def _weights(self, surface: SurfaceState, subgraph: Subgraph, iteration: int) -> Floats:
        """The edges' weights, from N² on the surface.

        In the first iterations, N² is the geometric mean of its new and its last value. After them
        it is fixed, except in columns that have only just become wet.
        """
        nodes = subgraph.nodes
        if self._n2 is None:
            stability = omega_update.stability(self._eos, surface, nodes)
        else:
            stability = interpolated(self._n2.select(nodes), surface.p[nodes], True) / _GRAVITY**2
        stability = np.fmax(stability, self._floor)
        previous = self._stability[nodes]
        blend = np.sqrt(stability * previous) if self._weights_change(iteration) else previous
        self._stability[nodes] = stability = np.where(np.isnan(previous), stability, blend)
        self._height = _TYPICAL_STABILITY / stability  # in proportion to g/N²
        factor = self._height**2
        return subgraph.weight * (factor[subgraph.a] + factor[subgraph.b]) / 2


Objective = Epsilon  # and its subclasses
