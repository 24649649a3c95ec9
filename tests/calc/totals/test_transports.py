"""Overturning and transports, against streamfunctions and the models' own sums."""

import numpy as np
import pytest
import xarray as xr
from helpers import grids
from helpers.oceans import (
    RADIUS,
    SHARED,
    axis,
    cubed_sphere_run,
    levitus,
    mitgcm,
    needs_data,
    smooth,
    sphere,
)
from numpy.testing import assert_allclose

import xocean_surfaces as xs

EVERYTHING = [-np.inf, np.inf]


def total(ds, path):
    return ds.neutral.transport("depth", EVERYTHING, path=path).transport_total.values.item()


def uniform(kind):
    """Water 2100 m deep that moves east at 0.1 m/s and north at 0.02, on an A, B or C grid."""
    lon, lat = sphere(4, 40)
    ds = smooth(lon, lat).assign(dz=("level", np.full(21, 100.0)))
    east, north = (axis(f"{x.dims[0]}_f", x + 2, **x[x.dims[0]].attrs) for x in (lon, lat))
    places = {"A": [(lon, lat)] * 2, "B": [(east, north)] * 2, "C": [(east, lat), (lon, north)]}
    for name, speed, (x, y) in zip("uv", (0.1, 0.02), places[kind], strict=True):
        ds[name] = (speed + 0 * (ds.p + x + y)).drop_attrs(deep=False)
    return ds


@pytest.mark.parametrize("kind", "ABC")
def test_a_uniform_flow_on_each_grid_however_it_is_stored(kind):
    ds = uniform(kind)
    turned = ds.isel({d: slice(None, None, -1) for d in ds.dims}).roll(lon=7, roll_coords=True)
    for data in (ds, turned.chunk(lon=31, lat=8)):
        found = data.neutral.overturning("depth", [1000, 2100], net="keep")
        circle = 2 * np.pi * RADIUS * np.cos(np.radians(found.latitude))
        assert_allclose(found.overturning, 0.02 * found.surface * circle, rtol=1e-3)
        assert_allclose(found.net_transport, found.overturning[1])
        across_wrap = 0.1 * 2100 * RADIUS * np.radians(20)
        assert_allclose(total(data, [(0, 10), (0, -10)]), across_wrap, rtol=1e-3)
        assert_allclose(total(data, [(0, -10), (0, 10)]), -across_wrap, rtol=1e-3)
        assert_allclose(total(data, [(-180, 10), (180, 10)]), found.net_transport.sel(latitude=10))


def test_the_models_own_transports_come_before_its_velocities():
    ds = uniform("C")
    for name, own in (("u", "umo"), ("v", "vmo")):
        ds[own] = xr.full_like(ds[name], 1035e3).assign_attrs(units="kg s-1")
    assert_allclose(ds.neutral.overturning("depth", [1e4], net="keep").overturning, 1e3 * 90 * 21)
    named = ds.neutral.configure(u="u", v="v").neutral.overturning(
        "depth", [1e4], flow="resolved", net="keep"
    )
    assert "from u and v" in named.overturning.method


def test_a_face_has_the_mean_label_and_the_lesser_thickness():
    ds = uniform("C")
    ds["dye"] = (ds.lat + 0 * ds.SA).drop_attrs(deep=False)
    ds["dz"] = (ds.dz + 0 * ds.SA).where((ds.lat != 0) | (ds.p < 2000), 40).drop_attrs(deep=False)
    found = ds.neutral.overturning("dye", [1.9, 2.1], latitudes=[2, 6], net="keep").overturning
    assert_allclose(found, [[0, 0], [0.02 * 2040 * 2 * np.pi * RADIUS, 0]], rtol=2e-3)


