"""The ω_u·s surface of Lang, Stanley and McDougall (2023), with the least flow through it.

It minimises Σ A r² + λ²U² Σ w h² (e + Δφ)², where r is the flow through the surface in a column,
h = g/N², U is the RMS speed and λ the blend. The second term is the slope error, which fixes the
surface across the streamlines.

The sums are over the nodes (columns) and the edges (pairs of neighbours, a and b) of the subgraph,
which is the part of the grid that the surface covers. A is a cell's area, and w is an edge's face
width over its length. e = βΔS − αΔΘ is the neutrality error on an edge, and φ is the step: the
change of ln ρ that moves the surface at each node.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..column.casts import Water, view_water
from ..column.interpolate import interpolated
from ..grid import faces
from ..grid.build import Layout
from ..grid.gradients import fit_weights
from ..grid.graph import Graph
from ..grid.laplacian import Laplacian
from ..grid.subgraph import Subgraph
from ..jit import Floats
from ..seawater.formula import Formula
from . import velocity
from .objectives import Slope
from .omega_update import SurfaceState

# Each linear solve stops once its residual has fallen by this factor, or after this many steps.
_TOLERANCE = 0.01
_MOST_STEPS = 500
_EDGES_AT_ONCE = 20_000  # limits the memory that their profiles of velocity take


class Currents:
    """One snapshot's velocities, on any surface: at the nodes, and along the edges."""

    def __init__(
        self,
        graph: Graph,
        layout: Layout,
        staggering: faces.Staggering,
        rotate: bool,
        pchip: bool,
        arrays: Mapping[str, Floats],
    ) -> None:
        """Find which velocity points give the flow at each cell's centre and through each face.

        ``layout`` has the grid's options, and ``staggering`` says where u and v lie. ``rotate``
        says whether they must be turned to east and north. ``pchip`` chooses PCHIP over linear
        interpolation in the vertical. ``arrays`` has "u", "v", the pressure "p" and "wet", which is
        NaN on land, with the levels last. Its other entries are the grid's geometry.
        """
        self._graph = graph
        self._pchip = pchip
        shape = (*graph.shape, arrays["wet"].shape[-1])
        self._columns = {
            name: np.broadcast_to(arrays[name], shape).reshape(-1, shape[-1])
            for name in ("p", "wet")
        }
        self._columns |= {name: arrays[name].reshape(-1, shape[-1]) for name in faces.COMPONENTS}
        geometry = {name: array for name, array in arrays.items() if name not in self._columns}
        self._centres = faces.centres(layout, staggering, rotate, {}, **geometry)
        # Only B and C grids have velocities on the faces. ``layout.relation`` marks a mesh.
        self._faces = None
        if not layout.relation and faces.FaceMap(layout, staggering, geometry).is_on_faces():
            self._faces = faces.on_edges(
                layout, staggering, graph, np.arange(graph.a.size), geometry
            )

    def at_nodes(self, p: Floats) -> Floats:
        """The (east, north) velocity at each node's pressure ``p``; zero where it is missing."""
        # `on_surface` works on the stored columns, which may include duplicates of a node.
        where = p[self._graph.node, None]
        results = velocity.on_surface(
            self._centres, **self._columns, where=where, pchip=self._pchip
        )
        return np.nan_to_num(
            np.stack([results.maps["u"], results.maps["v"]])[:, self._graph.column]
        )

    def along_edges(self, p: Floats) -> Floats | None:
        """The flow from a to b at each edge's mean pressure; None unless u and v are on faces."""
        if self._faces is None:
            return None
        graph = self._graph
        reads, weights = self._faces
        columns = self._columns
        p_mean = (p[graph.a] + p[graph.b]) / 2
        along = np.zeros(graph.a.size)
        batch_count = 1 + p_mean.size // _EDGES_AT_ONCE
        for edges in np.array_split(np.flatnonzero(~np.isnan(p_mean)), batch_count):
            a = graph.column[graph.a[edges]]
            b = graph.column[graph.b[edges]]
            # Sum each edge's velocity points (j) at every level (k). An index of -1 is no point.
            flow: Any = sum(
                np.einsum(
                    "ij,ijk->ik",
                    weights[name][edges] * (reads[name][edges] >= 0),
                    np.nan_to_num(columns[name][reads[name][edges]]),
                )
                for name in faces.COMPONENTS
            )
            levels = (columns["p"][a] + columns["p"][b]) / 2
            wet = columns["wet"][a] + columns["wet"][b]  # NaN unless both columns have water
            along[edges] = interpolated(
                view_water(levels, flow, wet, self._pchip), p_mean[edges], True
            )
        return np.nan_to_num(along)


