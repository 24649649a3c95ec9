"""Geostrophic transport through a section, against gsw."""

from itertools import pairwise

import gsw
import numpy as np
import pytest
import xarray as xr
from helpers.oceans import EAST, NORTH, casts, cchdo, flag, levitus, needs_data
from numpy.testing import assert_allclose

import xocean_surfaces as xs

EVERYTHING = [-np.inf, np.inf]
P = np.arange(0, 2001, 20.0)


def front(lon=(0, 0.1, 0.2, 1.2, 2.2), warm=(0, 0, 1, 1, 1), lat=30.0):
    t = 4 + np.outer(10 + np.array(warm), np.exp(-P / 500))
    place = {
        "lon": ("cast", np.array(lon, float), EAST),
        "lat": ("cast", lat + 0 * np.array(lon), NORTH),
    }
    return casts(35 + 0 * t, t, P, **place)


def by_gsw(first, second, lat, p_ref=None):
    """Casts are (SA, CT, p). The levels, and the velocity times the distance on them."""
    p = np.linspace(0, min(first[2][-1], second[2][-1]), 401)
    heights = [
        gsw.geo_strf_dyn_height(
            *(gsw.pchip_interp(c[2], c[k], p) for k in (0, 1)), p, p[-1] if p_ref is None else p_ref
        )
        for c in (first, second)
    ]
    return -gsw.z_from_p(p, lat), (heights[1] - heights[0]) / gsw.f(lat)


def ends(ds):
    return [(ds.SA[n].values, ds.CT[n].values, P) for n in (0, -1)]


@pytest.mark.parametrize("lat", [30.0, -30.0])
def test_one_front_between_uneven_stations(lat):
    ds = front(lat=lat)
    found = ds.neutral.geostrophic_transport("sigma0", [-np.inf, 27, np.inf])
    depth, flow = by_gsw(*ends(ds), lat)
    assert_allclose(
        found.transport.sum("layer"), [0, np.trapezoid(flow, depth), 0, 0], rtol=1e-3, atol=1
    )
    assert_allclose(found.velocity.isel(pair=1) * found.width[1], flow[::4], atol=3)
    assert found.transport_total.sum() * lat > 0  # light water lies to the right in the north
    back = ds.isel(cast=slice(None, None, -1)).neutral.geostrophic_transport(
        "sigma0", [-np.inf, 27, np.inf]
    )
    assert_allclose(back.transport_total, -found.transport_total)
    upper = ds.neutral.geostrophic_transport("depth", [0, depth[100]])
    assert_allclose(upper.transport_total, np.trapezoid(flow[:101], depth[:101]), rtol=1e-3)
    assert_allclose(upper.transport_total + upper.transport_excluded, found.transport_total.sum())


def test_a_short_cast_and_its_bottom_triangle():
    ds = front((0, 1), (0, 1))
    depth, flow = by_gsw(*[[x[:51] for x in cast] for cast in ends(ds)], 30, p_ref=0)
    ds["SA"] = ds.SA.where((ds.lon == 0) | (ds.p <= 1000))
    found = ds.neutral.geostrophic_transport("sigma0", EVERYTHING, p_ref=0)
    triangle = flow[-1] * (-gsw.z_from_p(2000, 30) - depth[-1]) / 2
    assert_allclose(found.transport_triangle, triangle, rtol=1e-3)
    assert_allclose(found.transport_total, np.trapezoid(flow, depth) + triangle, rtol=1e-3)
    deep = ds.neutral.geostrophic_transport("sigma0", EVERYTHING, p_ref=1500)
    assert (deep.reference_pressure.item(), deep.transport_triangle.item()) == (1000, 0)


def test_repeat_casts_empty_casts_and_missing_bottles_change_nothing():
    wanted = front().neutral.geostrophic_transport("sigma0", EVERYTHING).transport_total
    ds = front((0, 0.1, 0.1001, 0.15, 0.2, 1.2, 2.2), (0, 3, 0, 0, 1, 1, 1))
    ds.SA[1, 30:] = ds.SA[3] = ds.SA[4, 40] = np.nan
    with pytest.warns(xs.OceanWarning, match="1 of the casts"):
        found = ds.neutral.geostrophic_transport("sigma0", EVERYTHING)
    assert_allclose(found.transport_total, wanted, rtol=1e-3)
    assert found.status[[1, 3]].values.tolist() == [
        flag(found.status, x) for x in ("repeat_cast", "empty_cast")
    ]


def test_the_equator_is_left_out_and_a_grid_is_refused():
    found = (
        levitus(2)
        .sel(lon=180.5, lat=slice(-10, 10))
        .neutral.geostrophic_transport("sigma0", EVERYTHING)
    )
    near = found.status == flag(found.status, "near_equator")
    xr.testing.assert_equal(near, abs(found.pair_lat) <= 2)
    with pytest.raises(xs.OceanError, match="need a section"):
        levitus(9).neutral.geostrophic_transport("sigma0", EVERYTHING)


