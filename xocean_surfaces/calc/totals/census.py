"""The volume of the ocean by class: of one variable, or jointly of two.

A class is the water whose value of a binning variable, such as a density, lies between two
successive edges. Water that has no value of the variable is unclassified, or "unlabelled" in the
outputs. A flag variable holds integer codes, which its CF attributes name.

`summed` adds up the volumes in one pass over the data. That gives a record, a set of arrays of
sums, which `_finish` turns into the outputs.
"""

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

# The names of the classes' dimensions during the sum, which cannot clash with a dataset's.
_CLASS_DIMS = "class of the first variable", "class of the second variable"
_METHOD = "cells split at their centres, with each variable linear in depth along each half"


def census(
    domain: Domain,
    variable: BinningVariable | Sequence[BinningVariable],
    edges: Any,
    regions: RegionsLike,
) -> xr.DataArray:
    """The volume of water in each class of one variable, or in each pair of classes of two.

    For two variables, ``edges`` has a list for each. Edges of None give a class to each code of a
    flag variable, and ``regions`` of None is the whole domain. The volume that is in no class, and
    the unclassified part of that, are returned as coordinates.
    """
    domain.grid.require_plane("A census of volume")
    pairs = _paired(variable, edges)
    # Only the rows and columns of the grid that hold the regions are read.
    domain = domain.cut(window_of_regions(domain, regions))
    classes_and_flags = [_classes(domain, *pair) for pair in pairs]
    all_bins, flags = zip(*classes_and_flags, strict=True)
    counts = [bins.count for bins in all_bins]
    within_limit("classes of a joint census", math.prod(counts))
    dims = _layer_dims(all_bins)
    results.require_free(domain, *dims)  # the dataset must not have dimensions of these names
    masks = parse_regions(domain, regions)

    binnings = tuple(bins.binning for bins in all_bins)
    # A `Product` with no factors is 1, and the integral of 1 per unit volume is the volume.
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
    # The output is called "volume". The suffix chooses the attributes that it has in a census.
    described = results.described(domain, {"volume:census": volume}, _METHOD, cell_thickness=source)
    return results.array(domain, described, coords)


def sea_floor_names(domain: Domain) -> str:
    """The names of the dataset's bathymetry variables, as text for an error message."""
    return listing(domain.cells.floor.names if domain.cells.floor else ())


def _finish(records: Records, *, counts: list[int], sea_floor: str) -> dict[str, Floats]:
    """The volume in each class, or pair of classes, and the volumes that are in none.

    ``counts`` has the number of classes of each variable. ``sea_floor`` names the bathymetry
    variables, for the error that is raised if the cells hold more water than those allow.
    """
    # Besides its classes, each variable has an entry for the water below its edges and one for that
    # above them. The record has this table flattened, and then an entry for unclassified water.
    is_between_edges = np.pad(np.ones(counts, bool), 1)
    is_in_class = np.append(is_between_edges, False)
    volumes = missing.volumes(records["census"], is_in_class, sea_floor)
    in_classes = volumes["volume"]
    return volumes | {"volume": in_classes.reshape(*in_classes.shape[:-1], *counts)}


def _paired(variable: Any, edges: Any) -> list[tuple[BinningVariable, Any]]:
    """A list of (variable, edges), for a single variable or for a list of one or two."""
    if not isinstance(variable, list | tuple):
        return [(variable, edges)]
    edges = [None] * len(variable) if edges is None else edges
    is_one_or_two = len(variable) in (1, 2)
    if not is_one_or_two or not hasattr(edges, "__len__") or len(edges) != len(variable):
        raise OceanError(
            "A joint census takes two variables and a list of edges for each, as in "
            "census(['salinity', 'temperature'], [[34, 35, 36], [0, 5, 10]])."
        )
    return list(zip(variable, edges, strict=True))


def _layer_dims(all_bins: Sequence[Classes]) -> list[Hashable]:
    """The result's dimension for each variable's classes.

    It is "layer" for a single variable. Each of two is named after its variable, as in
    "salinity_layer".
    """
    if len(all_bins) == 1:
        return ["layer"]
    dims: list[Hashable] = [f"{bins.attrs['defined_by']}_layer" for bins in all_bins]
    if len(set(dims)) < len(dims):
        raise OceanError("The two variables have one name. Use .rename on one.")
    return dims


def _classes(
    domain: Domain, variable: BinningVariable, edges: Any
) -> tuple[Classes, dict[int, str]]:
    """The classes of a variable, and the meaning of each code if they are those of its flags.

    With ``edges`` of None, the variable must have CF flags, and each code is a class. Otherwise the
    dict of meanings is empty.
    """
    if edges is not None:
        return classes.classify(domain, variable, edges), {}
    array = labels.named(domain, variable)  # looks up a name, or computes a built-in density
    flags = dict(sorted(flags_of(array.attrs).items()))
    if not flags:
        raise OceanError(
            f"{array.name!r} holds no CF flags, so give the edges of its classes, as in "
            "edges=np.arange(24, 28.5, 0.1)."
        )
    # A class includes its lower edge, so the codes serve as edges, with one more to end the last.
    code_edges = [*flags, max(flags) + 1]
    return classes.classify(domain, array, code_edges), flags


def coordinates(dim: Hashable, bins: Classes, flags: dict[int, str]) -> dict[Any, xr.Variable]:
    """The coordinates of the classes along ``dim``.

    If ``flags`` has the meanings of a flag variable's codes, these are the codes and the meanings.
    If it is empty, they are the middle of each class and its lower and upper edges. The edges are
    two separate coordinates because a DataArray cannot hold CF bounds.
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
