"""ω-surfaces: exact answers, a peer, hard water, and many at once."""

import numpy as np
import pytest
import xarray as xr
from helpers.oceans import (
    final_error,
    flag,
    levitus,
    mitgcm,
    needs_data,
    smooth,
    sphere,
    two_months,
)
from numpy.testing import assert_allclose

import xocean_surfaces as xs


@pytest.mark.parametrize("minimize", ["epsilon", "slope"])
def test_a_flat_start_finds_the_isotherm(minimize):
    found = smooth(*sphere(), helical=False).neutral.optimize(800, minimize=minimize)
    assert found.converged
    assert np.ptp(found.pressure.values) > 300
    assert np.ptp(found.temperature.values) < 1e-5
    assert final_error(found) < 1e-6 * found.error_history[0]


def test_every_region_is_solved_and_only_the_pinned_one_held():
    ds = smooth(*sphere(), helical=False)
    ds["SA"] = ds.SA.where(ds.lat != 5)
    found = ds.neutral.optimize(800, pin=(45, 35))
    assert found.pressure.sel(lon=45, lat=35) == 800
    for half in (slice(-90, 0), slice(10, 90)):
        assert np.ptp(found.temperature.sel(lat=half).values) < 1e-5
    through = ds.neutral.omega(45, 35, 800)
    assert (through.status.sel(lat=slice(-90, 0)) == flag(through.status, "not_connected")).all()


@pytest.mark.slow
def test_levitus_agrees_with_neutralocean():
    rectilinear = pytest.importorskip("neutralocean.grid.rectilinear")
    from neutralocean.surface import omega_surf

    ds = levitus().neutral.configure(interp="linear", mixed_layer=None)
    state = ds.neutral.state().transpose("lat", "lon", "depth")
    arrays = [np.ascontiguousarray(state[k]) for k in ("salinity", "temperature", "pressure")]
    step, lat = 6.371e6 * np.pi / 180, np.radians(ds.lat.values)[:, None]
    widths = step * np.cos(lat), step * np.cos(lat - np.radians(0.5))
    grid = rectilinear.build_grid((180, 360), (False, True), step, *widths, step)
    _, _, theirs, record = omega_surf(*arrays, grid, (90, 180), 1000.0, output=False)

    ours = ds.neutral.omega(180.5, 0.5, 1000)
    assert ours.pressure.notnull().values[np.isfinite(theirs)].mean() >= 0.99
    assert np.nanmedian(abs(ours.pressure - theirs)) < 0.2
    assert final_error(ours) <= 1.02 * 1.06e-12  # its published RMS ε, in m⁻¹
    assert_allclose(record["e_RMS"][-1] * 1032, 1.06e-12, rtol=0.02)


def test_wetting_and_damping():
    ds = levitus(4)
    start = ds.neutral.surface("sigma1", 31.9)
    start["pressure"] = start.pressure.where(start.lat < 10)
    fixed, grown = (ds.neutral.optimize(start, wetting=wet) for wet in (False, True))
    assert not (fixed.pressure.notnull() & start.pressure.isnull()).any()
    assert grown.pressure.count() > 1.2 * start.pressure.count()
    quick, slow = (ds.neutral.omega(180, 0, 1000, damping=d) for d in (None, 0.5))
    assert slow.converged
    assert slow.iterations > quick.iterations
    assert abs(slow.pressure - quick.pressure).median() < 0.05


@pytest.mark.parametrize(
    ("density", "value"),
    [("sigma0", 25.0), ("sigma0", 26.8), ("sigma1", 32.0), ("sigma2", 36.9), ("sigma2", 37.05)],
)
def test_minimising_the_slope_lowers_the_fictitious_diffusivity(density, value):
    sea = levitus(2).neutral
    start = sea.surface(density, value)
    found = [sea.optimize(start, minimize=what) for what in ("epsilon", "slope")]
    epsilon, slope = (sea.slope_error(one).fictitious_diffusivity for one in found)
    weights = np.cos(np.radians(start.lat))
    assert found[1].converged
    assert slope.weighted(weights).mean() < epsilon.weighted(weights).mean()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("pressure", [150, 1000, 3500])
