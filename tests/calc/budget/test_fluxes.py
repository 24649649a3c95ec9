"""Fluxes and tendencies in each producer's units and signs, and the sea surface alone."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers import box
from helpers.calls import heat, rain
from helpers.oceans import levitus
from helpers.producers import v
from numpy.testing import assert_allclose

import xocean_surfaces as xs

SALT = v("lat lon", 1e-6 * box.FLAT, "kg m-2 s-1")
EDGES = [22, 24, 26, 27]


def rates(ds, density="sigma0", edges=(24, 25), **options):
    return ds.neutral.transformation(density, edges, **{"diffusivity": None} | options)


@pytest.mark.parametrize("name", ["vsf", "sfdsi"])
def test_a_salt_flux_is_never_taken_as_water(name):
    ds = box.cmip(**{name: SALT})
    with pytest.raises(xs.OceanError, match="salt_flux"):
        rates(ds, water_flux=name)
    assert_allclose(rates(ds, salt_flux=name).surface_salt, 0.290e6, rtol=5e-3)


def test_pops_fresh_water_acts_at_its_own_salinity():
    ds = box.pop(SFWF=v("nlat nlon", 1e-5 * box.FLAT, "kg/m^2/s"))
    ds["SALT"] = ds.SALT.copy(data=28 * box.CELLS)
    found = rates(ds, "salinity", [27.5, 28.5], water_flux="SFWF").surface_water
    assert_allclose(found, -34.7 * 1e-8 * box.AREA.sum(), rtol=1e-3)


def test_nemos_fluxes():
    given = {"empmr": (-1e-5, "kg/m2/s"), "sfx": (1e-3, "1e-3/m2/s"), "qt": (10, "W/m2")}
    ds = box.nemo(**{k: v("y x", x * box.FLAT, units) for k, (x, units) in given.items()})
    area, fluxes = box.AREA.sum(), {"water_flux": "empmr", "salt_flux": "sfx", "heat_flux": "qt"}
    found = rates(ds, "salinity", [34.5, 35.5], **fluxes)
    assert_allclose(found.surface_water, -35e-5 / 1026 * area, rtol=1e-3)
    assert_allclose(found.surface_salt, 1e-3 / 1026 * area, rtol=1e-3)
    for mass_heat, taken in ((None, 20e-5), (False, 0)):
        found = rates(ds, "temperature", [19.5, 20.5], mass_heat=mass_heat, **fluxes)
        assert_allclose(found.surface_heat, (10 / 3991.868 - taken) / 1026 * area, rtol=1e-3)
    for flux in ("wfo", -ds.empmr):
        with pytest.raises(xs.OceanError, match="its sign"):
            rates(ds.assign(wfo=ds.empmr), water_flux=flux)


@pytest.mark.parametrize(
    ("heat_units", "salt_units", "factor"),
    [
        ("W m-2", "kg m-2 s-1", None),
        ("W", "kg/s", "area"),
        ("degC/s", "1e-3/s", "per metre"),
        ("K day-1", "psu/day", "per metre and day"),
        ("C m s-1", "g/kg m s-1", "kinematic"),
        ("degC.m^3/s", "(g/kg).m^3/s", "kinematic and area"),
    ],
)
def test_a_tendency_in_any_units(heat_units, salt_units, factor):
    ds, factor = box.cmip().neutral.configure(boussinesq=1035), factor or ""
    size = box.CELLS * (box.AREA if "area" in factor else 1) * (86400 if "day" in factor else 1)
    size = size / (box.THICKNESS if "metre" in factor else 1)
    is_amount = factor in ("", "area")
    ds["q"] = v("lev lat lon", 1e-6 * size * (1035 * 3991.868 if is_amount else 1), heat_units)
    ds["j"] = v("lev lat lon", 1e-7 * size * (1.035 if is_amount else 1), salt_units)
    for label, edges, wanted in (
        ("temperature", [14.5, 15.5], 1e-6),
        ("salinity", [34.5, 35.5], 4e-7),
    ):
        found = rates(ds, label, edges, tendencies={"my own": ("q", "j")})["my own"]
        assert_allclose(found, wanted * box.AREA.sum(), rtol=1e-3)
    with pytest.raises(xs.OceanError, match="has the units"):
        rates(ds, tendencies={"swapped": ("j", "q")})


@pytest.mark.parametrize(
    ("units", "size"),
    [
        *((f"{one}/s", 1) for one in ("gram/kilogram", "permil", "PSU", "‰", "1", "0.001", "ppt")),
        *((f"{one} s-1", 1) for one in ("gram kilogram-1", "g kg^-1", "gkg-1", "1.0e-3", "1.e-3")),
        ("kg kg-1 s-1", 1e-3),
        ("gram/kilogram cm/s", 100 * box.THICKNESS),
        ("m s-1 psu", box.THICKNESS),
        ("psu kg m-2 s-1", 1035 * box.THICKNESS),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_salt_tendency_however_its_salinity_is_spelt(units, size):
    ds = box.cmip(j=v("lev lat lon", 1e-9 * size * box.CELLS, units))
    found = rates(ds, "salinity", [34.5, 35.5], tendencies={"mixing": (None, "j")}).mixing
    assert_allclose(found, 1e-9 * 1000 * box.AREA.sum(), rtol=1e-3)


def test_geothermal_heat_warms_the_bottom_cell():
    flux = v("lat lon", box.FLAT, "W m-2", "upward_geothermal_heat_flux_at_sea_floor")
    found = rates(box.cmip(g=flux), "temperature", [4.5, 5.5, 30], tendencies={"g": ("g", None)}).g
    assert_allclose(found, [box.AREA.sum() / 1035 / 3991.868, 0], rtol=1e-3)


@pytest.mark.parametrize("depths", [None, box.INTERFACES, box.INTERFACES[1:], box.INTERFACES[:-1]])
def test_a_vertical_diffusivity_on_any_interfaces(depths):
    ds, kappa = box.cmip(), 1e-4
    if depths is not None:
        kappa = xr.DataArray(1e-4 * (depths == 100), {"w": ("w", depths, {"units": "m"})})
    found = rates(ds, "temperature", [17, 22], vertical_diffusivity=kappa).vertical_diffusion
    assert_allclose(found, -1e-4 * 5 / 150 * box.AREA.sum() / 5, rtol=1e-3)


@pytest.mark.parametrize("density", ["sigma0", "gamma_n"])
def test_the_sea_surface_alone(density):
    ds = levitus(6).sel(lat=slice(None, 60))
    fluxes = {"heat_flux": [heat(ds), heat(ds)], "water_flux": rain(ds)}
    wanted = ds.neutral.transformation(density, EDGES, **fluxes)
    top = ds.isel(depth=0, drop=True)
    theta = gsw.pt0_from_t(gsw.SR_from_SP(top.salinity), top.temperature, 0) + 273.15
    named = xr.Dataset({"sos": top.salinity, "analysed_sst": theta}).drop_attrs()
    named = named.assign_coords(top.coords)
    named.analysed_sst.attrs["units"] = "kelvin"
    for surface in (ds.isel(depth=0), ds.isel(depth=[0]), top, named):
        found = surface.neutral.transformation(density, EDGES, **fluxes)
        assert "cabbeling" not in found
        for name in ("surface_heat", "surface_water"):
            assert_allclose(found[name], wanted[name], rtol=1e-5)
    once = rates(ds, density, EDGES, heat_flux=heat(ds))
    assert_allclose(2 * once.surface_heat, wanted.surface_heat)


def test_a_missing_flux_or_temperature_is_counted():
    top = box.cmip(hfds=v("lat lon", box.FLAT, "W m-2")).isel(lev=0)
    for name in ("hfds", "thetao"):
        found = rates(
            top.assign({name: top[name].where(top.lon > 1)}), heat_flux="hfds", skipna=True
        )
        assert_allclose(found.surface_heat_area_excluded, box.AREA.sum() / 6, rtol=1e-3)
    assert (
        rates(top.assign(hfds=top.hfds * np.nan), heat_flux="hfds", skipna=True)
        .surface_heat.isnull()
        .all()
    )


def test_the_maps_of_mixing_add_up():
    ds = levitus(6)
    found = ds.neutral.transformation("sigma0", EDGES, by_column=True)
    area = ds.neutral.layers("depth", [0, 1]).volume.isel(layer=0, drop=True)
    for name in ("cabbeling", "thermobaricity"):
        assert_allclose((found[f"{name}_map"] * area).sum(["lat", "lon"]), found[name])
        assert (found[f"{name}_map"].isnull() >= ds.salinity[0].isnull()).all()


def test_face_fluxes_of_ones_own():
    """A flux through one face cools the cell to its west as much as it warms the next one."""
    ds = box.cmip().drop_vars("vo")
    ds["thetao"] = ds.thetao.copy(data=np.where(box.LON < 3, 10.0, 20.0) * box.CELLS)
    flux = np.zeros(box.CELLS.shape)
    flux[1, 2, 2] = 7.0
    on_faces = xr.DataArray(flux, dims=("lev", "lat", "lon_u"), attrs={"units": "K m3 s-1"})
    for given in (on_faces, {"x": on_faces}):
        rates = ds.neutral.transformation(
            "temperature", [5, 15, 25], tendencies={"a": (given, None)}
        )
        assert_allclose(rates.a, [-0.7, 0.7])
