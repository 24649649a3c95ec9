"""The census of cells that a model has already summed in classes of density.

A census is the volume of water in each class, which is the range of density between two successive
edges. Some models write the volume or the thickness of their own classes in each column. Those are
summed over each region, and then shared among the classes that the user asked for.

For the sum, the model's classes are presented as the levels of a `Domain`. The "depth" of each is
its density anomaly plus the constant `density_layers.OFFSET`, which keeps it positive.
"""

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
from . import classes
from .census import coordinates
from .classes import CLASS, Classes
from .sums import Records, over_cells, summed

_METHOD = "the model's own classes, each with its water spread evenly over its densities"


def census(ds: xr.Dataset, density: Any, edges: Any, regions: RegionsLike) -> xr.DataArray | None:
    """The census, or None if the dataset has no volume or thickness in classes of this density.

    ``density`` is a name such as "sigma2", or that of the dimension of the model's classes.
    ``edges`` are those of the user's classes, and ``regions`` of None is the whole domain.
    """
    in_layers = density_layers.find_size(ds, density, labels.sigma_pressure(density))
    if in_layers is None:
        return None
    layers, is_volume = in_layers  # the size of a cell is either its volume or its thickness
    domain = Domain(density_layers.roles_of(layers))
    # Only the rows and columns of the grid that hold the regions are read.
    domain = domain.cut(window_of_regions(domain, regions))
    masks = parse_regions(domain, regions)
    bounds = classes.checked_anomalies(edges, least=2)

    size = domain.ds.variables[density_layers.SIZE]
    # The sum over cells multiplies this term by each column's area.
    thickness: Product[Values] = Product((size / domain.area if is_volume else size,))
    model_classes: Binning[Values] = Binning(
        domain.depth, Varies.BY_CELL, layers.edges + density_layers.OFFSET
    )
    # Once clipped to [0, 1], this is the share of each model class (rows) that is lighter than each
    # of the user's edges (columns).
    share_below_edge = (bounds - layers.edges[:-1, None]) / np.diff(layers.edges)[:, None]
    request: CellSum[Values] = CellSum((model_classes,), {VOLUME: [thickness]})
    totals = summed(
        domain,
        [over_cells(domain, masks, {"census": request})],
        _finish,
        {"volume": [REGION, CLASS], "volume_excluded": [REGION]},
        sizes=masks.sizes | {CLASS: bounds.size - 1},
        unnamed=masks.unnamed,
        shares=np.diff(share_below_edge.clip(0, 1)),
    ).outputs

    attrs = density_layers.ATTRIBUTES | {"defined_by": density}
    # Only the edges and the attributes of these classes are used, to label the result.
    bins = Classes(domain.depth, Varies.BY_CELL, bounds, attrs, is_density=True)
    excluded = totals["volume_excluded"]
    coords = masks.coords | coordinates("layer", bins, {})
    coords["volume_excluded"] = xr.Variable(
        excluded.dims, excluded.data, attributes("volume_excluded")
    )
    # The output is called "volume". The suffix chooses the attributes that it has in a census.
    volume = {"volume:census": renamed(totals["volume"], {CLASS: "layer"})}
    return results.array(domain, results.described(domain, volume, _METHOD), coords)


def _finish(records: Records, *, shares: Floats) -> dict[str, Floats]:
    """The volume in each of the user's classes, and the volume that is in none of them.

    ``records`` has the volumes summed by region and model class. ``shares[i, j]`` is the share of
    the model's class i that lies in the user's class j. A region that has no water gives NaN.
    """
    by_model_class = records["census"].totals[VOLUME][..., IN_CLASSES]
    has_water = by_model_class.any(axis=-1, keepdims=True)
    by_model_class = np.where(has_water, by_model_class, np.nan)
    return {
        "volume": by_model_class @ shares,
        "volume_excluded": by_model_class @ (1 - shares.sum(1)),
    }
