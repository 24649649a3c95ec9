"""What is interpolated, differentiated and integrated down a cast, against scipy and gsw."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import casts
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq

P = np.array([0.0, 30, 100, 250, 300, 700, 1500, 1700])


def test_the_interpolant_is_scipys_on_uneven_levels():
    t = np.random.default_rng(0).uniform(2, 20, (5, P.size))
    ds, where = casts(35 + 0 * t, t, P), np.linspace(1, 1699, 60)
    found = ds.neutral.on_surface(xr.DataArray(where, dims="surface"), ds.CT)
    assert_allclose(found.transpose("cast", ...), PchipInterpolator(P, t, axis=1)(where))


def test_n2_on_uneven_levels_is_exact_for_a_parabola():
    s, t = 34.5 + 2e-7 * P**2, 20 - 0.02 * P + 5e-6 * P**2
    rho, alpha, beta = gsw.rho_alpha_beta(s, t, P)
    wanted = 9.7963**2 * rho * (beta * 4e-7 * P - alpha * (1e-5 * P - 0.02)) / 1e4
    assert_allclose(casts(s, t, P).neutral.n2(at="levels")[1:-1], wanted[1:-1], rtol=1e-7)


def test_the_veronis_density_starts_from_sigma0_however_deep_the_first_bottle():
    def water(p):
        return 34.5 + 2e-4 * p, 15 - 0.007 * p, p

    def gradient(p):
        by_s, by_t, _ = gsw.rho_first_derivatives(*water(p))
        return 2e-4 * by_s - 0.007 * by_t

    p = P[2:]
    wanted = [gsw.sigma0(*water(p[0])[:2]) + quad(gradient, p[0], end)[0] for end in p]
    assert_allclose(casts(*water(p)).neutral.veronis_density(), wanted, 0, 1e-7)


def test_the_mixed_layer_is_measured_from_10_dbar():
    def excess(p):
        return gsw.sigma0(35, 20 - 0.005 * p) - gsw.sigma0(35, 19.95) - 0.03

    ds = casts(35 + 0 * P, 20 - 0.005 * P, P).neutral.configure(mixed_layer=0.03)
    assert_allclose(ds.neutral.mixed_layer().pressure, brentq(excess, 10, 100), 0, 1e-4)


@pytest.mark.parametrize("weight", [0.5, 10])
def test_an_inversion_is_shared_between_salt_and_heat_as_lagrange_has_it(weight):
    found = casts([35, 35], [10, 10.1], [0, 100]).neutral.stabilize(salinity_weight=weight)
    _, alpha, beta = gsw.rho_alpha_beta(35, 10.05, 50)
    force = 0.1 * alpha / (2 * (beta**2 / weight + alpha**2)) * np.array([-1, 1])
    assert_allclose(found.salinity_change, force * beta / weight, rtol=1e-4)
    assert_allclose(found.temperature_change, -force * alpha, rtol=1e-4)
