"""The floors, cell sizes and axes that a file states are the ones that are used."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers import box, grids
from helpers.box import AREA, CELLS, FLAT, THICKNESS, across, cmip, mom6, nemo, pop, volume
from helpers.oceans import SHARED, needs_data
from helpers.producers import EAST, NORTH, v
from numpy.testing import assert_allclose

import xocean_surfaces as xs

CUT = np.minimum(THICKNESS, np.array([100, 200, 300, 100])[:, None, None])  # down to 700 m
FLOORS = {
    "deptho": cmip(deptho=v("lat lon", 700 * FLAT, "m", "sea_floor_depth_below_geoid")),
    "volcello": cmip(volcello=v("lev lat lon", CUT * AREA, "m3", "ocean_volume")),
    "masscello": cmip(masscello=v("lev lat lon", CUT * 1035, "kg m-2")),
    "thkcello": cmip(thkcello=v("lev lat lon", CUT, "m")),
    "HT": pop(**{name: v("nlat nlon", 70000 * FLAT, "centimeter") for name in ("HT", "HU")}),
    "e3t_ps": nemo(e3t_ps=v("y x", 100 * FLAT), mbathy=v("y x", 4 * FLAT.astype(int))),
    "h": mom6(h=v("z_l yh xh", CUT * 1035, "kg m-2")),
}


def test_the_box_itself():
    assert volume(cmip()) == pytest.approx(396_424, rel=1e-4)
    assert across(cmip()) == pytest.approx(5.94, abs=0.005)


@pytest.mark.parametrize("name", FLOORS)
def test_a_floor_is_used_in_volumes_and_on_faces_however_it_is_stated(name):
    ds = FLOORS[name]
    assert volume(ds) == pytest.approx(277_497, rel=1e-4)
    assert across(ds) == pytest.approx(4.16, abs=0.005)
    assert name in ds.neutral.layers("sigma0", [0, 50]).volume.cell_thickness


def test_the_report_says_why_a_size_is_not_used():
    ds = FLOORS["thkcello"].assign(volcello=FLOORS["volcello"].volcello)
    assert "thkcello comes first" in repr(ds.neutral)
    assert "does not fit" in repr(cmip(deptho=v("other", [700.0] * 3, "m")).neutral)


def test_cells_that_go_through_the_sea_floor_are_refused():
    with pytest.raises(xs.OceanError, match=r"1\.4 times the volume that the sea floor 'deptho'"):
        volume(FLOORS["thkcello"].assign(deptho=v("lat lon", 500 * FLAT, "m")))


@pytest.mark.parametrize("seed", range(8))
def test_the_volume_is_the_area_times_the_stated_floor(seed):
    rng = np.random.default_rng(seed)
    floor = rng.uniform(20, 1000, FLAT.shape) * (rng.random(FLAT.shape) > 0.2)
    ds = cmip(deptho=v("lat lon", floor, "m"), areacello=v("lat lon", AREA, "m2"))
    ds["so"] = ds.so.where(ds.lev_bnds[:, 0] < ds.deptho)
    for data in (ds, ds.isel(lev=slice(None, None, -1)).transpose().chunk(lon=4)):
        assert volume(data) == pytest.approx((floor * AREA).sum() / 1e9, rel=1e-12)


def curvilinear():
    ds = cmip(vmo=box.vmo()).drop_vars(["vo", "lon_u"])
    ds["vmo"] = ds.vmo.drop_vars("lat_v").rename(lat_v="lat")
    ds = ds.drop_vars(["lon", "lat", "lat_v"]).rename(lon="i", lat="j")
    ds = ds.assign_coords(longitude=v("j i", box.LON, EAST), latitude=v("j i", box.LAT, NORTH))
    return ds.neutral.configure(stagger="C", stagger_side="northeast")


@pytest.mark.parametrize(
    "names", [{"i": "j", "j": "i"}, {"i": "b", "j": "a"}, {"i": "y", "j": "x"}]
)
@pytest.mark.parametrize("rows", [slice(2, 4), slice(None)])
@pytest.mark.parametrize("swapped", [False, True])
def test_the_positions_say_which_way_an_axis_runs(names, rows, swapped):
    ds = curvilinear().isel(j=rows)
    changed = ds.transpose(..., "i", "j") if swapped else ds
    assert across(changed.rename(names)) == pytest.approx(across(ds)) == pytest.approx(8)
    assert volume(changed.rename(names)) == pytest.approx(volume(ds))


def test_level_numbers_are_not_metres():
    ds = nemo().drop_vars("e3t_0").isel(deptht=np.repeat([3, 2, 1, 0], 10))
    ds["deptht"] = v("deptht", np.arange(1.0, 41), None, "z_grid_index")
    with pytest.raises(xs.OceanError, match=r"(?i)depth"):
        volume(ds)


@needs_data
@pytest.mark.parametrize("with_mesh", [False, True])
def test_nemo_is_on_a_c_grid_even_when_merging_hides_it(with_mesh):
    folder = SHARED / "files" / "nemo_orca12_mercator"
    parts = [xr.load_dataset(folder / f"test_{point}_2020-01-04.nc") for point in "TSUV"]
    row = parts[3].nav_lat[10].mean().item()
    meshes = map(xr.load_dataset, sorted(folder.glob("*_mesh_*")) if with_mesh else ())
    parts += [mesh.drop_vars(["nav_lon", "nav_lat", "time_counter"]) for mesh in meshes]
    guessed = 0 if with_mesh else 1e-3  # the levels alone leave the last cell's thickness open
    assert across(xr.merge(parts, compat="override"), row) == pytest.approx(
        -0.2138, abs=5e-5 + guessed
    )


def test_fesoms_own_thickness_beside_nominal_depths():
    ds = grids.mesh("ugrid nodes").drop_vars("p").rename(level="nz1")
    ds = ds.assign_coords(nz1=v("nz1", np.arange(21) * 100.0 + 50, "m"))
    thinner = xr.full_like(ds.SA, 100.0).where(ds.nz1 < 2000, 30).drop_attrs(deep=False)
    assert volume(ds.assign(hnode=thinner)) / volume(ds) == pytest.approx(2030 / 2100)


@needs_data
def test_fesoms_areas_shrink_with_depth():
    ds = xr.open_mfdataset(str(SHARED / "files" / "fesom2_pi" / "*.nc"), compat="no_conflicts")
    assert volume(ds) == pytest.approx(1.256e9, rel=5e-4)
    upper = ds.neutral.layers("depth", [0, abs(ds.nz[25].item())]).volume_total.values.item() / 1e9
    for dims in (["nz1"], ["nz1", "nz"]):
        upside_down = ds.isel(dict.fromkeys(dims, slice(None, None, -1)))
        assert volume(upside_down) == pytest.approx(volume(ds))
    for cut in ({"nz1": slice(25)}, {"nz1": slice(25), "nz": slice(26)}):
        assert volume(ds.isel(cut)) == pytest.approx(upper, rel=2e-3)


def test_a_corner_is_as_thin_as_the_thinnest_of_its_four_cells():
    alternating = np.where(np.arange(6) % 2, CUT, THICKNESS)
    ds = pop(DZT=v("z_t nlat nlon", alternating * 100, "centimeter"))
    path = [(1, 27), (5, 27)]
    through = ds.neutral.transport("sigma0", box.EVERYTHING, path=path).transport_total
    assert_allclose(through, 0.01 * 700 * box.WIDTH * 4 / 6, rtol=1e-3)


def test_the_open_width_of_a_strait():
    ds = mom6(dxCv=v("yq xh", 1e5 * FLAT, "m"), dxCvo=v("yq xh", 12e3 * FLAT, "m"))
    assert across(ds) == pytest.approx(0.01 * 1000 * 6 * 12e3 / 1e6)


def croco():
    s = np.array([-0.875, -0.625, -0.375, -0.125])
    at, flat = "s_rho eta_rho xi_rho", "eta_rho xi_rho"
    return xr.Dataset(
        {
            "salt": v(at, 35 * CELLS, "PSU"),
            "temp": v(at, box.THETA[::-1], "Celsius", ln="potential temperature"),
            "sc_r": v("s_rho", s, Vtransform="1"),
            "Cs_r": v("s_rho", -(s**2)),
            "hc": 50.0,
            "h": v(flat, 100 * FLAT, "meter"),
            "lon_rho": v(flat, box.LON, EAST),
            "lat_rho": v(flat, box.LAT, NORTH),
        }
    )


def test_the_old_transform_and_terms_that_are_only_attributes():
    ds = croco()
    terms = {name: ds[name].values for name in ("sc_r", "Cs_r", "hc")}
    for data in (ds, ds.drop_vars(terms).assign_attrs(terms, Vtransform=1)):
        pressure = data.neutral.state().pressure.isel(s_rho=2)
        assert_allclose(pressure, gsw.p_from_z(-50 * 0.375 - 50 * 0.375**2, box.LAT), rtol=1e-6)


def test_a_plane_whose_longitudes_and_latitudes_are_all_zero():
    ds = box.planar_mpas()
    ds["dye"] = ds.xCell + 0 * ds.salinity
    with_zeros = ds.assign(lonCell=0 * ds.xCell.drop_attrs(), latCell=0 * ds.xCell.drop_attrs())
    assert_allclose(with_zeros.neutral.gradient(400, "dye").gradient_x, 1)


def test_the_seam_of_a_periodic_plane():
    ds = box.planar_mpas(is_periodic="YES", x_period=8e4, y_period=6e4 * np.sqrt(0.75))
    ds["dye"] = np.sin(2 * np.pi * ds.xCell / 8e4) + 0 * ds.salinity
    slope = ds.neutral.gradient(400, "dye").gradient_x / np.cos(2 * np.pi * ds.xCell / 8e4)
    slope = slope.where(ds.xCell % 4e4 != 2e4)  # where the cosine is not zero
    assert slope.max() - slope.min() < 1e-9 * slope.max()
    assert 0.9 < slope.min() * 8e4 / (2 * np.pi) < 1


def test_nemos_inner_dimensions_are_the_same_points():
    ds = nemo().drop_vars(["uoce", "voce"]).rename(x="x_grid_T", y="y_grid_T")
    ds["qt"] = v("y_grid_T x_grid_T", -50 * FLAT, "W/m2", positive="down")
    inner = ds.assign(
        qt=ds.qt.reset_coords(drop=True).rename({d: f"{d}_inner" for d in ds.qt.dims})
    )
    rates = [
        x.neutral.transformation("sigma0", [24, 25], heat_flux="qt", mass_heat=False)
        for x in (ds, inner)
    ]
    assert rates[1].surface_heat == rates[0].surface_heat > 0


@pytest.mark.parametrize("kept", [slice(None), slice(-3, None), slice(4), slice(2, 7)])
def test_some_terrain_following_levels_do_not_fill_the_column(kept):
    s = (np.arange(10) + 0.5) / 10 - 1
    terms = "sigma: lev eta: elev depth: bathy"
    ds = cmip().isel(lev=[0] * 10).drop_vars(["lev", "lev_bnds"])
    ds = ds.assign(bathy=v("lat lon", 4000 * FLAT, "m"), elev=v("lat lon", 0 * FLAT, "m"))
    ds["lev"] = v("lev", s, sn="ocean_sigma_coordinate", formula_terms=terms)
    wanted = 400 * s[kept].size * box.AREA.sum() / 1e9
    assert volume(ds.isel(lev=kept)) == pytest.approx(wanted, rel=1e-3)


def test_a_thickness_of_only_one_components_faces_is_not_passed_over_in_silence():
    ds = box.nemo(e3v=v("depthv y x", THICKNESS / 2, "m"))
    with pytest.raises(xs.OceanError, match="'e3v' gives the thickness"):
        box.across(ds)
    assert box.across(ds.drop_vars("uoce")) == pytest.approx(5e-6 * box.WIDTH, rel=1e-3)
