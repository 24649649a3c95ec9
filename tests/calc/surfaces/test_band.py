"""ω-surfaces on horizontally chunked data, which are solved in a band of levels."""

import contextlib
import tracemalloc

import dask
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import ignore_warnings, levitus, two_months
from numpy.testing import assert_allclose

import xocean_surfaces as xs
from xocean_surfaces.kernels.surface import band, omega
from xocean_surfaces.run import chunks, room

pytestmark = pytest.mark.thorough
TILES = {"lat": 15, "lon": 30}


@pytest.fixture(autouse=True)
def narrow(monkeypatch):
    """A band by default, and as narrow, as on a large grid."""
    monkeypatch.setattr(band, "_FREE_POINTS", 0)
    monkeypatch.setattr("xocean_surfaces.ocean.band.MOST_POINTS_WHOLE", 0)


def refined(levels, thin=6):
    ds = levitus(thin)
    return ds.interp(depth=np.interp(np.linspace(0, 19, levels), np.arange(20), ds.depth))


def peak_bytes(lazy):
    with dask.config.set(scheduler="synchronous"):
        lazy.compute()
        tracemalloc.start()
        lazy.compute()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak


CALLS = {
    "from a density": lambda sea: sea.optimize(sea.surface("sigma0", [26.5, 27.2])),
    "pinned, by slope": lambda sea: sea.optimize(
        sea.surface("sigma1", 32), pin=(180, 0), minimize="slope"
    ),
    "from a point": lambda sea: sea.omega(180, 0, 700),
}


@ignore_warnings
@pytest.mark.parametrize("interp", ["pchip", "linear"])
@pytest.mark.parametrize("call", CALLS)
def test_the_band_gives_the_surface_of_the_whole_casts(call, interp):
    ds = refined(60).isel(depth=slice(None, None, -1)).neutral.configure(interp=interp)
    found, wanted = CALLS[call](ds.chunk(TILES).neutral).compute(), CALLS[call](ds.neutral)
    assert found.converged.all()
    assert (found.pressure.isnull() != wanted.pressure.isnull()).sum() <= 2
    assert np.nanquantile(abs(found.pressure - wanted.pressure), 0.99) < 0.2
    assert_allclose(found.label, wanted.label, atol=1e-4)


@ignore_warnings
def test_every_step_and_all_that_follows_from_it():
    ds = two_months(9)
    lazy = ds.chunk(time=1, lat=10, lon=20).neutral
    found, wanted = (sea.analyze(sea.omega(180, 0, 500), p_ref=900) for sea in (lazy, ds.neutral))
    for name in ("pressure", "u", "u_geo", "e_hel_transport_total"):
        assert_allclose(found[name], wanted[name], rtol=1e-3, atol=1e-5, err_msg=name)


def test_a_repeated_meridian_may_be_the_one_that_has_the_water():
    ds = refined(30, 9)
    ds = xr.concat([ds, ds.isel(lon=[0]).assign_coords(lon=ds.lon[:1] + 360)], "lon")
    ds = ds.where(ds.lon != ds.lon[0]).assign_coords(lon=ds.lon)
    found, wanted = (x.neutral.omega(180, 0, 500).pressure for x in (ds.chunk(lon=20), ds))
    assert_allclose(found, wanted, atol=0.01)


def test_a_column_that_the_band_could_not_settle_says_so(monkeypatch):
    monkeypatch.setattr(omega, "_MOST_CUTS", 0)
    with pytest.warns(xs.OceanWarning, match="did not settle"):
        found = refined(60).chunk(TILES).neutral.omega(180, 0, 700).compute()
    beyond = found.status == found.status.flag_meanings.split().index("beyond_band")
    assert beyond.sum() > 0
    assert found.pressure.where(beyond).count() == 0


@pytest.mark.slow  # needs a large ocean
def test_memory_does_not_grow_with_the_levels():
    peaks = []
    for levels in (20, 200):
        sea = refined(levels, 3).astype(np.float32).chunk(lat=15, lon=20).neutral
        found = sea.optimize(sea.surface("sigma0", 26.5))
        peaks.append(peak_bytes(sea.analyze(found, variables=["e_cab", "streamfunction"])))
    snapshot = 200 * 60 * 120 * 16
    assert peaks[1] - peaks[0] < snapshot / 3


