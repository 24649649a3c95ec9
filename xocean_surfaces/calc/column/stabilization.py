"""A dataset with its density inversions removed.

p, s and t are pressure, salinity and temperature. A tracer's "kind" says which salinity or
temperature it is, such as Practical or Absolute. The changes are found in the kinds that the
equation of state takes, and are then converted to those of the file.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ...core.checks import number
from ...errors import warn
from ...kernels.column import stabilization as kernels
from ...kernels.jit import Floats
from ...kernels.seawater import convert, screen
from ...kernels.seawater.eos import PA_PER_DBAR
from ...ocean import Ocean, results
from ...run import Output, apply, per_column

_MIN_GRAVITY = 9.78  # so that N² reaches its limit at every latitude
# The file's packing would round the changes away, and its chunks need not be the result's.
_KEPT_ENCODING = "coordinates", "zlib", "complevel", "shuffle"


def stabilize(ocean: Ocean, min_n2: float, salinity_weight: float) -> xr.Dataset:
    """The dataset with its tracers adjusted so that N² is at least ``min_n2``, and the changes.

    The changes are the smallest in the least-squares sense. ``salinity_weight`` is the weight of
    those in salinity, relative to those in temperature.
    """
    min_n2 = number("min_n2 (in s-2)", min_n2, 0, 1e-3, "s-2")
    weight = number("salinity_weight", salinity_weight, 1e-6, 1e12)
    p, s, t = ocean.casts
    tracer_outputs = dict.fromkeys(("salinity", "temperature"), Output([ocean.zdim]))
    # N² = g² ρ (β ΔS − α ΔT) / ΔP, so the kernel's limit, which is per dbar, is N² / g².
    min_stability = min_n2 * PA_PER_DBAR / _MIN_GRAVITY**2
    options: dict[str, Any] = {"eos": ocean.eos, "least": min_stability, "weight": weight}
    change = per_column(ocean, _changes, tracer_outputs, columns=ocean.casts._asdict(), **options)

    # Add the changes to the tracers in the kinds and units in which the file stores them.
    stored = ocean.stored
    inputs = {"s": s, "t": t, "ds": change["salinity"], "dt": change["temperature"], "p": p}
    inputs |= {"stored_s": stored["salinity"], "stored_t": stored["temperature"]}
    adjusted = apply(
        convert.shifted,
        {**inputs, "lon": ocean.roles.lon, "lat": ocean.roles.lat},
        dict.fromkeys(tracer_outputs, Output()),
        tracer_format=ocean.tracer_format,
        working_kinds=ocean.kinds,
    )
    ds = ocean.ds.copy()
    for role, (name, _) in ocean.roles.tracers.items():
        original = ds.variables[name]
        # Land and flagged points are NaN in the adjusted tracer, and keep their original values.
        values = adjusted[role].fillna(original.to_base_variable()).transpose(*ocean.dims)
        encoding = {key: value for key, value in original.encoding.items() if key in _KEPT_ENCODING}
        ds[name] = xr.Variable(values.dims, values.data, original.attrs, encoding)

    # The part after the colon selects the attributes, and is dropped from the output's name.
    salinity_key = "salinity_change:" + (
        "practical" if ocean.kinds.salinity == "practical" else "absolute"
    )
    changes = {salinity_key: change["salinity"], "temperature_change": change["temperature"]}
    changes["stabilized"] = (abs(change["salinity"]) > 0).any([ocean.zdim])
    method = f"least squares, with salinity weighted by {weight:g}, to N2 >= {min_n2:g} s-2"
    described = results.dataset(ocean, results.described(ocean, changes, method))
    return ds.assign({name: described.variables[name] for name in described.data_vars})


def _changes(s: Floats, t: Floats, **others: Any) -> dict[str, Floats]:
    """ΔS and ΔT; zero in a column where they would take the water outside the valid range."""
    ds, dt = kernels.changes(s=s, t=t, **others)
    limits = (s + ds, screen.SALINITY_RANGE), (t + dt, screen.TEMPERATURE_RANGE)
    s_in_range, t_in_range = ((low <= new) & (new <= high) for new, (low, high) in limits)
    is_invalid = (np.isfinite(s) & ~(s_in_range & t_in_range)).any(axis=-1, keepdims=True)
    if is_invalid.any():
        warn(
            f"{is_invalid.sum()} columns cannot reach min_n2 and still be sea water, so they are "
            "left as they are. Choose a smaller min_n2."
        )
    # 0 * s is zero in water and NaN on land.
    return {
        "salinity": np.where(is_invalid, 0 * s, ds),
        "temperature": np.where(is_invalid, 0 * s, dt),
    }
