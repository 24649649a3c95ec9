"""Which flow is summed, for each model's way of writing it."""

import numpy as np
import pytest
import xarray as xr
from helpers import box
from helpers.box import CELLS, DX, EVERYTHING, THICKNESS, across, cmip, mitgcm, mom6, nemo, pop, vmo
from helpers.oceans import RADIUS, SHARED, needs_data
from helpers.producers import v
from numpy.testing import assert_allclose

import xocean_surfaces as xs

RESOLVED = 0.01 * 1000 * box.WIDTH / 1e6  # Sv
EVEN = THICKNESS / 6000 * 1e6  # 1 Sv across each latitude, in m³/s
HALF = 0.005 * CELLS


def by_level(ds, **options):
    moc = ds.neutral.overturning("depth", box.INTERFACES[1:], latitudes=[27], **options, net="keep")
    return np.diff(moc.overturning.values.ravel(), prepend=0) / 1e6


def mom5(**more):
    names = {"lev": "st_ocean", "lat": "yt_ocean", "lon": "xt_ocean", "lat_v": "yu_ocean"}
    return cmip().drop_vars(["vo", "lon_u"]).rename(names).assign(more)


# Each has a resolved flow of RESOLVED, and an eddy flow of half as much.
WITH_EDDIES = {
    "CMIP": cmip(vmo=vmo(sverdrups=1.5 * RESOLVED)),
    "MOM6": mom6(
        vh=v("z_l yq xh", RESOLVED * EVEN, "m3 s-1"),
        vhGM=v("z_l yq xh", 0.4 * RESOLVED * EVEN * 1035, "kg s-1"),
        vhml=v("z_l yq xh", 0.1 * RESOLVED * EVEN * 1035, "kg s-1"),
    ),
    "MOM6 with its total": mom6(
        vh=v("z_l yq xh", RESOLVED * EVEN, "m3 s-1"),
        vmo=v("z_l yq xh", 1.5 * RESOLVED * EVEN * 1035, "kg s-1"),
    ),
    "NEMO": nemo(voce_eiv=v("depthv y x", HALF, "m/s")),
    "NEMO with its total": nemo(
        voce_eiv=v("depthv y x", HALF, "m/s"),
        vocetr_eff=v("depthv y x", 1.5 * RESOLVED * EVEN, "m3/s"),
    ),
    "NEMO's mass": nemo(
        voce_eiv=v("depthv y x", HALF, "m/s"),
        v_masstr=v("depthv y x", RESOLVED * EVEN * 1026, "kg/s", "ocean_mass_y_transport"),
    ).drop_vars("voce"),
    "POP": pop(
        VISOP=v("z_t nlat nlon", 0.4 * CELLS, "cm/s", grid_loc="3121"),
        VSUBM=v("z_t nlat nlon", 0.1 * CELLS, "cm/s", grid_loc="3121"),
    ),
    "named": cmip(swirl=v("lev lat_v lon", HALF, "m/s")).neutral.configure(v_eddy="swirl"),
}


@pytest.mark.parametrize("model", WITH_EDDIES)
def test_each_part_of_each_models_flow(model):
    for part, share in (("resolved", 1), ("eddy", 0.5), ("total", 1.5)):
        assert across(WITH_EDDIES[model], flow=part) == pytest.approx(share * RESOLVED, rel=1e-3)
        moc = WITH_EDDIES[model].neutral.overturning("sigma0", [26], flow=part, net="keep")
        assert moc.overturning.flow == part


@pytest.mark.parametrize("model", ["MOM6", "MOM6 with its total", "NEMO", "POP", "named"])
def test_the_default_has_the_eddies(model):
    assert across(WITH_EDDIES[model]) == pytest.approx(1.5 * RESOLVED, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "name"), [("CMIP", "vmo"), ("NEMO with its total", "vocetr_eff")]
)
def test_the_result_and_the_report_say_what_the_default_holds(model, name):
    moc = WITH_EDDIES[model].neutral.overturning("sigma0", [26], net="keep").overturning
    assert (moc.flow, moc.flow_variables) == ("total", name)
    assert "resolved flow and parameterised eddies" in moc.flow_includes
    assert f"{name}, by default: {moc.flow_includes}" in repr(WITH_EDDIES[model].neutral)


def test_mitgcms_weighted_velocity_has_its_open_share_once():
    ds = mitgcm()
    ds["VVELMASS"] = v("Z YG XC", 0.01 * ds.hFacS.values, "m/s")
    for data in (ds, ds.neutral.configure(v="VVELMASS")):
        assert across(data) == pytest.approx(0.7 * RESOLVED, rel=1e-3)


