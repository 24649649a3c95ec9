"""Missing is not zero: what each total gives when part of its input is blank."""

import warnings

import numpy as np
import pytest
import xarray as xr
from helpers import box
from helpers.box import EVERYTHING, across, cmip
from helpers.oceans import flag, levitus, mitgcm, needs_data
from numpy.testing import assert_allclose

import xocean_surfaces as xs


def test_a_cast_with_no_top_is_passed_over():
    whole = levitus().sel(lat=30.5, lon=slice(130, 200, 4))
    cut = whole.where((whole.lon != 146.5) | (whole.depth >= 1000))
    with pytest.warns(xs.OceanWarning, match="passed over"):
        section = cut.neutral.geostrophic_transport("sigma0", EVERYTHING)
    without = whole.drop_sel(lon=146.5).neutral.geostrophic_transport("sigma0", EVERYTHING)
    assert section.status[4] == flag(section.status, "no_top")
    assert (section.first_cast[3], section.second_cast[3]) == (3, 5)
    assert_allclose(section.transport.drop_isel(pair=4), without.transport)


def test_no_integral_from_the_surface_passes_through_a_missing_top():
    whole = levitus().sel(lat=30.5, lon=[150.5, 160.5])
    sea = whole.where((whole.lon != 150.5) | (whole.depth >= 1000)).neutral
    for values in (sea.dynamic_height(), sea.veronis_density(), sea.streamfunction(1500)):
        assert values.isel(lon=0).isnull().all()
        assert values.isel(lon=1).notnull().any()
    assert_allclose(
        sea.dynamic_height(p_ref=2000).sel(depth=3000),
        whole.neutral.dynamic_height(p_ref=2000).sel(depth=3000),
    )


@needs_data
@pytest.mark.parametrize("chunks", [None, {"time": 1, "XC": 50}])
def test_a_month_of_missing_velocities(chunks):
    ds = mitgcm()
    ds.VVEL[1] = np.nan
    moc = (
        (ds.chunk(chunks) if chunks else ds)
        .neutral.overturning("sigma2", [36, 37], net="keep", skipna=True)
        .compute()
    )
    has_water = moc.area_total[1] > 0
    assert moc.overturning[0].notnull().all()
    assert moc.overturning[1].where(has_water).isnull().all()
    assert moc.net_transport[1].where(has_water).isnull().all()


def test_a_partly_missing_flow_is_counted():
    ds = cmip().copy(deep=True)
    ds.vo[0, :, :4] = np.nan
    moc = ds.neutral.overturning("sigma0", [np.inf], latitudes=[27], net="keep", skipna=True)
    assert_allclose(moc.area_missing, box.WIDTH * 100 * 4 / 6, rtol=1e-3)
    assert_allclose(moc.net_transport, 0.01 * (moc.area_total - moc.area_missing))
    ds.vo[0, :, 1:4] = 0.01
    through = ds.neutral.transport("sigma0", EVERYTHING, path=[(0, 27), (6, 27)], skipna=True)
    assert_allclose(through.area_missing, box.WIDTH * 100 / 6, rtol=1e-3)


def test_a_latitude_outside_the_grid_has_no_value():
    ds = cmip(vmo=box.vmo())
    assert np.isnan(across(ds, 50))
    assert np.isnan(across(ds, 24))  # the file has no flow on the southern edge
    assert across(ds.isel(lat=slice(3), lat_v=slice(3))) == pytest.approx(8)


