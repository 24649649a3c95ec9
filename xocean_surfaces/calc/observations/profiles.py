"""Points and ragged arrays, arranged as casts on the dimensions ``profile`` and ``level``.

"Points" are a list of samples along one dimension. CF's ragged arrays assign samples to
"instances", such as stations: by a count for each instance (contiguous, with the attribute
sample_dimension), or by an index for each sample (with the attribute instance_dimension). A table
of ``samples`` holds the index of the sample at each (profile, level), and -1 for none.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import Arrange, NoCastsError, OceanError, listing, suggestion
from ...kernels.jit import Floats, Ints
from ...ocean import Ocean
from ...reading.horizontal import position
from ...reading.metadata import plain, settings
from ...reading.metadata.evidence import attribute, matches
from ...reading.metadata.times import is_time_of_cast
from ...reading.tracers import tracers
from ...reading.vertical import vertical, visits
from ...run import Output, apply_one
from . import grouping, tables

PROFILE, LEVEL = "profile", "level"
By = Hashable | Sequence[Hashable] | None
_Result = TypeVar("_Result", xr.Dataset, xr.DataArray)
_ONE_LEVEL = "the one level of a point"
_LINKS = "sample_dimension", "instance_dimension"
# Time and place identify the casts only if, on average, this many samples share them.
_LEAST_SAMPLES_PER_CAST = 1.5


def profiles(ds: xr.Dataset, by: By = None) -> xr.Dataset:
    """The data as casts. ``by`` names the variables that tell casts apart; None finds them."""
    # Parse text and unpack values first.
    ds = plain.dataset(ds)
    if by is None and (counts := _profile_counts(ds)):
        return _from_counts(ds, counts)
    ds = _flattened(ds)
    dims = _tracer_dims(ds)
    return _from_points(ds, dims[0], by) if len(dims) == 1 else _from_arrays(ds, by)


def pointwise(ds: xr.Dataset, method: Callable[[Ocean], _Result]) -> _Result:
    """Call a method that treats each sample by itself, on casts, on points or on one level."""
    try:
        ocean = Ocean(ds)
    except NoCastsError:
        points = _as_one_level(ds)
        if points is None:
            raise
        return method(Ocean(points)).isel({_ONE_LEVEL: 0}, drop=True)
    return method(ocean)


def _as_one_level(ds: xr.Dataset) -> xr.Dataset | None:
    """The points as casts of one level each; None if they cannot be arranged so."""
    if len(_ragged_links(ds, "sample_dimension")) > 1:
        return None
    ds = _flattened(plain.dataset(ds))
    named = settings.read(ds).named
    dims = _tracer_dims(ds)
    names = [
        name
        for name, (kind, _) in vertical.candidates(ds, named, dims).items()
        if kind in ("depth", "pressure")
    ]
    if not names:
        return None
    ds = ds.drop_indexes([name for name in names if name in ds.indexes])
    names += [tracer.name for tracer in tracers.choose(ds, named).values()]
    ds = plain.replaced(ds, {name: ds[name].expand_dims(_ONE_LEVEL).variable for name in names})
    return settings.write(ds, {"vertical_dim": _ONE_LEVEL})


def _tracer_dims(ds: xr.Dataset) -> tuple[Hashable, ...]:
    """The dimensions of the salinity or of the temperature, whichever has more."""
    pair = tracers.choose(ds, settings.read(ds).named).values()
    return max((ds.variables[name].dims for name, _ in pair), key=len)


def _ragged_links(ds: xr.Dataset, key: str) -> dict[Hashable, Hashable]:
    """The variables that link two dimensions by this CF attribute, with the one that it names."""
    links = {
        name: str(v.attrs[key])
        for name, v in ds.variables.items()
        if key in v.attrs and v.ndim == 1
    }
    return {name: dim for name, dim in links.items() if dim in ds.dims}


def _counts(ds: xr.Dataset, name: Hashable, dim: Hashable) -> Ints:
    """The number of samples in each instance of a ragged array. They must add up to ``dim``."""
    counts = np.nan_to_num(ds.variables[name].values.astype(float)).clip(0).astype(np.int64)
    if counts.sum() != ds.sizes[dim]:
        raise OceanError(
            f"{name!r} counts {counts.sum()} samples, but {dim!r} has {ds.sizes[dim]}. Arrange the "
            "whole file as profiles first, and select from those."
        )
    return counts


def _profile_counts(ds: xr.Dataset) -> dict[Hashable, Hashable]:
    """The count variables of contiguous ragged arrays, if what they count are profiles."""
    counts = _ragged_links(ds, "sample_dimension")
    kind = attribute(ds, "featuretype")
    return counts if "profile" in kind or not kind or len(counts) > 1 else {}


def _from_counts(ds: xr.Dataset, links: dict[Hashable, Hashable]) -> xr.Dataset:
    """Casts from contiguous ragged arrays.

    Each variable may have a sample dimension of its own, as in the World Ocean Database.
    """
    counts = {dim: _counts(ds, name, dim) for name, dim in links.items()}
    (instance,) = ds.variables[next(iter(links))].dims
    level = np.arange(max(count.max(initial=1) for count in counts.values()))
    # A cast's samples follow those of all the casts before it.
    sample_tables = {
        dim: np.where(level < count[:, None], (count.cumsum() - count)[:, None] + level, -1)
        for dim, count in counts.items()
    }
    ds = _with_names_freed(_flattened(ds.drop_vars(list(links))), {instance: PROFILE})
    return _with_coordinates(_laid_out(ds, sample_tables))


def _flattened(ds: xr.Dataset) -> xr.Dataset:
    """The dataset with what belongs to a station or an instrument repeated for each sample."""
    # Turn counts into indices, so that the second loop handles both kinds of ragged array.
    for name, dim in _ragged_links(ds, "sample_dimension").items():
        (instance,) = ds.variables[name].dims
        counts = _counts(ds, name, dim)
        attrs = {"instance_dimension": instance}
        ds = ds.drop_vars([name]).assign(
            {f"{instance}_index": (dim, np.repeat(np.arange(counts.size), counts), attrs)}
        )
    for name, dim in _ragged_links(ds, "instance_dimension").items():
        index = ds.variables[name].to_base_variable().compute()
        is_valid = ((index >= 0) & (index < ds.sizes[dim])).values
        ds = ds.isel({index.dims[0]: is_valid}).drop_indexes([dim], errors="ignore")
        index = xr.Variable(index.dims, index.values[is_valid].astype(np.int64))
        ds = ds.isel({dim: index})
        # If the instances are profiles, the index identifies each sample's cast.
        role = {"cf_role": "profile_id"} if attribute(ds, "featuretype") in ("profile", "") else {}
        ds[name] = xr.Variable(index.dims, index.values, role)
    return ds


def _from_points(ds: xr.Dataset, dim: Hashable, by: By) -> xr.Dataset:
    """Casts from a list of samples, which are grouped by cast and sorted by depth."""
    keys = _keys(ds, dim, by)
    ds = plain.replaced(ds, tables.tidied_text(ds, keys))
    ds = plain.replaced(ds, tables.filled_down(ds, keys))
    depth = _depth_of_samples(ds, dim)
    cast = grouping.cast_numbers(ds, dim, keys, tables.positions(ds), depth)
    if (cast < 0).any() and (unassigned := int(tables.salinity(ds).isel({dim: cast < 0}).count())):
        raise OceanError(
            f"{unassigned} samples lack one of {listing(keys)}, so they are in no cast. Fill those "
            f"in, or drop the rows, as with a row of totals: ds = ds.dropna({dim!r}, subset={keys})"
        )
    tables.require_no_totals(ds)
    # A float's cycle or a glider's dive may include a drift of some days.
    if by is None and not any(matches("(profile|cast|cycle|dive).*", key) for key in keys):
        grouping.require_brief(ds, dim, cast)
    order = np.lexsort((depth, cast))
    order = order[cast[order] >= 0]
    counts = np.bincount(cast[order])
    level = np.arange(order.size) - (counts.cumsum() - counts)[cast[order]]
    samples = np.full((counts.size, counts.max()), -1)  # the sample at each (cast, level)
    samples[cast[order], level] = order

    ds = _with_names_freed(ds, {})
    dim, *keys = (f"{name}_in_file" if name in (PROFILE, LEVEL) else name for name in (dim, *keys))
    # What is constant in each cast is stored once. Other times and positions are averaged.
    per_cast = {}
    for name, variable in ds.variables.items():
        if variable.dims == (dim,) and (
            name in keys or (variable.chunks is None and _is_constant(name, variable, samples))
        ):
            per_cast[name] = variable.to_base_variable()[xr.Variable(PROFILE, samples[:, 0])]
    means = {
        name: _mean(ds, name, samples)
        for name in _times_and_positions(ds, dim)
        if name not in per_cast
    }
    casts = _laid_out(ds.drop_vars(list(per_cast)), {dim: samples})
    for name in means:  # keep each sample's value, without attributes that mark a coordinate
        casts[f"{name}_of_sample"] = casts[name].variable.copy()
        casts[f"{name}_of_sample"].attrs.pop("standard_name", None)
        casts[f"{name}_of_sample"].attrs.pop("axis", None)
    return _with_coordinates(casts.drop_vars(list(means)).assign(per_cast | means))


def _depth_of_samples(ds: xr.Dataset, dim: Hashable) -> Floats:
    """The samples' depth or pressure, from the coordinate with the most values; else zeros."""
    names = vertical.candidates(ds, settings.read(ds).named, (dim,))
    options = [ds.variables[name] for name in names if ds.variables[name].ndim]
    if not options:
        return np.zeros(ds.sizes[dim])
    return visits.depth_of_samples(max(options, key=lambda option: option.count().values))