def test_mitgcms_streamfunction_at_the_tops_of_the_cells():
    psi = np.array([0, 2.0, 5, 1])
    ds = mitgcm(GM_PsiY=v("Zl YG XC", psi[:, None, None] * CELLS, "m^2/s"))
    ds = ds.assign_coords(Zl=v("Zl", -box.INTERFACES[:-1], "m", positive="down"))
    wanted = np.diff(psi, append=0) * box.WIDTH / 1e6
    for data in (ds, ds.isel(Z=slice(None, None, -1), Zl=slice(None, None, -1))):
        assert_allclose(by_level(data, flow="eddy"), wanted, rtol=1e-3)


def test_mom5s_streamfunction_at_the_bottoms_of_the_cells():
    at, psi = "st_ocean yu_ocean xt_ocean", np.array([2.0, 5, 1, 0])
    ds = mom5(
        ty_trans=v(at, 1.035 * EVEN / 1e6, "Sv (10^9 kg/s)", "ocean_mass_y_transport"),
        ty_trans_gm=v(at, psi[:, None, None] * CELLS * 1035e6 / 6, "kg/s"),
    )
    assert_allclose(by_level(ds, flow="resolved"), box.DZ / 1000)
    assert_allclose(by_level(ds, flow="total"), box.DZ / 1000 + np.diff(psi, prepend=0))


def test_one_component_is_enough_where_the_line_needs_one():
    ds = cmip(vmo=vmo())
    for data in (ds, ds.neutral.configure(v="vmo"), ds.drop_vars("vo"), cmip(vmo=vmo(None))):
        assert across(data) == pytest.approx(8)
    with pytest.raises(xs.OceanError, match="faces of both kinds"):
        ds.neutral.transport("sigma0", EVERYTHING, path=[(1, 25), (5, 29)])


def test_what_cannot_be_given_is_refused_with_the_remedy():
    with pytest.raises(xs.OceanError, match="mass by its standard name, but its units"):
        across(cmip(vmo=vmo("m3 s-1")))
    with pytest.raises(xs.OceanError, match="velocity_kind='total'"):
        across(cmip(), flow="total")
    assert across(cmip().neutral.configure(velocity_kind="total"), flow="total") == across(cmip())
    with pytest.raises(xs.OceanError, match="make no pair"):
        across(cmip(vmo=vmo()).neutral.configure(u="vo", v="vmo"))
    with pytest.raises(xs.OceanError, match="Did you mean 'total'"):
        across(cmip(), flow="totl")


def test_pops_eddy_velocities_are_on_the_faces():
    one_face = np.zeros(CELLS.shape)
    one_face[:, 2, 3] = 1
    ds = pop(
        VISOP=v("z_t nlat nlon", one_face, "cm/s", grid_loc="3121"),
        UISOP=v("z_t nlat nlon", 0 * one_face, "cm/s", grid_loc="3211"),
    ).neutral.configure(u="UISOP", v="VISOP")
    through = ds.neutral.transport("sigma0", EVERYTHING, path=[(3, 27), (4, 27)])
    assert_allclose(through.transport_total, 0.01 * 1000 * DX[2, 3], rtol=1e-3)


@pytest.mark.parametrize("density", ["rho2_l", "sigma2"])
@pytest.mark.parametrize("tracers", [None, "rho2_l", "z_l"])
def test_a_models_own_classes_are_whole(density, tracers):
    ds = box.in_classes()
    if tracers:
        on_levels = mom6().drop_vars(["vo", "yq"])
        on_classes = on_levels.drop_vars(["z_l", "z_i"]).rename_dims(z_l="rho2_l")
        ds = ds.merge(on_levels if tracers == "z_l" else on_classes, compat="override")
    for data in (ds, ds.chunk(xh=4)):
        moc = data.neutral.overturning(
            density, [1034, 1035, 1036], latitudes=[27], net="keep"
        ).overturning
        assert_allclose(moc.squeeze() / 1e6, [0.8, 2.4, 4.8])
    through = ds.neutral.transport(density, [34, 36], path=[(0, 27), (3, 27)]).transport_total
    assert_allclose(through / 1e6, 2)


def test_edges_in_other_units_for_a_models_own_classes():
    edges = xr.DataArray([1.034, 1.035, 1.036], attrs={"units": "g cm-3"})
    moc = box.in_classes().neutral.overturning("sigma2", edges, latitudes=[27], net="keep")
    assert_allclose(moc.overturning.squeeze() / 1e6, [0.8, 2.4, 4.8])


def test_classes_are_never_taken_for_depths():
    ds = box.in_classes().merge(mom6().drop_vars(["vo", "yq"]), compat="override")
    for label in ("depth", "sigma0", "gamma_n"):
        with pytest.raises(xs.OceanError, match="model's own classes of density"):
            ds.neutral.overturning(label, [27], net="keep")


