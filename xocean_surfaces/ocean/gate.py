"""The gate that every array from a user passes: `admit`."""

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
    "Select the same points in both. If it is on another grid, use .interp_like(ds); or for a "
    "mask, .reindex_like(ds, method='nearest')."
)
_SAME_PLACE = 1e-3  # degrees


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
    """An array, or the dataset's variable of that name, made ready to stand beside the tracers.

    Its entries are in the tracers' order. Flagged and fill values are NaN, and a ``quantity`` is in
    its standard unit. It keeps only the coordinates of dimensions that the tracers lack.

    An array of other places or times is refused, under the name ``what``. With ``any_time``, one
    that was cut from a single time serves for all, as a mask or a first guess does. With
    ``keep_fill``, the caller removes the fill values itself, by `deferred_without_fill`.
    """
    array = look_up(domain, given)
    what = what or repr(array.name or "The variable")
    array = _lined_up(domain, array, what, own_dims, any_time)
    values = array.variable.to_base_variable()
    if values.dtype.kind != "b" and not quality.is_flag(values):
        values = quality.unflagged(domain.ds, array.name, values)
        values = quality.unflagged(array.coords.to_dataset(), array.name, values)
        values = values if keep_fill else without_fill(domain, values)
    values = xr.Variable(values.dims, values.data, array.attrs)
    values = _checked_against_positions(domain, array, values, what)
    if quantity:
        values = _in_standard_unit(domain, values, what, quantity)
    own_coords = {k: v for k, v in array.coords.variables.items() if set(v.dims) - set(domain.dims)}
    return xr.DataArray(values, own_coords, name=array.name)


def aligned(domain: Domain, array: xr.DataArray, what: str) -> xr.Variable:
    """`admit` for the package's own numbers, which need no cleaning."""
    array = _lined_up(domain, array, what, (), any_time=False)
    return _checked_against_positions(domain, array, array.variable.to_base_variable(), what)


def _lined_up(
    domain: Domain, array: xr.DataArray, what: str, own_dims: Collection[Hashable], any_time: bool
) -> xr.DataArray:
    array = _in_window(domain, at_selected_steps(domain, array, what), what)
    _require_known_dims(domain, array, what, own_dims)
    _require_same_times(domain, array, what, any_time)
    return array


def without_fill(domain: Domain, values: xr.Variable) -> xr.Variable:
    output = Output(dtype=values.dtype if values.dtype.kind == "f" else float)
    return apply_one(without_fill_values, {"values": values}, output, is_table=_is_table(domain))


def deferred_without_fill(domain: Domain, values: xr.Variable, limit: float) -> Deferred:
    """Any value of the size ``limit`` or more is a fill value too."""
    return defer(without_fill_values, {"values": values}, is_table=_is_table(domain), limit=limit)


def _is_table(domain: Domain) -> bool:
    return len(domain.roles.position_dims - {domain.zdim}) < 2 and not domain.has_area


def on_levels(domain: Domain, given: Any) -> xr.DataArray:
    """`admit` for numbers that must be on the tracers' levels."""
    array = admit(domain, given, own_dims=[f"{domain.zdim}_mid"])
    if domain.zdim not in array.dims or "flag_meanings" in array.attrs:
        raise OceanError(
            f"This needs numbers on the levels of {domain.zdim!r}, which {array.name!r} does not "
            "hold. For N² and the Turner angle, ask for at='levels'."
        )
    return array


def by_column(domain: Domain, given: Any, what: str = "", **options: Any) -> xr.DataArray:
    """`admit` for an array that must have one value a column."""
    array = admit(domain, given, what, **options)
    if domain.zdim in array.dims:
        raise OceanError(
            f"{what or repr(array.name)} must have one value a column, but it is on "
            f"{domain.zdim!r}. Select a level of it, or reduce it along that dimension."
        )
    return array


