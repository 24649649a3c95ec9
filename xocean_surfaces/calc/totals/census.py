"""The volume of the ocean by class: of one variable, or jointly of two."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...core.checks import within_limit
from ...core.metadata import attributes, flags_of
from ...core.variables import renamed
from ...errors import OceanError, listing
from ...kernels.jit import Floats
from ...kernels.totals.over_cells import CellSum
from ...kernels.totals.products import Per, Product
from ...kernels.totals.sums import VOLUME
from ...ocean import Domain, results
from ...ocean.regions import REGION, RegionsLike, parse_regions, window_of_regions
from ...run import Values
from ..density import labels
from . import classes, missing
from .classes import BinningVariable, Classes
from .sums import Records, over_cells, summed

_CLASS_DIMS = "class of the first variable", "class of the second variable"
_METHOD = "cells split at their centres, with each variable linear in depth along each half"


def census(
    domain: Domain,
    variable: BinningVariable | Sequence[BinningVariable],
    edges: Any,
    regions: RegionsLike,
) -> xr.DataArray:
    domain.grid.require_plane("A census of volume")
    pairs = _paired(variable, edges)
    domain = domain.cut(window_of_regions(domain, regions))
    all_bins, flags = zip(*(_classes(domain, *pair) for pair in pairs), strict=True)
    counts = [bins.count for bins in all_bins]
    within_limit("classes of a joint census", math.prod(counts))
    dims = _layer_dims(all_bins)
    results.require_free(domain, *dims)
    masks = parse_regions(domain, regions)

    binnings = tuple(bins.binning for bins in all_bins)
    request: CellSum[Values] = CellSum(binnings, {VOLUME: [Product(per=Per.VOLUME)]})
    class_dims = _CLASS_DIMS[: len(dims)]
    totals = summed(
        domain,
        [over_cells(domain, masks, {"census": request}, is_wet=all_bins[0].is_wet)],
        _finish,
        {
            "volume": [REGION, *class_dims],
            "volume_excluded": [REGION],
            "volume_unlabelled": [REGION],
        },
        sizes=masks.sizes | dict(zip(class_dims, counts, strict=True)),
        unnamed=masks.unnamed,
        counts=counts,
        sea_floor=sea_floor_names(domain),
    ).outputs

    coords = masks.coords
    for dim, bins, meanings in zip(dims, all_bins, flags, strict=True):
        coords |= coordinates(dim, bins, meanings)
    for name in ("volume_excluded", "volume_unlabelled"):
        coords[name] = xr.Variable(totals[name].dims, totals[name].data, attributes(name))
    volume = renamed(totals["volume"], dict(zip(class_dims, dims, strict=True)))
    source = domain.cells.source
    described = results.described(domain, {"volume:census": volume}, _METHOD, cell_thickness=source)
    return results.array(domain, described, coords)


def sea_floor_names(domain: Domain) -> str:
    return listing(domain.cells.floor.names if domain.cells.floor else ())


def _finish(records: Records, *, counts: list[int], sea_floor: str) -> dict[str, Floats]:
    """The volume in each class, or pair of classes, and the volumes that are in none."""
    # Each variable has an entry below and above its edges. The last entry is unclassified water.
    is_in_class = np.append(np.pad(np.ones(counts, bool), 1), False)
    volumes = missing.volumes(records["census"], is_in_class, sea_floor)
    in_classes = volumes["volume"]
    return volumes | {"volume": in_classes.reshape(*in_classes.shape[:-1], *counts)}


def _paired(variable: Any, edges: Any) -> list[tuple[BinningVariable, Any]]:
    """Each variable with its edges."""
    if not isinstance(variable, list | tuple):
        return [(variable, edges)]
    edges = [None] * len(variable) if edges is None else edges
    if len(variable) not in (1, 2) or not hasattr(edges, "__len__") or len(edges) != len(variable):
        raise OceanError(
            "A joint census takes two variables and a list of edges for each, as in "
            "census(['salinity', 'temperature'], [[34, 35, 36], [0, 5, 10]])."
        )
    return list(zip(variable, edges, strict=True))


def _layer_dims(all_bins: Sequence[Classes]) -> list[Hashable]:
    if len(all_bins) == 1:
        return ["layer"]
    dims: list[Hashable] = [f"{bins.attrs['defined_by']}_layer" for bins in all_bins]
    if len(set(dims)) < len(dims):
        raise OceanError("The two variables have one name. Use .rename on one.")
    return dims


def _classes(
    domain: Domain, variable: BinningVariable, edges: Any
) -> tuple[Classes, dict[int, str]]:
    """The classes, and for a flag variable the meaning of each code."""
    if edges is not None:
        return classes.classify(domain, variable, edges), {}
    array = labels.named(domain, variable)
    flags = dict(sorted(flags_of(array.attrs).items()))
    if not flags:
        raise OceanError(
            f"{array.name!r} holds no CF flags, so give the edges of its classes, as in "
            "edges=np.arange(24, 28.5, 0.1)."
        )
    return classes.classify(domain, array, [*flags, max(flags) + 1]), flags


def coordinates(dim: Hashable, bins: Classes, flags: dict[int, str]) -> dict[Any, xr.Variable]:
    """The coordinates of the classes.

    A DataArray cannot hold CF bounds, so the lower and upper edges are separate coordinates.
    """
    if flags:
        codes = np.array(list(flags), np.int32)
        attrs = bins.attrs | {"flag_values": codes, "flag_meanings": " ".join(flags.values())}
        meaning = xr.Variable([dim], list(flags.values()), {"long_name": "meaning of the class"})
        return {dim: xr.Variable([dim], codes, attrs), f"{dim}_meaning": meaning}
    coords = {dim: xr.Variable([dim], classes.middles(bins.edges), bins.attrs)}
    unit = {key: bins.attrs[key] for key in ["units"] if key in bins.attrs}
    for end, values in (("lower", bins.edges[:-1]), ("upper", bins.edges[1:])):
        attrs = {"long_name": f"{end} edge of the class"} | unit
        coords[f"{dim}_{end}"] = xr.Variable([dim], values, attrs)
    return coords
