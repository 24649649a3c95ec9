"""Every topology, on oceans where a missing or a false link would show."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers import grids
from helpers.grids import mesh
from helpers.oceans import ignore_warnings, levitus, rms, smooth, sphere
from numpy.testing import assert_allclose

import xocean_surfaces as xs

pytestmark = ignore_warnings


def assert_one_isotherm(ds, lon, lat):
    found = ds.neutral.omega(float(lon), float(lat), 800)
    assert found.converged
    assert (found.pressure.notnull() == ds.SA.notnull().any("level")).all()
    assert found.temperature.max() - found.temperature.min() < 1e-5


def slope_misfit(ds):
    """The relative error of ε on an isobar, against differences over a very short distance."""
    found = ds.neutral.slope_error(800)
    lon, lat = (a.reset_coords(drop=True).drop_attrs() for a in xr.broadcast(ds.lon, ds.lat))
    place = [xr.DataArray(a.values.ravel(), dims="point") for a in (lon, lat)]
    step = xr.DataArray([-1e-3, 0, 1e-3], dims="step")
    exact = []
    for shifted in ((place[0] + step, place[1] + 0 * step), (place[0] + 0 * step, place[1] + step)):
        exact.append(_along_steps(smooth(*shifted).sel(level=8)))
    exact = np.stack([exact[0] / np.cos(np.radians(place[1].values)), exact[1]])
    ours = np.stack([found[f"epsilon_{a}"].transpose(*lon.dims).values.ravel() for a in "xy"])
    return (np.hypot(*(ours - exact)) / rms(exact)).reshape(lon.shape)


def _along_steps(water):
    s, t = (water[k].transpose("step", "point").values for k in ("SA", "CT"))
    change = gsw.beta(s[1], t[1], 800) * (s[2] - s[0]) - gsw.alpha(s[1], t[1], 800) * (t[2] - t[0])
    return change / (6_371_000 * np.radians(2e-3))


@pytest.mark.parametrize("halo", [0, 1])
@pytest.mark.parametrize("pivot", "TF")
@pytest.mark.parametrize("stored", ["as written", "x first", "north first"])
def test_the_fold_joins_two_basins(pivot, halo, stored):
    lon, lat, sea = grids.tripolar(pivot, halo)
    pin = lon[3, 15], lat[3, 15]
    ds = smooth(lon, lat, helical=False)
    ds["SA"] = ds.SA.where(sea)
    ds = {"x first": ds.transpose("x", ...), "north first": ds.isel(y=slice(None, None, -1))}.get(
        stored, ds
    )
    assert "northern fold" in repr(ds.neutral)
    assert_one_isotherm(ds, *pin)
    cut = ds.neutral.configure(fold=False).neutral.omega(*map(float, pin), 800)
    assert cut.pressure.count() == ds.SA.isel(level=0).count() / 2


@pytest.mark.parametrize("halo", [0, 1])
@pytest.mark.parametrize("pivot", "TF")
def test_gradients_are_centred_across_the_fold(pivot, halo):
    def on_the_fold(columns):
        lon, lat, _ = grids.tripolar(pivot, halo, columns, rows=columns // 10)
        sea = abs(lat[-1].values) > 72  # away from the grid's two poles
        return rms(slope_misfit(smooth(lon, lat))[-1, sea])

    assert on_the_fold(62) / on_the_fold(122) > 3.3  # one-sided differences would give 2


def test_halos_are_not_counted_twice():
    plain, padded = (
        smooth(*grids.tripolar("F", halo)[:2]).isel(y=slice(2, None)) for halo in (0, 1)
    )
    totals = [ds.neutral.diapycnal(800).e_cab_transport_total for ds in (plain, padded)]
    assert_allclose(*totals, rtol=1e-4)


def test_the_wrap_is_found_and_can_be_cut():
    ds = smooth(*sphere(), helical=False)
    ds["SA"] = ds.SA.where(ds.lon != 185)
    assert_one_isotherm(ds, 45, 5)
    cut = ds.neutral.configure(wrap=False).neutral.omega(45, 5, 800)
    assert cut.pressure.sel(lon=slice(190, None)).isnull().all()


def test_a_repeated_meridian_is_one_column():
    ds = levitus(6)
    again = xr.concat([ds, ds.isel(lon=[0]).assign_coords(lon=[360.5])], "lon")
    found, wanted = (one.neutral.analyze(one.neutral.omega(180, 0, 900)) for one in (again, ds))
    xr.testing.assert_allclose(found.isel(lon=slice(-1)), wanted)
    assert_allclose(found.pressure[:, -1], found.pressure[:, 0])


def test_columns_far_apart_on_the_globe_are_not_neighbours():
    ds = smooth(*sphere(), helical=False).isel(lon=[0, 1, 2, 3, 18, 19, 20, 21, 34, 35])
    found = ds.neutral.omega(15, 5, 800).pressure.notnull().all("lat")
    assert list(found.lon[found]) == [5, 15, 25, 35, 345, 355]


def test_tiles():
    lon, lat = grids.cubed_sphere()
    assert_one_isotherm(smooth(lon, lat, helical=False), 10, 10)
    ds = smooth(*grids.cubed_sphere(24))
    assert np.nanquantile(slope_misfit(ds), 0.99) < 0.03
    assert_totals_as_on_a_regular_grid(ds)


def assert_totals_as_on_a_regular_grid(ds):
    found, wanted = (one.neutral.diapycnal(800) for one in (ds, smooth(*sphere(2, 89))))
    assert_allclose(found.e_cab_transport_total, wanted.e_cab_transport_total, rtol=0.03)
    assert_allclose(found.area_total, 4 * np.pi * 6_371_000**2, rtol=0.03)


@pytest.mark.parametrize("kind", ["ugrid nodes", "ugrid faces", "fesom", "mpas"])
def test_meshes(kind):
    assert_one_isotherm(mesh(kind, helical=False), 10, 10)
    assert_totals_as_on_a_regular_grid(mesh(kind))
    lazy = mesh(kind).chunk(level=5).neutral.omega(10, 10, 800).compute()
    xr.testing.assert_allclose(lazy, mesh(kind).neutral.omega(10, 10, 800))


def test_gradients_on_a_mesh():
    assert np.nanmedian(slope_misfit(mesh("ugrid nodes"))) < 0.02


def test_a_mesh_without_its_connectivity_is_refused():
    with pytest.raises(xs.OceanError, match="Merge in the mesh file"):
        mesh("fesom").drop_vars("face_nodes").neutral.optimize(800)


def test_a_cell_width_that_ignores_latitude_is_not_used():
    ds = smooth(*sphere())
    veros = ds.assign(dxt=("lon", [1.112e6] * 36), dyt=("lat", [1.112e6] * 14))
    xr.testing.assert_identical(veros.neutral.slope_error(800), ds.neutral.slope_error(800))


def test_a_row_at_the_pole_has_the_area_of_its_cap():
    found = smooth(*sphere(5, 90)).neutral.diapycnal(800).area_total
    assert_allclose(found, 4 * np.pi * 6_371_000**2, rtol=2e-3)


def test_a_section_passes_over_a_station_without_a_position():
    track = xr.DataArray(range(8), dims="station")
    ds = smooth(*sphere(), helical=False).isel(lon=track, lat=track)
    ds["lon"] = ds.lon.where(track != 4)
    assert list(ds.neutral.omega(5, -65, 800).pressure.isnull()) == list(track == 4)
