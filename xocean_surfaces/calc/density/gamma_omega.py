"""γ^ω: a neutral density made from the dataset's own ω-surfaces.

An ω-surface is as nearly neutral as the ocean allows. Many are found through one reference column.
Each is labelled with its γⁿ there, and the water between them is labelled by interpolation.

A "base" is one state of the ocean, such as a time mean, whose labels other states share: a point
takes the label of the base's water, in the same column, to which it is linked neutrally. The
"outer" dimensions are those other than space, such as time. A "node" is a column's number in the
graph of the horizontal grid.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from ...core.checks import number
from ...errors import Configure, OceanError, listing
from ...kernels.column import base_labels
from ...kernels.column.casts import Water, dense
from ...kernels.grid.graph import Graph
from ...kernels.jit import Bools, Floats
from ...kernels.seawater.formula import Formula
from ...kernels.surface import gamma_omega as kernels
from ...kernels.surface.omega import Options
from ...ocean import Ocean, columns, other_state, results
from ...ocean.memory import require_snapshot
from ...ocean.ocean import Casts
from ...run import OnGrid, Output, apply, per_snapshot
from ..surfaces import omega
from . import gamma_n

_DEEP = 0.75  # the reference column must reach this fraction of the greatest pressure
_NEAR = 2e6  # m; a deep column within this distance of TEOS-10's reference cast stands for it
_OPTIONS = Options(tol=2e-6, max_iter=15)


def gamma_omega(
    ocean: Ocean,
    reference: omega.Pin | None = None,
    surfaces: int = 64,
    base: xr.Dataset | None = None,
) -> xr.DataArray:
    """γ^ω at every point, from at least this number of ``surfaces``.

    ``reference`` is the (longitude, latitude) of the reference column; with None, a deep one is
    chosen. Without a ``base``, the dataset must be a single state.
    """
    if base is not None:
        return _tied_to(ocean, _checked_base(ocean, base), reference, surfaces)
    if dims := _long_outer_dims(ocean):
        raise OceanError(
            f"Each entry of {listing(dims)} would get ω-surfaces of its own, so its gamma_omega "
            "could not be compared with another's. Tie them all to one state, such as their mean, "
            "with base= (on the command line, --base)."
        )
    count = int(number("surfaces", surfaces, 4, 1000))
    pin = None if reference is None else omega.checked_pin(ocean, reference, "reference")
    # Refuse a grid that is too large for three copies of a snapshot to fit in memory.
    require_snapshot(ocean.grid, copies=3)
    casts: dict[str, Sequence[xr.Variable]] = {"water": ocean.casts}
    if ocean.roles.lon is not None and ocean.roles.lat is not None:
        casts["gamma"] = ocean.profiles(gamma_n.gamma_n(ocean).variable)
    labels = per_snapshot(
        ocean,
        _label,
        {"gamma_omega": OnGrid([ocean.zdim])},
        fields={"mixed_layer_base": columns.mixed_layer_base(ocean)},
        casts=casts,
        eos=ocean.eos,
        # None, or the position in the units of the graph.
        pin=pin and ocean.grid.place(*pin),
        count=count,
    )
    where = "near ({:g}, {:g})".format(*pin) if pin else "on a deep cast"
    method = f"{count} or more omega surfaces, labelled {where} with gamma_n"
    method += ", or else the Veronis density"
    return results.array(ocean, results.described(ocean, labels, method))


def labelled_base(ocean: Ocean, base: xr.Dataset) -> xr.Dataset:
    """The base state with its γ^ω, computed once so that many states can be labelled from it."""
    state = _checked_base(ocean, base)
    has_labels = "gamma_omega" in state.ds.variables
    return state.ds if has_labels else state.ds.assign(gamma_omega=gamma_omega(state))


def of_casts(ocean: Ocean, casts: Casts, base: xr.Dataset) -> xr.Variable:
    """γ^ω of other casts in the ocean's columns, by neutral links to a `labelled_base`."""
    return _tied_labels(ocean, casts, _checked_base(ocean, base), base["gamma_omega"].variable)


def _long_outer_dims(ocean: Ocean) -> list[Hashable]:
    """The dimensions other than space, such as time, that have more than one entry."""
    return [dim for dim in ocean.outer_dims if ocean.ds.sizes[dim] > 1]


