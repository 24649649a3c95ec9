"""Checking a user's array and aligning it with the tracers. Every one passes through `admit`.

Throughout, ``given`` is a DataArray or the name of a variable, and ``what`` is the name by which an
error calls it. A window is the part of the grid that a domain has been cut to. A role is the part
that a variable plays, such as "salinity" or "lon". `defer` makes a field that each task computes
for its own block of data.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from dask.base import tokenize

from ..core.metadata import attributes
from ..errors import OceanError, listing, suggestion
from ..kernels.fill_values import without_fill_values
from ..kernels.jit import Bools, Floats
from ..reading.horizontal import position
from ..reading.metadata import conventions, plain, quality, units
from ..reading.metadata.evidence import matches
from ..reading.vertical.vertical import is_time
from ..run import Deferred, Output, apply_one, as_variable, defer
from ..run.windows import cut
from .domain import Domain
from .ocean import Ocean

_Labelled = TypeVar("_Labelled", xr.Dataset, xr.DataArray)
REMEDY = (
    "Select the same points in both. If it is on another grid, give it the dataset's range of "
    "longitude, and then use .interp_like(ds); or for a mask, .reindex_like(ds, method='nearest', "
    "tolerance=..., fill_value=False), with its own spacing as the tolerance."
)
_SAME_PLACE = 1e-3  # degrees; positions that differ by less count as the same
_MOST_NAMES_LISTED = 40  # in an error message


def admit(
    domain: Domain,
    given: Any,
    what: str = "",
    *,
    quantity: str | None = None,
    own_dims: Collection[Hashable] = ("surface",),
    any_time: bool = False,
    keep_fill: bool = False,
) -> xr.DataArray:
    """An array, or the dataset's variable of that name, checked and aligned with the tracers.

    Its entries are in the tracers' order. Flagged and fill values are NaN, and a ``quantity`` is in
    its standard unit. It keeps only the coordinates of dimensions that the tracers lack.
    ``own_dims`` are the further dimensions that it is expected to have.

    An array at other positions or times raises an error, which calls it ``what``. With
    ``any_time``, an array selected at a single time applies to all times, as a mask or a first
    guess does. With ``keep_fill``, the caller removes the fill values itself, by
    `deferred_without_fill`.
    """
    array = look_up(domain, given)
    what = what or repr(array.name or "The variable")
    array = _lined_up(domain, array, what, own_dims, any_time)
    values = array.variable.to_base_variable()
    if values.dtype.kind != "b" and not quality.is_flag(values):
        # The quality flags may be in the dataset, or among the array's own coordinates.
        values = quality.masked_by_flags(domain.ds, array.name, values)
        values = quality.masked_by_flags(array.coords.to_dataset(), array.name, values)
        values = values if keep_fill else without_fill(domain, values)
    values = xr.Variable(values.dims, values.data, array.attrs)
    values = _checked_against_positions(domain, array, values, what)
    if quantity:
        values = _in_standard_unit(domain, values, what, quantity)
    extra_coords = {
        k: v for k, v in array.coords.variables.items() if set(v.dims) - set(domain.dims)
    }
    return xr.DataArray(values, extra_coords, name=array.name)


def aligned(domain: Domain, array: xr.DataArray, what: str) -> xr.Variable:
    """Align an array as `admit` does, for values computed here, which need no cleaning."""
    array = _lined_up(domain, array, what, (), any_time=False)
    return _checked_against_positions(domain, array, array.variable.to_base_variable(), what)


def _lined_up(
    domain: Domain, array: xr.DataArray, what: str, own_dims: Collection[Hashable], any_time: bool
) -> xr.DataArray:
    """The array at the dataset's points and in its order, after checks of dimensions and times."""
    array = _in_window(domain, at_selected_steps(domain, array, what), what)
    _require_known_dims(domain, array, what, own_dims)
    _require_same_times(domain, array, what, any_time)
    return array


def remedy_along(domain: Domain, dim: Hashable) -> str:
    """What to do about an array whose values of ``dim`` are not the dataset's."""
    if not is_time(domain.ds, dim):
        return REMEDY
    return f"Select the same times in both. To use one time for all: .isel({dim}=0, drop=True)"


