"""The volume of the ocean by class: of one variable, or jointly of two."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...core.checks import within_limit
from ...core.metadata import attributes, flags_of
from ...core.variables import renamed
from ...errors import OceanError
from ...kernels.grid import items
from ...kernels.totals import census as kernels
from ...kernels.totals.halves import Varies
from ...ocean import Ocean, results
from ...ocean.regions import REGION, RegionsLike, only_where_needed, parse_regions
from ...run import Columns, Output, Work, per_patch
from ..density import labels
from . import classes, completeness
from .classes import Classes, Label

_ONE_CLASS = Classes(xr.Variable((), 0.0), Varies.BY_CELL, np.array([-1.0, 1.0]), {}, False)
_SUMS = "volume_excluded", "unlabelled", "floored", "to_floor"
_DIMS = "class of the first", "class of the second"


def census(
    ocean: Ocean, variable: Label | Sequence[Label], edges: Any, regions: RegionsLike
) -> xr.DataArray:
    ocean.grid.require_plane("A census of volume")
    variables: list[Any] = list(variable) if isinstance(variable, list | tuple) else [variable]
    if not isinstance(variable, list | tuple):
        edges = [edges]
    elif edges is None:
        edges = [None] * len(variables)
    if (
        len(variables) not in (1, 2)
        or not hasattr(edges, "__len__")
        or len(edges) != len(variables)
    ):
        raise OceanError(
            "A joint census takes two variables and a list of edges for each, as in "
            "census(['salinity', 'temperature'], [[34, 35, 36], [0, 5, 10]])."
        )
    ocean = only_where_needed(ocean, regions)
    axes = [_classes(ocean, *pair) for pair in zip(variables, edges, strict=True)]
    first, second = (*(one for one, _ in axes), _ONE_CLASS)[:2]
    within_limit("classes of a joint census", first.count * second.count)
    places = parse_regions(ocean, regions)
    columns = ocean.cell_columns | {"first": first.values, "second": second.values}
    sums = per_patch(
        ocean,
        kernels.census,
        Work(items.columns),
        {name: Columns(values, ocean.zdim) for name, values in columns.items()}
        | {"regions": places.columns},
        {"volume": Output([REGION, *_DIMS])} | dict.fromkeys(_SUMS, Output([REGION])),
        sizes=places.sizes | dict(zip(_DIMS, (first.count, second.count), strict=True)),
        edges=(tuple(first.edges), tuple(second.edges)),
        varies=(first.varies, second.varies),
        placing=ocean.placing,
    )
    sums = {name: places.named(values) for name, values in sums.items()}
    whole = sums["volume"].sum(_DIMS) + sums["volume_excluded"]
    volume = completeness.of_volume(ocean, sums["volume"], sums | {"whole": whole})
    excluded = sums["volume_excluded"].where(whole > 0)
    sums["unlabelled"].attrs = attributes("volume_unlabelled")
    dims = (
        [f"{one.attrs['defined_by']}_layer" for one in (first, second)] if axes[1:] else ["layer"]
    )
    if len(set(dims)) < len(dims):
        raise OceanError("The two variables have one name. Use .rename on one.")
    results.require_free(ocean, *dims)
    volume = volume if axes[1:] else volume.isel({_DIMS[1]: 0})
    volume = renamed(volume, dict(zip(_DIMS, dims, strict=False)))
    coords = places.coords
    for dim, (one, flags) in zip(dims, axes, strict=True):
        coords |= _coordinates(dim, one, flags)
    excluded.attrs = attributes("volume_excluded")
    method = "cells split at their centres, with each variable linear in depth along each half"
    described = results.described(
        ocean, {"volume:census": volume}, method, cell_thickness=ocean.cells.source
    )
    return results.array(
        ocean,
        described,
        coords | {"volume_excluded": excluded, "volume_unlabelled": sums["unlabelled"]},
    )


def _classes(ocean: Ocean, variable: Label, edges: Any) -> tuple[Classes, dict[int, str]]:
    """The classes, and for a flag variable the meaning of each code."""
    if edges is not None:
        return classes.classify(ocean, variable, edges), {}
    array = labels.named(ocean, variable)
    flags = dict(sorted(flags_of(array.attrs).items()))
    if not flags:
        raise OceanError(
            f"{array.name!r} holds no CF flags, so give the edges of its classes, as in "
            "edges=np.arange(24, 28.5, 0.1)."
        )
    return classes.classify(ocean, array, [*flags, max(flags) + 1]), flags


def _coordinates(dim: str, division: Classes, flags: dict[int, str]) -> dict[str, xr.Variable]:
    """A DataArray cannot hold CF bounds, so the two edges are coordinates of their own."""
    if flags:
        codes = np.array(list(flags), np.int32)
        attrs = division.attrs | {"flag_values": codes, "flag_meanings": " ".join(flags.values())}
        meaning = xr.Variable(dim, list(flags.values()), {"long_name": "meaning of the class"})
        return {dim: xr.Variable(dim, codes, attrs), f"{dim}_meaning": meaning}
    coords = {dim: xr.Variable(dim, classes.middles(division.edges), division.attrs)}
    unit = {key: division.attrs[key] for key in ["units"] if key in division.attrs}
    for end, values in (("lower", division.edges[:-1]), ("upper", division.edges[1:])):
        coords[f"{dim}_{end}"] = xr.Variable(
            dim, values, {"long_name": f"{end} edge of the class"} | unit
        )
    return coords
