"""The command line loses no file, tells no path, and blames the right file."""

import errno
import os
from pathlib import Path

import filelock
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import two_months

from xocean_surfaces import files

pytestmark = pytest.mark.thorough
LABEL = "label in.nc --density sigma0 -o out.nc"


@pytest.fixture(autouse=True)
def in_a_folder_with_an_input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    two_months().to_netcdf("in.nc")


@pytest.mark.parametrize("name", ["thesis.tex", "job", "0-2.steps"])
def test_resume_leaves_a_folder_of_the_users_own(run, name):
    own = Path("out.nc.unfinished", name)
    own.parent.mkdir()
    own.write_text("mine")
    assert "files of your own" in run(f"{LABEL} --resume", 1)
    assert own.read_text() == "mine"
    own.parent.rename("mine")
    run(f"{LABEL} --resume")
    assert sorted(path.name for path in Path().iterdir()) == ["in.nc", "mine", "out.nc"]


@pytest.mark.parametrize("output", ["-o {}", "-o{}", "--output={}"])
def test_an_output_holds_no_folder_of_the_user(run, tmp_path, output):
    Path("alice").mkdir()
    Path("results").mkdir()
    source = Path("in.nc").rename(tmp_path / "alice" / "means.nc")
    target = tmp_path / "results" / "out.nc"
    run(f"analyze {source} --density sigma0 --values 26.5 {output.format(target)}")
    saved = xr.load_dataset(target)
    assert "analyze means.nc --density" in saved.history
    text = repr([saved.attrs, *(values.attrs for values in saved.variables.values())])
    assert not [word for word in ("alice", "results", tmp_path.name) if word in text]


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks(run, monkeypatch, code):
    fcntl = pytest.importorskip("fcntl")

    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    run(LABEL)
    assert sorted(path.name for path in Path().iterdir()) == ["in.nc", "out.nc"]


def test_the_lock_is_released_before_it_is_deleted(monkeypatch):
    """Windows cannot delete a file that is held."""
    steps = []
    release = filelock.FileLock.release
    monkeypatch.setattr(Path, "unlink", lambda *_, **__: steps.append("delete"))
    monkeypatch.setattr(
        filelock.FileLock, "release", lambda *a, **k: (steps.append("release"), release(*a, **k))
    )
    with files.sole_writer(Path("out.nc")):
        steps.clear()
    assert steps[0] == "release"


def test_a_damaged_input_is_named(run):
    ds = xr.load_dataset("in.nc")
    noise = np.random.default_rng(0).normal(0, 0.01, ds.salinity.shape)
    ds["salinity"] = ds.salinity.copy(data=ds.salinity.values + noise)
    for step in range(2):
        encoding = {name: {"zlib": True} for name in ("salinity", "temperature")}
        ds.isel(time=[step])[list(encoding)].to_netcdf(f"month{step}.nc", encoding=encoding)
    with Path("month1.nc").open("r+b") as file:
        file.seek(Path("month1.nc").stat().st_size - 2000)
        file.write(bytes(512))
    message = run("label month0.nc month1.nc --density sigma0 -o out.nc", 1)
    assert "month1.nc" in message
    assert "disk" not in message


@pytest.mark.parametrize("separator", [", ", " , ", ";", "\t"])
def test_a_table_with_spaces_around_its_commas(run, separator):
    rows = [["station", "lon", "lat", "pressure", "salinity", "CT"]]
    rows += [[n, 200 + n, 10, p, 35, t] for n in (1, 2) for p, t in ((10, 20), (500, 8), (900, 4))]
    for name, between in (("clean.csv", ","), ("typed.csv", separator)):
        Path(name).write_text("\n".join(between.join(map(str, row)) for row in rows))
        run(f"label {name} --density sigma0 -o {name}.nc")
    xr.testing.assert_equal(xr.load_dataset("typed.csv.nc"), xr.load_dataset("clean.csv.nc"))
