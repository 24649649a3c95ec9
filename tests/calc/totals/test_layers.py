"""Layers and censuses, against sums of cells, exact oceans, `surface` and xgcm."""

import numpy as np
import pytest
import xarray as xr
from helpers import grids
from helpers.oceans import casts, cubed_sphere_run, levitus, mitgcm, needs_data, rms, smooth
from numpy.testing import assert_allclose

import xocean_surfaces as xs

EVERYTHING = [-np.inf, np.inf]
MITGCM_THICKNESS = [50, 70, 100, 140, 190, 240, 290, 340, 390, 440, 490, 540, 590, 640, 690.0]


def column(label, bounds=(0, 10, 30, 70)):
    """One column of cells with these interfaces, and the label "dye"."""
    bounds = np.array(bounds, float)
    depth = ("z", (bounds[1:] + bounds[:-1]) / 2, {"units": "m", "bounds": "z_bounds"})
    ds = xr.Dataset({"dye": ("z", np.array(label, float))}, {"z": depth, "lat": 30.0})
    ds = ds.assign(SA=("z", 35 + 0 * depth[1]), CT=("z", 10 - 0.01 * depth[1]))
    return ds.assign(z_bounds=(("z", "two"), np.c_[bounds[:-1], bounds[1:]]))


def test_a_column_by_hand():
    # The centres are at 5, 20 and 50 m, so the label is 2 at 10 m and 5 at 30 m.
    found = column([1, 4, 7]).neutral.layers("dye", [0, 2, 5, 6, 7], mean="dye")
    assert_allclose(found.thickness, [10, 20, 10, 10])
    assert found.thickness_excluded == 20  # the lowest half has the value of the last edge
    assert_allclose(found.dye, [1, 4, 7, 7])
    assert_allclose(found.potential_vorticity, [np.nan, *7.292e-5 / 1030 * np.r_[3 / 20, 0.1, 0.1]])
    assert_allclose(found.layer, [1, 3.5, 5.5, 6.5])
    assert_allclose(found[found.layer.bounds][1], [2, 5])


def test_an_inverted_cell_goes_to_its_own_class_and_one_without_a_label_to_none():
    assert_allclose(column([4, 1, 4]).neutral.layers("dye", [0, 2, 5]).thickness, [15, 55])
    found = column([1, np.nan, 7]).neutral.layers("dye", EVERYTHING)
    assert (found.thickness.item(), found.thickness_excluded.item()) == (50, 20)


@pytest.mark.parametrize("seed", range(5))
def test_any_label_keeps_the_water_and_its_content(seed):
    rng = np.random.default_rng(seed)
    bounds = np.r_[0, np.cumsum(rng.uniform(1, 50, 30))]
    ds = column(rng.integers(0, 8, 30), bounds).isel(z=rng.permutation(30))
    found = ds.neutral.layers(
        "dye", [-np.inf, *np.unique(rng.integers(0, 16, 6)) / 2, np.inf], mean="CT"
    )
    assert found.thickness.min() >= 0
    assert_allclose(found.thickness.sum(), bounds[-1], rtol=1e-13)
    assert_allclose(
        (found.thickness * found.CT).sum(), (ds.z_bounds.diff("two") * ds.CT).sum(), rtol=1e-13
    )


def test_depth_as_the_label_and_the_cells_of_a_cast():
    assert_allclose(column([1, 2, 3]).neutral.layers("depth", [0, 7, 65, 99]).thickness, [7, 58, 5])
    ds = casts([[35, np.nan, 35, 35]] * 2, [9, 8, 7, 6], [[10, 200, 400, 1000]] * 2, lat=30.0)
    found = ds.neutral.layers("depth", EVERYTHING)
    assert_allclose(found.thickness, 990.808, rtol=1e-5)  # from the surface to the last bottle
    assert "volume" not in found


