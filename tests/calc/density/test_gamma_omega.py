"""The label that is made from a dataset's own ω-surfaces."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.calls import base
from helpers.oceans import (
    levitus,
    mitgcm,
    needs_data,
    neutrality_error,
    refined,
    smooth,
    sphere,
    two_months,
    with_noise,
)
from numpy.testing import assert_allclose

import xocean_surfaces as xs

pytestmark = pytest.mark.thorough

OCEANS = [
    pytest.param(lambda: levitus(3), "depth", id="levitus"),
    pytest.param(lambda: mitgcm().isel(time=0), "Z", id="mitgcm", marks=needs_data),
]


@pytest.mark.parametrize(("make", "level"), OCEANS)
def test_it_covers_the_ocean_rises_where_it_is_stable_and_is_near_gamma_n(make, level):
    sea = make().neutral
    label = sea.gamma_omega()
    assert (label.notnull() == sea.state().salinity.notnull()).all()
    assert (label.diff(level).values[sea.n2().values > 0] > 0).all()
    assert abs(label - sea.gamma_n()).median() < 0.03
    assert "standard_name" not in label.attrs


@pytest.mark.parametrize(("make", "level"), OCEANS)
def test_its_isosurfaces_are_more_neutral_than_those_of_gamma_n(make, level):
    ds = refined(make(), level)
    values = [26.5, 27.1, 27.5, 27.8, 28.05]
    ours, theirs = (
        ds.neutral.surface(name, values).pressure for name in ("gamma_omega", "gamma_n")
    )
    both = ours.notnull() & theirs.notnull()
    for value in values:
        errors = [neutrality_error(ds, p.where(both).sel(surface=value)) for p in (ours, theirs)]
        assert errors[0] < 0.7 * errors[1], value


def test_without_gamma_n_it_is_the_veronis_density_carried_along_isotherms():
    lon, lat = sphere(10, 85)
    ds = smooth(lon, lat, helical=False).sel(lat=slice(65, None))
    label = ds.neutral.gamma_omega(reference=(45, 75))
    cast = {"lon": 45, "lat": 75}
    assert_allclose(
        label.sel(cast), ds.neutral.veronis_density().sel(cast), atol=5e-4
    )  # a sum against an integral
    on_isotherm = ds.neutral.on_surface(ds.neutral.surface("CT", 8), label)
    assert np.ptp(on_isotherm.values) < 1e-3


def test_a_dry_reference_is_refused():
    with pytest.raises(xs.OceanError, match="on land"):
        levitus(9).neutral.gamma_omega(reference=(90, 45))


def test_a_region_far_from_the_usual_cast_still_has_familiar_numbers():
    sea = levitus(3).sel(lon=slice(290, None)).neutral
    assert abs(sea.gamma_omega() - sea.gamma_n()).median() < 0.01


def test_the_base_gets_its_own_labels_and_saved_ones_are_used(tmp_path):
    base().to_netcdf(tmp_path / "base.nc")
    saved = xr.load_dataset(tmp_path / "base.nc")
    assert_allclose(levitus(9).neutral.gamma_omega(base=saved), saved.gamma_omega, rtol=0, atol=0)
    saved["gamma_omega"] += 1
    assert_allclose(levitus(9).neutral.gamma_omega(base=saved), saved.gamma_omega, rtol=0, atol=0)


def test_with_a_base_one_column_changes_no_other():
    ds = levitus(9)
    ds.temperature[:, 8, 22] += 0.5
    change = ds.neutral.gamma_omega(base=base()) - base().gamma_omega
    assert (change[:, 8, 22].dropna("depth") < 0).all()
    assert (abs(change).sum("depth") > 0).sum() == 1


def test_several_steps_need_a_base_of_one_state():
    with pytest.raises(xs.OceanError, match="could not be compared"):
        two_months().neutral.gamma_omega(surfaces=4)
    with pytest.raises(xs.OceanError, match=r"base.mean\('time'"):
        two_months().neutral.gamma_omega(base=two_months())
    with pytest.raises(xs.OceanError, match="The base lacks"):
        levitus(7).neutral.gamma_omega(base=base())


@needs_data
def test_labels_tied_to_a_base_are_fit_for_budgets():
    ds = mitgcm()
    first = ds.isel(time=0)
    first["gamma_omega"] = first.neutral.gamma_omega()
    tied = ds.neutral.gamma_omega(base=first)
    deep = {"Z": slice(-900, None)}
    noisy = with_noise(ds, "THETA").neutral.gamma_omega(base=first)
    assert abs(noisy - tied).sel(deep).quantile(0.99) < 2e-4
    changes = [x.diff("time").sel(deep) for x in (tied, gsw.rho(*ds.neutral.state().values()))]
    assert xr.corr(*changes) > 0.98
    assert np.ptp(tied.sel(XC=305, YC=-57.7, Z=-3575, method="nearest").values) < 0.005


@pytest.mark.parametrize(("make", "level"), OCEANS)
def test_one_snapshot_is_steady_under_noise(make, level):
    noisy = with_noise(make(), "THETA" if level == "Z" else "temperature")
    assert abs(noisy.neutral.gamma_omega() - make().neutral.gamma_omega()).quantile(0.99) < 0.005