def without_fill(domain: Domain, values: xr.Variable) -> xr.Variable:
    """The values with NaN for fill values that the file did not declare, such as -999 or 1e20."""
    output = Output(dtype=values.dtype if values.dtype.kind == "f" else float)
    return apply_one(without_fill_values, {"values": values}, output, is_table=_is_table(domain))


def deferred_without_fill(domain: Domain, values: xr.Variable, limit: float) -> Deferred:
    """The values with NaN for fill values, which include any of magnitude ``limit`` or more."""
    return defer(without_fill_values, {"values": values}, is_table=_is_table(domain), limit=limit)


def _is_table(domain: Domain) -> bool:
    """Whether the data are a list of samples or casts, and not a horizontal grid."""
    return len(domain.roles.position_dims - {domain.zdim}) < 2 and not domain.has_area


def on_levels(domain: Domain, given: Any) -> xr.DataArray:
    """`admit` for numbers that must be on the tracers' levels."""
    # Values between the levels are let through `admit`, so that they get the message below.
    array = admit(domain, given, own_dims=[f"{domain.zdim}_mid"])
    if domain.zdim not in array.dims or "flag_meanings" in array.attrs:
        raise OceanError(
            f"This needs numbers on the levels of {domain.zdim!r}, which {array.name!r} does not "
            "hold. For N² and the Turner angle, ask for at='levels'."
        )
    return array


def by_column(domain: Domain, given: Any, what: str = "", **options: Any) -> xr.DataArray:
    """`admit` for an array that must have one value per column."""
    array = admit(domain, given, what, **options)
    if domain.zdim in array.dims:
        raise OceanError(
            f"{what or repr(array.name)} must have one value a column, but it is on "
            f"{domain.zdim!r}. Select a level of it, or reduce it along that dimension."
        )
    return array


def with_staggered_variable(domain: Ocean, array: xr.DataArray) -> Ocean:
    """The ocean with a staggered variable, such as u, replaced by the user's array of that name."""
    original = domain.ds[array.name]
    _require_same_times(domain, array, repr(array.name), any_time=False)
    values = _checked_against_positions(domain, array, array.variable, repr(array.name))
    try:
        xr.align(original, array, join="exact")
    except ValueError as error:
        raise OceanError(
            f"{array.name!r} is not at the dataset's points and times. {REMEDY}"
        ) from error
    return domain.with_variables(
        {array.name: xr.Variable(values.dims, values.data, original.attrs | array.attrs)}
    )


def look_up(domain: Domain, given: Any, other_names: Collection[str] = ()) -> xr.DataArray:
    """A DataArray, or the variable of that name, as plain numbers. It has not passed `admit`.

    "salinity" and "temperature" mean the dataset's own, with NaN on land, if it has no variable of
    that name. ``other_names`` are further names that the caller accepts, for the error to list.
    """
    ds = domain.ds
    if isinstance(given, xr.DataArray):
        array = given
    elif isinstance(given, Hashable) and given in ds.variables:
        array = ds[given]
    elif isinstance(domain, Ocean) and isinstance(given, str) and given in domain.roles.tracers:
        tracer = ds[domain.roles.tracers[given].name]
        stored = domain.stored[given]
        in_water = defer(_in_water, {"values": stored, "is_wet": domain.is_wet})
        values = as_variable(domain, in_water, np.result_type(stored.dtype, np.float32))
        values = values.transpose(*tracer.dims, ...)
        array = xr.DataArray(values, tracer.coords, name=given, attrs=tracer.attrs)
    else:
        known = [*other_names, *ds.data_vars]
        raise OceanError(
            f"{given!r} is not a DataArray or one of {listing(known[:_MOST_NAMES_LISTED])}."
            f"{suggestion(given, known)}"
        )
    array = plain.array(array)
    if not isinstance(given, xr.DataArray) and (role := domain.roles.role_of(given)):
        # A tracer's long name is made to say which kind it is, such as Practical Salinity.
        kind = attributes(f"{role}:{domain.roles.kinds[role].name}")
        array = array.assign_attrs(long_name=kind["long_name"])
    if array.dtype.kind not in "fiub":
        raise OceanError(f"{array.name!r} holds {array.dtype}, which cannot be interpolated.")
    return _on_inner_dims_too(domain, array)


def _in_water(values: Floats, is_wet: Bools) -> Floats:
    """The values with NaN on land. They are not copied if land is NaN already."""
    is_masked = values.shape == is_wet.shape and (is_wet | np.isnan(values)).all()
    return values if is_masked else np.where(is_wet, values, np.nan)


