"""Streamfunctions, against integrals of gsw's specific volume."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import EAST, NORTH, axis, casts, levels, ocean
from numpy.testing import assert_allclose
from scipy.integrate import quad, solve_ivp

S_P, T_P = 1e-4, -3e-3  # every cast is linear in pressure


def column(s, t, p, end):
    """∫ v dP from the sea surface to ``end``, down the cast through a parcel."""
    return 1e4 * quad(lambda q: gsw.specvol(s + S_P * (q - p), t + T_P * (q - p), q), 0, end)[0]


def through(s, t, p):
    """The ocean whose casts pass through these parcels, and their surface."""
    lon = axis("lon", 10 + np.arange(s.shape[1]), **EAST)
    lat = axis("lat", 30 + np.arange(s.shape[0]), **NORTH)
    s, t, p = (xr.DataArray(v, {"lat": lat.lat, "lon": lon.lon}) for v in (s, t, p))
    return ocean(s + S_P * (levels() - p), t + T_P * (levels() - p), levels()), p


@pytest.mark.parametrize("p_ref", [0, 1900])
@pytest.mark.parametrize("warming", [-1, 1])
def test_mcdougall_klocker_is_the_path_integral_along_a_steep_neutral_link(warming, p_ref):
    def state(p, s):
        return s, 8 + warming * (p - 800) / 400, p

    def rates(p, y):
        water = state(p, y[0])
        return gsw.alpha_on_beta(*water) * warming / 400, 1e4 * gsw.specvol(*water)

    salinity, along = solve_ivp(rates, (800, 1200), [35, 0], rtol=1e-12, atol=1e-12).y[:, -1]
    ends = state(800, 35), state(1200, salinity)
    first, second = (column(*end, p_ref) - column(*end, end[2]) for end in ends)
    ds, surface = through(*np.transpose([ends] * 3, (2, 0, 1)))
    found = ds.neutral.streamfunction(surface, p_ref=p_ref).diff("lon")
    # The thermobaric term is 3e-3 here.
    assert_allclose(found, second - first + along, rtol=0, atol=2e-4)


def parcels():
    random = np.random.default_rng(0)
    return [random.normal(*spread, (3, 4)) for spread in ((35, 0.2), (8, 1), (900, 150))]


def zhang_hogg(s, t, p, weights, p_ref):
    s0, t0, p0 = (np.average(v, weights=weights) for v in (s, t, p))
    anomaly = gsw.specvol(s, t, p) - gsw.specvol(s0, t0, p)
    down_to = np.vectorize(column)
    height = gsw.dynamic_enthalpy(s0, t0, p) - down_to(s, t, p, p)
    reference = gsw.dynamic_enthalpy(35.16504, 0, p_ref) - down_to(s, t, p, p_ref)
    return 1e4 * (p - p0) * anomaly + height - reference


@pytest.mark.parametrize("p_ref", [0, 1900])
def test_zhang_hogg_is_taken_about_the_area_mean_parcel(p_ref):
    ds, surface = through(*parcels())
    area = np.random.default_rng(1).uniform(8e9, 13e9, surface.shape)
    ds["areacello"] = surface.dims, area, {"units": "m2"}
    found = ds.neutral.streamfunction(surface, method="zhang_hogg", p_ref=p_ref)
    assert_allclose(found, zhang_hogg(*parcels(), area, p_ref), rtol=0, atol=1e-6)


def test_zhang_hogg_on_casts_without_a_grid_is_taken_about_their_plain_mean():
    s, t, p = (v.reshape(-1, 1) for v in parcels())
    below = levels().values - p
    lon, lat = (("cast", v) for v in np.random.default_rng(1).uniform(20, 60, (2, 12)))
    ds = casts(s + S_P * below, t + T_P * below, levels(), lon=lon, lat=lat)
    ds = ds.rename(cast="nCells")  # a mesh, without its connectivity
    found = ds.neutral.streamfunction(xr.DataArray(p[:, 0], dims="nCells"), method="zhang_hogg")
    assert_allclose(found, zhang_hogg(s, t, p, None, 0)[:, 0], rtol=0, atol=1e-6)
