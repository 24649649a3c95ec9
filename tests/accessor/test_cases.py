"""Small inputs that break other tools."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import casts, flag, levitus, smooth, sphere, two_months
from numpy.testing import assert_allclose, assert_array_equal

import xocean_surfaces as xs

pytestmark = pytest.mark.thorough

S, T, P = [35.0, 34.8, 34.9], [20.0, 10.0, 4.0], [0.0, 500.0, 1500.0]
ANGLE = gsw.Turner_Rsubrho(S, T, P)[0]


def angle(ds):
    return ds.neutral.turner().turner_angle


def labelled(values, step=100.0):
    p = step * np.arange(len(values))
    ds = casts(35 + 0 * p, 10 - p / 1e3, p).assign(rho=("level", np.array(values, float)))
    return ds.neutral.configure(interp="linear")


def test_levels_stored_bottom_first():
    assert_allclose(angle(casts(S[::-1], T[::-1], P[::-1])), ANGLE[::-1])


@pytest.mark.parametrize("order", [("time", "level", "y", "x"), ("x", "y", "time", "level")])
def test_differences_are_along_the_vertical(order):
    ds = casts(S, T, P)
    ds = ds.assign({k: ds[k].expand_dims(time=3, y=3, x=3).transpose(*order) for k in ("SA", "CT")})
    assert_allclose(angle(ds).isel(time=1, y=2, x=0), ANGLE)


def test_two_casts_are_not_differenced_with_each_other():
    assert_allclose(angle(casts([S, S], [T, T], [P, P])), [ANGLE, ANGLE])


def test_two_identical_bottles():
    found = casts([35, 35], [10, 10], [0, 10]).neutral.turner().squeeze()
    assert found.turner_angle == 0
    assert found.regime == flag(found.regime, "undefined")
    assert np.isnan(found.stability_ratio)


def test_unsorted_repeated_and_single_bottles():
    blank = [np.nan] * 2
    s = [S, [34.8, 35, 35], S, [35, *blank]]
    t = [T, [10, 20, 19], T, [20, *blank]]
    ds = casts(s, t, [P, [500, 0, 10], [0, 0, 1500], [5, *blank]])
    found = angle(ds).values
    assert_allclose(found[0], ANGLE)
    assert_allclose(found[1], [ANGLE[0], 45])
    assert_array_equal(np.isnan(found[2:]), [[True, False], [True, True]])
    assert not np.isinf(ds.neutral.n2()).any()
    in_order = casts([35, 35, 34.8], [20, 19, 10], [0, 10, 500])
    assert (
        ds.neutral.surface("sigma0", 26).pressure[1]
        == in_order.neutral.surface("sigma0", 26).pressure
    )


@pytest.mark.parametrize("missing", [[2], [0, 1, 2, 3, 4, 5]])
def test_a_gap_or_an_ice_shelf_does_not_hide_a_deep_surface(missing):
    ds = levitus().sel(lon=200.5, lat=0.5)
    wanted = ds.neutral.surface("sigma1", 32.15).pressure
    ds.temperature[missing] = np.nan
    assert 1200 < wanted < 1700
    assert ds.neutral.surface("sigma1", 32.15).pressure == wanted


@pytest.mark.parametrize("values", [[27.0], [27.4, 27.0], [26.5, 27.0, 27.15]])
def test_the_shallowest_stable_crossing_whatever_else_is_asked(values):
    ds = labelled([26, 27.2, 27.1, 26.8, 26.9, 27.3, 27.5])
    found = ds.neutral.surface("rho", values).sel(surface=27)
    assert_allclose(found.pressure, 250 / 3)
    assert found.crossings == 3
    assert_allclose(ds.neutral.surface("rho", 27, crossing="deepest").pressure, 425)


def test_exact_hits_count_once_ends_included():
    found = labelled([1, 2, 3]).neutral.surface("rho", [2, 1, 3])
    assert_array_equal(found.pressure, [100, 0, 200])
    assert_array_equal(found.crossings, 1)


def test_a_density_with_or_without_its_thousand():
    sea = levitus(20).neutral
    xr.testing.assert_identical(sea.surface("sigma2", 36.9), sea.surface("sigma2", 1036.9))
    xr.testing.assert_identical(sea.sigma(2000), sea.sigma(2000.0))


def test_a_value_that_occurs_nowhere():
    found = levitus(20).neutral.surface("sigma0", 36.9)
    assert found.pressure.isnull().all()
    assert set(np.unique(found.status)) == {flag(found.status, m) for m in ("land", "below_floor")}


def test_an_inversion_under_the_mixed_layer():
    ds = casts([35] * 6, [20, 20, 19, 20, 20, 15], [0, 20, 40, 60, 80, 100])
    base = ds.neutral.configure(mixed_layer=0.03, interp="linear").neutral.mixed_layer()
    assert 22 < base.pressure < 23


def test_kelvin_and_centimetres():
    ds = levitus(20)
    other = ds.assign(
        temperature=(ds.temperature + 273.15).assign_attrs(ds.temperature.attrs, units="K")
    )
    other["depth"] = ("depth", ds.depth.values * 100, ds.depth.attrs | {"units": "centimeters"})
    xr.testing.assert_allclose(*(x.neutral.surface("sigma0", 27) for x in (other, ds)))


def test_practical_salinity_with_conservative_temperature():
    ds = casts(S, T, P, lon=200.0, lat=30.0)
    ds.SA.attrs = {"standard_name": "sea_water_practical_salinity"}
    state = ds.rename(SA="salt").neutral.state()
    assert_allclose(state.salinity, gsw.SA_from_SP(S, P, 200, 30))
    assert_array_equal(state.temperature, T)


def test_missing_positions_and_the_far_south():
    place = {"lon": ("cast", [-999, np.nan, 200]), "lat": ("cast", [0, 0, -87])}
    ds = casts([S] * 3, [T] * 3, P, **place).neutral.configure(salinity_kind="practical")
    salinity = ds.neutral.state().salinity
    assert salinity[:2].isnull().all()
    assert_allclose(salinity[2], gsw.SR_from_SP(S))


def test_a_pin_in_another_convention_and_on_land():
    ds = levitus(5).roll(lon=-4, roll_coords=True)
    ds["lon"] = ds.lon.copy(data=(ds.lon - 20) % 360 + 20)
    assert ds.neutral.omega(-150, 0, 1000).pressure.sel(lon=210.5, lat=0.5) == 1000
    with pytest.raises(xs.OceanError, match=r"pin at \(90.0, 45.0\) is dry"):
        ds.neutral.omega(90, 45, 1000)
    status = ds.chunk().neutral.omega(90, 45, 1000).status
    assert status.max() == flag(status, "pin_dry")


def test_a_grid_stored_x_first_with_nameless_dimensions():
    ds = levitus(6)
    lon, lat = (a.transpose("lon", "lat").variable for a in xr.broadcast(ds.lon, ds.lat))
    other = ds.transpose("lon", "lat", "depth").assign_coords(east=lon, north=lat)
    other.east.attrs, other.north.attrs = ds.lon.attrs, ds.lat.attrs
    other = other.drop_vars(["lon", "lat"]).rename(lon="a", lat="b")
    found, wanted = (x.neutral.omega(180, 0, 1000).pressure for x in (other, ds))
    assert_allclose(found.T, wanted, atol=0.05)


def test_one_isolated_cell_is_returned_unchanged():
    ds = smooth(*sphere())
    ds["SA"] = ds.SA.where((ds.lon == 45) & (ds.lat == 5))
    found = ds.neutral.optimize(777.0)
    assert found.converged
    assert found.pressure.count() == 1
    assert found.pressure.max() == 777


def test_every_time_step_is_solved():
    found = two_months().neutral.optimize(800)
    assert found.converged.all()
    assert abs(found.pressure.diff("time")).mean() > 1


def test_dynamic_height_is_zero_at_a_float32_reference():
    ds = casts([35] * 4, [20, 19, 18, 5], [4.9, 5.7, 15.8, 995.9]).astype(np.float32)
    for p_ref in (995.9, ds.p[-1].item()):
        assert_allclose(ds.neutral.dynamic_height(p_ref=p_ref)[-1], 0, atol=1e-6)


def test_the_sea_floor_as_reference():
    ds = levitus(20)
    p = ds.neutral.state().pressure
    found = ds.neutral.dynamic_height(p_ref=p.max("depth"))
    assert (found.notnull() == p.notnull()).all()
    assert abs(found.where(p == p.max("depth"))).max() < 1e-9


def test_names_and_units_are_fresh():
    ds = levitus(30).rename(salinity="SALT")
    ds.SALT.attrs = {"units": "PPT"}
    found = ds.neutral.sigma(2000), angle(ds)
    assert [(x.name, x.units) for x in found] == [("sigma", "kg m-3"), ("turner_angle", "degree")]


@pytest.mark.slow  # needs a large ocean
def test_data_chunked_by_level_stay_in_bounded_blocks():
    ds = levitus(30).isel(lon=3, lat=3, drop=True).chunk(depth=1)
    lon, lat = sphere(0.1)
    found = ds.expand_dims(lat=lat, lon=lon).neutral.n2()
    assert np.prod(found.data.chunksize) <= 2**24 < found.size
    assert found[:, :2, :2].notnull().any()


def test_a_coordinate_called_neutral():
    ds = levitus(20).assign_coords(neutral=("neutral", [1020.0, 1030], {"positive": "down"}))
    assert ds.neutral.omega(180, 0, 1000).converged
    assert ds["neutral"].size == 2
