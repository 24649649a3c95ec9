"""What the command line does with several files, damaged files and observations."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr
from helpers.commands import assert_passes_cf
from helpers.oceans import SHARED, levitus, needs_data, two_months
from numpy.testing import assert_allclose

pytestmark = pytest.mark.thorough


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("timed", [False, True])
def test_each_cast_keeps_its_own_position_and_depths(run, timed):
    ds = levitus()
    parts = [ds.sel(lon=200.5, lat=0.5), ds.sel(lon=330.5, lat=40.5).isel(depth=slice(1, None, 2))]
    for n, part in enumerate(parts):
        (part.expand_dims(time=[float(n)]) if timed else part).to_netcdf(f"cast{n}.nc")
    run("label cast*.nc -o gamma.nc")
    run("column cast*.nc -o column.nc")
    for n, part in enumerate(parts):
        assert_allclose(
            xr.load_dataset("gamma.nc").gamma_n[n, : part.depth.size], part.neutral.gamma_n()
        )
        assert_allclose(
            xr.load_dataset("column.nc").n2[n, : part.depth.size - 1], part.neutral.n2()
        )


@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds.assign(temperature=ds.temperature.assign_attrs(units="K")),
        lambda ds: ds.assign(
            temperature=ds.temperature.assign_attrs(standard_name="sea_water_potential_temperature")
        ),
        lambda ds: ds.assign_coords(east=ds.east + 1),
    ],
)
def test_files_that_differ_are_refused(run, change):
    ds = two_months(18)
    ds = ds.assign_coords(east=(ds.lon + 0 * ds.lat).assign_attrs(units="degrees_east"))
    ds.isel(time=[0]).to_netcdf("a.nc")
    change(ds.isel(time=[1])).to_netcdf("b.nc")
    assert "cannot be joined" in run("column a.nc b.nc -o out.nc", 1)


@pytest.mark.parametrize("unlimited", [[], ["time"]])
@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"])
def test_a_file_that_is_cut_short(run, form, unlimited):
    ds = two_months(18).assign_coords(time=[0.0, 1])
    ds.to_netcdf("in.nc", format=form, engine="netcdf4", unlimited_dims=unlimited)
    run("inspect in.nc")
    Path("in.nc").write_bytes(Path("in.nc").read_bytes()[:-8])
    assert "cut short, by 8 bytes" in run("inspect in.nc", 1)


def test_no_input_is_ever_replaced(run):
    levitus(18).to_zarr("run.zarr", group="raw", consolidated=False)
    assert "one of the inputs" in run("label run.zarr/raw -o run.zarr --overwrite", 1)
    run("analyze run.zarr/raw --density sigma0 --values 27 -o s.nc")
    assert "one of the inputs" in run("analyze run.zarr/raw --surface s.nc -o s.nc --overwrite", 1)


@pytest.mark.slow  # starts a new process
def test_a_terminal_without_greek():
    levitus(30).rename(salinity="λ_caa").to_netcdf("in.nc")
    command = [sys.executable, "-m", "xocean_surfaces", "inspect", "in.nc"]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True
    )
    assert b"u03bb_caa" in done.stdout


@needs_data
@pytest.mark.parametrize(
    "name",
    [
        "wod_ragged",
        "og1_glider",
        "argo_gdac_bad_qc",
        "roms_nordic4km",
        "cchdo_bottle",
        "nemo36_gyre",
    ],
)
def test_real_files_give_valid_cf(run, name):
    path = max((SHARED / "files" / name).glob("*.nc"), key=lambda path: path.stat().st_size)
    run(f"column {path} -o out.nc")
    assert xr.load_dataset("out.nc").turner_angle.count() > 100
    # The checker cannot tell the order of dimensions that have no coordinate variables.
    assert_passes_cf("out.nc", ["check_dimension_order"] if name == "nemo36_gyre" else [])


@pytest.mark.parametrize("call", ["turner", "surface", "layers", "analyze"])
def test_to_netcdf_gives_valid_cf_too(call):
    sea = two_months(18).neutral
    found = {
        "turner": sea.turner,
        "surface": lambda: sea.surface("sigma2", [36, 36.6]),
        "layers": lambda: sea.layers("sigma2", [36, 36.6, 37]),
        "analyze": lambda: sea.analyze(sea.surface("gamma_n", [27, 27.5])),
    }[call]()
    found.to_netcdf("out.nc")
    assert_passes_cf("out.nc")
