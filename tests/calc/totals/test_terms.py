"""Each term and option of the totals, in an ocean where it is large."""

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.linear import linear
from helpers.oceans import EAST, NORTH, RADIUS, casts, levitus, smooth, sphere
from numpy.testing import assert_allclose

EVERYTHING = [-np.inf, np.inf]


def half_labelled():
    """2100 m of water that moves north at 0.02 m/s, with a label in its upper 1000 m only."""
    ds = smooth(*sphere(4, 40)).assign(dz=("level", np.full(21, 100.0)))
    still = (0 * ds.SA).drop_attrs(deep=False)
    return ds.assign(u=still, v=still + 0.02, dye=(still + 1).where(ds.p < 950))


@pytest.mark.filterwarnings("ignore::xocean_surfaces.OceanWarning")
def test_the_net_transport_holds_the_flow_that_has_no_label():
    flow = half_labelled().neutral.overturning("dye", [2], latitudes=[2], net="keep")
    per_metre = 0.02 * 2 * np.pi * RADIUS
    assert_allclose(flow.overturning, [[1000 * per_metre]], rtol=2e-3)
    assert_allclose(flow.transport_unlabelled, 1100 * per_metre, rtol=2e-3)
    assert_allclose(flow.net_transport, 2100 * per_metre, rtol=2e-3)


@pytest.mark.filterwarnings("ignore::xocean_surfaces.OceanWarning")
@pytest.mark.parametrize(("edges", "inside"), [([0, 2], 1000), ([2, 3], 0), ([-1, 0], 0)])
def test_a_path_excludes_what_is_lighter_denser_or_unlabelled(edges, inside):
    flow = half_labelled().neutral.transport("dye", edges, path=[(0, 2), (40, 2)])
    per_metre = 0.02 * RADIUS * np.radians(40)
    assert_allclose(flow.transport_total, inside * per_metre, rtol=2e-3)
    assert_allclose(flow.transport_excluded, (2100 - inside) * per_metre, rtol=2e-3)


@pytest.mark.parametrize(("boussinesq", "density"), [(None, 1030), (950, 950), (1150, 1150)])
def test_potential_vorticity_is_divided_by_the_reference_density(boussinesq, density):
    depth = ("z", np.arange(5.0, 100, 10), {"units": "m"})
    ds = xr.Dataset({"SA": ("z", np.full(10, 35.0)), "CT": ("z", np.full(10, 9.0))})
    ds = ds.assign(sigma=("z", 25 + depth[1] / 100)).assign_coords(z=depth, lat=30.0)
    layer = ds.neutral.configure(boussinesq=boussinesq).neutral.layers("sigma", [25.2, 25.6])
    assert_allclose(layer.potential_vorticity, gsw.f(30) * 0.4 / (density * 40), rtol=1e-4)


def test_a_flux_of_volume_is_of_water_of_1000_kg_a_cubic_metre():
    ds = levitus(9)
    rain = xr.ones_like(ds.lat).drop_attrs(deep=False).assign_attrs(positive="down")
    by_mass, by_volume = (
        ds.neutral.transformation("sigma0", [22, 25, 27], water_flux=flux).surface_water
        for flux in (
            (rain * 1e-4).assign_attrs(units="kg m-2 s-1"),
            (rain * 1e-7).assign_attrs(units="m s-1"),
        )
    )
    assert (by_mass < -1e6).all()
    assert_allclose(by_volume, by_mass, rtol=1e-12)


def test_only_the_part_of_an_interval_below_the_mixed_layer_mixes():
    ds = linear()[0].sel(z=[-1200, -1000, -800])
    inner = (abs(ds.x) < 5e3) & (abs(ds.y) < 5e3)

    def rates(base):
        sea = ds.assign(base=((), base, {"units": "m"})).neutral.configure(mixed_layer="base")
        return sea.neutral.transformation("sigma1", [20, 40], regions=inner)

    whole, part = rates(0.0), rates(850.0)
    assert_allclose([whole.volume_interior, part.volume_interior], [400e8, 350e8], rtol=1e-6)
    assert_allclose(part.cabbeling / whole.cabbeling, 350 / 400, rtol=0.01)


def test_a_pair_takes_the_coriolis_parameter_at_its_middle():
    p = np.arange(0, 1001, 10.0)
    t = 4 + np.outer([10, 12], np.exp(-p / 300))
    ds = casts(35 + 0 * t, t, p, lon=("cast", [0.0, 0], EAST), lat=("cast", [8.0, 14], NORTH))
    height = [gsw.geo_strf_dyn_height(35 + 0 * p, one, p, 1000) for one in t]
    wanted = np.trapezoid((height[1] - height[0]) / gsw.f(11), -gsw.z_from_p(p, 11))
    flow = ds.neutral.geostrophic_transport("sigma0", EVERYTHING)
    assert_allclose(flow.transport_total, wanted, rtol=1e-3)
