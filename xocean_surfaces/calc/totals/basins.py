"""The ocean's basins, as an array of codes that can be given as ``regions``.

A `Domain` is a dataset's grid and cells. Its outer dimensions are those, such as time, that are
neither horizontal nor vertical.
"""

from __future__ import annotations

import numpy as np
import xarray as xr

from ...core.checks import flag
from ...core.variables import some_steps
from ...errors import Configure, OceanError
from ...kernels.grid import basins as kernels
from ...ocean import Domain, results
from ...run import OnGrid, as_variable, per_snapshot
from ...run.deferred import changed


def basins(domain: Domain, *, indo_pacific: bool) -> xr.DataArray:
    """The code of each column's basin, with 0 on land. CF flag attributes name the codes.

    With ``indo_pacific``, the Indian and Pacific Oceans are one basin, which has the Indian's code.
    """
    if not domain.grid.spherical or domain.roles.lon is None:
        raise OceanError(
            "Basins need the longitude and the latitude. Name them: ", Configure(lon=..., lat=...)
        )
    outer_dims = domain.outer_dims
    # A column is sea if any of its cells is wet in the first, a middle or a late time step. Reading
    # every step would be slow, and any single one may be missing.
    wet_in_some_steps = changed(domain.is_wet, lambda values: some_steps(values, outer_dims))
    is_wet = as_variable(domain, wet_in_some_steps, bool)
    steps_and_levels = [dim for dim in (*outer_dims, domain.zdim) if dim in is_wet.dims]
    fields = {"is_wet": is_wet.any(steps_and_levels)}
    # `per_snapshot` gives the kernel the whole horizontal grid at once.
    codes = per_snapshot(domain, kernels.basins, {"basin": OnGrid(dtype=np.int8)}, fields=fields)
    names = {basin.value: basin.name for basin in kernels.Basin}
    if flag("indo_pacific", indo_pacific):
        indian = kernels.Basin.Indian.value
        pacific = kernels.Basin.Pacific.value
        codes["basin"] = codes["basin"].where(codes["basin"] != pacific, np.int8(indian))
        names[indian] = "Indo-Pacific"
        del names[pacific]
    method = "cut at 34S, Panama, Suez, the Bering Strait and from Malaya to Australia; land is 0"
    variables = results.described(domain, codes, method)
    variables["basin"].attrs |= {
        "flag_values": np.array([*names], np.int8),
        "flag_meanings": " ".join(names.values()),
    }
    return results.array(domain, variables)
