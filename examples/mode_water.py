"""
Where mode water forms
======================

``python mode_water.py MODEL.nc``, of which only the sea surface is used. With no file, it takes the
sample. A layer forms where more water crosses its light edge than its dense one.
"""

import sys

import xarray as xr

import xocean_surfaces as xs

ds = xr.open_dataset(sys.argv[1]) if sys.argv[1:] else xs.sample.model()
top = ds.isel(lev=0).sel(lat=slice(0, 70)).drop_vars("rsdoabsorb", errors="ignore")
fluxes = {"heat_flux": ["hfds", "hfcorr"], "salt_flux": "vsfcorr", "mass_heat": False}
rates = top.neutral.transformation("sigma0", [25.5, 26.25, 27], by_column=True, **fluxes)
across = (rates.surface_heat_map + rates.surface_salt_map).mean("time") * 86400
formed = (across.isel(layer=0) - across.isel(layer=1)).rename("formation")
formed.attrs = {"long_name": "formation of water between σ₀ = 25.9 and 26.6", "units": "m day-1"}
rates.neutral.plot.map(formed.where(formed != 0), scale="signed").savefig("mode_water.png", dpi=110)
print(f"{(formed * ds.areacello).sum().item() / 86400e6:.0f} Sv are formed.")
