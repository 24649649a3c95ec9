"""Density surfaces, and variables on them."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import casts, check_casts, flag, levitus, two_months
from helpers.peers import arrays, peer, plain
from numpy.testing import assert_allclose
from scipy.interpolate import PchipInterpolator

import xocean_surfaces as xs


@pytest.mark.parametrize(("name", "p_ref", "value"), [("sigma0", 0, 27), ("sigma1.5", 1500, 34.4)])
def test_the_water_on_a_surface_has_its_density(name, p_ref, value):
    found = levitus(4).neutral.surface(name, value)
    wet = found.status == 0
    assert wet.sum() > 1500
    assert (wet == found.pressure.notnull()).all()
    density = gsw.rho(found.salinity, found.temperature, p_ref).values[wet]
    assert_allclose(density, 1000 + value, rtol=0, atol=1e-7)
    assert_allclose(found.depth, -gsw.z_from_p(found.pressure, found.lat), atol=1e-6)


def test_interpolants_are_scipys_and_numpys():
    ds = check_casts().isel(cast=0)
    where = xr.DataArray(np.random.default_rng(1).uniform(0, 6000, 200), dims="surface")
    assert_allclose(ds.neutral.on_surface(where, "CT"), PchipInterpolator(ds.p, ds.CT)(where))
    linear = ds.neutral.configure(interp="linear").neutral.on_surface(where, ["CT", "SA"])
    assert_allclose(linear.SA, np.interp(where, ds.p, ds.SA))


def test_status_says_why():
    p = [0, 20, 40, 60, 500]
    t = [[20, 19, 15, 10, 5], [np.nan] * 5, [9, 8, 7, 6, 5], [30, 29, 28, 27, 26]]
    ds = casts(35 + 0 * np.array(t), t, p).assign(base=("cast", [50.0] * 4, {"units": "dbar"}))
    status = ds.neutral.configure(mixed_layer="base").neutral.surface("sigma0", 25.5).status
    meanings = "in_mixed_layer", "land", "outcrop", "below_floor"
    assert list(status) == [flag(status, meaning) for meaning in meanings]


def test_a_prelabelled_variable_by_name_or_as_an_array():
    ds = levitus(8)
    ds["pre"] = ds.neutral.sigma(2000) + 1000
    by_name = ds.neutral.surface("pre", 36.6).pressure
    assert_allclose(by_name, ds.neutral.surface(ds.neutral.sigma(2000), 1036.6).pressure, 1e-9)
    assert abs(by_name - ds.neutral.surface("sigma2", 36.6).pressure).median() < 2


def test_a_variable_on_levels_of_its_own():
    ds = levitus(12).neutral.configure(interp="linear")
    surface, n2 = ds.neutral.surface("sigma0", 27), ds.neutral.n2()
    found = ds.neutral.on_surface(surface, n2.pressure_mid.broadcast_like(n2).rename("level"))
    assert found.count() > 100
    assert_allclose(found, surface.pressure.where(found.notnull()), rtol=1e-3)


def test_a_surface_can_be_saved_sliced_and_passed_back(tmp_path):
    ds = two_months()
    surface = ds.neutral.surface("sigma2", [36.0, 36.6])
    surface.to_netcdf(tmp_path / "surface.nc")
    part = {"time": 1, "surface": 1, "lat": slice(3, 12)}
    with xr.open_dataset(tmp_path / "surface.nc") as saved:
        found = ds.isel(time=1).neutral.on_surface(saved.isel(part), "u")
    xr.testing.assert_allclose(found, ds.neutral.on_surface(surface, "u").isel(part))


def test_a_surface_of_other_data_is_refused():
    with pytest.raises(xs.OceanError, match="other data"):
        levitus(8).neutral.on_surface(levitus(9).neutral.surface("sigma0", 27), "salinity")


def test_a_misspelt_density_gets_a_suggestion():
    with pytest.raises(xs.OceanError, match="Did you mean 'salinity'"):
        levitus(30).neutral.surface("salinty", 35)


def test_anomaly_surface():
    ds = plain(levitus(6))
    found = ds.neutral.anomaly_surface(1e-7, salinity=34.7, temperature=4.5)
    water = found.salinity, found.temperature, found.pressure
    anomaly = gsw.specvol(*water) - gsw.specvol(34.7, 4.5, found.pressure)
    assert abs(anomaly - 1e-7).max() < 1e-13
    assert (found.status == 0).sum() > 700


@pytest.mark.slow  # the peer compiles its kernels afresh
def test_anomaly_surface_agrees_with_neutralocean():
    ds = plain(levitus(6))
    found = ds.neutral.anomaly_surface(1e-7, salinity=34.7, temperature=4.5)
    theirs = peer("surface").anomaly_surf(
        *arrays(ds), ref=(34.7, 4.5), isoval=1e-7, diags=False, output=False
    )[2]
    single = (found.crossings == 1).values & (found.status == 0).values
    assert single.sum() > 700
    assert_allclose(found.pressure.values[single], theirs[single], atol=1e-3)
