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


def assert_heights(ds, wanted):
    one_dbar_a_metre = ds.neutral.configure(boussinesq=1e4 / 9.81)
    found = -one_dbar_a_metre.neutral.state().pressure
    assert_allclose(found, wanted.transpose(*found.dims), rtol=0, atol=1e-9)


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
    assert_heights(model(Cs_r=C, h=H, hc=HC), second(eta=0 * ETA))


@pytest.mark.parametrize(("transform", "formula"), [(1, first), (2, second)])
def test_under_an_ice_shelf_the_levels_span_the_cavity(transform, formula):
    ds = model(Cs_r=C, zeta=ETA, h=H, hc=HC, Vtransform=transform, zice=-0.3 * H)
    assert_heights(ds, formula(h=0.7 * H) - 0.3 * H)
