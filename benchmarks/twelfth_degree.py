"""An ω-surface of an eddying ocean at 1/12°, 4320 × 2160 × 75, on workers limited to 10 GB."""

import resource
import time

import distributed

from . import common, eddies


def main():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, memory_limit="10GB", **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        sea, start = eddies.ocean(12, 75, 360).neutral, time.perf_counter()
        omega = sea.optimize(sea.surface("sigma1", 32))
        beyond = omega.status.flag_meanings.split().index("beyond_band")
        found = omega[["converged", "iterations"]].assign(
            wet=omega.pressure.count(), unsettled=(omega.status == beyond).sum()
        )
        found, taken = found.compute(), time.perf_counter() - start
        peak = max(client.run(lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss).values())
    common.header("time", "peak of a worker", "bytes a column", *found)
    sizes = f"{peak * 1024 / 1e9:.1f} GB", f"{peak * 1024 / 4320 / 2160:.0f}"
    common.row(f"{taken:.0f} s", *sizes, *(values.item() for values in found.values()))