@needs_data
def test_mitgcm_by_level_and_by_density():
    ds = mitgcm()
    interfaces = np.cumsum([50, 70, 100, *range(140, 700, 50)])
    found = ds.neutral.overturning("depth", interfaces, net="keep")
    width = RADIUS * np.cos(np.radians(ds.YG)) * np.radians(360 / 128)
    by_level = (ds.VVEL * width * xr.DataArray(np.diff(interfaces, prepend=0), dims="Z")).sum("XC")
    assert_allclose(found.latitude, ds.YG[1:])
    assert_allclose(
        found.overturning, by_level.cumsum("Z").isel(YG=slice(1, None)), rtol=1e-3, atol=1
    )
    basins = {"west": ds.XC < 180, "east": ds.XC >= 180}
    dense = ds.neutral.overturning("sigma2", [35, 36.5, np.inf], regions=basins, net="keep").sum(
        "region"
    )
    assert_allclose(dense.overturning.isel(surface=-1), found.net_transport, rtol=1e-12, atol=1e-5)


@needs_data
@pytest.mark.parametrize("chunks", [None, {"face": 2, "i": 20, "j_g": 7}])
def test_the_cubed_spheres_net_flow_is_the_convergence_north_of_each_latitude(chunks):
    xgcm = pytest.importorskip("xgcm")
    ds = cubed_sphere_run().isel(time=0)
    joins = {}
    for n in range(6):  # MITgcm's cubed sphere
        if n % 2 == 0:
            sides = ((n + 4) % 6, "Y"), ((n + 1) % 6, "X"), ((n + 5) % 6, "Y"), ((n + 2) % 6, "X")
        else:
            sides = ((n + 5) % 6, "X"), ((n + 2) % 6, "Y"), ((n + 4) % 6, "X"), ((n + 1) % 6, "Y")
        sides = [(*side, False) for side in sides]
        joins[n] = {"X": tuple(sides[:2]), "Y": tuple(sides[2:])}
    coords = {"X": {"center": "i", "left": "i_g"}, "Y": {"center": "j", "left": "j_g"}}
    grid = xgcm.Grid(ds, coords=coords, face_connections={"face": joins}, autoparse_metadata=False)
    east = (ds.UVEL.astype(float) * ds.dyG * ds.drF * ds.hFacW).sum("k").reset_coords(drop=True)
    north = (ds.VVEL.astype(float) * ds.dxG * ds.drF * ds.hFacS).sum("k").reset_coords(drop=True)
    divergence = grid.diff({"X": east}, "X", other_component={"Y": north}, padding="fill")
    divergence += grid.diff({"Y": north}, "Y", other_component={"X": east}, padding="fill")
    found = (ds.chunk(chunks) if chunks else ds).neutral.overturning(
        "sigma2", [36, np.inf], net="keep"
    )
    wanted = -divergence.where(found.latitude < ds.YC).sum(["face", "j", "i"])
    wanted = wanted.where((found.latitude > ds.YC.min()) & (found.latitude < ds.YC.max()))
    assert_allclose(found.net_transport, wanted, atol=1e-4)
    assert_allclose(found.overturning[1], wanted, atol=1e-4)


def psi(lon, lat):
    lon, lat = np.radians(lon.astype(float)), np.radians(lat.astype(float))
    return 1e7 * (np.cos(lat) * np.sin(lon + 1) + 2 * np.sin(lat))


@pytest.mark.parametrize("halo", [0, 1])
@pytest.mark.parametrize("pivot", "TF")
def test_a_streamfunction_across_each_kind_of_fold(pivot, halo):
    i, j = grids.tripolar_indices(pivot, halo)
    ds = smooth(*grids.tripolar(pivot, halo)[:2]).neutral.configure(stagger_side="northeast")
    ne, se, nw = (
        psi(*grids.tripolar_at(i + x, j + y, 60)) for x, y in ((0.5, 0.5), (0.5, -0.5), (-0.5, 0.5))
    )
    for name, flow in (("uh", se - ne), ("vh", ne - nw)):
        ds[name] = (flow / 21 + 0 * ds.p).drop_attrs(deep=False).assign_attrs(units="m3 s-1")
    lon, lat = (x.values for x in grids.tripolar_at(i + 0.5, j + 0.5, 60))
    start, end = ((lon[4, n], lat[4, n]) for n in (12, 41))
    change = psi(*np.array(end)) - psi(*np.array(start))
    for via in ([], [(start[0], 86), (end[0], 86)]):
        assert_allclose(total(ds, [start, *via, end]), change, rtol=1e-9)


