"""The reference density and the heat capacity: the user's, the file's, or the model's own.

A producer is a model or data product whose conventions are listed in `producers`. The user's
``settings`` come first, then a value stated in the file, and then the producer's usual value.
"""

from __future__ import annotations

import numpy as np
import xarray as xr

from .. import producers
from .evidence import matches
from .settings import Settings

USUAL_DENSITY = 1035.0  # kg m⁻³, as OMIP takes it
TEOS_10_HEAT_CAPACITY = 3991.86795711963  # J kg⁻¹ K⁻¹, for Conservative Temperature
# A number in a file is taken for one of these constants only if it is within this range.
_DENSITY_RANGE = 900, 1200  # kg m⁻³
_HEAT_CAPACITY_RANGE = 3500, 4500  # J kg⁻¹ K⁻¹


def model_density(ds: xr.Dataset, settings: Settings) -> float | None:
    """The model's reference density; None if no setting, attribute or known model gives it.

    It is in kg m⁻³. The model is recognised by its variables' names alone, and not by its title.
    """
    words = producers.description(ds)
    # A well-known run, such as "ecco" in the global attributes, overrides its model's default.
    usual_values = (
        next(
            (value for word, value in producer.density_by_words.items() if word in words),
            producer.density,
        )
        for producer in producers.recognised(ds, by_words=False)
    )
    stated = settings.boussinesq or _stated(ds, "density", *_DENSITY_RANGE)
    return stated or next(usual_values, None)


def density(ds: xr.Dataset, settings: Settings) -> float:
    """The model's reference density in kg m⁻³, or OMIP's if it is not known."""
    return model_density(ds, settings) or USUAL_DENSITY


def heat_capacity(ds: xr.Dataset, settings: Settings) -> float:
    """The model's heat capacity of sea water in J kg⁻¹ K⁻¹, or TEOS-10's if it is not known."""
    usual_values = (producer.heat_capacity for producer in producers.recognised(ds, by_words=False))
    stated = settings.heat_capacity or _stated(ds, "heat_capacity", *_HEAT_CAPACITY_RANGE)
    return stated or next(usual_values, None) or TEOS_10_HEAT_CAPACITY


def _stated(ds: xr.Dataset, role: str, low: float, high: float) -> float | None:
    """A constant between ``low`` and ``high``, from a global attribute or an in-memory scalar.

    ``role`` is "density" or "heat_capacity", and selects the names that models give that constant.
    The result is None if the dataset has no such number.
    """
    scalars = {name: v for name, v in ds.variables.items() if not v.ndim and v.chunks is None}
    for name, given in {**ds.attrs, **scalars}.items():
        if matches(producers.pattern(role), name):
            value = np.ravel(given)
            if value.size == 1 and value.dtype.kind in "fiu" and low < value[0] < high:
                return float(value[0])
    return None