def _checked_base(ocean: Ocean, base: xr.Dataset) -> Ocean:
    """The base as an `Ocean` with the dataset's equation of state. It must be a single state."""
    state = other_state.read(ocean, base, "base")
    if dims := _long_outer_dims(state):
        raise OceanError(
            f"base must be one state, but it has several entries of {listing(dims)}. Select one, "
            f"or take their mean: base.mean({dims[0]!r}, keep_attrs=True)"
        )
    return state


def _tied_to(ocean: Ocean, base: Ocean, reference: omega.Pin | None, surfaces: int) -> xr.DataArray:
    """Label every time step from the base state. Its γ^ω is computed unless it holds that."""
    has_labels = "gamma_omega" in base.ds.variables
    labels = base.ds["gamma_omega"] if has_labels else gamma_omega(base, reference, surfaces)
    if has_labels and labels.attrs.get("equation_of_state", ocean.eos.table) != ocean.eos.table:
        raise OceanError(
            f"The base's gamma_omega was made with eos={labels.attrs['equation_of_state']!r}, not "
            f"{ocean.eos.table!r}. Drop it from the base, or use the same: ",
            Configure(eos=labels.attrs["equation_of_state"]),
        )
    method = (
        f"neutral links to a base state, which has {labels.attrs.get('method', 'given labels')}"
    )
    tied = _tied_labels(ocean, ocean.casts, base, labels.variable)
    return results.array(ocean, results.described(ocean, {"gamma_omega": tied}, method))


def _tied_labels(ocean: Ocean, water: Casts, base: Ocean, labels: xr.Variable) -> xr.Variable:
    """The labels of the casts ``water``, by neutral links to the base, which has ``labels``."""
    # The base's casts and labels, on a vertical dimension of their own.
    inputs = other_state.columns(ocean, base, {"label": labels}, "The base")
    casts = water._asdict()
    return apply(
        base_labels.tied,
        {"s": casts["s"], **casts, **inputs},
        {"label": Output([ocean.zdim])},
        core=dict.fromkeys(casts, (ocean.zdim,)) | dict.fromkeys(inputs, (other_state.LEVEL,)),
        eos=ocean.eos,
    )["label"]


def _label(
    graph: Graph,
    *,
    water: Water,
    mixed_layer_base: Floats,
    eos: Formula,
    pin: omega.Pin | None,
    count: int,
    gamma: Water | None = None,
) -> dict[str, Floats]:
    """γ^ω of one snapshot. ``gamma`` holds its γⁿ, if the data have positions.

    ``count`` is the least number of surfaces. ``pin`` is the position of the reference column, or
    None to choose one. γⁿ takes the place of salinity in ``gamma``, and so is ``gamma.s``.
    """
    # `dense` copies a field into an array shaped (column, level).
    wet = ~np.isnan(dense(water.s, water.levels))
    bottom_pressure = np.fmax.reduce(np.where(wet, dense(water.p, water.levels), np.nan), axis=1)
    neutral_density = None if gamma is None else dense(gamma.s, gamma.levels)
    if pin is None:
        is_deep = bottom_pressure >= _DEEP * np.fmax.reduce(bottom_pressure)
        node = _reference(graph, is_deep, neutral_density)
    elif (node := graph.locate(*pin)) is None or np.isnan(bottom_pressure[node]):  # type: ignore[assignment]
        raise OceanError(f"reference={pin} is on land or outside the grid. Choose a deep column.")
    return {
        "gamma_omega": kernels.label(
            eos, graph, water, neutral_density, mixed_layer_base, node, count, _OPTIONS
        )
    }


def _reference(graph: Graph, is_deep: Bools, neutral_density: Floats | None) -> int:
    """The reference column: the deep one nearest to TEOS-10's reference cast.

    If that is far from the cast, it is the deep column whose range of γⁿ spans the most grid
    points.
    """
    node = graph.nearest(*omega.REFERENCE_CAST, is_deep)
    if (
        neutral_density is None
        or graph.points[node : node + 1].away_from(*omega.REFERENCE_CAST) < _NEAR
    ):
        return node
    sorted_densities = np.sort(neutral_density[np.isfinite(neutral_density)])
    # The ranks, among all grid points, of each column's lightest and densest water.
    low, high = (
        np.searchsorted(sorted_densities, extreme.reduce(neutral_density, axis=1))
        for extreme in (np.fmin, np.fmax)
    )
    span = np.where(is_deep, high - low, 0)
    return int(span.argmax()) if span.any() else node
