"""Past a stated limit, or past the memory, the answer is a quick error."""

import subprocess
import sys

import numpy as np
import pytest
from helpers.box import EVERYTHING, cmip, vmo

import xocean_surfaces as xs

MANY = np.linspace(20, 30, 100_000)
LONG_PATH = np.c_[np.linspace(0, 6, 100_001), np.full(100_001, 27.0)]


@pytest.mark.parametrize(
    "call",
    [
        lambda sea: sea.layers("sigma0", MANY),
        lambda sea: sea.census(["so", "thetao"], [MANY, MANY]),
        lambda sea: sea.census(["so", "thetao"], [MANY[:9000], MANY[:9000]]),
        lambda sea: sea.overturning("sigma0", MANY, net="keep"),
        lambda sea: sea.surface("sigma0", MANY),
        lambda sea: xs.sample.levitus().isel(lat=90, lon=180).neutral.bin_average(0.01),
        lambda sea: sea.transport("sigma0", EVERYTHING, path=LONG_PATH),
    ],
)
def test_the_limit_is_stated(call):
    with pytest.raises(xs.OceanError, match=r"the limit is [\d,]+\."):
        call(cmip(vmo=vmo()).neutral)


def test_a_path_at_the_limit_is_the_line_that_it_follows():
    through = cmip(vmo=vmo()).neutral.transport("sigma0", EVERYTHING, path=LONG_PATH[1:])
    assert through.transport_total.item() == pytest.approx(8e6)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
@pytest.mark.slow  # starts a new process
def test_a_result_that_cannot_fit_under_a_cap_on_memory():
    code = """
import resource, numpy as np, xocean_surfaces as xs
sea = xs.sample.levitus().neutral
resource.setrlimit(resource.RLIMIT_AS, (6 * 2**30,) * 2)
try:
    sea.layers("sigma0", np.linspace(20, 30, 19_000))
except xs.OceanError as error:
    print(error)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "cannot fit in memory: it needs" in done.stdout


def test_ambiguous_paths_and_regions_are_refused():
    ds = cmip(vmo=vmo())
    with pytest.raises(xs.OceanError, match="spans 180°"):
        ds.neutral.transport("sigma0", EVERYTHING, path=[(100.1, -30), (280.1, -30)])
    flags = {"flag_values": [1, 2], "flag_meanings": "Indian Indian"}
    regions = (1 + (ds.lat > 27)).drop_attrs(deep=False).assign_attrs(flags)
    with pytest.raises(xs.OceanError, match="'Indian' is given twice"):
        ds.neutral.layers("sigma0", EVERYTHING, regions=regions)
