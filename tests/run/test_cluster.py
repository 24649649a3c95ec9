"""Every method, on data that are persisted on a cluster."""

import re

import pytest
import xarray as xr
from helpers.calls import CALLS
from helpers.oceans import ROOT, ignore_warnings, levitus, two_months

distributed = pytest.importorskip("distributed")
pytestmark = [pytest.mark.slow, ignore_warnings]


@pytest.fixture(scope="module", autouse=True)
def client():
    options = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.Client(processes=False, n_workers=1, threads_per_worker=2, **options) as one:
        yield one


@pytest.mark.parametrize("name", CALLS)
def test_the_result_is_that_of_data_in_memory(name):
    ds = two_months()
    persisted = ds.chunk(lon=25).persist()
    xr.testing.assert_allclose(CALLS[name](persisted.neutral).compute(), CALLS[name](ds.neutral))


def test_the_methods_that_read_something_at_once():
    ds = two_months().isel(time=0, drop=True)
    state = ds.chunk(lon=25).neutral.state().persist()
    wanted = ds.neutral.state().neutral.bin_average(500)
    xr.testing.assert_allclose(state.neutral.bin_average(500).compute(), wanted)

    table = levitus(30).to_dataframe().dropna().reset_index().to_xarray()
    table = table.neutral.configure(temperature_kind="insitu")
    casts = table.chunk(index=300).persist().neutral.profiles(["lon", "lat"])
    assert casts.salinity.count() == table.index.size

    lat, lon = (values.variable for values in xr.broadcast(ds.lat, ds.lon))
    curved = ds.drop_vars(["lon", "lat"]).assign_coords(x_of=lon, y_of=lat).rename(lon="x", lat="y")
    flow = CALLS["transport"](curved.chunk(x=25).persist().neutral).transport_total
    xr.testing.assert_allclose(flow.compute(), CALLS["transport"](curved.neutral).transport_total)


def test_only_the_bridge_builds_graphs_and_nothing_chooses_a_scheduler():
    sources = {
        path.name: path.read_text("utf-8") for path in (ROOT / "xocean_surfaces").rglob("*.py")
    }
    assert [name for name, text in sources.items() if "blockwise" in text] == ["bridge.py"]
    assert not re.search(r"scheduler=|config\.set|dask\.layers|\._meta", "".join(sources.values()))
