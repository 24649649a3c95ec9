"""The regions over which totals are taken."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..core.metadata import attributes, flags_of
from ..core.patches import Columns
from ..errors import OceanError
from .alignment import aligned, checked_against_positions, variable_of
from .ocean import Ocean
from .results import require_free

DIM = "region"
RegionsLike = xr.DataArray | Mapping[str, xr.DataArray] | str | None


class Regions(NamedTuple):
    """Boolean masks along the dimension ``region``, and their names if there is that dimension."""

    masks: xr.Variable
    names: xr.Variable | None

    @property
    def columns(self) -> Columns:
        return Columns(self.masks, DIM)

    @property
    def sizes(self) -> dict:
        return {DIM: self.masks.sizes[DIM]}

    @property
    def coords(self) -> dict[str, xr.Variable]:
        return {} if self.names is None else {DIM: self.names}

    def named(self, total: xr.Variable) -> xr.Variable:
        """A total, without the dimension ``region`` if there is just one mask or none."""
        return total.isel({DIM: 0}) if self.names is None else total


def given(ocean: Ocean, regions: RegionsLike) -> Regions:
    if regions is None:
        return Regions(xr.Variable(DIM, [True]), None)
    require_free(ocean, DIM)
    regions = variable_of(ocean, regions) if isinstance(regions, str) else regions
    if isinstance(regions, xr.DataArray):
        if flags := flags_of(regions.attrs):
            regions = {name: regions == code for code, name in flags.items()}
        elif DIM in regions.dims:
            names = regions.coords["names" if "names" in regions.coords else DIM].values
            regions = {name: regions.isel({DIM: n}, drop=True) for n, name in enumerate(names)}
        else:
            return Regions(xr.Variable.concat([_mask(ocean, regions, "regions")], DIM), None)
    if not isinstance(regions, Mapping) or not regions:
        raise OceanError(
            "regions takes a boolean DataArray, a dict of them, or an integer DataArray with "
            f"flag_values and flag_meanings, not {regions!r}."
        )
    masks = [_mask(ocean, mask, f"The region {name!r}") for name, mask in regions.items()]
    sizes = {dim: size for mask in masks for dim, size in mask.sizes.items()}
    names = xr.Variable(DIM, np.array([str(name) for name in regions]), attributes(DIM))
    return Regions(xr.Variable.concat([mask.set_dims(sizes) for mask in masks], DIM), names)


def _mask(ocean: Ocean, mask: xr.DataArray, what: str) -> xr.Variable:
    if not isinstance(mask, xr.DataArray) or mask.dtype != bool:
        raise OceanError(
            f"{what} must be a boolean DataArray, such as ds.basin == 2. Numbered basins need the "
            "attributes flag_values and flag_meanings."
        )
    if ocean.zdim in mask.dims:
        raise OceanError(
            f"{what} must have one value a column, but it is on {ocean.zdim!r}. Reduce it, as in "
            f".any({ocean.zdim!r})."
        )
    values = aligned(ocean, mask.drop_attrs(deep=False), what)
    return checked_against_positions(ocean, mask, values, what)
