"""The budget of the sample, whose tendencies close, and what a budget refuses."""

import functools
import json
import warnings
from datetime import timedelta

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import ROOT, rms
from numpy.testing import assert_allclose

import xocean_surfaces as xs

EDGES = np.arange(23, 28.3, 0.25)
PROCESSES = "surface_heat", "surface_water", "restoring", "vertical_diffusion", "neutral_diffusion"
means = functools.cache(xs.sample.model)
ends = functools.cache(lambda: xs.sample.model(snapshots=True))


def budget(ds=None, density="sigma0", edges=EDGES, **options):
    ds = means() if ds is None else ds
    usual = {"snapshots": ends(), "regions": {"all": ds.lat > -90, "south": ds.lat < -20}}
    return ds.neutral.budget(density, edges, **usual | options)


usual = functools.cache(budget)


def assert_same(found, wanted=None, atol=1.0):
    wanted = usual() if wanted is None else wanted
    for name in ("storage", "inflow", *PROCESSES, "residual", "numerical_mixing"):
        assert_allclose(found[name], wanted[name], atol=atol, err_msg=name)


def test_it_adds_up_and_its_residual_is_the_numerical_mixing():
    found = usual()
    explained = found.inflow + found.surface_source + sum(found[name] for name in PROCESSES)
    assert_allclose(found.storage, explained + found.residual, atol=1e-3)
    assert rms(found.residual - found.numerical_mixing) < 0.2 * rms(found.numerical_mixing)
    assert max(found.heat_closure.max(), found.salt_closure.max()) < 1e-3
    assert found.terms_missing == "surface_salt"
    assert "restoring (hfcorr, vsfcorr)" in found.terms_used
    alone = budget(snapshots=None)
    assert_allclose(alone.residual, alone.numerical_mixing, atol=3e3)


@pytest.mark.parametrize(
    ("name", "heat", "salt"),
    [
        ("surface_heat", "hfds", None),
        ("surface_water", None, "vsf"),
        ("restoring", "hfcorr", "vsfcorr"),
        ("vertical_diffusion", "ocontempdiff", "osaltdiff"),
        ("neutral_diffusion", "ocontemppmdiff", "osaltpmdiff"),
    ],
)
def test_each_process_against_gsw_and_a_histogram(name, heat, salt):
    ds = means().drop_vars("time_bnds").isel(time=0).astype(float)
    s, t = ds.so, ds.bigthetao
    heat, salt = (0 * s if one is None else ds[one] for one in (heat, salt))
    heat, salt = (x if "lev" in x.dims else x * (ds.lev == ds.lev[0]) for x in (heat, salt))
    rate = gsw.rho(s, t, 0) * (
        gsw.beta(s, t, 0) * 1000 * salt - gsw.alpha(s, t, 0) * heat / 3991.868
    )
    label = ds.neutral.sigma()
    weights = (rate * ds.areacello / 1024).fillna(0).transpose(*label.dims)
    wanted = np.histogram(label, EDGES, weights=weights)[0] / 0.25
    assert_allclose(usual()[name][0, 0], wanted, atol=3e-3 * abs(wanted).max())


def test_each_process_against_xwmt():
    """It takes the 75-term equation of state, so we do too.

    It takes ρ₀α for -∂σ/∂Θ, where we take ρα. In these classes ρ is up to 0.4% above ρ₀.
    """
    theirs = json.loads((ROOT / "tests" / "data" / "xwmt.json").read_text())
    found = budget(means().neutral.configure(eos="teos10"), edges=theirs["edges"], regions=None)
    for name, values in theirs["kg s-1 toward lighter water"].items():
        wanted = -np.array(values) / 1024
        assert_allclose(found[name], wanted, atol=0.004 * abs(wanted).max())


