"""netCDF, Zarr and .mat files, joined into one lazy dataset."""

from __future__ import annotations

import glob
import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from ..errors import OceanError, listing, optional
from ..reading import tracers
from ..reading.conventions import TRACERS
from ..reading.vertical import is_time
from .matlab import open_mat

_CHUNK = 2**21  # points; small time steps are read several at once


def open_inputs(patterns: Sequence[str]) -> xr.Dataset:
    """Files with the same variables are joined in time; then the groups are merged."""
    paths = matching(patterns)
    groups: dict[frozenset, dict[str, xr.Dataset]] = {}
    for path in paths:
        ds = _open(path)
        if len(paths) == 1:
            return ds
        groups.setdefault(frozenset(ds.data_vars), {})[str(path)] = ds
    try:
        return _merged([_concat_in_time(group) for group in groups.values()])
    except OceanError:
        raise
    except (ValueError, TypeError) as error:
        raise OceanError(
            f"{listing([str(path) for path in paths[:6]])} cannot be joined into one dataset. They "
            f"must be on one grid, and hold different times or different variables. ({error})"
        ) from error


def matching(patterns: Sequence[str]) -> list[Path]:
    """The files that match these names or glob patterns, without duplicates."""
    paths: list[Path] = []
    for pattern in patterns:
        path = Path(pattern).expanduser()
        found = [path] if path.exists() else sorted(map(Path, glob.glob(str(path))))  # noqa: PTH207
        if not found or not pattern:
            raise OceanError(f"There is no file {pattern!r}.")
        paths += [one.resolve() for one in found]
    return list(dict.fromkeys(paths))


def _open(path: Path) -> xr.Dataset:
    if path.suffix.lower() == ".mat":
        return open_mat(path)
    options: dict[str, Any] = {"engine": "netcdf4", "decode_timedelta": False}
    if path.is_dir():
        optional("zarr", "io")
        options |= {"engine": "zarr", "consolidated": False}
    for decode_times in (True, False):
        try:
            with warnings.catch_warnings(action="ignore"):
                return _chunked(xr.open_dataset(path, decode_times=decode_times, **options))
        except (OSError, ValueError, OverflowError, KeyError) as error:
            reason = getattr(error, "strerror", None) or error
    raise OceanError(f"{str(path)!r} cannot be read as netCDF, Zarr or .mat: {reason}")


def _chunked(ds: xr.Dataset) -> xr.Dataset:
    """Fields become dask arrays of one time step or a few; the grid is left as it is."""
    for name, variable in ds.variables.items():
        if variable.ndim > 2:
            times = [dim for dim in variable.dims if is_time(ds, dim)]
            step = math.prod(size for dim, size in variable.sizes.items() if dim not in times)
            chunks = dict.fromkeys(times, max(1, _CHUNK // max(step, 1)))
            ds[name] = ds[name].chunk(chunks).variable
    return ds


def _concat_in_time(group: dict[str, xr.Dataset]) -> xr.Dataset:
    first, *others = parts = list(group.values())
    if not others:
        return first
    times = [n for n, v in first.coords.items() if is_time(first, n) and v.dims in ((n,), ())]
    time = max(times, key=lambda name: first[name].ndim, default=None)
    if time is None or len({str(part[time].attrs.get("units")) for part in parts}) > 1:
        raise ValueError("they have no time coordinate with the same units in all")
    parts = [part if time in part.dims else part.expand_dims(time) for part in parts]
    parts.sort(key=lambda part: part[time].values[0])
    options: Any = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
    ds = xr.concat(parts, time, join="exact", **options)
    if not ds.indexes[time].is_unique:
        raise ValueError(f"some values of {time!r} occur twice")
    return ds


def _merged(parts: list[xr.Dataset]) -> xr.Dataset:
    """Merge the datasets. Where coordinates share a name, those of the tracers' files are kept."""
    parts.sort(key=lambda part: not any(tracers.candidates(part, role) for role in TRACERS))
    for i, part in enumerate(parts):
        for dim in part.dims:  # drop the dummy time step of a grid file
            single_time = is_time(part, dim) and part.sizes[dim] == 1 and dim in parts[0].dims
            has_tracers = any(tracers.candidates(part, role) for role in TRACERS)
            if single_time and not has_tracers and not part[dim].equals(parts[0][dim]):
                parts[i] = part.isel({dim: 0}, drop=True)
    coords = {name for part in parts for name in part.coords}
    parts = [part.set_coords(coords & set(part.data_vars)) for part in parts]
    return xr.merge(parts, compat="override", join="exact", combine_attrs="override")
