"""How much memory a job may use, and refusing at once a result that cannot fit."""

from __future__ import annotations

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import dask
import psutil

from ..errors import OceanError

GIB = 2**30
_SURELY_FITS = 2**26  # bytes; for a smaller result the limits are not looked up
_CGROUPS = Path("/sys/fs/cgroup")
_OWN_CGROUP = Path("/proc/self/cgroup")


def require_room_for_result(size: int, *, lazy: bool) -> None:
    """Raise if a result cannot fit in memory. ``size`` is its bytes, or one block's if lazy."""
    if size < _SURELY_FITS:
        return
    available, holder = limit(lazy=lazy)
    if 2 * size > available:  # a result is copied once on its way
        raise too_large(
            f"needs {2 * size / GIB:,.1f} GiB, and {holder} may use {available / GIB:,.1f}"
        )


def too_large(how: str) -> OceanError:
    """The error for a result that cannot fit. ``how`` completes the sentence "it ..."."""
    return OceanError(
        f"The result cannot fit in memory: it {how}. Ask for fewer classes, bins or surfaces, or "
        "cut the data into smaller chunks with ds.chunk(...), and write the result to a file."
    )


def limit(*, lazy: bool) -> tuple[float, str]:
    """The bytes that one task may use, and whose limit that is.

    If the data are ``lazy`` and a dask cluster is in use, it is that of the largest worker.
    Otherwise it is the machine's memory, or any lower limit that has been set on this process.
    """
    on_cluster = dask.config.get("scheduler", None) == "dask.distributed"
    if lazy and on_cluster and "distributed" in sys.modules:
        # Without n_workers, some versions list only the first five. Older ones ignore it.
        workers = sys.modules["distributed"].get_client().scheduler_info(n_workers=-1)["workers"]
        limits = [worker["memory_limit"] or math.inf for worker in workers.values()]
        return max(limits, default=math.inf), "the largest worker"
    stated = [size for size in _stated_limits() if size > 0]
    return min([psutil.virtual_memory().total, *stated]), "this process"


def _stated_limits() -> Iterator[int]:
    """The memory limits in bytes that ulimit, Slurm and a container's cgroups set.

    A value of zero or less means that there is no such limit.
    """
    process = psutil.Process()
    with contextlib.suppress(AttributeError, OSError):  # not every system has them
        yield process.rlimit(psutil.RLIMIT_RSS)[0]
        if (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
            # Address space that is reserved (vms) but not resident (rss) cannot hold a result.
            yield max(address_space - process.memory_info().vms + process.memory_info().rss, 1)
    with contextlib.suppress(KeyError, ValueError):
        yield int(os.environ["SLURM_MEM_PER_NODE"]) * 2**20  # Slurm counts in MiB
    with contextlib.suppress(KeyError, ValueError):
        yield int(os.environ["SLURM_MEM_PER_CPU"]) * int(os.environ["SLURM_CPUS_ON_NODE"]) * 2**20
    groups = {Path()}
    with contextlib.suppress(OSError):
        # Each line is "number:controllers:/path/of/the/group".
        lines = _OWN_CGROUP.read_text().splitlines()
        groups |= {Path(line.split(":", 2)[-1].lstrip("/")) for line in lines}
    # A group is also bound by its parents' limits. The first two files are those of cgroups version
    # 2, and the others are those of version 1.
    for group in {parent for own_group in groups for parent in (own_group, *own_group.parents)}:
        paths = [group / "memory.max", group / "memory.high"]
        paths += ["memory" / group / f"memory.{kind}limit_in_bytes" for kind in ("", "soft_")]
        for path in paths:
            with contextlib.suppress(OSError, ValueError):  # "max" means no limit
                yield int((_CGROUPS / path).read_text())