def _on_inner_dims_too(domain: Domain, array: xr.DataArray) -> xr.DataArray:
    """Rename NEMO's dimensions such as x_grid_T_inner to the tracers', whose points they share."""
    tracer_dims = {str(dim).removesuffix("_inner"): dim for dim in domain.dims}
    names = {dim: tracer_dims.get(str(dim).removesuffix("_inner"), dim) for dim in array.dims}
    names = {dim: new_name for dim, new_name in names.items() if new_name not in array.dims}
    return array.rename(names) if names else array


def at_selected_steps(domain: Domain, data: _Labelled, what: str) -> _Labelled:
    """Where the dataset was cut to one time, longitude and so on, select the same from ``data``."""
    for dim in data.dims:
        selected = domain.ds.variables.get(dim)
        # Only a scalar in the dataset shows that one entry of this dimension was selected.
        if selected is None or selected.ndim or dim == "surface":
            continue
        if dim not in data.indexes or not (data[dim].variable == selected).any():
            raise OceanError(
                f"{what} lacks the dataset's value of {dim!r}. {remedy_along(domain, dim)}"
            )
        data = data.sel({dim: selected})
    return data


def _in_window(domain: Domain, array: xr.DataArray, what: str) -> xr.DataArray:
    """The array in the dataset's order, cut to the domain's window if it covers the whole grid."""
    window = domain.window
    fits_window = all(array.sizes.get(dim, kept.size) == kept.size for dim, kept in window.items())
    if fits_window:
        return _in_dataset_order(domain, array, what)
    return cut(_in_dataset_order(domain.whole, array, what), domain.window)


def _in_dataset_order(domain: Domain, array: xr.DataArray, what: str) -> xr.DataArray:
    """The array at the dataset's index values. A dimension without an index must match in size."""
    ds = domain.ds
    for dim in (dim for dim in array.dims if dim in domain.dims):
        is_indexed = dim in array.indexes and dim in ds.indexes
        if is_indexed and not array.indexes[dim].equals(ds.indexes[dim]):
            try:
                array = in_same_longitudes(domain, array, dim).sel({dim: ds.indexes[dim]})
            except (KeyError, TypeError) as error:
                message = f"{what} lacks some of the dataset's values of {dim!r}."
                raise OceanError(f"{message} {remedy_along(domain, dim)}") from error
        if array.sizes[dim] != ds.sizes[dim]:
            raise OceanError(
                f"{what} has {array.sizes[dim]} entries along {dim!r} and the dataset has "
                f"{ds.sizes[dim]}. Select the same points in both."
            )
    return array


