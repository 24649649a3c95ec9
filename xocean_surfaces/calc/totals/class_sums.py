"""Sums over whole cells by class, and what follows from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...kernels.grid import items
from ...kernels.jit import Floats
from ...kernels.totals import class_sums as kernels
from ...ocean import Ocean
from ...ocean.regions import REGION, Regions
from ...run import Columns, OnGrid, Output, Work, per_patch
from .classes import CLASS

ONE = xr.Variable((), 1.0)
_ANY_CLASS = "class, or outside them"


class Product(NamedTuple):
    """An amount per unit area, times a weight and a factor."""

    amount: xr.Variable
    weight: xr.Variable = ONE
    factor: float = 1.0


class Sum(NamedTuple):
    """By region. ``by_class`` has one more class below the edges, and one above them.

    Of the area of the ``sea``, ``lost`` has no label or no value.
    """

    by_class: xr.Variable
    lost: xr.Variable
    sea: xr.Variable
    by_column: xr.Variable | None

    @property
    def inside(self) -> xr.Variable:
        return self.by_class.isel({CLASS: slice(1, -1)})

    def plus(self, other: Sum) -> Sum:
        """Two parts of one term. It lacks the larger of the areas that they lack."""
        first, second = self.by_column, other.by_column
        maps = None if first is None or second is None else first + second
        lost = self.lost.where(self.lost > other.lost, other.lost)
        return Sum(self.by_class + other.by_class, lost, self.sea, maps)


def sums(
    ocean: Ocean,
    label: xr.Variable,
    wet: xr.Variable,
    terms: Mapping[Any, Sequence[Product]],
    edges: Floats,
    regions: Regions,
    *,
    by_column: bool = False,
) -> dict[Any, Sum]:
    """Each term's products, summed over the cells in which ``wet`` is not NaN, in one pass."""
    arrays = {id(x): x for products in terms.values() for one in products for x in one[:2]}
    names = {key: f"input {n}" for n, key in enumerate(arrays)}
    keys = {name: f"term {n}" for n, name in enumerate(terms)}
    inputs = {"label": label, "wet": wet} | {names[key]: x for key, x in arrays.items()}
    outputs = {"sea": Output([REGION])}
    for key in keys.values():
        outputs |= {key: Output([REGION, _ANY_CLASS]), f"{key} lost": Output([REGION])}
        outputs |= {f"{key} map": OnGrid([CLASS])} if by_column else {}
    found = per_patch(
        ocean,
        kernels.class_sums,
        Work(items.columns),
        {name: Columns(values, ocean.zdim) for name, values in inputs.items()}
        | {"regions": regions.columns},
        outputs,
        sizes=regions.sizes | {CLASS: edges.size - 1, _ANY_CLASS: edges.size + 1},
        terms={
            keys[name]: [kernels.Product(names[id(a)], names[id(b)], f) for a, b, f in products]
            for name, products in terms.items()
        },
        edges=tuple(edges),
        by_column=by_column,
    )
    return {
        name: Sum(
            xr.Variable([*found[key].dims[:-1], CLASS], found[key].data),
            found[f"{key} lost"],
            found["sea"],
            found.get(f"{key} map"),
        )
        for name, key in keys.items()
    }


def widths(edges: Floats) -> xr.Variable:
    """NaN for an open-ended class, which has no rate."""
    width = xr.Variable(CLASS, np.diff(edges))
    return width.where(width < np.inf)


def above(amount: xr.Variable, moment: xr.Variable, edges: Floats) -> xr.Variable:
    """The amount in the water above each class's labels, and in part that within the class.

    That part rises from none at the class's lower edge to all at its upper one. ``moment`` is the
    sum of the amount times the label. Both are as `Sum.by_class`.
    """
    inside = {CLASS: slice(1, -1)}
    higher = amount.sum([CLASS], skipna=False) - amount.cumsum(CLASS, skipna=False).isel(inside)
    lower_edge = xr.Variable(CLASS, np.where(np.isfinite(edges), edges, np.nan)[:-1])
    return higher + (moment.isel(inside) - amount.isel(inside) * lower_edge) / widths(edges)
