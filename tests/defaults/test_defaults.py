"""What a call does when it is given no options is right, or it is refused."""

import numpy as np
import pytest
import xarray as xr
from helpers import box, runs
from helpers.oceans import levitus, needs_data, two_months
from helpers.producers import v
from helpers.remedies import following, refusal

import xocean_surfaces as xs

EDGES = np.arange(33, 37.1, 0.5)


@needs_data
def test_the_overturning_has_the_eddies():
    expected = runs.expected()
    moc = runs.opened("means").neutral.overturning(
        "sigma2", runs.edges(), latitudes=expected["latitudes"]
    )
    total = np.array(expected["overturning_Sv[time,edge,latitude]"]["total"]) * 1e6
    assert runs.misfit(moc.overturning, total) < 0.01


@needs_data
def test_half_of_the_redi_tensor_is_the_eddy_flow_only_if_that_is_confirmed():
    ds = runs.opened("means").drop_vars(["GM_PsiX", "GM_PsiY"])
    slopes = (0 * ds.WVELMASS).drop_attrs(deep=False).assign_attrs(units="m^2/s")
    ds = ds.assign(GM_Kwx=slopes, GM_Kwy=slopes)
    error = refusal(lambda: ds.neutral.overturning("sigma2", EDGES), "skew form")
    assert following(error, ds).neutral.overturning("sigma2", EDGES).overturning.flow == "total"


def test_the_circumpolar_current_flows_east():
    ds = levitus(2)
    surface = ds.neutral.surface("sigma2", 36.6)
    for flow in (ds.neutral.geostrophic_velocity(surface), ds.neutral.analyze(surface)):
        assert 0.02 < flow.u_geo.sel(lat=slice(-58, -45)).mean() < 0.05
        assert "deepest common level" in flow.u_geo.long_name
        assert "standard_name" not in flow.u_geo.attrs
    xr.testing.assert_allclose(flow.streamfunction, ds.neutral.streamfunction(surface, p_ref=0))


def test_a_potential_density_as_a_plain_array():
    ds = xs.sample.model()
    dens = ds.neutral.sigma(2000).drop_attrs(deep=False).rename("dens")
    refusal(lambda: ds.neutral.transformation(dens, EDGES), "'sigma2'")


@needs_data
def test_a_diffusivity_that_holds_convection():
    sea = runs.opened("tendencies").neutral
    refusal(
        lambda: sea.transformation("sigma2", EDGES, vertical_diffusivity="difvho"), "convection"
    )


@needs_data
@pytest.mark.parametrize(
    "given", [{}, {"heat_flux": "hfds"}, {"heat_flux": "hfds", "water_flux": "wfo"}]
)
def test_transformation_has_the_surface_terms_of_the_budget(given):
    rates = runs.opened("tendencies").neutral.transformation("sigma2", runs.edges(), **given)
    expected = runs.expected()["walin_Sv[time,class]"]["global"]
    for ours, theirs in (("surface_heat", "surface_heat"), ("surface_water", "fresh_water")):
        np.testing.assert_allclose(rates[ours] / 1e6, expected[theirs], atol=0.3)


def test_the_files_own_diffusivity():
    ds = xs.sample.model()
    usual = ds.neutral.transformation("sigma2", EDGES).cabbeling
    stated = xr.full_like(ds.so, 300).drop_attrs(deep=False).assign_attrs(units="m2 s-1")
    own = ds.assign(diftrelo=stated).neutral.transformation("sigma2", EDGES).cabbeling
    np.testing.assert_allclose(own, 0.3 * usual, rtol=1e-6)
    assert (usual.diffusivity, own.diffusivity) == ("1000.0", "diftrelo")


@needs_data
def test_the_reference_density_of_mitgcm():
    ds = xr.load_dataset(runs.RUNS / "a" / "means.nc").drop_attrs(deep=False)
    moc = ds.neutral.overturning("sigma2", EDGES, carry="heat")
    assert moc.heat_transport.reference_density == runs.expected()["rho0"]


