"""Dynamic height, streamfunctions and geostrophic velocity."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import RADIUS, check_casts, check_values, levitus, rms, smooth, sphere
from numpy.testing import assert_allclose


# TEOS-10 interpolates by MRST-PCHIP; these are the departures that the interpolant alone causes.
@pytest.mark.parametrize(("interp", "allowed"), [("pchip", 0.01), ("linear", 0.05)])
def test_check_values(interp, allowed):
    known, sea = check_values(), check_casts().neutral.configure(interp=interp).neutral
    assert_allclose(sea.dynamic_height(), known.dyn_height, atol=allowed)
    bottles = known.p.rename(level="surface").drop_attrs()
    for method in ("Montgomery", "Cunningham"):
        assert_allclose(
            sea.streamfunction(bottles, method=method.lower()), known[method], atol=allowed
        )


def test_mcdougall_klocker_differences_are_those_of_isobaric_dynamic_height():
    ds = levitus()
    surface = ds.neutral.omega(220, -30, 800).sel(lon=slice(190, 270), lat=slice(-40, -15))
    psi = ds.neutral.streamfunction(surface).values
    state = ds.neutral.state().sel(lon=surface.lon, lat=surface.lat)
    s, t, p = (state[k].values for k in ("salinity", "temperature", "pressure"))
    level = surface.pressure.values

    def height(j, i, where):
        wet = np.isfinite(p[:, j, i])
        fine = np.linspace(0, where, 400)
        water = (gsw.pchip_interp(p[wet, j, i], x[wet, j, i], fine) for x in (s, t))
        return -1e4 * np.trapezoid(gsw.specvol_anom_standard(*water, fine), fine)

    ours, isobaric = [], []
    for j, i in np.random.default_rng(0).integers([24, 79], size=(150, 2)):
        for other in ((j + 1, i), (j, i + 1)):
            middle = (level[j, i] + level[other]) / 2
            if np.isfinite(middle):
                ours.append(psi[other] - psi[j, i])
                isobaric.append(height(*other, middle) - height(j, i, middle))
    assert len(ours) > 250
    assert rms(np.subtract(ours, isobaric)) < 0.02 * rms(isobaric)


@pytest.mark.parametrize("method", ["mcdougall_klocker", "montgomery", "zhang_hogg", "cunningham"])
def test_velocity_is_the_thermal_wind(method):
    ds = smooth(*sphere(2, 60), helical=False)
    surface = ds.neutral.omega(181, 30, 800)
    if method in ("montgomery", "zhang_hogg"):  # each on the kind of surface where it is exact
        surface = ds.neutral.anomaly_surface(1e-7, salinity=34.8, temperature=8)
    found = ds.neutral.geostrophic_velocity(surface, method=method, p_ref=2000)
    height = ds.neutral.dynamic_height(p_ref=2000)
    f, metres = gsw.f(ds.lat), np.radians(RADIUS)
    u = -height.differentiate("lat") / metres / f
    v = height.differentiate("lon") / (metres * np.cos(np.radians(ds.lat))) / f
    for ours, level in ((found.u_geo, u), (found.v_geo, v)):
        wanted = ds.neutral.on_surface(surface, level.where(abs(ds.lat) > 2))
        assert (ours.isnull() == (abs(ds.lat) <= 2)).all()
        assert rms((ours - wanted)[1:-1, 1:-1]) < 0.005 * rms(wanted)


def test_the_reference_may_be_a_field():
    ds = smooth(*sphere())
    reference = xr.where(ds.lon + 0 * ds.lat < 180, 1000.0, 2000.0).drop_attrs(deep=False)
    found = ds.neutral.dynamic_height(p_ref=reference)
    for lon, p_ref in ((45, 1000), (225, 2000)):
        assert_allclose(found.sel(lon=lon), ds.neutral.dynamic_height(p_ref=p_ref).sel(lon=lon))
    assert ds.neutral.streamfunction(500, p_ref=reference).notnull().all()
    assert ds.neutral.dynamic_height(p_ref=3000).isnull().all()


def at_rest():
    ds = smooth(*sphere())
    return ds.assign(
        {k: ds[k].copy(data=0 * ds[k] + ds[k][:, 0, 0].variable) for k in ("SA", "CT")}
    )


def test_a_sloping_reference_adds_no_flow():
    slope = (1500 + 400 * np.sin(np.radians(3 * at_rest().lon))).drop_attrs(deep=False)
    still = at_rest().neutral.geostrophic_velocity(800, p_ref=slope)
    assert_allclose(still.to_array(), 0, atol=1e-12)
    ds = smooth(*sphere(2, 30))
    steps = xr.where(ds.lon < 180, 1000.0, 2000.0).drop_attrs(deep=False)
    found = ds.chunk(lon=50).neutral.geostrophic_velocity(500, p_ref=steps)
    for lons, p_ref in ((slice(0, 180), 1000), (slice(182, 358), 2000)):
        wanted = ds.neutral.geostrophic_velocity(500, p_ref=p_ref)
        xr.testing.assert_allclose(found.sel(lon=lons), wanted.sel(lon=lons))


def test_a_cast_without_its_top_gives_its_neighbours_no_flow():
    ds = at_rest()
    ds.SA[:10, 5, 5] = np.nan
    found = ds.neutral.geostrophic_velocity(1500, p_ref=0).v_geo
    assert found.isnull().sum() == 1
    assert abs(found).max() < 1e-9
    assert ds.neutral.geostrophic_velocity(1500, p_ref=2000).v_geo.notnull().all()
