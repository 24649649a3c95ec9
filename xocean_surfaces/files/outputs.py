"""Write results as compressed CF files. A write that fails leaves no partial file.

Everything is first written as a "draft", in a temporary folder beside its target, and is then
renamed. A "store" is a Zarr dataset, which is a folder.
"""

from __future__ import annotations

import contextlib
import datetime
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import filelock
import xarray as xr

from .._version import __version__
from ..core.metadata import GLOBAL_ATTRIBUTES
from ..errors import OceanError, optional
from ..ocean.coordinates import encoding_of, time_dims

_OTHER_FORMATS = ".csv", ".tsv", ".txt", ".json", ".xlsx", ".npy", ".npz", ".parquet"
SMALL_CACHE = 2**20  # bytes
_locks: list[filelock.BaseFileLock] = []  # those of the outputs that this process is writing
_drafts: dict[Path, Path] = {}  # the folders of writes in progress, and their targets


def check_target(path: Path, *, overwrite: bool) -> None:
    """Raise an error, before any work is done, if ``path`` cannot or may not be written."""
    if not path.parent.is_dir():
        raise OceanError(f"There is no folder {str(path.parent)!r} to write in.")
    if path.is_dir() and not _is_zarr_store(path):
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
        optional("zarr", "io")  # raises an error if zarr is not installed


def require_apart(path: Path, inputs: Sequence[Path]) -> None:
    """Refuse a target that is an input, holds one, or lies inside one."""
    target = path.resolve()
    for source in inputs:
        same = target.exists() and target.samefile(source)
        if same or source.is_relative_to(target) or target.is_relative_to(source):
            how = "is" if same else "overlaps"
            raise OceanError(f"{str(path)!r} {how} one of the inputs. Choose another name.")


@contextlib.contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Refuse at once if another job is writing this output. A killed job's lock does not block.

    The lock only saves the second job its time, since every write is atomic. So a file system that
    has no locks, as some NFS and Lustre mounts do not, is no obstacle.
    """
    check_target(path, overwrite=True)
    target = path.resolve()
    lock = filelock.FileLock(target.with_name(f".{target.name}.lock"), timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise OceanError(
            f"Another job is writing {str(path)!r}. Wait for it, or choose another name."
        ) from None
    except OSError:
        pass
    _locks.append(lock)
    try:
        yield
    finally:
        _release(_locks.pop())


def _release(lock: filelock.BaseFileLock) -> None:
    """Release a lock, and delete its file."""
    lock.release()
    with contextlib.suppress(OSError):
        Path(lock.lock_file).unlink()


@contextlib.contextmanager
def atomic_write(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path, and rename it to ``path`` only if the write succeeds."""
    check_target(path, overwrite=overwrite)
    try:
        folder = Path(tempfile.mkdtemp(prefix=".xocean-surfaces-", dir=path.parent)).resolve()
    except OSError as error:
        raise _not_written(path, error) from error
    draft = folder / "partial"
    backup = folder / "replaced"
    _drafts[folder] = path
    try:
        yield draft
        # Flush to disk before renaming, so that a crash cannot leave an incomplete file in place.
        draft_files = [draft] if draft.is_file() else filter(Path.is_file, draft.rglob("*"))
        for file in draft_files:
            with file.open("r+b") as written:
                os.fsync(written.fileno())
        check_target(path, overwrite=overwrite)  # the target may have appeared meanwhile
        if path.is_dir():  # a store cannot be replaced in one step, so it is moved aside
            path.rename(backup)
        draft.replace(path)
    except (OSError, RuntimeError) as error:  # netCDF4 raises RuntimeError
        raise _not_written(path, error) from error
    finally:
        _discard(folder)


def _not_written(path: Path, error: Exception) -> OceanError:
    """The error for a failed write, with the operating system's reason if it gave one."""
    return OceanError(
        f"{str(path)!r} was not written: {getattr(error, 'strerror', None) or error}. "
        "Check that the disk has room and that the folder is writable."
    )


def abandon_drafts() -> None:
    """Undo every write that is in progress."""
    for lock in _locks:
        _release(lock)
    for folder in list(_drafts):
        _discard(folder)


def _discard(folder: Path) -> None:
    """Delete a draft, and put back any store that it had moved aside."""
    backup = folder / "replaced"
    if backup.exists() and not _drafts[folder].exists():
        backup.rename(_drafts[folder])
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
    """Write netCDF, or Zarr if the name ends in .zarr. ``compute`` runs the lazy write.

    ``command`` is recorded in the attribute "history". ``groups`` are further datasets, which are
    written to groups of those names in the same file.
    """
    if path.suffix.lower() == ".mat":
        raise OceanError("Only surfaces are saved as .mat. End the name in .nc or .zarr.")
    now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    leading_dims = [
        dim for dim in ("region", "section", "iteration", "surface", "layer") if dim in ds.dims
    ]
    ds = ds.transpose(*leading_dims, ...).assign_attrs(
        GLOBAL_ATTRIBUTES, title=title, history=f"{now}: {command} (version {__version__})"
    )
    with atomic_write(path, overwrite=overwrite) as draft, warnings.catch_warnings(), small_cache():
        warnings.filterwarnings("ignore", module="zarr|xarray")
        for group, part in [(None, ds), *(groups or {}).items()]:
            options: Any = {"group": group, "mode": "a" if group else "w", "compute": False}
            part = _with_encoding(part, zarr=_is_zarr(path))
            write = part.to_zarr if _is_zarr(path) else part.to_netcdf
            compute(write(draft, **options))


@contextlib.contextmanager
def small_cache() -> Iterator[None]:
    """Shrink netCDF's cache of 64 MiB a variable, which whole chunks fill but never reuse."""
    import netCDF4

    before = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(SMALL_CACHE)
    try:
        yield
    finally:
        netCDF4.set_chunk_cache(*before)


def _is_zarr(path: Path) -> bool:
    return path.suffix.lower() == ".zarr"


def _is_zarr_store(path: Path) -> bool:
    return _is_zarr(path) and any((path / name).exists() for name in ("zarr.json", ".zgroup"))


def _bounds(ds: xr.Dataset) -> set[str]:
    """The names of the variables that hold a coordinate's cell bounds."""
    return {v.attrs["bounds"] for v in ds.variables.values() if "bounds" in v.attrs}


def _with_encoding(ds: xr.Dataset, *, zarr: bool) -> xr.Dataset:
    """A copy that is set up for writing: compressed, chunked, and unlimited in time."""
    ds = ds.copy()
    for name, variable in ds.variables.items():
        encoding = encoding_of(name, variable)
        if name in ds.dims or name in _bounds(ds):
            encoding["_FillValue"] = None  # CF allows no missing values in these
        elif variable.ndim and variable.dtype.kind in "fiub" and not zarr:
            encoding |= {"zlib": True, "complevel": 1, "chunksizes": _chunk_shape(variable)}
        variable.encoding = encoding
    ds.encoding = {"unlimited_dims": time_dims(ds)}
    if zarr:  # Zarr needs chunks of equal size
        rechunked = {
            name: variable.chunk(dict(zip(variable.dims, _chunk_shape(variable), strict=True)))
            for name, variable in ds.variables.items()
            if variable.chunks
        }
        ds = ds.assign(rechunked)
    return ds


def _chunk_shape(variable: xr.Variable) -> tuple[int, ...]:
    """The shape of a chunk in the file: the largest dask chunk, or else the whole variable."""
    sizes = [max(chunks) for chunks in variable.chunks] if variable.chunks else variable.shape
    return tuple(max(size, 1) for size in sizes)
