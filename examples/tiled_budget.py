"""
A budget from a model's own files
=================================

``python tiled_budget.py FOLDER`` draws the Southern Ocean's budget in γⁿ, from MITgcm on tiles.
"""

import sys

import numpy as np
import xarray as xr

import xocean_surfaces  # noqa: F401

names = "state", "flow", "heat", "salt", "grid", "snapshots"
*means, ends = (xr.open_dataset(f"{sys.argv[1]}/{name}.nc") for name in names)
ds = xr.merge(means, compat="override").neutral.configure(eos="jmd95", boussinesq=1029)
edges = np.r_[25:27.5:0.25, 27.5:28.31:0.1]
budget = ds.neutral.budget("gamma_n", edges, snapshots=ends, regions=ds.YC < -30)
budget.mean("time", keep_attrs=True).neutral.plot.budget().savefig("tiled_budget.png", dpi=110)
