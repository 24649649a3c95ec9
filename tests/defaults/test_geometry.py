"""Geometry that is not what it seems gives the right total, NaN, or an error with a remedy."""

import numpy as np
import pytest
import xarray as xr
from helpers import box, runs
from helpers.oceans import SHARED, needs_data
from helpers.producers import v
from helpers.remedies import following, refusal

import xocean_surfaces as xs

BOX = 396_419e9
SOUTH_OF_THE_CUT = {"lat": slice(None, -32), "lat_v": slice(None, -33)}


def volume(ds):
    return ds.neutral.census("depth", box.EVERYTHING).sum("layer", skipna=False)


def with_area():
    return box.cmip(areacello=v("lat lon", box.AREA, "m2"))


@needs_data
@pytest.mark.parametrize("chunks", [None, {"time": 1, "lon": 40}])
def test_a_cut_is_not_taken_for_a_wall(chunks):
    whole = runs.opened("tendencies")
    cut = whole.sel(SOUTH_OF_THE_CUT)
    cut = cut.chunk(chunks) if chunks else cut
    edges = runs.edges()
    for call in (
        lambda: cut.neutral.budget("sigma2", edges),
        lambda: cut.neutral.transport("sigma2", edges, into=cut.lat < 0),
    ):
        refusal(lambda call=call: call().compute(), "northern side of the grid, so that is a cut")
    away = [ds.neutral.budget("sigma2", edges, regions=ds.lat < -40) for ds in (cut, whole)]
    np.testing.assert_allclose(away[0].inflow, away[1].inflow, atol=1)


@needs_data
@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds.drop_vars(["UVELMASS", "VVELMASS", "hFacC", "hFacW", "hFacS", "Depth"]),
        lambda ds: ds.drop_vars(["UVEL", "VVEL"]).rename(UVELMASS="UVEL", VVELMASS="VVEL"),
        lambda ds: ds.isel(Z=slice(6), Zl=slice(6), Zp1=slice(7)),
    ],
    ids=["no hFac", "hFac twice", "upper levels"],
)
def test_a_flow_that_does_not_conserve_volume_has_no_inflow(change):
    ds = change(runs.opened("means"))
    with pytest.raises(xs.OceanError, match="does not conserve volume, so"):
        ds.neutral.transport("sigma2", runs.edges(), into=ds.YC < -30, flow="resolved")


@needs_data
def test_the_eddy_flow_is_unknown_where_the_levels_end_above_the_sea_floor():
    upper = runs.opened("means").isel(Z=slice(6), Zl=slice(6), Zp1=slice(7))
    with pytest.warns(xs.OceanWarning, match="flow is missing"):
        moc = upper.neutral.overturning("depth", [790], latitudes=[-52], flow="eddy")
    assert moc.overturning.isnull().all()
    moc = upper.neutral.overturning("depth", [550], latitudes=[-52], flow="resolved", net="keep")
    whole = runs.opened("means").neutral.overturning(
        "depth", [550], latitudes=[-52], flow="resolved"
    )
    np.testing.assert_allclose(moc.overturning, whole.overturning)


@needs_data
@pytest.mark.parametrize("in_regions", [False, True])
def test_velocities_without_their_partial_cells(in_regions):
    ds = runs.opened("means")[["THETA", "SALT", "UVEL", "VVEL"]]
    ds = ds.drop_vars(["hFacC", "hFacW", "hFacS", "Depth"])
    regions = ds.neutral.basins() == 1 if in_regions else None
    with pytest.raises(xs.OceanError, match=r"grid file.*net='keep'"):
        ds.neutral.overturning("sigma2", runs.edges(), regions=regions)


def test_the_net_flow_is_removed_by_one_velocity():
    speed = np.array([4.0, 2, 1, 0])[:, None, None] * box.CELLS / 100
    ds = box.cmip(vo=v("lev lat_v lon", speed, "m s-1", "~y_velocity"))
    options = {"latitudes": [27], "carry": "heat"}
    refusal(lambda: ds.neutral.overturning("depth", box.INTERFACES, **options), "net='remove'")
    moc = ds.neutral.overturning("depth", box.INTERFACES, net="remove", **options)
    flow = (speed[:, 0, 0] - np.average(speed[:, 0, 0], weights=box.DZ)) * box.DZ * box.WIDTH
    np.testing.assert_allclose(moc.overturning[1:, 0], flow.cumsum(), rtol=1e-4, atol=1e-3)
    heat = 1035 * 3991.86795711963 * flow @ box.THETA[:, 0, 0]
    assert moc.net_heat_transport.item() == pytest.approx(heat, rel=1e-4)


def test_an_isotherm_has_its_depth():
    moc = box.cmip().neutral.overturning("temperature", [10, 15], net="keep", with_depth=True)
    np.testing.assert_allclose(moc.surface_depth.sel(latitude=27), [450, 200], rtol=0.01)


@needs_data
def test_a_thinned_grid_with_its_old_areas():
    whole = runs.opened("tendencies")
    thinned = whole.thin(lon=2, lat=2)
    thinned = following(refusal(lambda: volume(thinned), "'areacello' is 0.25"), thinned)
    np.testing.assert_allclose(volume(thinned), volume(whole), rtol=0.03)


