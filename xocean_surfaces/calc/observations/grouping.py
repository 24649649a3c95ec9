"""Which samples of a table make one cast."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import OceanError, listing
from ...kernels.grid.graph import Points
from ...kernels.jit import Floats, Ints
from ...reading.horizontal import position
from ...reading.metadata import text, times
from ...reading.metadata.evidence import Found

# Samples that are further apart than either of these belong to different casts.
_FAR = 50e3  # m
_LONG = 2 * 86400.0  # s


def cast_numbers(
    ds: xr.Dataset, dim: Hashable, keys: Sequence[Hashable], places: dict[str, Found]
) -> Ints:
    """The cast of each sample, counted in the order of their first samples; -1 for none.

    The samples lie along ``dim``. Those with equal values of the variables ``keys`` make one cast,
    unless they are far apart in space or time. Without keys, only such gaps divide them. ``places``
    gives the variables that were found for "lon" and "lat".
    """
    table = pd.DataFrame({n: _identifier(ds.variables[key]) for n, key in enumerate(keys)})
    table = table if keys else pd.DataFrame({0: np.zeros(ds.sizes[dim])})
    cast = table.groupby(list(table), sort=False).ngroup().fillna(-1).to_numpy(np.int64)
    if cast.max() < 0:
        raise OceanError(f"{listing(keys)} has no values, so it cannot tell the casts apart.")
    for values, largest_gap in _places_and_times(ds, dim, places):
        cast = _split_at_gaps(cast, values, largest_gap)
    return cast


def _identifier(variable: xr.Variable) -> pd.Series | np.ndarray:
    """Text is compared without the spaces around it."""
    return text.cells(variable.values) if variable.dtype.kind in "OSUT" else variable.values


def _places_and_times(
    ds: xr.Dataset, dim: Hashable, places: dict[str, Found]
) -> Iterator[tuple[Floats, float]]:
    """Each coordinate of the samples in space and time, with the largest gap within a cast."""
    if len(places) == 2 and all(ds.variables[name].dims == (dim,) for name, _ in places.values()):
        lon, lat = (
            position.degrees(ds, role, name, None).values for role, (name, _) in places.items()
        )
        # Cartesian coordinates in metres have no jump at the date line.
        yield from ((component, _FAR) for component in Points(lon, lat, spherical=True).xyz)
    for name, variable in ds.variables.items():
        is_time = variable.dims == (dim,) and times.is_time_of_cast(ds, name)
        if is_time and (seconds := times.of_samples(variable)) is not None:
            yield seconds, _LONG


def _split_at_gaps(cast: Ints, values: Floats, largest_gap: float) -> Ints:
    """Renumber the casts, splitting any whose sorted ``values`` jump by over ``largest_gap``.

    A sample with no value stays with the one before it in its cast.
    """
    by_cast = pd.Series(values).groupby(cast)
    values = by_cast.ffill().fillna(by_cast.bfill()).to_numpy()
    order = np.lexsort((values, cast))
    starts_new_cast = (np.diff(cast[order]) != 0) | (np.diff(values[order]) > largest_gap)
    new_cast = np.empty(cast.size)
    new_cast[order] = np.r_[0, np.cumsum(starts_new_cast)]
    # Number the casts by first appearance. NaN, for a sample in no cast, becomes -1.
    return pd.factorize(np.where(cast < 0, np.nan, new_cast))[0]
