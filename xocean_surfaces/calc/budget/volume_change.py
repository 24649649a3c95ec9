"""How the volume of each cell changes over a period, from the best that the data say of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core.checks import choice
from ...kernels.jit import Floats
from ...ocean import Ocean, gate
from ...reading import producers
from ...reading.metadata.evidence import matches
from ...run import Output, apply_one
from ..totals.model_flow import ModelFlow
from . import processes
from .periods import Ends, Snapshots
from .processes import Part, Processes
from .rates import Rates

FREE_SURFACES = "linear", "nonlinear"
IsLinear = bool | xr.Variable  # a variable where only the values can tell


class VolumeChange(NamedTuple):
    """``parts`` are the growth of the cells in m s⁻¹, and ``source`` says what gave it.

    Under a free surface that ``is_linear``, the sea level is all in the top cell, and holds no
    heat or salt. Otherwise the whole column stretches.
    """

    parts: list[Part]
    thickness: Ends
    is_linear: IsLinear
    source: str

    def carrying(self, volume: Sequence[Part]) -> list[Part]:
        """Those changes of volume that hold heat and salt."""
        if isinstance(self.is_linear, bool):
            return [] if self.is_linear else list(volume)
        return [one._replace(values=one.values * ~self.is_linear) for one in volume]

    def holding(self, mean: xr.Variable) -> Ends:
        """The thickness that holds each cell's heat and salt."""
        return Ends._make(_either(self.is_linear, mean, one) for one in self.thickness)


def volume_change(
    rates: Rates,
    snapshots: Snapshots | None,
    found: Processes,
    flow: ModelFlow | None,
    free_surface: str | None,
) -> VolumeChange:
    ocean, mean = rates.ocean, rates.ocean.thickness
    stated = snapshots.thickness() if snapshots else None
    names = [n for n in ocean.ds.variables if matches(producers.pattern("thickness_tendency"), n)]
    is_linear = _is_linear(ocean, found, free_surface, cells_vary=bool(stated or names))
    if snapshots and stated:
        growth = (stated.end - stated.start) / snapshots.seconds
        return VolumeChange([_growth(growth)], stated, is_linear, "the snapshots' thicknesses")
    if snapshots and (sea_level := snapshots.sea_level()):
        name, (start, end) = sea_level
        holds_its_mean = set(ocean.cells.thickness.dims) & set(ocean.outer_dims)
        in_mean = _either(is_linear, 0 * start, (start + end) / 2) if holds_its_mean else 0.0
        share = _share(rates, is_linear)
        ends = Ends(mean + share * (start - in_mean), mean + share * (end - in_mean))
        growth = share * ((end - start) / snapshots.seconds)
        return VolumeChange([_growth(growth)], ends, is_linear, f"the sea level {name}")
    if names:
        growth, source = gate.admit(ocean, names[0], quantity="velocity").variable, str(names[0])
    elif flow:
        by_surface = sum(_in_column(ocean, one) for one in processes.real_water(found))
        growth = _share(rates, is_linear) * (flow.convergence() / ocean.area + by_surface)
        source = "the flow's convergence, and the fresh water"
    else:
        return VolumeChange([], Ends(mean, mean), is_linear, "none: the cells are taken as fixed")
    half = growth * (snapshots.seconds / 2) if snapshots else 0.0
    return VolumeChange([_growth(growth)], Ends(mean - half, mean + half), is_linear, source)


def _is_linear(
    ocean: Ocean, found: Processes, free_surface: str | None, *, cells_vary: bool
) -> IsLinear:
    """A virtual salt flux goes with a linear free surface. A file may hold one that is all zero."""
    if free_surface is not None:
        return choice("free_surface", free_surface, FREE_SURFACES) == "linear"
    virtual = [one for one in found.get("surface_water", ()) if one.of == "salt"]
    if not processes.real_water(found):
        return bool(virtual) or not cells_vary
    if not virtual:
        return False
    is_used = abs(virtual[0].values) > 0
    return is_used.any([dim for dim in is_used.dims if dim not in ocean.outer_dims])


def _either(is_linear: IsLinear, linear: xr.Variable, other: xr.Variable) -> xr.Variable:
    if isinstance(is_linear, bool):
        return linear if is_linear else other
    return linear.where(is_linear, other)


def _growth(values: xr.Variable) -> Part:
    return Part("the change of volume", "water", "levels", values)


def _share(rates: Rates, is_linear: IsLinear) -> xr.Variable:
    """How much of a rise of the sea level goes to each cell."""
    thickness, zdim = rates.ocean.thickness, rates.ocean.zdim
    is_top = rates.response.end("top").level == xr.Variable(
        [zdim], np.arange(thickness.sizes[zdim])
    )
    if is_linear is True:
        return is_top
    inputs, core = {"thickness": thickness}, {"thickness": [zdim]}
    return _either(is_linear, is_top, apply_one(_of_column, inputs, Output([zdim]), core=core))


def _of_column(thickness: Floats) -> Floats:
    return thickness / thickness.sum(axis=-1, keepdims=True, where=thickness > 0)


def _in_column(ocean: Ocean, water: Part) -> xr.Variable:
    values = water.values.sum([ocean.zdim]) if water.place == "levels" else water.values
    return values * water.factor