@needs_data
def test_the_cchdo_section_agrees_with_gsws_station_pairs():
    ds = cchdo()
    state, total = ds.neutral.state(), 0.0
    bottom = state.pressure.max("N_LEVELS").fillna(0).values
    stations = [
        max(np.flatnonzero(ds.station == k), key=bottom.__getitem__)
        for k in dict.fromkeys(ds.station.values)
    ]
    for pair in pairwise(stations[1:]):  # the first is a test station, 1400 km away
        tables = [
            state.isel(N_PROF=n).to_dataframe()[list(state)].dropna().groupby("pressure").mean()
            for n in pair
        ]
        both = [(t.salinity.values, t.temperature.values, t.index.values) for t in tables]
        depth, flow = by_gsw(*both, ds.latitude[list(pair)].mean().item())
        total += np.trapezoid(flow, depth)
    found = ds.neutral.geostrophic_transport("gamma_n", [-np.inf, 27.2, 28.1, np.inf])
    assert_allclose(found.transport_total.sum(), total, rtol=0.002)


def test_a_reference_velocity_adds_its_flow_to_each_layer():
    sea, edges = front().neutral, [-np.inf, 27, np.inf]
    still = sea.geostrophic_transport("sigma0", edges)
    for v_ref in (0.01, xr.DataArray([1, -2, 3, 0.5], dims="pair", attrs={"units": "cm/s"})):
        moving = sea.geostrophic_transport("sigma0", edges, v_ref=v_ref)
        speed = v_ref if np.isscalar(v_ref) else v_ref / 100
        assert_allclose(moving.transport - still.transport, still.area * speed)
    assert_allclose(still.area.sum("layer"), -gsw.z_from_p(2000, 30) * still.width, rtol=1e-5)
    assert (list(still.first_cast), list(still.second_cast)) == ([0, 1, 2, 3], [1, 2, 3, 4])


@pytest.mark.parametrize("ekman", [3e6, [1e6, 0, 0, 2e6]])
def test_ekmans_flow_is_in_the_top_50_m(ekman):
    sea = front(warm=[0] * 5).neutral
    section = sea.geostrophic_transport("depth", [0, 25, 50, 3000], ekman=ekman)
    assert_allclose(section.transport_total, [1.5e6, 1.5e6, 0], atol=1)
    by_pair = 3e6 * section.width / section.width.sum() if np.isscalar(ekman) else ekman
    assert_allclose(section.transport.sum("layer"), by_pair, atol=1)


def test_the_heat_that_a_closed_overturning_carries():
    ds = front(warm=[0] * 5)
    carry = {"carry": ["heat", "fresh_water", "salt"], "ekman": 4e6, "net": 0}
    section = ds.neutral.geostrophic_transport("depth", EVERYTHING, **carry)
    assert abs(section.transport_total) < 1e-3
    assert_allclose(section.velocity_added, -4e6 / section.area.sum())
    depth = np.linspace(0, -gsw.z_from_p(2000, 30), 20_000)
    warmth = 4 + 10 * np.exp(-gsw.p_from_z(-depth, 30) / 500)
    wanted = 1035 * 3991.868 * 4e6 * (warmth[depth < 50].mean() - warmth.mean())
    assert_allclose(section.heat_transport, wanted, rtol=1e-3)
    through = carry | {"net": 1e6, "reference_salinity": 36, "reference_temperature": 2}
    section = ds.neutral.geostrophic_transport("depth", EVERYTHING, **through)
    assert_allclose(section.fresh_water_transport, 1e6 / 36)
    assert_allclose(section.salt_transport, 1e6 * 35 * 1.035)
    wanted += 1035 * 3991.868 * 1e6 * (warmth.mean() - 2)
    assert_allclose(section.heat_transport, wanted, rtol=1e-3)


@pytest.mark.parametrize("how", ["flagged", "no salinity"])
def test_a_cast_that_is_lost_from_the_end_of_a_section(how):
    ds = front()
    if how == "flagged":
        ds["SA_qc"] = xr.ones_like(ds.SA, "int8").drop_attrs(deep=False)
        ds.SA_qc.attrs = {"flag_values": [1, 4], "flag_meanings": "good_data bad_data"}
        ds.SA.attrs["ancillary_variables"] = "SA_qc"
        ds.SA_qc[0] = 4
    else:
        ds.SA[0] = np.nan
    with pytest.warns(xs.OceanWarning, match="1 of the casts .* section is shorter"):
        ds.neutral.geostrophic_transport("sigma0", EVERYTHING)
