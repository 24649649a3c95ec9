"""The domain needs no tracers, and the totals make each deferred field once a time step."""

import collections

import dask.callbacks
import numpy as np
import pytest
import xarray as xr
from helpers import box

import xocean_surfaces as xs
from xocean_surfaces.kernels.seawater import convert
from xocean_surfaces.ocean import Domain, Ocean
from xocean_surfaces.reading.roles import find_roles_without_tracers
from xocean_surfaces.run import as_variable

EDGES = np.arange(33, 37, 0.5)


def bare_box():
    ds = box.cmip()
    ds = ds.assign(is_wet=ds.so > 0).drop_vars(["so", "thetao"])
    return Domain(find_roles_without_tracers(ds, "is_wet"))


def test_a_domain_without_tracers_has_the_box_s_volume():
    domain = bare_box()
    volume = as_variable(domain, domain.thickness) * domain.area
    assert volume.sum() / 1e9 == pytest.approx(396_419, rel=1e-4)  # the areas are estimated


def test_a_cut_domain_keeps_the_areas_of_the_whole():
    part = bare_box().cut({"lat": np.array([4, 5])})
    np.testing.assert_allclose(part.area, box.AREA[4:], rtol=1e-4)
    assert part.grid is part.whole.grid


def test_the_cells_have_a_time_axis_only_if_their_thickness_has():
    ds = xr.concat([box.cmip()] * 2, "time", data_vars=["so", "thetao"])
    thickness = xr.DataArray(box.THICKNESS, dims=["lev", "lat", "lon"], attrs={"units": "m"})
    for values in (thickness, thickness.expand_dims(time=2)):
        cells = Ocean(ds.assign(thkcello=values)).cells
        assert ("time" in (*cells.thickness.dims, *cells.depth.dims)) == ("time" in values.dims)


def test_a_budget_differentiates_the_density_once_a_step(monkeypatch):
    calls = []
    differentiate = convert.density_derivatives

    def counted(*args, **keywords):
        calls.append(1)
        return differentiate(*args, **keywords)

    monkeypatch.setattr(convert, "density_derivatives", counted)
    xs.sample.model().neutral.budget("sigma2", EDGES, snapshots=xs.sample.model(snapshots=True))
    assert len(calls) == 2


@pytest.mark.parametrize(("method", "most"), [("overturning", 20), ("budget", 50)])
def test_dask_runs_few_tasks_a_step(method, most):
    counts = collections.Counter()
    for steps in (1, 2):
        ds = xs.sample.model().isel(time=slice(steps)).chunk(time=1)
        snapshots = xs.sample.model(snapshots=True).isel(time=slice(steps + 1)).chunk(time=1)
        options = {"snapshots": snapshots} if method == "budget" else {"carry": "heat"}
        result = getattr(ds.neutral, method)("sigma2", EDGES, **options)
        with dask.callbacks.Callback(pretask=lambda *_, steps=steps: counts.update([steps])):
            result.compute(scheduler="synchronous")
    assert 0 < counts[2] - counts[1] <= most
