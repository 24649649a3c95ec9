"""Running a write on this process, on local workers or on a cluster, with a progress bar."""

from __future__ import annotations

import contextlib
import logging
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import xarray as xr
from dask.system import CPU_COUNT

from .. import files
from ..core.checks import number, subset
from ..errors import OceanError, optional
from ..files import outputs
from . import progress
from .resuming import KEY, Unfinished


class AlreadyDone(Exception):
    """A job that was to be resumed has nothing left to do."""


@contextlib.contextmanager
def job(
    args: Namespace, also_read: Sequence[str] = ()
) -> Iterator[Callable[[xr.Dataset, str], None]]:
    """Yield a function ``write(ds, title)``, after checking that the output can be written.

    ``also_read`` names input files other than ``args.files``, which must not be overwritten either.
    With --resume, `AlreadyDone` is raised if this same job has already written the output.
    """
    output = args.output.expanduser()
    inputs = files.matching([*args.files, *also_read])
    if not output.is_dir() or output.suffix.lower() == ".zarr":
        files.require_apart(output, inputs)
    stamps = files.stamps(inputs)

    def compute(task: Any) -> None:
        """Run a lazy write, and raise an error if an input's size or time changed meanwhile."""
        try:
            run(task)
        finally:
            if files.stamps(inputs) != stamps:
                raise OceanError("An input changed while the job ran, so it stopped. Run it again.")

    def write(ds: xr.Dataset, title: str) -> None:
        """Compute and save the result. With --resume, its time steps are first saved in pieces."""
        ds = _as_asked(ds, args)
        if unfinished:
            ds = unfinished.completed(ds, compute, threads)
            ds = ds.assign_attrs({KEY: unfinished.identity})
        options = {"command": args.command, "overwrite": args.overwrite, "compute": compute}
        files.save(ds, output, title=title, **options)
        if unfinished:
            unfinished.discard()

    # ``unfinished``, ``run`` and ``threads``, which the functions above use, are set here.
    with files.sole_writer(output), outputs.small_cache():
        unfinished = Unfinished(args, output, inputs) if args.resume else None
        if unfinished and unfinished.is_done():
            unfinished.discard()
            raise AlreadyDone(f"{output} is already complete.")
        files.check_target(output, overwrite=args.overwrite)
        if unfinished:
            unfinished.require_same_job()
        with _scheduler(args, shown=not args.resume) as (run, threads):
            yield write


def _as_asked(ds: xr.Dataset, args: Namespace) -> xr.Dataset:
    """The result with only the variables of --variables, and in the precision of --float32."""
    names = [str(name) for name in ds.data_vars]
    ds = ds.drop_vars(set(names) - set(subset("--variables", args.variables, names)))
    used_dims = {dim for variable in ds.values() for dim in variable.dims}
    # The ω solver's coordinate is of no use once its error history has been left out.
    if "iteration" in ds.dims and "iteration" not in used_dims:
        ds = ds.drop_dims("iteration")
    if not args.float32:
        return ds
    doubles = [name for name in ds.data_vars if ds[name].dtype == "float64"]
    return ds.assign({name: ds.variables[name].astype("float32") for name in doubles})


@contextlib.contextmanager
def _scheduler(args: Namespace, *, shown: bool) -> Iterator[tuple[Callable[[Any], Any], int]]:
    """A function that runs a lazy write, and the number of threads that it runs on.

    It runs on this process's threads, unless --workers or --scheduler asks for a dask cluster.
    ``shown`` says whether to show its progress.
    """
    if args.workers is None and args.scheduler is None:

        def on_threads(write: Any) -> None:
            with progress.of_tasks(shown=shown):
                write.compute()

        yield on_threads, CPU_COUNT
        return
    import netCDF4

    distributed = optional("distributed", "cluster")
    with contextlib.ExitStack() as stack:
        address = args.scheduler or stack.enter_context(
            distributed.LocalCluster(
                n_workers=int(number("--workers", args.workers, 1, 4096)),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",  # any free port, so that jobs can run side by side
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = stack.enter_context(distributed.Client(address, timeout=10))
        except (OSError, ValueError) as error:
            raise OceanError(f"No dask scheduler answers at {address!r}: {error}") from error
        if not args.scheduler:
            client.run(netCDF4.set_chunk_cache, outputs.SMALL_CACHE)

        def compute(write: Any) -> None:
            future = client.compute(write)
            if shown and sys.stderr.isatty():
                distributed.progress(future, notebook=False)
            future.result()

        yield compute, max(1, sum(client.nthreads().values()))