def test_noisy_and_unstable_water_converges(seed, pressure):
    ds, random = levitus(3), np.random.default_rng(seed)
    ds.temperature[:] += random.normal(0, 0.5, ds.temperature.shape) * np.exp(
        -ds.depth.values[:, None, None] / 1500
    )
    ds.salinity[:] += random.normal(0, 0.01, ds.salinity.shape)
    assert (ds.neutral.n2() < 0).sum() > 5000
    found = ds.neutral.omega(200, 0, pressure)
    assert found.converged
    assert found.pressure.count() > 500
    assert final_error(found) < found.error_history[0]


def test_running_out_of_iterations_is_said():
    found = levitus(4).neutral.optimize(1000, max_iter=1)
    assert not found.converged
    assert found.iterations == 1


def test_each_surface_and_step_is_solved_alone():
    ds = two_months()
    found = ds.neutral.omega(180, 0, [500, 1500])
    assert found.converged.dims == ("time", "surface")
    alone = ds.isel(time=1).neutral.omega(180, 0, 1500)
    xr.testing.assert_identical(found.isel(time=1, surface=1).drop_vars("crossed"), alone)


def test_a_failed_step_is_flagged_and_the_others_finish():
    ds = two_months()
    ds.salinity[0] = ds.salinity[0].where(ds.lon != 180.5)
    found = ds.chunk(time=1).neutral.omega(180, 0, 1000).compute()
    assert list(found.converged) == [False, True]
    assert (found.status[0] == flag(found.status, "pin_dry")).any()
    with pytest.warns(xs.OceanWarning, match="1 of 2 surfaces"):
        ds.neutral.omega(180, 0, 1000)


def test_a_section_is_exactly_neutral():
    found = levitus().sel(lon=200.5, lat=slice(-40, 40)).neutral.omega(200.5, 0.5, 800)
    assert found.pressure.notnull().all()
    assert final_error(found) < 1e-15


def test_a_snapshot_that_cannot_fit_is_refused_at_once():
    huge = smooth(*sphere(), helical=False).isel(lon=0, lat=0, drop=True).chunk()
    lon, lat = sphere(0.01)
    huge = huge.assign({k: huge[k].expand_dims(lat=lat, lon=lon) for k in ("SA", "CT")})
    with pytest.raises(xs.OceanError, match=r"needs about [\d,.]+ GiB"):
        huge.neutral.omega(0, 0, 500)


def test_a_surface_keeps_the_level_of_its_start_as_it_spreads():
    ds = smooth(*sphere(), helical=False)
    start = 800 + 0 * ds.CT.isel(level=0, drop=True).drop_attrs(deep=False)
    start = start.where((ds.lon < 100) & (ds.lat > 0))
    kept, spread = (ds.neutral.optimize(start, wetting=wet, damping=0.3) for wet in (False, True))
    assert spread.pressure.notnull().all()
    assert_allclose(spread.temperature, kept.temperature.mean(), atol=1e-3)


def test_the_slope_error_is_that_of_the_users_n2():
    ds = levitus(6).assign(N=("between", [1e-5] * 19)).neutral.configure(n2="N")
    epsilon, slope = (ds.neutral.omega(180, 0, 900, minimize=m) for m in ("epsilon", "slope"))
    assert_allclose(slope.pressure, epsilon.pressure, atol=1e-3)


@needs_data
@pytest.mark.filterwarnings("ignore:The surfaces cross")
def test_a_column_that_jumps_between_two_crossings_does_not_stall_the_rest():
    sea = mitgcm().neutral
    assert sea.omega(330, -40, [3500, 3700, 3900, 4100]).converged.all()
    assert sea.optimize(sea.surface("sigma4", [45.93, 45.95, 45.97])).converged.all()
