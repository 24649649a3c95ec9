"""Heave and spice: how a variable differs from a reference state, and why."""

from __future__ import annotations

import numpy as np
import xarray as xr

from ..core.apply import Output, apply
from ..errors import OceanError
from ..kernels.column import heave as kernels
from ..ocean import Ocean, other_state, results
from ..ocean.alignment import on_levels, variable_of
from ..reading import units


def heave_spice(ocean: Ocean, variable: str, reference: xr.Dataset) -> xr.Dataset:
    if not isinstance(variable, str):
        raise OceanError(
            "variable must be the name of a variable of both the dataset and the reference."
        )
    other = other_state.read(ocean, reference, "reference")
    now, before = variable_of(ocean, variable), variable_of(other, variable)
    if len({units.spelling(array.variable) for array in (now, before)} - {""}) > 1:
        raise OceanError(
            f"{variable!r} is in {now.attrs.get('units')!r} but the reference's is in "
            f"{before.attrs.get('units')!r}. Convert one, or use state() of both."
        )
    base = other_state.columns(ocean, other, {"values": on_levels(other, before)}, "The reference")
    own = ocean.casts._asdict() | {"values": on_levels(ocean, now)}
    outputs = dict.fromkeys(("heave", "spice", "displacement"), Output([ocean.zdim]))
    found = apply(
        kernels.split,
        {"s": own["s"], **own, **base},
        outputs | {"status": Output([ocean.zdim], np.int8)},
        core=dict.fromkeys(own, (ocean.zdim,)) | dict.fromkeys(base, (other_state.LEVEL,)),
        eos=ocean.eos,
        pchip=ocean.pchip,
    )
    described = results.described(
        ocean, found, "neutral link to the reference cast of the same column"
    )
    for name in ("heave", "spice"):
        described[name].attrs["long_name"] += f", of {variable}"
        described[name].attrs["units"] = units.of_difference(now.variable)
    return results.dataset(ocean, described)