def test_the_storage_against_a_sum_by_hand():
    volume = means().areacello * means().lev_bnds.diff("bnds").squeeze(drop=True)
    ramp = ((ends().neutral.sigma() - xr.DataArray(EDGES[:-1], dims="layer")) / 0.25).clip(0, 1)
    wanted = (ramp * volume).sum(["lev", "lat", "lon"]).diff("time") / (30 * 86400)
    assert_allclose(usual().storage.sel(region="all"), wanted, atol=1e3)


def test_the_inflow_against_a_sum_by_hand():
    label = means().neutral.sigma().sel(lat=[-21, -19]).mean("lat")
    ramp = ((label - xr.DataArray(EDGES[:-1], dims="layer")) / 0.25).clip(0, 1)
    wanted = (-ramp * means().vmo.sel(lat_v=-20) / 1024).sum(["lev", "lon"])
    assert_allclose(usual().inflow.sel(region="south"), wanted, atol=1e3)


def test_a_rising_sea_level_is_stored_in_the_top_cell():
    rise = (
        xr.DataArray([0, 0.1, 0.2], {"time": ends().time}) * ends().so.isel(lev=0, drop=True) ** 0
    )
    zos = rise.drop_attrs(deep=False).assign_attrs(units="m")
    found = budget(edges=[0, 1], snapshots=ends().assign(zos=zos)).sel(region="all")
    sea = means().areacello.where(means().so[0, 0].notnull()).sum()
    assert_allclose(found.storage, 0.1 * float(sea) / (30 * 86400), rtol=1e-6)
    assert_allclose(found.numerical_mixing, found.residual, rtol=1e-3)


@pytest.mark.parametrize(
    ("label", "edges"),
    [("temperature", np.arange(0, 28, 2.0)), ("salinity", np.arange(33, 37, 0.25))],
)
def test_a_tracer_as_the_label(label, edges):
    found = budget(density=label, edges=edges)
    other = found.surface_water if label == "temperature" else found.surface_heat
    assert abs(other).max() < 1e-3
    assert "higher values" in found.restoring.long_name
    assert rms(found.residual - found.numerical_mixing) < 0.1 * rms(found.storage)


@pytest.mark.slow  # compiles the ω solver for one more equation of state
def test_gamma_omega_with_a_base_and_a_label_of_ones_own():
    base = means().isel(time=0, drop=True)
    base["gamma_omega"] = base.neutral.gamma_omega(surfaces=16)
    edges = np.nanquantile(base.gamma_omega, np.linspace(0.1, 0.8, 8))
    found = budget(density="gamma_omega", edges=edges, base=base)
    assert rms(found.residual - found.numerical_mixing) < 0.15 * rms(found.storage)
    with (
        pytest.raises(xs.OceanError, match="base="),
    ):
        budget(density="gamma_omega", edges=edges)
    ds, states = (
        x.assign(own=x.neutral.gamma_n().drop_attrs(deep=False)) for x in (means(), ends())
    )
    assert_allclose(
        budget(ds, "own", snapshots=states).storage, budget(density="gamma_n").storage, atol=1
    )


@pytest.mark.parametrize("lost", ["hfcorr", "osaltpmdiff"])
@pytest.mark.parametrize("total", [[], ["ocontemptend", "osalttend"]])
def test_a_missing_term_is_listed_and_does_not_close(lost, total):
    budget(means().drop_vars(total))
    lacking = "restoring of heat" if lost == "hfcorr" else "neutral_diffusion of salt"
    with pytest.warns(xs.OceanWarning, match=lacking):
        found = budget(means().drop_vars([lost, *total]))
    assert lost not in found.terms_used
    assert ("neutral_diffusion of salt" in found.terms_missing) == (lost == "osaltpmdiff")
    assert ("neutral_diffusion" in found) == (lost != "osaltpmdiff")


def with_rain(ds, states):
    """The same run, as if rain at the sea's own temperature had stretched every column."""
    thickness = (ds.lev_bnds.diff("bnds").squeeze(drop=True) + 0 * states.so).drop_attrs(deep=False)
    growth = 1e-9 * thickness.isel(time=0, drop=True)  # m/s
    seconds = xr.DataArray(30 * 86400.0 * np.arange(-1, 2), {"time": states.time})
    return growth, states.assign(thkcello=(thickness + growth * seconds).assign_attrs(units="m"))