def _keys(ds: xr.Dataset, dim: Hashable, by: By) -> list[Hashable]:
    """The variables that tell the casts apart; none if the data are one cast.

    They are those of ``by``; or else identifiers such as a station number; or else time and place.
    """
    if by is not None:
        keys = list(by) if isinstance(by, list | tuple) else [by]
        for key in keys:
            if not (
                isinstance(key, str) and key in ds.variables and ds.variables[key].dims == (dim,)
            ):
                raise OceanError(
                    f"by takes names of variables on {dim!r}, not "
                    f"{key!r}.{suggestion(key, ds.variables)}"
                )
        return keys
    names = [name for name in visits.cast_names(ds, [dim]) if ds.variables[name].count()]
    profile_ids = [
        name for name in names if attribute(ds.variables[name], "cf_role") in ("profile_id", "")
    ]
    if profile_ids:
        return names
    times = [name for name in _times_and_positions(ds, dim) if is_time_of_cast(ds, name)][:1]
    keys = [*times, *(n for n in _times_and_positions(ds, dim) if not is_time_of_cast(ds, n))]
    if keys:
        columns = [key for key in keys if key != dim] or keys
        cast_count = len(ds[keys].to_dataframe()[columns].drop_duplicates())
        if _LEAST_SAMPLES_PER_CAST * cast_count <= ds.sizes[dim]:
            return keys  # the samples of a cast share their time and place
    try:
        Ocean(ds)  # only a test of whether the samples can be read as a single cast
    except NoCastsError:
        raise OceanError(
            "Nothing says which samples make a cast. Name the variable, or the variables, that "
            "tell the casts apart: ",
            Arrange(by=True),
        ) from None
    return []


