"""Small operations on `xarray.Variable`s, which have dimensions but no coordinates."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr


def without_dims(values: xr.Variable, dims: Collection[Hashable]) -> xr.Variable:
    """A static field without the dimensions, such as time, along which joined files repeat it.

    The maximum over the copies is taken, because the first copy may be missing.
    """
    values = values.isel({dim: 0 for dim in dims if values.sizes[dim] == 1})
    if not (repeated := [dim for dim in dims if dim in values.dims]):
        return values
    # -inf stands in for NaN, which is restored where every copy is missing.
    greatest = values.fillna(-np.inf).max(repeated)
    return greatest.where(greatest > -np.inf)


def some_steps(values: xr.Variable, dims: Collection[Hashable]) -> xr.Variable:
    """Entries near the start, middle and end of ``dims``, since any one may be missing.

    The variable is thinned to at most four entries along each of those dimensions that it has.
    """
    sizes = {dim: values.sizes[dim] for dim in dims if dim in values.dims}
    return values.isel(
        {dim: slice(0, None, max((size - 1) // 2, 1)) for dim, size in sizes.items()}
    )


def renamed(variable: xr.Variable, names: Mapping[Any, Hashable]) -> xr.Variable:
    """The variable and its attributes, with some dimensions renamed."""
    dims = [names.get(dim, dim) for dim in variable.dims]
    return xr.Variable(dims, variable.data, variable.attrs)


def between(variable: xr.Variable, dim: Hashable) -> xr.Variable:
    """The mean of each pair of neighbours along a dimension."""
    middle = variable.isel({dim: slice(1, None)}) + variable.isel({dim: slice(None, -1)})
    middle *= 0.5
    return middle
