"""The reference density and the heat capacity: the user's, the file's, or the model's own."""

from __future__ import annotations

import numpy as np
import xarray as xr

from .. import producers
from .evidence import matches
from .settings import Settings

USUAL_DENSITY = 1035.0  # kg m⁻³, as OMIP takes it
TEOS_10_HEAT_CAPACITY = 3991.86795711963  # J kg⁻¹ K⁻¹, for Conservative Temperature


def model_density(ds: xr.Dataset, settings: Settings) -> float | None:
    """The model's reference density; None if no setting, attribute or known model gives it."""
    words = producers.description(ds)
    usual_values = (
        next(
            (value for word, value in producer.density_by_words.items() if word in words),
            producer.density,
        )
        for producer in producers.recognised(ds, by_words=False)
    )
    return settings.boussinesq or _stated(ds, "density", 900, 1200) or next(usual_values, None)


def density(ds: xr.Dataset, settings: Settings) -> float:
    return model_density(ds, settings) or USUAL_DENSITY


def heat_capacity(ds: xr.Dataset, settings: Settings) -> float:
    usual_values = (producer.heat_capacity for producer in producers.recognised(ds, by_words=False))
    stated = settings.heat_capacity or _stated(ds, "heat_capacity", 3500, 4500)
    return stated or next(usual_values, None) or TEOS_10_HEAT_CAPACITY


def _stated(ds: xr.Dataset, role: str, low: float, high: float) -> float | None:
    """A constant between ``low`` and ``high``, from a global attribute or an in-memory scalar."""
    scalars = {name: v for name, v in ds.variables.items() if not v.ndim and v.chunks is None}
    for name, given in {**ds.attrs, **scalars}.items():
        if matches(producers.pattern(role), name):
            value = np.ravel(given)
            if value.size == 1 and value.dtype.kind in "fiu" and low < value[0] < high:
                return float(value[0])
    return None