def test_an_undeclared_fill_value_in_a_flux():
    ds = xs.sample.model()
    spoilt = ds.assign(hfds=ds.hfds.where((ds.lat != 1) | (ds.lon != 201), 1e10))
    edges = np.arange(20, 29)
    with pytest.warns(xs.OceanWarning, match="surface_heat is missing"):
        rates = spoilt.neutral.transformation("sigma0", edges).surface_heat
    assert (rates.isnull().sum("layer") == 1).all()
    whole = ds.neutral.transformation("sigma0", edges).surface_heat
    xr.testing.assert_allclose(rates, whole.where(rates.notnull()))


def test_gamma_omega_of_several_steps_needs_a_base():
    refusal(two_months().neutral.gamma_omega, "base=")


def test_an_omega_surface_is_the_same_in_any_chunks():
    ds = levitus(6).interp(depth=np.linspace(0, 5000, 61))
    start = ds.neutral.surface("sigma4", 45.9)
    tiled = ds.chunk(lon=30).neutral.optimize(start)
    assert "whole casts" in tiled.pressure.method
    xr.testing.assert_allclose(tiled.pressure, ds.neutral.optimize(start).pressure)


def test_sigma_of_two():
    refusal(lambda: box.cmip().neutral.sigma(2), r"sigma\(2000\)")


def test_a_step_of_density_given_as_the_mixed_layer():
    ds = box.cmip(step=v("lat lon", 0.049 * box.FLAT)).neutral.configure(mixed_layer="step")
    error = refusal(ds.neutral.mixed_layer, "step of density")
    assert (following(error, ds).neutral.mixed_layer().depth > 50).all()


def test_another_member():
    means, ends = (
        xs.sample.model(snapshots=flag).expand_dims(member=["r1", "r2"]) for flag in (False, True)
    )
    first = means.sel(member="r1").neutral
    other = means.sel(member="r2")
    for options in ({"snapshots": ends.sel(member="r2")}, {"heat_flux": other.hfds}):
        refusal(
            lambda options=options: first.budget("sigma2", EDGES, **options), "another 'member'"
        )
    refusal(lambda: first.overturning(other.neutral.sigma(), EDGES), "another 'member'")
    assert first.budget("sigma2", EDGES, snapshots=ends.sel(member="r1")).storage.notnull().all()


@needs_data
def test_one_step_however_it_is_selected():
    ds, ends = runs.opened("tendencies"), runs.opened("snapshots")
    lone, listed = (
        ds.isel(time=step).neutral.budget("sigma2", runs.edges(), snapshots=ends)
        for step in (1, [1])
    )
    np.testing.assert_allclose(lone.storage, listed.storage[0], atol=1)


def test_regions_whose_codes_are_one_string():
    attrs = {"flag_values": "0 1 2", "flag_meanings": "land west east"}
    basin = xr.DataArray(np.where(box.LON < 2, 1, 2), dims=["lat", "lon"], attrs=attrs)
    volumes = box.cmip().neutral.census("depth", box.EVERYTHING, regions=basin)
    assert volumes.sel(region="east") == pytest.approx(2 * volumes.sel(region="west"))


def test_a_mask_on_another_grid():
    ds = box.cmip()
    mask = (ds.lon < 3).assign_coords(lon=ds.lon + 0.1)
    refusal(lambda: ds.neutral.census("depth", [0, 1000], regions=mask), "method='nearest'")
    half = ds.neutral.census("depth", [0, 1000], regions=mask.reindex_like(ds, method="nearest"))
    assert half.item() == pytest.approx(396_419e9 / 2, rel=1e-4)


@pytest.mark.filterwarnings("ignore::UserWarning:zarr")
def test_a_stabilized_store_can_be_written(tmp_path):
    pytest.importorskip("zarr")
    levitus(9).drop_encoding().chunk(depth=7, lon=20).to_zarr(tmp_path / "in.zarr")
    stable = xr.open_zarr(tmp_path / "in.zarr").chunk(lon=15).neutral.stabilize()
    stable.to_zarr(tmp_path / "out.zarr")
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "out.zarr").salinity, stable.salinity)
