"""
A netCDF pipeline
=================

From CF files to a CF file of ω-surfaces, with one time step in memory at a time:
``python cf_pipeline.py OUTPUT.nc INPUT.nc [INPUT.nc ...]``
"""

import sys
from pathlib import Path

import xarray as xr

import xocean_surfaces  # noqa: F401

if len(sys.argv) < 3:
    raise SystemExit(__doc__)
output, *inputs = sys.argv[1:]
if Path(output).exists():
    raise SystemExit(f"{output} exists. The first argument is the file to write.")

ds = xr.open_mfdataset(inputs, chunks={"time": 1})
print(ds.neutral)

start = ds.neutral.surface("sigma2", [36.5, 36.9])
found = ds.neutral.analyze(ds.neutral.optimize(start), p_ref=2000)
found["turner_angle"] = ds.neutral.on_surface(found, ds.neutral.turner().turner_angle)
found.to_netcdf(output)  # all the work is done here

with xr.open_dataset(output) as saved:
    record = saved[["converged", "iterations", "e_cab_transport_total"]]
    print(record.reset_coords(drop=True).to_dataframe())
