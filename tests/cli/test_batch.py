"""Batch jobs: choosing what to compute, resuming, progress, and filling the kernel cache."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import producers
from helpers.commands import assert_passes_cf
from helpers.oceans import SHARED, ignore_warnings, levitus, needs_data, two_months, warmed
from numpy.testing import assert_allclose

from xocean_surfaces import files
from xocean_surfaces.calc.surfaces import diagnostics, geostrophy
from xocean_surfaces.cli import progress, resuming

pytestmark = pytest.mark.thorough
ANALYZE = "analyze in.nc --density sigma2 --values 36.5 --optimize -o out.nc"
MONTHS = xr.date_range("1990-11", periods=6, freq="MS")


@pytest.fixture(autouse=True)
def series(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ds = xr.concat([warmed(levitus(9), n / 20) for n in range(6)], "time")
    ds.assign_coords(time=MONTHS).to_netcdf("in.nc")
    return xr.load_dataset("in.nc")


def test_only_what_is_asked_for_is_written(run, series):
    assert "e_cab_transport_total" in run(f"{ANALYZE} --variables e_cab_transport_total --float32")
    saved, sea = xr.load_dataset("out.nc"), series.neutral
    assert list(saved) == ["e_cab_transport_total"]
    wanted = sea.analyze(sea.optimize(sea.surface("sigma2", [36.5]))).e_cab_transport_total
    xr.testing.assert_allclose(
        saved.e_cab_transport_total.drop_vars("converged"), wanted, check_dim_order=False
    )
    assert saved.e_cab_transport_total.dtype == np.float32
    assert_passes_cf("out.nc")
    for name in ("pressure", "e_cab"):
        assert "DID NOT CONVERGE" in run(f"{ANALYZE} --variables {name} --max-iter 1 --overwrite")
    assert "Did you mean 'n2'" in run("column in.nc --variables N2 -o x.nc", 1)


def test_what_is_not_asked_for_is_not_computed(monkeypatch):
    sea = two_months(9).neutral
    surface = sea.surface("sigma2", 36.5)
    everything = sea.analyze(surface)
    for name in everything:
        xr.testing.assert_identical(sea.analyze(surface, variables=name), everything[[name]])
    monkeypatch.delattr(geostrophy, "streamfunction")
    monkeypatch.delattr(diagnostics.kernels, "totals")
    monkeypatch.delattr(diagnostics.kernels, "nonlinearities")
    assert list(sea.analyze(surface, variables=["slope", "depth"])) == ["slope", "depth"]


@pytest.mark.parametrize(
    ("words", "steps"),
    [("1991", [2, 3, 4, 5]), ("1990-12 1991-02", [1, 2, 3]), ("1:3", [1, 2]), ("-1:", [5])],
)
def test_time(run, words, steps):
    run(f"label in.nc --density sigma0 -o out.nc --time {words}")
    assert list(xr.load_dataset("out.nc").time.values) == list(MONTHS[steps])


@pytest.mark.parametrize(
    ("words", "said"),
    [("--time 1980", "none of the 6"), ("--time May", "dates"), ("--region 0 9 9 0", "No column")],
)
def test_an_empty_selection_is_refused(run, words, said):
    assert said in run(f"column in.nc -o out.nc {words}", 1)


@ignore_warnings
def test_a_region_across_the_seam_is_solved_as_one(run, series):
    run(f"{ANALYZE} --region -60 20 -50 50 --time 0:1 --variables pressure")
    part = series.isel(time=[0]).sel(lat=slice(-50, 50))
    part = (
        part.assign_coords(lon=(part.lon + 180) % 360 - 180).sortby("lon").sel(lon=slice(-60, 20))
    )
    wanted = part.neutral.optimize(part.neutral.surface("sigma2", 36.5)).pressure
    assert_allclose(xr.load_dataset("out.nc").pressure[0], wanted, atol=1e-3)


def test_a_region_of_a_staggered_curvilinear_grid(run):
    ds = xr.Dataset(producers.PRODUCERS["ROMS"])
    for name, point, dim in (("u", "u", "xi_rho"), ("v", "v", "eta_rho")):
        speed = (ds.lon_rho + ds.lat_rho**2 + 0 * ds.s_rho).isel({dim: slice(1, None)}) / 1e4
        speed = speed.rename(xi_rho=f"xi_{point}", eta_rho=f"eta_{point}").transpose("s_rho", ...)
        ds[name] = speed.dims, speed.values
    ds.to_netcdf("roms.nc")
    line = "analyze roms.nc --density temp --values 10 --variables u pressure -o"
    box = np.r_[np.sort(producers.LON[3])[[2, 6]], np.sort(producers.LAT[:, 4])[[1, 4]]]
    run(f"{line} all.nc")
    run(f"{line} part.nc --region {' '.join(map(str, box + np.tile([-0.01, 0.01], 2)))}")
    whole, part = (xr.load_dataset(f"{name}.nc").squeeze() for name in ("all", "part"))
    assert 4 < part.pressure.count() < whole.pressure.count()
    j, i = np.argwhere(
        (whole.lon_rho == part.lon_rho[2, 2]).values & (whole.lat_rho == part.lat_rho[2, 2]).values
    )[0]
    assert_allclose(part.u[2, 2], whole.u[j, i], rtol=1e-3)


@needs_data
def test_a_region_keeps_the_models_own_cells(run):
    paths = sorted(map(str, (SHARED / "files" / "nemo5_gyre").glob("*.nc")))
    run(f"layers {' '.join(paths)} --density depth --edges 0 100 --region -75 -60 20 35 -o out.nc")
    volume = files.open_files(paths).neutral.layers("depth", [0, 100]).volume
    lon, lat = (
        next(x for x in volume.coords.values() if x.attrs.get("standard_name") == name)
        for name in ("longitude", "latitude")
    )
    inside = (abs(lon + 67.5) <= 7.5) & (abs(lat - 27.5) <= 7.5)
    saved = xr.load_dataset("out.nc")
    assert_allclose(saved.volume_total.sum(), volume.where(inside).sum())
    assert saved.volume.size < volume.size


@ignore_warnings
def test_saved_surfaces_are_cut_as_the_data_are(run):
    run(ANALYZE)
    run("analyze in.nc --surface out.nc --time 1991-02 --region 150 250 -30 30 -o part.nc")
    part = xr.load_dataset("part.nc").pressure
    xr.testing.assert_allclose(part, xr.load_dataset("out.nc").pressure.sel(part.coords))


@pytest.fixture
def interrupted(run, monkeypatch):
    """A job that failed as it came to its second piece."""
    with monkeypatch.context() as patch:
        patch.setattr(resuming, "_SHORT", 0)
        patch.setattr("xocean_surfaces.cli.running.CPU_COUNT", 2)
        write = files.atomic_write
        patch.setattr(files, "atomic_write", lambda p, **k: 1 / (p.stem != "2-4") and write(p, **k))
        run(f"{ANALYZE} --resume", 1)
    assert not Path("out.nc").exists()
    return Path("out.nc.unfinished/0-2.steps")


def test_a_resumed_job_keeps_its_steps(run, interrupted):
    piece = xr.load_dataset(interrupted, engine="netcdf4")
    piece.assign(v0=piece.v0 + 1).to_netcdf(interrupted)  # a mark, to know these steps by
    run(f"{ANALYZE} --resume")
    run(ANALYZE.replace("out.nc", "straight.nc"))
    found, wanted = xr.load_dataset("out.nc"), xr.load_dataset("straight.nc")
    assert_allclose((found.pressure - wanted.pressure).mean(["lat", "lon"]), [[1, 1, 0, 0, 0, 0]])
    for ds in (found, wanted):
        ds.attrs = {}
    xr.testing.assert_identical(found.drop_vars("pressure"), wanted.drop_vars("pressure"))
    assert not interrupted.parent.exists()
    assert "already complete" in run(f"{ANALYZE} --resume")
    assert "exists" in run(f"{ANALYZE} --resume --p-ref 500", 1)


def test_another_job_may_not_take_the_steps(run, interrupted, series):
    assert "'--interp' changed" in run(f"{ANALYZE} --resume --interp linear", 1)
    warmed(series, 1).to_netcdf("in.nc.new")
    Path("in.nc.new").replace("in.nc")
    assert "'the inputs' changed" in run(f"{ANALYZE} --resume", 1)
    assert interrupted.exists()


@pytest.mark.slow
def test_a_killed_job_is_completed(run):
    line = f"{ANALYZE.replace('out.nc', 'out.zarr')} --resume"
    with subprocess.Popen([sys.executable, "-m", "xocean_surfaces", *line.split()]) as process:
        while process.poll() is None and not any(Path().glob("out.zarr.unfinished/*.steps")):
            time.sleep(0.005)
        process.kill()
    run(line)
    run(ANALYZE)
    xr.testing.assert_equal(xr.load_dataset("out.zarr"), xr.load_dataset("out.nc"))


def test_a_log_gets_plain_lines_with_an_estimate(capsys):
    with progress.of_steps(4, 8) as bar:
        bar.update()
        assert capsys.readouterr().err == ""  # nothing in the first seconds
        bar.refresh()
        assert capsys.readouterr().err.split() == ["62%", "after", "00:00"]
        bar.start_t -= 30
        bar.refresh()
    assert re.match(r"\s*62% after 00:30, about 01:30 left\n", capsys.readouterr().err)


@pytest.mark.slow
def test_compile_reaches_every_kernel():
    code = """
