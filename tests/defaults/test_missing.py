"""Missing is not zero."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import box, runs
from helpers.oceans import casts, needs_data
from helpers.producers import v

import xocean_surfaces as xs


@needs_data
def test_a_flow_that_is_missing_in_two_columns():
    ds = runs.opened("tendencies")
    gappy = ds.assign(vmo=ds.vmo.where((ds.lat_v != 28) | ~ds.lon.isin([282, 286])))
    options = {"latitudes": [24, 28], "carry": "heat"}
    with pytest.warns(xs.OceanWarning, match="skipna=True"):
        moc = gappy.neutral.overturning("sigma2", runs.edges(), **options)
    whole = ds.neutral.overturning("sigma2", runs.edges(), **options)
    xr.testing.assert_allclose(moc.sel(latitude=24), whole.sel(latitude=24))
    assert moc.net_heat_transport.sel(latitude=28).isnull().all()
    assert moc.overturning.sel(latitude=28).isnull().all()

    skipped = gappy.neutral.overturning("sigma2", runs.edges(), skipna=True, **options)
    zeros = ds.assign(vmo=gappy.vmo.fillna(0)).neutral.overturning(
        "sigma2", runs.edges(), net="keep", **options
    )
    xr.testing.assert_allclose(skipped.overturning, zeros.overturning)
    assert (skipped.area_missing.sel(latitude=28) > 0).all()


def test_a_face_that_a_mask_closes_is_a_wall():
    is_open = box.LON > 1
    ds = box.mom6(wet_v=v("yq xh", 1.0 * is_open))
    ds["vo"] = ds.vo.where(ds.wet_v > 0)
    moc = ds.neutral.overturning("depth", [1000], latitudes=[27], net="keep")
    assert moc.net_transport.item() == pytest.approx(10 * box.WIDTH * 5 / 6, rel=1e-4)


@needs_data
def test_a_heat_flux_that_is_missing_near_the_poles():
    ds = runs.opened("tendencies")
    gappy = ds.assign(hfds=ds.hfds.where(abs(ds.lat) < 70))
    with pytest.warns(xs.OceanWarning, match="surface_heat is missing"):
        rates = gappy.neutral.transformation("sigma2", runs.edges(), diffusivity=None).surface_heat
    whole = ds.neutral.transformation("sigma2", runs.edges(), diffusivity=None).surface_heat
    assert 0 < rates.isnull().mean() < 0.6
    xr.testing.assert_allclose(rates, whole.where(rates.notnull()))
    skipped = gappy.neutral.transformation("sigma2", runs.edges(), diffusivity=None, skipna=True)
    assert skipped.surface_heat.notnull().all()


@needs_data
def test_water_that_has_a_thickness_but_no_tracers():
    ds = runs.opened("tendencies")
    is_kept = (ds.lon < 180) | (ds.lon > 240)
    gappy = ds.assign(so=ds.so.where(is_kept), thetao=ds.thetao.where(is_kept))
    census = gappy.neutral.census("sigma2", box.EVERYTHING)
    whole = (ds.thkcello.astype(float) * ds.areacello).sum(["lev", "lat", "lon"])
    np.testing.assert_allclose(census.sum("layer") + census.volume_unlabelled, whole, rtol=1e-6)
    assert (census.volume_unlabelled > 0.2 * whole).all()


@needs_data
def test_the_sea_surface_beyond_the_range_of_neutral_density_is_reported():
    ds = runs.opened("tendencies")
    rates = ds.neutral.transformation("gamma_n", [27.8, 28, 28.2], diffusivity=None)
    north = ds.areacello.where((ds.lat > 64) & ds.so[0, 0].notnull()).sum()
    assert (rates.area_unlabelled >= 0.999 * north).all()
    assert (rates.area_unlabelled < 1.2 * north).all()


@pytest.mark.filterwarnings("ignore:There is no water")
def test_a_flow_at_other_times_than_the_tracers():
    ds = box.cmip().expand_dims(time=np.array(["2000-01-16"], "M8[ns]"))
    ds = ds.assign(lev_bnds=ds.lev_bnds.isel(time=0, drop=True))
    late = ds.vo.assign_coords(time=ds.time + np.timedelta64(12, "h"))
    merged = xr.merge([ds.drop_vars("vo"), late], join="outer", compat="override")
    with pytest.warns(xs.OceanWarning, match="time axes differ"):
        assert merged.neutral.overturning("depth", [500]).overturning.isnull().all()


@pytest.mark.parametrize("lazy", [False, True])
def test_a_region_that_has_no_water_on_a_line(lazy):
    ds = box.cmip()
    north = (ds.lat > 27) & (ds.lon > 0)
    north = north.chunk() if lazy else north
    for regions in (north, {"north": north, "all": ds.lat > 0}):
        moc = ds.neutral.overturning(
            "depth", [500], latitudes=[25, 29], regions=regions, carry="heat", net="keep"
        )
        heat = moc.net_heat_transport.isel(region=0, missing_dims="ignore")
        assert heat.isnull().values.tolist() == [True, False]


def test_a_cast_with_no_top_has_no_mixed_layer():
    p = np.array([5.0, 100, 300, 320, 500])
    ds = casts(np.array([np.nan, np.nan, 35, 35, 35]), np.array([20.0, 15, 10, 9, 5]), p)
    assert ds.neutral.mixed_layer().pressure.isnull().all()


TABLE = """station,lon,lat,pressure,salinity,CT,c14
1,200,10,10,35,20,-95
,,,500,34.5,8,-99.0
,,,900,34.6,4,-104
2,201,11,10,35,21,-9999
,,,500,34.5,9,-97
,,,900,34.6,5,-101
"""


def test_a_station_that_is_named_only_in_its_first_row():
    ds = pd.read_csv(io.StringIO(TABLE)).to_xarray().neutral.profiles()
    assert ds.neutral.sigma().count() == 6
    assert ds.lat.values.tolist() == [10, 11]


def test_a_measurement_of_minus_99():
    ds = pd.read_csv(io.StringIO(TABLE)).to_xarray().neutral.profiles()
    ds = ds.neutral.configure(mixed_layer=None)
    np.testing.assert_allclose(ds.neutral.on_surface(500, "c14").squeeze(), [-99, -97])
    assert ds.neutral.on_surface(10, "c14").squeeze().isnull().values.tolist() == [False, True]
