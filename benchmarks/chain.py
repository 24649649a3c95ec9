"""A lazy chain of calls, against another copy of this package, such as an earlier release.

XOCEAN_SURFACES_OTHER names the folder that holds the other copy.
"""

import os
import tempfile
from pathlib import Path

import numpy as np

from . import common

JOB = """
import sys, time; sys.path.insert(0, {package!r})
import xarray as xr, xocean_surfaces
times = []
for _ in range(4):
    start = time.perf_counter()
    sea = xr.open_dataset({source!r}, chunks={{"time": 1}}).neutral
    sea.analyze(sea.optimize(sea.surface("sigma1", 32))).compute(scheduler="synchronous")
    times.append(time.perf_counter() - start)
print(min(times))
"""


def main():
    if not (other := os.environ.get("XOCEAN_SURFACES_OTHER")):
        return
    ds = common.in_time(common.levitus().astype(np.float32), 6)
    with tempfile.TemporaryDirectory() as folder:
        source = str(Path(folder, "in.nc"))
        ds.neutral.configure(temperature_kind="potential").drop_encoding().to_netcdf(source)
        jobs = [JOB.format(package=package, source=source) for package in (str(common.ROOT), other)]
        times = [[float(common.child(job)[1]) for job in jobs] for _ in range(3)]  # in turns
    ours, theirs = np.min(times, axis=0)
    common.header("job", "ours", "the other copy", "ratio")
    job = "lazy `analyze(optimize(surface(...)))`, six steps at 1°"
    common.row(job, f"{ours:.2f} s", f"{theirs:.2f} s", f"{theirs / ours:.1f}×")
