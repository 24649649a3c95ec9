"""Several files as one dataset. No file is ever given another's positions, depths or units.

The "tracers" are salinity and temperature, and ``files`` maps each path to its dataset. A
ValueError raised here gives a reason, which `open_files` puts in its own error message.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..calc.observations.profiles import LEVEL, PROFILE, needs_arranging
from ..errors import OceanError, listing, warn
from ..reading import producers
from ..reading.horizontal import position
from ..reading.metadata import hemispheres, plain, units
from ..reading.metadata.conventions import TRACERS
from ..reading.metadata.evidence import attribute, description, matches
from ..reading.metadata.settings import PREFIX
from ..reading.metadata.times import from_text, is_time_of_cast
from ..reading.tracers import tracers
from ..reading.vertical import visits
from ..reading.vertical.vertical import is_time

Files = Mapping[str, xr.Dataset]


def joined(files: Files) -> xr.Dataset:
    """Concatenate the files that have the same tracers or variables, then merge those groups."""
    if len(files) == 1:
        return next(iter(files.values()))
    groups: dict[frozenset, dict[str, xr.Dataset]] = {}
    for path, ds in files.items():
        groups.setdefault(frozenset(_tracers(ds) or ds.data_vars), {})[path] = ds
    return _merged([_end_to_end(group) for group in groups.values()])


def _tracers(ds: xr.Dataset) -> list[Hashable]:
    """The names of the variables that could be salinity or temperature; empty if there are none."""
    return [name for role in TRACERS for name in tracers.candidates(ds, role)]


def _end_to_end(files: Files) -> xr.Dataset:
    """Concatenate the files: as casts or as rows if they are lists of samples, else in time."""
    first, *others = files.values()
    if not others:
        return first
    lacking = {
        name
        for ds in files.values()
        for name in ds.variables
        if any(name not in other.variables for other in files.values())
    }
    if lacking:
        warn(f"Some files lack {listing(sorted(lacking, key=str))}, which are left out of all.")
    parts = [ds.drop_vars(lacking, errors="ignore") for ds in files.values()]
    _require_same_meaning(dict(zip(files, parts, strict=True)))
    if not all(_is_list_of_samples(ds) for ds in parts):
        return _in_time(parts)
    return _as_rows(parts) if any(map(needs_arranging, parts)) else _as_casts(parts)


def _is_list_of_samples(ds: xr.Dataset) -> bool:
    """Whether the file has tracers that vary along just one dimension, which is not time."""
    if not _tracers(ds):
        return False
    dims = _long_dims(ds)
    return len(dims) == 1 and not is_time(ds, dims[0])


def _require_same_meaning(files: Files) -> None:
    """Raise an error if a variable's units, names, sign or settings differ between the files."""

    def meaning(ds: xr.Dataset, name: Hashable) -> tuple:
        """All that decides how a variable's numbers are read, as a tuple that can be compared."""
        variable = ds.variables[name]
        # ``configure`` stores its settings in attributes with this prefix.
        settings = {
            key: str(value) for key, value in variable.attrs.items() if str(key).startswith(PREFIX)
        }
        kind: tuple = ()
        if name in tracer_names:
            kind = description(variable), tracers.is_ipts_68(name, variable)
        return (
            units.spelling(variable),
            attribute(variable, "standard_name"),
            attribute(variable, "positive"),
            kind,
            settings,
        )

    (path, first), *others = files.items()
    tracer_names = _tracers(first)
    for other_path, ds in others:
        for name in first.variables:
            if meaning(first, name) != meaning(ds, name):
                raise OceanError(
                    f"{name!r} has other units or another meaning in {other_path!r} than in "
                    f"{path!r}, so they cannot be joined. Run them apart, or convert one."
                )


def _long_dims(ds: xr.Dataset) -> list[Hashable]:
    """The dimensions along which the tracers have more than one point."""
    return [dim for dim, size in ds.variables[_tracers(ds)[0]].sizes.items() if size > 1]


def _as_rows(parts: list[xr.Dataset]) -> xr.Dataset:
    """One table from several, which hold more than one cast each. No cast spans two of them."""
    (dim,) = _long_dims(parts[0])
    if any(list(ds.dims) != [dim] for ds in parts):
        raise ValueError(
            "each has several casts. Open each, call .neutral.profiles(), and join them with "
            "xr.concat along 'profile'"
        )
    numbered = [
        plain.dataset(ds).assign(file_number=((), number, {"cf_role": "trajectory_id"}))
        for number, ds in enumerate(parts)
    ]
    numbered = [ds.drop_vars([dim]) if dim == "index" else ds for ds in numbered]
    return xr.concat(numbered, dim, data_vars="all", coords="all", compat="equals", join="exact")


def _as_casts(parts: list[xr.Dataset]) -> xr.Dataset:
    """One cast a file, each with its own depths, time and position."""
    levels = max(ds.sizes[_long_dims(ds)[0]] for ds in parts)
    casts = []
    for ds in parts:
        (dim,) = _long_dims(ds)
        ds = plain.replaced(ds, hemispheres.signed(ds))
        ds = ds.drop_indexes(list(ds.indexes)).squeeze().reset_coords().load()
        ds = ds.drop_dims([other for other in ds.dims if other != dim])
        ds = ds.rename_vars({n: f"{n}_in_file" for n in (PROFILE, LEVEL) if n in ds.variables})
        ds = ds.rename_dims({dim: LEVEL}) if dim != LEVEL else ds
        casts.append(ds.pad({LEVEL: (0, levels - ds.sizes[LEVEL])}, keep_attrs=True))
    ds = xr.concat(
        casts, PROFILE, data_vars="all", coords="minimal", compat="override", join="exact"
    )
    by_cast = _repeated_in_rows(ds)
    # Padding has made whole numbers into floats.
    whole = [
        name
        for name in by_cast
        if all(name in part and part[name].dtype.kind == "i" for part in parts)
    ]
    ds = ds.assign(by_cast | {name: by_cast[name].astype(int) for name in whole})
    ds = ds.assign(from_text(ds))
    times = [
        name
        for name, variable in ds.variables.items()
        if variable.dims == (PROFILE,) and is_time(ds, name)
    ]
    return ds.set_coords([*times, *visits.cast_names(ds, [PROFILE])]).chunk({PROFILE: 1000})


