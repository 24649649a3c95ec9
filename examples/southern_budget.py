"""
The Southern Ocean's budget in neutral density
==============================================

``python southern_budget.py MEANS.nc SNAPSHOTS.nc``, under CMIP's or MOM6's names. With no files,
it takes the sample.
"""

import sys

import numpy as np
import xarray as xr

import xocean_surfaces as xs

sample = xs.sample.model(), xs.sample.model(snapshots=True)
means, ends = map(xr.open_dataset, sys.argv[1:]) if sys.argv[1:] else sample
edges = np.r_[25:27.5:0.25, 27.5:28.31:0.1]
budget = means.neutral.budget("gamma_n", edges, snapshots=ends, regions=means.lat < -30)
print("Terms that the files lack:", budget.terms_missing)
budget.mean("time", keep_attrs=True).neutral.plot.budget().savefig("southern_budget.png", dpi=110)
