"""Keeping a job's finished steps in a folder beside its output, to take it up again.

A "job" is one command with its options and input files, and a "step" is a time step. A "piece" is a
file of finished steps. A "draft" is the temporary folder of a write that has not finished.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import re
import shutil
import time
from argparse import Namespace
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from .. import files
from .._version import __version__
from ..errors import OceanError, listing
from ..ocean.coordinates import time_dims
from . import progress

KEY = "xocean_surfaces_job"  # the attribute of an output that says which job made it
# The arguments that are left out of the options that identify a job.
_IGNORED = "run", "command", "keywords", "output", "overwrite", "workers", "scheduler", "files"
_DRAFT = r"\.xocean-surfaces-\w+"  # the name that `files.atomic_write` gives to a draft
_PIECE = r"\d+-\d+\.steps"  # START-STOP.steps, where STOP is the first step that it lacks
_SHORT = 2.0  # seconds; steps that take less than this are saved several at once


class Unfinished:
    """The folder OUTPUT.unfinished, which holds the finished time steps of a job.

    Each piece in it is a complete netCDF file of consecutive steps, without coordinates or
    attributes.
    """

    def __init__(self, args: Namespace, output: Path, inputs: Sequence[Path]) -> None:
        """Describe the job that makes ``output`` from ``inputs`` with the options ``args``.

        ``identity`` is a hash of that description, which includes the inputs' sizes and times.
        """
        self._output = output
        self._folder = output.with_name(f"{output.name}.unfinished")
        options = {key: repr(value) for key, value in vars(args).items() if key not in _IGNORED}
        self._job = {
            "the version": __version__,
            "the command": args.run.__name__,
            "the inputs": _digest([[*map(str, inputs)], files.stamps(inputs)]),
            **{f"--{key.replace('_', '-')}": value for key, value in options.items()},
        }
        self.identity = _digest(self._job)
        self._require_own_folder()

    def _require_own_folder(self) -> None:
        """Files in the folder are replaced and deleted, so it must hold only a job's steps."""
        if not os.path.lexists(self._folder):
            return
        if self._folder.is_dir() and not self._folder.is_symlink():
            names = [path.name for path in self._folder.iterdir()]
            # Pieces count as a job's only if the file "job", which describes it, is there too.
            allowed_names = (
                f"{_DRAFT}|job|{_PIECE}" if "the version" in self._recorded() else _DRAFT
            )
            if all(re.fullmatch(allowed_names, name) for name in names):
                return
        raise OceanError(
            f"--resume keeps its steps in {str(self._folder)!r}, but that holds files of your own. "
            "Move them, or choose another name for the output."
        )

    def _recorded(self) -> dict[str, str]:
        """The job that the folder's steps come from; empty if it has no such record."""
        try:
            return dict(json.loads((self._folder / "job").read_text("utf-8")))
        except (OSError, ValueError, TypeError):
            return {}

    def is_done(self) -> bool:
        """Whether the output is there, and was made by this very job."""
        try:
            with files.open_files([str(self._output)]) as saved:
                return saved.attrs.get(KEY) == self.identity
        except OceanError:
            return False

    def require_same_job(self) -> None:
        """Raise an error if the folder has steps from other options, inputs or another version."""
        if not any(self._folder.glob("*.steps")):
            return
        before = self._recorded()
        if changed := [key for key in self._job | before if self._job.get(key) != before.get(key)]:
            raise OceanError(
                f"The steps in {str(self._folder)!r} come from another job: {listing(changed[:4])} "
                "changed. Run the same command on the same files, or delete that folder."
            )

    def completed(self, ds: xr.Dataset, compute: Callable[[Any], Any], threads: int) -> xr.Dataset:
        """Save the steps that are missing, and give the result with its values read from them.

        ``compute`` runs a lazy write on ``threads`` threads. Only lazy numeric variables that
        depend on time are saved in pieces. If there are none, the result is returned as it is.
        """
        dim = next(iter(time_dims(ds)), None)
        lazy = {
            name: variable
            for name, variable in ds.variables.items()
            if dim in variable.dims and variable.chunks and variable.dtype.kind in "fiub"
        }
        if not lazy:
            return ds
        self._prepare()
        # Only the values are saved, under the plain names v0, v1 and so on.
        bare = xr.Dataset({f"v{n}": (v.dims, v.data) for n, v in enumerate(lazy.values())})
        pieces, done = self._pieces()
        total = ds.sizes[dim]
        steps_per_piece = threads
        with progress.of_steps(done, total) as bar:
            while done < total:
                stop = min(done + steps_per_piece, total)
                began = time.monotonic()
                pieces.append(self._folder / f"{done}-{stop}.steps")
                with files.atomic_write(pieces[-1], overwrite=True) as draft:
                    compute(bare.isel({dim: slice(done, stop)}).to_netcdf(draft, compute=False))
                bar.update(stop - done)
                done = stop
                if time.monotonic() - began < _SHORT:
                    steps_per_piece *= 2
        self.require_same_job()  # another job may have begun, on a file system without locks
        saved = _joined(pieces, dim, bare)
        from_pieces = {
            name: variable.copy(data=saved[saved_name].data)
            for (name, variable), saved_name in zip(lazy.items(), bare, strict=True)
        }
        return ds.assign(from_pieces).set_coords(list(ds.coords))

    def discard(self) -> None:
        """Delete the steps. The folder stays if something else has been put in it meanwhile."""
        self._delete_drafts()
        for path in self._folder.glob("*"):
            if re.fullmatch(f"job|{_PIECE}", path.name):
                path.unlink()
        with contextlib.suppress(OSError):
            self._folder.rmdir()

    def _delete_drafts(self) -> None:
        for draft in self._folder.glob(".xocean-surfaces-*"):
            shutil.rmtree(draft, ignore_errors=True)

    def _prepare(self) -> None:
        """Make the folder, clear away any interrupted write, and record which job this is."""
        self._folder.mkdir(exist_ok=True)
        self._delete_drafts()
        with files.atomic_write(self._folder / "job", overwrite=True) as draft:
            draft.write_text(json.dumps(self._job, indent=1), encoding="utf-8")

    def _pieces(self) -> tuple[list[Path], int]:
        """The pieces that follow on from the first step, and the number of their steps."""
        pieces = []
        done = 0
        while piece := next(self._folder.glob(f"{done}-*.steps"), None):
            pieces.append(piece)
            done = int(piece.stem.partition("-")[2])
        return pieces, done


def _joined(pieces: Sequence[Path], dim: Hashable, like: xr.Dataset) -> xr.Dataset:
    """The pieces concatenated along ``dim``, read in the largest chunks that ``like`` has."""
    chunks = {
        name: max(max(variable.chunksizes.get(name, [1])) for variable in like.values())
        for name in like.dims
    }
    parts = [xr.open_dataset(piece, engine="netcdf4", chunks=chunks) for piece in pieces]
    return xr.concat(parts, dim)


def _digest(value: Any) -> str:
    """A short hash of anything that can be written as JSON."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]