@needs_data
def test_mitgcm_keeps_every_column_and_agrees_with_linear_surfaces():
    ds = mitgcm().isel(time=0).neutral.configure(interp="linear", mixed_layer=None)
    cells = xr.DataArray(MITGCM_THICKNESS, dims="Z").where(ds.SALT > 0)
    sigma, edges = ds.neutral.sigma(2000), np.arange(33, 37.3, 0.1)
    found = ds.neutral.layers(sigma, [-np.inf, *edges, np.inf], mean="SALT")
    assert_allclose(found.thickness.sum("layer"), cells.sum("Z"), rtol=1e-12)
    assert_allclose(
        (found.thickness * found.SALT).sum("layer"), (cells * ds.SALT).sum("Z"), rtol=1e-12
    )
    stable = ~(sigma.diff("Z") <= 0).any("Z")
    depth = ds.neutral.surface(sigma, edges).depth.where(stable)
    assert rms(found.thickness.cumsum("layer")[:-1].values - depth.values) < 0.2


@needs_data
def test_the_cubed_sphere_has_the_volume_of_its_cells():
    ds = cubed_sphere_run()
    volume = (ds.rA.astype(float) * ds.drF * ds.hFacC).sum()
    for data in (ds, ds.chunk(face=2, i=20)):
        found = data.neutral.layers("sigma2", np.arange(34, 37, 0.25))
        assert_allclose(found.volume_total.sum() + found.volume_excluded, volume, rtol=1e-12)
    assert found.thickness.cell_thickness == "drF times hFacC"


@pytest.mark.slow  # the peer compiles its kernels afresh
def test_xgcm_agrees_when_it_is_given_the_half_cells():
    xgcm = pytest.importorskip("xgcm")
    bounds = np.array([0, 10, 30, 70, 150, 200.0])
    ds, edges = column([1, 4, 3, 7, 7.5], bounds), np.arange(0.25, 9, 0.5)
    z = np.sort(np.r_[bounds, ds.z])
    halves = xr.Dataset(coords={"c": (z[1:] + z[:-1]) / 2, "o": z})
    grid = xgcm.Grid(halves, coords={"Z": {"center": "c", "outer": "o"}}, autoparse_metadata=False)
    label = xr.DataArray(np.interp(z, ds.z, ds.dye), {"o": z}, name="dye")
    thickness = xr.DataArray(np.diff(z), {"c": halves.c}, name="h")
    wanted = grid.transform(thickness, "Z", edges, target_data=label, method="conservative")
    assert_allclose(ds.neutral.layers("dye", edges).thickness, wanted.fillna(0), atol=1e-12)


def test_potential_vorticity_is_f_n2_over_g():
    ds = levitus(4)
    ds["n2"] = ds.neutral.n2(at="levels")
    found = ds.neutral.layers("gamma_n", [27.45, 27.55], mean="n2").sel(lat=slice(-50, -10))
    ratio = found.potential_vorticity / (
        2 * 7.292e-5 * np.sin(np.radians(found.lat)) * found.n2 / 9.8
    )
    assert 0.8 < ratio.quantile(0.1) < ratio.quantile(0.9) < 1.3


def test_between_surfaces_that_outcrop_ground_and_cross():
    ds = levitus(4)
    whole = ds.neutral.layers("depth", EVERYTHING).thickness.isel(layer=0, drop=True)
    stack = ds.neutral.surface("sigma2", [36.9, 35.5, 37.0])
    found, depth = ds.neutral.layers(stack), stack.depth.sortby("surface")
    assert_allclose(found.thickness.sum("layer") + found.thickness_excluded, whole, rtol=1e-12)
    both = depth[0].notnull() & depth[1].notnull()
    assert_allclose(found.thickness[0].where(both), depth[1] - depth[0], atol=1e-6)
    grounded = depth[1].notnull() & depth[2].isnull()
    assert grounded.sum() > 200
    assert_allclose(
        found.thickness[1].where(grounded), (whole - depth[1]).where(grounded), atol=1e-6
    )
    assert_allclose(
        found.volume_total, ds.neutral.layers("sigma2", [35.5, 36.9, 37]).volume_total, rtol=0.1
    )

    stack["pressure"] = stack.pressure.where((stack.surface != 37) | (stack.lat > 0), 100)
    crossed = ds.neutral.layers(stack)
    assert crossed.thickness.min() == 0
    assert_allclose(crossed.thickness.sum("layer") + crossed.thickness_excluded, whole, rtol=1e-12)


