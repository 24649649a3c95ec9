"""Neutral trajectories along a path of casts."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from ..core.apply import Output, apply
from ..core.checks import flag, listed
from ..errors import OceanError, listing
from ..kernels.column import trajectory as kernels
from ..ocean import Ocean, columns
from ..ocean.surface import Surface


def trajectory(ocean: Ocean, pressure: Any, along: Hashable | None, closed: bool) -> xr.Dataset:
    start, along = listed("pressure", pressure), _path(ocean, along)
    p, s, t = ocean.casts
    found = apply(
        kernels.trajectories,
        {"s": s, "t": t, "p": p, "ceiling": columns.ceiling(ocean), "start": start},
        {"pressure": Output([along]), "status": Output([along], np.int8), "gap": Output()},
        core=dict.fromkeys("stp", (along, ocean.zdim)) | {"ceiling": [along]},
        eos=ocean.eos,
        pchip=ocean.pchip,
    )
    attrs = {"long_name": "sea pressure of the trajectory at its first cast", "units": "dbar"}
    coords = {"surface": xr.Variable(start.dims, start.values, attrs)}
    placed = Surface(ocean, found["pressure"], coords, found["status"])
    method = f"neutral links from cast to cast along {along}"
    gap = placed.described({"gap": found["gap"]}, method) if flag("closed", closed) else {}
    return placed.dataset(placed.variables(method) | gap)


def _path(ocean: Ocean, along: Hashable | None) -> Hashable:
    others = [dim for dim in ocean.dims if dim != ocean.zdim]
    options = [dim for dim in others if dim in ocean.lateral and ocean.ds.sizes[dim] > 1] or others
    if along is None and len(options) == 1:
        return options[0]
    if along not in others:
        raise OceanError(
            f"Say which dimension is the path, as in along={(options or ['cast'])[-1]!r}; the "
            f"casts are on {listing(others)}. To cut a path from a grid: ds.sel(lon=xr.DataArray("
            "[...], dims='cast'), lat=xr.DataArray([...], dims='cast'), method='nearest')"
        )
    return along
