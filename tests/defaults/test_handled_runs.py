"""A model's files, after what users ordinarily do to them, give the same totals or an error."""

import numpy as np
import pytest
import xarray as xr
from helpers import runs
from helpers.remedies import following, refusal

import xocean_surfaces as xs

pytestmark = pytest.mark.filterwarnings("ignore::xocean_surfaces.OceanWarning")
EDGES = [20, 25, 26, 26.5, 27, 27.5, 30]
SALINITY = {"mom5": "salt", "mom6": "so", "nemo": "soce", "roms": "salt"}


def assert_same(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-6 * abs(theirs).max().item())


def volume(ds, **options):
    return ds.neutral.census("sigma0", EDGES, **options).values


def overturning(ds):
    return ds.neutral.overturning("sigma0", EDGES).overturning.fillna(0)


@pytest.mark.parametrize(
    ("run", "land", "is_lazy"),
    [
        ("mom5", np.nan, False),
        ("mom6", 0, False),
        ("nemo", 1e20, False),
        ("nemo", np.nan, True),
        ("roms", 0, False),
    ],
)
def test_where_does_not_repeat_a_surface_field_on_every_level(run, land, is_lazy):
    ds, ends = runs.as_in_manual(run)
    salinity = ds[SALINITY[run]]
    names = [n for n in ds if ds[n].dtype.kind == "f" and set(ds[n].dims) <= set(salinity.dims)]
    fields = ds[names].chunk() if is_lazy else ds[names]
    masked = ds.assign(fields.where(salinity > 0, land).data_vars)
    ours, clean = (data.neutral.budget("sigma0", EDGES, snapshots=ends) for data in (masked, ds))
    for term in ("surface_heat", "storage", "residual"):
        assert_same(ours[term], clean[term])


def test_a_surface_flux_of_the_users_that_is_on_every_level_is_refused():
    ds = xs.sample.model().isel(time=0)[["so", "bigthetao", "hfds"]].rename(hfds="heating")
    heating = ds.heating.drop_attrs().assign_attrs(units="W m-2", positive="down")
    masked = ds.assign(heating=heating.where(ds.so > 0).assign_attrs(heating.attrs))
    refusal(
        lambda: masked.neutral.transformation("sigma0", EDGES, heat_flux="heating").compute(),
        "same on every level",
    )


@pytest.mark.parametrize("names", [["deptht"], ["deptht", "depthu", "depthv"]], ids=str)
def test_depths_that_are_made_heights_do_not_turn_the_other_levels_over(names):
    ds, _ = runs.as_in_manual("nemo")
    up = ds
    for name in names:
        up = up.assign_coords({name: (-ds[name]).assign_attrs(ds[name].attrs, positive="up")})
        up[f"{name}_bounds"] = -ds[f"{name}_bounds"].variable
    assert_same(overturning(up), overturning(ds))


def test_snapshots_whose_layers_run_the_other_way():
    ds, ends = runs.as_in_manual("mom6")
    upward = ds.sortby("zl", ascending=False)
    ours, clean = (data.neutral.budget("sigma0", EDGES, snapshots=ends) for data in (upward, ds))
    assert_same(ours.storage, clean.storage)


def test_a_join_of_rows_that_differ_by_rounding():
    ds, _ = runs.as_in_manual("mom6")
    ds = ds.assign_coords(yh=ds.yh + 0.1)
    static = ds[["geolon", "geolat"]].reset_coords()
    static = static.assign_coords(yh=static.yh.astype(np.float32))
    parts = [ds.drop_vars(["geolon", "geolat"]), static]
    refusal(lambda: volume(xr.merge(parts, join="outer", compat="override")), "join='override'")
    assert_same(volume(xr.merge(parts, join="override", compat="override")), volume(ds))


def test_a_periodic_channel_whose_land_has_no_positions():
    ds, ends = runs.as_in_manual("mom6")
    unplaced = ds.assign({name: ds[name].where(ds.wet > 0) for name in ("geolon", "geolat")})
    options = {"snapshots": ends, "regions": ds.yh < -30}
    ours, clean = (data.neutral.budget("sigma0", EDGES, **options) for data in (unplaced, ds))
    assert_same(ours.inflow, clean.inflow)