def test_halos_count_once_and_regions_add_up():
    totals = []
    for halo in (0, 1):
        ds = smooth(*grids.tripolar("F", halo)[:2])
        attrs = {"flag_values": [1, 2], "flag_meanings": "west east"}
        basin = (1 + (ds.lon > 0)).drop_attrs(deep=False).assign_attrs(attrs)
        totals.append(ds.chunk(x=25).neutral.layers("CT", [0, 8, 20], regions=basin).volume_total)
    assert_allclose(*totals, rtol=1e-3)
    assert_allclose(totals[1].sum("region"), ds.neutral.census("CT", [0, 8, 20]), rtol=1e-12)
    east = ds.neutral.layers("CT", [0, 8, 20], regions=ds.lon > 0)
    assert_allclose(
        east.volume_total, east.volume.where(ds.lon > 0)[:, :-1, 1:-1].sum(["x", "y"]), rtol=1e-12
    )
    assert_allclose(totals[1].sel(region="east"), east.volume_total, rtol=1e-12)


def test_a_joint_census_has_the_single_ones_as_its_margins():
    ds, salinity, temperature = levitus(6), [0, 34, 34.7, 35, 50], [-5, 1, 2, 5, 10, 40]
    joint = ds.neutral.census(["salinity", "temperature"], [salinity, temperature])
    assert_allclose(
        joint.sum("temperature_layer"), ds.neutral.census("salinity", salinity), rtol=1e-12
    )
    assert_allclose(
        joint.sum("salinity_layer"), ds.neutral.census("temperature", temperature), rtol=1e-12
    )
    # A variable and its negative fill only the classes that agree.
    mirror = ds.neutral.census(
        ["temperature", (-ds.temperature).rename("x")], [[1, 2, 5], [-5, -2, -1]]
    )
    assert_allclose(np.diag(mirror) / mirror.sum().item(), 0, atol=1e-3)


def test_diffusive_convection_is_a_fiftieth_of_levitus_by_volume():
    ds = levitus(2)
    volume = ds.neutral.census(ds.neutral.turner().regime)
    share = dict(zip(volume.layer_meaning.values, volume.values / volume.sum().item(), strict=True))
    assert 0.015 < share["diffusive_convection"] < 0.025
    assert_allclose(
        volume.sum() + volume.volume_excluded, ds.neutral.census("depth", EVERYTHING), rtol=1e-12
    )


@pytest.mark.parametrize(
    "edges", [[27], [28, 27], [27, 27], [27, np.nan], "27 28", [[27, 28]], None]
)
def test_wrong_edges(edges):
    with pytest.raises(xs.OceanError, match="edges"):
        levitus(18).neutral.layers("sigma0", edges)


def test_other_mistakes():
    ds = levitus(18)
    with pytest.raises(xs.OceanError, match="boolean"):
        ds.neutral.layers("sigma0", [26, 27], regions=ds.lat)
    with pytest.raises(xs.OceanError, match="two horizontal"):
        ds.isel(lon=10).neutral.census("sigma0", [26, 27])
    with pytest.raises(xs.OceanError, match="two surfaces or more"):
        ds.neutral.layers(ds.neutral.surface("sigma0", 27))
    with pytest.raises(xs.OceanError, match="Reverse them"):
        ds.neutral.layers(ds.neutral.surface("temperature", [4, 10]))


def test_each_temperature_says_which_it_is():
    ds = xs.sample.levitus().thin(lon=12, lat=12)
    del ds["temperature"].attrs["long_name"]
    mean = ds.neutral.layers("sigma0", [26, 27], mean=["temperature"]).temperature
    assert (
        mean.long_name
        == ds.neutral.on_surface(500, "temperature").long_name
        == "in-situ temperature"
    )
    assert ds.neutral.analyze(500).temperature.long_name == "Conservative Temperature"
