"""Task graphs and clusters."""

import os
import time

import dask.array
import numpy as np
import psutil
import pytest
import xarray as xr
from helpers.oceans import levitus, two_months

from xocean_surfaces.kernels.surface import omega


def test_the_graph_grows_with_the_chunks_and_not_with_the_points():
    def tasks(step, times):
        ds = levitus(step).expand_dims(time=times).chunk(time=1)
        return len(ds.neutral.analyze(ds.neutral.omega(180, 0, [500, 900])).__dask_graph__())

    assert tasks(3, 2) == tasks(12, 2)
    assert tasks(12, 8) - tasks(12, 4) == 2 * (tasks(12, 4) - tasks(12, 2))


def test_many_surfaces_share_one_read_of_each_snapshot():
    reads, ds = [], two_months().chunk(time=1)

    def read(block):
        reads.append(block.shape)
        return block

    ds.salinity.data = dask.array.map_blocks(read, ds.salinity.data, meta=np.empty((0,) * 4))
    start = ds.neutral.surface("sigma2", [35.5, 36.0, 36.6])
    ds.neutral.analyze(ds.neutral.optimize(start)).compute()
    assert len(reads) == 2


@pytest.mark.slow
def test_a_cold_cluster_gives_the_eager_result_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    ds = xr.concat([two_months(4)] * 6, "member")

    def job(data):
        return data.neutral.surface("sigma2", [36.0, 36.6]).assign(data.neutral.turner())

    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "env": {"NUMBA_CACHE_DIR": str(tmp_path)},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim, _ = client.run(os.getpid).values()
        running = client.compute(job(ds.chunk(member=1, time=1)))
        deadline = time.monotonic() + 120
        while not list(tmp_path.rglob("*screen*.nbc")) and time.monotonic() < deadline:
            time.sleep(0.05)
        assert not running.done()
        psutil.Process(victim).kill()
        xr.testing.assert_identical(running.result(), job(ds))


@pytest.mark.parametrize("use", ["compute", "netcdf", "zarr", "broadcast"])
def test_each_surface_is_solved_once_however_it_is_used(use, tmp_path, monkeypatch):
    solves, solve = [], omega.through
    monkeypatch.setattr(omega, "through", lambda *a, **k: solves.append(1) or solve(*a, **k))
    ds = two_months().chunk(time=1)
    found = ds.neutral.analyze(ds.neutral.omega(180, 0, 900))
    if use == "netcdf":
        found.to_netcdf(tmp_path / "found.nc")
    elif use == "zarr":
        found.to_zarr(tmp_path / "found.zarr", consolidated=False)
    elif use == "broadcast":
        (found.iterations - ds.depth.drop_vars("depth").chunk(1)).compute()
    else:
        found.compute()
    assert len(solves) == 2