def test_means_that_are_averaged_further_with_their_bounds():
    ds = xs.sample.model()
    ends = xs.sample.model(snapshots=True).isel(time=[0, -1])
    longer = ds.resample(time="YS").mean()
    problem = refusal(
        lambda: longer.neutral.budget("sigma0", EDGES, snapshots=ends).compute(), "resample"
    )
    ours = following(problem, longer).neutral.budget("sigma0", EDGES, snapshots=ends)
    clean = ds.mean("time", keep_attrs=True).neutral.budget("sigma0", EDGES, snapshots=ends)
    assert_same(ours.storage.squeeze(), clean.storage)


def test_the_ring_of_roms_is_known_after_its_dimensions_are_renamed():
    ds, _ = runs.as_in_manual("roms")
    assert_same(volume(ds.rename(xi_rho="x", eta_rho="y")), volume(ds))


def test_roms_reversed_along_one_of_an_axis_dimensions_is_refused():
    ds, _ = runs.as_in_manual("roms")
    refusal(lambda: overturning(ds.isel(eta_rho=slice(None, None, -1))), "runs the other way")
    along_y = [dim for dim in ds.dims if dim.startswith("eta")]
    southward = ds.isel(dict.fromkeys(along_y, slice(None, None, -1)))
    assert_same(*(overturning(data).sortby("latitude") for data in (southward, ds)))


def test_a_subset_of_roms_keeps_its_outer_points():
    ds, _ = runs.as_in_manual("roms")
    subset = ds.isel(xi_rho=slice(3, 9), xi_v=slice(3, 9), xi_u=slice(3, 8))
    is_inside = (ds.xi_rho >= 3) & (ds.xi_rho < 9)
    assert_same(volume(subset), volume(ds, regions=is_inside))


@pytest.mark.parametrize("south", [-45, -90])
def test_a_region_of_roms_on_the_command_line(south, run, tmp_path):
    ds, _ = runs.as_in_manual("roms")
    edges = " ".join(map(str, EDGES))
    path = runs.CUTS / "roms" / "roms_avg.nc"
    box = f"--region 2 8 {south} -42"
    run(f"layers {path} --eos jmd95 --density sigma0 --edges {edges} {box} -o {tmp_path}/out.nc")
    is_inside = (ds.lon_rho >= 2) & (ds.lon_rho <= 8) & (ds.lat_rho >= south) & (ds.lat_rho <= -42)
    saved = xr.load_dataset(tmp_path / "out.nc").volume_total.transpose(..., "layer")
    assert_same(saved, volume(ds, regions=is_inside))


def layered(*more):
    """MOM6's tracers on its own layers, whose depths come from their thicknesses."""
    ds, _ = runs.as_in_manual("mom6")
    return ds[["so", "thetao", "thkcello", "geolon", "geolat", *more]]


def depth_of_surface(ds):
    return ds.neutral.configure(interp="linear").neutral.surface("sigma0", 27.35).depth


def test_a_thickness_called_h_is_not_taken_for_the_sea_floor():
    ds = layered()
    xr.testing.assert_equal(depth_of_surface(ds.rename(thkcello="h")), depth_of_surface(ds))


@pytest.mark.parametrize("side", ["upper", "lower"])
def test_masked_layers_do_not_move_the_others(side):
    ds = layered("deptho")
    is_kept = ds.zl < 1000 if side == "upper" else ds.zl > 100
    masked = ds.assign(ds[["so", "thetao", "thkcello"]].where(is_kept).data_vars)
    moved = abs(depth_of_surface(masked) - depth_of_surface(ds))
    assert moved.count() > 100
    assert moved.max() < 1  # the sea level


@pytest.mark.parametrize("more", [[], ["deptho"]], ids=str)
def test_layers_that_cannot_be_placed_are_refused(more):
    ds = layered(*more)
    is_kept = abs(ds.zl - 150) > 60 if more else ds.zl > 100
    refusal(lambda: depth_of_surface(ds.where(is_kept)), "Mask only the salinity")
    moved = depth_of_surface(ds.assign(so=ds.so.where(is_kept))) - depth_of_surface(ds)
    assert abs(moved).median() < 1e-6
    interpolated = ds.interp(zl=np.linspace(10, 3625, 40))
    refusal(lambda: depth_of_surface(interpolated), "far more than the depth of the sea")