def test_water_with_no_label():
    north = cmip()
    north = north.assign_coords({k: north[k].copy(data=north[k] + 37) for k in ("lat", "lat_v")})
    moc = north.neutral.overturning("gamma_n", [27, np.inf], latitudes=[62, 66], net="keep")
    assert moc.overturning.sel(latitude=62).notnull().all()
    assert moc.overturning.sel(latitude=66).isnull().all()
    assert_allclose(moc.transport_unlabelled, [0, moc.net_transport[1]])
    assert_allclose(moc.area_unlabelled, [0, moc.area_total[1]])
    regions = {"labelled": north.lat < 64, "not": north.lat > 65}
    layers = north.neutral.layers("gamma_n", EVERYTHING, regions=regions)
    assert_allclose(layers.volume_total.isnull().squeeze(), [False, True])
    volume = north.neutral.census("gamma_n", EVERYTHING)
    assert (volume + volume.volume_unlabelled).item() / 1e9 == pytest.approx(box.volume(north))


def test_a_blank_cell_inside_the_water_is_not_land():
    ds = cmip().copy(deep=True)
    ds.thetao[1, 2, 3] = np.nan
    layers = ds.neutral.layers("sigma0", EVERYTHING)
    assert_allclose(layers.volume_unlabelled, 200 * box.AREA[2, 3], rtol=1e-3)


def test_a_mean_says_how_much_of_its_layer_it_covers():
    ds = cmip()
    dye = xr.ones_like(ds.so).where(ds.lev < 600).drop_attrs(deep=False).rename("dye")
    with pytest.warns(xs.OceanWarning, match="dye_coverage"):
        layers = ds.neutral.layers("sigma0", EVERYTHING, mean=dye)
    assert_allclose(layers.dye_coverage, 0.6)
    with pytest.warns(xs.OceanWarning, match="'dye' is missing in the water"):
        moc = ds.neutral.overturning("sigma0", [np.inf], latitudes=[27], carry=dye, net="keep")
    assert moc.dye_transport.isnull().all()


@needs_data
def test_a_large_net_flow_is_refused():
    with pytest.raises(xs.OceanError, match=r"net flow across a latitude reaches 30\.9 Sv"):
        mitgcm().neutral.overturning("sigma2", np.arange(30, 38, 0.1))


def test_empty_bins_do_not_cut_a_cast():
    cast = levitus().sel(lon=180.5, lat=30.5)
    binned = cast.neutral.bin_average(25)
    assert binned.neutral.turner().turner_angle.count() == binned.salinity.count() - 1 >= 15


@pytest.mark.parametrize("seed", range(12))
def test_blanks_never_raise_a_totals_claim_to_be_whole(seed):
    rng = np.random.default_rng(seed)
    ds = cmip(deptho=box.v("lat lon", 1000 * box.FLAT, "m")).copy(deep=True)

    def claims():
        with warnings.catch_warnings(action="ignore", category=xs.OceanWarning):
            moc = ds.neutral.overturning("sigma0", [np.inf], latitudes=[27], net="keep")
            layers = ds.neutral.layers("sigma0", EVERYTHING)
        known = layers.volume_total.fillna(0) + layers.volume_unlabelled
        assert_allclose(known, 1000 * box.AREA.sum(), rtol=1e-3)
        assert_allclose(moc.area_total, 1000 * box.WIDTH, rtol=1e-3)
        return [x.item() for x in (moc.area_missing, moc.area_unlabelled, layers.volume_unlabelled)]

    before = claims()
    assert before == [0, 0, 0]
    for name in rng.choice(["so", "thetao", "vo"], 5):
        ds[name].values[rng.random(box.CELLS.shape) < rng.uniform(0, 0.5)] = np.nan
        after = claims()
        assert (np.array(after) >= np.array(before) * (1 - 1e-12)).all()
        before = after
    assert any(before)


@pytest.mark.filterwarnings("ignore:Up to")
def test_a_column_with_no_label_has_no_layers_rather_than_thin_ones():
    found = xs.sample.levitus().thin(lon=9, lat=9).neutral.layers("gamma_n", [-np.inf, 27, np.inf])
    arctic = found.sel(lon=180.5, lat=81.5)
    assert arctic.thickness.isnull().all()
    assert arctic.thickness_unlabelled == arctic.thickness_excluded > 1000
