"""Slope errors, helicity and dia-surface flow, against closed forms."""

import numpy as np
import pytest
import xarray as xr
from helpers.linear import CENTRE, closed_forms, linear, plane
from helpers.oceans import axis, ignore_warnings, levitus, rms, smooth, sphere
from numpy.testing import assert_allclose


def test_the_worked_example():
    ds, _ = linear()
    found = ds.neutral.analyze(1011.36).isel(CENTRE)
    assert_allclose(found.epsilon_x, -2.92896e-10, rtol=1e-4)
    assert_allclose(found.n2, 5.76723e-6, rtol=1e-3)
    assert_allclose(found.slope_x, -4.97705e-4, rtol=1e-3)
    assert_allclose(found.e_hel_x, -4.977e-5, rtol=1e-3)
    assert_allclose(ds.neutral.helicity().sel(z=-1000).isel(CENTRE), -1.327972e-23, rtol=1e-3)
    neutral = ds.neutral.omega(0, 0, 1011.36)
    assert_allclose(ds.neutral.helicity(neutral).isel(CENTRE), -1.327972e-23, rtol=5e-3)


@pytest.mark.parametrize("tilt", [(1e-3, -2e-3), (-3e-4, 0)])
def test_every_quantity_meets_its_closed_form(tilt):
    (ds, where), tilt = linear(), np.array(tilt)
    found = ds.neutral.analyze(plane(where, tilt))
    wanted = closed_forms(tilt)
    for name in ("epsilon", "slope"):
        along_x = closed_forms(tilt, x=500)[f"{name}_y"] - closed_forms(tilt, x=-500)[f"{name}_y"]
        along_y = closed_forms(tilt, y=500)[f"{name}_x"] - closed_forms(tilt, y=-500)[f"{name}_x"]
        wanted[f"{name}_curl"] = (along_x - along_y) / 1000
    for name in ("e_cab", "e_therm", "e_hel"):
        wanted[f"{name}_transport"] = 4e6 * wanted[name]
        wanted[f"{name}_transport_total"] = 49 * 4e6 * wanted[name]
    for name, value in wanted.items():
        assert_allclose(found.isel(CENTRE)[name], value, rtol=5e-3, err_msg=name)


def test_magnitudes_do_not_change_when_the_grid_is_rotated():
    found = [
        ds.neutral.analyze(plane(w, (1e-3, -2e-3))).isel(CENTRE) for ds, w in map(linear, (0, 0.7))
    ]
    for name in ("epsilon", "slope", "slope_curl", "helicity", "e_cab", "e_therm", "e_hel"):
        assert_allclose(found[0][name], found[1][name], rtol=1e-5, err_msg=name)


def test_errors_fall_at_second_order():
    names = ["epsilon_x", "slope_y", "helicity", "e_cab", "e_therm", "slope_curl"]
    found = []
    for step in (9, 3, 1):
        ds = smooth(*sphere(step, 54))
        surface = 850 + 30 * np.sin(np.radians(2 * ds.lon)) * np.cos(np.radians(3 * ds.lat))
        analysis = ds.neutral.analyze(surface.drop_attrs(deep=False))
        found.append(analysis[names].sel(lon=np.arange(4.5, 360, 9), lat=np.arange(-45, 46, 9)))
    for name in names:
        ratio = rms(found[0][name] - found[1][name]) / rms(found[1][name] - found[2][name])
        assert 8 < ratio < 10, name


def test_a_zonally_uniform_ocean_has_no_helicity():
    lon, lat = sphere()
    ds = smooth(lon, lat)
    ds = ds.assign({k: ds[k].isel(lon=4, drop=True).broadcast_like(ds[k]) for k in ("SA", "CT")})
    assert abs(ds.neutral.helicity()).max() < 1e-35
    assert abs(ds.neutral.helicity(ds.neutral.surface("sigma1", 31))).max() < 1e-35


def test_on_levitus_cabbeling_sinks_and_the_curl_is_the_helicity():
    sea = levitus(2).neutral
    found = sea.analyze(sea.omega(180, 0, 1000))
    assert found.e_cab.count() > 8000
    assert found.e_cab.max() <= 0
    assert rms(found.epsilon_curl + 9.8 * found.helicity / found.n2) < 5e-3 * rms(
        found.epsilon_curl
    )


@ignore_warnings
def test_the_floor_on_n2_and_the_area_that_it_leaves_out():
    ds = smooth(*sphere())
    plain = ds.neutral.analyze(800)
    floor = float(plain.n2.median())
    found = ds.neutral.configure(n2_floor=floor).neutral.diapycnal(800)
    assert (found.e_cab.isnull() == (plain.n2 < floor)).all()
    area = plain.e_cab_transport / plain.e_cab
    assert_allclose(found.e_cab_area_excluded, area.where(plain.n2 < floor).sum())
    assert_allclose(found.area_total, area.sum())


@ignore_warnings
def test_diffusivity_may_vary_in_space_and_time():
    ds = smooth(*sphere())
    factor = (1 + ds.p / 800) * (ds.lat + 100) * xr.DataArray([1, 2], dims="member")
    found = ds.neutral.diapycnal(800, diffusivity=factor.drop_attrs(deep=False))
    wanted = ds.neutral.diapycnal(800, diffusivity=1).e_cab * factor.isel(level=8)
    assert_allclose(found.e_cab, wanted.transpose(*found.e_cab.dims))


def test_the_models_own_metrics_are_used():
    ds, _ = linear()
    size = xr.full_like(ds.SA.isel(z=0, drop=True), 2.5e3).drop_attrs(deep=False)
    own = ds.assign(e1t=size, e2t=size / 1.25).neutral.slope_error(1000)
    plain = ds.neutral.slope_error(1000)
    assert_allclose(own.epsilon_x, plain.epsilon_x / 1.25)
    assert_allclose(own.epsilon_y, plain.epsilon_y)


def test_a_coast_is_one_sided_and_a_channel_has_no_gradient():
    ds, _ = linear()
    ds["SA"] = ds.SA.where(ds.x != -4e3)
    found = ds.neutral.slope_error(1011.36).epsilon_x.isel(y=3)
    assert found[:2].isnull().all()
    assert_allclose(found[2:], -2.92896e-10, rtol=5e-3)


def test_analyze_leaves_out_only_what_the_data_cannot_give():
    ds = smooth(*sphere())
    assert {"e_cab", "u_geo", "helicity"} <= set(ds.neutral.analyze(800))
    assert not {"u", "e_hel"} & set(ds.neutral.analyze(800))
    section = ds.isel(lon=0).neutral.analyze(800)
    assert "e_cab" in section
    assert "helicity" not in section


@ignore_warnings
def test_diffusivity_may_have_levels_of_its_own():
    ds = smooth(*sphere())
    faces = axis("face", [0, 600, 1600], units="dbar", positive="down")
    found = ds.neutral.diapycnal(800, diffusivity=faces / 2)
    xr.testing.assert_allclose(found, ds.neutral.diapycnal(800, diffusivity=400))
