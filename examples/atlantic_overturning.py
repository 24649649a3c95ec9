"""
The Atlantic's overturning and heat transport
=============================================

``python atlantic_overturning.py MODEL.nc``. With no file, it takes the sample's one basin.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import xocean_surfaces as xs

ds = xr.open_mfdataset(sys.argv[1:]) if sys.argv[1:] else xs.sample.model()
basin = ds.neutral.basins().cf == "Atlantic" if sys.argv[1:] else ds.lat > -20
figure, axes = plt.subplots(3, figsize=(8, 9), layout="constrained", sharex=True)
for ax, (density, densest) in zip(axes, {"sigma2": 37.6, "gamma_n": 28.6}.items(), strict=False):
    edges = np.arange(densest - 7, densest, 0.05)
    moc = ds.neutral.overturning(density, edges, regions=basin, flow="total", carry=["heat"])
    ds.neutral.plot.overturning(moc.mean("time", keep_attrs=True), ax=ax)
heat = moc.net_heat_transport.where(moc.area_total > 0).mean("time") / 1e15
axes[2].plot(moc.latitude, heat)
axes[2].set(xlabel="latitude (°N)", ylabel="northward heat transport (PW)")
figure.savefig("atlantic_overturning.png", dpi=110)
print(f"Heat transport peaks at {heat.max().values:.2f} PW.")
