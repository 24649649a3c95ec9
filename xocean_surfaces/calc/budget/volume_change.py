"""How the volume of each cell changes over a period, from the best source in the data.

The dataset holds time means, and the snapshots are the states at the start and end of their
periods. A `Product` is a number times some fields, and a list of them stands for their sum, per
unit area. A `Part` is such a product with a name and a place: on the "levels", at the "top" or on
the sea "floor". Fresh water is real if it changes the ocean's volume, and virtual if the model
applies it as a flux of salt instead. A producer is a model or data product.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core.checks import choice
from ...kernels.jit import Floats
from ...kernels.totals.products import Per, Product
from ...ocean import Ocean
from ...reading import producers
from ...reading.metadata.evidence import attribute, matches
from ...reading.vertical.vertical import is_time
from ...run import Values, as_variable, defer
from ..totals.model_flow import ModelFlow
from . import parts, processes
from .model_terms import ModelTerms
from .parts import Given, Part
from .periods import Ends, Snapshots
from .rates import Rates

FREE_SURFACES = "linear", "nonlinear"
IsLinear = bool | xr.Variable  # a variable of ones and zeros, where only the values can tell
Products = list[Product[Values]]
# The thickness of the dataset's own cells: 1 per unit volume is that much per unit area.
_MEAN_THICKNESS: Products = [Product(per=Per.VOLUME)]


class VolumeChange(NamedTuple):
    """The ``growth`` of the cells in m s⁻¹, and their ``thickness`` in the two snapshots.

    Under a free surface that ``is_linear``, the change of sea level is all in the top cell, and
    holds no heat or salt. Otherwise the whole column stretches. ``source`` says where the change
    was taken from.
    """

    growth: Products
    thickness: Ends[Products]
    is_linear: IsLinear
    source: str

    @property
    def parts(self) -> list[Part]:
        """The growth, as gains of water on the levels."""
        return [Part("the change of volume", "water", "levels", amount) for amount in self.growth]

    def holding_tracers(self, volume: Sequence[Part]) -> list[Part]:
        """Those changes of volume that hold heat and salt: all, or none under a linear surface."""
        return [
            part._replace(amount=amount)
            for part in volume
            for amount in _either(self.is_linear, [], [part.amount])
        ]

    @property
    def thickness_with_tracers(self) -> Ends[Products]:
        """The thickness that holds each cell's heat and salt.

        It is that of each snapshot; or under a linear free surface, the dataset's own at both ends.
        """
        return Ends._make(_either(self.is_linear, _MEAN_THICKNESS, end) for end in self.thickness)


def volume_change(
    rates: Rates,
    snapshots: Snapshots | None,
    model: ModelTerms,
    flow: ModelFlow | None,
    free_surface: str | None,
) -> VolumeChange:
    """The change of each cell's volume, from the first source that the data have.

    In order, those are the snapshots' thicknesses, their sea level, a tendency of thickness, and
    the convergence of the flow plus the fresh water. With none of them, the cells are fixed.

    ``snapshots`` and ``flow`` are None if there are none. ``model`` has the fresh water among its
    processes. ``free_surface`` is "linear" or "nonlinear", or None to find that from the data.
    """
    ocean = rates.ocean
    terms = model.processes
    snapshot_thickness = snapshots.thickness() if snapshots else None
    tendency_names = [
        n for n in ocean.ds.variables if matches(producers.pattern("thickness_tendency"), n)
    ]
    is_linear = _is_linear(
        ocean, model, free_surface, cells_vary=bool(snapshot_thickness or tendency_names)
    )

    def in_cells(rise: Product[Values]) -> Products:
        """A rise of the sea level, shared among the cells of its column by their thickness.

        Under a linear free surface, it all goes to the top cell.
        """
        at_top = rise._replace(level=rates.response.level_of("top"))
        return _either(is_linear, [at_top], [rise._replace(per=Per.COLUMN)])

    growth: Products
    thickness: Ends[Products]
    if snapshots and snapshot_thickness:
        start, end = (Product[Values]((values,)) for values in snapshot_thickness)
        growth = [end.times(snapshots.per_second), start.times(snapshots.per_second, scale=-1)]
        return VolumeChange(growth, Ends([start], [end]), is_linear, "the snapshots' thicknesses")
    if snapshots and (sea_level := snapshots.sea_level()):
        name, (first, last) = sea_level
        in_mean: xr.Variable | float = 0.0  # the sea level that the mean thickness already holds
        if _is_time_mean_thickness(ocean):
            in_mean = (first + last) / 2 * (1 - is_linear)
        thickness = Ends._make(
            _MEAN_THICKNESS + in_cells(Product((level - in_mean,))) for level in (first, last)
        )
        growth = in_cells(Product((last - first, snapshots.per_second)))
        return VolumeChange(growth, thickness, is_linear, f"the sea level {name}")
    if tendency_names:
        growth = [part.amount for part in parts.read(ocean, [Given(tendency_names[0])], "water")]
        source = str(tendency_names[0])
    elif flow:
        rise: Products = [Product((flow.convergence() / ocean.area,))]
        rise += [_in_column(part) for part in processes.real_water(terms)]
        growth = [amount for column_rise in rise for amount in in_cells(column_rise)]
        source = "the flow's convergence, and the fresh water"
    else:
        fixed = Ends(_MEAN_THICKNESS, _MEAN_THICKNESS)
        return VolumeChange([], fixed, is_linear, "none: the cells are taken as fixed")
    thickness = Ends(_MEAN_THICKNESS, _MEAN_THICKNESS)
    if snapshots:  # the dataset's thickness, less and plus half of the period's growth
        thickness = Ends._make(
            _MEAN_THICKNESS + [amount.times(snapshots.seconds, scale=half) for amount in growth]
            for half in (-0.5, 0.5)
        )
    return VolumeChange(growth, thickness, is_linear, source)


def _is_time_mean_thickness(ocean: Ocean) -> bool:
    """Whether the cells' thickness is the period's time mean, and not the thickness at rest.

    If the dataset has a time dimension, it is a mean if it varies along that. Otherwise it is one
    if the depths come from a formula, as terrain-following ones do, or if the thickness variable's
    cell_methods or its name say so.
    """
    if any(is_time(ocean.ds, dim) for dim in ocean.dims):
        return any(is_time(ocean.ds, dim) for dim in ocean.cells.thickness.dims)
    if ocean.roles.vertical.kind == "formula" or not ocean.cells.names:
        return ocean.roles.vertical.kind == "formula"
    name = ocean.cells.names[0]  # of a single step, whose time has been selected away
    methods = attribute(ocean.ds.variables[name], "cell_methods")
    return "time" in methods if methods else matches(producers.pattern("varying_thickness"), name)


def _is_linear(
    ocean: Ocean, model: ModelTerms, free_surface: str | None, *, cells_vary: bool
) -> IsLinear:
    """Whether the free surface is linear: as the user says, or else as the data show.

    A virtual salt flux implies a linear free surface. But a file may hold one that is all zero, so
    if there is also real fresh water, its values decide.

    ``free_surface`` is None unless the user gave it. ``cells_vary`` says whether the data give a
    changing thickness of the cells, which decides if there is no fresh water of either kind.
    """
    if free_surface is not None:
        return choice("free_surface", free_surface, FREE_SURFACES) == "linear"
    if ocean.roles.producer and ocean.roles.producer.always_stretches:
        return False
    if model.is_virtual is not None:
        return model.is_virtual
    terms = model.processes
    virtual = [part for part in terms.get("surface_water", ()) if part.of == "salt"]
    if not processes.real_water(terms):
        return bool(virtual) or not cells_vary
    if not virtual:
        return False
    flux = as_variable(ocean, virtual[0].values, has_levels=virtual[0].place == "levels")
    space_dims = [dim for dim in flux.dims if dim not in ocean.outer_dims]  # not time or member
    return (abs(flux) > 0).any(space_dims).astype(float)


def _either(is_linear: IsLinear, linear: Products, other: Products) -> Products:
    """The ``linear`` products under a linear free surface, and otherwise the ``other`` ones.

    If ``is_linear`` is a variable, both lists are returned, weighted by it and by 1 minus it.
    """
    if isinstance(is_linear, bool):
        return linear if is_linear else other
    is_other = 1 - is_linear
    return [amount.times(is_linear) for amount in linear] + [
        amount.times(is_other) for amount in other
    ]


def _in_column(water: Part) -> Product[Values]:
    """A fresh water flux, summed over each column if it is given on levels."""
    if water.place != "levels":
        return water.amount
    # The first factor is the flux itself, which is replaced by its sum.
    _, *other_factors = water.amount.factors
    return water.amount._replace(
        factors=(defer(_summed_down, {"values": water.values}), *other_factors)
    )


def _summed_down(values: Floats) -> Floats:
    """The sum over each column. The last, vertical, axis is kept with length 1."""
    return np.nansum(values, axis=-1, keepdims=True, dtype=float)
