"""Running a write on this process, on local workers or on a cluster, with a progress bar."""

from __future__ import annotations

import contextlib
import logging
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import xarray as xr
from dask.diagnostics.progress import ProgressBar

from .. import files
from ..core.checks import number
from ..errors import OceanError, optional


@contextlib.contextmanager
def job(
    args: Namespace, also_read: Sequence[str] = ()
) -> Iterator[Callable[[xr.Dataset, str], None]]:
    """Give a function that writes a result under a title. The target is checked first."""
    output = args.output.expanduser()
    if not output.is_dir() or output.suffix.lower() == ".zarr":
        files.require_apart(output, files.matching([*args.files, *also_read]))
    files.check_target(output, overwrite=args.overwrite)
    with _scheduler(args) as compute:
        options = {"command": args.command, "overwrite": args.overwrite, "compute": compute}
        yield lambda ds, title: files.save(ds, output, title=title, **options)


@contextlib.contextmanager
def _scheduler(args: Namespace) -> Iterator[Callable[[Any], Any]]:
    if args.workers is None and args.scheduler is None:
        with (
            ProgressBar(minimum=0.2, out=sys.stderr)
            if sys.stderr.isatty()
            else contextlib.nullcontext()
        ):
            yield lambda write: write.compute()
        return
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

        def compute(write: Any) -> None:
            future = client.compute(write)
            if sys.stderr.isatty():
                distributed.progress(future)
                print()
            future.result()

        yield compute