def beside_tracers(domain: Ocean, array: xr.DataArray) -> Ocean:
    """The ocean with a user's version of one of its staggered variables in that one's place."""
    stated = domain.ds[array.name]
    _require_same_times(domain, array, repr(array.name), any_time=False)
    values = _checked_against_positions(domain, array, array.variable, repr(array.name))
    try:
        xr.align(stated, array, join="exact")
    except ValueError as error:
        raise OceanError(
            f"{array.name!r} is not at the dataset's points and times. {REMEDY}"
        ) from error
    return domain.with_variables(
        {array.name: xr.Variable(values.dims, values.data, stated.attrs | array.attrs)}
    )


def look_up(domain: Domain, given: Any, other_names: Collection[str] = ()) -> xr.DataArray:
    """A DataArray, or the variable of that name, as plain numbers. It is not yet admitted.

    "salinity" and "temperature" mean the dataset's own, if it has no variable of that name.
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
            f"{given!r} is not a DataArray or one of {listing(known[:40])}."
            f"{suggestion(given, known)}"
        )
    array = plain.array(array)
    if not isinstance(given, xr.DataArray) and (role := domain.roles.role_of(given)):
        kind = attributes(f"{role}:{domain.roles.kinds[role].name}")
        array = array.assign_attrs(long_name=kind["long_name"])
    if array.dtype.kind not in "fiub":
        raise OceanError(f"{array.name!r} holds {array.dtype}, which cannot be interpolated.")
    return _on_inner_dims_too(domain, array)


def _in_water(values: Floats, is_wet: Bools) -> Floats:
    is_same = values.shape == is_wet.shape and (is_wet | np.isnan(values)).all()
    return values if is_same else np.where(is_wet, values, np.nan)


def _on_inner_dims_too(domain: Domain, array: xr.DataArray) -> xr.DataArray:
    """NEMO writes some fields on dimensions such as x_grid_T_inner, which are the same points."""
    tracers = {str(dim).removesuffix("_inner"): dim for dim in domain.dims}
    names = {dim: tracers.get(str(dim).removesuffix("_inner"), dim) for dim in array.dims}
    names = {dim: theirs for dim, theirs in names.items() if theirs not in array.dims}
    return array.rename(names) if names else array


def at_selected_steps(domain: Domain, data: _Labelled, what: str) -> _Labelled:
    """Where the dataset was cut to one time, longitude and so on, select the same from ``data``."""
    for dim in data.dims:
        chosen = domain.ds.variables.get(dim)
        if chosen is None or chosen.ndim or dim == "surface":
            continue
        if dim not in data.indexes or not (data[dim].variable == chosen).any():
            raise OceanError(f"{what} lacks the dataset's value of {dim!r}. {REMEDY}")
        data = data.sel({dim: chosen})
    return data


def _in_window(domain: Domain, array: xr.DataArray, what: str) -> xr.DataArray:
    """The array in the order of the domain, which may be a part that it is not yet cut to."""
    if all(array.sizes.get(dim, kept.size) == kept.size for dim, kept in domain.window.items()):
        return _in_dataset_order(domain, array, what)
    return cut(_in_dataset_order(domain.whole, array, what), domain.window)


def _in_dataset_order(domain: Domain, array: xr.DataArray, what: str) -> xr.DataArray:
    ds = domain.ds
    for dim in (dim for dim in array.dims if dim in domain.dims):
        is_indexed = dim in array.indexes and dim in ds.indexes
        if is_indexed and not array.indexes[dim].equals(ds.indexes[dim]):
            try:
                array = _in_same_longitudes(domain, array, dim).sel({dim: ds.indexes[dim]})
            except (KeyError, TypeError) as error:
                message = f"{what} lacks some of the dataset's values of {dim!r}. {REMEDY}"
                raise OceanError(message) from error
        if array.sizes[dim] != ds.sizes[dim]:
            raise OceanError(
                f"{what} has {array.sizes[dim]} entries along {dim!r} and the dataset has "
                f"{ds.sizes[dim]}. Select the same points in both."
            )
    return array


def _in_same_longitudes(domain: Domain, array: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """If ``dim`` is the longitude, the array with its values moved by 360° to the dataset's."""
    lon = domain.roles.position.get("lon")
    if lon is None or lon.name != dim:
        return array
    known = domain.ds.indexes[dim]
    values = array.indexes[dim].to_numpy()
    for turn in (360, -360):
        fits_when_turned = ~np.isin(values, known) & np.isin(values + turn, known)
        values = np.where(fits_when_turned, values + turn, values)
    return array.assign_coords({dim: values})


