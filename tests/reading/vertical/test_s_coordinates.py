"""Terrain-following coordinates under a free surface, against appendix D of the CF conventions."""

import numpy as np
import pytest
import xarray as xr
from helpers.oceans import CT, SA
from numpy.testing import assert_allclose

S = xr.DataArray((np.arange(6) + 0.5) / 6 - 1, dims="s_rho")
C = -(S**2)
H = xr.DataArray([[60.0, 400, 900], [1500, 2500, 4000]], dims=("eta_rho", "xi_rho"))
ETA = xr.DataArray(np.random.default_rng(0).uniform(-2, 2, (2, 2, 3)), dims=("time", *H.dims))
HC, A, B = 25.0, 5.0, 0.4


def sigma():
    return ETA + S * (H + ETA)


def song_haidvogel():
    surface = np.sinh(A * S) / np.sinh(A)
    bottom = np.tanh(A * (S + 0.5)) / (2 * np.tanh(0.5 * A)) - 0.5
    return ETA * (1 + S) + HC * S + (H - HC) * ((1 - B) * surface + B * bottom)


def first(h=H, eta=ETA):
    stretched = HC * S + (h - HC) * C
    return stretched + eta * (1 + stretched / h)


def second(h=H, eta=ETA):
    return eta + (eta + h) * (HC * S + h * C) / (HC + h)


GENERAL = "s: s_rho C: curve eta: elevation depth: floor depth_c: critical"
FORMS = {
    "ocean_sigma_coordinate": (sigma, "sigma: s_rho eta: elevation depth: floor"),
    "ocean_sigma/general_coordinate": (sigma, "sigma: s_rho eta: elevation depth: floor"),
    "ocean_s_coordinate": (song_haidvogel, GENERAL.replace("C: curve", "a: a b: b")),
    "ocean_s_coordinate_g1": (first, GENERAL),
    "ocean_s_coordinate_g2": (second, GENERAL),
}


def model(**variables):
    zero = (0 * ETA * S).transpose("time", "s_rho", ...)
    return xr.Dataset(
        {"SA": (zero + 35).assign_attrs(SA), "CT": (zero + 8).assign_attrs(CT)}
    ).assign(variables)


def assert_heights(ds, wanted, eta=ETA):
    """Pressure is that of the water between each level and the free surface."""
    one_dbar_a_metre = ds.neutral.configure(boussinesq=1e4 / 9.81)
    found = -one_dbar_a_metre.neutral.state().pressure
    assert_allclose(found, (wanted - eta).transpose(*found.dims), rtol=0, atol=1e-9)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_heights_of_its_formula(form, order):
    formula, terms = FORMS[form]
    ds = model(curve=C, elevation=ETA, floor=H, critical=HC, a=A, b=B)
    ds = ds.assign_coords(s_rho=S.assign_attrs(standard_name=form, formula_terms=terms))
    levels = {"s_rho": slice(None, None, order)}
    assert_heights(ds.isel(levels), formula().isel(levels))


@pytest.mark.parametrize(
    ("variables", "attrs", "formula"),
    [
        ({"Vtransform": 1}, {}, first),
        ({"Vtransform": 2}, {}, second),
        ({}, {"Vtransform": 1}, first),
        ({}, {"VertCoordType": "OLD"}, first),
        ({}, {}, second),
    ],
)
def test_roms_without_standard_names_follows_its_transform(variables, attrs, formula):
    ds = model(Cs_r=C, zeta=ETA, h=H, hc=HC, **variables).assign_attrs(attrs)
    assert_heights(ds, formula())


def test_a_missing_free_surface_is_level():
    assert_heights(model(Cs_r=C, h=H, hc=HC), second(eta=0 * ETA), eta=0)


@pytest.mark.parametrize(("transform", "formula"), [(1, first), (2, second)])
def test_under_an_ice_shelf_the_levels_span_the_cavity(transform, formula):
    ds = model(Cs_r=C, zeta=ETA, h=H, hc=HC, Vtransform=transform, zice=-0.3 * H)
    assert_heights(ds, formula(h=0.7 * H) - 0.3 * H)


@pytest.mark.parametrize("count", [True, False])
def test_sigma_over_z_levels(count):
    top = xr.DataArray(np.arange(6) < 3, dims="s_rho")
    sigma, level = S.copy(data=-np.arange(0.5, 6) / 3), S.copy(data=[-5.0, -15, -25, -40, -50, -55])
    wanted = (ETA + sigma * (np.minimum(H, 100) + ETA)).where(top, level)
    terms = "sigma: sig eta: zos depth: floor depth_c: critical zlev: zlev" + " nsigma: n" * count
    ds = model(
        sig=sigma, zlev=level if count else level.where(~top), zos=ETA, floor=H, critical=100, n=3
    )
    attrs = {"standard_name": "ocean_sigma_z_coordinate", "formula_terms": terms}
    assert_heights(ds.assign_coords(s_rho=("s_rho", -level.data, attrs)), wanted)


def test_double_sigma():
    sigma = S.copy(data=np.arange(0.5, 6) / 3)
    middle = 30 - 10 * np.tanh(2 * 1.5 / -20 * (H - 400))
    wanted = (sigma * middle).where(sigma < 1, middle + (sigma - 1) * (H - middle))
    terms = "sigma: s_rho depth: floor z1: one z2: two a: a href: href k_c: kc"
    ds = model(floor=H, one=20, two=40, a=1.5, href=400, kc=3)
    attrs = {"standard_name": "ocean_double_sigma_coordinate", "formula_terms": terms}
    assert_heights(ds.assign_coords(s_rho=sigma.assign_attrs(attrs)), 0 * ETA - wanted, eta=0)


def test_terms_in_other_units_and_formula_terms_in_the_encoding(tmp_path):
    ds = model(curve=C, elevation=ETA, floor=(H / 1000).assign_attrs(units="km"), critical=HC)
    attrs = {"standard_name": "ocean_s_coordinate_g2", "formula_terms": GENERAL}
    ds.assign_coords(s_rho=S.assign_attrs(attrs)).to_netcdf(tmp_path / "run.nc")
    assert_heights(xr.load_dataset(tmp_path / "run.nc", decode_coords="all"), second())
