"""A window: the entries to keep along some horizontal dimensions, so that no others are read."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TypeVar

import xarray as xr

from ..kernels.jit import Ints

Window = Mapping[Hashable, Ints]  # the indices are in increasing order
_Data = TypeVar("_Data", xr.Dataset, xr.DataArray, xr.Variable)


def cut(data: _Data, window: Window) -> _Data:
    """The data in the window. Dask passes a slice on to the file, so one is used if it can be."""
    indexers: dict[Hashable, slice | Ints] = {}
    for dim, kept in window.items():
        if dim in data.dims:
            is_contiguous = kept[-1] - kept[0] < kept.size
            indexers[dim] = slice(int(kept[0]), int(kept[-1]) + 1) if is_contiguous else kept
    return data.isel(indexers) if indexers else data
