"""Which samples of a table make one cast."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import Arrange, OceanError, listing
from ...kernels.grid.graph import Points
from ...kernels.jit import Floats, Ints
from ...reading.horizontal import position
from ...reading.metadata import text
from ...reading.metadata.evidence import Found
from ...reading.vertical import visits

_FAR = 50e3  # m; samples that are further apart belong to different casts


def cast_numbers(
    ds: xr.Dataset, dim: Hashable, keys: Sequence[Hashable], places: dict[str, Found], depth: Floats
) -> Ints:
    """The cast of each sample, counted in the order of their first samples; -1 for none.

    The samples lie along ``dim``. Those with equal values of the variables ``keys`` make one cast,
    unless they are far apart in space or time, or are from several visits that sampled the same
    ``depth``. ``places`` gives the variables that were found for "lon" and "lat".
    """
    table = pd.DataFrame({n: _identifier(ds.variables[key]) for n, key in enumerate(keys)})
    table = table if keys else pd.DataFrame({0: np.zeros(ds.sizes[dim])})
    cast = table.groupby(list(table), sort=False).ngroup().fillna(-1).to_numpy(np.int64)
    if cast.max() < 0:
        raise OceanError(f"{listing(keys)} has no values, so it cannot tell the casts apart.")
    for values, largest_gap in _places_and_times(ds, dim, places):
        cast = visits.split_at_gaps(cast, values, largest_gap)
    return visits.divided(ds, dim, cast, depth)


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
    yield from ((seconds, visits.LONGEST_CAST) for _, seconds in visits.times_of(ds, dim))


def require_brief(ds: xr.Dataset, dim: Hashable, cast: Ints) -> None:
    """Refuse casts that go on for days, as the series of a mooring's instrument does."""
    if name := visits.long_series(ds, dim, cast):
        raise OceanError(
            f"By {name!r}, the samples go on for days without a break, so they are a time series "
            "and not a cast. Name the variable that tells the casts apart, which for a mooring is "
            "its time: ",
            Arrange(by=True),
        )
