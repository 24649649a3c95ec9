"""ω-surfaces, by the method of Stanley, McDougall and Barker (2021, doi:10.1029/2020MS002436).

A node is a water column, and an edge joins two neighbours. A node is wet if the surface exists
there, and the subgraph has the wet nodes and their edges. A region is a connected part of it. Each
iteration finds the neutrality error e = βΔS − αΔΘ on the edges, and solves for the step φ
(``phi``): the change of ln ρ at each node that minimises an objective, such as the sum of e².
Levelling then fixes the constant that this leaves free in each region, and the surface is moved.

A pin is a node that keeps its pressure. A band stands in for a snapshot that is too large to hold.
It has only a few levels of each cast around the surface, and is cut again from the data where the
surface leaves those levels.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..column.casts import Water
from ..column.roots import Status
from ..grid.graph import Graph
from ..grid.subgraph import Subgraph
from ..jit import Floats, Ints
from ..seawater.formula import Formula
from . import omega_update
from .band import Band
from .levelling import Levelling
from .objectives import Objective
from .omega_update import OK, SurfaceState

_DENSITY = 1030.0  # turns φ, a change of ln ρ, into kg m⁻³ for the stopping rule
_SETTLING = 5e-4  # kg m⁻³; a mean step that is too small to overshoot
# A band is cut again if more than a small share of the columns have left it, or if any have and the
# mean step (in kg m⁻³) is small.
_FEW = 0.002
_NEARLY_STILL = 1e-4
_CUT_INTERVAL = 8  # once in this many iterations, it is cut for any column that has left it
_MOST_CUTS = 30  # each cut reads data again; columns still outside the band end as BEYOND_BAND


@dataclass(frozen=True, kw_only=True)
class Options:
    """How the iteration runs; these are the arguments of ``optimize``.

    ``wetting`` lets the surface spread to columns that its start does not cover. The iteration
    stops when the mean step is below ``tol``, in kg m⁻³, or after ``max_iter`` iterations.
    ``damping`` is the share of each step that is taken. ``blend`` is the weight of the slope error
    in the objective that minimises the flow through the surface.
    """

    wetting: bool = True
    tol: float = 1e-7
    max_iter: int = 100
    damping: float = 1.0
    blend: float = 0.1


class Solution(NamedTuple):
    """A surface's pressure and `Status` at each node, and how the iteration went.

    ``error_history`` has the RMS neutrality error at the start and after each iteration, and is NaN
    after the last.
    """

    pressure: Floats
    status: Ints
    converged: bool
    iterations: int
    error_history: Floats


class Problem(NamedTuple):
    """One snapshot in which surfaces are sought. The arrays have one entry for each node.

    If there is a ``band``, then ``water`` holds only the band's levels.
    """

    eos: Formula
    graph: Graph
    water: Water
    mixed_layer_base: Floats
    band: Band | None = None


def optimize(
    problem: Problem,
    start: Floats,
    pin: int | None,
    objectives: Sequence[Objective],
    options: Options,
) -> Solution:
    """Make the surface at the pressures ``start`` as neutral as it can be.

    ``start`` is NaN where there is no starting surface. ``pin`` is the node that keeps its
    pressure. If it is None, the surface keeps its mean density instead. The ``objectives`` are
    minimised in turn.
    """
    surface = _placed(problem, start)
    if pin is not None and surface.status[pin] != OK:
        return failure(surface.status, Status.PIN_DRY, options)
    eos, graph, water, *_ = problem
    levelling = Levelling(eos, graph, water, surface, pin, linked=options.wetting)
    return _iterate(problem, surface, levelling, objectives, options)


def through(
    problem: Problem, pin: int, pressure: float, objectives: Sequence[Objective], options: Options
) -> Solution:
    """The ω-surface that spreads from one point, as far as it is connected to that point.

    The point is at ``pressure``, in dbar, in the node ``pin``. The first guess is made by following
    neutral links outward from it, from each column to its neighbours.
    """
    eos, graph, water, _, band = problem
    start = np.full(graph.size, np.nan)
    start[pin] = pressure
    surface = _placed(problem, start)
    if surface.status[pin] != OK:
        return failure(surface.status, Status.PIN_DRY, options)
    levelling = Levelling(eos, graph, water, surface, pin, linked=False)
    cast = np.empty((4, water.levels))  # a work array for one column
    balance = False  # each new column follows a single link, not the mean of all its links
    spread_arguments = *graph.adjacency, graph.neighbour_weights, cast, balance
    omega_update.spread(eos, water, surface, *spread_arguments)
    if band:  # the first spreading only showed where to cut the band, so spread again
        _cut_again(eos, band, surface, band.missed(surface))
        omega_update.place(water, surface, start)
        omega_update.spread(eos, water, surface, *spread_arguments)
    return _iterate(problem, surface, levelling, objectives, options)


def _placed(problem: Problem, start: Floats) -> SurfaceState:
    """A new surface at the pressures ``start``, with its water and its status at every node."""
    surface = SurfaceState.empty(problem.mixed_layer_base)
    omega_update.place(problem.water, surface, start)
    return surface


def _iterate(
    problem: Problem,
    surface: SurfaceState,
    levelling: Levelling,
    objectives: Sequence[Objective],
    options: Options,
) -> Solution:
    """Minimise each objective in turn. The surface spreads to new columns only under the first.

    An objective has converged once its linear solve succeeds, the mean step is below the tolerance,
    and no column has become wet or dry. ``surface`` is changed in place.
    """
    eos, graph, water, _, band = problem
    history = np.full(options.max_iter + 1, np.nan)
    cast = np.empty((4, water.levels))  # a work array for one column
    adjacency = *graph.adjacency, graph.neighbour_weights
    if not (surface.status == OK).any():
        return Solution(surface.p, surface.status, False, 0, history)

    subgraph = Subgraph(graph, surface.status == OK)
    e = _residuals(eos, surface, subgraph)
    history[0] = _rms(subgraph, e)
    iterations = 0
    stage = 0  # the index of the objective that is being minimised
    stage_start = 0  # the iteration at which that began
    converged = False
    cuts = 0
    while iterations < options.max_iter and not converged:
        phi, solved = objectives[stage].step(surface, subgraph, e, iterations - stage_start)
        if not np.isfinite(phi).all():
            return failure(surface.status, Status.FAILED, options)
        levelling.level(surface, subgraph, phi)
        phi_anomaly = phi - subgraph.region_means(phi)
        mean_step = subgraph.mean(np.abs(phi))
        # `damp` shortens the steps of columns that oscillate. It, `move` and `spread` each return
        # the number of columns that they dried or wetted.
        changed = omega_update.damp(
            surface, subgraph.nodes, phi, phi_anomaly, mean_step, options.damping
        )
        settling = mean_step * _DENSITY < _SETTLING
        changed += omega_update.move(eos, water, surface, subgraph.nodes, phi, cast, settling)
        levelling.note_move(subgraph, phi)
        if options.wetting and stage == 0:
            changed += omega_update.spread(eos, water, surface, *adjacency, cast, True)
        del phi, phi_anomaly, e  # free these large arrays before more are made
        if band and cuts < _MOST_CUTS:
            missed = band.missed(surface)
            is_nearly_still = mean_step * _DENSITY < max(_NEARLY_STILL, options.tol)
            is_due = (iterations + 1) % _CUT_INTERVAL == 0
            tolerated = 0 if is_nearly_still or is_due else _FEW * subgraph.size
            if missed.size > tolerated:
                _cut_again(eos, band, surface, missed)
                cuts += 1
                changed = True
        if changed:
            subgraph = Subgraph(graph, surface.status == OK)
        iterations += 1
        if not subgraph.size:
            break
        e = _residuals(eos, surface, subgraph)
        history[iterations] = _rms(subgraph, e)
        converged = solved and mean_step * _DENSITY < options.tol and not changed
        if converged and stage + 1 < len(objectives):
            stage += 1
            stage_start = iterations
            converged = False
            surface.reversals[:] = 0
    # Drop the regions that share no column with the starting surface.
    strays = levelling.strays(subgraph)
    surface.p[strays] = np.nan
    surface.status[strays] = Status.NOT_CONNECTED
    if band and (missed := band.missed(surface)).size:
        surface.p[missed] = np.nan
        surface.status[missed] = Status.BEYOND_BAND
    return Solution(surface.p, surface.status, bool(converged), iterations, history)


def _cut_again(eos: Formula, band: Band, surface: SurfaceState, missed: Ints) -> None:
    """Cut the band again around the ``missed`` nodes, and reset their dryings and reversals.

    Those are the nodes where the surface has left the band's levels. Their moves were made in a
    coarse cast, so the wet ones are moved to where the new levels have the same density.
    """
    band.follow(surface, missed)
    omega_update.relink(eos, band.water, surface, missed[surface.status[missed] == OK])
    surface.times_dried[missed] = surface.reversals[missed] = 0


def failure(status: Ints, reason: Status, options: Options) -> Solution:
    """A solution that is missing everywhere, with ``reason`` as the status of every sea column."""
    status = np.where(status == Status.LAND, status, np.int8(reason))
    pressure = np.full(status.size, np.nan)
    return Solution(pressure, status, False, 0, np.full(options.max_iter + 1, np.nan))


def _residuals(eos: Formula, surface: SurfaceState, subgraph: Subgraph) -> Floats:
    """The neutrality error e = βΔS − αΔΘ on each edge of the subgraph."""
    e = np.empty(subgraph.a.size)
    omega_update.residuals(
        eos, surface.s, surface.t, surface.p, subgraph.nodes, subgraph.a, subgraph.b, e
    )
    return e


def _rms(subgraph: Subgraph, e: Floats) -> float:
    """The area-weighted RMS of the neutrality error ε, from the errors on the edges.

    ε is e over the edge's length. An edge's weight is its face width over its length, and ``span``
    is the sum of length times width, so this weights each ε² by its edge's area.
    """
    return np.sqrt(np.einsum("i,i,i", subgraph.weight, e, e) / subgraph.span) if e.size else 0.0