class AlongFlow(Slope):
    """The flow through the surface, blended with the slope error."""

    def __init__(
        self,
        eos: Formula,
        graph: Graph,
        n2_floor: float,
        n2: Water | None,
        currents: Currents,
        blend: float,
    ) -> None:
        """Set up the objective for these ``currents``, with ``blend`` as λ.

        N² is kept at or above ``n2_floor``, in s⁻². ``n2`` has the user's own profiles of N², or is
        None to compute it from the casts.
        """
        super().__init__(eos, graph.size, n2_floor, n2)
        self._graph = graph
        self._currents = currents
        self._blend = blend

    def step(
        self, surface: SurfaceState, subgraph: Subgraph, e: Floats, iteration: int
    ) -> tuple[Floats, bool]:
        """The step φ at each wet node for the errors ``e``, and whether its solve converged.

        The velocities and N² follow the surface only in the first few iterations, while
        `_weights_change` is true. They are then held fixed, so that the iteration can converge.
        """
        if self._weights_change(iteration):
            self._at_nodes = self._currents.at_nodes(surface.p)
            self._along_edges = self._currents.along_edges(surface.p)
        if subgraph is not self._subgraph or self._weights_change(iteration):
            self._subgraph = subgraph
            self._assemble(subgraph, self._weights(surface, subgraph, iteration))
        return self._solve(subgraph, subgraph.divergence(self._weigh(e)))

    def _assemble(self, subgraph: Subgraph, slope_weights: Floats) -> None:
        """Build the matrix from the edges' errors to √A·r, and a Laplacian to precondition with.

        r is estimated from the velocities at the nodes, and also from those on the faces if the
        grid has them. The squares of the two estimates are then averaged.

        ``slope_weights`` is w h² on each edge.
        """
        from scipy import sparse

        h = self._height  # in proportion to g/N² at each node; `Slope._weights` has just set it
        a = subgraph.a
        b = subgraph.b
        area = subgraph.area
        squared_speed = (self._at_nodes[:, subgraph.nodes] ** 2).sum(axis=0)
        # This is λ²U². In still water U is taken as 1, which leaves only the slope error.
        blend = self._blend**2 * (subgraph.mean(squared_speed) or 1.0)
        # At a node, r = h u·ε, where ε is the gradient that is fitted to its edges' errors.
        at_a, at_b = fit_weights(self._graph, subgraph.edges, self._at_nodes)
        estimates = [np.r_[h[a] * at_a, h[b] * at_b]]
        if self._along_edges is not None:
            # On a face, r comes from the transport times half the harmonic mean of the two h.
            through = (self._graph.width * self._along_edges)[subgraph.edges] / (
                1 / h[a] + 1 / h[b]
            )
            estimates.append(np.r_[through / area[a], through / area[b]])
        ends = np.r_[a, b]
        edge = np.tile(np.arange(a.size), 2)
        scale = np.sqrt(area[ends] / len(estimates))
        shape = (subgraph.size, a.size)
        self._flow: Any = sparse.vstack(
            [sparse.csr_array((scale * estimate, (ends, edge)), shape) for estimate in estimates]
        ).tocsr()
        self._flow_transposed = self._flow.T.tocsr()
        self._w = blend * slope_weights
        # The preconditioner treats the flow as if it had the same speed in every direction.
        stiffness = h**2 * (squared_speed + blend)
        self._solver = Laplacian(
            subgraph.size, a, b, subgraph.weight * (stiffness[a] + stiffness[b]) / 2
        )

    def _weigh(self, e: Floats) -> Floats:
        """Multiply errors on the edges by the matrix of the objective's quadratic form."""
        return self._flow_transposed @ (self._flow @ e) + self._w * e

    def _solve(self, subgraph: Subgraph, residual: Floats) -> tuple[Floats, bool]:
        """The step φ, and whether it converged. ``residual`` starts as the right-hand side.

        The method is flexible conjugate gradients, since the preconditioner is itself an inexact
        solve. z is the preconditioned residual. The ``image`` of a direction is the matrix times
        it, and its ``energy`` is direction·image.
        """
        phi, direction, image = np.zeros((3, subgraph.size))
        initial_size = energy = 0.0
        for _ in range(_MOST_STEPS):
            z = self._solver.solve(residual, tolerance=0.1, limit=2)[0]  # a rough solve is enough
            z -= subgraph.region_means(z)  # a constant in a connected region changes no error
            residual_size = float(z @ residual)
            initial_size = initial_size or residual_size  # set in the first step
            if not residual_size > _TOLERANCE**2 * initial_size:
                return phi, True
            direction = z - (z @ image / energy if energy else 0) * direction
            image = subgraph.divergence(self._weigh(direction[subgraph.a] - direction[subgraph.b]))
            if not (energy := float(direction @ image)) > 0:
                return phi, True
            step = direction @ residual / energy
            phi = phi + step * direction
            residual = residual - step * image
        return phi, False
