"""Budgets of two runs of MITgcm, against separate code and the model's own online answers."""

import functools

import numpy as np
import pytest
import xarray as xr
from helpers import runs
from helpers.oceans import needs_data, rms
from helpers.runs import misfit, opened
from numpy.testing import assert_allclose

import xocean_surfaces as xs

pytestmark = needs_data
THEIRS = {
    "inflow": ["import"], "surface_water": ["fresh_water"], "surface_salt": ["salt_flux"],
    "restoring": ["restoring_heat", "restoring_salt"],
}  # fmt: skip
TERMS = [
    "storage", "inflow", "surface_source", "surface_heat", "surface_water", "surface_salt",
    "restoring", "vertical_diffusion", "neutral_diffusion", "residual", "numerical_mixing",
]  # fmt: skip
GAMMA = np.r_[22:26:0.5, 26:27.5:0.25, 27.5:28.31:0.1]


def cmip(run="a"):
    return opened("tendencies", run).neutral.configure(heat_capacity=3994)


@functools.cache
def budget(files, run="a", snapshots=True):
    ds = cmip(run) if files == "cmip" else opened("means", run)
    regions = runs.regions(*((ds.lon, ds.lat) if files == "cmip" else (ds.XC, ds.YC)))
    options = runs.own_terms(run) if files == "by hand" else {}
    if files == "own":
        ds = xr.merge([ds, opened("fluxes", run)], compat="override")
    ends = opened("snapshots", run) if snapshots else None
    return ds.neutral.budget("sigma2", runs.edges(), snapshots=ends, regions=regions, **options)


def expected(term, region):
    theirs = runs.expected()["walin_Sv[time,class]"][region]
    return 1e6 * sum(np.array(theirs[name]) for name in THEIRS.get(term, [term]))


def online(term, region="global"):
    return opened("online")[f"walin_{term}"].sel(region=region).values


@pytest.mark.parametrize("files", ["cmip", "own", "by hand"])
@pytest.mark.parametrize("term", TERMS)
def test_every_term_in_every_class(files, term):
    for region in ("global", "south", "box"):
        assert_allclose(budget(files)[term].sel(region=region), expected(term, region), atol=0.03e6)
    assert budget(files).terms_missing == "none"


@pytest.mark.parametrize("run", "ab")
def test_both_sets_of_files_close_and_agree(run):
    first, second = budget("cmip", run), budget("own", run)
    for term in TERMS:
        assert_allclose(first[term], second[term], atol=0.02e6, err_msg=term)
    for found in (first, second):
        assert max(found.heat_closure.max(), found.salt_closure.max()) < 0.005
    whole = first.sel(region="global")
    assert xr.corr(whole.residual, whole.numerical_mixing) > 0.85
    assert abs(whole.surface_source).max() > 0.5e6 if run == "a" else not whole.surface_source.any()


@pytest.mark.parametrize("run", "ab")
def test_without_snapshots_the_residual_is_the_numerical_mixing(run):
    found = budget("cmip", run, snapshots=False)
    assert_allclose(found.residual, found.numerical_mixing, atol=0.01e6)
    assert_allclose(found.numerical_mixing, budget("cmip", run).numerical_mixing, atol=0.1e6)


def test_against_the_online_answers():
    found = budget("cmip")
    for region in ("south", "box"):
        assert misfit(found.inflow.sel(region=region), online("import", region)) < 0.3
    for term, allowed in (
        ("vertical_diffusion", 2),
        ("neutral_diffusion", 2),
        ("surface_heat", 18),
    ):
        assert misfit(found[term].sel(region="global"), online(term)) < allowed


def test_a_vertical_diffusivity():
    sea = opened("means").neutral
    options = {"edges": runs.edges(), "diffusivity": None}
    found = sea.transformation("sigma2", vertical_diffusivity="diffKrNr", **options)
    assert misfit(found.vertical_diffusion, online("background_diffusion")) < 1
    assert misfit(found.vertical_diffusion, expected("vertical_diffusion", "global")) < 1.5
    with pytest.raises(xs.OceanError, match="convection"):
        sea.transformation("sigma2", vertical_diffusivity="diffKr", **options)


@pytest.mark.parametrize("run", "ab")
@pytest.mark.parametrize(("by", "allowed"), [("its own derivatives", 2), ("b", 8)])
def test_the_change_of_gamma_n_from_those_of_the_tracers(run, by, allowed):
    """South of 30°S, for the water midway between two snapshots."""
    ends = opened("snapshots", run)
    first, last = (ends.isel(time=part).drop_vars(["time", "iter"]) for part in ([0, 1], [1, 2]))
    ds = first.copy(data={name: (first[name].values + last[name].values) / 2 for name in first})
    ds = ds.assign_coords(opened("means", run)[["rA", "drF", "hFacC"]].coords)
    label, seconds = ds.neutral.gamma_n(), 30 * 86400
    changes = [
        ((last[name] - first[name]) / seconds).drop_attrs(deep=False).assign_attrs(units=units)
        for name, units in (("THETA", "K s-1"), ("SALT", "psu s-1"))
    ]
    density = "gamma_n" if by != "b" else label.drop_attrs(deep=False).rename("own")
    options = {"diffusivity": None, "regions": ds.YC < -30, "tendencies": {"all": changes}}
    found = ds.neutral.transformation(density, GAMMA, **options)["all"]
    change = (last.neutral.gamma_n() - first.neutral.gamma_n()) / seconds
    weights = (change * ds.rA * ds.drF * ds.hFacC).where(ds.YC < -30).fillna(0)
    wanted = [np.histogram(label[n], GAMMA, weights=weights[n])[0] / np.diff(GAMMA) for n in (0, 1)]
    assert misfit(found, np.array(wanted)) < allowed


@pytest.mark.parametrize("run", "ab")
def test_a_whole_budget_in_gamma_n_is_as_good_as_in_sigma(run):
    ds, ends = cmip(run), opened("snapshots", run)
    regions = runs.regions(ds.lon, ds.lat)
    found = ds.neutral.budget("gamma_n", GAMMA, snapshots=ends, regions=regions)
    south, in_sigma = (one.sel(region="south") for one in (found, budget("cmip", run)))
    assert rms(south.residual) < 1.5 * rms(in_sigma.residual)
    whole = found.sel(region="global")
    assert xr.corr(whole.residual, whole.numerical_mixing) > 0.85
    unlabelled = ds.neutral.census("gamma_n", GAMMA).volume_unlabelled
    assert_allclose(whole.volume_unlabelled, unlabelled, rtol=0.01)