def _require_known_dims(
    domain: Domain, array: xr.DataArray, what: str, own_dims: Collection[Hashable]
) -> None:
    """A new dimension, such as of members, passes through, unless it is the grid's in disguise."""
    ds = domain.ds
    coords = array.coords.to_dataset()
    lacking_sizes = {
        domain.whole.ds.sizes[dim] for dim in domain.roles.position_dims - set(array.dims)
    }
    places = [n for role in ("lon", "lat") for n in position.candidates(coords, role, array.dims)]
    has_time = any(is_time(ds, dim) for dim in domain.dims)
    for dim in (dim for dim in array.dims if dim not in (*domain.dims, *own_dims)):
        if dim in ds.dims:
            remedy = "Move it to the tracer points first; for u and v, velocity(surface) does so."
        elif array.sizes[dim] in lacking_sizes or (has_time and is_time(coords, dim)):
            remedy = f"Rename {dim!r} to match them."
        elif domain.roles.position_dims and any(dim in coords[name].dims for name in places):
            remedy = f"It has positions along {dim!r}, so it belongs to other data. Interpolate it."
        else:
            continue
        raise OceanError(
            f"{what} is on {array.dims}, but the tracers are on {domain.dims}. {remedy}"
        )


def _require_same_times(domain: Domain, array: xr.DataArray, what: str, any_time: bool) -> None:
    """Compare the times and members that no index has matched, such as a lone one."""
    for name, stated in array.coords.variables.items():
        theirs = domain.ds.variables.get(name)
        if theirs is None or name in array.dims or stated.chunks or theirs.chunks:
            continue
        is_step = is_time(domain.ds, name) or matches(conventions.MEMBER_DIMS, name)
        if not is_step or not set(theirs.dims) <= set(domain.dims):
            continue
        agrees = (stated == theirs) | (stated.isnull() & theirs.isnull())
        if agrees.all() or (any_time and not stated.ndim):
            continue
        message = f"{what} is of another {name!r} than"
        remedy = f"If it is to hold for all of them, say so with .drop_vars({name!r})."
        raise OceanError(f"{message} the dataset. Select the same entries in both. {remedy}")


def _checked_against_positions(
    domain: Domain, array: xr.DataArray, values: xr.Variable, what: str
) -> xr.Variable:
    """The same values, made to depend on a check of the positions that no index has matched."""
    coords = array.coords.to_dataset()
    for role, (name, _) in domain.roles.position.items():
        theirs = domain.ds.variables[name]
        names = [name] if name in coords else list(position.candidates(coords, role, array.dims))
        for stated in (coords.variables[other] for other in names[:1] if other not in array.dims):
            if stated.ndim and set(stated.dims) != set(theirs.dims):
                continue
            if stated.chunks or theirs.chunks:
                is_same = stated.dims == theirs.dims and tokenize(stated.data) == tokenize(
                    theirs.data
                )
            else:
                is_same = stated.equals(theirs)
            if not is_same and stated.ndim == theirs.ndim:
                inputs = {"values": values, "theirs": theirs, "stated": stated}
                message = f"{what} has other values of {name!r} than the dataset. {REMEDY}"
                checked = apply_one(_if_same, inputs, Output(dtype=values.dtype), message=message)
                values = xr.Variable(checked.dims, checked.data, values.attrs)
    return values


def _if_same(values: Floats, theirs: Floats, stated: Floats, message: str) -> Floats:
    differs = np.abs((theirs.astype(float) - stated + 180) % 360 - 180) > _SAME_PLACE
    if (differs & np.isfinite(values)).any():  # land may have any position
        raise OceanError(message)
    return values + np.zeros_like(differs)


def _in_standard_unit(domain: Domain, values: xr.Variable, what: str, quantity: str) -> xr.Variable:
    """A pressure may also be given as a depth or a height."""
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