import gc, xocean_surfaces.cli as cli
assert cli.main(["compile"]) == 0
for f in gc.get_objects():
    if getattr(getattr(f, "__code__", None), "co_qualname", "") == "kernel.<locals>.call":
        if not f.__closure__[f.__code__.co_freevars.index("compiled")].cell_contents:
            print("never called:", f.__module__, f.__name__)
"""
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ
    )
    assert done.returncode == 0, done.stderr
    assert not [line for line in done.stdout.splitlines() if "never" in line]


@pytest.mark.slow
def test_an_output_has_one_writer(run):
    line = "label in.nc --density sigma0 -o out.nc --resume"
    holding = "from xocean_surfaces import files; import pathlib\n"
    holding += "with files.sole_writer(pathlib.Path('out.nc')): print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", holding], **pipes) as other:
        other.stdout.readline()
        assert "Another job is writing" in run(line, 1)
        other.kill()
    run(line)  # the killed job's lock does not block
    assert sorted(path.name for path in Path().iterdir()) == ["in.nc", "out.nc"]


@pytest.mark.parametrize("resume", ["", "--resume"])
def test_an_input_that_changes_stops_the_job(run, monkeypatch, resume):
    of_tasks = progress.of_tasks
    monkeypatch.setattr(progress, "of_tasks", lambda **k: os.utime("in.nc") or of_tasks(**k))
    assert "An input changed" in run(f"label in.nc --density sigma0 -o out.nc {resume}", 1)
    assert not Path("out.nc").exists()
    assert not any(Path().glob("*/*.steps"))


def test_times_come_out_in_order(series):
    series.isel(time=[0, 2]).to_netcdf("a.nc")
    series.isel(time=[1]).to_netcdf("b.nc")
    xr.testing.assert_equal(files.open_files(["a.nc", "b.nc"]), series.isel(time=slice(3)))


@pytest.mark.parametrize("month", [[1], 1])
def test_one_months_flux_is_not_taken_for_every_month(run, series, month):
    flux = series.temperature.isel(depth=0, time=month).drop_vars("depth").drop_attrs(deep=False)
    flux.assign_attrs(units="W m-2", positive="down").rename("hfds").to_netcdf("flux.nc")
    line = "transformation in.nc flux.nc --density sigma0 --edges 24 25 --heat-flux hfds -o out.nc"
    assert "cannot be joined" in run(line, 1)