@pytest.mark.slow  # needs a large ocean
def test_memory_does_not_grow_with_the_steps_in_a_chunk(tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "POINTS_PER_CHUNK", 1)
    levitus(3).expand_dims(time=12).drop_encoding().to_netcdf(tmp_path / "in.nc")
    peaks = []
    for steps in (1, 12):
        sea = xr.open_dataset(tmp_path / "in.nc", chunks={"time": steps}).neutral
        peaks.append(peak_bytes(sea.optimize(sea.surface("sigma0", 26.5)).label))
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize("persisted", [False, True])
def test_on_a_cluster(persisted):
    distributed = pytest.importorskip("distributed")
    ds = refined(30, 9)
    options = {
        "processes": False,
        "protocol": "tcp://",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.Client(n_workers=1, threads_per_worker=2, **options):
        lazy = ds.chunk(lon=20).persist() if persisted else ds.chunk(lon=20)
        found = lazy.neutral.omega(180, 0, 500).pressure.compute()
    assert_allclose(found, ds.neutral.omega(180, 0, 500).pressure, atol=0.01)


@pytest.mark.parametrize("limit", ["cgroup 2", "cgroup 2 high", "cgroup 1", "slurm"])
def test_the_guard_sees_the_limit_and_its_remedy_works(limit, tmp_path, monkeypatch):
    (tmp_path / "own").write_text("0::/job:7/step\n")
    monkeypatch.setattr(room, "_CGROUPS", tmp_path)
    monkeypatch.setattr(room, "_OWN_CGROUP", tmp_path / "own")
    if limit == "slurm":
        monkeypatch.setenv("SLURM_MEM_PER_NODE", "1024")
    else:
        path = tmp_path / {
            "cgroup 2": "job:7/memory.max",
            "cgroup 1": "memory/memory.limit_in_bytes",
        }.get(limit, "job:7/memory.high")
        path.parent.mkdir()
        path.write_text(f"{2**30}\n")
    ds = refined(75).chunk().interp(lon=np.arange(1, 350, 0.25), lat=np.arange(-80, 80, 0.25))
    with pytest.raises(xs.OceanError, match=r"may use 1\.0 GiB") as error:
        ds.neutral.omega(180, 0, 500)
    scope = {"ds": ds}
    exec(str(error.value).splitlines()[0].partition("held: ")[2], scope)
    assert scope["ds"].neutral.omega(180, 0, 500).pressure.chunks


@pytest.mark.parametrize(
    ("megabytes", "reaction"),
    [
        (50, pytest.raises(xs.OceanError, match="'time': 1")),
        (150, pytest.warns(xs.OceanWarning, match="chunks")),
        (500, contextlib.nullcontext()),
    ],
)
def test_a_large_file_opened_without_chunks_gets_the_hint(
    megabytes, reaction, tmp_path, monkeypatch
):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", str(megabytes))
    levitus().expand_dims(time=2).astype(np.float32).drop_encoding().to_netcdf(tmp_path / "in.nc")
    with reaction:
        assert xr.open_dataset(tmp_path / "in.nc").neutral.sigma().count()


@pytest.mark.parametrize("chunks", [None, TILES])
@pytest.mark.parametrize("asked", [None, True, False])
def test_the_solver_is_asked_for_and_recorded(chunks, asked):
    ds = refined(30, 9)
    wanted = ds.neutral.omega(180, 0, 500, band=False).pressure
    pressure = (ds.chunk(chunks) if chunks else ds).neutral.omega(180, 0, 500, band=asked).pressure
    assert ("band" in pressure.method) == (bool(chunks) if asked is None else asked)
    assert bool(pressure.chunks) == bool(chunks)
    assert_allclose(pressure, wanted, atol=0.01)


def test_a_band_in_bottom_water_gives_a_warning():
    sea = refined(40).neutral
    with pytest.warns(xs.OceanWarning, match="band=False"):
        sea.omega(180, 0, 4000, band=True)
    with pytest.raises(xs.OceanError, match="band=True"):
        refined(40).chunk(TILES).neutral.omega(180, 0, 4000).compute()
    assert sea.omega(180, 0, 4000).converged