def test_mom6s_terms_and_its_real_fresh_water():
    ds, (growth, states) = means(), with_rain(means(), ends())
    top, rho_cp = ds.lev == ds.lev[0], 1024 * 3991.86795711963
    heat, salt = rho_cp * growth * ds.bigthetao, 1.024 * growth * ds.so
    terms = {
        "boundary_forcing_h_tendency": (growth + 0 * ds.so, "m s-1"),
        "boundary_forcing_heat_tendency": (top * ds.hfds + heat, "W m-2"),
        "frazil_heat_tendency": (top * ds.hfcorr, "W m-2"),
        "boundary_forcing_salt_tendency": (top * (ds.vsf + ds.vsfcorr) + salt, "kg m-2 s-1"),
        "T_advection_xy": (ds.ocontemprmadvect / 4, "W m-2"),
        "Th_tendency_vert_remap": (3 * ds.ocontemprmadvect / 4, "W m-2"),
        "S_advection_xy": (ds.osaltrmadvect / 4, "kg m-2 s-1"),
        "Sh_tendency_vert_remap": (3 * ds.osaltrmadvect / 4, "kg m-2 s-1"),
        "ocontemptend": (ds.ocontemptend + heat, "W m-2"),
        "osalttend": (ds.osalttend + salt, "kg m-2 s-1"),
    }
    ds = ds.drop_vars(["hfcorr", "vsf", "vsfcorr", "ocontemprmadvect", "osaltrmadvect"])
    ds = ds.assign(
        {k: v.drop_attrs(deep=False).assign_attrs(units=u) for k, (v, u) in terms.items()}
    )
    found, wanted = budget(ds, snapshots=states), usual()
    surface = found.surface_heat + found.frazil + found.surface_water + found.surface_salt
    assert_allclose(
        surface, wanted.surface_heat + wanted.surface_water + wanted.restoring, atol=1e3
    )
    all_water = budget(ds, edges=[0, 1], snapshots=states).isel(region=0)
    assert_allclose(all_water.surface_source, (growth * ds.areacello).sum(), rtol=1e-6)
    assert_allclose(all_water.storage, all_water.surface_source, rtol=1e-6)
    assert_allclose(found.numerical_mixing, wanted.numerical_mixing, atol=1e3)
    assert rms(found.residual - wanted.residual) < 0.1e6


def test_the_snapshots_may_come_in_any_order_and_under_other_names():
    states = ends().isel(time=[2, 0, 1], lev=slice(None, None, -1), lat=slice(None, None, -1))
    states = states.drop_vars("lev_bnds").rename(lev="Z", lat="YC", lon="XC", so="SALT")
    assert_same(budget(snapshots=states.transpose("XC", "time", "YC", "Z")))
    assert_same(budget(means().isel(time=1)), usual().isel(time=1))
    assert_same(budget(means().chunk(time=1, lat=15), snapshots=ends().chunk(time=2)).compute())
    at_end = means().drop_vars("time_bnds").assign_coords(time=ends().time[1:].values)
    assert_same(budget(at_end))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x: x.isel(time=[0, 1]), "bounds|do not bracket"),
        (lambda x: x.isel(time=[0, 2]), "bounds|do not bracket"),
        (lambda x: x.isel(time=0), "two entries"),
        (lambda x: x.assign_coords(time=x.time + timedelta(days=8)), "bounds|do not bracket"),
        (lambda x: x.assign_coords(time=[0, 1, 2]), "no dates"),
        (lambda x: x.isel(lon=slice(1, None)), "lacks some"),
        (lambda x: x.isel(lev=slice(1, None)), "other levels"),
        (lambda x: x.so, "must be a Dataset"),
    ],
)
@pytest.mark.parametrize("bounds", [[], ["time_bnds"]])
def test_snapshots_that_do_not_belong(change, words, bounds):
    with pytest.raises(xs.OceanError, match=words):
        budget(means().drop_vars(bounds), snapshots=change(ends()))


