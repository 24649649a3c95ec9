"""Gradients along surfaces and neutral planes, against an ocean of linear fields."""

import numba
import numpy as np
import pytest
from helpers import grids
from helpers.linear import CENTRE, GRAD_S, GRAD_T, closed_forms, linear, plane
from helpers.oceans import levitus, rms, smooth
from numpy.testing import assert_allclose

from xocean_surfaces.kernels.column.casts import load, view_water
from xocean_surfaces.kernels.column.links import link
from xocean_surfaces.ocean import Ocean


def test_along_a_tilted_plane_up_to_a_coast():
    ds, where = linear()
    ds["SA"] = ds.SA.where((ds.x != 2000) | (ds.y != 0))
    tilt = np.array([2e-3, -1e-3])
    found = ds.neutral.gradient(plane(where, tilt), "temperature")
    assert found.gradient.count() == 48
    for name, wanted in zip(
        ("gradient_x", "gradient_y"), GRAD_T[:2] + GRAD_T[2] * tilt, strict=True
    ):
        assert_allclose([found[name].min(), found[name].max()], wanted, rtol=1e-6)
    assert found.gradient.units == "K m-1"
    assert_allclose(
        ds.neutral.gradient(plane(where, tilt), "depth").gradient.max(), np.hypot(*tilt), rtol=1e-4
    )


def test_the_neutral_slope_and_gradient_of_the_linear_ocean():
    ds, _ = linear()
    slope = ds.neutral.neutral_slope().isel(CENTRE).interp(z_mid=-1000)
    assert_allclose(slope.neutral_slope_x, -4.97705e-4, rtol=1e-4)
    assert_allclose(slope.neutral_slope_y, closed_forms(np.zeros(2))["slope_y"], rtol=2e-3)
    found = ds.neutral.neutral_gradient("SA").isel(CENTRE).interp(z_mid=-1000)
    assert_allclose(found.gradient_x, GRAD_S[0] - 4.97705e-4 * GRAD_S[2], rtol=1e-4)
    section = ds.isel(y=3).neutral.neutral_slope().isel(x=3).interp(z_mid=-1000)
    assert_allclose(section.neutral_slope_x, -4.97705e-4, rtol=1e-4)


@pytest.mark.parametrize(
    "make",
    [
        lambda: smooth(*grids.tripolar("T", 1)[:2], helical=False).chunk(x=20, y=6),
        lambda: smooth(*grids.cubed_sphere(), helical=False).chunk(tile=2, i=7),
        lambda: grids.mesh("fesom", helical=False).chunk(nod2=400),
    ],
)
def test_where_isotherms_are_neutral_temperature_has_no_neutral_gradient(make):
    ds = make()
    found = ds.neutral.neutral_gradient("CT").gradient.compute()
    assert found.isel(level_mid=slice(1, -1)).notnull().mean() > 0.99
    assert found.max() < 1e-6 * ds.neutral.gradient(800, "CT").gradient.max()
    assert_allclose(
        ds.neutral.neutral_slope().neutral_slope, ds.compute().neutral.neutral_slope().neutral_slope
    )


def test_the_slope_is_that_of_an_omega_surface_and_exists_nearly_everywhere():
    ds = levitus(3)
    slope, omega = ds.neutral.neutral_slope(), ds.neutral.omega(180, 0, 1000)
    own = -ds.neutral.gradient(omega, omega.depth).gradient_y
    gentle = abs(own) < 2e-4
    assert rms(
        (ds.neutral.on_surface(omega, slope.neutral_slope_y) - own).where(gentle)
    ) < 0.2 * rms(own.where(gentle))
    rates = ds.neutral.transformation("sigma2", [30, 38])
    assert rates.volume_excluded - rates.volume_unstable < 0.02 * rates.volume_interior


@pytest.mark.slow  # compiles a kernel of its own
def test_links_have_the_pressure_differences_of_an_omega_surface():
    @numba.njit
    def eastward(eos, water, p):
        found, first, second = np.full(p.size - 1, np.nan), np.empty((4, 20)), np.empty((4, 20))
        for a in range(p.size - 1):
            if p[a] + p[a + 1] > 0:
                n, m = load(water, a, first), load(water, a + 1, second)
                found[a] = link(
                    eos, True, first, n, 0.0, second, m, 0.0, (p[a] + p[a + 1]) / 2, 50.0
                )[0]
        return found

    ds = levitus(2)
    ocean, p = Ocean(ds), ds.neutral.omega(180, 0, 1000).pressure.values.ravel()
    casts = (x.set_dims(ds.salinity.sizes).transpose(..., "depth").values for x in ocean.casts)
    found = eastward(ocean.eos, view_water(*casts, True), p)
    assert rms(found - np.diff(p)) < 0.01 * rms(np.diff(p))
