"""Neutral trajectories, against gsw, neutralocean and an ocean without helicity."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import casts, flag, levitus, smooth, sphere
from helpers.peers import arrays, peer, plain
from numpy.testing import assert_allclose

import xocean_surfaces as xs


def loop(ds):
    lon = np.r_[200:240:2, [240] * 15, 240:200:-2, [200] * 15] + 0.5
    lat = np.r_[[-50] * 20, -50:-20:2, [-20] * 20, -20:-50:-2] + 0.5
    return ds.sel(lon=xr.DataArray(lon, dims="cast"), lat=xr.DataArray(lat, dims="cast"))


@pytest.mark.slow  # the peer compiles its kernels afresh
def test_trajectory_and_its_gap():
    path = plain(loop(levitus()))
    found = path.neutral.trajectory(800, closed=True)
    round_trip = path.isel(cast=[*range(70), 0])
    theirs = peer("traj").neutral_trajectory(*arrays(round_trip), 800.0)[2]
    assert_allclose(found.pressure, theirs[:-1], atol=0.01)
    assert abs(found.gap) > 0.1
    assert_allclose(found.gap, theirs[-1] - 800, atol=0.01)


def test_each_step_is_neutral_by_gsw():
    found = plain(loop(levitus())).neutral.trajectory(800)
    s, t, p = (found[name].values for name in ("salinity", "temperature", "pressure"))
    between = (p[:-1] + p[1:]) / 2
    assert np.ptp(p) > 100
    assert_allclose(gsw.rho(s[1:], t[1:], between), gsw.rho(s[:-1], t[:-1], between), rtol=1e-9)


def test_without_helicity_a_loop_closes():
    ds = smooth(*sphere(), helical=False)
    found = ds.neutral.trajectory(800, along="lon", closed=True)
    assert abs(found.gap).max() < 1e-4
    with pytest.raises(xs.OceanError, match="along="):
        ds.neutral.trajectory(800)


def test_a_trajectory_passes_an_empty_cast_and_ends_at_the_floor():
    t = np.array([[10, 5], [np.nan, np.nan], [11, 6], [20, 15], [10, 5]])
    status = casts(35 + 0 * t, t, [0, 500]).neutral.trajectory(250).status
    assert list(status) == [
        flag(status, m) for m in ("ok", "land", "ok", "below_floor", "not_connected")
    ]
