"""One flow, written on every staggering."""

import numpy as np
import pytest
import xarray as xr
from helpers import grids
from helpers.grids import mesh
from helpers.oceans import (
    axis,
    cubed_sphere_run,
    mitgcm,
    needs_data,
    smooth,
    sphere,
    two_months,
    unit_vector,
)
from numpy.testing import assert_allclose

import xocean_surfaces as xs

STEP = 4.0
PLACES = {"ahead": (1, None), "behind": (0, -1), "outer": (0, None), "inner": (1, -1)}


def flow(lon, lat):
    lon, lat = np.radians(lon), np.radians(lat)
    return 0.1 * np.cos(lat) + 0.03 * np.sin(lon), 0.05 * np.cos(lon + lat)


def staggered(kind, place, told="coordinates", regional=False):
    lon, lat = sphere(STEP, 40)
    ds = smooth(lon[5:30] if regional else lon, lat)
    faces = {}
    for name in ("lon", "lat"):
        edges = np.append(ds[name] - STEP / 2, ds[name][-1] + STEP / 2)
        faces[name] = axis(f"{name}_f", edges[slice(*PLACES[place])], **ds[name].attrs)
    at = {
        "A": [(ds.lon, ds.lat)] * 2,
        "B": [(faces["lon"], faces["lat"])] * 2,
        "C": [(faces["lon"], ds.lat), (ds.lon, faces["lat"])],
    }[kind]
    for n, name in enumerate("uv"):
        ds[name] = (flow(*at[n])[n] + 0 * ds.p).drop_attrs(deep=False).assign_attrs(units="m/s")
    if told != "coordinates":
        ds = ds.drop_vars(["lon_f", "lat_f"])
    if told == "comodo":
        shift = {"c_grid_axis_shift": 0.5 if place == "ahead" else -0.5}
        ds = ds.assign_coords({d: (d, np.arange(ds.sizes[d]), shift) for d in ("lon_f", "lat_f")})
    if told == "sgrid":
        padding = "low" if place == "ahead" else "high"
        text = " ".join(f"{d}: {d}_f (padding: {padding})" for d in ("lon", "lat"))
        ds["grid"] = ((), 0, {"cf_role": "grid_topology", "face_dimensions": text})
    return ds


def assert_is_the_flow(ds):
    found = ds.neutral.analyze(800)
    wanted = staggered("A", "ahead").sel(lon=ds.lon, lat=ds.lat).neutral.analyze(800)
    for name in ("u", "v", "e_hel"):
        ours = found[name].transpose(*wanted[name].dims)
        assert_allclose(ours, wanted[name], atol=5e-3 * float(abs(wanted[name]).max()))


@pytest.mark.parametrize("regional", [False, True])
@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("kind", "BC")
def test_every_staggering_gives_the_same_flow(kind, place, regional):
    ds = staggered(kind, place, regional=regional)
    assert_is_the_flow(ds)
    assert_is_the_flow(
        ds.sortby(["lat", "lat_f"], ascending=False)
        .transpose("lon", "lon_f", ...)
        .chunk(lon=7, lat_f=5)
    )


@pytest.mark.parametrize("place", ["ahead", "behind"])
@pytest.mark.parametrize("told", ["comodo", "sgrid"])
def test_the_side_is_read_from_attributes(told, place):
    assert_is_the_flow(staggered("C", place, told))


def test_where_the_file_does_not_tell_it_is_asked_for():
    ds = staggered("C", "behind", told="nothing")
    with pytest.raises(xs.OceanError, match="stagger_side='southwest'"):
        ds.neutral.velocity(800)
    assert_is_the_flow(ds.neutral.configure(stagger_side="southwest"))
    shared = ds.assign(u=(("lon", "lat", "level"), ds.u.transpose("lon_f", "lat", ...).data))
    shared["v"] = ("lon", "lat", "level"), ds.v.transpose("lon", "lat_f", ...).data
    assert_is_the_flow(shared.neutral.configure(stagger="C", stagger_side="southwest"))


