"""netCDF, Zarr and .mat files and tables, joined into one lazy dataset."""

from __future__ import annotations

import csv
import glob
import io
import os
import re
import warnings
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from dask.base import tokenize

from ..errors import OceanError, listing, optional
from ..reading.vertical.vertical import step_dims
from ..run.chunks import chunks_for_file
from . import classic, joining
from .matlab import open_mat

_LARGEST_GRID = 2**25  # points; a larger variable stays lazy even if it has only two dimensions


def open_files(names: str | os.PathLike[str] | Sequence[str | os.PathLike[str]]) -> xr.Dataset:
    """Open files as one lazy dataset, as the command line and the explorer do.

    Parameters
    ----------
    names : path or list of paths
        Files, or patterns such as "ocean_*.nc". They may be netCDF, Zarr, .mat, WHP-exchange or
        tables in UTF-8.

    Returns
    -------
    Dataset
        Files with the same variables are joined in time, as casts, or as the rows of one table.
        Those with other variables, such as a grid file, are merged in. A table has one row for each
        sample, which `NeutralAccessor.profiles` arranges as casts.

    See Also
    --------
    open_mat, NeutralAccessor.configure

    Examples
    --------
    >>> ds = xs.open_files("in*.nc")
    """
    listed = [names] if isinstance(names, str | os.PathLike) else names
    paths = matching([os.fspath(name) for name in listed])
    parts = {str(path): _open(path) for path in paths}
    try:
        return joining.joined(parts)
    except OceanError:
        raise
    except (ValueError, TypeError) as error:
        raise OceanError(
            f"{listing(list(parts)[:6])} cannot be joined into one dataset. They must be single "
            f"casts, or on one grid with different times or different variables. ({error})"
        ) from error


def matching(patterns: Sequence[str]) -> list[Path]:
    """The files that match these names or glob patterns, without duplicates."""
    paths: list[Path] = []
    for pattern in patterns:
        path = Path(pattern).expanduser()
        matches = [path] if path.exists() else sorted(map(Path, glob.glob(str(path))))  # noqa: PTH207
        if not matches or not pattern:
            raise OceanError(f"There is no file {pattern!r}.")
        paths += [match.resolve() for match in matches]
    paths = list(dict.fromkeys(paths))
    # A pattern or a shell lists "ctd10" before "ctd9". Any other order is the user's own.
    is_alphabetical = paths == sorted(paths)
    return sorted(paths, key=_with_padded_numbers) if is_alphabetical else paths


def _with_padded_numbers(path: Path) -> list[str]:
    """The parts of a path with zeros before their numbers, so that those sort by value."""
    return [re.sub(r"\d+", lambda number: number[0].zfill(20), part) for part in path.parts]


def stamps(paths: Sequence[Path]) -> list[list[list[int]]]:
    """The size and the time of the last change of each file, or of each file of a store."""
    all_stamps = []
    for path in paths:
        statuses = [file.stat() for file in sorted([path, *path.rglob("*")]) if file.is_file()]
        all_stamps.append([[status.st_size, status.st_mtime_ns] for status in statuses])
    return all_stamps


def _open(path: Path) -> xr.Dataset:
    """One file as a dataset. Its suffix gives the format, and a folder is taken to be Zarr."""
    if path.suffix.lower() == ".mat":
        return open_mat(path)
    if path.suffix.lower() in (".csv", ".tsv", ".txt", ".zip"):
        return _open_table(path)
    options: dict[str, Any] = {"engine": "netcdf4", "decode_timedelta": False}
    if path.is_dir():
        optional("zarr", "io")
        options |= {"engine": "zarr", "consolidated": False}
    # Times that cannot be decoded, such as a climatology's months, are left as numbers.
    for decode_times in (True, False):
        try:
            with warnings.catch_warnings(action="ignore"):
                ds = xr.open_dataset(path, decode_times=decode_times, **options)
            break
        except (OSError, ValueError, OverflowError, KeyError) as error:
            reason = getattr(error, "strerror", None) or error
    else:
        raise OceanError(f"{str(path)!r} cannot be read as netCDF, Zarr or .mat: {reason}")
    if path.is_file() and (missing := classic.missing_bytes(path)):
        raise OceanError(
            f"{str(path)!r} is cut short, by {missing:,} bytes. Copy or write it again."
        )
    with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
        return _chunked(ds, path)


