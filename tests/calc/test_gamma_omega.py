"""The label that is made from a dataset's own ω-surfaces."""

import numpy as np
import pytest
from helpers.oceans import levitus, mitgcm, needs_data, neutrality_error, refined, smooth, sphere
from numpy.testing import assert_allclose

import xocean_surfaces as xs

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
