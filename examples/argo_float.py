"""
Heave and spice on an Argo float: ``python argo_float.py 2902269_prof.nc``
==========================================================================
"""

import sys

import matplotlib.pyplot as plt
import xarray as xr

import xocean_surfaces  # noqa: F401

casts = xr.open_dataset(sys.argv[1]).neutral.to_levels(range(10, 1001, 10))
change = casts.neutral.heave_spice("temperature", casts.mean("N_PROF", keep_attrs=True))
figure, axes = plt.subplots(3, figsize=(10, 9), layout="constrained")
for ax, field in zip(axes, ["turner_angle", change.heave, change.spice], strict=True):
    casts.neutral.plot.section(field, x="time", ax=ax)
figure.savefig("argo_float.png", dpi=90)