@needs_data
def test_a_streamfunction_on_orca2_as_nemo_writes_it(tmp_path):
    mesh = xr.load_dataset(SHARED / "files" / "nemo_orca2_mesh" / "mesh_mask_ORCA2.nc4")
    at = mesh.isel(t=0)
    wet = at.tmask > 0
    open_water = wet & wet.shift(x=-1, fill_value=False)
    open_water[..., -1] = open_water[..., 1]
    open_water &= open_water.shift(y=-1, fill_value=False)
    corner = psi(at.glamf, at.gphif) * open_water / 30  # each level's is zero along its coast
    known = {"units": "degC", "standard_name": "sea_water_potential_temperature"}
    fields = {
        "T": {"so": (35.0 * wet, {}), "thetao": ((20 - at.gdept_0 / 400) * wet, known)},
        "U": {"uo": (-(corner - corner.shift(y=1)) / at.e2u / at.e3u_0, {})},
        "V": {"vo": ((corner - corner.shift(x=1)) / at.e1v / at.e3v_0, {})},
    }
    for point, variables in fields.items():
        suffix = point.lower()
        dims = "time_counter", f"depth{suffix}", "y", "x"
        data = {
            k: (dims, v.transpose("z", "y", "x").data[None], a) for k, (v, a) in variables.items()
        }
        coords = {"nav_lon": at[f"glam{suffix}"].variable, "nav_lat": at[f"gphi{suffix}"].variable}
        coords[dims[1]] = dims[1], at.gdept_1d.data, {"units": "m", "positive": "down"}
        xr.Dataset(data, coords).to_netcdf(tmp_path / f"run_grid_{point}.nc")
    ds = xr.open_mfdataset(sorted(tmp_path.glob("*_grid_?.nc")), compat="override").chunk(x=100)
    ds = ds.assign(mesh[["e1t", "e2t", "e2u", "e1v", "e3t_0", "e3u_0", "e3v_0"]].reset_coords())
    rng, known = np.random.default_rng(0), corner.sum("z")
    ends = [((140, 40), (140, 140)), ((146, 60), (145, 125)), ((60, 175), (70, 6))]
    sea = np.argwhere(open_water[20, :146].values)
    ends += [tuple(map(tuple, rng.choice(sea, 2))) for _ in range(6)]
    for first, last in ends:
        path = [(at.glamf[p].item(), at.gphif[p].item()) for p in (first, last)]
        assert_allclose(total(ds, path), known[last] - known[first], atol=1e-3, rtol=1e-9)
    assert abs(ds.neutral.overturning("sigma0", [np.inf], net="keep").net_transport).max() < 1e-3


def test_a_flow_at_the_nodes_of_a_mesh():
    ds = grids.mesh("ugrid nodes").assign(dz=("level", np.full(21, 100.0)))
    still = (0 * ds.SA).drop_attrs(deep=False)
    found = ds.assign(u=still, v=still + 0.02).neutral.overturning(
        "depth", [3000], latitudes=[0, 60], net="keep"
    )
    assert_allclose(
        found.net_transport, 0.02 * 2100 * 2 * np.pi * RADIUS * np.r_[1, 0.5], rtol=0.03
    )


def test_mistakes():
    ds = levitus(6)
    with pytest.raises(xs.OceanError, match="No pair of velocities"):
        ds.neutral.overturning("sigma0", [27], net="keep")
    still = (0 * ds.salinity).drop_attrs(deep=False)
    ds = ds.assign(u=still, v=still)
    with pytest.raises(xs.OceanError, match="crosses no water"):
        total(ds, [(80, 40), (110, 50)])
    for path in ([(0, 0)], [(0, 100), (0, 0)], "Drake", [(0, 0), (np.nan, 1)]):
        with pytest.raises(xs.OceanError, match="path must be"):
            total(ds, path)
