"""Heave and spice: how a variable differs from a reference state, and why."""

from __future__ import annotations

import numpy as np
import xarray as xr

from ...core.metadata import attributes
from ...errors import OceanError
from ...kernels.column import heave as kernels
from ...ocean import Ocean, angles, gate, other_state, results
from ...reading.metadata import units
from ...run import Output, apply


def heave_spice(ocean: Ocean, variable: str, reference: xr.Dataset) -> xr.Dataset:
    if not isinstance(variable, str):
        raise OceanError(
            "variable must be the name of a variable of both the dataset and the reference."
        )
    other = other_state.read(ocean, reference, "reference")
    now, before = _in_same_kinds(ocean, other, variable)
    angles.refuse(now, "heave and spice")
    base = other_state.columns(ocean, other, {"values": before.variable}, "The reference")
    own = ocean.casts._asdict() | {"values": now.variable}
    outputs = dict.fromkeys(("heave", "spice", "displacement"), Output([ocean.zdim]))
    parts = apply(
        kernels.split,
        {"s": own["s"], **own, **base},
        outputs | {"status": Output([ocean.zdim], np.int8)},
        core=dict.fromkeys(own, (ocean.zdim,)) | dict.fromkeys(base, (other_state.LEVEL,)),
        eos=ocean.eos,
        pchip=ocean.pchip,
    )
    described = results.described(
        ocean, parts, "neutral link to the reference cast of the same column"
    )
    for name in ("heave", "spice"):
        described[name].attrs["long_name"] += f", of {variable}"
        described[name].attrs["units"] = units.of_difference(now.variable)
    return results.dataset(ocean, described)


def _in_same_kinds(ocean: Ocean, other: Ocean, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    """The variable in both states. Tracers that are stored differently are taken as in `state`."""
    now, before = (gate.on_levels(state, name) for state in (ocean, other))
    role = ocean.roles.role_of(name) or other.roles.role_of(name)
    stated_units = {units.spelling(array.variable) for array in (now, before)} - {""}
    if role and (
        len(stated_units) > 1 or ocean.roles.kinds[role].name != other.roles.kinds[role].name
    ):
        attrs = attributes(f"{role}:{getattr(ocean.kinds, role)}")
        pair = (state.casts_for(ocean.kinds) for state in (ocean, other))
        now, before = (xr.DataArray(c.s if role == "salinity" else c.t, attrs=attrs) for c in pair)
    elif len(stated_units) > 1:
        raise OceanError(
            f"{name!r} is in {now.attrs.get('units')!r} but the reference's is in "
            f"{before.attrs.get('units')!r}. Convert one."
        )
    return now, before
