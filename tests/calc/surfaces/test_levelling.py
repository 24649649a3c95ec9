"""The level of an ω-surface, and the order of a stack."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import levitus, smooth, sphere, warmed

import xocean_surfaces as xs
from xocean_surfaces.kernels.grid.laplacian import Laplacian

DEEP = [("sigma4", 45.95), ("sigma4", 45.9), ("sigma2", 36.9)]


@pytest.mark.parametrize(("density", "value"), DEEP)
def test_the_start_keeps_its_mean_density_whatever_the_path(density, value):
    sea = levitus().neutral
    start = sea.surface(density, value)
    quick, slow = (sea.optimize(start, damping=damping) for damping in (None, 0.5))
    middle = (quick.pressure + start.pressure) / 2
    now, before = (gsw.rho(one.salinity, one.temperature, middle) for one in (quick, start))
    area = np.cos(np.radians(start.lat))
    assert quick.converged & slow.converged
    assert abs((1035 * np.log(now / before)).weighted(area).mean()) < 1e-6
    apart = abs(quick.pressure - slow.pressure)
    assert apart.median() < 2
    assert apart.quantile(0.95) < 10
    assert (quick.pressure.isnull() != slow.pressure.isnull()).sum() < 0.03 * quick.pressure.count()


def test_optimising_again_leaves_it_in_place():
    sea = levitus().neutral
    once = sea.optimize(sea.surface("sigma2", 36.9))
    assert abs(sea.optimize(once).pressure - once.pressure).max() < 0.1


def test_it_is_continuous_in_time():
    ds = xr.concat([warmed(levitus(2), 0.001 * step) for step in range(6)], "time")
    omega = ds.neutral.optimize(ds.neutral.surface("sigma4", 45.88))
    assert (abs(omega.pressure.diff("time")).median(["lat", "lon"]) < 4).all()


@pytest.mark.filterwarnings("ignore:The surfaces cross")
@pytest.mark.parametrize(("density", "values"), [("sigma2", [37, 37.1]), ("sigma4", [45.9, 45.95])])
def test_few_columns_cross_and_those_are_flagged(density, values):
    sea = levitus().neutral
    stack = sea.optimize(sea.surface(density, values))
    gap = stack.pressure.diff("surface").squeeze("surface", drop=True)
    assert (gap < 0).sum() < 0.01 * gap.count()
    assert (stack.crossed == (gap < 0)).all()
    alone = sea.optimize(sea.surface(density, values[1]))
    xr.testing.assert_equal(alone.pressure, stack.pressure.isel(surface=1))


def test_a_crossing_is_reported():
    ds = smooth(*sphere())
    start = xr.DataArray([800.0, 900.0], {"surface": [1, 2]}) + xr.zeros_like(ds.lon + ds.lat)
    start = start.drop_attrs(deep=False).transpose("surface", "lon", "lat")
    start[0, 3, 4] = 950
    with pytest.warns(xs.OceanWarning, match="cross in 1 of"):
        found = ds.neutral.optimize(start, max_iter=0)
    assert found.crossed.sum() == found.crossed.isel(lon=3, lat=4).sum() == 2


def test_a_linear_solve_that_falls_short_is_not_convergence(monkeypatch):
    solve = Laplacian.solve
    monkeypatch.setattr(Laplacian, "solve", lambda *given: (solve(*given)[0], False))
    assert not smooth(*sphere()).neutral.optimize(800, max_iter=20).converged