@needs_data
@pytest.mark.filterwarnings("ignore:.*are only nominal")
def test_the_layout_of_a_real_file_in_classes():
    path = SHARED / "files" / "mom6_rho2_header" / "19000101.ocean_month_rho2.nc"
    header, wanted = xr.load_dataset(path, decode_times=False), box.in_classes()
    ds = header.isel({dim: [0] * size for dim, size in {**wanted.sizes, "yh": 6}.items()})
    ds = ds.assign_coords({k: ds[k].copy(data=wanted[k]).variable for k in wanted.coords})
    ds = ds.assign_coords(yh=ds.yh.copy(data=box.LAT[:, 0]).variable)
    ds["vmo"] = ds.vmo.copy(data=wanted.vmo.values[None])
    moc = ds.neutral.overturning("rho2_l", ds.rho2_i, net="keep").overturning
    assert_allclose(moc.sel(latitude=27).squeeze() / 1e6, [0, 0.8, 2.4, 4.8, 8])


@pytest.mark.parametrize("row", [[2], 2])
def test_a_strait_one_row_wide(row):
    ds = mom6(vmo=v("z_l yq xh", vmo().values, "kg s-1")).isel(yh=row, yq=row)
    assert_allclose(ds.neutral.transport("sigma0", EVERYTHING).transport_total, 8e6)
    assert_allclose(
        ds.neutral.overturning("sigma0", [np.inf], net="keep").overturning.sel(latitude=27), 8e6
    )


def test_the_flow_normal_to_the_edges_of_a_mesh():
    ds = box.planar_mpas()
    cell, neighbour = np.repeat(np.arange(1, 49), 6), ds.cellsOnCell.values.ravel()
    edges = np.c_[cell, neighbour][cell < neighbour]
    edges[::3] = edges[::3, ::-1]
    northward = np.diff(ds.yCell.values[edges - 1]) / 1e4 * np.ones(4)
    ds = ds.assign(
        cellsOnEdge=v("nEdges TWO", edges),
        dvEdge=v("nEdges", np.full(len(edges), 1e4 / np.sqrt(3)), "m"),
        normalVelocity=v("nEdges nVertLevels", 0.01 * northward, "m s^-1"),
        normalGMBolusVelocity=v("nEdges nVertLevels", -0.004 * northward, "m s^-1"),
    )
    path = [(-1e4, 2.2e4), (1e5, 2.2e4)]  # it crosses 15 edges, which span 7.5 cells
    for part, speed in (("resolved", 0.01), ("total", 0.006)):
        through = ds.chunk(nCells=20).neutral.transport("depth", EVERYTHING, path=path, flow=part)
        assert_allclose(through.transport_total, speed * 1000 * 7.5e4)


@needs_data
def test_the_flow_on_fesoms_triangles():
    ds = xr.open_mfdataset(str(SHARED / "files" / "fesom2_pi" / "*.nc"), compat="no_conflicts")
    east = np.full((1, 47, ds.sizes["elem"]), 0.01)
    ds = ds.assign(u=v("time nz1 elem", east, "m/s"), v=v("time nz1 elem", 0 * east, "m/s"))
    path = [(-65, -52), (-65, -70)]
    with pytest.raises(xs.OceanError, match="rotated frame"):
        ds.neutral.transport("sigma0", EVERYTHING, path=path)
    sea = ds.neutral.configure(velocity_axes="geographic").neutral
    through = sea.transport("sigma0", EVERYTHING, path=path)
    # The model's faces run from the middle of each edge to the centres of its triangles. They
    # zigzag over a coarse floor, and so have less water than the straight line, with its 27.6 Sv.
    lon, lat = (ds.lon.values + 180) % 360 - 180, ds.lat.values
    corners = ds.face_nodes.values.astype(int) - 1
    wanted = 0
    for first, second in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        middle = (lat[first] + lat[second]) / 2
        is_cut = ((lon[first] < -65) != (lon[second] < -65)) & (abs(lon[first] + 65) < 20)
        is_cut &= (middle > -70) & (middle < -52)
        east, north = lon[second] - lon[first], lat[second] - lat[first]
        rise = lat[corners].mean(axis=0) - middle
        run = lon[corners].mean(axis=0) - (lon[first] + lon[second]) / 2
        height = RADIUS * np.radians(rise) * np.sign(east * (east * rise - north * run))
        wanted += (0.01 * height * abs(ds.zbar_e_bottom.values))[is_cut].sum()
    assert_allclose(through.transport_total, wanted, rtol=0.01)


def test_an_overturning_in_temperature_is_named_truly():
    moc = cmip().neutral.overturning("thetao", [12.5], latitudes=[27], net="keep").overturning
    assert "thetao below each value" in moc.long_name
    assert moc.item() > 0.5 * RESOLVED * 1e6  # the colder water is the thicker part


def test_a_layers_mean_of_a_staggered_velocity():
    ds = cmip()
    ds["vo"] = ds.vo * ds.lat_v * xr.DataArray([4, 3, 2, 1], dims="lev")
    mean = ds.neutral.layers("depth", [0, 300], mean="vo").vo.squeeze()
    assert_allclose(mean, 0.01 * box.LAT * (4 * 100 + 3 * 200) / 300)
