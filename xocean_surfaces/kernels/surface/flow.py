"""The ω_u·s surface of Lang, Stanley and McDougall (2023), which the least flow passes through.

It minimises Σ A r² + λ²U² Σ w h² (e + Δφ)², where r is the flow through the surface in a column,
h = g/N², U is the RMS speed and λ the blend. The second term is the slope error, which fixes the
surface across the streamlines.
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

_TOLERANCE, _MOST_STEPS = 0.01, 500  # of each linear solve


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
        self._graph, self._pchip = graph, pchip
        shape = (*graph.shape, arrays["wet"].shape[-1])
        self._columns = {
            k: np.broadcast_to(arrays[k], shape).reshape(-1, shape[-1]) for k in ("p", "wet")
        }
        self._columns |= {k: arrays[k].reshape(-1, shape[-1]) for k in faces.COMPONENTS}
        geometry = {k: v for k, v in arrays.items() if k not in self._columns}
        self._centres = faces.centres(layout, staggering, rotate, {}, **geometry)
        self._faces = None
        if not layout.relation and faces.FaceMap(layout, staggering, geometry).is_on_faces():
            self._faces = faces.on_edges(
                layout, staggering, graph, np.arange(graph.a.size), geometry
            )

    def at_nodes(self, p: Floats) -> Floats:
        where = p[self._graph.node, None]
        found = velocity.on_surface(self._centres, **self._columns, where=where, pchip=self._pchip)
        return np.nan_to_num(np.stack([found.maps["u"], found.maps["v"]])[:, self._graph.column])

    def along_edges(self, p: Floats) -> Floats | None:
        """The flow from a to b at each edge's mean pressure; None unless u and v are on faces."""
        if self._faces is None:
            return None
        graph, (reads, weights), columns = self._graph, self._faces, self._columns
        middle, found = (p[graph.a] + p[graph.b]) / 2, np.zeros(graph.a.size)
        for edges in np.array_split(np.flatnonzero(middle == middle), 1 + middle.size // 20_000):
            a, b = graph.column[graph.a[edges]], graph.column[graph.b[edges]]
            flow: Any = sum(
                np.einsum(
                    "ij,ijk->ik",
                    weights[k][edges] * (reads[k][edges] >= 0),
                    np.nan_to_num(columns[k][reads[k][edges]]),
                )
                for k in faces.COMPONENTS
            )
            levels, wet = (
                (columns["p"][a] + columns["p"][b]) / 2,
                columns["wet"][a] + columns["wet"][b],
            )
            found[edges] = interpolated(
                view_water(levels, flow, wet, self._pchip), middle[edges], True
            )
        return np.nan_to_num(found)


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
        super().__init__(eos, graph.size, n2_floor, n2)
        self._graph, self._currents, self._blend = graph, currents, blend

    def step(
        self, surface: SurfaceState, subgraph: Subgraph, e: Floats, iteration: int
    ) -> tuple[Floats, bool]:
        if self._weights_change(iteration):
            self._at_nodes = self._currents.at_nodes(surface.p)
            self._along_edges = self._currents.along_edges(surface.p)
        if subgraph is not self._subgraph or self._weights_change(iteration):
            self._subgraph = subgraph
            self._assemble(subgraph, self._weights(surface, subgraph, iteration))
        return self._solve(subgraph, subgraph.divergence(self._weigh(e)))

    def _assemble(self, subgraph: Subgraph, slope_weights: Floats) -> None:
        """The matrix from the edges' errors to √A·r, and a Laplacian that resembles the problem."""
        from scipy import sparse

        h, a, b, area = self._height, subgraph.a, subgraph.b, subgraph.area
        squared_speed = (self._at_nodes[:, subgraph.nodes] ** 2).sum(axis=0)
        blend = self._blend**2 * (subgraph.mean(squared_speed) or 1.0)
        at_a, at_b = fit_weights(self._graph, subgraph.edges, self._at_nodes)
        forms = [np.r_[h[a] * at_a, h[b] * at_b]]
        if self._along_edges is not None:
            through = (self._graph.width * self._along_edges)[subgraph.edges] / (
                1 / h[a] + 1 / h[b]
            )
            forms.append(np.r_[through / area[a], through / area[b]])
        ends, edge = np.r_[a, b], np.tile(np.arange(a.size), 2)
        scale, shape = np.sqrt(area[ends] / len(forms)), (subgraph.size, a.size)
        self._flow: Any = sparse.vstack(
            [sparse.csr_array((scale * form, (ends, edge)), shape) for form in forms]
        ).tocsr()
        self._back, self._w = self._flow.T.tocsr(), blend * slope_weights
        stiffness = h**2 * (squared_speed + blend)
        self._solver = Laplacian(
            subgraph.size, a, b, subgraph.weight * (stiffness[a] + stiffness[b]) / 2
        )

    def _weigh(self, e: Floats) -> Floats:
        return self._back @ (self._flow @ e) + self._w * e

    def _solve(self, subgraph: Subgraph, residual: Floats) -> tuple[Floats, bool]:
        """Flexible conjugate gradients, since the preconditioner is itself an inexact solve."""
        phi, direction, image = np.zeros((3, subgraph.size))
        first = energy = 0.0
        for _ in range(_MOST_STEPS):
            z = self._solver.solve(residual, 0.1, 2)[0]
            z -= subgraph.region_means(z)
            size = float(z @ residual)
            first = first or size
            if not size > _TOLERANCE**2 * first:
                return phi, True
            direction = z - (z @ image / energy if energy else 0) * direction
            image = subgraph.divergence(self._weigh(direction[subgraph.a] - direction[subgraph.b]))
            if not (energy := float(direction @ image)) > 0:
                return phi, True
            step = direction @ residual / energy
            phi, residual = phi + step * direction, residual - step * image
        return phi, False
