"""
A census and a layer
====================

On Levitus, or on a model's file: ``python water_masses.py MODEL.nc``
"""

import sys

import matplotlib.pyplot as plt
import xarray as xr

import xocean_surfaces as xs

ds = xr.open_dataset(sys.argv[1]) if sys.argv[1:] else xs.sample.levitus()
ds = ds.isel(time=0, missing_dims="ignore")
layer = ds.neutral.layers("gamma_n", [27.2, 27.6], mean=["salinity"]).isel(layer=0)

figure, axes = plt.subplots(2, 2, figsize=(12, 8), layout="constrained")
ds.neutral.plot.ts(ax=axes[0, 0])
ds.neutral.plot.map(layer.thickness, ax=axes[1, 0])
ds.neutral.plot.map(layer.salinity, ax=axes[1, 1])
ds.neutral.plot.distribution("gamma_n", [27.2, 27.6], ax=axes[0, 1])
figure.savefig("water_masses.png", dpi=110)
print(f"The layer holds {layer.volume_total.item():.3g} m³.")