def _open_table(path: Path) -> xr.Dataset:
    """Read a WHP-exchange file, known by its first word or by being zipped, or any other table."""
    with path.open("rb") as file:
        # "BOTTLE" or "CTD", after any byte-order mark and before a date stamp or white space; or
        # "PK", with which a zip archive starts.
        is_exchange = re.match(rb"(\xef\xbb\xbf)?(BOTTLE|CTD)(,\d|\s)|PK", file.read(12))
    hydro = optional("cchdo.hydro", "whp") if is_exchange else None
    try:
        if hydro:
            return hydro.read_exchange(path if zipfile.is_zipfile(path) else _without_padding(path))
        # Ocean Data View starts its comments with two slashes.
        rows = re.sub(r"(?m)^//.*\n", "", path.read_text("utf-8-sig"))
        table = pd.read_csv(io.StringIO(rows), sep=None, engine="python", skipinitialspace=True)
        # If the rows end in a separator, pandas takes their first cells for an index.
        if not isinstance(table.index, pd.RangeIndex) and table.iloc[:, -1].isna().all():
            table = table.reset_index().iloc[:, : table.shape[1]].set_axis(table.columns, axis=1)
        return table.rename(columns=str.strip).to_xarray()
    except (ValueError, LookupError, csv.Error, zipfile.BadZipFile, ExceptionGroup) as error:
        kind = (
            "WHP-exchange, which ends in END_DATA"
            if hydro
            else "a table in UTF-8 with its names in the first row"
        )
        raise OceanError(f"{str(path)!r} cannot be read as {kind}: {error}") from error


def _without_padding(path: Path) -> io.BytesIO:
    """A WHP-exchange file without the empty rows, spaces and commas that a spreadsheet adds."""
    rows = (row.strip() for row in path.read_text("utf-8-sig").split("\n") if row.strip(", \t"))
    # Commas at the end of a row of data are empty values, so those stay.
    text = re.sub(r"(?m)^(END_DATA|\w+ *=[^,\n]*),+$", r"\1", "\n".join(rows))
    return io.BytesIO(text.encode())


def _chunked(ds: xr.Dataset, path: Path) -> xr.Dataset:
    """Fields become dask arrays, and the grid is read into memory.

    A variable counts as part of the grid if it has at most two dimensions and is not very large.
    """
    from dask.array import from_array

    # dask knows an array by its name, so the name changes whenever the file does.
    stamp = tokenize(str(path), stamps([path]))
    for name, variable in ds.variables.items():
        source = _InputVariable(variable.copy(deep=False), str(name), path)
        if variable.ndim > 2 or variable.size > _LARGEST_GRID:
            chunks = chunks_for_file(variable, step_dims(ds, variable.dims))
            token = f"{name}-{stamp}"
            meta = np.empty((0,) * variable.ndim, variable.dtype)
            variable.data = from_array(source, (*chunks.values(),), token, fancy=False, meta=meta)
        elif name not in ds.indexes:
            variable.data = source[...]
    return ds


class _InputVariable:
    """A variable of a file, as dask reads it. If that fails, the error names the file."""

    def __init__(self, variable: xr.Variable, name: str, path: Path) -> None:
        """Wrap a ``variable`` that has not been read. ``name`` and ``path`` are for the error."""
        self._variable = variable
        self._name = name
        self._path = path
        self.shape = variable.shape
        self.ndim = variable.ndim
        self.dtype = variable.dtype

    def __getitem__(self, key: Any) -> np.ndarray:
        """Read this part of the variable from the file."""
        try:
            return self._variable[key].values
        except (OSError, RuntimeError, ValueError) as error:
            raise OceanError(
                f"{self._name!r} in {str(self._path)!r} cannot be read: {error}. The file may be "
                "damaged. Copy or write it again."
            ) from error
