"""What a total says about how far it can be trusted."""

import numpy as np
import pytest
from helpers.oceans import casts, cchdo, flag, levitus, mitgcm, needs_data, smooth, sphere
from numpy.testing import assert_allclose

import xocean_surfaces as xs

pytestmark = pytest.mark.filterwarnings("ignore:Ten cells")


def test_n2_does_not_vanish_where_the_interpolant_is_flat():
    sea = casts([34.4, 34.7, 34.65, 34.8], [2.0, 3.0, 2.0, 1.0], [0, 200, 400, 600]).neutral
    assert sea.surface("p", 200.01).n2 >= 0.499 * sea.n2()[1] > 1e-6


def test_a_steep_cell_is_left_out_and_counted():
    ds = smooth(*sphere()).neutral.configure(max_slope=5e-4)
    surface = ds.neutral.optimize(800).pressure
    surface.loc[{"lon": 45, "lat": 5}] = 1900
    flow = ds.neutral.diapycnal(surface)
    assert flow.e_cab.isnull().sum() == 5
    assert_allclose(flow.area_too_steep, 5 * 1.112e6**2, rtol=0.02)
    assert_allclose(flow.area_too_steep, flow.e_cab_area_excluded)


def test_the_share_of_the_ten_largest_cells():
    ds = smooth(*sphere(30))
    with pytest.warns(xs.OceanWarning, match="Ten cells"):
        flow = ds.neutral.diapycnal(ds.neutral.optimize(800))
    sizes = np.sort(abs(flow.e_therm_transport.values.ravel()))
    assert_allclose(flow.e_therm_top_ten_share, sizes[-10:].sum() / sizes.sum())


def test_the_tilt_error_predicts_the_total_on_the_neutral_surface():
    ds = smooth(*sphere(5))
    omega = ds.neutral.optimize(800)
    tilted = omega.pressure + 8 * np.cos(np.radians(4 * ds.lon.drop_attrs()))
    true, found = ds.neutral.diapycnal(omega), ds.neutral.diapycnal(tilted)
    error = abs(true.e_cab_transport_total / found.e_cab_transport_total - 1)
    assert error > 0.01
    assert_allclose(found.e_cab_tilt_error, error, rtol=0.1)


@needs_data
def test_a_surface_too_far_from_neutral_says_so():
    sea = mitgcm().isel(time=0).neutral
    start = sea.surface("gamma_n", [27.1, 28])
    with pytest.warns(xs.OceanWarning, match="1 of 2 surfaces are too far from neutral"):
        flow = sea.diapycnal(start)
    assert list(flow.far_from_neutral) == [False, True]
    assert abs(flow.e_hel_transport_total[0]) < 2e6
    assert not sea.diapycnal(sea.optimize(start)).far_from_neutral.any()


def test_the_jump_at_the_pole_does_not_rule_the_total():
    sea = levitus().neutral
    flow = sea.diapycnal(sea.optimize(sea.surface("gamma_n", 28.2)))
    assert abs(flow.e_therm_transport_total) < 5e6
    assert 0 < flow.area_too_steep < 0.01 * flow.area_total


def test_water_with_no_label_is_not_called_disconnected():
    status = levitus(3).neutral.surface("gamma_n", 27.9).status
    for lon, lat in ((18, 35), (0, 70)):
        assert status.sel(lon=lon, lat=lat, method="nearest") == flag(status, "label_undefined")


@needs_data
def test_a_flagged_reference_bottle_has_a_status_and_a_remedy():
    ds = cchdo()
    surface = ds.neutral.surface("gamma_n", 27.5)
    lost = ds.neutral.geostrophic_velocity(surface, p_ref=ds.pressure.max("N_LEVELS"))
    assert (lost.status == flag(lost.status, "reference_below_floor")).any()
    assert (lost.u_geo.isnull() == (lost.status > 0)).all()
    found = ds.neutral.geostrophic_velocity(surface, p_ref="deepest_common")
    assert found.u_geo.count() >= surface.pressure.count() - 1


def test_stale_cell_sizes_are_refused_every_time():
    ds = smooth(*sphere())
    size = (0 * ds.lon + 0 * ds.lat + 1e5).drop_attrs(deep=False)
    for _ in range(2):
        with pytest.raises(xs.OceanError, match="times what the positions give"):
            ds.assign(dxt=size, dyt=size).neutral.slope_error(800)


@pytest.mark.filterwarnings("ignore:Ten cells")
def test_totals_by_region_add_up():
    ds = levitus(3)
    omega, regions = ds.neutral.omega(180, 0, 800), {"south": ds.lat < -30, "rest": ds.lat >= -30}
    whole, parts = ds.neutral.diapycnal(omega), ds.neutral.diapycnal(omega, regions=regions)
    for name in ("e_cab_transport_total", "area_total", "e_therm_area_excluded"):
        np.testing.assert_allclose(parts[name].sum("region"), whole[name])
    south = whole.e_cab_transport.where(regions["south"]).sum()
    np.testing.assert_allclose(parts.e_cab_transport_total.sel(region="south"), south)
    assert parts.e_cab.dims == whole.e_cab.dims