def in_same_longitudes(domain: Domain, array: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """If ``dim`` is the longitude, the array with its values moved by 360° to the dataset's."""
    lon = domain.roles.position.get("lon")
    if lon is None or lon.name != dim:
        return array
    dataset_lons = domain.ds.indexes[dim]
    values = array.indexes[dim].to_numpy()
    for turn in (360, -360):
        fits_when_turned = ~np.isin(values, dataset_lons) & np.isin(values + turn, dataset_lons)
        values = np.where(fits_when_turned, values + turn, values)
    return array.assign_coords({dim: values})


def _require_known_dims(
    domain: Domain, array: xr.DataArray, what: str, own_dims: Collection[Hashable]
) -> None:
    """Refuse a dimension that seems to be one of the dataset's, staggered or under another name.

    Any other new dimension, such as one of ensemble members, is allowed.
    """
    ds = domain.ds
    coords = array.coords.to_dataset()
    # The lengths of the grid's dimensions that the array lacks. A new one of such a length is
    # probably the same dimension, renamed.
    lacking_sizes = {
        domain.whole.ds.sizes[dim] for dim in domain.roles.position_dims - set(array.dims)
    }
    position_names = [
        n for role in ("lon", "lat") for n in position.candidates(coords, role, array.dims)
    ]
    has_time = any(is_time(ds, dim) for dim in domain.dims)
    for dim in (dim for dim in array.dims if dim not in (*domain.dims, *own_dims)):
        if dim in ds.dims:
            remedy = "Move it to the tracer points first; for u and v, velocity(surface) does so."
        elif array.sizes[dim] in lacking_sizes or (has_time and is_time(coords, dim)):
            remedy = f"Rename {dim!r} to match them."
        elif domain.roles.position_dims and any(
            dim in coords[name].dims for name in position_names
        ):
            remedy = f"It has positions along {dim!r}, so it belongs to other data. Interpolate it."
        else:
            continue
        raise OceanError(
            f"{what} is on {array.dims}, but the tracers are on {domain.dims}. {remedy}"
        )


def _require_same_times(domain: Domain, array: xr.DataArray, what: str, any_time: bool) -> None:
    """Refuse other times or members in coordinates that have no index, such as a scalar time.

    With ``any_time``, an array at a single time is accepted. Lazy coordinates are not compared.
    """
    for name, in_array in array.coords.variables.items():
        in_dataset = domain.ds.variables.get(name)
        if in_dataset is None or name in array.dims or in_array.chunks or in_dataset.chunks:
            continue
        is_step = is_time(domain.ds, name) or matches(conventions.MEMBER_DIMS, name)
        if not is_step or not set(in_dataset.dims) <= set(domain.dims):
            continue
        agrees = (in_array == in_dataset) | (in_array.isnull() & in_dataset.isnull())
        if agrees.all() or (any_time and not in_array.ndim):
            continue
        message = f"{what} is of another {name!r} than"
        remedy = f"If it is to hold for all of them, say so with .drop_vars({name!r})."
        raise OceanError(f"{message} the dataset. Select the same entries in both. {remedy}")


def _checked_against_positions(
    domain: Domain, array: xr.DataArray, values: xr.Variable, what: str
) -> xr.Variable:
    """The values, which raise an error when computed if their positions are not the dataset's.

    This is for longitudes and latitudes that are not indexes, and so have not been aligned.
    """
    coords = array.coords.to_dataset()
    for role, (name, _) in domain.roles.position.items():
        in_dataset = domain.ds.variables[name]
        names = [name] if name in coords else list(position.candidates(coords, role, array.dims))
        if not names or names[0] in array.dims:
            continue
        in_array = coords.variables[names[0]]
        if in_array.ndim and set(in_array.dims) != set(in_dataset.dims):
            continue
        if in_array.chunks or in_dataset.chunks:
            # Lazy arrays with the same dask token are equal, which is known without computing them.
            has_same_dims = in_array.dims == in_dataset.dims
            is_same = has_same_dims and tokenize(in_array.data) == tokenize(in_dataset.data)
        else:
            is_same = in_array.equals(in_dataset)
        if not is_same and in_array.ndim == in_dataset.ndim:
            inputs = {"values": values, "in_dataset": in_dataset, "in_array": in_array}
            message = f"{what} has other values of {name!r} than the dataset. {REMEDY}"
            checked = apply_one(_if_same, inputs, Output(dtype=values.dtype), message=message)
            values = xr.Variable(checked.dims, checked.data, values.attrs)
    return values


def _if_same(values: Floats, in_dataset: Floats, in_array: Floats, message: str) -> Floats:
    """The values, provided that the two sets of longitudes or latitudes agree in the water."""
    # The difference is wrapped to ±180°, so that longitudes 360° apart agree.
    differs = np.abs((in_dataset.astype(float) - in_array + 180) % 360 - 180) > _SAME_PLACE
    if (differs & np.isfinite(values)).any():  # land may have any position
        raise OceanError(message)
    return values + np.zeros_like(differs)  # broadcast against the positions, as `apply` expects


def _in_standard_unit(domain: Domain, values: xr.Variable, what: str, quantity: str) -> xr.Variable:
    """Convert to the quantity's standard unit. A pressure may be given as a depth or height."""
    if quantity == "pressure" and units.scale(values, "length"):
        converted = domain.pressure_at(abs(units.converted(what, values, "length").astype(float)))
    elif units.spelling(values) and not units.scale(values, quantity):
        raise OceanError(
            f"{what} has the units {units.stated(values)!r}, which are not those of a {quantity}. "
            f"Convert it to {units.STANDARD[quantity]!r}. If it only inherited them from the array "
            "that it was made from, drop them with .drop_attrs(deep=False)."
        )
    else:
        converted = units.converted(what, values, quantity).astype(float, copy=False)
    attrs = values.attrs | {"units": units.STANDARD[quantity]}
    return xr.Variable(converted.dims, converted.data, attrs)
