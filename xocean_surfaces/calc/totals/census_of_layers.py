"""The census of cells that a model has already summed in classes of density."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ...core.metadata import attributes
from ...core.variables import renamed
from ...kernels.jit import Floats
from ...kernels.totals.classes import Binning, Varies
from ...kernels.totals.over_cells import CellSum
from ...kernels.totals.products import Product
from ...kernels.totals.sums import IN_CLASSES, VOLUME
from ...ocean import Domain, results
from ...ocean.regions import REGION, RegionsLike, parse_regions, window_of_regions
from ...reading.flow import density_layers
from ...run import Values
from ..density import labels
from ..surfaces.isosurfaces import as_density_anomaly
from . import classes
from .census import coordinates
from .classes import CLASS, Classes
from .sums import Records, over_cells, summed

_METHOD = "the model's own classes, each with its water spread evenly over its densities"


def census(ds: xr.Dataset, density: Any, edges: Any, regions: RegionsLike) -> xr.DataArray | None:
    """The census, or None if the dataset has no volume or thickness in classes of this density."""
    in_layers = density_layers.find_size(ds, density, labels.sigma_pressure(density))
    if in_layers is None:
        return None
    layers, is_volume = in_layers
    domain = Domain(density_layers.roles_of(layers))
    domain = domain.cut(window_of_regions(domain, regions))
    masks = parse_regions(domain, regions)
    bounds = classes.checked(as_density_anomaly(classes.checked(edges, 2)), 2)

    size = domain.ds.variables[density_layers.SIZE]
    thickness: Product[Values] = Product((size / domain.area if is_volume else size,))
    model_classes: Binning[Values] = Binning(
        domain.depth, Varies.BY_CELL, layers.edges + density_layers.OFFSET
    )
    share_below_edge = (bounds - layers.edges[:-1, None]) / np.diff(layers.edges)[:, None]
    totals = summed(
        domain,
        [over_cells(domain, masks, {"census": CellSum((model_classes,), {VOLUME: [thickness]})})],
        _finish,
        {"volume": [REGION, CLASS], "volume_excluded": [REGION]},
        sizes=masks.sizes | {CLASS: bounds.size - 1},
        unnamed=masks.unnamed,
        shares=np.diff(share_below_edge.clip(0, 1)),
    ).outputs

    attrs = density_layers.ATTRIBUTES | {"defined_by": density}
    bins = Classes(domain.depth, Varies.BY_CELL, bounds, attrs, True)
    excluded = totals["volume_excluded"]
    coords = masks.coords | coordinates("layer", bins, {})
    coords["volume_excluded"] = xr.Variable(
        excluded.dims, excluded.data, attributes("volume_excluded")
    )
    volume = {"volume:census": renamed(totals["volume"], {CLASS: "layer"})}
    return results.array(domain, results.described(domain, volume, _METHOD), coords)


def _finish(records: Records, *, shares: Floats) -> dict[str, Floats]:
    """``shares`` says how much of each of the model's classes lies in each of the user's."""
    by_model_class = records["census"].totals[VOLUME][..., IN_CLASSES]
    by_model_class = np.where(by_model_class.any(axis=-1, keepdims=True), by_model_class, np.nan)
    return {
        "volume": by_model_class @ shares,
        "volume_excluded": by_model_class @ (1 - shares.sum(1)),
    }
