"""Another state of the same columns, such as a time mean, lined up with the dataset.

``what`` is the name by which an error calls the other state.
"""

from __future__ import annotations

from collections.abc import Mapping

import xarray as xr

from ..errors import OceanError
from ..reading.metadata import settings
from .gate import admit
from .ocean import Ocean

LEVEL = "level of the other state"


def read(ocean: Ocean, other: xr.Dataset, what: str) -> Ocean:
    """The other state under the dataset's settings, without times or members of length one."""
    if not isinstance(other, xr.Dataset):
        raise OceanError(
            f"{what} must be a Dataset with salinity and temperature, such as "
            f"ds.mean('time', keep_attrs=True), not a {type(other).__name__}."
        )
    # The dataset's settings are copied to the other state. The equation of state is copied even if
    # it is the default, so that both have the same one.
    state = Ocean(settings.write(other, ocean.settings.changed() | {"eos": ocean.settings.eos}))
    length_one_dims = [dim for dim in state.outer_dims if other.sizes[dim] == 1]
    state = Ocean(state.ds.isel(dict.fromkeys(length_one_dims, 0), drop=True))
    is_one_cast_without_position = not state.roles.position and len(state.dims) <= 1
    return _at_every_place(ocean, state) if is_one_cast_without_position else state


def _at_every_place(ocean: Ocean, cast: Ocean) -> Ocean:
    """Repeat a cast that has no position in every column, since Absolute Salinity needs one.

    The cast is unchanged if the ocean has no positions either, or if they vary with depth.
    """
    positions = {name: ocean.ds[name].variable for name, _ in ocean.roles.position.values()}
    sizes = {dim: size for place in positions.values() for dim, size in place.sizes.items()}
    if not positions or ocean.zdim in sizes:
        return cast
    tracers = {name: cast.ds[name].variable for name, _ in cast.roles.tracers.values()}
    spread = {name: values.set_dims(sizes | dict(values.sizes)) for name, values in tracers.items()}
    return Ocean(cast.ds.assign(spread).assign_coords(positions))


def columns(
    ocean: Ocean, other: Ocean, variables: Mapping[str, xr.Variable], what: str
) -> dict[str, xr.Variable]:
    """The other state's casts and some ``variables`` of it, aligned with the ocean's columns.

    Each name gains a prefix, so the pressure, salinity and temperature are "base_p", "base_s" and
    "base_t". They keep their own levels, along the dimension ``LEVEL``. `admit` raises an error if
    their positions are not the ocean's.
    """
    unprefixed = other.casts._asdict() | dict(variables)
    named = {f"base_{name}": values for name, values in unprefixed.items()}
    coords = {dim: other.ds[dim].variable for dim in other.dims if dim in other.ds.indexes}
    coords |= {name: other.ds[name].variable for name, _ in other.roles.position.values()}
    state = xr.Dataset(named, coords).drop_vars([other.zdim], errors="ignore")
    state = state.rename_dims({other.zdim: LEVEL})
    return {
        str(name): admit(ocean, values, what, own_dims=[LEVEL], any_time=True).variable
        for name, values in state.items()
    }
