"""Heave and spice on changes that are purely one or the other; spiciness; the linear ocean."""

import gsw
import pytest
from helpers.oceans import casts, check_casts, flag, ignore_warnings, levitus, two_months
from numpy.testing import assert_allclose

import xocean_surfaces as xs


def test_pure_heave_has_no_spice():
    before = levitus(4).neutral.state()
    moved = before.neutral.on_surface(
        (before.pressure - 4).rename(depth="surface"), ["salinity", "temperature"]
    )
    after = before.assign({name: before[name].copy(data=moved[name].values) for name in moved})
    found = after.neutral.heave_spice("temperature", before)
    assert (
        (abs(found.spice) < 1e-9).sum() > 0.99 * found.spice.count() > 0.9 * after.salinity.count()
    )
    assert_allclose(found.displacement.median(), 4, rtol=1e-6)
    change = (after.temperature - before.temperature).where(found.status == 0)
    assert_allclose(found.heave + found.spice, change, atol=1e-13)


def test_pure_spice_has_no_heave():
    before = levitus(4).neutral.state()
    s, t, p = (before[name].values for name in before)
    saltier = s + 0.0
    for _ in range(4):
        saltier = saltier - (gsw.rho(saltier, t + 0.2, p) / gsw.rho(s, t, p) - 1) / gsw.beta(
            saltier, t + 0.2, p
        )
    after = before.copy(data={"salinity": saltier, "temperature": t + 0.2, "pressure": p})
    found = after.neutral.heave_spice("temperature", before)
    assert (
        (abs(found.heave) < 1e-9).sum() > 0.99 * found.heave.count() > 0.8 * after.salinity.count()
    )
    assert_allclose(found.spice.median(), 0.2)


def test_inversions_and_water_beyond_the_reference_are_flagged():
    p = [0, 100, 200, 300, 400]
    found = casts([35] * 5, [21, 11.5, 11.5, 9, 1], p).neutral.heave_spice(
        "CT", casts([35] * 5, [20, 11, 12, 8, 4], p)
    )
    assert [flag(found.status, x) for x in ("outcrop", "ok", "ok", "ok", "below_floor")][
        ::4
    ] == found.status[::4].values.tolist()
    inverted = casts([35] * 5, [20, 11, 12, 8, 4], p)
    assert inverted.neutral.heave_spice("CT", inverted).status[1] == flag(found.status, "unstable")
    with pytest.raises(xs.OceanError, match="must be a Dataset"):
        inverted.neutral.heave_spice("CT", inverted.CT)


@pytest.mark.parametrize("level", [0, 1, 2])
def test_spiciness_is_gsws(level):
    ds = check_casts()
    assert_allclose(
        ds.neutral.spiciness(1000 * level), getattr(gsw, f"spiciness{level}")(ds.SA, ds.CT)
    )
    with pytest.raises(xs.OceanError, match="0, 1000 and 2000"):
        ds.neutral.spiciness(500)


@pytest.mark.slow  # compiles the solver and the diagnostics for one more equation of state
@ignore_warnings
def test_with_a_linear_equation_of_state_omega_is_sigma_and_nothing_mixes():
    ds = two_months(4).isel(time=0)
    ds.temperature.attrs = {}
    ds = ds.neutral.configure(eos="linear", alpha=1.7e-4, beta=8e-4, boussinesq=1030)
    wanted = 1030 * (1 - 1.7e-4 * (ds.temperature - 10) + 8e-4 * (ds.salinity - 35)) - 1000
    assert_allclose(ds.neutral.sigma(3000), wanted, rtol=1e-12)
    omega = ds.neutral.omega(180, 0, 700)
    level = ds.neutral.on_surface(omega, ["temperature", "salinity"])
    density = 8e-4 * level.salinity - 1.7e-4 * level.temperature
    assert density.max() - density.min() < 1e-10
    found = ds.neutral.analyze(omega)
    assert [float(abs(found[name]).max()) for name in ("helicity", "e_cab", "e_therm")] == [0, 0, 0]
    assert abs(found.e_hel).max() < 1e-10
    rates = ds.neutral.transformation("sigma0", [28, 30, 31])
    assert not rates.cabbeling.any()
    assert not rates.thermobaricity.any()
    with pytest.raises(xs.OceanError, match="eos='linear'"):
        levitus(9).neutral.configure(alpha=1e-4)


@pytest.mark.parametrize("variable", ["temperature", "salinity"])
def test_a_state_in_other_kinds_is_no_change(variable):
    ds = levitus(12)
    parts = ds.neutral.heave_spice(variable, ds.neutral.state())
    assert abs(parts.heave + parts.spice).max() < 1e-6