def test_a_blank_face_is_a_coast():
    ds = staggered("C", "ahead")
    ds["SA"], ds["u"] = ds.SA.where(ds.lon != 50), ds.u.where(abs(ds.lon_f - 50) > 3)
    found = ds.neutral.velocity(800).u
    assert found.sel(lon=50).isnull().all()
    assert_allclose(found.sel(lon=46), ds.u.sel(lon_f=44).isel(level=0) / 2)


def spin(lon, lat):
    """Solid rotation about an axis in the equator, as a Cartesian vector."""
    x, y, z = (np.asarray(part) for part in unit_vector(lon, lat))
    return np.cross([0.1, 0.05, 0], np.stack([x, y, z], axis=-1))


@pytest.mark.parametrize("halo", [0, 1])
@pytest.mark.parametrize("side", [0.5, -0.5])
@pytest.mark.parametrize("pivot", "TF")
def test_grid_components_are_turned_east_and_north_up_to_the_fold(pivot, side, halo):
    i, j = grids.tripolar_indices(pivot, halo, 122)
    lon, lat, sea = grids.tripolar(pivot, halo, 122)
    ds = smooth(lon, lat)
    for name, (di, dj) in {"u": (1, 0), "v": (0, 1)}.items():
        before, here, after = (
            grids.tripolar_at(i + di * s, j + dj * s, 122) for s in (side - 1e-4, side, side + 1e-4)
        )
        along = np.stack(unit_vector(*after), -1) - np.stack(unit_vector(*before), -1)
        speed = (spin(*here) * along).sum(-1) / (np.linalg.norm(along, axis=-1) + 1e-30)
        ds[name] = (xr.DataArray(speed, dims=("y", "x")) + 0 * ds.p).drop_attrs(deep=False)
    where = "northeast" if side > 0 else "southwest"
    found = ds.neutral.configure(stagger="C", stagger_side=where).neutral.velocity(800)
    east = np.stack([-np.sin(np.radians(lon)), np.cos(np.radians(lon)), 0 * lon], axis=-1)
    north = np.cross(np.stack(unit_vector(lon, lat), -1), east)
    for name, direction in (("u", east), ("v", north)):
        assert_allclose(
            found[name][:, sea], (spin(lon, lat) * direction).sum(-1)[:, sea], atol=1e-3
        )


@needs_data
def test_xgcm_agrees_on_mitgcm():
    xgcm = pytest.importorskip("xgcm")
    ds = mitgcm()
    coords = {"X": {"center": "XC", "left": "XG"}, "Y": {"center": "YC", "left": "YG"}}
    padding = {"X": "periodic", "Y": "fill"}
    grid = xgcm.Grid(ds, coords=coords, padding=padding, autoparse_metadata=False)
    surface = ds.neutral.surface("sigma2", 36.5)
    found = ds.neutral.velocity(surface).isel(YC=slice(-1))
    for name, centred in (("u", grid.interp(ds.UVEL, "X")), ("v", grid.interp(ds.VVEL, "Y"))):
        wanted = ds.neutral.on_surface(surface, centred).isel(YC=slice(-1))
        assert found[name].count() > 5000
        assert_allclose(found[name], wanted, atol=1e-8)


@pytest.mark.parametrize("place", ["ahead", "behind"])
def test_a_region_cut_by_label_or_rolled_keeps_its_faces(place):
    ds = staggered("C", place)
    wanted = ds.neutral.velocity(800)
    cut = ds.sel(lon=slice(21, 99), lon_f=slice(10, 120)).neutral.velocity(800)
    assert_allclose(cut.u, wanted.u.sel(lon=cut.lon))
    rolled = ds.roll(lon=17, roll_coords=True).neutral.velocity(800)
    assert_allclose(rolled.u.sel(lon=wanted.lon), wanted.u)
    with pytest.raises(xs.OceanError, match="Select the same region"):
        ds.isel(lon=slice(20), lon_f=slice(10, 30)).neutral.velocity(800)


def test_fill_values_are_no_flow():
    ds = staggered("A", "ahead")
    ds["u"] = ds.u.where(ds.lon != 50, 9.96921e36)
    assert abs(ds.neutral.velocity(800).u).max() < 0.2


