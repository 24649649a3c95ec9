"""γⁿ against the original program, and the fitted densities."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers.oceans import ROOT, casts, levitus, needs_data
from helpers.peers import datasets, original_labels
from numpy.testing import assert_allclose

import xocean_surfaces as xs
from xocean_surfaces.calc.density import gamma_n
from xocean_surfaces.calc.density.gamma_n import SHIPPED
from xocean_surfaces.reading.tracers import climatology


def bottles(s, t, p, lon, lat):
    s, t, p, lon, lat = np.broadcast_arrays(*np.atleast_1d(s, t, p, lon, lat))
    ds = casts(s[:, None], t[:, None], p[:, None], lon=("cast", lon), lat=("cast", lat))
    return ds.neutral.configure(salinity_kind="practical", temperature_kind="insitu")


def test_reference_labels_from_every_basin_and_both_extrapolations():
    rows = json.loads((ROOT / "tests" / "data" / "gamma_n.json").read_text())["rows"]
    lon, lat, s, t, p, gamma, lower, upper = np.array([row[1:] for row in rows]).T
    sea = bottles(s, t, p, lon, lat).neutral
    miss = abs(sea.gamma_n()[:, 0] - gamma).values
    assert np.isfinite(miss).all()
    assert np.median(miss) < 1e-3
    assert np.quantile(miss, 0.95) < 1e-2
    bars = sea.gamma_n_error()
    assert 0.8 < np.median(bars.lower[:, 0] / lower) < 1.25
    assert 0.8 < np.median(bars.upper[:, 0] / upper) < 1.25


@needs_data
@pytest.mark.parametrize("name", ["levitus", "mitgcm", "cchdo"])
def test_against_the_original_program(name):
    ds = datasets(name)
    theirs = original_labels(ds)[0]
    csiro = Path(pytest.importorskip("pygamma_n").__file__).parent / "data" / "gamma.nc"
    for atlas, median, tail in ((csiro, 5e-4, 3e-3), (None, 1e-3, 1e-2)):
        miss = abs(ds.neutral.gamma_n(atlas=atlas) - theirs)
        assert miss.count() >= 0.99 * theirs.count()
        assert (np.nanquantile(miss, [0.5, 0.95]) < [median, tail]).all()


def test_there_is_no_label_beyond_the_atlas():
    found = bottles(34.7, 2, 500, [330, 330, 180, 180, 18], [64, 64.1, -76, -80.1, 35])
    assert list(found.neutral.gamma_n()[:, 0].notnull()) == [True, False, True, False, False]


def test_no_link_crosses_panama(tmp_path):
    atlas = xr.load_dataset(SHIPPED)
    atlas.gamma.loc[{"lat": 8, "lon": [272, 276]}] += 1  # Pacific casts
    atlas.assign_attrs(title="altered").to_netcdf(tmp_path / "mine.nc")
    sea = bottles(35, 12, 300, [278.5, 277], [10.5, 7]).neutral
    mine = sea.gamma_n(atlas=tmp_path / "mine.nc")
    caribbean, pacific = (mine - sea.gamma_n())[:, 0].values
    assert caribbean == 0
    assert pacific > 0.3
    assert mine.atlas == "mine.nc: altered"


def test_the_atlas_is_small_and_a_wrong_one_is_refused(tmp_path):
    assert SHIPPED.stat().st_size < 3e6
    sea = bottles(35, 10, 1000, 330, 30).neutral
    with pytest.raises(xs.OceanError, match="no atlas file"):
        sea.gamma_n(atlas=tmp_path / "gamma.nc")
    levitus(30).to_netcdf(tmp_path / "gamma.nc")
    with pytest.raises(xs.OceanError, match="not a neutral density atlas"):
        sea.gamma_n(atlas=tmp_path / "gamma.nc")
    with pytest.raises(xs.OceanError, match="depends on position"):
        casts([35, 35], [10, 5], [0, 100]).neutral.gamma_n()


def test_the_fits_get_the_variables_that_they_were_fitted_to():
    ds = casts([35, 35, 5], [20, 10, 10], [0, 3000, 50]).neutral.configure(
        salinity_kind="practical"
    )
    assert_allclose(ds.neutral.gamma_rf()[0], 24.43863927763, atol=1e-4)
    ew = ds.neutral.configure(temperature_kind="potential").neutral.gamma_ew()
    assert_allclose(ew[1:], [26.868501815, np.nan])


DENSITIES = ["gamma_n", "gamma_rf", "gamma_ew", "gamma_omega"]


def north_atlantic():
    return levitus(4).sel(lon=slice(290, 350), lat=slice(5, 60)).neutral.configure(interp="linear")


@pytest.mark.parametrize("name", DENSITIES)
def test_labels_start_an_optimisation(name):
    ds = north_atlantic()
    assert ds.neutral.optimize(ds.neutral.surface(name, 27.3)).converged


@pytest.mark.slow  # the peer compiles its kernels afresh
@pytest.mark.parametrize("name", DENSITIES)
def test_labels_serve_xgcm(name):
    ds = north_atlantic()
    start = ds.neutral.surface(name, 27.3)
    xgcm = pytest.importorskip("xgcm")
    grid = xgcm.Grid(ds, coords={"Z": {"center": "depth"}}, autoparse_metadata=False)
    label = getattr(ds.neutral, name)()
    p = grid.transform(ds.neutral.state().pressure, "Z", np.array([27.3]), target_data=label)
    assert abs(p.squeeze() - start.pressure).median() < 1e-6


@pytest.mark.parametrize("is_own", [False, True])
def test_no_task_opens_a_file_with_the_netcdf_library(is_own, tmp_path, monkeypatch):
    """That library may crash if one thread opens a file while another uses it."""
    xr.load_dataset(SHIPPED).to_netcdf(tmp_path / "mine.nc", format="NETCDF4")
    ds = levitus(10)
    lazy = ds.chunk(lon=9).neutral.gamma_n(atlas=tmp_path / "mine.nc" if is_own else None)
    expected = ds.neutral.gamma_n()
    gamma_n._read_atlas.cache_clear()  # as in a new worker
    climatology._atlas.cache_clear()
    monkeypatch.delattr("netCDF4.Dataset")
    assert_allclose(lazy.compute(), expected)
