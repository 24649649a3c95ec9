"""Write results as compressed CF files. A write that fails leaves no partial file."""

from __future__ import annotations

import contextlib
import datetime
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from .._version import __version__
from ..core.metadata import GLOBAL_ATTRIBUTES
from ..errors import OceanError, optional
from ..reading import position, units
from ..reading.vertical import is_time

_OTHER_FORMATS = ".csv", ".tsv", ".txt", ".json", ".xlsx", ".mat", ".npy", ".npz", ".parquet"
_drafts: dict[Path, Path] = {}  # the folders of writes in progress, and their targets
_POSITIONS = {"lon": ("longitude", "degrees_east"), "lat": ("latitude", "degrees_north")}


def check_target(path: Path, *, overwrite: bool) -> None:
    """Raise an error, before any work is done, if ``path`` cannot or may not be written."""
    if not path.parent.is_dir():
        raise OceanError(f"There is no folder {str(path.parent)!r} to write in.")
    if path.is_dir() and not (
        _is_zarr(path) and any((path / n).exists() for n in ("zarr.json", ".zgroup"))
    ):
        raise OceanError(f"{str(path)!r} is a folder. Name a file, ending in .nc or .zarr.")
    if os.path.lexists(path) and not overwrite:
        raise OceanError(
            f"{str(path)!r} exists. Choose another name, or ask to overwrite it (--overwrite)."
        )
    if path.suffix.lower() in _OTHER_FORMATS:
        raise OceanError(
            f"Output is netCDF or Zarr, not {path.suffix}. End its name in .nc or .zarr."
        )
    if _is_zarr(path):
        optional("zarr", "io")


@contextlib.contextmanager
def atomic_write(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path, and rename it to ``path`` only if the write succeeds."""
    check_target(path, overwrite=overwrite)
    folder = Path(tempfile.mkdtemp(prefix=".xocean-surfaces-", dir=path.parent)).resolve()
    draft, backup = folder / "partial", folder / "replaced"
    _drafts[folder] = path
    try:
        yield draft
        for file in [draft] if draft.is_file() else filter(Path.is_file, draft.rglob("*")):
            with file.open("r+b") as written:
                os.fsync(written.fileno())
        check_target(path, overwrite=overwrite)
        if path.is_dir():
            path.rename(backup)
        draft.replace(path)
    finally:
        _discard(folder)


def discard_drafts() -> None:
    """Undo every write in progress, for a process that is about to end."""
    for folder in list(_drafts):
        _discard(folder)


def _discard(folder: Path) -> None:
    backup, path = folder / "replaced", _drafts[folder]
    if backup.exists() and not path.exists():
        backup.rename(path)
    shutil.rmtree(folder, ignore_errors=True)
    del _drafts[folder]


def save(
    ds: xr.Dataset,
    path: Path,
    *,
    title: str,
    command: str,
    overwrite: bool,
    groups: Mapping[str, xr.Dataset] | None = None,
    compute: Callable[[Any], Any] = lambda job: job.compute(),
) -> None:
    """Write netCDF, or Zarr if the name ends in .zarr. ``compute`` runs the lazy write."""
    now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    ds = _with_cf_coordinates(ds).assign_attrs(
        GLOBAL_ATTRIBUTES, title=title, history=f"{now}: {command} (version {__version__})"
    )
    try:
        with atomic_write(path, overwrite=overwrite) as draft, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="zarr|xarray")
            for group, part in [(None, ds), *(groups or {}).items()]:
                options: Any = {"group": group, "mode": "a" if group else "w", "compute": False}
                part = _with_encoding(part, zarr=_is_zarr(path))
                write = part.to_zarr if _is_zarr(path) else part.to_netcdf
                compute(write(draft, **options))
    except (OSError, RuntimeError) as error:
        raise OceanError(
            f"{str(path)!r} was not written: {getattr(error, 'strerror', None) or error}. "
            "Check that the disk has room, the folder is writable and the inputs are whole."
        ) from error


def _is_zarr(path: Path) -> bool:
    return path.suffix.lower() == ".zarr"


def _with_cf_coordinates(ds: xr.Dataset) -> xr.Dataset:
    """Give the coordinates, which come from the input, the attributes that CF requires."""
    ds = ds.transpose(
        *(dim for dim in ("region", "iteration", "surface", "layer") if dim in ds.dims), ...
    ).copy()
    for role, (standard, spelling) in _POSITIONS.items():
        for name in position.candidates(ds, role, list(ds.dims)).keys() & ds.coords.keys():
            variable = ds.variables[name]
            if not units.spelt(variable, units.RADIANS) and "cell" not in str(name).lower():
                variable.attrs |= {"standard_name": standard, "units": spelling}
    for name in ds.coords.keys() - _bounds(ds):
        variable = ds.variables[name]
        attrs = variable.attrs
        attrs.setdefault("long_name", attrs.get("standard_name", str(name)))
        undated = (
            is_time(ds, name)
            and variable.dtype.kind in "fiu"
            and "since" not in units.spelling(variable)
        )
        if undated or "grid_index" in str(attrs.get("standard_name")):  # not valid in CF
            variable.attrs = {k: v for k, v in attrs.items() if k not in ("standard_name", "axis")}
        elif variable.dtype.kind in "MO" and is_time(ds, name):
            attrs.setdefault("standard_name", "time")
        elif "positive" in attrs and units.scale(variable, "length"):
            attrs.setdefault("standard_name", "height" if attrs["positive"] == "up" else "depth")
    return ds


def _bounds(ds: xr.Dataset) -> set[str]:
    return {v.attrs["bounds"] for v in ds.variables.values() if "bounds" in v.attrs}


def _with_encoding(ds: xr.Dataset, *, zarr: bool) -> xr.Dataset:
    ds = ds.copy()
    for name, variable in ds.variables.items():
        encoding = {
            k: variable.encoding[k] for k in ("units", "calendar") if k in variable.encoding
        }
        if variable.dtype == "int64" or variable.dtype.kind in "Mm" or "units" in encoding:
            small = variable.dtype == "int64" and bool(abs(variable).max() < 2**31)
            encoding["dtype"] = "int32" if small else "float64"  # CF 1.8 has no 64-bit integers
        if name in ds.dims or name in _bounds(ds):
            encoding["_FillValue"] = None
        elif variable.ndim and variable.dtype.kind in "fiub" and not zarr:
            encoding |= {"zlib": True, "complevel": 1, "chunksizes": _chunk_shape(variable)}
        variable.encoding = encoding
    if zarr:  # Zarr needs chunks of equal size
        even = {
            n: v.chunk(dict(zip(v.dims, _chunk_shape(v), strict=True)))
            for n, v in ds.variables.items()
            if v.chunks
        }
        ds = ds.assign(even)
    return ds


def _chunk_shape(variable: xr.Variable) -> tuple[int, ...]:
    sizes = [max(chunks) for chunks in variable.chunks] if variable.chunks else variable.shape
    return tuple(max(size, 1) for size in sizes)
