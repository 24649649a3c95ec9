"""Clusters, task graphs, imports and the kernel cache."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import dask.array
import numpy as np
import psutil
import pytest
import xarray as xr
from oceans import levitus, two_months

from xocean_surfaces.kernels import jit, omega


def python(code, **env):
    command = [sys.executable, "-W", "ignore", "-c", code]
    return subprocess.run(
        command, env=os.environ | env, capture_output=True, text=True, check=True
    ).stdout


def test_importing_compiles_and_changes_nothing(tmp_path):
    code = """
import sys, numba.core.event, numpy, xarray
before = dict(xarray.get_options()), numpy.geterr()
with numba.core.event.install_recorder("numba:compile") as compiled:
    import xocean_surfaces
assert not compiled.buffer and before == (dict(xarray.get_options()), numpy.geterr())
assert not {"matplotlib", "panel", "distributed"} & set(sys.modules)
print(hasattr(xarray.Dataset, "neutral"))
"""
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == "True\n"
    assert not list(tmp_path.rglob("*.nb?"))


def test_a_new_process_finds_the_kernels_on_disk():
    code = """
import numba.core.event, xocean_surfaces as xs
sea = xs.sample.levitus().thin(lon=9, lat=9).neutral
with numba.core.event.install_recorder("numba:compile") as compiled:
    sea.turner(), sea.analyze(sea.optimize(sea.surface("sigma2", 36.6)))
print(len(compiled.buffer))
"""
    python(code)
    assert python(code) == "0\n"


def test_kernels_release_the_gil_and_are_cached_under_a_hash_of_all_sources():
    dispatcher = jit._dispatcher(
        test_kernels_release_the_gil_and_are_cached_under_a_hash_of_all_sources, ""
    )
    assert dispatcher.targetoptions["nogil"]
    assert jit._fingerprint() in dispatcher._cache._impl.filename_base


def test_an_edit_to_any_kernel_or_table_changes_the_hash(tmp_path):
    copy = shutil.copytree(
        Path(jit.__file__).parent, tmp_path / "kernels", ignore=shutil.ignore_patterns("__py*")
    )
    files = [path for path in copy.rglob("*") if path.is_file()]
    hashes = {jit._fingerprint.__wrapped__(copy)}
    assert hashes == {jit._fingerprint()}
    for path in files:
        path.write_bytes(path.read_bytes() + b" ")
        hashes.add(jit._fingerprint.__wrapped__(copy))
    assert len(hashes) == len(files) + 1 > 30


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


def test_a_cold_cluster_gives_the_eager_result_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    ds = xr.concat([two_months(4)] * 6, "member")

    def job(data):
        return data.neutral.optimize(data.neutral.surface("sigma2", [36.0, 36.6]))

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
        while not list(tmp_path.rglob("*isosurfaces*.nbc")) and time.monotonic() < deadline:
            time.sleep(0.05)
        assert not running.done()
        psutil.Process(victim).kill()
        xr.testing.assert_identical(running.result(), job(ds))


@pytest.mark.parametrize("use", ["compute", "netcdf", "zarr", "broadcast"])
def test_each_surface_is_solved_once_however_it_is_used(use, tmp_path, monkeypatch):
    solves, solve = [], omega.optimise
    monkeypatch.setattr(omega, "optimise", lambda *a, **k: solves.append(1) or solve(*a, **k))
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
