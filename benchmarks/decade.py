"""Years of monthly means, from compressed netCDF on a LocalCluster: time, and memory."""

import tempfile
import threading
import time
from pathlib import Path

import dask
import distributed
import netCDF4
import numpy as np
import psutil
import xarray as xr

from . import common, totals

STEP = np.timedelta64(30, "D")


def write(folder, years):
    """One file a year. Each year has the same months, at new dates."""
    year = totals.model(common.levitus(levels=50).thin(lon=2, lat=2), steps=12)
    for n in range(years):
        for name, ds in zip(("means", "ends"), year, strict=True):
            ds = ds.isel(time=slice(int(name == "ends" and n > 0), None)).drop_encoding()
            ds = ds.assign_coords(time=ds.time.copy(data=ds.time.values + 12 * n * STEP))
            ds = ds.assign({k: v + 12 * n * STEP for k, v in ds.items() if k == "time_bnds"})
            encoding = {
                key: {"zlib": True, "complevel": 1, "chunksizes": (1, *values.shape[1:])}
                for key, values in ds.items()
                if values.ndim > 2
            }
            encoding["time"] = {"units": "days since 2001-01-01"}
            ds.to_netcdf(folder / f"{name}{n:02}.nc", encoding=encoding)


def jobs(folder, years):
    """Each job's lazy result, and the variables that it needs."""
    means, ends = (
        xr.open_mfdataset(sorted(folder.glob(f"{name}*.nc"))[:years], chunks={"time": 1})
        for name in ("means", "ends")
    )
    budget = means.neutral.budget("sigma2", totals.SIGMA, snapshots=ends)
    return {
        "overturning": (
            means.neutral.overturning("sigma2", totals.SIGMA),
            [means.salinity, means.temperature, means.vo],
        ),
        "budget": (budget, [v for ds in (means, ends) for v in ds.values() if v.ndim > 2]),
    }


def measured(client, *lazy):
    """The seconds that they take, and the largest memory of any worker meanwhile, in MB."""
    workers = [psutil.Process(pid) for pid in client.run(lambda: psutil.Process().pid).values()]
    most, done = [0], threading.Event()

    def watch():
        while not done.wait(0.05):
            most[0] = max(most[0], *(worker.memory_info().rss for worker in workers))

    threading.Thread(target=watch).start()
    start = time.perf_counter()
    dask.compute(*lazy)
    done.set()
    return time.perf_counter() - start, most[0] / 1e6


def on_workers(folder, name, count):
    """The job for two years and for ten, and the mere reading of the ten."""
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=count, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.run(netCDF4.set_chunk_cache, 2**20)  # or each open file keeps 64 MiB a variable
        measured(client, jobs(folder, 1)[name][0])
        short, (result, inputs) = measured(client, jobs(folder, 2)[name][0]), jobs(folder, 10)[name]
        corners = [one.data.map_blocks(_corner, chunks=(1,) * one.ndim) for one in inputs]
        return short, measured(client, result), measured(client, *corners)


def _corner(block):
    return block[(slice(1),) * block.ndim].copy()


def main():
    common.header(
        "ten years", "one worker", "times the reading", "gain from two", "MB, 2 and 10 years"
    )
    with tempfile.TemporaryDirectory() as name:
        write(Path(name), 10)
        for job in ("overturning", "budget"):
            (short, one, reading), (_, two, _) = (on_workers(Path(name), job, n) for n in (1, 2))
            ratios = f"{one[0] / reading[0]:.2f}", f"{one[0] / two[0]:.2f}"
            common.row(f"`{job}`", f"{one[0]:.0f} s", *ratios, f"{short[1]:,.0f}, {one[1]:,.0f}")