def test_what_else_is_refused():
    with pytest.raises(xs.OceanError, match="needs snapshots"):
        budget(means().drop_vars("osalttend"), snapshots=None)
    with pytest.raises(xs.OceanError, match="holds already"):
        budget(diffusivity=1000)
    for tendencies, words in (
        ({"residual": ("hfds", None)}, "another name"),
        ({"x": "hfds"}, "a pair"),
    ):
        with pytest.raises(xs.OceanError, match=words):
            budget(tendencies=tendencies)


def test_a_flow_that_is_not_whole_is_listed():
    resolved = budget(means().drop_vars(["umo", "vmo"]))
    assert "eddy flow" in resolved.terms_missing
    assert rms(resolved.inflow - usual().inflow) > 0.1e6
    closed = budget(means().drop_vars(["umo", "vmo", "uo", "vo"]), regions=None)
    assert_same(closed, usual().sel(region="all"), atol=1e3)  # the flow is in float32


def test_maps_add_up_to_the_totals():
    found = budget(by_column=True)
    for name in PROCESSES:
        total = (found[f"{name}_map"] * means().areacello).sum(["lat", "lon"])
        assert_allclose(total, found[name].sel(region="all"), rtol=1e-6, atol=1)


def test_a_region_alone_is_as_it_is_beside_the_whole_ocean():
    found = budget(regions=means().lat < -20)
    assert_same(found, usual().sel(region="south"))
    assert found.heat_closure.max() < 1e-3
    assert_same(
        budget(
            regions=means().lat < -20,
            snapshots=ends().roll(lon=3, roll_coords=True).sortby("lat", False),
        ),
        found,
    )


def test_the_bounds_of_time_may_be_repeated_for_each_member():
    def members(ds):
        return xr.concat([ds, ds], "member", data_vars=[n for n in ds if "time" in ds[n].dims])

    found = budget(members(means()), snapshots=members(ends()))
    assert_same(found.isel(member=1))


def test_a_blank_month_has_no_budget():
    ds = means().copy(deep=True)
    ds.so[1] = ds.bigthetao[1] = np.nan
    with warnings.catch_warnings(action="ignore", category=xs.OceanWarning):
        found = budget(ds)
    assert_same(found.isel(time=0), usual().isel(time=0))
    for name in ("inflow", *PROCESSES, "residual", "numerical_mixing"):
        assert found[name].isel(time=1).isnull().all(), name


def test_a_surface_flux_needs_the_upper_levels():
    deep = means().isel(lev=slice(6, None))
    with pytest.raises(xs.OceanError, match="shallowest level"):
        deep.neutral.transformation("sigma0", EDGES, heat_flux="hfds")


def test_a_sea_surface_with_a_temperature_but_no_salinity_is_counted():
    top = means()[["so", "bigthetao", "hfds", "areacello"]].isel(lev=0, time=0).copy(deep=True)
    lost = top.areacello.where(top.so.notnull()).isel(lat=slice(10)).sum()
    top.so[:10] = np.nan
    found = top.neutral.transformation("sigma0", EDGES, heat_flux="hfds")
    assert_allclose(found.area_unlabelled, lost, rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "attrs"), [("rhopot0", {}), ("d", {"standard_name": "sea_water_potential_density"})]
)
def test_a_potential_density_without_its_formula_is_refused(name, attrs):
    own = means().neutral.sigma().drop_attrs(deep=False).assign_attrs(attrs, units="kg m-3")
    sea = means().assign({name: own}).neutral
    with pytest.raises(xs.OceanError, match="'sigma0'"):
        sea.transformation(name, EDGES, heat_flux="hfds", diffusivity=None)
