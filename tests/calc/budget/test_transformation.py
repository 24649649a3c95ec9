"""Transformation, against closed forms, surfaces, and water that really changes class."""

from itertools import pairwise

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.linear import closed_forms, linear
from helpers.oceans import ignore_warnings, levitus, mitgcm, needs_data, rms
from numpy.testing import assert_allclose

import xocean_surfaces as xs

SV, DAY = 1e6, 86400.0


def test_mixing_in_the_linear_ocean_is_the_flow_through_its_neutral_plane():
    ds, _ = linear()
    level = closed_forms(np.zeros(2))
    exact = closed_forms(np.array([level["slope_x"], level["slope_y"]]))
    middle = float(ds.neutral.sigma(1011).sel(x=0, y=0, z=-1000))
    inner = (abs(ds.x) < 5e3) & (abs(ds.y) < 5e3)
    found = ds.neutral.transformation("sigma1.011", [middle - 0.02, middle + 0.02], regions=inner)
    assert_allclose(found.cabbeling, -exact["e_cab"] * 1e8, rtol=5e-3)
    assert_allclose(found.thermobaricity, -exact["e_therm"] * 1e8, rtol=5e-3)
    assert found.volume_excluded == 0


@ignore_warnings
def test_levitus_agrees_with_the_totals_on_gamma_n_surfaces():
    ds, edges = levitus(2), np.arange(25, 28.01, 0.2)
    found = ds.neutral.transformation("gamma_n", edges)
    fine = (edges[:-1, None] + [0.025, 0.075, 0.125, 0.175]).ravel()
    flow = ds.neutral.diapycnal(ds.neutral.surface("gamma_n", fine))
    cabbeling, thermobaricity = (
        -flow[f"{n}_transport_total"].values.reshape(-1, 4).mean(1) for n in ("e_cab", "e_therm")
    )
    assert (found.cabbeling / cabbeling > 0.95).all()
    assert (found.cabbeling / cabbeling < 1.3).all()
    assert_allclose(found.thermobaricity, thermobaricity, atol=0.5 * SV)


@needs_data
@pytest.mark.filterwarnings("ignore:The surfaces cross")
@ignore_warnings
def test_mitgcm_agrees_with_omega_surfaces():
    """Below 27.8 this drifted model's γⁿ is too far from its ω-surfaces to compare them."""
    ds, edges = mitgcm().isel(time=0).drop_vars("UVEL"), np.arange(25, 27.81, 0.2)
    found = ds.neutral.transformation("gamma_n", edges)
    fine = (edges[:-1, None] + [0.025, 0.075, 0.125, 0.175]).ravel()
    omega = ds.neutral.optimize(ds.neutral.surface("gamma_n", fine))
    flow = ds.neutral.diapycnal(omega)
    for ours, theirs in (("cabbeling", "e_cab"), ("thermobaricity", "e_therm")):
        wanted = -flow[f"{theirs}_transport_total"].values.reshape(-1, 4).mean(1)
        assert_allclose(found[ours], wanted, atol=1 * SV)


@pytest.mark.parametrize("density", ["gamma_n", "sigma2"])
@pytest.mark.parametrize("kind", ["heat", "water"])
def test_a_surface_flux_moves_that_volume_across_each_density(kind, density):
    ds = levitus(2).neutral.state()
    pattern = (0.3 + np.cos(np.radians(2 * ds.lat)) * np.sin(np.radians(ds.lon / 2))).drop_attrs(
        deep=False
    )
    top = ds.isel(depth=[0])
    mass = gsw.rho(top.salinity, top.temperature, 0).values * 50
    if kind == "heat":
        flux, name = (
            (-100 * pattern).assign_attrs(
                units="W/m^2", standard_name="surface_upward_heat_flux_in_air"
            ),
            "temperature",
        )
        change = 100 * pattern.values * 2 * DAY / (mass * 3991.868)
    else:
        flux, name = (
            (1e-4 * pattern).assign_attrs(
                units="kg m-2 s-1", standard_name="water_flux_into_sea_water"
            ),
            "salinity",
        )
        change = -top.salinity.values * 1e-4 * pattern.values * 2 * DAY / mass
    states = (
        top.assign({name: top[name].copy(data=top[name].values + h * change)}) for h in (-0.5, 0.5)
    )
    before, after = (
        x.neutral.gamma_n() if density == "gamma_n" else x.neutral.sigma(2000) for x in states
    )
    edges = np.arange(22, 28.1, 0.5) + 8.5 * (density == "sigma2")
    area = ds.neutral.layers("depth", [0, 1]).volume.values[0]
    passed = [
        np.nansum(area * (after.clip(*e) - before.clip(*e)).values[0]) for e in pairwise(edges)
    ]
    wanted = 50 * np.array(passed) / 0.5 / (2 * DAY)
    found = ds.neutral.transformation(density, edges, **{f"{kind}_flux": flux})[f"surface_{kind}"]
    assert rms(found - wanted) < 0.01 * rms(wanted)
    if density == "gamma_n":  # a label with no formula has its b estimated
        own = ds.neutral.gamma_n().drop_attrs(deep=False)
        estimate = ds.neutral.transformation(own, edges, **{f"{kind}_flux": flux})[
            f"surface_{kind}"
        ]
        assert rms(estimate - wanted) < 0.05 * rms(wanted)


def test_a_fluxs_sign_and_units_are_never_guessed():
    ds = levitus(9)
    ds["q"] = xr.full_like(ds.salinity[0], 10).drop_attrs(deep=False).drop_vars("depth")
    with pytest.raises(xs.OceanError, match="units None"):
        ds.neutral.transformation("sigma0", [24, 26], heat_flux="q")
    ds.q.attrs["units"] = "W m-2"
    with pytest.raises(xs.OceanError, match="do not give its sign") as error:
        ds.neutral.transformation("sigma0", [24, 26], heat_flux="q")
    exec(str(error.value).splitlines()[1].strip(), {"ds": ds})
    assert ds.neutral.transformation("sigma0", [24, 26], heat_flux="q").surface_heat < 0
    with pytest.raises(xs.OceanError, match="needs a density"):
        ds.neutral.transformation("depth", [0, 100])


def test_the_rates_do_not_depend_on_the_scale_of_the_label():
    ds, edges = levitus(6), np.array([26.0, 27, 27.5])
    sigma = ds.neutral.sigma().drop_attrs(deep=False).rename("label")
    once, twice = (ds.neutral.transformation(n * sigma, n * edges).cabbeling for n in (1, 2))
    assert_allclose(twice, once, rtol=0.01)