def _times_and_positions(ds: xr.Dataset, dim: Hashable) -> list[Hashable]:
    """The names of the times, and then of the longitude and latitude, that lie along ``dim``."""
    times = [
        key
        for key, variable in ds.variables.items()
        if variable.dims == (dim,) and variable.dtype.kind in "fiuM" and is_time_of_cast(ds, key)
    ]
    places = tables.positions(ds).values()
    return [*times, *(name for name, _ in places if ds.variables[name].dims == (dim,))]


def _is_constant(name: Hashable, variable: xr.Variable, samples: Ints) -> bool:
    """Whether a variable that is no measurement has one value in each cast."""
    # Floats count as measurements, unless named as a longitude, a latitude or a bottom depth.
    if variable.dtype.kind == "f" and not matches("l(on|at).*|.*(bottom|btm).*", name):
        return False
    values = pd.factorize(variable.values)[0]
    return bool(((values[samples] == values[samples[:, :1]]) | (samples < 0)).all())


def _mean(ds: xr.Dataset, name: Hashable, samples: Ints) -> xr.Variable:
    """The mean time or position of each cast, even across the date line."""
    variable = ds.variables[name]
    role = {place.name: role for role, place in tables.positions(ds).items()}.get(name)
    values = variable.where(position.degrees(ds, role, name, None).notnull()) if role else variable
    values = _by_cast_and_level(values, variable.dims[0], samples).compute()
    # Average the offsets from the first valid sample, with those in degrees wrapped to ±180.
    first = values.isel({LEVEL: values.notnull().argmax(LEVEL)})
    offset = values - first
    offset = offset if is_time_of_cast(ds, name) else (offset + 180) % 360 - 180
    attrs = {key: value for key, value in variable.attrs.items() if key != "ancillary_variables"}
    return xr.Variable(PROFILE, (first + offset.mean(LEVEL)).values, attrs)


