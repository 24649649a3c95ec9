"""Peak memory (on Linux), and the gain from a second worker."""

import tempfile
import time
from pathlib import Path

import distributed
import numpy as np
import xarray as xr

from . import common

# The high-water mark is reset after a small run, so imports and compiling do not count.
MEASURE = """
import ctypes, re, pathlib, dask, numpy as np, xarray as xr
from benchmarks import eddies
def megabytes(key):
    status = pathlib.Path("/proc/self/status").read_text()
    return int(re.search(key + r":\\s*(\\d+)", status)[1]) * 1024 / 1e6
def omega(ds):
    return ds.neutral.optimize(ds.neutral.surface("sigma1", 32))
def transformation(ds):
    return ds.neutral.transformation("sigma2", np.arange(34, 37.3, 0.1)).load()
dask.config.set(scheduler="synchronous")
omega(eddies.ocean(1, 30, 90)).load(), transformation(eddies.ocean(1, 5, 90))
ctypes.CDLL(None).malloc_trim(0)
pathlib.Path("/proc/self/clear_refs").write_text("5")
before = megabytes("VmRSS")
{}
print(megabytes("VmHWM") - before)
"""


def peak(line):
    return float(common.child(MEASURE.format(line))[1])


def series(steps):
    ds = common.levitus().astype(np.float32).chunk()
    drift = xr.DataArray(np.arange(steps, dtype=np.float32) / 2000, dims="time").chunk(1)
    return ds.assign(
        {k: (v + drift).transpose("time", ...).assign_attrs(v.attrs) for k, v in ds.items()}
    )


def snapshot():
    common.header("bytes a column at ¼°, with eddies", "50 levels", "100 levels")
    for job in ("omega", "transformation"):
        for how, chunk in (("one chunk", 1440), ("chunks of 120 × 120", 120)):
            used = (peak(f"{job}(eddies.ocean(4, {n}, {chunk})).load()") for n in (50, 100))
            common.row(f"{job}, {how}", *(f"{x * 1e6 / 1440 / 720:,.0f}" for x in used))


def on_workers(source, count):
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=count, **options) as cluster,
        distributed.Client(cluster),
    ):
        ds = xr.open_dataset(source, chunks={"time": 1})
        ds.isel(time=slice(8)).neutral.omega(180.5, 0.5, 500).compute()
        start = time.perf_counter()
        ds.neutral.omega(180.5, 0.5, 1000).pressure.compute()
        return time.perf_counter() - start


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        snapshot()
        common.header("ω-surfaces at 1°, from netCDF to netCDF", "12 steps", "120 steps")
        for steps in (12, 120):
            series(steps).drop_encoding().to_netcdf(folder / f"{steps}.nc")
        for how, chunks in (
            ("one step a chunk", {"time": 1}),
            ("all steps in each tile", {"lat": 90, "lon": 90}),
        ):
            line = (
                f"omega(xr.open_dataset({{!r}}, chunks={{}})).to_netcdf({str(folder / 'out.nc')!r})"
            )
            used = (peak(line.format(str(folder / f"{n}.nc"), chunks)) for n in (12, 120))
            common.row(how, *(f"{x:,.0f} MB" for x in used))

        common.header("workers", "120 steps at 1°", "gain")
        times = [on_workers(folder / "120.nc", count) for count in (1, 2)]
        for count, taken in enumerate(times, 1):
            common.row(count, f"{taken:.1f} s", f"{times[0] / taken:.2f}×")