def rotated():
    """A flow of (0.1, 0.02) east and north, along the axes of a grid that is turned by 30°."""
    i, j = (xr.DataArray(np.arange(9) / 10, dims=dim) for dim in "xy")
    c, s = np.cos(np.pi / 6), np.sin(np.pi / 6)
    ds = smooth(*((x + 0 * j + 0 * i).transpose("y", "x") for x in (i * c - j * s, i * s + j * c)))
    for name, axis_, speed in (("u", "x", 0.1 * c + 0.02 * s), ("v", "y", 0.02 * c - 0.1 * s)):
        attrs = {"standard_name": f"sea_water_{axis_}_velocity"}
        ds[name] = (speed + 0 * ds.SA).drop_attrs(deep=False).assign_attrs(attrs)
    return ds


@pytest.mark.parametrize("cut", [{}, {"y": 4}, {"x": 4}, {"x": 4, "y": slice(None, None, -1)}])
def test_a_section_of_a_turned_grid_is_turned_too(cut):
    found = rotated().isel(cut).neutral.velocity(800)
    assert_allclose(found.u, 0.1, atol=1e-4)
    assert_allclose(found.v, 0.02, atol=1e-4)


def test_a_path_or_merged_cmip_files_do_not_tell_enough():
    path = xr.DataArray(range(9), dims="cast")
    with pytest.raises(xs.OceanError, match="velocity_axes='geographic'"):
        rotated().isel(x=path, y=path).neutral.velocity(800)
    with pytest.raises(xs.OceanError, match="stagger='C'"):
        rotated().assign_attrs(mip_era="CMIP6").neutral.velocity(800)


def test_land_without_positions_does_not_change_the_flow_elsewhere():
    ds = rotated().neutral.configure(stagger="C", stagger_side="northeast")
    ds["u"] = ds.u.copy(data=ds.u * np.sin(20 * ds.lon))
    holed = ds.copy(deep=True)
    holed.lon[3:6, 3:5] = holed.lat[3:6, 3:5] = np.nan
    assert_allclose(*(one.neutral.velocity(800).u.isel(y=0) for one in (holed, ds)))


def test_a_mesh_has_velocities_only_at_its_columns():
    ds = mesh("fesom")
    speed = (0.1 + 0 * ds.SA).drop_attrs(deep=False)
    moving = ds.assign(u=speed, v=speed)
    with pytest.raises(xs.OceanError, match="velocity_axes='geographic'"):
        moving.neutral.velocity(800)
    assert_allclose(
        moving.neutral.configure(velocity_axes="geographic").neutral.analyze(800).u, 0.1
    )
    on_faces = ("level", "elem"), np.zeros((ds.sizes["level"], ds.sizes["elem"]))
    with pytest.warns(xs.OceanWarning, match="left out"):
        assert "u" not in ds.assign(u=on_faces, v=on_faces).neutral.analyze(800)


def test_velocities_of_other_times_are_not_paired_with_the_tracers():
    ds = two_months()
    later = ds[["u", "v"]].assign_coords(time=ds.time + np.timedelta64(9, "D"))
    with pytest.raises(xs.OceanError, match="same times"):
        ds.assign(later.rename(time="time_u")).neutral.velocity(800)


@needs_data
@pytest.mark.parametrize("chunks", [None, {"face": 2, "i": 20, "j": 11}])
def test_the_cubed_sphere_has_the_models_own_velocity_in_every_cell(chunks):
    ds = cubed_sphere_run().neutral.configure(boussinesq=1035)
    level = float(ds.neutral.state().pressure.isel(k=2).max())
    found = (ds.chunk(chunks) if chunks else ds).neutral.velocity(level)
    own = ds.where(ds.maskC).isel(k=2)
    assert_allclose(found.u, own.UE_VEL_C, atol=3e-8)
    assert_allclose(found.v, own.VN_VEL_C, atol=3e-8)


@needs_data
def test_eastward_components_are_not_turned_again():
    ds = cubed_sphere_run().neutral.configure(u="UE_VEL_C", v="VN_VEL_C")
    assert "UE_VEL_C: eastward" in repr(ds.neutral)
    assert_allclose(ds.neutral.velocity(800).u, ds.neutral.on_surface(800, "UE_VEL_C"))
    turned = ds.neutral.configure(velocity_axes="grid").neutral.velocity(800)
    assert abs(turned.u - ds.neutral.velocity(800).u).max() > 0.01
