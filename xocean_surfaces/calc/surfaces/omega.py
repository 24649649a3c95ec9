"""ω-surfaces: the surfaces that are as nearly neutral as the ocean allows.

The solver moves a first guess up or down in each column to minimise an "objective": the neutrality
error ε, the slope error, or the flow through the surface. The "pin" is the (longitude, latitude) of
a column in which the surface keeps its pressure; None means that there is no pin.

A "snapshot" is the whole grid at one time. The solver sees it as a graph, with a node for each
column. It holds either whole casts or, to save memory, only a "band" of levels around the surface,
which it reads from "tiles", the chunks of the data. An ``in_band`` of None chooses by their size.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.checks import choice, flag, listed, number
from ...core.metadata import attributes
from ...errors import OceanError, warn
from ...kernels.column import integrals
from ...kernels.column.casts import Water
from ...kernels.column.roots import Status
from ...kernels.grid.graph import Graph
from ...kernels.jit import Floats
from ...kernels.seawater.formula import Formula
from ...kernels.surface import crossing, objectives
from ...kernels.surface import omega as solver
from ...kernels.surface.band import Band, centres, is_in_bottom_water
from ...kernels.surface.flow import AlongFlow, Currents
from ...kernels.surface.omega import Options, Problem, Solution
from ...ocean import Ocean, band, columns, results
from ...ocean.memory import require_snapshot
from ...ocean.ocean import Profiles
from ...ocean.surface import Surface, explained
from ...reading.flow import flow
from ...run import OnGrid, Output, apply_one, per_snapshot
from . import velocity

Minimize = Literal["epsilon", "slope", "flow"]
Pin = tuple[float, float]
REFERENCE_CAST = 188.0, 4.0  # TEOS-10's, in the central Pacific
_MINIMIZED = {"epsilon": "epsilon", "slope": "the slope error", "flow": "the flow through it"}
_FLOW = "flow."  # starts the names of the inputs that are for `Currents`
# The outputs that describe a whole solve. "label" is the surface's Veronis density in one column.
_RECORD = {
    "converged": Output((), bool),
    "iterations": Output((), np.int32),
    "error_history": Output(["iteration"]),
    "label": Output(),
    "label_lon": Output(),
    "label_lat": Output(),
}


@dataclass(frozen=True)
class _Recipe:
    """The settings that every snapshot is solved with. ``pin`` is in the graph's own units.

    ``is_narrow`` says that the band leaves some levels out, and ``is_band_asked_for`` that the user
    set ``band``. ``currents`` has the arguments of `Currents` that are not arrays.
    """

    eos: Formula
    pchip: bool
    minimize: Minimize
    n2_floor: float
    options: Options
    pin: Pin | None
    is_narrow: bool
    is_band_asked_for: bool
    currents: tuple = ()

    def stages(
        self, graph: Graph, n2: Water | None = None, **arrays: Floats
    ) -> list[objectives.Objective]:
        """The objectives to minimise, one after another.

        ``n2`` is the user's own N², if there is one. ``arrays`` are those from `_currents`.
        """
        if self.minimize == "flow":
            layout, staggering, rotate = self.currents
            arrays = {name.removeprefix(_FLOW): values for name, values in arrays.items()}
            currents = Currents(graph, layout, staggering, rotate, self.pchip, arrays)
            blend = self.options.blend
            return [
                objectives.Epsilon(),
                AlongFlow(self.eos, graph, self.n2_floor, n2, currents, blend),
            ]
        if self.minimize == "slope":
            return [objectives.Slope(self.eos, graph.size, self.n2_floor, n2)]
        return [objectives.Epsilon()]


def checked_options(
    *, wetting: bool, tol: float, max_iter: int, damping: float | None, blend: float
) -> Options:
    """The solver's options, each checked for its range. A ``damping`` of None takes full steps."""
    return Options(
        wetting=flag("wetting", wetting),
        tol=number("tol (a density change in kg m-3)", tol, 0),
        max_iter=int(number("max_iter", max_iter, 0, 100_000)),
        blend=number("blend", blend, 1e-3, 1e6),
        damping=1.0 if damping is None else number("damping", damping, 1e-3, 1),
    )


