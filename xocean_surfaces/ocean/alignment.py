"""Lining up a user's arrays with the dataset, or refusing those that belong to other data."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from ..core.apply import Output, apply_one
from ..errors import OceanError, listing, suggestion
from ..kernels.jit import Floats
from ..reading import depths, plain, position, quality, vertical
from .ocean import Ocean

_Labelled = TypeVar("_Labelled", xr.Dataset, xr.DataArray)
_REMEDY = "Select the same points in both, or interpolate it with interp_like."


def select_like_dataset(ocean: Ocean, data: _Labelled, what: str) -> _Labelled:
    """Where the dataset was cut to one time, longitude and so on, select the same from ``data``."""
    for dim in data.dims:
        chosen = ocean.ds.variables.get(dim)
        if chosen is None or chosen.ndim or dim == "surface":
            continue
        if dim not in data.indexes or not (data[dim].variable == chosen).any():
            raise OceanError(f"{what} lacks the dataset's value of {dim!r}. {_REMEDY}")
        data = data.sel({dim: chosen})
    return data


def checked_against_positions(
    ocean: Ocean, array: xr.DataArray, values: xr.Variable, what: str
) -> xr.Variable:
    """Raise an error if the array has 2-D positions that differ from the dataset's.

    Returns ``values`` unchanged, but depending on the check, so that a lazy check is run.
    """
    for name, _ in ocean.roles.position.values():
        dataset_position = ocean.ds.variables[name]
        if name in array.coords and name not in array.dims:
            own_position = aligned(ocean, array[name], what)
            if set(own_position.dims) == set(dataset_position.dims):
                inputs = {
                    "values": values,
                    "dataset_position": dataset_position,
                    "own_position": own_position,
                }
                values = apply_one(
                    _require_same_positions,
                    inputs,
                    Output(dtype=values.dtype),
                    name=name,
                    what=what,
                )
    return values


def _require_same_positions(
    values: Floats, dataset_position: Floats, own_position: Floats, name: Hashable, what: str
) -> Floats:
    differs = np.abs((dataset_position.astype(float) - own_position + 180) % 360 - 180) > 1e-3
    if (differs & np.isfinite(values)).any():
        raise OceanError(f"{what} has other values of {name!r} than the dataset. {_REMEDY}")
    return values + np.zeros_like(differs)


def subset_to_surface(ocean: Ocean, pressure: xr.DataArray) -> Ocean:
    """The part of the dataset that a sliced surface covers."""
    ds, labels = ocean.ds, {}
    for dim in ocean.dims:
        if dim == ocean.zdim or dim not in ds.indexes or dim not in pressure.coords:
            continue
        if dim in pressure.dims and not pressure.indexes[dim].equals(ds.indexes[dim]):
            labels[dim] = pressure.indexes[dim]
        elif dim not in pressure.dims and dim in ocean.roles.position_dims:
            labels[dim] = pressure[dim].variable
    if not labels:
        return ocean
    try:
        return Ocean(ds.sel(labels))
    except KeyError as error:
        raise OceanError(
            f"The surface has values of {listing(labels)} that the dataset lacks, so it belongs to "
            f"other data. {_REMEDY}"
        ) from error


def aligned(ocean: Ocean, array: xr.DataArray, what: str, own: Hashable = "surface") -> xr.Variable:
    """A user's array with its entries in the tracers' order. Its ``own`` dimension is left alone.

    ``what`` names the array in the error that is raised if it belongs to other data.
    """
    ds, array = ocean.ds, select_like_dataset(ocean, plain.array(array), what)
    for dim in array.dims:
        if dim in ds.dims and dim not in ocean.dims and dim != own:
            raise OceanError(
                f"{what} is on the dimension {dim!r}, but the tracers are on {ocean.dims}. Move it "
                "to the tracer points first; for u and v, ds.neutral.velocity(surface) does so."
            )
        if dim not in ocean.dims:
            continue
        if (
            dim in array.indexes
            and dim in ds.indexes
            and not array.indexes[dim].equals(ds.indexes[dim])
        ):
            try:
                array = _in_same_longitudes(ocean, array, dim).sel({dim: ds.indexes[dim]})
            except KeyError as error:
                message = f"{what} lacks some of the dataset's values of {dim!r}. {_REMEDY}"
                raise OceanError(message) from error
        if array.sizes[dim] != ds.sizes[dim]:
            raise OceanError(
                f"{what} has {array.sizes[dim]} entries along {dim!r} and the dataset has "
                f"{ds.sizes[dim]}. Select the same points in both."
            )
    unknown_dims = [d for d in array.dims if d not in ocean.dims and d != own]
    misnamed = [
        d
        for d in unknown_dims
        if array.sizes[d] in {ds.sizes[own] for own in ocean.roles.position_dims - set(array.dims)}
    ]
    if misnamed:
        raise OceanError(
            f"{what} is on {array.dims}, but the tracers are on {ocean.dims}. Rename "
            f"{listing(misnamed)} to match them."
        )
    coords = array.coords.to_dataset()
    position_names = [
        n for role in ("lon", "lat") for n in position.candidates(coords, role, array.dims)
    ]
    other_dims = {
        dim for name in position_names for dim in coords[name].dims if dim in unknown_dims
    }
    if other_dims and ocean.roles.position_dims:
        raise OceanError(
            f"{what} has positions along {listing(sorted(other_dims, key=str))}, but the tracers "
            f"are on {ocean.dims}, so it belongs to other data. Interpolate it to their grid."
        )
    return array.variable.to_base_variable()


def _in_same_longitudes(ocean: Ocean, array: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """If ``dim`` is the longitude, the array with its values moved by 360° to the dataset's."""
    lon = ocean.roles.position.get("lon")
    if lon is None or lon.name != dim:
        return array
    known, values = ocean.ds.indexes[dim], array.indexes[dim].to_numpy()
    for turn in (360, -360):
        values = np.where(
            ~np.isin(values, known) & np.isin(values + turn, known), values + turn, values
        )
    return array.assign_coords({dim: values})


