"""Removing inversions."""

import gsw
import numpy as np
import xarray as xr
from helpers.oceans import casts, levitus
from helpers.peers import peer
from numpy.testing import assert_allclose, assert_array_equal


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


def test_no_pair_is_held_at_the_limit_that_need_not_be():
    """The change is a sum over pairs of multipliers times β and α. None may be negative."""
    rng = np.random.default_rng(0)
    t = rng.uniform(0, 28, (200, 12))
    s = gsw.SA_from_rho(1026 + rng.normal(0, 0.02, t.shape), t, 0)
    ds = casts(s, t, np.arange(12.0))
    change = ds.neutral.stabilize(salinity_weight=100).salinity_change.values
    multipliers = -np.cumsum(change, axis=1)
    assert multipliers.max() > 1e-3
    assert multipliers[:, :-1].min() > -1e-2 * multipliers.max()
