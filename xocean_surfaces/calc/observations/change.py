"""Heave and spice: how a variable differs from a reference state, and why.

Each point is linked neutrally to the reference's cast in the same column. Heave is the part of the
difference that is due to the vertical displacement of that link, and spice is the change along it.
"""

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
    """The heave and spice of the variable of this name, with the displacement and its status."""
    if not isinstance(variable, str):
        raise OceanError(
            "variable must be the name of a variable of both the dataset and the reference."
        )
    other = other_state.read(ocean, reference, "reference")
    current_values, reference_values = _in_same_kinds(ocean, other, variable)
    # Raise an error if the variable is a direction.
    angles.refuse(current_values, "heave and spice")
    # The reference's casts and values keep their own levels, on the dimension other_state.LEVEL.
    reference_columns = other_state.columns(
        ocean, other, {"values": reference_values.variable}, "The reference"
    )
    state_columns = ocean.casts._asdict() | {"values": current_values.variable}
    outputs = dict.fromkeys(("heave", "spice", "displacement"), Output([ocean.zdim]))
    core = dict.fromkeys(state_columns, (ocean.zdim,))
    core |= dict.fromkeys(reference_columns, (other_state.LEVEL,))
    parts = apply(
        kernels.split,
        {"s": state_columns["s"], **state_columns, **reference_columns},
        outputs | {"status": Output([ocean.zdim], np.int8)},
        core=core,
        eos=ocean.eos,
        pchip=ocean.pchip,
    )
    described = results.described(
        ocean, parts, "neutral link to the reference cast of the same column"
    )
    for name in ("heave", "spice"):
        described[name].attrs["long_name"] += f", of {variable}"
        described[name].attrs["units"] = units.of_difference(current_values.variable)
    return results.dataset(ocean, described)


def _in_same_kinds(ocean: Ocean, other: Ocean, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    """The variable in both states. Tracers that differ in kind or units are converted to match.

    A kind is, for example, potential or Conservative Temperature. Any variable other than salinity
    and temperature must have the same units in both.
    """
    now, before = (gate.on_levels(state, name) for state in (ocean, other))
    # "salinity" or "temperature", if the variable is one of the tracers.
    role = ocean.roles.role_of(name) or other.roles.role_of(name)
    stated_units = {units.spelling(array.variable) for array in (now, before)} - {""}
    if role and (
        len(stated_units) > 1 or ocean.roles.kinds[role].name != other.roles.kinds[role].name
    ):
        attrs = attributes(f"{role}:{getattr(ocean.kinds, role)}")
        pair = (state.casts_for(ocean.kinds) for state in (ocean, other))
        now, before = (
            xr.DataArray(casts.s if role == "salinity" else casts.t, attrs=attrs) for casts in pair
        )
    elif len(stated_units) > 1:
        raise OceanError(
            f"{name!r} is in {now.attrs.get('units')!r} but the reference's is in "
            f"{before.attrs.get('units')!r}. Convert one."
        )
    return now, before