def _by_cast_and_level(variable: xr.Variable, dim: Hashable, samples: Ints) -> xr.Variable:
    """A variable of the samples on (profile, level); missing where ``samples`` is -1."""
    index = xr.Variable((PROFILE, LEVEL), samples)
    bare = variable.to_base_variable()
    bare = bare.astype(object) if bare.dtype.kind in "SU" else bare
    by_cast = bare.isel({dim: index.clip(0)}).where(index >= 0)
    return xr.Variable(by_cast.dims, by_cast.data, variable.attrs)


def _laid_out(ds: xr.Dataset, sample_tables: dict[Hashable, Ints]) -> xr.Dataset:
    """Put each sample dimension on (profile, level), by its table of samples with -1 for none."""
    moved = {
        name: _by_cast_and_level(variable, dim, samples)
        for dim, samples in sample_tables.items()
        for name, variable in ds.variables.items()
        if dim in variable.dims and ds.sizes[dim]
    }
    coords = [name for name in moved if name in ds.coords]
    return (
        ds.drop_dims([dim for dim in sample_tables if dim in ds.dims])
        .assign(moved)
        .set_coords(coords)
    )


def _with_names_freed(ds: xr.Dataset, dims: dict[Hashable, Hashable]) -> xr.Dataset:
    """Rename dimensions, after moving aside anything else that is called "profile" or "level".

    ``dims`` maps old names to new ones. What is moved aside gets the suffix "_in_file".
    """
    renames: dict[Hashable, Hashable] = {
        name: f"{name}_in_file"
        for name in (PROFILE, LEVEL)
        if (name in ds.variables or name in ds.dims) and dims.get(name) != name
    }
    ds = ds.rename(renames)
    dims = {renames.get(old, old): new for old, new in dims.items() if old != new}
    return ds.drop_indexes([dim for dim in dims if dim in ds.indexes]).rename_dims(dims)


def _from_arrays(ds: xr.Dataset, by: By) -> xr.Dataset:
    """Stack casts that are already arrays along ``profile``, with their valid levels first."""
    if by is not None:
        raise OceanError("These data are casts already, so leave out by.")
    ocean = Ocean(ds)
    cast_dims = [dim for dim in ocean.dims if dim != ocean.zdim]
    # The mask of missing samples joins the dataset under a spare name, to be reshaped with it.
    ds = ds.assign(
        {_ONE_LEVEL: ocean.stored["salinity"].isnull() | ocean.stored["temperature"].isnull()}
    )
    ds = _with_names_freed(
        ds, {ocean.zdim: LEVEL} | ({cast_dims[0]: PROFILE} if len(cast_dims) == 1 else {})
    )
    if len(cast_dims) > 1:
        cast_dims = [f"{dim}_in_file" if dim == PROFILE else dim for dim in cast_dims]
        ds = ds.stack({PROFILE: cast_dims}, create_index=False)
    is_missing = ds.variables[_ONE_LEVEL]
    ds = ds.drop_vars([_ONE_LEVEL])
    packed = {}
    for name, variable in ds.variables.items():
        if LEVEL in variable.dims and name != LEVEL:
            inputs = {"missing": is_missing, "values": variable.to_base_variable()}
            core = dict.fromkeys(inputs, (LEVEL,))
            values = apply_one(_valid_first, inputs, Output([LEVEL], variable.dtype), core=core)
            packed[name] = xr.Variable(values.dims, values.data, variable.attrs)
    ds = plain.replaced(ds.drop_vars([LEVEL], errors="ignore"), packed)
    return _with_coordinates(ds.transpose(PROFILE, ..., LEVEL))


def _valid_first(missing: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The values with the ``missing`` levels moved to the end of each cast, in the same order."""
    missing, values = np.broadcast_arrays(missing, values)
    return np.take_along_axis(values, np.argsort(missing, axis=-1, kind="stable"), -1)


def _with_coordinates(ds: xr.Dataset) -> xr.Dataset:
    """Make each cast's time, position and identifiers coordinates, so that results keep them."""
    ds = ds.set_coords(
        [*_times_and_positions(ds, PROFILE), *visits.cast_names(ds, [PROFILE])]
    ).copy()
    for variable in ds.variables.values():
        variable.attrs = {key: value for key, value in variable.attrs.items() if key not in _LINKS}
    ds.attrs = {k: v for k, v in ds.attrs.items() if str(k).lower() != "featuretype"}
    return settings.write(ds, {"vertical_dim": LEVEL})


def needs_arranging(ds: xr.Dataset) -> bool:
    """Whether the data are points or ragged arrays, which `profiles` would make into casts."""
    try:
        Ocean(ds)  # if this fails for want of casts, its error suggests the remedy `Arrange`
    except OceanError as error:
        return any(isinstance(part, Arrange) for part in error.parts)
    return False
