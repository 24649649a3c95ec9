"""From a new process to the first ω-surface, with the disk cache empty and then warm."""

import os
import tempfile
from pathlib import Path

import numpy as np

from . import common

OURS = """
import xarray as xr, xocean_surfaces
xr.load_dataset({folder!r} + "/ocean.nc").neutral.omega(180.5, 0.5, 1000)
"""
THEIRS = """
import numpy as np
from benchmarks.common import peer_grid, peer_omega
peer_omega(*np.load({folder!r} + "/ocean.npy"), peer_grid(180))
"""


def main():
    ds = common.teos10(common.levitus())
    common.header("kernel cache", "ours", "neutralocean", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        ds.to_netcdf(Path(folder, "ocean.nc"))
        np.save(
            Path(folder, "ocean.npy"), common.levels_last(ds.salinity, ds.temperature, ds.pressure)
        )
        env = os.environ | {"NUMBA_CACHE_DIR": folder}
        for state, repeats in (("empty", 1), ("warm", 3)):
            ours, theirs = (
                min(common.child(code.format(folder=folder), env=env)[0] for _ in range(repeats))
                for code in (OURS, THEIRS)
            )
            common.row(state, f"{ours:.1f} s", f"{theirs:.1f} s", f"{theirs / ours:.1f}×")
