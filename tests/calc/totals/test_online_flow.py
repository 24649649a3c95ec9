"""Transports from monthly means, against what the models summed at every step."""

import numpy as np
import xarray as xr
from helpers.oceans import ROOT, needs_data, rms
from helpers.runs import edges, expected, misfit, opened
from numpy.testing import assert_allclose

import xocean_surfaces as xs

ROWS = {"YG": slice(1, None)}  # the first is the grid's southern wall


def overturning(name="means", flow="total", without=(), **options):
    ds = opened(name).drop_vars(without)
    return ds.neutral.overturning("sigma2", edges(), flow=flow, **options)


@needs_data
def test_the_overturning_of_each_part():
    online = opened("online").isel(ROWS)
    total, eddy = online.overturning_total, online.overturning_total - online.overturning_resolved
    assert misfit(overturning().overturning, total) < 0.13
    assert misfit(overturning(without=["UVELMASS", "VVELMASS"]).overturning, total) < 0.2
    assert misfit(overturning("tendencies").overturning, total) < 0.13
    assert misfit(overturning(flow="eddy").overturning, eddy) < 0.07


@needs_data
def test_the_eddies_reverse_the_southern_cell():
    sea = opened("means").isel(time=0).neutral
    resolved = sea.overturning("sigma2", [36.7], latitudes=[-56], flow="resolved")
    total = sea.overturning("sigma2", [36.7], latitudes=[-56])
    sverdrups = [moc.overturning.item() / 1e6 for moc in (resolved, total)]
    assert_allclose(sverdrups, [10.38, -7.97], atol=0.01)  # online, the total is -8.05


@needs_data
def test_drake_passage():
    sea, online = opened("means").neutral, opened("online").drake_total
    drake = sea.transport("sigma2", edges(), path=[(292, -52), (292, -72)], flow="total")
    assert misfit(drake.transport_total, online) < 0.1
    assert misfit(drake.transport_total.sum("layer"), online.sum("sigma2")) < 0.001


@needs_data
def test_the_depth_of_each_edge():
    ds, area = opened("means"), opened("online").section_area.isel(ROWS)
    depth = overturning(with_depth=True).surface_depth
    floor = (ds.hFacS * ds.drF).sum("Z").isel(ROWS)
    wanted = np.full(depth.shape, np.nan)
    for time, row in np.ndindex(2, 39):
        depths = np.unique([0, *floor[row].values])
        above = np.minimum.outer(depths, floor[row].values) @ ds.dxG.isel(ROWS)[row].values
        if depths.size > 1:
            wanted[time, :, row] = np.interp(np.r_[0, area[time, :, row].cumsum()], above, depths)
    assert rms(depth - wanted) < 15
    assert (depth.notnull() == ~np.isnan(wanted)).all()
    apart = depth.sel(latitude=expected()["latitudes"])
    assert rms(apart - np.array(expected()["depth_of_edges_m[time,edge,latitude]"])) < 2


@needs_data
def test_heat_salt_and_fresh_water():
    online = opened("online").isel(ROWS)
    moc = overturning(carry=["heat", "fresh_water", "salt"])
    assert misfit(moc.net_heat_transport, online.heat_advective, 1e15) < 0.045
    assert misfit(moc.heat_transport.diff("surface"), online.heat_by_class, 1e15) < 0.012
    fresh = online.fresh_water_by_class
    assert misfit(moc.net_fresh_water_transport, fresh.sum("sigma2")) < 0.05
    assert misfit(moc.fresh_water_transport.diff("surface"), fresh) < 0.006
    assert misfit(moc.net_salt_transport, online.salt_advective, 35 * 1.035e6) < 0.05
    wanted = np.array(expected()["heat_PW_ref_0C[time,all_latitudes]"]["total"])[:, 1:]
    assert misfit(moc.net_heat_transport, wanted * 1e15, 1e15) < 1e-4
    assert (moc.heat_transport.heat_capacity, moc.heat_transport.reference_temperature) == (3994, 0)


@needs_data
def test_the_inflow_to_a_region():
    ds = opened("means")
    box = (ds.XC > 280) & (ds.XC < 340) & (ds.YC > 20) & (ds.YC < 60)
    sea, every = ds.chunk(XC=40, XG=40, YC=17, YG=17).neutral, [-np.inf, *edges(), np.inf]
    into = sea.transport("sigma2", every, into={"south": ds.YC < -30, "box": box}, flow="total")
    outline = [(280, 20), (340, 20), (340, 60), (280, 60), (280, 20)]
    paths = {"south": [(360, -32), (0, -32)], "box": outline}
    around = sea.transport("sigma2", every, path=paths, flow="total")
    assert list(around.section) == list(into.region) == ["south", "box"]
    assert_allclose(into.transport_total, around.transport_total, atol=1e-6)
    assert abs(into.transport_total).max() > 5e6


def test_the_sample_against_its_models_online_overturning():
    online = xr.load_dataset(ROOT / "tests" / "data" / "model_online.nc").isel(lat_v=slice(-1))
    ds = xs.sample.model()
    ds.vmo[:, 0, :-1] += 1024 * online.bolus_excess.values  # the two define it apart at the top
    # Veros puts each cell whole into one class, as is done here for a label of flags.
    whole_cells = ds.neutral.sigma(2000).assign_attrs(flag_meanings="")
    for flow, name in (("resolved", "resolved"), ("eddy", "bolus")):
        for label, limit in (("sigma2", 0.5), (whole_cells, 0.06)):
            moc = ds.neutral.overturning(label, online.sigma2, flow=flow, net="keep")
            denser = (moc.net_transport - moc.overturning).transpose(..., "surface")
            assert misfit(denser, online[f"{name}_by_density"]) < limit
            assert rms(denser) > 2e6
    heat = ds.neutral.overturning("depth", [3000], flow="resolved", carry="heat").net_heat_transport
    assert misfit(heat, online.heat_transport, 1e12) < 7
