"""Equations of state and the water column, against TEOS-10's check values and gsw."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import (
    assert_meets,
    casts,
    check_casts,
    check_values,
    flag,
    levitus,
    mitgcm,
    needs_data,
)
from numpy.testing import assert_allclose

from xocean_surfaces.kernels.column.stratification import _ARCTANGENT
from xocean_surfaces.kernels.seawater import eos


@pytest.mark.parametrize(("name", "suffix"), [("teos10", ""), ("teos10-48", "_v303")])
def test_official_check_values(name, suffix):
    known, sea = check_values(), check_casts(suffix).neutral.configure(eos=name).neutral
    assert_meets(sea.turner().turner_angle, known["Tu" + suffix])
    assert_meets(sea.turner().stability_ratio, known["Rsubrho" + suffix])
    assert_meets(sea.n2(), known["N2" + suffix])
    r = sea.isopycnal_ratios(at="levels").slope_ratio
    assert_meets(r, known["isopycnal_slope_ratio" + suffix])
    g = sea.isopycnal_ratios().temperature_gradient_ratio
    assert_meets(g, known["isopycnal_vs_ntp_CT_ratio" + suffix])


def test_ratios_at_another_reference_pressure():
    known, sea = check_values(), check_casts().neutral
    r = sea.isopycnal_ratios(p_ref=2000, at="levels").slope_ratio
    assert_meets(r, known.isopycnal_slope_ratio_2000)
    found = sea.isopycnal_ratios(p_ref=2000)
    assert_meets(found.temperature_gradient_ratio, known.isopycnal_vs_ntp_CT_ratio_2000)
    assert_allclose(
        found.salinity_gradient_ratio * found.slope_ratio, found.temperature_gradient_ratio
    )


def assert_as_gsw(ds, sp, t, z, lon, lat, insitu):
    sp, t, z, lon, lat = (a.values.astype(float) for a in xr.broadcast(sp, t, z, lon, lat))
    p = gsw.p_from_z(z, lat)
    sa = gsw.SA_from_SP(np.where(sp > 0, sp, np.nan), p, lon, lat)
    ct = gsw.CT_from_t(sa, t, p) if insitu else gsw.CT_from_pt(sa, t)
    angle = gsw.Turner_Rsubrho(sa, ct, p, axis=-3)[0]
    assert np.isfinite(angle).sum() > 50_000
    turned = (ds.neutral.turner().turner_angle.values - angle + 180) % 360 - 180
    assert_allclose(turned, 0 * angle, rtol=0, atol=1e-6)
    assert_allclose(ds.neutral.n2(), gsw.Nsquared(sa, ct, p, lat, axis=-3)[0], rtol=0, atol=1e-11)
    assert_allclose(ds.neutral.sigma(2000), gsw.sigma2(sa, ct), rtol=0, atol=1e-9)


def test_all_of_levitus_agrees_with_gsw():
    ds = levitus()
    assert_as_gsw(ds, ds.salinity, ds.temperature, -ds.depth, ds.lon, ds.lat, insitu=True)


@needs_data
def test_all_of_mitgcm_agrees_with_gsw():
    ds = mitgcm()
    assert_as_gsw(ds, ds.SALT, ds.THETA, ds.Z, ds.XC, ds.YC, insitu=False)


@pytest.mark.parametrize("heat", ["insitu", "potential", "conservative"])
@pytest.mark.parametrize("salt", ["practical", "absolute", "reference", "preformed"])
def test_every_kind_is_converted(salt, heat):
    known, ds = check_values().isel(cast=[0, 1]), check_casts().isel(cast=[0, 1])
    star = gsw.Sstar_from_SA(known.SA, known.p, known.lon, known.lat)
    salts = {"practical": known.SP, "absolute": known.SA, "preformed": star}
    ds.SA[:] = salts.get(salt, gsw.SR_from_SP(known.SP)).values
    ds.CT[:] = {"insitu": known.t, "potential": known.pt, "conservative": known.CT}[heat].values
    state = ds.neutral.configure(salinity_kind=salt, temperature_kind=heat).neutral.state()
    assert_allclose(state.salinity, known.SA, rtol=0, atol=1e-9)
    assert_allclose(state.temperature, known.CT, rtol=0, atol=1e-9)


def test_older_equations_get_their_own_kinds():
    known = check_values()
    state = check_casts().neutral.configure(eos="jmd95").neutral.state()
    assert_allclose(state.salinity, known.SP, rtol=0, atol=1e-9)
    assert_allclose(state.temperature, known.pt, rtol=0, atol=1e-9)
    assert state.temperature.standard_name == "sea_water_potential_temperature"


@pytest.mark.parametrize("name", sorted({*eos.equations_of_state()} - {"linear"}))
def test_every_equation_gives_much_the_same_ocean(name):
    ds = levitus(12)
    other = ds.neutral.configure(eos=name).neutral.sigma(2000)
    assert abs(other - ds.neutral.sigma(2000)).median() < 0.12  # one takes 2000 as metres
    assert other.equation_of_state == name


def test_boussinesq_pressure():
    state = levitus(30).neutral.configure(boussinesq=1035).neutral.state()
    assert_allclose(state.pressure.max(["lat", "lon"]), 1035 * 9.81 * state.depth / 1e4)


@pytest.mark.parametrize(
    ("ds", "dt", "regime"),
    [
        (-0.1, 1, "doubly_stable"),
        (0.1, 1, "salt_fingering"),
        (-0.5, -1, "diffusive_convection"),
        (0.5, 1, "statically_unstable"),
    ],
)
def test_regimes(ds, dt, regime):
    found = casts([35 + ds, 35], [10 + dt, 10], [0, 100]).neutral.turner().regime
    assert found.item() == flag(found, regime)


def test_levels_and_mid_points_agree_on_a_linear_cast():
    p = np.array([0, 10, 30, 70, 80, 200.0])
    fine = np.stack([p - 0.01, p + 0.01], axis=1)
    on = casts(35 + p / 1e3, 20 - p / 50, p).neutral
    around = casts(35 + fine / 1e3, 20 - fine / 50, fine).neutral
    assert_allclose(on.n2(at="levels"), around.n2()[:, 0], rtol=1e-7)
    assert_allclose(on.turner(at="levels").turner_angle, around.turner().turner_angle[:, 0], 1e-7)


def test_own_gravity_and_n2_are_used():
    ds = casts([35, 35.1, 35.2], [20, 10, 5], [0, 100, 200])
    heavy = ds.assign(g=2 * 9.7963).neutral.configure(gravity="g")
    assert_allclose(heavy.neutral.n2(), 4 * ds.neutral.n2())
    given = ds.assign(N=("level", [1e-5, 3e-5, 5e-5])).neutral.configure(n2="N")
    assert_allclose(given.neutral.n2(), [2e-5, 4e-5])
    assert_allclose(given.neutral.surface("CT", 10).n2, 3e-5)


def test_own_n2_between_the_levels_is_the_mean_of_both_sides_on_them():
    ds = casts([35, 35.1, 35.2], [20, 10, 5], [0, 100, 200])
    given = ds.assign(N=("between", [1e-5, 5e-5])).neutral.configure(n2="N")
    assert_allclose(given.neutral.n2(at="levels"), [1e-5, 3e-5, 5e-5])


def test_mixed_layer_is_where_density_has_risen_by_the_threshold():
    p = np.arange(0, 200.0, 10)
    t = 20 - np.maximum(p - 50, 0) / 100
    ds = casts(35 + 0 * p, t, p, lat=30.0).neutral.configure(mixed_layer=0.1, interp="linear")
    base = ds.neutral.mixed_layer()
    rise = gsw.sigma0(35, np.interp(base.pressure, p, t)) - gsw.sigma0(35, 20)
    assert_allclose(rise, 0.1, atol=1e-8)
    assert_allclose(base.depth, -gsw.z_from_p(base.pressure.item(), 30))


def test_the_arctangent_is_exact_to_rounding():
    tangent = np.linspace(0, np.sqrt(2) - 1, 1000)
    angle = tangent * np.polynomial.polynomial.polyval(tangent**2, _ARCTANGENT)
    np.testing.assert_allclose(angle, np.degrees(np.arctan(tangent)), rtol=0, atol=2e-14)