def checked_pin(ocean: Ocean, pin: Pin, name: str = "pin") -> Pin:
    """The pin as two floats. ``name`` is the argument's name, for the error message."""
    if (
        isinstance(pin, str | bytes | Mapping | set)
        or not hasattr(pin, "__len__")
        or getattr(pin, "ndim", 1) != 1
        or len(pin) != 2
    ):
        raise OceanError(f"{name} must be (longitude, latitude), not {pin!r}.")
    limit = 90 if ocean.grid.spherical else np.inf
    return number("The longitude", pin[0]), number("The latitude", pin[1], -limit, limit)


def optimize(
    start: Surface, pin: Pin | None, minimize: Minimize, options: Options, in_band: bool | None
) -> xr.Dataset:
    """The ω-surfaces that are reached from the first guesses ``start``."""
    status = xr.Variable((), Status.OK.value) if start.given_status is None else start.given_status
    fields = {"start": start.requested_pressure, "start_status": status}
    pin = None if pin is None else checked_pin(start.ocean, pin)
    return _solve(start.ocean, start.coords, pin, minimize, options, in_band, fields=fields)


def through(
    ocean: Ocean,
    pin: Pin,
    pressure: ArrayLike,
    minimize: Minimize,
    options: Options,
    in_band: bool | None,
) -> xr.Dataset:
    """The ω-surfaces that pass through each ``pressure``, in dbar, at the pin."""
    results.require_free(ocean, "surface", vertical_too=True)
    level = listed("pressure", pressure, "dbar")
    attrs = {"long_name": "sea pressure of the surface at its pin", "units": "dbar"}
    attrs["defined_by"] = "pinned_pressure"
    coords = {"surface": xr.Variable(level.dims, level.values, attrs)}
    return _solve(ocean, coords, checked_pin(ocean, pin), minimize, options, in_band, level=level)


def _solve(
    ocean: Ocean,
    coords: Mapping[Any, xr.Variable],
    pin: Pin | None,
    minimize: Minimize,
    options: Options,
    in_band: bool | None,
    *,
    fields: Mapping[str, xr.Variable] | None = None,
    level: xr.Variable | None = None,
) -> xr.Dataset:
    """Run `_omega_surface` on each snapshot, from the start in ``fields`` or a pinned ``level``."""
    choice("minimize", minimize, get_args(Minimize))
    results.require_free(ocean, "iteration")
    is_band_asked_for = in_band is not None
    in_band = flag("band", in_band) if is_band_asked_for else band.is_default(ocean)
    arrays, currents = _currents(ocean) if minimize == "flow" else ({}, ())
    # Refuse a snapshot that must be held whole and would not fit in memory.
    if currents or not in_band:
        require_snapshot(ocean.grid, remedy="" if currents else _chunk_remedy(ocean))
    casts: dict[str, Sequence[xr.Variable]] = dict(_objective_profiles(ocean, minimize))
    if in_band:
        arrays["tiles"] = band.tiles(ocean), ()
    else:
        casts["water"] = ocean.casts
    if level is not None:
        arrays["pressure"] = level, ()
    recipe = _Recipe(
        eos=ocean.eos,
        pchip=ocean.pchip,
        minimize=minimize,
        n2_floor=ocean.settings.n2_floor,
        options=options,
        pin=pin and ocean.grid.place(*pin),
        is_narrow=in_band and band.leaves_levels_out(ocean),
        is_band_asked_for=is_band_asked_for,
        currents=currents,
    )
    solved = per_snapshot(
        ocean,
        _omega_surface,
        {"pressure": OnGrid(), "status": OnGrid(dtype=np.int8), **_RECORD},
        fields={**(fields or {}), "mixed_layer_base": columns.mixed_layer_base(ocean)},
        casts=casts,
        arrays=arrays,
        sizes={"iteration": options.max_iter + 1},
        recipe=recipe,
    )
    if solved["status"].chunks is None:
        _report_dry_pins(solved["status"], ocean.grid.dims, pin)
    method = f"omega surface minimising {_MINIMIZED[minimize]}"
    method += f", with a blend of {options.blend:g}" if minimize == "flow" else ""
    method += "" if pin is None else f", pinned at ({pin[0]:g}, {pin[1]:g})"
    method += f", {band.IN_A_BAND if in_band else band.ON_WHOLE_CASTS}"
    return _as_dataset(ocean, solved, coords, method)


