"""The ocean's basins, as regions."""

from __future__ import annotations

import numpy as np
import xarray as xr

from ...errors import Configure, OceanError
from ...kernels.grid import basins as kernels
from ...ocean import Ocean, results
from ...run import OnGrid, per_snapshot


def basins(ocean: Ocean) -> xr.DataArray:
    if not ocean.grid.spherical or ocean.roles.lon is None:
        raise OceanError(
            "Basins need the longitude and the latitude. Name them: ", Configure(lon=..., lat=...)
        )
    first_step = ocean.wet.isel(dict.fromkeys(ocean.outer_dims, 0))
    fields = {"is_wet": first_step.notnull().any([ocean.zdim])}
    codes = per_snapshot(ocean, kernels.basins, {"basin": OnGrid(dtype=np.int8)}, fields=fields)
    method = "cut at 34S, Panama, Suez, the Bering Strait and from Malaya to Australia; land is 0"
    variables = results.described(ocean, codes, method)
    variables["basin"].attrs["flag_meanings"] = " ".join(basin.name for basin in kernels.Basin)
    return results.array(ocean, variables)
