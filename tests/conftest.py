import gc
import os

from helpers.commands import run  # noqa: F401  (a fixture)

os.environ.setdefault("MPLBACKEND", "agg")
gc.set_threshold(100_000, 20, 100)  # numba and Matplotlib make many objects that live long


def pytest_collection_modifyitems(items):
    for item in items:
        if not (item.get_closest_marker("slow") or item.get_closest_marker("thorough")):
            item.add_marker("quick")