def _as_dataset(
    ocean: Ocean, solved: results.Variables, coords: Mapping[Any, xr.Variable], method: str
) -> xr.Dataset:
    """The solved surfaces with the water on them, their convergence, and where they cross."""
    numbers = np.arange(solved["error_history"].sizes["iteration"], dtype=np.int32)
    coords = {**coords, "iteration": xr.Variable("iteration", numbers, attributes("iteration"))}
    if "surface" in coords:  # its value now describes only the first guess or the pin
        coords["surface"] = coords["surface"].copy()
        coords["surface"].attrs["surface_type"] = "omega"
    # After a lazy solve in a band, the data are read anew, and only once the surface is known.
    ocean, pressure = band.read_after(ocean, solved["pressure"], method)
    surface = Surface(ocean, pressure, coords, solved["status"], method=method)
    record = {name: solved[name] for name in _RECORD}
    if "surface" in pressure.dims:
        record["crossed"] = _crossed(solved["pressure"], coords.get("surface"), ocean.grid.dims)
    return surface.dataset(surface.variables() | surface.described(record, method))


def _chunk_remedy(ocean: Ocean) -> str:
    """Advice for a snapshot that is too large: use a band, and tiles of 250,000 columns."""
    chunks = dict.fromkeys(ocean.grid.dims, 500 if len(ocean.grid.dims) > 1 else 250_000)
    return f"With band=True and in tiles, only a band of levels is held: ds = ds.chunk({chunks})\n"


def _crossed(
    pressure: xr.Variable, coordinate: xr.Variable | None, grid_dims: tuple[Hashable, ...]
) -> xr.Variable:
    """Where the surfaces cross each other. For data in memory, a warning says how often."""
    is_numeric = coordinate is not None and coordinate.dtype.kind in "fiu"
    dims = ("surface", *grid_dims)
    is_crossed = apply_one(
        crossing.crossed,
        {"p": pressure, "values": coordinate if is_numeric else None},
        Output(dims, bool),
        core={"p": dims, "values": ["surface"]},
        grid_axes=len(grid_dims),
    )
    if is_crossed.chunks is None and is_crossed.any():
        crossed_count = int(is_crossed.any(["surface"]).sum())
        wet_count = int(pressure.notnull().any(["surface"]).sum())
        warn(
            f"The surfaces cross in {crossed_count:,} of {wet_count:,} columns, so their order "
            "there is wrong. The output 'crossed' shows where."
        )
    return is_crossed


def _objective_profiles(ocean: Ocean, minimize: Minimize) -> dict[str, Profiles]:
    """The user's N², if the objective needs it, padded to as many levels as the casts have."""
    n2 = columns.given_n2(ocean) if minimize != "epsilon" else None
    if n2 is None:
        return {}
    padding = {ocean.zdim: (0, ocean.ds.sizes[ocean.zdim] - n2.values.sizes[ocean.zdim])}
    return {"n2": Profiles(*(part.astype(float).pad(padding) for part in n2))}


def _currents(ocean: Ocean) -> tuple[dict[str, Any], tuple]:
    """The arrays for `Currents`, each with its dimensions, and its other arguments."""
    grid = ocean.grid
    velocities = velocity.required(ocean)
    arrays: dict[str, Any] = {}
    arrays |= (
        velocities.positions
        | flow.grid_angle(grid)
        | {"x": (grid.x, grid.dims), "y": (grid.y, grid.dims)}
    )
    arrays |= {
        role: (component.stored.in_standard_units(), (*component.dims, ocean.zdim))
        for role, component in velocities.components.items()
    }
    arrays["p"] = ocean.pressure, (*grid.dims, ocean.zdim)
    arrays["wet"] = ocean.casts.s, (*grid.dims, ocean.zdim)
    options = grid.layout, velocities.staggering, velocity.needs_turning(ocean, velocities)
    return {_FLOW + name: array for name, array in arrays.items()}, options


