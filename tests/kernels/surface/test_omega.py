"""What an ω-surface minimises and reports, against least squares written out with gsw."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import axis, final_error, ocean, rms, smooth, sphere
from numpy.testing import assert_allclose

DX, DY, SHAPE = 3e4, 1e4, (6, 7)
NODE = np.arange(42).reshape(SHAPE)
A, B = np.r_[NODE[:, :-1].flat, NODE[:-1].flat], np.r_[NODE[:, 1:].flat, NODE[1:].flat]
LENGTH = np.r_[[DX] * 36, [DY] * 35]
WIDTH = DX * DY / LENGTH
COOLING = np.random.default_rng(1).uniform(2e-3, 6e-3, SHAPE)  # K per dbar
SALTING = 1e-4  # g/kg per dbar


def helical():
    """Casts that are linear in pressure, and differ at random, on oblong cells."""
    random = np.random.default_rng(0)
    x, y = axis("x", DX * np.arange(7), units="m"), axis("y", DY * np.arange(6), units="m")
    p = xr.DataArray(np.linspace(400, 1600, 7), dims="level")
    s, t, cooling = (
        xr.DataArray(values, {"y": y.y, "x": x.x})
        for values in (random.normal(35, 0.03, SHAPE), random.normal(8, 0.2, SHAPE), COOLING)
    )
    return ocean(s + SALTING * (p - 1000), t - cooling * (p - 1000), p)


def parcels(ds, pressure):
    p = np.broadcast_to(pressure, SHAPE)
    s, t = (ds[name].isel(level=3).values for name in ("SA", "CT"))
    return np.reshape([s + SALTING * (p - 1000), t - COOLING * (p - 1000), p], (3, -1))


def errors(water):
    _, alpha, beta = gsw.rho_alpha_beta(*(water[:, A] + water[:, B]) / 2)
    change = water[:, B] - water[:, A]
    return beta * change[0] - alpha * change[1]


def removable(water, n2=None):
    """The share of the weighted errors that moving the surface would still take away."""
    w = WIDTH / LENGTH * (1 if n2 is None else n2[A] ** -2 + n2[B] ** -2)
    matrix = np.sqrt(w)[:, None] * (np.eye(NODE.size)[B] - np.eye(NODE.size)[A])
    e = np.sqrt(w) * errors(water)
    return rms(matrix @ np.linalg.lstsq(matrix, e)[0]) / rms(e)


def test_the_history_holds_the_rms_of_epsilon_over_the_links():
    ds = helical()
    found = ds.neutral.optimize(1000, pin=(0, 0))
    for ours, p in ((found.error_history[0], 1000), (final_error(found), found.pressure)):
        assert_allclose(ours, rms(errors(parcels(ds, p)) / LENGTH), rtol=1e-6)


def test_epsilon_is_least_with_links_weighted_by_width_over_length():
    ds = helical()
    found = ds.neutral.omega(0, 0, 1000, tol=1e-11)
    assert removable(parcels(ds, found.pressure)) < 1e-4


@pytest.mark.parametrize("floor", [1e-9, 8e-6])
def test_the_slope_error_is_least_with_links_weighted_by_the_inverse_square_of_n2(floor):
    ds = helical().neutral.configure(n2_floor=floor)
    found = ds.neutral.omega(0, 0, 1000, minimize="slope", tol=1e-11)
    water = parcels(ds, found.pressure)
    rho, alpha, beta = gsw.rho_alpha_beta(*water)
    n2 = 9.8**2 * rho * (beta * SALTING + alpha * COOLING.ravel()) / 1e4
    assert n2.min() < 8e-6 < n2.max()
    assert removable(water, np.maximum(n2, floor)) < 5e-3


def test_the_users_n2_weights_the_links_in_the_same_way():
    ds, n2 = helical(), 10 ** np.random.default_rng(2).uniform(-6, -5, SHAPE)
    ds = ds.assign(N=(("level", "y", "x"), np.stack([n2] * 7))).neutral.configure(n2="N")
    found = ds.neutral.omega(0, 0, 1000, minimize="slope", tol=1e-11)
    assert removable(parcels(ds, found.pressure), n2.ravel()) < 1e-4


def test_a_free_surface_is_labelled_at_the_reference_cast_of_teos10():
    found = smooth(*sphere()).neutral.optimize(800)
    assert (found.label_lon, found.label_lat) == (185, 5)  # the nearest to 188°E, 4°N