def test_a_coarsened_transport():
    whole = xs.sample.model().drop_vars("areacello")
    coarse = whole.coarsen(lat=2, lon=2, lat_v=2, lon_u=2).mean()
    error = refusal(lambda: coarse.neutral.overturning("sigma2", [36]), "coarsened")
    moc = following(error, coarse).neutral.overturning("sigma2", [36], net="keep")
    assert moc.overturning.flow_variables == "uo and vo"


@pytest.mark.parametrize("dim", ["lat", "lon", "lev"])
def test_an_outer_join_of_coordinates_that_differ_by_rounding(dim):
    first = with_area().drop_vars("lev_bnds")
    second = first.assign_coords({dim: first[dim].copy(data=first[dim].values + 1e-6)})
    refusal(lambda: volume(xr.concat([first, second], "time", join="outer")), "join='override'")
    joined = xr.concat([first, second], "time", join="override")
    np.testing.assert_allclose(volume(joined), BOX, rtol=1e-4)


def test_nominal_depths_beside_a_thickness_that_varies():
    thickness = box.THICKNESS * np.where(box.LON < 3, 1, 0.4)
    ds = box.cmip(thkcello=v("lev lat lon", thickness, "m")).drop_vars("lev_bnds")
    ds = following(refusal(lambda: ds.neutral.surface("thetao", 10), "only nominal"), ds)
    depth = ds.neutral.configure(mixed_layer=None).neutral.surface("thetao", 10).depth
    np.testing.assert_allclose(depth[0, [0, -1]], [450, 180], rtol=1e-3)


def test_regions_called_mask_are_no_land():
    numbers = np.select([box.LON < 2, box.LON < 4], [0, 3], np.nan)
    ds = box.cmip(mask=xr.Variable(("lat", "lon"), numbers, {"standard_name": "region"}))
    assert volume(ds) == pytest.approx(BOX, rel=1e-4)


def test_a_mask_with_data_on_both_sides():
    ds = box.cmip(mask=v("lat lon", 1.0 * (box.LON < 2)))
    ds["so"] = ds.so.copy(data=ds.so.values + box.LAT / 100)
    error = refusal(lambda: volume(ds), "both sides")
    assert volume(following(error, ds, 0)) == pytest.approx(BOX, rel=1e-4)
    assert volume(following(error, ds, 1)) == pytest.approx(BOX / 3, rel=1e-4)


@pytest.mark.filterwarnings("ignore:There is no water")
@pytest.mark.parametrize("chunks", [None, {"time": 1}])
def test_areas_that_start_as_nan(chunks):
    member = xr.concat([with_area()] * 2, "time", data_vars=["so", "thetao", "areacello"])
    member = member.assign_coords(time=np.array(["2000-01", "2000-02"], "M8[ns]"))
    varying = ["so", "thetao", "areacello"]
    ds = xr.concat([member.isel(time=[1]), member], "member", join="outer", data_vars=varying)
    volumes = volume(ds.chunk(chunks) if chunks else ds).transpose("member", "time")
    np.testing.assert_allclose(volumes, [[np.nan, BOX], [BOX, BOX]], rtol=1e-4)


@needs_data
def test_basins_of_a_running_mean():
    ds = runs.opened("tendencies")
    smooth = ds.drop_vars("time_bnds").rolling(time=2).mean()
    xr.testing.assert_equal(smooth.neutral.basins(), ds.neutral.basins())


def test_the_sea_floor_of_oceananigans_and_the_faces_of_cmip7():
    shallow = box.cmip(bottom_height=v("lat lon", -700 * box.FLAT, "m"))
    assert volume(shallow) == pytest.approx(277_494e9, rel=1e-4)
    of_faces = v("lev lat lon", box.THICKNESS * 0.9, "m", "cell_thickness")
    assert volume(box.cmip(thkcelluo=of_faces)) == pytest.approx(BOX, rel=1e-4)


@needs_data
def test_columns_picked_from_a_turned_grid():
    (path,) = (SHARED / "files" / "mitgcm_oceanspy_curvilinear").glob("*.nc")
    ds = xr.load_dataset(path).isel(time=0).neutral.configure(salinity="S", temperature="Temp")
    picked = {dim: xr.DataArray([2, 4, 5, 8], dims="station") for dim in ("X", "Y", "Xp1", "Yp1")}
    columns = ds.isel(picked).neutral.configure(mixed_layer=None)
    flow = columns.neutral.velocity(12.5 * 1.011)
    at_level = columns.isel(Z=2)
    north = at_level.U * at_level.AngleSN + at_level.V * at_level.AngleCS
    np.testing.assert_allclose(flow.v, north, atol=0.01)


def test_a_vertical_dimension_called_surface():
    ds = box.cmip().rename(lev="surface")
    ds = following(refusal(lambda: ds.neutral.surface("thetao", [10, 12]), "ds.rename"), ds)
    assert ds.neutral.surface("thetao", [10, 12]).pressure.notnull().all()


def test_skipped_levels_leave_transports_out():
    ds = box.cmip(vmo=box.vmo()).isel(lev=[0, 2, 3])
    refusal(lambda: ds.neutral.overturning("depth", [500], net="keep"), "skipped")
