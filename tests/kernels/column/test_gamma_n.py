"""γⁿ and its error bars, against the original program and an atlas with exact answers."""

import json

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import ROOT, casts
from numpy.testing import assert_allclose
from scipy.optimize import brentq

P, BEND, B = np.arange(0.0, 4001, 500), 0.02, 1.7


def water(p):
    return 34.6 + 1e-4 * p, 12 - 0.0025 * p


def labels():
    """They rise by B times the locally referenced density."""
    middle = P[1:] - 250
    rise = gsw.rho(*water(P[1:]), middle) - gsw.rho(*water(P[:-1]), middle)
    return 26 + B * np.r_[0, rise.cumsum()]


@pytest.fixture(scope="module")
def atlas(tmp_path_factory):
    s, t = water(P)
    cast = {"s": gsw.SP_from_SR(s), "t": gsw.t_from_CT(s, t, P), "gamma": labels()}
    cast["a"] = np.full(P.size, BEND)
    ds = xr.Dataset({name: ("pressure", values) for name, values in cast.items()}, {"pressure": P})
    path = tmp_path_factory.mktemp("atlas") / "uniform.nc"
    ds.expand_dims(lat=np.arange(-80.0, 65, 4), lon=np.arange(0.0, 360, 4)).to_netcdf(path)
    return path


def sea(s, t, p):
    ds = casts(s, t, p, lon=201.0, lat=-30.0)
    return ds.neutral.configure(salinity_kind="reference").neutral


def test_the_atlass_own_water_gets_the_parabola_between_its_labels(atlas):
    p = np.array([100.0, 750, 2400, 3800])
    r = p % 500 / 500
    wanted = np.interp(p, P, labels()) + BEND * r * (r - 1)
    assert_allclose(sea(*water(p), p).gamma_n(atlas=atlas), wanted, 0, 2e-5)


@pytest.mark.parametrize("warmer", [-2, 2])
def test_the_error_bars_are_a_half_and_a_sixth_of_the_thermobaric_term(atlas, warmer):
    link, p = 1750.0, 750.0
    s, t = water(link)
    rho = gsw.rho(s, t, (link + p) / 2)
    salinity = brentq(lambda x: gsw.rho(x, t + warmer, (link + p) / 2) - rho, 30, 40)
    term = gsw.rho(s, t, link) * B * gsw.thermobaric(s, t, link) * 1e4 * (link - p) * abs(warmer)
    bars = sea([salinity], [t + warmer], [p]).gamma_n_error(atlas=atlas)
    assert_allclose(sorted([bars.lower.item(), bars.upper.item()]), [term / 6, term / 2], rtol=2e-3)


def test_lopsided_error_bars_lean_the_way_of_the_original_programs():
    rows = json.loads((ROOT / "tests" / "data" / "gamma_n.json").read_text())["rows"]
    rows = np.array([row[1:] for row in rows if max(row[-2:]) > 1.5 * min(row[-2:])])
    lon, lat, s, t, p, _, lower, upper = rows.T
    ds = casts(s[:, None], t[:, None], p[:, None], lon=("cast", lon), lat=("cast", lat))
    ds = ds.neutral.configure(salinity_kind="practical", temperature_kind="insitu")
    bars = ds.neutral.gamma_n_error().isel(level=0)
    agreement = np.sign(bars.upper - bars.lower) * np.sign(upper - lower)
    assert agreement.min() >= 0  # the atlas is not the original's, so some are even
    assert agreement.sum() >= 4
