"""The overturning as papers report it."""

import numpy as np
import pytest
from helpers import box
from helpers.oceans import levitus, two_months
from helpers.remedies import refusal
from numpy.testing import assert_allclose

PARTS = "overturning", "gyre", "throughflow"


@pytest.mark.parametrize("net", ["keep", "remove"])
def test_the_three_parts_against_a_calculation_by_hand(net):
    random = np.random.default_rng(0)
    ds = box.cmip()
    ds["vo"] = ds.vo.copy(data=random.normal(0.01, 0.02, box.CELLS.shape))
    ds["so"] = ds.so.copy(data=random.normal(35, 0.3, box.CELLS.shape))
    moc = ds.neutral.overturning(
        "depth", box.INTERFACES, latitudes=27, carry="so", split=True, net=net
    )

    area = box.DZ[:, None] * box.DX[2]
    speed, salinity = ds.vo.values[:, 2], ds.so.values[:, 2:4].mean(axis=1)
    mean_speed, mean_salinity = (np.average(x, weights=area) for x in (speed, salinity))
    by_level = [x.mean(axis=1, keepdims=True) for x in (speed, salinity)]
    wanted = {
        "overturning": (area * (by_level[0] - mean_speed) * by_level[1]).sum(),
        "gyre": (area * (speed - by_level[0]) * (salinity - by_level[1])).sum(),
        "throughflow": area.sum() * mean_speed * mean_salinity * (net == "keep"),
    }
    for part in PARTS:
        assert moc[f"{part}_so_transport"].item() == pytest.approx(wanted[part], rel=1e-4, abs=1)
    assert_allclose(sum(moc[f"{part}_so_transport"] for part in PARTS), moc.net_so_transport)


def test_split_needs_a_tracer():
    refusal(lambda: box.cmip().neutral.overturning("sigma0", [26], split=True), "carry=")


def test_the_latitude_that_was_summed():
    sea = box.cmip().neutral
    moc = sea.overturning("sigma0", [26], latitudes=[26.6, 25.4, 60], net="keep")
    assert_allclose(moc.line_latitude, [27, 25, np.nan])
    stretched = box.cmip().assign_coords(lat_v=lambda ds: ds.lat_v.copy(data=ds.lat_v + 0.02))
    moc = stretched.neutral.overturning("sigma0", [26], latitudes=26.6, net="keep")
    assert_allclose(moc.line_latitude, 27.02)


def test_the_indo_pacific():
    sea, edges = levitus(6).neutral, [-np.inf, np.inf]
    apart, joined = (
        sea.census("sigma0", edges, regions=sea.basins(indo_pacific=joins))
        for joins in (False, True)
    )
    assert joined.region.values.tolist() == ["Southern", "Atlantic", "Indo-Pacific", "other"]
    both = apart.sel(region=["Indian", "Pacific"]).sum("region")
    assert_allclose(joined.sel(region="Indo-Pacific"), both)


def test_analyze_has_the_totals_of_diapycnal_by_region():
    ds = two_months().isel(time=0)
    regions = {"south": ds.lat < 0, "north": ds.lat > 0}
    surface = ds.neutral.surface("sigma2", 36.6)
    result = ds.neutral.analyze(surface, regions=regions)
    whole = ds.neutral.analyze(surface)
    assert result.region.values.tolist() == list(regions)
    assert_allclose(result.e_cab_transport_total.sum(), whole.e_cab_transport_total)
    assert_allclose(result.e_cab, whole.e_cab)