def test_layers_squeezed_under_an_ice_shelf_with_no_draft():
    ds = layered("deptho")
    halved = (ds.thkcello / 2).where(ds.thkcello > 0.05).assign_attrs(ds.thkcello.attrs)
    halved[..., 10, 10] = ds.thkcello[..., 10, 10]  # one column of open ocean
    expected = (depth_of_surface(ds) + ds.deptho) / 2
    error = (depth_of_surface(ds.assign(thkcello=halved)) - expected).where(ds.deptho < 3000)
    assert error.isel(yh=5).count() > 3
    assert abs(error.isel(yh=5)).max() < 2


def through_channel(ds, path=((210, -20), (210, -42))):
    return ds.neutral.transport("sigma0", [0, 50], path=path).transport_total.item()


@pytest.mark.parametrize(
    "resampled",
    [lambda ds: ds.interp(lev=np.arange(20, 1940, 50.0)), lambda ds: ds.coarsen(lev=3).mean()],
    ids=["interp", "coarsen"],
)
def test_the_remedy_for_other_levels_drops_the_transports_too(resampled):
    ds = xs.sample.model().isel(time=0)
    problem = refusal(lambda: through_channel(resampled(ds)), "do not fit the bounds")
    ours = through_channel(following(problem, resampled(ds)))
    assert ours == pytest.approx(through_channel(ds), rel=0.05)


def test_transports_of_roms_on_other_levels_are_refused():
    ds, _ = runs.as_in_manual("roms")
    for other in (ds.coarsen(s_rho=2).mean(), ds.thin(s_rho=2)):
        refusal(lambda other=other: overturning(other), "thinned, coarsened or interpolated")


def test_where_on_a_whole_dataset_with_staggered_variables():
    ds = xs.sample.model().isel(time=0)
    refusal(lambda: through_channel(ds.where(ds.lat < 10)), "Mask only the tracers")
    roms, _ = runs.as_in_manual("roms")
    roms = roms.drop_dims(["xi_u", "xi_v", "xi_psi"], errors="ignore")
    assert_same(volume(roms.where(roms.salt > 0)), volume(roms))


def test_a_path_with_longitudes_in_two_conventions():
    ds = xs.sample.model().isel(time=0)
    assert through_channel(ds, [(210, -20), (-150, -42)]) == through_channel(ds)


def test_a_mask_of_numbers_that_kept_the_flags_of_the_basins():
    ds = xs.sample.levitus().thin(lon=4, lat=4)
    basins = ds.neutral.basins()
    is_atlantic = basins == 2
    as_numbers = is_atlantic.astype(int).assign_attrs(basins.attrs)
    refusal(lambda: volume(ds, regions=as_numbers), "regions == 1")
    assert_same(volume(ds, regions=as_numbers == 1), volume(ds, regions=is_atlantic))
    south = {"lat": slice(None, -50)}
    southern = ds.sel(south).neutral.census("sigma0", EDGES, regions=basins.sel(south))
    assert_same(southern.sel(region="Southern"), volume(ds.sel(south)))


def test_a_surface_in_another_range_of_longitude_or_of_another_time():
    ds = xs.sample.levitus().thin(lon=4, lat=4)
    surface = ds.neutral.surface("sigma1", 31.9)
    turned = ds.assign_coords(lon=(ds.lon + 180) % 360 - 180).sortby("lon")
    ours, clean = (data.neutral.on_surface(surface, "salinity") for data in (turned, ds))
    np.testing.assert_allclose(ours.assign_coords(lon=ours.lon % 360).sortby("lon"), clean)
    model = xs.sample.model()
    january = model.isel(time=[0]).neutral.surface("sigma0", 27)
    february = model.isel(time=[1]).neutral
    refusal(lambda: february.on_surface(january, "so"), r"\.isel\(time=0, drop=True\)")
    assert february.on_surface(january.isel(time=0, drop=True), "so").count() > 1000
