"""Anomaly surfaces, Veronis density, trajectories and stabilisation, against neutralocean."""

import gsw
import numba
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from oceans import casts, flag, levitus, smooth, sphere

import xocean_surfaces as xs


def peer(module):
    return pytest.importorskip(f"neutralocean.{module}")


def plain(ds):
    return ds.neutral.configure(interp="linear", mixed_layer=None)


def arrays(ds):
    return [np.array(a.transpose(..., "depth"), order="C") for a in ds.neutral.state().values()]


def loop(ds):
    lon = np.r_[200:240:2, [240] * 15, 240:200:-2, [200] * 15] + 0.5
    lat = np.r_[[-50] * 20, -50:-20:2, [-20] * 20, -20:-50:-2] + 0.5
    return ds.sel(lon=xr.DataArray(lon, dims="cast"), lat=xr.DataArray(lat, dims="cast"))


def test_anomaly_surface():
    ds = plain(levitus(6))
    found = ds.neutral.anomaly_surface(1e-7, salinity=34.7, temperature=4.5)
    water = found.salinity, found.temperature, found.pressure
    anomaly = gsw.specvol(*water) - gsw.specvol(34.7, 4.5, found.pressure)
    assert abs(anomaly - 1e-7).max() < 1e-13
    theirs = peer("surface").anomaly_surf(
        *arrays(ds), ref=(34.7, 4.5), isoval=1e-7, diags=False, output=False
    )[2]
    single = (found.crossings == 1).values & (found.status == 0).values
    assert single.sum() > 700
    assert_allclose(found.pressure.values[single], theirs[single], atol=1e-3)


def test_veronis_density_and_the_label_of_an_omega_surface(monkeypatch):
    monkeypatch.setattr(np, "trapz", np.trapezoid, raising=False)  # the peer predates NumPy 2.4
    ds = plain(levitus(4))
    cast = ds.sel(lon=188.5, lat=2.5)
    s, t, p = arrays(cast)
    volume, slopes = (peer("eos").load_eos("gsw", kind) for kind in ("", "_s_t"))

    @numba.njit
    def density_slopes(s, t, p):
        by_s, by_t = slopes(s, t, p)
        return -by_s / volume(s, t, p) ** 2, -by_t / volume(s, t, p) ** 2

    eos = {"eos": numba.njit(lambda s, t, p: 1 / volume(s, t, p)), "eos_s_t": density_slopes}
    theirs = [peer("label").veronis(where, s, t, p, **eos) - 1000 for where in (p[12], 1234.0)]
    assert_allclose(cast.neutral.veronis_density()[12], theirs[0], atol=1e-4)
    pinned = ds.neutral.omega(188.5, 2.5, 1234)
    assert_allclose(
        [pinned.label, pinned.label_lon, pinned.label_lat], [theirs[1], 188.5, 2.5], atol=1e-4
    )
    free = ds.neutral.optimize(pinned)
    assert_allclose(
        [free.label, free.label_lon, free.label_lat], [theirs[1], 188.5, 2.5], atol=1e-3
    )


def test_trajectory_and_its_gap():
    path = plain(loop(levitus()))
    found = path.neutral.trajectory(800, closed=True)
    round_trip = path.isel(cast=[*range(70), 0])
    theirs = peer("traj").neutral_trajectory(*arrays(round_trip), 800.0)[2]
    assert_allclose(found.pressure, theirs[:-1], atol=0.01)
    assert abs(found.gap) > 0.1
    assert_allclose(found.gap, theirs[-1] - 800, atol=0.01)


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


def test_stabilize_changes_only_unstable_columns_in_their_own_kinds():
    ds = levitus(2)
    ds["temperature"] = (ds.temperature + 273.15).assign_attrs(ds.temperature.attrs, units="K")
    stable = ds.neutral.stabilize()
    assert_array_equal(stable.stabilized, (ds.neutral.n2() < 0).any("depth_mid"))
    assert stable.stabilized.sum() > 500
    assert stable.neutral.n2().min() >= 0
    assert stable.temperature.attrs == ds.temperature.attrs
    xr.testing.assert_equal(*(x.temperature.where(~stable.stabilized) for x in (stable, ds)))
    change = stable.neutral.state() - ds.neutral.state()
    assert_allclose(change.temperature, stable.temperature_change, atol=1e-9)
    assert_allclose(change.salinity, stable.salinity_change, atol=1e-9)
    assert ds.neutral.stabilize(salinity_weight=100).neutral.n2().min() >= 0
    assert ds.neutral.stabilize(min_n2=1e-7).neutral.n2().min() >= 1e-7


def test_stabilize_holds_for_an_equation_with_its_own_kind_of_heat():
    ds = levitus(4).neutral.configure(eos="jackett06")
    assert ds.neutral.stabilize().neutral.n2().min() >= 0


def test_stabilize_finds_the_least_change():
    random = np.random.default_rng(0)
    p = np.linspace(0, 1000, 12) + np.zeros((5, 1))
    s, t = random.normal(35, 0.1, p.shape), random.normal(10 - p / 500, 0.5)
    found = casts(s, t, p).neutral.stabilize()
    new_s, new_t = s.copy(), t.copy()
    peer("stability").stabilize_ST(new_s, new_t, p, min_dLRPDdp=0.0, weight=10, verbose=False)
    ours = np.sum(10 * (found.SA.values - s) ** 2 + (found.CT.values - t) ** 2, axis=1)
    assert found.neutral.n2().min() >= 0
    assert_allclose(ours, np.sum(10 * (new_s - s) ** 2 + (new_t - t) ** 2, axis=1), rtol=0.01)