def _repeated_in_rows(ds: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The casts' positions, times and identifiers, without levels if every level repeats them."""
    dims = PROFILE, LEVEL
    positions = (name for role in ("lon", "lat") for name in position.candidates(ds, role, dims))
    times = (name for name in ds.variables if is_time_of_cast(ds, name))
    identifiers = (name for name in ds.variables if matches(producers.pattern("cast"), name))
    by_cast = {}
    for name in (*positions, *times, *identifiers):
        variable = ds.variables[name]
        if variable.dims == dims:
            first = variable[:, 0]
            if ((variable == first) | variable.isnull()).all():
                by_cast[name] = first
    return by_cast


def _in_time(parts: list[xr.Dataset]) -> xr.Dataset:
    """Concatenate in time. Only scalars may differ between files without depending on time."""
    first = parts[0]
    times = [
        name
        for name, coord in first.coords.items()
        if is_time(first, name) and coord.dims in ((name,), ())
    ]
    # Prefer a time dimension to a scalar time.
    time = max(times, key=lambda name: first[name].ndim, default=None)
    if time is None:
        raise ValueError("they have no time coordinate")
    parts = [part if time in part.dims else part.expand_dims(time) for part in parts]
    parts.sort(key=lambda part: part[time].values[0])
    fixed = [name for name, variable in parts[0].variables.items() if time not in variable.dims]
    differing = [
        name
        for name in fixed
        if not all(parts[0].variables[name].equals(ds.variables[name]) for ds in parts[1:])
    ]
    if grids := [name for name in differing if first.variables[name].ndim]:
        raise ValueError(f"they differ in {listing(grids)}")
    # Scalars that differ between the files gain the time dimension.
    options: Any = {
        "data_vars": [name for name in differing if name not in first.coords] or "minimal",
        "coords": [name for name in differing if name in first.coords] or "minimal",
    }
    ds = xr.concat(parts, time, join="exact", compat="override", **options)
    if not ds.indexes[time].is_unique:
        raise ValueError(f"some values of {time!r} occur twice")
    return ds if ds.indexes[time].is_monotonic_increasing else ds.sortby(time)


def _merged(parts: list[xr.Dataset]) -> xr.Dataset:
    """Merge the datasets. Where coordinates share a name, those of the tracers' files are kept."""
    parts.sort(key=lambda part: not _tracers(part))  # those with tracers first
    for part in filter(_tracers, parts[1:]):
        positions = (
            n for role in ("lon", "lat") for n in position.candidates(part, role, list(part.dims))
        )
        shared = {*positions, *part.coords, *_tracers(part)} & parts[0].variables.keys()
        if differing := [n for n in shared if not part.variables[n].equals(parts[0].variables[n])]:
            raise ValueError(f"the files of the tracers differ in {listing(differing)}")
    parts[1:] = [_with_matching_times(part, parts[0]) for part in parts[1:]]
    # xarray cannot merge a name that is a coordinate in one file and data in another.
    coords = {name for part in parts for name in part.coords}
    parts = [part.set_coords(coords & set(part.data_vars)) for part in parts]
    return xr.merge(parts, compat="override", join="exact", combine_attrs="override")


def _with_matching_times(part: xr.Dataset, first: xr.Dataset) -> xr.Dataset:
    """Drop the dummy time of a grid file. Any other file must have the times of ``first``."""
    for name in [name for name in {*part.dims, *part.coords} if is_time(part, name)]:
        if part[name].size == 1 and _is_grid(part, name):
            part = part.isel({name: 0}, drop=True) if name in part.dims else part.drop_vars([name])
        elif name in part.coords and name in first.coords:
            is_scalar = 0 in (part[name].ndim, first[name].ndim)  # merging compares all others
            if is_scalar and not np.array_equal(np.ravel(part[name]), np.ravel(first[name])):
                raise ValueError(
                    f"{listing(list(part.data_vars)[:4])} are of other times, by {name!r}"
                )
    return part


def _is_grid(ds: xr.Dataset, time: Hashable) -> bool:
    """Whether this is a grid file, whose time is a dummy.

    It is if the variables with that time are all masks, or if they include positions or cell sizes.
    """
    fields = {
        name: values
        for name, values in ds.data_vars.items()
        if time in values.dims or time not in ds.dims
    }
    # `producers.pattern` is a regular expression for the names that known models give to these.
    mask_names = producers.pattern("sea_mask", "land_mask", "area", "floor") + "|mask"
    if all(
        values.dtype.kind in "biu" or matches(mask_names, name) for name, values in fields.items()
    ):
        return True
    # Cell sizes are listed in pairs, such as "e1t,e2t". Either name is enough here.
    grid_names = producers.pattern("lon", "lat", "cell_sizes", "mesh_file").replace(",", "|")
    return time in ds.dims and any(matches(grid_names, name) for name in fields)
