"""The root finder, against scipy's interpolants and Brent's method on gsw's density."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import casts, flag
from numpy.testing import assert_allclose
from scipy.interpolate import PchipInterpolator, make_interp_spline
from scipy.optimize import brentq

import xocean_surfaces as xs

P = np.array([0.0, 30, 100, 250, 300, 700, 1500, 1700, 3000])
T = np.array([[0.0], [1.5], [-1], [0.5]]) * np.exp(-P / 2000) + 2 + 16 * np.exp(-P / 700)
S = 35 + np.array([[0.0], [0.3], [0.1], [-0.2]]) * np.exp(-P / 1200) + P / 2e4
either_interpolant = pytest.mark.parametrize("interp", ["pchip", "linear"])


def sea(interp):
    return casts(S, T, P).neutral.configure(interp=interp).neutral


def crossing(cast, interp, excess):
    """The salinity, temperature and pressure at which ``excess`` of them is zero."""
    values = np.c_[S[cast], T[cast]]
    water = PchipInterpolator(P, values) if interp == "pchip" else make_interp_spline(P, values, 1)
    p = brentq(lambda p: excess(*water(p), p), P[0], P[-1], xtol=1e-10)
    return *water(p), p


@either_interpolant
@pytest.mark.parametrize(("p_ref", "sigma"), [(0, 25.9), (0, 26.6), (1000, 32.0), (2000, 36.9)])
def test_a_potential_density_is_found_where_brent_finds_it(interp, p_ref, sigma):
    def excess(s, t, _):
        return gsw.rho(s, t, p_ref) - 1000 - sigma

    found = sea(interp).surface(f"sigma{p_ref // 1000}", sigma)
    wanted = np.transpose([crossing(cast, interp, excess) for cast in range(4)])
    assert_allclose([found.salinity, found.temperature, found.pressure], wanted, 0, 1e-5)


@either_interpolant
def test_a_specific_volume_anomaly_is_found_where_brent_finds_it(interp):
    def excess(s, t, p):
        return gsw.specvol(s, t, p) - gsw.specvol(34.9, 6, p) - 2e-7

    found = sea(interp).anomaly_surface(2e-7, salinity=34.9, temperature=6)
    assert_allclose(found.pressure, [crossing(c, interp, excess)[2] for c in range(4)], 0, 1e-5)


@either_interpolant
@pytest.mark.parametrize("start", [280, 700, 1600])
def test_neutral_links_and_the_gap_of_a_loop_are_those_that_brent_finds(interp, start):
    path = [crossing(0, interp, lambda s, t, p: p - start)]

    def excess(s, t, p):
        middle = (p + path[-1][2]) / 2
        return gsw.rho(s, t, middle) - gsw.rho(*path[-1][:2], middle)

    for cast in (1, 2, 3, 0):
        path.append(crossing(cast, interp, excess))
    found = sea(interp).trajectory(start, closed=True)
    assert_allclose(found.pressure, [p for *_, p in path[:-1]], 0, 1e-4)
    assert_allclose(found.gap, path[-1][2] - start, 0, 1e-4)
    assert abs(found.gap) > 0.1


def test_a_root_at_the_end_of_a_nearly_flat_stretch_is_found():
    p, label = np.array([0.0, 100, 1100, 1200]), np.array([0, 1e-6, 1, 1 + 1e-6])
    ds = casts(35 + 0 * p, 10 - p / 200, p).assign(label=xr.DataArray(label, dims="level"))
    levels = [2e-6, 1e-3, 0.5, 1 - 1e-6]
    wanted = [PchipInterpolator(p, label).solve(v, extrapolate=False)[0] for v in levels]
    assert_allclose(ds.neutral.surface("label", levels).pressure, wanted, 0, 1e-3)


def test_a_density_outside_the_cast_says_on_which_side():
    status = sea("pchip").surface("sigma0", [20, 30]).status
    assert (status.isel(surface=0) == flag(status, "outcrop")).all()
    assert (status.isel(surface=1) == flag(status, "below_floor")).all()


@either_interpolant
def test_the_bottles_around_a_surface_give_what_the_whole_cast_does(interp):
    """Levels in order are read only near the surface; upside down, they are all read and sorted."""
    random = np.random.default_rng(0)
    ds = xs.sample.levitus().isel(lon=slice(0, None, 6), lat=slice(0, None, 4))
    ds = ds.interp(depth=np.linspace(0, 3000, 90)).neutral.configure(interp=interp)
    ds["salinity"] = ds.salinity.where(random.random(ds.salinity.shape) > 0.15)
    start = ds.neutral.surface("sigma0", [26.0, 27.4])
    near, whole = (
        data.neutral.optimize(start, max_iter=3)
        for data in (ds, ds.isel(depth=slice(None, None, -1)))
    )
    assert (near.status == whole.status).all()
    for name in ("pressure", "temperature", "n2"):
        assert_allclose(near[name], whole[name], rtol=1e-9)
