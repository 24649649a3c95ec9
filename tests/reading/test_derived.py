"""Datasets after what users do to them: selecting, thinning, and deriving new variables."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers import producers
from helpers.grids import mesh
from helpers.linear import linear
from helpers.oceans import axis, casts, levitus, smooth, sphere, two_months
from numpy.testing import assert_allclose

import xocean_surfaces as xs


def mpas():
    ds = xr.Dataset(producers.PRODUCERS["MPAS"]).assign(bottomDepth=("nCells", [2510.0] * 48))
    return ds.neutral.configure(boussinesq=1e4 / 9.81)


def test_layers_under_an_ice_shelf_stand_on_the_floor():
    ds = mpas()
    ds["layerThickness"] = ds.layerThickness * 0.8
    assert_allclose(ds.neutral.state().pressure[0], 502 + 0.8 * producers.DEPTH)


@pytest.mark.parametrize("part", [slice(4), slice(None, None, -1)])
def test_layers_keep_their_depths_when_cut_or_reversed(part):
    found = mpas().isel(nVertLevels=part).neutral.state().pressure
    assert_allclose(found[0], producers.DEPTH[part])


def test_layers_without_their_top_are_refused():
    ds = xr.Dataset(producers.PRODUCERS["MOM6 layers"])
    with pytest.raises(xs.OceanError, match="upper layers are missing"):
        ds.isel(zl=slice(3, None)).neutral.state()


def test_variables_made_from_a_coordinate_are_not_taken_for_it():
    ds = levitus(20)
    more = ds.assign(weights=np.cos(np.radians(ds.lat)) + 0 * ds.lon, decay=ds.depth / 500)
    more.weights.attrs, more.decay.attrs = ds.lat.attrs, ds.depth.attrs
    xr.testing.assert_identical(more.neutral.n2(), ds.neutral.n2())


def test_a_salinity_from_gsw_with_inherited_attributes_is_refused():
    ds = levitus(30)
    absolute = gsw.SA_from_SP(ds.salinity, ds.depth, ds.lon, ds.lat)
    ds = ds.assign(SA=absolute.assign_attrs(ds.salinity.attrs)).drop_vars("salinity")
    with pytest.raises(xs.OceanError, match="salinity_kind='absolute'"):
        ds.neutral.sigma()
    assert_allclose(
        ds.neutral.configure(salinity_kind="absolute").neutral.state().salinity, absolute
    )


def test_the_state_keeps_the_settings_and_shares_no_memory():
    ds = levitus(20).neutral.configure(eos="jmd95", mixed_layer=0.3)
    state = ds.neutral.state()
    xr.testing.assert_allclose(state.neutral.mixed_layer(), ds.neutral.mixed_layer())
    assert not np.shares_memory(state.neutral.state().salinity.values, state.salinity.values)


def test_cell_sizes_of_a_finer_grid_are_refused():
    ds, _ = linear()
    size = xr.full_like(ds.SA.isel(z=0, drop=True), 2e3).drop_attrs(deep=False)
    with pytest.raises(xs.OceanError, match="thinned"):
        ds.assign(e1t=size, e2t=size).thin(x=2, y=2).neutral.slope_error(1000)


def test_a_plane_in_kilometres_takes_its_pin_in_kilometres():
    ds, _ = linear()
    ds = ds.assign_coords({d: axis(d, ds[d] / 1e3, units="km")[d] for d in "xy"})
    assert ds.neutral.omega(4, -2, 1000).pressure.sel(x=4, y=-2) == 1000
    ds.x.attrs = ds.y.attrs = {}
    with pytest.warns(xs.OceanWarning, match="'m' or 'km'"):
        assert "epsilon" not in ds.neutral.analyze(1000)


def test_one_step_of_the_data_takes_its_own_step_of_a_surface():
    ds = two_months()
    surface = ds.neutral.omega(180, 0, 900)
    found = ds.isel(time=1).neutral.analyze(surface)
    xr.testing.assert_allclose(found.e_cab, ds.neutral.analyze(surface).e_cab.isel(time=1))
    assert "converged" in found
    assert "converged" not in ds.neutral.analyze(surface.isel(time=0))


def test_a_surface_from_other_positions_is_refused():
    lon, lat = (
        a.drop_vars(["lon", "lat"]).rename(lon="x", lat="y") for a in xr.broadcast(*sphere())
    )
    ds = smooth(lon, lat)
    surface = ds.isel(x=slice(10)).neutral.surface("sigma1", 31)
    with pytest.raises(xs.OceanError, match="other values of 'lon'"):
        ds.isel(x=slice(10, 20)).neutral.analyze(surface)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda ds: ds.sel(lon=slice(-60, -10)), "a selection has missed"),
        (lambda ds: ds.assign(salinity=ds.salinity.astype(str) + " psu"), "holds the text"),
        (lambda ds: ds.assign(temperature=ds.temperature.assign_attrs(units="degF")), "Fahrenheit"),
        (lambda ds: ds.neutral.configure(lon="lat", lat="lon"), "Swap"),
    ],
)
def test_mistakes_are_named(change, message):
    with pytest.raises(xs.OceanError, match=message):
        change(levitus(30)).neutral.turner()


def test_flags_are_not_interpolated():
    sea = levitus(30).neutral
    with pytest.raises(xs.OceanError, match="holds flags"):
        sea.on_surface(500, sea.turner().regime)


def test_stabilize_leaves_a_column_that_cannot_be_sea_water():
    ds = casts([35, 35], [10, 10], [0, 6000])
    with pytest.warns(xs.OceanWarning, match="smaller min_n2"):
        assert not ds.neutral.stabilize(min_n2=1e-3).stabilized


@pytest.mark.parametrize(
    "change",
    [
        lambda ds: xr.concat([ds, ds], "time", data_vars="all"),
        lambda ds: ds.where(ds.mask_rho > 0),
        lambda ds: ds.rename(s_rho="lev"),
    ],
)
def test_an_s_coordinate_outlives_concat_where_and_rename(change):
    ds = xr.Dataset(producers.PRODUCERS["ROMS"])
    found, wanted = (one.neutral.surface("sigma0", 26).pressure for one in (change(ds), ds))
    assert_allclose(*xr.broadcast(found, wanted))


@pytest.mark.parametrize("dim", ["member", "case"])
def test_joining_datasets_does_not_make_a_new_horizontal_dimension(dim):
    ds = mesh("fesom").reset_coords()
    joined = xr.concat([ds, ds], dim, data_vars="all").neutral.slope_error(800).epsilon
    assert_allclose(joined.isel({dim: 1}), ds.neutral.slope_error(800).epsilon)


def test_a_stacked_grid_is_no_section():
    with pytest.raises(xs.OceanError, match="unstack"):
        levitus(30).stack(point=("lat", "lon")).neutral.slope_error(800)


def test_a_map_of_regions_is_no_land_mask():
    ds = levitus(20)
    regions = (ds.lon // 120 + 0 * ds.lat).drop_attrs(deep=False)
    xr.testing.assert_identical(ds.assign(mask=regions).neutral.n2(), ds.neutral.n2())
