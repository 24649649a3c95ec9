"""A census, layer maps and the overturning: python examples/water_masses.py MODEL.nc"""

import sys

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import xocean_surfaces  # noqa: F401

ds = xr.open_dataset(sys.argv[1]).isel(time=0, missing_dims="ignore")
layers = ds.neutral.layers("gamma_n", [27.2, 27.6], mean=["salinity"]).isel(layer=0)
flow = ds.neutral.overturning("sigma2", np.arange(34, 37.4, 0.05))

figure = Figure(figsize=(12, 8), layout="constrained")
census, moc, thickness, salinity = figure.subfigures(2, 2).flat
ds.neutral.plot.distribution("gamma_n", [27.2, 27.6], figure=census)
(flow.overturning / 1e6).plot(ax=moc.subplots(), yincrease=False)
ds.neutral.plot.map(layers.thickness, figure=thickness)
ds.neutral.plot.map(layers.salinity, figure=salinity)
figure.savefig("water_masses.png", dpi=110)
print(f"The layer holds {layers.volume_total.item():.3g} m³.")
