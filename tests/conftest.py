import inspect
import os
import re

from helpers.commands import run  # noqa: F401  (a fixture)

os.environ.setdefault("MPLBACKEND", "agg")

# All other tests are marked quick. These start programs, draw, or repeat every call in some way.
_SLOW = (
    "tests/cli/", "tests/explorer/", "tests/run/", "tests/plot/", "test_jit.py", "test_manual.py",
    "test_band.py", "test_gamma_omega.py", "test_properties.py", "test_fuzz.py", "053d1cf",
    "another_region", "bounded_blocks", "test_noise", "float64", "however_the_data", "bad_column",
    "test_anomaly_surface", "test_veronis_density", "at_the_limit", "test_trajectory_and_its_gap",
)  # fmt: skip
_USES_PEER_OR_FILES = re.compile("peers|neutralocean|xgcm|needs_data|subprocess")


def pytest_collection_modifyitems(items):
    for item in items:
        is_slow = any(part in item.nodeid for part in _SLOW)
        if not (is_slow or _USES_PEER_OR_FILES.search(inspect.getsource(item.function))):
            item.add_marker("quick")
