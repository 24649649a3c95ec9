"""Neutral trajectories along a path of casts."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.checks import flag, listed
from ...errors import OceanError, listing
from ...kernels.column import trajectory as kernels
from ...ocean import Ocean, columns, results
from ...ocean.surface import Surface
from ...run import Output, apply


def trajectory(
    ocean: Ocean, pressure: ArrayLike, along: Hashable | None, closed: bool
) -> xr.Dataset:
    """The neutral trajectory from each ``pressure`` on the first cast, and the water on it.

    It goes from cast to cast along the dimension ``along``; None finds that dimension. For a
    ``closed`` path the result also has "gap", by which the trajectory misses its starting point.
    """
    start = listed("pressure", pressure, "dbar")
    along = _path_dim(ocean, along)
    # The result needs the name "surface" for a dimension of its own.
    results.require_free(ocean, "surface", vertical_too=True)
    p, s, t = ocean.casts
    followed = apply(
        kernels.trajectories,
        {
            "s": s,
            "t": t,
            "p": p,
            "mixed_layer_base": columns.mixed_layer_base(ocean),
            "start": start,
        },
        {"pressure": Output([along]), "status": Output([along], np.int8), "gap": Output()},
        core=dict.fromkeys("stp", (along, ocean.zdim)) | {"mixed_layer_base": [along]},
        eos=ocean.eos,
        pchip=ocean.pchip,
    )
    attrs = {"long_name": "sea pressure of the trajectory at its first cast", "units": "dbar"}
    attrs["defined_by"] = "pinned_pressure"
    coords = {"surface": xr.Variable(start.dims, start.values, attrs)}
    method = f"neutral links from cast to cast along {along}"
    surface = Surface(ocean, followed["pressure"], coords, followed["status"], method=method)
    gap = surface.described({"gap": followed["gap"]}, method) if flag("closed", closed) else {}
    return surface.dataset(surface.variables() | gap)


def _path_dim(ocean: Ocean, along: Hashable | None) -> Hashable:
    """The dimension along the path: ``along``, or else the only one that the casts spread over."""
    dims = [dim for dim in ocean.dims if dim != ocean.zdim]
    candidates = [
        dim for dim in dims if dim in ocean.roles.position_dims and ocean.ds.sizes[dim] > 1
    ] or dims
    if along is None and len(candidates) == 1:
        return candidates[0]
    if along not in dims:
        raise OceanError(
            f"Say which dimension is the path, as in along={(candidates or ['cast'])[-1]!r}; the "
            f"casts are on {listing(dims)}. To cut a path from a grid: ds.sel(lon=xr.DataArray("
            "[...], dims='cast'), lat=xr.DataArray([...], dims='cast'), method='nearest')"
        )
    return along