def _omega_surface(
    graph: Graph,
    *,
    recipe: _Recipe,
    mixed_layer_base: Floats,
    water: Water | None = None,
    tiles: np.ndarray | None = None,
    start: Floats | None = None,
    start_status: Floats | None = None,
    pressure: float = np.nan,
    **objective_inputs: Any,
) -> dict[str, Any]:
    """One snapshot's surface, from a ``start`` or else through a ``pressure`` at the pin.

    The casts come whole as ``water``, or as ``tiles`` from which a band is read. ``start`` is the
    first guess's pressure in each column, and ``start_status`` says why a column lacks one.
    """
    pin = None if recipe.pin is None else graph.locate(*recipe.pin)
    from_point = start is None
    if start is None or start_status is None:
        start = np.full(graph.size, np.nan)
        start_status = np.zeros(1)
        if pin is not None:
            start[pin] = pressure
    start_status = start_status.astype(np.int8)
    level_band = None
    if tiles is not None:
        centre_pressures = centres(start, start_status, mixed_layer_base)
        level_band = Band(graph, tiles.item(), recipe.pchip, centre_pressures)
        water = level_band.water
    assert water is not None
    problem = Problem(recipe.eos, graph, water, mixed_layer_base, level_band)
    stages = recipe.stages(graph, **objective_inputs)
    if recipe.pin is not None and pin is None:  # the pin is outside the grid
        solution = solver.failure(np.zeros(graph.size, np.int8), Status.PIN_DRY, recipe.options)
    elif from_point and pin is not None:
        solution = solver.through(problem, pin, float(pressure), stages, recipe.options)
    else:
        solution = solver.optimize(problem, start, pin, stages, recipe.options)
    if unsettled := np.count_nonzero(solution.status == Status.BEYOND_BAND):
        warn(f"{unsettled:,} columns did not settle in their band of levels, and are NaN.")
    if recipe.is_narrow and is_in_bottom_water(recipe.eos, water, solution.pressure):
        message = (
            "This surface lies in weakly stratified bottom water. There a band of levels can give "
            "other depths than whole casts, and totals that differ by a half. If a snapshot fits "
            "in memory, solve it with band=False."
        )
        if not recipe.is_band_asked_for:
            raise OceanError(f"{message} To accept the band's surface, pass band=True.")
        warn(message)
    # Where the surface is merely "not connected", the first guess may give a more specific reason.
    solution.status[:] = explained(solution.status, start_status)
    return _with_veronis_label(problem, solution, pin)


def _with_veronis_label(problem: Problem, solution: Solution, pin: int | None) -> dict[str, Any]:
    """The solution, with its Veronis density at the pin, or else nearest the reference cast."""
    graph, p = problem.graph, solution.pressure
    node = graph.nearest(*REFERENCE_CAST, np.isfinite(p)) if pin is None else pin
    label = np.full((1, 1), p[node])  # `integrate` overwrites this pressure with the density there
    cast = problem.band.whole_cast(node) if problem.band else problem.water.select(np.array([node]))
    integrals.integrate(problem.eos, integrals.VERONIS, cast, label)
    x = graph.points.x[node]
    y = graph.points.y[node]
    lon, lat = (x % 360, y) if graph.points.spherical and np.isfinite(p[node]) else (np.nan, np.nan)
    return solution._asdict() | {"label": label.item(), "label_lon": lon, "label_lat": lat}


def _report_dry_pins(status: xr.Variable, dims: tuple[Hashable, ...], pin: Pin | None) -> None:
    """Raise an error if the pin is dry on every surface, and warn if it is on some."""
    dry = (status == Status.PIN_DRY).any(dims).values
    if dry.any():
        message = (
            f"The pin at {pin} is dry: it is on land or outside the grid, or the surface there is "
            "missing, in the mixed layer or below the floor. Choose another column."
        )
        if dry.all():
            raise OceanError(message)
        warn(f"{dry.sum()} of {dry.size} surfaces are flagged 'pin_dry'. {message}")
