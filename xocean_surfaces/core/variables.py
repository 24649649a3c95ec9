"""Small operations on bare variables."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr


def renamed(variable: xr.Variable, names: Mapping[Any, Hashable]) -> xr.Variable:
    """The variable and its attributes, with some dimensions renamed."""
    dims = [names.get(dim, dim) for dim in variable.dims]
    return xr.Variable(dims, variable.data, variable.attrs)


def between(variable: xr.Variable, dim: Hashable) -> xr.Variable:
    """The mean of each two neighbours along a dimension."""
    middle = variable.isel({dim: slice(1, None)}) + variable.isel({dim: slice(None, -1)})
    middle *= 0.5
    return middle