def own_levels(
    ocean: Ocean, array: xr.DataArray, known: Sequence[Hashable]
) -> tuple[Hashable, xr.Variable] | None:
    """The dimension and pressures of an array's own levels, such as mid-points or layers' faces."""
    without_shared_coords = ocean.ds.drop_vars([n for n in array.coords if n in ocean.ds.variables])
    for dim in (dim for dim in array.dims if dim not in (*ocean.dims, *known)):
        located = without_shared_coords.assign_coords(array.coords)
        try:
            own = vertical.find(located, {"vertical_dim": dim}, array.dims)
        except OceanError:
            if abs(array.sizes[dim] - ocean.ds.sizes[ocean.zdim]) <= 1:
                raise  # they seem to be levels, of unknown depth
            continue
        p = depths.values(located, own)
        return dim, p if own.kind == "pressure" else ocean.pressure_at(p)
    return None


def on_levels(ocean: Ocean, array: xr.DataArray) -> xr.Variable:
    """A user's array of numbers on the tracers' levels, in their order."""
    what = repr(array.name or "The variable")
    values = aligned(ocean, array, what, f"{ocean.zdim}_mid")
    if ocean.zdim not in values.dims or "flag_meanings" in array.attrs:
        raise OceanError(
            f"This needs numbers on the levels of {ocean.zdim!r}, which {what} does not hold. For "
            "N² and the Turner angle, ask for at='levels'."
        )
    return checked_against_positions(ocean, array, values, what)


def variable_of(ocean: Ocean, variable: Any, also: Sequence[str] = ()) -> xr.DataArray:
    """Return a DataArray unchanged, or look a name up in the dataset and mask flagged values.

    "salinity" and "temperature" mean the dataset's own, if it has no variable of that name.
    """
    ds = ocean.ds
    if (
        isinstance(variable, str)
        and variable in ocean.roles.tracers
        and variable not in ds.variables
    ):
        own = ds[ocean.roles.tracers[variable].name]
        values = ocean.stored[variable].where(ocean.casts.s.notnull()).transpose(*own.dims, ...)
        return xr.DataArray(values, own.coords, name=variable, attrs=own.attrs)
    if not isinstance(variable, xr.DataArray):
        if not isinstance(variable, Hashable) or variable not in ds.variables:
            known = [*also, *ds.data_vars]
            raise OceanError(
                f"{variable!r} is not a DataArray or one of {listing(known[:40])}."
                f"{suggestion(variable, known)}"
            )
        values = quality.unflagged(ds, variable)
        values.attrs = ds.variables[variable].attrs
        variable = xr.DataArray(values, ds[variable].coords, name=variable)
    if variable.dtype.kind not in "fiub":
        raise OceanError(f"{variable.name!r} holds {variable.dtype}, which cannot be interpolated.")
    return plain.array(variable)
