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
import re, pathlib, dask, xarray as xr, xocean_surfaces as xs
def megabytes(key):
    status = pathlib.Path("/proc/self/status").read_text()
    return int(re.search(key + r":\\s*(\\d+)", status)[1]) * 1024 / 1e6
xs.sample.levitus().thin(lon=9, lat=9).neutral.omega(180, 0, 1000)
dask.config.set(scheduler="threads", num_workers=1)
pathlib.Path("/proc/self/clear_refs").write_text("5")
before = megabytes("VmRSS")
ds = xr.open_dataset({source!r}, chunks={chunks})
omega = ds.neutral.omega(180.1, 0.1, 1000)
{finish}
print(megabytes("VmHWM") - before)
"""


def peak(source, chunks, finish):
    return float(common.child(MEASURE.format(source=str(source), chunks=chunks, finish=finish))[1])


def series(steps):
    ds = common.levitus().astype(np.float32).chunk()
    drift = xr.DataArray(np.arange(steps, dtype=np.float32) / 2000, dims="time").chunk(1)
    return ds.assign(
        {k: (v + drift).transpose("time", ...).assign_attrs(v.attrs) for k, v in ds.items()}
    )


def snapshot(folder):
    common.header("ω-surface at ¼°, 50 levels", "peak memory", "S and T in float64", "ratio")
    fine = common.levitus(4, levels=50)
    size = 2 * fine.salinity.size * 8 / 1e6
    for dtype in ("float32", "float64"):
        fine.astype(dtype).drop_encoding().to_netcdf(folder / "fine.nc")
        for how, chunks in (("in memory", None), ("lazy", -1)):
            used = peak(folder / "fine.nc", chunks, "omega.load()")
            common.row(
                f"{dtype} file, {how}", f"{used:,.0f} MB", f"{size:,.0f} MB", f"{used / size:.2f}"
            )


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
        snapshot(folder)
        common.header("1° time series, written to", "12 steps", "120 steps")
        for steps in (12, 120):
            series(steps).drop_encoding().to_netcdf(folder / f"{steps}.nc")
        for kind, write in (
            ("netCDF", "to_netcdf({!r} + '.nc')"),
            ("Zarr", "to_zarr({!r}, mode='w')"),
        ):
            finish = "omega." + write.format(str(folder / "out"))
            common.row(
                kind,
                *(f"{peak(folder / f'{n}.nc', {'time': 1}, finish):,.0f} MB" for n in (12, 120)),
            )

        common.header("workers", "120 steps at 1°", "gain")
        times = [on_workers(folder / "120.nc", count) for count in (1, 2)]
        for count, taken in enumerate(times, 1):
            common.row(count, f"{taken:.1f} s", f"{times[0] / taken:.2f}×")
